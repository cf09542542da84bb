"""Tuning: finding the value of a control parameter at which a statistic meets a target."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError, known, number
from mselib.loop.evaluation import evaluate
from mselib.loop.reference_set import Model, members
from mselib.loop.rule import Rule
from mselib.loop.statistics import Outcome, Statistic, Window
from mselib.loop.sweeps import check_adjustable

_SCAN = 7
_HALVINGS = 20


class Tuned(NamedTuple):
    """What `tune` found."""

    rule: Rule
    value: float  # of the parameter
    achieved: float  # the statistic's mean over replicates
    error: float  # its Monte Carlo standard error
    converged: bool  # False where the statistic jumps over the target, as with a whole-number parameter
    trials: pd.DataFrame  # every value tried, and what it achieved


def tune(
    model: Model,
    rule: Rule,
    parameter: str,
    between: tuple[float, float],
    *,
    statistic: str | Statistic | Callable[[Outcome], Array],
    target: float,
    seed: int = 1,
    window: Window | None = None,
    stock: str | None = None,
) -> Tuned:
    """Find the value of a control parameter at which the mean of a statistic equals a target.

    The range is scanned, ends included, and the first crossing is halved until the statistic is within a
    thousandth of its range of the target. Every trial meets the same luck.

    Parameters
    ----------
    model
        An operating model, or a `ReferenceSet`, whose mean is then weighted.
    rule
        A rule with control parameters.
    parameter, between
        The name of the one to vary, and its lowest and highest values to try.
    statistic
        The name of one of the model's, or your own `Statistic`.
    target
        The mean wanted, in the statistic's unit: 0.6 for 60% of the time.
    seed, window
        As for `evaluate`.
    stock
        Where there are several, the one to meet the target. A parameter that holds a value for each stock
        changes only for this one.

    Returns
    -------
    The tuned `rule`, the parameter's `value`, the mean `achieved` and its Monte Carlo `error`, whether it
    `converged` (not where the statistic jumps over the target), and a table of the `trials`.

    Examples
    --------
    >>> mse.tune(mse.bigeye.condition(12), mse.BRule(), "target", (0, 1), statistic="kobe_green", target=0.6)
    """
    members(model)  # refuses anything else
    check_adjustable(rule, parameter)
    own = {}
    if isinstance(statistic, Statistic) or callable(statistic):
        own, statistic = {"your statistic": statistic}, "your statistic"
    known("statistic", statistic, [*model.statistics, *own])
    target = number("target", target)
    if not isinstance(between, tuple | list | np.ndarray) or len(between) != 2:
        raise InputError(f"between must be the lowest and highest {parameter} to try, not {between!r}")
    low = number("The lower end of between", between[0])
    high = number("The upper end of between", between[1], low)
    if model.stocks and stock is None:
        raise InputError(f"Say which stock to tune for: stock is one of {', '.join(model.stocks)}")
    given = getattr(rule, parameter)
    as_parameter = round if type(given) is int else float

    def rule_at(value: float) -> Rule:
        if not (model.stocks and isinstance(given, tuple) and len(given) == len(model.stocks)):
            return rule.but(**{parameter: value})
        by_stock = dict(zip(model.stocks, given, strict=True)) | {known("stock", stock, model.stocks): value}
        return rule.but(**{parameter: tuple(by_stock.values())})

    achieved: dict[float, float] = {}  # by the value tried
    errors: dict[float, float] = {}

    def miss(value: float) -> float:
        if value not in achieved:
            results = evaluate(model, {"trial": rule_at(value)}, seed=seed, window=window, statistics=own)
            results = results.select(stock=stock)
            achieved[value] = results.means(statistic).values.item()
            errors[value] = results.errors(statistic).values.item()
        return achieved[value] - target

    for end in (low, high):  # a range beyond the parameter's own is refused before any work
        rule_at(as_parameter(end))
    scan = [as_parameter(value) for value in np.linspace(low, high, _SCAN)]
    crossings = [(left, right) for left, right in pairwise(scan) if miss(left) * miss(right) <= 0]
    least, most = min(achieved.values()), max(achieved.values())
    if not crossings:
        raise InputError(
            f"The target {statistic} = {target:,.6g} is out of reach: with {parameter} from {low:,.6g} to "
            f"{high:,.6g} it ranges from {least:,.6g} to {most:,.6g}"
        )
    tolerance = (most - least) / 1000
    low, high = crossings[0]
    for _ in range(_HALVINGS):
        if min(abs(miss(low)), abs(miss(high))) <= tolerance:
            break
        middle = as_parameter((low + high) / 2)
        low, high = (low, middle) if miss(low) * miss(middle) <= 0 else (middle, high)
    best = min((low, high), key=lambda value: abs(miss(value)))
    trials = pd.DataFrame(sorted(achieved.items()), columns=["value", "achieved"])
    return Tuned(rule_at(best), best, achieved[best], errors[best], abs(miss(best)) <= tolerance, trials)
