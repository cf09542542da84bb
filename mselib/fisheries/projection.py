"""What the built-in models' projections have in common: how they take advice, and what is assessed."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from mselib.checks import Array
from mselib.loop.contracts import Projection
from mselib.loop.terms import RECENT_EFFORT, Advice, CatchLimit, Data, Effort


class KernelProjection(Projection):
    """A projection that hands a kernel all the years under one kind of advice at once.

    Years count from 0, and a subclass gets their advice as one array, (year, replicate[, stock]).
    """

    year = 0  # the coming one
    target_rate: Array
    past_truth: Mapping[str, Array]  # what `history` returns

    @abstractmethod
    def fish_limit(self, years: slice, tonnes: Array, close_if_short: bool) -> None: ...

    @abstractmethod
    def fish_effort(self, years: slice, multiple_of_recent: Array) -> None: ...

    @abstractmethod
    def fish_at_f(self, years: slice, fishing_mortality: Array) -> None: ...

    @abstractmethod
    def reported(self, years: slice) -> Data:
        """The catches and indices of years that have been fished."""

    @abstractmethod
    def assessed_state(self) -> tuple[Array, Array]:
        """The spawners and the fishing mortality on which an assessment is now centred."""

    def assess(self) -> Mapping[str, Array]:
        spawners, fishing_mortality = self.assessed_state()
        return {
            "spawners": spawners,
            "spawners_unfished": self.reference_points.spawners_unfished,
            "spawners_msy": self.reference_points.spawners_msy,
            "fishing_mortality": fishing_mortality,
            "target_rate": self.target_rate,
        }

    def advance(self, advice: Advice) -> Data:
        catch, indices = self.advance_years([advice])
        return Data(catch[0], indices[0])

    def advance_years(self, advice: Sequence[Advice]) -> Data:
        first = self.year
        for (kind, close_if_short), alike in groupby(advice, _kind):
            values = np.array([one.value for one in alike])
            years = slice(self.year, self.year + len(values))
            if issubclass(kind, CatchLimit):
                self.fish_limit(years, values, close_if_short)
            elif issubclass(kind, Effort):
                self.fish_effort(years, values / RECENT_EFFORT)
            else:
                self.fish_at_f(years, values)
            self.year = years.stop
        return self.reported(slice(first, self.year))

    def history(self) -> Mapping[str, Array]:
        return self.past_truth


def _kind(advice: Advice) -> tuple[type[Advice], bool]:
    return type(advice), isinstance(advice, CatchLimit) and bool(advice.close_if_short)
