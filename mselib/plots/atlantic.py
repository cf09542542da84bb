"""Figures of the Atlantic mixed fishery: who is choked, what goes uncaught, and how the emulator fits."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from mselib.checks import InputError, known
from mselib.fisheries.atlantic.records import FLEET_NAMES, INDICES, STOCKS, recent_catch
from mselib.fisheries.atlantic.summaries import fleet_summary
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.plots.look import BLUE, GREEN, INK, ORANGE, PALE, Figure, finish
from mselib.plots.parts import bands, chart, guides, key, lines
from mselib.procedures.atlantic import IndexBased, PseudoConstantCatch
from mselib.procedures.model_based import ModelBased

STOCK_COLOURS = dict(zip(STOCKS, (BLUE, GREEN, ORANGE), strict=True))
_STOCK_KEY = {stock.capitalize(): colour for stock, colour in STOCK_COLOURS.items()}
COMPARED = {
    "msy": "MSY",
    "ssb_msy": "SSBmsy",
    "ssb_ssbmsy_end": "Final SSB/SSBmsy",
    "f_msy": "Fmsy",
    "f_fmsy_end": "Final F/Fmsy",
    "r0": "Unfished recruits",
}


def _one(results: Results, procedure: str | None) -> Results:
    chosen = results.select(None if procedure is None else [procedure])
    if len(chosen.procedures) > 1:
        raise InputError(f"Say which procedure to show, such as procedure={results.procedures[0]!r}")
    if chosen.stocks != list(STOCKS) or chosen.yearly("limit").isnull().all():
        raise InputError(
            "This figure needs Atlantic results of all three stocks, from a rule that sets limits"
        )
    return chosen


def _by_fleet(results: Results, procedure: str | None, column: str) -> pd.DataFrame:
    """Percentages, (fleet, stock)."""
    table = fleet_summary(_one(results, procedure)).droplevel("procedure")[column]
    return 100 * table.unstack().reindex(index=list(FLEET_NAMES), columns=list(STOCKS)).rename(FLEET_NAMES)


def _down_the_side(names: Any) -> dict[str, Any]:
    rows = {"yticks": list(enumerate(names)), "ylim": (-0.5, len(names) - 0.5), "invert_yaxis": True}
    return rows | {"show_legend": False, "show_grid": False}


def _stacked(table: pd.DataFrame, colours: Any) -> Figure:
    """A bar for each row, made of its columns. `colours` broadcasts to the table."""
    width = table.fillna(0).to_numpy()
    right, row = width.cumsum(axis=1).ravel(), np.indices(width.shape)[0].ravel()
    each = np.broadcast_to(colours, width.shape).ravel()
    bars = hv.Rectangles((right - width.ravel(), row - 0.38, right, row + 0.38, each), vdims="colour")
    return bars.opts(color="colour", line_alpha=0)


def chokes(results: Results, procedure: str | None = None, **options: Any) -> Figure:
    """For each fleet, how often each stock's quota is the first to run out."""
    table = _by_fleet(results, procedure, "choked")
    shape = _down_the_side(table.index) | {"xlim": (0, 103), "hooks": [key(_STOCK_KEY)]}
    title = options.pop("title", "Which quota runs out first")
    bars = _stacked(table, list(STOCK_COLOURS.values()))
    return finish(bars, title, "Share of years and futures (%)", "", **shape | options)


def quota_uptake(results: Results, procedure: str | None = None, **options: Any) -> Figure:
    """The mean share of each fleet's quota of each stock that it catches. A blank is no quota."""
    table = _by_fleet(results, procedure, "uptake")
    row, column = np.nonzero(table.notna().to_numpy())
    uptake = table.to_numpy()[row, column]
    cells = hv.Rectangles((column - 0.5, row - 0.5, column + 0.5, row + 0.5, uptake), vdims="uptake")
    shades = ["#EE9A62", "#F4B387", "#F9CDAE", "#FCE4D3", "#EEF1F3"]
    parts = [
        cells.opts(color="uptake", cmap=shades, clim=(50, 100), line_color="white", line_width=2),
        hv.Labels((column, row, [f"{value:.0f}" for value in uptake])).opts(
            text_color=INK, text_font_size="9pt"
        ),
    ]
    shape = _down_the_side(table.index) | {"xticks": list(enumerate(_STOCK_KEY)), "xlim": (-0.5, 2.5)}
    title = options.pop("title", "Share of each quota caught (%)")
    return finish(hv.Overlay(parts), title, "", "", **shape | options)


def uncaught(results: Results, procedure: str | None = None, **options: Any) -> Figure:
    """Each stock's mean limit, split into what is caught and what is left."""
    chosen = _one(results, procedure)
    catch, limit = (
        chosen.yearly(name).mean(["procedure", "replicate", "year"]) for name in ("catch", "limit")
    )
    table = pd.DataFrame({"caught": catch, "left": (limit - catch).clip(min=0)}) / 1000
    ends = table.sum(axis=1)
    notes = [
        f" {100 * left / end:.0f}% left" if end else " closed"
        for left, end in zip(table["left"], ends, strict=True)
    ]
    parts = [
        _stacked(table, [[colour, PALE] for colour in STOCK_COLOURS.values()]),
        hv.Labels((ends, range(len(ends)), notes)).opts(
            text_color=INK, text_font_size="9pt", text_align="left"
        ),
    ]
    shape = _down_the_side(_STOCK_KEY) | {"xlim": (0, 1.3 * ends.max() or 1)}
    title = options.pop("title", "The limits: caught (colour) and left (grey)")
    return finish(hv.Overlay(parts), title, "Mean limit (kt a year)", "", **shape | options)


def limit_rule(rule: Rule, **options: Any) -> Figure:
    """The shape of an Atlantic procedure: each stock's next limit by its index, or the hockey stick."""
    if not isinstance(rule, PseudoConstantCatch | IndexBased | ModelBased):
        raise InputError(f"Expected a PseudoConstantCatch, IndexBased or ModelBased rule, not {rule!r:.60}")
    for name, value in rule.values().items():
        if np.size(value) not in (1, len(STOCKS)):
            raise InputError(f"{name} must have one value, or three for the Atlantic stocks")
    if isinstance(rule, ModelBased):
        status = np.linspace(0, max(2, 1.5 * rule.threshold), 401)
        ys = dict(zip(_STOCK_KEY, rule.response(status[:, None]).T, strict=False))  # one line, or three
        title = options.pop("title", "The hockey stick")
        axes = "Estimated biomass (B/Bmsy)", "Fishing advised (F/Fmsy)"
        return chart(status, ys, title, *axes, colours=_STOCK_KEY if len(ys) > 1 else None, **options)
    index, last, under = np.linspace(0, 1.6 * np.max(rule.reference), 801), recent_catch().sum(axis=1), []
    if isinstance(rule, PseudoConstantCatch):
        last = np.ones(len(STOCKS)) * rule.catch
        unheld = rule.but(change=1).catch_limit(index[:, None], last).T / 1000
        under = [lines(index, unheld, list(STOCK_COLOURS.values()), line_dash="dashed")]
    ys = dict(zip(_STOCK_KEY, rule.catch_limit(index[:, None], last).T / 1000, strict=True))
    words = options.pop("title", "The next limit"), "Recent index (1 is its mean)", "Limit (kt a year)"
    return chart(index, ys, *words, *under, colours=_STOCK_KEY, **options)


def stock_ribbon(results: Results, stock: str, series: str, **options: Any) -> Figure:
    """A small figure of "b_bmsy" or "catch" under one procedure: the median, and the middle 80%."""
    chosen, colour = _one(results, None).select(stock=stock), STOCK_COLOURS[stock]
    years, values = chosen.yearly(series)["year"].values, chosen.yearly(series).values[0]
    low, median, high = np.percentile(values / (1000 if series == "catch" else 1), [10, 50, 90], axis=0)
    if series == "catch":
        limit = np.median(chosen.yearly("limit")[0], axis=0) / 1000
        drawn, top = lines(years, [median, limit], [colour, INK], line_width=2), max(*high, *limit)
        name, unit, hooks = "catch", "kt a year", []
    else:
        drawn, top = lines(years, [median], colour, line_width=2), max(*high, 1)
        name, unit, hooks = "spawners", "B/Bmsy", [guides([1])]
    shape = {"ylim": (0, 1.08 * top or 1), "padding": 0, "show_legend": False, "hooks": hooks}
    words = f"{stock.capitalize()} {name}", "Year", f"{name.capitalize()} ({unit})"
    return finish(bands(years, [(low, high, colour)]) * drawn, *words, **shape | options)


def emulator_match(diagnostics: pd.DataFrame, **options: Any) -> Figure:
    """Each of the 54 models' differences from ICCAT's figures, from `atlantic.diagnostics()`."""
    stocks = diagnostics.index.get_level_values("stock")
    row = np.arange(len(COMPARED)) + 0.22 * (stocks.map(STOCKS.index).to_numpy()[:, None] - 1)
    each = np.repeat(stocks.map(STOCK_COLOURS), len(COMPARED))
    dots = hv.Points(
        (100 * diagnostics[list(COMPARED)].to_numpy().ravel(), row.ravel(), each), vdims="colour"
    )
    shape = _down_the_side(COMPARED.values()) | {
        "hooks": [guides((), (-10, 0, 10)), key(_STOCK_KEY)],
        "padding": 0.08,
    }
    title = options.pop("title", "The 54 models against ICCAT's")
    dots = dots.opts(color="colour", size=6, alpha=0.7)
    return finish(dots, title, "Difference from ICCAT's figure (%)", "", **shape | options)


def emulator_fit(history: pd.DataFrame, part: str = "spawners", **options: Any) -> Figure:
    """One model's "spawners", "fishing", "recruitment", "indices" or their "residuals" through the years.

    history: from `atlantic.model_history`. ICCAT's series are drawn as dots, where it holds them.
    """
    names = dict.fromkeys(name for series in INDICES.values() for name, _, _ in series if name in history)
    drawn: dict[str, tuple[str, str, dict[str, Any], dict[str, Any]]] = {
        "spawners": ("Spawners", "Spawners (kt)", {"Emulator": history["ssb_t"] / 1000}, {}),
        "fishing": ("Fishing intensity", "F/Fmsy", {"Emulator": history["f_fmsy"]}, {}),
        "recruitment": (
            "Estimated recruitment",
            "Multiple of the expected",
            {"Emulator": np.exp(history["deviation"])},
            {},
        ),
        "indices": (
            "Indices: observed (dots) and expected",
            "Index (relative)",
            {name.capitalize(): history[f"{name}_expected"] for name in names},
            {name.capitalize(): history[name] for name in names},
        ),
        "residuals": (
            "Index residuals",
            "Observed / expected",
            {name.capitalize(): history[name] / history[f"{name}_expected"] for name in names},
            {},
        ),
    }
    title, ylabel, curves, dots = drawn[known("part", part, drawn)]
    for shown, column, factor in (("spawners", "published_ssb_t", 1e-3), ("fishing", "published_f_fmsy", 1)):
        if part == shown and column in history:
            dots["Emulator"], title = factor * history[column], f"{title}: ICCAT's (dots) and ours"
    colours = dict(zip(curves, (BLUE, ORANGE), strict=False))
    under = [hv.Scatter((history.index, y)).opts(color=colours[name], size=5) for name, y in dots.items()]
    hooks = [guides([1])] if part in ("fishing", "recruitment", "residuals") else []
    ys = {name: y.to_numpy() for name, y in curves.items()}
    title = options.pop("title", title)
    return chart(
        history.index.to_numpy(), ys, title, "Year", ylabel, *under, colours=colours, hooks=hooks, **options
    )
