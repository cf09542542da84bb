"""Kobe posteriors and strategy matrices (Winker et al. 2019). docs/assessment.md is the manual."""

from typing import Any

from mselib.kobe.estimates import Estimates
from mselib.kobe.matrix import strategy_matrix
from mselib.kobe.mvln import Posterior, delta_mvln, grid_mvln, posterior
from mselib.kobe.sources import column_choices, read

__all__ = [
    "Estimates",
    "Posterior",
    "column_choices",
    "delta_mvln",
    "grid_mvln",
    "posterior",
    "read",
    "strategy_matrix",
    "yellowfin_grid",
]


def __getattr__(name: str) -> Any:
    """The teaching grid loads on first use, since it alone needs the compiled production models."""
    if name != "yellowfin_grid":
        raise AttributeError(f"module 'mselib.kobe' has no attribute {name!r}")
    from mselib.kobe.yellowfin import yellowfin_grid

    return yellowfin_grid


def __dir__() -> list[str]:
    return __all__
