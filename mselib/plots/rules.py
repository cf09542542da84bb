"""The shape of a harvest rule: what it advises at each thing that it might see."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import InputError
from mselib.loop.rule import Rule
from mselib.plots.figures import chart
from mselib.plots.look import Figure
from mselib.plots.parts import dots, guides, lines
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
        xlabel, ylabel, factor = _STATUS, "Advised F (a year)", 1.0
        reach, bends = 1.0, [rule.limit, rule.threshold]
    elif isinstance(rule, Mald2016):
        xlabel, ylabel, factor = _STATUS, "Fishing intensity (%)", 100.0
        reach, bends = 1.0, [rule.safety, rule.threshold]
    elif isinstance(rule, FRange):
        xlabel, ylabel, factor = "Estimated exploitation rate (a year)", "Effort (% of the last)", 100.0
        reach = 2 * rule.target
        bends = [rule.target - rule.buffer, rule.target + rule.buffer]
    elif isinstance(rule, IRate):
        xlabel, ylabel, factor = "Smoothed index (historical level = 1)", "Catch limit (kt a year)", 1e-3
        reach, bends = 2.0, [rule.limit, rule.threshold]
    else:
        raise InputError(f"rule_shape draws a BRule, FRange, IRate or Mald2016, not {rule!r:.60}")
    marked = np.atleast_1d(np.asarray(seen, dtype=float))
    x = np.linspace(0, max(reach, 1.1 * max([*bends, *marked])), 401)
    y, advised = (factor * rule.response(estimates[:, None])[:, 0] for estimates in (x, marked))
    to_axes = ([marked[-1], marked[-1], 0], [0, advised[-1], advised[-1]]) if len(marked) else ([], [])
    points = dots(marked, advised, "orange", size=11, line_color="black", alpha=0.7)
    parts = points, lines(*to_axes, "orange", line_width=2.5), guides(upright=bends)
    options.pop("colours", None)  # one line, with no name
    defaults = {"ylim": (0, 1.15 * y.max() or 1), "percent": "x" if xlabel == _STATUS else ""}
    return chart(x, {"": y}, "The rule", xlabel, ylabel, *parts, **defaults | options)
