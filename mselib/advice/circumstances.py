"""Exceptional circumstances: whether real data lie outside all that a procedure was tested on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from mselib.advice.matching import as_in_the_loop, in_words, past_of, warn_of
from mselib.arrays import ratio
from mselib.assessment.data import FisheryData, read_series
from mselib.checks import Array, InputError, known, number
from mselib.files.output import readable
from mselib.files.tables import TableSource
from mselib.loop.contracts import OperatingModel
from mselib.loop.observer import index_names
from mselib.loop.pooling import average, percentiles
from mselib.loop.reference_set import ReferenceSet
from mselib.loop.results import Results

_FEWEST, _ENOUGH = 20, 200  # replicates with trajectories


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
        outside = self.table[self.table["outside"]].groupby("series", sort=False)["year"]
        if not self.exceptional:
            return f"No exceptional circumstances: all {len(self.table)} value(s) lie within their ranges."
        which = "; ".join(f"{series} in {in_words(years.to_numpy())}" for series, years in outside)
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
    series, past = read_series(data, columns=columns), past_of(model, stock)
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
    checked: dict[str, dict[tuple[str, int], Array]] = {"catch": {}, "indices": {}}
    for name, own_name in matched.sources.items():
        observed = matched.table[name].loc[years[0] :].dropna().index
        paths = simulated[name].dropna("year") if name in simulated else simulated["catch"].isel(year=[])
        shared = observed.intersection(paths["year"].values)
        kind = "catch" if name == "catch" else "indices"
        checked[kind] |= {(name, year): paths.sel(year=year).values for year in shared}
        if len(rest := observed.difference(shared)):
            notes.append(f"Not checked, as nothing was simulated: {own_name} in {in_words(rest)}.")
    groups = {kind: cells for kind, cells in checked.items() if cells}
    if not groups:
        raise InputError(f"{series.name} has no catch or index of the model's in {years[0]}-{years[-1]}")
    if replicates < _ENOUGH:
        notes.append(
            f"With only {replicates} trajectories the ranges are rough, and false alarms are likelier."
        )

    rows = []
    for kind, cells in groups.items():
        values, chance = np.array(list(cells.values())), false_alarm / len(groups)
        if kind == "catch":
            lower, median, upper = _envelope(values, simulated["catch"], chance)
            slack = tolerance * np.maximum(median, 0.01 * past.catch.max())  # a closure has some slack too
            ranges = np.array([(lower - slack).clip(0), median, upper + slack])
        else:
            ranges = np.exp(_envelope(np.log(values.clip(1e-100)), simulated["catch"], chance))
        for (name, year), ends in zip(cells, ranges.T, strict=True):
            numbers = np.array([matched.table.loc[year, name], *ends]) / matched.factors[name]
            rows.append((matched.sources[name], year, *numbers))
    table = pd.DataFrame(rows, columns=["series", "year", "observed", "lower", "median", "upper"])
    table["outside"] = ~table["observed"].between(table["lower"] * (1 - 1e-8), table["upper"] * (1 + 1e-8))
    warn_of(notes)
    return Circumstances(table, series.unit, tuple(dict.fromkeys(notes)))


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
