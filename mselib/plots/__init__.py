"""HoloViews figures: a result in, a figure out."""

from mselib.plots.comparisons import boxes, quilt, radar, trade_off
from mselib.plots.futures import ribbons, trajectories
from mselib.plots.kobe import kobe_bars, kobe_plot
from mselib.plots.look import setup
from mselib.plots.rules import rule_shape
from mselib.plots.scales import scorecard

__all__ = [
    "boxes",
    "kobe_bars",
    "kobe_plot",
    "quilt",
    "radar",
    "ribbons",
    "rule_shape",
    "scorecard",
    "setup",
    "trade_off",
    "trajectories",
]
