"""Random-walk Metropolis-Hastings chains, and the checks on them."""

from collections.abc import Callable

import numpy as np

from mselib.assessment.intervals import root
from mselib.checks import Array
from mselib.progress import progress

CHAINS = 4
KEPT = 500  # samples from each chain
_WARM_UP = 250  # as many stretches again, in which the jumps are tuned and nothing is kept
_ACCEPTANCE = 0.25  # about the most efficient rate for a random walk

# Takes a position (which it moves), jumps and exponential thresholds; returns the number of jumps accepted.
Walk = Callable[[Array, Array, Array], int]


def run_chains(walk: Walk, mode: Array, steps: Array, length: int, rng: np.random.Generator) -> Array:
    """Samples, (chain, KEPT, parameter), thinned from chains of `length` jumps that start at the mode.

    `steps` are from the Hessian, as `root` gives them.
    """
    stretch, size = max(1, length // KEPT), len(steps)
    positions, scale = np.tile(mode, (CHAINS, 1)), 2.38 / np.sqrt(size)
    samples = np.empty((CHAINS, _WARM_UP + KEPT, len(mode)))
    with progress("Sampling the posterior", samples.shape[1]) as done:
        for turn in range(samples.shape[1]):
            accepted = 0
            for here in positions:
                jumps = scale * rng.standard_normal((stretch, size)) @ steps
                accepted += walk(here, jumps, rng.standard_exponential(stretch))
            samples[:, turn] = positions
            if turn < _WARM_UP:
                scale *= np.exp((accepted / (CHAINS * stretch) - _ACCEPTANCE) / 2)
            if turn == _WARM_UP // 2:  # the posterior is seldom as narrow as its curvature at the mode
                free = np.asarray(steps.any(axis=0))
                seen = np.atleast_2d(np.cov(samples[:, :turn, free].reshape(-1, size).T))
                steps = root((seen + (steps.T @ steps)[np.ix_(free, free)]) / 2, free)
            done(1)
    return samples[:, _WARM_UP:]


def mixing(samples: Array) -> tuple[float, float]:
    """The largest split R-hat and the smallest effective size of any column of (chain, sample, column)."""
    halves = np.concatenate(np.split(samples, 2, axis=1))
    count = halves.shape[1]
    within = halves.var(axis=1, ddof=1).mean(axis=0) + 1e-300
    pooled = within * (count - 1) / count + halves.mean(axis=1).var(axis=0, ddof=1)
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * count, axis=1)) ** 2
    covariance = np.fft.irfft(spectrum, axis=1)[:, :count].mean(axis=0) / (count - 1)
    correlation = 1 - (within - covariance) / pooled
    # Geyer's rule: add up pairs of lags for as long as they are positive.
    pairs = correlation[: count - 1 : 2] + correlation[1::2]
    time = (2 * (pairs * np.cumprod(pairs > 0, axis=0)).sum(axis=0) - 1).clip(1)
    return float(np.sqrt(pooled / within).max()), float((len(halves) * count / time).min())
