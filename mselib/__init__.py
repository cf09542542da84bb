"""Management strategy evaluation of tuna fisheries.

Names load on first use, so importing the package is instant and never loads Panel or HoloViews.
"""

import importlib
from typing import Any

__version__ = "0.2.0"

_MODULES = {
    "apps": "apps",
    "assessment": "assessment",
    "atlantic": "fisheries.atlantic",
    "bigeye": "fisheries.bigeye",
    "custom": "fisheries.custom",
    "kobe": "kobe",
    "plots": "plots",
    "skipjack": "fisheries.skipjack",
    "synthesis": "synthesis",
}
_NAMES_BY_MODULE = {
    "advice": "advise exceptional_circumstances",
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
    "loop.watch": "check_observations",
    "plots.report": "write_report",
    "procedures.adopted": "Bigeye2022 Swordfish2024",
    "procedures.atlantic": "IndexBased PseudoConstantCatch",
    "procedures.constant": "ConstCatch ConstEffort ConstEscapement ConstF",
    "procedures.model_based": "ModelBased",
    "procedures.skipjack": "BRule FRange IRate Mald2016",
    "studies": "read_study",
}
_NAMES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}

__all__ = sorted([*_MODULES, *_NAMES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"mselib.{_MODULES[name]}")
    if name in _NAMES:
        return getattr(importlib.import_module(f"mselib.{_NAMES[name]}"), name)
    raise AttributeError(f"module 'mselib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
