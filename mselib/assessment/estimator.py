"""What the estimators share: named parameters, solutions, and intervals by the delta method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mselib.assessment.data import FisheryData, combined_index
from mselib.checks import Array, InputError, known, number
from mselib.controls import Controls, control
from mselib.dynamics.production import fish, peak

# Positive numbers by name, each (sample,) or (sample, year). Every estimator gives those of `curve`,
# `biomass` at the end of each year, `f`, and `q_<index>` and `sdi_<index>` for each index that it fits.
Quantities = dict[str, Array]
Describe = Callable[[Array], Quantities]  # from rows of values
Priors = Mapping[str, tuple[float, float] | None]  # a median, and the sd of the logarithm

LEVEL = 0.95
NORMAL_QUANTILE = 1.959964
FLAT_OBJECTIVE = "The data cannot tell some parameters apart: the Hessian is not positive definite."
_FEWEST_YEARS = 5
_WIDEST = 30.0  # the logarithm of the largest factor between an estimate and the end of its interval


class TooLittleData(InputError):
    """The data, not the options, rule out a fit. In a closed loop this is one failed fit."""


class Solution(NamedTuple):
    """A point estimate."""

    values: Array  # the logarithms of `Estimator.names`, then any random deviations
    objective: float  # minus the log likelihood or log posterior
    converged: bool
    quantities: Quantities  # of one sample
    fitted: Mapping[str, tuple[Array, Array]]  # each series as observed and as predicted, (year,)
    warnings: tuple[str, ...] = ()
    state: Any = None  # whatever else a later fit can start from


class Spread(NamedTuple):
    """The uncertainty about a solution."""

    lower: Quantities  # without the axis of samples
    upper: Quantities
    basis: Any  # what `Estimator.sample` draws from
    warnings: tuple[str, ...] = ()
    checks: Mapping[str, float] = {}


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
        for name, value in named("fixed", self.fixed).items():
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
        if (names := ", ".join(self.data.errors)) and self.uses_errors:
            notes.append(f"The values of {names} are weighted by 1 / their standard error squared.")
        elif names:
            notes.append(
                f"The standard errors of {names} are not used: this model cannot take them as weights."
            )
        return notes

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

    def one_index(self) -> Array:
        """The indices as one, for a method that needs that. They must be linked by shared years."""
        try:
            return combined_index(self.data)
        except InputError as error:
            raise TooLittleData(str(error)) from None

    def on(self, data: FisheryData) -> Self:
        """The same method on a part of the data, without the options of any index that has gone."""
        gone = [name for name in self.data.indices if name not in data.indices]
        theirs = {f"{kind}_{name}" for kind in ("q", "sdi") for name in gone}
        options: dict[str, Any] = {"data": data}
        for option, dropped in {"fixed": theirs, "priors": theirs, "sd_factors": gone}.items():
            if given := getattr(self, option, None):
                options[option] = {name: value for name, value in given.items() if name not in dropped}
        if gone and np.size(weights := getattr(self, "weights", 1)) > 1:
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

    def sample(self, solution: Solution, basis: Any, count: int, rng: np.random.Generator) -> Quantities:
        """Draws that agree with `delta_method`, whose steps are the `basis`.

        Yearly series are linearised too. Parameters that fit lie along a bent ridge, so running the model
        from normal draws of them would give stocks that do not fit the data.
        """
        values, years = solution.values, len(self.data.years)
        linear = _linearised(self.describe, values, basis)
        yearly = {name: (centre, slopes) for name, centre, slopes in linear if centre.ndim}
        joined = np.hstack([basis, *(slopes for _, slopes in yearly.values())])
        moves, logs = np.hsplit(normal_steps(joined, count, rng, len(values)), [len(values)])
        factors = np.exp(logs.clip(-_WIDEST, _WIDEST)).reshape(count, len(yearly), years)
        series = {name: centre * factors[:, i] for i, (name, (centre, _)) in enumerate(yearly.items())}
        return self.describe(values + moves) | series

    def advance(self, stock: Quantities, biomass: Array, removal: Array, by_mortality: bool = False) -> Array:
        """One year of a catch or an F, each (sample,). Returns the next biomass, the catch taken and F."""
        end, mean, f = fish(stock["r"], stock["k"], stock["shape"], biomass, removal[:, None], by_mortality)
        return np.stack([end, f * mean, f])[..., 0]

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

    def at_bounds(self, values: Array, low: Array, high: Array) -> tuple[str, ...]:
        stuck = np.flatnonzero(self.free & ((values <= low + 1e-6) | (values >= high - 1e-6)))
        return tuple(
            f"The estimate of {self.names[i]} ran to the end of its range ({np.exp(values[i]):.3g}): "
            "the data do not determine it."
            for i in stuck
        )

    def require(self, points: int) -> None:
        """Refuse data that no estimate can come from. `points` is how many index values the method needs."""
        data = self.data
        counts = {name: int(np.isfinite(index).sum()) for name, index in data.indices.items()}
        for name, count in counts.items():
            if count < 2:
                raise TooLittleData(f"{data.name}: {name} has {count} value(s). An index needs at least 2.")
        if sum(counts.values()) < (needed := max(points, _FEWEST_YEARS)):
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


def named(option: str, value: object) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{option} must be a dictionary, not {value!r:.60}")
    return value


def log_prior(name: str, prior: object) -> tuple[float, float]:
    """The mean and sd of a logarithm, from a user's (median, sd)."""
    if not isinstance(prior, tuple | list) or len(prior) != 2:
        raise InputError(
            f"The prior on {name} must be a median and the sd of its logarithm, not {prior!r:.60}"
        )
    median = number(f"The median of the prior on {name}", prior[0], 1e-15, 1e15)
    return float(np.log(median)), number(f"The sd of the prior on {name}", prior[1], 1e-4, 1e3)


def normal_objective(squares: float, points: int) -> float:
    """Minus the log likelihood of normal residuals with this sum of squares, at their best variance."""
    return float(points / 2 * (np.log(2 * np.pi * max(squares, 1e-300) / points) + 1))


def curve(msy: Array, f_msy: Array, shape: Array) -> Quantities:
    """Everything about a Pella-Tomlinson curve."""
    b_msy = msy / f_msy
    return {
        "msy": msy,
        "b_msy": b_msy,
        "f_msy": f_msy,
        "k": b_msy / peak(shape),
        "r": f_msy * shape,
        "shape": shape,
    }


def with_ratios(stock: Quantities) -> Quantities:
    """Add B/Bmsy and F/Fmsy, unless the estimator has its own, and put the headlines first."""
    ratios = {
        "b_bmsy": stock["biomass"] / stock["b_msy"][:, None],
        "f_fmsy": stock["f"] / stock["f_msy"][:, None],
    }
    return {"msy": stock["msy"]} | ratios | stock


def root(covariance: Array, free: np.ndarray) -> Array:
    """Rows of independent steps of one standard error, (free parameter, parameter)."""
    variances, directions = np.linalg.eigh(covariance)
    steps = np.zeros((len(covariance), len(free)))
    steps[:, free] = (directions * np.sqrt(variances.clip(0))).T
    return steps


def _linearised(describe: Describe, values: Array, steps: Array) -> Iterator[tuple[str, Array, Array]]:
    """Each quantity's name, its value, and the change in its logarithm along each of `steps`."""
    small = 1e-6
    for name, near in describe(np.vstack([values, values + small * steps])).items():
        logs = np.log(np.maximum(near, 1e-300))
        yield name, near[0], (logs[1:] - logs[0]) / small


def delta_method(
    describe: Describe,
    values: Array,
    steps: Array,
    quantile: float = NORMAL_QUANTILE,
    more_variance: Mapping[str, Array] | None = None,
) -> tuple[Quantities, Quantities]:
    """Intervals that are symmetric in the logarithm of each quantity, for `steps` from `root`."""
    lower, upper = {}, {}
    for name, centre, slopes in _linearised(describe, values, steps):
        variance = (slopes**2).sum(axis=0) + (more_variance or {}).get(name, 0)
        factor = np.exp(np.fmin(quantile * np.sqrt(variance), _WIDEST))
        lower[name], upper[name] = centre / factor, centre * factor
    return lower, upper


def normal_steps(steps: Array, count: int, rng: np.random.Generator, watched: int | None = None) -> Array:
    """Normal draws about zero. Beyond a factor of 100 a linear approximation means nothing, so a draw stops
    where any of its first `watched` columns gets that far."""
    draws = np.einsum("ds,sp->dp", rng.standard_normal((count, len(steps))), steps)
    return draws / np.maximum(np.abs(draws[:, :watched]).max(axis=1, keepdims=True) / np.log(100), 1)
