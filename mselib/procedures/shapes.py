"""The pieces that several rules share."""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array, InputError, listed
from mselib.controls import control
from mselib.loop.observations import Observations
from mselib.loop.rule import PerStock, Rule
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
        if wrong := [name for name, size in sizes.items() if size not in (1, stocks)]:
            raise InputError(
                f"{wrong[0]} has {sizes[wrong[0]]} values, but the fishery has {stocks} stock(s). "
                f"Give one value, or one for each stock, for: {', '.join(wrong)}"
            )


def threshold_control(default: float) -> float:
    help = "The status below which fishing is reduced"
    return control(default, 0, 2, help, label="Threshold", unit="% of unfished", slider=(0.2, 0.9, 0.01))


def closure_control(default: float) -> float:
    help = "The status at or below which fishing stops"
    return control(default, 0, 2, help, label="Closure level", unit="% of unfished", slider=(0, 0.2, 0.01))


def change_control(default: float, help: str = "How far a catch limit may move from the last one") -> float:
    return control(default, 0, 100, help, label="Largest change", unit="%", slider=(0.05, 1, 0.05))


def maximum_control(default: float, lowest: float = 300_000) -> PerStock:
    help, slider = "The largest catch limit, in tonnes a year", (lowest, 1_500_000, 25_000)
    return control(default, 0, 1e12, help, label="Largest catch limit", unit="kt", slider=slider)


def first_year_control(default: int) -> int:
    return control(default, 0, 9999, "Earlier data are left out of the fits", label="First year of data")


def ramp(value: ArrayLike, low: float, high: float) -> Array:
    """0 up to `low`, 1 from `high`, and linear between."""
    return ((np.asarray(value) - low) / max(high - low, 1e-12)).clip(0, 1)


def since(first_year: int, seen: Observations, *series: Array) -> list[Array]:
    """The years from `first_year`, and each of the series over them, with its years on the last axis."""
    if first_year > seen.years[-1]:
        raise InputError(f"The data end in {seen.years[-1]}, before first_year ({first_year})")
    kept = seen.years >= first_year
    return [seen.years[kept], *(np.moveaxis(values[:, kept], 1, -1) for values in series)]


def check_every_catch(years: Array, catch: Array) -> None:
    """Refuse a gap in the catches that a model is to be fitted to."""
    if len(gaps := years[np.isnan(catch)]):
        raise InputError(
            f"There is no catch in {listed(gaps.tolist())}, and the model needs every year's. "
            "Add what is missing, or leave those years out with first_year, or with last_year (--to)."
        )


def held_near(wanted: Array, last: ArrayLike, change: float) -> Array:
    """`wanted`, within a fraction `change` of the last limit."""
    last = np.asarray(last)
    # A closed fishery reopens at the rule's own value: any multiple of no catch is no catch.
    return np.where(last > 0, wanted.clip(last * (1 - change), last * (1 + change)), wanted)
