"""Figures as PNG, SVG and PDF files, drawn by matplotlib, so that no browser is needed."""

import io
import threading
from pathlib import Path
from typing import Any

import holoviews as hv
import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure as Sheet
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import MaxNLocator
from PIL import Image

from mselib.checks import InputError
from mselib.files.output import atomic
from mselib.plots.furniture import GREY, GRID, INK, wrapped
from mselib.plots.look import Figure
from mselib.plots.sketch import Layer, Sketch, sketch, tick_text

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
    rows = -(-len(panels) // columns)
    width, height = size or (_WIDTH * columns, rows * (30 + max(one.height for one in sketches)))
    file = io.BytesIO()
    with _ONE_AT_A_TIME, mpl.rc_context(_SETTINGS):
        sheet = Sheet((width / _PIXELS_AN_INCH, height / _PIXELS_AN_INCH), layout="constrained")
        for place, one in zip(sheet.subfigures(rows, columns, squeeze=False).flat, sketches, strict=False):
            _panel(place, one, width // columns)
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(ending)
        sheet.savefig(file, format=ending, dpi=_PIXELS_AN_INCH if small else 300, metadata=undated)
    if small and ending == "png":
        few, file = Image.open(file).convert("RGB"), io.BytesIO()
        few.quantize(_SMALL_PALETTE, Image.Quantize.FASTOCTREE).save(file, "png", optimize=True)
    return file.getvalue()


def _panel(place: Any, drawn: Sketch, width: int) -> None:
    axes = place.subplots()
    axes.set_title(_bare(wrapped(drawn.title, width // 10)), loc="left", fontsize=10, fontweight="bold")
    for order, layer in enumerate(drawn.layers):
        _draw(axes, layer, 1 + order / len(drawn.layers))
    for name, axis, side in zip("xy", drawn.axes, ("bottom", "left"), strict=True):
        axes.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": (axis.start, axis.end)})
        ruler = getattr(axes, f"{name}axis")
        ruler.set(label_text=_bare(axis.label), visible=axis.visible)
        axes.spines[side].set_visible(axis.visible)
        if axis.log:
            ruler.set_major_formatter("{x:g}")
            ruler.set_minor_formatter("")
        else:
            ruler.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=axis.label == "Year"))
        if name in drawn.furniture.percent:
            ruler.set_major_formatter(lambda value, _: tick_text(value, True))
        if axis.ticks is not None:
            low, high = sorted([axis.start, axis.end])
            ticks = {at: _bare(text) for at, text in axis.ticks.items() if low <= at <= high}
            ruler.set_ticks(list(ticks), list(ticks.values()))
    if drawn.grid:
        axes.grid(color=GRID)
    key, guides = drawn.furniture.key, drawn.furniture.guides
    dashed = {"color": GREY, "linestyle": "dashed", "linewidth": 0.8}
    for height, name in guides.across:
        axes.axhline(height, **dashed)
        beside = {"transform": axes.get_yaxis_transform(), "clip_on": True}
        words = axes.text(0.01, height, _bare(name), color=GREY, size=7.5, va="bottom", **beside)
        words.set_bbox({"color": "white", "alpha": 0.7, "pad": 0, "linewidth": 0})
    for at in guides.upright:
        axes.axvline(at, **dashed)
    if key.names:
        swatches = [Line2D([], [], color=colour, linewidth=4) for colour in key.colours]
        columns = max(1, width // (40 + 7 * max(map(len, key.names))))
        look = {"frameon": False, "handlelength": 1, "columnspacing": 1.2, "ncols": columns}
        place.legend(swatches, [_bare(name) for name in key.names], loc="outside lower center", **look)


def _draw(axes: Any, layer: Layer, order: float) -> None:
    places = list(layer.places.values())
    rows = list(range(len(places[0])))
    if isinstance(places[0], np.ndarray):  # marks, and not paths: those with no place are left out
        rows = np.flatnonzero(np.isfinite(places).all(axis=0)).tolist()
        places = [values[rows] for values in places]
    if not rows:
        return
    style = {
        name: [one[row] if isinstance(one, list) else one for row in rows]
        for name, one in layer.style.items()
    }
    if layer.kind == "Text":
        for row, (x, y) in enumerate(zip(*places, strict=True)):
            _write(axes, x, y, {name: each[row] for name, each in style.items()}, order)
        return
    look = {
        "edgecolors": _tinted(style["line_color"], style["line_alpha"]),
        "linewidths": _POINTS_A_PIXEL * np.array(style["line_width"]),
        "linestyles": [_DASHES.get(str(dash), "dashed") for dash in style["line_dash"]],
        "zorder": order,
    }
    if "fill_color" in style:
        look["facecolors"] = _tinted(style["fill_color"], style["fill_alpha"])
    if layer.kind == "Scatter":
        shapes = list(zip(style["marker"], style["angle"], strict=True))
        markers = {shape: _marker(*shape) for shape in set(shapes)}
        areas = (_POINTS_A_PIXEL * np.array(style["size"])) ** 2
        del look["linestyles"]
        axes.scatter(*places, s=areas, **look).set_paths([markers[shape] for shape in shapes])
        return
    if layer.kind == "Quad":
        outlines = list(np.transpose(places)[:, [[0, 1], [2, 1], [2, 3], [0, 3]]])
    elif layer.kind == "Segment":
        outlines = list(np.transpose(places).reshape(-1, 2, 2))
    else:
        outlines = [np.column_stack(path) for path in zip(*places, strict=True)]
    axes.add_collection((PolyCollection if "fill_color" in style else LineCollection)(outlines, **look))


def _write(axes: Any, x: float, y: float, style: dict[str, Any], order: float) -> None:
    size = style["text_font_size"]
    axes.text(
        x,
        y,
        _bare(style["text"]).replace("  ", "\u00a0\u00a0"),  # padding, which an SVG would drop
        color=to_rgba(style["text_color"], style["text_alpha"]),
        size=float(size[:-2]) * (0.9 if size.endswith("pt") else 0.7),  # this font is wider than a browser's
        weight="bold" if "bold" in style["text_font_style"] else "normal",
        ha=style["text_align"],
        va=_BASELINES.get(style["text_baseline"], "bottom"),
        clip_on=True,
        zorder=order,
    )


def _marker(name: str, angle: float) -> Any:
    marker = MarkerStyle(_MARKERS.get(name, "o")).rotated(rad=angle)
    return marker.get_path().transformed(marker.get_transform())


def _tinted(colours: list[str | None], alphas: list[float]) -> list[tuple[float, ...]]:
    return [to_rgba(colour or "none", alpha) for colour, alpha in zip(colours, alphas, strict=True)]


def _bare(text: str) -> str:
    """Without the joiners that keep Bokeh from seeing equations."""
    return text.replace("\u2060", "")
