"""The figures of Winker et al. (2019). Each takes a Kobe posterior, or anything that `kobe.read` reads."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.palettes import Viridis256

from mselib.checks import Array, InputError
from mselib.kobe.estimates import CASE, PAST
from mselib.kobe.matrix import strategy_matrix
from mselib.kobe.mvln import Posterior, posterior
from mselib.kobe.sources import Source
from mselib.plots.kobe import quadrants
from mselib.plots.look import BLUE, GREY, INK, KOBE, PURPLE, SKY, Figure, colours
from mselib.plots.parts import bands, cells, compose, dots, guides, key, lines

_CONTOURS = (0.5, 0.8, 0.95)
_ON_QUADRANTS = (BLUE, INK, PURPLE, SKY, GREY)  # the palette's others vanish against the Kobe colours
_MARGIN = 0.18  # the room for the marginal densities, as a share of each axis
_F_EDGE = 4.0  # a collapsed stock sits on the top edge, which leaves room for the others
_MAX_POINTS = 300
_MAX_SCENARIOS = 24

_Case = tuple[Posterior, str, int]  # with a scenario and a year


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
    wide, narrow = (_of(found.intervals(level), shown) for level in (0.95, 0.8))
    years, panels = wide["year"].to_numpy(), []
    for name, axis in zip("bf", found.estimates.axes, strict=True):
        median = wide[name].to_numpy()
        spans = [(part[f"{name}_lower"], part[f"{name}_upper"], BLUE) for part in (wide, narrow)]
        under = [bands(years, spans)] if found.has_spread else []
        if len(years) == 1:
            under.append(dots(years, median, BLUE, size=8))
        top = np.fmin(spans[0][1].max(), 1.6 * median.max())
        title = f"{axis.label}: median, 80% and 95% intervals" if found.has_spread else axis.label
        look = _over_time(found, top, [] if scenario is None else [last]) | options
        panels.append(compose(title, "Year", axis.label, *under, lines(years, median, line_width=2), **look))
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
    estimates, case = found.estimates, (found, scenario, year)
    track = _of(found.intervals(), [PAST, scenario], last=year)[["b", "f"]].to_numpy()
    models = _of(estimates.floored().set_index(CASE), [scenario], year, year).head(_MAX_POINTS)
    x_max, y_max = np.maximum(_tops([case]), 1.08 * models[["b", "f"]].max().to_numpy())
    if estimates.on_msy and scenario != PAST:
        y_max = min(y_max, max(_F_EDGE, 1.08 * track[-1, 1]))
    x_max, y_max = options.pop("xlim", (0, x_max))[1], options.pop("ylim", (0, y_max))[1]
    parts = [quadrants(x_max, y_max)] if estimates.on_msy else []
    parts.append(lines(track[:, 0], track[:, 1], GREY, line_width=1.5))
    if found.has_spread:
        draws = found.draws(year, scenario, count=1500).to_numpy()
        rings = np.array([_ellipse(case, level) for level in _CONTOURS])
        parts += [dots(*draws.T, alpha=0.2, size=2.5, line_alpha=0), lines(rings[..., 0], rings[..., 1], INK)]
    if len(models) > 1:
        columns = {
            "x": models["b"].to_numpy(),
            "y": models["f"].clip(upper=0.99 * y_max).to_numpy(),
            "model": models["model"].to_numpy(),
            "size": 9 * np.sqrt(models["weight"] / models["weight"].max()).clip(0.4).to_numpy(),
        }
        each = hv.Points(columns, vdims=["model", "size"], datatype=["dictionary"])
        parts.append(
            each.opts(color=BLUE, line_color="white", size="size", hover_tooltips=[("Model", "@model")])
        )
    ringed = models[models["model"].isin([] if highlight is None else estimates.select(highlight).models)]
    parts.append(dots(ringed["b"], ringed["f"], size=17, fill_alpha=0, line_color="white", line_width=2.5))
    parts.append(dots(track[-1, 0], track[-1, 1], "white", marker="diamond", size=14, line_color=INK))
    if estimates.on_msy and found.has_spread:
        chances = found.probabilities().loc[scenario, year]
        parts.append(key({f"{name.capitalize()} {chances[name]:.1%}": KOBE[name] for name in KOBE}))
    when = year if estimates.steps_per_year == 1 else f"quarter {year}"
    title = ", ".join(str(part) for part in (found.method, when, scenario) if part)
    look = {"xlim": (0, x_max), "ylim": (0, y_max), "show_grid": not estimates.on_msy}
    return compose(title, *(axis.label for axis in estimates.axes), *parts, **look | options)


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
    cases = {name: (each, *each.case(year)) for name, each in found.items()}
    shades = dict(zip(cases, cycle(_ON_QUADRANTS), strict=False))
    return _marginals(cases, shades, _CONTOURS, "Contours of 50%, 80% and 95%", options)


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
    shades, medians, last = _shades(found), found.intervals(), found.estimates.year
    past = _of(medians, [PAST], first=last - 14)
    paths = [past, *(_of(medians, [PAST, scenario], first=last) for scenario in shades)]
    years, panels = [path["year"].to_numpy() for path in paths], []
    for name, axis in zip("bf", found.estimates.axes, strict=True):
        values = [path[name].to_numpy() for path in paths]
        top = max(map(max, values))
        if name == "f" and found.estimates.on_msy:  # a collapse would flatten the rest
            top = min(top, 2.5 * max(past[name].max(), 1))
        parts = lines(years, values, [INK, *shades.values()], line_width=2), key(shades)
        look = _over_time(found, top, [last]) | options
        panels.append(compose(f"Median {axis.label} by scenario", "Year", axis.label, *parts, **look))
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
    shades = _shades(found)
    year = int(found.moments.index.get_level_values("year").max()) if year is None else year
    reached = [scenario for scenario in shades if (scenario, year) in found.moments.index] or list(shades)
    cases = {scenario: (found, *found.case(year, scenario)) for scenario in reached}
    return _marginals(cases, shades, (0.5,), f"{year}: medians and 50% contours", options)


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
    _shades(found)  # refuses too many scenarios, or none
    chances = {"MVLN": found.probabilities(), "Count": found.estimates.probabilities()}
    panels = []
    for method, block in strategy_matrix(found, years).groupby("method", sort=False):
        likeliest = chances[method][list(KOBE)].idxmax(axis=1).map(KOBE).to_dict()
        shades = [
            [likeliest.get((scenario, year), "white") for scenario in block] for _, year, _ in block.index
        ]
        words = (100 * block).map("{:.0f}".format, na_action="ignore").fillna("").to_numpy()
        title = "Chance from the MVLN (%)" if method == "MVLN" else "Weighted share of models (%)"
        look = {
            "xticks": list(enumerate(block.columns)),
            "yticks": [(row, f"{event}, {year}") for row, (_, year, event) in enumerate(block.index)],
            "invert_yaxis": True,
            "show_grid": False,
            "padding": 0,
            "height": 80 + 22 * len(block),
        }
        shaded, numbers = cells(words, shades, alpha=0.55)
        numbers.opts(text_font_size="9pt")  # so that a dozen columns fit on a phone
        panels.append(compose(title, "Scenario", "", shaded, numbers, **look | options))
    return _together(panels).cols(1)


def _posterior(source: Source | Posterior) -> Posterior:
    return source if isinstance(source, Posterior) else posterior(source)


def _of(table: pd.DataFrame, scenarios: Sequence[str], first: int = 0, last: int = 9999) -> pd.DataFrame:
    years = table.index.get_level_values("year")
    wanted = table.index.isin(scenarios, level="scenario") & (first <= years) & (years <= last)
    return table[wanted].reset_index()


def _together(panels: list[Figure]) -> Figure:
    return hv.Layout(panels).opts(shared_axes=False, toolbar=None, sizing_mode="stretch_width")


def _shades(found: Posterior) -> dict[str, str]:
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


def _over_time(found: Posterior, top: float, upright: Sequence[int]) -> dict[str, Any]:
    targets = [1] if found.estimates.on_msy else []
    return {
        "xlabel": "Year" if found.estimates.steps_per_year == 1 else "Quarter, by the run's own count",
        "ylim": (0, 1.08 * max([top, 1e-9, *targets])),
        "padding": 0,
        "hooks": [guides(targets, upright)],
    }


def _tops(cases: Sequence[_Case]) -> Array:
    """The ends of the two axes, with room for the medians and most of their spread."""
    intervals = {found: found.intervals(0.99) for found in {found for found, _, _ in cases}}
    rows = pd.DataFrame([intervals[found].loc[scenario, year] for found, scenario, year in cases])
    medians, uppers = rows[["b", "f"]].to_numpy(), rows[["b_upper", "f_upper"]].to_numpy()
    first, _, _ = cases[0]
    tops = 1.1 * np.fmin(uppers, 2.5 * medians if first.has_spread else 1.3 * medians).max(axis=0)
    if not first.estimates.on_msy:
        return 1.3 * tops
    return tops.clip(2, np.maximum(11, 1.1 * medians.max(axis=0)))


def _ellipse(case: _Case, level: float) -> Array:
    """The curve that holds `level` of the distribution: an ellipse in the logarithms, (point, 2)."""
    found, scenario, year = case
    mean, covariance = found.normal(year, scenario)
    angle = np.linspace(0, 2 * np.pi, 121)
    circle = np.sqrt(-2 * np.log(1 - level)) * np.column_stack([np.cos(angle), np.sin(angle)])
    return np.exp(mean + circle @ np.linalg.cholesky(covariance).T)


def _marginals(
    cases: Mapping[str, _Case], shades: Mapping[str, str], levels: Sequence[float], title: str, options: dict
) -> Figure:
    for found, *_ in cases.values():
        found.estimates.require_msy()
    tops = _tops(list(cases.values()))
    tops[1] = min(tops[1], _F_EDGE)
    shapes, medians = [], []
    for name, case in cases.items():
        found, scenario, year = case
        mean, covariance = found.normal(year, scenario)
        outlines = [np.minimum(_ellipse(case, level), tops) for level in levels]
        outlines += [_density(mean[axis], np.sqrt(covariance[axis, axis]), axis, tops) for axis in (0, 1)]
        shapes += [{"x": outline[:, 0], "y": outline[:, 1], "colour": shades[name]} for outline in outlines]
        medians.append((*np.minimum(np.exp(mean), tops), shades[name]))
    x, y, each = zip(*medians, strict=True)
    areas = hv.Polygons(shapes, vdims="colour")
    parts = [
        quadrants(*tops),
        areas.opts(color="colour", fill_alpha=0.15, line_color="colour"),
        dots(x, y, each, line_color="white", size=10),
        key({name: shades[name] for name in cases}),
    ]
    x_max, y_max = tops * (1 + _MARGIN)
    look = {"xlim": (0, x_max), "ylim": (0, y_max), "height": 380, "show_grid": False}
    return compose(title, "B/Bmsy", "F/Fmsy", *parts, **look | options)


def _density(mean: float, sd: float, axis: int, tops: Array) -> Array:
    """The outline of a lognormal density on the top or right edge. All have one height, so none is lost."""
    scores = np.linspace(-4, 4, 161)
    along, height = np.exp(mean + sd * scores), np.exp(-(scores**2) / 2 - sd * scores)
    height = np.where(along < tops[axis], height / height.max(), 0)
    along = np.minimum(along, tops[axis])
    across = tops[1 - axis] * (1 + 0.9 * _MARGIN * np.r_[0, height, 0])
    outline = np.column_stack([np.r_[along[0], along, along[-1]], across])
    return outline[:, ::-1] if axis else outline
