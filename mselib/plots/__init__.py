"""HoloViews figures: a result in, a figure out."""

from mselib.plots import skipjack
from mselib.plots.assessment import (
    assessment_data,
    assessment_fit,
    assessment_residuals,
    assessment_trend,
    catch_projections,
    hindcast_errors,
    kobe_track,
    likelihood_profile,
    production_curve,
    retrospective_peels,
)
from mselib.plots.atlantic import chokes, emulator_fit, emulator_match, limit_rule, quota_uptake, uncaught
from mselib.plots.bigeye import bigeye_paths, bigeye_rules
from mselib.plots.comparisons import boxes, quilt, radar, scenario_dots, trade_off
from mselib.plots.custom import conditioned_index, conditioned_status
from mselib.plots.futures import ribbons, trajectories
from mselib.plots.kobe import kobe_bars, kobe_plot
from mselib.plots.look import setup
from mselib.plots.posteriors import (
    kobe_fan,
    kobe_futures,
    kobe_marginals,
    kobe_matrix,
    kobe_posterior,
    kobe_trajectories,
)
from mselib.plots.rules import rule_shape
from mselib.plots.scales import scorecard

__all__ = [
    "assessment_data",
    "assessment_fit",
    "assessment_residuals",
    "assessment_trend",
    "bigeye_paths",
    "bigeye_rules",
    "boxes",
    "catch_projections",
    "chokes",
    "conditioned_index",
    "conditioned_status",
    "emulator_fit",
    "emulator_match",
    "hindcast_errors",
    "kobe_bars",
    "kobe_fan",
    "kobe_futures",
    "kobe_marginals",
    "kobe_matrix",
    "kobe_plot",
    "kobe_posterior",
    "kobe_track",
    "kobe_trajectories",
    "likelihood_profile",
    "limit_rule",
    "production_curve",
    "quilt",
    "quota_uptake",
    "radar",
    "retrospective_peels",
    "ribbons",
    "rule_shape",
    "scenario_dots",
    "scorecard",
    "setup",
    "skipjack",
    "trade_off",
    "trajectories",
    "uncaught",
]
