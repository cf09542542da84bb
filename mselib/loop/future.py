"""How the future may differ from an operating model's own assumptions."""

from collections.abc import Mapping
from dataclasses import Field, dataclass
from typing import Any

import numpy as np

from mselib.checks import Array, InputError, number, whole
from mselib.controls import Controls, control

ByYear = float | tuple[float, ...] | Mapping[int, float]
LEVELS = ("recruitment_level", "natural_mortality_level", "weight_level")  # these may change by year


def _multiplier(low: float, high: float, help: str, label: str, slider: tuple[float, float, float]) -> Any:
    return control(1.0, low, high, help, label=label, unit="% of usual", slider=slider)


def _creep(help: str, label: str) -> Any:
    return control(0.0, -0.2, 0.2, help, label=label, unit="% a year", slider=(0, 0.05, 0.005))


@dataclass(frozen=True)
class Future(Controls):
    """How the future may differ from the operating model's own assumptions. The defaults change nothing.

    Each of the three levels is a number, a list with a value for each projected year, or a dictionary of
    years and values. A dictionary means 1 before its first year, straight lines between its years, and its
    last value from then on.

    Examples
    --------
    >>> warming = mse.bigeye.condition(6).under(recruitment_level={2015: 1, 2030: 0.7}, effort_creep=0.02)
    >>> warming.future.effort_creep
    """

    recruitment_level: ByYear = _multiplier(
        0, 10, "Multiplies mean recruitment in the projection", "Recruitment", (0.4, 1.4, 0.05)
    )
    recruitment_noise: float = _multiplier(
        0, 3, "Multiplies the sd of future recruitment deviations", "Recruitment noise", (0, 2, 0.1)
    )
    recruitment_runs: bool = control(
        False, help="Good and bad years come in autocorrelated runs", label="Runs of good and bad years"
    )
    index_noise: float = _multiplier(
        0, 10, "Multiplies the sd of the index's error", "Index noise", (0, 3, 0.1)
    )
    implementation_noise: float = _multiplier(
        0, 10, "Multiplies the sd of the error in following advice", "Implementation noise", (0, 3, 0.1)
    )
    assessment_noise: float = _multiplier(
        0, 10, "Multiplies the sd of the error in assessment estimates", "Assessment noise", (0, 3, 0.1)
    )
    assessment_bias: float = _multiplier(
        0.1, 10, "Multiplies estimates of biomass, and divides those of F", "Estimated stock", (0.5, 2, 0.05)
    )
    index_creep: float = _creep("Unnoticed yearly growth in the index's catchability", "Index creep")
    overcatch: float = control(
        0.0,
        -1,
        5,
        "The fraction by which the fleets aim above a catch limit",
        label="Catch above the catch limit",
        unit="%",
        slider=(0, 0.5, 0.05),
    )
    effort_creep: float = _creep("Unnoticed yearly growth in what a unit of effort catches", "Effort creep")
    natural_mortality_level: ByYear = _multiplier(
        0.1, 10, "Multiplies natural mortality at every age", "Natural mortality", (0.7, 1.5, 0.05)
    )
    weight_level: ByYear = _multiplier(
        0.1, 10, "Multiplies weight at every age, in the stock and the catch", "Weight", (0.7, 1.3, 0.05)
    )

    def _checked(self, name: str, spec: Field[Any], value: Any) -> Any:
        """A level may also be a dictionary of years and values."""
        if spec.name not in LEVELS or not hasattr(value, "items"):
            return super()._checked(name, spec, value)
        low, high = spec.metadata["low"], spec.metadata["high"]
        levels = {}
        for key, level in value.items():
            in_digits = isinstance(key, str) and key.isdecimal()  # a study file's keys are text
            year = whole(f"A year of {spec.name}", int(key) if in_digits else key, 0, 9999)
            if year in levels:
                raise InputError(f"{spec.name} gives {year} twice")
            levels[year] = number(f"{spec.name} in {year}", level, low, high)
        if not levels:
            raise InputError(f"{spec.name} needs at least one year and its value, such as {{2030: 0.8}}")
        return dict(sorted(levels.items()))

    def by_year(self, name: str, years: range) -> Array:
        """One of the three levels in each year.

        Parameters
        ----------
        name
            `recruitment_level`, `natural_mortality_level` or `weight_level`.
        years
            The years of the projection.

        Returns
        -------
        A multiplier for each year.

        Examples
        --------
        >>> mse.Future(recruitment_level={2021: 1, 2023: 0.5}).by_year("recruitment_level", range(2020, 2025))
        """
        level, span = getattr(self, name), f"{years[0]}-{years[-1]}"
        if isinstance(level, Mapping):
            if min(level) > years[-1] or max(level) < years[0]:
                given = ", ".join(map(str, level))
                raise InputError(f"{name} is given for {given}, but the projection covers {span}")
            return np.interp(years, list(level), list(level.values()), left=1.0)
        if isinstance(level, tuple) and len(level) != len(years):
            raise InputError(f"{name} has {len(level)} values; expected {len(years)}, for the years {span}")
        return np.full(len(years), level, dtype=float)

    def values(self) -> dict[str, Any]:
        """The fields, as JSON values.

        Returns
        -------
        A dictionary by name. Years are text.

        Examples
        --------
        >>> mse.Future(overcatch=0.1).values()
        """
        values = super().values()
        for name in LEVELS:
            if isinstance(values[name], Mapping):
                values[name] = {str(year): level for year, level in values[name].items()}
        return values


def changes_in(future: Future) -> dict[str, Any]:
    """The fields that differ from their defaults, as JSON values."""
    usual = Future().values()
    return {name: value for name, value in future.values().items() if value != usual[name]}
