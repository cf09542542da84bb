"""The four feedback rules of Bentley and Adam (2016), section 2.8.

The paper's rates are quarterly and ours are yearly: multiply the paper's by four.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array
from mselib.controls import control
from mselib.loop.observations import Observations
from mselib.loop.rule import PerStock, interval_control, lag_control, precision_control
from mselib.loop.terms import CatchLimit, Effort, FishingMortality
from mselib.procedures import settings
from mselib.procedures.worked import LIMIT, WorkedRule, held_near, ramp


@dataclass(frozen=True)
class BRule(WorkedRule):
    """Fishing mortality follows the estimated stock status: a hockey stick.

    Examples
    --------
    >>> mse.evaluate(mse.skipjack.condition(10), {"Mine": mse.BRule(target=0.6)}).means()
    """

    target: float = control(
        1.0,
        0,
        20,
        "Fishing mortality above the threshold",
        label="Target F",
        unit="a year",
        slider=(0.1, 3, 0.05),
    )
    threshold: float = settings.threshold(0.4)
    limit: float = settings.closure(0.05)
    interval: int = interval_control(2)
    precision: float | None = precision_control(0.2)

    _in_order = ("limit", "threshold")

    def response(self, status: ArrayLike) -> Array:
        """The hockey stick.

        Parameters
        ----------
        status
            Estimated spawners, as a fraction of the unfished.

        Returns
        -------
        The fishing mortality advised, a year.

        Examples
        --------
        >>> mse.BRule().response([0.05, 0.2, 0.6])
        """
        return self.target * ramp(status, self.limit, self.threshold)

    def steps(self, seen: Observations) -> dict[str, ArrayLike]:
        return {
            "Status: spawners over unfished": seen.status,
            "Fishing mortality (a year)": self.response(seen.status),
        }

    def __call__(self, seen: Observations) -> FishingMortality:
        return FishingMortality(self.response(seen.status))


@dataclass(frozen=True)
class FRange(WorkedRule):
    """Effort changes only when the estimated exploitation rate leaves a range.

    Examples
    --------
    >>> mse.evaluate(mse.skipjack.condition(10), {"Mine": mse.FRange(target=0.4, buffer=0.08)}).means()
    """

    target: float = control(
        1.0,
        0.001,
        4,
        "The centre of the range: four quarterly rates added up",
        label="Target rate",
        unit="a year",
        slider=(0.1, 1.5, 0.05),
    )
    buffer: float = control(
        0.2,
        0,
        4,
        "Within this distance of the target, effort is left alone",
        label="Buffer",
        unit="a year",
        slider=(0, 0.4, 0.02),
    )
    change: float = settings.change(0.4, "Effort is multiplied or divided by at most 1 plus this")
    interval: int = interval_control(2)
    precision: float | None = precision_control(0.2)

    def response(self, rate: ArrayLike) -> Array:
        """The correction to effort.

        Parameters
        ----------
        rate
            Estimated exploitation rates: four quarterly rates added up.

        Returns
        -------
        What effort is multiplied by.

        Examples
        --------
        >>> mse.FRange().response([0.5, 1.1, 1.3])
        """
        rate = np.asarray(rate)
        correction = (self.target / np.maximum(rate, 1e-12)).clip(1 / (1 + self.change), 1 + self.change)
        return np.where(np.abs(rate - self.target) > self.buffer, correction, 1.0)

    def steps(self, seen: Observations) -> dict[str, ArrayLike]:
        return {
            "Exploitation rate (a year)": seen.exploitation_rate,
            "Multiplier of effort": self.response(seen.exploitation_rate),
            "Last effort": seen.last_effort,
        }

    def __call__(self, seen: Observations) -> Effort:
        return Effort(seen.last_effort * self.response(seen.exploitation_rate))


@dataclass(frozen=True)
class IRate(WorkedRule):
    """The catch limit follows a smoothed abundance index, whose historical level is 1.

    Examples
    --------
    >>> mse.evaluate(mse.skipjack.condition(10), {"Mine": mse.IRate(multiplier=1.2)}).means()
    """

    multiplier: float = control(
        1.0,
        0,
        100,
        "The harvest rate, as a multiple of the historical one",
        label="Harvest rate",
        unit="% of historical",
        slider=(0.3, 2, 0.05),
    )
    threshold: float = control(
        0.6,
        0,
        10,
        "The index below which the harvest rate is reduced",
        label="Threshold",
        unit="index",
        slider=(0.3, 1.2, 0.05),
    )
    limit: float = control(
        0.1,
        0,
        10,
        "The index at which the harvest rate reaches zero",
        label="Closure level",
        unit="index",
        slider=(0, 0.3, 0.05),
    )
    responsiveness: float = control(
        0.5,
        0.01,
        1,
        "The weight of the newest index in the smoothed one. 1 is no smoothing",
        label="Responsiveness",
        slider=(0.1, 1, 0.05),
    )
    change: float = settings.change(0.4, "The catch limit is multiplied or divided by at most 1 plus this")
    maximum: PerStock = settings.maximum(600_000.0)
    catch_per_index: PerStock = control(
        424_930.0,
        0,
        1e12,
        "Historical catch at index 1, in tonnes a year",
        label="Catch at an index of 1",
        unit="kt",
        slider=(100_000, 900_000, 5_000),
    )

    _in_order = ("limit", "threshold")

    def smooth(self, index: Array, before: ArrayLike = np.nan) -> Array:
        """The exponential moving average of an index, skipping gaps.

        Parameters
        ----------
        index
            (replicate, year), in which NaN is a gap.
        before
            The average before the first of these years, if there is one.

        Returns
        -------
        The average after the last year, for each replicate.

        Examples
        --------
        >>> import numpy as np
        >>> mse.IRate().smooth(np.array([[1.0, 0.8, 0.6]]))
        """
        smoothed = np.asarray(before)
        for value in index.swapaxes(0, 1):
            updated = smoothed + self.responsiveness * (value - smoothed)
            smoothed = np.where(np.isnan(updated), np.fmax(smoothed, value), updated)
        return smoothed

    def response(self, smoothed: ArrayLike) -> Array:
        """The catch limit that the rule aims for, before its change is held.

        Parameters
        ----------
        smoothed
            The smoothed index.

        Returns
        -------
        Tonnes a year.

        Examples
        --------
        >>> mse.IRate().response([0.3, 1.0])
        """
        rate = self.multiplier * np.asarray(self.catch_per_index) * ramp(smoothed, self.limit, self.threshold)
        return np.minimum(rate * smoothed, self.maximum)

    def steps(self, seen: Observations) -> dict[str, ArrayLike]:
        smoothed = self.smooth(seen.index)
        return {
            "Smoothed index": smoothed,
            "Share of the full harvest rate": ramp(smoothed, self.limit, self.threshold),
            "Wanted catch limit (t)": self.response(smoothed),
            "Last catch limit (t)": seen.last_limit,
        }

    def __call__(self, seen: Observations) -> CatchLimit:
        self._check_stocks(seen)
        # Only the years since the last decision are new; the rest is in the remembered average.
        years_seen, smoothed = seen.memory.get("smoothed", (0, np.nan))
        smoothed = self.smooth(seen.index[:, years_seen:], smoothed)
        seen.memory["smoothed"] = len(seen.years), smoothed
        step = 1 + self.change
        return CatchLimit(self.response(smoothed).clip(seen.last_limit / step, seen.last_limit * step))


@dataclass(frozen=True)
class Mald2016(WorkedRule):
    """The harvest control rule of IOTC Resolution 16/02.

    Its Imax, safety level, Cmax and Dmax are `intensity`, `safety`, `maximum` and `change`.

    Examples
    --------
    >>> mse.evaluate(mse.skipjack.condition(10), {"Mine": mse.Mald2016(intensity=0.7)}).means()
    """

    intensity: float = control(
        1.0,
        0,
        10,
        "Fishing intensity at or above the threshold. In full, it aims for 40% of unfished",
        label="Fishing intensity",
        unit="%",
        slider=(0.2, 2, 0.05),
    )
    threshold: float = settings.threshold(0.4)
    safety: float = settings.closure(0.1)
    maximum: PerStock = settings.maximum(900_000.0)
    change: float = settings.change(0.3)
    gradual_closure: bool = control(
        False,
        help="The largest change holds at a closure too, as in the paper's run",
        label="Close gradually",
    )
    interval: int = interval_control(3)
    lag: int = lag_control(2)
    precision: float | None = precision_control(0.1)

    _in_order = ("safety", "threshold")

    def response(self, status: ArrayLike) -> Array:
        """The hockey stick.

        Parameters
        ----------
        status
            Estimated spawners, as a fraction of the unfished.

        Returns
        -------
        Fishing intensity: a multiple of the target rate.

        Examples
        --------
        >>> mse.Mald2016().response([0.1, 0.25, 0.5])
        """
        return self.intensity * ramp(status, self.safety, self.threshold)

    def catch_limit(
        self, spawners: ArrayLike, spawners_unfished: ArrayLike, target_rate: ArrayLike, last_limit: ArrayLike
    ) -> Array:
        """The catch limit that follows from an assessment.

        Parameters
        ----------
        spawners, spawners_unfished
            Its estimates, in tonnes.
        target_rate
            Its estimate of the yearly catch for each tonne of spawners, at 40% of unfished.
        last_limit
            The catch limit that is replaced, in tonnes a year.

        Returns
        -------
        Tonnes a year.

        Examples
        --------
        >>> mse.Mald2016().catch_limit(800_000, 2_000_000, 0.6, 425_000)
        """
        status = np.divide(spawners, spawners_unfished)
        wanted = np.minimum(self.response(status) * np.multiply(target_rate, spawners), self.maximum)
        held = held_near(wanted, last_limit, self.change)
        return held if self.gradual_closure else np.where(status <= self.safety, 0.0, held)

    def steps(self, seen: Observations) -> dict[str, ArrayLike]:
        status = seen.spawners / seen.spawners_unfished
        intensity = self.response(status)
        return {
            "Status: spawners over unfished": status,
            "Fishing intensity": intensity,
            "Intensity × target rate × spawners (t)": intensity * seen.target_rate * seen.spawners,
            "Last catch limit (t)": seen.last_limit,
            LIMIT: self.catch_limit(seen.spawners, seen.spawners_unfished, seen.target_rate, seen.last_limit),
        }
