"""What Laplace's approximation needs of any model: the mode of its hidden states, and the Hessian there.

J is minus the log of the joint density of data and states, and H its Hessian in the states. Integrating the
states out leaves J + log det H / 2 at the states that minimise J.

H is stored as band[i, i - j] for j <= i, and row i starts at column first[i]. Its factor, in H = L D L',
has the same outline, so the work is linear in the number of years. L's diagonal is all 1, and holds 1 / D.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from mselib.checks import Array
from mselib.dynamics import kernel


class Approximation(NamedTuple):
    """A model's objective at one set of parameters."""

    value: float  # infinite if the states have no mode
    gradient: Array  # in the parameters
    states: Array  # at their mode, or as they were if there is none
    factor: Array  # that of H there
    skew: float  # the squared distance from mode to mean, in sds, or 0 if unknown. It should be small


@kernel
def _factorise(band: Array, first: np.ndarray) -> bool:
    """Turn H into its factor. False if it is not positive definite."""
    for i in range(len(first)):
        for j in range(first[i], i):
            gap = np.uint64(i - j)  # unsigned, which spares a check for negative positions
            total = band[i, gap]
            for back in range(np.uint64(1), np.uint64(j - max(first[i], first[j]) + 1)):
                total -= band[i, gap + back] * band[j, back]
            band[i, gap] = total
        diagonal = band[i, 0]
        for j in range(first[i], i):
            gap = np.uint64(i - j)
            diagonal -= band[i, gap] ** 2 * band[j, 0]
            band[i, gap] *= band[j, 0]
        if not 0 < diagonal < math.inf:
            return False
        band[i, 0] = 1 / diagonal
    return True


@kernel
def back_substitute(factor: Array, first: np.ndarray, x: Array) -> None:
    """Solve L' x = x in place. Normal x with the variances 1 / D become draws with covariance H^-1."""
    for i in range(len(x) - 1, -1, -1):
        for j in range(first[i], i):
            x[j] -= factor[i, i - j] * x[i]


@kernel
def solve(factor: Array, first: np.ndarray, right: Array) -> Array:
    """H^-1 times `right`."""
    x = np.empty(len(right))
    for i in range(len(x)):
        total = right[i]
        for j in range(first[i], i):
            total -= factor[i, i - j] * x[j]
        x[i] = total
    for i in range(len(x)):
        x[i] *= factor[i, 0]
    back_substitute(factor, first, x)
    return x


@kernel
def invert(factor: Array, first: np.ndarray) -> Array:
    """The entries of H^-1 within the outline, by Takahashi's recursion. `first` must never fall."""
    covariance = np.empty_like(factor)
    column, product = np.zeros(factor.shape[1]), np.zeros(factor.shape[1])
    last = len(first) - 1
    for j in range(last, -1, -1):
        while first[last] > j:
            last -= 1
        for below in range(np.uint64(1), np.uint64(last - j + 1)):
            i = np.uint64(j) + below
            column[below] = weight = factor[i, below]
            total = covariance[i, 0] * weight
            for other in range(np.uint64(1), below):
                total += covariance[i, below - other] * column[other]
                product[other] += covariance[i, below - other] * weight
            product[below] = total
        covariance[j, 0] = factor[j, 0]
        for gap in range(1, last - j + 1):
            covariance[j + gap, gap] = -product[gap]
            covariance[j, 0] += product[gap] * column[gap]
    return covariance


@njit(inline="always")  # copied into its caller, since numba cannot cache a kernel that takes a function
def integrate(
    joint: Callable[..., float], model: Any, first: np.ndarray, slack: float, x: Array, factor: Array
) -> tuple[float, Array]:
    """Move the states `x` by Newton's method, until the step that is left would gain under `slack`.

    `joint(model, x, bend, slope, band)` returns J, and fills in its gradient and H. With `bend` 0 in place
    of 1, H is Gauss-Newton's, which serves where the exact one is not positive definite.

    Returns J + log det H / 2 (infinity if there is no mode) and that last step. Fills in H's `factor`.
    """
    slope = np.empty(len(x))
    value = joint(model, x, 1.0, slope, factor)
    if not math.isfinite(value):
        return math.inf, slope
    for _ in range(100):
        exact = _factorise(factor, first)
        if not exact:
            joint(model, x, 0.0, slope, factor)
            if not _factorise(factor, first):
                break
        step = solve(factor, first, slope)
        fall, longest = 0.0, 1.0
        for i in range(len(x)):
            fall += slope[i] * step[i]
            longest = max(longest, abs(step[i]))
        if exact and fall < slack:
            for i in range(len(x)):
                value -= math.log(factor[i, 0]) / 2
            return value - fall / 2, step
        if not exact and fall < 1e-15:  # a saddle
            break
        before, taken, length = value, 0.0, 1 / longest
        for _ in range(12):
            for i in range(len(x)):
                x[i] -= (length - taken) * step[i]
            value = joint(model, x, 1.0, slope, factor)
            if value < before + 1e-9:
                break
            taken, length = length, length / 2
        else:
            break
    return math.inf, slope
