"""The stock from 1950 to 2014, under the catches that were taken, and the data that it predicts."""

import numpy as np
import xarray as xr

from mselib.arrays import ratio
from mselib.checks import Array
from mselib.dynamics.blocks import in_blocks
from mselib.fisheries.skipjack.biology import LENGTHS, Schedules
from mselib.fisheries.skipjack.catches import YEARS, quarter
from mselib.fisheries.skipjack.parameters import DEVIATION_YEARS, GEARS, REGIONS, Parameters
from mselib.fisheries.skipjack.stock import Forcing, Record, Stock, mean_f

UNKNOWN_YEARS = range(DEVIATION_YEARS.stop, YEARS.stop)  # whose recruitment is drawn, like the future's
Z_CLASSES = (45, 50, 55, 60)  # cm, where each 5 cm class of tagged fish starts
_MALDIVES_CATCHABILITY = (0.97, 0.87, 0.97, 1.19)


def past_forcing(parameters: Parameters, catches: Array, drawn: Array | None = None) -> Forcing:
    """The recruitment and catches of 1950-2014. The multipliers of 2013-14 are `drawn`, or else 1."""
    deviations = np.array([parameters[f"recruits_deviation_{year}"] for year in DEVIATION_YEARS])
    multiplier = np.ones((len(YEARS), len(REGIONS), deviations.shape[-1]))
    known = slice(YEARS.index(DEVIATION_YEARS.start), YEARS.index(DEVIATION_YEARS.stop))
    multiplier[known] = np.exp(deviations)[:, None]
    if drawn is not None:
        multiplier[known.stop :] = drawn
    return Forcing(YEARS.start, in_blocks(multiplier), in_blocks(catches[..., None]))


def tagging_z(schedules: Schedules, numbers: Array, rate: Array, start: int) -> Array:
    """Total mortality a quarter of western fish from `start` to `start` + 5 cm, (quarter, replicate).

    `numbers` is (age, quarter, replicate) and `rate` is (gear, quarter, replicate), both in the west.
    """
    key = schedules.key[:, (start - 1) // 2 :][:, :3]
    escapement = np.maximum(0, 1 - np.einsum("gqn,gan->aqn", rate, schedules.selectivity))
    survivors = numbers * escapement * np.exp(-schedules.mortality / 4)[:, None]
    survival = ratio(np.einsum("as,aqn->sqn", key, survivors), np.einsum("as,aqn->sqn", key, numbers))
    return -np.log(np.maximum(survival, 1e-300)).mean(axis=0)


def simulate(schedules: Schedules, catches: Array, predictions: bool) -> xr.Dataset:
    """Every quarter of 1950-2014, with average recruitment in the last two years."""
    fields = ["spawners", "recruits", "vulnerable", "rate", "catch", "escapement", "cells"]
    if predictions:
        fields.append("numbers")
    record = Stock.unfished(schedules).follow(YEARS, past_forcing(schedules.parameters, catches), *fields)
    when = ("time", "set")
    past = xr.Dataset(
        {
            "status": (when, record["spawners"].sum(axis=0) / schedules.parameters["spawners_unfished"]),
            "fishing_mortality": (when, mean_f(record["escapement"], record["cells"])),
            "spawners": (("region", *when), record["spawners"]),
            "recruits_quarter": (("region", *when), record["recruits"]),
            "vulnerable": (("region", "gear", *when), record["vulnerable"]),
            "rate_quarter": (("region", "gear", *when), record["rate"]),
            "catch_quarter": (("region", "gear", *when), record["catch"]),
        },
        {"time": np.arange(YEARS.start, YEARS.stop, 0.25), "region": list(REGIONS), "gear": list(GEARS)},
    )
    return past.merge(_predictions(schedules, record)) if predictions else past


def _predictions(schedules: Schedules, record: Record) -> xr.Dataset:
    numbers = record["numbers"]
    logs = np.log(np.maximum(record["vulnerable"], 1e-300))
    maldives = logs[1, 1] + np.tile(np.log(_MALDIVES_CATCHABILITY), len(YEARS))[:, None]
    western = logs[0, 0].reshape(len(YEARS), 4, -1).mean(axis=1).repeat(4, axis=0)
    sizes = np.einsum("arqn,as->rsqn", numbers, schedules.key)[:, None]
    sizes = sizes * schedules.selectivity_at_size[:, :, None]
    sizes = ratio(sizes, sizes.sum(axis=2, keepdims=True))
    when = ("time", "set")
    z = [tagging_z(schedules, numbers[:, 0], record["rate"][0], start) for start in Z_CLASSES]
    return xr.Dataset(
        {
            "cpue_ma_pl": (when, np.exp(maldives - maldives[quarter(2004) : quarter(2013)].mean(axis=0))),
            "cpue_we_ps": (when, np.exp(western - western[quarter(1991) : quarter(2011)].mean(axis=0))),
            "numbers": (("region", "age", *when), numbers.swapaxes(0, 1)),
            "z_quarter": (("z_class", *when), np.array(z)),
            "sizes": (("region", "gear", "size", *when), sizes),
            "mean_length": (("region", "gear", *when), np.einsum("s,rgsqn->rgqn", LENGTHS, sizes)),
        },
        {"z_class": list(Z_CLASSES), "size": LENGTHS, "age": np.arange(len(numbers))},
    )
