"""The base of built-in procedures, and how any procedure declares its timing."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mselib.checks import MAX_YEARS, Array, InputError, counted, number, whole
from mselib.controls import Controls, control
from mselib.loop.contracts import Procedure
from mselib.loop.fingerprint import fingerprint
from mselib.loop.observations import Observations
from mselib.loop.terms import Advice

PerStock = float | tuple[float, ...]  # one value, or one for each stock in the model's order


def interval_control(default: int) -> int:
    about = "Years between decisions"
    return control(default, 1, MAX_YEARS, about, label=about, slider=(1, 7, 1), kw_only=True)


def lag_control(default: int) -> int:
    about = "Years until a decision takes effect"
    return control(default, 0, MAX_YEARS, about, label=about, slider=(0, 4, 1), kw_only=True)


def precision_control(default: float | None) -> float | None:
    about = "The sd of the relative error in assessment estimates"
    return control(
        default, 0, 10, about, label="Assessment error", unit="%", slider=(0, 0.6, 0.05), kw_only=True
    )


@dataclass(frozen=True, kw_only=True)
class Rule(Controls):
    """A procedure whose fields are its control parameters, so that it can be swept, tuned and given widgets.

    A subclass is a frozen dataclass with a `__call__` from `Observations` to advice. The loop applies the
    three fields that it inherits.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Share(mse.Rule):
    ...     rate: float = mse.control(0.2, 0, 1, "The share of the spawners to catch")
    ...     def __call__(self, seen):
    ...         return mse.CatchLimit(self.rate * seen.spawners)
    >>> mse.evaluate(mse.bigeye.condition(6), {"Mine": Share(interval=3)})
    """

    interval: int = interval_control(1)
    lag: int = lag_control(0)
    precision: float | None = precision_control(None)

    def __call__(self, seen: Observations) -> Advice:
        raise NotImplementedError(f"{type(self).__name__} needs a __call__ that returns advice")

    def by_stock(self, name: str, seen: Observations) -> Array:
        """A field that holds one value, or one for each stock, checked against the fishery's stocks.

        Parameters
        ----------
        name
            The field's.
        seen
            The observations.

        Returns
        -------
        An array that broadcasts against an estimate.

        Examples
        --------
        >>> mse.ConstCatch((10, 20)).by_stock("catch", mse.Observations(stocks=("bigeye", "yellowfin")))
        """
        values = np.asarray(getattr(self, name), dtype=float)
        stocks = max(1, len(seen.stocks))
        if values.size not in (1, stocks):
            raise InputError(
                f"{name} has {values.size} values, but the fishery has {counted(stocks, 'stock')}"
            )
        return values.squeeze()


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


def describe(procedure: Procedure) -> dict[str, Any]:
    """A procedure as JSON values, for the record that results keep.

    A user's own is known by a digest of its code and of the plain values that the code refers to.
    """
    if isinstance(procedure, Controls) and type(procedure).__module__.startswith("mselib."):
        return {"rule": type(procedure).__name__, **procedure.values()}
    name = getattr(procedure, "__name__", type(procedure).__name__)
    return {"rule": name, **timing(name, procedure)._asdict(), "code": fingerprint(procedure)}
