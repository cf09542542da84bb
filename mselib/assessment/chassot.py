"""The nine runs of Table 6 in Chassot, Nishida and Fonteneau (2009), on the Indian Ocean bigeye data."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mselib.assessment.data import FisheryData, read_data
from mselib.assessment.fitting import Fit, fit_quietly
from mselib.checks import known
from mselib.files.shipped import DATA

_COLUMNS = ("shape", "r", "initial", "k", "msy", "f_fmsy", "b_bmsy")
_PERIODS = {"year_classes": {1960: 5, 1986: 8}}
_START = {"initial": 0.9}
_BLANK = np.nan  # where the paper prints nothing


class _Run(NamedTuple):
    model: str
    first_year: int
    options: dict[str, Any]
    published: tuple[float, ...]  # in the order of _COLUMNS; K and MSY in thousand tonnes
    early_index: float = 1.0  # multiplies the index up to 1976


RUNS = {
    "PRODFIT": _Run("prodfit", 1960, _PERIODS, (1, _BLANK, 0.94, 500, 132, 0.65, 1.30)),
    "PROCEAN": _Run("procean", 1960, _START, (1.28, 1.71, 0.9, 811, 127, 0.67, 1.24)),
    "ASPIC, from 1980": _Run("fox", 1980, _START, (1, _BLANK, _BLANK, _BLANK, 116, 0.79, 1.17)),
    "PRODFIT, k = 12": _Run("prodfit", 1960, {"year_classes": 12}, (1, _BLANK, _BLANK, 468, 123, 0.70, 1.28)),
    "PRODFIT, from 1980": _Run("prodfit", 1980, _PERIODS, (1, _BLANK, _BLANK, 565, 128, 0.79, 1.10)),
    "PRODFIT, corrected effort": _Run(
        "prodfit", 1960, _PERIODS, (1, _BLANK, _BLANK, 470, 124, _BLANK, 1.11), 1.4
    ),
    "PROCEAN, B0/K = 0.95": _Run("procean", 1960, {"initial": 0.95}, (1.41, 1.9, 0.95, 546, 132, 0.64, 1.24)),
    "PROCEAN, process error": _Run(
        "procean", 1960, _START | {"catchability_walk": 0.4}, (1.31, 0.72, 0.9, 1676, 121, 0.67, 1.33)
    ),
    "PROCEAN, from 1980": _Run("procean", 1980, _START, (2.4, 0.64, 0.9, 620, 125, 0.84, 1.0)),
}


def bigeye_data() -> FisheryData:
    """Indian Ocean bigeye, 1950-2008.

    Returns
    -------
    The catch in thousand tonnes, and the Japanese longline index from 1960.

    Examples
    --------
    >>> mse.assessment.bigeye_data().between(1960)
    """
    return replace(read_data(DATA / "bigeye_catch_index.csv", "Indian Ocean bigeye"), unit="kt")


def chassot_run(name: str) -> Fit:
    """One row of Table 6 in Chassot et al. (2009).

    Parameters
    ----------
    name
        The run's name in `chassot_table`.

    Returns
    -------
    The `Fit`. Its `warnings` say whether to trust it.

    Examples
    --------
    >>> mse.assessment.chassot_run("PRODFIT")["msy"]
    """
    run = RUNS[known("run", name, RUNS)]
    data = bigeye_data().between(run.first_year)
    index = data.indices["index"] * np.where(data.years <= 1976, run.early_index, 1)
    return fit_quietly(replace(data, indices={"index": index}), run.model, **run.options)


def chassot_table() -> pd.DataFrame:
    """Table 6 of Chassot et al. (2009), beside our fits.

    r is that of the paper's equation D1, which is our r / (shape - 1) and has no value for Fox's curve.
    `initial` is B0/K: an assumption, except that PRODFIT's is its first year's equilibrium.

    Returns
    -------
    A row for each run. Each quantity has a column of ours and one that ends in `_paper`, with NaN for a
    blank. K and MSY are in thousand tonnes.

    Examples
    --------
    >>> mse.assessment.chassot_table()[["msy", "msy_paper"]]
    """
    rows = []
    for name, run in RUNS.items():
        result = chassot_run(name)
        ours = {column: result[column] for column in _COLUMNS if column != "initial"}
        ours["initial"] = run.options.get("initial", result.states.biomass.iloc[0] / ours["k"])
        ours["r"] = ours["r"] / (ours["shape"] - 1) if run.model == "procean" else _BLANK
        row: dict[str, float] = {}
        for column, published in zip(_COLUMNS, run.published, strict=True):
            row |= {column: ours[column], f"{column}_paper": published}
        rows.append(row | {"reliable": result.reliable})
    return pd.DataFrame(rows, pd.Index(RUNS, name="run"))
