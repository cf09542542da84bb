"""The two empirical procedures of ICCAT's trial specifications for the Atlantic tropical tunas.

Defaults are those of its Tables 8 and 9, for bigeye, skipjack and yellowfin in that order.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array
from mselib.controls import control
from mselib.loop.contracts import CatchLimit
from mselib.loop.observations import Observations
from mselib.loop.rule import PerStock, Rule, interval_control


def _recent_index(seen: Observations) -> Array:
    """The mean of the last two years; the one that there is, across a gap; NaN, a failure, if neither."""
    last_two = seen.index[:, -2:]
    return (np.fmin.reduce(last_two, axis=1) + np.fmax.reduce(last_two, axis=1)) / 2


@dataclass(frozen=True)
class PseudoConstantCatch(Rule):
    """A fixed limit, which shrinks in proportion when the index falls below a reference value."""

    catch: PerStock = control((75_000.0, 220_000.0, 120_000.0), 0, 1e12, "The limit, in tonnes a year")
    reference: PerStock = control((0.8, 0.7, 0.6), 1e-6, 1e12, "The index below which the limit shrinks")
    change: float = control(
        0.05, 0, 100, "The largest change in the limit while the index is low, as a fraction"
    )
    interval: int = interval_control(3)

    def catch_limit(self, index: ArrayLike, last_limit: ArrayLike) -> Array:
        """The limit in tonnes a year, from the recent index and the last limit."""
        level, last = np.divide(index, self.reference), np.asarray(last_limit)
        reduced = (level * self.catch).clip(last * (1 - self.change), last * (1 + self.change))
        return np.where(level >= 1, self.catch, reduced)

    def __call__(self, seen: Observations) -> CatchLimit:
        for name in ("catch", "reference"):
            self.by_stock(name, seen)
        return CatchLimit(self.catch_limit(_recent_index(seen), seen.last_limit))


@dataclass(frozen=True)
class IndexBased(Rule):
    """The limit steps up or down when the index leaves a band around a reference value."""

    reference: PerStock = control((0.8, 0.85, 0.75), 1e-6, 1e12, "The index at the centre of the band")
    maximum: PerStock = control(
        (80_000.0, 240_000.0, 140_000.0), 0, 1e12, "The largest limit, in tonnes a year"
    )
    band: PerStock = control(0.05, 0, 1, "α: the band's reach on each side, as a fraction of the reference")
    step: PerStock = control((0.1, 0.05, 0.15), 0, 1, "β: the change in the limit, as a fraction")
    interval: int = interval_control(3)

    def catch_limit(self, index: ArrayLike, last_limit: ArrayLike) -> Array:
        """The limit in tonnes a year, from the recent index and the last limit."""
        gap = np.divide(index, self.reference) - 1
        direction = np.sign(gap) * (np.abs(gap) > np.add(self.band, 1e-12))  # its edges are in the band
        return np.minimum((1 + direction * self.step) * last_limit, self.maximum)

    def __call__(self, seen: Observations) -> CatchLimit:
        for name in ("reference", "maximum", "band", "step"):
            self.by_stock(name, seen)
        return CatchLimit(self.catch_limit(_recent_index(seen), seen.last_limit))
