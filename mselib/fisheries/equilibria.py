"""Reference points, from the equilibria at which any stock settles under constant fishing."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

from mselib.arrays import ratio
from mselib.checks import Array
from mselib.dynamics.search import Search, falls_to_zero, maximise
from mselib.loop.terms import ReferencePoints

RATE_STATUS = 0.4  # where rules' `target_rate` is measured, as a fraction of the unfished spawners


class Equilibrium(NamedTuple):
    """Where each replicate settles."""

    level: Array  # of fishing, in the measure that the model's curve takes
    fishing_mortality: Array  # a year
    spawners: Array  # t; 0 where the stock cannot replace itself
    catch: Array  # t a year


class YieldCurve(ABC):
    """Equilibria against the level of fishing. A point beyond the levels searched is put at their end."""

    spawners_unfished: Array
    msy_search: Search
    status_search: Search

    @abstractmethod
    def at(self, level: Array | float) -> Equilibrium: ...

    def at_status(self, status: Array | float) -> Equilibrium:
        """Where spawners are this fraction of the unfished."""
        spawners = status * self.spawners_unfished
        return self.at(falls_to_zero(lambda level: self.at(level).spawners - spawners, self.status_search))

    @cached_property
    def at_msy(self) -> Equilibrium:
        return self.at(maximise(lambda level: self.at(level).catch, self.msy_search))

    @cached_property
    def at_40(self) -> Equilibrium:
        return self.at_status(RATE_STATUS)

    @property
    def target_rate(self) -> Array:
        """The yearly catch for each tonne of spawners, at 40% of the unfished."""
        return ratio(self.at_40.catch, self.at_40.spawners)

    def reference_points(self, target: float | None = None) -> ReferencePoints:
        """The target is MSY, or else a fraction of the unfished spawners."""
        aim = msy = self.at_msy
        if target is not None:
            aim = self.at_40 if target == RATE_STATUS else self.at_status(target)
        return ReferencePoints(
            spawners_unfished=self.spawners_unfished,
            spawners_msy=msy.spawners,
            f_msy=msy.fishing_mortality,
            msy=msy.catch,
            spawners_target=aim.spawners,
            f_target=aim.fishing_mortality,
        )
