"""Catches and indices by year, as they come from a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mselib.checks import MAX_YEARS, Array, InputError, listed, whole
from mselib.files.headings import tonnes_in
from mselib.files.reading import Reading

MAX_INDICES = 30


@dataclass(frozen=True, eq=False, repr=False)
class YearlyData:
    """What a `Series` and `assessment.FisheryData` share. The latter describes the fields."""

    years: np.ndarray
    catch: Array
    indices: Mapping[str, Array]
    fleet_catch: Mapping[str, Array] = field(default_factory=dict)
    name: str = "The data"
    unit: str = ""
    notes: tuple[str, ...] = ()
    errors: Mapping[str, Array] = field(default_factory=dict)
    reading: Reading | None = None

    def between(self, first: int | None = None, last: int | None = None) -> Self:
        """Some of the years. An index that they cut to fewer than two values is left out, with a note.

        Parameters
        ----------
        first, last
            The first and last years to keep. By default, those of the data.

        Returns
        -------
        The data of those years.

        Examples
        --------
        >>> mse.assessment.bigeye_data().between(1960, 2000)
        """
        years = self.years
        first = years[0] if first is None else whole(f"{self.name}: the first year", first, high=years[-1])
        last = years[-1] if last is None else whole(f"{self.name}: the last year", last, max(first, years[0]))
        kept = (years >= first) & (years <= last)
        counts = {name: np.isfinite(index[kept]).sum() for name, index in self.indices.items()}
        lost = {}
        for name, count in counts.items():
            cut_short = count == 1 and max(counts.values()) > 1 and np.isfinite(self.indices[name]).sum() > 1
            if cut_short or not count:
                values = "only one value" if count else "no value"
                lost[name] = f"it has {values} in {years[kept][0]}-{years[kept][-1]}"
        return self._cut(kept, lost)

    def _cut(self, kept: np.ndarray | slice, lost: Mapping[str, str]) -> Self:
        """These years, without the indices for which `lost` gives a reason."""

        def cut(by_index: Mapping[str, Array]) -> dict[str, Array]:
            return {name: values[kept] for name, values in by_index.items() if name not in lost}

        return replace(
            self,
            years=self.years[kept],
            catch=self.catch[kept],
            indices=cut(self.indices),
            fleet_catch=cut(self.fleet_catch),
            errors=cut(self.errors),
            notes=(*self.notes, *(f"{name} is left out: {why}." for name, why in lost.items())),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Series(YearlyData):
    """Whatever catches and indices a table holds. Each array is (year,), and NaN is a gap."""

    by_fleet: Mapping[str, Array]
    owners: Mapping[str, str]  # the fleet whose catch rate an index is; "" is the whole fishery
    # Where the catch of each year that lacks one should have been.
    _gaps: Mapping[int, str] = field(default_factory=dict, repr=False)

    @property
    def tonnes(self) -> float:
        """Tonnes in one unit of the catch, which is a tonne unless the table says otherwise."""
        tonnes = tonnes_in(self.unit or "t")
        if tonnes is None:
            expected = "Expected a weight: kg, t, kt or '000 t."
            raise InputError(f"{self.name}: the catch is in {self.unit!r}. {expected}")
        return tonnes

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
        """Raise an `InputError` that names the cell if the catch lacks any year."""
        caught = self.years[np.isfinite(self.catch)]
        if np.isnan(self.catch).any():
            year = self.years[np.isnan(self.catch).argmax()]
            hint = "Write 0 for no catch."
            if year not in self._gaps:
                raise self.lacks("catch", "catch")
            if len(caught) and not caught[0] < year < caught[-1]:
                hint += f" Or use only the years from {caught[0]} to {caught[-1]} (--from, --to)."
            raise InputError(f"{self._gaps[year]}. {hint}")
        whole(f"{self.name}: the number of years", len(self.years), 1, MAX_YEARS)

    def _cut(self, kept: np.ndarray | slice, lost: Mapping[str, str]) -> Self:
        by_fleet = {fleet: catch[kept] for fleet, catch in self.by_fleet.items()}
        return replace(super()._cut(kept, lost), by_fleet=by_fleet)
