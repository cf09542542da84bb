"""How statistics and series are shown to people: percentages, thousands of tonnes, and units in labels."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mselib.checks import Array, InputError, whole
from mselib.files.output import readable, scale
from mselib.loop import pooling
from mselib.loop.results import Results
from mselib.plots.look import colours

Statistics = Sequence[str] | Mapping[str, str] | None

UNFISHED = "% of unfished"
SERIES = {
    "status": ("Stock status", UNFISHED),
    "catch": ("Catch", "t a year"),
    "limit": ("Catch limit", "t a year"),
    "spawners": ("Spawners", "t"),
    "fishing_mortality": ("Fishing mortality", "a year"),
    "index": ("Abundance index", "relative"),
    "b_ratio": ("Spawners", "B/Btarget"),
    "f_ratio": ("Fishing intensity", "F/Ftarget"),
    "b_bmsy": ("Spawners", "B/Bmsy"),
    "f_fmsy": ("Fishing intensity", "F/Fmsy"),
}


class Shown(NamedTuple):
    """A statistic, scaled for reading."""

    values: Array  # (procedure, replicate)
    label: str
    unit: str
    better: int
    factor: float  # what the values were multiplied by
    replicates: xr.DataArray  # whose coordinates weigh the replicates
    fraction: bool  # whether the values are fractions, which an axis must show as percentages

    @property
    def axis(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def means(self) -> Array:
        return pooling.average(self.values, self.replicates)

    def percent_on(self, axis: str) -> str:
        """Its part in a figure's `percent` option."""
        return axis if self.fraction else ""

    def percentiles(self, *levels: float) -> Array:
        return pooling.percentiles(self.values, self.replicates, levels)


def highest(values: Array) -> float:
    """The largest finite value, or 0."""
    return float(np.max(values, initial=0, where=np.isfinite(values)))


def shown(results: Results, statistic: str, percent: bool = True) -> Shown:
    """A statistic for a table. `percent` gives stock status as a percentage of unfished, in place of B/B0."""
    found = one_stock(results)[statistic]
    label, unit = str(found["label"].item()), str(found["unit"].item())
    factor: float
    if percent and unit == "B/B0":
        factor, unit = 100, UNFISHED
    elif unit.startswith("share of "):
        factor, unit = 100, "% of futures" if unit == "share of futures" else "%"
    else:
        factor, unit = scale(found.values, unit)
    if percent:
        label = label.replace("% of B0", "% of unfished")
    return Shown(factor * found.values, label, unit, int(found["better"].item()), factor, found, False)


def plotted(results: Results, statistic: str) -> Shown:
    """A statistic for an axis. Stock status stays a fraction, and only reads as a percentage."""
    found = shown(results, statistic)
    if found.replicates["unit"].item() == "B/B0":
        return found._replace(values=found.replicates.values, factor=1, fraction=True)
    return found


def columns(results: Results, statistics: Statistics, percent: bool = True) -> dict[str, Shown]:
    """The statistics that were asked for, by name, or else the headlines and the user's own."""
    if statistics is None:
        statistics = [*one_stock(results).headlines, *results.own_statistics]
    if isinstance(statistics, str) or not len(statistics):
        raise InputError(f"statistics must be a list of names, such as ['yield'], not {statistics!r}")
    if isinstance(statistics, Mapping):
        return {
            name: shown(results, name, percent)._replace(label=label) for label, name in statistics.items()
        }
    return {name: shown(results, name, percent) for name in statistics}


def one_stock(results: Results) -> Results:
    if not isinstance(results, Results):
        raise InputError(f"Expected the results of evaluate(), not {results!r:.60}")
    if results.stocks:
        raise InputError(f"Show one stock at a time: results.select(stock={results.stocks[0]!r})")
    return results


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
        count = column.values.shape[1]
        if replicate is not None:
            table[heading] = column.values[:, whole("replicate", replicate, 0, count - 1)]
        elif errors and count > max(1, len(results.models)):
            pairs = zip(column.means, pooling.standard_error(column.values, column.replicates), strict=True)
            table[heading] = [
                f"{readable(mean)} ± {readable(float(f'{error:.2g}'))}" for mean, error in pairs
            ]
        else:
            table[heading] = column.means
    return pd.DataFrame(table, pd.Index(results.procedures, name="Rule"))
