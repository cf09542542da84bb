"""The one look that every figure shares: its colours, the form of its words, and its options."""

import sys
import textwrap
import threading
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend without writing anything to a notebook
import numpy as np
import panel as pn
from numpy.typing import ArrayLike
from PIL.ImageColor import getrgb

from mselib.checks import InputError

Figure = Any  # a HoloViews element, overlay or layout

# The first eight are Okabe and Ito's palette, which stays distinct under common kinds of colour blindness.
_NAMED = {
    "blue": "#0072B2",
    "orange": "#E69F00",
    "green": "#009E73",
    "red": "#D55E00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "black": "#222B33",
    "yellow": "#C7B800",
    "grey": "#6B7680",
    "pale": "#D5DBE0",
}
PALETTE = tuple(_NAMED.values())[:8]
INK, GREY, GRID = _NAMED["black"], _NAMED["grey"], "#EDF0F2"
KOBE = {"green": "#4CAF50", "yellow": "#F5DD4B", "orange": "#F5A03C", "red": "#E2483D"}
# The names that the built-in studies, `starter_rules` and `apps.explore` give to rules keep their colours
# from one figure to the next, whatever stands beside them.
_USUAL = {
    "Resolution 16/02": "blue",
    "Constant catch": "orange",
    "Index rule": "green",
    "BRule": "black",
    "Hockey stick": "black",
    "Constant effort": "yellow",
    "My rule": "red",
}
HEIGHT = 300  # pixels
TITLE_LETTERS = 40  # as many as fit on a phone
FONT_SIZES = {"title": "11pt", "labels": "10pt", "ticks": "9pt", "legend": "9pt"}
# Every figure starts with these options. One that changes any of them is drawn by HoloViews itself.
SHARED_OPTIONS: dict[str, Any] = {
    "responsive": True,
    "show_legend": False,
    "toolbar": None,
    "default_tools": [],
    "active_tools": [],
    "shared_axes": False,
    "framewise": True,  # in a DynamicMap, the axes follow the data
    "fontsize": FONT_SIZES,
}

hv.Store.set_current_backend("bokeh")
_notebook_ready = False
_ONE_AT_A_TIME = threading.Lock()  # HoloViews checks defaults in a list that all threads share


def setup() -> None:
    """Let a notebook show figures with no internet, and figures joined by ``+`` keep their own axes.

    The first figure that is made calls this by itself. From then on the slider of a HoloViews `HoloMap`
    needs a running kernel: `hv.save` writes a page in which it needs none.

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
        # Panel shows the figures, since HoloViews would ask the internet for Panel's styles.
        for kind in [*hv.Store.registry["bokeh"], hv.HoloMap]:
            hv.Store.set_display_hook("html+js", kind, lambda figure: pn.panel(figure)._repr_mimebundle_())
    # Otherwise `one + other` would put tonnes and fractions on one scale, since both axes are called y.
    with _ONE_AT_A_TIME:
        hv.opts.defaults(hv.opts.Layout(shared_axes=False, toolbar=None), backend="bokeh")


def setup_once() -> None:
    """`setup`, unless it has been done: in a notebook, each call sends the libraries' scripts again."""
    if not _notebook_ready:
        setup()


def plain(text: str) -> str:
    """A user's label with a joiner inside anything that Bokeh would take for the start of an equation."""
    return unjoined(text).replace("$$", "$\u2060$").replace("\\", "\\\u2060")


def unjoined(text: str) -> str:
    """A label without the joiners that `plain` puts in."""
    return text.replace("\u2060", "")


def shortened(name: str) -> str:
    """A very long name without its middle."""
    return name if len(name) <= 44 else f"{name[:20]}…{name[-22:]}"


def wrapped(text: str, letters: int = TITLE_LETTERS) -> str:
    """The text in the fewest lines of so many letters, as even as they can be."""
    if max(map(len, text.split("\n"))) <= letters:
        return text
    fewest = len(textwrap.wrap(text, letters))
    while letters > max(map(len, text.split())) and len(textwrap.wrap(text, letters - 1)) == fewest:
        letters -= 1
    return textwrap.fill(text, letters)


def paint(colour: str) -> str:
    """The palette's shade for a plain name such as "orange". Any other colour stays as it is."""
    try:
        getrgb(_NAMED.get(colour, colour))
    except (ValueError, TypeError, AttributeError):
        expected = f'a colour such as "#0072B2" or {", ".join(_NAMED)}'
        raise InputError(f"Expected {expected}, not {colour!r}") from None
    return _NAMED.get(colour, colour)


def tint(colour: str, strength: float) -> str:
    """What a colour looks like over white, from 0 (clear) to 1 (solid)."""
    return "#" + "".join(f"{round(255 - strength * (255 - part)):02X}" for part in getrgb(paint(colour))[:3])


def colours(names: Iterable[str], chosen: Mapping[str, str] | None = None) -> dict[str, str]:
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
        if not found[name] and name in _USUAL and paint(_USUAL[name]) not in found.values():
            found[name] = paint(_USUAL[name])
    free = cycle([colour for colour in PALETTE if colour not in found.values()] or PALETTE)
    return {name: colour or next(free) for name, colour in found.items()}


def shades(values: ArrayLike, palette: Sequence[str], ends: tuple[float, float]) -> np.ndarray:
    """Each value's colour in a palette that runs between the two `ends`. NaN is white."""
    steps = np.interp(np.asarray(values, dtype=float), ends, (0, len(palette)))
    each = np.take(palette, np.nan_to_num(steps).astype(int), mode="clip")
    return np.where(np.isnan(steps), "#FFFFFF", each)
