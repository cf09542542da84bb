"""Families of procedures that differ in their control parameters."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mselib.checks import MAX_PROCEDURES, InputError, whole
from mselib.loop.rule import Rule


def grid(rule: Rule, /, **values: Iterable[Any]) -> dict[str, Rule]:
    """A rule at every combination of some values of its parameters.

    Parameters
    ----------
    rule
        A rule with control parameters.
    **values
        A list of values for each parameter to vary.

    Returns
    -------
    Rules for `evaluate`, named as in "Mald2016 intensity=0.9 safety=0.1".

    Examples
    --------
    >>> mse.grid(mse.Mald2016(), intensity=[0.9, 1], safety=[0.1, 0.2])
    """
    lists = _lists(rule, values)
    whole("The number of rules in a grid", math.prod(map(len, lists.values())), 1, MAX_PROCEDURES)
    family: dict[str, Rule] = {}
    for combination in itertools.product(*lists.values()):
        changes = dict(zip(lists, combination, strict=True))
        variant = rule.but(**changes)
        settings = (f"{name}={_written(getattr(variant, name))}" for name in changes)
        label = " ".join([type(rule).__name__, *settings])
        if family.setdefault(label, variant) is not variant:
            raise InputError(f"Each parameter needs a list of different values, but {label} comes twice")
    return family


def sweep(rule: Rule, /, **values: Iterable[Any]) -> dict[str, Rule]:
    """A rule with one parameter changed at a time.

    Parameters
    ----------
    rule
        A rule with control parameters.
    **values
        A list of values for each parameter to vary.

    Returns
    -------
    Rules for `evaluate`, named as in "Mald2016 intensity=0.9".

    Examples
    --------
    >>> mse.sweep(mse.Mald2016(), intensity=[0.9, 1.1], safety=[0, 0.2])
    """
    lists = _lists(rule, values)
    whole("The number of rules in a sweep", sum(map(len, lists.values())), 1, MAX_PROCEDURES)
    families = [grid(rule, **{name: listed}) for name, listed in lists.items()]
    return {name: variant for family in families for name, variant in family.items()}


def check_adjustable(rule: Rule, parameter: str) -> None:
    """Refuse to vary anything but one of a rule's control parameters."""
    if not isinstance(rule, Rule):
        raise InputError(
            f"Only a rule with control parameters, such as Mald2016(), can be varied: not {rule!r}"
        )
    rule.control_spec(parameter)


def _lists(rule: Rule, values: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not values:
        raise InputError("Name at least one parameter and its values, such as threshold=[0.3, 0.4]")
    lists = {}
    for name, given in values.items():
        check_adjustable(rule, name)
        if np.iterable(given) and not isinstance(given, str):
            lists[name] = list(itertools.islice(given, MAX_PROCEDURES + 1))  # an iterator may never end
        if not lists.get(name):
            raise InputError(f"{name} must be a list of different values, not {given!r:.80}")
    return lists


def _written(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_written, value))})"
    return f"{value:.10g}" if isinstance(value, int | float) and not isinstance(value, bool) else str(value)
