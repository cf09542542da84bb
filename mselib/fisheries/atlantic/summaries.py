"""Tables that describe the stock models, how well they emulate ICCAT's, and how the fleets fare."""

from pathlib import Path

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError, known
from mselib.files.tables import TableSource
from mselib.fisheries.atlantic import records
from mselib.fisheries.atlantic.calibration import read_series
from mselib.fisheries.atlantic.stocks import Models, indices, stock_models
from mselib.loop.pooling import average
from mselib.loop.results import Results

# How far from ICCAT's figure each of ours may be, for a model to count as matching.
ALLOWANCES = {"ssb0_t": 0.01, "msy_t": 0.1, "ssb_msy_t": 0.1, "ssb_ssbmsy_end": 0.1}


def _figures(stock: str, models: Models) -> pd.DataFrame:
    """Ours, named as in the published grid, by model."""
    points, last = models.points, len(records.assessed_years(stock)) - 1
    columns = {
        "ssb0_t": points.spawners_unfished,
        "msy_t": points.msy,
        "ssb_msy_t": points.spawners_msy,
        "ssb_ssbmsy_end": models.history.spawners[last] / points.spawners_msy,
        "f_msy": points.f_msy,
        "f_fmsy_end": models.f_fmsy[last],
    }
    return pd.DataFrame({name: values[0] for name, values in columns.items()}, records.grid(stock).index)


def stock_summary(calibration: str | Path | None = None) -> pd.DataFrame:
    """Summarise each stock's models, beside ICCAT's.

    Parameters
    ----------
    calibration
        A folder that `mselib calibrate` wrote. By default the one that ships with the package.

    Returns
    -------
    By stock and quantity: the lowest, median and highest of its models, and the median of ICCAT's. Names that
    end in "_t" are in tonnes. "end" is the assessment's last year: 2019 for bigeye, 2020 for skipjack and
    2022 for yellowfin.

    Examples
    --------
    >>> mse.atlantic.stock_summary().loc["bigeye"]
    """
    _, stocks = stock_models(calibration)
    tables = {}
    for stock, models in stocks.items():
        ours, grid = _figures(stock, models), records.grid(stock)
        spawners = models.population.spawners(models.history.numbers)
        ours["ssb_ssbmsy_2023"] = spawners[0] / models.points.spawners_msy[0]
        ours[["steepness", "sigma_r"]] = grid[["steepness", "sigma_r"]]
        spread = {"lowest": ours.min(), "median": ours.median(), "highest": ours.max()}
        tables[stock] = pd.DataFrame({**spread, "iccat_median": grid.reindex(columns=ours.columns).median()})
    return pd.concat(tables, names=["stock", "quantity"])


def diagnostics(calibration: str | Path | None = None) -> pd.DataFrame:
    """Say how closely each of the 54 models emulates ICCAT's.

    Parameters
    ----------
    calibration
        A folder that `mselib calibrate` wrote. By default the one that ships with the package.

    Returns
    -------
    By stock and model: each figure's relative difference from ICCAT's, and the statistics of the fit.
    `matches` says whether SSB0 is within 1%, and MSY, SSBmsy and the final SSB/SSBmsy within 10%. That is
    mostly a fit: SSB0, the yearly spawners, and yellowfin's MSY and SSBmsy are all fitted. `f_msy`,
    `f_fmsy_end` and `r0` are not.

    Examples
    --------
    >>> mse.atlantic.diagnostics()["f_msy"].abs().max()
    """
    fitted, stocks = stock_models(calibration)
    tables = {}
    for stock, models in stocks.items():
        ours, grid = _figures(stock, models), records.grid(stock)
        table = ours / grid[ours.columns] - 1
        table["r0"] = models.population.recruits_unfished[0] / (1000 * np.exp(grid["ln_r0"])) - 1
        table.insert(0, "matches", (table[list(ALLOWANCES)].abs() <= pd.Series(ALLOWANCES)).all(axis=1))
        table = table.rename(columns=lambda name: name.removesuffix("_t")).join(fitted.fits)
        errors = indices(models.history, [stock]).sd[0]
        for series, (name, _, _) in enumerate(records.INDICES[stock]):
            table[f"{name}_sd"] = errors[series]
        tables[stock] = table
    return pd.concat(tables, names=["stock", "model"])


def model_history(
    model: str, series: TableSource | None = None, calibration: str | Path | None = None
) -> pd.DataFrame:
    """Follow one of the 54 models through the past.

    Parameters
    ----------
    model
        Its name, as in `diagnostics`.
    series
        A table as for `calibrate`, whose values for the model are added as `published_…` columns.
    calibration
        A folder that `mselib calibrate` wrote. By default the one that ships with the package.

    Returns
    -------
    By year: spawners and catch in tonnes, the ratios to MSY, recruits (fish) and their log deviation, and
    each index beside what the model expects.

    Examples
    --------
    >>> mse.atlantic.model_history("midM_h08").tail()
    """
    stock_of = {name: stock for stock in records.STOCKS for name in records.grid(stock).index}
    stock = stock_of[known("model", model, stock_of)]
    fitted, stocks = stock_models(calibration)
    models = stocks[stock]
    place = records.grid(stock).index.get_loc(model)
    history = models.history
    expected = indices(history, [stock]).expected(history.vulnerable)
    columns = {
        "ssb_t": history.spawners,
        "ssb_ssbmsy": history.spawners / models.points.spawners_msy,
        "f_fmsy": models.f_fmsy,
        "catch_t": history.catch.sum(axis=2),
        "recruits": history.recruits,
    }
    table = pd.DataFrame(
        {name: values[:, 0, place] for name, values in columns.items()}, fitted.recruitment.index
    )
    table["deviation"] = fitted.recruitment[model]
    for number, (name, _, _) in enumerate(records.INDICES[stock]):
        table[name] = records.indices(stock)[:, number]
        table[f"{name}_expected"] = expected[:, 0, number, place]
    if series is None:
        return table
    published = read_series(series)
    if model not in published.index:
        raise InputError(f"The series hold no rows for {model}")
    return table.join(published.loc[model].add_prefix("published_"))


def fleet_summary(results: Results) -> pd.DataFrame:
    """Say how each fleet fares with each stock that it catches.

    Parameters
    ----------
    results
        Of the Atlantic model, with all three stocks and `trajectories=True`.

    Returns
    -------
    By procedure, fleet and stock, as means over replicates and years: `catch_t` (t a year), `effort` (100 is
    recent), `uptake` (the share of the quota caught) and `choked` (the share of years in which this quota
    runs out first).

    Examples
    --------
    >>> results = mse.evaluate(mse.atlantic.condition(6), {"Index": mse.IndexBased()}, trajectories=True)
    >>> mse.atlantic.fleet_summary(results).loc["Index", "PS"]
    """
    paths = getattr(results, "trajectories", None)
    if paths is None or "choked" not in paths or not results.stocks:
        raise InputError("fleet_summary needs Atlantic results of all three stocks, with trajectories=True")

    def mean(name: str) -> Array:
        """(procedure, fleet or métier, stock). Years without a value, such as a quota, are left out."""
        values = paths[name].transpose("procedure", ..., "stock", "time", "replicate").values
        sums = np.nansum(values, axis=-2, dtype=float)
        counts = np.isfinite(values).sum(axis=-2)
        with np.errstate(invalid="ignore"):
            return average(sums, paths[name]) / average(counts, paths[name])

    columns = {"catch_t": records.by_fleet(mean("metier_catch"))}
    columns |= {name: mean(name) for name in ("effort", "uptake", "choked")}
    rows = paths["effort"].isel(replicate=0, time=0).coords.to_index(["procedure", "fleet", "stock"])
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, rows)
    return table.dropna(subset="effort")
