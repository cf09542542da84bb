"""The shape of a harvest rule: what it advises at each thing that it might see."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mselib.checks import Array, InputError
from mselib.loop.rule import Rule
from mselib.plots.look import BLUE, GREEN, INK, ORANGE, SKY, Figure
from mselib.plots.parts import chart, dots, guides
from mselib.procedures.skipjack import BRule, FRange, IRate, Mald2016

_STATUS = "Estimated stock status (B/B0)"


def rule_shape(rule: Rule, seen: ArrayLike = (), **options: Any) -> Figure:
    """The response of a BRule, FRange, IRate or Mald2016.

    `seen` are estimates to mark on it, in order: the last is joined to both axes.
    """
    if isinstance(rule, BRule):
        axes = _STATUS, "Advised F (a year)"
        reach, factor, bends = 1.0, 1.0, [rule.limit, rule.threshold]
    elif isinstance(rule, Mald2016):
        axes = _STATUS, "Fishing intensity (%)"
        reach, factor, bends = 1.0, 100.0, [rule.safety, rule.threshold]
    elif isinstance(rule, FRange):
        axes = "Estimated exploitation rate (a year)", "Effort (% of the last)"
        reach, factor, bends = 2 * rule.target, 100.0, [rule.target - rule.buffer, rule.target + rule.buffer]
    elif isinstance(rule, IRate):
        axes = "Smoothed index (historical level = 1)", "Catch limit (kt a year)"
        reach, factor, bends = 2.0, 1e-3, [rule.limit, rule.threshold]
    else:
        raise InputError(f"rule_shape draws a BRule, FRange, IRate or Mald2016, not {rule!r:.60}")

    def advised(estimates: Array) -> Array:
        return factor * rule.response(estimates[:, None]).reshape(len(estimates), -1)[:, 0]

    marked = np.atleast_1d(np.asarray(seen, dtype=float))
    x = np.linspace(0, max(reach, 1.1 * max([*bends, *marked])), 401)
    marks = []
    if len(marked):
        at, to = marked[-1], advised(marked)[-1]
        marks = [
            hv.Scatter((marked, advised(marked))).opts(color=ORANGE, size=11, line_color=INK, alpha=0.7),
            hv.Curve(([at, at, 0], [0, to, to])).opts(color=ORANGE, line_width=2.5),
        ]
    shape: dict[str, Any] = {
        "hooks": [guides(upright=bends)],
        "colours": {"": BLUE},
        "ylim": (0, 1.15 * advised(x).max() or 1),
    }
    return chart(x, {"": advised(x)}, options.pop("title", "The rule"), *axes, *marks, **shape | options)


def index_smoothing(real: pd.DataFrame, rule: IRate, **options: Any) -> Figure:
    """The indices of `combined_cpue`, and the combined one as `rule` would smooth it."""
    combined = real["combined"].to_numpy()
    series = {
        "Western purse seine": real["we_ps"].to_numpy(),
        "Maldives pole-and-line": real["ma_pl"].to_numpy(),
        "Combined": combined,
        "Smoothed": np.array([rule.smooth(combined[None, : year + 1])[0] for year in range(len(real))]),
    }
    shape = {"colours": dict(zip(series, (SKY, GREEN, INK, ORANGE), strict=True)), "columns": 2, **options}
    return chart(real.index.to_numpy(), series, "Catch rates", "Year", "Index (1994-2012 = 1)", **shape)


def catch_against_index(real: pd.DataFrame, rule: IRate, **options: Any) -> Figure:
    """Each past year's catch against its combined index, and the harvest rate of `rule` as a line."""
    index = np.array([0, 1.1 * real["combined"].max()])
    aim = {"Your multiplier": rule.multiplier * np.asarray(rule.catch_per_index) * index / 1000}
    years = dots(real["combined"], real["catch"] / 1000, INK)
    axes = "Combined index", "Catch (kt a year)"
    entries = {"Your multiplier": BLUE, "Past years": INK}
    return chart(index, aim, "Catch against the index", *axes, years, colours=entries, **options)
