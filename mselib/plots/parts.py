"""The pieces that figures are made of. Each is one element, since every element takes time to draw."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import InputError
from mselib.plots.furniture import Guides, Key
from mselib.plots.look import Figure, paint, plain

_PLAIN = ["dictionary"]  # quicker to make and to read than a DataFrame
_COLOUR = hv.Dimension("colour")

Colours = str | Sequence[str] | np.ndarray  # one for all, or one for each


def lines(x: Any, ys: Any, colour: Colours = "blue", **style: Any) -> Figure:
    """Make lines, as a part of a figure.

    Parameters
    ----------
    x : array_like
        Places along the axis, or a list with the places of each line.
    ys : array_like
        The values of one line, or a row for each line. NaN leaves a gap.
    colour : str or sequence of str
        One for all, or one for each line. `colours` lists the names.
    **style
        HoloViews options: `line_width`, `line_dash` and `alpha`.

    Returns
    -------
    holoviews.Contours

    Examples
    --------
    >>> part = mse.plots.lines([0, 1], [[0, 1], [1, 0]], ["blue", "orange"], line_dash="dashed")
    """
    ys = list(ys) if _has_rows(ys) or not len(ys) else [ys]
    xs = list(x) if _has_rows(x) else [x] * len(ys)
    if list(map(len, xs)) != list(map(len, ys)):
        raise InputError("Each line needs one value for each of its places in x")
    return paths(hv.Contours, list(zip(xs, ys, _each(colour, len(ys)), strict=True)), **style)


def dots(x: ArrayLike, y: ArrayLike, colour: Colours = "black", **style: Any) -> Figure:
    """Make dots, as a part of a figure.

    Parameters
    ----------
    x, y : array_like
        Their places. There may be none.
    colour : str or sequence of str
        One for all, or one for each dot.
    **style
        HoloViews options: `size` (pixels), `marker`, `alpha`, `line_color`, and `fill_alpha=0` for rings.

    Returns
    -------
    holoviews.Scatter

    Examples
    --------
    >>> part = mse.plots.dots([1, 2], [3, 4], "orange", size=12)
    """
    marks = hv.Scatter(_columns(colour, x=x, y=y), vdims=[*hv.Scatter.vdims, _COLOUR], datatype=_PLAIN)
    return _styled(marks, {"size": 7} | style)


def bands(x: ArrayLike, spans: Sequence[tuple[Any, Any, str]], alpha: float = 0.22) -> Figure:
    """Shade the areas between pairs of lines, as a part of a figure.

    Parameters
    ----------
    x : array_like
        Places along the axis.
    spans : sequence of (low, high, colour)
        The two edges of each band, and its colour.
    alpha : float
        From 0 (clear) to 1 (solid).

    Returns
    -------
    holoviews.Polygons

    Examples
    --------
    >>> part = mse.plots.bands([0, 1, 2], [([1, 1, 2], [2, 3, 5], "blue")])
    """
    outlines = []
    for low, high, colour in spans:
        edges = np.array(np.broadcast_arrays(x, low, high), dtype=float)
        along, under, over = edges[:, ~np.isnan(edges).any(axis=0)]
        outlines.append((np.r_[along, along[::-1]], np.r_[under, over[::-1]], colour))
    return paths(hv.Polygons, outlines, alpha=alpha, line_alpha=0)


def bars(
    left: ArrayLike,
    bottom: ArrayLike,
    right: ArrayLike,
    top: ArrayLike,
    colour: Colours = "blue",
    **style: Any,
) -> Figure:
    """Make rectangles, as a part of a figure: bars, a histogram or the cells of a table.

    Parameters
    ----------
    left, bottom, right, top : array_like
        Their edges. One number serves for all.
    colour : str or sequence of str
        One for all, or one for each.
    **style
        HoloViews options: `alpha`, `line_color` and `line_width`.

    Returns
    -------
    holoviews.Rectangles

    Examples
    --------
    >>> part = mse.plots.bars([0.6, 1.6], 0, [1.4, 2.4], [30, 45], "green")
    """
    columns = _columns(colour, x0=left, y0=bottom, x1=right, y1=top)
    outline = {} if "line_color" in style else {"line_alpha": 0}
    return _styled(hv.Rectangles(columns, vdims=_COLOUR, datatype=_PLAIN), outline | style)


def segments(x0: Any, y0: Any, x1: Any, y1: Any, colour: Colours = "black", **style: Any) -> Figure:
    """Straight strokes, each from (x0, y0) to (x1, y1)."""
    columns = _columns(colour, x0=x0, y0=y0, x1=x1, y1=y1)
    return _styled(hv.Segments(columns, vdims=_COLOUR, datatype=_PLAIN), style)


def texts(
    x: ArrayLike,
    y: ArrayLike,
    words: Sequence[str],
    colour: Colours = "black",
    align: str | Sequence[str] = "center",
    **style: Any,
) -> Figure:
    """Write words at places, as a part of a figure.

    Parameters
    ----------
    x, y : array_like
        Their places.
    words : sequence of str
        What to write at each.
    colour : str or sequence of str
        One for all, or one for each.
    align : str or sequence of str
        Which part of the words is at the place: "left", "center" or "right".
    **style
        HoloViews options: `text_font_size` and `text_baseline`.

    Returns
    -------
    holoviews.Labels

    Examples
    --------
    >>> part = mse.plots.texts([1, 2], [30, 45], ["West", "East"])
    """
    columns = _columns(colour, x=x, y=y)
    if len(words) != len(columns["x"]):
        raise InputError(f"Expected words for each of the {len(columns['x']):,} places, not {len(words):,}")
    columns["text"] = np.array([plain(str(word)) for word in words], dtype=object)
    columns["align"] = np.broadcast_to(np.array(align, dtype=object), len(words))
    labels = hv.Labels(columns, vdims=["text", "colour", "align"], datatype=_PLAIN)
    return _styled(labels, {"text_align": "align", "text_font_size": "9pt"} | style, "text_color")


def key(entries: Mapping[str, str]) -> Key:
    """Make a key for the foot of a figure. It wraps to the width that the figure has.

    Parameters
    ----------
    entries : mapping
        Names, and their colours.

    Returns
    -------
    object
        A part for `compose`.

    Examples
    --------
    >>> part = mse.plots.key({"Observed": "black", "Model": "blue"})
    """
    return Key({str(name): paint(colour) for name, colour in entries.items()})


def guides(across: Sequence[float] | Mapping[Any, str] = (), upright: Sequence[float] = ()) -> Guides:
    """Make dashed reference lines, as a part of a figure.

    Parameters
    ----------
    across : sequence or mapping
        The heights of level lines. A mapping gives each a name.
    upright : sequence
        The places of upright lines.

    Returns
    -------
    object
        A part for `chart` or `compose`.

    Examples
    --------
    >>> part = mse.plots.guides({0.4: "Target"}, upright=[2015])
    """
    names = across if isinstance(across, Mapping) else dict.fromkeys(across, "")
    return Guides({float(height): plain(name) for height, name in names.items()}, list(map(float, upright)))


def paths(kind: type, shapes: Sequence[tuple[Any, Any, str]], **style: Any) -> Figure:
    """Contours or Polygons, from the x, the y and the colour of each."""
    element = kind([], vdims=_COLOUR)
    # The paths are sound, and HoloViews' check of them would cost more than the rest of a redraw.
    element.data = [
        {"x": np.asarray(x, float), "y": np.asarray(y, float), "colour": paint(colour)}
        for x, y, colour in shapes
        if len(y)  # HoloViews cannot draw a path of no points
    ]
    return _styled(element, style)


def _styled(element: Figure, style: dict[str, Any], coloured: str = "color") -> Figure:
    """The element in its colours. `framewise` lets the axes follow it in a DynamicMap."""
    colour = "colour" if element.data else paint("blue")  # HoloViews takes an empty column for one of numbers
    painted = {name: paint(value) for name, value in style.items() if name.endswith("_color") and value}
    style = {coloured: colour, "show_legend": False, "framewise": True} | style | painted
    return element.options(clone=False, **style)  # quicker than `opts`


def _has_rows(values: Any) -> bool:
    return len(values) > 0 and np.ndim(next(iter(values))) > 0


def _each(colour: Colours, count: int) -> list[str]:
    each = [paint(colour)] * count if isinstance(colour, str) else [paint(str(one)) for one in colour]
    if len(each) != count:
        raise InputError(f"Expected one colour, or one for each of the {count:,}, not {len(each):,}")
    return each


def _columns(colour: Colours, **places: ArrayLike) -> dict[str, np.ndarray]:
    """Coordinates of one length, and a colour for each mark. A table of places is read row by row."""
    arrays = [np.ravel(np.asarray(values, dtype=float)) for values in places.values()]
    if len({len(values) for values in arrays} - {1}) > 1:
        raise InputError(f"Expected places of one length, not of {[len(values) for values in arrays]}")
    table = np.array(np.broadcast_arrays(*arrays))
    return dict(zip(places, table, strict=True), colour=np.array(_each(colour, table.shape[1]), dtype=object))
