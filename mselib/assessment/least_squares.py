"""What the least-squares methods share: their indices and effort, the search, and the covariance."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from mselib.arrays import Mask
from mselib.assessment.data import combined_index, filled
from mselib.assessment.estimator import Estimator, TooLittleData
from mselib.assessment.optimise import LONGEST_STEP, inverse
from mselib.checks import Array, InputError

_NUDGE = 1e-6


class LeastSquares(Estimator):
    """A method that minimises the squares of the indices' log residuals, with its parameters in bounds."""

    @property
    def by_effort(self) -> bool:
        """Whether effort is taken as known. It is the catch over one index, so several are combined."""
        return True

    @property
    def combines(self) -> bool:
        return self.by_effort and len(self.data.indices) > 1

    @property
    def uses_errors(self) -> bool:
        return not self.combines

    @cached_property
    def indices(self) -> dict[str, Array]:
        try:
            return {"combined": combined_index(self.data)} if self.combines else dict(self.data.indices)
        except InputError as error:
            raise TooLittleData(str(error)) from None

    @cached_property
    def observed(self) -> Array:
        """The indices' logarithms, (index, year), with 0 in the gaps."""
        return np.nan_to_num(np.log(list(self.indices.values())))

    @cached_property
    def factors(self) -> Array:
        return self.error_factors(*self.indices)

    @cached_property
    def effort(self) -> Array:
        return self.data.catch / filled(*self.indices.values())

    @property
    @abstractmethod
    def bounds(self) -> Array:
        """The lowest and highest logarithm of each parameter, (2, parameter)."""

    @abstractmethod
    def residuals(self, rows: Array, observed: Array) -> Array:
        """Weighted residuals for each row of values. `observed` is (row or 1, index, year)."""

    def best_from(self, starts: Array, points: int) -> tuple[Array, float, bool]:
        """The best values found, minus the log likelihood of `points` residuals, and whether it converged."""
        found, squares, converged = self.search(starts, np.tile(self.observed, (len(starts), 1, 1)))
        best = np.argmin(np.nan_to_num(squares, nan=np.inf) * np.where(converged, 1, 1.001))
        variance = max(squares[best], 1e-300) / points
        return found[best], float(points / 2 * (np.log(2 * np.pi * variance) + 1)), bool(converged[best])

    def at_bounds(self, values: Array) -> list[str]:
        low, high = self.bounds
        stuck = np.flatnonzero(self.free & ((values <= low + 1e-6) | (values >= high - 1e-6)))
        return [
            f"The estimate of {self.names[i]} ran to the end of its range ({np.exp(values[i]):.3g}): "
            "the data do not determine it."
            for i in stuck
        ]

    def covariance(self, values: Array, freedom: int) -> tuple[Array, bool]:
        """That of the free parameters, and whether it is positive definite."""
        products = self._products(values[None], self.observed[None])[0]
        unscaled, definite = inverse(products[1:, 1:], floor=1e-8)
        return unscaled * products[0, 0] / freedom, definite

    def _products(self, values: Array, observed: Array) -> Array:
        """For each problem, the inner products of its residuals and their slopes in the free parameters.

        [0, 0] is the sum of squares, [1:, 0] half its gradient, and [1:, 1:] half Gauss-Newton's Hessian.
        """
        nudges = np.vstack([np.zeros(len(self.free)), _NUDGE * np.eye(len(self.free))[self.free]])
        nudged = (values[:, None] + nudges).reshape(-1, len(self.free))
        rows = self.residuals(nudged, observed.repeat(len(nudges), axis=0))
        rows = rows.reshape(len(values), len(nudges), -1)
        rows[:, 1:] = (rows[:, 1:] - rows[:, :1]) / _NUDGE
        return np.einsum("pio,pjo->pij", rows, rows)

    def search(self, starts: Array, observed: Array) -> tuple[Array, Array, Mask]:
        """Levenberg-Marquardt on many independent problems at once, each with its start and its indices.

        Returns the values, their sums of squares, and whether each problem converged.
        """
        free = self.free
        low, high = self.bounds[:, free]
        values, active = starts.copy(), np.arange(len(starts))
        products = self._products(values, observed)
        squares = products[:, 0, 0]  # a view, which follows the products
        damping = np.full(len(starts), 1e-3)
        for _ in range(300):
            here, slope = values[active][:, free], products[active, 1:, 0]
            moving = ~((here <= low) & (slope > 0) | (here >= high) & (slope < 0))
            system = products[active, 1:, 1:] * moving[:, None] * moving[..., None]
            system += damping[active, None, None] * np.eye(len(low))
            step = -np.linalg.solve(system, (slope * moving)[..., None])[..., 0]
            going = -(step * slope).sum(axis=1) > 1e-9 * squares[active] + 1e-20
            active, step = active[going], step[going]
            if not len(active):
                break
            step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP, 1)
            trial = values[active]
            trial[:, free] = (trial[:, free] + step).clip(low, high)
            tried = self._products(trial, observed[active])
            better = tried[:, 0, 0] < squares[active]
            values[active[better]], products[active[better]] = trial[better], tried[better]
            damping[active] = np.maximum(damping[active] * np.where(better, 0.3, 6), 1e-9)
        converged = np.isfinite(squares)
        converged[active] = False
        return values, squares, converged
