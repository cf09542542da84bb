"""Rules that show their working, and the steps that several of them share."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array, InputError, counted, listed
from mselib.loop.observations import Observations
from mselib.loop.rule import Rule
from mselib.loop.terms import Advice, CatchLimit

LIMIT = "Catch limit (t)"  # the label of a rule's last step


@dataclass(frozen=True, kw_only=True)
class WorkedRule(Rule):
    """A rule that can show its working to `advise`. By default, its advice is its step called `LIMIT`."""

    any_index_scale = False  # whether its advice stays the same when an index is multiplied by a constant
    _in_order: ClassVar[tuple[str, ...]] = ()  # settings, of which none may exceed the next

    def __post_init__(self) -> None:
        super().__post_init__()
        for lower, upper in pairwise(self._in_order):
            low, high = getattr(self, lower), getattr(self, upper)
            if low > high:
                name = type(self).__name__
                raise InputError(f"{name} {lower} ({low:g}) must not exceed its {upper} ({high:g})")

    def __call__(self, seen: Observations) -> Advice:
        self._check_stocks(seen)
        return CatchLimit(self.steps(seen)[LIMIT])

    def steps(self, seen: Observations) -> dict[str, ArrayLike]:
        """The steps of the rule's sum. A rule of your own may have this method too.

        Parameters
        ----------
        seen
            The observations of one decision.

        Returns
        -------
        Each step's values, one for each replicate, under a label that gives their unit.

        Examples
        --------
        >>> mse.BRule().steps(mse.Observations(status=0.3))
        """
        return {}

    def _cautions(self, seen: Observations) -> list[str]:
        """Notes on one real fishery's data, or an `InputError` that says why they give no advice."""
        return []

    def _check_stocks(self, seen: Observations) -> None:
        """Refuse settings whose number of values does not suit the fishery, and name them all."""
        stocks = max(1, len(seen.stocks))
        sizes = {name: len(value) for name, value in vars(self).items() if isinstance(value, tuple)}
        wrong = [name for name, size in sizes.items() if size not in (1, stocks)]
        if wrong:
            raise InputError(
                f"{wrong[0]} has {sizes[wrong[0]]} values, but the fishery has {counted(stocks, 'stock')}. "
                f"Give one value, or one for each stock, for: {', '.join(wrong)}"
            )


def ramp(value: ArrayLike, low: float, high: float) -> Array:
    """0 up to `low`, 1 from `high`, and linear between."""
    return ((np.asarray(value) - low) / max(high - low, 1e-12)).clip(0, 1)


def records(seen: Observations, index: Array, first_year: int) -> Iterator[tuple[Any, Array, Array, Array]]:
    """Each replicate and stock's place in an estimate, and its years, catch and `index` from `first_year`."""
    if first_year > seen.years[-1]:
        raise InputError(f"The data end in {seen.years[-1]}, before first_year ({first_year})")
    kept = seen.years >= first_year
    catch, index = (np.moveaxis(series[:, kept], 1, -1) for series in (seen.catch, index))
    for place in np.ndindex(catch.shape[:-1]):
        yield place, seen.years[kept], catch[place], index[place]


def check_every_catch(years: Array, catch: Array) -> None:
    """Refuse a gap in the catches that a model is to be fitted to."""
    gaps = years[np.isnan(catch)].tolist()
    if gaps:
        raise InputError(
            f"There is no catch in {listed(gaps)}, and the model needs every year's. "
            "Add what is missing, or leave those years out with first_year, or with last_year (--to)."
        )


def held_near(wanted: Array, last: ArrayLike, change: float) -> Array:
    """`wanted`, within a fraction `change` of the last limit."""
    last = np.asarray(last)
    # A closed fishery reopens at the rule's own value: any multiple of no catch is no catch.
    return np.where(last > 0, wanted.clip(last * (1 - change), last * (1 + change)), wanted)
