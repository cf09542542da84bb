"""The shape of a harvest rule: what it advises at each thing that it might see."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array, InputError
from mselib.loop.rule import Rule
from mselib.plots.look import INK, ORANGE, Figure
from mselib.plots.parts import chart, dots, guides, lines
from mselib.procedures.skipjack import BRule, FRange, IRate, Mald2016

_STATUS = "Estimated status (% of unfished)"


def rule_shape(rule: Rule, seen: ArrayLike = (), **options: Any) -> Figure:
    """Draw what a rule advises at each estimate that it might see.

    Parameters
    ----------
    rule : BRule, FRange, IRate or Mald2016
        With its settings.
    seen : array_like
        Estimates to mark on the line, as the rule reads them: a status is a fraction of unfished. The last
        is joined to both axes.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.rule_shape(mse.Mald2016(threshold=0.5), seen=[0.3])
    """
    if isinstance(rule, BRule):
        axes, factor = (_STATUS, "Advised F (a year)"), 1.0
        reach, bends = 1.0, [rule.limit, rule.threshold]
    elif isinstance(rule, Mald2016):
        axes, factor = (_STATUS, "Fishing intensity (%)"), 100.0
        reach, bends = 1.0, [rule.safety, rule.threshold]
    elif isinstance(rule, FRange):
        axes, factor = ("Estimated exploitation rate (a year)", "Effort (% of the last)"), 100.0
        reach, bends = 2 * rule.target, [rule.target - rule.buffer, rule.target + rule.buffer]
    elif isinstance(rule, IRate):
        axes, factor = ("Smoothed index (historical level = 1)", "Catch limit (kt a year)"), 1e-3
        reach, bends = 2.0, [rule.limit, rule.threshold]
    else:
        raise InputError(f"rule_shape draws a BRule, FRange, IRate or Mald2016, not {rule!r:.60}")

    def point(estimates: Array) -> tuple[Array, Array]:
        return estimates, factor * rule.response(estimates[:, None])[:, 0]

    marked = np.atleast_1d(np.asarray(seen, dtype=float))
    x, y = point(np.linspace(0, max(reach, 1.1 * max([*bends, *marked])), 401))
    at, to = point(marked)
    arrow = ([at[-1], at[-1], 0], [0, to[-1], to[-1]]) if len(marked) else ([], [])
    marks = [
        dots(at, to, ORANGE, size=11, line_color=INK, alpha=0.7),
        lines(*arrow, ORANGE, line_width=2.5),
        guides(upright=bends),
    ]
    options.pop("colours", None)  # one line, with no name
    shape = {"ylim": (0, 1.15 * y.max() or 1), "percent": "x" if _STATUS in axes else ""}
    return chart(x, {"": y}, "The rule", *axes, *marks, **shape | options)
