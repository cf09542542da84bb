"""Settings that several age-structured models offer."""

from dataclasses import dataclass
from typing import Any

from mselib.controls import Controls, control


def hyperstability_control() -> Any:
    """The setting of that name, for a model's own class of settings."""
    meaning = "The index follows the biomass to this power. Below 1, it falls more slowly than the stock"
    return control(1.0, 0.1, 3, meaning, label="Hyperstability", slider=(0.3, 1.5, 0.05))


@dataclass(frozen=True, kw_only=True)
class Management(Controls):
    """How a user's own stock is assessed and managed."""

    target: float | None = control(None, 0.01, 0.99, "The target as B/B0; by default MSY")
    current_limit: float | None = control(None, 0, 1e12, "In force, in t a year. By default the recent catch")
    data_lag: int = control(
        0, 0, 10, "How late data arrive", label="Data lag", unit="years", slider=(0, 3, 1)
    )
    assessment_sd: float = control(
        0.2, 0, 2, "The sd of log estimates, for a rule that declares no precision"
    )
