"""Kobe plots of projections: where stock and fishing stand against their targets."""

from typing import Any

import holoviews as hv
import numpy as np

from mselib.checks import InputError, whole
from mselib.loop.results import Results
from mselib.loop.statistics import QUADRANTS
from mselib.plots.look import HEIGHT, INK, KOBE, Figure, colours, finish
from mselib.plots.parts import key
from mselib.plots.scales import labels, one_stock


def quadrants(x_max: float, y_max: float) -> Figure:
    """The four coloured quadrants, as a background."""
    corners = {"green": (x_max, 0), "yellow": (0, 0), "orange": (x_max, y_max), "red": (0, y_max)}
    areas = [(min(x, 1), min(y, 1), max(x, 1), max(y, 1), KOBE[name]) for name, (x, y) in corners.items()]
    return hv.Rectangles(areas, vdims="colour").opts(
        color="colour", alpha=0.45, line_alpha=0, show_legend=False
    )


def kobe_plot(results: Results, year: int | None = None, **options: Any) -> Figure:
    """Each procedure's median in one year (by default the window's last), with the middle 80% as bars."""
    spawners, fishing = (one_stock(results).yearly(series) for series in ("b_ratio", "f_ratio"))
    wanted = int(results.settings["window"][1].lower().partition("q")[0]) if year is None else year
    year = whole("year", wanted, *spawners["year"].values[[0, -1]])
    (left, x, right), (low, y, high) = (
        np.percentile(series.sel(year=year).values, [10, 50, 90], axis=1) for series in (spawners, fishing)
    )
    x_max, y_max = max(2, 1.05 * right.max()), max(2, 1.1 * y.max(), min(4, 1.05 * high.max()))
    entries = colours(labels(results), options.pop("colours", None))
    each = list(entries.values())
    bars = hv.Segments((*np.hstack([[left, y, right, y], [x, low, x, high]]), each * 2), vdims="colour")
    parts = [
        quadrants(x_max, y_max),
        bars.opts(color="colour", line_width=1.5),
        hv.Points((x, y, each), vdims="colour").opts(color="colour", size=12, line_color=INK),
    ]
    shape = {"xlim": (0, x_max), "ylim": (0, y_max), "show_legend": False, "show_grid": False}
    shape |= {"hooks": [key(entries, options.pop("columns", 2))], "height": HEIGHT + 10 * len(entries)}
    title = options.pop("title", f"Kobe plot for {year}")
    return finish(hv.Overlay(parts), title, "Spawners (B/Btarget)", "Fishing (F/Ftarget)", **shape | options)


def kobe_bars(results: Results, procedure: str | None = None, **options: Any) -> Figure:
    """Year by year, the share of one procedure's futures in each quadrant."""
    chosen = one_stock(results).select(None if procedure is None else [procedure])
    if len(chosen.procedures) > 1:
        raise InputError(f"Say which procedure to show, as in kobe_bars(results, {results.procedures[0]!r})")
    years = chosen.yearly("b_ratio")["year"].values
    assert chosen.trajectories is not None
    healthy, gentle = (
        chosen.trajectories["b_ratio"].values[0] >= 1,
        chosen.trajectories["f_ratio"].values[0] <= 1,
    )
    masks = (healthy & gentle, healthy & ~gentle, ~healthy & gentle, ~healthy & ~gentle)
    shares = 100 * np.array([mask.mean(axis=0).reshape(len(years), -1).mean(axis=1) for mask in masks])
    top, x = shares.cumsum(axis=0).ravel(), np.tile(years, len(masks))
    each = np.repeat([KOBE[name] for name in QUADRANTS], len(years))
    bars = hv.Rectangles((x - 0.45, top - shares.ravel(), x + 0.45, top, each), vdims="colour")
    entries = {meaning.capitalize(): KOBE[name] for name, meaning in QUADRANTS.items()}
    shape = {"ylim": (0, 100), "padding": 0, "show_legend": False, "hooks": [key(entries, 2)]}
    title = options.pop("title", f"Kobe quadrants: {chosen.procedures[0]}")
    return finish(
        bars.opts(color="colour", line_alpha=0), title, "Year", "Share of futures (%)", **shape | options
    )
