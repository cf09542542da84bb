"""Procedures side by side: box plots, scenarios, the quilt and the radar."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh.palettes import Blues256

from mselib.checks import Array, InputError
from mselib.files.output import readable
from mselib.loop.results import Results
from mselib.plots.figures import compose, dots_in_rows, in_rows, shaded_table, single
from mselib.plots.look import HEIGHT, PALETTE, Figure, shades, shortened, wrapped
from mselib.plots.parts import bars, dots, guides, key, lines, segments, texts
from mselib.plots.scales import Statistics, columns, one_stock, plotted, rule_colours

_ROW_LETTERS = 16  # about a third of a phone's width
_BLUES = Blues256[:30:-1]


def boxes(results: Results, statistic: str = "yield", **options: Any) -> Figure:
    """Draw a statistic's spread over replicates, with a row for each procedure.

    The box holds the middle 50% and the line the middle 80%. The bar is the median and the diamond the mean.

    Parameters
    ----------
    results : Results
        Of one stock. A reference set's models count by their weights.
    statistic : str
        Its name in the results.
    **options
        `colours` by name, and HoloViews options such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"Resolution 16/02": mse.Mald2016()})
    >>> figure = mse.plots.boxes(results, "status")
    """
    found = plotted(results, statistic)
    low, lower, median, upper, high = found.percentiles(10, 25, 50, 75, 90)
    row = np.arange(len(median))
    distinct = len(row) <= len(PALETTE) or options.get("colours")
    each = list(rule_colours(results, options).values()) if distinct else "blue"
    whiskers = [low, row, lower, row], [upper, row, high, row]
    parts = [
        bars(lower, row - 0.3, upper, row + 0.3, each, alpha=0.6),
        segments(*np.hstack([*whiskers, [median, row - 0.3, median, row + 0.3]]), line_width=1.5),
        dots(found.means, row, "white", line_color="black", marker="diamond"),
    ]
    defaults = _fitted_rows(results.procedures) | {"percent": found.percent_on("x")}
    return compose(found.label, found.unit, "", *parts, **defaults | options)


def scenario_dots(runs: Mapping[str, Results], statistic: str = "safety", **options: Any) -> Figure:
    """Draw the mean of a statistic: a row for each scenario or model, and a dot for each procedure.

    Parameters
    ----------
    runs : mapping
        Names, and results of one stock that hold the first one's procedures: ``results.split("model")``
        gives such a mapping.
    statistic : str
        Its name in the results.
    **options
        `colours` by name, and HoloViews options such as `title` and `height`.

    Returns
    -------
    holoviews.Scatter

    Examples
    --------
    >>> model, rules = mse.skipjack.condition(10), {"Resolution 16/02": mse.Mald2016()}
    >>> models = {"As usual": model, "Fewer young fish": model.under(recruitment_level=0.7)}
    >>> figure = mse.plots.scenario_dots({name: mse.evaluate(one, rules) for name, one in models.items()})
    """
    if not isinstance(runs, Mapping) or not runs:
        raise InputError(f"Expected a dictionary of scenarios' names and results, not {runs!r:.60}")
    first = next(iter(runs.values()))
    found, entries = plotted(first, statistic), rule_colours(first, options)
    means = [one_stock(one).select(first.procedures).means(statistic).iloc[:, 0] for one in runs.values()]
    points = dots_in_rows(found.factor * np.array(means), first.procedures, entries, size=10)
    between = guides([row + 0.5 for row in range(len(runs) - 1)])
    defaults = _fitted_rows(list(map(str, runs)), 20 + 9 * len(entries)) | {"percent": found.percent_on("x")}
    return single(found.label, found.unit, "", points, between, key(entries), **defaults | options)


def quilt(results: Results, statistics: Statistics = None, **options: Any) -> Figure:
    """Draw a table of means. In each column, the better of two procedures has the darker cell.

    Half of a shade comes from the rank and half from the value, so that close values differ even beside a
    distant one. A statistic of which neither more nor less is better has no shade.

    Parameters
    ----------
    results : Results
        Of one stock. A reference set's models count by their weights.
    statistics : sequence or mapping, optional
        The columns, as for `scorecard`.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> rules = {"Resolution 16/02": mse.Mald2016(), "Constant catch": mse.ConstCatch(400_000)}
    >>> figure = mse.plots.quilt(mse.evaluate(mse.skipjack.condition(10), rules), ["status", "yield"])
    """
    found = list(columns(results, statistics).values())
    words, tones = [], []
    for one in found:
        words.append([readable(mean) for mean in one.means])
        as_written = np.array([float(word.replace(",", "") or "nan") for word in words[-1]])
        scores = one.better * as_written
        ranks = np.unique(scores, return_inverse=True)[1].astype(float)
        standing = (_standing(scores) + _standing(ranks)) / 2
        tones.append(shades(standing if one.better else np.zeros(len(scores)), _BLUES, (0, 1)))
    letters = max(8, 40 // len(found))
    headings = [textwrap.fill(one.axis, letters, break_long_words=False) for one in found]
    table = pd.DataFrame(np.transpose(words), columns=headings)
    defaults = _fitted_rows(results.procedures, 14 * max(heading.count("\n") for heading in headings))
    return shaded_table("Means: darker is better", table, np.transpose(tones), **defaults | options)


def radar(results: Results, statistics: Statistics = None, **options: Any) -> Figure:
    """Draw a spoke for each statistic, from the worst of these procedures (inner ring) to the best.

    Parameters
    ----------
    results : Results
        Of one stock. A reference set's models count by their weights.
    statistics : sequence or mapping, optional
        The spokes, as for the columns of `scorecard`.
    **options
        `colours` by name, and HoloViews options such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> rules = {"Resolution 16/02": mse.Mald2016(), "Constant catch": mse.ConstCatch(400_000)}
    >>> figure = mse.plots.radar(mse.evaluate(mse.skipjack.condition(10), rules))
    """
    found = list(columns(results, statistics).values())
    entries = rule_colours(results, options)
    ring = np.r_[: len(found), 0]  # round the spokes, and back to the first
    angles = 2 * np.pi * np.arange(len(found)) / len(found)
    x, y = np.sin(angles), np.cos(angles)
    web_x, web_y = ([0.2 * ends[ring], ends[ring], *np.outer(ends, [0, 1])] for ends in (x, y))
    radii = 0.2 + 0.8 * np.transpose([_standing(one.better * one.means) for one in found])
    names = [wrapped(f"Low {one.label.lower()}" if one.better < 0 else one.label, 15) for one in found]
    room = 0.09 * np.array([name.count("\n") + 1 for name in names])  # half of each name's height
    heights = y * (1.1 + room)
    parts = [
        lines(web_x, web_y, "pale", line_width=1),
        lines((radii * x)[:, ring], (radii * y)[:, ring], list(entries.values()), line_width=2.5),
        texts(1.5 * x, heights, names, "grey"),
        key(entries),
    ]
    reach = min(-1, *(heights - room)) - 0.05, max(heights + room) + 0.05
    defaults = {"xaxis": None, "yaxis": None, "show_grid": False, "xlim": (-2, 2), "ylim": reach}
    options.setdefault("height", HEIGHT + 30 + 10 * len(entries))
    return compose("Further out is better", "", "", *parts, **defaults | options)


def _standing(scores: Array) -> Array:
    """Scores rescaled from the lowest (0) to the highest (1), or 0.5 if all are equal."""
    reach = np.ptp(scores)
    return (scores - scores.min()) / reach if reach > 0 else np.full(len(scores), 0.5)


def _fitted_rows(names: Sequence[str], foot: int = 0) -> dict[str, Any]:
    """The options for users' names down the side, with the height that they need and `foot` more pixels."""
    names = [wrapped(shortened(name), _ROW_LETTERS) for name in names]
    row = 24 + 12 * max(name.count("\n") for name in names)
    return in_rows(names) | {"height": max(170, 90 + row * len(names)) + foot}
