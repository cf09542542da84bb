"""The operating model of any age-structured fishery: bigeye, the Atlantic tunas, or a user's own stock."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from mselib.checks import Array, InputError
from mselib.dynamics.baranov import Population, Year, add_up, fish, take
from mselib.dynamics.baranov_equilibria import YieldCurve
from mselib.fisheries.aged_history import History, pick, pick_array
from mselib.fisheries.aged_indices import Index
from mselib.loop.contracts import (
    RECENT_EFFORT,
    Advice,
    CatchLimit,
    Data,
    Effort,
    OperatingModel,
    Projection,
    ReferencePoints,
    ratio,
)
from mselib.loop.luck import Luck, autocorrelated
from mselib.loop.statistics import STATISTICS, Statistic

RUNS_AUTOCORRELATION = 0.45  # of recruitment under `recruitment_runs`: assumed, as for the typical skipjack


class Quotas(NamedTuple):
    """How a catch limit is shared, and whether one stock's quota stops the fishing of the others."""

    holders: NDArray[np.int64]  # (fleet,): whose quota each fleet fishes
    shares: Array  # (stock, holder), adding up to 1 for each stock
    independence: float = 1.0  # as in `baranov.take`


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

    def start(self, rows: range, seed: int) -> "AgedProjection":
        return AgedProjection(self, rows, seed)

    def summary_f(self, fished: Year | History) -> Array:
        """The fishing mortality of each stock as a whole, (..., stock, replicate)."""
        if self.biomass_fleet is None:
            return _all_fleets(fished.fishing_mortality)
        return ratio(_all_fleets(fished.catch), fished.vulnerable[..., self.biomass_fleet, :])

    @property
    def statistics(self) -> Mapping[str, Statistic]:
        return {**STATISTICS, **self.more_statistics}

    @property
    def settings(self) -> Mapping[str, Any]:
        biology = "each replicate's own biology and recent fleet mix, whatever the future's recruitment level"
        return {"reference_points": biology, **self.made_with}


def _all_fleets(values: Array) -> Array:
    return add_up(np.moveaxis(values, -2, 1))


def _errors(normal: Array, sd: Array) -> Array:
    """Lognormal with mean 1, where `sd` is that of the log."""
    return np.exp(sd * normal - sd**2 / 2)


class AgedProjection(Projection):
    """Inside, arrays are (..., stock, replicate); `each` turns them into the loop's shapes."""

    def __init__(self, model: AgedModel, rows: range, seed: int) -> None:
        self.model, self._rows = model, np.arange(rows.start, rows.stop)
        self._stock, self._history = pick(model.population, self._rows), pick(model.history, self._rows)
        self._index = pick(model.index, self._rows)
        self._shape = self._stock.steepness.shape
        self.recent_f = pick_array(model.recent_f, self._rows)
        total_f = add_up(self.recent_f)
        self._unit_f = self._own(model.f_bias)[:, None] * (
            self.recent_f / total_f[:, None]
            if model.f_pattern is None
            else pick_array(model.f_pattern, self._rows)
        )
        holders = np.zeros(self.recent_f.shape[1], dtype=np.int64)
        self._quotas = model.quotas or Quotas(holders, np.ones((self._shape[0], 1)))

        self.reference_points = ReferencePoints(*(self.each(self._own(part)) for part in model.points))
        self.first_limit = self.each(self._own(model.first_limit))
        self.first_fishing_mortality = self.each(total_f / add_up(self._unit_f))

        luck, years, future = Luck(seed, rows), len(model.years), model.future
        rho = self._own(model.recruitment_autocorrelation)
        rho = np.maximum(rho, RUNS_AUTOCORRELATION) if future.recruitment_runs else rho
        draws = autocorrelated(luck.normal("recruitment", years, self._shape[0]), rho)
        sd = self._own(model.recruitment_sd) * future.recruitment_noise
        self._recruitment = future.recruitment_level * _errors(draws, sd)
        self._slips = luck.normal("implementation", years, self._shape[0])
        past_index, self._index_errors = self._index.draw(self._history, luck, years, future.index_noise)

        self.fished: list[Year] = []
        self._numbers = self._history.numbers
        self._spawners = [*self._history.spawners, self._stock.spawners(self._numbers)]
        catch = _all_fleets(self._history.catch)
        self._f, self._catch = list(model.summary_f(self._history)), list(catch)
        self.past = Data(self.each(catch), self._each_series(past_index))

    def each(self, values: Array) -> Array:
        """(..., stock, replicate) as (..., *each)."""
        return values.swapaxes(-1, -2) if self.model.stocks else values[..., 0, :]

    def assess(self) -> Mapping[str, Array]:
        """Where data arrive late, so does the assessment."""
        latest = max(-1 - self.model.data_lag, -len(self._f))
        return {
            "spawners": self.each(self._spawners[latest] * self._own(self.model.spawners_bias)),
            "spawners_unfished": self.reference_points.spawners_unfished,
            "spawners_msy": self.reference_points.spawners_msy,
            "fishing_mortality": self.each(self._f[latest]),
            "target_rate": self.each(self._own(self.model.target_rate)),
        }

    def advance(self, advice: Advice) -> Data:
        model, step = self.model, len(self.fished)
        recruits = self._stock.recruits(self._spawners[-1]) * self._recruitment[step]
        value = np.atleast_2d(np.transpose(advice.value))
        sd = self._own(model.catch_sd if isinstance(advice, CatchLimit) else model.f_sd)
        value = value * _errors(self._slips[step], sd * model.future.implementation_noise)
        if isinstance(advice, CatchLimit):
            year = self._take(recruits, value)
            if advice.close_if_short and (short := year.short).any():
                year = self._take(recruits, np.where(short, 0.0, value))
        elif isinstance(advice, Effort):
            year = self._fish(recruits, value / RECENT_EFFORT, self.recent_f)
        else:
            year = self._fish(recruits, value, self._unit_f)

        self.fished.append(year)
        self._numbers = year.numbers
        self._spawners.append(self._stock.spawners(year.numbers))
        self._f.append(model.summary_f(year))
        self._catch.append(add_up(year.catch))
        indices = self._index.expected(year.vulnerable) * self._index_errors[step]
        return Data(self.each(self._catch[-1]), self._each_series(indices))

    def series(self) -> Mapping[str, Array]:
        return self._truth(slice(len(self.past.catch), len(self._f)))

    def history(self) -> xr.Dataset:
        first, years = self.model.years.start, len(self.past.catch)
        dims = ("year", "replicate", *self._stock_dim)
        variables = {name: (dims, values) for name, values in self._truth(slice(years)).items()}
        return xr.Dataset(variables, {"year": np.arange(first - years, first)})

    def details(self) -> xr.Dataset:
        """Each fleet's catch, t a year."""
        names = list(self.model.fleets)
        catch = self.each(np.stack([year.catch.swapaxes(0, 1)[: len(names)] for year in self.fished]))
        by_fleet = xr.DataArray(catch, dims=("time", "fleet", "replicate", *self._stock_dim))
        return xr.Dataset({"fleet_catch": by_fleet}, {"fleet": names}).transpose(..., "fleet")

    @property
    def _stock_dim(self) -> tuple[str, ...]:
        return ("stock",) if self.model.stocks else ()

    def _own(self, values: ArrayLike) -> Array:
        """These replicates' values, (stock, replicate)."""
        return np.broadcast_to(pick_array(values, self._rows), self._shape)

    def _each_series(self, indices: Array) -> Array:
        """(..., stock, series, replicate) as (..., *each, series)."""
        return np.moveaxis(self.each(np.moveaxis(indices, -2, 0)), 0, -1)

    def _truth(self, years: slice) -> dict[str, Array]:
        series = {"spawners": self._spawners, "fishing_mortality": self._f, "catch": self._catch}
        return {name: self.each(np.reshape(part[years], (-1, *self._shape))) for name, part in series.items()}

    def _take(self, recruits: Array, limit: Array) -> Year:
        holders, shares, independence = self._quotas
        quotas = limit[:, None] * shares[..., None]
        return take(self._stock, self._numbers, recruits, quotas, self.recent_f, holders, independence)

    def _fish(self, recruits: Array, multiple: Array, pattern: Array) -> Year:
        """Fish at a multiple of the fleets' Fs. Those that catch several stocks are tied as under quotas."""
        holders, shares, independence = self._quotas
        own = multiple[:, None]
        least = np.where(shares[:, holders, None] > 0, own, np.inf).min(axis=0)
        tied = independence * own + (1 - independence) * np.minimum(own, least)
        return fish(self._stock, self._numbers, recruits, tied * pattern)
