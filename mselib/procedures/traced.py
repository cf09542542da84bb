"""For looking inside the loop: a procedure that keeps what it saw, and one that replays given limits."""

from collections.abc import Sequence
from dataclasses import dataclass

from mselib.loop.contracts import Advice, CatchLimit, Procedure
from mselib.loop.observations import Observations
from mselib.loop.rule import timing


class Traced:
    """Another procedure, keeping each year's observations. Evaluate it once, on one block of replicates."""

    def __init__(self, procedure: Procedure) -> None:
        self._procedure = procedure
        self.interval, self.lag, self.precision = timing("the traced rule", procedure)
        self.seen: dict[int, Observations] = {}

    def __call__(self, seen: Observations) -> Advice:
        self.seen[seen.year] = seen
        return self._procedure(seen)


@dataclass(frozen=True)
class Scripted:
    """Catch limits fixed in advance, one a year. The last holds from then on."""

    limits: Sequence[float]

    def __call__(self, seen: Observations) -> CatchLimit:
        return CatchLimit(self.limits[min(len(seen.past_advice), len(self.limits) - 1)])
