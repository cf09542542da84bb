"""Reading a table of stock status. Each column gets a role, which the user sees and may overrule."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from mselib.checks import InputError, counted, listed, whole
from mselib.files.columns import Column, Table, headed
from mselib.files.lexicon import YEAR_NAMES
from mselib.files.reading import Reading
from mselib.kobe.estimates import CASE, FORECAST, MAX_WEIGHT, PAST, Estimates, status_year

_B, _F, _SE = "(ssb|sb|b)(to|over)?(ssb|sb|b)msy", "f(to|over)?fmsy", "(se|sd|stderr(or)?|stddev)"
_CATCH_LEVEL = "catchlevel|tac|catch"
_HEADINGS = {  # patterns of each role's headings without their punctuation, the surest first
    "b_bmsy": ("bbmsy", _B, "stock"),
    "f_fmsy": (_F, "harvest"),
    "b_se": (f"({_B}|b){_SE}|{_SE}({_B}|b)",),
    "f_se": (f"({_F}|f){_SE}|{_SE}({_F}|f)",),
    "b_cv": (f"({_B}|b)cv|cv({_B}|b)",),
    "f_cv": (f"({_F}|f)cv|cv({_F}|f)",),
    "correlation": ("correlation", "corr?|rho"),
    "year": YEAR_NAMES,
    "model": ("model(name|id)?|modele|modelo", "run(name|id)?|om"),
    "draw": ("iter(ation)?|draw|rep(licate)?|sim|sample",),
    "scenario": ("e?scenario", "catchlevel|tac"),
    "period": ("period", "(is)?(forecast|projection|projected)"),
    "weight": ("weights?",),
}
_BEFORE = "(?:fit|fitted|history|historic|historical|hist|past|time|estimate|assessment)"
_AHEAD = "(?:forecast|fore|projection|projected|proj|prj|future)"
_LARGEST = 1e100


def from_table(table: Table, columns: Mapping[str, str] | None, last_year: int | None) -> Estimates:
    """`columns` and `last_year` are as for `kobe.read`."""
    table.choose(columns, [*_HEADINGS, "only"])
    last_year = None if last_year is None else whole("last_year", last_year)
    _give_roles(table)
    _settle_scenario(table, last_year)
    rows = _rows(table)
    year = _last_data_year(table, rows, last_year)
    ahead = rows["year"] > year
    _check(table, rows, ahead)
    rows["scenario"] = rows["scenario"].replace(PAST, FORECAST).where(ahead, PAST)
    rows = rows.drop_duplicates(["model", *CASE])  # a past that is repeated under each scenario
    present = rows["model"].isin(rows["model"][rows["year"] == year])
    absent = rows["model"][~present].unique().tolist()
    notes = (f"Left out, with no estimate for {year}: {listed(absent)}.",) if absent else ()
    return Estimates(rows[present], year, notes=notes, reading=_reading(table, rows[present]))


def possible_roles(column: Column) -> list[str]:
    """For a menu. A column of a few words can also mark the forecasts, or pick some rows."""
    if column.holds_numbers():
        return ["unused", *_HEADINGS]
    words = sorted(set(column.text(gaps=True)) - {""})[:20]
    by_word = [f"{role} {word}" for role in ("period of", "only") for word in words]
    return ["unused", "model", "draw", "scenario", "period", *by_word]


def _give_roles(table: Table) -> None:
    for column in table.columns:
        if column.choice and column.role == "only":
            column.keep_only(column.choice.of)
    for column in headed(table.having(""), "stock"):
        if not column.holds_numbers():  # the stock's name, and not its status
            column.role = "unused"
    for role, patterns in reversed(_HEADINGS.items()):  # errors before the ratios that they are named after
        table.guess(role, *patterns)
    for column in table.having(""):  # a period is known by its words, whatever its heading
        if not table.having("period") and _words(column).str.fullmatch(_AHEAD).any():
            column.role = "period"


def _settle_scenario(table: Table, last_year: int | None) -> None:
    """What is called a scenario may be a model, and the catch is one only where it tells rows apart."""
    rows, scenario = _rows(table), table.find("scenario")
    if scenario and scenario.choice:
        return
    if rows.duplicated(["model", *CASE]).any():
        if headed(table.having(""), _CATCH_LEVEL):
            if scenario:
                scenario.role = "model"
            table.guess("scenario", _CATCH_LEVEL)
            return
        table.guess("draw", "run(name|id)?")
        rows = _rows(table)
    if scenario:
        past = _stated_past(table, rows, last_year)
        past = rows["year"] == rows["year"].min() if past is None else past
        names = rows["scenario"][rows["scenario"] != PAST]
        is_catch = headed([scenario], _CATCH_LEVEL) or names.str.match(r"\d\d[\d.,]* ?(%|k?t)?$").all()
        if _scenarios_differ(rows)[past].any() and not is_catch:
            scenario.role = "model"


def _rows(table: Table) -> pd.DataFrame:
    """The table under the names of `Estimates`. Columns of models and of draws name a model together."""
    b, f = table.one("b_bmsy"), table.one("f_fmsy")
    rows = pd.DataFrame({"b": b.numbers(-_LARGEST, _LARGEST), "f": f.numbers(-_LARGEST, _LARGEST)})
    year, scenario, weight = map(table.find, ("year", "scenario", "weight"))
    rows["year"] = year.years() if year else 0
    models = sorted(table.having("model"), key=lambda column: bool(headed([column], *_HEADINGS["scenario"])))
    if labels := models + table.having("draw"):
        rows["model"] = [" ".join(parts) for parts in zip(*map(Column.text, labels), strict=True)]
    else:
        rows["model"] = Path(table.name).name if year else [f"row {i + 1}" for i in rows.index]
    rows["scenario"] = scenario.text(gaps=True) if scenario else PAST
    rows["scenario"] = rows["scenario"].mask(rows["scenario"].str.match("(?i)(fit|past|histor.*)$"), PAST)
    for axis in ("b", "f"):
        se, cv = table.find(f"{axis}_se"), table.find(f"{axis}_cv")
        if se:
            rows[f"{axis}_se"] = se.numbers(0, gaps=True)
        elif cv:
            rows[f"{axis}_se"] = rows[axis] * cv.numbers(0, 3, gaps=True)
        if se and cv:
            cv.role = "unused"
    if correlation := table.find("correlation"):
        rows["correlation"] = correlation.numbers(-1, 1, gaps=True)
    rows["weight"] = weight.numbers(1 / MAX_WEIGHT, MAX_WEIGHT) if weight else 1.0
    return rows


def _stated_past(table: Table, rows: pd.DataFrame, last_year: int | None) -> pd.Series | None:
    """The rows with data, where the user, a period or a blank scenario says which they are."""
    if last_year is not None:
        if last_year not in rows["year"].to_numpy():
            raise InputError(f"{table.name} has no row for the last year given, {last_year}")
        return rows["year"] <= last_year
    period = table.find("period")
    if period is None:
        blank = rows["scenario"] == PAST
        return blank if blank.any() else None
    if period.choice and period.choice.of:
        return pd.Series(~period.holds(period.choice.of))
    words = _words(period)
    past, ahead = words.str.fullmatch(_BEFORE), words.str.fullmatch(_AHEAD)
    if period.name != "period":  # a heading such as "forecast" asks a question
        past |= words.isin(["0", "false", "no"])
        ahead |= words.isin(["1", "true", "yes"])
    unknown = ~(past | ahead)
    hint = f'Or name the forecast rows: --column "{period.heading}=period of WORD".'
    period.refuse(unknown, f"expected 'fit' or 'forecast', not {words[unknown.argmax()]!r}. {hint}")
    return past


def _last_data_year(table: Table, rows: pd.DataFrame, last_year: int | None) -> int:
    """The table gets a note of what says that this year is the last with data."""
    past = _stated_past(table, rows, last_year)
    if past is None:
        past = rows["year"] < min(rows["year"][_scenarios_differ(rows)], default=np.inf)
    if not past.any():
        raise InputError(
            f"{table.name} holds only projections. Add the last year with data, with a blank "
            'scenario; or if the scenarios are models, say so: --column "NAME=model".'
        )
    year, period = status_year(rows[past]), table.find("period")
    if not table.having("year"):
        note = "With no year, every row is a present status."
    elif year == rows["year"].max():
        note = f"Status is for {year}, the last year. No row is taken for a forecast."
    elif past.all():
        note = f"Status is for {year}, which most models reach. Later rows count as forecasts."
    else:
        reason = f"by the column {period.heading}" if period else "by the scenarios"
        note = (
            f"Status is for {year}. Later rows are forecasts, {reason if last_year is None else 'as asked'}."
        )
    table.notes.append(note)
    return year


def _check(table: Table, rows: pd.DataFrame, ahead: pd.Series) -> None:
    def column(role: str) -> Column:
        return (table.having(role) or table.having("model") or table.having("b_bmsy"))[0]

    column("model").refuse(rows["model"].str.strip() == "", "expected the name of a model")
    column("b_bmsy").refuse(~ahead & (rows["b"] < 0), "expected a ratio of at least 0")
    column("f_fmsy").refuse(~ahead & (rows["f"] < 0), "expected a ratio of at least 0")
    column("year").refuse(
        rows.duplicated(["model", *CASE]),
        "a second row for this model, scenario and year. "
        'To tell them apart, give a column the role model, draw or scenario: --column "NAME=model"',
    )
    differ = 'scenarios differ in a year with data. If they are models, say so: --column "NAME=model"'
    column("scenario").refuse(~ahead & _scenarios_differ(rows), differ)
    first_weights = rows.groupby("model")["weight"].transform("first")
    column("weight").refuse(rows["weight"] != first_weights, "expected one weight a model")


def _reading(table: Table, rows: pd.DataFrame) -> Reading:
    for column in table.having("model", "draw", "scenario"):
        column.use = f"with {counted(len(set(_words(column)) - {''}), 'value')}"
    if table.having("draw"):
        table.notes.append(f"Each draw counts as a model: {rows['model'].nunique():,} in all.")
    return table.reading()


def _words(column: Column) -> pd.Series:
    return pd.Series(column.text(gaps=True), dtype=str).str.lower()


def _scenarios_differ(rows: pd.DataFrame) -> pd.Series:
    """The rows of a model's years in which its scenarios differ."""
    values = rows.groupby(["model", "year"])[["b", "f"]]
    return (values.transform("max") > values.transform("min") * 1.001 + 1e-9).any(axis=1)
