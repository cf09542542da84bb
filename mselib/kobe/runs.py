"""Putting Stock Synthesis runs together as a grid of models and catch scenarios."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
import pandas as pd

from mselib.checks import InputError, listed
from mselib.kobe.estimates import ERRORS, FORECAST, PAST, Estimates, status_year
from mselib.synthesis.folders import Run, load_each
from mselib.synthesis.ratios import B_BMSY, F_FMSY, Axis, status_ratios
from mselib.synthesis.report import read_report


@dataclass(eq=False)
class _Loaded:
    run: Run
    table: pd.DataFrame
    year: int
    axes: tuple[Axis, Axis]
    steps_per_year: int
    cautions: list[str]

    def __post_init__(self) -> None:
        ratios, past = self.table[["b", "f"]].to_numpy(), self.table["year"].to_numpy() <= self.year
        self.name, self.past, self.future = self.run.name, ratios[past], ratios[~past]


def from_runs(runs: Sequence[Run], first_year: int | None, quarters: bool) -> Estimates:
    """One run is read or refused. Among several, a bad one is named in the notes and left out."""
    return _grid(*load_each(runs, lambda run: _load(run, first_year, quarters, alone=len(runs) == 1)))


def _load(run: Run, first_year: int | None, quarters: bool, alone: bool) -> _Loaded:
    starter = run.starter.read() if run.starter else b""
    report = read_report(run.report.read(), run.report.name, starter, first_year, quarters)
    table, year, axes = status_ratios(report)
    cautions, (first, steps, starts) = list(report.notes), report.calendar
    if starts is None:
        cautions.append(
            f"its years are quarters ({steps} to a calendar year), and are shown by its own count. "
            f"For calendar years, set the first year (--first-year) to that of its quarter {first}"
        )
    elif steps > 1:
        cautions.append(f"its years are quarters, so each calendar year is the mean of {steps}")
    if alone and not (report.has_hessian and run.covar):
        cautions.append("it has no covar.sso" if report.has_hessian else "it was run without a Hessian")
    elif report.has_hessian and run.covar:
        try:
            whole, *_ = status_ratios(report.with_covariances(run.covar.read(), run.covar.name))
            if whole.loc[whole["year"] == year, ERRORS].isna().any(axis=None):
                raise InputError(
                    f"{run.covar.name} is cut short or has no values: its table of correlations lacks those "
                    f"of the derived quantities for {year}"
                )
            table = whole
        except InputError as error:
            if alone:
                raise
            cautions.append(f"it counts without its standard errors ({error})")
    return _Loaded(run, table, year, axes, steps if starts is None else 1, cautions)


def _grid(runs: list[_Loaded], notes: list[str]) -> Estimates:
    def keep(wanted: Callable[[_Loaded], bool], reason: str) -> None:
        if names := [run.name for run in runs if not wanted(run)]:
            notes.append(f"Left out, {reason}: {listed(names)}.")
            runs[:] = filter(wanted, runs)

    kinds = Counter(run.axes for run in runs)
    axes = max(kinds, key=lambda kind: (kind == (B_BMSY, F_FMSY), kinds[kind]))
    keep(lambda run: run.axes == axes, f"without {axes[0].label} and {axes[1].label}")
    if axes != (B_BMSY, F_FMSY):
        notes.append(
            f"The output lacks MSY reference points, so this is {axes[0].label} and {axes[1].label}."
        )
    steps = Counter(run.steps_per_year for run in runs).most_common(1)[0][0]
    keep(lambda run: run.steps_per_year == steps, "as their years are of another length")
    folders = {run.name for run in runs}
    offshoots = {
        run for group in _models(runs) if all(one.run.is_inside(folders) for one in group) for run in group
    }
    keep(lambda run: run not in offshoots, "as other fits inside a model's folder")
    pasts = [run.table[run.table["year"] <= run.year].assign(model=i) for i, run in enumerate(runs)]
    year = status_year(pd.concat(pasts))
    keep(
        lambda run: run.year >= year and year in run.table["year"].to_numpy(), f"with no estimate for {year}"
    )
    if later := [run.name for run in runs if run.year > year]:
        notes.append(f"The runs end in different years. Left out: the years after {year} of {listed(later)}.")
    tables, taken = [], Counter[str]()
    for group in _models(runs):
        model, scenarios = _names(group)
        taken[model] += 1
        if taken[model] > 1:
            model += f" ({taken[model]})"
        # The past comes from a run with a Hessian, if there is one.
        first = max(group, key=lambda run: run.table["b_se"].count())
        tables.append(first.table[first.table["year"] <= year].assign(model=model, scenario=PAST))
        tables += [
            run.table[run.table["year"] > year].assign(model=model, scenario=scenario)
            for run, scenario in zip(group, scenarios, strict=True)
            if run.year == year
        ]
    for caution in dict.fromkeys(caution for run in runs for caution in run.cautions):
        notes.append(f"{listed([run.name for run in runs if caution in run.cautions])}: {caution}.")
    return Estimates(pd.concat(tables), year, axes, tuple(notes), steps_per_year=steps)


def _models(runs: list[_Loaded]) -> list[list[_Loaded]]:
    """Runs with one past and different futures are one model under different catches."""
    groups: list[list[_Loaded]] = []
    for run in runs:
        if group := next((group for group in groups if _same(run.past, group[0].past)), None):
            group.append(run)
        else:
            groups.append([run])
    parted = [any(not _same(run.future, group[0].future, 0.01) for run in group) for group in groups]
    return [
        model
        for group, scenarios in zip(groups, parted, strict=True)
        for model in ([group] if scenarios else [[run] for run in group])
    ]


def _same(one: np.ndarray, other: np.ndarray, tolerance: float = 1e-3) -> bool:
    return one.shape == other.shape and bool((abs(one - other) <= tolerance * abs(other)).all())


def _names(group: list[_Loaded]) -> tuple[str, list[str]]:
    """The model takes the folders or words that its runs' names share, and each scenario the rest."""
    if len(group) == 1:
        return group[0].name, [FORECAST]
    for separator in "/_":
        words = [run.name.split(separator) for run in group]
        start = _shared_start(words)
        end = _shared_start([parts[len(start) :][::-1] for parts in words])[::-1]
        if start or end:
            rest = [separator.join(parts[len(start) : len(parts) - len(end)]) or FORECAST for parts in words]
            if len(set(rest)) == len(rest):
                return separator.join([*start, *end]), rest
    return group[0].name, [run.name for run in group]


def _shared_start(names: list[list[str]]) -> list[str]:
    return [words[0] for words in takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))]
