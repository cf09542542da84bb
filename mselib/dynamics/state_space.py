"""The state-space Pella-Tomlinson model of IOTC's bigeye procedure, by Laplace's approximation.

The parameters theta are the logarithms of MSY, K and the process sd. The states x are each year's log
biomass, and then log q. The procedure works q out from the biomasses, which changes the objective only by
a constant.
"""

import math
from typing import NamedTuple

import numpy as np

from mselib.checks import Array
from mselib.dynamics import kernel
from mselib.dynamics.laplace import Approximation, integrate

MSY, K, PROCESS_SD = range(3)

_P = -0.16  # the curve's shape, less 1
_GROWTH = (1 + _P) / _P * (1 + _P) ** (1 / _P)
_INDEX_WEIGHT, _START_WEIGHT = 0.15**-2, 0.05**-2  # 1 / variance, of the log index and of log(B[1] / K)
_NUDGE = 1e-4


class Inputs(NamedTuple):
    catch: Array
    log_index: Array  # NaN is a gap
    msy_guess: float  # on which the priors of MSY and K are centred
    first: np.ndarray  # the Hessian's outline: a year is tied to the one before, and q to them all


@kernel
def _joint(model: tuple[Array, Inputs], x: Array, bend: float, slope: Array, band: Array) -> float:
    theta, inputs = model
    rate = _GROWTH * math.exp(theta[MSY] - theta[K])
    weight = math.exp(-2 * theta[PROCESS_SD])
    q = len(x) - 1
    slope[0] = _START_WEIGHT * (x[0] - theta[K])
    band[0, 0] = _START_WEIGHT
    squares = slope[0] * (x[0] - theta[K])
    for year in range(q - 1):
        biomass = math.exp(x[year])
        crowding = math.exp(_P * (x[year] - theta[K]))
        expected = biomass * (1 + rate * (1 - crowding)) - inputs.catch[year]
        if not expected > 0:
            return math.inf
        rise = biomass * (1 + rate * (1 - (1 + _P) * crowding)) / expected  # derivatives of log(expected)
        curve = biomass * (1 + rate * (1 - (1 + _P) ** 2 * crowding)) / expected - rise**2
        residual = x[year + 1] - math.log(expected)
        squares += weight * residual**2
        slope[year] -= weight * residual * rise
        slope[year + 1] = weight * residual
        band[year, 0] += weight * (rise**2 - bend * residual * curve)
        band[year + 1, 0], band[year + 1, 1] = weight, -weight * rise
    slope[q] = band[q] = 0.0
    for year in range(q):
        if not math.isnan(inputs.log_index[year]):
            residual = x[q] + x[year] - inputs.log_index[year]
            squares += _INDEX_WEIGHT * residual**2
            for state in (year, q):
                slope[state] += _INDEX_WEIGHT * residual
                band[state, 0] += _INDEX_WEIGHT
            band[q, q - year] = _INDEX_WEIGHT
    return squares / 2 + (q - 1) * theta[PROCESS_SD]


@kernel
def _objective(inputs: Inputs, theta: Array, x: Array, factor: Array) -> float:
    """Minus the log posterior of theta. K's prior is nearly flat from 5 to 40 times the guess at MSY."""
    priors = ((theta[MSY] - math.log(inputs.msy_guess)) / 0.25) ** 2 / 2
    priors += ((theta[PROCESS_SD] - math.log(0.15)) / 0.2) ** 2 / 2
    priors += (2 * (theta[K] - math.log(5 * inputs.msy_guess)) / math.log(8) - 1) ** 6
    return priors + integrate(_joint, (theta, inputs), inputs.first, 1e-18, x, factor)[0]


@kernel
def laplace(inputs: Inputs, theta: Array, states: Array) -> Approximation:
    """The objective, and its gradient by central differences. The search for the mode starts at `states`."""
    x, gradient = states.copy(), np.zeros(len(theta))
    factor, scratch = np.empty((len(x), len(x))), np.empty((len(x), len(x)))
    value = _objective(inputs, theta, x, factor)
    if math.isfinite(value):
        for i in range(len(theta)):
            nudged, moved = theta.copy(), x.copy()
            nudged[i] = theta[i] + _NUDGE
            above = _objective(inputs, nudged, moved, scratch)
            nudged[i] = theta[i] - _NUDGE
            gradient[i] = (above - _objective(inputs, nudged, 2 * x - moved, scratch)) / (2 * _NUDGE)
    if not math.isfinite(value + gradient.sum()):
        return Approximation(math.inf, gradient, states, factor, 0.0)
    return Approximation(value, gradient, x, factor, 0.0)
