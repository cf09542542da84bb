"""Growth of tropical tunas, which is fast in the young and slower after a switch."""

import numpy as np

from mselib.checks import Array


def two_stanza_length(
    age: Array,
    asymptote: float,
    rate_young: float,
    rate_old: float,
    switch: float,
    sharpness: float,
    t0: float,
) -> Array:
    """Mean length at an age in years: the curve's L∞, k1, k2, α, β and t0, in that order."""
    since = age - t0
    stanza = np.logaddexp(0, -sharpness * (since - switch)) - np.logaddexp(0, switch * sharpness)
    return asymptote * -np.expm1(-rate_old * since - (rate_old - rate_young) / sharpness * stanza)
