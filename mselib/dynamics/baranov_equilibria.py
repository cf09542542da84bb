"""Where the stocks of `baranov` settle under constant fishing, and the Fs that give MSY or a depletion."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array
from mselib.dynamics.baranov import MAX_F, Population, add_up
from mselib.dynamics.search import falls_to_zero, maximise


class Equilibrium(NamedTuple):
    """Each (stock, replicate), but for `numbers`."""

    fishing_mortality: Array  # a year, all fleets together
    spawners: Array  # t; 0 where the stock cannot replace itself
    catch: Array  # t a year
    recruits: Array  # fish a year
    numbers_per_recruit: Array  # (stock, age, replicate), between years

    @property
    def numbers(self) -> Array:
        return self.numbers_per_recruit * self.recruits[:, None]


class YieldCurve:
    """The equilibria of a population whose fleets share F as in `pattern`, (stock, fleet, replicate)."""

    def __init__(self, population: Population, pattern: Array) -> None:
        self._population = population
        shares = (pattern / add_up(pattern)[:, None])[:, :, None]
        self._selectivity = add_up(shares * population.selectivity)
        self._selected_weight = add_up(shares * population.selected_weight)

    def at(self, fishing_mortality: ArrayLike) -> Equilibrium:
        """At an F that broadcasts to (stock, replicate)."""
        stock = self._population
        level = np.broadcast_to(np.asarray(fishing_mortality, dtype=float), stock.steepness.shape)
        total = (level[:, None] * self._selectivity + stock.natural_mortality) / stock.seasons
        dying = -np.expm1(-total)
        alive = np.ones_like(total)  # at the start of any season, for each recruit a season
        np.cumprod(1 - dying[:, :-1], axis=1, out=alive[:, 1:])
        alive[:, -1] /= dying[:, -1]
        catch_per_recruit = level / stock.seasons * add_up(alive * dying / total * self._selected_weight)
        alive[:, 0] = 0
        alive /= stock.seasons
        recruits = self._recruits(spawners_per_recruit := stock.spawners(alive))
        return Equilibrium(
            level, recruits * spawners_per_recruit, recruits * catch_per_recruit, recruits, alive
        )

    def msy(self) -> Equilibrium:
        """At the largest catch; at MAX_F where catch is still rising there."""
        return self.at(maximise(lambda f: self.at(f).catch, *self._bracket(), steps=28))

    def depleted_to(self, status: ArrayLike) -> Equilibrium:
        """Where spawners are this fraction of the unfished; at MAX_F where that leaves more."""
        spawners = self.at(0).spawners * np.asarray(status, dtype=float)
        return self.at(falls_to_zero(lambda f: self.at(f).spawners - spawners, *self._bracket(), steps=14))

    def _bracket(self) -> tuple[Array, Array]:
        low = np.zeros(self._population.steepness.shape)
        return low, low + MAX_F

    def _recruits(self, spawners_per_recruit: Array) -> Array:
        """The recruits whose spawners give the same recruits again."""
        stock = self._population
        replacement = stock.spawners_unfished / np.maximum(spawners_per_recruit, 1e-100)
        surplus = 4 * stock.steepness * stock.recruits_unfished - (1 - stock.steepness) * replacement
        return (surplus / (5 * stock.steepness - 1)).clip(0, stock.recruits_ceiling)
