"""The operating model: replicates brought up to 2012, and their projection to 2035."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mselib.checks import Array
from mselib.dynamics.spatial import rows_of
from mselib.fisheries.skipjack.biology import Biology, Schedules
from mselib.fisheries.skipjack.catches import YEARS, allocation, quarter, read_catches
from mselib.fisheries.skipjack.conditioning import Feasibility
from mselib.fisheries.skipjack.equilibria import Points, find_points
from mselib.fisheries.skipjack.parameters import DEVIATION_YEARS, GEARS, REGIONS, Parameters
from mselib.fisheries.skipjack.past import UNKNOWN_YEARS, as_pattern, drawn_recruitment, known_recruitment
from mselib.fisheries.skipjack.sets import as_table
from mselib.fisheries.skipjack.statistics import BASELINE_CATCH, SKIPJACK_STATISTICS
from mselib.fisheries.skipjack.stock import (
    MAIN,
    MAIN_FISHERIES,
    ON_MAIN,
    Record,
    Stock,
    in_blocks,
    mean_f,
    rows,
)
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
from mselib.loop.luck import Luck, autocorrelated, lognormal
from mselib.loop.statistics import Statistic, count, mean, total

PROJECTED_YEARS = range(YEARS.stop, 2036)
_INDEX_YEARS = range(1984, YEARS.stop)  # the western purse seine index starts then
_INDEX_BASE = slice(1994 - YEARS.start, 2013 - YEARS.start)
_EFFORT_BASE = 2005  # effort 100 is the geometric mean rate from this year to 2014
_INDEX_SD = _IMPLEMENTATION_SD = 0.2
_CHUNK = 512  # replicates whose quarterly history is held at once
_REPORTED = {
    **rows("all_spawners", "all_catch", "escapement", "cells"),
    "gear_catch": rows_of("gear_catch")[:-1],  # no statistic needs the other gears
    "main": rows_of("vulnerable")[MAIN],
}


class _Years(NamedTuple):
    """Some years of history, each series (year, replicate)."""

    spawners: Array
    fishing_mortality: Array
    catch: Array
    abundance: Array  # the index in the last quarter, before scaling
    log_rates: Array  # (region, gear, replicate), summed over the quarters fished from 2005
    quarters_fished: Array


def _fish_through(stock: Stock, years: range, multiplier: Array, catches: Array) -> _Years:
    """Advance the stock through past years. `multiplier` and `catches` start with the first of them."""
    quarters = 4 * len(years)
    record = Record(stock, quarters, **_REPORTED, rate=rows_of("rate"))
    stock.advance(range(quarters), multiplier, as_pattern(catches), record)
    series = (
        record["all_spawners"],
        4 * mean_f(record["escapement"], record["cells"]),
        4 * record["all_catch"],
    )
    spawners, f, catch = [mean(values.reshape(len(years), 4, -1).swapaxes(0, 1)) for values in series]
    rates = np.moveaxis(record["rate"], 2, 0)[4 * max(0, _EFFORT_BASE - years.start) :]
    logs = total(np.log(np.where(rates > 0, rates, 1)))
    return _Years(spawners, f, catch, _index(record, slice(3, None, 4)), logs, count(rates > 0))


def _index(record: Record, quarters: int | slice) -> Array:
    return np.sqrt(record["main"][0, quarters] * record["main"][1, quarters])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Skipjack(OperatingModel):
    """Indian Ocean skipjack (Bentley and Adam 2016). Make one with `condition` or `from_parameters`."""

    feasibility: Feasibility | None  # the trials behind the replicates, if they were conditioned
    _parameters: Parameters
    _catches: Array
    _stock: Stock  # at the end of 2012
    _until_2012: _Years
    _points: Points
    _settings: Mapping[str, Any]

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each replicate."""
        return as_table(self._parameters, Biology.of(self.settings["biology"]), self._catches)

    @property
    def statistics(self) -> Mapping[str, Statistic]:
        return SKIPJACK_STATISTICS

    @property
    def settings(self) -> Mapping[str, Any]:
        return self._settings

    def start(self, rows: range, seed: int) -> Projection:
        return _Projection(_outset(self, rows, seed))


def build(
    parameters: Parameters,
    biology: Biology,
    catches: Array,
    published_fault: bool,
    feasibility: Feasibility | None,
    settings: Mapping[str, Any],
) -> Skipjack:
    """Run each replicate to 2012, and find its reference points."""
    replicates, years = len(parameters["spawners_unfished"]), range(YEARS.start, UNKNOWN_YEARS.start)
    stocks, pasts, points = [], [], []
    for first in range(0, replicates, _CHUNK):
        chunk = {name: values[first : first + _CHUNK] for name, values in parameters.items()}
        stocks.append(stock := Stock.unfished(Schedules(chunk, biology)))
        points.append(find_points(stock, chunk["spawners_unfished"]))
        pasts.append(_fish_through(stock, years, known_recruitment(chunk), catches))
    fault = (
        ", with the recruitment of late 2014 held for ever (the published fault)" if published_fault else ""
    )
    inputs = hashlib.sha256(catches.tobytes() + np.array(list(parameters.values())).tobytes())
    return Skipjack(
        name="Indian Ocean skipjack",
        replicates=replicates,
        years=PROJECTED_YEARS,
        steps_per_year=4,
        feasibility=feasibility,
        _parameters=parameters,
        _catches=catches,
        _stock=Stock(np.concatenate([stock.blocks for stock in stocks]), replicates),
        _until_2012=_Years(*(np.concatenate(part, axis=-1) for part in zip(*pasts, strict=True))),
        _points=Points(*np.concatenate(points, axis=-1)),
        _settings={
            **settings,
            "catches": "built in" if np.array_equal(catches, read_catches(None)) else "from a table",
            "biology": biology.values(),
            "published_fault": published_fault,
            "reference_points": f"40% of B0, under each replicate's own historical biology{fault}",
            "inputs_digest": inputs.hexdigest()[:16],
        },
    )


class _Outset(NamedTuple):
    """Some replicates at the start of 2015, and the luck ahead of them. Every procedure shares it."""

    stock: Stock
    history: Mapping[str, Array]
    past: Data
    points: Points
    target_rate: Array
    spawners_unfished: Array
    index_error: Array  # with the index's scale, (year, replicate)
    # In blocks
    multiplier: Array
    catch_pattern: Array  # each fishery's catch in each quarter, for a limit of 1 t a year
    effort_pattern: Array  # each fishery's rate, for an effort of 1


@lru_cache(maxsize=3)
def _outset(model: Skipjack, rows: range, seed: int) -> _Outset:
    luck, future, mine = Luck(seed, rows), model.future, np.s_[..., rows.start : rows.stop]
    parameters = {name: values[mine] for name, values in model._parameters.items()}
    multiplier, unknown = _recruitment(model, parameters, luck), 4 * len(UNKNOWN_YEARS)
    stock, before = model._stock.copy(rows), _Years(*(part[mine] for part in model._until_2012))
    catches = model._catches[quarter(UNKNOWN_YEARS.start) :]
    after = _fish_through(stock, UNKNOWN_YEARS, in_blocks(multiplier[:unknown]), catches)
    history = {name: np.vstack([getattr(before, name), getattr(after, name)]) for name in _Years._fields[:4]}
    fished = before.quarters_fished + after.quarters_fished
    recent_rates = np.exp(ratio(before.log_rates + after.log_rates, fished)) * (fished > 0)

    points = Points(*(part[mine] for part in model._points))
    if model.settings["published_fault"]:
        points = find_points(stock, parameters["spawners_unfished"], multiplier[unknown - 1, -1])
        target_rate = 4 * points.e_40  # a rate on vulnerable biomass, which the paper applied to spawners
    else:
        target_rate = ratio(4 * points.yield_40_quarter, points.b_40)

    index, observed = history.pop("abundance"), len(_INDEX_YEARS)
    index_error = lognormal(luck.normal("index", observed + len(model.years)), _INDEX_SD * future.index_noise)
    index_error /= np.exp(mean(np.log(np.maximum(index[_INDEX_BASE], 1e-100))))
    past = Data(history["catch"][-observed:], (index[-observed:] * index_error[:observed])[..., None])

    errors = luck.normal("implementation", 4 * len(model.years), len(REGIONS), len(GEARS))
    catch_pattern = lognormal(errors, _IMPLEMENTATION_SD * future.implementation_noise)
    catch_pattern *= allocation()[..., None] / 4
    return _Outset(
        stock,
        history,
        past,
        points,
        target_rate,
        parameters["spawners_unfished"],
        index_error[observed:],
        in_blocks(multiplier[unknown:] * future.recruitment_level),
        in_blocks(catch_pattern),
        in_blocks(recent_rates[None] / RECENT_EFFORT),
    )


def _recruitment(model: Skipjack, parameters: Parameters, luck: Luck) -> Array:
    """The multipliers from 2013, (quarter, region, replicate)."""
    normal = luck.normal("recruitment", len(UNKNOWN_YEARS) + len(model.years), len(REGIONS))
    sd = parameters["recruits_sd"]
    if model.future.recruitment_runs:
        last = ratio(parameters[f"recruits_deviation_{DEVIATION_YEARS[-1]}"], sd)
        runs = autocorrelated(normal[:, -1], parameters["recruits_autocorr"], last)
        normal = runs[:, None].repeat(len(REGIONS), axis=1)
    return drawn_recruitment(normal, sd * model.future.recruitment_noise)


class _Projection(Projection):
    first_limit = BASELINE_CATCH

    def __init__(self, outset: _Outset) -> None:
        self._outset, self._stock, self._year = outset, outset.stock.copy(), 0
        self._record = Record(self._stock, 4 * len(PROJECTED_YEARS), **_REPORTED)
        self.past, points = outset.past, outset.points
        self.reference_points = ReferencePoints(
            spawners_unfished=outset.spawners_unfished,
            spawners_msy=points.b_msy,
            f_msy=4 * points.f_msy_quarter,
            msy=4 * points.msy_quarter,
            spawners_target=points.b_40,
            f_target=4 * points.f_40_quarter,
        )
        recent = mean(self._stock["rate"][MAIN])
        self.first_fishing_mortality = -4 * np.log1p(-np.minimum(recent, 0.99))

    def assess(self) -> Mapping[str, Array]:
        stock, outset = self._stock, self._outset
        return {
            "spawners": stock["all_spawners"],
            "spawners_unfished": outset.spawners_unfished,
            "spawners_msy": outset.points.b_msy,
            "fishing_mortality": 4 * mean_f(stock["escapement"], stock["cells"]),
            "target_rate": outset.target_rate,
        }

    def advance(self, advice: Advice) -> Data:
        outset, level = self._outset, np.asarray(advice.value)
        if isinstance(advice, CatchLimit):
            if advice.close_if_short:
                level = np.where(self._can_take(level), level, 0.0)
            self._fish(self._stock, outset.catch_pattern, level, by_catch=True)
        elif isinstance(advice, Effort):
            self._fish(self._stock, outset.effort_pattern, level, by_catch=False)
        else:
            self._fish(self._stock, in_blocks(ON_MAIN[None]), -np.expm1(-level / 4), by_catch=False)
        index = _index(self._record, 4 * self._year + 3) * outset.index_error[self._year]
        catch = self._year_catch()
        self._year += 1
        return Data(catch, index[:, None])

    def _fish(self, stock: Stock, pattern: Array, level: Array, by_catch: bool) -> None:
        quarters = range(4 * self._year, 4 * self._year + 4)
        stock.advance(
            quarters, self._outset.multiplier, pattern, self._record, level=level, by_catch=by_catch
        )

    def _year_catch(self) -> Array:
        return total(self._record["all_catch"][4 * self._year : 4 * self._year + 4])

    def _can_take(self, limit: Array) -> Any:
        """Try the year on a copy: does every fishery get what it aims for?"""
        pattern = self._outset.catch_pattern
        self._fish(self._stock.copy(), pattern, limit, by_catch=True)
        aimed = pattern[:, 4 * self._year : 4 * self._year + 4].sum(axis=(1, 2, 3)).ravel()[: len(limit)]
        return self._year_catch() >= (1 - 1e-9) * aimed * limit

    def series(self) -> Mapping[str, Array]:
        record, done = self._record, slice(4 * self._year)
        spawners = record["all_spawners"][done]
        return {
            "spawners": spawners,
            "fishing_mortality": 4 * mean_f(record["escapement"][done], record["cells"][done]),
            "catch": 4 * record["all_catch"][done],
            "f_published": np.broadcast_to(-4 * np.log1p(-self._outset.points.e_40), spawners.shape),
            **{f"catch_quarter_{gear}": record["gear_catch"][i, done] for i, gear in enumerate(GEARS[:-1])},
            **{f"vulnerable_{name}": record["main"][i, done] for i, name in enumerate(MAIN_FISHERIES)},
        }

    def history(self) -> xr.Dataset:
        series = {name: (("year", "replicate"), values) for name, values in self._outset.history.items()}
        return xr.Dataset(series, {"year": list(YEARS)})
