"""Operating models from Stock Synthesis output. docs/own-fishery.md is the manual.

Names load on first use, so that reading a run's status (`mselib.kobe`) loads no simulation.
"""

from mselib.exports import lazy

_NAMES_BY_MODULE = {"grids": "albacore_grid condition gaps simulated_grid", "model": "Setup"}

__all__, __getattr__, __dir__ = lazy(__name__, _NAMES_BY_MODULE)
