"""Conditioning by rejection: draw trial stocks, and keep those that meet every criterion."""

from collections.abc import Callable, Mapping

import numpy as np

from mselib.arrays import Mask, ratio, total
from mselib.checks import Array, InputError
from mselib.dynamics.baranov import MAX_F, Population
from mselib.fisheries.aged.history import History
from mselib.fisheries.aged.population import AgedCurve
from mselib.fisheries.custom.settings import Criteria
from mselib.fisheries.custom.stock import Recipe, Trials
from mselib.fisheries.rejection import first_accepted
from mselib.loop.luck import Luck

Failures = dict[str, Mask]  # by reason, the trials that it rules out

MAX_TRIALS = 2_000_000
_BATCH = 2048


def overfished(criteria: Criteria, history: History) -> Failures:
    """The criteria that hold in every year."""
    largest = total(history.fishing_mortality[:, 0], axis=1).max(axis=0)
    short = largest > MAX_F * (1 - 1e-8)
    return {
        "too small to yield the catches": short,
        f"F above {criteria.largest_f:g} a year": ~short & (largest > criteria.largest_f),
    }


def implausible(criteria: Criteria, stock: Population, numbers: Array, recent_f: Array) -> Failures:
    """The criteria that hold at the end of the history."""
    spawners = stock.spawners(numbers)
    values = {"status": spawners / stock.spawners_unfished, "recent_f": total(recent_f, axis=1)}
    if criteria.msy or criteria.b_bmsy:
        msy = AgedCurve(stock, recent_f).at_msy
        values |= {"msy": msy.catch, "b_bmsy": ratio(spawners, msy.spawners)}
    failures = {}
    for name, value in values.items():
        if ends := getattr(criteria, name):
            failures[f"{name} below {ends[0]:,.10g}"] = value[0] < ends[0]
            failures[f"{name} above {ends[1]:,.10g}"] = value[0] > ends[1]
    return failures


def judge(recipe: Recipe, criteria: Criteria, stock: Population, history: History) -> Failures:
    at_the_end = implausible(criteria, stock, history.numbers, recipe.recent_f(history))
    return overfished(criteria, history) | at_the_end


def reasons(failures: Mapping[str, Mask]) -> str:
    """Each reason with the share of trials that it rules out, the commonest first."""
    shares = sorted(((float(failed.mean()), reason) for reason, failed in failures.items()), reverse=True)
    return "; ".join(f"{reason}, {100 * share:.3g}%" for share, reason in shares if share)


def plausible(
    attempt: Callable[[range], tuple[Trials, Failures]], replicates: int, batch: int, most: int
) -> tuple[Trials, str]:
    """The first trials that nothing rules out, and a sentence on the others. At most `most` are tried."""
    names: list[str] = []

    def judged(rows: range) -> tuple[Trials, np.ndarray]:
        trials, failures = attempt(rows)
        names[:] = failures
        return trials, np.array([*failures.values()])

    trials, faults = first_accepted(judged, replicates, batch=batch, patience=4 * batch, most=most)
    accepted, tried = np.sum(~faults.any(axis=0)), faults.shape[1]
    why = reasons(dict(zip(names, faults, strict=True)))
    if accepted < replicates:
        raise InputError(
            f"Only {accepted:,} of {tried:,} trial stocks were plausible, too few to find {replicates:,}. "
            f"Ruled out: {why}. Check the unit of the catch, or widen the criteria or the ranges."
        )
    return trials, f"Kept {accepted:,} of {tried:,} trial stocks." + (f" Ruled out: {why}." if why else "")


def on_criteria(recipe: Recipe, criteria: Criteria, replicates: int, seed: int) -> tuple[Trials, list[str]]:
    """The replicates, and notes on how they were found."""

    def attempt(rows: range) -> tuple[Trials, Failures]:
        trials = recipe.draw(Luck(seed, rows))
        return trials, judge(recipe, criteria, *recipe.build(trials))

    trials, outcome = plausible(attempt, replicates, min(_BATCH, recipe.capacity), MAX_TRIALS)
    notes = [f"Conditioned on feasibility criteria. {outcome}"]
    if not (criteria.status or criteria.b_bmsy or criteria.recent_f or criteria.msy):
        notes.append(
            "Warning: catches alone say only that the stock is not tiny, so its status here follows from the "
            "range of spawners_unfished. Give a criterion such as status = [0.2, 0.6]."
        )
    if recipe.records.index_names:
        notes.append("Rules see the index, but the stocks were not chosen to agree with it.")
    return trials, notes
