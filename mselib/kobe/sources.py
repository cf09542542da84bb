"""Reading status estimates from Stock Synthesis output, a table or the results of a closed loop."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from mselib.checks import InputError, known
from mselib.files.tables import Table, read_table
from mselib.kobe.estimates import CASE, FORECAST, MAX_WEIGHT, PAST, Estimates, listed, status_year
from mselib.kobe.runs import from_runs
from mselib.synthesis.folders import runs_among, runs_at

_NAMES = {  # the headings by which each column goes, the usual one first
    "b": ("b_bmsy", "ssb_ssbmsy", "sb_sbmsy", "ssb_bmsy", "b_b_msy", "ssb_ssb_msy", "bbmsy", "stock"),
    "f": ("f_fmsy", "f_f_msy", "ffmsy", "harvest"),
    "b_se": ("b_bmsy_se", "ssb_ssbmsy_se", "se_b_bmsy", "b_se"),
    "f_se": ("f_fmsy_se", "se_f_fmsy"),
    "correlation": ("correlation", "corr", "rho"),
    "model": ("model", "run", "iter", "replicate"),
    "year": ("year", "yr"),
    "scenario": ("scenario", "catch_level", "tac"),
    "period": ("period",),
    "weight": ("weight", "weights"),
}
_IS_PROJECTED = {"fit": False, "history": False, "forecast": True, "projection": True}
_LARGEST = 1e100


@runtime_checkable
class ClosedLoop(Protocol):
    """What is used of `mselib.Results`."""

    @property
    def stocks(self) -> list[str]: ...

    @property
    def history(self) -> Any: ...

    def yearly(self, series: str) -> Any: ...


Source: TypeAlias = Estimates | ClosedLoop | str | Path | bytes | Mapping[str, bytes] | pd.DataFrame


def read(source: Source) -> Estimates:
    """Status estimates from any of these:

    - a Stock Synthesis folder or report, or a folder or zip file of such folders;
    - a table of b_bmsy and f_fmsy by model and year, as a file or a DataFrame;
    - uploaded files of either kind, as a dictionary of names and contents;
    - the results of `evaluate(..., trajectories=True)`.
    """
    if isinstance(source, Estimates):
        return source
    if isinstance(source, ClosedLoop):
        return _from_closed_loop(source)
    if isinstance(source, bytes):
        source = {"The file": source}
    if isinstance(source, Mapping):
        return _from_uploads(source)
    if isinstance(source, str | Path) and (runs := runs_at(Path(source).expanduser())):
        return from_runs(runs)
    return _from_table(read_table(source))


def _from_uploads(files: Mapping[str, bytes]) -> Estimates:
    if not files or not all(isinstance(name, str) and isinstance(files[name], bytes) for name in files):
        raise InputError("Expected files as a dictionary of names and their contents in bytes")
    if runs := runs_among(files):
        return from_runs(runs, uploaded=True)
    if len(files) > 1:
        raise InputError(f"{listed(list(files))}: expected one table, or Stock Synthesis's Report.sso")
    ((name, content),) = files.items()
    return _from_table(read_table(content, name))


def _from_closed_loop(results: ClosedLoop) -> Estimates:
    if results.stocks:
        raise InputError(f"Choose one stock, as in results.select(stock={results.stocks[0]!r})")
    series = {"b": "b_bmsy", "f": "f_fmsy"}
    future = pd.DataFrame({short: results.yearly(name).to_series() for short, name in series.items()})
    past = pd.DataFrame({short: results.history[name].to_series() for short, name in series.items()})
    table = pd.concat([past.reset_index().assign(procedure=PAST), future.reset_index()])
    table = table.assign(model=table["replicate"].astype(str), scenario=table["procedure"])
    return Estimates(table, int(results.history["year"].max()), simulated=True)


def _from_table(table: Table) -> Estimates:
    found = {key: next((name for name in names if name in table), "") for key, names in _NAMES.items()}
    rows = pd.DataFrame(
        {key: table.numbers(found[key] or _NAMES[key][0], -_LARGEST, _LARGEST) for key in "fb"}
    )
    rows["year"] = table.years(found["year"]) if found["year"] else 0
    alone = Path(table.name).name if found["year"] else [f"row {i + 1}" for i in range(len(table))]
    rows["model"] = table.text(found["model"]) if found["model"] else alone
    if not found["scenario"] and "catch" in table and rows.duplicated(["model", "year"]).any():
        found["scenario"] = "catch"  # otherwise it is each year's own catch
    rows["scenario"] = table.text(found["scenario"], gaps=True) if found["scenario"] else PAST
    for key, low, high in (("b_se", 0, np.inf), ("f_se", 0, np.inf), ("correlation", -1, 1)):
        rows[key] = table.numbers(found[key], low, high, gaps=True) if found[key] else np.nan
    rows["weight"] = table.numbers(found["weight"], 1 / MAX_WEIGHT, MAX_WEIGHT) if found["weight"] else 1.0
    year = _last_data_year(table, rows, found)
    ahead = rows["year"] > year
    hint = "" if found["model"] else ". To tell models apart, add a column 'model'."
    faults = {
        "model": (rows["model"] == "", "expected the name of a model"),
        "b": (~ahead & (rows["b"] < 0), "expected a ratio of at least 0"),
        "f": (~ahead & (rows["f"] < 0), "expected a ratio of at least 0"),
        "year": (rows.duplicated(["model", *CASE]), "a second row for this model, scenario and year" + hint),
        "weight": (
            rows["weight"] != rows.groupby("model")["weight"].transform("first"),
            "expected one weight a model",
        ),
    }
    for key, (mask, fault) in faults.items():
        if mask.any():
            column = found[key] or found["model"]
            raise InputError(f"{table.where(int(mask.argmax()), column)}: {fault}")
    rows["scenario"] = rows["scenario"].replace(PAST, FORECAST).where(ahead, PAST)
    rows = rows.drop_duplicates(["model", *CASE])  # a past that is repeated under each scenario
    present = rows["model"].isin(rows["model"][rows["year"] == year])
    absent = rows["model"][~present].unique().tolist()
    notes = (f"Left out, with no estimate for {year}: {listed(absent)}.",) * bool(absent)
    return Estimates(rows[present], year, notes=notes)


def _last_data_year(table: Table, rows: pd.DataFrame, found: Mapping[str, str]) -> int:
    """From the column `period`, or else the last year before the scenarios part."""
    if found["period"]:
        periods = [text.lower() for text in table.text(found["period"])]
        for period in dict.fromkeys(periods):
            try:
                known("period", period, _IS_PROJECTED)
            except InputError as error:
                raise InputError(f"{table.where(periods.index(period), 'period')}: {error}") from None
        past = rows[[not _IS_PROJECTED[period] for period in periods]]
    elif (rows["scenario"] == PAST).any():
        past = rows[rows["scenario"] == PAST]
    else:
        values = rows.groupby(["model", "year"])[["b", "f"]]
        parted = (values.transform("max") > values.transform("min") * 1.001 + 1e-9).any(axis=1)
        past = rows[rows["year"] < (rows["year"][parted].min() if parted.any() else np.inf)]
    if past.empty:
        raise InputError(
            f"{table.name} holds only projections. Add the last year with data, with a blank scenario."
        )
    return status_year(past)
