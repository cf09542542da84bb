"""A user's table as columns, which check their own cells and are given roles.

Every reader goes the same way: it lets the user `choose` roles, gives the other columns theirs, takes their
numbers, and ends with the table's `reading`. A refusal comes from the column, and so names file and row.
"""

import difflib
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mselib.checks import Array, InputError, blaming, known, listed, number
from mselib.files.cells import Cell, as_text
from mselib.files.headings import column_name, plain, snake_case, split_unit, tonnes_in
from mselib.files.lexicon import YEAR_NAMES
from mselib.files.numerals import is_missing, is_number, likely_mark, proven_marks, readings
from mselib.files.reading import Choice, ColumnUse, Reading, chosen_roles


@dataclass(eq=False, repr=False)
class Column:
    """Its cells are checked only when they are asked for, so a column that is not used may hold anything."""

    table: "Table"
    heading: str  # as written
    full_heading: str  # by which a user chooses it: among several files, it names the file too
    name: str  # in lower case, with underscores and without the unit
    cells: np.ndarray  # objects, or a DataFrame's floats with NaN for a blank
    choice: Choice | None = None
    role: str = ""  # "" until it has one
    use: str = ""
    unit: str = ""

    @property
    def stated_unit(self) -> str:
        return split_unit(self.heading)[1]

    def obey(self, choice: Choice | None) -> None:
        if choice:
            self.choice, self.role = choice, choice.role

    def where(self, row: int | np.integer) -> str:
        """The start of a message about the cell at this position, counted from 0."""
        kind = "row" if self.table.turned else "column"
        return f"{self.table.name}, {self.table.row(row)}, {kind} {self.heading!r}"

    def refuse(self, rows: ArrayLike, why: str) -> None:
        """Raise an error for the first row that the mask marks, if any."""
        if np.any(rows):
            raise InputError(f"{self.where(np.argmax(rows))}: {why}")

    def refuse_repeats(self, labels: Sequence["Column"] = (), hint: str = "") -> None:
        """In a column of years, refuse two rows of a year that these labels do not tell apart."""
        first: dict[tuple, int] = {}
        for row, key in enumerate(zip(self.years(), *(label.text() for label in labels), strict=True)):
            if first.setdefault(key, row) != row:
                expected = " and ".join(["year", *(label.heading for label in labels)])
                raise InputError(
                    f"{self.where(row)}: {key[0]} is also in {self.table.row(first[key])}. "
                    f"Expected one row for each {expected}.{hint}"
                )

    def unclear(self, why: str, *roles: str) -> InputError:
        """The refusal of a column that could be read in two ways. It shows how to choose among `roles`."""
        heading = self.full_heading
        flags = " or ".join(f'--column "{heading}={role}"' for role in roles)
        return InputError(
            f"{self.table.name}, column {heading!r}: {why.rstrip('.')}. Choose its role: {flags}; "
            f"in Python columns={{{heading!r}: {roles[0]!r}}}; "
            "or under `columns` in a study file, or in the page's menu."
        )

    def text(self, *, gaps: bool = False) -> list[str]:
        """With `gaps`, a missing value is "" however it is spelt."""
        return ["" if gaps and is_missing(cell) else as_text(cell) for cell in self._listed()]

    def labels(self) -> list[str]:
        """Its different texts, in order."""
        return sorted(set(self.text()))

    def among(self, names: Sequence[str]) -> list[str]:
        """The text, each cell of which must be one of `names`, in any case and with any punctuation."""
        spellings = {column_name(name): name for name in names}
        texts, found = self.text(), {}
        for text in dict.fromkeys(texts):
            with blaming(self.where(texts.index(text))):
                found[text] = known(self.role or self.name, spellings.get(column_name(text), text), names)
        return [found[text] for text in texts]

    def holds(self, wanted: str) -> np.ndarray:
        """A mask of the rows with this label, or with one of several that commas divide, in any case."""
        texts = [text.lower() for text in self.text()]
        labels = [wanted] if wanted.lower() in texts else [label.strip() for label in wanted.split(",")]
        for label in labels:
            if label.lower() not in texts:
                known(self.full_heading, label, self.labels())
        return np.isin(texts, [label.lower() for label in labels])

    def keep_only(self, wanted: str) -> None:
        """Leave in the table only the rows that hold these labels."""
        self.table.keep(self.holds(wanted))
        self.use = f"the rows of {', '.join(self.labels())}"

    def holds_numbers(self) -> bool:
        """False for a column of remarks, which cannot be a wanted column under a misspelt name."""
        return any(map(is_number, self._listed()))

    def numbers(
        self, low: float = -math.inf, high: float = math.inf, *, gaps: bool = False, what: str = "the value"
    ) -> Array:
        """The numbers, from `low` to `high`. With `gaps`, a missing value is NaN, and not a mistake."""
        values = self.cells.copy()
        if values.dtype == object or (not gaps and np.isnan(values).any()):
            values = self._parsed(gaps)
        outside = (values < low) | (values > high)
        if outside.any():
            number(f"{self.where(outside.argmax())}: {what}", values[outside][0], low, high)
        return values

    def years(self, *, merged: bool = False) -> np.ndarray:
        """Whole years, in the table's order. With `merged`, a blank is the year above it."""
        years = self.numbers(0, 9999, gaps=merged and self.text(gaps=True)[0] != "")
        years = pd.Series(years).ffill().to_numpy()
        broken = years % 1 > 0
        self.refuse(broken, f"expected a whole year, not {years[broken.argmax()]:g}")
        return years.astype(np.int64)

    def tonnes_in_unit(self, usual: str) -> float:
        """Settle the unit of a column of weights: that chosen, that in its heading, or else `usual`."""
        self.unit = (self.choice.unit if self.choice else "") or self.stated_unit or usual
        tonnes = tonnes_in(self.unit)
        if tonnes is None:
            raise InputError(
                f"{self.table.name}, column {self.heading!r}: cannot convert {self.unit!r}, "
                "which is no weight. Expected kg, t, kt or '000 t."
            )
        return tonnes

    def _listed(self) -> list[Cell]:
        return np.where(pd.isna(self.cells), "", self.cells.astype(object)).tolist()

    def _parsed(self, gaps: bool) -> Array:
        values, mark = np.full(len(self.cells), np.nan), None
        for row, cell in enumerate(self._listed()):
            if gaps and is_missing(cell):
                continue
            by_mark = readings(cell)
            if not by_mark:
                found = f"found {str(cell)[:60]!r}" if cell else "the cell is empty"
                raise InputError(f"{self.where(row)}: expected a number, but {found}")
            if len(set(by_mark.values())) == 1:
                values[row] = min(by_mark.values())
            elif mark := mark or self._decimal_mark():
                values[row] = by_mark[mark]
            else:
                raise InputError(
                    f"{self.where(row)}: {cell!r} could mean {by_mark['.']:g} or {by_mark[',']:g}. "
                    "Write the numbers without thousands separators, or save the table as xlsx."
                )
        return values

    def _decimal_mark(self) -> str | None:
        """The mark of a column that holds a number such as 1.234 or 1,234, or None if nothing settles it."""
        own = proven_marks(self.cells)
        settled = len(own) == 1 and own.total() > 1  # a single cell may be a slip
        marks = list(own) if settled else self.table.marks
        if not marks:
            return likely_mark(self._listed(), self.table.separator)
        return marks[0] if len(marks) == 1 else None


@dataclass(eq=False, repr=False)
class Table:
    """A user's table. `table["catch"]` is the column of that name."""

    name: str
    row_numbers: np.ndarray  # as an editor shows them
    title: str = ""  # any text above the headings
    notes: list[str] = field(default_factory=list)  # on what was left out or put right
    separator: str = ""
    turned: bool = False  # whether its years ran across the page
    columns: list[Column] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        if not len(self):
            raise InputError(f"{self.name} has no rows below the names of its columns")

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, name: str) -> bool:
        return bool(self._called(name))

    def __getitem__(self, name: str) -> Column:
        name = column_name(name)
        found = self._called(name)
        if len(found) > 1:
            twins = ", ".join(repr(column.heading) for column in found)
            raise InputError(f"{self.name} has more than one column {name!r}: {twins}. Keep one.")
        if not found:
            names = [column.name for column in self.columns]
            nearest = difflib.get_close_matches(name, names, n=1)
            hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
            raise InputError(
                f"{self.name} has no column {name!r}.{hint} Its columns are: {listed(names, 30)}"
            )
        return found[0]

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    @cached_property
    def marks(self) -> list[str]:
        """The decimal marks that any of its cells prove."""
        return list(proven_marks(itertools.chain(*(column.cells for column in self.columns))))

    def add(self, heading: str, cells: np.ndarray) -> None:
        """Add a column, unless it has no name."""
        if name := column_name(heading):
            self.columns.append(Column(self, heading, heading, name, cells))

    def row(self, position: int | np.integer) -> str:
        return f"{'column' if self.turned else 'row'} {self.row_numbers[position]}"

    def keep(self, rows: np.ndarray) -> None:
        """Keep only these rows, given as a mask or as positions."""
        self.row_numbers = self.row_numbers[rows]
        for column in self.columns:
            column.cells = column.cells[rows]

    def by_year(self) -> "Table":
        """Sort the rows by the column `year`, which must hold each year from first to last once."""
        year = self["year"]
        year.refuse_repeats()
        self.keep(np.argsort(year.years()))
        for row, (before, after) in enumerate(itertools.pairwise(year.years()), 1):
            if after > before + 1:
                absent = f"{before + 1} is" if after == before + 2 else f"{before + 1} to {after - 1} are"
                raise InputError(
                    f"{year.where(row)}: {absent} missing before {after}. Expected one row for each year."
                )
        return self

    def choose(self, columns: Mapping[str, str] | None, roles: Iterable[str]) -> None:
        """Give columns the roles that the user has chosen by heading, from among `roles`."""
        for position, choice in chosen_roles(self.headings, columns, roles).items():
            self.columns[position].obey(choice)

    def guess(self, role: str, *patterns: str) -> None:
        """If no column has this role, give it to the one without any that is `headed` by the patterns."""
        if not self.having(role):
            for column in headed(self.having(""), *patterns):
                column.role = role
            self.find(role)  # which refuses two

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def find(self, role: str) -> Column | None:
        """The column in this role, if any. There must not be two."""
        found = self.having(role)
        if len(found) > 1:
            raise found[1].unclear(f"{found[0].heading!r} is {role} too", "unused")
        return found[0] if found else None

    def one(self, role: str) -> Column:
        """The column in a role that the table needs."""
        found = self.find(role)
        if found is None:
            raise InputError(
                f"{self.name} has no column {role!r}. Its columns are {listed(self.headings, 30)}. "
                f'Name one so, or choose it: --column "NAME={role}", or columns={{"NAME": "{role}"}}.'
            )
        return found

    def reading(self, uses: Mapping[str, str] | None = None) -> Reading:
        """What became of each column. Where columns are known by name, `uses` gives the use of each."""
        for name, use in (uses or {}).items():
            for column in self._called(name):
                column.role, column.use = name, use
        read = [ColumnUse(own.full_heading, own.role or "unused", own.use, own.unit) for own in self.columns]
        return Reading(self.name, tuple(read), tuple(self.notes))

    def _called(self, name: str) -> list[Column]:
        """A name that ends in its unit, such as msy_t, also finds the heading "MSY (t)"."""
        name = column_name(name)
        found = [column for column in self.columns if column.name == name]
        if name == "year":
            return found or headed(self.columns, *YEAR_NAMES)[:1]
        return found or [column for column in self.columns if snake_case(column.heading) == name]


def headed(columns: Sequence[Column], *patterns: str) -> list[Column]:
    """The columns that match the first pattern that any do. Case, accents and punctuation do not count.

    What stands in brackets counts if it can, as in "B/Bmsy (SE)".
    """
    for pattern in patterns:
        matches = re.compile(pattern.replace(" ", "")).fullmatch
        in_full = [column for column in columns if matches(plain(column.heading).replace(" ", ""))]
        by_name = [column for column in columns if matches(plain(column.name).replace(" ", ""))]
        if in_full or by_name:
            return in_full or by_name
    return []
