"""What conditioning did: who rejected the trials, and what is left of the priors."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from mselib.checks import InputError, instance, known
from mselib.fisheries.skipjack.conditioning import REASONS, Feasibility
from mselib.fisheries.skipjack.observed import published_table_4
from mselib.fisheries.skipjack.parameters import NAMES
from mselib.plots.figures import STATUS_AXIS, STATUS_GUIDES, compose, in_rows, single
from mselib.plots.look import Figure
from mselib.plots.parts import bands, bars, dots, guides, key, lines
from mselib.plots.skipjack.names import result_of

# The parameters of the paper's Figures 30-40.
LABELS = {
    "spawners_unfished": "Unfished spawners, B0 (million t)",
    "spawners_ma": "Maldives spawners, over the west's",
    "spawners_ea": "Eastern spawners, over the west's",
    "recruits_steepness": "Steepness",
    "recruits_sd": "Variation in recruitment (sd of logs)",
    "recruits_autocorr": "Autocorrelation of recruitment",
    "mortality_mean": "Natural mortality (a year)",
    "spawning_q1": "Share that spawns in the first quarter",
    "maturity_inflection": "Length at 50% maturity (cm)",
    "movement_we_ma": "Movement, west and Maldives (a quarter)",
    "movement_length_inflection": "Length at 50% movement (cm)",
}
_COLOURS = ("blue", "grey", "orange", "red", "green", "yellow", "purple", "sky")
_KEY = dict(zip(REASONS, _COLOURS, strict=True))
_BINS, _SMOOTHING = 60, 4  # the standard deviation of the smoother is in bins


def rejections(feasibility: Feasibility, **options: Any) -> Figure:
    """The share of trials that each criterion was first to reject, beside the paper's (Table 4).

    Parameters
    ----------
    feasibility
        From `skipjack.feasibility()`, or a model's `feasibility`.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.rejections(mse.skipjack.feasibility(500))
    """
    names = [*REASONS[1:], REASONS[0]]
    ours = _conditioned(feasibility).table()["percent"]
    rows = np.arange(len(names))
    shares = bars(0, rows - 0.35, ours, rows + 0.35, [_KEY[name] for name in names])
    published = published_table_4()["percent"]
    theirs = dots(published, rows, "white", marker="diamond", size=11, line_color="black")
    title, xlabel = "Fate of the trials (◇ the paper's)", "Share of trials (%)"
    defaults = in_rows(names) | {"xlim": (0, 1.05 * max(ours.max(), 35))}
    return compose(title, xlabel, "", shares, theirs, **defaults | options)


def trial_histories(history: xr.Dataset, accepted: ArrayLike, **options: Any) -> Figure:
    """The past status of many parameter sets, in blue for those that were accepted.

    Parameters
    ----------
    history
        From `skipjack.history()`.
    accepted
        True or false for each of its sets.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Contours

    Examples
    --------
    >>> figure = mse.plots.skipjack.trial_histories(mse.skipjack.history(), [True])
    """
    status = result_of("history", history)["status"]
    accepted = np.asarray(accepted, dtype=bool)
    if accepted.shape != status.shape[1:]:
        raise InputError("accepted must be true or false for each parameter set of the history")
    # Lines of one colour are joined, with gaps between, since each separate line takes time to draw.
    with_gaps = np.column_stack([status.values.T, np.full(len(accepted), np.nan)])
    joined = [with_gaps[~accepted].ravel(), with_gaps[accepted].ravel()]
    times = [np.resize(np.append(status["time"], np.nan), len(line)) for line in joined]
    drawn = lines(times, joined, ["pale", "blue"], line_width=1.2)
    parts = drawn, guides(STATUS_GUIDES), key({"Accepted": "blue", "Rejected": "pale"})
    title = f"The histories of {len(accepted):,} trials"
    defaults = {"xlim": (1975, 2015), "ylim": (0, 2.5), "percent": "y"}
    return single(title, "Year", STATUS_AXIS, *parts, **defaults | options)


def posterior(feasibility: Feasibility, parameter: str = "spawners_unfished", **options: Any) -> Figure:
    """A parameter's prior (dashed), split by the fate of the trials, and its posterior (Figures 30-40).

    All are smoothed histograms of the trials, so the prior wobbles a little too.

    Parameters
    ----------
    feasibility
        From `skipjack.feasibility()`, or a model's `feasibility`.
    parameter
        A column of `skipjack.reference_parameters()`.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.posterior(mse.skipjack.feasibility(500), "mortality_mean")
    """
    draws = _conditioned(feasibility).draws()
    values = draws[known("skipjack parameter", parameter, NAMES)] / (1e6 if parameter == NAMES[0] else 1)
    counts, _, edges = np.histogram2d(draws["criterion"], values, [np.arange(len(REASONS) + 1), _BINS])
    density = gaussian_filter1d(counts, _SMOOTHING, axis=1) / (len(values) * (edges[1] - edges[0]))
    density = np.pad(density, ((0, 0), (1, 1)), "edge")  # out to both ends of the range
    x = np.r_[edges[0], (edges[:-1] + edges[1:]) / 2, edges[-1]]
    tops = density.cumsum(axis=0)
    accepted = counts[0].sum()
    parts = [
        bands(x, list(zip(tops - density, tops, _COLOURS, strict=True)), alpha=0.6),
        lines(x, tops[-1], "black", line_dash="dashed", line_width=1.5),
        lines(x, density[0] * len(values) / accepted if accepted else [], "black", line_width=3),
        key(_KEY),
    ]
    title = "Prior (dashed) and posterior (solid)"
    defaults = {"ylim": (0, None), "padding": (0, 0.05)}
    return compose(title, LABELS.get(parameter, parameter), "Density", *parts, **defaults | options)


def _conditioned(feasibility: Feasibility) -> Feasibility:
    return instance(feasibility, Feasibility, "the result of skipjack.feasibility()")
