"""Reasons not to trust a fit, in words that name the cause."""

from collections.abc import Iterator

import numpy as np

from mselib.assessment.data import FisheryData, combined_index
from mselib.assessment.estimator import Solution, Spread

SHORT_SERIES = 15  # years with an index
_SMOOTHING = 5  # years
_SMALLEST_CHANGE = np.log(1.15)
_WIDEST = {"msy": ("MSY", 4), "b_bmsy": ("B/Bmsy", 10), "f_fmsy": ("F/Fmsy", 10)}  # upper over lower end


def of_data(data: FisheryData) -> Iterator[str]:
    """A production model learns from contrast: the stock must be seen both to fall and to recover."""
    index = np.log(combined_index(data))
    index = index[np.isfinite(index)]
    if len(index) < SHORT_SERIES:
        yield f"The series is too short: {len(index)} years have an index, and {SHORT_SERIES} or more are needed."
    if len(index) < 2 * _SMOOTHING:
        return
    smooth = np.convolve(index, np.ones(_SMOOTHING) / _SMOOTHING, "valid")
    noise = np.sqrt(np.mean(np.diff(index, 2) ** 2) / 6)  # second differences are blind to a trend
    real = max(_SMALLEST_CHANGE, 3.5 * noise * np.sqrt(2 / _SMOOTHING))
    rises = (smooth - np.minimum.accumulate(smooth)).max() > real
    falls = (np.maximum.accumulate(smooth) - smooth).max() > real
    if not rises and not falls:
        yield "The index is flat: it changes no more than its noise, so it says little about the stock's size."
    elif not rises or not falls:
        yield (
            f"The data are a one-way trip: the index only {'falls' if falls else 'rises'}, so a large, slow-growing "
            "stock and a small, productive one explain it about equally well."
        )


def of_fit(solution: Solution, spread: Spread) -> Iterator[str]:
    if not solution.converged:
        yield "The fit did not converge."
    yield from solution.warnings
    yield from spread.warnings
    indices = [np.log(pair) for name, pair in solution.fitted.items() if name != "catch"]
    unexplained = sum(np.nansum((seen - predicted) ** 2) for seen, predicted in indices)
    if unexplained > 0.8 * sum(np.nansum((seen - np.nanmean(seen)) ** 2) for seen, _ in indices):
        yield "The model explains less than a fifth of the variation in the index."
    for name, (label, widest) in _WIDEST.items():
        lower, upper = (np.ravel(end[name])[-1] for end in (spread.lower, spread.upper))
        if upper > widest * lower:
            yield f"{label} is poorly determined: its interval runs from {lower:.3g} to {upper:.3g}."
