"""PRODFIT (Fox 1975): catch rate against averaged effort, as if the stock were at equilibrium with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from mselib.assessment.data import EFFORT_FROM_INDEX, filled
from mselib.assessment.estimator import (
    FLAT_OBJECTIVE,
    LEVEL,
    Estimator,
    Quantities,
    Solution,
    Spread,
    TooLittleData,
    curve,
    delta_method,
    normal_objective,
    root,
    shape_control,
    with_ratios,
)
from mselib.assessment.optimise import inverse, least_squares
from mselib.checks import Array, whole
from mselib.dynamics.production import MAX_F, peak

_LOWEST_STATUS = 1e-3  # B/Bmsy, where effort is beyond what the stock can sustain


@dataclass(frozen=True, eq=False)
class Prodfit(Estimator):
    shape: float | None = shape_control(1.0)
    year_classes: int | Mapping[int, int] = 5  # k, or k by the first year of each period

    @property
    def names(self) -> list[str]:
        return ["msy", "effort_msy", "shape"]

    @property
    def notes(self) -> list[str]:
        return [
            *super().notes,
            "Assumed: the stock is at equilibrium with effort averaged over k year classes, "
            f"k = {self.year_classes}.",
            EFFORT_FROM_INDEX,
            "q, and with it biomass, F, r and K, is rough. MSY and the two ratios do not depend on it.",
        ]

    @property
    def uses_errors(self) -> bool:
        return len(self.data.indices) == 1

    @cached_property
    def _factors(self) -> Array:
        return self.error_factors(self._series)[0]

    @cached_property
    def _index(self) -> Array:
        return self.one_index()

    @cached_property
    def _classes(self) -> np.ndarray:
        periods = self.year_classes if isinstance(self.year_classes, Mapping) else {0: self.year_classes}
        checked = {
            whole("A year in year_classes", year): whole("year_classes", k, 1, 50)
            for year, k in periods.items()
        }
        whole("The number of periods in year_classes", len(checked), 1)
        starts, classes = np.array(sorted(checked.items())).T
        return classes[(np.searchsorted(starts, self.data.years, "right") - 1).clip(0)]

    @cached_property
    def _effort(self) -> Array:
        return self.data.catch / filled(self._index)

    @cached_property
    def _averaged(self) -> Array:
        """Effort weighted k, k - 1, ... 1 from each year backwards, over the years that there are."""
        lag = np.subtract.outer(self.data.years, self.data.years)
        weights = (self._classes[:, None] - lag).clip(0) * (lag >= 0)
        return weights @ self._effort / weights.sum(axis=1)

    @cached_property
    def _used(self) -> np.ndarray:
        """The years with an index, and with all k years of effort behind them."""
        return np.isfinite(self._index) & (np.arange(len(self._index)) + 1 >= self._classes)

    def _status(self, values: Array) -> Array:
        """B/Bmsy at equilibrium with the averaged effort, (sample, year)."""
        e = np.expm1(np.where(np.abs(values[:, 2:3]) > 1e-9, values[:, 2:3], 1e-9))
        room = e * (1 - self._averaged / np.exp(values[:, 1:2]))
        return np.exp((np.log1p(room.clip(1e-12 - 1)) / e).clip(np.log(_LOWEST_STATUS)))

    def _predicted(self, values: Array) -> Array:
        return np.exp(values[:, :1] - values[:, 1:2]) * self._status(values)

    def _residuals(self, values: Array) -> Array:
        return (np.log(self._index / self._predicted(values)) / self._factors)[:, self._used]

    def _log_catchabilities(self, values: Array) -> Array:
        """One estimate of q from each pair of years: how fast the index moves to its equilibrium."""
        msy, effort_msy, shape = np.exp(values[:3])
        e = shape - 1 if abs(shape - 1) > 1e-9 else 1e-9
        # This is the x of dynamics/production.py, which closes on its equilibrium at the rate q × speed.
        x = -np.expm1(-e * np.log(self._index * effort_msy * peak(shape) / msy)) / e
        effort = (self._effort[1:] + self._effort[:-1]) / 2
        speed = shape * effort_msy - e * effort
        with np.errstate(divide="ignore", invalid="ignore"):
            closing = np.abs((x[:-1] * speed + effort) / (x[1:] * speed + effort))
            logs = np.log(np.abs(np.log(closing) / speed))
        # With no two years in a row, Fmsy is 1 / k, the turnover of the fished ages, give or take tenfold.
        vague = np.log(np.array([1 / 3, 3]) / (self._classes[-1] * effort_msy))
        return logs[np.isfinite(logs)] if np.isfinite(logs).sum() > 1 else vague

    def describe(self, rows: Array) -> Quantities:
        """Quantities from rows of the three log parameters, log q and the log sd of the residuals."""
        msy, effort_msy, shape, q, sd = np.exp(rows.T)
        stock = curve(msy, q * effort_msy, shape) | {"effort_msy": effort_msy}
        stock |= {"biomass": self._predicted(rows) / q[:, None], "f": q[:, None] * self._effort}
        return with_ratios(stock | {f"q_{self._series}": q, f"sdi_{self._series}": sd})

    @property
    def _series(self) -> str:
        return "combined" if len(self.data.indices) > 1 else next(iter(self.data.indices))

    @property
    def _freedom(self) -> int:
        return int(self._used.sum() - self.free.sum())

    def solve(self, near: Solution | None = None) -> Solution:
        self.require(int(self.free.sum()) + 3)
        if self._freedom < 3:
            raise TooLittleData(
                f"{self.data.name}: the series is too short. Averaging effort over {self._classes.max()} "
                f"year classes leaves {self._used.sum()} years to fit, "
                f"and PRODFIT needs {self.free.sum() + 3}."
            )
        catch, effort = self.data.catch.max(), self._effort.max()
        low, high = np.log([(catch / 100, catch * 20), (effort / 100, effort * 50), (0.1, 10)]).T
        starts = np.log([(catch * x, effort * x, shape) for x in (0.6, 2) for shape in (1.0, 2.0)])
        found, squares, converged = least_squares(
            lambda values, _: self._residuals(values), self.holding(starts), low, high, self.free
        )
        best = squares.argmin()
        least = max(squares[best], 1e-300)
        # Years near equilibrium can give any speed, so the mean is kept to what a year's step can follow.
        log_q = min(self._log_catchabilities(found[best]).mean(), np.log(MAX_F / 2) - found[best, 1])
        values = np.append(found[best], [log_q, np.log(least / self._freedom) / 2])
        return Solution(
            values,
            normal_objective(least, self._used.sum()),
            bool(converged[best]),
            self.describe(values[None]),
            {self._series: (np.where(self._used, self._index, np.nan), self._predicted(values[None])[0])},
            self.at_bounds(found[best], low, high),
        )

    def spread(self, solution: Solution, rng: np.random.Generator) -> Spread:
        values, size = solution.values, int(self.free.sum())
        nudges = 1e-6 * np.eye(3, 5)[self.free]
        slopes = (self._residuals(values + nudges) - self._residuals(values - nudges)) / 2e-6
        covariance = np.diag([*[0.0] * size, self._log_catchabilities(values).var(), 0.5 / self._freedom])
        unscaled, definite = inverse(slopes @ slopes.T, floor=1e-8)
        covariance[:size, :size] = unscaled * np.exp(2 * values[-1])
        steps = root(covariance, np.append(self.free, [True, True]))
        ends = delta_method(self.describe, values, steps, stdtrit(self._freedom, (1 + LEVEL) / 2))
        return Spread(*ends, steps, () if definite else (FLAT_OBJECTIVE,))
