"""Kobe posteriors and strategy matrices (Winker et al. 2019). docs/kobe.md is the manual."""

from mselib.assessment.kobe_estimates import Estimates
from mselib.assessment.kobe_mvln import Posterior, delta_mvln, grid_mvln, posterior, strategy_matrix
from mselib.assessment.kobe_sources import read
from mselib.assessment.kobe_yellowfin import yellowfin_grid

__all__ = [
    "Estimates",
    "Posterior",
    "delta_mvln",
    "grid_mvln",
    "posterior",
    "read",
    "strategy_matrix",
    "yellowfin_grid",
]
