"""The abundance indices of an age-structured operating model."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mselib.arrays import ratio, total
from mselib.checks import Array, known
from mselib.fisheries.aged.history import History
from mselib.loop.luck import Luck
from mselib.noise import autocorrelated, mean_one

ENDED_AFTER = 3  # a series with no value in the history's last so many years has ended
_FEWEST_PAIRS = 5  # of values in consecutive years, to estimate an autocorrelation from
_LARGEST_AUTOCORRELATION = 0.9


class Index(NamedTuple):
    """Each series is catchability × (a fleet's vulnerable biomass) ^ hyperstability × an error of mean 1.

    A survey is a fleet that catches nothing.
    """

    names: tuple[str, ...]  # (series,); the first is the main one
    fleets: NDArray[np.int64]  # (stock, series)
    catchability: Array  # (stock, series, replicate); NaN where a stock lacks a series
    hyperstability: Array  # (stock, series, replicate); below 1, the index falls more slowly than the stock
    sd: Array  # (stock, series, replicate), of the log
    autocorrelation: Array  # (stock, series, replicate), at lag 1
    observed: Array  # (year, stock, series, replicate), over the history; NaN is a gap
    simulated: NDArray[np.bool_]  # (year, stock, series): the gaps that are filled with simulated values
    ended: NDArray[np.bool_]  # (stock, series): those that have no values in the projection

    def expected(self, vulnerable: Array) -> Array:
        """Without error, from vulnerable biomass shaped (..., stock, fleet, replicate)."""
        biomass = vulnerable[..., np.arange(len(self.fleets))[:, None], self.fleets, :]
        if (self.hyperstability != 1).any():
            biomass = biomass**self.hyperstability
        return self.catchability * biomass

    def residuals(self, expected: Array) -> Array:
        """log(observed / expected) over the history, NaN in the gaps."""
        return np.log(self.observed / np.maximum(expected, 1e-100))

    def draw(self, expected: Array, luck: Luck, years: int, noise: float) -> tuple[Array, Array]:
        """The indices of the past, and the errors of `years` more, which continue from the real residuals.

        `expected` is that of the history. Series take their draws in the order of their names, so their own
        order changes nothing.
        """
        past = len(expected)
        alphabetical = np.argsort(np.argsort(self.names))
        draws = luck.normal("index", past + years, *self.fleets.shape)[:, :, alphabetical]
        real = ratio(self.residuals(expected) + self.sd**2 / 2, self.sd)
        real = np.where(np.isnan(self.observed), np.nan, real)
        errors = mean_one(autocorrelated(draws, self.autocorrelation, known=real), self.sd * noise)
        errors[past:, self.ended] = np.nan
        invented = expected * errors[:past]
        return np.where(self.simulated[..., None], invented, self.observed), errors[past:]


def main_first(indices: Mapping[str, Array], main: str | None = None) -> tuple[list[str], list[str]]:
    """The names of yearly series with the main one first, and notes on the choice and on any that ended.

    Series that run later come first, then those with more values, and then their names decide. `main` goes
    before them all. The order in which they are given changes nothing.
    """
    silent = {name: int(np.isfinite(series)[::-1].argmax()) for name, series in indices.items()}
    values = {name: int(np.isfinite(series).sum()) for name, series in indices.items()}
    names = sorted(indices, key=lambda name: (silent[name], -values[name], name))
    notes = []
    if main is not None:
        names.remove(known("main index", main, names))
        names.insert(0, main)
    elif len(names) > 1:
        first, second = names[:2]
        if silent[first] < silent[second]:
            reason = "it runs latest"
        elif values[first] > values[second]:
            reason = "it has the most values of those that run latest"
        else:
            reason = f"it ties with {second} in its last year and its length, and comes first by name"
        notes.append(f"The main index is {first}: {reason}. Set main_index to choose another.")
    if ended := [name for name in names if silent[name] >= ENDED_AFTER]:
        which = ", ".join(ended)
        notes.append(f"Ended, with no value in the last {ENDED_AFTER} years or the future: {which}.")
    if ended and ended[0] == names[0]:
        notes.append(f"Warning: the main index, {names[0]}, has ended, so rules that read it get no news.")
    return names, notes


def simulated_index(
    history: History,
    fleets: ArrayLike,
    sd: ArrayLike,
    autocorrelation: ArrayLike = 0.0,
    *,
    names: Sequence[str] = (),
    hyperstability: ArrayLike = 1.0,
) -> Index:
    """Indices whose past is simulated too, and averages 1. `fleets` broadcasts to (stock, series)."""
    years, stocks, replicates = history.spawners.shape
    followed = np.atleast_2d(np.asarray(fleets, dtype=np.int64)) * np.ones((stocks, 1), dtype=np.int64)
    ones = np.ones((*followed.shape, replicates))
    index = Index(
        names=tuple(names) or ("index", *(f"index{n + 1}" for n in range(1, followed.shape[1]))),
        fleets=followed,
        catchability=ones,
        hyperstability=ones * np.asarray(hyperstability, dtype=float),
        sd=ones * np.asarray(sd, dtype=float),
        autocorrelation=ones * np.asarray(autocorrelation, dtype=float),
        observed=np.full((years, *followed.shape, 1), np.nan),
        simulated=np.full((years, *followed.shape), True),
        ended=np.full(followed.shape, False),
    )
    return index._replace(catchability=ratio(ones, total(index.expected(history.vulnerable)) / years))


def observed_index(
    history: History,
    fleets: ArrayLike,
    observed: Array,
    sd: ArrayLike | None = None,
    autocorrelation: ArrayLike | None = None,
    *,
    names: Sequence[str] = (),
    hyperstability: ArrayLike = 1.0,
    bridge: bool = False,
) -> Index:
    """Indices that continue real ones, (year, stock, series), on their scale.

    Catchability comes from the residuals of each series and replicate, and so do `sd` and `autocorrelation`
    unless they are given. A series that has ended stays ended. With `bridge` none ends, and the years after
    its last value are simulated.
    """
    index = simulated_index(history, fleets, 0.0, names=names, hyperstability=hyperstability)
    ones, seen = np.ones_like(index.sd), ~np.isnan(observed)
    index = index._replace(observed=observed[..., None], catchability=ones)
    residuals = index.residuals(index.expected(history.vulnerable))
    count = seen.sum(axis=0)[..., None]
    centre = total(np.nan_to_num(residuals)) / np.maximum(count, 1)
    deviations = np.nan_to_num(residuals - centre)
    variance = total(deviations**2) / np.maximum(count - 1, 1)
    if autocorrelation is None:
        pairs = (seen[1:] & seen[:-1]).sum(axis=0)[..., None]
        lagged = ratio(total(deviations[1:] * deviations[:-1]), pairs * variance)
        autocorrelation = np.where(pairs >= _FEWEST_PAIRS, lagged, 0)
        autocorrelation = autocorrelation.clip(-_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION)
    sd = ones * (np.sqrt(variance) if sd is None else np.asarray(sd))
    if bridge:
        simulated = ~np.logical_or.accumulate(seen[::-1])[::-1]  # the years after the last value
        ended = ~seen.any(axis=0)
    else:
        simulated = np.zeros_like(seen)
        ended = ~seen[-ENDED_AFTER:].any(axis=0)
    return index._replace(
        catchability=np.where(count > 0, np.exp(centre + np.minimum(sd, 10) ** 2 / 2), np.nan),
        sd=sd,
        autocorrelation=ones * np.asarray(autocorrelation, dtype=float),
        simulated=simulated,
        ended=np.asarray(ended),
    )
