"""What the function of a live figure can return, and its HTML. A visitor's text always stays text."""

import asyncio
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import pandas as pd

from mselib.apps.markup import BLOCKS, caption_html
from mselib.files.output import csv_text, readable
from mselib.loop.results import Results
from mselib.plots.scales import scorecard

Rows = list[list[Any]]


@dataclass(frozen=True)
class Note:
    text: str
    error: bool = False  # it stands in place of a figure that could not be made

    def _repr_html_(self) -> str:
        return str(BLOCKS.note(self.text, self.error))


@dataclass(frozen=True)
class Download:
    label: str
    filename: str
    make: Callable[[], str | bytes | pd.DataFrame]

    def contents(self) -> bytes:
        made = self.make()
        if isinstance(made, pd.DataFrame):
            made = csv_text(_flat(made))
        return made.encode() if isinstance(made, str) else made

    async def file(self) -> io.BytesIO:
        return io.BytesIO(await asyncio.to_thread(self.contents))


@dataclass(frozen=True, repr=False)
class Solution:
    lines: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(self.lines)

    def _repr_html_(self) -> str:
        return str(BLOCKS.solution(self.lines))


def note(text: str) -> Note:
    """A warning for a live figure to return.

    Parameters
    ----------
    text
        Plain text, which may hold a visitor's own words. If it is empty, nothing is shown.

    Returns
    -------
    A block for `live`.

    Examples
    --------
    >>> mse.apps.note("These data are simulated.")
    """
    return Note(str(text))


def tiles(results: Results, statistics: Sequence[str] = ()) -> dict[str, Any]:
    """The first procedure's headline numbers, for a live figure to return.

    Parameters
    ----------
    results
        From `mse.evaluate`, for one stock.
    statistics
        The statistics whose means are shown. By default, the headline ones.

    Returns
    -------
    A dictionary of labels and values, in the units that the labels give, with the years scored.

    Examples
    --------
    >>> mse.apps.tiles(mse.evaluate(mse.skipjack.condition(20), {"Mine": mse.IRate()}), ["yield"])
    """
    years = "-".join(end[:4] for end in results.settings["window"])
    means = scorecard(results, statistics or results.headlines, percent=True).iloc[0]
    return {**means.to_dict(), "Years scored": years}


def download(label: str, filename: str, make: Callable[[], str | bytes | pd.DataFrame]) -> Download:
    """A button for a live figure to return, which makes a file when it is pressed.

    Parameters
    ----------
    label, filename
        The words on the button, and the name of the file.
    make
        A function that returns the file's text or bytes, or a DataFrame to be written as CSV.

    Returns
    -------
    A block for `live`.

    Examples
    --------
    >>> mse.apps.download("Download my notes", "notes.txt", lambda: "Keep the stock above 40%.")
    """
    return Download(label, filename, make)


def solution(*lines: str) -> Solution:
    """The answer to an exercise, which stays folded until it is clicked, even after Run All.

    Parameters
    ----------
    lines
        Sentences of plain text.

    Returns
    -------
    Something to end a cell with.

    Examples
    --------
    >>> mse.apps.solution(f"The limit is {1.3 * 500:.0f} kt.")
    The limit is 650 kt.
    """
    return Solution(tuple(map(str, lines)))


def as_rows(returned: Any) -> Rows:
    """A tuple or list is rows. Within a row, a list or a HoloViews layout stands side by side."""
    rows = returned if isinstance(returned, tuple | list) else [returned]
    return [row for row in map(_side_by_side, rows) if row]


def _side_by_side(row: Any) -> list[Any]:
    if isinstance(row, tuple | list | hv.Layout):
        return [block for part in row for block in _side_by_side(part)]
    if isinstance(row, Results) and not row.stocks:
        return [scorecard(row, percent=True)]
    is_empty = row is None or (isinstance(row, str | Note) and row in ("", Note("")))
    return [] if is_empty else [row]


def is_text(block: Any) -> bool:
    return isinstance(block, str | int | float | Mapping | pd.DataFrame | pd.Series | Note)


def block_html(block: Any, name: str) -> str:
    """The HTML of a block that `is_text`. A table downloads as `name`.csv."""
    if isinstance(block, Note):
        return block._repr_html_()
    if isinstance(block, Mapping):
        return str(BLOCKS.tiles(block))
    if isinstance(block, pd.DataFrame | pd.Series):
        table = _flat(pd.DataFrame(block))
        words = [_holds_words(column) for _, column in table.items()]
        return str(BLOCKS.table(table, words, name, csv_text(table)))
    return caption_html(readable(block))


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """With its index as columns, unless that only counts the rows."""
    if any(table.index.names):
        return table.reset_index()
    if pd.api.types.is_integer_dtype(table.index):
        return table
    return table.reset_index(names=[" " * level for level in range(1, table.index.nlevels + 1)])


def _holds_words(column: pd.Series) -> bool:
    return any(isinstance(value, str) and value[:1].isalpha() for value in column)
