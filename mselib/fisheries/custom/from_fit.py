"""Age-structured stocks that agree with a production-model fit, draw by draw.

Spawners stand for the fit's biomass. The unfished size is set to give the draw's MSY, and the level of past
recruitment to give its last B/Bmsy. Where the user gave no natural mortality, it is set to give the draw's
Bmsy, and steepness (if that too is left out) to come as near as it can to the draw's Bmsy/K.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mselib import assessment
from mselib.arrays import ratio
from mselib.assessment.fitting import fit_quietly
from mselib.checks import MAX_REPLICATES, Array, InputError
from mselib.dynamics.search import Search, falls_to_zero
from mselib.files.series import Series
from mselib.fisheries.aged.population import AgedCurve
from mselib.fisheries.custom.feasibility import Failures, judge, plausible
from mselib.fisheries.custom.settings import Criteria
from mselib.fisheries.custom.stock import Recipe, Trials
from mselib.loop.luck import Luck

_MORTALITY = (0.03, 3.0)  # a year: the range in which M is sought
_STEEPNESS = (0.3, 0.95)
_LEVELS = Search(
    -np.log(10), np.log(10), steps=10
)  # of past recruitment over the stock-recruit curve, as logs
_TOLERANCE = 0.05
_STRAINED = np.log(1.5)


def fitted(
    given: assessment.Fit | str | Mapping[str, Any] | None, table: Series, seed: int
) -> assessment.Fit:
    """A fit as given, or made from a model's name, or from a table of `model` and that model's options."""
    if isinstance(given, assessment.Fit):
        return given
    if not isinstance(given, str | Mapping | None):
        raise InputError(f'fit must be a fit, a name such as "fox" or a table of options, not {given!r:.60}')
    options = {"model": given} if isinstance(given, str) else {str(k): v for k, v in (given or {}).items()}
    if "data" in options:
        raise InputError("A fit uses the model's own data: leave data out of its options")
    data = assessment.read_data(table)
    if "weights" not in options:  # which go by the order of the columns
        data = replace(data, indices=dict(sorted(data.indices.items())))
    return fit_quietly(data, **{"seed": seed} | options)


def lowest_mortality(fit: assessment.Fit) -> float:
    """About the lowest M that matching the fit will call for."""
    return float(np.clip(np.quantile(fit.draws(200)["f_msy"], 0.05), *_MORTALITY))


class _Target(NamedTuple):
    """Draws of a fit, each (trial,), in tonnes."""

    msy: Array
    b_msy: Array
    k: Array
    b_bmsy: Array


def _steepness(steepness: Array, factor: Array) -> Array:
    """That which multiplies Bmsy/B0 by about `factor`: the ratio is near 1 / (1 + √(4h / (1 - h)))."""
    root = ((1 + np.sqrt(4 * steepness / (1 - steepness))) / factor - 1).clip(0)
    return (root**2 / (4 + root**2)).clip(*_STEEPNESS)


def _match(recipe: Recipe, trials: Trials, pattern: Array, target: _Target, steps: int) -> Trials:
    """The trials made to agree with the fit, where the fleets share F as in `pattern`."""
    trials = dict(trials)
    msy, b_msy, k, b_bmsy = target
    slowest = min(3 / recipe.oldest_age, _MORTALITY[1])  # or the fish would mature in the plus group
    peak = AgedCurve(recipe.population(trials), pattern).at_msy
    for _ in range(steps if recipe.life.natural_mortality is None else 0):
        # The catch that a tonne of spawners sustains is nearly proportional to M.
        faster = ratio(msy / b_msy * peak.spawners[0], peak.catch[0])
        trials["natural_mortality"] = (trials["natural_mortality"] * faster).clip(slowest, _MORTALITY[1])
        if recipe.life.steepness is None:
            higher = b_msy / k * trials["spawners_unfished"] / peak.spawners[0]
            trials["steepness"] = _steepness(trials["steepness"], higher)
        peak = AgedCurve(recipe.population(trials), pattern).at_msy
    larger = msy / peak.catch[0]
    trials["spawners_unfished"] = trials["spawners_unfished"] * larger
    wanted = b_bmsy * peak.spawners[0] * larger
    stock = recipe.population(trials)
    numbers = recipe.first_numbers(trials, stock)
    years = np.ones((len(recipe.records.years), 1))

    def shortfall(level: Array) -> Array:
        return wanted - stock.spawners(recipe.fish(stock, numbers, years * np.exp(level)).numbers)[0]

    return trials | {"recruitment": years * np.exp(falls_to_zero(shortfall, _LEVELS))}


def on_fit(
    recipe: Recipe, criteria: Criteria, replicates: int, seed: int, fit: assessment.Fit
) -> tuple[Trials, list[str]]:
    """The replicates, and notes on how they were found."""
    records = recipe.records
    if recipe.life.spawners_unfished is not None:
        raise InputError(
            "A fit sets the size of the stock, so leave spawners_unfished out of the life history"
        )
    catch = fit.data.catch * records.tonnes
    same_years = np.array_equal(fit.data.years, records.years)
    if not same_years or not np.allclose(catch, records.catch.sum(axis=1), rtol=0.1, atol=1e-3 * catch.max()):
        raise InputError(f"The fit to {fit.data.name} has other years or catches than the model's data")

    def attempt(rows: range) -> tuple[Trials, Failures]:
        draws = fit.draws(rows.stop, seed).isel(draw=slice(rows.start, None))
        msy, b_msy, k = (draws[name].values * records.tonnes for name in ("msy", "b_msy", "k"))
        b_bmsy = draws["b_bmsy"].values[:, -1]
        first = (draws["biomass"].values[:, 0] * records.tonnes + catch[0]) / k
        trials = {"natural_mortality": np.full(len(rows), 0.5), "initial_status": first.clip(0.01, 1)}
        trials |= recipe.parameters(Luck(seed, rows))
        pattern = records.catch[records.recent].sum(axis=0)[None, :, None]
        # MSY depends on how the fleets share F, which depends on the history: a few rounds settle both.
        for steps in (8,) if np.count_nonzero(pattern) == 1 else (4, 2, 2, 2, 2):
            trials = _match(recipe, trials, pattern, _Target(msy, b_msy, k, b_bmsy), steps)
            stock, history = recipe.build(trials)
            pattern = recipe.recent_f(history)
        peak = AgedCurve(stock, pattern).at_msy
        reached = ratio(stock.spawners(history.numbers), peak.spawners)[0]
        agrees = np.isclose(reached, b_bmsy, _TOLERANCE, 0) & np.isclose(peak.catch[0], msy, _TOLERANCE, 0)
        return trials, judge(recipe, criteria, stock, history) | {"unable to match the fit": ~agrees}

    batch = min(replicates + replicates // 16 + 32, 2048, recipe.capacity)
    most = min(max(20 * replicates, 1000), MAX_REPLICATES)
    trials, outcome = plausible(attempt, replicates, batch, most)
    notes = [
        f"Started from a fit ({fit.model}): each stock has the MSY and B/Bmsy of one of its draws. {outcome}"
    ]
    if fit.warnings:
        notes.append(" ".join(["Warning: the fit is unreliable.", *fit.warnings]))
    level = np.median(trials["recruitment"][0])
    if abs(np.log(level)) > _STRAINED:
        notes.append(
            f"Warning: to match the fit, past recruitment had to be {level:.2g} times that of the future. "
            "The life history and the fit disagree."
        )
    return trials, notes
