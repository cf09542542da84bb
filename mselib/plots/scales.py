"""How statistics are shown to people: percentages, thousands of tonnes, and units in labels."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from mselib.checks import Array, InputError, instance, whole
from mselib.files.output import readable, scale
from mselib.loop import pooling
from mselib.loop.results import Results
from mselib.plots.look import colours

Statistics = Sequence[str] | Mapping[str, str] | None

UNFISHED = "% of unfished"


class Shown(NamedTuple):
    """A statistic, scaled for reading."""

    found: xr.DataArray  # (procedure, replicate), as the results hold it
    label: str
    unit: str
    factor: float  # what to multiply it by
    better: int  # 1 if more is better, -1 if less is, and otherwise 0
    fraction: bool = False  # whether it stays a fraction, which an axis must show as a percentage

    @property
    def axis(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def values(self) -> Array:
        return self.factor * self.found.values

    @property
    def means(self) -> Array:
        return pooling.average(self.values, self.found)

    def percent_on(self, axis: str) -> str:
        """Its part in a figure's `percent` option."""
        return axis if self.fraction else ""

    def percentiles(self, *levels: float) -> Array:
        return pooling.percentiles(self.values, self.found, levels)


def shown(results: Results, statistic: str, percent: bool = True) -> Shown:
    """A statistic for a table. `percent` gives stock status as a percentage of unfished, in place of B/B0."""
    found = one_stock(results)[statistic]
    label, unit = str(found["label"].item()), str(found["unit"].item())
    factor: float
    if percent and unit == "B/B0":
        factor, unit = 100, UNFISHED
    elif unit == "share of futures":
        factor, unit = 100, "% of futures"
    elif unit.startswith("share of "):
        factor, unit = 100, "%"
    else:
        factor, unit = scale(found.values, unit)
    if percent:
        label = label.replace("% of B0", UNFISHED)
    return Shown(found, label, unit, factor, int(found["better"].item()))


def plotted(results: Results, statistic: str) -> Shown:
    """A statistic for an axis. Stock status stays a fraction, and only reads as a percentage."""
    one = shown(results, statistic)
    return one._replace(factor=1, fraction=True) if one.found["unit"].item() == "B/B0" else one


def columns(results: Results, statistics: Statistics, percent: bool = True) -> dict[str, Shown]:
    """The statistics that were asked for, by name, or else the headlines and the user's own."""
    if statistics is None:
        statistics = [*one_stock(results).headlines, *results.own_statistics]
    if isinstance(statistics, str) or not len(statistics):
        raise InputError(f"statistics must be a list of names, such as ['yield'], not {statistics!r}")
    if not isinstance(statistics, Mapping):
        return {name: shown(results, name, percent) for name in statistics}
    return {name: shown(results, name, percent)._replace(label=label) for label, name in statistics.items()}


def evaluated(results: Results) -> Results:
    return instance(results, Results, "the results of evaluate()")


def one_stock(results: Results) -> Results:
    if evaluated(results).stocks:
        raise InputError(f"Show one stock at a time: results.select(stock={results.stocks[0]!r})")
    return results


def one_rule(results: Results, procedure: str | None) -> Results:
    """The results of the procedure that is named, or of the only one."""
    chosen = evaluated(results).select(None if procedure is None else [procedure])
    if len(chosen.procedures) > 1:
        raise InputError(f"Say which procedure to show, such as procedure={results.procedures[0]!r}")
    return chosen


def rule_colours(results: Results, options: dict[str, Any]) -> dict[str, str]:
    """Each procedure's colour, given a figure's options."""
    return colours(one_stock(results).procedures, options.get("colours"))


def scorecard(
    results: Results,
    statistics: Statistics = None,
    *,
    errors: bool = False,
    replicate: int | None = None,
    percent: bool = False,
) -> pd.DataFrame:
    """Make a table of means with readable headings and units.

    Parameters
    ----------
    results : Results
        Of one stock. A reference set's models count by their weights.
    statistics : sequence or mapping, optional
        The columns' names, or headings of your own with the name of each, as in ``{"Catch": "yield"}``.
        By default the five headlines, and any statistics of your own.
    errors : bool
        Give each mean as text, with ± one Monte Carlo error.
    replicate : int, optional
        Score this one future, in place of the mean of all.
    percent : bool
        Give stock status as a percentage of unfished, as the figures do, in place of B/B0.

    Returns
    -------
    pandas.DataFrame
        A row for each procedure.

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"Resolution 16/02": mse.Mald2016()})
    >>> mse.plots.scorecard(results, ["status", "yield"], errors=True, percent=True)
    """
    table: dict[str, object] = {}
    for statistic, column in columns(results, statistics, percent).items():
        heading = f"{column.axis} [{statistic}]" if column.axis in table else column.axis
        count = column.found.sizes["replicate"]
        if replicate is not None:
            table[heading] = column.values[:, whole("replicate", replicate, 0, count - 1)]
        elif errors and count > max(1, len(results.models)):
            margins = pooling.standard_error(column.values, column.found)
            table[heading] = list(map(_give_or_take, column.means, margins))
        else:
            table[heading] = column.means
    return pd.DataFrame(table, pd.Index(results.procedures, name="Rule"))


def _give_or_take(mean: float, error: float) -> str:
    return f"{readable(mean)} ± {readable(float(f'{error:.2g}'))}"
