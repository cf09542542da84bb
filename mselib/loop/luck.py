"""Random draws: one stream for each source of error, indexed by replicate and time."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mselib.checks import Array

# Replicates are drawn in fixed groups, each from its own stream, so that any of them can be drawn
# without those before it. Changing this number changes every result.
_GROUP = 128


@dataclass(frozen=True)
class Luck:
    """All the chance in a projection. A replicate's draws depend only on the seed and on their source.

    Parameters
    ----------
    seed, rows
        As `OperatingModel.start` is given them: the seed, and the range of replicates.

    Examples
    --------
    >>> mse.Luck(seed=1, rows=range(3)).normal("recruitment", 20).shape
    """

    seed: int
    rows: range

    def normal(self, source: str, *shape: int) -> Array:
        """Standard normal draws.

        Parameters
        ----------
        source
            Any name for the source of error. Each name has a stream of its own.
        *shape
            Of one replicate's draws. Put time first: a longer run then starts with the same draws.

        Returns
        -------
        An array shaped (*shape, replicate).

        Examples
        --------
        >>> mse.Luck(1, range(3)).normal("index", 20)
        """
        return next(self.normal_steps(source, *shape))

    def uniform(self, source: str, *shape: int) -> Array:
        """Draws between 0 and 1.

        Parameters
        ----------
        source, *shape
            As for `normal`.

        Returns
        -------
        An array shaped (*shape, replicate).

        Examples
        --------
        >>> mse.Luck(1, range(3)).uniform("steepness")
        """
        return next(self._draws(source, shape, "random"))

    def normal_steps(self, source: str, *shape: int) -> Iterator[Array]:
        """The draws of `normal(source, steps, *shape)`, a step at a time, so that none is drawn in vain.

        Parameters
        ----------
        source, *shape
            As for `normal`, without the axis of time.

        Yields
        ------
        Arrays shaped (*shape, replicate), without end.

        Examples
        --------
        >>> next(mse.Luck(1, range(3)).normal_steps("implementation", 4))
        """
        return self._draws(source, shape, "standard_normal")

    def _draws(self, source: str, shape: tuple[int, ...], method: str) -> Iterator[Array]:
        start, stop = self.rows.start, self.rows.stop
        streams = {}
        for first in range(start - start % _GROUP, stop, _GROUP):
            key = np.random.SeedSequence(self.seed, spawn_key=(zlib.crc32(source.encode()), first // _GROUP))
            streams[first] = getattr(np.random.Generator(np.random.SFC64(key)), method)
        while True:
            draws = np.empty((*shape, len(self.rows)))
            for first, stream in streams.items():
                low, high = max(start, first), min(stop, first + _GROUP)
                group = stream((*shape, _GROUP))
                draws[..., low - start : high - start] = group[..., low - first : high - first]
            yield draws
