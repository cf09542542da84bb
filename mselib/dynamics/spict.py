"""SPiCT's Laplace approximation and its exact gradient (Pedersen and Berg 2017).

The states x are Z = log B and U = log F, interleaved along an Euler grid that runs a year beyond the catches.
J and H are as in laplace.py. J has three parts: the steps of the grid, the catches, and the `terms`.

`terms` holds, a row each, every normal density whose residual is linear: index values and priors. The
residual is (a state, if STATE >= 0) + (the columns from MULTIPLES on) @ theta - MEAN, and its sd is SD times
exp(theta[SCALE]) if SCALE >= 0.
"""

import math
from typing import NamedTuple

import numpy as np

from mselib.checks import Array
from mselib.dynamics import kernel
from mselib.dynamics.laplace import Approximation, integrate, invert, solve

# theta holds logarithms, in this order; then each index's q and sdi; and last r, which the kernel adds.
MSY, K, SHAPE, SDB, SDF, SDC = range(6)
R = -1
STATE, MEAN, SD, SCALE, MULTIPLES = range(5)
# The columns of `flows`, which has a row for each step of length h: the residual of Z, h times growth,
# minus the slope of that in Z, h F, and the step's share of its year's catch.
RESIDUAL, GROWTH, DAMPING, FISHING, SHARE = range(5)

_HALF_LOG_TAU = 0.5 * math.log(2 * math.pi)


class Inputs(NamedTuple):
    steps: int  # in a year
    log_catch: Array
    catch_factors: Array  # on sdc, by year
    terms: Array
    first: np.ndarray  # H's outline: a catch ties a year's states together, and a step ties neighbours


class _Model(NamedTuple):
    """The model at one theta."""

    inputs: Inputs
    theta: Array
    e: float  # the shape, less 1
    z_weight: float  # 1 / variance, of a step in Z
    u_weight: float
    catch_weights: Array
    terms: Array  # with theta put into MEAN and SD
    flows: Array  # this and the next are left by `_joint`, for the gradient
    catch_residuals: Array


@kernel
def _add_steps(model: _Model, x: Array, bend: float, slope: Array, band: Array) -> float:
    """Add the steps' part of J's gradient and of H. Returns their weighted sum of squares."""
    e, z_weight, u_weight = model.e, model.z_weight, model.u_weight
    flows, steps = model.flows, model.inputs.steps
    r = math.exp(model.theta[R])
    squares = 0.0
    for i in range(len(flows)):
        z, u = 2 * i, 2 * i + 1
        crowding = math.expm1(e * (x[z] - model.theta[K]))
        flows[i, GROWTH] = growth = -r / (steps * e) * crowding
        flows[i, DAMPING] = damping = r / steps * (1 + crowding)
        flows[i, FISHING] = fishing = math.exp(x[u]) / steps
        flows[i, RESIDUAL] = residual = x[z + 2] - x[z] - growth + fishing + 0.5 / z_weight
        pull, by_z = z_weight * residual, damping - 1
        walk = x[u + 2] - x[u]
        squares += pull * residual + u_weight * walk**2
        slope[z] += pull * by_z
        slope[u] += pull * fishing - u_weight * walk
        slope[z + 2] += pull
        slope[u + 2] += u_weight * walk
        band[z, 0] += z_weight * by_z**2 + bend * pull * e * damping
        band[u, 0] += z_weight * fishing**2 + bend * pull * fishing + u_weight
        band[u, 1] += z_weight * by_z * fishing
        band[z + 2, 0] += z_weight
        band[z + 2, 1] += z_weight * fishing
        band[z + 2, 2] += z_weight * by_z
        band[u + 2, 0] += u_weight
        band[u + 2, 2] -= u_weight
    return squares


@kernel
def _add_catches(model: _Model, x: Array, bend: float, slope: Array, band: Array) -> float:
    """The same for the catches. Each depends on Z + U, so both have the same derivatives."""
    flows, steps = model.flows, model.inputs.steps
    squares = 0.0
    for year, weight in enumerate(model.catch_weights):
        start, total = steps * year, 0.0
        for i in range(start, start + steps):
            flows[i, SHARE] = math.exp(x[2 * i]) * flows[i, FISHING]
            total += flows[i, SHARE]
        model.catch_residuals[year] = residual = math.log(total) - model.inputs.log_catch[year]
        squares += weight * residual**2
        for i in range(start, start + steps):
            flows[i, SHARE] = share = flows[i, SHARE] / total
            z, pull = 2 * i, weight * residual * share
            outer = weight * share - bend * pull
            own = outer * share + bend * pull
            slope[z] += pull
            slope[z + 1] += pull
            band[z, 0] += own
            band[z + 1, 0] += own
            band[z + 1, 1] += own
            for j in range(start, i):
                gap, shared = 2 * (i - j), outer * flows[j, SHARE]
                band[z, gap - 1] += shared
                band[z, gap] += shared
                band[z + 1, gap] += shared
                band[z + 1, gap + 1] += shared
    return squares


@kernel
def _joint(model: _Model, x: Array, bend: float, slope: Array, band: Array) -> float:
    """J without its normalising constants, as `integrate` asks for it."""
    slope[:] = band[:] = 0.0
    squares = _add_steps(model, x, bend, slope, band) + _add_catches(model, x, bend, slope, band)
    terms = model.terms
    for row in range(len(terms)):
        state, weight = int(terms[row, STATE]), terms[row, SD] ** -2
        residual = (x[state] if state >= 0 else 0.0) - terms[row, MEAN]
        squares += weight * residual**2
        if state >= 0:
            slope[state] += weight * residual
            band[state, 0] += weight
    return squares / 2


@kernel
def _step_slopes(model: _Model, x: Array, cov: Array, shift: Array, by_x: Array, by_theta: Array) -> None:
    """Add the steps' part of the two derivatives that `_slopes` returns."""
    e, weight, flows = model.e, model.z_weight, model.flows
    for i in range(len(flows)):
        z, u = 2 * i, 2 * i + 1
        residual, growth = flows[i, RESIDUAL], flows[i, GROWTH]
        damping, fishing = flows[i, DAMPING], flows[i, FISHING]
        by_z, depletion = damping - 1, x[z] - model.theta[K]
        with_z = cov[z, 0] * by_z + cov[u, 1] * fishing + cov[z + 2, 2]  # covariances with the residual
        with_u = cov[u, 1] * by_z + cov[u, 0] * fishing + cov[z + 2, 1]
        with_next = cov[z + 2, 2] * by_z + cov[z + 2, 1] * fishing + cov[z + 2, 0]
        variance = with_z * by_z + with_u * fishing + with_next
        curving = (cov[z, 0] * e * damping + cov[u, 0] * fishing) / 2
        by_damping = with_z + residual * cov[z, 0] * e / 2
        by_x[z] += weight * (curving * by_z + by_damping * e * damping)
        by_x[u] += weight * fishing * (curving + with_u + residual * cov[u, 0] / 2)
        by_x[z + 2] += weight * curving

        moved = shift[z] * by_z + shift[u] * fishing + shift[z + 2]
        by_residual = weight * (residual + curving - moved)
        by_log_damping = weight * damping * (by_damping - residual * shift[z])
        by_e = by_residual * (damping * depletion + growth) / e + by_log_damping * depletion
        by_theta[R] += by_log_damping - by_residual * growth
        by_theta[K] -= by_residual * damping + by_log_damping * e
        by_theta[SHAPE] += (1 + e) * (by_e + weight * residual * cov[z, 0] * damping / 2)
        by_theta[SDB] += by_residual / weight + _by_log_sd(weight, residual, variance, curving - moved)
        walk_variance = cov[u + 2, 0] + cov[u, 0] - 2 * cov[u + 2, 2]
        by_theta[SDF] += _by_log_sd(model.u_weight, x[u + 2] - x[u], walk_variance, shift[u] - shift[u + 2])


@kernel
def _catch_slopes(model: _Model, cov: Array, shift: Array, by_x: Array, by_theta: Array) -> None:
    """The same for the catches."""
    steps = model.inputs.steps
    shares, with_catch, own = np.empty(steps), np.empty(steps), np.empty(steps)
    for year, weight in enumerate(model.catch_weights):
        start, residual = 2 * steps * year, model.catch_residuals[year]
        variance = mean_own = moved = 0.0
        for i in range(steps):
            z = start + 2 * i
            shares[i] = model.flows[steps * year + i, SHARE]
            own[i] = cov[z, 0] + 2 * cov[z + 1, 1] + cov[z + 1, 0]  # the variance of Z + U
            with_catch[i] = own[i] * shares[i]
            for j in range(i):
                gap = 2 * (i - j)
                shared = cov[z, gap] + cov[z, gap - 1] + cov[z + 1, gap] + cov[z + 1, gap + 1]
                with_catch[i] += shared * shares[j]
                with_catch[j] += shared * shares[i]
        for i in range(steps):
            variance += shares[i] * with_catch[i]
            mean_own += shares[i] * own[i]
            moved += shares[i] * (shift[start + 2 * i] + shift[start + 2 * i + 1])
        curving = (mean_own - variance) / 2
        for i in range(steps):
            spread = (1 - residual) * (with_catch[i] - variance) + residual * (own[i] - mean_own) / 2
            by_x[start + 2 * i] += weight * shares[i] * (curving + spread)
            by_x[start + 2 * i + 1] += weight * shares[i] * (curving + spread)
        by_theta[SDC] += _by_log_sd(weight, residual, variance, curving - moved)


@kernel
def _by_log_sd(weight: float, residual: float, variance: float, bias: float) -> float:
    """One density's slope in the logarithm of its sd. The states give its residual this variance and bias."""
    return 1 - weight * (variance + residual * (residual + 2 * bias))


@kernel
def _slopes(model: _Model, x: Array, cov: Array, shift: Array) -> tuple[Array, Array]:
    """The derivatives of T = trace(cov H) / 2 in the states, and of J + T - shift . dJ/dx in theta."""
    by_x, by_theta = np.zeros(len(x)), np.zeros(len(model.theta))
    _step_slopes(model, x, cov, shift, by_x, by_theta)
    _catch_slopes(model, cov, shift, by_x, by_theta)
    terms = model.terms
    for row in range(len(terms)):
        state, weight = int(terms[row, STATE]), terms[row, SD] ** -2
        level, moved, variance = (x[state], shift[state], cov[state, 0]) if state >= 0 else (0.0, 0.0, 0.0)
        residual = level - terms[row, MEAN]
        for i in range(len(by_theta)):
            by_theta[i] += weight * (residual - moved) * terms[row, MULTIPLES + i]
        if terms[row, SCALE] >= 0:
            by_theta[int(terms[row, SCALE])] += _by_log_sd(weight, residual, variance, -moved)
    return by_x, by_theta


@kernel
def _model(inputs: Inputs, values: Array, moves: int) -> tuple[_Model, float]:
    """The model at these parameters, on a grid of so many steps, and J's normalising constants."""
    e = math.expm1(values[SHAPE]) if abs(values[SHAPE]) > 1e-7 else 1e-7  # the curve is smooth through Fox's
    theta = np.append(values, values[MSY] - values[K] + (1 + e) * math.log1p(e) / e)
    constant = moves * (theta[SDB] + theta[SDF] - math.log(inputs.steps)) - 2 * _HALF_LOG_TAU
    terms = inputs.terms.copy()
    for row in range(len(terms)):
        for i in range(len(theta)):
            terms[row, MEAN] -= terms[row, MULTIPLES + i] * theta[i]
        if terms[row, SCALE] >= 0:
            terms[row, SD] *= math.exp(theta[int(terms[row, SCALE])])
        constant += math.log(terms[row, SD]) + _HALF_LOG_TAU
    for factor in inputs.catch_factors:
        constant += theta[SDC] + math.log(factor) + _HALF_LOG_TAU
    z_weight = inputs.steps * math.exp(-2 * theta[SDB])
    u_weight = inputs.steps * math.exp(-2 * theta[SDF])
    catch_weights = math.exp(-2 * theta[SDC]) / inputs.catch_factors**2
    flows = np.empty((moves, SHARE + 1))
    residuals = np.empty_like(catch_weights)
    return _Model(inputs, theta, e, z_weight, u_weight, catch_weights, terms, flows, residuals), constant


@kernel
def laplace(inputs: Inputs, slack: float, values: Array, states: Array) -> Approximation:
    """The objective at the log parameters `values`. The search for the mode starts at `states`.

    Its last Newton step, which gains under `slack`, is taken to first order.
    """
    model, constant = _model(inputs, values, len(states) // 2 - 1)
    x = states.copy()
    factor = np.empty((len(x), max(3, 2 * inputs.steps)))
    value, last_step = integrate(_joint, model, inputs.first, slack, x, factor)
    if not math.isfinite(value + constant):
        return Approximation(math.inf, np.zeros(len(values)), states, np.zeros_like(factor), 0.0)

    # The determinant also changes because the mode moves. One solve gives that for every parameter at once,
    # so the first pass finds dT/dx, and the second the gradient.
    cov = invert(factor, inputs.first)
    by_x, _ = _slopes(model, x, cov, np.zeros(len(x)))
    shift = solve(factor, inputs.first, by_x)
    skew = 0.0
    for i in range(len(x)):
        skew += by_x[i] * shift[i]
        value -= by_x[i] * last_step[i]
    _, gradient = _slopes(model, x, cov, shift + last_step)
    gradient[MSY] += gradient[R]
    gradient[K] -= gradient[R]
    gradient[SHAPE] += gradient[R] * (1 + model.e) * (model.e - math.log1p(model.e)) / model.e**2
    return Approximation(value + constant, gradient[:R], x - last_step, factor, skew)
