"""SPiCT's Laplace approximation and its exact gradient (Pedersen and Berg 2017).

The states are Z = log B and U = log F, interleaved along an Euler grid. J is minus the log of the joint
density of data and states, and H its Hessian in the states. The objective is J + log det H / 2 at the
states that minimise J.

H is stored as band[i, i - j] for j <= i. Row i starts at column first[i]: a catch ties a year's states
together, and a step ties neighbours. The Cholesky factor has the same outline, so work is linear in years.

`terms` holds, a row each, every normal density whose residual is linear: index values and priors. The
residual is (a state, if STATE >= 0) + offsets @ theta - MEAN, and its sd is SD times exp(theta[SCALE]) if
SCALE >= 0. `catches` holds (log catch, factor on sdc) by year.
"""

import math

import numpy as np

from mselib.checks import Array
from mselib.dynamics import kernel

# theta holds logarithms, in this order; then each index's q and sdi; then r, from the first three.
MSY, K, SHAPE, SDB, SDF, SDC = range(6)
STATE, MEAN, SD, SCALE = range(4)
# The columns of `flows`, which has a row for each step of length h: the residual of Z, h times growth,
# minus the slope of that in Z, h F, and the step's share of its year's catch.
RESIDUAL, GROWTH, DAMPING, FISHING, SHARE = range(5)

_HALF_LOG_TAU = 0.5 * math.log(2 * math.pi)


@kernel
def _factorise(band: Array, first: np.ndarray) -> bool:
    """Cholesky in place, with reciprocals on the diagonal. False if the matrix is not positive definite."""
    for i in range(len(first)):
        diagonal = band[i, 0]
        for j in range(first[i], i):
            gap = np.uint64(i - j)  # unsigned, which spares a check for negative positions
            total = band[i, gap]
            for back in range(np.uint64(1), np.uint64(j - first[i] + 1)):
                total -= band[i, gap + back] * band[j, back]
            band[i, gap] = total = total * band[j, 0]
            diagonal -= total * total
        if not 0 < diagonal < math.inf:
            return False
        band[i, 0] = 1 / math.sqrt(diagonal)
    return True


@kernel
def back_substitute(factor: Array, first: np.ndarray, x: Array) -> None:
    """Solve L' x = x in place. Standard normal x become draws with covariance H^-1."""
    for i in range(len(x) - 1, -1, -1):
        x[i] *= factor[i, 0]
        for j in range(first[i], i):
            x[j] -= factor[i, i - j] * x[i]


@kernel
def _solve(factor: Array, first: np.ndarray, right: Array, x: Array) -> None:
    for i in range(len(x)):
        total = right[i]
        for j in range(first[i], i):
            total -= factor[i, i - j] * x[j]
        x[i] = total * factor[i, 0]
    back_substitute(factor, first, x)


@kernel
def _invert(factor: Array, first: np.ndarray, covariance: Array) -> None:
    """The entries of H^-1 within the outline, by Takahashi's recursion from the last column."""
    column, product = np.zeros(factor.shape[1]), np.zeros(factor.shape[1])
    last = len(first) - 1
    for j in range(last, -1, -1):
        while first[last] > j:
            last -= 1
        for below in range(np.uint64(1), np.uint64(last - j + 1)):
            i = np.uint64(j) + below
            column[below] = weight = factor[i, below] * factor[j, 0]
            total = covariance[i, 0] * weight
            for other in range(np.uint64(1), below):
                total += covariance[i, below - other] * column[other]
                product[other] += covariance[i, below - other] * weight
            product[below] = total
        covariance[j, 0] = factor[j, 0] ** 2
        for gap in range(1, last - j + 1):
            covariance[j + gap, gap] = -product[gap]
            covariance[j, 0] += product[gap] * column[gap]


@kernel
def _flows(theta: Array, constants: Array, catches: Array, x: Array, flows: Array, misfits: Array) -> None:
    """Fill in each step's `flows`, and in `misfits` the residual of each year's log catch."""
    r, e, variance, steps = constants[0], constants[1], constants[2], _steps(x, catches)
    for i in range(len(flows)):
        z = 2 * i
        crowding = math.expm1(e * (x[z] - theta[K]))
        growth, fishing = -r / (steps * e) * crowding, math.exp(x[z + 1]) / steps
        flows[i, RESIDUAL] = x[z + 2] - x[z] - growth + fishing + variance / 2
        flows[i, GROWTH], flows[i, DAMPING], flows[i, FISHING] = growth, r / steps * (1 + crowding), fishing
    for year in range(len(catches)):
        total = 0.0
        for i in range(steps * year, steps * (year + 1)):
            flows[i, SHARE] = math.exp(x[2 * i]) * flows[i, FISHING]
            total += flows[i, SHARE]
        for i in range(steps * year, steps * (year + 1)):
            flows[i, SHARE] /= total
        misfits[year] = math.log(total) - catches[year, 0]


@kernel
def _steps(x: Array, catches: Array) -> int:
    """Steps in a year. The grid runs a year beyond the catches."""
    return (len(x) - 2) // (2 * len(catches) + 2)


@kernel
def _joint(
    theta: Array,
    constants: Array,
    catches: Array,
    linear: Array,
    x: Array,
    bend: float,
    slope: Array,
    band: Array,
    flows: Array,
    misfits: Array,
) -> float:
    """J without its normalising constants, its gradient, and H. With `bend` 0, H is Gauss-Newton's."""
    _flows(theta, constants, catches, x, flows, misfits)
    steps, catch_weight = _steps(x, catches), math.exp(-2 * theta[SDC])
    e, biomass_weight, f_weight = constants[1], 1 / constants[2], steps * math.exp(-2 * theta[SDF])
    slope[:], band[:], squares = 0.0, 0.0, 0.0
    for z in range(0, len(x) - 2, 2):
        u = z + 1
        residual, damping, fishing = flows[z // 2, RESIDUAL], flows[z // 2, DAMPING], flows[z // 2, FISHING]
        pull, by_z = biomass_weight * residual, damping - 1
        walk = x[u + 2] - x[u]
        squares += pull * residual + f_weight * walk**2
        slope[z] += pull * by_z
        slope[u] += pull * fishing - f_weight * walk
        slope[z + 2] += pull
        slope[u + 2] += f_weight * walk
        band[z, 0] += biomass_weight * by_z**2 + bend * pull * e * damping
        band[u, 0] += biomass_weight * fishing**2 + bend * pull * fishing + f_weight
        band[u, 1] += biomass_weight * by_z * fishing
        band[z + 2, 0] += biomass_weight
        band[z + 2, 1] += biomass_weight * fishing
        band[z + 2, 2] += biomass_weight * by_z
        band[u + 2, 0] += f_weight
        band[u + 2, 2] -= f_weight
    for year in range(len(catches)):
        start, weight, residual = steps * year, catch_weight / catches[year, 1] ** 2, misfits[year]
        squares += weight * residual**2
        for i in range(start, start + steps):  # the catch depends on Z + U, so both have the same derivatives
            z, pull = 2 * i, weight * residual * flows[i, SHARE]
            outer = weight * flows[i, SHARE] - bend * pull
            own = outer * flows[i, SHARE] + bend * pull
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
    for row in range(len(linear)):
        state, weight = int(linear[row, STATE]), linear[row, SD] ** -2
        residual = (x[state] if state >= 0 else 0.0) - linear[row, MEAN]
        squares += weight * residual**2
        if state >= 0:
            slope[state] += weight * residual
            band[state, 0] += weight
    return squares / 2


@kernel
def _mode(
    theta: Array,
    constants: Array,
    catches: Array,
    linear: Array,
    first: np.ndarray,
    slack: float,
    x: Array,
    step: Array,
    factor: Array,
    flows: Array,
    misfits: Array,
) -> float:
    """Newton's method on the states, in place, until the `step` that is left would gain under `slack`.

    Returns J after that step, or infinity if there is no minimum.
    """
    slope = np.empty(len(x))
    value = _joint(theta, constants, catches, linear, x, 1.0, slope, factor, flows, misfits)
    for _ in range(100):
        exact = _factorise(factor, first)
        if not exact:
            _joint(theta, constants, catches, linear, x, 0.0, slope, factor, flows, misfits)
            if not _factorise(factor, first):
                break
        _solve(factor, first, slope, step)
        fall, longest = 0.0, 1.0
        for i in range(len(x)):
            fall, longest = fall + slope[i] * step[i], max(longest, abs(step[i]))
        if exact and fall < slack:
            return value - fall / 2
        if fall < 1e-15:
            break
        before, taken, length = value, 0.0, 1 / longest
        for _ in range(12):
            for i in range(len(x)):
                x[i] -= (length - taken) * step[i]
            value = _joint(theta, constants, catches, linear, x, 1.0, slope, factor, flows, misfits)
            if value < before + 1e-9:
                break
            taken, length = length, length / 2
        else:
            break
    return math.inf


@kernel
def _process_gradient(
    theta: Array,
    constants: Array,
    x: Array,
    steps: int,
    flows: Array,
    cov: Array,
    shift: Array,
    by_x: Array,
    by_theta: Array,
) -> None:
    """Add the steps' derivatives of T = trace(cov H) / 2 to `by_x`, and those of J + T - shift . dJ/dx
    to `by_theta`."""
    e, weight, f_weight = constants[1], 1 / constants[2], steps * math.exp(-2 * theta[SDF])
    for z in range(0, len(x) - 2, 2):
        u = z + 1
        residual, growth = flows[z // 2, RESIDUAL], flows[z // 2, GROWTH]
        damping, fishing = flows[z // 2, DAMPING], flows[z // 2, FISHING]
        by_z, depletion = damping - 1, x[z] - theta[K]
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
        by_theta[-1] += by_log_damping - by_residual * growth
        by_theta[K] -= by_residual * damping + by_log_damping * e
        by_theta[SHAPE] += (1 + e) * (by_e + weight * residual * cov[z, 0] * damping / 2)
        by_theta[SDB] += (
            1 + by_residual / weight - weight * (variance + residual * (residual + 2 * (curving - moved)))
        )
        walk, walk_variance = x[u + 2] - x[u], cov[u + 2, 0] + cov[u, 0] - 2 * cov[u + 2, 2]
        by_theta[SDF] += 1 - f_weight * (walk_variance + walk * (walk - 2 * (shift[u + 2] - shift[u])))


@kernel
def _catch_gradient(
    theta: Array,
    catches: Array,
    steps: int,
    flows: Array,
    misfits: Array,
    cov: Array,
    shift: Array,
    by_x: Array,
    by_theta: Array,
) -> None:
    """The same for the catches."""
    shares, with_catch, own = np.empty(steps), np.empty(steps), np.empty(steps)
    catch_weight = math.exp(-2 * theta[SDC])
    for year in range(len(catches)):
        start, weight = 2 * steps * year, catch_weight / catches[year, 1] ** 2
        residual = misfits[year]
        variance = mean_own = moved = 0.0
        for i in range(steps):
            z, shares[i] = start + 2 * i, flows[steps * year + i, SHARE]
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
        by_theta[SDC] += 1 - weight * (variance + residual * (residual + 2 * (curving - moved)))


@kernel
def laplace(
    theta: Array,
    catches: Array,
    terms: Array,
    offsets: Array,
    first: np.ndarray,
    slack: float,
    x: Array,
    factor: Array,
    cov: Array,
    gradient: Array,
) -> tuple[float, float]:
    """The objective (or infinity), and the skew: the squared distance from the states' mode to their mean, in
    standard deviations. The approximation holds where the skew is small.

    Fills in theta's r and `gradient`, moves the states `x` to their mode, and leaves the Cholesky factor of H
    in `factor` and H^-1 in `cov`. The last Newton step, which gains under `slack`, is taken to first order.
    """
    steps, points = _steps(x, catches), len(x) // 2
    e = math.expm1(theta[SHAPE]) if abs(theta[SHAPE]) > 1e-7 else 1e-7  # the curve is smooth through Fox's
    theta[-1] = theta[MSY] - theta[K] + (1 + e) * math.log1p(e) / e
    constants = np.array([math.exp(theta[-1]), e, math.exp(2 * theta[SDB]) / steps])
    value = (points - 1) * (theta[SDB] + theta[SDF] - math.log(steps)) - 2 * _HALF_LOG_TAU
    linear = terms.copy()
    for row in range(len(terms)):
        for i in range(len(theta)):
            linear[row, MEAN] -= offsets[row, i] * theta[i]
        if terms[row, SCALE] >= 0:
            linear[row, SD] *= math.exp(theta[int(terms[row, SCALE])])
        value += math.log(linear[row, SD]) + _HALF_LOG_TAU
    for year in range(len(catches)):
        value += theta[SDC] + math.log(catches[year, 1]) + _HALF_LOG_TAU
    flows, misfits, last_step = np.empty((points - 1, SHARE + 1)), np.empty(len(catches)), np.empty(len(x))
    value += _mode(theta, constants, catches, linear, first, slack, x, last_step, factor, flows, misfits)
    gradient[:] = 0.0
    if not math.isfinite(value):
        return math.inf, 0.0
    for z in range(0, len(x), 2):
        value -= math.log(factor[z, 0] * factor[z + 1, 0])

    # The determinant also changes because the mode moves. One solve gives that for every parameter at once,
    # so the first pass finds dT/dx, and the second the gradient.
    _invert(factor, first, cov)
    by_x, shift = np.zeros(len(x)), np.zeros(len(x))
    _process_gradient(theta, constants, x, steps, flows, cov, shift, by_x, gradient)
    _catch_gradient(theta, catches, steps, flows, misfits, cov, shift, by_x, gradient)
    _solve(factor, first, by_x, shift)
    gradient[:], skew = 0.0, 0.0
    for i in range(len(x)):
        skew += by_x[i] * shift[i]
        value -= by_x[i] * last_step[i]
        shift[i] += last_step[i]
    _process_gradient(theta, constants, x, steps, flows, cov, shift, by_x, gradient)
    _catch_gradient(theta, catches, steps, flows, misfits, cov, shift, by_x, gradient)
    for row in range(len(terms)):
        state, weight = int(terms[row, STATE]), linear[row, SD] ** -2
        level, moved, variance = (x[state], shift[state], cov[state, 0]) if state >= 0 else (0.0, 0.0, 0.0)
        residual = level - linear[row, MEAN]
        for i in range(len(theta)):
            gradient[i] += weight * (residual - moved) * offsets[row, i]
        if terms[row, SCALE] >= 0:
            gradient[int(terms[row, SCALE])] += 1 - weight * (variance + residual * (residual - 2 * moved))
    gradient[MSY] += gradient[-1]
    gradient[K] -= gradient[-1]
    gradient[SHAPE] += gradient[-1] * (1 + e) * (e - math.log1p(e)) / e**2
    x -= last_step
    return value, skew
