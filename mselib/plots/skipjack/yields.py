"""Yield curves: one quantity at equilibrium against another."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr

from mselib.checks import known, number
from mselib.plots.look import BLUE, GREEN, INK, PURPLE, VERMILION, Figure, colours
from mselib.plots.parts import compose, dots, key, lines
from mselib.plots.skipjack.names import fishery_name, one_set

# Name, unit and scale.
_AXES = {
    "rate": ("Exploitation rate", "% a quarter", 100),
    "status": ("Stock status", "% of unfished", 100),
    "spawners": ("Spawners", "kt", 1e-3),
    "yield_quarter": ("Yield", "kt a year", 4e-3),
    "catch_quarter": ("Yield", "kt a year", 4e-3),
    "vulnerable": ("Vulnerable biomass", "kt", 1e-3),
    "yield_per_recruit": ("Yield per recruit", "kg", 1),
    "spawners_per_recruit": ("Spawners per recruit", "kg", 1),
}
_MARKS = (VERMILION, GREEN, INK, PURPLE)


def yield_curve(
    curves: xr.Dataset,
    y: str = "yield_quarter",
    x: str = "rate",
    *,
    marks: Mapping[str, float] | None = None,
    **options: Any,
) -> Figure:
    """One quantity at equilibrium against another, overall or by main fishery (Figures 15 and 17).

    Parameters
    ----------
    curves
        From `skipjack.yield_curves()`, for one parameter set.
    y, x
        Two of its variables, or "rate". Yields are shown for a year.
    marks
        Quarterly rates to pick out on an overall curve, by name.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.yield_curve(mse.skipjack.yield_curves(), x="status")
    """
    found = one_set("yield_curves", curves).sortby("rate")
    (y_name, y_unit, y_scale), (x_name, x_unit, x_scale) = (
        _AXES[known("axis", one, _AXES)] for one in (y, x)
    )
    xs, ys = (np.atleast_2d(one.values.T) for one in xr.broadcast(x_scale * found[x], y_scale * found[y]))
    entries = colours([fishery_name(code) for code in found["fishery"].values]) if len(ys) > 1 else {}
    parts = [lines(list(xs), ys, list(entries.values()) or BLUE, line_width=2)]
    if marks and not entries:
        rates = [number(f"The rate of {name}", rate, 0, 1) for name, rate in marks.items()]
        entries = dict(zip(map(str, marks), cycle(_MARKS)))
        across, up = (np.interp(rates, found["rate"], values[0]) for values in (xs, ys))
        parts.append(dots(across, up, list(entries.values()), size=12, line_color="white"))
    title, xlabel, ylabel = f"{y_name} and {x_name.lower()}", f"{x_name} ({x_unit})", f"{y_name} ({y_unit})"
    look = {"xlim": (0, None), "ylim": (0, None), "padding": (0.02, 0.08)}
    return compose(title, xlabel, ylabel, *parts, key(entries), **look | options)
