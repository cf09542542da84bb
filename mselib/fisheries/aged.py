"""The operating model of any age-structured fishery: bigeye, the Atlantic tunas, or a user's own stock."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from mselib.arrays import ratio, read_only
from mselib.checks import Array, InputError
from mselib.dynamics.baranov import Fleets, Population, add_up, in_blocks
from mselib.dynamics.baranov_equilibria import YieldCurve
from mselib.fisheries.aged_history import History, Simulation, pick, pick_array
from mselib.fisheries.aged_indices import Index
from mselib.loop.contracts import OperatingModel, Projection
from mselib.loop.future import LEVELS
from mselib.loop.luck import Luck
from mselib.loop.statistics import STATISTICS, Statistic
from mselib.loop.terms import RECENT_EFFORT, Advice, CatchLimit, Data, Effort, ReferencePoints
from mselib.noise import autocorrelated, mean_one

RUNS_AUTOCORRELATION = 0.45  # of recruitment under `recruitment_runs`: assumed, as for the typical skipjack


class Quotas(NamedTuple):
    """How a catch limit is shared, and whether one stock's quota stops the fishing of the others."""

    holders: NDArray[np.int64]  # (fleet,): whose quota each fleet fishes
    shares: Array  # (stock, holder), adding up to 1 for each stock
    independence: float = 1.0  # as in `baranov.Fleets`
    ceiling: float = np.inf  # on each holder's effort under a limit or advice on effort; 100 is recent


def reference_points(
    stock: Population, pattern: Array, target: float | None = None
) -> tuple[ReferencePoints, Array]:
    """The points, and the yearly catch for each tonne of spawners at 40% of unfished: (stock, replicate).

    Fleets share F as in `pattern`. The target is MSY, or else a fraction of the unfished spawners.
    """
    curve = YieldCurve(stock, pattern)
    msy, forty = curve.msy(), curve.depleted_to(0.4)
    aim = msy if target is None else curve.depleted_to(target)
    points = ReferencePoints(
        curve.at(0).spawners,
        msy.spawners,
        msy.fishing_mortality,
        msy.catch,
        aim.spawners,
        aim.fishing_mortality,
    )
    return points, ratio(forty.catch, forty.spawners)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AgedModel(OperatingModel):
    """Replicates of age-structured stocks, in yearly steps.

    Arrays have a stock axis even for one stock, and replicates last; one of length 1 stands for all. Those
    with no shape given broadcast to (stock, replicate). Standard deviations are on the log scale.
    """

    population: Population
    history: History
    index: Index
    fleets: tuple[str, ...]  # surveys may follow these in the arrays
    recent_f: Array  # (stock, fleet, replicate): F at effort 100
    points: ReferencePoints  # these two come from `reference_points`
    target_rate: Array
    first_limit: ArrayLike  # t a year
    recruitment_sd: ArrayLike
    recruitment_autocorrelation: ArrayLike = 0.0
    quotas: Quotas | None = None  # by default the fleets keep their ratios of F under a catch limit too
    f_pattern: Array | None = None  # the fleets' Fs for each unit of F advised; by default as in `recent_f`
    biomass_fleet: int | None = None  # report F as catch over what this fleet selects, not as the fleets' sum
    catch_sd: ArrayLike = 0.0  # of the error in following a catch limit
    f_sd: ArrayLike = 0.0  # of the error in following advice on effort or F
    f_bias: ArrayLike = 1.0  # the F applied is this multiple of an F advised
    spawners_bias: ArrayLike = 1.0  # assessments see this multiple of the spawners
    more_statistics: Mapping[str, Statistic] = field(default_factory=dict)  # must pickle: no lambdas
    made_with: Mapping[str, Any] = field(default_factory=dict)  # JSON values, for `settings`

    def __post_init__(self) -> None:
        if not np.all(add_up(self.recent_f) > 0):
            raise InputError(f"{self.name} needs some recent fishing of each stock, to share F among fleets")
        object.__setattr__(self, "index_names", self.index.names)

    def start(self, rows: range, seed: int) -> "AgedProjection":
        return AgedProjection(self, rows, seed)

    def responds_to(self, kind: type[Advice]) -> Collection[str]:
        sds = {
            "recruitment_noise": self.recruitment_sd,
            "recruitment_runs": self.recruitment_sd,
            "index_noise": self.index.sd,
            "implementation_noise": self.catch_sd if issubclass(kind, CatchLimit) else self.f_sd,
        }
        return [*LEVELS, *(name for name, sd in sds.items() if np.any(sd))]

    @property
    def statistics(self) -> Mapping[str, Statistic]:
        return {**STATISTICS, **self.more_statistics}

    @property
    def settings(self) -> Mapping[str, Any]:
        biology = "each replicate's past biology and recent fleet mix, whatever the future changes"
        return {"reference_points": biology, **self.made_with}

    def each(self, values: Array) -> Array:
        """(..., stock, replicate) in the loop's shape, (..., replicate[, stock])."""
        return values.swapaxes(-1, -2) if self.stocks else values[..., 0, :]

    def each_series(self, indices: Array) -> Array:
        """(year, stock, series, replicate) as (year, replicate[, stock], series)."""
        return indices.transpose(0, 3, 1, 2) if self.stocks else indices[:, 0].swapaxes(1, 2)

    def summary_f(self, fished: History) -> Array:
        """The fishing mortality that is reported for each stock as a whole, (year, stock, replicate)."""
        totals = _all_fleets(fished.fishing_mortality), _all_fleets(fished.catch)
        return self._reported_f(*totals, fished.vulnerable)

    def _reported_f(self, total_f: Array, catch: Array, vulnerable: Array) -> Array:
        if self.biomass_fleet is None:
            return total_f
        return ratio(catch, vulnerable[..., self.biomass_fleet, :])


class _Shared:
    """All that is the same under every procedure, for some replicates and a seed. Nothing may change it."""

    def __init__(self, model: AgedModel, rows: range, seed: int) -> None:
        self.luck = luck = Luck(seed, rows)
        future, years, (stocks, fleets, _) = model.future, len(model.years), model.recent_f.shape

        def own(values: ArrayLike) -> Array:
            return np.broadcast_to(pick_array(values, rows), (stocks, len(rows)))

        quotas = model.quotas or Quotas(np.zeros(fleets, dtype=np.int64), np.ones((stocks, 1)))
        if len(quotas.holders) != fleets or not set(quotas.holders) <= set(range(quotas.shares.shape[1])):
            raise ValueError(f"each of the {fleets} fleets needs one of the quota holders")
        self.shares = quotas.shares[..., None]
        self.recent_f = pick_array(model.recent_f, rows)
        total_f = add_up(self.recent_f)
        pattern = (
            self.recent_f / total_f[:, None] if model.f_pattern is None else pick_array(model.f_pattern, rows)
        )
        unit_f, lanes = own(model.f_bias)[:, None] * pattern, range(len(rows))
        ties = quotas.holders, float(quotas.independence)
        self.by_effort = Fleets(in_blocks(self.recent_f, lanes), *ties, quotas.ceiling / RECENT_EFFORT)
        self.by_f = Fleets(in_blocks(unit_f, lanes), *ties)

        rho = own(model.recruitment_autocorrelation)
        if future.recruitment_runs:
            rho = np.maximum(rho, RUNS_AUTOCORRELATION)
        normal = autocorrelated(luck.normal("recruitment", years, stocks), rho)
        recruitment_level, *biology = (future.by_year(name, model.years) for name in LEVELS)
        recruitment = mean_one(normal, own(model.recruitment_sd) * future.recruitment_noise)
        recruitment *= recruitment_level[:, None, None]
        self.simulation = Simulation(
            model.population, model.history.numbers, rows, recruitment, quotas.shares.shape[1], *biology
        )
        slips = luck.normal("implementation", years, stocks)
        self.catch_errors = mean_one(slips, own(model.catch_sd) * future.implementation_noise)
        self.f_errors = mean_one(slips, own(model.f_sd) * future.implementation_noise)

        self.index = pick(model.index, rows)
        truth, expected = _past(model, rows)
        past_indices, self.index_errors = self.index.draw(expected, luck, years, future.index_noise)
        self.history = {name: read_only(model.each(values)) for name, values in truth.items()}
        self.past = Data(self.history["catch"], read_only(model.each_series(past_indices)))

        self.points = ReferencePoints(*(model.each(own(part)) for part in model.points))
        self.first_limit = model.each(own(model.first_limit))
        self.first_f = model.each(total_f / add_up(unit_f))
        self.target_rate = model.each(own(model.target_rate))
        self.spawners_bias = model.each(own(model.spawners_bias))


def _all_fleets(by_fleet: Array) -> Array:
    """The sum over the fleets of (year, stock, fleet, replicate)."""
    return add_up(by_fleet.swapaxes(1, 2))


def _past(model: AgedModel, rows: range) -> tuple[dict[str, Array], Array]:
    """The true series of these replicates' history, and their indices without error."""
    counts = [part.shape[-1] for part in (*model.history[:-1], model.index.catchability)]
    different = rows[: math.lcm(*counts)]  # those after them repeat them
    history = pick(model.history, different)
    reported_f, catch = model.summary_f(history), _all_fleets(history.catch)
    truth = {"spawners": history.spawners, "fishing_mortality": reported_f, "catch": catch}
    expected, everyone = pick(model.index, different).expected(history.vulnerable), range(len(rows))
    return {name: pick_array(part, everyone) for name, part in truth.items()}, pick_array(expected, everyone)


# The loop runs every procedure on one block of replicates before the next, so each model keeps its latest.
_LATEST: WeakKeyDictionary[AgedModel, _Shared] = WeakKeyDictionary()


class AgedProjection(Projection):
    """`simulation` holds the stocks themselves, with arrays shaped (..., stock, replicate)."""

    def __init__(self, model: AgedModel, rows: range, seed: int) -> None:
        shared = _LATEST.get(model)
        if shared is None or shared.luck != Luck(seed, rows):
            shared = _LATEST[model] = _Shared(model, rows, seed)
        self.model, self.shared, self.simulation = model, shared, shared.simulation.copy()
        self.past, self.reference_points = shared.past, shared.points
        self.first_limit, self.first_fishing_mortality = shared.first_limit, shared.first_f

    def assess(self) -> Mapping[str, Array]:
        """Where data arrive late, so does the assessment."""
        simulation, history = self.simulation, self.shared.history
        year = max(self.simulation.year - self.model.data_lag, 1 - len(history["catch"]))
        spawners = self.model.each(simulation["spawners"][year]) if year >= 0 else history["spawners"][year]
        return {
            "spawners": spawners * self.shared.spawners_bias,
            "spawners_unfished": self.reference_points.spawners_unfished,
            "spawners_msy": self.reference_points.spawners_msy,
            "fishing_mortality": self._f(year - 1) if year > 0 else history["fishing_mortality"][year - 1],
            "target_rate": self.shared.target_rate,
        }

    def advance(self, advice: Advice) -> Data:
        catch, indices = self.advance_years([advice])
        return Data(catch[0], indices[0])

    def advance_years(self, advice: Sequence[Advice]) -> Data:
        shared, simulation = self.shared, self.simulation
        span = slice(simulation.year, simulation.year + len(advice))
        for _, group in groupby(advice, key=id):  # years under one decision are fished in one call
            same = list(group)
            self._follow(same[0], slice(simulation.year, simulation.year + len(same)))
        indices = shared.index.expected(simulation["vulnerable"][span]) * shared.index_errors[span]
        return Data(self.model.each(simulation["catch"][span]), self.model.each_series(indices))

    def series(self) -> Mapping[str, Array]:
        simulation, span = self.simulation, slice(self.simulation.year)
        return {
            "spawners": self.model.each(simulation["spawners"][span]),
            "fishing_mortality": self._f(span),
            "catch": self.model.each(simulation["catch"][span]),
        }

    def history(self) -> Mapping[str, Array]:
        return self.shared.history

    def details(self) -> xr.Dataset:
        """Each fleet's catch, t a year."""
        names = list(self.model.fleets)
        catch = self.model.each_series(self.simulation.history().catch[:, :, : len(names)])
        stock = ["stock"] if self.model.stocks else []
        return xr.Dataset({"fleet_catch": (["time", "replicate", *stock, "fleet"], catch)}, {"fleet": names})

    def _follow(self, advice: Advice, years: slice) -> None:
        shared, fish, value = self.shared, self.simulation.fish, np.transpose(advice.value)
        errors = shared.catch_errors if isinstance(advice, CatchLimit) else shared.f_errors
        demand = (value * errors[years])[:, :, None]
        if isinstance(advice, CatchLimit):
            quotas = demand * shared.shares
            fish(shared.by_effort, quotas, tonnes=True, close_if_short=bool(advice.close_if_short))
        elif isinstance(advice, Effort):
            fish(shared.by_effort, demand / RECENT_EFFORT, tonnes=False)
        else:
            fish(shared.by_f, demand, tonnes=False)

    def _f(self, years: int | slice) -> Array:
        series = (self.simulation[name][years] for name in ("total_f", "catch", "vulnerable"))
        return self.model.each(self.model._reported_f(*series))
