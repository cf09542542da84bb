"""Beverton and Holt's stock-recruit curve, for NumPy arrays and for kernels alike.

Spawners (`status`) and recruits are fractions of their unfished levels. Steepness is the recruits at 20%.
"""

from numba.extending import register_jitable

from mselib.checks import Array


@register_jitable(error_model="numpy")
def _crowding(status: Array, steepness: Array) -> Array:
    """The curve's denominator, kept above 0 for an empty stock of steepness 1."""
    return 1 - steepness + (5 * steepness - 1) * status + 1e-100


@register_jitable(error_model="numpy")
def beverton_holt(status: Array, steepness: Array) -> Array:
    """Mean recruits."""
    return 4 * steepness * status / _crowding(status, steepness)


@register_jitable(error_model="numpy")
def beverton_holt_slope(status: Array, steepness: Array) -> Array:
    """Their slope against status."""
    crowding = _crowding(status, steepness)
    return 4 * steepness * (1 - steepness) / (crowding * crowding)


def equilibrium_recruits(status_per_recruit: Array, steepness: Array) -> Array:
    """The recruits whose spawners give the same recruits again; 0 where there are none such."""
    surplus = 4 * steepness - (1 - steepness) / status_per_recruit.clip(1e-100)
    return (surplus / (5 * steepness - 1)).clip(0)
