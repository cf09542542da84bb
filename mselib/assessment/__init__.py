"""Stock assessment with surplus production models. docs/assessment.md is the manual."""

from mselib.assessment.chassot import bigeye_data, chassot_run, chassot_table
from mselib.assessment.data import FisheryData, read_data, read_series
from mselib.assessment.diagnostics import (
    diagnose,
    hindcast,
    mase,
    mohns_rho,
    profile,
    retrospective,
    runs_test,
)
from mselib.assessment.fitting import MODELS, Fit, fit
from mselib.assessment.simulation import simulate
from mselib.files.series import column_choices

__all__ = [
    "MODELS",
    "FisheryData",
    "Fit",
    "bigeye_data",
    "chassot_run",
    "chassot_table",
    "column_choices",
    "diagnose",
    "fit",
    "hindcast",
    "mase",
    "mohns_rho",
    "profile",
    "read_data",
    "read_series",
    "retrospective",
    "runs_test",
    "simulate",
]
