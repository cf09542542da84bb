"""Kobe plots of projections: where stock and fishing stand against their targets."""

from typing import Any

import numpy as np

from mselib.checks import InputError, whole
from mselib.loop import pooling
from mselib.loop.results import Results
from mselib.loop.statistics import QUADRANTS
from mselib.plots.look import HEIGHT, INK, KOBE, Figure
from mselib.plots.parts import bars, compose, dots, key, segments, single
from mselib.plots.scales import highest, one_stock, rule_colours


def quadrants(x_max: float, y_max: float) -> Figure:
    """The four coloured quadrants, as a background."""
    each = [KOBE[name] for name in ("green", "yellow", "orange", "red")]
    return bars([1, 0, 1, 0], [0, 0, 1, 1], [x_max, 1, x_max, 1], [1, 1, y_max, y_max], each, alpha=0.45)


def kobe_plot(results: Results, year: int | None = None, **options: Any) -> Figure:
    """Draw each procedure's median stock and fishing in one year, with the middle 80% of futures as bars.

    Parameters
    ----------
    results : Results
        Of one stock, from ``evaluate(..., trajectories=True)``. A reference set's models count by their
        weights.
    year : int, optional
        By default the last that was scored.
    **options
        `colours` by name, and HoloViews options such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"My rule": mse.Mald2016()}, trajectories=True)
    >>> figure = mse.plots.kobe_plot(results, 2030)
    """
    spawners, fishing = (one_stock(results).yearly(series) for series in ("b_ratio", "f_ratio"))
    wanted = int(results.settings["window"][1].lower().partition("q")[0]) if year is None else year
    year = whole("year", wanted, *spawners["year"].values[[0, -1]])
    (left, x, right), (low, y, high) = (
        pooling.percentiles(series.sel(year=year).values, series, [10, 50, 90])
        for series in (spawners, fishing)
    )
    x_max, y_max = max(2, 1.05 * highest(right)), max(2, 1.1 * highest(y), min(4, 1.05 * highest(high)))
    entries = rule_colours(results, options)
    each = list(entries.values())
    parts = [
        quadrants(x_max, y_max),
        segments(np.r_[left, x], np.r_[y, low], np.r_[right, x], np.r_[y, high], each * 2, line_width=1.5),
        dots(x, y, each, size=12, line_color=INK),
        key(entries),
    ]
    shape = {"xlim": (0, x_max), "ylim": (0, y_max), "show_grid": False, "height": HEIGHT + 10 * len(entries)}
    axes = "Spawners (B/Btarget)", "Fishing (F/Ftarget)"
    return compose(f"Kobe plot for {year}", *axes, *parts, **shape | options)


def kobe_bars(results: Results, procedure: str | None = None, **options: Any) -> Figure:
    """Draw, year by year, the share of one procedure's futures in each Kobe quadrant.

    Parameters
    ----------
    results : Results
        Of one stock, from ``evaluate(..., trajectories=True)``. A reference set's models count by their
        weights.
    procedure : str, optional
        Which one, if there are several.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Rectangles

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"My rule": mse.Mald2016()}, trajectories=True)
    >>> figure = mse.plots.kobe_bars(results)
    """
    chosen = one_stock(results).select(None if procedure is None else [procedure])
    if len(chosen.procedures) > 1:
        raise InputError(f"Say which procedure to show, as in kobe_bars(results, {results.procedures[0]!r})")
    years, steps = chosen.yearly("b_ratio")["year"].values, chosen.trajectories
    assert steps is not None
    healthy, gentle = steps["b_ratio"].values[0].T >= 1, steps["f_ratio"].values[0].T <= 1
    masks = np.array([healthy & gentle, healthy & ~gentle, ~healthy & gentle, ~healthy & ~gentle])
    shares = 100 * pooling.average(masks, steps).reshape(len(masks), len(years), -1).mean(axis=2)
    top, x = shares.cumsum(axis=0).ravel(), np.tile(years, len(masks))
    entries = {meaning.capitalize(): KOBE[name] for name, meaning in QUADRANTS.items()}
    stacks = bars(
        x - 0.45, top - shares.ravel(), x + 0.45, top, np.repeat(list(entries.values()), len(years))
    )
    shape = {"ylim": (0, 100), "padding": 0}
    title = f"Kobe quadrants: {chosen.procedures[0]}"
    return single(title, "Year", "Share of futures (%)", stacks, key(entries), **shape | options)
