"""The 54 stock models, rebuilt from the parameters that the calibration estimates."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mselib.arrays import ratio
from mselib.checks import Array, InputError
from mselib.dynamics.baranov import Population
from mselib.files.output import csv_text, write_text
from mselib.files.shipped import DATA
from mselib.files.tables import Table, read_table
from mselib.fisheries.aged.history import History, fish_through
from mselib.fisheries.aged.indices import Index, observed_index
from mselib.fisheries.aged.population import AgedCurve
from mselib.fisheries.atlantic import records
from mselib.fisheries.atlantic.biology import SELECTIVITY, stock_population
from mselib.loop.terms import ReferencePoints

BIGEYE = ("M17", "M20", "M25", "weight_a", "weight_b")
FITS = ("objective", "ssb_rmse", "ssb_worst", "f_fmsy_correlation", "f_fmsy_bias")
LARGEST_DEVIATION = 5.0


class Calibration(NamedTuple):
    """What is estimated here, and not published. Each part is the file atlantic_<part>.csv."""

    bigeye: pd.DataFrame  # `value` by parameter: natural mortality at age 10, and weight at length
    selectivity: pd.DataFrame  # `SELECTIVITY` by stock and métier
    recruitment: pd.DataFrame  # log deviations from the stock-recruit curve, by year; a column for each model
    fits: pd.DataFrame  # `FITS` by model

    def population(self, stock: str) -> Population:
        return stock_population(stock, self.bigeye["value"].to_dict(), self.selectivity.loc[stock])

    def history(self, stock: str, population: Population) -> History:
        multipliers = np.exp(self.recruitment[records.grid(stock).index].to_numpy())
        return fish_through(population, records.catches(stock)[:, None, :, None], multipliers[:, None])

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write the four files into `folder`. Those of an earlier calibration need `overwrite`."""
        for path, part in zip(calibration_files(folder), self, strict=True):
            write_text(path, csv_text(part.reset_index()), overwrite=overwrite)


def calibration_files(folder: str | Path) -> list[Path]:
    return [Path(folder) / f"atlantic_{part}.csv" for part in Calibration._fields]


def read_calibration(folder: str | Path = DATA) -> Calibration:
    """The files that `mselib calibrate` wrote; by default those that ship with the package."""
    bigeye, curves, deviations, fits = map(read_table, calibration_files(folder))
    models = [model for stock in records.STOCKS for model in records.grid(stock).index]
    fished = [
        (stock, records.METIERS[metier])
        for stock in records.STOCKS
        for metier in np.flatnonzero(records.catches(stock).any(axis=0))
    ]
    curve_labels = {"stock": curves["stock"].among(records.STOCKS), "metier": curves["metier"].text()}
    shapes = {name: curves[name].numbers(0 if name in ("tail", "hump") else 1, 500) for name in SELECTIVITY}
    deviations = deviations.by_year()
    by_model = {model: deviations[model].numbers(-LARGEST_DEVIATION, LARGEST_DEVIATION) for model in models}
    levels = {"value": bigeye["value"].numbers(1e-9, 5)}
    statistics = {name: fits[name].numbers(gaps=True) for name in FITS}
    return Calibration(
        bigeye=_rows(bigeye, {"parameter": bigeye["parameter"].text()}, levels, list(BIGEYE)),
        selectivity=_rows(curves, curve_labels, shapes, fished),
        recruitment=_rows(deviations, {"year": deviations["year"].years()}, by_model, list(records.YEARS)),
        fits=_rows(fits, {"model": fits["model"].text()}, statistics, models),
    )


def _rows(table: Table, labels: dict[str, Any], numbers: dict[str, Array], expected: list) -> pd.DataFrame:
    """The numbers by their labels, which must be those `expected`, each once."""
    frame = pd.DataFrame(labels | numbers).set_index(list(labels))
    found = frame.index.tolist()
    for row in (*expected, *found):
        wanted = 1 if row in expected else 0
        if found.count(row) != wanted:
            raise InputError(f"{table.name} has {found.count(row)} rows for {row}; expected {wanted}")
    return frame.loc[expected]


class Models(NamedTuple):
    """One stock, with a replicate for each of its models."""

    population: Population
    history: History
    points: ReferencePoints  # F is catch over mean biomass
    target_rate: Array
    f_pattern: Array  # the métiers' Fs at MSY, for each unit of that F

    @property
    def f_fmsy(self) -> Array:
        """Over the history, (year, 1, model)."""
        biomass = self.history.vulnerable[:, :, records.BIOMASS]
        return ratio(self.history.catch.sum(axis=2), biomass) / self.points.f_msy


def assessed_mix(stock: str, history: History) -> Array:
    """The métiers' Fs in the assessment's last year, at whose ratios the reference points are found."""
    return history.fishing_mortality[len(records.assessed_years(stock)) - 1]


def indices(history: History, stocks: Sequence[str], hyperstability: float = 1.0) -> Index:
    """The real indices of the stocks in `history`, continued with ICCAT's autocorrelations."""
    # A stock with one series has gaps for its second, whose settings are then never used.
    series = [(records.INDICES[stock][0], records.INDICES[stock][-1]) for stock in stocks]
    return observed_index(
        history,
        [[records.METIERS.index(metier) for _, metier, _ in pair] for pair in series],
        np.stack([records.indices(stock) for stock in stocks], axis=1),
        autocorrelation=[[[rho] for _, _, rho in pair] for pair in series],
        names=records.INDEX_NAMES,
        hyperstability=hyperstability,
        bridge=True,
    )


def build(stock: str, calibration: Calibration) -> Models:
    population = calibration.population(stock)
    history = calibration.history(stock, population)
    mix = assessed_mix(stock, history)
    curve = AgedCurve(population, mix)
    points = curve.reference_points()
    at_msy = mix / mix.sum(axis=1, keepdims=True) * points.f_msy[:, None]
    year = fish_through(population, at_msy[None], numbers=curve.numbers(points.f_msy), tonnes=False)
    f_msy = points.msy / year.vulnerable[0, :, records.BIOMASS]
    points = points._replace(f_msy=f_msy, f_target=f_msy)
    return Models(population, history, points, curve.target_rate, at_msy / f_msy[:, None])


def stock_models(calibration: str | Path | None = None) -> tuple[Calibration, dict[str, Models]]:
    """The calibration in a folder, or the shipped one, and each stock's models. Shared: change neither."""
    return _shipped() if calibration is None else _built(calibration)


def _built(folder: str | Path) -> tuple[Calibration, dict[str, Models]]:
    calibration = read_calibration(folder)
    return calibration, {stock: build(stock, calibration) for stock in records.STOCKS}


@cache
def _shipped() -> tuple[Calibration, dict[str, Models]]:
    return _built(DATA)
