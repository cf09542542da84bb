"""HoloViews figures: a result in, a figure out. Each module loads when one of its figures is first used."""

from mselib.exports import lazy

_NAMES_BY_MODULE = {
    "assessment": """assessment_data assessment_fit assessment_residuals assessment_trend catch_projections
        hindcast_errors kobe_track likelihood_profile production_curve retrospective_peels""",
    "atlantic": "chokes emulator_fit emulator_match limit_rule quota_uptake uncaught",
    "bigeye": "bigeye_paths bigeye_rules",
    "comparisons": "boxes quilt radar scenario_dots",
    "figures": "chart compose",
    "futures": "kobe_bars kobe_plot past ribbons trajectories",
    "look": "colours setup",
    "model_checks": "conditioned_index conditioned_status observed_ranges synthesis_gaps",
    "paper": "save",
    "parts": "bands bars dots guides key lines texts",
    "posteriors": "kobe_fan kobe_futures kobe_marginals kobe_matrix kobe_posterior kobe_trajectories",
    "report": "report_html",
    "rules": "rule_shape",
    "scales": "scorecard",
    "trade_offs": "trade_off",
}

__all__, __getattr__, __dir__ = lazy(__name__, _NAMES_BY_MODULE, subpackages="skipjack")
