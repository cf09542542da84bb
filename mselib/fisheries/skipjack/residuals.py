"""Each real observation beside the value that the model expects for it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mselib.checks import Array, InputError
from mselib.files.tables import TableSource
from mselib.fisheries.skipjack.biology import LENGTHS, Biology
from mselib.fisheries.skipjack.catches import FISHERIES, YEARS
from mselib.fisheries.skipjack.interface import Settings, history
from mselib.fisheries.skipjack.observed import observations
from mselib.fisheries.skipjack.past import Z_CLASSES

INDEXED = ("ma_pl", "we_ps")  # the fisheries with a CPUE index


class Fits(NamedTuple):
    """The tables of `observations()`, each with a column of what the model `expected`."""

    detailed: bool
    cpue: pd.DataFrame
    z_quarter: pd.DataFrame
    mean_length: pd.DataFrame
    sizes: pd.DataFrame

    def misfit(self) -> pd.DataFrame:
        """How far the model is from each kind of data.

        Returns
        -------
        The number of `points`, and the mean (`bias`) and root mean square (`typical`) of
        log(expected / observed). Small values read as fractions.

        Examples
        --------
        >>> mse.skipjack.fits(detailed=False).misfit()
        """
        kinds = {
            "Maldives CPUE": self.cpue[self.cpue["fishery"] == "ma_pl"],
            "Western CPUE": self.cpue[self.cpue["fishery"] == "we_ps"],
            "Tagging Z": self.z_quarter,
            "Mean length": self.mean_length,
        }
        logs = [np.log(rows["expected"].clip(lower=1e-6) / rows["value"]) for rows in kinds.values()]
        summaries = [(len(each), each.mean(), (each**2).mean() ** 0.5) for each in logs]
        return pd.DataFrame(summaries, pd.Index(kinds, name="data"), ["points", "bias", "typical"])


def fits(
    parameters: TableSource | None = None,
    *,
    biology: Biology | Settings = None,
    detailed: bool = True,
    catches: TableSource | None = None,
) -> Fits:
    """Hold one parameter set against the data. Nothing is estimated.

    An annual figure meets the mean of the year's four quarters, and a size composition of all samples meets
    the mean of the years that were sampled.

    Parameters
    ----------
    parameters, biology, catches
        As for `history`, with one row.
    detailed
        Use the quarterly files if they have been fetched.

    Returns
    -------
    The tables of `observations()`, each with a column of what the model `expected`. `misfit()` sums them up.

    Examples
    --------
    >>> mse.skipjack.fits(detailed=False).misfit()
    """
    past = history(parameters, biology=biology, catches=catches, predictions=True)
    seen = observations(detailed=detailed)
    if past.sizes["set"] != 1:
        raise InputError(f"fits takes one parameter set, not {past.sizes['set']:,}")
    past = past.isel(set=0)
    cpue = np.array([past[f"cpue_{name}"] for name in INDEXED])
    lengths, sizes = (_by_fishery(past[name]) for name in ("mean_length", "sizes"))
    at_size = _places(seen.sizes["fishery"], FISHERIES), _places(seen.sizes["size"], LENGTHS)
    if seen.detailed:
        shares = _at(seen.sizes["time"], sizes, *at_size)
    else:
        sampled = np.zeros((len(FISHERIES), len(YEARS)))
        years = seen.mean_length["time"].to_numpy(int) - YEARS.start
        sampled[_places(seen.mean_length["fishery"], FISHERIES), years] = 1
        shares = np.einsum("fsy,fy->fs", _yearly(sizes), sampled)[at_size] / sampled.sum(axis=1)[at_size[0]]

    def expecting(table: pd.DataFrame, series: Array, column: str, names: tuple) -> pd.DataFrame:
        return table.assign(expected=_at(table["time"], series, _places(table[column], names)))

    return Fits(
        seen.detailed,
        expecting(seen.cpue, cpue, "fishery", INDEXED),
        expecting(seen.z_quarter, past["z_quarter"].values, "z_class", Z_CLASSES),
        expecting(seen.mean_length, lengths, "fishery", FISHERIES),
        seen.sizes.assign(expected=shares),
    )


def _by_fishery(series: xr.DataArray) -> Array:
    return series.values.reshape(len(FISHERIES), *series.shape[2:])


def _places(labels: pd.Series, names: tuple | Array) -> np.ndarray:
    return pd.Index(names).get_indexer(labels)


def _yearly(series: Array) -> Array:
    return series.reshape(*series.shape[:-1], -1, 4).mean(axis=-1)


def _at(time: pd.Series, series: Array, *places: np.ndarray) -> Array:
    """A quarterly series in each quarter that `time` starts, or its year's mean where `time` starts none."""
    quarters = 4 * (time.to_numpy() - YEARS.start)
    whole = quarters.astype(int)
    return np.where(quarters == whole, series[*places, whole], _yearly(series)[*places, whole // 4])
