"""Finding a table's header among titles and notes, and reading names and units from its headings."""

import re
import unicodedata
from collections import Counter

from mselib.checks import InputError
from mselib.files.cells import Cell, Row
from mselib.files.numerals import is_missing, is_number

_TONNES = {  # tonnes in one unit, by the unit's spelling without spaces or punctuation
    r"kgs?|kilos?|kilograms?": 1e-3,
    r"t|mt|(metric)?ton(ne)?s?": 1.0,
    r"kt|kiloton(ne)?s?|(x?1?000s?|thousands?|103)(of)?(t|mt|(metric)?ton(ne)?s?)": 1e3,
    r"millions?(of)?(t|mt|(metric)?ton(ne)?s?)": 1e6,
}
_BRACKETED = r"[(\[]([^(\[]*)[)\]][\s*:]*"
_SAMPLE = 200  # rows enough to tell the header from the titles


def column_name(heading: str) -> str:
    """The name by which a heading is asked for: "Total Catch (t)" is total_catch."""
    return name_and_unit(heading)[0]


def name_and_unit(heading: str) -> tuple[str, str]:
    """A unit stands in brackets at the end. A weight may also follow a space, a comma or a slash."""
    name, unit = heading[:200], ""
    if stated := re.fullmatch(f"(.+?){_BRACKETED}", name, re.DOTALL):
        name, unit = stated.groups()
    elif gap := next((gap for gap in re.finditer(r"[\s,/]+", name) if tonnes_in(name[gap.end() :])), None):
        name, unit = name[: gap.start()], name[gap.end() :]
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_"), unit.strip()


def tonnes_in(unit: str) -> float | None:
    """Tonnes in one `unit`, such as 1000 for "'000 t"; None if it is not a known weight."""
    spelling = re.sub(r"^in\b|[\W_]", "", unicodedata.normalize("NFKC", unit).lower())
    return next((tonnes for pattern, tonnes in _TONNES.items() if re.fullmatch(pattern, spelling)), None)


def header_and_body(rows: list[Row], name: str) -> tuple[Row, list[Row]]:
    """The header is the last full row of words above the numbers. Titles, comments and notes are left out."""
    if not rows:
        raise InputError(f"{name} is empty")
    sample = [row for row in rows if not _is_comment(row)][-_SAMPLE:] or rows
    width = Counter(len(row.cells) for row in reversed(sample)).most_common(1)[0][0]
    counts = Counter(i for row in sample for i, cell in enumerate(row.cells) if is_number(cell))
    numeric = {i for i, count in counts.items() if 2 * count >= max(counts.values())}
    first = next((i for i, row in enumerate(rows[:_SAMPLE]) if _holds_data(row, numeric, width)), None)
    if first is None:
        top = next((i for i, row in enumerate(rows) if len(row.cells) >= width and not _is_comment(row)), 0)
    elif first == 0 and not any(_is_word(cell) for i, cell in enumerate(rows[0].cells) if i in numeric):
        raise InputError(f"{name}, row {rows[0].number}: expected the names of the columns above the numbers")
    else:
        top = max(range(first), key=lambda i: (*_likeness(rows[i], numeric, width), i), default=0)
    header, body = rows[top], [row for row in rows[top + 1 :] if not _is_comment(row)]
    if body and numeric and _holds_units(body[0], numeric):
        header = _with_units(header, body.pop(0))
    while len(body) > 1 and numeric and _is_note(body[-1], 0 in numeric):
        body.pop()
    return header, body


def _is_word(cell: Cell) -> bool:
    return not is_number(cell) and not is_missing(cell)


def _is_comment(row: Row) -> bool:
    """A label such as #1 is no comment."""
    start = r"#|```" if len(row.cells) == 1 else r"#+(\s|$)"
    return re.match(start, str(row.cells[0])) is not None


def _is_note(row: Row, under_numbers: bool) -> bool:
    """A total or a remark. Under a first column of labels, only one that says so."""
    label = str(row.cells[0])
    if re.match(r"(grand )?totals?:?$|\*|(source|note)s?\s*:", label, re.IGNORECASE):
        return True
    remark = _is_word(label) and not label[0].isdigit() and not any(map(is_number, row.cells))
    return under_numbers and (remark or label.lower() in ("sum", "mean", "average"))


def _holds_data(row: Row, numeric: set[int], width: int) -> bool:
    cells = [cell for i, cell in enumerate(row.cells) if i in numeric]
    numbers, words = sum(map(is_number, cells)), sum(map(_is_word, cells))
    return numbers > words and 2 * len(row.cells) > width and not _is_comment(row)


def _holds_units(row: Row, numeric: set[int]) -> bool:
    """Dashes, or words over numbers which are plainly units or leave the first of the columns blank."""
    cells = [str(cell) for i, cell in enumerate(row.cells) if i in numeric]
    stated = any(tonnes_in(cell) or re.fullmatch(_BRACKETED, cell) for cell in cells)
    sparse = row.cells[0] == "" and ("" in cells or not any(map(_is_word, cells)))
    sparse = sparse or all(map(is_missing, row.cells))
    return (stated or sparse) and not any(map(is_number, row.cells))


def _likeness(row: Row, numeric: set[int], width: int) -> tuple[bool, ...]:
    """How much a row looks like a header, the weightiest sign first."""
    words = sum(map(_is_word, row.cells))
    signs = 2 * words > width, len(row.cells) >= width, not any(map(is_number, row.cells))
    return *signs, not _holds_units(row, numeric), not _is_comment(row)


def _with_units(header: Row, units: Row) -> Row:
    headings = list(header.cells)
    for i, unit in enumerate(units.cells[: len(headings)]):
        if not is_missing(unit) and not name_and_unit(str(headings[i]))[1]:
            headings[i] = f"{headings[i]} ({str(unit).strip('()[]')})"
    return Row(header.number, headings)
