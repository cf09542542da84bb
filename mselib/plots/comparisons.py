"""Procedures side by side: trade-offs, box plots, the quilt and the radar."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from mselib.checks import Array, InputError, known
from mselib.files.output import readable
from mselib.loop.contracts import ratio
from mselib.loop.results import HEADLINES, Results
from mselib.plots.look import BLUE, GREY, HEIGHT, INK, PALE, PALETTE, Figure, colours, finish, plain
from mselib.plots.parts import key, lines
from mselib.plots.scales import Shown, labels, one_stock, shown

_ROW = 22  # pixels for each procedure
_LONGEST_LABEL = 44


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
    """The means of two statistics, a point for each procedure, with the Pareto front as a line.

    spread: add the range of the middle 80% of replicates.
    by: colour by this control parameter. Otherwise by procedure or, if those are many, by class.
    mark: a procedure to ring.
    """
    across, up = shown(results, x), shown(results, y)
    means = np.stack([across.values.mean(axis=1), up.values.mean(axis=1)], axis=1)
    groups = _groups(results, by)
    entries = colours(list(dict.fromkeys(groups)), options.pop("colours", None))
    each = [entries[group] for group in groups]
    parts = []
    if spread:
        (left, right), (low, high) = (np.percentile(part.values, [10, 90], axis=1) for part in (across, up))
        ends = np.hstack([[left, means[:, 1], right, means[:, 1]], [means[:, 0], low, means[:, 0], high]])
        parts.append(hv.Segments((*ends, each * 2), vdims="colour").opts(color="colour", alpha=0.35))
    if across.better and up.better and len(means) > 1:
        front = means[pareto_front(means * [across.better, up.better])]
        front = front[np.argsort(front[:, 0])]
        parts.append(lines(front[:, 0], [front[:, 1]], PALE, line_width=5))
        entries |= {"Pareto front": PALE} if len(front) > 1 else {}
    if mark is not None:
        ringed = means[[results.procedures.index(known("procedure", mark, results.procedures))]]
        parts.append(hv.Scatter(ringed).opts(size=19, fill_alpha=0, line_color=INK, line_width=2))
    hover = [("Rule", "@rule"), (across.axis, "@x{0,0.00}"), (up.axis, "@y{0,0.00}")]
    points = hv.Points((*means.T, each, results.procedures), vdims=["colour", "rule"])
    parts.append(
        points.opts(
            color="colour", size=11 if len(each) < 30 else 7, line_color="white", hover_tooltips=hover
        )
    )
    longest = max(map(len, list(entries)[:-1] or entries))
    columns = options.pop("columns", 2 if longest > 16 else 3 if longest > 6 else 7)
    shape = {"hooks": [key(entries, columns)], "show_legend": False, "padding": 0.1}
    shape["height"] = HEIGHT + 20 * (len(entries) // columns)
    title = options.pop("title", f"{up.label} against {across.label[0].lower()}{across.label[1:]}")
    return finish(hv.Overlay(parts), title, across.axis, up.axis, **shape | options)


def _groups(results: Results, by: str | None) -> list[str]:
    described = [results.settings["procedures"][name] for name in results.procedures]
    if by is not None:
        known("control parameter", by, dict.fromkeys(name for one in described for name in one))
        return [plain(f"{by} {readable(one[by])}") if by in one else "Other" for one in described]
    return labels(results) if len(described) <= len(PALETTE) else [plain(one["rule"]) for one in described]


def _rows(names: Sequence[str]) -> dict[str, Any]:
    """The options that put names down the side, first at the top."""
    names = [plain(name if len(name) <= _LONGEST_LABEL else f"{name[:20]}…{name[-22:]}") for name in names]
    return {
        "yticks": list(enumerate(names)),
        "ylim": (-0.6, len(names) - 0.4),
        "invert_yaxis": True,
        "show_legend": False,
        "height": max(200, 90 + _ROW * len(names)),
    }


def boxes(results: Results, statistic: str = "yield", **options: Any) -> Figure:
    """A statistic over replicates: the middle 50% as a box, the middle 80% as a line, the median and mean."""
    found = shown(results, statistic)
    low, lower, median, upper, high = np.percentile(found.values, [10, 25, 50, 75, 90], axis=1)
    row = np.arange(len(median))
    entries = colours(results.procedures, options.pop("colours", None))
    each = list(entries.values()) if len(row) <= len(PALETTE) else [BLUE] * len(row)
    strokes = np.hstack(
        [[low, row, lower, row], [upper, row, high, row], [median, row - 0.3, median, row + 0.3]]
    )
    parts = [
        hv.Rectangles((lower, row - 0.3, upper, row + 0.3, each), vdims="colour").opts(
            color="colour", alpha=0.6, line_alpha=0
        ),
        hv.Segments(tuple(strokes)).opts(color=INK, line_width=1.5),
        hv.Scatter((found.values.mean(axis=1), row)).opts(
            color="white", line_color=INK, size=7, marker="diamond"
        ),
    ]
    title = options.pop("title", found.label)
    return finish(
        hv.Overlay(parts), title, found.unit, "", **_rows(results.procedures) | {"padding": 0.05} | options
    )


def scenario_dots(runs: Mapping[str, Results], statistic: str = "safety", **options: Any) -> Figure:
    """The mean of a statistic: a row for each scenario's results, and a dot for each procedure."""
    if not isinstance(runs, Mapping) or not runs:
        raise InputError(f"Expected a dictionary of scenarios' names and results, not {runs!r:.60}")
    first = next(iter(runs.values()))
    found, entries = shown(first, statistic), colours(labels(first))
    means = found.factor * np.array(
        [one_stock(one).select(first.procedures).means(statistic).to_numpy()[:, 0] for one in runs.values()]
    )
    row, column = np.indices(means.shape).reshape(2, -1)
    apart = 0.4 * ((column + 0.5) / len(entries) - 0.5)  # so that equal means stay in sight
    points = hv.Points((means.ravel(), row + apart, np.take(list(entries.values()), column)), vdims="colour")
    shape: dict[str, Any] = _rows(list(runs)) | {"hooks": [key(entries)], "padding": 0.05}
    shape["height"] += 30
    title = options.pop("title", f"{found.label}, by scenario")
    return finish(points.opts(color="colour", size=10), title, found.axis, "", **shape | options)


def _standings(results: Results, statistics: Sequence[str]) -> tuple[list[Shown], Array, Array]:
    """The statistics, their means (statistic, procedure), and those rescaled from worst (0) to best (1)."""
    if isinstance(statistics, str) or not len(statistics):
        raise InputError(f"statistics must be a list of names, such as {list(HEADLINES)}, not {statistics!r}")
    found = [shown(results, statistic) for statistic in statistics]
    means = np.array([one.values.mean(axis=1) for one in found])
    signed = means * np.array([[one.better] for one in found])
    reach = np.ptp(signed, axis=1, keepdims=True)
    return found, means, np.where(reach > 0, ratio(signed - signed.min(axis=1, keepdims=True), reach), 0.5)


def quilt(results: Results, statistics: Sequence[str] = HEADLINES, **options: Any) -> Figure:
    """A table of means. In each column the darkest cell is the best of these procedures."""
    found, means, standing = _standings(results, statistics)
    column, row = np.indices(means.shape).reshape(2, -1)
    cells = hv.Rectangles(
        (column - 0.5, row - 0.5, column + 0.5, row + 0.5, standing.ravel()), vdims="standing"
    )
    shades = ["#F4F9FC", "#DCEDF7", "#BFDFF1", "#9CCDE9", "#74B8DF"]
    parts = [
        cells.opts(color="standing", cmap=shades, clim=(0, 1), line_color="white", line_width=2),
        hv.Labels((column, row, [readable(value) for value in means.ravel()])).opts(
            text_color=INK, text_font_size="10pt"
        ),
    ]
    headings = [f"{textwrap.fill(one.label, 10, break_long_words=False)}\n({one.unit})" for one in found]
    shape: dict[str, Any] = _rows(results.procedures) | {
        "xticks": list(enumerate(headings)),
        "xlim": (-0.5, len(found) - 0.5),
        "show_grid": False,
    }
    shape["height"] += 45
    title = options.pop("title", "Mean performance: darker is better")
    return finish(hv.Overlay(parts), title, "", "", **shape | options)


def radar(results: Results, statistics: Sequence[str] = HEADLINES, **options: Any) -> Figure:
    """A spoke for each statistic, running from the worst of these procedures (inner ring) to the best."""
    found, _, standing = _standings(results, statistics)
    spokes = np.exp(1j * (np.pi / 2 - 2 * np.pi * np.arange(len(found)) / len(found)))
    entries = colours(labels(results), options.pop("colours", None))

    def outlines(shapes: Any, each: Sequence[str], width: float) -> Figure:
        closed = [np.append(shape, shape[0]) for shape in shapes]
        return lines(
            [shape.real for shape in closed], [shape.imag for shape in closed], each, line_width=width
        )

    frame = [0.2 * spokes, spokes, *(np.array([0, spoke]) for spoke in spokes)]
    names = [
        textwrap.fill(("Low " + one.label.lower()) if one.better < 0 else one.label, 16) for one in found
    ]
    parts = [
        outlines(frame, [PALE] * len(frame), 1),
        outlines((0.2 + 0.8 * standing.T) * spokes, list(entries.values()), 2.5),
        hv.Labels((1.45 * spokes.real, 1.25 * spokes.imag, names)).opts(
            text_color=GREY, text_font_size="9pt"
        ),
    ]
    shape: dict[str, Any] = {
        "xaxis": None,
        "yaxis": None,
        "show_grid": False,
        "show_legend": False,
        "hooks": [key(entries, 2)],
    }
    shape |= {"xlim": (-2, 2), "ylim": (-1.35, 1.5), "height": HEIGHT + 30 + 10 * len(entries)}
    return finish(hv.Overlay(parts), options.pop("title", "Further out is better"), "", "", **shape | options)
