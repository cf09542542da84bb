"""Stock assessment with surplus production models. docs/assessment.md is the manual."""

from mselib.assessment.data import FisheryData, read_data
from mselib.assessment.fitting import MODELS, Fit, fit

__all__ = ["MODELS", "FisheryData", "Fit", "fit", "read_data"]
