"""Point estimates of stock status from one model or a grid of them: the input of every Kobe method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError, counted, known, number
from mselib.files.reading import Reading
from mselib.synthesis.ratios import B_BMSY, F_FMSY, Axis

B_FLOOR, F_CEILING = 0.01, 10.0
MAX_WEIGHT = 1e9
MAX_CASES = 20_000  # scenarios × years
PAST = ""  # the scenario of the years up to the last with data
FORECAST = "forecast"  # the scenario of a projection that has no name
CASE = ["scenario", "year"]
ERRORS = ["b_se", "f_se", "correlation"]
_COLUMNS = ["model", *CASE, "b", "f", *ERRORS, "weight"]


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """Point estimates of stock status by model, scenario and year. `read` makes them.

    Parameters
    ----------
    table
        The columns model, scenario, year, b, f, b_se, f_se, correlation and weight. A scenario is a projected
        catch level or a procedure, and is "" up to `year`. An unknown error is NaN.
    year
        The last year with data.
    axes
        What b and f are: B/Bmsy and F/Fmsy, unless the source lacks MSY reference points.
    notes
        What was left out or assumed.
    simulated
        The models are replicates of a closed loop.
    reading
        What became of each column, if the source was a table.
    steps_per_year
        Above 1 if the years are a model's own count of quarters.

    Examples
    --------
    >>> mse.kobe.read(mse.synthesis.simulated_grid()).table.tail()
    """

    table: pd.DataFrame
    year: int
    axes: tuple[Axis, Axis] = (B_BMSY, F_FMSY)
    notes: tuple[str, ...] = ()
    simulated: bool = False
    reading: Reading | None = None
    steps_per_year: int = 1

    def __post_init__(self) -> None:
        table = self.table.assign(weight=self.table.get("weight", 1.0)).reindex(columns=_COLUMNS)
        cases = table.groupby(CASE).ngroups
        if cases > MAX_CASES:
            raise InputError(f"{cases:,} scenarios × years is more than the limit of {MAX_CASES:,}")
        # An error of 0 was not worked out. Only a forecast can fix one of the ratios exactly.
        zero = table[["b_se", "f_se"]] == 0
        table.loc[zero.all(axis=1) | (zero.any(axis=1) & (table["year"] == self.year)), ERRORS] = np.nan
        object.__setattr__(self, "table", table.sort_values("year", kind="stable", ignore_index=True))

    @property
    def models(self) -> list[str]:
        """The models' names."""
        return self.table["model"][self.table["year"] == self.year].tolist()

    @property
    def scenarios(self) -> list[str]:
        """The names of the projected catch levels or procedures."""
        return [name for name in self.table["scenario"].unique() if name != PAST]

    @property
    def on_msy(self) -> bool:
        """Whether both axes are MSY ratios, without which there are no Kobe quadrants."""
        return self.axes == (B_BMSY, F_FMSY)

    def select(self, models: str | Sequence[str]) -> "Estimates":
        """Some of the models.

        Parameters
        ----------
        models
            Names, or patterns such as "*h0.8*".

        Returns
        -------
        The estimates of those alone.

        Examples
        --------
        >>> mse.kobe.read(mse.synthesis.simulated_grid()).select("*h0.7*").models
        """
        patterns = [models] if isinstance(models, str) else list(models)
        if not patterns:
            raise InputError("Select at least one model")
        chosen = [name for pattern in patterns for name in self._matching(pattern)]
        return replace(self, table=self.table[self.table["model"].isin(chosen)])

    def weighted(self, weights: Mapping[str, float]) -> "Estimates":
        """The same models with new weights.

        Parameters
        ----------
        weights
            By name or pattern. Each model starts from 1, and the weights that match it multiply.

        Returns
        -------
        New estimates.

        Examples
        --------
        >>> mse.kobe.read(mse.synthesis.simulated_grid()).weighted({"*h0.7*": 3})
        """
        if not isinstance(weights, Mapping):
            raise InputError(f'weights must be a dictionary such as {{"*q1*": 3}}, not {weights!r:.60}')
        each = pd.Series(1.0, self.models)
        for pattern, weight in weights.items():
            each[self._matching(pattern)] *= number(
                f"The weight of {pattern}", weight, 1 / MAX_WEIGHT, MAX_WEIGHT
            )
        return replace(self, table=self.table.assign(weight=self.table["model"].map(each)))

    def floored(self) -> pd.DataFrame:
        """The estimates as the methods use them: from a projected collapse onward, b is 0.01 and f is 10.

        A collapse is b <= 0.01 or f >= 10. Years with data keep their own values. A closed loop's replicates
        are bounded too, but free to recover.

        Returns
        -------
        `table`, with a column `collapsed`.

        Examples
        --------
        >>> mse.kobe.read(mse.synthesis.simulated_grid()).floored()["collapsed"].any()
        """
        return self._floored.copy()

    @cached_property
    def _floored(self) -> pd.DataFrame:
        table = self.table
        b_low, f_high = table["b"] <= B_FLOOR, table["f"] >= F_CEILING
        if not self.on_msy:
            return table.assign(collapsed=False)
        if self.simulated:
            return table.assign(b=table["b"].clip(B_FLOOR), f=table["f"].clip(0, F_CEILING), collapsed=b_low)
        starts_low = table["model"].isin(table["model"][b_low & (table["year"] == self.year)])
        gone = (starts_low | b_low | f_high) & (table["year"] > self.year)
        gone = gone.groupby([table["model"], table["scenario"]]).cummax()
        table = table.assign(collapsed=gone)
        table.loc[gone, ["b", "f", *ERRORS]] = B_FLOOR, F_CEILING, 0.0, 0.0, 0.0
        return table

    def probabilities(self) -> pd.DataFrame:
        """Status by counting models, with their weights.

        Returns
        -------
        By scenario and year, the shares that are green, yellow, orange, red, overfished and overfishing.

        Examples
        --------
        >>> mse.kobe.read(mse.synthesis.simulated_grid()).probabilities().tail(1)
        """
        self.require_msy()
        return self._probabilities.copy()

    @cached_property
    def _probabilities(self) -> pd.DataFrame:
        table = self._floored
        low, high = table["b"] < 1, table["f"] > 1
        weight = table["weight"]
        weighted = table.assign(low=weight * low, high=weight * high, both=weight * (low & high))
        sums = weighted.groupby(CASE, sort=False)[["low", "high", "both", "weight"]].sum()
        shares = sums.div(sums["weight"], axis=0)
        return quadrant_table(shares.index, *shares[["low", "high", "both"]].to_numpy().T)

    def require_msy(self) -> None:
        """Raise an `InputError` unless both axes are MSY ratios.

        Examples
        --------
        >>> mse.kobe.read(mse.synthesis.simulated_grid()).require_msy()
        """
        if not self.on_msy:
            raise InputError(
                f"Kobe quadrants need B/Bmsy and F/Fmsy, but these estimates are {self.axes[0].label} and "
                f"{self.axes[1].label}. Run the assessment with its MSY benchmarks."
            )

    def _matching(self, pattern: str) -> list[str]:
        models = self.models
        if pattern in models:
            return [pattern]
        found = [name for name in models if fnmatchcase(name, str(pattern))]
        return found or [known("model", pattern, models)]  # which refuses it, with a hint

    def __repr__(self) -> str:
        years = self.table["year"]
        scenarios = f"; {counted(len(self.scenarios), 'scenario')} to {years.max()}" if self.scenarios else ""
        summary = f"{self.axes[0].label} and {self.axes[1].label} of {counted(len(self.models), 'model')}"
        reading = [str(self.reading)] if self.reading else []
        return "\n".join([f"<{summary}, {years.min()}-{self.year}{scenarios}>", *reading, *self.notes])


def quadrant_table(cases: pd.Index, overfished: Array, overfishing: Array, both: Array) -> pd.DataFrame:
    """The chance of each quadrant, from those of B < Bmsy, of F > Fmsy and of both."""
    columns = {
        "green": 1 - overfished - overfishing + both,
        "yellow": overfished - both,
        "orange": overfishing - both,
        "red": both,
        "overfished": overfished,
        "overfishing": overfishing,
    }
    return pd.DataFrame({name: np.clip(values, 0, 1) for name, values in columns.items()}, cases)


def status_year(past: pd.DataFrame) -> int:
    """Among the models' last years with data, the latest of those that most models cover."""
    last_years = past.groupby("model")["year"].max().unique()
    counts = past.groupby("year")["model"].nunique()[last_years]
    return int(counts[counts == counts.max()].index.max())
