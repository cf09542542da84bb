"""One statistic against another, with a dot for each procedure and its name clear of all the others."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from mselib.arrays import Mask
from mselib.checks import Array, known
from mselib.files.output import readable
from mselib.loop.results import Results
from mselib.plots.figures import compose
from mselib.plots.furniture import Furniture
from mselib.plots.look import HEIGHT, PALETTE, Figure, colours, shortened
from mselib.plots.parts import dots, key, lines, segments, texts
from mselib.plots.scales import plotted
from mselib.plots.sketch import ends

MOST_NAMED = 40
_AROUND = 115  # pixels of a figure's height that go to its title, axis and key
_LINE, _LETTER, _DOT = 14, 6.2, 6  # pixels: the height of words, the width of a letter, the radius of a dot
_WIDTHS = np.array([270, 340, 430, 560, 800])  # a figure fills the width it has, so all these must do
_SHARE_BEFORE = {"left": 0.0, "right": 1.0, "center": 0.5}  # of a name so aligned, left of its dot
_PADDED = {"left": "    {}", "right": "{}    ", "center": "{}"}
# Where a name may stand, the nearest first: its alignment, and the pixels by which it is raised.
_PLACINGS = [
    (align, _LINE / 2 * step)
    for step in sorted(range(-28, 29), key=abs)
    for align in _SHARE_BEFORE
    if align != "center" or abs(step) > 1
]


def pareto_front(scores: Array) -> Mask:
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
    across, up = plotted(results, x), plotted(results, y)
    names = results.procedures
    means = np.column_stack([across.means, up.means])
    groups = _groups(results, by)
    entries = colours(groups, options.get("colours"))
    each = np.array([entries[group] for group in groups])
    if groups == names:  # the dots are named already
        entries = {}

    x0, y0, x1, y1 = np.empty((4, 0))
    if spread:
        left, right = across.percentiles(10, 90)
        low, high = up.percentiles(10, 90)
        x0, y0 = np.r_[left, across.means], np.r_[up.means, low]
        x1, y1 = np.r_[right, across.means], np.r_[up.means, high]
    front = means[pareto_front(means * [across.better, up.better])]
    if across.better and up.better and len(front) > 1:
        front = front[np.argsort(front[:, 0])]
        entries["Pareto front"] = "pale"
    else:
        front = front[:0]

    guides = Furniture(options.get("hooks", []))
    xlim = ends(np.r_[across.means, x0, x1, guides.upright], options.pop("xlim", None), padding=0.12)
    ylim = ends(np.r_[up.means, y0, y1, list(guides.across)], options.pop("ylim", None), padding=0.12)
    marked = [] if mark is None else [names.index(known("procedure", mark, names))]
    named = [*marked, *range(len(names))] if len(names) <= MOST_NAMED else marked
    height = options.pop("height", None) or HEIGHT + 20 + int(1.3 * _LINE) * max(0, len(named) - 7)
    labels = {dot: shortened(names[dot]) for dot in named}
    strokes, words = names_beside(means, labels, [xlim, ylim], max(height - _AROUND, 2 * _LINE))

    points = hv.Points((*means.T, each, names), vdims=["colour", "rule"], datatype=["dictionary"])
    x_format, y_format = ("{0.0%}" if one.fraction else "{0,0.00}" for one in (across, up))
    hover = [("Rule", "@rule"), (across.axis, f"@x{x_format}"), (up.axis, f"@y{y_format}")]
    size = 11 if len(names) <= MOST_NAMED else 7
    ring_x, ring_y = means[marked].T
    parts = [
        segments(x0, y0, x1, y1, np.resize(each, len(x0)), alpha=0.35),
        lines(front[:, 0], front[:, 1], "pale", line_width=5),
        strokes,
        points.opts(color="colour", size=size, line_color="white", hover_tooltips=hover),
        dots(ring_x, ring_y, "white", size=18, fill_alpha=0.4, line_color="black", line_width=2),
        dots(ring_x, ring_y, each[marked], size=10),
    ]
    title = f"{up.label} against {across.label[:1].lower()}{across.label[1:]}"
    percent = across.percent_on("x") + up.percent_on("y")
    defaults = {"xlim": xlim, "ylim": ylim, "height": height, "percent": percent}
    return compose(title, across.axis, up.axis, *parts, words, key(entries), **defaults | options)


def _groups(results: Results, by: str | None) -> list[str]:
    described = [results.settings["procedures"][name] for name in results.procedures]
    if by is not None:
        known("control parameter", by, dict.fromkeys(name for one in described for name in one))
        return [f"{by} {readable(one[by])}" if by in one else "Other" for one in described]
    return results.procedures if len(described) <= len(PALETTE) else [one["rule"] for one in described]


def names_beside(places: Array, names: dict[int, str], limits: Sequence[Any], height: float) -> list[Figure]:
    """Strokes and words for the dots in `names`, which are rows of `places` (dot, 2).

    limits: the ends of both axes. height: that of the area inside them.
    A name moves up or down until it is clear, and a stroke then leads back to its dot.
    """
    (left, right), (bottom, top) = limits
    x = np.outer((places[:, 0] - left) / (right - left), _WIDTHS)
    y = (places[:, 1] - bottom) / (top - bottom) * height
    chosen = _clearest_placings(x, y, names, height)
    aligns = [align for align, _ in chosen]
    rises = np.array([rise for _, rise in chosen])
    short = np.sign(rises) * [_LINE / 2 if align == "center" else 0 for align in aligns]  # of the words
    across, up = places[list(names)].T
    per_pixel = (top - bottom) / height
    padded = [_PADDED[align].format(name) for name, align in zip(names.values(), aligns, strict=True)]
    strokes = segments(across, up, across, up + per_pixel * (rises - short), "grey")
    return [strokes, texts(across, up + per_pixel * rises, padded, align=aligns)]


def _clearest_placings(x: Array, y: Array, names: dict[int, str], height: float) -> list[tuple[str, float]]:
    """For each name in turn, the placing of least cost. The dots' pixels are `x` (dot, width) and `y`."""
    before, rises = np.array([(_SHARE_BEFORE[align], rise) for align, rise in _PLACINGS]).T
    gap = 2 * _DOT * (1 - 2 * before)
    all_dots = _boxes(x - _DOT, 2 * _DOT, y - _DOT, y + _DOT)
    written, drawn, chosen = all_dots[:0], all_dots[:0], []
    for dot, name in names.items():
        length, level = _LETTER * len(name), y[dot] + rises
        starts = x[dot] + (gap - before * length)[:, None]
        words = _boxes(starts, length, level - _LINE / 2, level + _LINE / 2)
        strokes = _boxes(x[dot], 1, np.fmin(y[dot], level), np.fmax(y[dot], level))
        outside = np.abs(level - height / 2) > (height - _LINE) / 2
        hidden = _clashes(words, np.r_[all_dots, written]) + outside
        crossed = _clashes(words, drawn) + _clashes(strokes, written)
        cut_off = ((-starts).clip(0) + (starts + length - _WIDTHS).clip(0)).max(axis=1)
        best = int(np.argmin(1000 * hidden + 60 * crossed + 50 * cut_off + np.abs(rises)))
        written, drawn = np.r_[written, words[[best]]], np.r_[drawn, strokes[[best]]]
        chosen.append(_PLACINGS[best])
    return chosen


def _boxes(starts: Array, length: float, low: Array, high: Array) -> Array:
    """(box, width of the figure, edge), with the edges left, right, bottom and top."""
    return np.stack(np.broadcast_arrays(starts, starts + length, low[:, None], high[:, None]), axis=-1)


def _clashes(boxes: Array, others: Array) -> Array:
    """For each box, how many of the others it overlaps at any width."""
    left, right, bottom, top = np.moveaxis(boxes[:, None], -1, 0)
    overlap = (left < others[..., 1]) & (right > others[..., 0])
    overlap &= (bottom < others[..., 3] - 0.01) & (top > others[..., 2] + 0.01)
    return overlap.any(axis=2).sum(axis=1)
