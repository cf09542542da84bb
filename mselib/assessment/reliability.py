"""Reasons not to trust a fit, in words that name the cause."""

from collections.abc import Iterator

import numpy as np

from mselib.assessment.data import FisheryData, combined_index
from mselib.assessment.estimator import Solution, Spread
from mselib.checks import Array

_SHORT_SERIES = 15  # years with an index
_WIDEST = {"msy": ("MSY", 4), "b_bmsy": ("B/Bmsy", 10), "f_fmsy": ("F/Fmsy", 10)}  # upper over lower end


def of_data(data: FisheryData) -> Iterator[str]:
    """A production model learns from contrast: fishing must be seen both to grow and to ease."""
    index = combined_index(data)
    catch, index = data.catch[np.isfinite(index)], np.log(index[np.isfinite(index)])
    if len(index) < _SHORT_SERIES:
        yield f"The series is too short: {len(index)} years have an index, and {_SHORT_SERIES} are needed."
    if len(index) < 10:
        return
    noise = np.sqrt(np.mean(np.diff(index, 2) ** 2) / 6)  # second differences are blind to a trend
    rises, falls = _moves(index, noise, years=5, least=1.15)
    effort = np.log(np.maximum(catch, 1e-3 * data.catch.max())) - index
    presses, eases = _moves(effort, noise, years=3, least=1.4)
    if not rises and not falls:
        yield "The index is flat: it changes no more than its noise, so it says little about the stock."
    elif not (rises or eases) or not (falls or presses):
        trip = "falls and effort never eases" if falls else "rises and effort never grows"
        yield (
            f"The data are a one-way trip: the index only {trip}, so a large, slow-growing stock and a "
            "small, productive one explain them about equally well."
        )


def _moves(logs: Array, noise: float, years: int, least: float) -> tuple[bool, bool]:
    """Whether a running mean ever rises, and ever falls, by the factor `least` and beyond its noise."""
    smooth = np.convolve(logs, np.ones(years) / years, "valid")
    real = max(np.log(least), 3.5 * noise * np.sqrt(2 / years))
    rise, fall = smooth - np.minimum.accumulate(smooth), np.maximum.accumulate(smooth) - smooth
    return rise.max() > real, fall.max() > real


def of_fit(solution: Solution, spread: Spread) -> Iterator[str]:
    if not solution.converged:
        yield "The fit did not converge."
    yield from solution.warnings
    yield from spread.warnings
    indices = [np.log(pair) for name, pair in solution.fitted.items() if name != "catch"]
    unexplained = sum(np.nansum((seen - predicted) ** 2) for seen, predicted in indices)
    variation = sum(np.nansum((seen - np.nanmean(seen)) ** 2) for seen, _ in indices)
    swing = np.exp(max(np.ptp(predicted[np.isfinite(seen)]) for seen, predicted in indices))
    if unexplained > 0.8 * variation:
        yield "The model explains less than a fifth of the variation in the index."
    elif unexplained > 0.5 * variation and swing < 1.5:  # noise alone can draw such a trend
        yield f"The index is nearly flat: its fitted trend spans only {swing - 1:.0%}, amid much noise."
    for name, (label, widest) in _WIDEST.items():
        lower, upper = (np.ravel(end[name])[-1] for end in (spread.lower, spread.upper))
        if upper > widest * lower:
            yield f"{label} is poorly determined: its interval runs from {lower:.3g} to {upper:.3g}."
