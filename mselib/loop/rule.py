"""The base of built-in procedures, and how any procedure declares its timing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mselib.checks import MAX_YEARS, Array, InputError, number, whole
from mselib.controls import Controls, control
from mselib.loop.contracts import Advice, Procedure
from mselib.loop.observations import Observations

PerStock = float | tuple[float, ...]  # one value, or one for each stock in the model's order


def interval_control(default: int) -> int:
    return control(default, 1, MAX_YEARS, "Years between decisions")


def lag_control(default: int) -> int:
    return control(default, 0, MAX_YEARS, "Years until a decision takes effect")


def precision_control(default: float | None) -> float | None:
    return control(default, 0, 10, "Standard deviation of the relative error in assessment estimates")


@dataclass(frozen=True, kw_only=True)
class Rule(Controls):
    """A procedure whose fields are its control parameters. The loop applies the three below."""

    interval: int = interval_control(1)
    lag: int = lag_control(0)
    precision: float | None = precision_control(None)

    def __call__(self, seen: Observations) -> Advice:
        raise NotImplementedError(f"{type(self).__name__} needs a __call__ that returns advice")

    def by_stock(self, name: str, seen: Observations) -> Array:
        """The `PerStock` field `name`, ready to broadcast against an estimate."""
        values = np.asarray(getattr(self, name), dtype=float)
        stocks = max(1, len(seen.stocks))
        if values.size not in (1, stocks):
            raise InputError(f"{name} has {values.size} values, but the fishery has {stocks} stock(s)")
        return values


class Timing(NamedTuple):
    interval: int
    lag: int
    precision: float | None


def timing(name: str, procedure: Procedure) -> Timing:
    """What a procedure declares as attributes. A plain function is yearly, with no lag."""
    precision = getattr(procedure, "precision", None)
    return Timing(
        whole(f"The interval of {name!r}", getattr(procedure, "interval", 1), 1, MAX_YEARS),
        whole(f"The lag of {name!r}", getattr(procedure, "lag", 0), 0, MAX_YEARS),
        None if precision is None else number(f"The precision of {name!r}", precision, 0, 10),
    )
