"""The two empirical procedures of ICCAT's trial specifications for the Atlantic tropical tunas.

Defaults are those of its Tables 8 and 9, for bigeye, skipjack and yellowfin in that order.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array
from mselib.controls import control
from mselib.loop.observations import Observations
from mselib.loop.rule import PerStock, interval_control
from mselib.procedures.worked import LIMIT, WorkedRule


class _Empirical(WorkedRule):
    """A rule whose `catch_limit` follows from the recent index and the last limit."""

    catch_limit: Callable[..., Array]

    def steps(self, seen: Observations) -> dict[str, ArrayLike]:
        last_two = seen.index[:, -2:]
        with np.errstate(invalid="ignore"):  # across a gap one value serves; with neither, the decision fails
            index = np.nansum(last_two, axis=1) / np.isfinite(last_two).sum(axis=1)
        return {
            "Mean index of the last two years": index,
            "That over the reference": index / self.by_stock("reference", seen),
            "Last catch limit (t)": seen.last_limit,
            LIMIT: self.catch_limit(index, seen.last_limit),
        }


def _reference(default: PerStock, meaning: str) -> Any:
    return control(default, 1e-6, 1e12, meaning, label="Reference index", slider=(0.3, 1.5, 0.05))


def _tonnes(default: PerStock, meaning: str, label: str) -> Any:
    return control(default, 0, 1e12, meaning, label=label, unit="kt", slider=(25_000, 350_000, 5_000))


def _fraction(default: PerStock, high: float, meaning: str, label: str) -> Any:
    return control(default, 0, high, meaning, label=label, unit="%", slider=(0, 0.5, 0.05))


@dataclass(frozen=True)
class PseudoConstantCatch(_Empirical):
    """A fixed limit, which shrinks in proportion when the index falls below a reference value.

    Examples
    --------
    >>> rule = mse.PseudoConstantCatch(catch=(70_000, 200_000, 110_000))
    >>> mse.evaluate(mse.atlantic.condition(6), {"Lower limits": rule})
    """

    catch: PerStock = _tonnes((75_000.0, 220_000.0, 120_000.0), "The limit, in tonnes a year", "Catch limit")
    reference: PerStock = _reference((0.8, 0.7, 0.6), "The index below which the limit shrinks")
    change: float = _fraction(
        0.05, 100, "How far the limit may move while the index is low", "Largest change"
    )
    interval: int = interval_control(3)

    def catch_limit(self, index: ArrayLike, last_limit: ArrayLike) -> Array:
        """Work out the next limit.

        Parameters
        ----------
        index
            The mean of the last two years. Stocks are on the last axis.
        last_limit
            In tonnes a year.

        Returns
        -------
        Tonnes a year.

        Examples
        --------
        >>> mse.PseudoConstantCatch().catch_limit([0.7, 1.0, 0.9], [75e3, 220e3, 120e3])
        """
        level = np.divide(index, self.reference)
        last = np.asarray(last_limit)
        reduced = (level * self.catch).clip(last * (1 - self.change), last * (1 + self.change))
        return np.where(level >= 1, self.catch, reduced)


@dataclass(frozen=True)
class IndexBased(_Empirical):
    """The limit steps up or down when the index leaves a band around a reference value.

    Examples
    --------
    >>> mse.evaluate(mse.atlantic.condition(6), {"Larger steps": mse.IndexBased(step=0.2)})
    """

    reference: PerStock = _reference((0.8, 0.85, 0.75), "The index at the centre of the band")
    maximum: PerStock = _tonnes(
        (80_000.0, 240_000.0, 140_000.0), "The largest limit, in tonnes a year", "Largest catch limit"
    )
    band: PerStock = _fraction(0.05, 1, "α: the band's reach on each side of the reference", "Band")
    step: PerStock = _fraction((0.1, 0.05, 0.15), 1, "β: the change in the limit, as a fraction", "Step")
    interval: int = interval_control(3)

    def catch_limit(self, index: ArrayLike, last_limit: ArrayLike) -> Array:
        """Work out the next limit.

        Parameters
        ----------
        index
            The mean of the last two years. Stocks are on the last axis.
        last_limit
            In tonnes a year.

        Returns
        -------
        Tonnes a year.

        Examples
        --------
        >>> mse.IndexBased().catch_limit([0.7, 0.85, 0.9], [75e3, 220e3, 120e3])
        """
        gap = np.divide(index, self.reference) - 1
        in_band = np.abs(gap) <= np.add(self.band, 1e-12)  # its edges included
        direction = np.where(in_band, 0, np.sign(gap))
        return np.minimum((1 + direction * self.step) * np.asarray(last_limit), self.maximum)
