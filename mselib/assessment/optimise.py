"""Two small optimisers.

SciPy's take one problem at a time, cost more a step than these models do, and cannot step back from a point
where a model has no value. A bootstrap or a closed loop needs thousands of fits, so all three matter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mselib.checks import Array

Objective = Callable[[Array], tuple[float, Array]]  # the value (infinite if there is none) and its gradient

_LONGEST_STEP = 1.0  # parameters are logarithms, so this is a factor of e


class Minimum(NamedTuple):
    values: Array
    objective: float
    converged: bool
    covariance: Array  # an approximate inverse Hessian, from which a similar problem can start


def least_squares(
    residuals: Callable[[Array, np.ndarray], Array], start: Array, low: Array, high: Array, free: np.ndarray
) -> tuple[Array, Array, np.ndarray]:
    """Levenberg-Marquardt within bounds, on many problems at once. No problem affects another.

    `start` is (problem, parameter), and `residuals(values, problems)` gives a row for each row of values.
    Returns the values, their sums of squares, and whether each problem converged.
    """
    size, delta = int(free.sum()), 1e-6
    nudges = np.vstack([np.zeros(len(free)), delta * np.eye(len(free))[free]])

    def linearised(values: Array, problems: np.ndarray) -> tuple[Array, Array, Array]:
        nudged = (values[:, None] + nudges).reshape(-1, len(free))
        rows = residuals(nudged, problems.repeat(size + 1)).reshape(len(values), size + 1, -1)
        rows[:, 1:] = (rows[:, 1:] - rows[:, :1]) / delta
        products = np.einsum("pio,pjo->pij", rows, rows)
        return products[:, 0, 0], products[:, 1:, 0], products[:, 1:, 1:]

    values, active = start.copy(), np.arange(len(start))
    squares, gradient, curvature = linearised(values, active)
    damping = np.full(len(start), 1e-3)
    for _ in range(300):
        here, slope = values[active][:, free], gradient[active]
        moving = ~((here <= low[free]) & (slope > 0) | (here >= high[free]) & (slope < 0))
        system = curvature[active] * moving[:, None] * moving[..., None]
        system += damping[active, None, None] * np.eye(size)
        step = -np.linalg.solve(system, (slope * moving)[..., None])[..., 0]
        going = -(step * slope).sum(axis=1) > 1e-9 * squares[active] + 1e-20
        active, step = active[going], step[going]
        if not len(active):
            break
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trial = values[active]
        trial[:, free] = (trial[:, free] + step).clip(low[free], high[free])
        tried = linearised(trial, active)
        better = tried[0] < squares[active]
        for kept, new in zip((values, squares, gradient, curvature), (trial, *tried), strict=True):
            kept[active[better]] = new[better]
        damping[active] = np.maximum(damping[active] * np.where(better, 0.3, 6), 1e-9)
    converged = np.isfinite(squares)
    converged[active] = False
    return values, squares, converged


def minimise(
    objective: Objective,
    start: Array,
    covariance: Array | None = None,
    steps: int = 1000,
    hopeless: Callable[[], bool] = lambda: False,
    tolerance: float = 1e-8,
) -> Minimum:
    """BFGS with backtracking. It starts from `covariance`, or else from the curvature at `start`.

    `hopeless` is asked after each step, and can end the search. `tolerance` is the square of the
    distance from the minimum, in standard errors, that is near enough.
    """
    values, (value, gradient) = start, objective(start)
    if not np.isfinite(value):
        return Minimum(values, np.inf, False, np.eye(len(start)))
    fresh = covariance is None
    if covariance is None:
        covariance = inverse(hessian(objective, values), floor=1)[0]
    for _ in range(steps):
        step = -covariance @ gradient
        expected = -step @ gradient  # twice the fall that is left, if the curvature is right
        if expected < tolerance and np.abs(gradient).max(initial=0) < 100 * tolerance**0.5:
            return Minimum(values, value, True, covariance)
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        for _ in range(12):
            new_value, new_gradient = objective(values + step)
            if new_value < value + 1e-4 * (step @ gradient):
                break
            step *= 0.3
        else:
            if fresh:
                return Minimum(values, value, bool(expected < max(1e-4, tolerance)), covariance)
            covariance, fresh = inverse(hessian(objective, values), floor=1e-2)[0], True
            continue
        if hopeless():
            break
        change = new_gradient - gradient
        if (bend := step @ change) > 0:
            moved = covariance @ change
            half = step[:, None] * (((bend + change @ moved) / (2 * bend) * step - moved) / bend)
            covariance = covariance + half + half.T
        values, value, gradient, fresh = values + step, new_value, new_gradient, False
    return Minimum(values, value, False, covariance)


def hessian(objective: Objective, values: Array, delta: float = 1e-5) -> Array:
    """Second derivatives, by differences of the exact gradient."""
    gradient = objective(values)[1]
    rows = np.array([objective(values + nudge)[1] - gradient for nudge in delta * np.eye(len(values))])
    return (rows + rows.T).reshape(len(values), len(values)) / (2 * delta)


def inverse(curvature: Array, floor: float = 1e-4) -> tuple[Array, bool]:
    """The inverse of a symmetric matrix, and whether every eigenvalue was above `floor`.

    Directions that are flat or bend the wrong way get a large positive variance, never a small one.
    """
    bends, directions = np.linalg.eigh(np.nan_to_num(curvature, posinf=0, neginf=0))
    return (directions / np.maximum(np.abs(bends), floor)) @ directions.T, bool((bends > floor).all())
