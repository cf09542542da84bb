"""Management strategy evaluation of tuna fisheries.

Names load on first use, so importing the package is instant and never loads Panel or HoloViews.
"""

from mselib.exports import lazy

__version__ = "0.2.0"

_SUBPACKAGES = """apps assessment kobe plots synthesis
    fisheries.atlantic fisheries.bigeye fisheries.custom fisheries.skipjack"""
_NAMES_BY_MODULE = {
    "advice.circumstances": "check_observations exceptional_circumstances",
    "advice.deciding": "advise",
    "checks": "InputError",
    "controls": "control",
    "loop.contracts": "OperatingModel Projection",
    "loop.future": "Future",
    "loop.luck": "Luck",
    "loop.statistics": "Outcome Statistic",
    "loop.terms": "CatchLimit Data Effort FishingMortality ReferencePoints",
    "procedures.starters": "starter_rules",
    "loop.evaluation": "evaluate",
    "loop.observations": "Observations",
    "loop.reference_set": "ReferenceSet",
    "loop.results": "Results load",
    "loop.rule": "Rule",
    "loop.sweeps": "grid sweep",
    "loop.tuning": "tune",
    "plots.report": "write_report",
    "procedures.adopted": "Bigeye2022 Swordfish2024",
    "procedures.atlantic": "IndexBased PseudoConstantCatch",
    "procedures.constant": "ConstCatch ConstEffort ConstEscapement ConstF",
    "procedures.model_based": "ModelBased",
    "procedures.skipjack": "BRule FRange IRate Mald2016",
    "studies": "read_study",
}

__all__, __getattr__, __dir__ = lazy(__name__, _NAMES_BY_MODULE, _SUBPACKAGES)
