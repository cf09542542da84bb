"""The right-hand side of a live figure: rows of blocks, each changed in place wherever it can be."""

import asyncio
import io
from collections import Counter
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.models import Div

from mselib.apps.blocks import Download, Rows, block_html, is_text
from mselib.apps.pictures import Picture, picture

_TEXT_STYLE = """
:host { font: 14px/1.45 system-ui, sans-serif; color: #222B33; }
:host > div { display: block !important; width: 100%; }
p { margin: .25em 0; overflow-wrap: anywhere; }
h4 { margin: .3em 0; font-size: 14px; }
.message { background: #FFF4DC; border-left: 4px solid #E69F00; padding: .5em .8em; white-space: pre-line; }
.tiles { display: flex; flex-wrap: wrap; gap: 6px; }
.tiles div { flex: 1 1 88px; background: #F1F6F9; border-radius: 6px; padding: 5px 9px; font-size: 12px; }
.tiles b { display: block; font-size: clamp(15px, 4vw, 20px); color: #005A8C; }
.table { overflow: auto; max-height: 500px; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; width: 100%; }
th, td { padding: 2px 8px; border-bottom: 1px solid #EDF0F2; text-align: right; }
thead th { position: sticky; top: 0; background: #F1F6F9; vertical-align: bottom; }
th:first-child, td:first-child, .words { text-align: left; }
.csv { color: #0072B2; font-size: 12px; }
@media (max-width: 900px) { th, td { padding: 2px 4px; } }
"""
_BUTTON_STYLE = ".bk-btn { background: #0072B2 !important; } .bk-btn, a { color: white !important; }"
_FILLING = {"sizing_mode": "stretch_width", "margin": (3, 4)}

# A row is known by the kinds of its blocks and by its place among such rows, so that a warning which comes
# and goes leaves the pictures where they are.
Key = tuple[tuple[str, ...], int]
Prepared = dict[Key, list[Any]]


def prepare(rows: Rows, last: Prepared, name: str) -> Prepared:
    """Rows made ready to show, on any thread. `last` are those that they will replace."""
    prepared: Prepared = {}
    counts: Counter[tuple[str, ...]] = Counter()
    for row in rows:
        kinds = tuple(map(_kind, row))
        counts[kinds] += 1
        key = (kinds, counts[kinds])
        before = last.get(key, [None] * len(row))
        prepared[key] = [_prepared(block, old, name) for block, old in zip(row, before, strict=True)]
    return prepared


def is_picture(block: Any) -> bool:
    return isinstance(block, hv.Element | hv.Overlay | hv.NdOverlay)


def described(model: Any) -> Any:
    """A Bokeh figure, given words for a screen reader."""
    axes = [axis.axis_label for axis in (*model.left, *model.below) if getattr(axis, "axis_label", None)]
    words = f"Figure: {getattr(model.title, 'text', '')}. {' against '.join(map(str, axes))}"
    model.html_attributes = {"role": "img", "aria-label": words}
    return model


def _kind(block: Any) -> str:
    if is_picture(block):
        return "picture"
    if is_text(block):
        return "text"
    return "download" if isinstance(block, Download) else "other"


def _prepared(block: Any, last: Any, name: str) -> Any:
    if is_picture(block):
        return picture(block, last)
    return block_html(block, name) if is_text(block) else block


class Display:
    """Shows prepared rows."""

    def __init__(self) -> None:
        self.panel = pn.Column(sizing_mode="stretch_width", min_height=300, css_classes=["pictures"])
        self._rows: dict[Key, tuple[Any, list[_Cell]]] = {}

    def show(self, prepared: Prepared) -> None:
        rows = {}
        for key, blocks in prepared.items():
            if key in self._rows:
                rows[key] = self._rows[key]
                for cell, block in zip(rows[key][1], blocks, strict=True):
                    cell.show(block)
            else:
                rows[key] = _row(blocks)
        changed = list(rows) != list(self._rows)
        self._rows = rows
        if changed:
            self.panel.param.update(objects=[row for row, _ in rows.values()], min_height=0)


def _row(blocks: list[Any]) -> tuple[Any, list["_Cell"]]:
    """Blocks share a row, which wraps where it is narrow."""
    cells = [_Cell(block) for block in blocks]
    sharing = (
        f":host > * {{ flex: 1 1 {max(280, 720 // len(cells))}px !important; min-width: 0 !important; }}"
    )
    style = [":host { flex-wrap: wrap; }", sharing]
    return pn.Row(*(cell.panel for cell in cells), sizing_mode="stretch_width", stylesheets=style), cells


class _Cell:
    """Shows one prepared block, and later others of its kind, without being built again."""

    def __init__(self, block: Any) -> None:
        self._block = block
        if isinstance(block, Picture):
            self.panel = pn.pane.Bokeh(described(block.show_on(None)), **_FILLING)
        elif isinstance(block, str):
            # Bokeh's own element, since Panel's sends its styles again with each change of text.
            self.panel = pn.pane.Bokeh(
                Div(text=block, disable_math=True, stylesheets=[_TEXT_STYLE]), **_FILLING
            )
        elif isinstance(block, Download):
            names = {"label": block.label, "filename": block.filename}
            self._button = pn.widgets.FileDownload(
                callback=self._contents, margin=(3, 4), stylesheets=[_BUTTON_STYLE], **names
            )
            self.panel = pn.Column(self._button)  # which the row stretches, in place of the button
        else:
            self.panel = pn.Column(block, **_FILLING)

    def show(self, block: Any) -> None:
        self._block = block
        if isinstance(block, Picture):
            model = described(block.show_on(self.panel.object))
            if model is not self.panel.object:
                self.panel.object = model
        elif isinstance(block, str):
            self.panel.object.text = block
        elif isinstance(block, Download):
            self._button.param.update(label=block.label, filename=block.filename)
        elif self.panel[0] is not block:
            self.panel.objects = [block]

    async def _contents(self) -> io.BytesIO:
        return io.BytesIO(await asyncio.to_thread(self._block.contents))
