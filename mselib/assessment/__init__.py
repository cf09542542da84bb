"""Stock assessment with surplus production models. docs/assessment.md is the manual."""

from mselib.exports import lazy

_NAMES_BY_MODULE = {
    "chassot": "bigeye_data chassot_run chassot_table",
    "data": "FisheryData column_choices read_data read_series",
    "diagnostics": "diagnose hindcast mase mohns_rho profile retrospective runs_test",
    "fitting": "MODELS Fit fit",
    "simulation": "simulate",
}

__all__, __getattr__, __dir__ = lazy(__name__, _NAMES_BY_MODULE)
