"""Pieces of figures. Each is one element or one hook, since every element takes time to draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import ColumnDataSource, Label, Legend, LegendItem, Segment, Span
from numpy.typing import ArrayLike

from mselib.checks import Array
from mselib.plots.look import GREY, Figure, colours, finish

STATUS_GUIDES = {0.2: "20% of B0", 0.4: "40% of B0"}


def lines(
    x: Array | Sequence[Array], ys: Sequence[Array] | Array, colour: Sequence[str] | str, **style: Any
) -> Figure:
    """Many lines, over one `x` or over a list with one for each."""
    each = [colour] * len(ys) if isinstance(colour, str) else colour
    xs = x if isinstance(x, list) else [x] * len(ys)
    paths = [{"x": along, "y": y, "colour": one} for along, y, one in zip(xs, ys, each, strict=True)]
    return hv.Contours(paths, vdims="colour").opts(color="colour", show_legend=False, **style)


def dots(x: ArrayLike, y: ArrayLike, colour: str, **style: Any) -> Figure:
    points = hv.Scatter((np.asarray(x, dtype=float), np.asarray(y, dtype=float)))
    return points.opts(**{"color": colour, "size": 7, "show_legend": False, **style})


def bands(x: Array, spans: Sequence[tuple[Array, Array, str]], alpha: float = 0.22) -> Figure:
    """The areas between pairs of lines, each in its colour."""
    shapes = []
    for low, high, colour in spans:
        kept = ~np.isnan(low)
        shapes.append(
            {"x": np.r_[x[kept], x[kept][::-1]], "y": np.r_[low[kept], high[kept][::-1]], "colour": colour}
        )
    return hv.Polygons(shapes, vdims="colour").opts(
        color="colour", alpha=alpha, line_alpha=0, show_legend=False
    )


def key(entries: Mapping[str, str], columns: int = 4) -> Any:
    """A hook for `finish` that puts a legend of names and colours under a figure."""
    return Key(tuple(entries), tuple(entries.values()), min(columns, len(entries)))


def guides(across: Sequence[float] | Mapping[float, str] = (), upright: Sequence[float] = ()) -> Any:
    """A hook for `finish` that draws dashed reference lines. A mapping gives those `across` their names."""
    return _Guides(
        tuple(across), tuple(upright), tuple(across.values() if isinstance(across, Mapping) else ())
    )


# These hooks can be compared, which lets a page see that a figure has changed only in its numbers.
@dataclass(frozen=True)
class Key:
    names: tuple[str, ...] = field(compare=False)
    colours: tuple[str, ...]
    columns: int

    def __call__(self, plot: Any, _element: Figure) -> None:
        source = ColumnDataSource({"x": [np.nan] * len(self.names), "colour": list(self.colours)})
        nowhere = Segment(x0="x", x1="x", y0="x", y1="x", line_color="colour", line_width=5)
        swatches = plot.state.add_glyph(source, nowhere)
        items = [
            LegendItem(label={"value": name}, renderers=[swatches], index=place)
            for place, name in enumerate(self.names)
        ]
        style = {"border_line_color": None, "label_text_font_size": "9pt", "padding": 0, "margin": 2}
        legend = Legend(items=items, orientation="horizontal", ncols=self.columns, location="left", **style)
        legend.update(glyph_width=14, glyph_height=14, label_height=14, spacing=6)
        plot.state.add_layout(legend, "below")

    def rename(self, figure: Any) -> None:
        """Give these names to the key of a Bokeh figure that was drawn with an equal one."""
        for item, name in zip(figure.below[-1].items, self.names, strict=True):
            item.label = {"value": name}


@dataclass(frozen=True)
class _Guides:
    across: tuple[float, ...]
    upright: tuple[float, ...]
    names: tuple[str, ...]

    def __call__(self, plot: Any, _element: Figure) -> None:
        for dimension, places in (("width", self.across), ("height", self.upright)):
            for place in places:
                plot.state.add_layout(
                    Span(location=place, dimension=dimension, line_color=GREY, line_dash="dashed")
                )
        for place, name in zip(self.across, self.names, strict=False):
            style = {"x_units": "screen", "y_offset": 1, "text_font_size": "8pt", "text_color": GREY}
            plot.state.add_layout(Label(x=4, y=place, text=name, **style))


def chart(
    x: Array, ys: Mapping[str, Array], title: str, xlabel: str, ylabel: str, *under: Figure, **options: Any
) -> Figure:
    """Named lines from zero upwards, over any elements `under` them, with a key if there are several."""
    entries = options.pop("colours", None) or colours(list(ys))
    columns = options.pop("columns", 4)
    hooks = [
        *options.pop("hooks", []),
        *([key(entries, columns)] if len(entries) > 1 else []),
    ]
    drawn = lines(x, list(ys.values()), [entries[name] for name in ys], line_width=2)
    shape = {"ylim": (0, None), "show_legend": False, "hooks": hooks, "padding": (0, 0.05)}
    return finish(hv.Overlay([*under, drawn]), title, xlabel, ylabel, **shape | options)
