"""Means, percentiles and Monte Carlo errors over replicates that differ in weight or share their draws.

`values` are plain arrays with replicates on the last axis. `like` is any labelled array or Dataset of those
replicates, from results: its coordinates `weight`, `model` and `draw`, where it has them, say how they pool.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mselib.checks import Array, InputError

Labelled = xr.DataArray | xr.Dataset


def weights(like: Labelled) -> Array:
    """Each replicate's share of the whole."""
    relative = like["weight"].values if "weight" in like.coords else np.ones(like.sizes["replicate"])
    if not relative.any():  # a model of weight 0, looked at by itself
        relative = np.ones(len(relative))
    return relative / relative.sum()


def average(values: Array, like: Labelled) -> Array:
    """The weighted mean."""
    if "weight" not in like.coords:
        return values.mean(axis=-1)
    return np.average(values, axis=-1, weights=weights(like))


def percentiles(values: Array, like: Labelled, levels: Sequence[float]) -> Array:
    """Weighted percentiles, from 0 to 100, on a new first axis. Only equal weights interpolate."""
    return _percentiles(values, weights(like), levels)


def _percentiles(values: Array, share: Array, levels: Sequence[float]) -> Array:
    if np.ptp(share) < 1e-15:
        return np.percentile(values, levels, axis=-1)
    reached = np.maximum(0, np.subtract(levels, 1e-7))  # so that rounding in the weights' sums decides no tie
    values, share = values[..., share > 0], share[share > 0]
    return np.percentile(values, reached, axis=-1, weights=share, method="inverted_cdf")


def summary_table(quantities: Mapping[str, Array], share: Array, stocks: Sequence[str]) -> pd.DataFrame:
    """The spread of quantities shaped (replicate[, stock]), where each replicate has its `share`."""
    values = np.stack([part.T for part in quantities.values()], axis=-2).reshape(-1, len(share))
    rows = table_rows(stock=stocks, quantity=list(quantities))
    return pd.DataFrame(_percentiles(values, share, [10, 50, 90]).T, rows, ["p10", "p50", "p90"])


def table_rows(**labels: Sequence[str]) -> pd.Index:
    """Every combination of some labels. Empty ones, such as the stocks of a single stock, are left out."""
    levels = [pd.Index(level, name=name) for name, level in labels.items() if level]
    return pd.MultiIndex.from_product(levels) if len(levels) > 1 else levels[0]


def standard_error(values: Array, like: Labelled) -> Array:
    """The Monte Carlo error of `average`.

    The models of a reference set are chosen and not drawn, so their differences add no error. Replicates
    count as one cluster if they share a draw of parameters, and so do the nth replicates of all the models,
    which meet the same luck (two-way clustering: Cameron, Gelbach and Miller 2011).
    """
    share = weights(like)
    models = pd.factorize(like["model"].values)[0] if "model" in like.coords else np.zeros(len(share), int)
    sizes = np.bincount(models)
    if sizes.min() < 2:
        raise InputError("A Monte Carlo error needs at least two replicates")
    by_draw, alone = np.zeros(values.shape[:-1]), np.zeros(values.shape[:-1])
    by_luck = np.zeros((*values.shape[:-1], sizes.max()))
    for model, size in enumerate(sizes):
        rows = models == model
        own = values[..., rows]
        residuals = (own - own.mean(axis=-1, keepdims=True)) * share[rows]
        draws = like["draw"].values[rows] if "draw" in like.coords else np.arange(size)
        by_draw += _clustered_variance(residuals, draws)
        residuals *= np.sqrt(size / (size - 1))
        alone += np.square(residuals).sum(axis=-1)
        by_luck[..., :size] += residuals
    return np.sqrt(np.maximum(0, by_draw + (np.square(by_luck).sum(axis=-1) - alone)))


def _clustered_variance(residuals: Array, clusters: NDArray[np.int64]) -> Array:
    """Each cluster's sum is scaled up by its share of the replicates, since it pulls the mean to itself."""
    order = clusters.argsort(kind="stable")
    _, starts, sizes = np.unique(clusters[order], return_index=True, return_counts=True)
    if len(sizes) == 1:  # one draw tells nothing of the spread among draws, so only luck is counted
        return _clustered_variance(residuals, np.arange(len(clusters)))
    sums = np.add.reduceat(residuals[..., order], starts, axis=-1)
    return (np.square(sums) / (1 - sizes / len(clusters))).sum(axis=-1)
