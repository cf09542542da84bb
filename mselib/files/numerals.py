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


def is_word(cell: Cell) -> bool:
    return not is_number(cell) and not is_missing(cell)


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
    values = {".": parse(cell, "."), ",": parse(cell, ",")}
    return {mark: value for mark, value in values.items() if value is not None}


def proven_marks(cells: Iterable[Cell]) -> Counter[str]:
    """How many cells prove each decimal mark: 1,5 and 1.234.567 prove a comma, but 1,234 proves nothing."""
    marked = (cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell))
    return Counter(mark for marks in map(readings, marked) if len(marks) == 1 for mark in marks)


def likely_mark(cells: list[Cell], separator: str) -> str | None:
    """The decimal mark of a column in a table where no cell proves it, or None if nothing settles it."""
    if separator == ",":
        return "."
    unused = [mark for mark in ".," if not any(mark in cell for cell in cells if isinstance(cell, str))]
    values = [set(found.values()) for found in map(readings, cells)]
    hundreds = [min(value) for value in values if len(value) == 1 and 0 < min(value) < 1000]
    as_decimals = [abs(min(value)) for value in values if len(value) > 1]
    # Beside 950, the mark in 1.020 divides thousands. But one or two such numbers may be codes, such as 999.
    if hundreds and statistics.median(hundreds) > 10 * statistics.median(as_decimals):
        return unused[0] if unused and len(set(hundreds)) > 2 else None
    return "." if separator != ";" and "," in unused else None
