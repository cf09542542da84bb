"""From tables of any shape to entries: series by year, each from a column or one fleet's rows of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError
from mselib.files.cells import check_size
from mselib.files.headings import TOTAL, Meaning, meaning, says, snake_case, words
from mselib.files.reading import Choice, Column, chosen_roles, unclear
from mselib.files.series.rows import ROW_ROLES, Rows, sort_rows
from mselib.files.tables import Table

LARGEST = 1e15
_MAX_ENTRIES = 1000  # each is held against every other
ERRORS = ("log_se", "cv", "se", "variance", "lower", "upper")  # the most telling first
ROLES = ("year", "catch", "total", "index", *ERRORS, "effort", *ROW_ROLES)


@dataclass(eq=False)
class Entry:
    """One series, on its way to a role. Arrays are (year,)."""

    table: Table
    position: int  # of its column
    heading: str
    label: str  # of its rows, in a long table
    name: str
    said: Meaning
    chosen: Choice | None
    values: Array  # the sum of a year's rows; NaN is a gap
    single: Array  # the value on which a year's rows agree; infinite where they differ
    rows: np.ndarray  # the position of a year's first row, or -1
    covered: np.ndarray  # whether its table has the year at all
    fault: InputError | None  # raised only if the entry is used, so other columns may hold anything
    role: str = ""
    use: str = ""
    unit: str = ""

    @property
    def fleet(self) -> str:
        return "_".join(self.said.fleet)

    @property
    def title(self) -> str:
        return f"{self.heading} of {self.label}" if self.label else self.heading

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
        return self.table.where(int(later[0] if len(later) else self.rows.max()), self.position)

    def unclear(self, why: str, *roles: str) -> InputError:
        if self.label:  # a role would go to the rows of every fleet
            why = f'in its rows for {self.label}, {why} (the role "only A, B" for its labels keeps some rows)'
            roles = tuple(role for role in roles if role != "total") or roles
        return unclear(self.table.name, self.heading, why, *roles)


def having(entries: Sequence[Entry], *roles: str) -> list[Entry]:
    """The entries in any of these roles. One that has none yet has the role ""."""
    return [entry for entry in entries if entry.role in roles]


def headings_of(tables: Sequence[Table]) -> list[list[str]]:
    """Each table's headings, made unique: after the name of the file if there are several, and numbered."""
    seen: dict[str, int] = {}
    unique: list[list[str]] = []
    for table in tables:
        unique.append([])
        for heading in table.headings:
            heading = f"{PurePath(table.name).name}: {heading}" if len(tables) > 1 else heading
            seen[heading] = seen.get(heading, 0) + 1
            unique[-1].append(heading if seen[heading] == 1 else f"{heading} #{seen[heading]}")
    return unique


def gather(
    tables: Sequence[Table], columns: Mapping[str, str] | None
) -> tuple[np.ndarray, list[Entry], list[Column]]:
    """The years, the entries, and the columns that say which year and fleet a row belongs to."""
    headings = headings_of(tables)
    flat = [heading for own in headings for heading in own]
    files = [PurePath(table.name).name for table in tables] if len(tables) > 1 else []
    chosen = chosen_roles([*flat, *files], columns, ROLES)
    sorted_rows, choices = [], []
    for place, (table, own) in enumerate(zip(tables, headings, strict=True)):
        start = flat.index(own[0])
        choices.append({i: chosen[start + i] for i in range(len(own)) if start + i in chosen})
        sorted_rows.append(sort_rows(table, own, choices[-1]))
        if whole_file := chosen.get(len(flat) + place):
            choices[-1] = dict.fromkeys(sorted_rows[-1].values, whole_file) | choices[-1]
    dated = np.concatenate([rows.keys["year"] for rows in sorted_rows])
    years = np.arange(dated.min(), dated.max() + 1)
    entries = [
        entry
        for rows, own, picked in zip(sorted_rows, headings, choices, strict=True)
        for position in rows.values
        for entry in _entries(rows, position, own[position], picked.get(position), years)
    ]
    if len(entries) > _MAX_ENTRIES:
        raise InputError(f"{tables[0].name} has more than the limit of {_MAX_ENTRIES:,} columns or series")
    return years, entries, [column for rows in sorted_rows for column in rows.columns]


def _entries(
    rows: Rows, position: int, heading: str, chosen: Choice | None, years: np.ndarray
) -> list[Entry]:
    table, fault = rows.table, None
    said, name = _meaning(rows, position)
    values = np.full(len(table), np.nan)
    try:
        values = table.numbers(position, -LARGEST, LARGEST, gaps=True)
        table.numbers(position, 0, gaps=True)
    except InputError as error:
        fault = error
    dates, fleets, units = (rows.keys[key].to_numpy() for key in ("year", "fleet", "unit"))
    blank, used = np.full(len(table), ""), np.arange(len(table))
    if np.isnan(values).all():  # text needs no sorting by fleet
        fleets = units = blank
    elif said.quantity in ("index", "effort") or said.qualifier in ERRORS or said.unit:
        units = blank
    if len(set(fleets)) > 1 and _repeats_for_each_fleet(rows.keys.assign(value=values).dropna()):
        kind = chosen.role if chosen else "total" if said.total else said.quantity or said.qualifier
        if kind == "catch" and rows.has_indices and not chosen:
            why = "it is the same in all the rows of a year, so it may be each fleet's catch or their total"
            raise unclear(table.name, heading, why, "total", "catch")
        if kind in ("total", "index", *ERRORS):
            used = used[np.isfinite(values)]
            used, fleets = used[np.unique(dates[used], return_index=True)[1]], blank

    groups: dict[tuple[str, str], list[int]] = {}
    for row in used.tolist():
        groups.setdefault((str(fleets[row]), str(units[row])), []).append(row)
    check_size(table.name, 0, len(groups), len(groups) * len(years) * len(rows.values))
    covered, entries = np.isin(years, dates), []
    for (label, unit), own in sorted(groups.items()):
        labelled, called = _with_label(said, name, label) if label else (said, name)
        labelled = labelled._replace(unit=labelled.unit or unit)
        series = *_by_year(values, np.array(own), dates - years[0], len(years)), covered
        entries.append(Entry(table, position, heading, label, called, labelled, chosen, *series, fault))
    return entries


def _meaning(rows: Rows, position: int) -> tuple[Meaning, str]:
    """What a heading says, and its name. Brackets that tell two headings apart hold a fleet in any."""
    table, counts = rows.table, Counter(rows.table.columns)
    twins = [i for i, name in enumerate(table.columns) if counts[name] > 1]
    said = meaning(table.headings[position], twin=table.unit(position) in map(table.unit, twins))
    if rows.of_indices and not (said.quantity or said.qualifier or said.tags):
        said = said._replace(quantity="index")
    return said, snake_case(table.headings[position]) if position in twins else table.columns[position]


def _by_year(
    values: Array, rows: np.ndarray, places: np.ndarray, count: int
) -> tuple[Array, Array, np.ndarray]:
    """An entry's `values`, `single` and `rows`, from some rows and the place of each row's year."""
    first, (low, high) = np.full(count, -1), np.full((2, count), np.nan)
    first[places[rows[::-1]]] = rows[::-1]
    np.fmin.at(low, places[rows], values[rows])
    np.fmax.at(high, places[rows], values[rows])
    sums = np.where(first < 0, np.nan, np.bincount(places[rows], values[rows], count))
    return sums, np.where(low < high, np.inf, low), first


def _repeats_for_each_fleet(cells: pd.DataFrame) -> bool:
    years = cells.groupby("year")
    return (years["fleet"].nunique() > 1).sum() > 2 and (years["value"].nunique() == 1).all()


def _with_label(said: Meaning, name: str, label: str) -> tuple[Meaning, str]:
    """A label names a fleet, or under a heading such as "value" it may name the quantity too."""
    if not said.quantity and not said.qualifier and meaning(label).quantity not in ("", "other"):
        return meaning(label)._replace(unit=meaning(label).unit or said.unit), snake_case(label)
    total = says(TOTAL, label)
    own = tuple(fleet_name(label).replace("_", " ").split())
    own = own or (() if total else tuple(words(label)))
    said = said._replace(total=total or said.total, tags=said.tags + own, fleet=said.fleet + own)
    return said, f"{name}_{snake_case(label)}"


def fleet_name(label: str) -> str:
    """What `Entry.fleet` is for the catch of the fleet with this name."""
    return "_".join(meaning(f"catch {label}", twin=True).tags)
