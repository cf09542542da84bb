"""The multivariate lognormal (MVLN) posteriors of Winker et al. (2019)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mselib.checks import MAX_SEED, Array, InputError, counted, known, listed, number, whole, year_spans
from mselib.files.output import readable
from mselib.kobe.estimates import CASE, ERRORS, PAST, Estimates, quadrant_table
from mselib.kobe.sources import Source, read

_MAX_CORRELATION = 0.999  # with the least variance, this keeps every matrix positive definite
_MIN_VARIANCE = 1e-12
_NO_FISHING = 1e-3  # stands for a ratio of 0, which has no logarithm
_FEW_MODELS = 5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_SPREAD = ["var_b", "var_f", "correlation"]
_MOMENTS = ["log_b", "log_f", *_SPREAD]


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """A bivariate normal distribution of log b and log f, for each scenario and year. `posterior` makes one.

    Parameters
    ----------
    method
        "Delta-MVLN", "Grid MVLN" or "Point estimates".
    estimates
        What it was made from.
    moments
        By scenario and year: the means log_b and log_f, the variances var_b and var_f, and their correlation.
    notes
        What was left out or assumed.

    Examples
    --------
    >>> mse.kobe.posterior(mse.synthesis.simulated_grid())
    """

    method: str
    estimates: Estimates
    moments: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def has_spread(self) -> bool:
        """False for one model without standard errors, which has no intervals or probabilities."""
        return bool(self.moments["var_b"].notna().all())

    def case(self, year: int | None = None, scenario: str | None = None) -> tuple[str, int]:
        """A scenario and year that have an estimate, or an `InputError` that says which do.

        Parameters
        ----------
        year
            By default the last with data.
        scenario
            For a projected year, where there are several.

        Returns
        -------
        The index of a row of `moments`.

        Examples
        --------
        >>> mse.kobe.posterior(mse.synthesis.simulated_grid()).case()
        """
        year = self.estimates.year if year is None else whole("year", year)
        scenarios = self.estimates.scenarios
        if year <= self.estimates.year or not scenarios:
            scenario = PAST
        elif scenario is not None:
            scenario = known("scenario", str(scenario), scenarios)
        elif len(scenarios) == 1:
            scenario = scenarios[0]
        else:
            raise InputError(f"{year} is a projection. Choose a scenario: {listed(scenarios)}")
        if (scenario, year) not in self.moments.index:
            years = self.moments.index.get_level_values("year")
            raise InputError(
                f"There is no estimate for {year}. The years run from {years.min()} to {years.max()}."
            )
        return scenario, year

    def normal(self, year: int | None = None, scenario: str | None = None) -> tuple[Array, Array]:
        """The distribution of log b and log f: the paper's μ and VCM.

        Parameters
        ----------
        year
            By default the last with data.
        scenario
            For a projected year, where there are several.

        Returns
        -------
        The mean (2,) and the covariance matrix (2, 2).

        Examples
        --------
        >>> mse.kobe.posterior(mse.synthesis.simulated_grid()).normal()
        """
        self._require_spread()
        log_b, log_f, var_b, var_f, correlation = self.moments.loc[self.case(year, scenario)]
        covariance = correlation * np.sqrt(var_b * var_f)
        return np.array([log_b, log_f]), np.array([[var_b, covariance], [covariance, var_f]])

    def draws(
        self, year: int | None = None, scenario: str | None = None, *, count: int = 10_000, seed: int = 1
    ) -> pd.DataFrame:
        """Random pairs of b and f (equations 4 and 5).

        Parameters
        ----------
        year
            By default the last with data.
        scenario
            For a projected year, where there are several.
        count, seed
            How many to draw, and from which seed.

        Returns
        -------
        A row for each draw, and a column for each axis.

        Examples
        --------
        >>> mse.kobe.posterior(mse.synthesis.simulated_grid()).draws(count=5)
        """
        mean, covariance = self.normal(year, scenario)
        rng = np.random.default_rng(whole("seed", seed, 0, MAX_SEED))
        logs = rng.multivariate_normal(mean, covariance, whole("count", count, 1, 10**7), method="cholesky")
        return pd.DataFrame(np.exp(logs), columns=[axis.name for axis in self.estimates.axes])

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Medians and their intervals.

        Parameters
        ----------
        level
            The probability that each interval holds.

        Returns
        -------
        By scenario and year: b and f, each also with _lower and _upper.

        Examples
        --------
        >>> mse.kobe.posterior(mse.synthesis.simulated_grid()).intervals(0.8).tail(1)
        """
        score = ndtri((1 + number("level", level, 0.01, 0.9999)) / 2)
        columns: dict[str, pd.Series] = {}
        for name in ("b", "f"):
            log = self.moments[f"log_{name}"]
            margin = score * np.sqrt(self.moments[f"var_{name}"])
            columns |= {name: log, f"{name}_lower": log - margin, f"{name}_upper": log + margin}
        return np.exp(pd.DataFrame(columns))

    def probabilities(self) -> pd.DataFrame:
        """Status as integrals of the distribution, which the paper estimates from 10,000 draws.

        Returns
        -------
        By scenario and year, the chances of green, yellow, orange, red, overfished and overfishing.

        Examples
        --------
        >>> mse.kobe.posterior(mse.synthesis.simulated_grid()).probabilities().tail(1)
        """
        self.estimates.require_msy()
        self._require_spread()
        log_b, log_f, var_b, var_f, correlation = self.moments.to_numpy().T
        low, high = -log_b / np.sqrt(var_b), log_f / np.sqrt(var_f)  # in standard deviations from 1
        return quadrant_table(self.moments.index, ndtr(low), ndtr(high), _both_below(low, high, -correlation))

    def summary(self, year: int | None = None, scenario: str | None = None) -> pd.DataFrame:
        """Status in one year.

        Parameters
        ----------
        year
            By default the last with data.
        scenario
            For a projected year, where there are several.

        Returns
        -------
        `estimate`, `lower` and `upper` by quantity: medians with 95% intervals, then p_green and so on.

        Examples
        --------
        >>> mse.kobe.posterior(mse.synthesis.simulated_grid()).summary()
        """
        case = self.case(year, scenario)
        ends = self.intervals().loc[case].to_numpy().reshape(2, 3)
        rows = {axis.name: list(row) for axis, row in zip(self.estimates.axes, ends, strict=True)}
        if self.estimates.on_msy and self.has_spread:
            chances = self.probabilities().loc[case].round(10)
            rows |= {f"p_{name}": [chance, np.nan, np.nan] for name, chance in chances.items()}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper"])
        return table.rename_axis("quantity")

    def _require_spread(self) -> None:
        if not self.has_spread:
            raise InputError(_no_errors(self.estimates))

    def __repr__(self) -> str:
        table = self.summary().rename_axis(None).map(readable).to_string()
        reading = [str(self.estimates.reading)] if self.estimates.reading else []
        return "\n".join([f"{self.method}, {self.estimates.year}", table, *reading, *self.notes])


def posterior(source: Source, *, limit: float = 5) -> Posterior:
    """The grid MVLN of several models, the delta-MVLN of one, or point estimates where there is no spread.

    Parameters
    ----------
    source
        Estimates, or anything that `read` reads.
    limit
        In a projection, the variances and the correlation may be at most this many times those of the last
        year with data. A closed loop's spread is real, and is not limited.

    Returns
    -------
    The posterior, whose `method` says which it is.

    Examples
    --------
    >>> mse.kobe.posterior(mse.synthesis.simulated_grid()).method
    """
    estimates = read(source)
    if _models_differ(estimates):
        return grid_mvln(estimates, limit=limit)
    if len(estimates.models) == 1 and _has_errors(estimates):
        return delta_mvln(estimates, limit=limit)
    medians = _with_logs(estimates).groupby(CASE, sort=False)[["log_b", "log_f"]].median()
    moments = medians.reindex(columns=_MOMENTS)
    return Posterior("Point estimates", estimates, moments, (*estimates.notes, _no_errors(estimates)))


def delta_mvln(source: Source, *, limit: float = 5) -> Posterior:
    """Uncertainty within one model, from its estimates, standard errors and their correlation.

    The variances follow the paper's equation 2. The covariance is the exact one of a lognormal pair,
    log(1 + ρ CVb CVf), where equation 3 has the logarithms' standard deviations in place of the CVs.

    Parameters
    ----------
    source
        Estimates, or anything that `read` reads.
    limit
        In a projection, the variances and the correlation may be at most this many times those of the last
        year with data. A closed loop's spread is real, and is not limited.

    Returns
    -------
    The posterior.

    Examples
    --------
    >>> mse.kobe.delta_mvln(b"b_bmsy,f_fmsy,b_se,f_se,correlation\\n0.9,1.1,0.1,0.15,-0.5")
    """
    estimates = read(source)
    if len(estimates.models) > 1:
        raise InputError(f"The delta-MVLN is for one model. Select one of: {listed(estimates.models)}")
    if not _has_errors(estimates):
        raise InputError(_no_errors(estimates))
    table = _with_logs(estimates).set_index(CASE)
    b_cv = (table["b_se"] / np.exp(table["log_b"])).clip(0, 1e6)
    f_cv = (table["f_se"] / np.exp(table["log_f"])).clip(0, 1e6)
    var_b, var_f = np.log1p(b_cv**2).clip(_MIN_VARIANCE), np.log1p(f_cv**2).clip(_MIN_VARIANCE)
    covariance = np.log((1 + table["correlation"] * b_cv * f_cv).clip(1e-300))
    moments = table.assign(var_b=var_b, var_f=var_f, correlation=covariance / np.sqrt(var_b * var_f))
    return _limited("Delta-MVLN", estimates, moments[_MOMENTS], limit, [], lacking="no standard errors")


def grid_mvln(source: Source, *, limit: float = 5) -> Posterior:
    """Uncertainty among models: the weighted medians and covariance of their logarithms (equation 5).

    Parameters
    ----------
    source
        Estimates, or anything that `read` reads.
    limit
        In a projection, the variances and the correlation may be at most this many times those of the last
        year with data. A closed loop's spread is real, and is not limited.

    Returns
    -------
    The posterior.

    Examples
    --------
    >>> mse.kobe.grid_mvln(mse.synthesis.simulated_grid())
    """
    estimates = read(source)
    count = len(estimates.models)
    if count < 2:
        raise InputError("The grid MVLN needs at least two models")
    if not _models_differ(estimates):
        raise InputError(_no_errors(estimates))
    table = _with_logs(estimates)
    logs = table[["log_b", "log_f"]].to_numpy()
    weights = table["weight"].to_numpy()
    cases = table.groupby(CASE, sort=False)
    sizes = cases.size()
    rows = [cases.indices[case] for case in sizes.index]
    moments = pd.DataFrame([_moments(logs[own], weights[own]) for own in rows], sizes.index, _MOMENTS)
    notes = []
    if count < _FEW_MODELS:
        notes.append(f"The spread comes from only {count} models, so the probabilities are rough.")
    years = sizes.index.get_level_values("year")
    fewer = years[(years > estimates.year) & (sizes > 1) & (sizes < count)]
    if len(fewer):
        notes.append(
            f"Not every model has every projection: from {fewer.min()}, some rest on fewer than {count}."
        )
    return _limited("Grid MVLN", estimates, moments, limit, notes, lacking="only one model")


def _with_logs(estimates: Estimates) -> pd.DataFrame:
    table = estimates.floored()
    ratios = table[["b", "f"]].to_numpy()
    table["log_b"], table["log_f"] = np.log(np.where(ratios > 0, ratios, _NO_FISHING)).T
    return table


def _has_errors(estimates: Estimates) -> bool:
    table = estimates.table
    return bool(np.isfinite(table.loc[table["year"] == estimates.year, ERRORS]).all(axis=None))


def _models_differ(estimates: Estimates) -> bool:
    """A closed loop's replicates may share their past, and still part later."""
    table = estimates.table
    now = table.loc[table["year"] == estimates.year, ["b", "f"]]
    return len(now) > 1 and (estimates.simulated or len(now.drop_duplicates()) > 1)


def _no_errors(estimates: Estimates) -> str:
    if len(estimates.models) > 1:
        return f"The models are all the same in {estimates.year}, so there are no intervals or probabilities."
    return (
        f"{estimates.models[0]} has no standard errors above 0 and correlation for {estimates.year}, "
        "so there are no intervals or probabilities. Give it its covariances, or make it part of a grid."
    )


def _moments(logs: Array, weights: Array) -> list[float]:
    """The lightest model counts as one row, so weights of 0.75 : 0.25 equal rows replicated 3 : 1."""
    if len(logs) < 2:
        return [np.nan] * len(_MOMENTS)
    rows = weights / weights.min()
    centred = logs - rows @ logs / rows.sum()
    covariance = (centred.T * rows) @ centred / (rows.sum() - 1)
    variances = covariance.diagonal().clip(_MIN_VARIANCE)
    medians = [_median(values, rows) for values in logs.T]
    return [*medians, *variances, covariance[0, 1] / np.sqrt(variances.prod())]


def _median(values: Array, weights: Array) -> float:
    """Midway between two values where each side holds exactly half the weight."""
    order = np.argsort(values)
    below = np.cumsum(weights[order]) / weights.sum()
    return float(values[order[np.searchsorted(below, [0.5 - 1e-12, 0.5 + 1e-12])]].mean())


def _limited(
    method: str, estimates: Estimates, moments: pd.DataFrame, limit: float, notes: list[str], lacking: str
) -> Posterior:
    """Leave out the cases without a spread (`lacking` says why), apply the limits, and say what was done."""
    if limit != np.inf:
        number("limit", limit, 1)
    notes = [*estimates.notes, *notes]
    unknown = moments.isna().any(axis=1)
    if years := sorted({year for _, year in moments.index[unknown]}):
        notes.append(f"Estimates that have {lacking} are left out: {year_spans(years, 8)}.")
    moments = moments[~unknown].copy()
    moments["correlation"] = moments["correlation"].clip(-_MAX_CORRELATION, _MAX_CORRELATION)
    if not estimates.simulated and limit != np.inf:
        most = limit * moments.loc[(PAST, estimates.year), _SPREAD].abs().to_numpy(float)
        ahead = moments.index.get_level_values("year") > estimates.year
        moments.loc[ahead, _SPREAD] = moments.loc[ahead, _SPREAD].to_numpy().clip(-most, most)
    table = estimates.floored()
    gone = table[table["collapsed"]]
    if len(gone) and not estimates.simulated:
        notes.append(
            f"{counted(gone['model'].nunique(), 'model')} would collapse, the first in {gone['year'].min()}. "
            "From then on each counts as B/Bmsy 0.01 and F/Fmsy 10."
        )
    return Posterior(method, estimates, moments, tuple(notes))


def _both_below(one: Array, other: Array, correlation: Array) -> Array:
    """The bivariate standard normal distribution function, as Sheppard's integral over an angle."""
    h, k, top = one[:, None], other[:, None], np.arcsin(correlation)
    angle = top[:, None] * (_NODES + 1) / 2
    density = np.exp(-(h**2 + k**2 - 2 * h * k * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    return ndtr(one) * ndtr(other) + top * (density @ _WEIGHTS) / (4 * np.pi)
