"""From 1950 to the start of the projection: to 2012 once for a model, and on to 2015 once for each seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from mselib.arrays import count, mean, ratio, total
from mselib.checks import Array
from mselib.dynamics.blocks import in_blocks
from mselib.dynamics.spatial import ROWS
from mselib.fisheries.replicates import join, pick
from mselib.fisheries.skipjack.biology import Biology, Schedules
from mselib.fisheries.skipjack.catches import YEARS, quarter
from mselib.fisheries.skipjack.equilibria import TARGET_STATUS, SkipjackCurve
from mselib.fisheries.skipjack.parameters import DEVIATION_YEARS, REGIONS, Parameters
from mselib.fisheries.skipjack.past import UNKNOWN_YEARS, past_forcing
from mselib.fisheries.skipjack.stock import MAIN, Forcing, Record, Stock, mean_f
from mselib.loop.luck import Luck
from mselib.loop.terms import Data, ReferencePoints
from mselib.noise import autocorrelated, log_sd, mean_one

PROJECTED_YEARS = range(YEARS.stop, 2036)
REPORTED = {
    **{name: ROWS[name] for name in ("all_spawners", "all_catch", "escapement", "cells")},
    "gear_catch": ROWS["gear_catch"][:-1],  # no statistic needs the other gears
    "main": ROWS["vulnerable"][MAIN],
}
_INDEX_YEARS = range(1984, YEARS.stop)  # the western purse seine index starts then
_INDEX_BASE = slice(1994 - YEARS.start, 2013 - YEARS.start)
_INDEX_CV = 0.2
_EFFORT_BASE = 2005  # effort 100 is the geometric mean rate from this year to 2014
_CHUNK = 512  # replicates whose quarterly history is held at once


def truth(record: Record, quarters: slice = slice(None)) -> dict[str, Array]:
    """Spawners, and F and catch as yearly rates, in each quarter."""
    return {
        "spawners": record["all_spawners"][quarters],
        "fishing_mortality": mean_f(record["escapement"][quarters], record["cells"][quarters]),
        "catch": 4 * record["all_catch"][quarters],
    }


def by_quarter(series: Array) -> Array:
    """(quarter, replicate) as (quarter of the year, year, replicate)."""
    return series.reshape(-1, 4, series.shape[-1]).swapaxes(0, 1)


def abundance(main: Array) -> Array:
    """The index before its scale and error: the geometric mean of two fisheries in each last quarter."""
    return np.sqrt(main[0, 3::4] * main[1, 3::4])


class Past(NamedTuple):
    """What a projection needs of past years."""

    truth: Mapping[str, Array]  # yearly means, (year, replicate)
    abundance: Array
    log_rates: Array  # these two are the sums behind recent effort, (1, region, gear, replicate)
    quarters_fished: Array


def _fish_past(stock: Stock, years: range, forcing: Forcing) -> Past:
    record = stock.follow(years, forcing, "rate", **REPORTED)
    rates = np.moveaxis(record["rate"], 2, 0)[4 * max(0, _EFFORT_BASE - years.start) :]
    return Past(
        truth={name: mean(by_quarter(series)) for name, series in truth(record).items()},
        abundance=abundance(record["main"]),
        log_rates=total(np.log(np.where(rates > 0, rates, 1)))[None],
        quarters_fished=count(rates > 0)[None],
    )


class Targets(NamedTuple):
    """Each replicate's reference points, and two rates at 40% of unfished."""

    points: ReferencePoints
    target_rate: Array  # a year, on spawners
    rate_quarter: Array  # on the main fisheries' vulnerable biomass


def _targets(curve: SkipjackCurve) -> Targets:
    return Targets(curve.reference_points(TARGET_STATUS), curve.target_rate, curve.at_40.level)


@dataclass(frozen=True, eq=False)
class Replicates:
    """Parameter sets brought to the end of 2012, after which recruitment is left to chance."""

    parameters: Parameters
    catches: Array
    stock: Stock
    past: Past
    targets: Targets
    published_fault: bool

    @classmethod
    def of(cls, parameters: Parameters, biology: Biology, catches: Array, published_fault: bool) -> Self:
        size = len(parameters["spawners_unfished"])
        blocks, pasts, targets = [], [], []
        for first in range(0, size, _CHUNK):
            chunk = pick(parameters, slice(first, first + _CHUNK))
            stock = Stock.unfished(Schedules(chunk, biology))
            targets.append(_targets(SkipjackCurve(stock, chunk["spawners_unfished"])))
            pasts.append(
                _fish_past(stock, range(YEARS.start, UNKNOWN_YEARS.start), past_forcing(chunk, catches))
            )
            blocks.append(stock.rows)
        stock = Stock(np.concatenate(blocks), size)
        return cls(parameters, catches, stock, join(pasts), join(targets), published_fault)


class Start(NamedTuple):
    """Some replicates at the start of 2015, and the luck ahead of them. Every procedure shares it."""

    stock: Stock
    truth: Mapping[str, Array]
    reported: Data
    targets: Targets
    index_error: Array  # with the index's scale, (projected year, replicate)
    recruitment: Array  # in blocks
    recent_rates: Array  # in blocks


@lru_cache(maxsize=4)
def start(replicates: Replicates, luck: Luck, noise: float, runs: bool, index_noise: float) -> Start:
    """The last three are the future's `recruitment_noise`, `recruitment_runs` and `index_noise`."""
    rows = slice(luck.rows.start, luck.rows.stop)
    parameters = pick(replicates.parameters, rows)
    unknown, ahead = np.split(_recruitment(parameters, luck, noise, runs), [len(UNKNOWN_YEARS)])
    catches = replicates.catches[quarter(UNKNOWN_YEARS.start) :, ..., None]
    stock = replicates.stock.copy(luck.rows)
    lately = _fish_past(
        stock, UNKNOWN_YEARS, Forcing(UNKNOWN_YEARS.start, in_blocks(unknown), in_blocks(catches))
    )
    past = join([pick(replicates.past, rows), lately], axis=0)

    targets = pick(replicates.targets, rows)
    if replicates.published_fault:
        targets = _targets(SkipjackCurve(stock, parameters["spawners_unfished"], unknown[-1, -1]))
        targets = targets._replace(
            target_rate=4 * targets.rate_quarter
        )  # which the paper applied to spawners

    observed = len(_INDEX_YEARS)
    normal = luck.normal("index", observed + len(PROJECTED_YEARS))
    scale = np.exp(mean(np.log(np.maximum(past.abundance[_INDEX_BASE], 1e-100))))
    errors = mean_one(normal, log_sd(_INDEX_CV * index_noise)) / scale
    index = past.abundance[-observed:] * errors[:observed]
    reported = Data(past.truth["catch"][-observed:], index[..., None])

    fished = total(past.quarters_fished)
    rates = np.where(fished > 0, np.exp(ratio(total(past.log_rates), fished)), 0)
    return Start(
        stock, past.truth, reported, targets, errors[observed:], in_blocks(ahead), in_blocks(rates[None])
    )


def _recruitment(parameters: Parameters, luck: Luck, noise: float, runs: bool) -> Array:
    """The multipliers from 2013, (year, region, replicate)."""
    normal = luck.normal("recruitment", len(UNKNOWN_YEARS) + len(PROJECTED_YEARS), len(REGIONS))
    sd = parameters["recruits_sd"]
    if runs:
        last = ratio(parameters[f"recruits_deviation_{DEVIATION_YEARS[-1]}"], sd)
        normal[:] = autocorrelated(normal[:, -1], parameters["recruits_autocorr"], last)[:, None]
    return mean_one(normal, sd * noise)
