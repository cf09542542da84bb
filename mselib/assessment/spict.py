"""SPiCT (Pedersen and Berg 2017): biomass and fishing mortality as hidden states, with annual data."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from mselib.assessment.estimator import (
    FLAT_OBJECTIVE,
    Estimator,
    Priors,
    Quantities,
    Solution,
    Spread,
    curve,
    delta_method,
    log_prior,
    named,
    normal_steps,
    root,
    shape_control,
    with_ratios,
)
from mselib.assessment.optimise import inverse, minimise
from mselib.checks import Array, InputError, known, number
from mselib.controls import control
from mselib.dynamics.production import peak
from mselib.dynamics.spict import SDB, SDC, SDF, SHAPE, K, back_substitute, laplace

_DEFAULT_PRIORS = {"shape": (2.0, 2.0), "alpha": (1.0, 2.0), "beta": (1.0, 2.0)}
_STABILISER = (np.exp(-0.2234), 10.0)
# On an effort error that annual catch data never use. It is part of spict's objective.
_EFFORT_STABILISER = 3.223926
_COARSE, _ROUGH_COARSE = 0.25, 0.5  # a finer grid starts from the fit at this step
_EXACT, _ROUGH = (1e-8, 1e-15), (4e-4, 1e-3)  # the tolerances of the parameters, and of the states
_SAME_OPTIMUM = 0.01  # objectives that differ by less
# K and MSY over the largest catch, and sdb.
_STARTS = ((4, 0.7, 0.2), (6, 1, 0.04), (15, 1, 0.02), (3, 1.5, 0.02))
_MAX_SKEW = 100.0
_FASTEST = 2.0  # Fmsy, a year; the stochastic reference points are singular here
_NO_OPTIMUM = (
    "SPiCT found no optimum, as can happen on a one-way trip or after many years with no index. Try priors "
    "on initial, shape or r, or leave the early years out."
)
_NARROW = "SPiCT's 95% interval for MSY is too narrow: it held the truth in 88% of simulations."
_NO_CORRECTION = "Process error is too large for stochastic reference points, so these are deterministic."


class _Found(NamedTuple):
    values: Array
    objective: float
    converged: bool
    covariance: Array
    times: Array
    states: Array


@dataclass(frozen=True, eq=False)
class Spict(Estimator):
    step: float = control(1 / 16, 1 / 64, 1, "The Euler step in years: 1 over a whole number")
    shape: float | None = shape_control(None)
    index_timing: float = control(0.0, 0, 1, "When in the year the indices are taken: 0 is its start")
    stochastic: bool = control(True, help="Reference points allow for process error")
    rough: bool = control(False, help="Stop a fiftieth of a standard error from the optimum, which is faster")
    priors: Priors = field(default_factory=dict)
    sd_factors: Mapping[str, Mapping[int, float]] = field(default_factory=dict)  # by series, then by year

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self._steps * self.step - 1) > 0.01:
            raise InputError(f"step must be 1 over a whole number, such as 0.25 or 0.0625, not {self.step:g}")
        for series in named("sd_factors", self.sd_factors):
            known("series in sd_factors", series, ["catch", *self.data.indices])

    @cached_property
    def names(self) -> list[str]:
        by_index = [f"{kind}_{name}" for kind in ("q", "sdi") for name in self.data.indices]
        return ["msy", "k", "shape", "sdb", "sdf", "sdc", *by_index]

    @property
    def notes(self) -> list[str]:
        notes = super().notes
        if not self.rough:
            notes.append(_NARROW)
        if zeros := np.sum(self.data.catch == 0):
            least = self._catch.min()
            notes.append(
                f"{zeros} catch(es) of 0 count as {least:.3g}, because the model fits their logarithm."
            )
        return notes

    @property
    def _steps(self) -> int:
        return round(1 / self.step)

    @cached_property
    def _times(self) -> Array:
        """Years since the first, to one year after the end of the data."""
        return np.arange((len(self.data.years) + 1) * self._steps + 1) / self._steps

    @cached_property
    def _index_states(self) -> np.ndarray:
        within = min(round(self.index_timing * self._steps), self._steps - 1)
        return 2 * (np.arange(len(self.data.years)) * self._steps + within)

    @cached_property
    def _year_ends(self) -> np.ndarray:
        """Where Z is at the last grid point inside each year. U follows it."""
        return 2 * (np.arange(1, len(self.data.years) + 1) * self._steps - 1)

    @cached_property
    def _catch(self) -> Array:
        catch = self.data.catch
        return np.where(catch > 0, catch, min(catch[catch > 0].min(), catch.mean() / 100))

    def _factors(self, series: str) -> Array:
        factors = np.ones(len(self.data.years))
        for year, factor in named(f"sd_factors of {series}", self.sd_factors.get(series, {})).items():
            number(f"A year in the sd_factors of {series}", year, self.data.years[0])
            factors[self.data.years == year] = number(
                f"The sd factor of {series} in {year}", factor, 1e-3, 1e3
            )
        return factors

    def _prior_terms(self) -> Iterator[tuple[int, dict[str, float], float, float]]:
        """Each prior's state (or -1), its multiples of the log parameters, and its mean and sd."""
        indices, years = self.data.indices, self.data.years
        forms: dict[str, list[dict[str, float]]] = {name: [{name: 1}] for name in (*self.names, "r")}
        forms |= {kind: [{f"{kind}_{name}": 1} for name in indices] for kind in ("q", "sdi")}
        forms |= {
            "alpha": [{f"sdi_{name}": 1, "sdb": -1} for name in indices],
            "beta": [{"sdc": 1, "sdf": -1}],
        }
        forms["initial"] = [{"k": -1}]
        priors: dict[str, Any] = {**_DEFAULT_PRIORS, "initial": _STABILISER, **named("priors", self.priors)}
        if not any(re.fullmatch(r"f_\d+", str(name)) for name in priors):
            priors[f"f_{years[0]}"] = _STABILISER
        for name, prior in priors.items():
            if prior is None and name in _DEFAULT_PRIORS:
                prior = (_DEFAULT_PRIORS[name][0], _STABILISER[1])
            if dated := re.fullmatch(r"(biomass|f)_(\d+)", str(name)):
                year = number(f"The year of the prior on {dated[1]}", int(dated[2]), years[0], years[-1] + 1)
                z = 2 * self._steps * int(year - years[0])
                yield (z + 1 if dated[1] == "f" else z), {}, *log_prior(name, prior)
                continue
            for form in forms[known("prior", name, [*forms, "biomass_<year>", "f_<year>"])]:
                yield (0 if name == "initial" else -1), form, *log_prior(name, prior)

    @cached_property
    def _inputs(self) -> tuple[Array, Array, Array, np.ndarray]:
        """The kernel's catches, terms, offsets and outline."""
        names = [*self.names, "r"]
        priors = list(self._prior_terms())
        terms = [np.array([(state, mean, sd, -1) for state, _, mean, sd in priors], dtype=float)]
        offsets = [np.array([[form.get(name, 0) for name in names] for _, form, _, _ in priors], dtype=float)]
        for name, index in self.data.indices.items():
            scale = np.full(len(index), names.index(f"sdi_{name}"))
            factors = self._factors(name) * self.error_factors(name)[0]
            rows = np.column_stack([self._index_states, np.log(index), factors, scale])
            terms.append(rows[np.isfinite(index)])
            offsets.append(np.tile(np.eye(len(names))[names.index(f"q_{name}")], (len(terms[-1]), 1)))
        rows = np.arange(2 * len(self._times))
        first = np.minimum(rows - rows % (2 * self._steps), rows - 2).clip(0)
        return (
            np.column_stack([np.log(self._catch), self._factors("catch")]),
            np.vstack(terms),
            np.vstack(offsets),
            first,
        )

    def _search(
        self, values: Array, states: Array, covariance: Array | None = None, wary: bool = True
    ) -> _Found:
        objective = _Objective(self, self.holding(values), states)
        start = objective.theta[objective.free]
        tolerance, objective.slack = _ROUGH if self.rough else _EXACT
        found = minimise(objective, start, covariance, 150, lambda: wary and objective.broken(), tolerance)
        if (objective.theta[objective.free] != found.values).any():
            objective(found.values)
        values = objective.theta[:-1]  # the last is r, which follows from the others
        return _Found(
            values, found.objective, found.converged, found.covariance, self._times, objective.states
        )

    def _afresh(self, k: float, msy: float, sdb: float) -> _Found:
        """Search from a stock that stays at half of K."""
        top = self._catch.max()
        k = self.held.get("k", k * top)
        q = [2 * np.nanmean(index) / k for index in self.data.indices.values()]
        f = np.interp(self._times, np.arange(len(self._catch)) + 0.5, np.log(2 * self._catch / k))
        states = np.column_stack([np.full(len(f), np.log(k / 2)), f]).ravel()
        return self._search(np.log([msy * top, k, 2, sdb, 0.2, 0.2, *q, *[0.2] * len(q)]), states)

    def _resume(self, near: _Found) -> _Found:
        """Search from another fit, whose grid may be shorter or coarser."""
        states = np.column_stack([np.interp(self._times, near.times, near.states[i::2]) for i in (0, 1)])
        covariance = near.covariance if len(near.covariance) == self.free.sum() else None
        return self._search(near.values, states.ravel(), covariance)

    def _optima(self) -> list[_Found]:
        """The ends of searches from at least two starts: noise in the stock and noise in the index often
        give an optimum each."""
        found: list[_Found] = []
        if self.step < (step := _ROUGH_COARSE if self.rough else _COARSE):
            last = -np.inf
            for fit in sorted(self.but(step=step)._optima(), key=lambda fit: fit.objective):
                if fit.converged and fit.objective > last + _SAME_OPTIMUM:
                    found.append(self._resume(fit))
                    last = fit.objective
            if any(fit.converged for fit in found):
                return found
        for tried, start in enumerate(_STARTS, 1):
            found.append(self._afresh(*start))
            if tried >= 2 and any(fit.converged for fit in found):
                return found
        # A true optimum can be skewed too, where priors are vague. Unlike a fault, it ends the search.
        best = min(found, key=lambda fit: fit.objective)
        onwards = self._search(best.values, best.states, wary=False)
        return [onwards] if onwards.converged else found

    def solve(self, near: Solution | None = None) -> Solution:
        self.require(8)
        found = self._resume(near.state) if near and len(near.values) == len(self.names) else None
        if found is None or not found.converged:
            found = min(self._optima(), key=lambda fit: (not fit.converged, fit.objective))
        states = found.states
        corrected = self._corrects(found.values)
        quantities = self.describe(np.append(found.values, states)[None], corrected)
        catch = np.exp(states[:-2:2] + states[1:-2:2]).reshape(-1, self._steps).mean(axis=1)[:-1]
        fitted = {
            name: (index, quantities[f"q_{name}"] * np.exp(states[self._index_states]))
            for name, index in self.data.indices.items()
        }
        warnings = [] if found.converged else [_NO_OPTIMUM]
        if self.stochastic and not corrected:
            warnings.append(_NO_CORRECTION)
        if (f_msy := quantities["f_msy"][0]) > _FASTEST:
            warnings.append(f"Fmsy is {f_msy:.2g} a year, too fast for yearly data to show. Give r a prior.")
        return Solution(
            found.values,
            found.objective + _EFFORT_STABILISER,
            found.converged,
            quantities,
            fitted | {"catch": (self._catch, catch)},
            tuple(warnings),
            found,
        )

    def _corrects(self, values: Array) -> bool:
        """Whether to use the stochastic reference points, which can turn negative."""
        points = _stochastic(_curve(values[None]), np.exp(values[None, SDB]))
        return self.stochastic and all(point[0] > 0 for point in points.values())

    def describe(self, rows: Array, corrected: bool = False) -> Quantities:
        """Quantities from rows of log parameters followed by states."""
        values, states = rows[:, : len(self.names)], rows[:, len(self.names) :]
        stock = _curve(values) | dict(zip(self.names[SDB:], np.exp(values.T[SDB:]), strict=True))
        stock |= {f"alpha_{name}": stock[f"sdi_{name}"] / stock["sdb"] for name in self.data.indices}
        stock |= {
            "beta": np.exp(values[:, SDC] - values[:, SDF]),
            "initial": np.exp(states[:, 0] - values[:, K]),
        }
        if corrected:
            points = _stochastic(stock, stock["sdb"])
            stock |= {f"{name}_deterministic": stock[name] for name in points} | points
        stock["biomass"], stock["f"] = (np.exp(states[:, self._year_ends + i]) for i in (0, 1))
        ahead = states[:, self._year_ends[-1] + 2 :]
        stock["biomass_forecast"], stock["f_forecast"] = np.exp(ahead.T[-2:])
        stock["b_bmsy_forecast"] = stock["biomass_forecast"] / stock["b_msy"]
        stock["f_fmsy_forecast"] = stock["f_forecast"] / stock["f_msy"]
        stock["catch_forecast"] = np.exp(ahead[:, :-2:2] + ahead[:, 1:-2:2]).mean(axis=1)
        return with_ratios(stock)

    def spread(self, solution: Solution, rng: np.random.Generator) -> Spread:
        centre, delta = solution.values[self.free], 1e-4
        objective = _Objective(self, solution.values, solution.state.states)
        nudged = [(objective(centre + nudge)[1], objective.states) for nudge in delta * np.eye(len(centre))]
        gradient, states = objective(centre)[1], objective.states
        changes = np.array([slope - gradient for slope, _ in nudged])
        curvature = changes.reshape(len(centre), len(centre)) / delta
        covariance, definite = inverse((curvature + curvature.T) / 2)
        steps = root(covariance, self.free)
        following = np.array([moved - states for _, moved in nudged]).reshape(-1, len(states)) / delta
        steps = np.hstack([steps, steps[:, self.free] @ following])

        # States are uncertain even where the parameters are known.
        own = objective.cov[:, 0]
        more = {"initial": own[0]}
        for name in ("biomass", "b_bmsy"):
            more[name], more[f"{name}_forecast"] = own[self._year_ends], own[-2]
        for name in ("f", "f_fmsy"):
            more[name], more[f"{name}_forecast"] = own[self._year_ends + 1], own[-1]
        ahead = np.arange(self._year_ends[-1] + 2, len(states) - 2)
        shares = np.exp(states[ahead].reshape(-1, 2).sum(axis=1))
        shares = (shares / shares.sum()).repeat(2)
        block = objective.cov[np.maximum.outer(ahead, ahead), np.abs(np.subtract.outer(ahead, ahead))]
        more["catch_forecast"] = shares @ block @ shares
        describe = partial(self.describe, corrected=self._corrects(solution.values))
        lower, upper = delta_method(describe, np.append(solution.values, states), steps, more_variance=more)
        return Spread(lower, upper, (steps, objective.factor), () if definite else (FLAT_OBJECTIVE,))

    def sample(self, solution: Solution, basis: Any, count: int, rng: np.random.Generator) -> Quantities:
        (steps, factor), (for_parameters, for_states) = basis, rng.spawn(2)
        centre, blocks = np.append(solution.values, solution.state.states), []
        for done in range(0, count, 1000):  # a draw holds every state, so memory is kept small
            rows = centre + normal_steps(steps, min(1000, count - done), for_parameters)
            for row, noise in zip(rows, for_states.standard_normal((len(rows), len(factor))), strict=True):
                back_substitute(factor, self._inputs[-1], noise)
                row[len(self.names) :] += noise
            blocks.append(self.describe(rows))
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


class _Objective:
    """The objective in the free parameters. It keeps the last good states, to start the next search from."""

    def __init__(self, model: Spict, values: Array, states: Array) -> None:
        self.theta, self.free, self.states = np.append(values, 0.0), np.flatnonzero(model.free), states
        self.factor, self.cov = np.zeros((2, len(states), max(3, 2 * model._steps)))
        self._inputs, self._gradient = model._inputs, np.zeros(len(self.theta))
        self._skew = self._least_skew = np.inf
        self.slack = _EXACT[1]

    def __call__(self, free: Array) -> tuple[float, Array]:
        self.theta[self.free], states = free, self.states.copy()
        value, self._skew = laplace(
            self.theta, *self._inputs, self.slack, states, self.factor, self.cov, self._gradient
        )
        if value < np.inf:
            self.states = states
        return value, self._gradient[self.free]

    def broken(self) -> bool:
        """Where the states are about to have two modes, det H tends to 0 and the objective falls without
        limit. That is a fault of the approximation, not an optimum."""
        self._least_skew = min(self._least_skew, self._skew)
        return self._skew > max(_MAX_SKEW, 10 * self._least_skew)


def _curve(values: Array) -> Quantities:
    msy, k, shape = np.exp(values.T[: SHAPE + 1])
    return curve(msy, msy / (k * peak(shape)), shape)


def _stochastic(stock: Quantities, sdb: Array) -> Quantities:
    """Reference points to second order in the process error."""
    f, n, variance = stock["f_msy"], stock["shape"], sdb**2
    return {
        "msy": stock["msy"] * (1 - n / 2 * variance / (f * (2 - f))),
        "b_msy": stock["b_msy"] * (1 - (1 + f * (n - 2) / 2) * variance / (f * (2 - f) ** 2)),
        "f_msy": f - (n - 1) * (1 - f) * variance / (2 - f) ** 2,
    }
