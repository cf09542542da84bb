"""The checks that working parties ask of an assessment. Each takes a fit and gives a table."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import comb

from mselib.assessment.estimator import Estimator, Solution
from mselib.assessment.fitting import Fit
from mselib.checks import InputError, known, number, whole
from mselib.progress import progress

_STATUS = ("b_bmsy", "f_fmsy")
_RHO = (-0.15, 0.2)  # the usual rule of thumb for long-lived stocks


def runs_test(fit: Fit) -> pd.DataFrame:
    """Whether each series' residuals change sign as often as chance would have it.

    By series: its `points`, its `runs` of one sign, the number `expected`, the exact chance `p_value` of so
    few, and whether it `passed` at the 5% level.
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
    """Refit without the last 1, 2, ... `peels` years: peel, year, b_bmsy, f_fmsy and converged.

    Peel 0 is the fit itself. `mohns_rho` sums the table up.
    """
    last = fit.data.years[-1]
    peels = whole("peels", peels, 1, min(50, len(fit.data.years) - 1))
    shorter = {
        f"up to {last - n}": fit._estimator.but(data=fit.data.between(last=last - n))
        for n in range(1, peels + 1)
    }
    tables = []
    for peel, solution in enumerate([fit._solution, *_refit(shorter)]):
        status = {name: solution.quantities[name][0] for name in _STATUS}
        years = fit.data.years[: len(fit.data.years) - peel]
        tables.append(pd.DataFrame({"peel": peel, "year": years, **status, "converged": solution.converged}))
    return pd.concat(tables, ignore_index=True)


def mohns_rho(peeled: pd.DataFrame) -> pd.Series:
    """The mean relative gap between each peel's last estimate and the full fit's for the same year.

    Every peel counts, converged or not: see the table's `converged`.
    """
    full = peeled[peeled.peel == 0].set_index("year")[list(_STATUS)]
    ends = peeled[peeled.peel > 0].groupby("peel").tail(1).set_index("year")[list(_STATUS)]
    return (ends / full.loc[ends.index] - 1).mean().rename("mohns_rho")


def hindcast(fit: Fit, peels: int = 5) -> pd.DataFrame:
    """Predict each of the last `peels` years with an index, from earlier index values and all the catches.

    Columns: series, year, observed, predicted, `naive` (the value observed before), and converged.
    `mase` sums the table up.
    """
    data = fit.data
    observed_years = data.years[np.isfinite(list(data.indices.values())).any(axis=0)]
    years = observed_years[-whole("peels", peels, 1, min(50, len(observed_years) - 1)) :]
    blind = {}
    for year in years:
        hidden = {name: np.where(data.years < year, index, np.nan) for name, index in data.indices.items()}
        blind[f"with no index from {year}"] = fit._estimator.but(data=replace(data, indices=hidden))
    rows = []
    for year, solution in zip(years, _refit(blind), strict=True):
        at = year - data.years[0]
        for name, (observed, _) in fit._solution.fitted.items():
            before = observed[:at][np.isfinite(observed[:at])]
            if name != "catch" and np.isfinite(observed[at]) and len(before):
                rows.append(
                    (name, year, observed[at], solution.fitted[name][1][at], before[-1], solution.converged)
                )
    return pd.DataFrame(rows, columns=["series", "year", "observed", "predicted", "naive", "converged"])


def mase(predictions: pd.DataFrame) -> pd.Series:
    """By series, the model's mean absolute log error over that of "same as last time". Below 1 is skill."""
    errors = np.log(predictions[["predicted", "naive"]].div(predictions.observed, axis=0)).abs()
    means = errors.groupby(predictions.series, sort=False).mean()
    return (means.predicted / means.naive.clip(lower=1e-12)).rename("mase")


def diagnose(fit: Fit, peels: int = 5) -> pd.DataFrame:
    """The runs test, Mohn's ρ and MASE in one table: check, of, value, wanted and passed."""
    return scores(fit, retrospective(fit, peels), hindcast(fit, peels))


def scores(fit: Fit, peeled: pd.DataFrame, predictions: pd.DataFrame) -> pd.DataFrame:
    """The table of `diagnose`, from a retrospective analysis and a hindcast that are already done."""
    failed = int((~peeled.groupby("peel").converged.all()[1:]).sum())
    failed += int((~predictions.groupby("year").converged.all()).sum())
    low, high = _RHO
    rows = [
        *(("Runs test, p", name, p, "0.05 or more", p >= 0.05) for name, p in runs_test(fit).p_value.items()),
        *(
            ("Mohn's rho", name, rho, f"from {low} to {high}", low <= rho <= high)
            for name, rho in mohns_rho(peeled).items()
        ),
        *(("MASE", name, score, "below 1", score < 1) for name, score in mase(predictions).items()),
        ("Refits not converged", "all", float(failed), "none", not failed),
    ]
    return pd.DataFrame(rows, columns=["check", "of", "value", "wanted", "passed"])


def profile(fit: Fit, parameter: str = "msy", values: ArrayLike | None = None) -> pd.DataFrame:
    """Refit with `parameter` held at each of `values`: by default, from half to twice its estimate.

    Columns: the parameter, `rise` in the objective from the fit's, b_bmsy, f_fmsy and converged. Values
    with a rise below 1.92 form a 95% interval.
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
                rise = near.objective - fit.objective
                rows.append(
                    (value, rise, *(near.quantities[name][0, -1] for name in _STATUS), near.converged)
                )
                done(1)
    return pd.DataFrame(sorted(rows), columns=[parameter, "rise", *_STATUS, "converged"])


def _refit(methods: dict[str, Estimator]) -> list[Solution]:
    """Each starts afresh, as an assessment in that year would have."""
    solutions = []
    with progress("Refitting", len(methods)) as done:
        for which, method in methods.items():
            try:
                solutions.append(method.solve())
            except InputError as error:
                raise InputError(f"Cannot refit the data {which}: ask for fewer peels. {error}") from error
            done(1)
    return solutions
