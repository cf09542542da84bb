"""Exceptional circumstances: whether real data lie outside all that a procedure was tested on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from mselib.advice.matching import as_in_the_loop, past_of
from mselib.arrays import ratio
from mselib.assessment.data import FisheryData, read_series
from mselib.checks import Array, InputError, counted, known, number, warn_of, whole, year_spans
from mselib.files.output import readable
from mselib.files.tables import TableSource
from mselib.loop.contracts import OperatingModel, index_names
from mselib.loop.pooling import average, percentiles
from mselib.loop.reference_set import ReferenceSet
from mselib.loop.results import Results

_FEWEST, _ENOUGH = 20, 200  # replicates with trajectories
_ROUNDING = 1e-8  # a limit that is taken in full is solved for, and so is not met to the last digit


@dataclass(frozen=True, repr=False, eq=False)
class Circumstances:
    """Real catches and indices, beside the simulated ones. `plots.observed_ranges` draws them.

    Attributes
    ----------
    table
        A row for each value checked: `series`, `year`, `observed`, the simulated `median`, the `lower` and
        `upper` ends of the range, and whether it lies `outside`. All are in the units of the user's table.
    unit
        That of the catch.
    notes
        How the table was read and scaled, and what could not be checked.

    Examples
    --------
    >>> import pandas as pd
    >>> model = mse.bigeye.condition(200)
    >>> results = mse.evaluate(model, {"Mine": mse.ConstF(0.3)}, trajectories=True)
    >>> made_up = pd.DataFrame({"year": [2010], "catch (t)": [90_000]})
    >>> mse.exceptional_circumstances(results, "Mine", made_up, model).table
    """

    table: pd.DataFrame
    unit: str
    notes: tuple[str, ...]

    @property
    def exceptional(self) -> bool:
        """Whether any value lies outside its range."""
        return bool(self.table["outside"].any())

    @property
    def headline(self) -> str:
        """The finding in one line."""
        if not self.exceptional:
            checked = counted(len(self.table), "value")
            return f"No exceptional circumstances: of {checked}, none lies outside its range."
        outside = self.table[self.table["outside"]].groupby("series", sort=False)["year"]
        which = "; ".join(f"{series} in {year_spans(years.to_numpy())}" for series, years in outside)
        return f"Exceptional circumstances: {which}."

    def __repr__(self) -> str:
        return "\n".join([self.headline, self.table.map(readable).to_string(index=False), *self.notes])


def exceptional_circumstances(
    results: Results,
    procedure: str,
    data: FisheryData | TableSource,
    model: OperatingModel | ReferenceSet,
    *,
    false_alarm: float = 0.05,
    tolerance: float = 0.05,
    main_index: str | None = None,
    stock: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Circumstances:
    """Hold the catch and every index of a table against what a procedure's simulation expected.

    The more values are checked, the more lie outside any fixed range by chance. So the ranges are widened
    together, until all but a share `false_alarm` of the simulated futures stay inside every one of them.

    Parameters
    ----------
    results, procedure
        From `evaluate` with trajectories, and the name of the procedure that is in force.
    data
        The table as it is kept, in its own units, with the years since the projection began.
    model
        The model that gave the results. Its past gives each index's scale.
    false_alarm
        The chance of any flag at all, if the model is right.
    tolerance
        A catch may pass its range by this fraction of the median, since no catch limit is met to the tonne.
    main_index, stock, columns
        As for `advise`.

    Returns
    -------
    `Circumstances`: whether they are `exceptional`, a `table` of the values and their ranges, and `notes`.

    Examples
    --------
    >>> import pandas as pd
    >>> model = mse.bigeye.condition(200)
    >>> results = mse.evaluate(model, {"Mine": mse.ConstCatch(90_000)}, trajectories=True)
    >>> made_up = pd.DataFrame({"year": [2010, 2011], "catch (t)": [90_001, 120_000]})
    >>> mse.exceptional_circumstances(results, "Mine", made_up, model).exceptional
    True
    """
    false_alarm = number("false_alarm", false_alarm, 0.001, 0.5)
    tolerance = number("tolerance", tolerance, 0, 1)
    if not isinstance(results, Results):
        raise InputError(f"results must come from evaluate(), not {results!r:.60}")
    series = read_series(data, columns=columns)
    past = past_of(model, stock)
    matched = as_in_the_loop(series, main_index, past)
    chosen = results.select(stock=stock) if results.stocks else results
    simulated = _simulated(chosen, known("procedure", procedure, results.procedures), past.model)
    years, replicates = simulated["catch"]["year"].values, simulated["catch"].sizes["replicate"]
    if years[0] != past.model.years.start:
        raise InputError(f"The results begin in {years[0]}, so they are not those of {past.model!r}")
    if replicates < _FEWEST:
        raise InputError(f"The results keep {replicates} trajectories. Expected at least {_FEWEST}")

    notes = [*(series.reading.lines() if series.reading else []), *series.notes, *matched.index_notes]
    if np.isfinite(series.catch).any():
        notes += matched.catch_notes
    futures: dict[tuple[str, int], Array] = {}  # each replicate's value, by series and year
    for name, own_name in matched.sources.items():
        observed = matched.table[name].loc[years[0] :].dropna().index
        complete = simulated[name].dropna("year").indexes["year"] if name in simulated else range(0)
        shared = observed.intersection(complete)
        futures |= {(name, year): simulated[name].sel(year=year).values for year in shared}
        if len(shared) < len(observed):
            rest = year_spans(observed.difference(shared))
            notes.append(f"Not checked, as nothing was simulated: {own_name} in {rest}.")
    if not futures:
        raise InputError(f"{series.name} has no catch or index of the model's in {years[0]}-{years[-1]}")
    if replicates < _ENOUGH:
        notes.append(
            f"With only {replicates} trajectories the ranges are rough, and false alarms are likelier."
        )

    values = np.array(list(futures.values()))
    is_catch = np.array([name == "catch" for name, _ in futures])
    chance = false_alarm / len(set(is_catch))  # the catch and the indices share it equally
    ranges = np.empty((3, len(values)))
    if is_catch.any():
        lower, median, upper = _envelope(values[is_catch], simulated["catch"], chance)
        slack = tolerance * np.maximum(median, 0.01 * past.catch.max())  # a closure has some slack too
        ranges[:, is_catch] = (lower - slack).clip(0), median, upper + slack
    if not is_catch.all():
        logs = np.log(values[~is_catch].clip(1e-100))
        ranges[:, ~is_catch] = np.exp(_envelope(logs, simulated["catch"], chance))
    rows = []
    for (name, year), ends in zip(futures, ranges.T, strict=True):
        numbers = np.array([matched.table.loc[year, name], *ends]) / matched.factors[name]
        rows.append((matched.sources[name], year, *numbers))
    table = pd.DataFrame(rows, columns=["series", "year", "observed", "lower", "median", "upper"])
    table["outside"] = _outside(table)
    warn_of(notes)
    return Circumstances(table, series.unit, tuple(dict.fromkeys(notes)))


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
        below = average(np.where(values < value - _ROUNDING * abs(value), 1.0, 0.0), simulated)
        rows[year] = year, value, lower, median, upper, below
    table = pd.DataFrame(rows.values(), columns=["year", "observed", "lower", "median", "upper", "below"])
    return table.assign(outside=_outside(table))


def _outside(table: pd.DataFrame) -> pd.Series:
    slack = _ROUNDING * table["observed"].abs()
    return ~table["observed"].between(table["lower"] - slack, table["upper"] + slack)


def _simulated(results: Results, procedure: str, model: OperatingModel) -> dict[str, xr.DataArray]:
    """The catch and each index, over replicate and year."""
    found = {"catch": results.yearly("catch")}
    assert results.trajectories is not None
    if "indices" in results.trajectories:
        indices = results.yearly("indices")
        found |= {str(name): indices.sel(index_name=name) for name in indices["index_name"].values}
    elif "index" in results.trajectories:  # a file of format 1 keeps only the main one
        found[index_names(model, len(model.index_names) or 1)[0]] = results.yearly("index")
    return {name: values.sel(procedure=procedure) for name, values in found.items()}


def _envelope(values: Array, like: xr.DataArray, chance: float) -> Array:
    """The lower end, median and upper end for each row of `values`, (value, replicate).

    All but `chance` of the replicates lie within every row's ends. Each end is the same number of that
    row's standard deviations from its median, with one deviation for each side.
    """
    median = percentiles(values, like, [50])[0]
    gaps = values - median[:, None]
    below, above = (np.sqrt(2 * average(side.clip(0) ** 2, like)) for side in (-gaps, gaps))
    distances = ratio(np.abs(gaps), np.where(gaps < 0, below[:, None], above[:, None]))
    reach = percentiles(distances.max(axis=0), like, [100 * (1 - chance)])[0]
    return np.array([median - reach * below, median, median + reach * above])
