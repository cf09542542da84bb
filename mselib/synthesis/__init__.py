"""Operating models from Stock Synthesis output. docs/own-fishery.md is the manual.

Names load on first use, so that reading a run's status (`mselib.kobe`) loads no simulation.
"""

import importlib
from typing import Any

_MODULES = {
    "Setup": "model",
    "albacore_grid": "grids",
    "condition": "grids",
    "gaps": "grids",
    "simulated_grid": "grids",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'mselib.synthesis' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mselib.synthesis.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
