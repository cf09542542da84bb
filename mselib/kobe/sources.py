"""Reading status estimates from Stock Synthesis output, a table or the results of a closed loop."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, TypeAlias, runtime_checkable

import pandas as pd

from mselib.checks import InputError, listed, whole
from mselib.files.tables import Table, read_table
from mselib.kobe.estimates import PAST, Estimates
from mselib.kobe.runs import from_runs
from mselib.kobe.tables import from_table, possible_roles
from mselib.synthesis.folders import find_runs


@runtime_checkable
class ClosedLoop(Protocol):
    """What is used of `mselib.Results`."""

    @property
    def stocks(self) -> list[str]: ...

    @property
    def history(self) -> Any: ...

    def yearly(self, series: str) -> Any: ...


Source: TypeAlias = Estimates | ClosedLoop | str | Path | bytes | Mapping[str, bytes] | pd.DataFrame


def read(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    last_year: int | None = None,
    first_year: int | None = None,
    quarters: bool = False,
) -> Estimates:
    """Status estimates from Stock Synthesis output, a table, or the results of a closed loop.

    Parameters
    ----------
    source
        A Stock Synthesis folder or report, or a folder or zip file of such folders; a table of B/Bmsy and
        F/Fmsy, as a file or a DataFrame; uploaded files of either kind, as a dictionary of names and
        contents; or the results of `evaluate(..., trajectories=True)`.
    columns
        For a table: roles by heading, in place of those guessed. They are b_bmsy, f_fmsy, b_se, f_se, b_cv,
        f_cv, correlation, year, model, draw, scenario, period, weight and unused. "period of WORD" makes the
        rows with that word forecasts, and "only WORD" keeps only those rows.
    last_year
        For a table: the last year with data. Later rows are forecasts.
    first_year
        For Stock Synthesis runs that count quarters as years: the calendar year of their first quarter.
    quarters
        The runs' years are quarters, though their seasons last 12 months.

    Returns
    -------
    The estimates. For a table, their `reading` says what became of each column.

    Examples
    --------
    >>> mse.kobe.read(b"case,year,B/Bmsy,F/Fmsy\\na,2020,0.8,1.2\\nb,2020,1.1,0.9", columns={"case": "model"})
    """
    for_table = bool(columns) or last_year is not None
    for_runs = quarters or first_year is not None
    if isinstance(source, Estimates | ClosedLoop):
        if for_table or for_runs:
            raise InputError("Columns and years can be chosen only for a table or Stock Synthesis output")
        return source if isinstance(source, Estimates) else _from_closed_loop(source)
    if isinstance(source, bytes):
        source = {"The file": source}
    if isinstance(source, str | Path | Mapping) and (runs := find_runs(source)):
        if for_table:
            raise InputError(
                "Columns and a last year can be chosen for a table, not for Stock Synthesis output"
            )
        return from_runs(
            runs, None if first_year is None else whole("first_year", first_year, 1, 9000), quarters
        )
    if for_runs:
        raise InputError("A first year and quarters are for Stock Synthesis output, not for a table")
    return from_table(_one_table(source), columns, last_year)


def column_choices(source: str | Path | bytes | Mapping[str, bytes] | pd.DataFrame) -> dict[str, list[str]]:
    """The roles that each column of a table could be given, for menus. It may be one that `read` refuses.

    Parameters
    ----------
    source
        A table or Stock Synthesis output, as `read` takes them.

    Returns
    -------
    Roles by heading, any of which may go in `columns=`. Stock Synthesis output has none.

    Examples
    --------
    >>> mse.kobe.column_choices(b"case,B/Bmsy,F/Fmsy\\na,0.8,1.2\\nb,1.1,0.9")["case"]
    """
    if isinstance(source, bytes):
        source = {"The file": source}
    if isinstance(source, str | Path | Mapping) and find_runs(source):
        return {}
    return {column.heading: possible_roles(column) for column in _one_table(source).columns}


def _one_table(source: str | Path | Mapping[str, bytes] | pd.DataFrame) -> Table:
    if not isinstance(source, Mapping):
        return read_table(source)
    if len(source) > 1:
        raise InputError(f"{listed(list(source))}: expected one table, or Stock Synthesis's Report.sso")
    ((name, content),) = source.items()
    return read_table(content, name)


def _from_closed_loop(results: ClosedLoop) -> Estimates:
    if results.stocks:
        raise InputError(f"Choose one stock, as in results.select(stock={results.stocks[0]!r})")
    series = {"b": "b_bmsy", "f": "f_fmsy"}
    future = pd.DataFrame({short: results.yearly(name).to_series() for short, name in series.items()})
    past = pd.DataFrame({short: results.history[name].to_series() for short, name in series.items()})
    table = pd.concat([past.reset_index().assign(procedure=PAST), future.reset_index()])
    table = table.assign(model=table["replicate"].astype(str), scenario=table["procedure"])
    table = table.dropna(subset="b")  # the models of a reference set may start in different years
    if "weight" in results.history.coords:
        table["weight"] = table["replicate"].map(results.history["weight"].to_series())
    return Estimates(table, int(results.history["year"].max()), simulated=True)
