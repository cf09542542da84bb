"""Indian Ocean bigeye, and the three classic rules of Tong et al. docs/models.md is the manual."""

from mselib.fisheries.bigeye.model import Assumptions, condition
from mselib.fisheries.bigeye.performance import measures, published, rules, strategy_matrix

__all__ = ["Assumptions", "condition", "measures", "published", "rules", "strategy_matrix"]
