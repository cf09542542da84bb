"""How a table was read, column by column, and how a user overrules that."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from mselib.checks import InputError, known
from mselib.files.headings import column_name, plain

_CHOICE = re.compile(r"only\s+(?P<only>.+)|(?P<role>\S+)(\s+of\s+(?P<of>.+?))?(\s+in\s+(?P<unit>.+))?", re.I)


class ColumnUse(NamedTuple):
    """What became of one column."""

    heading: str
    role: str
    use: str = ""
    unit: str = ""


class Choice(NamedTuple):
    """A user's "role of NAME in UNIT". In "only VALUE", the value stands in `of`."""

    role: str
    of: str = ""
    unit: str = ""


@dataclass(frozen=True, repr=False)
class Reading:
    """How a table was read. Printing it gives a line for each use.

    Parameters
    ----------
    name
        That of the table.
    columns
        The heading, role, use and unit of each, in the table's order.
    notes
        Remarks on anything else that was left out or put right.

    Examples
    --------
    >>> mse.assessment.read_data(mse.custom.example_table()).reading.roles
    """

    name: str
    columns: tuple[ColumnUse, ...]
    notes: tuple[str, ...] = ()

    @property
    def roles(self) -> dict[str, str]:
        """Each heading's role."""
        return {column.heading: column.role for column in self.columns}

    def table(self) -> pd.DataFrame:
        """A row for each column of the user's table, under the headings Column, Role, Unit and Use."""
        rows = [(column.heading, column.role, column.unit, column.use) for column in self.columns]
        return pd.DataFrame(rows, columns=["Column", "Role", "Unit", "Use"])

    def lines(self) -> list[str]:
        """The reading as sentences, for a report."""
        return [f"{self._title()}. {'; '.join(self._uses())}.", *self.notes]

    def __repr__(self) -> str:
        return "\n  ".join([f"{self._title()}:", *self._uses(), *self.notes])

    def _title(self) -> str:
        return f"How {'the table' if self.name == 'The table' else self.name} was read"

    def _uses(self) -> list[str]:
        """A phrase for each use, after the headings of all the columns that have it."""
        alike: dict[str, list[str]] = {}
        for heading, role, use, unit in self.columns:
            what = f"{role} in {unit}" if unit else role
            if role == "unused":
                what = "left out"
            alike.setdefault(f"{what}, {use}" if use else what, []).append(" ".join(heading.split()))
        return [f"{_together(headings)}: {use}" for use, headings in alike.items()]


def _together(headings: list[str]) -> str:
    """A list that names each file once: "a.csv: LL, PS" for "a.csv: LL" and "a.csv: PS"."""
    files = [heading[: heading.index(": ") + 2] if ": " in heading else "" for heading in headings]
    return ", ".join(map(str.removeprefix, headings, ["", *files]))


def chosen_roles(
    headings: Sequence[str], columns: Mapping[str, str] | None, roles: Iterable[str]
) -> dict[int, Choice]:
    """The user's choices by the position of their columns. Only "unused" may name several at once."""
    if not isinstance(columns, Mapping | None):
        raise InputError(f'columns must give roles by heading, as in {{"Yr": "year"}}, not {columns!r:.60}')
    allowed = dict.fromkeys([*roles, "unused"])
    chosen: dict[int, Choice] = {}
    for name, text in (columns or {}).items():
        parts = _CHOICE.fullmatch(text.strip()) if isinstance(text, str) and len(text) < 1000 else None
        if parts is None:
            raise InputError(f'The role of {name!r} must read "ROLE [of NAME] [in UNIT]", not {text!r:.60}')
        role = known("role", (parts["role"] or "only").lower(), allowed)
        positions = positions_of(str(name), headings)
        if not positions:
            known("column", name, headings)
        if len(positions) > 1 and role != "unused":
            twins = ", ".join(repr(headings[position]) for position in positions)
            raise InputError(f"{name!r} could be any of the columns {twins}. Give one of them in full.")
        choice = Choice(role, parts["of"] or parts["only"] or "", parts["unit"] or "")
        chosen |= dict.fromkeys(positions, choice)
    return chosen


def positions_of(name: str, headings: Sequence[str]) -> list[int]:
    """The headings that a name means: as written, or ignoring case, the unit or the file. * is any text."""
    for spelling in (str, plain, column_name, lambda heading: column_name(heading.rpartition(": ")[2])):
        if found := [i for i, heading in enumerate(headings) if spelling(heading) == spelling(name)]:
            return found
    pattern = re.escape(name).replace(r"\*", ".*", 2)
    return [i for i, heading in enumerate(headings) if re.fullmatch(f"(.*: )?{pattern}", heading, re.I)]


def as_spelt(name: str | None, names: Iterable[str]) -> str | None:
    """A user's name for a series, as the reader spells it. One that means none or several stays as it is."""
    names = list(names)
    found = [] if name is None else positions_of(str(name), names)
    return names[found[0]] if len(found) == 1 else name
