"""Parts put together: `compose`, and the kinds of picture that several figures share."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from PIL.ImageColor import getcolor

from mselib.checks import Array, InputError
from mselib.plots import look
from mselib.plots.furniture import Furniture, Guides, Key
from mselib.plots.look import HEIGHT, KOBE, Figure, colours, plain, tint, wrapped
from mselib.plots.parts import bars, dots, key, lines, texts

STATUS_AXIS = "Stock status (% of unfished)"
STATUS_GUIDES = {0.2: "20% of unfished", 0.4: "40% of unfished"}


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
    entries = line_colours(ys, options.get("colours"))
    drawn = lines(x, list(ys.values()), [entries[name] for name in ys], line_width=2)
    defaults = {"ylim": (0, None), "padding": (0, 0.05)}
    return compose(title, xlabel, ylabel, key_of_several(entries), *under, drawn, **defaults | options)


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
    elements = [part for part in parts if not isinstance(part, Key | Guides)]
    if not elements or not all(isinstance(part, hv.Element) for part in elements):
        raise InputError("A figure needs parts to draw, such as lines(...) or dots(...), one after another")
    return single(title, xlabel, ylabel, hv.Overlay(elements), *parts, **options)


def single(title: str, xlabel: str, ylabel: str, element: Figure, /, *parts: Any, **options: Any) -> Figure:
    """Give an element or an overlay the shared look, and the key and guides among `parts` and the hooks."""
    look.setup_once()
    options = {"title": title, "xlabel": xlabel, "ylabel": ylabel, "show_grid": True, **options}
    options.setdefault("height", HEIGHT)
    options.pop("columns", None)  # a key wraps by itself, but callers may give its columns
    options.pop("colours", None)  # the parts have theirs already
    percent = "".join(axis for axis in options.pop("percent", "") if f"{axis}formatter" not in options)
    hooks = options.pop("hooks", [])
    others = [hook for hook in hooks if not isinstance(hook, Key | Guides)]
    options["hooks"] = [Furniture([*parts, *hooks], percent), *others]
    return element.options(clone=False, **look.SHARED_OPTIONS | options | _words(options))


def _words(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that hold words, wrapped to fit and kept from being read as equations."""
    title, xlabel, ylabel = (options[name] or "" for name in ("title", "xlabel", "ylabel"))
    words: dict[str, Any] = {}
    for name in ("xticks", "yticks"):
        ticks = options.get(name)
        if isinstance(ticks, list) and all(isinstance(tick, tuple) for tick in ticks):
            words[name] = [(place, plain(str(text))) for place, text in ticks]
    if "yticks" in words:  # names down the side take room from the words above and below
        widest = max((len(line) for _, text in words["yticks"] for line in text.split("\n")), default=0)
        letters = max(20, look.TITLE_LETTERS - max(0, widest - 6))
        title = wrapped(title, letters)
        xlabel = wrapped(xlabel, letters + 6)
    words["title"] = plain(title).replace("{", "{{").replace("}", "}}")  # HoloViews formats titles
    words["xlabel"] = plain(xlabel)
    words["ylabel"] = plain(wrapped(ylabel, max(20, ((options["height"] or HEIGHT) - 60) // 7)))
    return words


def line_colours(names: Collection[str], chosen: Mapping[str, str] | None) -> dict[str, str]:
    """The key of a chart: the names whose colours were `chosen`, and then the other lines."""
    return colours([*(chosen or {}), *names], chosen)


def key_of_several(entries: Mapping[str, str]) -> Key:
    """A key, which is empty if there is only one thing to name."""
    return key(entries if len(entries) > 1 else {})


def series_dots(x: Any, ys: Mapping[str, Any], chosen: Mapping[str, str] | None, size: float = 5) -> Figure:
    """Dots in the colours that `chart` gives to lines of the same names. A lone series' dots are black."""
    entries = line_colours(ys, chosen)
    each = [entries[name] if len(ys) > 1 else "black" for name in ys]
    return dots(np.tile(x, len(ys)), list(ys.values()), np.repeat(each, len(x)), size=size)


def in_rows(names: Collection[str]) -> dict[str, Any]:
    """The options for names down the side. The first is at the top, where y = 0."""
    return {"yticks": list(enumerate(names)), "ylim": (-0.5, len(names) - 0.5), "invert_yaxis": True}


def dots_in_rows(values: Array, groups: Sequence[str], entries: Mapping[str, str], **style: Any) -> Figure:
    """Dots at `values`, which are (row, member). Each member is in a group, whose colour `entries` gives.

    The groups stand a little apart in each row, so that equal values stay in sight.
    """
    group = pd.Index(list(entries)).get_indexer(pd.Index(groups))
    heights = np.arange(len(values))[:, None] + 0.5 * ((group + 0.5) / len(entries) - 0.5)
    return dots(values, heights, [entries[name] for name in groups] * len(values), **style)


def shaded_table(title: str, words: pd.DataFrame, shades: Any, /, **options: Any) -> Figure:
    """A table of `words`, on cells whose colours `shades` gives by row and column."""
    row, column = np.indices(words.shape).reshape(2, -1)
    fills = np.ravel(shades).tolist()
    alpha = options.pop("alpha", 1)
    lightness = [getcolor(tint(fill, alpha), "L") for fill in fills]
    inks = np.where(np.less(lightness, 132), "white", "black")
    size = "10pt" if len(words.columns) <= 6 else "9pt"  # so that a dozen columns fit on a phone
    edges = column - 0.5, row - 0.5, column + 0.5, row + 0.5
    cells = bars(*edges, fills, line_color="white", line_width=2, alpha=alpha)
    written = texts(column, row, words.to_numpy().ravel().tolist(), inks, text_font_size=size)
    defaults = {"show_grid": False, "padding": 0, "xticks": list(enumerate(words.columns))}
    return compose(title, "", "", cells, written, **in_rows(words.index) | defaults | options)


def kobe_plane(title: str, labels: Sequence[str], tops: Any, /, *parts: Any, **options: Any) -> Figure:
    """Parts over the four coloured quadrants. `labels` and `tops` have the stock's axis first."""
    x_max, y_max = tops
    each = [KOBE[name] for name in ("green", "yellow", "orange", "red")]
    quadrants = bars([1, 0, 1, 0], [0, 0, 1, 1], [x_max, 1, x_max, 1], [1, 1, y_max, y_max], each, alpha=0.45)
    defaults = {"xlim": (0, x_max), "ylim": (0, y_max), "show_grid": False}
    return compose(title, *labels, quadrants, *parts, **defaults | options)
