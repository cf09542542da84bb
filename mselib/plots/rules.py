"""The shape of a harvest rule: what it advises at each thing that it might see."""

from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array, InputError
from mselib.loop.rule import Rule
from mselib.plots.look import BLUE, INK, ORANGE, Figure
from mselib.plots.parts import chart, guides
from mselib.procedures.skipjack import BRule, FRange, IRate, Mald2016

_STATUS = "Estimated stock status (B/B0)"


def rule_shape(rule: Rule, seen: ArrayLike = (), **options: Any) -> Figure:
    """The response of a BRule, FRange, IRate or Mald2016.

    `seen` are estimates to mark on it, in order: the last is joined to both axes.
    """
    if isinstance(rule, BRule):
        axes, reach, factor, bends = (
            (_STATUS, "Fishing mortality (a year)"),
            1.0,
            1.0,
            [rule.limit, rule.threshold],
        )
    elif isinstance(rule, Mald2016):
        axes, reach, factor, bends = (
            (_STATUS, "Fishing intensity (%)"),
            1.0,
            100.0,
            [rule.safety, rule.threshold],
        )
    elif isinstance(rule, FRange):
        axes = "Estimated exploitation rate (a year)", "New effort (% of the last)"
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
    shape = {
        "hooks": [guides(upright=bends)],
        "colours": {"": BLUE},
        "ylim": (0, 1.15 * advised(x).max() or 1),
    }
    return chart(x, {"": advised(x)}, options.pop("title", "The rule"), *axes, *marks, **shape | options)
