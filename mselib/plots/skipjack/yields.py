"""Yield curves: one quantity at equilibrium against another."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from mselib.checks import Array, known, number
from mselib.plots.look import BLUE, GREEN, INK, PURPLE, VERMILION, Figure, colours, finish, plain
from mselib.plots.parts import key, lines
from mselib.plots.skipjack.names import fishery_name, one_set

# Name, unit and scale.
_AXES = {
    "rate": ("Exploitation rate", "% a quarter", 100),
    "status": ("Stock status", "% of B0", 100),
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
    """Two variables of `skipjack.yield_curves()`, overall or by main fishery (Figures 15 and 17).

    marks: quarterly rates to pick out on an overall curve, by name. Yields are shown for a year.
    """
    found = one_set("yield_curves", curves).sortby("rate")
    (y_name, y_unit, y_scale), (x_name, x_unit, x_scale) = (
        _AXES[known("axis", one, _AXES)] for one in (y, x)
    )
    xs, ys = (np.atleast_2d(one.values.T) for one in xr.broadcast(x_scale * found[x], y_scale * found[y]))
    entries = colours([fishery_name(code) for code in found["fishery"].values]) if len(ys) > 1 else {}
    layers = [lines(list(xs), ys, list(entries.values()) or BLUE, line_width=2)]
    if marks and not entries:
        rates = [number(f"The rate of {name}", rate, 0, 1) for name, rate in marks.items()]
        entries = {plain(str(name)): _MARKS[i % len(_MARKS)] for i, name in enumerate(marks)}
        places: list[Array] = [np.interp(rates, found["rate"], values[0]) for values in (xs, ys)]
        points = hv.Points((*places, list(entries.values())), vdims="colour")
        layers.append(points.opts(color="colour", size=12, line_color="white"))
    look = {"xlim": (0, None), "ylim": (0, None), "padding": (0.02, 0.08), "show_legend": False}
    look["hooks"] = [key(entries, options.pop("columns", 3))] if entries else []
    title = options.pop("title", f"{y_name} and {x_name.lower()}")
    return finish(hv.Overlay(layers), title, f"{x_name} ({x_unit})", f"{y_name} ({y_unit})", **look | options)
