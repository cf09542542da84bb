"""Figures of the Atlantic mixed fishery: who is choked, what goes uncaught, and how the emulator fits."""

from typing import Any

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError, known
from mselib.fisheries.atlantic.records import FLEET_NAMES, STOCKS, recent_catch
from mselib.fisheries.atlantic.summaries import fleet_summary
from mselib.loop.pooling import average
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.plots.figures import chart, compose, dots_in_rows, in_rows, series_dots, shaded_table, single
from mselib.plots.look import Figure, shades
from mselib.plots.parts import bars, guides, key, lines, texts
from mselib.plots.scales import one_rule
from mselib.procedures.atlantic import IndexBased, PseudoConstantCatch
from mselib.procedures.model_based import ModelBased

_COLOURS = ["blue", "green", "orange"]
_STOCK_KEY = {stock.capitalize(): colour for stock, colour in zip(STOCKS, _COLOURS, strict=True)}
_UPTAKE_SHADES = ["#EE9A62", "#F4B387", "#F9CDAE", "#FCE4D3", "#EEF1F3"]
_COMPARED = {
    "ssb_ssbmsy_end": "Final SSB/SSBmsy\n(mostly fitted)",
    "msy": "MSY\n(yellowfin's fitted)",
    "ssb_msy": "SSBmsy\n(yellowfin's fitted)",
    "f_msy": "Fmsy",
    "f_fmsy_end": "Final F/Fmsy",
    "r0": "Unfished recruits",
}
_FIT_WORDS = {
    "spawners": ("Spawners", "Spawners (kt)"),
    "fishing": ("Fishing intensity", "F/Fmsy"),
    "recruitment": ("Estimated recruitment", "Multiple of the expected"),
    "indices": ("Indices: observed (dots) and expected", "Index (relative)"),
    "residuals": ("Index residuals", "Observed / expected"),
}


def chokes(results: Results, procedure: str | None = None, **options: Any) -> Figure:
    """Draw, for each fleet, how often each stock's quota is the first to run out.

    Parameters
    ----------
    results : Results
        Of the Atlantic model under catch limits, with all three stocks and `trajectories=True`.
    procedure : str, optional
        Which to show, if there are several.
    **options
        A `title`, and HoloViews options such as `height`.

    Returns
    -------
    holoviews.Rectangles

    Examples
    --------
    >>> results = mse.evaluate(mse.atlantic.condition(6), {"Index": mse.IndexBased()}, trajectories=True)
    >>> figure = mse.plots.chokes(results)
    """
    table = _by_fleet(results, procedure, "choked")
    stacks = _stacked(table.fillna(0).to_numpy(), _COLOURS)
    title, xlabel = "Which quota runs out first", "Share of years and futures (%)"
    defaults = in_rows(table.index) | {"xlim": (0, 103), "show_grid": False}
    return single(title, xlabel, "", stacks, key(_STOCK_KEY), **defaults | options)


def quota_uptake(results: Results, procedure: str | None = None, **options: Any) -> Figure:
    """Draw the mean share of each fleet's quota of each stock that it catches. A blank is no quota.

    Parameters
    ----------
    results : Results
        Of the Atlantic model under catch limits, with all three stocks and `trajectories=True`.
    procedure : str, optional
        Which to show, if there are several.
    **options
        A `title`, and HoloViews options such as `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> results = mse.evaluate(mse.atlantic.condition(6), {"Index": mse.IndexBased()}, trajectories=True)
    >>> figure = mse.plots.quota_uptake(results)
    """
    table = _by_fleet(results, procedure, "uptake")
    words = table.map(lambda uptake: "" if np.isnan(uptake) else f"{uptake:.0f}")
    oranges = shades(table, _UPTAKE_SHADES, (50, 100))
    return shaded_table("Share of each quota caught (%)", words, oranges, **options)


def uncaught(results: Results, procedure: str | None = None, **options: Any) -> Figure:
    """Draw each stock's mean limit, split into what is caught and what is left.

    Parameters
    ----------
    results : Results
        Of the Atlantic model under catch limits, with all three stocks and `trajectories=True`.
    procedure : str, optional
        Which to show, if there are several.
    **options
        A `title`, and HoloViews options such as `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> results = mse.evaluate(mse.atlantic.condition(6), {"Index": mse.IndexBased()}, trajectories=True)
    >>> figure = mse.plots.uncaught(results)
    """
    chosen = _under_limits(results, procedure)
    means = [chosen.yearly(name).mean(["procedure", "year"]).T for name in ("catch", "limit")]
    caught, limit = (average(mean.values, mean) / 1000 for mean in means)
    ends = np.maximum(caught, limit)
    left = ends - caught
    notes = [f" {part / end:.0%} left" if end else " closed" for part, end in zip(left, ends, strict=True)]
    stacks = _stacked(np.transpose([caught, left]), [[colour, "pale"] for colour in _COLOURS])
    beside = texts(ends, range(len(ends)), notes, align="left")
    title, xlabel = "Catch limits: caught (colour), left (grey)", "Mean catch limit (kt a year)"
    defaults = in_rows(_STOCK_KEY) | {"xlim": (0, 1.3 * ends.max() or 1), "show_grid": False}
    return compose(title, xlabel, "", stacks, beside, **defaults | options)


def limit_rule(rule: Rule, **options: Any) -> Figure:
    """Draw the shape of an Atlantic procedure: each stock's next limit by its index, or the hockey stick.

    Parameters
    ----------
    rule : PseudoConstantCatch, IndexBased or ModelBased
        With one value for each setting, or one for each of the three stocks.
    **options
        A `title`, and HoloViews options such as `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.limit_rule(mse.IndexBased())
    """
    if not isinstance(rule, PseudoConstantCatch | IndexBased | ModelBased):
        raise InputError(f"Expected a PseudoConstantCatch, IndexBased or ModelBased rule, not {rule!r:.60}")
    for name, value in rule.values().items():
        if np.size(value) not in (1, len(STOCKS)):
            raise InputError(f"{name} must have one value, or three for the Atlantic stocks")
    under = []
    if isinstance(rule, ModelBased):
        x = np.linspace(0, max(2, 1.5 * rule.threshold), 401)
        advice = rule.response(x[:, None])
        words = "The hockey stick", "Estimated biomass (B/Bmsy)", "Fishing advised (F/Fmsy)"
    else:
        x = np.linspace(0, 1.6 * np.max(rule.reference), 801)
        last = recent_catch().sum(axis=1)
        if isinstance(rule, PseudoConstantCatch):
            last = np.ones(len(STOCKS)) * rule.catch
            uncapped = rule.but(change=1).catch_limit(x[:, None], last) / 1000
            under = [lines(x, uncapped.T, _COLOURS, line_dash="dashed")]
        advice = rule.catch_limit(x[:, None], last) / 1000
        words = "The next catch limit", "Recent index (1 is its mean)", "Catch limit (kt a year)"
    ys = dict(zip(_STOCK_KEY, advice.T, strict=False))  # one line, or three
    return chart(x, ys, *words, *under, **{"colours": _STOCK_KEY if len(ys) > 1 else None} | options)


def emulator_match(diagnostics: pd.DataFrame, **options: Any) -> Figure:
    """Draw each of the 54 models' differences from ICCAT's figures. The rows say which were fitted.

    Parameters
    ----------
    diagnostics : pandas.DataFrame
        From `atlantic.diagnostics`.
    **options
        A `title`, and HoloViews options such as `height`.

    Returns
    -------
    holoviews.Scatter

    Examples
    --------
    >>> figure = mse.plots.emulator_match(mse.atlantic.diagnostics())
    """
    stocks = [stock.capitalize() for stock in diagnostics.index.get_level_values("stock")]
    percent = 100 * diagnostics[list(_COMPARED)].to_numpy().T
    parts = dots_in_rows(percent, stocks, _STOCK_KEY, size=6, alpha=0.7), guides(upright=(-10, 0, 10))
    title, xlabel = "The 54 models against ICCAT's", "Difference from ICCAT's figure (%)"
    defaults = in_rows(_COMPARED.values()) | {"padding": 0.08, "show_grid": False}
    return single(title, xlabel, "", *parts, key(_STOCK_KEY), **defaults | options)


def emulator_fit(history: pd.DataFrame, part: str = "spawners", **options: Any) -> Figure:
    """Draw one model through the years.

    Parameters
    ----------
    history : pandas.DataFrame
        From `atlantic.model_history`. ICCAT's series are drawn as dots, where it holds them.
    part : str
        "spawners", "fishing", "recruitment", "indices" or their "residuals".
    **options
        A `title`, and HoloViews options such as `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.emulator_fit(mse.atlantic.model_history("midM_h08"), "indices")
    """
    title, ylabel = _FIT_WORDS[known("part", part, _FIT_WORDS)]
    indices = [name.removesuffix("_expected") for name in history if name.endswith("_expected")]
    points = {}
    if part == "indices":
        curves = {name.capitalize(): history[f"{name}_expected"] for name in indices}
        points = {name.capitalize(): history[name] for name in indices}
    elif part == "residuals":
        curves = {name.capitalize(): history[name] / history[f"{name}_expected"] for name in indices}
    elif part == "recruitment":
        curves = {"Emulator": np.exp(history["deviation"])}
    else:
        column, factor = ("ssb_t", 1e-3) if part == "spawners" else ("f_fmsy", 1)
        curves = {"Emulator": factor * history[column]}
        if f"published_{column}" in history:
            points = {"Emulator": factor * history[f"published_{column}"]}
            title += ": ICCAT's (dots) and ours"
    observed = series_dots(history.index, points, options.get("colours"))
    level = guides([] if part in ("spawners", "indices") else [1])
    return chart(history.index, curves, title, "Year", ylabel, observed, level, **options)


def _under_limits(results: Results, procedure: str | None) -> Results:
    chosen = one_rule(results, procedure)
    if chosen.stocks != list(STOCKS) or chosen.yearly("limit").isnull().all():
        raise InputError("This figure needs Atlantic results of all three stocks, under catch limits")
    return chosen


def _by_fleet(results: Results, procedure: str | None, column: str) -> pd.DataFrame:
    """Percentages, (fleet, stock), under the names that a figure shows."""
    table = fleet_summary(_under_limits(results, procedure)).droplevel("procedure")[column].unstack()
    shares = table.reindex(index=list(FLEET_NAMES), columns=list(STOCKS)).to_numpy()
    return pd.DataFrame(100 * shares, list(FLEET_NAMES.values()), list(_STOCK_KEY))


def _stacked(widths: Array, colours: Any) -> Figure:
    """A bar for each row, made of its columns. `colours` broadcasts to them."""
    right, row = widths.cumsum(axis=1), np.indices(widths.shape)[0]
    return bars(right - widths, row - 0.38, right, row + 0.38, np.broadcast_to(colours, widths.shape).ravel())
