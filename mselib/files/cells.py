"""From the bytes of a CSV, TSV or xlsx file to rows of cells."""

import codecs
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mselib.checks import InputError

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 25_000_000  # of a workbook: about half a million cells, which take seconds to read
MAX_STYLE_BYTES = 3_000_000  # a byte of styles takes far longer than a byte of cells
MAX_ROWS = 200_000
MAX_COLUMNS = 2_000
MAX_CELLS = 5_000_000
LARGEST = 1e300  # a larger number, or infinity, is kept as text, so that a message can quote it

Cell = str | float  # a float where a workbook or DataFrame holds a number; a blank is ""

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a compressed file",
}
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_NO_VALUE = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f\b[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_ASPIC = re.compile(r"""\s*["']?(ASPIC-V\d|(FIT|BOT|IRF)["']?[ \t]*(##.*)?\r?\n)""")
_SAVE_AS = "Save the table as CSV or xlsx."


class Row(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet shows it
    cells: list[Cell]  # without trailing blanks
    width: int  # with them

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def margin(self) -> int:
        """The number of blank cells at its start."""
        return next(i for i, cell in enumerate(self.cells) if cell != "")


class Sheet(NamedTuple):
    rows: list[Row]  # without blank rows
    separator: str = ""


def read_sheets(content: bytes, name: str) -> dict[str, Sheet]:
    """A file's tables by the titles of their sheets. Its kind is told from its content, not its name."""
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB")
    for start, kind in _FOREIGN.items():
        if content.startswith(start):
            raise InputError(f"{name} is {kind}. {_SAVE_AS}")
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, name)
    text = decode(content)
    if binary := re.search(r"[\x00-\x08]", text):
        row = text.count("\n", 0, binary.start()) + 1
        raise InputError(f"{name} is not a table of text: row {row} holds a control character. {_SAVE_AS}")
    if _ASPIC.match(text):
        raise InputError(
            f"{name} is an input file of ASPIC, not a table. Copy the rows of its series into a CSV file "
            "under the headings year, cpue (or effort) and catch, and give its settings as options."
        )
    text = text.translate(_INVISIBLE).replace("\r\n", "\n").replace("\r", "\n")
    if stated := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):  # Excel's way to state the separator
        separator = stated[1]
        text = "\n" + text[stated.end() :]  # so that the rows keep their numbers
    else:
        separator = _separator(text)
    # Counting is instant, where splitting a flood of lines or separators would take many seconds.
    lines = text.count("\n")
    check_size(name, lines // 3, 0, lines if separator == " " else lines + text.count(separator))
    return {"": Sheet(_tidy_rows(_split(text, separator, name), name), separator)}


def decode(content: bytes) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or a legacy code page.

    Nothing in a file says which code page it uses. All agree on digits and on English letters, so the
    choice of Windows-1252 can change an accent in a label but never a number.
    """
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):  # first: it begins like that of UTF-16
        return content.decode("utf-32", errors="replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return content.decode(encoding, errors="replace")
    content = content.removeprefix(codecs.BOM_UTF8)
    # Lines pasted from a legacy file may stand among UTF-8, so only the bytes that are not UTF-8 change.
    return content.decode(errors="surrogateescape").translate(_LEGACY)


def _tidy_rows(numbered: Iterable[tuple[int, Sequence[object]]], name: str) -> list[Row]:
    """Trim the cells, leave out blank rows, and refuse a table beyond the limits."""
    rows, count = [], 0
    for number, values in numbered:
        cells = [as_cell(value) for value in values]
        count += len(cells) + 1
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(number, cells, len(values)))
        if len(rows) > MAX_ROWS or len(cells) > MAX_COLUMNS or count > MAX_CELLS:
            check_size(name, len(rows) - 1, len(cells), count)
    return rows


def check_size(name: str, rows: int, columns: int, cells: int) -> None:
    """Refuse a table beyond the limits."""
    limits = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells")
    for size, limit, what in limits:
        if size > limit:
            raise InputError(f"{name} has more than the limit of {limit:,} {what}")


def as_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < LARGEST:
        return float(value)
    return "" if value is None else str(value).strip()


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def _split(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        text = re.sub(r"[ \t]+", " ", text)
    else:  # spaces after a closing quote are harmless; any other stray quote would swallow the rows after it
        text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.M)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        fault = "a quotation mark is not closed, or a cell is too long"
        raise InputError(f"{name}, row {number}: {fault}") from error


def _separator(text: str) -> str:
    """The first separator that most lines hold. The comma comes last: it may also be a decimal mark."""
    lines = [line for line in itertools.islice(io.StringIO(text), 500) if line.strip() and line[0] != "#"]
    unquoted = re.sub(r'"[^"]*"', "x", "".join(lines)).splitlines()
    for separator in "\t;|,":
        holding = sum(separator in line for line in unquoted)
        padding = separator == "\t" and all(re.search(r"[,;]\t", line) for line in unquoted if "\t" in line)
        if holding > len(unquoted) / 2 and not padding:
            return separator
    last = unquoted[-1] if unquoted else ""
    return next((separator for separator in "\t;|, " if separator in last.strip()), "\t")


def _workbook(content: bytes, name: str) -> dict[str, Sheet]:
    import openpyxl

    try:
        # A formula that was never worked out has no value, and must not pass for a gap.
        worked_out = not any(map(_NO_VALUE.search, list(_parts(content, name))))
        with warnings.catch_warnings(action="ignore"):  # about styles and other parts that hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=worked_out)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                if sheet.sheet_state == "visible":
                    rows = sheet.iter_rows(values_only=True)
                    sheets[sheet.title] = _tidy_rows(enumerate(rows, 1), name)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged or foreign file
        raise InputError(f"{name} is damaged, or is not an xlsx workbook. {_SAVE_AS}") from error
    filled = {title: rows for title, rows in sheets.items() if rows}
    tables = {title: rows for title, rows in filled.items() if sum(len(row.cells) > 1 for row in rows) > 1}
    return {title: Sheet(rows) for title, rows in (tables or filled or {"": []}).items()}


def _parts(content: bytes, name: str) -> Iterator[bytes]:
    """The files inside a workbook, once they are known to be within the limits."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = archive.infolist()
    # zipfile never gives more than a member's stated size, so the sum is a true bound.
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. Save it as CSV."
        )
    for part in parts:
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile  # no workbook uses the other methods, which unpack without a bound
        if part.filename.endswith("styles.xml") and part.file_size > MAX_STYLE_BYTES:
            raise InputError(f"{name} has over {MAX_STYLE_BYTES // 10**6} MB of styles. Save it as CSV.")
        with archive.open(part) as file:
            data = file.read(part.file_size)
        if b"<!ENTITY" in data:
            raise zipfile.BadZipFile  # entities can multiply the text, and no workbook has them
        yield data
