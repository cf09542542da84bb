"""Rules that hold one thing constant: catch, effort, fishing mortality or escapement."""

from dataclasses import dataclass

import numpy as np

from mselib.controls import control
from mselib.loop.observations import Observations
from mselib.loop.rule import PerStock, Rule
from mselib.loop.terms import RECENT_EFFORT, CatchLimit, Effort, FishingMortality


@dataclass(frozen=True)
class ConstCatch(Rule):
    """The same catch limit every year. The default is Bentley and Adam's, for skipjack.

    Examples
    --------
    >>> mse.evaluate(mse.bigeye.condition(6), {"Fixed": mse.ConstCatch(90_000)})
    """

    catch: PerStock = control(
        429_564.0,
        0,
        1e12,
        "The limit, in tonnes a year",
        label="Catch limit",
        unit="kt",
        slider=(0, 1_200_000, 25_000),
    )
    close_if_short: bool = control(
        False,
        help="Close the fishery in a year when the limit cannot be taken",
        label="Close if the catch limit cannot be taken",
    )

    def __call__(self, seen: Observations) -> CatchLimit:
        return CatchLimit(self.by_stock("catch", seen), self.close_if_short)


@dataclass(frozen=True)
class ConstEffort(Rule):
    """The same fishing effort every year.

    Examples
    --------
    >>> mse.evaluate(mse.bigeye.condition(6), {"A fifth less": mse.ConstEffort(80)})
    """

    effort: PerStock = control(
        RECENT_EFFORT,
        0,
        10_000,
        "Effort, where 100 is the recent level",
        label="Effort",
        unit="100 is recent",
        slider=(0, 300, 5),
    )

    def __call__(self, seen: Observations) -> Effort:
        return Effort(self.by_stock("effort", seen))


@dataclass(frozen=True)
class ConstF(Rule):
    """The same fishing mortality every year (Tong et al.).

    Examples
    --------
    >>> mse.evaluate(mse.bigeye.condition(6), {"F of 0.3": mse.ConstF(0.3)})
    """

    fishing_mortality: PerStock = control(
        0.4, 0, 20, "Fishing mortality, a year", label="Fishing mortality", unit="a year", slider=(0, 3, 0.05)
    )

    def __call__(self, seen: Observations) -> FishingMortality:
        return FishingMortality(self.by_stock("fishing_mortality", seen))


@dataclass(frozen=True)
class ConstEscapement(Rule):
    """Catch a fraction of the estimated spawners above a reserve, and nothing below it (Tong et al.).

    Examples
    --------
    >>> mse.evaluate(mse.bigeye.condition(6), {"Half the surplus": mse.ConstEscapement(0.5)})
    """

    fraction: float = control(
        0.5,
        0,
        10,
        "The share of the spawners above the reserve to catch in a year",
        label="Share caught above the reserve",
        unit="%",
        slider=(0, 1, 0.05),
    )
    reserve: float = control(
        0.5,
        0,
        10,
        "The spawners to leave, as a multiple of those at MSY",
        label="Reserve",
        unit="% of Bmsy",
        slider=(0, 1.5, 0.05),
    )

    def __call__(self, seen: Observations) -> CatchLimit:
        return CatchLimit(self.fraction * np.maximum(0, seen.spawners - self.reserve * seen.spawners_msy))
