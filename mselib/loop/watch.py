"""Checking new observations against what was simulated, one series at a time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mselib.checks import InputError, known, number, whole
from mselib.loop.pooling import average, percentiles
from mselib.loop.results import Results

_ROUNDING = 1e-8  # a limit that is taken in full is solved for, and so is not met to the last digit


def check_observations(
    results: Results,
    procedure: str,
    observed: Mapping[int, float] | pd.Series,
    *,
    series: str = "catch",
    coverage: float = 0.9,
) -> pd.DataFrame:
    """Hold each year's value of one series against the central range of the simulated values.

    Each year is judged alone, so chance puts some outside. `exceptional_circumstances` allows for that,
    and reads a whole table.

    Parameters
    ----------
    results, procedure
        From `evaluate` with trajectories, and the name of one of its procedures.
    observed
        Values by year, in the unit and on the scale of the results.
    series
        The trajectory to compare with, such as catch or index.
    coverage
        The share of the simulated values that the range holds.

    Returns
    -------
    A row for each year: observed, lower, median, upper, the share of replicates `below` the observation,
    and whether it lies `outside` the range.

    Examples
    --------
    >>> results = mse.evaluate(mse.bigeye.condition(30), {"Mine": mse.ConstF(0.3)}, trajectories=True)
    >>> mse.check_observations(results, "Mine", {2010: 80_000, 2011: 20_000})
    """
    if results.stocks:
        raise InputError(f"Check one stock at a time: results.select(stock={results.stocks[0]!r})")
    tail = (1 - number("coverage", coverage, 0.01, 1)) / 2
    simulated = results.yearly(series).sel(procedure=known("procedure", procedure, results.procedures))
    if simulated.ndim > 2:
        raise InputError(f"{series} has one value for each {simulated.dims[-1]}; expected one value a year")
    if not isinstance(observed, Mapping | pd.Series) or not len(observed):
        raise InputError(f"observed must be years and their values, as {{2020: 5e5}}, not {observed!r:.60}")
    years, rows = simulated["year"].values.tolist(), {}
    for given, value in observed.items():
        year = whole("An observation's year", given)
        if year not in years:
            raise InputError(f"An observation's year must be from {years[0]} to {years[-1]}, not {year}")
        if year in rows:
            raise InputError(f"The observation for {year} is given twice")
        values = simulated.sel(year=year).values
        if np.isnan(values).any():
            raise InputError(f"{procedure!r} has no simulated {series} in {year} to compare with")
        value = number(f"The observation for {year}", value)
        lower, median, upper = percentiles(values, simulated, [100 * tail, 50, 100 * (1 - tail)])
        slack = _ROUNDING * abs(value)
        outside = not lower - slack <= value <= upper + slack
        below = average(np.where(values < value - slack, 1.0, 0.0), simulated)
        rows[year] = year, value, lower, median, upper, below, outside
    columns = ["year", "observed", "lower", "median", "upper", "below", "outside"]
    return pd.DataFrame(rows.values(), columns=columns)
