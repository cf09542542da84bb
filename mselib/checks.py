"""The error that a user's mistake raises, the checks that raise it, and the wording of messages."""

import difflib
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from types import UnionType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Value = TypeVar("Value")

# Far above real use: they turn a slip of the keyboard into a refusal instead of a frozen machine.
MAX_REPLICATES = 200_000
MAX_PROCEDURES = 10_000
MAX_MODELS = 1000
MAX_YEARS = 500
MAX_SEED = 2**63 - 1

# Not `isprintable`, which refuses the joiners that Persian and Sinhala are written with.
_LINE = re.compile(r"[^\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]{1,500}")


class InputError(ValueError):
    """A mistake in a file, setting or rule. The message names it and says what is expected.

    Examples
    --------
    >>> try:
    ...     mse.BRule(target=-1)
    ... except mse.InputError as error:
    ...     print(error)
    """


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` if it is a finite number from `low` to `high`."""
    return float(_within(name, value, low, high, "a number"))


def whole(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """Return `value` if it is a whole number from `low` to `high`."""
    checked = _within(name, value, low, high, "a whole number")
    if checked != int(checked):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    return int(checked)


def known(kind: str, name: object, names: Iterable[str]) -> str:
    """Return `name` if it is among `names`; otherwise suggest the nearest."""
    choices = list(names)
    if isinstance(name, str) and name in choices:
        return name
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    raise InputError(f"Unknown {kind} {name!r}.{hint} Expected one of: {listed(choices, 30)}")


def instance(value: Value, kind: type | UnionType, expected: str) -> Value:
    """Return `value` if it is of this kind. `expected` describes one, as in "the result of fit()"."""
    if not isinstance(value, kind):
        given = f"this {type(value).__name__}" if "\n" in repr(value) else f"{value!r:.60}"
        raise InputError(f"Expected {expected}, not {given}")
    return value


def dictionary(name: str, value: object) -> Mapping[Any, Any]:
    """Return `value` if it is a dictionary."""
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dictionary, not {value!r:.60}")
    return value


@contextmanager
def blaming(*places: object) -> Iterator[None]:
    """Put these places, such as a file and a table in it, before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(": ".join(str(part) for part in (*places, error) if part)) from None


def listed(items: Sequence[object], most: int = 8) -> str:
    """For a message: the first few, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def year_spans(years: ArrayLike, most: int = 30) -> str:
    """For a message: years in order as "2001, 2005-2008"."""
    runs = np.split(np.asarray(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return listed([f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs], most)


def warn_of(notes: Iterable[str], about: str = "") -> None:
    """Raise the notes that hold a warning, at the line that called the public function."""
    for note in notes:
        if "Warning: " in note:
            warnings.warn(f"{about}: {note.removeprefix('Warning: ')}" if about else note, stacklevel=3)


def counted(count: int, noun: str, plural: str = "") -> str:
    """For a message: "1 year", or "1,200 years"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def label(name: str, value: object) -> str:
    """Return `value` if it is one short line of text."""
    if not isinstance(value, str) or not value.strip() or not _LINE.fullmatch(value):
        raise InputError(f"{name} must be one line of text, of at most 500 characters, not {value!r:.60}")
    return value


def _within(name: str, value: object, low: float, high: float, kind: str) -> float:
    if isinstance(value, Real) and not isinstance(value, bool):
        real: float = value  # type: ignore[assignment]
        if low <= real <= high and abs(real) < 1e300:
            return real
        value = value.item() if isinstance(value, np.generic) else value
    if high < math.inf:
        kind += f" from {low:,.10g} to {high:,.10g}" if low > -math.inf else f" of at most {high:,.10g}"
    elif low > -math.inf:
        kind += f" of at least {low:,.10g}"
    raise InputError(f"{name} must be {kind}, not {value!r}")
