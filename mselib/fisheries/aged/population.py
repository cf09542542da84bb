"""A population for the Baranov kernel, and where it settles under constant fishing."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mselib.arrays import total
from mselib.checks import Array, InputError
from mselib.dynamics.baranov import MAX_F, Population
from mselib.dynamics.recruitment import equilibrium_recruits
from mselib.dynamics.search import Search
from mselib.fisheries.equilibria import Equilibrium, YieldCurve

MAX_NATURAL_MORTALITY = 20.0  # a year; more is surely a mistake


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
    stocks, _, ages, replicates = shape = np.broadcast_shapes(
        np.shape(selectivity),
        np.shape(catch_weight),
        *(part[..., None, :, :].shape for part in schedules),
        *(part[:, None, None].shape for part in scalars),
    )
    mortality, spawning = (np.full((stocks, ages, replicates), part) for part in schedules)
    steep, recruits, spawners, flat = (np.full((stocks, replicates), part, float) for part in scalars)
    selected, caught = np.full(shape, selectivity, float), np.full(shape, catch_weight, float)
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
    per_recruit = total(_per_recruit(mortality, seasons)[0] * spawning, axis=1)
    if recruits_unfished is None:
        recruits = spawners / per_recruit
    elif spawners_unfished is None:
        spawners = recruits * per_recruit
    ceiling = np.where(flat, recruits, np.inf)
    return Population(
        mortality, spawning, selected * caught, selected, steep, recruits, spawners, ceiling, int(seasons)
    )


def _per_recruit(mortality: Array, seasons: int) -> tuple[Array, Array]:
    """For each recruit a year, under a total mortality at age: the numbers between years, and their mean."""
    z = mortality / seasons
    dying = -np.expm1(-z)
    alive = np.ones_like(z)  # at the start of any season
    np.cumprod(1 - dying[:, :-1], axis=1, out=alive[:, 1:])
    alive[:, -1] /= dying[:, -1]
    alive /= seasons
    present = alive * dying / z
    alive[:, 0] = 0  # the year's first recruits are still to come
    return alive, present


class AgedCurve(YieldCurve):
    """The equilibria of a population whose fleets share F as in `pattern`, (stock, fleet, replicate).

    The level of fishing is F, a year, and broadcasts to (stock, replicate).
    """

    msy_search = Search(0, MAX_F, steps=28)
    status_search = Search(0, MAX_F, steps=14)

    def __init__(self, stock: Population, pattern: Array) -> None:
        self._stock = stock
        shares = (pattern / total(pattern, axis=1)[:, None])[:, :, None]
        self._selectivity = total(shares * stock.selectivity, axis=1)
        self._selected_weight = total(shares * stock.selected_weight, axis=1)

    @cached_property
    def spawners_unfished(self) -> Array:  # type: ignore[override]
        return self.at(0).spawners

    def at(self, level: Array | float) -> Equilibrium:
        f = np.full(self._stock.steepness.shape, level, float)
        numbers, present = self.per_recruit(f)
        spawners = self._stock.spawners(numbers)
        catch = f * total(present * self._selected_weight, axis=1)
        recruits = self._recruits(spawners)
        return Equilibrium(f, f, recruits * spawners, recruits * catch)

    def numbers(self, level: Array | float) -> Array:
        """Between years, (stock, age, replicate)."""
        numbers, _ = self.per_recruit(level)
        return numbers * self._recruits(self._stock.spawners(numbers))[:, None]

    def per_recruit(self, level: Array | float) -> tuple[Array, Array]:
        """The numbers at age between years, and their mean over a year."""
        fishing = np.atleast_2d(level)[:, None] * self._selectivity
        return _per_recruit(fishing + self._stock.natural_mortality, self._stock.seasons)

    def _recruits(self, spawners_per_recruit: Array) -> Array:
        stock = self._stock
        status = spawners_per_recruit * stock.recruits_unfished / stock.spawners_unfished
        recruits = stock.recruits_unfished * equilibrium_recruits(status, stock.steepness)
        return np.minimum(recruits, stock.recruits_ceiling)
