"""What the skipjack views share: one conditioned model, which nobody can change, and the headline tiles."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from mselib.apps.blocks import Reading, Tiles
from mselib.fisheries.skipjack import condition
from mselib.loop.contracts import OperatingModel, Procedure
from mselib.loop.evaluation import evaluate
from mselib.loop.results import HEADLINES, Results
from mselib.loop.rule import Rule
from mselib.plots.futures import ribbons
from mselib.plots.scales import shown
from mselib.procedures.constant import ConstCatch, ConstEffort
from mselib.procedures.skipjack import BRule, FRange, IRate, Mald2016

REPLICATES = 500
FEW = 24  # enough to choose a single future from
MIDDLING = 9  # one of those whose lowest status is near the median, to open on
TABLE_9_WINDOW = (2015, "2025Q3")
FUTURES = Reading(
    f"These are {REPLICATES} simulated futures, not forecasts. The thick line is their median, the bands "
    "hold 50% and 80% of them, and the thin lines are three examples. The rule takes over at the upright "
    "dashed line. Kobe green is when both the stock and the fishing meet their targets."
)


# For each class of rule, the parameter that says how hard it fishes.
FAMILIES: dict[str, tuple[Rule, str]] = {
    "Resolution 16/02": (Mald2016(), "intensity"),
    "Constant catch": (ConstCatch(), "catch"),
    "Constant effort": (ConstEffort(), "effort"),
    "BRule": (BRule(), "target"),
    "FRange": (FRange(), "target"),
    "IRate": (IRate(), "multiplier"),
}


def model(replicates: int = REPLICATES, published_fault: bool = False) -> OperatingModel:
    return _model(replicates, published_fault)


@cache
def _model(replicates: int, published_fault: bool) -> OperatingModel:
    return condition(replicates, published_fault=published_fault)


def project(procedures: Mapping[str, Procedure], replicates: int = REPLICATES, **how: Any) -> Results:
    return evaluate(model(replicates), procedures, **{"trajectories": True, **how})


def tiles(results: Results, statistics: tuple[str, ...] = HEADLINES) -> Tiles:
    """The means of the first procedure."""
    found = [shown(results, statistic) for statistic in statistics]
    years = "-".join(end[:4] for end in results.settings["window"])
    labelled = {one.axis: float(one.values[0].mean()) for one in found}
    return Tiles({**labelled, "Years scored": years})


def futures(results: Results, **options: Any) -> list[Any]:
    """Status and catch, side by side."""
    return [ribbons(results, "status", **options), ribbons(results, "catch", **options)]
