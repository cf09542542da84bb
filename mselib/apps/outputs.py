"""What a notebook's cell shows, as HTML that can be stored once for every visitor."""

import base64
import html
import io
import json
from typing import Any

import holoviews as hv
import pandas as pd
from bokeh.embed import json_item
from bokeh.models import UIElement

from mselib.apps.blocks import Note, Solution
from mselib.apps.display import described, is_picture
from mselib.apps.markup import prose_html
from mselib.apps.namespace import Printed
from mselib.apps.pictures import Picture


def output_html(shown: Any) -> str:
    if isinstance(shown, hv.core.Dimensioned | UIElement):
        parts = shown if isinstance(shown, hv.Layout) else [shown]
        return f'<div class="figures">{"".join(map(_figure_html, parts))}</div>'
    if type(shown).__module__.startswith("ipywidgets"):
        return Note("This widget works only in JupyterLab.")._repr_html_()
    if isinstance(shown, pd.DataFrame) and shown.index.name and shown.columns.nlevels == 1:
        shown = shown.rename_axis(index=None, columns=shown.index.name)  # or its name gets a row to itself
    if hasattr(shown, "savefig"):
        shown.savefig(file := io.BytesIO(), format="png", bbox_inches="tight")
        return _image_html("png", file.getvalue())
    if text := _represented(shown, "html"):
        return (
            text if isinstance(shown, Note | Solution) else f'<div class="output" tabindex="0">{text}</div>'
        )
    if text := _represented(shown, "markdown"):
        return prose_html(text)
    if text := _represented(shown, "svg"):
        return f'<div class="drawing">{text}</div>'
    for kind in ("png", "jpeg"):
        if image := _represented(shown, kind):
            return _image_html(kind, image)
    text = shown if isinstance(shown, Printed) else repr(shown)
    aligned = " aligned" if "   " in text else ""
    return f'<div class="output{aligned}"><samp>{html.escape(text)}</samp></div>'


def _represented(shown: Any, kind: str) -> Any:
    """What an object would give Jupyter, without any metadata."""
    method = None if isinstance(shown, type) else getattr(shown, f"_repr_{kind}_", None)
    given = method() if method else None
    return given[0] if isinstance(given, tuple) else given


def _image_html(kind: str, image: bytes | str) -> str:
    encoded = image if isinstance(image, str) else base64.b64encode(image).decode()
    return f'<img alt="A figure" src="data:image/{kind};base64,{encoded}">'


def _figure_html(figure: Any) -> str:
    """The page's script draws it when it is scrolled to."""
    if is_picture(figure):
        model = described(Picture(figure).show_on(None))
    else:
        model = figure if isinstance(figure, UIElement) else hv.render(figure)
    stored = json.dumps(json_item(model)).replace("<", "\\u003c")
    height = getattr(model, "height", None) or 300
    script = f'<script type="application/json">{stored}</script>'
    return f'<div class="figure" style="min-height: {height}px">{script}</div>'
