"""The figures of Winker et al. (2019). Each takes a Kobe posterior, or anything that `kobe.read` reads."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.palettes import Viridis256

from mselib.checks import Array, InputError
from mselib.kobe.estimates import CASE, PAST
from mselib.kobe.matrix import strategy_matrix
from mselib.kobe.mvln import Posterior, posterior
from mselib.kobe.sources import Source
from mselib.plots.figures import compose, kobe_plane, shaded_table
from mselib.plots.look import KOBE, Figure, colours, paint
from mselib.plots.parts import bands, dots, guides, key, lines, paths

_CONTOURS = (0.5, 0.8, 0.95)
_ON_QUADRANTS = ("blue", "black", "purple", "sky", "grey")  # the others vanish against the Kobe colours
_MARGIN = 0.18  # the room for the marginal densities, as a share of each axis
_F_EDGE = 4.0  # a collapsed stock sits on the top edge, which leaves room for the others
_MAX_POINTS = 300
_MAX_SCENARIOS = 24


class _Case(NamedTuple):
    """A posterior in one scenario and year."""

    found: Posterior
    scenario: str
    year: int


def kobe_trajectories(source: Source | Posterior, scenario: str | None = None, **options: Any) -> Figure:
    """Draw medians with 80% and 95% intervals through the years (the paper's Figure 1).

    Parameters
    ----------
    source
        A Kobe posterior, or anything that `kobe.read` reads.
    scenario
        One whose future to draw as well.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Layout of two panels

    Examples
    --------
    >>> figure = mse.plots.kobe_trajectories(mse.synthesis.simulated_grid())
    """
    found = _posterior(source)
    last = found.estimates.year
    shown = [PAST] if scenario is None else [PAST, found.case(last + 1, scenario)[0]]
    wide, narrow = _rows(found.intervals(0.95), shown), _rows(found.intervals(0.8), shown)
    years, panels = wide["year"], []
    for name, axis in zip("bf", found.estimates.axes, strict=True):
        title = axis.label
        parts = [guides(upright=[] if scenario is None else [last])]
        if found.has_spread:
            title += ": median, 80% and 95% intervals"
            spans = [(one[f"{name}_lower"], one[f"{name}_upper"], "blue") for one in (wide, narrow)]
            parts.append(bands(years, spans))
        if len(years) == 1:
            parts.append(dots(years, wide[name], "blue", size=8))
        parts.append(lines(years, wide[name], line_width=2))
        top = np.fmin(wide[f"{name}_upper"].max(), 1.6 * wide[name].max())
        panels.append(_over_time(found, title, axis.label, parts, top, options))
    return _together(panels)


def kobe_posterior(
    source: Source | Posterior,
    year: int | None = None,
    scenario: str | None = None,
    *,
    highlight: str | None = None,
    **options: Any,
) -> Figure:
    """Draw the phase plot (Figure 2): draws, their 50%, 80% and 95% contours, and each quadrant's chance.

    A line tracks the median up to `year`, and each model's estimate is a dot.

    Parameters
    ----------
    source
        A Kobe posterior, or anything that `kobe.read` reads.
    year
        By default the last with data.
    scenario
        For a projected year, where there are several.
    highlight
        The name of a model to ring, or a pattern.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.kobe_posterior(mse.synthesis.simulated_grid())
    """
    found = _posterior(source)
    scenario, year = found.case(year, scenario)
    estimates = found.estimates
    track = _rows(found.intervals(), [PAST, scenario], last=year)
    b, f = track[["b", "f"]].iloc[-1]
    models = _rows(estimates.floored().set_index(CASE), [scenario], year, year).head(_MAX_POINTS)
    furthest = models[["b", "f"]].max().to_numpy()
    x_max, y_max = np.maximum(_tops([_Case(found, scenario, year)]), 1.08 * furthest)
    if estimates.on_msy and scenario != PAST:
        y_max = min(y_max, max(_F_EDGE, 1.08 * f))
    x_max = options.pop("xlim", (0, None))[1] or x_max
    y_max = options.pop("ylim", (0, None))[1] or y_max

    parts = [lines(track["b"], track["f"], "grey", line_width=1.5)]
    if found.has_spread:
        draws = found.draws(year, scenario, count=1500).to_numpy()
        parts.append(dots(draws[:, 0], draws[:, 1], alpha=0.2, size=2.5, line_alpha=0))
        rings = np.array([_ellipse(*found.normal(year, scenario), level) for level in _CONTOURS])
        parts.append(lines(rings[..., 0], rings[..., 1], "black"))
    if len(models) > 1:
        parts.append(_model_dots(models, 0.99 * y_max))
    ringed = models[models["model"].isin([] if highlight is None else estimates.select(highlight).models)]
    parts.append(dots(ringed["b"], ringed["f"], size=17, fill_alpha=0, line_color="white", line_width=2.5))
    parts.append(dots(b, f, "white", marker="diamond", size=14, line_color="black"))

    when = year if estimates.steps_per_year == 1 else f"quarter {year}"
    title = ", ".join(str(part) for part in (found.method, when, scenario) if part)
    labels = [axis.label for axis in estimates.axes]
    if not estimates.on_msy:
        return compose(title, *labels, *parts, xlim=(0, x_max), ylim=(0, y_max), **options)
    if found.has_spread:
        chances = found.probabilities().loc[scenario, year]
        parts.append(key({f"{name.capitalize()} {chances[name]:.1%}": KOBE[name] for name in KOBE}))
    return kobe_plane(title, labels, (x_max, y_max), *parts, **options)


def kobe_marginals(
    sources: Mapping[str, Source | Posterior], year: int | None = None, **options: Any
) -> Figure:
    """Draw several posteriors' contours, with marginal densities along the edges (Figure 3).

    Parameters
    ----------
    sources
        By name: Kobe posteriors, or anything that `kobe.read` reads.
    year
        By default the last with data of each.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.kobe_marginals({"Grid": mse.synthesis.simulated_grid()})
    """
    if not isinstance(sources, Mapping) or not sources:
        raise InputError('Expected posteriors by name, as in {"Reference": one, "Grid": other}')
    found = {str(name): _posterior(source) for name, source in sources.items()}
    cases = {name: _Case(each, *each.case(year)) for name, each in found.items()}
    entries = dict(zip(cases, cycle(_ON_QUADRANTS)))
    return _marginals(cases, entries, _CONTOURS, "Contours of 50%, 80% and 95%", options)


def kobe_fan(source: Source | Posterior, **options: Any) -> Figure:
    """Draw the median projection under each scenario: the "chicken feet" plot (Figure 4).

    Parameters
    ----------
    source
        A Kobe posterior, or anything that `kobe.read` reads.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Layout of two panels

    Examples
    --------
    >>> figure = mse.plots.kobe_fan(mse.synthesis.simulated_grid())
    """
    found = _posterior(source)
    entries = _scenario_colours(found)
    medians, last = found.intervals(), found.estimates.year
    past = _rows(medians, [PAST], first=last - 14)
    tracks = [past, *(_rows(medians, [PAST, scenario], first=last) for scenario in entries)]
    years, panels = [track["year"] for track in tracks], []
    for name, axis in zip("bf", found.estimates.axes, strict=True):
        values = [track[name] for track in tracks]
        top = max(map(max, values))
        if name == "f" and found.estimates.on_msy:  # a collapse would flatten the rest
            top = min(top, 2.5 * max(past[name].max(), 1))
        drawn = lines(years, values, ["black", *entries.values()], line_width=2)
        parts = [drawn, key(entries), guides(upright=[last])]
        panels.append(_over_time(found, f"Median {axis.label} by scenario", axis.label, parts, top, options))
    return _together(panels)


def kobe_futures(source: Source | Posterior, year: int | None = None, **options: Any) -> Figure:
    """Draw each scenario's posterior in one projected year, with marginal densities (Figure 5).

    Parameters
    ----------
    source
        A Kobe posterior, or anything that `kobe.read` reads.
    year
        By default the last of the projection.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.kobe_futures(mse.synthesis.simulated_grid())
    """
    found = _posterior(source)
    entries = _scenario_colours(found)
    year = int(found.moments.index.get_level_values("year").max()) if year is None else year
    reached = [scenario for scenario in entries if (scenario, year) in found.moments.index] or list(entries)
    cases = {scenario: _Case(found, *found.case(year, scenario)) for scenario in reached}
    return _marginals(cases, entries, (0.5,), f"{year}: medians and 50% contours", options)


def kobe_matrix(source: Source | Posterior, years: Sequence[int] | None = None, **options: Any) -> Figure:
    """Draw the strategy matrix, each cell coloured by the likeliest quadrant (Table 1).

    Parameters
    ----------
    source
        A Kobe posterior, or anything that `kobe.read` reads.
    years
        As for `kobe.strategy_matrix`.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Layout, with a panel for each method

    Examples
    --------
    >>> figure = mse.plots.kobe_matrix(mse.synthesis.simulated_grid())
    """
    found = _posterior(source)
    _scenario_colours(found)  # refuses too many scenarios, or none
    chances = {"MVLN": found.probabilities(), "Count": found.estimates.probabilities()}
    panels = []
    for method, block in strategy_matrix(found, years).groupby("method", sort=False):
        likeliest = chances[method][list(KOBE)].idxmax(axis=1).map(KOBE).unstack("scenario")
        shades = likeliest.reindex(block.index.get_level_values("year"), columns=block.columns)
        words = (100 * block).map("{:.0f}".format, na_action="ignore").fillna("")
        words.index = pd.Index([f"{event}, {year}" for _, year, event in block.index])
        title = "Chance from the MVLN (%)" if method == "MVLN" else "Weighted share of models (%)"
        defaults = {"xlabel": "Scenario", "alpha": 0.55, "height": 80 + 22 * len(block)}
        panels.append(shaded_table(title, words, shades.fillna("white"), **defaults | options))
    return _together(panels).cols(1)


def _posterior(source: Source | Posterior) -> Posterior:
    return source if isinstance(source, Posterior) else posterior(source)


def _rows(table: pd.DataFrame, scenarios: Sequence[str], first: int = 0, last: int = 9999) -> pd.DataFrame:
    """Of a table by scenario and year, the rows of some scenarios from the first year to the last."""
    years = table.index.get_level_values("year")
    wanted = table.index.isin(scenarios, level="scenario") & (first <= years) & (years <= last)
    return table[wanted].reset_index()


def _together(panels: list[Figure]) -> Figure:
    return hv.Layout(panels).opts(shared_axes=False, toolbar=None, sizing_mode="stretch_width")


def _scenario_colours(found: Posterior) -> dict[str, str]:
    """Catch levels have an order, and go from dark to light. Procedures have none."""
    names = [name for name in found.moments.index.unique("scenario") if name != PAST]
    if not names:
        raise InputError("This figure needs projections, and these estimates have none")
    if len(names) > _MAX_SCENARIOS:
        raise InputError(f"This figure has room for {_MAX_SCENARIOS} scenarios, not {len(names):,}")
    if found.estimates.simulated:
        return colours(names)
    places = np.linspace(0, 235, len(names)).round().astype(int)
    return {name: Viridis256[place] for name, place in zip(names, places, strict=True)}


def _over_time(found: Posterior, title: str, ylabel: str, parts: list, top: float, options: dict) -> Figure:
    targets = [1] if found.estimates.on_msy else []
    xlabel = "Year" if found.estimates.steps_per_year == 1 else "Quarter, by the run's own count"
    defaults = {"ylim": (0, 1.08 * max([top, 1e-9, *targets])), "padding": 0}
    return compose(title, xlabel, ylabel, *parts, guides(targets), **defaults | options)


def _model_dots(models: pd.DataFrame, highest: float) -> Figure:
    """A dot for each model, as large as its weight, which names it when pointed at."""
    sizes = 9 * np.sqrt(models["weight"] / models["weight"].max()).clip(0.4)
    columns = models["b"], models["f"].clip(upper=highest), models["model"], sizes
    points = hv.Points(columns, vdims=["model", "size"], datatype=["dictionary"])
    hover = [("Model", "@model")]
    return points.opts(color=paint("blue"), line_color="white", size="size", hover_tooltips=hover)


def _tops(cases: Sequence[_Case]) -> Array:
    """The ends of the two axes, with room for the medians and most of their spread."""
    intervals = {found: found.intervals(0.99) for found in {case.found for case in cases}}
    rows = pd.DataFrame([intervals[case.found].loc[case.scenario, case.year] for case in cases])
    medians, uppers = rows[["b", "f"]].to_numpy(), rows[["b_upper", "f_upper"]].to_numpy()
    first = cases[0].found
    tops = 1.1 * np.fmin(uppers, 2.5 * medians if first.has_spread else 1.3 * medians).max(axis=0)
    if not first.estimates.on_msy:
        return 1.3 * tops
    return tops.clip(2, np.maximum(11, 1.1 * medians.max(axis=0)))


def _ellipse(mean: Array, covariance: Array, level: float) -> Array:
    """The curve that holds `level` of the distribution: an ellipse in the logarithms, (point, 2)."""
    angle = np.linspace(0, 2 * np.pi, 121)
    circle = np.sqrt(-2 * np.log(1 - level)) * np.column_stack([np.cos(angle), np.sin(angle)])
    return np.exp(mean + circle @ np.linalg.cholesky(covariance).T)


def _marginals(
    cases: Mapping[str, _Case], entries: Mapping[str, str], levels: Sequence[float], title: str, options: dict
) -> Figure:
    for case in cases.values():
        case.found.estimates.require_msy()
    tops = np.minimum(_tops(list(cases.values())), [np.inf, _F_EDGE])
    shapes, medians = [], []
    for name, case in cases.items():
        mean, covariance = case.found.normal(case.year, case.scenario)
        outlines = [np.minimum(_ellipse(mean, covariance, level), tops) for level in levels]
        outlines += [_density(mean[axis], np.sqrt(covariance[axis, axis]), axis, tops) for axis in (0, 1)]
        shapes += [(outline[:, 0], outline[:, 1], entries[name]) for outline in outlines]
        medians.append(np.minimum(np.exp(mean), tops))
    shown = {name: entries[name] for name in cases}
    areas = paths(hv.Polygons, shapes, fill_alpha=0.15).opts(line_color="colour")
    b, f = np.transpose(medians)
    centres = dots(b, f, list(shown.values()), line_color="white", size=10)
    x_max, y_max = tops * (1 + _MARGIN)
    defaults = {"xlim": (0, x_max), "ylim": (0, y_max), "height": 380}
    return kobe_plane(title, ("B/Bmsy", "F/Fmsy"), tops, areas, centres, key(shown), **defaults | options)


def _density(mean: float, sd: float, axis: int, tops: Array) -> Array:
    """The outline of a lognormal density on the top or right edge. All have one height, so none is lost."""
    scores = np.linspace(-4, 4, 161)
    along = np.exp(mean + sd * scores)
    height = np.exp(-(scores**2) / 2 - sd * scores)
    height = np.where(along < tops[axis], height / height.max(), 0)
    along = np.minimum(along, tops[axis])
    across = tops[1 - axis] * (1 + 0.9 * _MARGIN * np.r_[0, height, 0])
    outline = np.column_stack([np.r_[along[0], along, along[-1]], across])
    return outline[:, ::-1] if axis else outline
