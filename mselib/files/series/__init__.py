"""A fishery's catches and indices by year, from tables laid out in any of the ways of docs/tables.md.

Reading has one step that gives every column a role and a unit. `rows` finds each row's year and fleet,
`entries` makes a series of each column or fleet, `roles` and `senses` read their headings, and `catches` and
`indices` hold that against the numbers. Where two readings remain, they refuse. `yearly` holds the result.
"""

import itertools
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from mselib.checks import Array, InputError, listed, whole
from mselib.files.columns import Column, Table
from mselib.files.reading import Reading, chosen_roles
from mselib.files.series.catches import total_catch
from mselib.files.series.entries import ERRORS, Entry, entries_of, having
from mselib.files.series.indices import errors_of, indices_of
from mselib.files.series.roles import give_roles
from mselib.files.series.rows import LABEL_USES, row_keys, side_by_side
from mselib.files.series.yearly import MAX_INDICES, Series
from mselib.files.tables import TableSource, read_tables

Sources: TypeAlias = TableSource | Sequence[TableSource] | Mapping[str, TableSource]

_ROLES = ("year", "catch", "total", "index", *ERRORS, "effort", *LABEL_USES)
_MAX_TABLES = 40
_MAX_ENTRIES = 1000  # each is held against every other


def read_series(source: Sources, name: str | None = None, columns: Mapping[str, str] | None = None) -> Series:
    """Read a table that has years and any catch or index. `assessment.read_data` describes the arguments."""
    tables = tables_of(source, name)
    name = name or ", ".join(dict.fromkeys(table.name for table in tables))
    years, entries = _entries(tables, columns)
    notes: list[str] = []
    give_roles(tables, entries)
    catch, unit, gaps = total_catch(entries, years, notes)
    indices, owners = indices_of(entries, catch, notes)
    errors = errors_of(entries, notes)
    whole(f"{name}: the number of indices", len(indices), 0, MAX_INDICES)
    by_fleet: dict[str, Array] = {}
    for entry in having(entries, "catch"):
        by_fleet[entry.fleet] = by_fleet.get(entry.fleet, 0) + entry.values
    catches = {"": catch, **by_fleet}
    fleet_catch = {index: catches[owners[index]] for index in indices if owners.get(index) in catches}
    reading = _reading(name, tables, entries, notes)
    series = Series(
        years,
        catch,
        indices,
        fleet_catch,
        name,
        unit,
        tuple(notes),
        errors,
        reading,
        by_fleet=by_fleet,
        owners=owners,
        _gaps=gaps,
    )
    filled = years[np.isfinite([catch, *indices.values(), *by_fleet.values()]).any(axis=0)]
    if not len(filled):
        raise series.lacks("catch or index", "catch")
    if (filled[0], filled[-1]) != (years[0], years[-1]):
        note = f"Only {filled[0]}-{filled[-1]} have a catch or an index, so the other years are left out."
        series = replace(series, notes=(*notes, note)).between(filled[0], filled[-1])
    return series


def tables_of(source: Sources, name: str | None) -> list[Table]:
    """The tables, with headings that are unique: after the file's name if there are several, and numbered."""
    if isinstance(source, Mapping):
        tables = [table for called, own in source.items() for table in read_tables(own, str(called))]
    else:
        sources: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
        tables = []
        for number, own in enumerate(sources, 1):
            numbered = None if isinstance(own, str | Path) else f"Table {number}"
            tables += read_tables(own, numbered if len(sources) > 1 else name)
    tables = [part for table in tables for part in side_by_side(table)]
    whole("The number of tables", len(tables), 1, _MAX_TABLES)
    seen: Counter[str] = Counter()
    for table in tables:
        for column in table.columns:
            heading = f"{Path(table.name).name}: {column.heading}" if len(tables) > 1 else column.heading
            seen[heading] += 1
            column.full_heading = heading if seen[heading] == 1 else f"{heading} #{seen[heading]}"
    return tables


def _entries(tables: list[Table], roles: Mapping[str, str] | None) -> tuple[np.ndarray, list[Entry]]:
    """The years that the tables span, and their entries. A role may be chosen for a whole file."""
    columns = [column for table in tables for column in table.columns]
    files = [Path(table.name).name for table in tables] if len(tables) > 1 else []
    chosen = chosen_roles([*(column.full_heading for column in columns), *files], roles, _ROLES)
    for place, column in enumerate(columns):
        column.obey(chosen.get(place))
    keys = {table: row_keys(table) for table in tables}
    for place, table in enumerate(tables, len(columns)):
        for column in table.having(""):
            column.obey(chosen.get(place))
    dated = np.concatenate([own["year"] for own in keys.values()])
    years = np.arange(dated.min(), dated.max() + 1)
    entries = [entry for table in tables for entry in entries_of(table, keys[table], years)]
    if len(entries) > _MAX_ENTRIES:
        raise InputError(f"{tables[0].name} has more than the limit of {_MAX_ENTRIES:,} columns or series")
    return years, entries


def _reading(name: str, tables: list[Table], entries: list[Entry], notes: list[str]) -> Reading:
    """What became of each column. Any numbers that were left out unasked are added to the `notes`."""
    unused = []
    for column, grouped in itertools.groupby(entries, lambda entry: entry.column):
        own = list(grouped)
        _sum_up(column, own)
        if column.role == "unused" and not column.choice and not np.isnan([e.single for e in own]).all():
            unused.append(column.full_heading)
    if unused:
        notes.append(f"Columns not used: {listed(unused, 30)}.")
    columns = [column for table in tables for column in table.reading().columns]
    asides = [f"{own.name}: {note}" if len(tables) > 1 else note for own in tables for note in own.notes]
    return Reading(name, tuple(columns), tuple(dict.fromkeys(asides)))


def _sum_up(column: Column, entries: list[Entry]) -> None:
    """Give a column the role, unit and use of its entries, which in a long table are its fleets."""
    used = [entry for entry in entries if entry.role != "unused"] or entries
    column.role = statistics.mode(entry.role for entry in used)
    column.unit = ", ".join(dict.fromkeys(entry.unit for entry in used if entry.unit))
    column.use = entries[0].use
    if entries[0].label and column.role != "unused":
        labels: dict[str, list[str]] = {}
        for entry in entries:
            labels.setdefault(f"{entry.role} {entry.use}".strip(), []).append(entry.label)
        column.use = "by rows: " + "; ".join(f"{listed(own)} ({what})" for what, own in labels.items())
