"""Putting Stock Synthesis runs together as a grid of models and catch scenarios."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import takewhile
from statistics import mode

import pandas as pd

from mselib.checks import Array, InputError, listed
from mselib.kobe.estimates import ERRORS, FORECAST, PAST, Estimates, status_year
from mselib.synthesis.folders import File, Run, left_out, load_each
from mselib.synthesis.ratios import B_BMSY, F_FMSY, Status, read_correlations
from mselib.synthesis.report import Report


class _RunStatus(Status):
    """A run's status, with its standard errors if they can be had. In a grid it counts without them."""

    def __init__(self, run: Run, first_year: int | None, quarters: bool, alone: bool) -> None:
        report = run.read(first_year, quarters)
        super().__init__(report)
        self.run, self.name, self.cautions = run, run.name, report.notes
        calendar = report.calendar
        self.steps_per_year = calendar.steps if calendar.starts is None else 1
        if calendar.starts is None:
            self.cautions.append(
                f"its years are quarters ({calendar.steps} to a calendar year), and are shown by its own "
                "count. For calendar years, set the first year (--first-year) to that of its quarter "
                f"{calendar.first}"
            )
        elif calendar.steps > 1:
            self.cautions.append(
                f"its years are quarters, so each calendar year is the mean of {calendar.steps}"
            )
        has_hessian = any(error > 0 for error in report.errors.values())
        if has_hessian and run.covar:
            try:
                self.table = _with_errors(report, run.covar)
            except InputError as error:
                if alone:
                    raise
                self.cautions.append(f"it counts without its standard errors ({error})")
        elif alone:
            self.cautions.append("it has no covar.sso" if has_hessian else "it was run without a Hessian")
        ratios = self.table[["b", "f"]].to_numpy()
        ahead = self.table["year"].to_numpy() > self.year
        self.past, self.future = ratios[~ahead], ratios[ahead]


def from_runs(found: Sequence[Run], first_year: int | None, quarters: bool) -> Estimates:
    """One run is read or refused. Among several, a bad one is named in the notes and left out."""
    load = partial(_RunStatus, first_year=first_year, quarters=quarters, alone=len(found) == 1)
    runs, notes = load_each(found, load)

    def leave_out(unwanted: Callable[[_RunStatus], bool], reason: str) -> None:
        notes.extend(left_out([run.name for run in runs if unwanted(run)], reason))
        runs[:] = [run for run in runs if not unwanted(run)]

    on_msy = any(run.axes == (B_BMSY, F_FMSY) for run in runs)
    b, f = (B_BMSY, F_FMSY) if on_msy else mode(run.axes for run in runs)
    leave_out(lambda run: run.axes != (b, f), f"without {b.label} and {f.label}")
    if not on_msy:
        notes.append(f"The output lacks MSY reference points, so this is {b.label} and {f.label}.")

    steps = mode(run.steps_per_year for run in runs)
    leave_out(lambda run: run.steps_per_year != steps, "as their years are of another length")

    # A run inside a model's folder stays only as one of its catch scenarios.
    folders = {run.name for run in runs}
    models = [model for model in _models(runs) if not all(one.run.is_inside(folders) for one in model)]
    outer = {run for model in models for run in model}
    leave_out(lambda run: run not in outer, "as other fits inside a model's folder")

    pasts = [run.table[run.table["year"] <= run.year].assign(model=i) for i, run in enumerate(runs)]
    year = status_year(pd.concat(pasts))
    leave_out(
        lambda run: run.year < year or year not in run.table["year"].values, f"with no estimate for {year}"
    )
    if later := [run.name for run in runs if run.year > year]:
        notes.append(f"The runs end in different years. Left out: the years after {year} of {listed(later)}.")

    for caution in dict.fromkeys(caution for run in runs for caution in run.cautions):
        notes.append(f"{listed([run.name for run in runs if caution in run.cautions])}: {caution}.")
    return Estimates(_table(runs, year), year, (b, f), tuple(notes), steps_per_year=steps)


def _with_errors(report: Report, covar: File) -> pd.DataFrame:
    status = Status(report, read_correlations(covar.read(), covar.name, report))
    if status.table.loc[status.table["year"] == status.year, ERRORS].isna().any(axis=None):
        raise InputError(
            f"{covar.name} is cut short or has no values: its table of correlations lacks those "
            f"of the derived quantities for {status.year}"
        )
    return status.table


def _table(runs: list[_RunStatus], year: int) -> pd.DataFrame:
    """Each model's past once, from a run with a Hessian if it has one, and each run's projection."""
    tables, uses = [], Counter[str]()
    for model in _models(runs):
        name, scenarios = _model_and_scenarios([run.name for run in model])
        uses[name] += 1
        if uses[name] > 1:
            name += f" ({uses[name]})"
        fullest = max(model, key=lambda run: run.table["b_se"].count()).table
        tables.append(fullest[fullest["year"] <= year].assign(model=name, scenario=PAST))
        for run, scenario in zip(model, scenarios, strict=True):
            if run.year == year:
                tables.append(run.table[run.table["year"] > year].assign(model=name, scenario=scenario))
    return pd.concat(tables)


def _models(runs: list[_RunStatus]) -> list[list[_RunStatus]]:
    """Runs with one past and different futures are one model under different catches."""
    by_past: list[list[_RunStatus]] = []
    for run in runs:
        for group in by_past:
            if _close(run.past, group[0].past, 0.001):
                group.append(run)
                break
        else:
            by_past.append([run])
    models = []
    for group in by_past:
        if all(_close(run.future, group[0].future, 0.01) for run in group):
            models += [[run] for run in group]
        else:
            models.append(group)
    return models


def _close(one: Array, other: Array, tolerance: float) -> bool:
    return one.shape == other.shape and bool((abs(one - other) <= tolerance * abs(other)).all())


def _model_and_scenarios(names: list[str]) -> tuple[str, list[str]]:
    """The model takes the folders or words that its runs' names share, and each scenario the rest."""
    if len(names) == 1:
        return names[0], [FORECAST]
    for separator in "/_":
        words = [name.split(separator) for name in names]
        start = _shared_start(words)
        end = _shared_start([parts[len(start) :][::-1] for parts in words])[::-1]
        rest = [separator.join(parts[len(start) : len(parts) - len(end)]) or FORECAST for parts in words]
        if (start or end) and len(set(rest)) == len(rest):
            return separator.join(start + end), rest
    return names[0], names


def _shared_start(names: list[list[str]]) -> list[str]:
    return [words[0] for words in takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))]
