"""How commands take a table's columns and a model's options, and print tables."""

import argparse
import math
import re
import sys
from collections.abc import Collection
from fractions import Fraction
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from mselib.files.reading import Reading

SERIES_ROLES = (
    "year, catch, total, index, se, log_se, cv, variance, lower, upper, effort, unused; for the labels of a "
    "long table, fleet, part, unit or 'only VALUE'. A role may end in 'of INDEX' or 'in UNIT'"
)
_NAMES = {
    "msy": "MSY",
    "b_bmsy": "B/Bmsy",
    "f_fmsy": "F/Fmsy",
    "b_msy": "Bmsy",
    "f_msy": "Fmsy",
    "b_k": "B/K",
    "k": "K",
    "r": "r",
    "q": "Catchability",
    "initial": "First B/K",
    "sdb": "Process error",
    "sdc": "Error of the catch",
    "sdf": "Change in F",
}
_OF_A_SERIES = {"q": "Catchability", "sdi": "Error"}
_WORDS = {"none": None, "true": True, "false": False}
_WEIGHTS = "msy|b_msy|k|biomass|catch|taken"
_ENDINGS = ("lower", "upper", "deterministic", "forecast")


class _Columns(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, text: Any, option_string: Any = None) -> None:
        name, _, role = (part.strip() for part in text.rpartition("="))
        if not name or not role:
            parser.error(f"--column expects NAME=ROLE, as in Yr=year, not {text!r}")
        if name in (namespace.columns or {}):
            parser.error(f"--column gives {name!r} more than one role")
        namespace.columns = {**(namespace.columns or {}), name: role}


def add_column_flag(parser: argparse.ArgumentParser, roles: str) -> None:
    """Add --column, which gathers its values in `arguments.columns`."""
    about = f"overrule how a column is read; may be repeated. Roles: {roles}"
    parser.add_argument("--column", dest="columns", action=_Columns, metavar="NAME=ROLE", help=about)


def add_csv_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--csv", action="store_true", help="print CSV instead of a readable table")


def print_reading(reading: "Reading | str | None") -> None:
    """Say on standard error how a table was read."""
    if reading:
        print(reading, file=sys.stderr)


def print_table(table: "pd.DataFrame", as_csv: bool, unit: str = "", labels: Collection[str] = ()) -> None:
    """Print the table's columns to standard output: exactly as CSV, or else in plain words, percent and kt.

    `unit` is that of any MSY, biomass and catch, whether they are columns or rows of a `quantity`.
    `labels` are headings that the user wrote, which stay as they are.
    """
    from mselib.files.output import csv_text

    if as_csv:
        sys.stdout.write(csv_text(table))
        return
    if unit and "quantity" in table:
        table = _with_unit(table.set_index("quantity").T, unit).T.reset_index(names="quantity")
    elif unit:
        table = _with_unit(table, unit)
    columns = []
    quantities = list(table["quantity"]) if "quantity" in table else [""] * len(table)
    for heading, values in table.items():
        cells = [_cell(value, str(heading), str(row)) for value, row in zip(values, quantities, strict=True)]
        cells.insert(0, str(heading) if heading in labels else _plain_name(str(heading)))
        width = max(map(len, cells))
        align = str.rjust if values.dtype.kind in "iuf" else str.ljust
        columns.append([align(cell, width) for cell in cells])
    sys.stdout.writelines("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def _with_unit(table: "pd.DataFrame", unit: str) -> "pd.DataFrame":
    """The columns that hold weights headed with their unit, which is kt if they are large tonnages."""
    from mselib.files.headings import tonnes_in
    from mselib.files.output import scale

    weights = [name for name in table if re.fullmatch(rf"({_WEIGHTS})(_({'|'.join(_ENDINGS)}))?", name)]
    factor, unit = scale(table[weights].to_numpy(float), "t" if tonnes_in(unit) == 1 else unit)
    scaled = table.assign(**{name: factor * table[name] for name in weights})
    return scaled.rename(columns={name: f"{_plain_name(name)} ({unit})" for name in weights})


def _plain_name(name: str) -> str:
    """A name in words: b_bmsy_lower is "B/Bmsy, lower". One with capitals or spaces is left alone."""
    stem, _, ending = name.rpartition("_")
    if name in _NAMES or not name.islower() or " " in name:
        return _NAMES.get(name, name)
    if stem and ending in _ENDINGS:
        return f"{_plain_name(stem)}, {ending}"
    if name.startswith("p_") and name != "p_value":
        return f"Chance of {name[2:].replace('_', ' ')}"
    first, _, rest = name.partition("_")
    if rest and first in _OF_A_SERIES:
        return f"{_OF_A_SERIES[first]} of {rest}"
    return f"{_NAMES.get(first, first.capitalize())} {rest.replace('_', ' ')}".strip()


def _cell(value: object, heading: str, quantity: str) -> str:
    from mselib.files.output import readable

    if heading == "quantity":
        return _plain_name(str(value))
    if isinstance(value, float) and not math.isnan(value):
        if any(name.startswith("p_") and name != "p_value" for name in (heading, quantity)):
            return f"{value:.1%}"
        if quantity in ("converged", "reliable") or heading == "passed":
            value = bool(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return readable(value)


def options(settings: list[tuple[str, Any]]) -> dict[str, Any]:
    """Dotted names become nested dictionaries, in which a year is a number."""
    from mselib.checks import InputError

    nested: dict[Any, Any] = {}
    for name, value in settings:
        first, *rest = name.split(".")
        *path, last = [first, *(int(part) if part.isdecimal() and len(part) < 5 else part for part in rest)]
        level = nested
        for part in path:
            level = level.setdefault(part, {}) if isinstance(level, dict) else level
        if not isinstance(level, dict) or last in level:
            raise InputError(f"{name} is set more than once")
        level[last] = value
    return nested


def setting(text: str) -> tuple[str, Any]:
    """The type of --set: a name and its value, which commas make a tuple."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"expected OPTION=VALUE, as in initial=0.9, not {text!r}")
    return name, tuple(map(setting_value, value.split(","))) if "," in value else setting_value(value)


def setting_value(text: str) -> Any:
    """A number or a fraction, one of the `_WORDS`, or else the text."""
    try:
        return float(Fraction(text) if "/" in text else text)
    except (ValueError, ArithmeticError):
        return _WORDS.get(text.lower(), text)
