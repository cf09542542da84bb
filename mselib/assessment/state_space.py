"""The estimator of IOTC's bigeye procedure (Resolution 22/03), with its fixed priors."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mselib.assessment.optimise import around, inverse, minimise_marginal
from mselib.checks import Array
from mselib.dynamics.laplace import solve
from mselib.dynamics.state_space import Inputs, K, laplace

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
    logs, seen = np.log(index), np.isfinite(index)
    last = len(catch) - 1
    first = np.array([0, *range(last), 0])
    model = partial(laplace, Inputs(np.array(catch, dtype=float), logs, guess, first))
    start, free = np.log([guess, 20 * guess, 0.15]), np.ones(3, bool)
    unfished = np.append(np.full(len(catch), start[K]), logs[seen].mean() - start[K])
    found = minimise_marginal(model, start, free, unfished, covariance=_FIRST_COVARIANCE, steps=100)
    if not found.converged:
        return FAILED
    mode, curvature, following = around(model, found, free)
    covariance, definite = inverse(curvature)
    msy, k, process_sd = np.exp(found.values)
    if not definite or msy >= k:
        return FAILED
    # The last biomass is uncertain even where the parameters are known, and it also follows them.
    variance = solve(mode.factor, first, np.eye(len(first))[last])[last]
    variance += following[:, last] @ covariance @ following[:, last]
    misfit = (logs - found.states[:-1])[seen].std()
    return Estimates(msy, k, process_sd, np.exp(found.states[last]), np.sqrt(variance), misfit)
