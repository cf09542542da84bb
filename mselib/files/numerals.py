"""Numbers as people write them: decimal commas, thousands separators and words for "no value"."""

import math
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Iterable

from mselib.files.cells import Cell

_MISSING = re.compile(r"|#?n[./]?[ad]\.?|<na>|nan|null|none|missing|\\n|--?|[–—…?]|\.{1,3}", re.IGNORECASE)
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '])(?:\d{{2,3}}\1)*\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def is_number(cell: Cell) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def parse(cell: Cell, mark: str) -> float | None:
    """The cell's value if its decimal mark is `mark`, or None if it cannot be read so."""
    if isinstance(cell, float):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    match = _PATTERNS[mark].fullmatch(cell)
    if match is None:
        return None
    value = float((cell.replace(match[1], "") if match[1] else cell).replace(",", "."))
    return value if math.isfinite(value) else None


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    return {mark: value for mark in ".," if (value := parse(cell, mark)) is not None}


def decimal_marks(cells: Iterable[Cell]) -> Counter[str]:
    """How many cells prove each decimal mark: 1,5 and 1.234.567 prove a comma, but 1,234 proves nothing."""
    marked = (cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell))
    return Counter(mark for marks in map(readings, marked) if len(marks) == 1 for mark in marks)


def hundreds_among_thousands(cells: Iterable[Cell]) -> int:
    """How many different whole numbers suggest that a column's marks divide thousands, as in 950 and 1.020.

    They do if, with the marks taken as decimal, they would be far larger than the marked numbers.
    """
    values = [sorted(set(found.values())) for found in map(readings, cells) if found]
    wholes = [value[0] for value in values if len(value) == 1 and 0 < value[0] < 1000]
    marked = [abs(value[0]) for value in values if len(value) > 1]
    return len(set(wholes)) if wholes and statistics.median(wholes) > 10 * statistics.median(marked) else 0
