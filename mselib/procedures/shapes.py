"""The pieces that several rules share."""

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array, InputError
from mselib.loop.rule import Rule


def ramp(value: ArrayLike, low: float, high: float) -> Array:
    """0 up to `low`, 1 from `high`, and linear between."""
    return ((np.asarray(value) - low) / max(high - low, 1e-12)).clip(0, 1)


def check_order(rule: Rule, lower: str, upper: str) -> None:
    """Refuse a rule whose parameter `lower` is above its `upper`."""
    low, high = getattr(rule, lower), getattr(rule, upper)
    if low > high:
        raise InputError(f"{type(rule).__name__} {lower} ({low:g}) must not exceed its {upper} ({high:g})")


def held_near(wanted: Array, last: ArrayLike, change: float) -> Array:
    """`wanted`, within a fraction `change` of the last limit."""
    last = np.asarray(last)
    # A closed fishery reopens at the rule's own value: any multiple of no catch is no catch.
    return np.where(last > 0, wanted.clip(last * (1 - change), last * (1 + change)), wanted)
