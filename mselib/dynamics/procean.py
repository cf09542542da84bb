"""PROCEAN's dynamics, posterior density, exact gradient and Metropolis steps (Chassot et al. 2009).

`values` holds the logarithms of MSY, Fmsy, shape - 1, the first B/K, sigma and each fleet's q; then the
steps of the walk in log K (year), those of the walks in log q (fleet, year), and the deviations of log F
(fleet, year).
"""

import math
from typing import NamedTuple

import numpy as np

from mselib.checks import Array
from mselib.dynamics import kernel

MSY, F_MSY, SHAPE, INITIAL, SIGMA, Q = range(6)
# The rows of a path. LOG_Q has one for each fleet.
BIOMASS, CROWDING, LOG_K, FLEETS_F, SURVIVING, LOG_Q = range(6)


class Inputs(NamedTuple):
    effort: Array  # (fleet, year)
    log_rates: Array  # the logarithms of the fleets' catch rates, with NaN for a gap
    other: Array  # the catch that has no effort, by year
    scales: Array  # the sd of each of `values` that is a random term, as a multiple of sigma; otherwise 0
    priors: Array  # the mean and sd of each of the first five values, (5, 2)
    tail: tuple[float, float]  # L4's p and e


@kernel
def _random_terms(values: Array, count: int, years: int) -> tuple[Array, Array, Array]:
    """Views of the steps in log K, the steps in log q and the deviations of log F, for `count` fleets."""
    terms = values[Q + count :].reshape(1 + 2 * count, years)
    return terms[0], terms[1 : 1 + count], terms[1 + count :]


@kernel
def _run(inputs: Inputs, values: Array, path: Array) -> bool:
    """Equations D1 and D2. Fills `path`, (row, year + 1), and says whether the catches could be taken."""
    count, years = inputs.effort.shape
    k_steps, q_steps, deviations = _random_terms(values, count, years)
    e = math.exp(values[SHAPE])
    r = math.exp(values[F_MSY]) * (1 + e) / e
    log_k = values[MSY] - values[F_MSY] + math.log1p(e) / e
    path[FLEETS_F] = 0.0
    for fleet in range(count):
        log_q = values[Q + fleet]
        for year in range(years):
            log_q += q_steps[fleet, year]
            path[LOG_Q + fleet, year] = log_q + deviations[fleet, year]
            path[FLEETS_F, year] += inputs.effort[fleet, year] * math.exp(path[LOG_Q + fleet, year])
    path[BIOMASS, 0] = math.exp(log_k + values[INITIAL])
    feasible = True
    for year in range(years):
        biomass = path[BIOMASS, year]
        path[LOG_K, year] = log_k = log_k + k_steps[year]
        path[CROWDING, year] = crowding = math.exp(e * (math.log(biomass) - log_k))
        feasible = feasible and inputs.other[year] < biomass
        path[SURVIVING, year] = biomass * (1 + r) - min(inputs.other[year], biomass)
        path[BIOMASS, year + 1] = path[SURVIVING, year] / (1 + r * crowding + path[FLEETS_F, year])
    return feasible


@kernel
def paths(inputs: Inputs, samples: Array) -> Array:
    """The path of each row of `samples`."""
    out = np.zeros((len(samples), LOG_Q + len(inputs.effort), len(inputs.other) + 1))
    for row in range(len(samples)):
        _run(inputs, samples[row], out[row])
    return out


@kernel
def mixture(u: float, p: float, e: float) -> tuple[float, float]:
    """Minus the log density of the fat-tailed mixture (L4, scaled to integrate to 1), and its slope."""
    normal = (1 - p) * math.exp(-u * u / 2) / math.sqrt(2 * math.pi)
    quartic = 1 + (u / e) ** 4
    fat = p * math.sqrt(2) / (math.pi * e * quartic)
    return -math.log(normal + fat), (normal * u + fat * 4 * u**3 / (e**4 * quartic)) / (normal + fat)


@kernel
def posterior(inputs: Inputs, power: float, values: Array) -> tuple[float, Array]:
    """Minus the log posterior (L1 to L4 and the priors), in which sigma^-`power` stands for the constants.

    Also returns its gradient, which comes from running the dynamics backwards.
    """
    count, years = inputs.effort.shape
    path = np.empty((LOG_Q + count, years + 1))
    gradient = np.zeros(len(values))
    by_k_step, by_q_step, by_deviation = _random_terms(gradient, count, years)
    if not _run(inputs, values, path):
        return math.inf, gradient
    sigma, e = math.exp(values[SIGMA]), math.exp(values[SHAPE])
    r = math.exp(values[F_MSY]) * (1 + e) / e
    value, gradient[SIGMA] = power * values[SIGMA], power
    by_next = by_r = by_e = by_log_k = 0.0  # by_next is the derivative in the next year's log biomass
    for year in range(years - 1, -1, -1):
        biomass, crowding = path[BIOMASS, year], path[CROWDING, year]
        by_top = by_next * biomass / path[SURVIVING, year]
        by_bottom = -by_next / (1 + r * crowding + path[FLEETS_F, year])
        by_r += by_top + by_bottom * crowding
        by_e += by_bottom * r * crowding * (math.log(biomass) - path[LOG_K, year])
        by_log_k -= by_bottom * r * crowding * e
        by_k_step[year] = by_log_k
        by_next = by_top * (1 + r) + by_bottom * r * crowding * e
        for fleet in range(count):
            log_q = path[LOG_Q + fleet, year]
            by_log_q = by_bottom * inputs.effort[fleet, year] * math.exp(log_q)
            if not math.isnan(inputs.log_rates[fleet, year]):
                # The log of catch over F B (D3) is that of the catch rate over q B.
                residual = (inputs.log_rates[fleet, year] - log_q - math.log(biomass)) / sigma
                value += residual**2 / 2
                gradient[SIGMA] -= residual**2
                by_log_q -= residual / sigma
                by_next -= residual / sigma
            gradient[Q + fleet] += by_log_q
            by_q_step[fleet, year] = gradient[Q + fleet]
            by_deviation[fleet, year] = by_log_q
    by_log_k += by_next
    gradient[MSY] = by_log_k
    gradient[F_MSY] = by_r * r - by_log_k
    gradient[INITIAL] = by_next
    gradient[SHAPE] = by_e * e - by_r * r / (1 + e) + by_log_k * (1 / (1 + e) - math.log1p(e) / e)

    first_deviation = len(values) - by_deviation.size
    for i, scale in enumerate(inputs.scales):
        if scale > 0:
            u = values[i] / (scale * sigma)
            cost, slope = mixture(u, *inputs.tail) if i >= first_deviation else (u * u / 2, u)
            value += cost
            gradient[i] += slope / (scale * sigma)
            gradient[SIGMA] -= slope * u
    for i in range(Q):
        mean, sd = inputs.priors[i, 0], inputs.priors[i, 1]
        value += ((values[i] - mean) / sd) ** 2 / 2
        gradient[i] += (values[i] - mean) / sd**2
    return (value if math.isfinite(value) else math.inf), gradient


@kernel
def metropolis(inputs: Inputs, power: float, values: Array, jumps: Array, thresholds: Array) -> int:
    """Try each row of `jumps` in turn, moving `values` in place, and count those accepted.

    `thresholds` are standard exponential: a jump is accepted if it costs less than its threshold.
    """
    cost, _ = posterior(inputs, power, values)
    accepted = 0
    for row in range(len(jumps)):
        new_cost, _ = posterior(inputs, power, values + jumps[row])
        if new_cost - cost < thresholds[row]:
            values += jumps[row]
            cost = new_cost
            accepted += 1
    return accepted
