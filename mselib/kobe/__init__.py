"""Kobe posteriors and strategy matrices (Winker et al. 2019). docs/kobe.md is the manual."""

from mselib.kobe.estimates import Estimates
from mselib.kobe.mvln import Posterior, delta_mvln, grid_mvln, posterior, strategy_matrix
from mselib.kobe.sources import read
from mselib.kobe.yellowfin import yellowfin_grid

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
