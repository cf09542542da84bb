"""A user's table of catches and indices, shared out among the fleets."""

import hashlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mselib.checks import MAX_YEARS, Array, InputError, counted, whole
from mselib.files.headings import fleet_name, tonnes_in
from mselib.files.reading import as_spelt
from mselib.files.series import Series
from mselib.files.shipped import shipped_table
from mselib.fisheries.aged.indices import main_first
from mselib.fisheries.custom.settings import Fleet

_ROUNDING = 0.05  # of a year's total: fleets' catches may miss it by this much, as rounded statistics do


class Records(NamedTuple):
    """The history of the fishery. There may be no index; the main one comes first."""

    years: range
    catch: Array  # (year, fleet), t
    indices: Array  # (year, series), each with mean 1; NaN is a gap
    spreads: Array  # (year, series): the stated error over its series' usual one, or 1
    index_scales: dict[str, float]  # by name, what each index was divided by
    index_fleets: NDArray[np.int64]  # (series,): whose vulnerable biomass each follows
    tonnes: float  # in one unit of the table's catch
    notes: tuple[str, ...]

    @property
    def index_names(self) -> tuple[str, ...]:
        return tuple(self.index_scales)

    @property
    def recent(self) -> NDArray[np.intp]:
        """The last three years that had a catch."""
        return np.flatnonzero(self.catch.any(axis=1))[-3:]

    @property
    def digest(self) -> str:
        arrays = [part.tolist() for part in (self.catch, self.indices, self.spreads, self.index_fleets)]
        return hashlib.sha256(repr([self.years, self.index_names, *arrays]).encode()).hexdigest()[:16]


def example_table() -> pd.DataFrame:
    """A table to practise on: South Atlantic albacore, from Polacheck, Hilborn and Punt (1993).

    Returns
    -------
    A row for each year of 1967-1989, with the catch in thousand tonnes and a longline index.

    Examples
    --------
    >>> mse.custom.example_table().tail()
    """
    return shipped_table("albacore_polacheck_1993").rename(columns={"catch": "catch (kt)"})


def records_of(table: Series, fleets: Mapping[str, Fleet], catch_unit: str, main: str | None) -> Records:
    """The table in tonnes by fleet, with its indices in an order that does not depend on its columns'."""
    table.check_catch()
    whole(f"{table.name}: the number of years", len(table.years), 3, MAX_YEARS)
    if not table.catch.any():
        raise InputError(f"{table.name}: every catch is 0, so nothing gives the stock a size")
    notes = [*(table.reading.lines() if table.reading else ()), *table.notes]
    tonnes = _tonnes(table, catch_unit, notes)
    catch = _share_out(table, fleets, notes) * tonnes

    for name, index in table.indices.items():
        count = np.isfinite(index).sum()
        if count < 2:
            raise InputError(
                f"{table.name}: {name} has {counted(count, 'value')}. An index needs at least 2."
            )
    if main is not None and not table.indices:
        raise table.lacks("index to be the main_index", "index")
    names, chosen = main_first(table.indices, as_spelt(main, table.indices))
    notes += chosen
    places = {fleet_name(fleet): place for place, fleet in enumerate(fleets) if fleet_name(fleet)}
    followed = [places.get(table.owners.get(name, ""), 0) for name in names]
    if len(fleets) > 1:
        for name, place in zip(names, followed, strict=True):
            notes.append(f"{name} follows what {list(fleets)[place]} selects.")
    scales = {name: float(np.nanmean(table.indices[name])) for name in names}
    indices, spreads = np.ones((2, len(table.years), len(names)))
    for series, name in enumerate(names):
        indices[:, series] = table.indices[name] / scales[name]
        if name in table.errors:
            spreads[:, series] = np.nan_to_num(table.errors[name] / np.nanmean(table.errors[name]), nan=1)
    years = range(table.years[0], table.years[-1] + 1)
    return Records(years, catch, indices, spreads, scales, np.array(followed, np.int64), tonnes, tuple(notes))


def _tonnes(table: Series, given: str, notes: list[str]) -> float:
    """Tonnes in one unit of the catch."""
    if given == "auto" and not table.unit:
        notes.append("The catches state no unit, and are taken to be in tonnes.")
    tonnes = tonnes_in(given) or table.tonnes
    if table.unit and tonnes != table.tonnes:
        raise InputError(
            f"{table.name} gives its catch in {table.unit!r}, but catch_unit is {given!r}. Leave that out."
        )
    return tonnes


def _share_out(table: Series, fleets: Mapping[str, Fleet], notes: list[str]) -> Array:
    """(year, fleet). A fleet takes its own column; those with none share the rest of the total."""
    catch = np.zeros((len(table.years), len(fleets)))
    weights = np.zeros(len(fleets))
    unclaimed = dict(table.by_fleet)
    names = [fleet_name(fleet) for fleet in fleets]
    for i, (fleet, settings) in enumerate(fleets.items()):
        name = names[i]
        columns = [name] if name and name in unclaimed else []
        if name and not columns and settings.share is None:  # such as the gear's catch under each flag
            columns = sorted(own for own in unclaimed if f"_{name}_" in f"_{own}_" and own not in names)
        if not columns:
            weights[i] = 1 if settings.share is None else settings.share
            continue
        if settings.share is not None:
            raise InputError(f"The fleet {fleet!r} has a share, and a column in {table.name}. Keep one.")
        taken = np.array([unclaimed.pop(own) for own in columns])
        catch[:, i] = np.nansum(taken, axis=0)
        if gaps := np.isnan(taken).all(axis=0).sum():
            notes.append(
                f"The catch of {fleet} is empty in {counted(gaps, 'year')}, which count as no catch."
            )
    rest = (table.catch - catch.sum(axis=1)).clip(0)
    hint = f" No fleet is named after {', '.join(sorted(unclaimed))}." if unclaimed else ""
    if not weights.any():
        untaken = rest > _ROUNDING * table.catch + 1e-3 * table.catch.max()
        if untaken.any():
            year = untaken.argmax()
            raise InputError(
                f"{table.name}: no fleet takes {rest[year]:g} of the catch in {table.years[year]}.{hint} "
                "Add a fleet for the rest, with a share above 0."
            )
        return catch
    weights /= weights.sum()
    if len(fleets) > 1:
        shares = [f"{fleet} {share:.0%}" for fleet, share in zip(fleets, weights, strict=True) if share]
        notes.append(f"The catch that is in no fleet's own column goes to: {', '.join(shares)}.{hint}")
    return catch + rest[:, None] * weights
