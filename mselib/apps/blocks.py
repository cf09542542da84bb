"""What a tab of a view is made of, and the cells that show it.

A tab returns rows. A row is one block or a list of them, side by side. A block is a figure, one of the
classes here, or a string of Markdown that we wrote. Users' text goes only in the classes, which escape it.
"""

import asyncio
import html
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import pandas as pd
import panel as pn

from mselib.apps.markup import to_html
from mselib.apps.pictures import Picture, picture
from mselib.apps.redraw import redraw
from mselib.files.output import csv_text, readable

_STYLE = """
:host { font: 14px/1.45 system-ui, sans-serif; color: #222B33; }
p { margin: .25em 0; }
h4 { margin: .3em 0; font-size: 14px; }
.reading { color: #4D5861; font-size: 13px; }
.message { background: #FFF4DC; border-left: 4px solid #E69F00; padding: .5em .8em; overflow-wrap: anywhere; }
.tiles { display: flex; flex-wrap: wrap; gap: 8px; }
.tiles div { flex: 1 1 110px; background: #F1F6F9; border-radius: 6px; padding: 6px 10px; font-size: 12px; }
.tiles b { display: block; font-size: 20px; color: #005A8C; }
.table { overflow: auto; max-height: 500px; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; width: 100%; }
th, td { padding: 2px 8px; border-bottom: 1px solid #EDF0F2; text-align: right; }
thead th { position: sticky; top: 0; background: #F1F6F9; vertical-align: bottom; }
th:first-child, td:first-child { text-align: left; }
td:first-child { min-width: 8em; }
"""
QUIET_BUTTON = ".bk-btn { background: white !important; border: 1px solid #AEB8C0 !important; }"
_MAIN_BUTTON = ".bk-btn { background: #0072B2 !important; } .bk-btn, a { color: white !important; }"


@dataclass(frozen=True)
class Reading:
    """A line on how to read what is above it."""

    text: str


@dataclass(frozen=True)
class Message:
    """A warning, or what is wrong with the input."""

    text: str


@dataclass(frozen=True)
class Tiles:
    """Headline numbers, each with its label."""

    values: Mapping[str, object]


@dataclass(frozen=True)
class Table:
    """A table's columns (not its index), with a button that downloads them as `name`.csv."""

    frame: pd.DataFrame
    name: str
    title: str = ""


@dataclass(frozen=True)
class Download:
    """A button that makes a text file when it is pressed."""

    label: str
    filename: str
    make: Callable[[], str]


def prepared(rows: list[list[Any]], last: list[list[Any]]) -> list[list[Any]]:
    """Rows with their figures as pictures. `last` are the prepared rows that these will replace."""
    last = last if kinds(rows) == kinds(last) else [[None] * len(row) for row in rows]
    return [
        [
            picture(block, before) if _kind(block) is Picture else block
            for block, before in zip(*pair, strict=True)
        ]
        for pair in zip(rows, last, strict=True)
    ]


def kinds(rows: list[list[Any]]) -> list[list[type]]:
    """Rows of the same kinds can be shown in the same cells."""
    return [list(map(_kind, row)) for row in rows]


def _kind(block: Any) -> type:
    return Picture if isinstance(block, hv.core.Dimensioned) else type(block)


def _html(block: Any) -> str:
    if isinstance(block, Reading):
        return f'<p class="reading"><b>How to read it.</b> {html.escape(block.text)}</p>'
    if isinstance(block, Message):
        return f'<p class="message">{html.escape(block.text)}</p>'
    if isinstance(block, Tiles):
        pairs = ((html.escape(readable(value)), html.escape(label)) for label, value in block.values.items())
        tiles = "".join(f"<div><b>{value}</b>{label}</div>" for value, label in pairs)
        return f'<div class="tiles">{tiles}</div>'
    if isinstance(block, Table):
        title = f"<h4>{html.escape(block.title)}</h4>" if block.title else ""
        return f'{title}<div class="table">{block.frame.map(readable).to_html(index=False, border=0)}</div>'
    return to_html(block)


class _Text(pn.pane.HTML):
    """Changes only its text. Panel's own update sends the styles again, which in a notebook are on a CDN."""

    priority = False  # Panel must not choose it for other people's text

    def _update(self, _ref: str, model: Any) -> None:
        model.text = html.escape(self.object)


def text_pane(block: Any = "") -> Any:
    style = {"sizing_mode": "stretch_width", "margin": (3, 6), "stylesheets": [_STYLE]}
    return _Text(_html(block), disable_math=True, **style)


class Cell:
    """Shows one prepared block, and later others of its kind, without being built again."""

    def __init__(self, block: Any, abreast: int) -> None:
        """`abreast` cells share a row, which wraps where it is narrow, as in a notebook."""
        self._block = block
        self._pane = self._button = None
        if isinstance(block, Picture):
            self._pane = pn.pane.Bokeh(block.plot.state, sizing_mode="stretch_width", margin=(3, 6))
        elif not isinstance(block, Download):
            self._pane = text_pane(block)
        if isinstance(block, Table | Download):
            style = _MAIN_BUTTON if isinstance(block, Download) else QUIET_BUTTON
            self._button = pn.widgets.FileDownload(
                callback=self._contents, margin=(3, 6), stylesheets=[style], **self._names()
            )
        parts = [part for part in (self._pane, self._button) if part is not None]
        share = {"min-width": "0", "flex": f"1 1 {760 // abreast}px"}
        self.panel = pn.Column(*parts, sizing_mode="stretch_width", styles=share)

    def show(self, block: Any) -> None:
        self._block = block
        if self._button is not None:
            self._button.param.update(**self._names())
        if self._pane is None:
            return
        if not isinstance(block, Picture):
            self._pane.object = _html(block)
        elif block.numbers is not None:
            block.refill(self._pane.object)
        elif not redraw(self._pane.object, block.plot.state):
            self._pane.object = block.plot.state

    def _download(self) -> Download:
        block = self._block
        if isinstance(block, Table):
            return Download("Download CSV", f"{block.name}.csv", lambda: csv_text(block.frame))
        return block

    def _names(self) -> dict[str, str]:
        return {"label": self._download().label, "filename": self._download().filename}

    async def _contents(self) -> io.BytesIO:
        return io.BytesIO((await asyncio.to_thread(self._download().make)).encode())
