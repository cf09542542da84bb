"""The state-space Pella-Tomlinson model of IOTC's bigeye procedure, by Laplace's approximation.

The parameters theta are the logarithms of MSY, K and the process sd. The states x are each year's log
biomass, and f is minus the log of their joint density with the index. Catchability is worked out from the
states, so the Hessian H of f in x is a tridiagonal matrix T less a term of rank one.
"""

import math

import numpy as np

from mselib.checks import Array
from mselib.dynamics import kernel

_P = -0.16  # the curve's shape, less 1
_GROWTH = (1 + _P) / _P * (1 + _P) ** (1 / _P)
_INDEX_WEIGHT, _START_WEIGHT = 0.15**-2, 0.05**-2  # 1 / variance, of the log index and of log(B[1] / K)
_NUDGE = 1e-4


@kernel
def _joint(theta: Array, catch: Array, index: Array, x: Array, bend: float, slope: Array, t: Array) -> float:
    """f, with its gradient in `slope`, and T's diagonal and the entries left of it in `t`.

    `index` holds logarithms, and NaN is a gap. With `bend` 0, T is Gauss-Newton's.
    """
    a, weight = _GROWTH * math.exp(theta[0] - theta[1]), math.exp(-2 * theta[2])
    slope[0], t[0, 0], t[0, 1] = _START_WEIGHT * (x[0] - theta[1]), _START_WEIGHT, 0.0
    squares = slope[0] * (x[0] - theta[1])
    for year in range(len(x) - 1):
        biomass, crowding = math.exp(x[year]), math.exp(_P * (x[year] - theta[1]))
        expected = biomass * (1 + a * (1 - crowding)) - catch[year]
        if not expected > 0:
            return math.inf
        rise = biomass * (1 + a * (1 - (1 + _P) * crowding)) / expected  # derivatives of log(expected)
        curve = biomass * (1 + a * (1 - (1 + _P) ** 2 * crowding)) / expected - rise**2
        residual = x[year + 1] - math.log(expected)
        squares += weight * residual**2
        slope[year] -= weight * residual * rise
        t[year, 0] += weight * (rise**2 - bend * residual * curve)
        slope[year + 1], t[year + 1, 0], t[year + 1, 1] = weight * residual, weight, -weight * rise
    total = count = 0.0
    for year in range(len(x)):
        if not math.isnan(index[year]):
            total, count = total + index[year] - x[year], count + 1
    log_q = total / count
    for year in range(len(x)):
        if not math.isnan(index[year]):
            residual = index[year] - log_q - x[year]
            squares += _INDEX_WEIGHT * residual**2
            slope[year] -= _INDEX_WEIGHT * residual
            t[year, 0] += _INDEX_WEIGHT
    return squares / 2 + (len(x) - 1) * theta[2]


@kernel
def _solve(t: Array, index: Array, right: Array, out: Array) -> float:
    """Put H^-1 `right` in `out`, and return log det H, or infinity if H is not positive definite.

    H is T - share × seen seen', where `seen` is 1 in the years with an index: Sherman and Morrison's case.
    """
    pivots, spread = np.empty(len(t)), np.empty(len(t))  # spread is T^-1 seen
    log_det = count = 0.0
    for i in range(len(t)):
        pivots[i], out[i], spread[i] = t[i, 0], right[i], not math.isnan(index[i])
        count += spread[i]
        if i:
            factor = t[i, 1] / pivots[i - 1]
            pivots[i] -= factor * t[i, 1]
            out[i] -= factor * out[i - 1]
            spread[i] -= factor * spread[i - 1]
        if not pivots[i] > 0:
            return math.inf
        log_det += math.log(pivots[i])
    share, left, along = _INDEX_WEIGHT / count, 1.0, 0.0
    for i in range(len(t) - 1, -1, -1):
        if i < len(t) - 1:
            out[i] -= t[i + 1, 1] * out[i + 1]
            spread[i] -= t[i + 1, 1] * spread[i + 1]
        out[i] /= pivots[i]
        spread[i] /= pivots[i]
        if not math.isnan(index[i]):
            left, along = left - share * spread[i], along + share * out[i]
    for i in range(len(t)):
        out[i] += spread[i] * along / left
    return log_det + math.log(left) if left > 0 else math.inf


@kernel
def _marginal(theta: Array, catch: Array, index: Array, x: Array, t: Array) -> float:
    """f + log det H / 2 at the states' mode, to which Newton's method moves `x`. Infinity if it has none."""
    slope, step = np.empty(len(x)), np.empty(len(x))
    value = _joint(theta, catch, index, x, 1.0, slope, t)
    for _ in range(100):
        if value == math.inf:
            break
        log_det = _solve(t, index, slope, step)
        if log_det == math.inf:
            _joint(theta, catch, index, x, 0.0, slope, t)
            _solve(t, index, slope, step)
        fall = 0.0
        for i in range(len(x)):
            fall += slope[i] * step[i]
        if fall < 1e-18:
            return value + log_det / 2
        before, taken, length = value, 0.0, 1.0
        for _ in range(20):
            for i in range(len(x)):
                x[i] -= (length - taken) * step[i]
            value = _joint(theta, catch, index, x, 1.0, slope, t)
            if value < before + 1e-9:
                break
            taken, length = length, length / 2
    return math.inf


@kernel
def laplace(theta: Array, catch: Array, index: Array, x: Array, gradient: Array, following: Array) -> Array:
    """The objective without theta's priors (or infinity), and the last state's variance given theta.

    Moves `x` to its mode. Fills in the objective's `gradient`, and in `following` the slopes of the last
    state in theta, both by central differences.
    """
    t, last, column = np.empty((len(x), 2)), np.zeros(len(x)), np.zeros(len(x))
    value = _marginal(theta, catch, index, x, t)
    if value == math.inf:
        return np.full(2, math.inf)
    last[-1] = 1.0
    _solve(t, index, last, column)
    for i in range(len(theta)):
        nudged, up = theta.copy(), x.copy()
        nudged[i] = theta[i] + _NUDGE
        above = _marginal(nudged, catch, index, up, t)
        nudged[i], down = theta[i] - _NUDGE, 2 * x - up
        gradient[i] = (above - _marginal(nudged, catch, index, down, t)) / (2 * _NUDGE)
        following[i] = (up[-1] - down[-1]) / (2 * _NUDGE)
        if not math.isfinite(gradient[i]):
            value = math.inf
    return np.array([value, column[-1]])
