"""PRODFIT (Fox 1975): catch rate against averaged effort, as if the stock were at equilibrium with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from mselib.assessment.data import EFFORT_FROM_INDEX
from mselib.assessment.estimator import Solution, TooLittleData, shape_control
from mselib.assessment.intervals import TAILS, Spread, delta_method, root
from mselib.assessment.least_squares import LeastSquares
from mselib.checks import Array, whole
from mselib.dynamics.production import MAX_F, Quantities, curve, peak, with_ratios

_LOWEST_STATUS = 1e-3  # B/Bmsy, where effort is beyond what the stock can sustain


@dataclass(frozen=True, eq=False)
class Prodfit(LeastSquares):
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

    @cached_property
    def bounds(self) -> Array:
        catch, effort = self.data.catch.max(), self.effort.max()
        return np.log([(catch / 100, catch * 20), (effort / 100, effort * 50), (0.1, 10)]).T

    @property
    def _series(self) -> str:
        return next(iter(self.indices))

    @property
    def _index(self) -> Array:
        return self.indices[self._series]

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
    def _averaged(self) -> Array:
        """Effort weighted k, k - 1, ... 1 from each year backwards, over the years that there are."""
        lag = np.subtract.outer(self.data.years, self.data.years)
        weights = (self._classes[:, None] - lag).clip(0) * (lag >= 0)
        return weights @ self.effort / weights.sum(axis=1)

    @cached_property
    def _used(self) -> np.ndarray:
        """The years with an index, and with all k years of effort behind them."""
        return self.seen[0] & (np.arange(len(self._index)) + 1 >= self._classes)

    @property
    def _freedom(self) -> int:
        return int(self._used.sum() - self.free.sum())

    def _predicted(self, rows: Array) -> Array:
        """The index at equilibrium with the averaged effort, (sample, year)."""
        log_msy, log_effort_msy, log_shape = rows.T[:3, :, None]
        e = np.expm1(np.where(np.abs(log_shape) > 1e-9, log_shape, 1e-9))
        room = e * (1 - self._averaged / np.exp(log_effort_msy))
        log_b_bmsy = (np.log1p(room.clip(1e-12 - 1)) / e).clip(np.log(_LOWEST_STATUS))
        return np.exp(log_msy - log_effort_msy + log_b_bmsy)

    def residuals(self, rows: Array, observed: Array) -> Array:
        return ((observed[:, 0] - np.log(self._predicted(rows))) / self.factors)[:, self._used]

    def _log_catchabilities(self, values: Array) -> Array:
        """One estimate of q from each pair of years: how fast the index moves to its equilibrium."""
        msy, effort_msy, shape = np.exp(values[:3])
        e = shape - 1 if abs(shape - 1) > 1e-9 else 1e-9
        # This is the x of dynamics/production.py, which closes on its equilibrium at the rate q × speed.
        x = -np.expm1(-e * np.log(self._index * effort_msy * peak(shape) / msy)) / e
        effort = (self.effort[1:] + self.effort[:-1]) / 2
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
        stock |= {"biomass": self._predicted(rows) / q[:, None], "f": q[:, None] * self.effort}
        return with_ratios(stock | {f"q_{self._series}": q, f"sdi_{self._series}": sd})

    def solve(self, near: Solution | None = None) -> Solution:
        self.require(int(self.free.sum()) + 3)
        if self._freedom < 3:
            raise TooLittleData(
                f"{self.data.name}: the series is too short. Averaging effort over {self._classes.max()} "
                f"year classes leaves {self._used.sum()} years to fit, "
                f"and PRODFIT needs {self.free.sum() + 3}."
            )
        catch, effort = self.data.catch.max(), self.effort.max()
        starts = np.log([(catch * x, effort * x, shape) for x in (0.6, 2) for shape in (1.0, 2.0)])
        found, objective, converged = self.best_from(self.holding(starts), self._used.sum())
        squares = max((self.residuals(found[None], self.observed[None]) ** 2).sum(), 1e-300)
        # Years near equilibrium can give any speed, so the mean is kept to what a year's step can follow.
        log_q = min(self._log_catchabilities(found).mean(), np.log(MAX_F / 2) - found[1])
        values = np.append(found, [log_q, np.log(squares / self._freedom) / 2])
        fitted = {self._series: (np.where(self._used, self._index, np.nan), self._predicted(values[None])[0])}
        quantities = self.describe(values[None])
        return Solution(values, objective, converged, quantities, fitted, self.at_bounds(found))

    def spread(self, solution: Solution, rng: np.random.Generator) -> Spread:
        values, size = solution.values, int(self.free.sum())
        covariance = np.diag([*[0.0] * size, self._log_catchabilities(values).var(), 0.5 / self._freedom])
        covariance[:size, :size], definite = self.covariance(values[:3], self._freedom)
        steps = root(covariance, np.append(self.free, [True, True]))
        return delta_method(self.describe, values, steps, definite, stdtrit(self._freedom, TAILS[1]))
