"""A sketch drawn with Bokeh. A first drawing is an empty figure that is then filled, like any later one."""

from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.properties import field
from bokeh.plotting import figure as blank_figure

from mselib.plots.furniture import change, polish
from mselib.plots.look import FONT_SIZES, wrapped
from mselib.plots.sketch import Sketch


def build_of(sketch: Sketch) -> str:
    """All that cannot be refilled: figures of one build can take each other's place in a Bokeh figure."""
    layers = [(layer.kind, bool(layer.tooltips)) for layer in sketch.layers]
    return repr([layers, [(axis.log, axis.ticks is None) for axis in sketch.axes]])


def draw(sketch: Sketch) -> Any:
    """A new Bokeh figure, tagged with its build."""
    across, up = sketch.axes
    figure = blank_figure(
        x_range=models.Range1d(),
        y_range=models.Range1d(),
        x_axis_type="log" if across.log else "linear",
        y_axis_type="log" if up.log else "linear",
        tools=[],
        toolbar_location=None,
        sizing_mode="stretch_width",
        min_border=10,
        tags=[build_of(sketch)],
    )
    figure.title.text_font_size = FONT_SIZES["title"]
    for axis, drawn in zip(sketch.axes, figure.axis, strict=True):
        drawn.axis_label_text_font_size = FONT_SIZES["labels"]
        drawn.major_label_text_font_size = FONT_SIZES["ticks"]
        if axis.ticks is not None:
            drawn.ticker = models.FixedTicker()
    for layer in sketch.layers:
        renderer = figure.add_glyph(models.ColumnDataSource(), getattr(models, layer.kind)())
        if layer.tooltips:
            figure.add_tools(models.HoverTool(renderers=[renderer]))
    polish(figure)
    fill(figure, sketch)
    return figure


def fill(figure: Any, sketch: Sketch) -> None:
    """Make a Bokeh figure of the same build show this sketch. Only what differs is sent to the browser."""
    for layer, renderer in zip(sketch.layers, figure.renderers, strict=False):
        columns = layer.places | {name: one for name, one in layer.style.items() if isinstance(one, list)}
        _set_data(renderer.data_source, layer.columns | columns)
        change(renderer.glyph, **layer.style | {name: field(name) for name in columns})
    for tool, layer in zip(figure.tools, (layer for layer in sketch.layers if layer.tooltips), strict=True):
        tool.tooltips = layer.tooltips
    for axis, drawn, reach in zip(sketch.axes, figure.axis, (figure.x_range, figure.y_range), strict=True):
        change(reach, start=axis.start, end=axis.end)
        change(drawn, axis_label=axis.label, visible=axis.visible)
        if axis.ticks is not None:
            drawn.ticker.ticks = list(axis.ticks)
            drawn.major_label_overrides = axis.ticks
    change(figure, height=sketch.height)
    change(figure.title, text=wrapped(sketch.title))
    sketch.furniture.arrange(figure, sketch.grid)


def _set_data(source: Any, columns: dict[str, Any]) -> None:
    """Each array is a message to the browser, so columns that stay the same are left alone."""
    held = source.data
    if held.keys() != columns.keys() or any(len(held[name]) != len(columns[name]) for name in held):
        source.data = columns
        return
    changed = {name: values for name, values in columns.items() if not _same(values, held[name])}
    if changed:
        held.update(changed)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    return all(map(_same, one, other)) if isinstance(one, list) else one == other
