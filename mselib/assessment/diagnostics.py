"""The checks that working parties ask of an assessment. Each takes a fit and gives a table."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import comb

from mselib.assessment.data import FisheryData
from mselib.assessment.estimator import Solution
from mselib.assessment.fitting import Fit
from mselib.checks import Array, InputError, known, number, whole
from mselib.progress import progress

_STATUS = ("b_bmsy", "f_fmsy")
_RHO = (-0.15, 0.2)  # the usual rule of thumb for long-lived stocks


def runs_test(fit: Fit) -> pd.DataFrame:
    """Whether each series' residuals change sign as often as chance would have it.

    Parameters
    ----------
    fit
        The result of `fit`.

    Returns
    -------
    By series: its `points`, its `runs` of one sign, the number `expected`, the exact chance `p_value` of
    so few, and whether it `passed` at the 5% level.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> mse.assessment.runs_test(fit)
    """
    rows = {}
    for name, series in fit.fitted.dropna().groupby("series", sort=False):
        above = series.residual.to_numpy() > 0
        points, plus = len(above), int(above.sum())
        runs = 1 + int(np.sum(above[1:] != above[:-1]))
        chance = _chance_of_few_runs(runs, plus, points - plus)
        rows[name] = (points, runs, 1 + 2 * plus * (points - plus) / points, chance, chance >= 0.05)
    columns = ["points", "runs", "expected", "p_value", "passed"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="series"), columns)


def _chance_of_few_runs(runs: int, plus: int, minus: int) -> float:
    if not plus or not minus:  # nothing to reorder, so this is the chance of so many tosses falling alike
        return 0.5 ** (plus + minus - 1)
    count = np.arange(2, runs + 1)
    fewer, more = count // 2 - 1, (count + 1) // 2 - 1  # breaks among the residuals of each sign
    orders = comb(plus - 1, fewer) * comb(minus - 1, more) + comb(plus - 1, more) * comb(minus - 1, fewer)
    return float(min(orders.sum() / comb(plus + minus, plus), 1))


def retrospective(fit: Fit, peels: int = 5) -> pd.DataFrame:
    """Refit without the last years. `mohns_rho` sums the result up.

    Parameters
    ----------
    fit
        The result of `fit`.
    peels
        The most years to remove. An index with too few values is left out of that refit, with a warning and
        a note in `attrs["notes"]`.

    Returns
    -------
    A table of peel, year, b_bmsy, f_fmsy and converged. Peel 0 is the fit itself.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> peeled = mse.assessment.retrospective(fit, peels=3)
    """
    last = fit.data.years[-1]
    peels = whole("peels", peels, 1, min(50, len(fit.data.years) - 1))
    shorter = {f"up to {last - n}": fit.data.between(last=last - n) for n in range(1, peels + 1)}
    solutions, notes = _refit(fit, shorter)
    tables = []
    for peel, solution in enumerate([fit._solution, *solutions]):
        status = {name: solution.quantities[name][0] for name in _STATUS}
        years = fit.data.years[: len(fit.data.years) - peel]
        tables.append(pd.DataFrame({"peel": peel, "year": years, **status, "converged": solution.converged}))
    return _noted(pd.concat(tables, ignore_index=True), notes)


def mohns_rho(peeled: pd.DataFrame) -> pd.Series:
    """The mean relative gap between each peel's last estimate and the full fit's for the same year.

    Parameters
    ----------
    peeled
        The table from `retrospective`. Every peel counts, converged or not.

    Returns
    -------
    The gap for b_bmsy and for f_fmsy, as fractions.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> mse.assessment.mohns_rho(mse.assessment.retrospective(fit, peels=3))
    """
    full = peeled[peeled.peel == 0].set_index("year")[list(_STATUS)]
    ends = peeled[peeled.peel > 0].groupby("peel").tail(1).set_index("year")[list(_STATUS)]
    return (ends / full.loc[ends.index] - 1).mean().rename("mohns_rho")


def hindcast(fit: Fit, peels: int = 5) -> pd.DataFrame:
    """Predict each of the last years' index from earlier values and all the catches.

    Parameters
    ----------
    fit
        The result of `fit`.
    peels
        How many years with an index to predict. An index with too few values is left out of that refit,
        with a warning and a note in `attrs["notes"]`.

    Returns
    -------
    A table of series, year, observed, predicted, `naive` (the value observed before) and converged.
    `mase` sums it up.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> predictions = mse.assessment.hindcast(fit, peels=3)
    """
    data = fit.data
    observed_years = data.years[np.isfinite(list(data.indices.values())).any(axis=0)]
    years = observed_years[-whole("peels", peels, 1, min(50, len(observed_years) - 1)) :]
    blind = {}
    for year in years:
        hidden = {name: np.where(data.years < year, index, np.nan) for name, index in data.indices.items()}
        blind[f"with no index from {year}"] = replace(data, indices=hidden)
    solutions, notes = _refit(fit, blind)
    rows = []
    for year, solution in zip(years, solutions, strict=True):
        at = year - data.years[0]
        for name, (observed, _) in fit._solution.fitted.items():
            before = observed[:at][np.isfinite(observed[:at])]
            if name != "catch" and np.isfinite(observed[at]) and len(before):
                predicted = _predicted(solution, name, observed)[at]
                rows.append((name, year, observed[at], predicted, before[-1], solution.converged))
    columns = ["series", "year", "observed", "predicted", "naive", "converged"]
    return _noted(pd.DataFrame(rows, columns=columns).dropna(ignore_index=True), notes)


def _predicted(solution: Solution, name: str, observed: Array) -> Array:
    """A refit's values of one of the full fit's series, or NaN if it had to leave that out."""
    if name in solution.fitted:
        return solution.fitted[name][1]
    if name != "combined":
        return np.full(len(observed), np.nan)
    ((own, predicted),) = solution.fitted.values()  # the one index that is left, on its own scale
    return predicted * np.nanmedian(observed / own)


def mase(predictions: pd.DataFrame) -> pd.Series:
    """The model's mean absolute log error, over that of "same as last time".

    Parameters
    ----------
    predictions
        The table from `hindcast`.

    Returns
    -------
    A ratio for each series. Below 1 is skill.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> mse.assessment.mase(mse.assessment.hindcast(fit, peels=3))
    """
    errors = np.log(predictions[["predicted", "naive"]].div(predictions.observed, axis=0)).abs()
    means = errors.groupby(predictions.series, sort=False).mean()
    return (means.predicted / means.naive.clip(lower=1e-12)).rename("mase")


def diagnose(fit: Fit, peels: int = 5) -> pd.DataFrame:
    """The runs test, Mohn's ρ and MASE in one table.

    Parameters
    ----------
    fit
        The result of `fit`.
    peels
        As for `retrospective` and `hindcast`.

    Returns
    -------
    The columns check, of, value, wanted and passed.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> mse.assessment.diagnose(fit, peels=3)
    """
    peeled, predictions = retrospective(fit, peels), hindcast(fit, peels)
    failed = int((~peeled.groupby("peel").converged.all()[1:]).sum())
    failed += int((~predictions.groupby("year").converged.all()).sum())
    low, high = _RHO
    chances = runs_test(fit).p_value
    rows = [("Runs test, p", name, p, "0.05 or more", p >= 0.05) for name, p in chances.items()]
    for name, rho in mohns_rho(peeled).items():
        rows.append(("Mohn's rho", name, rho, f"from {low} to {high}", low <= rho <= high))
    rows += [("MASE", name, score, "below 1", score < 1) for name, score in mase(predictions).items()]
    rows.append(("Refits not converged", "all", float(failed), "none", not failed))
    table = pd.DataFrame(rows, columns=["check", "of", "value", "wanted", "passed"])
    table.attrs["notes"] = peeled.attrs["notes"] + predictions.attrs["notes"]
    return table


def profile(fit: Fit, parameter: str = "msy", values: ArrayLike | None = None) -> pd.DataFrame:
    """Refit with one parameter held at each of several values.

    Parameters
    ----------
    fit
        The result of `fit`.
    parameter
        Its name.
    values
        In its own unit. By default 21, from half to twice its estimate.

    Returns
    -------
    A table of the parameter, the `rise` in the objective from the fit's, b_bmsy, f_fmsy and converged.
    Values with a rise below 1.92 form a 95% interval.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> mse.assessment.profile(fit, "msy", [50_000, 55_000, 60_000])
    """
    method = fit._estimator
    known("parameter", parameter, method.names)
    centre = fit._solution.values[method.names.index(parameter)]
    if values is None:
        values = method.natural(parameter, centre + np.log(2) * np.linspace(-1, 1, 21))
    held = sorted(number(parameter, value, 1e-15, 1e15) for value in np.ravel(np.array(values, dtype=object)))
    whole("The number of values in a profile", len(held), 1, 1000)
    middle = int(np.searchsorted(held, method.natural(parameter, centre)))
    rows = []
    with progress("Profiling", len(held)) as done:
        for side in (held[:middle][::-1], held[middle:]):  # outwards, each from its neighbour
            near = fit._solution
            for value in side:
                holding = method.but(fixed={**method.fixed, parameter: value})
                near = min(holding.solve(near), holding.solve(), key=lambda found: found.objective)
                status = [near.last(name) for name in _STATUS]
                rows.append((value, near.objective - fit.objective, *status, near.converged))
                done(1)
    return pd.DataFrame(sorted(rows), columns=[parameter, "rise", *_STATUS, "converged"])


def _refit(fit: Fit, parts: dict[str, FisheryData]) -> tuple[list[Solution], list[str]]:
    """Each starts afresh, as an assessment in that year would have. The notes name the indices left out."""
    solutions = []
    lacking: dict[str, list[str]] = {}
    with progress("Refitting", len(parts)) as done:
        for which, data in parts.items():
            try:
                short = [name for name, index in data.indices.items() if np.isfinite(index).sum() < 2]
                method = fit._estimator.on(data.without(*short, why="it has under two values"))
                solutions.append(method.solve())
            except InputError as error:
                raise InputError(f"Cannot refit the data {which}: ask for fewer peels. {error}") from error
            for name in fit.data.indices:
                if name not in method.data.indices:
                    lacking.setdefault(name, []).append(which)
            done(1)
    return solutions, [
        f"{name} is left out of the refitted data {', '.join(refits)}, where it has under two values."
        for name, refits in lacking.items()
    ]


def _noted(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    for note in notes:
        warnings.warn(note, stacklevel=3)
    table.attrs["notes"] = tuple(notes)
    return table
