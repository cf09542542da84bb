"""Finding a table among titles, notes and totals, and making one heading for each of its columns."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mselib.checks import InputError, listed
from mselib.files.cells import Cell, Row, Sheet, as_text, check_size
from mselib.files.columns import Table
from mselib.files.headings import is_unit, is_year, meaning, says, snake_case, split_unit
from mselib.files.lexicon import TOTAL
from mselib.files.numerals import is_missing, is_number, is_word, readings

YEARS = range(1800, 2200)  # whole numbers that may be years, where no heading says so
_SAMPLE = 200  # rows enough to tell the header from the titles
_REMARK = re.compile(r"\*|(sources?|notes?|notas?|fuentes?)\s*:", re.IGNORECASE)
_TOTAL_ALONE = re.compile(r"(grand )?total(e?s| general)?:?", re.IGNORECASE)
_SUMMARY = re.compile(r"(mean|average|median|moyenne|media|promedio|min|max)\b", re.IGNORECASE)


def find_table(sheet: Sheet, name: str) -> Table:
    """The table in a sheet, without its surroundings."""
    if not sheet.rows:
        raise InputError(f"{name} is empty")
    turned = _turned(sheet.rows, name)
    header, body, notes = _header_and_body(turned or sheet.rows, name)
    headings = joined([row.cells for row in header])
    if body and all(len(row.cells) == len(headings) + 1 for row in body) and _numbers_the_rows(body):
        headings.insert(0, "")  # R writes no heading over its row names
    elif sheet.separator and not turned:
        _check_overflow(body, len(headings), max(row.width for row in header), name)
    width = max([len(headings), *(len(row.cells) for row in body)])
    check_size(name, len(body), width, len(body) * width)
    above = [row for row in sheet.rows if row.number < header[0].number and not turned]
    title = " ".join(as_text(cell) for row in above[-5:] for cell in row.cells if cell != "")
    table = Table(name, np.array([row.number for row in body]), title, notes, sheet.separator, bool(turned))
    for i, heading in enumerate(headings + [""] * (width - len(headings))):
        if not snake_case(heading):
            heading = _letter_heading(body, i, table.notes)
        table.add(heading, np.array([row.at(i) for row in body], object))
    return table


def _header_and_body(rows: list[Row], name: str) -> tuple[list[Row], list[Row], list[str]]:
    """The header is the last full row of words above the numbers, with any rows that complete it.

    Also returns a note on any numbers that are in neither.
    """
    sample = [row for row in rows if not _is_comment(row)][-_SAMPLE:] or rows
    width = Counter(len(row.cells) for row in reversed(sample)).most_common(1)[0][0]
    counts = Counter(i for row in sample for i, cell in enumerate(row.cells) if is_number(cell))
    numeric = {i for i, count in counts.items() if 2 * count >= max(counts.values())}
    top = _header_row(rows, numeric, width, name)
    header = [rows[top]]
    body = [row for row in rows[top + 1 :] if not _is_comment(row)]
    while body and numeric and len(header) < 4 and _continues_header(body[0], numeric):
        header.append(body.pop(0))
    while top and len(header) < 4 and _heads_groups(rows[top - 1], header, numeric):
        top -= 1
        header.insert(0, rows[top])
    kept = _without_totals(body, header, min(numeric)) if numeric else body
    in_table = {row.number for row in kept}
    lost = [row.number for row in body if row.number not in in_table and any(map(is_number, row.cells))]
    return header, kept, [f"Left out as a total or a note: row {listed(lost)}."] if lost else []


def _is_comment(row: Row) -> bool:
    """A label such as #1 is no comment."""
    start = r"#|```" if len(row.cells) == 1 else r"#+(\s|$)"
    return re.match(start, str(row.cells[0])) is not None


def _value(cell: Cell) -> float:
    """A cell's number, near enough to find the table by, or NaN."""
    return min(readings(cell).values(), default=math.nan)


def _turned(rows: list[Row], name: str) -> list[Row]:
    """The columns as rows, if a row above any other numbers ends in five or more years in sequence."""
    top = next((i for i, row in enumerate(rows[:_SAMPLE]) if sum(map(is_number, row.cells)) > 1), 0)
    cells = rows[top].cells
    years = [i for i, cell in enumerate(cells) if _value(cell) in YEARS]
    steps = {_value(cells[j]) - _value(cells[i]) for i, j in itertools.pairwise(years)}
    if len(years) < 5 or steps not in ({1}, {-1}) or not years[0] or any(map(is_year, map(str, cells[1:]))):
        return []
    body = [row for row in rows[top + 1 :] if len(row.cells) > years[0]]
    check_size(name, len(cells), len(body), len(cells) * len(body))
    first_cells = {0: "Year", **dict.fromkeys(range(1, years[0]), ""), **{i: cells[i] for i in years}}
    columns = {i: [cell, *(row.at(i) for row in body)] for i, cell in first_cells.items()}
    return [Row(i + 1, column, len(column)) for i, column in columns.items() if set(column) != {""}]


def _header_row(rows: list[Row], numeric: set[int], width: int, name: str) -> int:
    def holds_data(row: Row) -> bool:
        cells = [cell for i, cell in enumerate(row.cells) if i in numeric]
        numbers, words = sum(map(is_number, cells)), sum(map(is_word, cells))
        full = 2 * len(row.cells) > width or (numbers > 1 and not words)
        return numbers > words and full and not _is_comment(row)

    def likeness(position: int) -> tuple[int, ...]:
        """How much a row looks like a header, the weightiest sign first."""
        row = rows[position]
        cells = [str(cell) for cell in row.cells if is_word(cell)]
        dated = len(cells) > 1 and any(map(is_year, cells)) and not _is_comment(row)
        signs = 2 * len(cells) > width, len(row.cells) >= width, not any(map(is_number, row.cells))
        return dated, *signs, not any(map(is_unit, cells)), not _is_comment(row), position

    first = next((i for i, row in enumerate(rows[:_SAMPLE]) if holds_data(row)), None)
    if first is None:
        return next((i for i, row in enumerate(rows) if len(row.cells) >= width and not _is_comment(row)), 0)
    if first == 0 and not any(is_word(cell) for i, cell in enumerate(rows[0].cells) if i in numeric):
        raise InputError(f"{name}, row {rows[0].number}: expected the names of the columns above the numbers")
    return max(range(first), key=likeness, default=0)


def _continues_header(row: Row, numeric: set[int]) -> bool:
    """Dashes, units, or words and fleets' numbers that leave the first column of numbers blank."""
    cells = [str(cell) for i, cell in enumerate(row.cells) if i in numeric]
    blank = not cells or is_missing(cells[0]) or is_year(cells[0])
    numbers = [_value(cell) for cell in row.cells if is_number(cell)]
    if numbers:
        return blank and len(numbers) > 1 and set(numbers) == set(range(1, len(set(numbers)) + 1))
    return blank or any(map(is_unit, cells))


def _heads_groups(row: Row, header: list[Row], numeric: set[int]) -> bool:
    """Whether a row supplies what the headings under it lack. A title stands alone over the first column."""
    above = {i: str(cell) for i, cell in enumerate(row.cells) if cell != ""}
    below = dict(enumerate(joined([row.cells for row in header])))
    named = [heading for heading in below.values() if heading]
    first = min((i for i, heading in below.items() if heading), default=0)
    if _is_comment(row) or any(map(is_number, row.cells)) or max(above) <= first:
        return False
    if any(i in numeric and not below.get(i) for i in above):
        return True
    if first in above and not is_year(above[first]):
        return False  # a title with commas, or a line such as "Unit: tonnes"
    explains = (
        meaning(text).quantity in ("catch", "index", "effort") and not meaning(below.get(i, "")).quantity
        for i, text in above.items()
    )
    return len(set(named)) < len(named) or any(explains)


def joined(header: Sequence[Sequence[Cell]]) -> list[str]:
    """One heading a column, from the lowest row up. A merged cell is written only over its first column."""
    width = max(map(len, header))
    texts = [[*map(as_text, cells), *[""] * (width - len(cells))] for cells in header]
    headings = texts.pop()
    for upper in reversed(texts):
        lower = ["" if is_missing(text) else text for text in headings]
        for i in range(1, width):
            if not upper[i] and lower[i] and lower[i - 1] and _covers(upper[i - 1], lower[i]):
                upper[i] = upper[i - 1]
        units = any(map(is_unit, lower))
        headings = [
            _under(above, below, units and upper.count(above) == 1)
            for above, below in zip(upper, lower, strict=True)
        ]
    return headings


def _covers(above: str, below: str) -> bool:
    """A group of catches or indices ends at a heading that names another quantity."""
    group, own = meaning(above), meaning(below)
    if is_year(above) or is_year(below):
        return False
    return not group.quantity or own.quantity in ("", group.quantity) or below.lower() in ("mean", "average")


def _under(above: str, below: str, among_units: bool) -> str:
    if not above or not below or above == below or is_year(above) or is_year(below):
        return below if is_year(below) else above or below
    group, unit = split_unit(above)
    if is_unit(below) or (among_units and not meaning(below).quantity):
        own, own_unit = "", below.strip("()[]")
    else:
        own, own_unit = split_unit(below)
    if unit and own_unit and not is_unit(unit):
        group = f"{group} {unit}"
    unit = own_unit or unit
    heading = f"{group} {own}".strip()
    return f"{heading} ({unit})" if unit else heading


def _without_totals(body: list[Row], header: list[Row], start: int) -> list[Row]:
    """Leave out totals and repeats of the header anywhere, and remarks at the foot.

    `start` is the first column of numbers.
    """
    margin = min(row.margin for row in header)
    first_cells = Counter(row.at(margin) for row in body)
    last = next((row.number for row in reversed(body) if is_number(row.at(start))), math.inf)

    def is_aside(row: Row, at_foot: bool) -> bool:
        if is_number(row.at(start)) and (not at_foot or start == margin):
            return False
        first = row.cells[row.margin]
        label, has_numbers = str(first), any(map(is_number, row.cells))
        if not is_word(first) or re.fullmatch(r"\d{4} ?[-–] ?\d+", label):
            return at_foot and row is body[-1] and _sums_a_column(row, body[:-1], start)
        if any(row.cells == heading.cells for heading in header) or (at_foot and _REMARK.match(label)):
            return True
        if row.margin < margin:
            return at_foot and (start == margin or not has_numbers)
        if row.margin < start:  # among labels, where "Total" may be the name of many rows
            dated = _value(row.at(start)) in YEARS
            return at_foot and not dated and first_cells[first] < 2 and bool(_TOTAL_ALONE.fullmatch(label))
        remark = not label[0].isdigit() and (row.number > last + 1 or not has_numbers)
        return says(TOTAL, label) or (at_foot and (remark or bool(_SUMMARY.match(label))))

    end = len(body)
    while end > 1 and is_aside(body[end - 1], at_foot=True):
        end -= 1
    return [row for row in body[:end] if not is_aside(row, at_foot=False)]


def _sums_a_column(row: Row, above: list[Row], start: int) -> bool:
    for i in range(start + 1, len(row.cells)):
        values = [_value(own.at(i)) for own in above if is_number(own.at(i))]
        if len(values) > 2 and math.isclose(sum(values), _value(row.cells[i]), rel_tol=0.005):
            return True
    return False


def _check_overflow(body: list[Row], count: int, width: int, name: str) -> None:
    """A cell beyond the headings is a note, unless a stray separator may have pushed it there."""
    long = [row for row in body if row.width > width and row.at(count) != ""]
    if not long:
        return
    last = [row.cells[count - 1] for row in body if len(row.cells) == count]
    sizes = [abs(_value(cell)) for cell in last if is_number(cell)]
    low = min(sizes, default=0) / 3
    high = max(sizes, default=math.inf) * 3
    for row in long:
        before, extra = row.cells[count - 1 : count + 1]
        split = str(before).isdigit() and str(extra).isdigit()
        alike = low <= abs(_value(extra)) <= high if is_number(extra) else bool(last) and not sizes
        if split or alike or is_missing(extra):
            raise InputError(
                f"{name}, row {row.number}: {len(row.cells)} cells, but only {count} columns have names. "
                "Put quotation marks round a number or label that holds the separator."
            )


def _numbers_the_rows(body: list[Row]) -> bool:
    """Whether the first column holds row numbers, as R and pandas write them."""
    values = [_value(row.at(0)) for row in body]
    return all(value % 1 == 0 for value in values) and min(values) not in YEARS


def _letter_heading(body: list[Row], column: int, notes: list[str]) -> str:
    """A column with no heading is called by its letter if it is full of numbers. A few only get a note."""
    rows = [row.number for row in body if is_number(row.at(column))]
    if not rows or (column == 0 and _numbers_the_rows(body)):
        return ""
    from openpyxl.utils import get_column_letter

    letter = get_column_letter(column + 1)
    if len(rows) > max(3, len(body) / 4) or len(rows) == len(body):
        return f"Column {letter}"
    notes.append(f"Left out, with no heading: column {letter}, row {listed(rows)}.")
    return ""
