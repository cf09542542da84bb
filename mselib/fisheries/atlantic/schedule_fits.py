"""Fits to the assessments' tables of bigeye's biology, and of bigeye's and skipjack's selectivity."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from mselib.checks import Array, InputError
from mselib.files.tables import Table, read_table
from mselib.fisheries.atlantic.biology import AGES, SELECTIVITY, lorenzen, selectivity
from mselib.fisheries.atlantic.records import METIERS, grid
from mselib.fisheries.atlantic.stocks import BIGEYE

# The number of the assessment's fleet that stands for each métier: its largest part in recent years.
# Skipjack's assessment has no "Others", which borrow the curve of the baitboats south of Dakar.
_ASSESSED = {
    "bigeye": dict(zip(METIERS, (3, 4, 5, 8, 9, 11, 14, 17, 19, 20, 21, 22), strict=True)),
    "skipjack": {
        "PS_FSC": 3,
        "PS_LS": 4,
        "PSBB_GH": 5,
        "Dakar_BB": 8,
        "North_BB": 9,
        "Other_LL": 10,
        "Others": 6,
    },
}
_LONGEST = 190  # cm; hardly a fish grows beyond


def fit_bigeye(folder: Path) -> pd.DataFrame:
    """The three levels of natural mortality, and weight at length."""
    table = read_table(folder / "grid_m_and_length_at_age.csv")
    models = np.array(table["model"].text())
    ages = table["age"].numbers(0, AGES.max())
    mortality = table["m"].numbers(1e-3, 20)
    shape = lorenzen("bigeye")[:, 0]  # all its models grow alike
    levels = []
    for level in BIGEYE[:3]:
        rows = _found(table, np.isin(models, grid("bigeye").filter(like=level, axis=0).index), level)
        levels.append(np.exp(np.log(mortality[rows] / shape[(4 * ages[rows]).astype(int)]).mean()))

    table = read_table(folder / "bet2021_biology_at_age.csv")
    rows = _found(table, table["age"].numbers() >= 1, "ages from 1")
    length, sd, weight = (
        table[name].numbers(1e-6)[rows] for name in ("length_cm", "length_sd_cm", "weight_kg")
    )

    def misfit(parameters: Array) -> Array:
        log_a, b = parameters  # the table's weights are means over the spread of lengths
        return log_a + b * np.log(length) + np.log1p(b * (b - 1) / 2 * (sd / length) ** 2) - np.log(weight)

    log_a, b = least_squares(misfit, [-10, 3], bounds=([-20, 2], [0, 4])).x
    return pd.DataFrame({"value": [*levels, np.exp(log_a), b]}, pd.Index(BIGEYE, name="parameter"))


def fit_selectivity(folder: Path) -> dict[str, pd.DataFrame]:
    """For bigeye and skipjack, each métier's `SELECTIVITY`."""
    bigeye = read_table(folder / "bet2021_selectivity_at_length.csv")
    skipjack = read_table(folder / "digitised_skj_selectivity_at_length.csv")
    middles = (bigeye["length_lo_cm"].numbers(0) + bigeye["length_hi_cm"].numbers(0)) / 2
    digitised = skipjack["selectivity_approx"].numbers(-0.02, 1.1)
    return {
        "bigeye": _fit_curves("bigeye", bigeye, middles, bigeye["selectivity"].numbers(0, 1.1)),
        "skipjack": _fit_curves("skipjack", skipjack, skipjack["length_cm"].numbers(0), digitised),
    }


def _fit_curves(stock: str, table: Table, lengths: Array, values: Array) -> pd.DataFrame:
    fleets = np.array([name.split("_")[0] for name in table["ss3_fleet"].text()])
    parameters = []
    for number in _ASSESSED[stock].values():
        rows = _found(table, (fleets == str(number)) & (lengths < _LONGEST), f"fleet {number}")
        parameters.append(_fit_curve(lengths[rows], values[rows]))
    return pd.DataFrame(parameters, pd.Index(_ASSESSED[stock], name="metier"), SELECTIVITY)


def _found(table: Table, rows: np.ndarray, what: str) -> np.ndarray:
    if rows.sum() < 7:
        raise InputError(f"{table.name} has {rows.sum()} rows for {what}; expected at least 7")
    return rows


def _fit_curve(lengths: Array, values: Array) -> Array:
    def misfit(parameters: Array) -> Array:
        # Nearly on the log scale: a tail of 1% on large fish can be a quarter of a fleet's catch.
        return np.log((parameters[-1] * selectivity(lengths, *parameters[:-1]) + 0.03) / (values + 0.03))

    bounds = [20, 2, 2, 0, 0, 40, 0.1], [200, 60, 100, 1, 10, _LONGEST, 1.5]
    peaks = max(20, lengths[values.argmax()]), 50
    starts = [[peak, 8, 15, 0.05, 0.2, hump_at, 1] for peak in peaks for hump_at in (60, 140)]
    fits = [least_squares(misfit, start, bounds=bounds) for start in starts]
    return min(fits, key=lambda fit: fit.cost).x[:-1]
