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
from mselib.kobe.mvln import Posterior, posterior, strategy_matrix
from mselib.kobe.sources import Source
from mselib.plots.kobe import quadrants
from mselib.plots.look import BLUE, GREY, INK, KOBE, PURPLE, SKY, Figure, colours, finish, plain
from mselib.plots.parts import bands, chart, guides, key, lines

_CONTOURS = (0.5, 0.8, 0.95)
_ON_QUADRANTS = (BLUE, INK, PURPLE, SKY, GREY)  # the palette's others vanish against the Kobe colours
_MARGIN = 0.18  # the room for the marginal densities, as a share of each axis
_F_EDGE = 4.0  # a collapsed stock sits on the top edge, which leaves room for the others
_MAX_POINTS = 300
_MAX_SCENARIOS = 24

_Case = tuple[Posterior, str, int]  # with a scenario and a year


def kobe_trajectories(source: Source | Posterior, scenario: str | None = None, **options: Any) -> Figure:
    """Medians with 80% and 95% intervals over the past, and one scenario's future (the paper's Figure 1)."""
    found = _posterior(source)
    last = found.estimates.year
    shown = [PAST] if scenario is None else [PAST, found.case(last + 1, scenario)[0]]
    wide, narrow = (_of(found.intervals(level), shown) for level in (0.95, 0.8))
    years, panels = wide["year"].to_numpy(), []
    for name, axis in zip("bf", found.estimates.axes, strict=True):
        median = wide[name].to_numpy()
        spans = [(t[f"{name}_lower"].to_numpy(), t[f"{name}_upper"].to_numpy(), BLUE) for t in (wide, narrow)]
        under = [bands(years, spans)] if found.has_spread else []
        if len(years) == 1:
            under.append(hv.Points((years, median)).opts(color=BLUE, size=8))
        top = np.fmin(spans[0][1].max(), 1.6 * median.max())
        title = axis.label + ": median, 80% and 95% intervals" * found.has_spread
        look = _over_time(found, top, [last] * (len(shown) - 1)) | options
        panels.append(chart(years, {name: median}, title, "Year", axis.label, *under, **look))
    return _together(panels)


def kobe_posterior(
    source: Source | Posterior,
    year: int | None = None,
    scenario: str | None = None,
    *,
    highlight: str | None = None,
    **options: Any,
) -> Figure:
    """The phase plot (Figure 2): draws with their 50%, 80% and 95% contours, and each quadrant's chance.

    A line tracks the median up to `year`. Each model's estimate is a dot, and `highlight` rings one.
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
    layers = [quadrants(x_max, y_max)] if estimates.on_msy else []
    layers.append(lines(track[:, 0], [track[:, 1]], GREY, line_width=1.5))
    if found.has_spread:
        draws = found.draws(year, scenario, count=1500).to_numpy(np.float32)
        rings = [_ellipse(case, level) for level in _CONTOURS]
        layers.append(hv.Points(draws).opts(color=INK, alpha=0.2, size=2.5, line_alpha=0))
        layers.append(lines([ring[:, 0] for ring in rings], [ring[:, 1] for ring in rings], INK))
    if len(models) > 1:
        sizes = 9 * np.sqrt(models["weight"] / models["weight"].max()).clip(0.4)
        dots = hv.Points(
            (models["b"], models["f"].clip(upper=0.99 * y_max), models["model"], sizes),
            vdims=["model", "size"],
        )
        layers.append(
            dots.opts(color=BLUE, line_color="white", size="size", hover_tooltips=[("Model", "@model")])
        )
    if highlight is not None:
        ringed = models.loc[models["model"].isin(estimates.select(highlight).models), ["b", "f"]].to_numpy()
        layers.append(hv.Points(ringed).opts(size=17, fill_alpha=0, line_color="white", line_width=2.5))
    layers.append(hv.Points(track[-1:]).opts(marker="diamond", size=14, color="white", line_color=INK))
    look = {"xlim": (0, x_max), "ylim": (0, y_max), "show_legend": False, "show_grid": not estimates.on_msy}
    if estimates.on_msy and found.has_spread:
        chances = found.probabilities().loc[scenario, year]
        look["hooks"] = [key({f"{name.capitalize()} {chances[name]:.1%}": KOBE[name] for name in KOBE})]
    title = options.pop("title", found.method + f", {year}" * bool(year) + f", {scenario}" * bool(scenario))
    return finish(hv.Overlay(layers), title, *(axis.label for axis in estimates.axes), **look | options)


def kobe_marginals(
    sources: Mapping[str, Source | Posterior], year: int | None = None, **options: Any
) -> Figure:
    """Several posteriors by name: their contours, with marginal densities along the edges (Figure 3)."""
    if not isinstance(sources, Mapping) or not sources:
        raise InputError('Expected posteriors by name, as in {"Reference": one, "Grid": other}')
    found = {plain(str(name)): _posterior(source) for name, source in sources.items()}
    cases = {name: (each, *each.case(year)) for name, each in found.items()}
    shades = dict(zip(cases, cycle(_ON_QUADRANTS), strict=False))
    return _marginals(cases, shades, _CONTOURS, "Contours of 50%, 80% and 95%", options)


def kobe_fan(source: Source | Posterior, **options: Any) -> Figure:
    """The median projection under each scenario: the "chicken feet" plot (Figure 4)."""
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
        look = _over_time(found, top, [last])
        look |= {"show_legend": False, "hooks": [*look["hooks"], _key(shades)]}
        drawn = lines(years, values, [INK, *shades.values()], line_width=2)
        panels.append(finish(drawn, f"Median {axis.label} by scenario", "Year", axis.label, **look | options))
    return _together(panels)


def kobe_futures(source: Source | Posterior, year: int | None = None, **options: Any) -> Figure:
    """Each scenario's posterior in one projected year (the last, by default), with marginals (Figure 5)."""
    found = _posterior(source)
    shades = _shades(found)
    year = int(found.moments.index.get_level_values("year").max()) if year is None else year
    reached = [scenario for scenario in shades if (scenario, year) in found.moments.index] or list(shades)
    cases = {scenario: (found, *found.case(year, scenario)) for scenario in reached}
    return _marginals(cases, shades, (0.5,), f"{year}: medians and 50% contours", options)


def kobe_matrix(source: Source | Posterior, years: Sequence[int] | None = None, **options: Any) -> Figure:
    """The strategy matrix by both methods, each cell coloured by the likeliest quadrant (Table 1)."""
    found = _posterior(source)
    _shades(found)  # refuses too many scenarios, or none
    chances = {"MVLN": found.probabilities(), "Count": found.estimates.probabilities()}
    columns, panels = options.pop("xlabel", "Scenario"), []
    for method, block in strategy_matrix(found, years).groupby("method", sort=False):
        likeliest = chances[method][list(KOBE)].idxmax(axis=1).to_dict()
        cells = [
            (plain(scenario), f"{event}, {year}", f"{chance:.2f}", KOBE[likeliest[scenario, year]])
            for (_, year, event), row in block.iterrows()
            for scenario, chance in row.dropna().items()
        ]
        table, place = pd.DataFrame(cells, columns=["x", "y", "chance", "colour"]), ["x", "y"]
        tiles = hv.HeatMap(table, place, "colour").opts(cmap={c: c for c in KOBE.values()}, colorbar=False)
        numbers = hv.Labels(table, place, "chance").opts(text_color=INK, text_font_size="9pt")
        drawn = tiles.opts(alpha=0.55, line_color="white", line_width=2) * numbers
        title = "Probability from the MVLN" if method == "MVLN" else "Weighted share of the models"
        look = {
            "invert_yaxis": True,
            "show_grid": False,
            "show_legend": False,
            "height": 80 + 22 * len(block),
        }
        panels.append(finish(drawn, title, columns, "", **look | options))
    return _together(panels).cols(1)


def _posterior(source: Source | Posterior) -> Posterior:
    return source if isinstance(source, Posterior) else posterior(source)


def _of(table: pd.DataFrame, scenarios: Sequence[str], first: int = 0, last: int = 9999) -> pd.DataFrame:
    years = table.index.get_level_values("year")
    return table[
        table.index.isin(scenarios, level="scenario") & (first <= years) & (years <= last)
    ].reset_index()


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
    return {
        name: Viridis256[round(i)] for name, i in zip(names, np.linspace(0, 235, len(names)), strict=True)
    }


def _key(shades: Mapping[str, str]) -> Any:
    entries = {plain(name): colour for name, colour in shades.items()}
    return key(entries, max(1, 54 // (5 + max(map(len, entries)))))


def _over_time(found: Posterior, top: float, upright: Sequence[int]) -> dict[str, Any]:
    targets = [1] * found.estimates.on_msy
    return {"ylim": (0, 1.08 * max([top, 1e-9, *targets])), "hooks": [guides(targets, upright)]}


def _tops(cases: Sequence[_Case]) -> Array:
    """The ends of the two axes, with room for the medians and most of their spread."""
    intervals = {found: found.intervals(0.99) for found in {case[0] for case in cases}}
    rows = pd.DataFrame([intervals[found].loc[scenario, year] for found, scenario, year in cases])
    medians, uppers = rows[["b", "f"]].to_numpy(), rows[["b_upper", "f_upper"]].to_numpy()
    tops = 1.1 * np.fmin(uppers, 2.5 * medians if cases[0][0].has_spread else 1.3 * medians).max(axis=0)
    return (
        tops.clip(2, np.maximum(11, 1.1 * medians.max(axis=0)))
        if cases[0][0].estimates.on_msy
        else 1.3 * tops
    )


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
        mean, covariance = case[0].normal(case[2], case[1])
        outlines = [np.minimum(_ellipse(case, level), tops) for level in levels]
        outlines += [_density(mean[axis], np.sqrt(covariance[axis, axis]), axis, tops) for axis in (0, 1)]
        shapes += [{"x": outline[:, 0], "y": outline[:, 1], "colour": shades[name]} for outline in outlines]
        medians.append((*np.minimum(np.exp(mean), tops), shades[name]))
    layers = [
        quadrants(*tops),
        hv.Polygons(shapes, vdims="colour").opts(color="colour", fill_alpha=0.15, line_color="colour"),
        hv.Points(medians, vdims="colour").opts(color="colour", line_color="white", size=10),
    ]
    look = {"xlim": (0, tops[0] * (1 + _MARGIN)), "ylim": (0, tops[1] * (1 + _MARGIN)), "height": 380}
    look |= {
        "show_legend": False,
        "show_grid": False,
        "hooks": [_key({name: shades[name] for name in cases})],
    }
    return finish(hv.Overlay(layers), options.pop("title", title), "B/Bmsy", "F/Fmsy", **look | options)


def _density(mean: float, sd: float, axis: int, tops: Array) -> Array:
    """The outline of a lognormal density on the top or right edge. All have one height, so none is lost."""
    scores = np.linspace(-4, 4, 161)
    along, height = np.exp(mean + sd * scores), np.exp(-(scores**2) / 2 - sd * scores)
    height = np.where(along < tops[axis], height / height.max(), 0)
    along = np.minimum(along, tops[axis])
    across = tops[1 - axis] * (1 + 0.9 * _MARGIN * np.r_[0, height, 0])
    outline = np.column_stack([np.r_[along[0], along, along[-1]], across])
    return outline[:, ::-1] if axis else outline
