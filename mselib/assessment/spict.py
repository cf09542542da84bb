"""SPiCT (Pedersen and Berg 2017): biomass and fishing mortality as hidden states, with annual data."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from mselib.assessment.estimator import Estimator, Priors, Solution, log_prior, shape_control
from mselib.assessment.intervals import Spread, along, delta_method, normal_draws, root
from mselib.assessment.optimise import Minimum, around, inverse, minimise_marginal
from mselib.checks import Array, InputError, counted, dictionary, known, number
from mselib.controls import control
from mselib.dynamics.laplace import back_substitute, invert
from mselib.dynamics.production import Quantities, curve, peak, with_ratios
from mselib.dynamics.spict import SDB, SDC, SDF, SHAPE, Inputs, K, laplace

_DEFAULT_PRIORS = {"shape": (2.0, 2.0), "alpha": (1.0, 2.0), "beta": (1.0, 2.0)}
_STABILISER = (np.exp(-0.2234), 10.0)
# On an effort error that annual catch data never use. It is part of spict's objective.
_EFFORT_STABILISER = 3.223926
_COARSE, _ROUGH_COARSE = 0.25, 0.5  # a finer grid starts from the fit at this step
_TOLERANCE, _ROUGH_TOLERANCE = 1e-8, 4e-4  # of the parameters
_SLACK, _ROUGH_SLACK = 1e-15, 1e-3  # of the states
_NONE = -1  # in a row of the kernel's terms: no state, or no parameter that scales the sd
_SAME_OPTIMUM = 0.01  # objectives that differ by less
# K and MSY over the largest catch, and sdb.
_STARTS = ((4, 0.7, 0.2), (6, 1, 0.04), (15, 1, 0.02), (3, 1.5, 0.02))
_FASTEST = 2.0  # Fmsy, a year; the stochastic reference points are singular here
_NO_OPTIMUM = (
    "SPiCT found no optimum, as can happen on a one-way trip or after many years with no index. Try priors "
    "on initial, shape or r, or leave the early years out."
)
_NARROW = "SPiCT's 95% interval for MSY is too narrow: it held the truth in 88% of simulations."
_NO_CORRECTION = "Process error is too large for stochastic reference points, so these are deterministic."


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
        for series in dictionary("sd_factors", self.sd_factors):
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
        zeros = int(np.sum(self.data.catch == 0))
        if zeros:
            notes.append(
                f"The model fits the logarithm of the catch, so 0 counts as {self._catch.min():.3g} "
                f"in {counted(zeros, 'year')}."
            )
        return notes

    @property
    def _steps(self) -> int:
        return round(1 / self.step)

    @cached_property
    def _times(self) -> Array:
        """Years since the first, to one year after the end of the data."""
        return np.arange((len(self.data.years) + 1) * self._steps + 1) / self._steps

    def _by_year(self, states: Array) -> tuple[Array, Array]:
        """Z and U, each (..., year, step). The last year is the forecast's, without the grid's end."""
        grid = states[..., :-2].reshape(*states.shape[:-1], -1, self._steps, 2)
        return grid[..., 0], grid[..., 1]

    @cached_property
    def _index_states(self) -> np.ndarray:
        """Which state each year's indices see."""
        within = min(round(self.index_timing * self._steps), self._steps - 1)
        return 2 * (np.arange(len(self.data.years)) * self._steps + within)

    @cached_property
    def _catch(self) -> Array:
        catch = self.data.catch
        return np.where(catch > 0, catch, min(catch[catch > 0].min(), catch.mean() / 100))

    def _factors(self, series: str) -> Array:
        factors = np.ones(len(self.data.years))
        for year, factor in dictionary(f"sd_factors of {series}", self.sd_factors.get(series, {})).items():
            number(f"A year in the sd_factors of {series}", year, self.data.years[0])
            checked = number(f"The sd factor of {series} in {year}", factor, 1e-3, 1e3)
            factors[self.data.years == year] = checked
        return factors

    def _prior_terms(self, logs: Mapping[str, Array]) -> Iterator[list[float]]:
        """The kernel's row for each prior. `logs` holds the multiples that pick out each log parameter."""
        years = self.data.years
        forms = {name: [multiples] for name, multiples in logs.items()}
        forms |= {kind: [logs[f"{kind}_{name}"] for name in self.indices] for kind in ("q", "sdi")}
        forms["alpha"] = [sdi - logs["sdb"] for sdi in forms["sdi"]]
        forms["beta"] = [logs["sdc"] - logs["sdf"]]
        forms["initial"] = [-logs["k"]]  # with the first Z
        priors: dict[str, Any] = {**_DEFAULT_PRIORS, "initial": _STABILISER}
        priors |= dictionary("priors", self.priors)
        if not any(re.fullmatch(r"f_\d+", str(name)) for name in priors):
            priors[f"f_{years[0]}"] = _STABILISER
        for name, prior in priors.items():
            if prior is None and name in _DEFAULT_PRIORS:
                prior = (_DEFAULT_PRIORS[name][0], _STABILISER[1])
            dated = re.fullmatch(r"(biomass|f)_(\d+)", str(name))
            if dated:
                year = number(f"The year of the prior on {dated[1]}", int(dated[2]), years[0], years[-1] + 1)
                state = 2 * self._steps * (year - years[0]) + ["biomass", "f"].index(dated[1])
                yield [state, *log_prior(name, prior), _NONE, *np.zeros(len(logs))]
                continue
            for multiples in forms[known("prior", name, [*forms, "biomass_<year>", "f_<year>"])]:
                yield [0 if name == "initial" else _NONE, *log_prior(name, prior), _NONE, *multiples]

    @cached_property
    def _inputs(self) -> Inputs:
        logs = dict(zip([*self.names, "r"], np.eye(len(self.names) + 1), strict=True))
        terms: list[Any] = list(self._prior_terms(logs))
        for name, index in self.indices.items():
            factors = self._factors(name) * self.error_factors(name)[0]
            same_each_year = np.tile([self.names.index(f"sdi_{name}"), *logs[f"q_{name}"]], (len(index), 1))
            rows = np.column_stack([self._index_states, np.log(index), factors, same_each_year])
            terms.append(rows[np.isfinite(index)])
        states = np.arange(2 * len(self._times))
        first = np.minimum(states - states % (2 * self._steps), states - 2).clip(0)
        return Inputs(self._steps, np.log(self._catch), self._factors("catch"), np.vstack(terms), first)

    def _search(self, values: Array, states: Array, **how: Any) -> Minimum:
        tolerance, slack = (_ROUGH_TOLERANCE, _ROUGH_SLACK) if self.rough else (_TOLERANCE, _SLACK)
        model = partial(laplace, self._inputs, slack)
        start = self.holding(values)
        return minimise_marginal(model, start, self.free, states, steps=150, tolerance=tolerance, **how)

    def _afresh(self, k: float, msy: float, sdb: float) -> Minimum:
        """Search from a stock that stays at half of K."""
        top = self._catch.max()
        k = self.held.get("k", k * top)
        q = [2 * np.nanmean(index) / k for index in self.data.indices.values()]
        f = np.interp(self._times, np.arange(len(self._catch)) + 0.5, np.log(2 * self._catch / k))
        states = np.column_stack([np.full(len(f), np.log(k / 2)), f]).ravel()
        return self._search(np.log([msy * top, k, 2, sdb, 0.2, 0.2, *q, *[0.2] * len(q)]), states)

    def _resume(self, near: Minimum, steps: int) -> Minimum:
        """Search from another fit, with so many steps a year. Its grid may be shorter or coarser."""
        z, u = near.states.reshape(-1, 2).T
        states = np.column_stack([np.interp(self._times, np.arange(len(x)) / steps, x) for x in (z, u)])
        covariance = near.covariance if len(near.covariance) == self.free.sum() else None
        return self._search(near.values, states.ravel(), covariance=covariance)

    def _optima(self) -> list[Minimum]:
        """The ends of searches from at least two starts: noise in the stock and noise in the index often
        give an optimum each."""
        found: list[Minimum] = []
        step = _ROUGH_COARSE if self.rough else _COARSE
        if self.step < step:
            last = -np.inf
            for fit in sorted(self.but(step=step)._optima(), key=lambda fit: fit.objective):
                if fit.converged and fit.objective > last + _SAME_OPTIMUM:
                    found.append(self._resume(fit, round(1 / step)))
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
        found = None
        if near and len(near.values) == len(self.names):
            found = self._resume(near.state, self._steps)
        if found is None or not found.converged:
            found = min(self._optima(), key=lambda fit: (not fit.converged, fit.objective))
        states = found.states
        corrected = self._corrects(found.values)
        quantities = self.describe(np.append(found.values, states)[None], corrected)
        biomass = np.exp(states[self._index_states])
        fitted = {name: (index, quantities[f"q_{name}"] * biomass) for name, index in self.indices.items()}
        z, u = self._by_year(states)
        fitted["catch"] = (self._catch, np.exp(z + u).mean(axis=1)[:-1])
        warnings = [] if found.converged else [_NO_OPTIMUM]
        if self.stochastic and not corrected:
            warnings.append(_NO_CORRECTION)
        f_msy = quantities["f_msy"][0]
        if f_msy > _FASTEST:
            warnings.append(f"Fmsy is {f_msy:.2g} a year, too fast for yearly data to show. Give r a prior.")
        objective = found.objective + _EFFORT_STABILISER
        return Solution(found.values, objective, found.converged, quantities, fitted, warnings, found)

    def _corrects(self, values: Array) -> bool:
        """Whether to use the stochastic reference points, which can turn negative."""
        points = _stochastic(_curve(values[None]), np.exp(values[None, SDB]))
        return self.stochastic and all(point[0] > 0 for point in points.values())

    def describe(self, rows: Array, corrected: bool = False) -> Quantities:
        """Quantities from rows of log parameters followed by states."""
        values, states = np.hsplit(rows, [len(self.names)])
        stock = _curve(values) | dict(zip(self.names[SDB:], np.exp(values.T[SDB:]), strict=True))
        stock |= {f"alpha_{name}": stock[f"sdi_{name}"] / stock["sdb"] for name in self.data.indices}
        stock["beta"] = np.exp(values[:, SDC] - values[:, SDF])
        stock["initial"] = np.exp(states[:, 0] - values[:, K])
        if corrected:
            points = _stochastic(stock, stock["sdb"])
            stock |= {f"{name}_deterministic": stock[name] for name in points} | points
        z, u = self._by_year(states)
        stock["biomass"], stock["f"] = np.exp([z[:, :-1, -1], u[:, :-1, -1]])  # at each year's last step
        stock["biomass_forecast"], stock["f_forecast"] = np.exp(states.T[-2:])
        stock["b_bmsy_forecast"] = stock["biomass_forecast"] / stock["b_msy"]
        stock["f_fmsy_forecast"] = stock["f_forecast"] / stock["f_msy"]
        stock["catch_forecast"] = np.exp(z[:, -1] + u[:, -1]).mean(axis=1)
        return with_ratios(stock)

    def spread(self, solution: Solution, rng: np.random.Generator) -> Spread:
        model = partial(laplace, self._inputs, _SLACK)
        mode, curvature, following = around(model, solution.state, self.free)
        covariance, definite = inverse(curvature)
        steps = root(covariance, self.free)
        steps = np.hstack([steps, steps[:, self.free] @ following])
        centre = np.append(solution.values, mode.states)
        describe = partial(self.describe, corrected=self._corrects(solution.values))
        more = self._own_variances(mode.states, invert(mode.factor, self._inputs.first))
        spread = delta_method(describe, centre, steps, definite, more_variance=more)
        return spread._replace(draw=partial(self._draw, centre, steps, mode.factor))

    def _own_variances(self, states: Array, covariance: Array) -> Quantities:
        """Those of the quantities' logarithms that are left where the parameters are known."""
        own = covariance[:, 0]
        of_z, of_u = self._by_year(own)
        more = {"initial": own[0]}
        more |= dict.fromkeys(["biomass", "b_bmsy"], of_z[:-1, -1])
        more |= dict.fromkeys(["f", "f_fmsy"], of_u[:-1, -1])
        more |= dict.fromkeys(["biomass_forecast", "b_bmsy_forecast"], own[-2])
        more |= dict.fromkeys(["f_forecast", "f_fmsy_forecast"], own[-1])
        ahead = np.arange(len(states))[-2 * self._steps - 2 : -2]  # the states of the forecast's year
        shares = np.exp(states[ahead].reshape(-1, 2).sum(axis=1))
        shares = (shares / shares.sum()).repeat(2)
        block = covariance[np.maximum.outer(ahead, ahead), np.abs(np.subtract.outer(ahead, ahead))]
        return more | {"catch_forecast": shares @ block @ shares}

    def _draw(
        self, centre: Array, steps: Array, factor: Array, count: int, rng: np.random.Generator
    ) -> Quantities:
        """The states follow the parameters that are drawn, and add noise of their own."""
        for_parameters, for_states = rng.spawn(2)
        blocks = []
        for done in range(0, count, 1000):  # a draw holds every state, so memory is kept small
            rows = centre + along(steps, normal_draws(steps, min(1000, count - done), for_parameters))
            noises = np.sqrt(factor[:, 0]) * for_states.standard_normal((len(rows), len(factor)))
            for row, noise in zip(rows, noises, strict=True):
                back_substitute(factor, self._inputs.first, noise)
                row[len(self.names) :] += noise
            blocks.append(self.describe(rows))
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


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
