"""Lognormal and autocorrelated errors, made from standard normal draws."""

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array


def mean_one(normal: Array, sd: ArrayLike) -> Array:
    """Lognormal errors with mean 1, whose logarithms have this sd."""
    errors = normal * np.asarray(sd)
    errors -= np.square(sd) / 2
    return np.exp(errors, out=errors)


def log_sd(cv: ArrayLike) -> Array:
    """The sd of the logarithm of a lognormal error, from its coefficient of variation."""
    return np.sqrt(np.log1p(np.square(cv)))


def lognormal_cv(sd: ArrayLike) -> Array:
    """The inverse of `log_sd`."""
    return np.sqrt(np.expm1(np.square(sd)))


def autocorrelated(
    normal: Array, rho: ArrayLike, before: ArrayLike | None = None, known: Array | None = None
) -> Array:
    """Standard normal draws with lag-1 correlation `rho` along the first axis.

    They continue from the step `before`. `known` holds values for the first steps, NaN where there is none,
    through which the series must pass.
    """
    rho = np.asarray(rho)
    series = np.empty_like(normal)
    for step, draw in enumerate(normal):
        series[step] = draw if before is None else rho * before + np.sqrt(1 - rho**2) * draw
        if known is not None and step < len(known):
            np.copyto(series[step], known[step], where=~np.isnan(known[step]))
        before = series[step]
    return series
