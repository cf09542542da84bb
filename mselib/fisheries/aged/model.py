"""The operating model of any age-structured fishery."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from mselib.arrays import ratio, read_only, total
from mselib.checks import Array, InputError
from mselib.dynamics.baranov import Fleets, Population
from mselib.dynamics.blocks import in_blocks
from mselib.fisheries.aged.history import History, Simulation
from mselib.fisheries.aged.indices import Index
from mselib.fisheries.projection import KernelProjection
from mselib.fisheries.replicates import pick
from mselib.loop.contracts import OperatingModel
from mselib.loop.future import LEVELS
from mselib.loop.luck import Luck
from mselib.loop.terms import RECENT_EFFORT, Advice, CatchLimit, Data, ReferencePoints
from mselib.noise import autocorrelated, mean_one

RUNS_AUTOCORRELATION = 0.45  # of recruitment under `recruitment_runs`: assumed, as for the typical skipjack


class Quotas(NamedTuple):
    """How a catch limit is shared, and whether one stock's quota stops the fishing of the others."""

    holders: NDArray[np.int64]  # (fleet,): whose quota each fleet fishes
    shares: Array  # (stock, holder), adding up to 1 for each stock
    independence: float = 1.0  # as in `baranov.Fleets`
    ceiling: float = np.inf  # on each holder's effort under a limit or advice on effort; 100 is recent


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AgedModel(OperatingModel):
    """Replicates of age-structured stocks, in yearly steps.

    Arrays with no shape given broadcast to (stock, replicate). Standard deviations are on the log scale.
    """

    population: Population
    history: History
    index: Index
    fleets: tuple[str, ...]  # surveys may follow these in the arrays
    recent_f: Array  # (stock, fleet, replicate): F at effort 100
    points: ReferencePoints  # these two come from an `AgedCurve`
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
    made_with: Mapping[str, Any] = field(default_factory=dict)  # JSON values, for `settings`

    def __post_init__(self) -> None:
        if not np.all(self.recent_f.sum(axis=1) > 0):
            raise InputError(f"{self.name} needs some recent fishing of each stock, to share F among fleets")
        object.__setattr__(self, "index_names", self.index.names)

    def start(self, rows: range, seed: int) -> "AgedProjection":
        return AgedProjection(self, Luck(seed, rows))

    def responds_to(self, kind: type[Advice]) -> Collection[str]:
        sds = {
            "recruitment_noise": self.recruitment_sd,
            "recruitment_runs": self.recruitment_sd,
            "index_noise": self.index.sd,
            "implementation_noise": self.catch_sd if issubclass(kind, CatchLimit) else self.f_sd,
        }
        return [*LEVELS, *(name for name, sd in sds.items() if np.any(sd))]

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

    def summary_f(self, total_f: Array, catch: Array, vulnerable: Array) -> Array:
        """The fishing mortality that is reported for each stock as a whole, in the loop's shape."""
        if self.biomass_fleet is None:
            return self.each(total_f)
        return self.each(ratio(catch, vulnerable[..., self.biomass_fleet, :]))


class _Shared:
    """All that is the same under every procedure, for some replicates and a seed. Nothing may change it."""

    def __init__(self, model: AgedModel, luck: Luck) -> None:
        self.luck = luck
        rows, future, years = luck.rows, model.future, len(model.years)
        stocks, fleets, _ = model.recent_f.shape

        def own(values: ArrayLike) -> Array:
            return np.broadcast_to(pick(np.atleast_1d(values).astype(float), rows), (stocks, len(rows)))

        self.points = ReferencePoints(*(model.each(own(part)) for part in model.points))
        self.first_limit = model.each(own(model.first_limit))
        self.target_rate = model.each(own(model.target_rate))
        self.spawners_bias = model.each(own(model.spawners_bias))

        # The fleets, under a limit or advice on effort, and under advice on F
        quotas = model.quotas or Quotas(np.zeros(fleets, dtype=np.int64), np.ones((stocks, 1)))
        if len(quotas.holders) != fleets or not set(quotas.holders) <= set(range(quotas.shares.shape[1])):
            raise ValueError(f"each of the {fleets} fleets needs one of the quota holders")
        self.shares = quotas.shares[..., None]
        self.recent_f = pick(model.recent_f, rows)
        total_f = total(self.recent_f, axis=1)
        pattern = self.recent_f / total_f[:, None] if model.f_pattern is None else pick(model.f_pattern, rows)
        unit_f = own(model.f_bias)[:, None] * pattern
        self.first_f = model.each(total_f / total(unit_f, axis=1))
        self.by_f = Fleets(in_blocks(unit_f), quotas.holders, float(quotas.independence))
        ceiling = quotas.ceiling / RECENT_EFFORT
        self.by_effort = self.by_f._replace(catchability=in_blocks(self.recent_f), ceiling=ceiling)
        slips = luck.normal("implementation", years, stocks)
        self.catch_errors = mean_one(slips, own(model.catch_sd) * future.implementation_noise)
        self.f_errors = mean_one(slips, own(model.f_sd) * future.implementation_noise)

        # The stocks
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

        # The past, and the indices that continue it
        self.index = pick(model.index, rows)
        self.truth, expected = _past(model, rows)
        past_indices, self.index_errors = self.index.draw(expected, luck, years, future.index_noise)
        self.past = Data(self.truth["catch"], read_only(model.each_series(past_indices)))


def _past(model: AgedModel, rows: range) -> tuple[dict[str, Array], Array]:
    """The true series of these replicates' history, in the loop's shape, and their indices without error."""
    counts = [part.shape[-1] for part in (*model.history[:-1], model.index.catchability)]
    different = rows[: math.lcm(*counts)]  # those after them repeat them
    history = pick(model.history, different)
    catch = total(history.catch, axis=2)
    truth = {
        "spawners": model.each(history.spawners),
        "fishing_mortality": model.summary_f(total(history.fishing_mortality, 2), catch, history.vulnerable),
        "catch": model.each(catch),
    }
    expected = pick(model.index, different).expected(history.vulnerable)
    repeated = np.arange(len(rows)) % len(different)
    return {name: read_only(part[:, repeated]) for name, part in truth.items()}, pick(expected, repeated)


# The loop runs every procedure on one block of replicates before the next, so each model keeps its latest.
_LATEST: WeakKeyDictionary[AgedModel, _Shared] = WeakKeyDictionary()


class AgedProjection(KernelProjection):
    """`simulation` holds the stocks themselves, with arrays shaped (..., stock, replicate)."""

    def __init__(self, model: AgedModel, luck: Luck) -> None:
        shared = _LATEST.get(model)
        if shared is None or shared.luck != luck:
            shared = _LATEST[model] = _Shared(model, luck)
        self.model, self.shared = model, shared
        self.simulation = shared.simulation.copy()
        self.past, self.past_truth = shared.past, shared.truth
        self.reference_points, self.target_rate = shared.points, shared.target_rate
        self.first_limit, self.first_fishing_mortality = shared.first_limit, shared.first_f

    def fish_limit(self, years: slice, tonnes: Array, close_if_short: bool) -> None:
        quotas = _demand(tonnes, self.shared.catch_errors[years]) * self.shared.shares
        self.simulation.fish(self.shared.by_effort, quotas, tonnes=True, close_if_short=close_if_short)

    def fish_effort(self, years: slice, multiple_of_recent: Array) -> None:
        effort = _demand(multiple_of_recent, self.shared.f_errors[years])
        self.simulation.fish(self.shared.by_effort, effort, tonnes=False)

    def fish_at_f(self, years: slice, fishing_mortality: Array) -> None:
        applied = _demand(fishing_mortality, self.shared.f_errors[years])
        self.simulation.fish(self.shared.by_f, applied, tonnes=False)

    def reported(self, years: slice) -> Data:
        expected = self.shared.index.expected(self.simulation["vulnerable"][years])
        indices = expected * self.shared.index_errors[years]
        return Data(self.model.each(self.simulation["catch"][years]), self.model.each_series(indices))

    def assessed_state(self) -> tuple[Array, Array]:
        """Where data arrive late, so does the assessment. Years below 0 count back through the past."""
        past = self.past_truth
        year = max(self.year - self.model.data_lag, 1 - len(past["catch"]))
        spawners = self.model.each(self.simulation["spawners"][year]) if year >= 0 else past["spawners"][year]
        fishing_mortality = self._f(year - 1) if year > 0 else past["fishing_mortality"][year - 1]
        return spawners * self.shared.spawners_bias, fishing_mortality

    def series(self) -> Mapping[str, Array]:
        return {
            "spawners": self.model.each(self.simulation["spawners"][: self.year]),
            "fishing_mortality": self._f(slice(self.year)),
            "catch": self.model.each(self.simulation["catch"][: self.year]),
        }

    def details(self) -> xr.Dataset:
        """Each fleet's catch, t a year."""
        names = list(self.model.fleets)
        catch = self.model.each_series(self.simulation.history().catch[:, :, : len(names)])
        stock = ["stock"] if self.model.stocks else []
        return xr.Dataset({"fleet_catch": (["time", "replicate", *stock, "fleet"], catch)}, {"fleet": names})

    def _f(self, years: int | slice) -> Array:
        total_f, catch, vulnerable = (self.simulation[name] for name in ("total_f", "catch", "vulnerable"))
        return self.model.summary_f(total_f[years], catch[years], vulnerable[years])


def _demand(advice: Array, errors: Array) -> Array:
    """Advice, (year, replicate[, stock]), as the fleets follow it: (year, stock, any holder, replicate)."""
    return (np.atleast_3d(advice).swapaxes(1, 2) * errors)[:, :, None]
