"""From tables of any shape to entries: series by year, each from a column or one fleet's rows of it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError
from mselib.files import lexicon
from mselib.files.cells import check_size
from mselib.files.columns import Column, Table
from mselib.files.headings import Meaning, fleet_name, meaning, says, snake_case, words
from mselib.files.series.rows import LABEL_USES, any_index

LARGEST = 1e15
ERRORS = ("log_se", "cv", "se", "variance", "lower", "upper")  # the most telling first


@dataclass(eq=False)
class Entry(Meaning):
    """One series, with what its heading says, on its way to a role. Arrays are (year,)."""

    name: str
    column: Column
    label: str  # of its rows, in a long table
    values: Array  # the sum of a year's rows; NaN is a gap
    single: Array  # the value on which a year's rows agree; infinite where they differ
    rows: np.ndarray  # the position of a year's first row, or -1
    covered: np.ndarray  # whether its table has the year at all
    fault: InputError | None  # raised only if the entry is used, so other columns may hold anything
    role: str = ""
    use: str = ""

    @property
    def chosen(self) -> bool:
        return self.column.choice is not None

    @property
    def heading(self) -> str:
        return self.column.full_heading

    @property
    def title(self) -> str:
        return f"{self.heading} of {self.label}" if self.label else self.heading

    def says(self, pattern: re.Pattern[str]) -> bool:
        return says(pattern, self.title)

    def leave_out(self, why: str) -> None:
        self.role, self.use = "unused", why

    def check(self) -> None:
        if self.fault:
            raise self.fault

    def refuse(self, years: np.ndarray, why: str) -> None:
        """Raise an error for the first year that the mask marks, if any."""
        if years.any():
            raise InputError(f"{self.where(years.argmax())}: {why}")

    def where(self, year: int | np.integer) -> str:
        """The start of a message about the year at this position, or about the next that has a row."""
        later = self.rows[year:][self.rows[year:] >= 0]
        return self.column.where(later[0] if len(later) else self.rows.max())

    def unclear(self, why: str, *roles: str) -> InputError:
        if self.label:  # a role would go to the rows of every fleet
            why = f'in its rows for {self.label}, {why} (the role "only A, B" for its labels keeps some rows)'
            roles = tuple(role for role in roles if role != "total") or roles
        return self.column.unclear(why, *roles)


def having(entries: Iterable[Entry], *roles: str) -> list[Entry]:
    """The entries in any of these roles. One that has none yet has the role ""."""
    return [entry for entry in entries if entry.role in roles]


def entries_of(table: Table, keys: pd.DataFrame, years: np.ndarray) -> Iterator[Entry]:
    """An entry for each column of values, and in a long table for each fleet and unit in its `keys`."""
    counts = Counter(column.name for column in table.columns)
    # Brackets that tell two headings apart hold a fleet, and then do so in any heading.
    fleets = {column.stated_unit for column in table.columns if counts[column.name] > 1}
    columns = [column for column in table.columns if column.role not in ("year", *LABEL_USES)]
    places = keys["year"].to_numpy() - years[0]
    for column in columns:
        said = meaning(column.heading, fleet_in_brackets=column.stated_unit in fleets)
        if not (said.quantity or said.qualifier or said.full_fleet) and any_index(table.having(*LABEL_USES)):
            said.quantity = "index"
        name = snake_case(column.heading) if counts[column.name] > 1 else column.name
        values, fault = _values(column)
        groups = _rows_by_series(column, said, keys, values)
        check_size(table.name, 0, len(groups), len(groups) * len(years) * len(columns))
        for (label, unit), rows in sorted(groups.items()):
            own, own_name = _with_label(said, name, label) if label else (said, name)
            arrays = _by_year(values, rows, places, len(years))
            entry = Entry(**vars(own), name=own_name, column=column, label=label, fault=fault, **arrays)
            entry.unit = entry.unit or unit
            yield entry


def _values(column: Column) -> tuple[Array, InputError | None]:
    """Its numbers, and any fault. Negative ones are kept, since they show what the column is."""
    values = np.full(len(column.table), np.nan)
    try:
        values = column.numbers(-LARGEST, LARGEST, gaps=True)
        column.numbers(0, gaps=True)
    except InputError as fault:
        return values, fault
    return values, None


def _rows_by_series(
    column: Column, said: Meaning, keys: pd.DataFrame, values: Array
) -> dict[tuple[str, str], list[int]]:
    """The rows of each fleet and unit. A value that all fleets' rows repeat is one series."""
    if np.isnan(values).all():  # text needs no sorting by fleet
        return {("", ""): list(range(len(values)))}
    if said.quantity in ("index", "effort") or said.qualifier in ERRORS or said.unit:
        keys = keys.assign(unit="")
    if keys["fleet"].nunique() > 1 and _repeats_for_each_fleet(keys.assign(value=values).dropna()):
        by_heading = "total" if said.total else said.quantity or said.qualifier
        role = column.role or by_heading
        if role == "catch" and not column.choice and any_index(column.table.columns):
            why = "it is the same in all the rows of a year, so it may be each fleet's catch or their total"
            raise column.unclear(why, "total", "catch")
        if role in ("total", "index", *ERRORS):
            keys = keys[np.isfinite(values)].drop_duplicates("year").assign(fleet="")
    rows: dict[tuple[str, str], list[int]] = {}
    for row, fleet, unit in zip(keys.index, keys["fleet"].tolist(), keys["unit"].tolist(), strict=True):
        rows.setdefault((fleet, unit), []).append(row)
    return rows


def _repeats_for_each_fleet(cells: pd.DataFrame) -> bool:
    years = cells.groupby("year")
    return (years["fleet"].nunique() > 1).sum() > 2 and (years["value"].nunique() == 1).all()


def _by_year(values: Array, rows: list[int], places: np.ndarray, count: int) -> dict[str, Any]:
    """An entry's arrays, from some `rows` of a column. `places` has each row's year among `count` of them."""
    covered = np.isin(np.arange(count), places)
    values, places = values[rows], places[rows]
    first = np.full(count, -1)
    first[places[::-1]] = rows[::-1]
    low, high = np.full((2, count), np.nan)
    np.fmin.at(low, places, values)
    np.fmax.at(high, places, values)
    sums = np.where(first < 0, np.nan, np.bincount(places, values, count))
    return {"values": sums, "single": np.where(low < high, np.inf, low), "rows": first, "covered": covered}


def _with_label(said: Meaning, name: str, label: str) -> tuple[Meaning, str]:
    """A label names a fleet, or under a heading such as "value" it may name the quantity too."""
    by_label = meaning(label)
    if not said.quantity and not said.qualifier and by_label.quantity not in ("", "other"):
        return replace(by_label, unit=by_label.unit or said.unit), snake_case(label)
    total = says(lexicon.TOTAL, label)
    fleet = fleet_name(label) or ("" if total else "_".join(words(label)))
    said = replace(said, total=total or said.total)
    said.fleet = f"{said.fleet}_{fleet}".strip("_")
    said.full_fleet = f"{said.full_fleet}_{fleet}".strip("_")
    return said, f"{name}_{snake_case(label)}"
