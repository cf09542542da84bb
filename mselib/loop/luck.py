"""Random draws: one stream for each source of error, indexed by replicate and time."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array

# Replicates are drawn in fixed groups, each from its own stream, so that any of them can be drawn
# without those before it. Changing this number changes every result.
_GROUP = 128


@dataclass(frozen=True)
class Luck:
    """The draws of the replicates `rows` under one seed.

    Results are shaped (*shape, replicate). Put time first in `shape`: a longer run then starts with
    the same draws.
    """

    seed: int
    rows: range

    def normal(self, source: str, *shape: int) -> Array:
        """Standard normal draws."""
        return self._draw(source, shape, "standard_normal")

    def uniform(self, source: str, *shape: int) -> Array:
        """Draws between 0 and 1."""
        return self._draw(source, shape, "random")

    def _draw(self, source: str, shape: tuple[int, ...], method: str) -> Array:
        start, stop = self.rows.start, self.rows.stop
        draws = np.empty((*shape, len(self.rows)))
        for first in range(start - start % _GROUP, stop, _GROUP):
            key = np.random.SeedSequence(self.seed, spawn_key=(zlib.crc32(source.encode()), first // _GROUP))
            group = getattr(np.random.Generator(np.random.SFC64(key)), method)((*shape, _GROUP))
            low, high = max(start, first), min(stop, first + _GROUP)
            draws[..., low - start : high - start] = group[..., low - first : high - first]
        return draws


def lognormal(normal: Array, sd: ArrayLike) -> Array:
    """Errors with mean 1 and standard deviation `sd` on the natural scale, from standard normal draws."""
    variance = np.log1p(np.square(sd))
    errors = normal * np.sqrt(variance)
    errors -= variance / 2
    return np.exp(errors, out=errors)


def autocorrelated(normal: Array, rho: ArrayLike, before: ArrayLike | None = None) -> Array:
    """Standard normal draws with lag-1 correlation `rho` along the first axis, continuing from `before`."""
    rho = np.asarray(rho)
    series = np.empty_like(normal)
    for step, draw in enumerate(normal):
        series[step] = before = draw if before is None else rho * before + np.sqrt(1 - rho**2) * draw
    return series
