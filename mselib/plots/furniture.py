"""What stands around a figure's data: its key, its guide lines and the finish of its axes.

Each is a plain description. `Furniture.arrange` makes a Bokeh figure agree with it, whatever that figure
showed before, so nothing piles up when a figure is updated.
"""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from bokeh import models

from mselib.plots.look import GREY, GRID, INK, wrapped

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
        plot.state.title.text = wrapped(plot.state.title.text)
        polish(plot.state)
        self.arrange(plot.state, plot.show_grid)
        plot.ranges.clear()  # or, with axes of its own, a DynamicMap would keep its first frame's

    def arrange(self, figure: Any, grid: bool) -> None:
        """Give a Bokeh figure this key, these guides, and ticks that are percentages or whole years."""
        for grid_lines in figure.grid:
            change(grid_lines, grid_line_color=GRID if grid else None)
        for name, axes in (("x", figure.xaxis), ("y", figure.yaxis)):
            for axis in axes:
                if name in self.percent and axis.formatter.name != "percent":
                    axis.formatter = models.NumeralTickFormatter(format="0.[000]%", name="percent")
                elif name not in self.percent and axis.formatter.name == "percent":
                    axis.formatter = models.BasicTickFormatter(use_scientific=False)
                if isinstance(axis.ticker, models.BasicTicker):
                    change(axis.ticker, min_interval=1 if axis.axis_label == "Year" else 0)
        _arrange_key(figure, self.key)
        lines = [{"location": height, "dimension": "width"} for height in self.across]
        _reuse(figure, _guide, lines + [{"location": at, "dimension": "height"} for at in self.upright])
        _reuse(figure, _guide_name, [{"y": y, "text": name} for y, name in self.across.items() if name])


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


def change(model: Any, **properties: Any) -> None:
    """Set those of a model's properties that differ. Bokeh is slower to check a value than to compare it."""
    model.update(**{name: value for name, value in properties.items() if getattr(model, name) != value})


def _arrange_key(figure: Any, key: Key) -> None:
    """A figure has a legend even when its key is empty, since a browser mislays one that is added later."""
    if not any(model.name == "key" for model in figure.below):
        # A legend copies its swatches from a glyph, so it gets one whose strokes have no length.
        strokes = models.Segment(x0=0, x1=0, y0=0, y1=0, line_color="colour", line_width=5)
        figure.add_glyph(strokes, name="swatches")
        legend = models.Legend(name="key", orientation="horizontal", location="left", margin=4)
        legend.update(glyph_width=14, glyph_height=14, label_height=18, label_text_font_size="9pt")
        legend.update(border_line_color=None, stylesheets=[_WRAPPING_KEY])
        figure.add_layout(legend, "below")
    named = {model.name: model for model in [*figure.renderers, *figure.below]}
    legend, swatches = named["key"], named["swatches"]
    entries = {"name": list(key), "colour": list(key.values())}
    if swatches.data_source.data != entries:
        swatches.data_source.data = entries
    change(legend, visible=bool(key))
    if not legend.items:  # HoloViews empties it at each frame
        legend.items = [models.LegendItem(label={"field": "name"}, renderers=[swatches])]


def _reuse(figure: Any, make: Callable[..., Any], wanted: list[dict[str, Any]]) -> None:
    """Give the properties `wanted` to models from `make`, and hide any that are left over.

    Adding or removing a model makes Bokeh go through the whole page.
    """
    held = [model for model in figure.center if model.name == make.__name__]
    for model, properties in zip_longest(held, wanted):
        if model is None:
            figure.add_layout(make(name=make.__name__, **properties))
        else:
            change(model, visible=properties is not None, **properties or {})


def _guide(**place: Any) -> Any:
    return models.Span(line_color=GREY, line_dash="dashed", **place)


def _guide_name(**words: Any) -> Any:
    label = models.Label(x=4, x_units="screen", y_offset=2, text_font_size="8pt", text_color=GREY, **words)
    label.update(background_fill_color="white", background_fill_alpha=0.7)  # legible over a line
    return label
