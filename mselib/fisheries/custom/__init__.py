"""An operating model for a stock of your own. docs/own-fishery.md is the manual."""

from mselib.fisheries.custom.model import condition, rules
from mselib.fisheries.custom.records import example_table
from mselib.fisheries.custom.settings import Criteria, Fleet, LifeHistory

__all__ = ["Criteria", "Fleet", "LifeHistory", "condition", "example_table", "rules"]
