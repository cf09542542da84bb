"""Figures as PNG, SVG and PDF files, drawn by matplotlib, so that no browser is needed."""

import io
import math
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any

import holoviews as hv
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure as Sheet
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import MaxNLocator
from PIL import Image

from mselib.checks import InputError
from mselib.files.output import atomic
from mselib.plots.look import GREY, GRID, INK, Figure, unjoined, wrapped
from mselib.plots.sketch import Axis, Layer, Sketch, sketch, tick_text

_FORMATS = ("png", "svg", "pdf")
_WIDTH = 560  # pixels for each panel
_PIXELS_AN_INCH, _POINTS_A_PIXEL = 96, 0.75
_SMALL_PALETTE = 128  # colours
_MARKERS = {"square": "s", "diamond": "d", "triangle": "^", "inverted_triangle": "v", "x": "x", "star": "*"}
_DASHES = {"solid": "solid", "dotted": "dotted", "dotdash": "dashdot", "dashdot": "dashdot"}
_BASELINES = {"middle": "center", "top": "top", "hanging": "top"}
_SETTINGS: Any = {
    "font.size": 8.5,
    "text.color": INK,
    "text.parse_math": False,  # users' names stay text
    "text.usetex": False,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 12),
    "svg.fonttype": "none",  # words that can be searched and edited
    "svg.hashsalt": "mselib",  # the same figure gives the same file
    "pdf.fonttype": 42,  # as journals ask
}
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings and fonts are shared between threads


def save(figure: Figure, path: str | Path, *, overwrite: bool = False) -> None:
    """Save a figure as PNG (300 dots an inch), SVG or PDF. No browser is needed.

    Parameters
    ----------
    figure : HoloViews figure
        Any figure of `mselib.plots`, or several joined by ``+``.
    path : str or Path
        Its ending chooses the format: .png, .svg or .pdf.
    overwrite : bool
        Whether to replace a file that exists.

    Examples
    --------
    >>> mse.plots.save(mse.plots.rule_shape(mse.Mald2016()), "rule.svg", overwrite=True)
    """
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in _FORMATS:
        raise InputError(f"Cannot save a figure as {path}: expected a name that ends in .png, .svg or .pdf")
    with atomic(path, overwrite=overwrite) as temporary:
        temporary.write_bytes(image(figure, ending))


def image(
    figure: Figure, ending: str = "png", size: tuple[int, int] | None = None, small: bool = False
) -> bytes:
    """The file of a figure, a layout or a list of figures.

    size: the width and height of the whole, in a screen's pixels. By default each panel is 560 wide.
    small: make a PNG of just that many pixels and few colours, to store in a notebook.
    """
    panels = list(figure) if isinstance(figure, hv.Layout | list | tuple) else [figure]
    if not panels:
        raise InputError("There is no figure to save")
    sketches = [sketch(panel) for panel in panels]
    columns = figure.shape[1] if isinstance(figure, hv.Layout) else min(2, len(panels))
    rows = math.ceil(len(panels) / columns)
    width, height = size or (_WIDTH * columns, rows * (30 + max(one.height for one in sketches)))
    file = io.BytesIO()
    with _ONE_AT_A_TIME, mpl.rc_context(_SETTINGS):
        sheet = Sheet((width / _PIXELS_AN_INCH, height / _PIXELS_AN_INCH), layout="constrained")
        for place, one in zip(sheet.subfigures(rows, columns, squeeze=False).flat, sketches, strict=False):
            _panel(place, one, width // columns)
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(ending)
        sheet.savefig(file, format=ending, dpi=_PIXELS_AN_INCH if small else 300, metadata=undated)
    if small and ending == "png":
        picture = Image.open(file).convert("RGB").quantize(_SMALL_PALETTE, Image.Quantize.FASTOCTREE)
        file = io.BytesIO()
        picture.save(file, "png", optimize=True)
    return file.getvalue()


def _panel(place: Any, drawn: Sketch, width: int) -> None:
    axes, furniture = place.subplots(), drawn.furniture
    axes.set_title(unjoined(wrapped(drawn.title, width // 10)), loc="left", fontsize=10, fontweight="bold")
    for order, layer in enumerate(drawn.layers):
        _draw(axes, layer, 1 + order / len(drawn.layers))
    for name, axis, side in zip("xy", drawn.axes, ("bottom", "left"), strict=True):
        axes.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": (axis.start, axis.end)})
        axes.spines[side].set_visible(axis.visible)
        _mark_out(getattr(axes, f"{name}axis"), axis, name in furniture.percent)
    if drawn.grid:
        axes.grid(color=GRID)
    dashed = {"color": GREY, "linestyle": "dashed", "linewidth": 0.8}
    for height, name in furniture.across.items():
        axes.axhline(height, **dashed)
        words = axes.text(0.01, height, unjoined(name), color=GREY, size=7.5, va="bottom", clip_on=True)
        words.set_transform(axes.get_yaxis_transform())
        words.set_bbox({"color": "white", "alpha": 0.7, "pad": 0, "linewidth": 0})
    for at in furniture.upright:
        axes.axvline(at, **dashed)
    if furniture.key:
        swatches = [Line2D([], [], color=colour, linewidth=4) for colour in furniture.key.values()]
        columns = max(1, width // (40 + 7 * max(map(len, furniture.key))))
        look = {"frameon": False, "handlelength": 1, "columnspacing": 1.2, "ncols": columns}
        place.legend(swatches, list(furniture.key), loc="outside lower center", **look)


def _mark_out(ruler: Any, axis: Axis, percent: bool) -> None:
    """Give one of matplotlib's axes its label and ticks."""
    ruler.set(label_text=unjoined(axis.label), visible=axis.visible)
    if axis.log:
        ruler.set_major_formatter("{x:g}")
        ruler.set_minor_formatter("")
    else:
        ruler.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=axis.label == "Year"))
    if percent:
        ruler.set_major_formatter(lambda value, _: tick_text(value, True))
    if axis.ticks is not None:
        low, high = sorted([axis.start, axis.end])
        ticks = {at: unjoined(text) for at, text in axis.ticks.items() if low <= at <= high}
        ruler.set_ticks(list(ticks), list(ticks.values()))


def _draw(axes: Any, layer: Layer, order: float) -> None:
    marks = pd.DataFrame(layer.places | layer.style)  # a row for each
    if "xs" not in marks:  # a path may have gaps, but another mark with no place is left out
        marks = marks[np.isfinite(list(layer.places.values())).all(axis=0)]
    if marks.empty:
        return
    if layer.kind == "Text":
        for mark in marks.itertuples():
            _write(axes, mark, order)
        return
    widths = _POINTS_A_PIXEL * marks["line_width"].to_numpy()
    look = {"edgecolors": _tinted(marks, "line"), "linewidths": widths, "zorder": order}
    if "fill_color" in marks:
        look["facecolors"] = _tinted(marks, "fill")
    if layer.kind == "Scatter":
        dots = axes.scatter(marks["x"], marks["y"], s=(_POINTS_A_PIXEL * marks["size"]) ** 2, **look)
        dots.set_paths(list(map(_marker, marks["marker"], marks["angle"])))
        return
    if layer.kind == "Quad":
        corners = ["left", "bottom", "right", "bottom", "right", "top", "left", "top"]
        outlines = list(marks[corners].to_numpy().reshape(-1, 4, 2))
    elif layer.kind == "Segment":
        outlines = list(marks[["x0", "y0", "x1", "y1"]].to_numpy().reshape(-1, 2, 2))
    else:
        outlines = [np.column_stack([mark.xs, mark.ys]) for mark in marks.itertuples()]
    dashes = [_DASHES.get(dash, "dashed") for dash in marks["line_dash"]]
    collection = PolyCollection if "fill_color" in marks else LineCollection
    axes.add_collection(collection(outlines, linestyles=dashes, **look))


def _write(axes: Any, mark: Any, order: float) -> None:
    size = mark.text_font_size
    axes.text(
        mark.x,
        mark.y,
        unjoined(mark.text).replace("  ", "\u00a0\u00a0"),  # padding, which an SVG would drop
        color=(mark.text_color, mark.text_alpha),
        size=float(size[:-2]) * (0.9 if size.endswith("pt") else 0.7),  # this font is wider than a browser's
        weight="bold" if "bold" in mark.text_font_style else "normal",
        ha=mark.text_align,
        va=_BASELINES.get(mark.text_baseline, "bottom"),
        clip_on=True,
        zorder=order,
    )


@lru_cache
def _marker(name: str, angle: float) -> Any:
    marker = MarkerStyle(_MARKERS.get(name, "o")).rotated(rad=angle)
    return marker.get_path().transformed(marker.get_transform())


def _tinted(marks: pd.DataFrame, part: str) -> list[Any]:
    """The colours of the marks' "line" or "fill", with their alphas."""
    return list(map(to_rgba, marks[f"{part}_color"].fillna("none"), marks[f"{part}_alpha"]))
