"""Conditioning on an index with a particle filter.

Trial stocks are fished year by year, each with its own recruitment. Every index value weighs them by its
likelihood, and when a few hold most of the weight, those are copied over the rest. What remains is a sample
from the posterior of the parameters and of past recruitment together.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mselib.checks import Array, InputError
from mselib.fisheries.custom.feasibility import Failures, implausible, overfished, reasons
from mselib.fisheries.custom.settings import Criteria
from mselib.fisheries.custom.stock import Recipe, Trials
from mselib.fisheries.replicates import pick
from mselib.loop.luck import Luck
from mselib.noise import autocorrelated, mean_one
from mselib.progress import progress

_TRIALS = 50_000
_FEW = 50  # an effective number of different stocks below which the sample is too thin to trust
# An index's variance has an inverse-gamma prior, which counts as so many years' residuals of this size.
_PRIOR_YEARS, _PRIOR_SD = 2, 0.2


class Misfit(NamedTuple):
    """Running sums, each (series, trial), for the likelihood of indices with autocorrelated errors.

    The residuals log(index / biomass) are log q plus an AR(1) error. Whitening them gives a regression on
    log q alone, which is integrated out under a flat prior.
    """

    xx: Array
    xy: Array
    yy: Array
    values: Array  # how many have been seen
    log_variances: Array
    last_x: Array  # of the latest value, before whitening
    last_y: Array
    memory: Array  # the correlation of the coming year's error with the latest one seen

    def after(self, residuals: Array, spread: Array, rho: Array) -> "Misfit":
        """With one more year, in which NaN is a gap and the error is `spread` times the series' usual one."""
        seen, variance = ~np.isnan(residuals), 1 - self.memory**2
        x = np.where(seen, 1 / spread - self.memory * self.last_x, 0)
        y = np.where(seen, residuals / spread - self.memory * self.last_y, 0)
        return Misfit(
            self.xx + x * x / variance,
            self.xy + x * y / variance,
            self.yy + y * y / variance,
            self.values + seen,
            self.log_variances + seen * np.log(variance),
            np.where(seen, 1 / spread, self.last_x),
            np.where(seen, residuals / spread, self.last_y),
            np.where(seen, rho, self.memory * rho),
        )

    def log_likelihood(self, sd: Array | None) -> Array:
        """(trial,), up to a constant. With no `sd`, each series has its own, which is integrated out too."""
        xx = np.where(self.xx > 0, self.xx, 1)
        freedom = (self.values - 1).clip(0)
        squares = self.yy - self.xy**2 / xx
        if sd is None:
            misfit = (freedom + _PRIOR_YEARS) * np.log(squares + _PRIOR_YEARS * _PRIOR_SD**2)
        else:
            misfit = squares / sd**2 + freedom * np.log(sd**2)
        return -(misfit + self.log_variances + np.log(xx)).sum(axis=0) / 2


def _at(weights: Array, quantiles: Array) -> NDArray[np.intp]:
    cumulative = weights.cumsum()
    return np.searchsorted(cumulative / cumulative[-1], quantiles, side="right")


def _effective(weights: Array) -> float:
    return weights.sum() ** 2 / (weights**2).sum()


def _without(weights: Array, failures: Failures, year: int) -> Array:
    weights = weights * ~np.any([np.zeros(len(weights), bool), *failures.values()], axis=0)
    if not weights.any():
        raise InputError(
            f"No trial stock that follows the index is plausible in {year}. Ruled out: {reasons(failures)}. "
            "Check the unit of the catch, or widen the criteria or the ranges."
        )
    return weights


def on_index(recipe: Recipe, criteria: Criteria, replicates: int, seed: int) -> tuple[Trials, list[str]]:
    """The replicates, each with the number of its `draw` of parameters, and notes on how they were found."""
    records = recipe.records
    if not records.index_names:
        raise InputError("Conditioning on an index needs a column named index… or cpue… in the data")
    count = recipe.setup.trials or min(_TRIALS, recipe.capacity)
    recipe.check_size("trials", count)
    luck = Luck(seed, range(count))
    trials = recipe.parameters(luck) | {"draw": np.arange(count, dtype=float)}
    stock = recipe.population(trials)
    numbers = recipe.first_numbers(trials, stock)
    recent_f = np.zeros((1, len(recipe.fleets), count))
    misfit = Misfit(*np.zeros((len(Misfit._fields), len(records.index_names), count)))
    weights, before = np.ones(count), np.zeros(count)  # the second is the log likelihood so far
    normal = recipe.past_luck(luck)
    offsets = Luck(seed, range(1)).uniform("resampling", len(records.years))

    with progress("Conditioning", len(records.years)) as done:
        for step, year in enumerate(records.years):
            if _effective(weights) < count / 2:
                rows = _at(weights, (np.arange(count) + offsets[step]) / count)
                trials, stock, misfit = pick(trials, rows), pick(stock, rows), pick(misfit, rows)
                numbers, recent_f, before = pick(numbers, rows), pick(recent_f, rows), pick(before, rows)
                normal[:step] = normal[:step, rows]
                weights = np.ones(count)
            now = slice(step, step + 1)
            last = normal[step - 1] if step else None
            normal[now] = autocorrelated(normal[now], trials["recruitment_autocorrelation"], last)
            fished = recipe.fish(stock, numbers, mean_one(normal[now], trials["recruitment_sd"]), now)
            numbers = fished.numbers
            if step in records.recent:
                recent_f += fished.fishing_mortality[0] / len(records.recent)
            weights = _without(weights, overfished(criteria, fished), year)

            biomass = np.maximum(fished.vulnerable[0, 0, records.index_fleets], 1e-100)
            residuals = np.log(records.indices[step, :, None]) - trials["hyperstability"] * np.log(biomass)
            misfit = misfit.after(residuals, records.spreads[step, :, None], trials["index_autocorrelation"])
            likelihood = misfit.log_likelihood(None if recipe.setup.index_sd is None else trials["index_sd"])
            with np.errstate(divide="ignore"):
                logs = np.log(weights) + likelihood - before
            weights, before = np.exp(logs - logs.max()), likelihood
            done(1)
    weights = _without(weights, implausible(criteria, stock, numbers, recent_f), records.years[-1])

    different = _effective(np.bincount(trials["draw"].astype(int), weights).astype(float))
    notes = [
        f"Conditioned on {', '.join(records.index_names)} with {count:,} trial stocks, which leave the "
        f"equivalent of {different:,.0f} independent sets of parameters."
    ]
    if different < _FEW:
        notes.append(
            f"Warning: fewer than {_FEW} sets of parameters carry the result, so it understates uncertainty "
            "and changes with the seed. Raise trials, set a larger index_sd, "
            "or narrow the range of spawners_unfished."
        )
    rows = _at(weights, Luck(seed, range(replicates)).uniform("posterior"))
    return pick(trials | {"recruitment": mean_one(normal, trials["recruitment_sd"])}, rows), notes
