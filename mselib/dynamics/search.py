"""One-dimensional searches, for every replicate at once.

Each takes a fixed number of steps, so that a replicate's answer does not depend on its neighbours.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mselib.checks import Array

_GOLDEN = (5**0.5 - 1) / 2


class Search(NamedTuple):
    """Where to look, and for how long. The ends are numbers, or arrays over the replicates."""

    low: Any
    high: Any
    steps: int


def maximise(function: Callable[[Array], Array], search: Search) -> Array:
    """Where `function` peaks, by golden section.

    A tie goes to the lower side, so a curve that is flat at zero beyond a collapse is searched rightly.
    """
    low, high, steps = search
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = function(left), function(right)
    for _ in range(steps):
        lower = at_left >= at_right
        low, high = np.where(lower, low, left), np.where(lower, right, high)
        probe = np.where(lower, high - _GOLDEN * (high - low), low + _GOLDEN * (high - low))
        at_probe = function(probe)
        left, right = np.where(lower, probe, right), np.where(lower, left, probe)
        at_left, at_right = np.where(lower, at_probe, at_right), np.where(lower, at_left, at_probe)
    return (low + high) / 2


def falls_to_zero(function: Callable[[Array], Array], search: Search) -> Array:
    """Where a falling `function` crosses zero, or the nearer end if it does not.

    Bisection, then linear interpolation within the last bracket.
    """
    low, high, steps = search
    at_low, at_high = function(low), function(high)
    for _ in range(steps):
        middle = (low + high) / 2
        at_middle = function(middle)
        above = at_middle > 0
        low, at_low = np.where(above, middle, low), np.where(above, at_middle, at_low)
        high, at_high = np.where(above, high, middle), np.where(above, at_high, at_middle)
    share = at_low / np.maximum(at_low - at_high, 1e-300 + np.abs(at_low) * 1e-12)
    return low + (high - low) * share.clip(0, 1)
