"""Reading a user's table of skipjack catches, and saying how it was read."""

import difflib
import warnings
from collections.abc import Mapping

import numpy as np

from mselib.checks import Array, InputError, known, number, whole
from mselib.files.headings import column_name, is_year
from mselib.files.reading import Column, Reading, chosen_roles, unclear
from mselib.files.tables import Table, TableSource, read_table, tonnes_in
from mselib.fisheries.skipjack.catches import FISHERIES, SHAPE, YEARS, Catches, built_in_catches, by_season
from mselib.fisheries.skipjack.parameters import GEARS, REGIONS

Columns = Mapping[str, str] | None
_LONG_ROLES = ("year", "quarter", "region", "method", "fishery", "catch")  # of a table with a row a catch
_LARGEST = 1e7  # t in one cell
_TRIFLE = 0.001  # of all the built-in catches
_SHUFFLED_YEARS = (2013, 2014)


def read_catches(source: TableSource | None, columns: Columns = None) -> Catches:
    """The built-in catches, or a table with a column for each fishery or a row for each catch."""
    if source is None:
        if columns:
            raise InputError("Roles were given for columns, but no table of catches")
        return Catches(built_in_catches())
    reader = _Reader(read_table(source), columns)
    tonnes = reader.long() if reader.is_long else reader.wide()
    if 0 < np.nansum(tonnes) < 0.002 * built_in_catches().sum():
        reader.notes.append(f"The catches add up to only {np.nansum(tonnes):,.0f} t. Check their unit.")
        warnings.warn(f"{reader.table.name}: {reader.notes[-1]}", stacklevel=2)
    notes = (*reader.table.notes, *reader.notes, *_gaps(reader.table.name, tonnes))
    return Catches(np.nan_to_num(tonnes), Reading(reader.table.name, tuple(reader.columns), notes))


def _gaps(name: str, tonnes: Array) -> list[str]:
    """A note on the catches that are known to have been taken, and that the table leaves out (NaN).

    It is also a warning, unless they are a few quarters that add up to a trifle.
    """
    absent = np.isnan(tonnes).reshape(len(tonnes), -1).T
    usual = built_in_catches().reshape(len(tonnes), -1).T
    lost, gaps = usual * absent, []
    for fishery, missing, catches in zip(FISHERIES, absent, lost, strict=True):
        years = YEARS.start + np.flatnonzero(catches) // 4
        if len(years):
            when = "" if missing.all() else f" in {len(years)} quarter(s) of {years[0]}-{years[-1]}"
            gaps.append(fishery + when)
    if not gaps:
        return []
    note = f"No catch is given for {', '.join(gaps)}. Each counts as zero; enter 0 if that is right."
    if lost[absent.all(axis=1)].any() or lost.sum() > _TRIFLE * usual.sum():
        warnings.warn(f"{name}: {note}", stacklevel=2)
    return [note]


class _Reader:
    """Gives each column of a table its role, and gathers the catches. NaN is a catch that is not given."""

    def __init__(self, table: Table, columns: Columns) -> None:
        self.table, self.notes = table, list[str]()
        self.chosen = chosen_roles(table.headings, columns, (*_LONG_ROLES, "total", *FISHERIES))
        self.columns = [Column(heading, "unused") for heading in table.headings]
        for position, choice in self.chosen.items():
            self._mark(position, role=choice.role)
        names = {place: name for place, name in enumerate(table.columns) if place not in self.chosen}
        # The names of the published files come first, and other spellings stand in for those that are absent.
        for position, name in names.items():
            role = "catch" if name == "value" else name.removeprefix("catch_").removesuffix("_catch")
            if role in (*_LONG_ROLES, *FISHERIES) and name != "catch":
                self._mark(position, role=role)
        for position, name in names.items():
            role = "year" if is_year(table.headings[position]) else {"gear": "method"}.get(name, name)
            if role in _LONG_ROLES and not self._with_role(role):
                self._mark(position, role=role)
        self.is_long = any(map(self._with_role, ("quarter", "region", "method", "fishery")))
        self.is_long &= bool(self._with_role("catch")) or not any(map(self._with_role, FISHERIES))

    def wide(self) -> Array:
        """A row for each year, and a column of thousand tonnes for each fishery."""
        table, years = self.table, self._years()
        for row in np.flatnonzero(np.bincount(years)[years] > 1)[-1:].tolist():
            raise InputError(
                f"{table.where(row, self._one('year'))} repeats a year. Expected a row for each."
            )
        annual = np.full((len(YEARS), len(FISHERIES)), np.nan)
        for place, fishery in enumerate(FISHERIES):
            if self._with_role(fishery):
                annual[years, place] = self._tonnes(self._one(fishery), "kt")
        if np.isnan(annual).all():
            raise InputError(
                f"{table.name} needs a column for each fishery, such as we_ps, in thousand tonnes. "
                'Rename them, or give their roles, as in --column "West PS=we_ps" or columns={...}.'
            )
        for position, column in enumerate(self.columns):
            if column.role in ("year", "total", *FISHERIES):
                continue
            self._mark(position, role="unused")
            if position not in self.chosen and table.holds_numbers(position):
                self._check_total(position, np.nansum(annual, axis=1)[years])
        return by_season(annual)

    def long(self) -> Array:
        """A row for each year and fishery in thousand tonnes, or for each quarter and fishery in tonnes."""
        table, years, quarterly = self.table, self._years(), bool(self._with_role("quarter"))
        tonnes = self._tonnes(self._one("catch"), "t" if quarterly else "kt")
        catches = np.full((len(YEARS), 4 if quarterly else 1, len(FISHERIES)), np.nan)
        for row, cell in enumerate(zip(years, *self._quarters_and_fisheries(years), strict=True)):
            if not np.isnan(catches[cell]):
                raise InputError(f"{table.where(row, self._one('catch'))} repeats a time and a fishery")
            catches[cell] = tonnes[row]
        for position, column in enumerate(self.columns):
            if column.role in FISHERIES:
                self._mark(position, role="unused")
        return catches.reshape(-1, *SHAPE) if quarterly else by_season(catches[:, 0])

    def _quarters_and_fisheries(self, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        quarters = self._codes("quarter", ()) if self._with_role("quarter") else np.zeros(len(years), int)
        if self._with_role("fishery") and not (self._with_role("region") and self._with_role("method")):
            regions, gears = np.divmod(self._codes("fishery", FISHERIES), len(GEARS))
        else:
            regions, gears = self._codes("region", REGIONS), self._codes("method", GEARS)
            for position in self._with_role("fishery"):
                self._mark(position, role="unused")
        codes = np.array([quarters, regions, gears])
        shuffled = np.isin(YEARS.start + years, _SHUFFLED_YEARS)
        # The published file's last two years hold region, method and a quarter counted from 1, in that order.
        if (
            self._with_role("quarter")
            and gears[shuffled].max() == 4
            and quarters[shuffled].max() < len(REGIONS)
        ):
            codes[:, shuffled] = [gears[shuffled] - 1, quarters[shuffled], regions[shuffled]]
            self.notes.append("In 2013-14 the columns hold region, method and quarter, and were put right.")
        if quarters.min() == 1 and quarters.max() == 4:
            codes[0] -= 1
            self.notes.append("Quarters count from 1.")
        for role, values, count in zip(("quarter", "region", "method"), codes, (4, *SHAPE), strict=True):
            for row in np.flatnonzero((values < 0) | (values >= count)).tolist():
                whole(self.table.where(row, self._one(role)), values[row], 0, count - 1)
        return codes[0], len(GEARS) * codes[1] + codes[2]

    def _codes(self, role: str, names: tuple[str, ...]) -> np.ndarray:
        """A column of `names`, or of numbers that count from 0, as their places."""
        table, position = self.table, self._one(role)
        if role == "fishery" or (names and not table.holds_numbers(position)):
            cells = enumerate(map(column_name, table.text(position)))
            found = [known(f"{role} in {table.where(row, position)}:", cell, names) for row, cell in cells]
            return np.array([names.index(name) for name in found])
        codes = table.numbers(position, 0, 4)
        for row in np.flatnonzero(codes % 1).tolist():
            whole(table.where(row, position), codes[row])
        return codes.astype(int)

    def _years(self) -> np.ndarray:
        """Each row's place in `YEARS`."""
        years = self.table.years(self._one("year"))
        if odd := sorted(set(years.tolist()) ^ set(YEARS)):
            fault = "has no" if odd[0] in YEARS else "has"
            span = f"{YEARS[0]}-{YEARS[-1]}"
            raise InputError(f"{self.table.name} must cover {span} exactly, but it {fault} {odd[0]}")
        return years - YEARS.start

    def _tonnes(self, position: int, usual: str) -> Array:
        table, heading = self.table, self.table.headings[position]
        stated = (position in self.chosen and self.chosen[position].unit) or table.unit(position)
        if (scale := tonnes_in(stated or usual)) is None:
            raise InputError(
                f"{table.name}, column {heading!r}: {stated!r} is no weight. Expected kg, t or kt."
            )
        values = table.numbers(position, 0)
        for row in np.flatnonzero(values > _LARGEST / scale).tolist():
            unit = stated or f"{usual} (state any other unit in each heading, as in '{heading} (t)')"
            number(f"{table.where(row, position)}: the catch in {unit}", values[row], 0, _LARGEST / scale)
        self._mark(position, unit=stated or usual)
        return scale * values

    def _check_total(self, position: int, summed: Array) -> None:
        """A column of numbers that is no fishery must be their sum, to within the rounding of a table."""
        table = self.table
        values = table.numbers(position, gaps=True) * (tonnes_in(table.unit(position)) or 1000)
        if not np.allclose(values, summed, rtol=0.005, atol=500):
            free = [fishery for fishery in FISHERIES if not self._with_role(fishery)]
            nearest = difflib.get_close_matches(table.columns[position], free, n=1, cutoff=0.5)
            why = f"it is neither a fishery ({', '.join(FISHERIES)}) nor their sum"
            if nearest:
                why += f". Did you mean {nearest[0]!r}? Rename it if so"
            raise unclear(table.name, table.headings[position], why, *(nearest or free[:1]), "unused")
        self._mark(position, role="total", use="not added")

    def _mark(self, position: int, **changes: str) -> None:
        self.columns[position] = self.columns[position]._replace(**changes)

    def _with_role(self, role: str) -> list[int]:
        return [position for position, column in enumerate(self.columns) if column.role == role]

    def _one(self, role: str) -> int:
        positions = self._with_role(role)
        if not positions:
            raise InputError(
                f"{self.table.name} has no column for the {role}. Its columns are "
                f'{", ".join(self.table.headings)}. Name one so, or choose it with --column "NAME={role}".'
            )
        if len(positions) > 1:
            first, second = (self.table.headings[position] for position in positions[:2])
            raise unclear(self.table.name, second, f"{first!r} is {role} too", "unused")
        return positions[0]
