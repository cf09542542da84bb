"""What stands around a figure's data: its key, its guide lines and the finish of its axes.

Each is a plain description. `Furniture.arrange` makes a Bokeh figure agree with it, whatever that figure
showed before, so nothing piles up when a figure is updated.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from bokeh import models

from mselib.plots.look import GREY, GRID, INK, wrapped

_DASHED = {"line_color": GREY, "line_dash": [6, 6]}
_WRAPPING_KEY = """
:host { width: fit-content; }
.bk-grid { display: flex; flex-wrap: wrap; width: auto; gap: 0 12px !important; }
"""


class Key(dict[str, str]):
    """Names with their colours, for the foot of a figure."""


class Guides(NamedTuple):
    """Dashed lines: level ones by their heights, each with a name that may be blank, and upright ones."""

    across: dict[float, str]
    upright: list[float]


class Furniture:
    """A figure's key and guides. It is the HoloViews hook that marks a figure as one of ours.

    It takes all the guides among `parts`, and the last key. Of two guides at one height, the later stays.
    `percent` names the axes, of "xy", that hold fractions and read as percentages.
    """

    def __init__(self, parts: Sequence[Any] = (), percent: str = "") -> None:
        self.key = Key()
        self.across: dict[float, str] = {}
        self.upright: list[float] = []
        self.percent = percent
        for part in parts:
            if isinstance(part, Key):
                self.key = part
            elif isinstance(part, Guides):
                self.across |= part.across
                self.upright += part.upright

    def __call__(self, plot: Any, _element: Any) -> None:
        polish(plot.state)
        self.arrange(plot.state, plot.show_grid)
        plot.ranges.clear()  # or, with axes of its own, a DynamicMap would keep its first frame's

    def arrange(self, figure: Any, grid: bool) -> None:
        """Give a Bokeh figure this key, these guides and these percentages, and wrap a long title."""
        figure.title.text = wrapped(figure.title.text)
        figure.grid.grid_line_color = GRID if grid else None
        for name, axes in (("x", figure.xaxis), ("y", figure.yaxis)):
            for axis in axes:
                if name in self.percent and axis.formatter.name != "percent":
                    axis.formatter = models.NumeralTickFormatter(format="0.[000]%", name="percent")
                elif name not in self.percent and axis.formatter.name == "percent":
                    axis.formatter = models.BasicTickFormatter(use_scientific=False)
                if isinstance(axis.ticker, models.BasicTicker):
                    axis.ticker.min_interval = 1 if axis.axis_label == "Year" else 0
        if not any(model.name == "key" for model in figure.below):
            _furnish(figure)
        named = {model.name: model for model in [*figure.renderers, *figure.below]}
        refill(named["swatches"], {"name": list(self.key), "colour": list(self.key.values())})
        refill(named["across"], {"y": list(self.across), "name": list(self.across.values())})
        refill(named["upright"], {"x": self.upright})
        named["key"].visible = bool(self.key)
        if not named["key"].items:  # HoloViews empties a legend at each frame
            named["key"].items = [models.LegendItem(label={"field": "name"}, renderers=[named["swatches"]])]


def polish(figure: Any) -> None:
    """Give the shared look to a Bokeh figure's frame."""
    figure.update(output_backend="canvas", outline_line_color=None)  # a canvas needs no graphics card
    figure.title.text_color = INK
    for axis in figure.axis:
        axis.update(axis_line_color=GREY, major_tick_line_color=GREY, minor_tick_line_color=None)
        axis.axis_label_text_font_style = "normal"
        if hasattr(axis.formatter, "use_scientific"):
            axis.formatter.use_scientific = False
    for legend in figure.legend:
        legend.update(border_line_color=None, background_fill_alpha=0.7, padding=3, spacing=2, margin=4)


def refill(renderer: Any, columns: dict[str, Any]) -> None:
    """Set a glyph's data. Each column is a message to the browser, so those that stay are left alone."""
    held = renderer.data_source.data
    if held.keys() != columns.keys() or any(len(held[name]) != len(columns[name]) for name in held):
        renderer.data_source.data = columns
        return
    changed = {name: values for name, values in columns.items() if not _same(values, held[name])}
    if changed:
        held.update(changed)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    return all(map(_same, one, other)) if isinstance(one, list) else one == other


def _furnish(figure: Any) -> None:
    """Add an empty key and guides. Every figure has them, since a browser mislays a key added later."""
    # A legend copies its swatches from a glyph, so it gets one whose strokes have no length.
    strokes = models.Segment(x0=0, x1=0, y0=0, y1=0, line_color="colour", line_width=5)
    figure.add_glyph(strokes, name="swatches")
    legend = models.Legend(name="key", orientation="horizontal", location="left", stylesheets=[_WRAPPING_KEY])
    legend.update(glyph_width=14, glyph_height=14, label_height=18, label_text_font_size="9pt")
    legend.update(border_line_color=None, margin=4)
    figure.add_layout(legend, "below")
    figure.add_glyph(models.VSpan(x="x", **_DASHED), name="upright")
    across = figure.add_glyph(models.HSpan(y="y", **_DASHED), name="across")
    names = models.LabelSet(source=across.data_source, text="name", x=4, x_units="screen", y="y", y_offset=2)
    names.update(text_font_size="8pt", text_color=GREY)
    names.update(background_fill_color="white", background_fill_alpha=0.7)  # legible over a line
    figure.add_layout(names)
