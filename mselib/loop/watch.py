"""Checking new observations against what was simulated: the test for exceptional circumstances."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mselib.checks import InputError, known, number, whole
from mselib.loop.results import Results


def check_observations(
    results: Results,
    procedure: str,
    observed: Mapping[int, float] | pd.Series,
    *,
    series: str = "catch",
    coverage: float = 0.9,
) -> pd.DataFrame:
    """Hold each year's observation against the central `coverage` of the simulated values.

    A row for each year: observed, lower, median, upper, the share of replicates below the observation,
    and whether it lies outside the range.
    """
    if results.stocks:
        raise InputError(f"Check one stock at a time: results.select(stock={results.stocks[0]!r})")
    tail = (1 - number("coverage", coverage, 0.01, 1)) / 2
    simulated = results.yearly(series).sel(procedure=known("procedure", procedure, results.procedures))
    first, last = simulated["year"].values[[0, -1]]
    rows = []
    for year, value in dict(observed).items():
        values = simulated.sel(year=whole("An observation's year", year, first, last)).values
        if np.isnan(values).any():
            raise InputError(f"{procedure!r} has no simulated {series} in {year} to compare with")
        value = number(f"The observation for {year}", value)
        lower, median, upper = np.quantile(values, [tail, 0.5, 1 - tail])
        rows.append((year, value, lower, median, upper, (values < value).mean(), not lower <= value <= upper))
    return pd.DataFrame(rows, columns=["year", "observed", "lower", "median", "upper", "below", "outside"])
