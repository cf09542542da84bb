"""How statistics and series are shown to people: percentages, thousands of tonnes, and units in labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError, whole
from mselib.files.output import readable
from mselib.loop.results import HEADLINES, Results
from mselib.plots.look import plain

_PERCENT = {"fraction": "%", "share of time": "%"}
SERIES = {
    "status": ("Stock status", "B/B0"),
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

    @property
    def axis(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


def scale(values: Array, unit: str) -> tuple[float, str]:
    """What to multiply values by, and their unit afterwards."""
    if unit in _PERCENT:
        return 100, _PERCENT[unit]
    if unit.split(" ")[0] == "t" and np.max(values, initial=0, where=values == values) >= 10_000:
        return 1e-3, f"k{unit}"
    return (1e-6, "(kt a year)²") if unit == "(t a year)²" else (1, unit)


def shown(results: Results, statistic: str) -> Shown:
    found = one_stock(results)[statistic]
    factor, unit = scale(found.values, str(found["unit"].item()))
    return Shown(factor * found.values, str(found["label"].item()), unit, int(found["better"].item()), factor)


def one_stock(results: Results) -> Results:
    if not isinstance(results, Results):
        raise InputError(f"Expected the results of evaluate(), not {results!r:.60}")
    if results.stocks:
        raise InputError(f"Show one stock at a time: results.select(stock={results.stocks[0]!r})")
    return results


def labels(results: Results) -> list[str]:
    """The procedures' names, safe to draw."""
    return [plain(name) for name in results.procedures]


def scorecard(
    results: Results,
    statistics: Sequence[str] = HEADLINES,
    *,
    errors: bool = False,
    replicate: int | None = None,
) -> pd.DataFrame:
    """Means with readable headings: a row for each procedure.

    errors: give each as text, with ± one Monte Carlo error.
    replicate: score this one future, in place of the mean of all.
    """
    table: dict[str, object] = {}
    for statistic in statistics:
        column = shown(results, statistic)
        if replicate is not None:
            place = whole("replicate", replicate, 0, column.values.shape[1] - 1)
            column = column._replace(values=column.values[:, [place]])
        means, replicates = column.values.mean(axis=1), column.values.shape[1]
        table[column.axis] = means
        if errors and replicates > 1:
            pairs = zip(means, column.values.std(axis=1, ddof=1) / replicates**0.5, strict=True)
            table[column.axis] = [
                f"{readable(mean)} ± {readable(float(f'{error:.2g}'))}" for mean, error in pairs
            ]
    return pd.DataFrame(table, pd.Index(results.procedures, name="Rule"))
