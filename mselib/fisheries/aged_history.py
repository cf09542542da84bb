"""The parts that an age-structured operating model is built from: a population and its past.

Arrays here have a stock axis even for one stock, and replicates last. One with too few repeats.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array, InputError
from mselib.dynamics.baranov import Population, take
from mselib.dynamics.baranov_equilibria import YieldCurve
from mselib.fisheries.aged_indices import Index, observed_index, simulated_index  # noqa: F401

MAX_NATURAL_MORTALITY = 20.0  # a year; the kernel's series for survival is accurate up to this plus MAX_F

Parts = TypeVar("Parts", bound=tuple[Any, ...])


def pick(parts: Parts, rows: ArrayLike) -> Parts:
    """The replicates `rows` (any indices) of a Population, History, Index or ReferencePoints."""
    return type(parts)(*(pick_array(part, rows) if _by_replicate(part) else part for part in parts))


def pick_array(values: ArrayLike, rows: ArrayLike) -> Array:
    """A contiguous copy of the replicates `rows`, from a number or an array that has replicates last.

    An array with fewer replicates than the model repeats.
    """
    values = np.atleast_1d(np.asarray(values, dtype=float))
    return values.take(np.asarray(rows) % values.shape[-1], axis=-1)


def _by_replicate(part: object) -> bool:
    return isinstance(part, np.ndarray) and part.dtype == float


def population(
    *,
    natural_mortality: ArrayLike,
    spawning_weight: ArrayLike,
    catch_weight: ArrayLike,
    selectivity: ArrayLike,
    steepness: ArrayLike,
    spawners_unfished: ArrayLike | None = None,
    recruits_unfished: ArrayLike | None = None,
    flat_top: ArrayLike = False,
    seasons: int = 1,
) -> Population:
    """A `Population` from arrays that broadcast to its shapes: (age, 1) serves for a schedule, say.

    Give unfished spawners or recruits, and the other follows. If both are given, the stock-recruit curve
    uses them as they are. With `flat_top`, mean recruitment never exceeds the unfished.
    """
    schedules = [np.asarray(part, dtype=float) for part in (natural_mortality, spawning_weight)]
    levels = [1.0 if part is None else part for part in (recruits_unfished, spawners_unfished)]
    scalars = [np.atleast_2d(part) for part in (steepness, *levels, flat_top)]
    stocks, fleets, ages, replicates = shape = np.broadcast_shapes(
        np.shape(selectivity),
        np.shape(catch_weight),
        *(part[..., None, :, :].shape for part in schedules),
        *(part[:, None, None].shape for part in scalars),
    )
    mortality, spawning = (_dense(part, (stocks, ages, replicates)) for part in schedules)
    steep, recruits, spawners, flat = (_dense(part, (stocks, replicates)) for part in scalars)
    selected, caught = _dense(selectivity, shape), _dense(catch_weight, shape)
    for holds, expected in (
        (ages > 1, "at least two age classes"),
        ((mortality > 0) & (mortality <= MAX_NATURAL_MORTALITY), "natural mortality above 0 and at most 20"),
        ((steep > 0.2) & (steep <= 1), "steepness above 0.2 and at most 1"),
        ((selected >= 0) & (selected <= 1 + 1e-9), "selectivity from 0 to 1"),
        (np.isfinite(spawning) & (spawning >= 0), "spawning weights of at least 0"),
        (np.isfinite(caught) & (caught >= 0), "catch weights of at least 0"),
        (spawning[:, 1:].any(axis=1), "some mature fish after the first age class"),
        (recruits_unfished is not None or spawners_unfished is not None, "unfished spawners or recruits"),
        (np.isfinite(recruits + spawners) & (recruits > 0) & (spawners > 0), "an unfished size above 0"),
    ):
        if not np.all(holds):
            raise InputError(f"An age-structured stock needs {expected}")
    ceiling = np.full_like(steep, np.inf)
    stock = Population(
        mortality, spawning, selected * caught, selected, steep, recruits, spawners, ceiling, int(seasons)
    )
    per_recruit = stock.spawners(YieldCurve(stock, np.ones((1, fleets, 1))).at(0).numbers_per_recruit)
    if recruits_unfished is None:
        recruits[:] = spawners / per_recruit
    elif spawners_unfished is None:
        spawners[:] = recruits * per_recruit
    np.copyto(ceiling, recruits, where=flat > 0)
    return stock


def _dense(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    return np.array(np.broadcast_to(values, shape), dtype=float, order="C")


class History(NamedTuple):
    """The years up to the one before the projection."""

    spawners: Array  # (year, stock, replicate), t, at the start of each year
    fishing_mortality: Array  # (year, stock, fleet, replicate)
    vulnerable: Array  # (year, stock, fleet, replicate): the year's mean selected biomass, t
    recruits: Array  # (year, stock, replicate), fish
    numbers: Array  # (stock, age, replicate), after the last year

    @property
    def catch(self) -> Array:
        """(year, stock, fleet, replicate), t: less than was asked for where the stock could not give it."""
        return self.fishing_mortality * self.vulnerable


def fish_through(
    stock: Population,
    catch: Array,
    recruitment: ArrayLike = 1.0,
    *,
    numbers: Array | None = None,
    pattern: Array | None = None,
) -> History:
    """Remove a catch history in tonnes, (year, stock, fleet, replicate), from an unfished stock or `numbers`.

    recruitment: multiplies the stock-recruit curve, (year, stock, replicate).
    pattern: (stock, fleet, replicate). With it, `catch` holds totals, on a fleet axis of length 1, and the
        fleets' Fs keep these ratios.
    """
    stocks, fleets, _, replicates = stock.selectivity.shape
    holders = np.arange(fleets) if pattern is None else np.zeros(fleets, dtype=np.int64)
    pattern = np.ones((1, fleets, 1)) if pattern is None else pattern
    numbers = YieldCurve(stock, pattern).at(0).numbers if numbers is None else numbers
    each, by_fleet = (len(catch), stocks, replicates), (len(catch), stocks, fleets, replicates)
    spawners, mortality, vulnerable, recruits = map(np.empty, (each, by_fleet, by_fleet, each))
    for year, multiplier in enumerate(np.broadcast_to(recruitment, each)):
        spawners[year] = stock.spawners(numbers)
        recruits[year] = stock.recruits(spawners[year]) * multiplier
        numbers, mortality[year], vulnerable[year] = take(
            stock, numbers, recruits[year], catch[year], pattern, holders
        )
    return History(spawners, mortality, vulnerable, recruits, numbers)
