"""Growth, maturity, mortality, movement and selectivity, at size and at age."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.special import expit, ndtr

from mselib.checks import Array, InputError
from mselib.controls import Controls, control
from mselib.dynamics.spatial import AGES
from mselib.fisheries.growth import two_stanza_length
from mselib.fisheries.skipjack.parameters import GEARS, KNOTS, Parameters

LENGTHS = np.arange(1.0, 80, 2)  # cm, the midpoints of the size bins
_MORTALITY_SHAPE = np.repeat([1.25, 1.25, 0.80, 0.45, 1.50, 1.50], 4)
_LORENZEN_CAP = 21  # cm
# Selectivity at each length, from that at each knot: linear between them, and 0 below the first.
_BETWEEN_KNOTS = np.stack([np.interp(LENGTHS, KNOTS, knot, left=0) for knot in np.eye(len(KNOTS))], axis=1)


@dataclass(frozen=True, kw_only=True)
class Biology(Controls):
    """What every replicate shares. The defaults are the model that made the paper's tables.

    Examples
    --------
    >>> mse.skipjack.reference_points(biology=mse.skipjack.Biology(lorenzen=True))
    """

    length_asymptote: float = control(
        71.6,
        50,
        90,
        "L∞: the mean of the oldest fish",
        label="Longest length",
        unit="cm",
        slider=(60, 80, 0.2),
    )
    growth_rate_young: float = control(
        1.12, 0.1, 3, "k1: before the switch", label="Early growth", unit="a year", slider=(0.6, 2, 0.02)
    )
    growth_rate_old: float = control(
        0.33, 0.05, 3, "k2: after the switch", label="Later growth", unit="a year", slider=(0.1, 1.2, 0.01)
    )
    growth_switch: float = control(
        0.95, 0, 6, "α: the age of the switch", label="Growth slows at", unit="years", slider=(0.5, 3, 0.05)
    )
    growth_sharpness: float = control(
        24.8, 0.1, 100, "β: how suddenly growth slows", label="Sharpness of the switch", slider=(1, 50, 0.2)
    )
    growth_t0: float = control(
        0.0, -2, 0.1, "t0: age at length 0", label="Growth starts at", unit="years", slider=(-0.5, 0, 0.05)
    )
    length_cv: float = control(
        0.1, 0.02, 0.5, "The CV at each age", label="Spread of lengths", unit="%", slider=(0.04, 0.25, 0.01)
    )
    weight_coefficient: float = control(
        5.32e-6, 1e-7, 1e-4, "a in a × length^b", label="Weight at 1 cm", unit="kg", slider=(4e-6, 6e-6, 2e-8)
    )
    weight_exponent: float = control(
        3.35, 2, 4, "b in a × length^b, with length in cm", label="Weight exponent", slider=(3, 3.6, 0.01)
    )
    lorenzen: bool = control(
        False, help="Lorenzen's curve. M is then that of a 1 kg fish", label="Mortality falls with weight"
    )
    lorenzen_exponent: float = control(
        -0.29, -1, 0, "Of weight, in Lorenzen's curve", label="Lorenzen exponent", slider=(-0.4, -0.2, 0.01)
    )
    pooled_recruitment: bool = control(
        False, help="Recruits depend on the spawners of all regions together", label="Pooled recruitment"
    )


@dataclass(frozen=True)
class Schedules:
    """A schedule at size is (size, replicate), and one at age is (age, replicate)."""

    parameters: Parameters
    biology: Biology

    @cached_property
    def length(self) -> Array:
        """Mean length in cm in the middle of each quarter of age."""
        b = self.biology
        rates = (b.growth_rate_young, b.growth_rate_old, b.growth_switch, b.growth_sharpness)
        return two_stanza_length((np.arange(AGES) + 0.5) / 4, b.length_asymptote, *rates, b.growth_t0)

    @cached_property
    def key(self) -> Array:
        """The share of each age in each size bin, (age, size)."""
        mean = self.length[:, None]
        shares = np.diff(ndtr((np.append(LENGTHS - 1, 80) - mean) / (self.biology.length_cv * mean)))
        return shares / shares.sum(axis=1, keepdims=True)

    def at_age(self, at_size: Array) -> Array:
        return _weighted(self.key, at_size)

    @cached_property
    def weight_at_size(self) -> Array:
        """In kg."""
        return self.biology.weight_coefficient * LENGTHS[:, None] ** self.biology.weight_exponent

    @cached_property
    def maturity_at_size(self) -> Array:
        return self._logistic("maturity")

    @cached_property
    def _knots(self) -> Array:
        knots = np.array(
            [[self.parameters[f"selectivity_{gear}_{knot}"] for knot in KNOTS] for gear in GEARS]
        )
        for gear, values in zip(GEARS, knots, strict=True):
            if not values.any(axis=0).all():
                raise InputError(
                    f"At least one of selectivity_{gear}_20 to selectivity_{gear}_80 must be above 0"
                )
        return knots

    @cached_property
    def selectivity_at_size(self) -> Array:
        """(gear, size, replicate), before scaling."""
        return _weighted(_BETWEEN_KNOTS, self._knots)

    @cached_property
    def unscaled_selectivity(self) -> Array:
        """The same at age."""
        return _weighted(_weighted(self.key, _BETWEEN_KNOTS), self._knots)

    @cached_property
    def mortality(self) -> Array:
        """Natural mortality at age, a year."""
        shape = _MORTALITY_SHAPE[:, None]
        if self.biology.lorenzen:
            weight = np.maximum(self.weight_at_size, self.weight_at_size[LENGTHS == _LORENZEN_CAP])
            shape = self.at_age(weight**self.biology.lorenzen_exponent)
        return shape * self.parameters["mortality_mean"]

    @cached_property
    def movement(self) -> Array:
        return _peaking_at_one(self.at_age(self._logistic("movement_length")))

    @cached_property
    def selectivity(self) -> Array:
        """(gear, age, replicate)."""
        return _peaking_at_one(self.unscaled_selectivity)

    def labelled(self) -> xr.Dataset:
        """Everything, over age (in quarters), size (cm), gear and set."""
        by_age, by_size = ("age", "set"), ("size", "set")
        return xr.Dataset(
            {
                "length": ("age", self.length),
                "key": (("age", "size"), self.key),
                "weight": ("age", self.at_age(self.weight_at_size)[:, 0]),
                "maturity": (by_age, self.at_age(self.maturity_at_size)),
                "mortality": (by_age, self.mortality),
                "movement": (by_age, self.movement),
                "selectivity": (("gear", *by_age), self.selectivity),
                "weight_at_size": ("size", self.weight_at_size[:, 0]),
                "maturity_at_size": (by_size, self.maturity_at_size),
                "selectivity_at_size": (("gear", *by_size), self.selectivity_at_size),
            },
            {"age": np.arange(AGES), "size": LENGTHS, "gear": list(GEARS)},
        )

    def _logistic(self, name: str) -> Array:
        inflection, steepness = (self.parameters[f"{name}_{part}"] for part in ("inflection", "steepness"))
        return expit((LENGTHS[:, None] - inflection) * (np.log(19) / steepness))


def _weighted(weights: Array, values: Array) -> Array:
    """weights @ values, summed in one order for any number of replicates."""
    if values.shape[-1] == 1:  # NumPy would sum a lone replicate differently
        return _weighted(weights, values.repeat(2, axis=-1))[..., :1]
    return np.einsum("ij,...jn->...in", weights, values)


def _peaking_at_one(at_age: Array) -> Array:
    return at_age / np.maximum(at_age.max(axis=-2, keepdims=True), 1e-300)
