"""The figures that describe the skipjack model: Figures 1-40 of Bentley and Adam (2016)."""

from mselib.plots.skipjack.biology import schedule, transfers
from mselib.plots.skipjack.data import cpue_fit, length_fit, size_fit, tagging_fit
from mselib.plots.skipjack.diagram import regions
from mselib.plots.skipjack.past import trajectory
from mselib.plots.skipjack.trials import posterior, rejections, trial_histories
from mselib.plots.skipjack.yields import yield_curve

__all__ = [
    "cpue_fit",
    "length_fit",
    "posterior",
    "regions",
    "rejections",
    "schedule",
    "size_fit",
    "tagging_fit",
    "trajectory",
    "transfers",
    "trial_histories",
    "yield_curve",
]
