"""Observation-error fits of the Schaefer, Fox and Pella-Tomlinson models, in the manner of ASPIC.

The stock follows its equation exactly, and each index is q times the year's mean biomass with lognormal
error (Prager 1994). Intervals come from a residual bootstrap with Efron's bias correction, or with
`bootstrap=0` from the delta method.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mselib.assessment.data import EFFORT_FROM_INDEX
from mselib.assessment.estimator import Solution, TooLittleData, initial_control, shape_control
from mselib.assessment.intervals import NORMAL_QUANTILE, Spread, delta_method, of_samples, root
from mselib.assessment.least_squares import LeastSquares
from mselib.checks import Array, InputError, counted, whole
from mselib.controls import control
from mselib.dynamics.production import Quantities, curve, fish, with_ratios
from mselib.progress import progress

_SHORTFALL_WEIGHT = 10.0  # makes a stock that could not have yielded the catches a very poor fit
_BATCH = 250
_FEWEST_REFITS = 20


class _Run(NamedTuple):
    stock: Quantities
    mean_biomass: Array  # (sample, year)
    shortfall: Array  # the share of each year's catch that the stock could not yield
    log_q: Array  # (sample, index)
    residuals: Array  # (sample, index, year)


@dataclass(frozen=True, eq=False)
class Aspic(LeastSquares):
    shape: float | None = shape_control(None)
    initial: float | None = initial_control()
    conditioning: str = control("catch", choices=("catch", "effort"), help="Which is taken as exact")
    weights: tuple[float, ...] | None = control(None, 1e-6, 1e6, "Each index's weight, 1 / variance")
    starts: int = control(6, 1, 100, "How many of the most promising starting values to search from")
    bootstrap: int = control(500, 0, 20_000, "The number of bootstrap fits; 0 uses the delta method")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bootstrap:
            whole("Unless it is 0, bootstrap", self.bootstrap, _FEWEST_REFITS, 20_000)

    @property
    def by_effort(self) -> bool:
        return self.conditioning == "effort"

    @cached_property
    def names(self) -> list[str]:
        names = ["msy", "f_msy", "shape", "initial"]
        return [*names, "q"] if self.by_effort else names

    @cached_property
    def bounds(self) -> Array:
        top = self.data.catch.max()
        bounds = [(top / 100, top * 20), (0.005, 2.5), (0.1, 10), (0.01, 2)]
        if self.by_effort:
            bounds.append((1e-4 / self.effort.max(), 10 / self.effort.max()))
        return np.log(bounds).T

    @property
    def notes(self) -> list[str]:
        notes = super().notes
        if self.by_effort:
            notes.append(EFFORT_FROM_INDEX)
        if not self.bootstrap:
            notes.append("With no bootstrap, the intervals are by the delta method.")
        return notes

    @cached_property
    def _scales(self) -> Array:
        """The roots of the values' weights, (index, year), with 0 in the gaps."""
        weights = np.ones(len(self.indices)) if self.weights is None else np.atleast_1d(self.weights)
        if len(weights) != len(self.indices):
            series = counted(len(self.indices), "index", "indices")
            raise InputError(f"weights has {counted(len(weights), 'value')}, for {series}")
        return np.sqrt(weights / weights.mean())[:, None] * self.seen / self.factors

    @property
    def _estimated(self) -> int:
        """The number of parameters, with each q that follows from the residuals."""
        return int(self.free.sum()) + (0 if self.by_effort else len(self.indices))

    @property
    def _freedom(self) -> int:
        return int(self.seen.sum()) - self._estimated

    def _run(self, rows: Array, observed: Array) -> _Run:
        """The stock of each row of values, held against the log indices or a bootstrap's own."""
        msy, f_msy, shape, initial = np.exp(rows.T[:4])
        stock = curve(msy, f_msy, shape) | {"initial": initial}
        removals = np.exp(rows[:, -1:]) * self.effort if self.by_effort else self.data.catch
        biomass, mean, f = fish(stock["r"], stock["k"], shape, initial * stock["k"], removals, self.by_effort)
        stock |= {"biomass": biomass, "f": f}
        misfit = observed - np.log(mean)[:, None]
        if self.by_effort:
            log_q, shortfall = rows[:, -1:], np.zeros_like(mean)
        else:
            log_q = self._weighted_mean(misfit)
            shortfall = (removals - f * mean).clip(0) / np.maximum(removals, 1e-300)
        return _Run(stock, mean, shortfall, log_q, (misfit - log_q[..., None]) * self.seen)

    def _weighted_mean(self, values: Array) -> Array:
        """Over the years of (sample, index, year)."""
        return (values * self._scales**2).sum(axis=2) / (self._scales**2).sum(axis=1)

    def residuals(self, rows: Array, observed: Array) -> Array:
        run = self._run(rows, observed)
        weighted = (run.residuals * self._scales).reshape(len(rows), -1)
        return np.hstack([weighted, _SHORTFALL_WEIGHT * run.shortfall])

    def describe(self, rows: Array, observed: Array | None = None) -> Quantities:
        run = self._run(rows, self.observed if observed is None else observed)
        sd = np.sqrt(self._weighted_mean(run.residuals**2) * self.seen.sum() / self._freedom)
        for i, name in enumerate(self.indices):
            run.stock.update({f"q_{name}": np.exp(run.log_q[:, i]), f"sdi_{name}": sd[:, i]})
        return with_ratios(run.stock)

    def _promising(self) -> Array:
        """The best-fitting MSY on a coarse grid, for the most promising values of the other parameters."""
        others = [(0.25, 0.1, 0.6, 0.03), (1.2, 0.5, 2.5), (0.9, 0.4)]
        if self.by_effort:
            others.append(tuple(np.array([0.1, 0.3, 1.0]) / self.effort.max()))
        yields = self.data.catch.max() * np.geomspace(0.1, 4, 12)
        grid = np.log([[(msy, *rest) for msy in yields] for rest in product(*others)])
        grid = np.unique(self.holding(grid), axis=0)
        residuals = self.residuals(grid.reshape(-1, len(self.names)), self.observed[None])
        squares = (residuals**2).sum(axis=1).reshape(grid.shape[:2])
        best_msy = grid[np.arange(len(grid)), squares.argmin(axis=1)]
        return best_msy[squares.min(axis=1).argsort()[: self.starts]]

    def solve(self, near: Solution | None = None) -> Solution:
        self.require(self._estimated + 3)
        points = self.seen.sum()
        if self._freedom <= 0:
            raise TooLittleData(f"{self.data.name}: the series is too short: {points} years have an index")
        starts = self._promising() if near is None else self.holding(near.values.clip(*self.bounds))[None]
        values, objective, converged = self.best_from(starts, points)
        run = self._run(values[None], self.observed)
        warnings = self.at_bounds(values)
        if not run.shortfall.max() < 0.01:
            warnings.append("The fitted stock is too small to have yielded the recorded catches.")
            converged = False
        if near is not None and (warnings or not converged):
            return self.solve()
        predicted = np.exp(run.log_q[0])[:, None] * run.mean_biomass
        fitted = {name: (index, predicted[i]) for i, (name, index) in enumerate(self.indices.items())}
        return Solution(values, objective, converged, self.describe(values[None]), fitted, warnings)

    def spread(self, solution: Solution, rng: np.random.Generator) -> Spread:
        spread = self._bootstrapped(solution, rng) if self.bootstrap else self._linearised(solution)
        return spread._replace(warnings=self._check_initial(solution) + spread.warnings)

    def _linearised(self, solution: Solution) -> Spread:
        covariance, definite = self.covariance(solution.values, self._freedom)
        more = {}  # these follow from the residuals, and so are uncertain even where the parameters are known
        for name, count in zip(self.indices, self.seen.sum(axis=1), strict=True):
            more[f"sdi_{name}"] = 0.5 / count
            if not self.by_effort:
                more[f"q_{name}"] = solution.quantities[f"sdi_{name}"][0] ** 2 / count
        steps = root(covariance, self.free)
        return delta_method(self.describe, solution.values, steps, definite, more_variance=more)

    def _bootstrapped(self, solution: Solution, rng: np.random.Generator) -> Spread:
        residuals = self._run(solution.values[None], self.observed).residuals[0]
        # Residuals are smaller than the errors behind them, by the share of the data that the fit absorbs.
        errors = residuals / self.factors * np.sqrt(self.seen.sum() / self._freedom)
        resampled = np.tile(self.observed - residuals, (self.bootstrap, 1, 1))
        for i in np.argsort(list(self.indices)):  # by name, so that the order of columns does not matter
            seen = self.seen[i]
            drawn = rng.choice(errors[i, seen], (self.bootstrap, seen.sum()))
            resampled[:, i, seen] += drawn * self.factors[i, seen]
        values = np.tile(solution.values, (self.bootstrap, 1))
        converged = np.empty(self.bootstrap, bool)
        with progress("Bootstrapping", self.bootstrap) as done:
            for batch in np.split(np.arange(self.bootstrap), range(_BATCH, self.bootstrap, _BATCH)):
                values[batch], _, converged[batch] = self.search(values[batch], resampled[batch])
                done(len(batch))
        # Fits that stopped short stay in: they lie in the tails, which the intervals need.
        samples = self.describe(values, resampled)
        ends = {name: _bias_corrected(samples[name], point[0]) for name, point in solution.quantities.items()}
        failed, warnings = np.sum(~converged), []
        if failed > 0.1 * self.bootstrap:
            warnings.append(f"{failed} of {self.bootstrap} bootstrap fits did not converge.")
        return of_samples(samples, ends, warnings, bootstrap_failures=float(failed))

    def _check_initial(self, solution: Solution) -> tuple[str, ...]:
        """Warn if the data reject the assumed first biomass (at the 1% level), and it matters."""
        if self.initial is None or "initial" in self.fixed or self._freedom < 4:
            return ()
        freed = self.but(initial=None).solve()
        msy_ratio = freed.last("msy") / solution.last("msy")
        new, old = freed.last("b_bmsy"), solution.last("b_bmsy")
        if solution.objective - freed.objective < 3.32 or np.abs(np.log([msy_ratio, new / old])).max() < 0.2:
            return ()
        return (
            f"The data reject a first biomass of {self.initial:.0%} of K. Estimating it gives "
            f"{freed.last('initial'):.0%}, with MSY changed by {msy_ratio - 1:+.0%} and "
            f"B/Bmsy of {new:.2f} in place of {old:.2f}.",
        )


def _bias_corrected(samples: Array, estimate: Array) -> Array:
    """Percentiles, shifted by twice the normal score of the share of samples below the estimate."""
    below = (samples < estimate).mean(axis=0) + (samples == estimate).mean(axis=0) / 2
    shift = 2 * ndtri(below.clip(0.05, 0.95))
    low, high = ndtr([shift - NORMAL_QUANTILE, shift + NORMAL_QUANTILE]) * (len(samples) - 1)
    ranks = np.stack([np.floor(low), np.ceil(high)]).astype(int)
    lower, upper = np.take_along_axis(np.sort(samples, axis=0), ranks, axis=0)
    return np.stack([np.minimum(lower, estimate), np.maximum(upper, estimate)])
