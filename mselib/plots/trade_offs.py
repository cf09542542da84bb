"""One statistic against another, with a named dot for each procedure."""

from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from mselib.checks import Array, known
from mselib.files.output import readable
from mselib.loop.results import Results
from mselib.plots.furniture import Furniture
from mselib.plots.labelling import LINE, names_beside
from mselib.plots.look import HEIGHT, INK, PALE, PALETTE, Figure, colours, shortened
from mselib.plots.parts import compose, dots, key, lines, segments
from mselib.plots.scales import plotted
from mselib.plots.sketch import ends

MOST_NAMED = 40
_AROUND = 115  # pixels of a figure's height that go to its title, axis and key


def pareto_front(scores: Array) -> NDArray[np.bool_]:
    """Which rows of (procedure, objective) no other row beats on one objective without losing on another."""
    return np.array([not ((scores >= row).all(axis=1) & (scores > row).any(axis=1)).any() for row in scores])


def trade_off(
    results: Results,
    x: str = "yield",
    y: str = "status",
    *,
    spread: bool = False,
    by: str | None = None,
    mark: str | None = None,
    **options: Any,
) -> Figure:
    """Draw the means of two statistics: a dot for each procedure, and the Pareto front as a line.

    Up to 40 dots are named where they stand. Pointing at any dot names it.

    Parameters
    ----------
    results : Results
        Of one stock. A reference set's models count by their weights.
    x, y : str
        The statistics.
    spread : bool
        Add the range of the middle 80% of replicates.
    by : str, optional
        Colour by this control parameter. Otherwise by procedure or, if those are over 8, by class.
    mark : str, optional
        A procedure to ring and name, on top of the others.
    **options
        `colours` by name, and HoloViews options such as `title` and `height`. Add lines with
        ``hooks=[mse.plots.guides(...)]``.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> rules = {"Resolution 16/02": mse.Mald2016(), "Constant catch": mse.ConstCatch(400_000)}
    >>> results = mse.evaluate(mse.skipjack.condition(10), rules)
    >>> figure = mse.plots.trade_off(results, "yield", "safety", mark="Resolution 16/02")
    """
    across, up, names = plotted(results, x), plotted(results, y), results.procedures
    means = np.column_stack([across.means, up.means])
    groups = _groups(results, by)
    entries = colours(list(dict.fromkeys(groups)), options.get("colours"))
    each = np.array([entries[group] for group in groups])
    if groups == names:  # the dots are named already
        entries = {}

    bars = np.empty((4, 0))
    if spread:
        (left, right), (low, high) = across.percentiles(10, 90), up.percentiles(10, 90)
        bars = np.hstack([[left, up.means, right, up.means], [across.means, low, across.means, high]])
    x0, y0, x1, y1 = bars
    front = means[pareto_front(means * [across.better, up.better])]
    front = front[np.argsort(front[:, 0])] if across.better and up.better and len(front) > 1 else front[:0]
    if len(front):
        entries["Pareto front"] = PALE

    guides = Furniture.of(options.get("hooks", [])).guides
    in_sight = (
        np.r_[across.means, x0, x1, guides.upright],
        np.r_[up.means, y0, y1, [place for place, _ in guides.across]],
    )
    limits = []
    for values, name in zip(in_sight, ("xlim", "ylim"), strict=True):
        start, end = options.pop(name, None) or (None, None)
        limits.append(ends(values, start, end, padding=0.12))
    marked = [] if mark is None else [names.index(known("procedure", mark, names))]
    named = [*marked, *range(len(names))] if len(names) <= MOST_NAMED else marked
    height = options.pop("height", None) or HEIGHT + 20 + int(1.3 * LINE) * max(0, len(named) - 7)
    labels = {dot: shortened(names[dot]) for dot in named}
    strokes, words = names_beside(means, labels, limits, max(height - _AROUND, 2 * LINE))

    points = hv.Points((*means.T, each, names), vdims=["colour", "rule"], datatype=["dictionary"])
    percent = across.percent_on("x") + up.percent_on("y")
    x_format, y_format = ("{0.0%}" if one.fraction else "{0,0.00}" for one in (across, up))
    hover = [("Rule", "@rule"), (across.axis, f"@x{x_format}"), (up.axis, f"@y{y_format}")]
    ringed = means[marked, 0], means[marked, 1]
    size = 11 if len(names) <= MOST_NAMED else 7
    return compose(
        f"{up.label} against {across.label[:1].lower()}{across.label[1:]}",
        across.axis,
        up.axis,
        segments(x0, y0, x1, y1, np.resize(each, len(x0)), alpha=0.35),
        lines(front[:, 0], front[:, 1], PALE, line_width=5),
        strokes,
        points.opts(color="colour", size=size, line_color="white", hover_tooltips=hover),
        dots(*ringed, "white", size=18, fill_alpha=0.4, line_color=INK, line_width=2),
        dots(*ringed, each[marked], size=10),
        words,
        key(entries),
        **{"xlim": limits[0], "ylim": limits[1], "height": height, "percent": percent} | options,
    )


def _groups(results: Results, by: str | None) -> list[str]:
    described = [results.settings["procedures"][name] for name in results.procedures]
    if by is not None:
        known("control parameter", by, dict.fromkeys(name for one in described for name in one))
        return [f"{by} {readable(one[by])}" if by in one else "Other" for one in described]
    return results.procedures if len(described) <= len(PALETTE) else [one["rule"] for one in described]
