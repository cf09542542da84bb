"""Observation-error fits of the Schaefer, Fox and Pella-Tomlinson models, in the manner of ASPIC.

The stock follows its equation exactly, and each index is q times the year's mean biomass with lognormal
error (Prager 1994). Intervals come from a residual bootstrap with Efron's bias correction, or with
`bootstrap=0` from the delta method.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mselib.assessment.data import EFFORT_FROM_INDEX, filled
from mselib.assessment.estimator import (
    FLAT_OBJECTIVE,
    NORMAL_QUANTILE,
    Estimator,
    Quantities,
    Solution,
    Spread,
    TooLittleData,
    curve,
    delta_method,
    initial_control,
    normal_objective,
    root,
    shape_control,
    with_ratios,
)
from mselib.assessment.optimise import inverse, least_squares
from mselib.checks import Array, InputError, whole
from mselib.controls import control
from mselib.dynamics.production import fish
from mselib.progress import progress

_SHORTFALL_WEIGHT = 10.0  # makes a stock that could not have yielded the catches a very poor fit
_BATCH = 250
_FEWEST_REFITS = 20


class _Run(NamedTuple):
    stock: Quantities
    mean_biomass: Array  # (sample, year)
    log_q: Array  # (sample, index)
    residuals: Array  # (sample, index, year)


@dataclass(frozen=True, eq=False)
class Aspic(Estimator):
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

    @cached_property
    def names(self) -> list[str]:
        names = ["msy", "f_msy", "shape", "initial"]
        return [*names, "q"] if self._by_effort else names

    @property
    def notes(self) -> list[str]:
        notes = super().notes
        if self._by_effort:
            notes.append(EFFORT_FROM_INDEX)
        if not self.bootstrap:
            notes.append("With no bootstrap, the intervals are by the delta method.")
        return notes

    @property
    def uses_errors(self) -> bool:
        return not self._combines

    @property
    def _combines(self) -> bool:
        return self._by_effort and len(self.data.indices) > 1

    @property
    def _by_effort(self) -> bool:
        return self.conditioning == "effort"

    @cached_property
    def _indices(self) -> dict[str, Array]:
        return {"combined": self.one_index()} if self._combines else dict(self.data.indices)

    @cached_property
    def _observed(self) -> Array:
        """Log indices, (index, year), with 0 in the gaps."""
        return np.nan_to_num(np.log(list(self._indices.values())))

    @cached_property
    def _seen(self) -> np.ndarray:
        return np.isfinite(list(self._indices.values()))

    @cached_property
    def _factors(self) -> Array:
        return self.error_factors(*self._indices)

    @cached_property
    def _scales(self) -> Array:
        """The roots of the values' weights, (index, year), with 0 in the gaps."""
        weights = np.ones(len(self._indices)) if self.weights is None else np.atleast_1d(self.weights)
        if len(weights) != len(self._indices):
            raise InputError(f"weights has {len(weights)} values, for {len(self._indices)} index(es)")
        return np.sqrt(weights / weights.mean())[:, None] * self._seen / self._factors

    @cached_property
    def _effort(self) -> Array:
        return self.data.catch / filled(*self._indices.values())

    @property
    def _estimated(self) -> int:
        return int(self.free.sum()) + (0 if self._by_effort else len(self._indices))

    @cached_property
    def _bounds(self) -> Array:
        top = self.data.catch.max()
        bounds = [(top / 100, top * 20), (0.005, 2.5), (0.1, 10), (0.01, 2)]
        if self._by_effort:
            bounds.append((1e-4 / self._effort.max(), 10 / self._effort.max()))
        return np.log(bounds).T

    def _run(self, values: Array, observed: Array) -> _Run:
        msy, f_msy, shape, initial = np.exp(values.T[:4])
        stock = curve(msy, f_msy, shape) | {"initial": initial}
        removals = np.exp(values[:, -1:]) * self._effort if self._by_effort else self.data.catch
        stock["biomass"], mean, stock["f"] = fish(
            stock["r"], stock["k"], shape, initial * stock["k"], removals, self._by_effort
        )
        misfit, weights = observed - np.log(mean)[:, None], self._scales**2
        log_q = values[:, -1:] if self._by_effort else (misfit * weights).sum(axis=2) / weights.sum(axis=1)
        return _Run(stock, mean, log_q, (misfit - log_q[..., None]) * self._seen)

    def _shortfall(self, stock: Quantities, mean: Array) -> Array:
        """The share of each year's catch that the stock could not yield."""
        catch = np.zeros(mean.shape[1]) if self._by_effort else self.data.catch
        return (catch - stock["f"] * mean).clip(0) / np.maximum(catch, 1e-300)

    def _residuals(self, values: Array, observed: Array) -> Array:
        stock, mean, _, residuals = self._run(values, observed)
        penalty = _SHORTFALL_WEIGHT * self._shortfall(stock, mean)
        return np.hstack([(residuals * self._scales).reshape(len(values), -1), penalty])

    def describe(self, rows: Array, observed: Array | None = None) -> Quantities:
        stock, _, log_q, residuals = self._run(rows, self._observed if observed is None else observed)
        points = self._seen.sum(axis=1)
        variance = (residuals**2 * self._scales**2).sum(axis=2) / (self._scales**2).sum(axis=1)
        sd = np.sqrt(variance / (1 - self._estimated / points.sum()))
        for i, name in enumerate(self._indices):
            stock |= {f"q_{name}": np.exp(log_q[:, i]), f"sdi_{name}": sd[:, i]}
        return with_ratios(stock)

    def _search(self, starts: Array, observed: Array) -> tuple[Array, Array, np.ndarray]:
        each = np.broadcast_to(observed, (len(starts), *self._observed.shape))
        low, high = self._bounds
        return least_squares(lambda x, rows: self._residuals(x, each[rows]), starts, low, high, self.free)

    def _promising(self) -> Array:
        """The best-fitting MSY on a coarse grid, for the most promising values of the other parameters."""
        others = [(0.25, 0.1, 0.6, 0.03), (1.2, 0.5, 2.5), (0.9, 0.4)]
        if self._by_effort:
            others.append(tuple(np.array([0.1, 0.3, 1.0]) / self._effort.max()))
        msy = self.data.catch.max() * np.geomspace(0.1, 4, 12)
        grid = self.holding(np.log([[(m, *rest) for m in msy] for rest in product(*others)]))
        grid = np.unique(grid, axis=0)
        squares = (self._residuals(grid.reshape(-1, len(self.names)), self._observed) ** 2).sum(axis=1)
        squares = squares.reshape(grid.shape[:2])
        best_msy = grid[np.arange(len(grid)), squares.argmin(axis=1)]
        return best_msy[squares.min(axis=1).argsort()[: self.starts]]

    def solve(self, near: Solution | None = None) -> Solution:
        self.require(self._estimated + 3)
        if self._seen.sum() <= self._estimated:
            raise TooLittleData(
                f"{self.data.name}: the series is too short: {self._seen.sum()} years have an index"
            )
        starts = self._promising() if near is None else self.holding(near.values.clip(*self._bounds))[None]
        found, squares, converged = self._search(starts, self._observed)
        best = np.argmin(np.nan_to_num(squares, nan=np.inf) * np.where(converged, 1, 1.001))
        values = found[best]
        stock, mean, log_q, _ = self._run(values[None], self._observed)
        warnings = self.at_bounds(values, *self._bounds)
        if not (feasible := self._shortfall(stock, mean).max() < 0.01):
            warnings += ("The fitted stock is too small to have yielded the recorded catches.",)
        if near is not None and (warnings or not converged[best]):
            return self.solve()
        objective = normal_objective(squares[best], self._seen.sum())
        predicted = np.exp(log_q[0])[:, None] * mean
        fitted = {name: (index, predicted[i]) for i, (name, index) in enumerate(self._indices.items())}
        quantities = self.describe(values[None])
        return Solution(values, objective, bool(converged[best] and feasible), quantities, fitted, warnings)

    def spread(self, solution: Solution, rng: np.random.Generator) -> Spread:
        spread = self._bootstrapped(solution, rng) if self.bootstrap else self._linearised(solution)
        return spread._replace(warnings=self._check_initial(solution) + spread.warnings)

    def _linearised(self, solution: Solution) -> Spread:
        nudges = 1e-6 * np.eye(len(self.names))[self.free]
        residuals = self._residuals(np.vstack([solution.values, solution.values + nudges]), self._observed)
        slopes, points = (residuals[1:] - residuals[0]) / 1e-6, self._seen.sum(axis=1)
        unscaled, definite = inverse(slopes @ slopes.T, floor=1e-8)
        steps = root(unscaled * (residuals[0] ** 2).sum() / (points.sum() - self._estimated), self.free)
        # These follow from the residuals, and so are uncertain even where the parameters are known.
        more = {f"sdi_{name}": 0.5 / count for name, count in zip(self._indices, points, strict=True)}
        if not self._by_effort:
            for name, count in zip(self._indices, points, strict=True):
                more[f"q_{name}"] = solution.quantities[f"sdi_{name}"][0] ** 2 / count
        lower, upper = delta_method(self.describe, solution.values, steps, more_variance=more)
        return Spread(lower, upper, steps, () if definite else (FLAT_OBJECTIVE,))

    def _bootstrapped(self, solution: Solution, rng: np.random.Generator) -> Spread:
        residuals = self._run(solution.values[None], self._observed).residuals[0]
        # Residuals are smaller than the errors behind them, by the share of the data that the fit absorbs.
        errors = residuals / self._factors / np.sqrt(1 - self._estimated / self._seen.sum())
        resampled = np.tile(self._observed - residuals, (self.bootstrap, 1, 1))
        for i in np.argsort(list(self._indices)):  # by name, so that the order of columns does not matter
            seen = self._seen[i]
            drawn = rng.choice(errors[i, seen], (self.bootstrap, seen.sum()))
            resampled[:, i, seen] += drawn * self._factors[i, seen]
        values, converged = np.tile(solution.values, (self.bootstrap, 1)), np.empty(self.bootstrap, bool)
        with progress("Bootstrapping", self.bootstrap) as done:
            for first in range(0, self.bootstrap, _BATCH):
                batch = slice(first, first + _BATCH)
                values[batch], _, converged[batch] = self._search(values[batch], resampled[batch])
                done(len(values[batch]))
        # Fits that stopped short stay in: they lie in the tails, which the intervals need.
        samples = self.describe(values, resampled)
        ends = {name: _bias_corrected(samples[name], point[0]) for name, point in solution.quantities.items()}
        warnings: tuple[str, ...] = ()
        if (failed := np.sum(~converged)) > 0.1 * self.bootstrap:
            warnings += (f"{failed} of {self.bootstrap} bootstrap fits did not converge.",)
        lower, upper = ({name: pair[end] for name, pair in ends.items()} for end in (0, 1))
        return Spread(lower, upper, samples, warnings, {"bootstrap_failures": float(failed)})

    def sample(self, solution: Solution, basis: Any, count: int, rng: np.random.Generator) -> Quantities:
        if not self.bootstrap:
            return super().sample(solution, basis, count, rng)
        rows = rng.integers(self.bootstrap, size=count)
        return {name: samples[rows] for name, samples in basis.items()}

    def _check_initial(self, solution: Solution) -> tuple[str, ...]:
        """Warn if the data reject the assumed first biomass (at the 1% level), and it matters."""
        if self.initial is None or "initial" in self.fixed or self._seen.sum() < self._estimated + 4:
            return ()
        freed = self.but(initial=None).solve()
        new, old = (
            np.array([fit.quantities[name].flat[-1] for name in ("msy", "b_bmsy")])
            for fit in (freed, solution)
        )
        if solution.objective - freed.objective < 3.32 or np.abs(np.log(new / old)).max() < 0.2:
            return ()
        return (
            f"The data reject a first biomass of {self.initial:.0%} of K. Estimating it gives "
            f"{freed.quantities['initial'][0]:.0%}, with MSY changed by {new[0] / old[0] - 1:+.0%} and "
            f"B/Bmsy of {new[1]:.2f} in place of {old[1]:.2f}.",
        )


def _bias_corrected(samples: Array, estimate: Array) -> Array:
    """Percentiles, shifted by twice the normal score of the share of samples below the estimate."""
    count = len(samples)
    below = (samples < estimate).mean(axis=0) + (samples == estimate).mean(axis=0) / 2
    shift = 2 * ndtri(below.clip(0.05, 0.95))
    ranks = ndtr(np.stack([shift - NORMAL_QUANTILE, shift + NORMAL_QUANTILE])) * (count - 1)
    ranks = np.stack([np.floor(ranks[0]), np.ceil(ranks[1])]).astype(int)
    lower, upper = np.take_along_axis(np.sort(samples, axis=0), ranks, axis=0)
    return np.stack([np.minimum(lower, estimate), np.maximum(upper, estimate)])
