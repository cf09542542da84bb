"""`advise`: one decision of a rule, on a real table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mselib.advice.decision import Decision
from mselib.advice.estimates import RANGES, gathered
from mselib.advice.matching import as_in_the_loop, as_it_is, past_of
from mselib.advice.situation import Situation
from mselib.assessment.data import FisheryData, read_data, read_series
from mselib.assessment.fitting import Fit, fit_quietly
from mselib.checks import InputError, number, warn_of
from mselib.files.tables import TableSource
from mselib.loop.contracts import OperatingModel, Procedure
from mselib.loop.reference_set import ReferenceSet
from mselib.loop.rule import describe, timing
from mselib.loop.terms import CatchLimit, Effort, FishingMortality, kind_of
from mselib.procedures.worked import LIMIT, WorkedRule

_KINDS = {CatchLimit: "limit", Effort: "effort", FishingMortality: "fishing_mortality"}


def advise(
    rule: Procedure,
    data: FisheryData | TableSource,
    *,
    last_limit: float | None = None,
    model: OperatingModel | ReferenceSet | None = None,
    fit: Fit | str | None = None,
    last_year: int | None = None,
    last_effort: float | None = None,
    main_index: str | None = None,
    stock: str | None = None,
    columns: Mapping[str, str] | None = None,
    **estimates: float,
) -> Decision:
    """Apply a rule to real data, and give its next advice. This is arithmetic, not management advice.

    Parameters
    ----------
    rule
        A built-in rule, or a function of your own, as for `evaluate`.
    data
        A table of years, with whichever of catch and indices the rule reads.
    last_limit
        The catch limit that is replaced, in tonnes a year. By default the last catch stands in, or at the
        first decision of a `model`, the model's own.
    model
        The operating model that the rule was tested on. The rule then sees the table as it would have in
        the loop: the same main index, on the same scale, and as late.
    fit
        A production-model fit, or the name of a model to fit, for a rule that reads estimates.
    last_year
        The last year that the rule sees. By default the table's, less any `data_lag` of the model.
    last_effort
        The effort that is replaced. By default 100, the recent level.
    main_index
        The table's index that the rule follows.
    stock
        Which of the model's stocks the table is of, if it has several.
    columns
        The roles of the table's columns, as for `assessment.read_data`.
    **estimates
        From your own assessment, named as in `Observations`: `status` (a fraction); `spawners`,
        `spawners_unfished` and `spawners_msy` (tonnes); `target_rate`, `fishing_mortality` and
        `exploitation_rate` (a year). They overrule those of a `fit`.

    Returns
    -------
    A `Decision`, with the `limit` in tonnes a year, the `years` that it covers, the `steps` of the sum and
    `notes`. Its `save` writes a one-page record.

    Examples
    --------
    >>> table = mse.Bigeye2022.published_inputs()
    >>> mse.advise(mse.Bigeye2022(), table, last_limit=90_000)
    >>> mse.advise(mse.Mald2016(), table, spawners=8e5, spawners_unfished=2e6, target_rate=0.12).limit
    """
    if isinstance(rule, type) or not callable(rule):
        raise InputError(f"rule must be a rule, such as Swordfish2024(), or a function, not {rule!r:.60}")
    if stock is not None and model is None:
        raise InputError(f"The stock {stock!r} is one of a model's: give the model too")
    series = read_series(data, columns=columns, last=last_year)
    past = None if model is None else past_of(model, stock)
    matched = as_it_is(series, main_index) if past is None else as_in_the_loop(series, main_index, past)
    situation = Situation(series, matched, past, last_year)
    if last_limit is not None:
        situation.give({"last_limit": number("last_limit", last_limit, 0, 1e12)})
    if last_effort is not None:
        situation.give({"last_effort": number("last_effort", last_effort, 0, 1e6)})
    last_seen = int(situation.table.index[-1])
    if isinstance(fit, str):
        fit = fit_quietly(read_data(data, columns=columns, last=last_seen), fit)
    situation.give(*gathered(estimates, fit, matched.factors["catch"], last_seen))

    about = describe(rule)
    interval, lag, _ = timing(about["rule"], rule)
    try:
        kind, value, steps, cautions = _apply(rule, situation)
    except InputError as error:
        raise InputError(f"{series.name}: {about['rule']} gives no advice. {error}") from error
    notes = [*series.notes, *situation.notes(getattr(rule, "any_index_scale", False)), *cautions]
    if series.errors and situation.read & {"index", "indices"}:
        notes.append("As in the loop, a rule does not see the standard errors of an index.")
    if situation.read & {"memory", "past_advice"} and not isinstance(rule, WorkedRule):
        notes.append("The rule's memory and past advice are empty, as at its first decision in the loop.")
    given: dict[str, object] = {"last_limit": last_limit, "last_effort": last_effort}
    if not situation.read & RANGES.keys():  # otherwise one estimate may have served to work out another
        given |= {"fit": fit, **estimates}
    unread = [name for name, one in given.items() if one is not None and name not in situation.read]
    if unread:
        notes.append(f"The rule has no use for: {', '.join(unread)}.")
    warn_of(notes)
    years = range(situation.year + lag, situation.year + lag + interval)
    shown, numbers = situation.series_read(), situation.numbers_read()
    return Decision(kind, value, years, steps, tuple(notes), about, shown, numbers, series.reading)


def _apply(rule: Any, situation: Situation) -> tuple[str, float, dict[str, float], list[str]]:
    """The kind of advice, its value, its steps, and the rule's own notes."""
    try:
        advice = rule(situation.observations())
    except Exception as error:
        situation.check_what_was_read()  # what the table lacks is the likelier cause
        if isinstance(error, InputError):
            raise
        raise InputError(f"It raised {type(error).__name__}: {error}") from error
    situation.check_what_was_read()
    kind = _KINDS[kind_of(advice, "It")]
    cautions = rule._cautions(situation.observations()) if isinstance(rule, WorkedRule) else []
    value = situation.one(advice.value)
    if not 0 <= value < np.inf:
        raise InputError(" ".join([f"It returned {value}.", *situation.gaps()]))
    working = rule.steps(situation.observations()) if callable(getattr(rule, "steps", None)) else {}
    steps = {str(label): situation.one(step) for label, step in working.items()}
    steps = {label: step for label, step in steps.items() if not np.isnan(step)}
    if steps and kind == "limit":
        steps[LIMIT] = value
    return kind, value, steps, cautions
