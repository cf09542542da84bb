"""Tables of parameter sets, which remember the biology and the catches that the sets belong to.

A changed field of `Biology` is one more column, so that it survives a file. Catches do not fit in a column:
the column `own_catches` says that there are some, and the DataFrame's `attrs` hold them.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mselib.checks import MAX_REPLICATES, InputError, counted, known, listed, whole
from mselib.files.reading import ColumnUse, Reading
from mselib.files.tables import Table, TableSource, read_table
from mselib.fisheries.skipjack.biology import Biology, Schedules
from mselib.fisheries.skipjack.catch_tables import Columns, read_catches
from mselib.fisheries.skipjack.catches import SHAPE, Catches
from mselib.fisheries.skipjack.parameters import NAMES, RANGES, Parameters, reference_parameters

Settings = Mapping[str, Any] | None
_OWN_CATCHES = "own_catches"
_ROLES = {
    "set": "label",
    **dict.fromkeys(NAMES, "parameter"),
    **dict.fromkeys(Biology.control_names(), "biology"),
    _OWN_CATCHES: "mark",
}


def as_table(parameters: Parameters, biology: Biology, catches: Catches) -> pd.DataFrame:
    """A row for each set, from which `read_sets` gets all three back."""
    usual = Biology().values()
    changed = {name: float(value) for name, value in biology.values().items() if value != usual[name]}
    if catches.built_in:
        return pd.DataFrame({**parameters, **changed})
    table = pd.DataFrame({**parameters, **changed, _OWN_CATCHES: 1.0})
    table.attrs[_OWN_CATCHES] = catches.tonnes.tobytes().hex()  # as text, which pandas can compare and save
    return table


class Sets(NamedTuple):
    """Parameter sets as they were read."""

    labels: list[str]
    schedules: Schedules
    reading: Reading
    remembered: Catches | None  # the catches that the sets belong to, or None if those have been lost

    def catches(self, source: TableSource | None, columns: Columns) -> Catches:
        """The catches of `source`, or else those that the sets belong to."""
        if source is not None or columns:
            return read_catches(source, columns)
        if self.remembered is None:
            raise InputError(
                f"{self.reading.name} has sets that belong to a catch table of your own. "
                f"Give those catches too, or remove the column {_OWN_CATCHES} to use the built-in ones."
            )
        return self.remembered


def read_sets(source: TableSource | None, biology: Biology | Settings) -> Sets:
    """Read a table with a row for each set. None is the reference set.

    A `Biology` replaces the table's own, and a dictionary changes some fields of it.
    """
    source = reference_parameters() if source is None else source
    if isinstance(source, pd.DataFrame) and not any(source.index.names):
        source = source.reset_index(drop=True)  # or replicates 1990 to 2000 would pass for years
    table = read_table(source)
    whole(f"The number of rows in {table.name}", len(table), 1, MAX_REPLICATES)
    for column in table.columns:
        column.role = _ROLES.get(column.name, "")
        if not column.role and column.holds_numbers():
            known(f"column of {table.name}", column.name, _ROLES)
    if missing := [name for name in NAMES if name not in table]:
        raise InputError(f"{table.name} needs a column for every parameter: add {listed(missing, 3)}")
    values = {name: table[name].numbers(*RANGES[name]) for name in NAMES}
    if biology is None or isinstance(biology, Mapping):
        biology = _biology_in(table) | dict(biology or {})
    labels = table["set"].text() if "set" in table else [str(row) for row in range(len(table))]
    return Sets(labels, Schedules(values, Biology.of(biology)), _reading(table), _catches_of(source, table))


def _reading(table: Table) -> Reading:
    """The parameters, which must all be there, stand as one entry."""
    others = [column for column in table.reading().columns if column.role != "parameter"]
    parameters = ColumnUse(f"{len(NAMES)} columns", "parameters", f"in {counted(len(table), 'set')}")
    return Reading(table.name, (parameters, *others), tuple(table.notes))


def _biology_in(table: Table) -> dict[str, Any]:
    fields = {}
    for column in table.having("biology"):
        name = column.name
        is_switch = isinstance(getattr(Biology(), name), bool)
        if is_switch and not column.holds_numbers():
            values = np.array(
                [{"true": 1.0, "false": 0.0}.get(word.lower(), np.nan) for word in column.text()]
            )
        else:
            values = table[name].numbers(gaps=True)
        if not (values == values[0]).all():
            raise InputError(
                f"{table.name}: the sets of one table share a biology, "
                f"so the column {name} must hold the same value in every row"
            )
        value = values[0].item()
        fields[name] = bool(value) if is_switch and value in (0, 1) else value
    return fields


def _catches_of(source: TableSource, table: Table) -> Catches | None:
    if _OWN_CATCHES not in table:
        return read_catches(None)
    if isinstance(source, pd.DataFrame) and _OWN_CATCHES in source.attrs:
        return Catches(np.frombuffer(bytes.fromhex(source.attrs[_OWN_CATCHES])).reshape(-1, *SHAPE))
    return None
