"""The catch history, as tonnes over (quarter, region, gear) from the first quarter of 1950."""

from functools import cache

import numpy as np

from mselib.checks import Array, InputError, known, whole
from mselib.files.shipped import shipped_table
from mselib.files.tables import Table, TableSource, read_table
from mselib.fisheries.skipjack.parameters import GEARS, REGIONS

YEARS = range(1950, 2015)
FISHERIES = tuple(f"{region}_{gear}" for region in REGIONS for gear in GEARS)
_SHAPE = (len(REGIONS), len(GEARS))
_SHUFFLED_YEARS = (2013, 2014)


def quarter(year: int, number: int = 1) -> int:
    """The place of a year's quarter, numbered 1 to 4, in the history."""
    return 4 * (year - YEARS.start) + number - 1


@cache
def _shares() -> Array:
    """(fishery, the four quarters and the allocation). A fishery with no history has even quarters."""
    table = shipped_table("skipjack_fishery_shares").set_index("fishery").reindex(FISHERIES)
    return table.fillna({"allocation": 0}).fillna(0.25).to_numpy()


def allocation() -> Array:
    """Each fishery's share of a future catch limit, (region, gear)."""
    return (_shares()[:, 4] / _shares()[:, 4].sum()).reshape(_SHAPE)


def read_catches(source: TableSource | None) -> Array:
    """The built-in catches, or a table laid out as they are or as the detailed file is."""
    if source is None:
        return _built_in()
    table = read_table(source)
    return _by_quarter(table) if "quarter" in table else _by_year(table.by_year())


@cache
def _built_in() -> Array:
    return _by_year(read_table(shipped_table("skipjack_catch_kt")))


def _by_year(table: Table) -> Array:
    """A column of thousand tonnes for each fishery, unless its heading states another unit."""
    _check_years(table)
    annual = np.zeros((len(table), len(FISHERIES)))
    columns = [column for column in table.columns if column in FISHERIES or table.holds_numbers(column)]
    for column in columns:
        if known(f"column of {table.name}", column, ("year", *FISHERIES)) != "year":
            annual[:, FISHERIES.index(column)] = 1000 * table.numbers(column, 0, 1e4, unit="kt")
    if len(columns) == 1:
        raise InputError(f"{table.name} needs a column for each fishery, such as we_ps, in thousand tonnes")
    return (annual[:, None] * _shares()[:, :4].T).reshape(-1, *_SHAPE)


def _by_quarter(table: Table) -> Array:
    """Columns year, quarter, region, method (each counted from 0) and value, in tonnes."""
    _check_years(table)
    years, tonnes = table.years(), table.numbers("value", 0, 1e7, unit="t")
    names = ("quarter", "region", "method")
    codes = np.stack([table.numbers(name, 0, 4) for name in names], axis=1)
    # The published file's last two years hold region, method and a quarter counted from 1, in that order.
    shuffled = np.isin(years, _SHUFFLED_YEARS)
    if shuffled.any() and codes[shuffled, 2].max() == 4:
        codes[shuffled] = codes[shuffled][:, [2, 0, 1]] - [1, 0, 0]
    catches = np.full((len(YEARS), 4, *_SHAPE), np.nan)
    for row, (year, code) in enumerate(zip(years, codes, strict=True)):
        cell = [int(year) - YEARS.start]
        for name, value, count in zip(names, code, catches.shape[1:], strict=True):
            cell.append(whole(table.where(row, name), value, 0, count - 1))
        if not np.isnan(catches[*cell]):
            raise InputError(f"{table.where(row, 'value')} repeats a year, quarter, region and method")
        catches[*cell] = tonnes[row]
    return np.nan_to_num(catches).reshape(-1, *_SHAPE)


def _check_years(table: Table) -> None:
    if odd := sorted(set(table.years().astype(int).tolist()) ^ set(YEARS)):
        fault = "has no" if odd[0] in YEARS else "has"
        raise InputError(f"{table.name} must cover {YEARS[0]}-{YEARS[-1]} exactly, but it {fault} {odd[0]}")
