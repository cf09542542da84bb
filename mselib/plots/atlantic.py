"""Figures of the Atlantic mixed fishery: who is choked, what goes uncaught, and how the emulator fits."""

from typing import Any

import numpy as np
import pandas as pd

from mselib.checks import InputError, known
from mselib.fisheries.atlantic.records import FLEET_NAMES, STOCKS, recent_catch
from mselib.fisheries.atlantic.summaries import fleet_summary
from mselib.loop.pooling import average
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.plots.look import BLUE, GREEN, ORANGE, PALE, Figure, shades
from mselib.plots.parts import bars, cells, chart, compose, dots, guides, key, lines, single, texts
from mselib.procedures.atlantic import IndexBased, PseudoConstantCatch
from mselib.procedures.model_based import ModelBased

_COLOURS = [BLUE, GREEN, ORANGE]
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
    words = "Which quota runs out first", "Share of years and futures (%)", ""
    shape = _down_the_side(table.index) | {"xlim": (0, 103)}
    return single(*words, _stacked(table.fillna(0).to_numpy(), _COLOURS), key(_STOCK_KEY), **shape | options)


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
    parts = cells(words.to_numpy(), shades(table.to_numpy().ravel(), _UPTAKE_SHADES, (50, 100)))
    shape = _down_the_side(table.index) | {"xticks": list(enumerate(_STOCK_KEY)), "xlim": (-0.5, 2.5)}
    return compose("Share of each quota caught (%)", "", "", *parts, **shape | options)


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
    chosen = _one(results, procedure)
    means = [chosen.yearly(name).mean(["procedure", "year"]).T for name in ("catch", "limit")]
    caught, limit = (average(mean.values, mean) / 1000 for mean in means)
    ends = np.maximum(caught, limit)
    notes = [
        f" {1 - part / end:.0%} left" if end else " closed" for part, end in zip(caught, ends, strict=True)
    ]
    parts = [
        _stacked(np.transpose([caught, ends - caught]), [[colour, PALE] for colour in _COLOURS]),
        texts(ends, range(len(ends)), notes, align="left"),
    ]
    words = "The limits: caught (colour) and left (grey)", "Mean limit (kt a year)", ""
    shape = _down_the_side(_STOCK_KEY) | {"xlim": (0, 1.3 * ends.max() or 1)}
    return compose(*words, *parts, **shape | options)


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
    if isinstance(rule, ModelBased):
        status = np.linspace(0, max(2, 1.5 * rule.threshold), 401)
        ys = dict(zip(_STOCK_KEY, rule.response(status[:, None]).T, strict=False))  # one line, or three
        words = "The hockey stick", "Estimated biomass (B/Bmsy)", "Fishing advised (F/Fmsy)"
        return chart(status, ys, *words, **{"colours": _STOCK_KEY if len(ys) > 1 else None} | options)
    index, last, under = np.linspace(0, 1.6 * np.max(rule.reference), 801), recent_catch().sum(axis=1), []
    if isinstance(rule, PseudoConstantCatch):
        last = np.ones(len(STOCKS)) * rule.catch
        unheld = rule.but(change=1).catch_limit(index[:, None], last).T / 1000
        under = [lines(index, unheld, _COLOURS, line_dash="dashed")]
    ys = dict(zip(_STOCK_KEY, rule.catch_limit(index[:, None], last).T / 1000, strict=True))
    words = "The next limit", "Recent index (1 is its mean)", "Limit (kt a year)"
    return chart(index, ys, *words, *under, **{"colours": _STOCK_KEY} | options)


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
    stock = diagnostics.index.get_level_values("stock").map(STOCKS.index).to_numpy()
    rows = np.arange(len(_COMPARED)) + 0.22 * (stock[:, None] - 1)
    colours = np.take(_COLOURS, stock).repeat(len(_COMPARED))
    models = dots(100 * diagnostics[list(_COMPARED)].to_numpy(), rows, colours, size=6, alpha=0.7)
    words = "The 54 models against ICCAT's", "Difference from ICCAT's figure (%)", ""
    shape = _down_the_side(_COMPARED.values()) | {"padding": 0.08}
    return single(*words, models, guides(upright=(-10, 0, 10)), key(_STOCK_KEY), **shape | options)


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
    curves, points = {}, {}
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
    years, colours = history.index.to_numpy(), dict(zip(curves, (BLUE, ORANGE), strict=False))
    each = np.repeat([colours[name] for name in points], len(years))
    observed = dots(np.tile(years, len(points)), list(points.values()), each, size=5)
    level = guides([] if part in ("spawners", "indices") else [1])
    return chart(years, curves, title, "Year", ylabel, observed, level, **{"colours": colours} | options)


def _one(results: Results, procedure: str | None) -> Results:
    chosen = results if procedure is None else results.select([procedure])
    if len(chosen.procedures) > 1:
        raise InputError(f"Say which procedure to show, such as procedure={results.procedures[0]!r}")
    if chosen.stocks != list(STOCKS) or chosen.yearly("limit").isnull().all():
        raise InputError("This figure needs Atlantic results of all three stocks, under catch limits")
    return chosen


def _by_fleet(results: Results, procedure: str | None, column: str) -> pd.DataFrame:
    """Percentages, (fleet, stock)."""
    table = fleet_summary(_one(results, procedure)).droplevel("procedure")[column]
    return 100 * table.unstack().reindex(index=list(FLEET_NAMES), columns=list(STOCKS)).rename(FLEET_NAMES)


def _down_the_side(names: Any) -> dict[str, Any]:
    rows = {"yticks": list(enumerate(names)), "ylim": (-0.5, len(names) - 0.5)}
    return rows | {"invert_yaxis": True, "show_grid": False}


def _stacked(widths: np.ndarray, colours: Any) -> Figure:
    """A bar for each row, made of its columns. `colours` broadcasts to them."""
    right, row = widths.cumsum(axis=1), np.indices(widths.shape)[0]
    return bars(right - widths, row - 0.38, right, row + 0.38, np.broadcast_to(colours, widths.shape).ravel())
