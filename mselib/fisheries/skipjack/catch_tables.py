"""Reading a user's table of skipjack catches, and saying how it was read."""

import difflib
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError, counted, whole
from mselib.files.columns import Column, Table
from mselib.files.headings import tonnes_in
from mselib.files.lexicon import YEAR_NAMES
from mselib.files.tables import TableSource, read_table
from mselib.fisheries.skipjack.catches import FISHERIES, SHAPE, YEARS, Catches, built_in_catches, by_season
from mselib.fisheries.skipjack.parameters import GEARS, REGIONS

Columns = Mapping[str, str] | None
_LABELS = ("quarter", "region", "method", "fishery")  # of a long table, which has a row for each catch
_LARGEST = 1e7  # t in one cell
_TRIFLE = 0.001  # of all the built-in catches
_SHUFFLED_YEARS = (2013, 2014)


def read_catches(source: TableSource | None, columns: Columns = None) -> Catches:
    """The built-in catches, or a table with a column for each fishery or a row for each catch."""
    if source is None:
        if columns:
            raise InputError("Roles were given for columns, but no table of catches")
        return Catches(built_in_catches())
    table = read_table(source)
    table.choose(columns, ["year", *_LABELS, "catch", "total", *FISHERIES])
    for column in table.having(""):
        name = column.name.removeprefix("catch_").removesuffix("_catch")
        if name in (*_LABELS, *FISHERIES):
            column.role = name
    table.guess("year", *YEAR_NAMES)
    table.guess("method", "gear")
    table.guess("catch", "value", "catch")
    years = table.one("year").years()
    if odd := sorted(set(years.tolist()) ^ set(YEARS)):
        fault = "has no" if odd[0] in YEARS else "has"
        raise InputError(f"{table.name} must cover {YEARS[0]}-{YEARS[-1]} exactly, but it {fault} {odd[0]}")
    is_long = table.having(*_LABELS) and (table.having("catch") or not table.having(*FISHERIES))
    tonnes = _long(table, years) if is_long else _wide(table, years)
    if 0 < np.nansum(tonnes) < 0.002 * built_in_catches().sum():
        table.notes.append(f"The catches add up to only {np.nansum(tonnes):,.0f} t. Check their unit.")
        warnings.warn(f"{table.name}: {table.notes[-1]}", stacklevel=2)
    _note_gaps(table, tonnes)
    return Catches(np.nan_to_num(tonnes), table.reading())


def _wide(table: Table, years: np.ndarray) -> Array:
    """A row for each year, and a column of thousand tonnes for each fishery. NaN is a catch not given."""
    table.one("year").refuse(pd.Index(years).duplicated(), "it repeats a year. Expected a row for each.")
    if not table.having(*FISHERIES):
        raise InputError(
            f"{table.name} needs a column for each fishery, such as we_ps, in thousand tonnes. "
            'Rename them, or give their roles, as in --column "West PS=we_ps" or columns={...}.'
        )
    tonnes = np.full((len(years), len(FISHERIES)), np.nan)
    for place, column in enumerate(map(table.find, FISHERIES)):
        if column:
            tonnes[:, place] = _tonnes(column, "kt")
    for column in table.having("", "catch", *_LABELS):
        column.role = "unused"
        if column.holds_numbers() and not column.choice:
            _check_total(column, np.nansum(tonnes, axis=1))
    return by_season(tonnes[np.argsort(years)])


def _long(table: Table, years: np.ndarray) -> Array:
    """A row for each year and fishery in thousand tonnes, or for each quarter and fishery in tonnes."""
    catch, quarterly = table.one("catch"), bool(table.having("quarter"))
    tonnes = _tonnes(catch, "t" if quarterly else "kt")
    places = (years - YEARS.start, *_quarters_regions_and_gears(table, years))
    catch.refuse(pd.MultiIndex.from_arrays(places).duplicated(), "it repeats a time and a fishery")
    catches = np.full((len(YEARS), 4, *SHAPE), np.nan)
    catches[places] = tonnes
    for column in table.having(*FISHERIES):
        column.role = "unused"
    return catches.reshape(-1, *SHAPE) if quarterly else by_season(catches[:, 0].reshape(len(YEARS), -1))


def _quarters_regions_and_gears(table: Table, years: np.ndarray) -> np.ndarray:
    """(3, row), counted from 0."""
    quarter, fishery = table.find("quarter"), table.find("fishery")
    quarters = _codes(quarter) if quarter else np.zeros(len(table), int)
    if fishery and not (table.having("region") and table.having("method")):
        regions, gears = np.divmod([FISHERIES.index(name) for name in fishery.among(FISHERIES)], len(GEARS))
    else:
        regions, gears = _codes(table.one("region"), REGIONS), _codes(table.one("method"), GEARS)
        if fishery:
            fishery.role = "unused"
    codes = np.array([quarters, regions, gears])
    shuffled = np.isin(years, _SHUFFLED_YEARS)
    # The published file's last two years hold region, method and a quarter counted from 1, in that order.
    if quarter and gears[shuffled].max() == 4 and quarters[shuffled].max() < len(REGIONS):
        codes[:, shuffled] = [gears[shuffled] - 1, quarters[shuffled], regions[shuffled]]
        table.notes.append("In 2013-14 the columns hold region, method and quarter, and were put right.")
    if quarters.min() == 1 and quarters.max() == 4:
        codes[0] -= 1
        table.notes.append("Quarters count from 1.")
    for role, values, count in zip(("quarter", "region", "method"), codes, (4, *SHAPE), strict=True):
        for row in np.flatnonzero((values < 0) | (values >= count)):
            whole(table.one(role).where(row), values[row], 0, count - 1)
    return codes


def _codes(column: Column, names: tuple[str, ...] = ()) -> np.ndarray:
    """A column of `names`, or of numbers that count from 0, as their places."""
    if names and not column.holds_numbers():
        return np.array([names.index(name) for name in column.among(names)])
    codes = column.numbers(0, 4)
    for row in np.flatnonzero(codes % 1):
        whole(column.where(row), codes[row])
    return codes.astype(int)


def _tonnes(column: Column, usual: str) -> Array:
    scale = column.tonnes_in_unit(usual)
    what = f"the catch in {column.unit}"
    if column.unit == usual and not column.stated_unit:
        what += f" (state any other unit in each heading, as in '{column.heading} (t)')"
    return scale * column.numbers(0, _LARGEST / scale, what=what)


def _check_total(column: Column, summed: Array) -> None:
    """A column of numbers that is no fishery must be their sum, to within the rounding of a table."""
    tonnes = column.numbers(gaps=True) * (tonnes_in(column.stated_unit) or 1000)
    if not np.allclose(tonnes, summed, rtol=0.005, atol=500):
        free = [fishery for fishery in FISHERIES if not column.table.having(fishery)]
        nearest = difflib.get_close_matches(column.name, free, n=1, cutoff=0.5)
        why = f"it is neither a fishery ({', '.join(FISHERIES)}) nor their sum"
        if nearest:
            why += f". Did you mean {nearest[0]!r}? Rename it if so"
        raise column.unclear(why, *(nearest or free[:1]), "unused")
    column.role, column.use = "total", "not added"


def _note_gaps(table: Table, tonnes: Array) -> None:
    """Note the catches that are known to have been taken, and that the table leaves out (NaN).

    It is also a warning, unless they are a few quarters that add up to a trifle.
    """
    absent = np.isnan(tonnes).reshape(len(tonnes), -1).T
    usual = built_in_catches().reshape(len(tonnes), -1).T
    lost, gaps = usual * absent, []
    for fishery, missing, catches in zip(FISHERIES, absent, lost, strict=True):
        years = YEARS.start + np.flatnonzero(catches) // 4
        if len(years):
            when = "" if missing.all() else f" in {counted(len(years), 'quarter')} of {years[0]}-{years[-1]}"
            gaps.append(fishery + when)
    if gaps:
        table.notes.append(
            f"No catch is given for {', '.join(gaps)}. Each counts as zero; enter 0 if that is right."
        )
    if lost[absent.all(axis=1)].any() or lost.sum() > _TRIFLE * usual.sum():
        warnings.warn(f"{table.name}: {table.notes[-1]}", stacklevel=2)
