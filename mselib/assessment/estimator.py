"""What every estimator shares: named parameters, those that are held, and the data that it needs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mselib.arrays import Mask
from mselib.assessment.data import FisheryData
from mselib.assessment.intervals import Spread
from mselib.checks import Array, InputError, counted, dictionary, known, number
from mselib.controls import Controls, control
from mselib.dynamics.production import Quantities, fish

Priors = Mapping[str, tuple[float, float] | None]  # a median, and the sd of the logarithm

_FEWEST_YEARS = 5


class TooLittleData(InputError):
    """The data, not the options, rule out a fit. In a closed loop this is one failed fit."""


class Solution(NamedTuple):
    """A point estimate."""

    values: Array  # the logarithms of `Estimator.names`, then any random deviations
    objective: float  # minus the log likelihood or log posterior
    converged: bool
    quantities: Quantities  # of one sample
    fitted: Mapping[str, tuple[Array, Array]]  # each series as observed and as predicted, (year,)
    warnings: Sequence[str] = ()
    state: Any = None  # whatever else a later fit can start from

    def last(self, quantity: str) -> float:
        """An estimate. For a yearly series, its last value."""
        return float(self.quantities[known("quantity", quantity, self.quantities)].flat[-1])


class Year(NamedTuple):
    """One year of a projection, each (sample,)."""

    biomass: Array  # at its end
    catch: Array
    f: Array


def shape_control(default: float | None) -> float | None:
    return control(default, 0.1, 10, "1 is Fox's curve and 2 is Schaefer's; None estimates it")


def initial_control() -> float | None:
    return control(1.0, 0.01, 2, "B/K at the start of the first year; None estimates it")


@dataclass(frozen=True, eq=False)
class Estimator(Controls, ABC):
    """One method with its options, applied to one set of data."""

    data: FisheryData
    fixed: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in dictionary("fixed", self.fixed).items():
            number(f"The fixed {known('parameter', name, self.names)}", value, 1e-15, 1e15)

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The parameters, which are estimated as logarithms."""

    @property
    def notes(self) -> list[str]:
        """The assumptions that a reader of the result must know."""
        notes = []
        if "initial" in self.held:
            notes.append(f"Assumed: the stock began {self.data.years[0]} at {self.held['initial']:.0%} of K.")
        names = ", ".join(self.data.errors)
        if names and self.uses_errors:
            notes.append(f"The values of {names} are weighted by 1 / their standard error squared.")
        elif names:
            notes.append(
                f"The standard errors of {names} are not used: this model cannot take them as weights."
            )
        return notes

    @cached_property
    def indices(self) -> Mapping[str, Array]:
        """The series that are fitted."""
        return self.data.indices

    @cached_property
    def seen(self) -> Mask:
        """Where they have a value, (index, year)."""
        return np.isfinite(list(self.indices.values()))

    @property
    def uses_errors(self) -> bool:
        """Whether the indices' standard errors are weights."""
        return True

    def error_factors(self, *names: str) -> Array:
        """The sd of each value of these indices, (index, year), as a multiple of a common one.

        Standard errors seldom hold all of an index's noise, so only their ratios count: the weights average
        1. An index with no standard errors has factors of 1.
        """
        errors = np.full((len(names), len(self.data.years)), np.nan)
        for row, name in enumerate(names):
            if self.uses_errors and name in self.data.errors:
                errors[row] = np.where(np.isfinite(self.data.indices[name]), self.data.errors[name], np.nan)
        if np.isfinite(errors).any():
            errors *= np.sqrt(np.nanmean(errors**-2))
        return np.where(np.isnan(errors), 1.0, errors)

    def on(self, data: FisheryData) -> Self:
        """The same method on a part of the data, without the options of any index that has gone."""
        gone = [name for name in self.data.indices if name not in data.indices]
        theirs = {f"{kind}_{name}" for kind in ("q", "sdi") for name in gone}
        options: dict[str, Any] = {"data": data}
        for option, dropped in {"fixed": theirs, "priors": theirs, "sd_factors": gone}.items():
            given = getattr(self, option, None)
            if given:
                options[option] = {name: value for name, value in given.items() if name not in dropped}
        weights = getattr(self, "weights", None)
        if isinstance(weights, tuple) and len(weights) > 1:
            options["weights"] = tuple(np.compress([name not in gone for name in self.data.indices], weights))
        return self.but(**options)

    @abstractmethod
    def solve(self, near: Solution | None = None) -> Solution:
        """The point estimate. `near` is one from the same fishery and first year, to start from."""

    @abstractmethod
    def spread(self, solution: Solution, rng: np.random.Generator) -> Spread: ...

    @abstractmethod
    def describe(self, rows: Array) -> Quantities:
        """The quantities that follow from each row of values."""

    def advance(self, stock: Quantities, biomass: Array, removal: Array, by_mortality: bool = False) -> Year:
        """One year of a catch or an F, each (sample,)."""
        year = fish(stock["r"], stock["k"], stock["shape"], biomass, removal[:, None], by_mortality)
        end, mean, f = year[..., 0]
        return Year(end, f * mean, f)

    @cached_property
    def held(self) -> dict[str, float]:
        """The parameters that are not estimated: `fixed`, and options such as `shape` that have a value."""
        options = {name: getattr(self, name, None) for name in ("shape", "initial") if name in self.names}
        return {name: value for name, value in options.items() if value is not None} | dict(self.fixed)

    @cached_property
    def free(self) -> np.ndarray:
        return np.array([name not in self.held for name in self.names])

    def holding(self, values: Array) -> Array:
        """`values`, (..., parameter), with the held parameters put in."""
        values = values.copy()
        for name, value in self.held.items():
            values[..., self.names.index(name)] = self.logarithm(name, value)
        return values

    def logarithm(self, name: str, value: float) -> float:
        """What is estimated for the parameter `name`, given its value."""
        return np.log(value)

    def natural(self, name: str, logarithm: Array) -> Array:
        """The inverse of `logarithm`."""
        return np.exp(logarithm)

    def require(self, points: int) -> None:
        """Refuse data that no estimate can come from. `points` is how many index values the method needs."""
        data = self.data
        counts = {name: int(np.isfinite(index).sum()) for name, index in data.indices.items()}
        for name, count in counts.items():
            if count < 2:
                has = counted(count, "value")
                raise TooLittleData(f"{data.name}: {name} has {has}. An index needs at least 2.")
        needed = max(points, _FEWEST_YEARS)
        if sum(counts.values()) < needed:
            raise TooLittleData(
                f"{data.name}: the series is too short. This model needs at least {needed} index values, "
                f"and there are {sum(counts.values())}."
            )
        if not data.catch.any():
            raise TooLittleData(
                f"{data.name}: every catch is 0, so nothing shows how the stock responds to fishing"
            )
        if all(np.nanmax(index) == np.nanmin(index) for index in data.indices.values()):
            raise TooLittleData(
                f"{data.name}: the index is flat, the same in every year, "
                "so it says nothing about the stock's size"
            )


def log_prior(name: str, prior: object) -> tuple[float, float]:
    """The mean and sd of a logarithm, from a user's (median, sd)."""
    if not isinstance(prior, tuple | list) or len(prior) != 2:
        raise InputError(
            f"The prior on {name} must be a median and the sd of its logarithm, not {prior!r:.60}"
        )
    median = number(f"The median of the prior on {name}", prior[0], 1e-15, 1e15)
    return float(np.log(median)), number(f"The sd of the prior on {name}", prior[1], 1e-4, 1e3)
