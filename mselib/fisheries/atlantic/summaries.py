"""Tables that describe the stock models, how well they emulate ICCAT's, and how the fleets fare."""

from pathlib import Path

import numpy as np
import pandas as pd

from mselib.checks import InputError, known
from mselib.files.tables import TableSource
from mselib.fisheries.atlantic import records
from mselib.fisheries.atlantic.calibration import read_series
from mselib.fisheries.atlantic.stocks import Models, stock_models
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
    """By stock and quantity: the lowest, median and highest of its models, and the median of ICCAT's.

    "end" is the assessment's last year: 2019 for bigeye, 2020 for skipjack and 2022 for yellowfin.
    """
    tables = {}
    for stock, models in stock_models(calibration)[1].items():
        ours, grid = _figures(stock, models), records.grid(stock)
        ours["ssb_ssbmsy_2023"] = (
            models.population.spawners(models.history.numbers) / models.points.spawners_msy
        )[0]
        ours[["steepness", "sigma_r"]] = grid[["steepness", "sigma_r"]]
        spread = {"lowest": ours.min(), "median": ours.median(), "highest": ours.max()}
        tables[stock] = pd.DataFrame({**spread, "iccat_median": grid.reindex(columns=ours.columns).median()})
    return pd.concat(tables, names=["stock", "quantity"])


def diagnostics(calibration: str | Path | None = None) -> pd.DataFrame:
    """By stock and model: each figure's relative difference from ICCAT's, and the statistics of the fit.

    `matches` says whether SSB0 is within 1%, and MSY, SSBmsy and the final SSB/SSBmsy within 10%.
    """
    fitted, stocks = stock_models(calibration)
    tables = {}
    for stock, models in stocks.items():
        ours, grid = _figures(stock, models), records.grid(stock)
        table = ours / grid[ours.columns] - 1
        table["r0"] = models.population.recruits_unfished[0] / (1000 * np.exp(grid["ln_r0"])) - 1
        table.insert(0, "matches", (table[list(ALLOWANCES)].abs() <= pd.Series(ALLOWANCES)).all(axis=1))
        table = table.rename(columns=lambda name: name.removesuffix("_t")).join(fitted.fits)
        for series, (name, _, _) in enumerate(records.INDICES[stock]):
            table[f"{name}_sd"] = models.indices.sd[0, series]
        tables[stock] = table
    return pd.concat(tables, names=["stock", "model"])


def model_history(
    model: str, series: TableSource | None = None, calibration: str | Path | None = None
) -> pd.DataFrame:
    """One of the 54 models by year: its stock, its recruitment, and each index beside what the model expects.

    series: a table as for `calibrate`, whose values for the model are added as `published_…` columns.
    """
    stock_of = {name: stock for stock in records.STOCKS for name in records.grid(stock).index}
    stock = stock_of[known("model", model, stock_of)]
    fitted, stocks = stock_models(calibration)
    models, place = stocks[stock], records.grid(stock).index.get_loc(model)
    history, expected = models.history, models.indices.expected(models.history.vulnerable)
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
    """By procedure, fleet and stock, as means over replicates and years: the catch in tonnes, the effort (100
    is recent), the share of the quota caught, and the share of years in which this quota runs out first.
    """
    paths = getattr(results, "trajectories", None)
    if paths is None or "choked" not in paths or not results.stocks:
        raise InputError("fleet_summary needs Atlantic results of all three stocks, with trajectories=True")
    order = ["procedure", "fleet", "stock"]
    means = (
        paths[["effort", "uptake", "choked"]].mean(["replicate", "time"]).to_dataframe(order).astype(float)
    )
    catch = paths["metier_catch"].mean(["replicate", "time"]).rename(metier="fleet").to_series()
    catch = catch.rename({"PS_FSC": "PS", "PS_LS": "PS"}).groupby(order).sum()
    means.insert(0, "catch_t", catch)
    return means.dropna(subset="effort")
