"""The estimator of IOTC's bigeye procedure (Resolution 22/03), with its fixed priors."""

from typing import NamedTuple

import numpy as np

from mselib.assessment.optimise import hessian, inverse, minimise
from mselib.checks import Array
from mselib.dynamics.state_space import laplace

_PRIOR_WEIGHTS = np.array([0.25**-2, 0, 0.2**-2])  # 1 / variance, of log MSY and of the log process sd
_K_REACH = np.log(8) / 2  # K's prior is nearly flat this far on each side of its centre, and steep beyond
_FIRST_COVARIANCE = np.diag([0.02, 0.1, 0.02])  # only sizes the search's first steps


class Estimates(NamedTuple):
    """What the procedure takes from a fit. Weights are in the unit of the catch."""

    msy: float
    k: float
    process_sd: float
    biomass: float  # at the start of the last year
    biomass_sd: float  # of its logarithm
    misfit: float  # the sd of the log index about the fitted biomass


FAILED = Estimates(*[np.nan] * len(Estimates._fields))


def estimate(catch: Array, index: Array) -> Estimates:
    """Fit yearly catches, not all 0, and one index in which NaN is a gap. `FAILED` if there is no optimum."""
    guess = 0.8 * np.sort(catch)[-5:].mean()
    centre = np.log([guess, 5 * np.sqrt(8) * guess, 0.15])
    start = np.log([guess, 20 * guess, 0.15])
    data = np.array(catch, dtype=float), np.log(index)
    states, following, own_variance = np.full(len(catch), start[1]), np.zeros(3), np.inf

    def objective(theta: Array) -> tuple[float, Array]:
        nonlocal states, own_variance
        moved, gradient, gap = states.copy(), np.zeros(3), theta - centre
        value, own_variance = laplace(theta, *data, moved, gradient, following)
        if value < np.inf:
            states = moved
        gradient += _PRIOR_WEIGHTS * gap
        gradient[1] += 6 * gap[1] ** 5 / _K_REACH**6
        return value + _PRIOR_WEIGHTS @ gap**2 / 2 + (gap[1] / _K_REACH) ** 6, gradient

    found = minimise(objective, start, _FIRST_COVARIANCE, steps=100)
    if not found.converged:
        return FAILED
    covariance, definite = inverse(hessian(objective, found.values, delta=1e-4))
    objective(found.values)  # puts the states back at the optimum
    msy, k, process_sd = np.exp(found.values)
    if not definite or msy >= k:
        return FAILED
    biomass_sd = float(np.sqrt(own_variance + following @ covariance @ following))
    return Estimates(msy, k, process_sd, np.exp(states[-1]), biomass_sd, np.nanstd(np.log(index) - states))
