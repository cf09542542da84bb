"""Panel views: widgets wired to library calls and plots, with no science of their own."""

import importlib
from typing import TYPE_CHECKING

from mselib.checks import whole

if TYPE_CHECKING:
    from mselib.apps.base import View

__all__ = ["view"]

# Each lesson's view, as module.Class in this package.
_VIEWS = {
    1: "game.Game",
    2: "operating_model.OperatingModel",
    3: "yields.Yields",
    4: "fits.Fits",
    5: "conditioning.Conditioning",
    6: "noise.Noise",
    7: "rules.BRuleView",
    8: "rules.FRangeView",
    9: "rules.IRateView",
    10: "resolution.Resolution",
    11: "trade_offs.TradeOffs",
    12: "tuning.Tuning",
    13: "robustness.Robustness",
    14: "bigeye.Bigeye",
    15: "production.Production",
    16: "kobe.Kobe",
    17: "atlantic.Atlantic",
    18: "own_fishery.OwnFishery",
}


def view(lesson: int) -> "View":
    """A fresh interactive view of a lesson. It shows in a notebook, and `.servable()` makes it a page."""
    module, name = _VIEWS[whole("lesson", lesson, 1, len(_VIEWS))].split(".")
    return getattr(importlib.import_module(f"mselib.apps.{module}"), name)()
