"""The pieces that figures are made of. Each is one element, since every element takes time to draw."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike
from PIL.ImageColor import getcolor

from mselib.checks import InputError
from mselib.plots.furniture import Guides, Key
from mselib.plots.look import BLUE, INK, Figure, colours, finish, paint, plain, tint

STATUS_AXIS = "Stock status (% of unfished)"
STATUS_GUIDES = {0.2: "20% of unfished", 0.4: "40% of unfished"}

_PLAIN = ["dictionary"]  # quicker to make and to read than a DataFrame
_COLOUR = hv.Dimension("colour")

Colours = str | Sequence[str] | np.ndarray  # one for all, or one for each


def chart(
    x: Any,
    ys: Mapping[str, Any],
    title: str = "",
    xlabel: str = "",
    ylabel: str = "",
    /,
    *under: Any,
    **options: Any,
) -> Figure:
    """Draw named lines from zero upwards, with a key if there are several.

    Parameters
    ----------
    x : array_like
        Places along the axis, which the lines share.
    ys : mapping
        Each line's name, and its values.
    title, xlabel, ylabel : str
        The figure's words. Give each axis its unit.
    *under
        `dots`, `bands`, `lines`, `bars`, `texts` and `guides` to draw as well.
    **options
        `colours`, which maps names to colours and may add entries to the key, and HoloViews options
        such as `ylim` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> ages = [0, 1, 2, 3]
    >>> lengths = {"Fast": [20, 50, 62, 67], "Slow": [20, 40, 52, 60]}
    >>> figure = mse.plots.chart(ages, lengths, "Growth", "Age (years)", "Length (cm)")
    """
    chosen = options.pop("colours", None) or {}
    entries = colours(list(dict.fromkeys([*chosen, *ys])), chosen)
    drawn = lines(x, list(ys.values()), [entries[name] for name in ys], line_width=2)
    shape = {"ylim": (0, None), "padding": (0, 0.05)}
    named = key(entries if len(entries) > 1 else {})
    return compose(title, xlabel, ylabel, named, *under, drawn, **shape | options)


def compose(title: str, xlabel: str, ylabel: str, /, *parts: Any, **options: Any) -> Figure:
    """Make a figure of parts. Behind a slider, such a figure is refilled in place.

    Parameters
    ----------
    title, xlabel, ylabel : str
        The figure's words. Give each axis its unit.
    *parts
        `lines`, `dots`, `bands`, `bars` and `texts`, from the back to the front; `guides`; and a `key`.
    **options
        HoloViews options, such as `xlim`, `ylim`, `xticks`, `logy` and `height`. With ``percent="y"`` (or
        "x"), that axis holds fractions and its ticks read as percentages.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> catches = mse.plots.dots([2012, 2013, 2014], [340, 430, 420])
    >>> figure = mse.plots.compose("Catch", "Year", "Catch (kt a year)", catches, ylim=(0, None))
    """
    pieces = [part for part in parts if isinstance(part, Key | Guides)]
    elements = [part for part in parts if not isinstance(part, Key | Guides)]
    if not elements or not all(isinstance(part, hv.Element) for part in elements):
        raise InputError("A figure needs parts to draw, such as lines(...) or dots(...), one after another")
    return single(title, xlabel, ylabel, hv.Overlay(elements), *pieces, **options)


def single(
    title: str, xlabel: str, ylabel: str, element: Figure, /, *pieces: Key | Guides, **options: Any
) -> Figure:
    """Like `compose`, for a figure that is one element and no overlay, so that it has that element's data."""
    options["hooks"] = [*pieces, *options.get("hooks", [])]
    return finish(element, {"title": title, "xlabel": xlabel, "ylabel": ylabel} | options)


def lines(x: Any, ys: Any, colour: Colours = BLUE, **style: Any) -> Figure:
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
    if len(xs) != len(ys) or any(len(along) != len(y) for along, y in zip(xs, ys, strict=True)):
        raise InputError("Each line needs one value for each of its places in x")
    paths = [
        {"x": np.asarray(along, float), "y": np.asarray(y, float), "colour": one}
        for along, y, one in zip(xs, ys, _each(colour, len(ys)), strict=True)
        if len(y)  # HoloViews cannot draw a path of no points
    ]
    return _styled(_of_paths(hv.Contours, paths), style)


def dots(x: ArrayLike, y: ArrayLike, colour: Colours = INK, **style: Any) -> Figure:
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
    columns = _columns(colour, x=x, y=y)
    return _styled(
        hv.Scatter(columns, vdims=[*hv.Scatter.vdims, _COLOUR], datatype=_PLAIN), {"size": 7} | style
    )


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
    shapes = []
    for low, high, colour in spans:
        edges = np.array(np.broadcast_arrays(x, low, high), dtype=float)
        along, under, over = edges[:, ~np.isnan(edges).any(axis=0)]
        if len(along):
            outline = {"x": np.r_[along, along[::-1]], "y": np.r_[under, over[::-1]]}
            shapes.append(outline | {"colour": paint(colour)})
    return _styled(_of_paths(hv.Polygons, shapes), {"alpha": alpha, "line_alpha": 0})


def bars(
    left: ArrayLike, bottom: ArrayLike, right: ArrayLike, top: ArrayLike, colour: Colours = BLUE, **style: Any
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


def segments(
    x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colour: Colours = INK, **style: Any
) -> Figure:
    """Straight strokes, each from (x0, y0) to (x1, y1)."""
    columns = _columns(colour, x0=x0, y0=y0, x1=x1, y1=y1)
    return _styled(hv.Segments(columns, vdims=_COLOUR, datatype=_PLAIN), style)


def texts(
    x: ArrayLike,
    y: ArrayLike,
    words: Sequence[str],
    colour: Colours = INK,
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
    columns["text"] = np.array([plain(str(word)) for word in words], dtype=object)
    columns["align"] = np.broadcast_to(np.array(align, dtype=object), len(words))
    labels = hv.Labels(columns, vdims=["text", "colour", "align"], datatype=_PLAIN)
    return _styled(labels, {"text_align": "align", "text_font_size": "9pt"} | style, "text_color")


def cells(words: ArrayLike, colour: ArrayLike, **style: Any) -> list[Figure]:
    """A table of shaded cells with words, both (row, column). Cell (i, j) stands at x = j and y = i."""
    row, column = np.indices(np.shape(words)).reshape(2, -1)
    lightness = [getcolor(tint(paint(one), style.get("alpha", 1)), "L") for one in np.ravel(colour).tolist()]
    inks = np.where(np.less(lightness, 132), "white", INK)
    edges = column - 0.5, row - 0.5, column + 0.5, row + 0.5
    return [
        bars(*edges, np.ravel(colour), line_color="white", line_width=2, **style),
        texts(column, row, np.ravel(words).tolist(), inks, text_font_size="10pt"),
    ]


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
    return Key(tuple(map(str, entries)), tuple(map(paint, entries.values())))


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
    level = tuple((float(place), plain(name)) for place, name in names.items())
    return Guides(level, tuple(map(float, upright)))


def _of_paths(kind: type, paths: list[dict[str, Any]]) -> Figure:
    """The paths are sound, and HoloViews' check of them would cost more than the rest of a redraw."""
    element = kind([], vdims=_COLOUR)
    element.data = paths
    return element


def _styled(element: Figure, style: dict[str, Any], coloured: str = "color") -> Figure:
    """The element in its colours. `framewise` lets the axes follow it in a DynamicMap."""
    colour = "colour" if element.data else BLUE  # HoloViews takes an empty column for one of numbers
    style = {
        name: paint(value) if name.endswith("_color") and value else value for name, value in style.items()
    }
    return element.opts(**{coloured: colour, "show_legend": False, "framewise": True} | style)


def _has_rows(values: Any) -> bool:
    return len(values) > 0 and np.ndim(next(iter(values))) > 0


def _each(colour: Colours, count: int) -> list[str]:
    each = [paint(colour)] * count if isinstance(colour, str) else [paint(str(one)) for one in colour]
    if len(each) != count:
        raise InputError(f"Expected one colour, or one for each of the {count:,}, not {len(each):,}")
    return each


def _columns(colour: Colours, **places: ArrayLike) -> dict[str, np.ndarray]:
    """Coordinates of one length, and a colour for each mark."""
    arrays = [np.ravel(np.asarray(values, dtype=float)) for values in places.values()]
    if len({len(values) for values in arrays} - {1}) > 1:
        raise InputError(f"Expected places of one length, not of {[len(values) for values in arrays]}")
    columns = dict(zip(places, map(np.array, np.broadcast_arrays(*arrays)), strict=True))
    count = len(next(iter(columns.values())))
    return columns | {"colour": np.array(_each(colour, count), dtype=object)}
