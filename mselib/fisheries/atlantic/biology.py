"""Growth, mortality, maturity and selectivity by quarter of age, from an assessment model's parameters.

Schedules are (age, model). The assessments are in Stock Synthesis, whose conventions these follow.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from mselib.arrays import ratio
from mselib.checks import Array
from mselib.dynamics.baranov import Population
from mselib.fisheries.aged.population import population
from mselib.fisheries.atlantic.records import BIOMASS, METIERS, grid

AGES = np.arange(44)[:, None] / 4  # years, at the start of each class
SELECTIVITY = ("peak", "rise", "fall", "tail", "hump", "hump_at")
_HUMP_WIDTH = 22.0  # cm
_SCORES = np.linspace(-3.5, 3.5, 29)[:, None, None]  # lengths within an age class, in sd from the mean
_SHARES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class _Species(NamedTuple):
    birth_length: float  # cm; growth is linear from here to `l_amin_cm`
    first_age: float  # the age of `l_amin_cm`
    plus_age: int
    reference_age: float  # where natural mortality is `m_ref`
    weight: tuple[float, float] | None  # a and b of kg = a cm^b; bigeye's are estimated
    maturity: tuple[float, float] | None  # length at half maturity and slope; bigeye's is by age


_SPECIES = {
    "bigeye": _Species(10, 1, 10, 10, None, None),
    "skipjack": _Species(2, 1, 6, 6, (7.48e-6, 3.2526), (42, 0.2265)),
    "yellowfin": _Species(4, 0.5, 10, 7, (2.1527e-5, 2.976), (115.1, 0.157)),
}


def _parameter(stock: str, name: str) -> Array:
    return grid(stock)[name].to_numpy()


def length(stock: str, age: Array) -> Array:
    """Mean length in cm, on the Richards curve (von Bertalanffy where its exponent is 1)."""
    species = _SPECIES[stock]
    young, largest, k = (_parameter(stock, name) for name in ("l_amin_cm", "l_amax_cm", "k"))
    power = np.nan_to_num(_parameter(stock, "richards"), nan=1.0)

    def grown(start: Array, years: Array | float) -> Array:
        left = np.exp(-k * np.maximum(years, 0))
        return (largest**power + (start**power - largest**power) * left) ** (1 / power)

    # The plus group starts at a mean over older fish, who thin out by 0.2 a year on their way to the largest.
    older = np.arange(species.plus_age + 1)
    towards_largest = np.average(older / species.plus_age, weights=np.exp(-0.2 * older))
    plus = grown(young, species.plus_age - species.first_age)
    plus += towards_largest * (largest - plus)
    return np.select(
        [age < species.first_age, age < species.plus_age],
        [
            species.birth_length + (young - species.birth_length) * age / species.first_age,
            grown(young, age - species.first_age),
        ],
        grown(plus, np.minimum(age - species.plus_age, 0.875)),
    )


def lorenzen(stock: str) -> Array:
    """Natural mortality as a multiple of that at the reference age. Bigeye's steps by whole years."""
    growth = _parameter(stock, "l_amax_cm") * np.expm1(_parameter(stock, "k"))

    def shape(age: Array) -> Array:
        middle = np.floor(age) + 0.5 if stock == "bigeye" else age + 0.125
        return np.log1p(growth / length(stock, middle))

    return shape(AGES) / shape(np.array([[_SPECIES[stock].reference_age]]))


def natural_mortality(stock: str, bigeye: Mapping[str, float]) -> Array:
    """A year. `bigeye` holds the estimated levels, named as its models begin: M17, M20 and M25."""
    if stock == "bigeye":
        return lorenzen(stock) * [bigeye[model[:3]] for model in grid(stock).index]
    return lorenzen(stock) * _parameter(stock, "m_ref")


def selectivity(
    lengths: Array, peak: float, rise: float, fall: float, tail: float, hump: float, hump_at: float
) -> Array:
    """Two half-normal curves that meet at `peak`; the second levels off at `tail`, and may have a `hump`.

    Lengths, and the widths `rise` and `fall`, are in cm.
    """
    past_peak = np.maximum(lengths - peak, 0)
    near_peak = np.exp(-((past_peak / fall) ** 2) / 2)
    beyond = tail + hump * np.exp(-(((lengths - hump_at) / _HUMP_WIDTH) ** 2) / 2)
    return np.exp(-((np.minimum(lengths - peak, 0) / rise) ** 2) / 2) * (near_peak + (1 - near_peak) * beyond)


def _spread(stock: str, age: Array) -> Array:
    """Lengths within each age class, (score, age, model), to be averaged with `_SHARES`."""
    mean = length(stock, age)
    young, largest, cv_young, cv_old = (
        _parameter(stock, name) for name in ("l_amin_cm", "l_amax_cm", "cv_young", "cv_old")
    )
    cv = cv_young + (cv_old - cv_young) * ((mean - young) / (largest - young)).clip(0, 1)
    return mean * (1 + cv * _SCORES)


def stock_population(stock: str, bigeye: Mapping[str, float], curves: pd.DataFrame) -> Population:
    """One stock, with a replicate for each of its models, and R0 scaled to the published unfished spawners.

    bigeye: its natural mortality levels, `weight_a` and `weight_b`.
    curves: the stock's `SELECTIVITY` parameters, by métier. One that is absent selects nothing.
    """
    species = _SPECIES[stock]
    a, b = species.weight or (bigeye["weight_a"], bigeye["weight_b"])
    at_start = _spread(stock, AGES)
    midway = _spread(stock, AGES + 0.125)
    if species.maturity:
        mature = expit(species.maturity[1] * (at_start - species.maturity[0]))
    else:  # a fish has a birthday every 1 January, whichever quarter it recruited in
        mature = np.interp(np.ceil(AGES), [2, 4], [0, 1])
    selected, caught = np.zeros((2, BIOMASS + 1, *midway.shape[1:]))
    tonnes = a * midway**b / 1000
    selected[BIOMASS] = 1
    caught[BIOMASS] = (_SHARES * tonnes).sum(axis=0)
    for metier, parameters in curves[list(SELECTIVITY)].iterrows():
        shares = _SHARES * selectivity(midway, *parameters)
        at_age, row = shares.sum(axis=0), METIERS.index(metier)
        selected[row] = at_age / at_age.max(axis=0)
        caught[row] = ratio((shares * tonnes).sum(axis=0), at_age)
    by_age = natural_mortality(stock, bigeye)
    if stock == "bigeye":  # the later a fish recruited, the sooner its birthday lowers its mortality
        by_age += AGES % 1 * (np.vstack([by_age[4:], by_age[-4:]]) - by_age)
    return population(
        natural_mortality=by_age,
        spawning_weight=(_SHARES * mature * a * at_start**b / 1000).sum(axis=0),
        catch_weight=caught,
        selectivity=selected,
        steepness=_parameter(stock, "steepness"),
        spawners_unfished=_parameter(stock, "ssb0_t"),
        flat_top=stock == "yellowfin",
        seasons=4,
    )
