"""What passes between a rule, the loop and an operating model: advice, data and reference points.

Shapes: `each` means (replicate,), or (replicate, stock) where a model has several stocks.
Units: tonnes, tonnes a year, years and fractions. Fishing mortality is annual.
"""

from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import ArrayLike

from mselib.arrays import ratio
from mselib.checks import Array, InputError

RECENT_EFFORT = 100.0


@dataclass(frozen=True)
class Advice:
    """What a procedure returns: one number, or one for each replicate (and stock)."""

    value: ArrayLike


@dataclass(frozen=True)
class CatchLimit(Advice):
    """Advice to catch no more than so much.

    Parameters
    ----------
    value
        Tonnes a year: one number, or one for each replicate (and stock).
    close_if_short
        A year that cannot yield the limit has no fishing.

    Examples
    --------
    >>> def cut_by_a_tenth(seen):
    ...     return mse.CatchLimit(0.9 * seen.last_limit)
    """

    close_if_short: bool = False


@dataclass(frozen=True)
class Effort(Advice):
    """Advice on how hard to fish.

    Parameters
    ----------
    value
        Effort, where 100 is the fishery's recent level: one number, or one for each replicate (and stock).

    Examples
    --------
    >>> def halve_effort(seen):
    ...     return mse.Effort(50)
    """


@dataclass(frozen=True)
class FishingMortality(Advice):
    """Advice on the rate at which fish are caught.

    Parameters
    ----------
    value
        Instantaneous fishing mortality, a year: one number, or one for each replicate (and stock).

    Examples
    --------
    >>> def follow_the_status(seen):
    ...     return mse.FishingMortality(0.5 * seen.status)
    """


def kind_of(advice: object, culprit: str) -> type[Advice]:
    """Which of the three kinds a rule has returned. A message starts with the `culprit`."""
    for kind in (CatchLimit, Effort, FishingMortality):
        if isinstance(advice, kind):
            return kind
    expected = "expected a CatchLimit, an Effort or a FishingMortality"
    raise InputError(f"{culprit} returned a value of type {type(advice).__name__}; {expected}")


class Data(NamedTuple):
    """What a fishery reports for one year. For several years, each array has a leading axis of years.

    Parameters
    ----------
    catch
        Tonnes a year, (replicate[, stock]).
    indices
        Abundance indices, (replicate[, stock], index). The first is the main one, and NaN is a gap.

    Examples
    --------
    >>> import numpy as np
    >>> three_replicates = mse.Data(catch=np.full(3, 900.0), indices=np.ones((3, 1)))
    """

    catch: Array
    indices: Array


class ReferencePoints(NamedTuple):
    """Each replicate's equilibria, all shaped (replicate[, stock]).

    Parameters
    ----------
    spawners_unfished, spawners_msy
        Tonnes of spawners with no fishing, and at the maximum sustainable yield.
    f_msy, msy
        The fishing mortality (a year) that gives that yield, and the yield (tonnes a year).
    spawners_target, f_target
        The fishery's own target, such as MSY or 40% of unfished, which divides the Kobe quadrants.

    Examples
    --------
    >>> import numpy as np
    >>> k, r = np.full(3, 1000.0), np.full(3, 0.4)
    >>> schaefer = mse.ReferencePoints(k, k / 2, r / 2, r * k / 4, k / 2, r / 2)
    """

    spawners_unfished: Array
    spawners_msy: Array
    f_msy: Array
    msy: Array
    spawners_target: Array
    f_target: Array

    def ratios(self, spawners: Array, fishing_mortality: Array) -> dict[str, Array]:
        """Series relative to these points.

        Parameters
        ----------
        spawners, fishing_mortality
            In tonnes and a year, shaped (time, replicate[, stock]).

        Returns
        -------
        `status`, `b_ratio`, `f_ratio`, `b_bmsy` and `f_fmsy`, in the same shape.

        Examples
        --------
        >>> import numpy as np
        >>> points = mse.ReferencePoints(*np.ones((6, 3)))
        >>> points.ratios(np.full((2, 3), 0.4), np.zeros((2, 3)))["status"]
        """
        return {
            "status": ratio(spawners, self.spawners_unfished),
            "b_ratio": ratio(spawners, self.spawners_target),
            "f_ratio": ratio(fishing_mortality, self.f_target),
            "b_bmsy": ratio(spawners, self.spawners_msy),
            "f_fmsy": ratio(fishing_mortality, self.f_msy),
        }
