"""An operating model for a stock of your own. docs/own-fishery.md is the manual."""

from mselib.fisheries.custom.model import CustomModel, condition
from mselib.fisheries.custom.records import example_table
from mselib.fisheries.custom.scaled_rules import rules
from mselib.fisheries.custom.settings import Criteria, Fleet, LifeHistory, Setup

__all__ = ["Criteria", "CustomModel", "Fleet", "LifeHistory", "Setup", "condition", "example_table", "rules"]
