"""Atlantic bigeye, eastern skipjack and yellowfin, caught together by 11 fleets.

An emulator of the operating models in ICCAT's trial specifications, calibrated to its published grid.
"""

from mselib.fisheries.atlantic.calibration import calibrate
from mselib.fisheries.atlantic.metrics import METRICS
from mselib.fisheries.atlantic.model import Assumptions, condition
from mselib.fisheries.atlantic.records import FLEET_NAMES
from mselib.fisheries.atlantic.summaries import diagnostics, fleet_summary, model_history, stock_summary

__all__ = [
    "FLEET_NAMES",
    "METRICS",
    "Assumptions",
    "calibrate",
    "condition",
    "diagnostics",
    "fleet_summary",
    "model_history",
    "stock_summary",
]
