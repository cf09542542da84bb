"""Writing files: whole or not at all, and with users' text kept as text."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse to replace a file unasked. Call it before long work, too."""
    if os.path.isdir(path):
        raise InputError(f"Cannot write {path}: it is a folder. Expected the name of a file.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or ask to overwrite it.")
    for parent in path.parents:
        if os.path.isfile(parent):
            raise InputError(f"Cannot write {path}: {parent} is not a folder")


@contextmanager
def atomic(path: str | Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once the block succeeds."""
    path = Path(os.path.expanduser(path))
    check_free(path, overwrite)
    temporary = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        check_free(path, overwrite)  # another program may have written it meanwhile
        os.replace(temporary, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: str | Path, text: str, *, overwrite: bool = False) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path, overwrite=overwrite) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def csv_text(table: pd.DataFrame) -> str:
    """The table's columns as CSV. Text that a spreadsheet would run as a formula gains an apostrophe."""
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_as_text)
    return safe.to_csv(index=False, float_format="%.10g", lineterminator="\n")


def _as_text(value: object) -> object:
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def readable(value: object) -> str:
    """A table cell for people: three significant digits, whole numbers from 100, and a blank for NaN."""
    if not isinstance(value, float):
        return str(value)
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e15 else f"{value:.3g}"


def scale(values: Array, unit: str) -> tuple[float, str]:
    """What to multiply values by to show them to people, as percent or kt, and their unit afterwards."""
    if unit in ("fraction", "share of time"):
        return 100, "%"
    if unit.split(" ")[0] == "t" and np.max(values, initial=0, where=~np.isnan(values)) >= 10_000:
        return 1e-3, f"k{unit}"
    if unit == "(t a year)²":
        return 1e-6, "(kt a year)²"
    return 1, unit
