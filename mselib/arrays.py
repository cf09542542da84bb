"""Arithmetic on arrays of replicates. No replicate's answer depends on the others, to the last bit."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mselib.checks import Array

Mask = NDArray[np.bool_]


def ratio(top: Array, bottom: Array) -> Array:
    """top / bottom, and 0 where the bottom is 0."""
    positive = bottom > 0
    if positive.all():  # the usual case, and several times faster
        return np.divide(top, bottom, dtype=float)
    out = np.zeros(np.broadcast_shapes(top.shape, bottom.shape))
    return np.divide(top, bottom, out=out, where=positive)


def total(values: Array, axis: int = 0) -> Array:
    """The sum, in order, over time or another axis that comes before the replicates'."""
    if values.size and math.prod(values.shape[axis + 1 :]) == 1:  # NumPy adds a lone replicate in pairs
        return values.cumsum(axis).take(-1, axis)
    return np.ascontiguousarray(values).sum(axis)


def mean(series: Array) -> Array:
    """Over time; 0 if there is none."""
    return total(series) / max(1, len(series))


def geometric_mean(series: Array) -> Array:
    """Over time; 0 if any step is 0."""
    # Logarithms are slow, so take one for every twelve steps, whose product is still far from overflowing.
    products = np.array([series[first : first + 12].prod(axis=0) for first in range(0, len(series), 12)])
    with np.errstate(divide="ignore"):
        return np.exp(total(np.log(products)) / len(series))


def count(mask: Mask) -> Array:
    """The number of time steps in which `mask` holds."""
    return mask.view(np.uint8).sum(axis=0, dtype=np.uint8 if len(mask) < 256 else np.uint16).astype(float)


def share(mask: Mask) -> Array:
    """The share of time for which `mask` holds."""
    return count(mask) / max(1, len(mask))


def read_only(value: Any) -> Any:
    """A view that cannot be written to, if `value` is an array."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.setflags(write=False)
    return value
