"""Replicates on their way from 2015 to 2035, and the luck that they meet."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mselib.arrays import count, mean, ratio, total
from mselib.checks import Array
from mselib.dynamics.spatial import LANES, ROWS, scatter_catches
from mselib.fisheries.skipjack.catches import SHAPE, YEARS, allocation, quarter
from mselib.fisheries.skipjack.equilibria import Points, find_points
from mselib.fisheries.skipjack.parameters import DEVIATION_YEARS, GEARS, REGIONS, Parameters
from mselib.fisheries.skipjack.past import UNKNOWN_YEARS
from mselib.fisheries.skipjack.statistics import BASELINE_CATCH
from mselib.fisheries.skipjack.stock import (
    MAIN,
    MAIN_FISHERIES,
    ON_MAIN,
    Forcing,
    Record,
    Stock,
    aligned,
    in_blocks,
    mean_f,
)
from mselib.loop.contracts import Projection
from mselib.loop.future import Future
from mselib.loop.luck import Luck
from mselib.loop.terms import RECENT_EFFORT, Advice, CatchLimit, Data, Effort, ReferencePoints
from mselib.noise import autocorrelated, log_sd, mean_one

PROJECTED_YEARS = range(YEARS.stop, 2036)
_INDEX_YEARS = range(1984, YEARS.stop)  # the western purse seine index starts then
_INDEX_BASE = slice(1994 - YEARS.start, 2013 - YEARS.start)
_EFFORT_BASE = 2005  # effort 100 is the geometric mean rate from this year to 2014
_INDEX_SD = _IMPLEMENTATION_SD = 0.2
_REPORTED = {
    **{name: ROWS[name] for name in ("all_spawners", "all_catch", "escapement", "cells")},
    "gear_catch": ROWS["gear_catch"][:-1],  # no statistic needs the other gears
    "main": ROWS["vulnerable"][MAIN],
}


def fish_through(stock: Stock, years: range, forcing: Forcing) -> dict[str, Array]:
    """Advance the stock through past years, and keep what a projection needs of them.

    Series are (year, replicate). The two sums behind recent effort are (1, region, gear, replicate).
    """
    record = stock.follow(years, forcing, "rate", **_REPORTED)
    rates = np.moveaxis(record["rate"], 2, 0)[4 * max(0, _EFFORT_BASE - years.start) :]
    return {
        **{name: mean(_by_season(series)) for name, series in _truth(record, len(years)).items()},
        "abundance": _abundance(record["main"]),
        "log_rates": total(np.log(np.where(rates > 0, rates, 1)))[None],
        "quarters_fished": count(rates > 0)[None],
    }


def _truth(record: Record, years: int) -> dict[str, Array]:
    """Spawners, and F and catch as yearly rates, in each quarter of a record's first years."""
    done = slice(4 * years)
    return {
        "spawners": record["all_spawners"][done],
        "fishing_mortality": 4 * mean_f(record["escapement"][done], record["cells"][done]),
        "catch": 4 * record["all_catch"][done],
    }


def _by_season(series: Array) -> Array:
    """(quarter, replicate) as (quarter of the year, year, replicate)."""
    return series.reshape(-1, 4, series.shape[-1]).swapaxes(0, 1)


def _abundance(main: Array) -> Array:
    """The index before its scale and error: the geometric mean of two fisheries in each last quarter."""
    return np.sqrt(main[0, 3::4] * main[1, 3::4])


@dataclass(frozen=True, eq=False)
class Replicates:
    """Parameter sets brought to the end of 2012, after which recruitment is left to chance."""

    parameters: Parameters
    catches: Array
    stock: Stock
    past: Mapping[str, Array]  # from `fish_through`
    points: Points
    published_fault: bool


class _Start(NamedTuple):
    """Some replicates at the start of 2015, and the luck ahead of them. Every procedure shares it."""

    stock: Stock
    past: Mapping[str, Array]
    points: Points
    target_rate: Array
    index_error: Array  # with the index's scale, (year, replicate), from the first of `_INDEX_YEARS`
    recruitment: Array  # in blocks
    rates_per_effort: Array  # in blocks


@lru_cache(maxsize=4)
def _start(replicates: Replicates, luck: Luck, noise: float, runs: bool, index_noise: float) -> _Start:
    mine = np.s_[..., luck.rows.start : luck.rows.stop]
    parameters = {name: values[mine] for name, values in replicates.parameters.items()}
    multipliers = _recruitment(parameters, luck, noise, runs)
    unknown, ahead = np.split(multipliers, [len(UNKNOWN_YEARS)])
    catches = replicates.catches[quarter(UNKNOWN_YEARS.start) :, ..., None]
    stock = replicates.stock.copy(luck.rows)
    forcing = Forcing(UNKNOWN_YEARS.start, in_blocks(unknown), in_blocks(catches))
    lately = fish_through(stock, UNKNOWN_YEARS, forcing)
    past = {name: np.concatenate([replicates.past[name][mine], lately[name]]) for name in lately}

    if replicates.published_fault:
        points = find_points(stock, parameters["spawners_unfished"], stuck_multiplier=unknown[-1, -1])
        target_rate = 4 * points.e_40  # a rate on vulnerable biomass, which the paper applied to spawners
    else:
        points = Points(*(part[mine] for part in replicates.points))
        target_rate = ratio(4 * points.yield_40_quarter, points.b_40)

    normal = luck.normal("index", len(_INDEX_YEARS) + len(PROJECTED_YEARS))
    scale = np.exp(mean(np.log(np.maximum(past["abundance"][_INDEX_BASE], 1e-100))))
    index_error = mean_one(normal, log_sd(_INDEX_SD * index_noise)) / scale

    fished = total(past["quarters_fished"])
    recent_rates = np.where(fished > 0, np.exp(ratio(total(past["log_rates"]), fished)), 0)
    rates_per_effort = in_blocks(recent_rates[None] / RECENT_EFFORT)
    return _Start(stock, past, points, target_rate, index_error, in_blocks(ahead), rates_per_effort)


def _recruitment(parameters: Parameters, luck: Luck, noise: float, runs: bool) -> Array:
    """The multipliers from 2013, (year, region, replicate)."""
    normal = luck.normal("recruitment", len(UNKNOWN_YEARS) + len(PROJECTED_YEARS), len(REGIONS))
    sd = parameters["recruits_sd"]
    if runs:
        last = ratio(parameters[f"recruits_deviation_{DEVIATION_YEARS[-1]}"], sd)
        normal[:] = autocorrelated(normal[:, -1], parameters["recruits_autocorr"], last)[:, None]
    return mean_one(normal, sd * noise)


class _CatchShares:
    """Each fishery's catch in each quarter, with its error, under a limit of 1 t a year.

    These are most of a projection's random numbers, so a year's are drawn only when a limit reaches it.
    """

    def __init__(self, luck: Luck, sd: float) -> None:
        blocks = len(luck.rows[::LANES])
        self._luck = Luck(luck.seed, range(luck.rows.start, luck.rows.start + blocks * LANES))
        self._log_sd, self._lock = np.sqrt(np.log1p(sd**2)), threading.Lock()
        self._pattern = aligned(blocks, 4 * len(PROJECTED_YEARS), *SHAPE)
        self._rewind()

    def _rewind(self) -> None:
        self._draws, self._years = self._luck.normal_steps("implementation", 4, *SHAPE), 0

    def first(self, years: int) -> Array:
        """The pattern in blocks, filled in for at least so many years."""
        if years > self._years:
            with self._lock:
                try:
                    while self._years < years:
                        normal = next(self._draws).reshape(4, *SHAPE, -1, LANES)
                        scatter_catches(allocation() / 4, normal, self._log_sd, self._pattern, self._years)
                        self._years += 1
                except BaseException:  # an interrupted stream has lost its place, and will be asked again
                    self._rewind()
                    raise
        return self._pattern


_catch_shares = lru_cache(maxsize=4)(_CatchShares)


class SkipjackProjection(Projection):
    first_limit = BASELINE_CATCH

    def __init__(self, replicates: Replicates, future: Future, luck: Luck) -> None:
        start = _start(
            replicates, luck, future.recruitment_noise, future.recruitment_runs, future.index_noise
        )
        self._start, self._stock, self._year = start, start.stock.copy(), 0
        self._record = Record(self._stock, PROJECTED_YEARS, **_REPORTED)
        self._luck, self._catch_sd = luck, _IMPLEMENTATION_SD * future.implementation_noise
        self._recruitment = start.recruitment
        if future.recruitment_level != 1:
            level = future.by_year("recruitment_level", PROJECTED_YEARS)
            self._recruitment = start.recruitment * level[:, None, None]
        self._mortality = future.by_year("natural_mortality_level", PROJECTED_YEARS)
        self._weight = future.by_year("weight_level", PROJECTED_YEARS)
        self._biology_changes = (self._mortality != 1).any() or (self._weight != 1).any()

        observed, points = len(_INDEX_YEARS), start.points
        index = start.past["abundance"][-observed:] * start.index_error[:observed]
        self.past = Data(start.past["catch"][-observed:], index[..., None])
        self.reference_points = ReferencePoints(
            spawners_unfished=replicates.parameters["spawners_unfished"][luck.rows.start : luck.rows.stop],
            spawners_msy=points.b_msy,
            f_msy=4 * points.f_msy_quarter,
            msy=4 * points.msy_quarter,
            spawners_target=points.b_40,
            f_target=4 * points.f_40_quarter,
        )
        self.first_fishing_mortality = -4 * np.log1p(-np.minimum(mean(self._stock["rate"][MAIN]), 0.99))

    def assess(self) -> Mapping[str, Array]:
        stock, points = self._stock, self.reference_points
        return {
            "spawners": stock["all_spawners"],
            "spawners_unfished": points.spawners_unfished,
            "spawners_msy": points.spawners_msy,
            "fishing_mortality": 4 * mean_f(stock["escapement"], stock["cells"]),
            "target_rate": self._start.target_rate,
        }

    def advance(self, advice: Advice) -> Data:
        catch, indices = self.advance_years([advice])
        return Data(catch[0], indices[0])

    def advance_years(self, advice: Sequence[Advice]) -> Data:
        first = self._year
        one_kind = len({type(one) for one in advice}) == 1
        if one_kind and not self._biology_changes and not any(map(_may_close, advice)):
            self._fish(advice[0], np.array([one.value for one in advice]))
        else:
            for one in advice:
                self._fish_a_year(one)
        quarters = slice(4 * first, 4 * self._year)
        index_error = self._start.index_error[len(_INDEX_YEARS) :][first : self._year]
        index = _abundance(self._record["main"][:, quarters]) * index_error
        return Data(total(_by_season(self._record["all_catch"][quarters])), index[..., None])

    def _fish(self, kind: Advice, values: Array) -> None:
        """One call of the kernel. `values` are the advice of each year, (year, replicate)."""
        years = PROJECTED_YEARS[self._year :][: len(values)]
        if isinstance(kind, CatchLimit):
            pattern = self._shares(self._year + len(values))
        elif isinstance(kind, Effort):
            pattern = self._start.rates_per_effort
        else:
            pattern, values = in_blocks(ON_MAIN[None]), -np.expm1(-values / 4)
        forcing = Forcing(PROJECTED_YEARS.start, self._recruitment, pattern, isinstance(kind, CatchLimit))
        self._stock.advance(years, forcing, self._record, values)
        self._year += len(values)

    def _shares(self, years: int) -> Array:
        if self._catch_sd == 0:
            return in_blocks(np.tile(allocation()[..., None] / 4, (4 * years, 1, 1, 1)))
        return _catch_shares(self._luck, self._catch_sd).first(years)

    def _fish_a_year(self, advice: Advice) -> None:
        year, value = self._year, np.array([advice.value])
        if self._biology_changes:
            usual, blocks = self._start.stock.blocks, self._stock.blocks
            blocks["survival"] = usual["survival"] ** self._mortality[year]
            for name in ("weight", "mature_weight"):
                blocks[name] = usual[name] * self._weight[year]
        if _may_close(advice):  # try the year, and close wherever a fishery misses its aim
            before, quarters = self._stock.copy(), slice(4 * year, 4 * year + 4)
            self._fish(advice, value)
            aimed = np.resize(self._shares(year + 1)[:, quarters].sum(axis=(1, 2, 3)), value.shape) * value
            value = np.where(total(self._record["all_catch"][quarters]) >= (1 - 1e-9) * aimed, value, 0.0)
            self._stock, self._year = before, year
        self._fish(advice, value)

    def series(self) -> Mapping[str, Array]:
        truth, done = _truth(self._record, self._year), slice(4 * self._year)
        by_gear, main = self._record["gear_catch"], self._record["main"]
        return {
            **truth,
            "f_published": np.broadcast_to(-4 * np.log1p(-self._start.points.e_40), truth["catch"].shape),
            **{f"catch_quarter_{gear}": by_gear[i, done] for i, gear in enumerate(GEARS[:-1])},
            **{f"vulnerable_{name}": main[i, done] for i, name in enumerate(MAIN_FISHERIES)},
        }

    def history(self) -> Mapping[str, Array]:
        return {name: self._start.past[name] for name in ("spawners", "fishing_mortality", "catch")}


def _may_close(advice: Advice) -> bool:
    return isinstance(advice, CatchLimit) and advice.close_if_short
