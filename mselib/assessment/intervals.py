"""The uncertainty about an estimate: intervals and draws, by the delta method or from samples."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from mselib.arrays import Mask
from mselib.checks import Array
from mselib.dynamics.production import Quantities

Describe = Callable[[Array], Quantities]  # from rows of values

TAILS = (0.025, 0.975)  # intervals hold 95%
NORMAL_QUANTILE = 1.959964
_WIDEST = 30.0  # the logarithm of the largest factor between an estimate and the end of its interval


class Spread(NamedTuple):
    """The uncertainty about a solution."""

    lower: Quantities  # without the axis of samples
    upper: Quantities
    draw: Callable[[int, np.random.Generator], Quantities]  # so many plausible stocks. It must pickle
    warnings: tuple[str, ...] = ()
    checks: Mapping[str, float] = {}


def of_samples(samples: Quantities, ends: Quantities, warnings: list[str], **checks: float) -> Spread:
    """From a bootstrap or from chains, with each quantity's lower and upper `ends` on a first axis."""
    lower = {name: pair[0] for name, pair in ends.items()}
    upper = {name: pair[1] for name, pair in ends.items()}
    return Spread(lower, upper, partial(_resampled, samples), tuple(warnings), checks)


def _resampled(samples: Quantities, count: int, rng: np.random.Generator) -> Quantities:
    rows = rng.integers(len(samples["msy"]), size=count)
    return {name: values[rows] for name, values in samples.items()}


def root(covariance: Array, free: Mask) -> Array:
    """Rows of independent steps of one standard error, (free parameter, parameter)."""
    variances, directions = np.linalg.eigh(covariance)
    steps = np.zeros((len(covariance), len(free)))
    steps[:, free] = (directions * np.sqrt(variances.clip(0))).T
    return steps


def delta_method(
    describe: Describe,
    values: Array,
    steps: Array,
    definite: bool,
    quantile: float = NORMAL_QUANTILE,
    more_variance: Mapping[str, Array] | None = None,
) -> Spread:
    """Intervals that are symmetric in the logarithm of each quantity.

    `steps` are from `root`, and `definite` says whether the Hessian behind them was positive definite.
    """
    lower, upper = {}, {}
    for name, centre, slopes in _linearised(describe, values, steps):
        variance = (slopes**2).sum(axis=0) + (more_variance or {}).get(name, 0)
        factor = np.exp(np.fmin(quantile * np.sqrt(variance), _WIDEST))
        lower[name], upper[name] = centre / factor, centre * factor
    flat = "The data cannot tell some parameters apart: the Hessian is not positive definite."
    return Spread(lower, upper, partial(_linear_draws, describe, values, steps), () if definite else (flat,))


def _linearised(describe: Describe, values: Array, steps: Array) -> Iterator[tuple[str, Array, Array]]:
    """Each quantity's name, its value, and the change in its logarithm along each of `steps`."""
    small = 1e-6
    for name, near in describe(np.vstack([values, values + small * steps])).items():
        logs = np.log(np.maximum(near, 1e-300))
        yield name, near[0], (logs[1:] - logs[0]) / small


def _linear_draws(
    describe: Describe, values: Array, steps: Array, count: int, rng: np.random.Generator
) -> Quantities:
    """Yearly series are linearised too. Parameters that fit lie along a bent ridge, so running the model
    from normal draws of them would give stocks that do not fit the data."""
    draws = normal_draws(steps, count, rng)
    stock = describe(values + along(steps, draws))
    for name, centre, slopes in _linearised(describe, values, steps):
        if centre.ndim:
            stock[name] = centre * np.exp(along(slopes, draws).clip(-_WIDEST, _WIDEST))
    return stock


def normal_draws(steps: Array, count: int, rng: np.random.Generator) -> Array:
    """How far each draw goes along each of `steps`, (draw, step).

    Beyond a factor of 100 a linear approximation means nothing, so a draw stops where any value gets so far.
    """
    draws = rng.standard_normal((count, len(steps)))
    return draws / np.maximum(np.abs(along(steps, draws)).max(axis=1, keepdims=True) / np.log(100), 1)


def along(steps: Array, draws: Array) -> Array:
    """The same as `draws @ steps`, but a draw does not depend on how many there are, even in its last bit."""
    return np.einsum("ds,sp->dp", draws, steps)
