"""Reasons not to trust a fit, in words that name the cause."""

from collections.abc import Iterator

import numpy as np

from mselib.assessment.data import FisheryData, combined_index, linked_groups
from mselib.assessment.estimator import Solution
from mselib.assessment.intervals import Spread
from mselib.checks import Array, counted
from mselib.files.output import readable

_SHORT_SERIES = 15  # years with an index
_FEWEST = 10  # from which contrast can be judged
_WIDEST = {"msy": ("MSY", 4), "b_bmsy": ("B/Bmsy", 10), "f_fmsy": ("F/Fmsy", 10)}  # upper over lower end


def of_data(data: FisheryData) -> Iterator[str]:
    """A production model learns from contrast: fishing must be seen both to grow and to ease."""
    years = np.isfinite(list(data.indices.values())).any(axis=0).sum()
    if years < _SHORT_SERIES:
        yield f"The series is too short: {years} years have an index, and {_SHORT_SERIES} are needed."
    # Indices that share no year say nothing of the change between their periods, so each period is judged.
    periods = [data.without(*data.indices.keys() - set(group), why="") for group in linked_groups(data)]
    contrasts = list(filter(None, map(_contrast, periods)))
    if not contrasts:
        if years >= _SHORT_SERIES:
            yield f"The indices share no year, and none is long enough to judge: {_FEWEST} years are needed."
        return
    rises, falls, presses, eases = np.any(contrasts, axis=0)
    if not rises and not falls:
        yield "The index is flat: it changes no more than its noise, so it says little about the stock."
    elif not (rises or eases) or not (falls or presses):
        trip = "falls and effort never eases" if falls else "rises and effort never grows"
        yield (
            f"The data are a one-way trip: the index only {trip}, so a large, slow-growing stock and a "
            "small, productive one explain them about equally well."
        )


def _contrast(data: FisheryData) -> tuple[bool, ...]:
    """Whether the index rises, whether it falls, and the same for effort. Empty for a short index."""
    index = combined_index(data)
    seen = np.isfinite(index)
    catch, index = data.catch[seen], np.log(index[seen])
    if len(index) < _FEWEST:
        return ()
    noise = np.sqrt(np.mean(np.diff(index, 2) ** 2) / 6)  # second differences are blind to a trend
    effort = np.log(np.maximum(catch, 1e-3 * data.catch.max())) - index
    return *_moves(index, noise, years=5, least=1.15), *_moves(effort, noise, years=3, least=1.4)


def _moves(logs: Array, noise: float, years: int, least: float) -> tuple[bool, bool]:
    """Whether a running mean ever rises, and ever falls, by the factor `least` and beyond its noise."""
    smooth = np.convolve(logs, np.ones(years) / years, "valid")
    real = max(np.log(least), 3.5 * noise * np.sqrt(2 / years))
    rise = smooth - np.minimum.accumulate(smooth)
    fall = np.maximum.accumulate(smooth) - smooth
    return rise.max() > real, fall.max() > real


def of_solution(data: FisheryData, solution: Solution) -> Iterator[str]:
    """What is wrong with a point estimate."""
    if not solution.converged:
        yield "The fit did not converge."
    yield from solution.warnings
    biomass = solution.quantities["biomass"][0]
    short = int(np.sum(biomass < data.catch))
    if short:
        worst = np.argmax(data.catch / biomass)
        yield (
            f"The estimated biomass is below the catch in {counted(short, 'year')}: "
            f"in {data.years[worst]} it is {biomass[worst] / data.catch[worst]:.0%} of that year's catch."
        )
    indices = [np.log(pair) for name, pair in solution.fitted.items() if name != "catch"]
    unexplained = sum(np.nansum((seen - predicted) ** 2) for seen, predicted in indices)
    variation = sum(np.nansum((seen - np.nanmean(seen)) ** 2) for seen, _ in indices)
    swing = np.exp(max(np.ptp(predicted[np.isfinite(seen)]) for seen, predicted in indices))
    if unexplained > 0.8 * variation:
        yield "The model explains less than a fifth of the variation in the index."
    elif unexplained > 0.5 * variation and swing < 1.5:  # noise alone can draw such a trend
        yield f"The index is nearly flat: its fitted trend spans only {swing - 1:.0%}, amid much noise."


def of_spread(spread: Spread) -> Iterator[str]:
    """What is wrong with the intervals."""
    yield from spread.warnings
    for name, (label, widest) in _WIDEST.items():
        lower, upper = (np.ravel(end[name])[-1] for end in (spread.lower, spread.upper))
        if upper > widest * lower:
            ends = f"from {readable(lower)} to {readable(upper)}"
            yield f"{label} is poorly determined: its interval runs {ends}."
