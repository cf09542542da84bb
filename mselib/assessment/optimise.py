"""A small optimiser, and its use on models with hidden states.

SciPy's cost more a step than these models do, and cannot step back from a point where a model has no value.
A closed loop needs thousands of fits, so both matter.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mselib.arrays import Mask
from mselib.checks import Array
from mselib.dynamics.laplace import Approximation

Objective = Callable[[Array], tuple[float, Array]]  # the value (infinite if there is none) and its gradient
Laplace = Callable[[Array, Array], Approximation]  # of the parameters, and of states to search from

LONGEST_STEP = 1.0  # parameters are logarithms, so this is a factor of e
_MAX_SKEW = 100.0


class Minimum(NamedTuple):
    values: Array
    objective: float
    converged: bool
    covariance: Array  # an approximate inverse Hessian, from which a similar problem can start
    states: Array = np.empty(0)  # of a model that has hidden ones


def minimise(
    objective: Objective,
    start: Array,
    free: Mask,
    covariance: Array | None = None,
    steps: int = 1000,
    hopeless: Callable[[], bool] = lambda: False,
    tolerance: float = 1e-8,
) -> Minimum:
    """BFGS with backtracking, in the `free` values. It starts from `covariance`, or else from the curvature.

    `hopeless` is asked after each step, and can end the search. `tolerance` is the square of the
    distance from the minimum, in standard errors, that is near enough.
    """
    values = start
    value, gradient = objective(start)
    gradient = gradient[free]
    if not np.isfinite(value):
        return Minimum(values, np.inf, False, np.eye(len(gradient)))
    fresh = covariance is None
    if covariance is None:
        covariance, _ = inverse(hessian(objective, values, free), floor=1)
    for _ in range(steps):
        step = -(covariance @ gradient)
        expected = -(step @ gradient)  # twice the fall that is left, if the curvature is right
        if expected < tolerance and np.abs(gradient).max(initial=0) < 100 * tolerance**0.5:
            return Minimum(values, value, True, covariance)
        step /= max(np.abs(step).max() / LONGEST_STEP, 1)
        for _ in range(12):
            trial = values.copy()
            trial[free] += step
            new_value, new_gradient = objective(trial)
            if new_value < value + 1e-4 * (step @ gradient):
                break
            step *= 0.3
        else:
            if fresh:
                return Minimum(values, value, bool(expected < max(1e-4, tolerance)), covariance)
            covariance, _ = inverse(hessian(objective, values, free), floor=1e-2)
            fresh = True
            continue
        if hopeless():
            break
        new_gradient = new_gradient[free]
        change = new_gradient - gradient
        bend = step @ change
        if bend > 0:
            moved = covariance @ change
            half = step[:, None] * (((bend + change @ moved) / (2 * bend) * step - moved) / bend)
            covariance = covariance + half + half.T
        values, value, gradient = trial, new_value, new_gradient
        fresh = False
    return Minimum(values, value, False, covariance)


def minimise_marginal(
    laplace: Laplace, start: Array, free: Mask, states: Array, wary: bool = True, **search: Any
) -> Minimum:
    """`minimise` a Laplace approximation. Each search for the states starts from the last that were found.

    Where the states are about to have two modes, det H tends to 0 and the objective falls without limit.
    That is a fault of the approximation, not an optimum, and a `wary` search gives up there.
    """
    latest, skew, least_skew = start, np.inf, np.inf

    def objective(values: Array) -> tuple[float, Array]:
        nonlocal latest, skew, states
        found = laplace(values, states)
        latest, skew, states = values, found.skew, found.states
        return found.value, found.gradient

    def broken() -> bool:
        nonlocal least_skew
        least_skew = min(least_skew, skew)
        return wary and skew > max(_MAX_SKEW, 10 * least_skew)

    minimum = minimise(objective, start, free, hopeless=broken, **search)
    if latest is not minimum.values:
        objective(minimum.values)  # puts the states back
    return minimum._replace(states=states)


def around(laplace: Laplace, minimum: Minimum, free: Mask) -> tuple[Approximation, Array, Array]:
    """The approximation at a minimum, its Hessian, and how the states follow each free parameter."""
    delta, found = 1e-4, []

    def objective(values: Array) -> tuple[float, Array]:
        found.append(laplace(values, minimum.states))
        return found[-1].value, found[-1].gradient

    curvature = hessian(objective, minimum.values, free, delta)
    states = np.array([each.states for each in found])
    return found[0], curvature, (states[1:] - states[0]) / delta


def hessian(objective: Objective, values: Array, free: Mask, delta: float = 1e-5) -> Array:
    """Second derivatives in the `free` values, from the gradient there and then after a nudge to each."""
    _, gradient = objective(values)
    rows = np.empty((free.sum(), free.sum()))
    for row, i in enumerate(np.flatnonzero(free)):
        nudged = values.copy()
        nudged[i] += delta
        rows[row] = (objective(nudged)[1] - gradient)[free]
    return (rows + rows.T) / (2 * delta)


def inverse(curvature: Array, floor: float = 1e-4) -> tuple[Array, bool]:
    """The inverse of a symmetric matrix, and whether every eigenvalue was above `floor`.

    Directions that are flat or bend the wrong way get a large positive variance, never a small one.
    """
    bends, directions = np.linalg.eigh(np.nan_to_num(curvature, posinf=0, neginf=0))
    return (directions / np.maximum(np.abs(bends), floor)) @ directions.T, bool((bends > floor).all())
