"""The one look that every figure shares."""

import sys
import threading
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend without writing anything to a notebook
import numpy as np
import panel as pn
from bokeh.models import UIElement
from numpy.typing import ArrayLike
from panel.io.notebook import patch_inline_stylesheets
from PIL.ImageColor import getrgb

from mselib.checks import InputError
from mselib.plots.furniture import GREY, INK, TITLE_LETTERS, Furniture, Guides, Key, wrapped

Figure = Any  # a HoloViews element, overlay or layout

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#C7B800",
)
PALE = "#D5DBE0"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, YELLOW)
KOBE = {"green": "#4CAF50", "yellow": "#F5DD4B", "orange": "#F5A03C", "red": "#E2483D"}
HEIGHT = 300
FONT_SIZES = {"title": "11pt", "labels": "10pt", "ticks": "9pt", "legend": "9pt"}
_NAMED = {
    "blue": BLUE,
    "orange": ORANGE,
    "green": GREEN,
    "red": VERMILION,
    "purple": PURPLE,
    "sky": SKY,
    "yellow": YELLOW,
    "black": INK,
    "grey": GREY,
    "pale": PALE,
}
# The names that the built-in studies, `starter_rules` and `apps.explore` give to rules keep their colours
# from one figure to the next, whatever stands beside them.
_USUAL = {
    "Resolution 16/02": BLUE,
    "Constant catch": ORANGE,
    "Index rule": GREEN,
    "BRule": INK,
    "Hockey stick": INK,
    "Constant effort": YELLOW,
    "My rule": VERMILION,
}

hv.Store.set_current_backend("bokeh")
_notebook_ready = False
_ONE_AT_A_TIME = threading.Lock()  # HoloViews checks defaults in a list that all threads share


def setup() -> None:
    """Let a notebook show figures with no internet, and figures joined by ``+`` keep their own axes.

    The first figure that is made calls this by itself.

    Examples
    --------
    >>> mse.plots.setup()
    """
    global _notebook_ready
    _notebook_ready = True
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        hv.extension("bokeh", inline=True, logo=False)
        pn.config.inline = True
        if _inline_styles not in pn.viewable.Viewable._preprocessing_hooks:
            pn.viewable.Viewable._preprocessing_hooks.append(_inline_styles)
    # Otherwise `one + other` would put tonnes and fractions on one scale, since both axes are called y.
    with _ONE_AT_A_TIME:
        hv.opts.defaults(hv.opts.Layout(shared_axes=False, toolbar=None), backend="bokeh")


def setup_once() -> None:
    """`setup`, unless it has been done: in a notebook, each call sends the libraries' scripts again."""
    if not _notebook_ready:
        setup()


def _inline_styles(_view: Any, root: Any) -> None:
    """A hook for Panel. Showing a figure in a notebook, HoloViews asks the internet for Panel's styles.

    It ignores `pn.config.inline`, and Panel has no public hook for this.
    """
    for model in root.select({"type": UIElement}):
        patch_inline_stylesheets(model)


def plain(text: str) -> str:
    """A user's label with a joiner inside anything that Bokeh would take for the start of an equation."""
    text = text.replace("\u2060", "")
    return text.replace("$$", "$\u2060$").replace("\\", "\\\u2060")


def shortened(name: str) -> str:
    """A very long name without its middle."""
    return name if len(name) <= 44 else f"{name[:20]}…{name[-22:]}"


def tint(colour: str, strength: float) -> str:
    """What a colour looks like over white, from 0 (clear) to 1 (solid)."""
    return "#" + "".join(f"{round(255 - strength * (255 - part)):02X}" for part in getrgb(colour)[:3])


def paint(colour: str) -> str:
    """The palette's shade for a plain name such as "orange". Any other colour stays as it is."""
    try:
        getrgb(_NAMED.get(colour, colour))
    except (ValueError, TypeError, AttributeError):
        raise InputError(
            f'Expected a colour such as "#0072B2" or {", ".join(_NAMED)}, not {colour!r}'
        ) from None
    return _NAMED.get(colour, colour)


def colours(names: Sequence[str], chosen: Mapping[str, str] | None = None) -> dict[str, str]:
    """Give each name a colour, from a palette that stays distinct under colour blindness.

    Parameters
    ----------
    names : sequence of str
        Such as the names of rules.
    chosen : mapping, optional
        Colours that some names must keep. A few rules, such as "Resolution 16/02" and "My rule", have
        colours of their own. The other names take the colours that are left, in order.
        A colour is "#RRGGBB", or blue, orange, green, red, purple, sky, yellow, black, grey or pale.

    Returns
    -------
    dict
        A colour for each name, which suits the `colours` option of a figure.

    Examples
    --------
    >>> mse.plots.colours(["Bold", "Gentle"], {"Gentle": "blue"})
    {'Bold': '#E69F00', 'Gentle': '#0072B2'}
    """
    kept = {name: paint(colour) for name, colour in (chosen or {}).items()}
    found = {name: kept.get(name) for name in names}
    for name in found:
        if not found[name] and _USUAL.get(name) not in found.values():
            found[name] = _USUAL.get(name)
    free = cycle([colour for colour in PALETTE if colour not in found.values()] or PALETTE)
    return {name: colour or next(free) for name, colour in found.items()}


def shades(values: ArrayLike, palette: Sequence[str], ends: tuple[float, float]) -> list[str]:
    """Each value's colour in a palette that runs between the two `ends`. NaN is white."""
    steps = np.interp(np.asarray(values, dtype=float), ends, (0, len(palette)))
    return [palette[min(int(step), len(palette) - 1)] if step == step else "#FFFFFF" for step in steps]


def finish(figure: Figure, options: dict[str, Any]) -> Figure:
    """Give a figure the shared look, and the `options` of `compose`, whose hooks hold its key and guides."""
    setup_once()
    hooks = options.pop("hooks")
    pieces = [hook for hook in hooks if isinstance(hook, Key | Guides)]
    percent = "".join(axis for axis in options.pop("percent", "") if f"{axis}formatter" not in options)
    options.pop("columns", None)  # a key wraps by itself, but callers may give its columns
    options.pop("colours", None)  # a figure with no named lines has nothing to give them to
    title, xlabel, ylabel = (options.pop(name) or "" for name in ("title", "xlabel", "ylabel"))
    for name in ("xticks", "yticks"):
        if isinstance(ticks := options.get(name), list) and all(isinstance(one, tuple) for one in ticks):
            options[name] = [(place, plain(str(text))) for place, text in ticks]
            if name == "yticks":  # names down the side take room from the words above and below
                widest = max((len(line) for _, text in ticks for line in str(text).split("\n")), default=0)
                letters = max(20, TITLE_LETTERS - max(0, widest - 6))
                title, xlabel = wrapped(title, letters), wrapped(xlabel, letters + 6)
    height = options.get("height") or HEIGHT
    shared = {
        "title": plain(title).replace("{", "{{").replace("}", "}}"),  # HoloViews formats titles
        "xlabel": plain(xlabel),
        "ylabel": plain(wrapped(ylabel, max(20, (height - 60) // 7))),
        "responsive": True,
        "height": HEIGHT,
        "show_grid": True,
        "show_legend": False,
        "toolbar": None,
        "default_tools": [],
        "active_tools": [],
        "shared_axes": False,
        "framewise": True,  # in a DynamicMap, the axes follow the data
        "fontsize": FONT_SIZES,
        "hooks": [Furniture.of(pieces, percent), *(hook for hook in hooks if hook not in pieces)],
    }
    return figure.opts(**shared | options)
