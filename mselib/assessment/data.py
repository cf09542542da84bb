"""The one input of every estimator: years, catch and abundance indices."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from mselib.checks import MAX_YEARS, Array, InputError, whole
from mselib.files.tables import Table, TableSource, read_table, tonnes_in

MAX_INDICES = 30
EFFORT_FROM_INDEX = "Effort is the total catch over the index, which is interpolated through any gaps."
_LARGEST = 1e15
_TOTALS = ("catch", "catch_total", "total_catch", "catches")
_PRECISION = re.compile(r"_(cv|se|sd|std|stdev|var|variance|error|lower|upper|low|high|lci|uci)(_|$)")
_ROUNDING = 1.05  # fleets' catches may pass the total by this factor, as rounded statistics do


@dataclass(frozen=True, eq=False, repr=False)
class FisheryData:
    """Consecutive years of catch, with indices of abundance in which NaN is a gap. Each series is (year,).

    `fleet_catch` holds, under an index's name, the catch of the fleet whose catch rate that index is; the
    fleet's effort is its catch over its index. Biomass and MSY come out in the `unit` of the catch.
    """

    years: np.ndarray
    catch: Array
    indices: Mapping[str, Array]
    fleet_catch: Mapping[str, Array] = field(default_factory=dict)
    name: str = "The data"
    unit: str = ""
    notes: tuple[str, ...] = ()  # how the table's columns were understood

    def __post_init__(self) -> None:
        years = np.asarray(self.years)
        if years.ndim != 1 or years.dtype.kind not in "iuf" or (np.diff(years) != 1).any():
            raise InputError(f"{self.name}: expected consecutive years")
        whole(f"{self.name}: the number of years", len(years), 1, MAX_YEARS)
        if not isinstance(self.indices, Mapping) or not set(self.fleet_catch) <= set(self.indices):
            raise InputError(f"{self.name}: expected indices by name, and fleets' catches by the same names")
        whole(f"{self.name}: the number of indices", len(self.indices), 1, MAX_INDICES)
        checked = {
            "years": years.astype(np.int64),
            "catch": self._series("catch", self.catch, 0, gaps=False),
            "indices": {name: self._series(name, x, 1 / _LARGEST) for name, x in self.indices.items()},
            "fleet_catch": {name: self._series(name, x, 0) for name, x in self.fleet_catch.items()},
        }
        self.__dict__.update(checked)

    def _series(self, name: str, values: Array, low: float, gaps: bool = True) -> Array:
        series = np.array(values)
        if series.shape != (len(self.years),) or series.dtype.kind not in "iuf":
            raise InputError(f"{self.name}: {name} must hold one number for each of {len(self.years)} years")
        series = series.astype(float)
        for i in np.flatnonzero(~((series >= low) & (series <= _LARGEST) | np.isnan(series) & gaps)):
            expected = "above 0" if low else "of at least 0"
            raise InputError(
                f"{self.name}: {name} in {self.years[i]} must be a number {expected}, not {series[i]}"
            )
        series.flags.writeable = False
        return series

    def __repr__(self) -> str:
        return f"<{self.name}: catch and {', '.join(self.indices)}, {self.years[0]}-{self.years[-1]}>"

    def between(self, first: int | None = None, last: int | None = None) -> Self:
        """The years from `first` to `last`, both included."""
        start, stop = self.years[0], self.years[-1]
        first = start if first is None else whole(f"{self.name}: the first year", first, high=stop)
        last = stop if last is None else whole(f"{self.name}: the last year", last, max(first, start))
        kept = (self.years >= first) & (self.years <= last)
        return replace(
            self,
            years=self.years[kept],
            catch=self.catch[kept],
            indices={name: index[kept] for name, index in self.indices.items()},
            fleet_catch={name: catch[kept] for name, catch in self.fleet_catch.items()},
        )

    def table(self) -> pd.DataFrame:
        """A table that `read_data` reads back."""
        columns = {"year": self.years, "catch": self.catch}
        for name, index in self.indices.items():
            heading = name if name.startswith(("index", "cpue")) else f"index_{name}"
            columns[heading] = index
            if name in self.fleet_catch:
                columns[f"catch_{_fleet_of(heading) or 'fleet'}"] = self.fleet_catch[name]
        return pd.DataFrame(columns)


def combined_index(data: FisheryData) -> Array:
    """One index from several, on the scale of the first: the year effects of a log-additive fit."""
    logs = np.log(list(data.indices.values()))
    if len(logs) == 1:
        return np.exp(logs[0])
    seen = np.isfinite(logs)
    logs, in_year = np.nan_to_num(logs), np.maximum(seen.sum(axis=0), 1)
    # With the year effects eliminated, the series' levels are a small linear system. Series that share
    # no year leave it singular, and are then joined at their means.
    means = logs.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    logs = (logs - means[:, None]) * seen
    system = np.diag(seen.sum(axis=1)) - (seen / in_year) @ seen.T
    levels = np.linalg.lstsq(system, -(seen @ (logs.sum(axis=0) / in_year)), rcond=1e-9)[0]
    effects = ((logs - levels[:, None]) * seen).sum(axis=0) / in_year
    return np.where(seen.any(axis=0), np.exp(effects + means[0] + levels[0]), np.nan)


def filled(index: Array) -> Array:
    """An index with its gaps interpolated in the logarithm, and level beyond its ends."""
    seen = np.flatnonzero(np.isfinite(index))
    return np.exp(np.interp(np.arange(len(index)), seen, np.log(index[seen])))


class Columns(NamedTuple):
    """What a table's columns mean. Each series is (year,)."""

    catch: Array
    by_fleet: dict[str, Array]  # under the name of the column; NaN is a gap
    indices: dict[str, Array]
    owners: dict[str, str]  # for each index, the name that its fleet's column of catch has or would have
    unit: str
    notes: tuple[str, ...]


def read_data(source: TableSource, name: str | None = None) -> FisheryData:
    """Read a table (a path, bytes or a DataFrame) with a row for each `year`.

    `catch` is the total; without it the fleets' catches are added up. Columns named `index…` or `cpue…` are
    indices. `catch_<fleet>` and `effort_<fleet>` belong to a fleet, and together make an index.
    """
    table = read_table(source, name).by_year()
    catch, by_fleet, indices, owners, unit, notes = read_columns(table)
    if not indices:
        raise InputError(
            f"{table.name} has no index of abundance. Expected a column named index… or cpue…, or a fleet's "
            f"catch_<fleet> and effort_<fleet>. Its columns are: {', '.join(table.columns)}"
        )
    fleet_catch = {name: by_fleet[owner] for name, owner in owners.items() if owner in by_fleet}
    return FisheryData(table.years(), catch, indices, fleet_catch, table.name, unit, notes)


def read_columns(table: Table) -> Columns:
    """The catches and any indices of a table, as `read_data` understands them."""
    total = next((column for column in _TOTALS if column in table), None)
    fleets = [c for c in table.columns if c.startswith("catch_") and c != total and not _PRECISION.search(c)]
    if total is None and not fleets:
        table.numbers("catch")  # raises, with the nearest column
    unit = table.unit(total or fleets[0])
    weight = unit if tonnes_in(unit) else None
    by_fleet = {c: table.numbers(c, 0, _LARGEST, gaps=total is not None, unit=weight) for c in fleets}
    parts = np.nansum([np.zeros(len(table)), *by_fleet.values()], axis=0)
    catch = table.numbers(total, 0, _LARGEST) if total else parts
    for row in np.flatnonzero(parts > catch * _ROUNDING + 1e-3 * catch.max()):
        raise InputError(
            f"{table.where(int(row), str(total))}: the total is {catch[row]:g}, "
            "but the fleets' catches add up to "
            f"{parts[row]:g}. Expected the total of all fleets, in the same unit."
        )

    named = [c for c in table.columns if c.startswith(("index", "cpue")) and not _PRECISION.search(c)]
    indices = {column: _index(table, column) for column in named}
    owners = {column: f"catch_{_fleet_of(column)}" for column in named}
    efforts = [c for c in table.columns if re.match(r"effort(_|$)", c) and not _PRECISION.search(c)]
    notes = []
    for column in efforts:
        owner = column.replace("effort", "catch", 1)
        if owner in owners.values():
            notes.append(f"{column} is not used, because that fleet has an index of its own.")
            continue
        if owner in _TOTALS:
            by_fleet[owner] = catch
        elif owner not in by_fleet:
            raise InputError(f"{table.name} has a column {column!r} but no {owner!r} to go with it")
        rate = column.replace("effort", "cpue", 1)
        indices[rate], owners[rate] = _catch_rate(table, column, by_fleet[owner]), owner
        if empty := np.sum((by_fleet[owner] == 0) & (table.numbers(column, gaps=True) > 0)):
            notes.append(
                f"{column} caught nothing in {empty} year(s), which count as gaps in its catch rate."
            )
    lone_indices = [name for name in indices if owners[name] not in by_fleet]
    lone_fleets = [column for column in fleets if column not in owners.values()]
    if len(lone_indices) == len(lone_fleets) == 1 and not _fleet_of(lone_indices[0]):
        owners[lone_indices[0]] = lone_fleets[0]
    if unused := [c for c in table.columns if c not in {"year", total, *fleets, *named, *efforts}]:
        notes.append(f"Columns not used: {', '.join(unused)}.")
    return Columns(catch, by_fleet, indices, owners, unit, tuple(notes))


def _fleet_of(index: str) -> str:
    return re.sub(r"^(index|cpue)_?", "", index)


def _index(table: Table, column: str) -> Array:
    index = table.numbers(column, 0, _LARGEST, gaps=True)
    for row in np.flatnonzero(index == 0):
        raise InputError(
            f"{table.where(int(row), column)}: an index must be above 0. Leave the cell empty for a gap."
        )
    return index


def _catch_rate(table: Table, column: str, catch: Array) -> Array:
    effort = table.numbers(column, 0, _LARGEST, gaps=True)
    for row in np.flatnonzero((effort == 0) & (catch > 0)):
        raise InputError(
            f"{table.where(int(row), column)}: a catch with no effort. Leave the cell empty if unknown."
        )
    return np.divide(catch, effort, out=np.full(len(catch), np.nan), where=catch > 0)
