"""A fishery's catches and indices by year, from tables laid out in any of the ways of docs/tables.md.

Reading has one step that gives every column a role and a unit. `rows` finds each row's year and fleet,
`entries` makes a series of each column or fleet, `roles` reads their headings, and `catches` and `indices`
hold that against the numbers. Where two readings remain, they refuse.
"""

import itertools
import statistics
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from mselib.checks import MAX_YEARS, Array, InputError, listed, whole
from mselib.files.headings import meaning, tonnes_in
from mselib.files.reading import Column, Reading
from mselib.files.series.catches import total_catch
from mselib.files.series.entries import ERRORS, Entry, gather, having, headings_of
from mselib.files.series.indices import errors_of, indices_of
from mselib.files.series.roles import give_roles
from mselib.files.series.rows import side_by_side
from mselib.files.tables import Table, TableSource, read_tables

Sources: TypeAlias = TableSource | Sequence[TableSource] | Mapping[str, TableSource]

MAX_INDICES = 30
_MAX_TABLES = 40


@dataclass(frozen=True, eq=False)
class Series:
    """Whatever catches and indices a table holds. Each array is (year,), and NaN is a gap."""

    name: str
    years: np.ndarray
    catch: Array
    unit: str  # of the catches; "" if none is stated
    by_fleet: Mapping[str, Array]
    indices: Mapping[str, Array]
    errors: Mapping[str, Array]  # the sd of the logarithm, for the indices that have one
    owners: Mapping[str, str]  # the fleet whose catch rate an index is; "" is the whole fishery
    reading: Reading | None = None
    notes: tuple[str, ...] = ()
    _gaps: Mapping[int, str] = field(default_factory=dict, repr=False)

    @property
    def tonnes(self) -> float:
        """Tonnes in one unit of the catch, which is a tonne unless the table says otherwise."""
        tonnes = tonnes_in(self.unit or "t")
        if tonnes is None:
            raise InputError(
                f"{self.name}: the catch is in {self.unit!r}. Expected a weight: kg, t, kt or '000 t."
            )
        return tonnes

    def between(self, first: int | None = None, last: int | None = None) -> Self:
        """The years from `first` to `last`, without any index that they leave too little of."""
        kept, lost = chosen_years(self.name, self.years, self.indices, first, last)
        return replace(
            self,
            years=self.years[kept],
            catch=self.catch[kept],
            by_fleet=cut(self.by_fleet, kept),
            indices=cut(self.indices, kept, lost),
            errors=cut(self.errors, kept, lost),
            notes=(*self.notes, *lost.values()),
        )

    def lacks(self, what: str, role: str) -> InputError:
        """The refusal of a table that has no column in a role, which lists those that might have it."""
        roles = self.reading.roles if self.reading else {}
        free = next((heading for heading in roles if roles[heading] == "unused"), "NAME")
        columns = listed([f"{heading} ({own})" for heading, own in roles.items()], 30)
        return InputError(
            f'{self.name} has no {what}. Its columns are: {columns}. Head a column "{role}", or choose one, '
            f'as in --column "{free}={role}" or columns={{{free!r}: {role!r}}}.'
        )

    def check_catch(self) -> None:
        """Refuse a catch that lacks any year."""
        gaps, caught = self.years[np.isnan(self.catch)], self.years[np.isfinite(self.catch)]
        if len(gaps):
            year, hint = gaps[0], "Write 0 for no catch."
            if year not in self._gaps:
                raise self.lacks("catch", "catch")
            if len(caught) and not caught[0] < year < caught[-1]:
                hint += f" Or use only the years from {caught[0]} to {caught[-1]} (--from, --to)."
            raise InputError(f"{self._gaps[year]}. {hint}")
        whole(f"{self.name}: the number of years", len(self.years), 1, MAX_YEARS)


def chosen_years(
    name: str, years: np.ndarray, indices: Mapping[str, Array], first: int | None, last: int | None
) -> tuple[np.ndarray, dict[str, str]]:
    """A mask of the years from `first` to `last`, and a note on each index that they leave too little of."""
    first = years[0] if first is None else whole(f"{name}: the first year", first, high=years[-1])
    last = years[-1] if last is None else whole(f"{name}: the last year", last, max(first, years[0]))
    kept = (years >= first) & (years <= last)
    counts = {own: np.isfinite(index[kept]).sum() for own, index in indices.items()}
    lost = {}
    for own, count in counts.items():
        if not count or (count == 1 and max(counts.values()) > 1 and np.isfinite(indices[own][~kept]).any()):
            values = "only one value" if count else "no value"
            lost[own] = f"{own} is left out: it has {values} in {years[kept][0]}-{years[kept][-1]}."
    return kept, lost


def cut(
    series: Mapping[str, Array], kept: np.ndarray | slice, without: Container[str] = ()
) -> dict[str, Array]:
    return {name: values[kept] for name, values in series.items() if name not in without}


def read_series(source: Sources, name: str | None = None, columns: Mapping[str, str] | None = None) -> Series:
    """Read a table that has years and any catch or index. `assessment.read_data` describes the arguments."""
    tables = _tables(source, name)
    name = name or ", ".join(dict.fromkeys(table.name for table in tables))
    years, entries, keys = gather(tables, columns)
    notes: list[str] = []
    give_roles(tables, entries)
    catch, unit, parts = total_catch(entries, years, notes)
    indices, owners = indices_of(entries, catch, notes)
    errors = errors_of(entries, notes)
    whole(f"{name}: the number of indices", len(indices), 0, MAX_INDICES)
    by_fleet: dict[str, Array] = {}
    for entry in having(entries, "catch"):
        by_fleet[entry.fleet] = by_fleet.get(entry.fleet, 0) + entry.values

    order = [heading for own in headings_of(tables) for heading in own]
    values = [_column(list(own)) for _, own in itertools.groupby(entries, lambda entry: entry.heading)]
    read = sorted([*keys, *values], key=lambda column: order.index(column.heading))
    numeric = {entry.heading for entry in entries if not entry.chosen and not np.isnan(entry.single).all()}
    if unused := [column.heading for column in read if column.role == "unused" and column.heading in numeric]:
        notes.append(f"Columns not used: {listed(unused, 30)}.")
    asides = [
        f"{table.name}: {note}" if len(tables) > 1 else note for table in tables for note in table.notes
    ]
    reading = Reading(name, tuple(read), tuple(dict.fromkeys(asides)))
    gaps = _gaps(years, parts)
    series = Series(name, years, catch, unit, by_fleet, indices, errors, owners, reading, tuple(notes), gaps)
    filled = years[np.isfinite([catch, *indices.values(), *by_fleet.values()]).any(axis=0)]
    if not len(filled):
        raise series.lacks("catch or index", "catch")
    if (filled[0], filled[-1]) != (years[0], years[-1]):
        note = f"Only {filled[0]}-{filled[-1]} have a catch or an index, so the other years are left out."
        series = replace(series, notes=(*notes, note)).between(filled[0], filled[-1])
    return series


def column_choices(source: Sources) -> dict[str, list[str]]:
    """The roles that each column of a table could be given, for menus. The table may be one that is refused.

    Parameters
    ----------
    source
        One or more tables, as `read_data` takes them.

    Returns
    -------
    Roles by heading. Any of them may go in `columns=`.

    Examples
    --------
    >>> mse.assessment.column_choices(mse.custom.example_table())["index"]
    """
    tables = _tables(source, None)
    choices: dict[str, list[str]] = {}
    for table, headings in zip(tables, headings_of(tables), strict=True):
        choices |= {heading: _labels(table, position) for position, heading in enumerate(headings)}
    said = {heading: meaning(heading) for heading, labels in choices.items() if not labels}
    indices = [
        heading for heading in said if said[heading].quantity == "index" and not said[heading].qualifier
    ]
    numeric = ["year", "catch", "total", "index", *ERRORS, "effort", "fleet", "part"]
    numeric += [f"{role} in {unit}" for role in ("catch", "total") for unit in ("kg", "t", "kt")]
    if 1 < len(indices) <= MAX_INDICES:
        numeric += [f"{role} of {index}" for index in indices for role in ERRORS]
    for heading, labels in choices.items():
        roles = ["fleet", "part", "unit", *(f"only {label}" for label in labels)] if labels else numeric
        choices[heading] = ["unused", *roles]
    return choices


def _labels(table: Table, position: int) -> list[str]:
    return [] if table.holds_numbers(position) else sorted(set(table.text(position)) - {""})[:30]


def _tables(source: Sources, name: str | None) -> list[Table]:
    several: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    named = [(own, None if isinstance(own, str | Path) else f"Table {i}") for i, own in enumerate(several, 1)]
    if isinstance(source, Mapping):
        named = [(own, str(called)) for called, own in source.items()]
    elif len(several) == 1:
        named = [(several[0], name)]
    tables = [part for own in named for table in read_tables(*own) for part in side_by_side(table)]
    whole("The number of tables", len(tables), 1, _MAX_TABLES)
    return tables


def _column(entries: list[Entry]) -> Column:
    """What became of a column, from its entries. That of a long table tells of each fleet's rows."""
    used = [entry for entry in entries if entry.role != "unused"] or entries
    role, use = statistics.mode(entry.role for entry in used), entries[0].use
    if entries[0].label and role != "unused":
        labels: dict[str, list[str]] = {}
        for entry in entries:
            labels.setdefault(f"{entry.role} {entry.use}".strip(), []).append(entry.label)
        use = "by rows: " + "; ".join(f"{listed(own)} ({what})" for what, own in labels.items())
    units = dict.fromkeys(entry.unit for entry in used if entry.unit)
    return Column(entries[0].heading, role, use, ", ".join(units))


def _gaps(years: np.ndarray, parts: list[Entry]) -> dict[int, str]:
    """Where the catch of each year that lacks one should have been."""
    gaps = {}
    for part in parts:
        for i in np.flatnonzero(np.isnan(part.values)):
            empty = f"expected the catch of {years[i]}, but the cell is empty"
            gaps[years[i]] = f"{part.where(i)}: {empty if part.rows[i] >= 0 else f'{years[i]} is missing'}"
    return gaps
