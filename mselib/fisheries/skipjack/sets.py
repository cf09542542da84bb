"""Tables of parameter sets, which remember the biology and the catches that the sets belong to.

A changed field of `Biology` is one more column, so that it survives a file. Catches do not fit in a column:
the column `own_catches` says that there are some, and the DataFrame's `attrs` hold them.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mselib.checks import MAX_REPLICATES, Array, InputError, known, whole
from mselib.files.tables import Table, TableSource, read_table
from mselib.fisheries.skipjack.biology import Biology, Schedules
from mselib.fisheries.skipjack.catches import read_catches
from mselib.fisheries.skipjack.parameters import NAMES, RANGES, Parameters, reference_parameters

Settings = Mapping[str, Any] | None
_OWN_CATCHES = "own_catches"


def as_table(parameters: Parameters, biology: Biology, catches: Array) -> pd.DataFrame:
    """A row for each set, from which `read_sets` gets all three back."""
    usual = Biology().values()
    changed = {name: float(value) for name, value in biology.values().items() if value != usual[name]}
    table = pd.DataFrame({**parameters, **changed})
    if not np.array_equal(catches, read_catches(None)):
        table[_OWN_CATCHES] = 1.0
        table.attrs[_OWN_CATCHES] = catches.tobytes().hex()  # as text, which pandas can compare and save
    return table


class Sets(NamedTuple):
    """Parameter sets as they were read."""

    labels: list[str]
    schedules: Schedules
    table: Table
    remembered_catches: str | None

    def catches(self, source: TableSource | None) -> Array:
        """The catches of `source`, or else those that the sets belong to."""
        if source is not None or _OWN_CATCHES not in self.table:
            return read_catches(source)
        if self.remembered_catches is None:
            raise InputError(
                f"{self.table.name} has sets that belong to a catch table of your own. "
                f"Give those catches too, or remove the column {_OWN_CATCHES} to use the built-in ones."
            )
        return np.frombuffer(bytearray.fromhex(self.remembered_catches)).reshape(read_catches(None).shape)


def read_sets(source: TableSource | None, biology: Biology | Settings) -> Sets:
    """Read a table with a row for each set. None is the reference set.

    A `Biology` replaces the table's own, and a dictionary changes some fields of it.
    """
    table = read_table(reference_parameters() if source is None else source)
    whole(f"The number of rows in {table.name}", len(table), 1, MAX_REPLICATES)
    for column in filter(table.holds_numbers, table.columns):
        known(f"column of {table.name}", column, ("set", *NAMES, *Biology.control_names(), _OWN_CATCHES))
    if missing := [name for name in NAMES if name not in table]:
        more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
        raise InputError(
            f"{table.name} needs a column for every parameter: add {', '.join(missing[:3])}{more}"
        )
    values = {name: table.numbers(name, *RANGES[name]) for name in NAMES}
    if biology is None or isinstance(biology, Mapping):
        biology = _biology_in(table) | dict(biology or {})
    labels = table.text("set") if "set" in table else [str(row) for row in range(len(table))]
    remembered = source.attrs.get(_OWN_CATCHES) if isinstance(source, pd.DataFrame) else None
    return Sets(labels, Schedules(values, Biology.of(biology)), table, remembered)


def _biology_in(table: Table) -> dict[str, Any]:
    fields = {}
    for name, usual in Biology().values().items():
        if name not in table:
            continue
        values = table.numbers(name, gaps=True)
        if not (values == values[0]).all():
            raise InputError(
                f"{table.name}: the sets of one table share a biology, "
                f"so the column {name} must hold the same number in every row"
            )
        fields[name] = (
            bool(values[0]) if isinstance(usual, bool) and values[0] in (0, 1) else values[0].item()
        )
    return fields
