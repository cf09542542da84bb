"""The one table reader behind every command and upload. docs/tables.md says what it accepts."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError, known, number
from mselib.files.cells import LARGEST, MAX_BYTES, Cell, Sheet, as_cell, as_text, check_size, read_sheets
from mselib.files.headings import column_name, is_year, snake_case, split_unit, tonnes_in
from mselib.files.layout import YEARS, find_table, joined
from mselib.files.numerals import decimal_marks, hundreds_among_thousands, is_missing, is_number, readings
from mselib.files.reading import Column, Reading

__all__ = ["Table", "TableSource", "column_name", "read_table", "read_tables", "tonnes_in"]

TableSource: TypeAlias = str | Path | bytes | pd.DataFrame
Key: TypeAlias = str | int  # a column's name, or its position


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A user's table. Cells are checked when a column is asked for, so other columns may hold anything."""

    name: str
    columns: tuple[str, ...]  # lower case, with underscores and without units
    headings: tuple[str, ...]  # as written
    _values: tuple[np.ndarray, ...]  # by column: cells, or a DataFrame's floats with NaN for a blank
    _rows: np.ndarray  # their numbers, for messages
    title: str = ""  # any text above the headings
    notes: tuple[str, ...] = ()  # on any numbers that were left out
    _separator: str = ""
    _turned: bool = False

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return self._name(column) in self.columns

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self)} rows of {', '.join(self.columns)}>"

    def where(self, position: int | np.integer, column: Key) -> str:
        """The start of a message about the column's value at `position`, counted from 0."""
        heading = self.headings[self._index(column)]
        return f"{self.name}, {self.row(position)}, {'row' if self._turned else 'column'} {heading!r}"

    def row(self, position: int | np.integer) -> str:
        """A row as an editor numbers it."""
        return f"{'column' if self._turned else 'row'} {self._rows[position]}"

    def take(self, positions: np.ndarray, columns: range | None = None) -> "Table":
        """The table with only these rows, in this order, and only those columns."""
        kept = slice(columns.start, columns.stop) if columns else slice(None)
        names, headings = self.columns[kept], self.headings[kept]
        values = tuple(values[positions] for values in self._values[kept])
        return replace(self, columns=names, headings=headings, _values=values, _rows=self._rows[positions])

    def unit(self, column: Key) -> str:
        """The unit stated in the column's heading, or ""."""
        return split_unit(self.headings[self._index(column)])[1]

    def text(self, column: Key, *, gaps: bool = False) -> list[str]:
        """The column as text. With `gaps`, a missing value is "" however it is spelt."""
        return ["" if gaps and is_missing(cell) else as_text(cell) for cell in self._cells(column)]

    def holds_numbers(self, column: Key) -> bool:
        """False for a column of remarks, which cannot be a wanted column under a misspelt name."""
        return any(map(is_number, self._cells(column)))

    def numbers(
        self,
        column: Key,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        gaps: bool = False,
        unit: str | None = None,
    ) -> Array:
        """The column as numbers from `low` to `high`. With `gaps`, a missing value is NaN, not a mistake.

        With `unit` ("t" or "kt"), a weight whose heading states another unit is converted, and one whose
        heading states none is taken to be in `unit`. Without it, numbers are as written.
        """
        values, scale = self._values[self._index(column)], self._scale(column, unit)
        if values.dtype == object or (not gaps and np.isnan(values).any()):
            values = self._parsed(column, gaps)
        values = scale * values
        if (outside := (values < low) | (values > high)).any():
            number(f"{self.where(outside.argmax(), column)}: the value", values[outside][0], low, high)
        return values

    def years(self, column: Key = "year", *, merged: bool = False) -> np.ndarray:
        """The column as whole years, in the table's order. With `merged`, a blank is the year above it."""
        years = self.numbers(column, 0, 9999, gaps=merged and self.text(column, gaps=True)[0] != "")
        years = pd.Series(years).ffill().to_numpy()
        if (broken := years % 1 > 0).any():
            where = self.where(broken.argmax(), column)
            raise InputError(f"{where}: expected a whole year, not {years[broken][0]:g}")
        return years.astype(np.int64)

    def by_year(self) -> "Table":
        """The table sorted by its column `year`, which must hold each year from first to last once."""
        years = self.years()
        order = np.argsort(years, kind="stable")
        for before, after in itertools.pairwise(order):
            first, last = years[before] + 1, years[after] - 1
            if years[before] == years[after]:
                raise InputError(
                    f"{self.where(after, 'year')}: {years[after]} is also in "
                    f"{self.row(before)}. Expected one row for each year."
                )
            if first <= last:
                absent = f"{first} is" if first == last else f"{first} to {last} are"
                raise InputError(
                    f"{self.where(after, 'year')}: {absent} missing before {years[after]}. "
                    "Expected one row for each year."
                )
        return self.take(order)

    def reading(self, uses: Mapping[str, str]) -> Reading:
        """How a table with fixed columns is read, from the use of each that it may have."""
        used = {self._index(name): (name, use) for name, use in uses.items() if name in self}
        columns = (Column(heading, *used.get(i, ("unused", ""))) for i, heading in enumerate(self.headings))
        return Reading(self.name, tuple(columns), self.notes)

    def _name(self, column: str) -> str:
        """A name that ends in its unit, such as msy_t, also finds the heading "MSY (t)"."""
        name = column if column in self.columns else column_name(column)
        if name in self.columns:
            return name
        if name == "year":
            dated = [
                own for own, heading in zip(self.columns, self.headings, strict=True) if is_year(heading)
            ]
            return min(dated, key=lambda own: own.startswith("time"), default=name)
        return dict(zip(map(snake_case, self.headings), self.columns, strict=True)).get(name, name)

    def _index(self, column: Key) -> int:
        if isinstance(column, int):
            return column
        name = self._name(column)
        try:
            known("column", name, self.columns)
        except InputError as error:
            message = (
                str(error).replace("Unknown", "has no", 1).replace("Expected one of", "Its columns are", 1)
            )
            raise InputError(f"{self.name} {message}") from None
        if self.columns.count(name) > 1:
            twins = [repr(h) for h, c in zip(self.headings, self.columns, strict=True) if c == name]
            raise InputError(f"{self.name} has more than one column {name!r}: {', '.join(twins)}. Keep one.")
        return self.columns.index(name)

    def _cells(self, column: Key) -> list[Cell]:
        return ["" if pd.isna(cell) else cell for cell in self._values[self._index(column)].tolist()]

    def _parsed(self, column: Key, gaps: bool) -> Array:
        cells = self._cells(column)
        values = np.full(len(cells), np.nan)
        mark = None
        for position, cell in enumerate(cells):
            if gaps and is_missing(cell):
                continue
            value = readings(cell)
            if not value:
                found = f"found {str(cell)[:60]!r}" if cell else "the cell is empty"
                raise InputError(f"{self.where(position, column)}: expected a number, but {found}")
            if min(value.values()) == max(value.values()):
                values[position] = min(value.values())
            elif mark := mark or self._decimal_mark(cells):
                values[position] = value[mark]
            else:
                raise InputError(
                    f"{self.where(position, column)}: {cell!r} could mean {value['.']:g} or {value[',']:g}. "
                    "Write the numbers without thousands separators, or save the table as xlsx."
                )
        return values

    @cached_property
    def _marks(self) -> set[str]:
        return set(decimal_marks(itertools.chain(*self._values)))

    def _decimal_mark(self, cells: list[Cell]) -> str | None:
        """The mark of a column that holds a number such as 1.234 or 1,234, or None if nothing settles it."""
        own = decimal_marks(cells)
        if len(own) == 1 and own.total() > 1:  # a single cell may be a slip
            return next(iter(own))
        if self._marks:
            return next(iter(self._marks)) if len(self._marks) == 1 else None
        if self._separator == ",":
            return "."
        unused = [mark for mark in ".," if not any(isinstance(cell, str) and mark in cell for cell in cells)]
        if hundreds := hundreds_among_thousands(cells):
            return unused[0] if unused and hundreds > 2 else None  # one or two may be codes, such as 999
        return "." if self._separator != ";" and "," in unused else None

    def _scale(self, column: Key, unit: str | None) -> float:
        if unit is None or not (stated := self.unit(column)):
            return 1.0
        given, wanted = tonnes_in(stated), tonnes_in(unit)
        if given is None or wanted is None:
            raise InputError(
                f"{self.name}, column {self.headings[self._index(column)]!r}: cannot convert {stated!r} "
                f"to {unit}. Expected kg, t, kt or '000 t."
            )
        return given / wanted


def read_table(source: TableSource, name: str | None = None) -> Table:
    """Read a CSV, TSV or xlsx file, given as a path or as bytes, or a DataFrame. Messages call it `name`."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, name or "The table")
    name, sheets = _sheets(source, name)
    if len(sheets) > 1:
        titles = ", ".join(map(repr, sheets))
        raise InputError(f"{name} has tables on several sheets ({titles}). Save the one you mean by itself.")
    return _from_sheet(next(iter(sheets.values())), name)


def read_tables(source: TableSource, name: str | None = None) -> list[Table]:
    """As `read_table`, but a workbook gives a table for each sheet."""
    if isinstance(source, pd.DataFrame):
        return [read_table(source, name)]
    name, sheets = _sheets(source, name)
    return [
        _from_sheet(sheet, f"{name}/{title}" if len(sheets) > 1 else name) for title, sheet in sheets.items()
    ]


def _sheets(source: str | Path | bytes, name: str | None) -> tuple[str, dict[str, Sheet]]:
    if isinstance(source, str | Path):
        name = name or str(source)
        try:
            with Path(source).expanduser().open("rb") as file:
                source = file.read(MAX_BYTES + 1)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"Cannot read {name}: {getattr(error, 'strerror', None) or error}") from error
    elif not isinstance(source, bytes | bytearray | memoryview):
        raise InputError(f"Expected a table as a path, bytes or a DataFrame, not {type(source).__name__}")
    name = name or "The table"
    return name, read_sheets(bytes(source), name)


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    check_size(name, len(frame), frame.shape[1], frame.size)
    named = any(level is not None and level not in frame.columns for level in frame.index.names)
    dated = frame.index.dtype.kind in "iu" and frame.index.isin(YEARS).all()
    if named or (dated and not any(is_year(str(heading)) for heading in frame.columns)):
        frame = frame.reset_index(allow_duplicates=True, names=None if named else "year")
    columns = [_column(series) for _, series in frame.items()]
    filled = np.zeros(len(frame), dtype=bool)
    for values in columns:
        filled |= values != "" if values.dtype == object else ~np.isnan(values)
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    headings = joined(
        [[re.sub(r"^Unnamed: \d+_level_\d$", "", str(x).strip()) for x in row] for row in levels]
    )
    return _table(name, headings, [values[filled] for values in columns], np.flatnonzero(filled) + 1)


def _column(series: pd.Series) -> np.ndarray:
    """Ordinary numbers stay one array. Anything else is read cell by cell, as a file is."""
    if series.dtype.kind in "iuf":
        values = series.to_numpy(dtype=float)
        if not (np.abs(values) >= LARGEST).any():
            return values
    return np.array([as_cell(value) for value in series.astype(object).where(series.notna(), None)], object)


def _from_sheet(sheet: Sheet, name: str) -> Table:
    headings, body, title, notes, turned = find_table(sheet, name)
    columns = list(np.array([row.cells for row in body], object).T)
    table = _table(name, headings, columns, np.array([row.number for row in body]))
    return replace(table, title=title, notes=tuple(notes), _separator=sheet.separator, _turned=turned)


def _table(name: str, headings: list[str], columns: list[np.ndarray], rows: np.ndarray) -> Table:
    if not len(rows):
        raise InputError(f"{name} has no rows below the names of its columns")
    names = {index: column for index, heading in enumerate(headings) if (column := column_name(heading))}
    kept = tuple(headings[index] for index in names), tuple(columns[index] for index in names)
    return Table(name, tuple(names.values()), *kept, rows)
