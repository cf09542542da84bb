"""The one input of every estimator: years, catch and abundance indices."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from mselib.checks import MAX_YEARS, Array, InputError, known, whole
from mselib.files import series
from mselib.files.columns import Column
from mselib.files.headings import meaning
from mselib.files.series import Sources
from mselib.files.series.entries import ERRORS, LARGEST
from mselib.files.series.yearly import MAX_INDICES, Series, YearlyData

EFFORT_FROM_INDEX = "Effort is the total catch over the index, which is interpolated through any gaps."


@dataclass(frozen=True, eq=False, repr=False)
class FisheryData(YearlyData):
    """Consecutive years of catch, with indices of abundance. `read_data` makes one from a table.

    Parameters
    ----------
    years
        Consecutive years. Every series has a value for each.
    catch
        The total catch of each year, in `unit`. Biomass and MSY come out in that unit.
    indices
        Indices of abundance by name, above 0 and in any unit. NaN is a gap.
    fleet_catch
        Under an index's name, the catch of the fleet whose catch rate it is. Its effort is catch over index.
    name
        What messages and figures call the data.
    unit
        That of the catch, or "" if it is not known.
    notes
        Remarks on what was left out or filled in.
    errors
        Under an index's name, the sd of its logarithm in each year that it has a value.
    reading
        The role and unit that each column of the table was given.

    Examples
    --------
    >>> mse.assessment.FisheryData([2001, 2002, 2003], [10, 30, 20], {"survey": [1.0, 0.8, 0.7]})
    """

    def __post_init__(self) -> None:
        years = np.asarray(self.years)
        if years.ndim != 1 or years.dtype.kind not in "iuf" or (np.diff(years) != 1).any():
            raise InputError(f"{self.name}: expected consecutive years")
        whole(f"{self.name}: the number of years", len(years), 1, MAX_YEARS)
        if not isinstance(self.indices, Mapping) or not set(self.fleet_catch) <= set(self.indices):
            raise InputError(f"{self.name}: expected indices by name, and fleets' catches by the same names")
        if not self.indices:
            raise InputError(f"{self.name} has no index from {years[0]} to {years[-1]}")
        whole(f"{self.name}: the number of indices", len(self.indices), 1, MAX_INDICES)
        indices = {name: self._series(name, x, 1 / LARGEST) for name, x in self.indices.items()}
        checked = {
            "years": years.astype(np.int64),
            "catch": self._series("catch", self.catch, 0, gaps=False),
            "indices": indices,
            "fleet_catch": {name: self._series(name, x, 0) for name, x in self.fleet_catch.items()},
            "errors": {
                name: self._series(f"the error of {name}", self.errors[name], 1 / LARGEST, np.isnan(index))
                for name, index in indices.items()
                if name in self.errors
            },
        }
        self.__dict__.update(checked)

    def _series(self, name: str, values: Array, low: float, gaps: bool | np.ndarray = True) -> Array:
        checked = np.array(values)
        if checked.shape != (len(self.years),) or checked.dtype.kind not in "iuf":
            raise InputError(f"{self.name}: {name} must hold one number for each of {len(self.years)} years")
        checked = checked.astype(float)
        allowed = ((checked >= low) & (checked <= LARGEST)) | (np.isnan(checked) & gaps)
        if not allowed.all():
            i = allowed.argmin()
            expected = "above 0" if low else "of at least 0"
            raise InputError(
                f"{self.name}: {name} in {self.years[i]} must be a number {expected}, not {checked[i]}"
            )
        checked.flags.writeable = False
        return checked

    def __repr__(self) -> str:
        return f"<{self.name}: catch and {', '.join(self.indices)}, {self.years[0]}-{self.years[-1]}>"

    def without(self, *names: str, why: str = "as chosen") -> Self:
        """The data without some indices.

        Parameters
        ----------
        names
            The indices to leave out.
        why
            The reason, for the note that says so.

        Returns
        -------
        The other data, with that note.

        Examples
        --------
        >>> data = mse.assessment.FisheryData([2001, 2002], [10, 30], {"a": [1, 0.8], "b": [5, 3]})
        >>> data.without("b").notes
        """
        return self._cut(slice(None), {known("index", name, self.indices): why.rstrip(".") for name in names})

    def table(self) -> pd.DataFrame:
        """The data as a table that `read_data` reads back.

        Returns
        -------
        A row for each year: the catch, and each index with any errors and catch of its own.

        Examples
        --------
        >>> mse.assessment.bigeye_data().table().tail()
        """
        columns = {"year": self.years, "catch": self.catch}
        for name, index in self.indices.items():
            heading = name if name.startswith(("index", "cpue")) else f"index_{name}"
            columns[heading] = index
            if name in self.errors:
                columns[f"{heading}_log_se"] = self.errors[name]
            if name in self.fleet_catch:
                columns[f"catch_{_fleet_of(name) or 'fleet'}"] = self.fleet_catch[name]
        return pd.DataFrame(columns)


def read_data(
    source: Sources,
    name: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    first: int | None = None,
    last: int | None = None,
) -> FisheryData:
    """Read catches and indices from a table. docs/tables.md lists the layouts and headings that are known.

    Parameters
    ----------
    source
        A CSV, TSV or xlsx file, as a path or as bytes, or a DataFrame. Or several, such as files of catch,
        CPUE and standard errors, in a list or in a dictionary by name.
    name
        What messages call the data. By default, the name of the file.
    columns
        Roles by heading, which overrule those that would be given, as in `{"Landed": "catch in kg",
        "err": "se of CPUE", "old": "unused"}`.
    first, last
        The first and last years to use.

    Returns
    -------
    The data. Their `reading` says what became of each column. A table that could be read in two ways raises
    an `InputError` that shows how to choose.

    Examples
    --------
    >>> table = b"Yr,Longline,Purse seine,Total,JPN\\n2001,10,5,15,1.2\\n2002,20,6,26,0.9"
    >>> mse.assessment.read_data(table, columns={"JPN": "index"}).reading
    """
    found = read_series(source, name, columns=columns, first=first, last=last)
    found.check_catch()
    if not found.indices:
        span = f" from {found.years[0]} to {found.years[-1]}" if first or last else ""
        raise found.lacks(f"index of abundance{span}", "index")
    return FisheryData(**{field.name: getattr(found, field.name) for field in fields(YearlyData)})


def read_series(
    source: FisheryData | Series | Sources,
    name: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    first: int | None = None,
    last: int | None = None,
) -> Series:
    """Read a table that needs only its years and some catch or index, with any gaps.

    Parameters
    ----------
    source, name, columns, first, last
        As for `read_data`.

    Returns
    -------
    An object with `years`, `catch` (in `unit`; NaN is a gap), `by_fleet`, `indices`, `errors`, `reading` and
    `notes`. `tonnes` is the weight of one `unit`, `between` keeps some years, and `check_catch()` refuses a
    gap in the catch. Whatever takes a table takes this too.

    Examples
    --------
    >>> mse.assessment.read_series(b"Year,CPUE\\n2001,1.2\\n2003,0.9").indices
    """
    if not isinstance(source, FisheryData | Series):
        return series.read_series(source, name, columns).between(first, last)
    if columns:
        raise InputError(f"{source.name} has been read already. Give columns to read_data, with its table.")
    if isinstance(source, FisheryData):
        owners = {index: _fleet_of(index) for index in source.indices}
        by_fleet = {owners[index]: catch for index, catch in source.fleet_catch.items() if owners[index]}
        source = Series(**vars(source), by_fleet=by_fleet, owners=owners)
    return source.between(first, last)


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
    columns = [column for table in series.tables_of(source, None) for column in table.columns]
    said = {column.full_heading: meaning(column.full_heading) for column in columns if not _words(column)}
    indices = [heading for heading, own in said.items() if own.quantity == "index" and not own.qualifier]
    numeric = ["unused", "year", "catch", "total", "index", *ERRORS, "effort", "fleet", "part"]
    numeric += [f"{role} in {unit}" for role in ("catch", "total") for unit in ("kg", "t", "kt")]
    if 1 < len(indices) <= MAX_INDICES:
        numeric += [f"{role} of {index}" for index in indices for role in ERRORS]
    choices = {}
    for column in columns:
        only = [f"only {word}" for word in _words(column)]
        choices[column.full_heading] = ["unused", "fleet", "part", "unit", *only] if only else list(numeric)
    return choices


def _words(column: Column) -> list[str]:
    return [] if column.holds_numbers() else [label for label in column.labels() if label][:30]


def _fleet_of(index: str) -> str:
    return meaning(f"index {index}").full_fleet


def linked_groups(data: FisheryData) -> list[list[str]]:
    """The indices in groups that shared years link, directly or through others."""
    seen = np.isfinite(list(data.indices.values()))
    linked = np.linalg.matrix_power(seen @ seen.T | np.eye(len(seen), dtype=bool), len(seen))
    groups = (tuple(name for name, link in zip(data.indices, row, strict=True) if link) for row in linked)
    return [list(group) for group in dict.fromkeys(groups)]


def combined_index(data: FisheryData) -> Array:
    """One index from several, on the scale of the first: the year effects of a log-additive fit."""
    logs = np.log(list(data.indices.values()))
    if len(logs) == 1:
        return np.exp(logs[0])
    first, *others = linked_groups(data)
    if others:
        raise InputError(
            f"{data.name}: {', '.join(first)} and {', '.join(others[0])} share no year, so nothing puts them "
            "on one scale. Use a model that fits each index by itself, or leave one out."
        )
    seen = np.isfinite(logs)
    logs, in_year = np.nan_to_num(logs), np.maximum(seen.sum(axis=0), 1)
    # With the year effects eliminated, the series' levels are a small linear system.
    system = np.diag(seen.sum(axis=1)) - (seen / in_year) @ seen.T
    levels = np.linalg.lstsq(system, logs.sum(axis=1) - seen @ (logs.sum(axis=0) / in_year), rcond=1e-9)[0]
    effects = ((logs - levels[:, None]) * seen).sum(axis=0) / in_year
    return np.where(seen.any(axis=0), np.exp(effects + levels[0]), np.nan)


def filled(index: Array) -> Array:
    """An index with its gaps interpolated in the logarithm, and level beyond its ends."""
    seen = np.flatnonzero(np.isfinite(index))
    return np.exp(np.interp(np.arange(len(index)), seen, np.log(index[seen])))
