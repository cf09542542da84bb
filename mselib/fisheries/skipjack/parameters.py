"""The parameters that differ between replicates: their names, allowed ranges, priors and files."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mselib.checks import Array, InputError, known, number
from mselib.files.shipped import shipped_table

REGIONS = ("we", "ma", "ea")
GEARS = ("ps", "pl", "gn", "ot")
KNOTS = tuple(range(20, 81, 10))  # cm, of selectivity
DEVIATION_YEARS = range(1985, 2013)

Parameters = Mapping[str, Array]  # one value for each replicate
Prior = Callable[[Array], Array]  # the quantile function
Priors = Mapping[str, float | tuple[float, float]]


class _Parameter(NamedTuple):
    low: float
    high: float
    prior: Prior


def _uniform(low: float, high: float) -> Prior:
    return lambda chance: low + (high - low) * chance


def _normal(mean: float, sd: float, low: float, high: float) -> Prior:
    within = _uniform(ndtr((low - mean) / sd), ndtr((high - mean) / sd))
    return lambda chance: mean + sd * ndtri(within(chance))


def _steepness(chance: Array) -> Array:
    """(Beta(10, 2) + 0.25) / 1.25, cut below at 0.6, from a table of the beta's distribution function."""
    beta = np.linspace(0.5, 1, 2001)
    below = 11 * beta**10 - 10 * beta**11
    return (np.interp(_uniform(below[0], 1)(chance), below, beta) + 0.25) / 1.25


_SELECTIVITY_CEILINGS = {20: 0.01, 30: 0.05, 40: 0.2}
_TABLE = {
    "spawners_unfished": _Parameter(1e3, 1e10, _uniform(1e6, 6e6)),
    "spawners_ma": _Parameter(1e-4, 1e4, _uniform(0.01, 0.9)),
    "spawners_ea": _Parameter(1e-4, 1e4, _uniform(0.01, 0.9)),
    "recruits_steepness": _Parameter(0.2001, 1, _steepness),
    "recruits_sd": _Parameter(0, 3, _uniform(0.4, 0.8)),
    "recruits_autocorr": _Parameter(-1, 1, _uniform(0.3, 0.6)),
    **{f"recruits_deviation_{year}": _Parameter(-10, 10, _normal(0, 0.6, -4, 4)) for year in DEVIATION_YEARS},
    # Drawn and read so that files keep the original's columns. They cancel out of recruitment.
    **{
        f"spawning_q{quarter}": _Parameter(0, 1, _uniform(0.7, 1) if quarter % 2 else _uniform(0.3, 0.7))
        for quarter in (1, 2, 3, 4)
    },
    "maturity_inflection": _Parameter(1, 75, _normal(40, 2, 30, 50)),
    "maturity_steepness": _Parameter(0.1, 100, _normal(5, 0.5, 0.1, 20)),
    "mortality_mean": _Parameter(0.01, 5, _uniform(0.3, 1.2)),
    **{f"movement_{pair}": _Parameter(0, 1, _uniform(0, 0.4)) for pair in ("we_ma", "we_ea", "ma_ea")},
    "movement_length_inflection": _Parameter(0, 100, _uniform(10, 80)),
    "movement_length_steepness": _Parameter(0.1, 100, _uniform(1, 30)),
    **{
        f"selectivity_{gear}_{knot}": _Parameter(0, 1, _uniform(0, _SELECTIVITY_CEILINGS.get(knot, 1)))
        for gear in GEARS
        for knot in KNOTS
    },
}
NAMES = tuple(_TABLE)
RANGES = {name: (low, high) for name, (low, high, _) in _TABLE.items()}


def reference_parameters(**changes: float) -> pd.DataFrame:
    """The paper's reference parameter set, which is an illustration and not an estimate.

    Parameters
    ----------
    **changes
        New values, by the names of the table's columns. Weights are in tonnes, lengths in cm, movement is a
        fraction a quarter, and `mortality_mean` is a rate a year.

    Returns
    -------
    A table of one row, for `history`, `yield_curves` and the rest.

    Examples
    --------
    >>> mse.skipjack.reference_parameters(spawners_unfished=2e6, recruits_steepness=0.8)
    """
    checked = {name: _within_range(name, value) for name, value in changes.items()}
    return shipped_table("skipjack_parameters").assign(**checked)


def quantile_functions(priors: Priors) -> dict[str, Prior]:
    """Each parameter's prior. `priors` fixes some at a number, or makes them uniform between two."""
    if not isinstance(priors, Mapping):
        raise InputError(f"priors must be a table of parameters, each a number or a range, not {priors!r}")
    functions = {name: parameter.prior for name, parameter in _TABLE.items()}
    for name, given in priors.items():
        ends = [_within_range(name, end) for end in (given if isinstance(given, tuple | list) else [given])]
        if len(ends) not in (1, 2) or ends[0] > ends[-1]:
            raise InputError(
                f"The prior of {name} must be a number, or its lowest and highest, not {given!r}"
            )
        functions[name] = _uniform(ends[0], ends[-1])
    return functions


def _within_range(name: str, value: object) -> float:
    low, high, _ = _TABLE[known("skipjack parameter", name, NAMES)]
    return number(name, value, low, high)
