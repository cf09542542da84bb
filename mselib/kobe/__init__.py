"""Kobe posteriors and strategy matrices (Winker et al. 2019). docs/assessment.md is the manual.

Names load on first use, since the teaching grid alone needs the compiled production models.
"""

from mselib.exports import lazy

_NAMES_BY_MODULE = {
    "estimates": "Estimates",
    "matrix": "strategy_matrix",
    "mvln": "Posterior delta_mvln grid_mvln posterior",
    "sources": "column_choices read",
    "yellowfin": "yellowfin_grid",
}

__all__, __getattr__, __dir__ = lazy(__name__, _NAMES_BY_MODULE)
