"""What stands around a figure's data: its key, its guide lines and the finish of its axes.

Each is a plain description. `Furniture.arrange` makes a Bokeh figure agree with it, whatever that figure
showed before, so nothing piles up when a figure is updated.
"""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import (
    BasicTicker,
    BasicTickFormatter,
    ColumnDataSource,
    Label,
    Legend,
    LegendItem,
    NumeralTickFormatter,
    Segment,
    Span,
)

INK, GREY, GRID = "#222B33", "#6B7680", "#EDF0F2"
TITLE_LETTERS = 40  # as many as fit on a phone
_WRAPPING_KEY = """
:host { width: fit-content; }
.bk-grid { display: flex; flex-wrap: wrap; width: auto; gap: 0 12px !important; }
"""


@dataclass(frozen=True)
class Key:
    """Names with their colours, for the foot of a figure."""

    names: tuple[str, ...] = ()
    colours: tuple[str, ...] = ()


@dataclass(frozen=True)
class Guides:
    """Dashed lines at heights, each with a name that may be blank, and upright ones."""

    across: tuple[tuple[float, str], ...] = ()
    upright: tuple[float, ...] = ()


@dataclass(frozen=True)
class Furniture:
    """A figure's key and guides. It is the HoloViews hook that marks a figure as one of ours."""

    key: Key
    guides: Guides
    percent: str  # the axes, of "xy", that hold fractions and read as percentages

    @classmethod
    def of(cls, pieces: Sequence[Key | Guides], percent: str = "") -> "Furniture":
        """All the guides among `pieces`, and the last key. Of two guides at one height, the later stays."""
        keys = [Key(), *(piece for piece in pieces if isinstance(piece, Key))]
        guides = [piece for piece in pieces if isinstance(piece, Guides)]
        across = tuple(dict(line for one in guides for line in one.across).items())
        upright = tuple(place for one in guides for place in one.upright)
        return cls(keys[-1], Guides(across, upright), percent)

    def __call__(self, plot: Any, _element: Any) -> None:
        polish(plot.state, plot.show_grid)
        self.arrange(plot.state)
        plot.ranges.clear()  # or, with axes of its own, a DynamicMap would keep its first frame's

    def arrange(self, figure: Any) -> None:
        """Give a Bokeh figure this key, these guides and these percentages."""
        for name, axes in (("x", figure.xaxis), ("y", figure.yaxis)):
            for axis in axes:
                if name in self.percent and axis.formatter.name != "percent":
                    axis.formatter = NumeralTickFormatter(format="0.[000]%", name="percent")
                elif name not in self.percent and axis.formatter.name == "percent":
                    axis.formatter = BasicTickFormatter(use_scientific=False)
        _arrange_key(figure, self.key)
        lines = [{"location": place, "dimension": "width"} for place, _ in self.guides.across]
        lines += [{"location": place, "dimension": "height"} for place in self.guides.upright]
        names = [{"y": place, "text": name} for place, name in self.guides.across if name]
        for tag, wanted, make in (("guide", lines, _guide), ("guide's name", names, _name_of_guide)):
            held = [model for model in figure.center if model.name == tag]
            for model in _reuse(held, wanted, make):
                model.name = tag
                figure.add_layout(model)


def polish(figure: Any, grid: bool) -> None:
    """Give the shared look to a Bokeh figure's frame, and wrap a long title."""
    figure.update(output_backend="canvas", outline_line_color=None)  # a canvas needs no graphics card
    figure.title.update(text=wrapped(figure.title.text), text_color=INK)
    figure.grid.grid_line_color = GRID if grid else None
    for axis in figure.axis:
        axis.update(axis_line_color=GREY, major_tick_line_color=GREY, minor_tick_line_color=None)
        axis.axis_label_text_font_style = "normal"
        if hasattr(axis.formatter, "use_scientific"):
            axis.formatter.use_scientific = False
        if isinstance(axis.ticker, BasicTicker):
            axis.ticker.min_interval = 1 if axis.axis_label == "Year" else 0
    for legend in figure.legend:
        legend.update(border_line_color=None, background_fill_alpha=0.7, padding=3, spacing=2, margin=4)


def wrapped(text: str, letters: int = TITLE_LETTERS) -> str:
    """The text in the fewest lines of so many letters, as even as they can be."""
    if max(map(len, text.split("\n"))) <= letters:
        return text
    fewest = len(textwrap.wrap(text, letters))
    while letters > max(map(len, text.split())) and len(textwrap.wrap(text, letters - 1)) == fewest:
        letters -= 1
    return textwrap.fill(text, letters)


def _arrange_key(figure: Any, key: Key) -> None:
    if key.names and not any(model.name == "key" for model in figure.below):
        # A legend copies its swatches from a glyph, so it gets one that is drawn nowhere.
        nowhere = Segment(x0="x", x1="x", y0="x", y1="x", line_color="colour", line_width=5)
        figure.add_glyph(ColumnDataSource({"x": [], "colour": []}), nowhere, name="swatches")
        legend = Legend(name="key", orientation="horizontal", location="left", stylesheets=[_WRAPPING_KEY])
        legend.update(glyph_width=14, glyph_height=14, label_height=18, label_text_font_size="9pt")
        legend.update(border_line_color=None, margin=4)
        figure.add_layout(legend, "below")
    for legend in (model for model in figure.below if model.name == "key"):
        swatches = next(model for model in figure.renderers if model.name == "swatches")
        if swatches.data_source.data["colour"] != list(key.colours):
            swatches.data_source.data = {"x": np.full(len(key.colours), np.nan), "colour": list(key.colours)}
        items = [
            {"label": {"value": name}, "index": place, "renderers": [swatches]}
            for place, name in enumerate(key.names)
        ]
        if added := _reuse(legend.items, items, LegendItem):
            legend.items = [*legend.items, *added]


def _reuse(held: Sequence[Any], wanted: Sequence[dict[str, Any]], make: Callable[..., Any]) -> list[Any]:
    """Set the models `held` to the properties `wanted`, hide those left over, and return any new ones.

    Adding or removing a model makes Bokeh go through the whole page.
    """
    for model, properties in zip(held, wanted, strict=False):
        model.update(visible=True, **properties)
    for model in held[len(wanted) :]:
        model.visible = False
    return [make(**properties) for properties in wanted[len(held) :]]


def _guide(**place: Any) -> Span:
    return Span(line_color=GREY, line_dash="dashed", **place)


def _name_of_guide(**words: Any) -> Label:
    label = Label(x=4, x_units="screen", y_offset=2, text_font_size="8pt", text_color=GREY, **words)
    label.update(background_fill_color="white", background_fill_alpha=0.7)  # legible over a line
    return label
