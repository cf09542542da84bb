"""The parts of a live figure: rows of blocks, each changed in place wherever it can be, and a footer."""

from collections import Counter
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import holoviews as hv
import panel as pn
import param
from bokeh.models import Div

from mselib.apps.blocks import Download, Rows, block_html, is_text
from mselib.apps.pictures import Picture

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


class _RowKey(NamedTuple):
    """What a row is known by, so that a warning which comes and goes leaves the pictures where they are."""

    kinds: tuple[str, ...]  # of its blocks
    place: int  # among the rows of those kinds


class Display:
    """The right-hand side of the live figure called `name`."""

    def __init__(self, name: str) -> None:
        self.panel = pn.Column(sizing_mode="stretch_width", min_height=300, css_classes=["pictures"])
        self._name = name
        self._prepared: dict[_RowKey, list[Any]] = {}
        self._shown = self._prepared
        self._rows: dict[_RowKey, Any] = {}

    def prepare(self, rows: Rows) -> None:
        """Make rows ready to show, on any thread."""
        prepared = {}
        counts: Counter[tuple[str, ...]] = Counter()
        for row in rows:
            kinds = tuple(map(_kind, row))
            counts[kinds] += 1
            key = _RowKey(kinds, counts[kinds])
            replaced = self._prepared.get(key, [None] * len(row))
            prepared[key] = list(map(self._ready, row, replaced))
        self._prepared = prepared

    def show(self) -> None:
        """Show the rows that were last prepared, on the page's own thread."""
        if self._shown is self._prepared:
            return
        self._shown = self._prepared
        rows = {key: self._rows.get(key) or _empty_row(key.kinds) for key in self._shown}
        for key, row in rows.items():
            for cell, block in zip(row, self._shown[key], strict=True):
                _fill(cell, block)
        if list(rows) != list(self._rows):
            self.panel.param.update(objects=list(rows.values()), min_height=0)
        self._rows = rows

    def has_picture(self) -> bool:
        return any("picture" in key.kinds for key in self._prepared)

    def _ready(self, block: Any, replaced: Any) -> Any:
        if is_picture(block):
            return Picture(block, replaced)
        return block_html(block, self._name) if is_text(block) else block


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


def _empty_row(kinds: tuple[str, ...]) -> Any:
    """Blocks share a row, which wraps where it is narrow."""
    width = max(280, 720 // len(kinds))
    style = [
        ":host { flex-wrap: wrap; }",
        f":host > * {{ flex: 1 1 {width}px !important; min-width: 0 !important; }}",
    ]
    return pn.Row(*map(_empty_cell, kinds), sizing_mode="stretch_width", stylesheets=style)


def _empty_cell(kind: str) -> Any:
    if kind == "picture":
        return pn.pane.Bokeh(**_FILLING)
    if kind == "text":  # Bokeh's own element, since Panel's sends its styles again with each change of text
        return pn.pane.Bokeh(Div(disable_math=True, stylesheets=[_TEXT_STYLE]), **_FILLING)
    if kind == "download":  # in a column, which the row stretches in place of the button
        return pn.Column(pn.widgets.FileDownload(label="", margin=(3, 4), stylesheets=[_BUTTON_STYLE]))
    return pn.Column(**_FILLING)


def _fill(cell: Any, block: Any) -> None:
    if isinstance(block, Picture):
        model = described(block.show_on(cell.object))
        if model is not cell.object:
            cell.object = model
    elif isinstance(block, str):
        cell.object.text = block
    elif isinstance(block, Download):
        cell[0].param.update(label=block.label, filename=block.filename, callback=block.file)
    elif not (cell.objects and cell[0] is block):
        cell.objects = [block]


class Footer(pn.reactive.ReactiveHTML):
    """The foot of a live figure's controls: its buttons and its progress, and its link with the browser."""

    figure = param.String(doc="The live figure's name")
    address = param.Dict({}, doc="What to put in the page's address. None takes a key out")
    progress = param.String(doc="What long work is under way, if any")
    fraction = param.Number(0.0)
    has_picture = param.Boolean(False)
    in_sight = param.Boolean(False)
    resets = param.Integer(0)
    cancels = param.Integer(0)

    _template = """
        <div id="working" role="status" hidden><progress id="bar"></progress> <span id="doing"></span>
        <button id="cancel" type="button">Cancel</button></div>
        <button id="reset" type="button">Reset</button> <button id="save" type="button">Save picture</button>
    """
    _stylesheets: ClassVar = [
        """
        :host { font: 13px system-ui, sans-serif; }
        button { font: inherit; margin: 4px 2px 4px 0; padding: 5px 12px; background: white; color: #222B33;
          border: 1px solid #AEB8C0; border-radius: 4px; cursor: pointer; }
        #doing { margin-right: 8px; }
        progress { width: 100%; }
        """
    ]
    _scripts: ClassVar = {
        "render": Path(__file__).with_name("footer.js").read_text(encoding="utf-8"),
        "address": "state.writeAddress?.()",
        "progress": "state.showProgress?.()",
        "has_picture": "save.hidden = !data.has_picture",
        "fraction": "state.showProgress?.()",
    }
