"""From the test to the catch limit: a rule applied to real data. docs/advice.md is the manual."""

from mselib.advice.circumstances import exceptional_circumstances
from mselib.advice.deciding import advise

__all__ = ["advise", "exceptional_circumstances"]
