"""The stock and its main fisheries: from 1950 to 2014, and at equilibrium."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr

from mselib.checks import known, number
from mselib.fisheries.skipjack.stock import MAIN, MAIN_FISHERIES
from mselib.plots.figures import STATUS_GUIDES, chart, compose
from mselib.plots.look import Figure, colours
from mselib.plots.parts import dots, guides, key, lines
from mselib.plots.skipjack.names import REGIONS, fishery_name, one_set

# Title, upright axis and scale.
_SERIES = {
    "status": ("Stock status", "% of unfished", 1),
    "spawners": ("Spawners in the first quarter", "Spawners (kt)", 1e-3),
    "recruits_quarter": ("Recruits", "Millions a quarter", 1e-6),
    "vulnerable": ("Fish that each gear can catch", "Vulnerable (kt)", 1e-3),
    "catch_quarter": ("Catch", "kt a quarter", 1e-3),
    "rate_quarter": ("Exploitation rate", "% a quarter", 100),
}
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


def trajectory(
    history: xr.Dataset, name: str = "status", *, beside: xr.Dataset | None = None, **options: Any
) -> Figure:
    """The stock's past: overall, by region or by main fishery (Figures 9-14).

    Parameters
    ----------
    history
        From `skipjack.history()`, for one parameter set.
    name
        "status", "spawners", "recruits_quarter", "vulnerable", "catch_quarter" or "rate_quarter".
    beside
        Another history, whose status is drawn in grey.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.trajectory(mse.skipjack.history(), "spawners")
    """
    past = one_set("history", history)
    title, ylabel, scale = _SERIES[known("series", name, _SERIES)]
    series = past[name][:, ::4] if name == "spawners" else past[name]
    values, levels = scale * series.values, {}
    if "gear" in series.dims:
        named = dict(zip(map(fishery_name, MAIN_FISHERIES), values[MAIN], strict=True))
    elif "region" in series.dims:
        named = dict(zip(REGIONS.values(), values, strict=True))
    else:
        named, levels = {"Yours": values}, STATUS_GUIDES
        options.setdefault("percent", "y")
        if beside is not None:
            named = {"Reference": one_set("history", beside)[name].values, **named}
            options.setdefault("colours", {"Yours": "blue", "Reference": "grey"})
    return chart(series["time"].values, named, title, "Year", ylabel, guides(levels), **options)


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
    y_name, y_unit, y_scale = _AXES[known("axis", y, _AXES)]
    x_name, x_unit, x_scale = _AXES[known("axis", x, _AXES)]
    xs, ys = (np.atleast_2d(one.values.T) for one in xr.broadcast(x_scale * found[x], y_scale * found[y]))
    entries = colours(map(fishery_name, found["fishery"].values)) if len(ys) > 1 else {}
    parts = [lines(xs, ys, list(entries.values()) or "blue", line_width=2)]
    if marks and not entries:
        rates = [number(f"The rate of {name}", rate, 0, 1) for name, rate in marks.items()]
        entries = dict(zip(marks, cycle(["red", "green", "black", "purple"])))
        across, up = np.interp(rates, found["rate"], xs[0]), np.interp(rates, found["rate"], ys[0])
        parts.append(dots(across, up, list(entries.values()), size=12, line_color="white"))
    title = f"{y_name} and {x_name.lower()}"
    defaults = {"xlim": (0, None), "ylim": (0, None), "padding": (0.02, 0.08)}
    labels = f"{x_name} ({x_unit})", f"{y_name} ({y_unit})"
    return compose(title, *labels, *parts, key(entries), **defaults | options)
