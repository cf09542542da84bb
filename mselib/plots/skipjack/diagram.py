"""The three regions and their catches, in place of the paper's map."""

from typing import Any

import holoviews as hv
import numpy as np

from mselib.checks import whole
from mselib.fisheries.skipjack.catches import YEARS, built_in_catches, quarter
from mselib.plots.look import GREY, Figure
from mselib.plots.parts import bars, compose, key, lines, texts
from mselib.plots.skipjack.names import GEAR_COLOURS, GEARS, REGIONS

_PITCH, _WIDTH = 6.2, 4.6  # of the regions' boxes, which are 1 high
_FLOOR, _TALLEST = 0.06, 0.64  # of the bars


def regions(first: int = 2005, last: int = 2014, **options: Any) -> Figure:
    """Each region's mean catch by gear, with arrows where fish can move (Figure 1).

    Parameters
    ----------
    first, last
        The years of the mean, within 1950-2014.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.regions(1990, 1999)
    """
    last = whole("last", last, YEARS[0], YEARS[-1])
    first = whole("first", first, YEARS[0], last)
    catch = 4 * built_in_catches()[quarter(first) : quarter(last + 1)].mean(axis=0) / 1000
    lefts = _PITCH * np.arange(len(REGIONS))
    middles = lefts + _WIDTH / 2
    x = (middles[:, None] + np.arange(len(GEARS)) - 1.5).ravel()
    tops = _FLOOR + _TALLEST * catch.ravel() / catch.max()
    words = [(at, top + 0.04, f"{kt:.0f}") for at, top, kt in zip(x, tops, catch.ravel(), strict=True)]
    totals = zip(middles, REGIONS.values(), catch.sum(axis=1), strict=True)
    words += [(at, 0.9, f"{name}: {total:.0f} kt") for at, name, total in totals]
    words.append((middles[1], 1.22, "Fish move both ways between every pair"))
    gaps = [np.array([left + _WIDTH + 0.25, left + _PITCH - 0.25]) for left in lefts[:2]]
    routes = [*gaps, middles[[0, 0, 2, 2]]], [np.full(2, 0.5)] * 2 + [np.array([1.04, 1.16, 1.16, 1.04])]
    heads = [(at, 0.5, turn) for gap in gaps for at, turn in zip(gap, (90, -90), strict=True)]
    heads += [(at, 1.04, 180) for at in middles[[0, 2]]]
    parts = [
        bars(lefts, 0, lefts + _WIDTH, 1, "#E6F1F8"),
        bars(x - 0.4, _FLOOR, x + 0.4, tops, list(GEAR_COLOURS.values()) * len(REGIONS)),
        lines(*routes, GREY, line_width=2),
        hv.Points(heads, vdims="turn").opts(marker="triangle", angle="turn", color=GREY, size=11),
        texts(*zip(*words, strict=True)),
        key({GEARS[gear]: colour for gear, colour in GEAR_COLOURS.items()}),
    ]
    look: dict[str, Any] = {"xaxis": None, "yaxis": None, "show_grid": False, "height": 340}
    look |= {"xlim": (-0.1, lefts[-1] + _WIDTH + 0.1), "ylim": (-0.02, 1.29)}
    return compose(f"Mean catch, {first}-{last} (kt a year)", "", "", *parts, **look | options)
