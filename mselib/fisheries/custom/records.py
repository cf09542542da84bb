"""A user's table of catches and indices, shared out among the fleets."""

import hashlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mselib.assessment.data import MAX_INDICES, Columns, FisheryData, read_columns
from mselib.checks import MAX_YEARS, Array, InputError, whole
from mselib.files.shipped import shipped_table
from mselib.files.tables import TableSource, column_name, read_table, tonnes_in
from mselib.fisheries.custom.settings import Fleet

_ROUNDING = 0.05  # of a year's total: fleets' catches may miss it by this much, as rounded statistics do


class Records(NamedTuple):
    """The history of the fishery."""

    years: range
    catch: Array  # (year, fleet), t
    indices: Array  # (year, series), each with mean 1; NaN is a gap. There may be no series
    index_names: tuple[str, ...]
    index_fleets: NDArray[np.int64]  # (series,): whose vulnerable biomass each follows
    tonnes: float  # in one unit of the table's catch
    notes: tuple[str, ...]

    @property
    def recent(self) -> NDArray[np.intp]:
        """The last three years that had a catch."""
        return np.flatnonzero(self.catch.any(axis=1))[-3:]

    @property
    def digest(self) -> str:
        parts = self.years.start, self.catch.tolist(), self.indices.tolist(), self.index_fleets.tolist()
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def example_table() -> pd.DataFrame:
    """A table to practise on: South Atlantic albacore, from Polacheck, Hilborn and Punt (1993)."""
    return shipped_table("albacore_polacheck_1993").rename(columns={"catch": "catch (kt)"})


def read_records(data: FisheryData | TableSource, fleets: Mapping[str, Fleet], catch_unit: str) -> Records:
    """Read a table with the columns that `assessment.read_data` reads, though an index is optional."""
    table = read_table(data.table(), data.name) if isinstance(data, FisheryData) else read_table(data)
    table = table.by_year()
    whole(f"{table.name}: the number of years", len(table), 3, MAX_YEARS)
    columns = read_columns(table)
    if isinstance(data, FisheryData):
        columns = columns._replace(unit=data.unit, notes=data.notes)
    whole(f"{table.name}: the number of indices", len(columns.indices), 0, MAX_INDICES)
    if not columns.catch.any():
        raise InputError(f"{table.name}: every catch is 0, so nothing gives the stock a size")
    years = range(table.years()[0], table.years()[-1] + 1)
    notes = list(columns.notes)
    if not columns.unit and catch_unit == "auto":
        notes.append("The catches state no unit, and are taken to be in tonnes.")
    tonnes = _tonnes(table.name, columns.unit, catch_unit)
    catch = _share_out(table.name, years, columns, fleets, notes) * tonnes

    for name, index in columns.indices.items():
        if (count := np.isfinite(index).sum()) < 2:
            raise InputError(f"{table.name}: {name} has {count} value(s). An index needs at least 2.")
    # Rules read the first series, so it is the one that runs latest.
    names = sorted(columns.indices, key=lambda name: np.isfinite(columns.indices[name])[::-1].argmax())
    indices = np.reshape([columns.indices[name] for name in names], (-1, len(years))).T
    own = [_column(fleet) for fleet in fleets]
    followed = [own.index(columns.owners[name]) if columns.owners[name] in own else 0 for name in names]
    if len(fleets) > 1:
        notes += [
            f"{name} follows what {[*fleets][i]} selects." for name, i in zip(names, followed, strict=True)
        ]
    scaled = indices / np.nanmean(indices, axis=0)
    return Records(years, catch, scaled, tuple(names), np.array(followed, np.int64), tonnes, tuple(notes))


def _column(fleet: str) -> str:
    return f"catch_{column_name(fleet)}"


def _tonnes(name: str, stated: str, given: str) -> float:
    """Tonnes in one unit of the catch."""
    tonnes = tonnes_in(stated or ("t" if given == "auto" else given))
    if tonnes is None:
        raise InputError(f"{name}: the catch is in {stated!r}. Expected a weight: kg, t, kt or '000 t.")
    if given != "auto" and tonnes != tonnes_in(given):
        raise InputError(
            f"{name} gives its catch in {stated!r}, but catch_unit is {given!r}. Leave that out."
        )
    return tonnes


def _share_out(
    name: str, years: range, columns: Columns, fleets: Mapping[str, Fleet], notes: list[str]
) -> Array:
    """(year, fleet). A fleet takes its own column; those with none share the rest of the total."""
    catch, weights = np.zeros((len(years), len(fleets))), np.zeros(len(fleets))
    for i, (fleet, settings) in enumerate(fleets.items()):
        column = _column(fleet)
        if column not in columns.by_fleet:
            weights[i] = 1 if settings.share is None else settings.share
            continue
        if settings.share is not None:
            raise InputError(f"The fleet {fleet!r} has a share, and a column {column} in {name}. Keep one.")
        catch[:, i] = np.nan_to_num(columns.by_fleet[column])
        if gaps := np.isnan(columns.by_fleet[column]).sum():
            notes.append(f"{column} is empty in {gaps} year(s), which count as no catch by that fleet.")
    rest = (columns.catch - catch.sum(axis=1)).clip(0)
    unclaimed = [column for column in columns.by_fleet if column not in ("catch", *map(_column, fleets))]
    hint = f" No fleet is named after {', '.join(unclaimed)}." if unclaimed else ""
    if not weights.any():
        for year in np.flatnonzero(rest > _ROUNDING * columns.catch + 1e-3 * columns.catch.max()):
            raise InputError(
                f"{name}: no fleet takes {rest[year]:g} of the catch in {years[year]}.{hint} "
                "Add a fleet for the rest, with a share above 0."
            )
        return catch
    weights /= weights.sum()
    if len(fleets) > 1:
        shares = ", ".join(
            f"{fleet} {share:.0%}" for fleet, share in zip(fleets, weights, strict=True) if share
        )
        notes.append(f"The catch that is in no fleet's own column goes to: {shares}.{hint}")
    return catch + rest[:, None] * weights
