"""The one table reader behind every command and upload. docs/tables.md says what it accepts."""

import re
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from mselib.checks import InputError
from mselib.files.cells import LARGEST, MAX_BYTES, as_cell, check_size, read_sheets
from mselib.files.columns import Table
from mselib.files.headings import is_year
from mselib.files.layout import YEARS, find_table, joined

TableSource: TypeAlias = str | Path | bytes | pd.DataFrame


def read_table(source: TableSource, name: str | None = None) -> Table:
    """Read a CSV, TSV or xlsx file, given as a path or as bytes, or a DataFrame. Messages call it `name`."""
    return read_tables(source, name, several=False)[0]


def read_tables(source: TableSource, name: str | None = None, *, several: bool = True) -> list[Table]:
    """As `read_table`, but a workbook gives a table for each sheet."""
    name = name or (str(source) if isinstance(source, str | Path) else "The table")
    if isinstance(source, pd.DataFrame):
        return [_from_frame(source, name)]
    sheets = read_sheets(_content(source, name), name)
    if len(sheets) > 1 and not several:
        titles = ", ".join(map(repr, sheets))
        raise InputError(f"{name} has tables on several sheets ({titles}). Save the one you mean by itself.")
    return [
        find_table(sheet, f"{name}/{title}" if len(sheets) > 1 else name) for title, sheet in sheets.items()
    ]


def _content(source: str | Path | bytes, name: str) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if not isinstance(source, str | Path):
        raise InputError(f"Expected a table as a path, bytes or a DataFrame, not {type(source).__name__}")
    try:
        with Path(source).expanduser().open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot read {name}: {getattr(error, 'strerror', None) or error}") from error


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    check_size(name, len(frame), frame.shape[1], frame.size)
    named = any(level is not None and level not in frame.columns for level in frame.index.names)
    dated = frame.index.dtype.kind in "iu" and frame.index.isin(YEARS).all()
    if named or (dated and not any(is_year(str(heading)) for heading in frame.columns)):
        frame = frame.reset_index(allow_duplicates=True, names=None if named else "year")
    columns = [_cells(series) for _, series in frame.items()]
    filled = np.zeros(len(frame), dtype=bool)
    for cells in columns:
        filled |= cells != "" if cells.dtype == object else ~np.isnan(cells)
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    header = [[re.sub(r"^Unnamed: \d+_level_\d$", "", str(text).strip()) for text in row] for row in levels]
    table = Table(name, np.flatnonzero(filled) + 1)
    for heading, cells in zip(joined(header), columns, strict=True):
        table.add(heading, cells[filled])
    return table


def _cells(series: pd.Series) -> np.ndarray:
    """Ordinary numbers stay one array, for speed. Anything else is read cell by cell, as a file is."""
    if series.dtype.kind in "iuf":
        values = series.to_numpy(dtype=float)
        if not (np.abs(values) >= LARGEST).any():
            return values
    return np.array([as_cell(value) for value in series.astype(object).where(series.notna(), None)], object)
