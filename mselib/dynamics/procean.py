"""PROCEAN's dynamics, posterior density, exact gradient and Metropolis steps (Chassot et al. 2009).

`values` holds the logarithms of MSY, Fmsy, shape - 1, the first B/K, sigma and each fleet's q; then the
steps of the walk in log K (year), those of the walks in log q (fleet, year), and the deviations of log F
(fleet, year). `scales` gives each of those random terms its sd as a multiple of sigma, or 0 if it is absent.

`fleets` is (2, fleet, year): effort, and the log catch rate with NaN for a gap. `other` is the catch that
has no effort. `priors` is (2, 5): the means and sds of the first five values. `tail` is L4's p and e.
"""

import math

import numpy as np

from mselib.checks import Array
from mselib.dynamics import kernel

MSY, F_MSY, SHAPE, INITIAL, SIGMA, Q = range(6)
# The rows of a path. LOG_Q has one for each fleet.
BIOMASS, CROWDING, LOG_K, FLEETS_F, SURVIVING, LOG_Q = range(6)


@kernel
def _run(values: Array, fleets: Array, other: Array, path: Array) -> bool:
    """Equations D1 and D2. Fills `path`, (row, year + 1), and says whether the catches could be taken."""
    count, years = fleets.shape[1], len(other)
    e = math.exp(values[SHAPE])
    r = math.exp(values[F_MSY]) * (1 + e) / e
    log_k = values[MSY] - values[F_MSY] + math.log1p(e) / e
    path[BIOMASS, 0], path[FLEETS_F], feasible = math.exp(log_k + values[INITIAL]), 0.0, True
    for fleet in range(count):
        log_q, walk = values[Q + fleet], Q + count + (1 + fleet) * years
        for year in range(years):
            log_q += values[walk + year]
            path[LOG_Q + fleet, year] = log_q + values[walk + count * years + year]
            path[FLEETS_F, year] += fleets[0, fleet, year] * math.exp(path[LOG_Q + fleet, year])
    for year in range(years):
        biomass = path[BIOMASS, year]
        path[LOG_K, year] = log_k = log_k + values[Q + count + year]
        path[CROWDING, year] = crowding = math.exp(e * (math.log(biomass) - log_k))
        feasible = feasible and other[year] < biomass
        path[SURVIVING, year] = biomass * (1 + r) - min(other[year], biomass)
        path[BIOMASS, year + 1] = path[SURVIVING, year] / (1 + r * crowding + path[FLEETS_F, year])
    return feasible


@kernel
def paths(samples: Array, fleets: Array, other: Array, out: Array) -> None:
    """The path of each row of `samples`, into `out`."""
    for row in range(len(samples)):
        _run(samples[row], fleets, other, out[row])


@kernel
def mixture(u: float, p: float, e: float) -> tuple[float, float]:
    """Minus the log density of the fat-tailed mixture (L4, scaled to integrate to 1), and its slope."""
    normal = (1 - p) * math.exp(-u * u / 2) / math.sqrt(2 * math.pi)
    quartic = 1 + (u / e) ** 4
    fat = p * math.sqrt(2) / (math.pi * e * quartic)
    return -math.log(normal + fat), (normal * u + fat * 4 * u**3 / (e**4 * quartic)) / (normal + fat)


@kernel
def posterior(
    values: Array,
    fleets: Array,
    other: Array,
    scales: Array,
    priors: Array,
    tail: Array,
    power: float,
    gradient: Array,
) -> float:
    """Minus the log posterior (L1 to L4 and the priors), in which sigma^-`power` stands for the constants.

    Fills in `gradient`, by running the dynamics backwards.
    """
    count, years = fleets.shape[1], len(other)
    path = np.empty((LOG_Q + count, years + 1))
    gradient[:] = 0.0
    if not _run(values, fleets, other, path):
        return math.inf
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
        gradient[Q + count + year] = by_log_k
        by_next = by_top * (1 + r) + by_bottom * r * crowding * e
        for fleet in range(count):
            log_q, walk = path[LOG_Q + fleet, year], Q + count + (1 + fleet) * years + year
            by_log_q = by_bottom * fleets[0, fleet, year] * math.exp(log_q)
            if not math.isnan(fleets[1, fleet, year]):
                # The log of catch over F B (D3) is that of the catch rate over q B.
                residual = (fleets[1, fleet, year] - log_q - math.log(biomass)) / sigma
                value += residual**2 / 2
                gradient[SIGMA] -= residual**2
                by_log_q -= residual / sigma
                by_next -= residual / sigma
            gradient[Q + fleet] += by_log_q
            gradient[walk], gradient[walk + count * years] = gradient[Q + fleet], by_log_q
    by_log_k += by_next
    gradient[MSY], gradient[F_MSY], gradient[INITIAL] = by_log_k, by_r * r - by_log_k, by_next
    gradient[SHAPE] = by_e * e - by_r * r / (1 + e) + by_log_k * (1 / (1 + e) - math.log1p(e) / e)

    for i in range(Q + count, len(values)):
        if scales[i] > 0:
            u = values[i] / (scales[i] * sigma)
            cost, slope = mixture(u, tail[0], tail[1]) if i >= len(values) - count * years else (u * u / 2, u)
            value += cost
            gradient[i] += slope / (scales[i] * sigma)
            gradient[SIGMA] -= slope * u
    for i in range(Q):
        value += ((values[i] - priors[0, i]) / priors[1, i]) ** 2 / 2
        gradient[i] += (values[i] - priors[0, i]) / priors[1, i] ** 2
    return value if math.isfinite(value) else math.inf


@kernel
def metropolis(
    values: Array,
    fleets: Array,
    other: Array,
    scales: Array,
    priors: Array,
    tail: Array,
    power: float,
    jumps: Array,
    thresholds: Array,
) -> int:
    """Try each row of `jumps` in turn, moving `values` in place, and count those accepted.

    `thresholds` are standard exponential: a jump is accepted if it costs less than its threshold.
    """
    trial, gradient = np.empty(len(values)), np.empty(len(values))
    cost, accepted = posterior(values, fleets, other, scales, priors, tail, power, gradient), 0
    for row in range(len(jumps)):
        for i in range(len(values)):
            trial[i] = values[i] + jumps[row, i]
        new_cost = posterior(trial, fleets, other, scales, priors, tail, power, gradient)
        if new_cost - cost < thresholds[row]:
            cost, accepted = new_cost, accepted + 1
            for i in range(len(values)):
                values[i] = trial[i]
    return accepted
