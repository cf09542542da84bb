"""Replicates on their way from 2015 to 2035."""

import math
import threading
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from mselib.arrays import mean, total
from mselib.checks import Array
from mselib.dynamics.blocks import empty_blocks, in_blocks
from mselib.dynamics.spatial import LANES, scatter_catches
from mselib.fisheries.projection import KernelProjection
from mselib.fisheries.skipjack.catches import SHAPE, allocation
from mselib.fisheries.skipjack.parameters import GEARS
from mselib.fisheries.skipjack.start import PROJECTED_YEARS, REPORTED, Start, abundance, by_quarter, truth
from mselib.fisheries.skipjack.statistics import BASELINE_CATCH
from mselib.fisheries.skipjack.stock import MAIN, MAIN_FISHERIES, ON_MAIN, Forcing, Record, mean_f
from mselib.loop.future import LEVELS, Future
from mselib.loop.luck import Luck
from mselib.loop.terms import Data
from mselib.noise import log_sd

_IMPLEMENTATION_CV = 0.2


class _CatchShares:
    """Each fishery's catch in each quarter, with its error, under a limit of 1 t a year.

    These are most of a projection's random numbers, so a year's are drawn only when a limit reaches it.
    """

    def __init__(self, luck: Luck, cv: float) -> None:
        blocks = math.ceil(len(luck.rows) / LANES)
        self._luck = Luck(luck.seed, range(luck.rows.start, luck.rows.start + blocks * LANES))
        self._sd = log_sd(cv)
        self._lock = threading.Lock()
        self._pattern = empty_blocks(blocks, 4 * len(PROJECTED_YEARS), *SHAPE)
        self._rewind()

    def _rewind(self) -> None:
        self._draws = self._luck.normal_steps("implementation", 4, *SHAPE)
        self._years = 0

    def first(self, years: int) -> Array:
        """The pattern in blocks, filled in for at least so many years."""
        if years > self._years:
            with self._lock:
                try:
                    while self._years < years:
                        normal = next(self._draws).reshape(4, *SHAPE, -1, LANES)
                        scatter_catches(allocation() / 4, normal, self._sd, self._pattern, self._years)
                        self._years += 1
                except BaseException:  # an interrupted stream has lost its place, and will be asked again
                    self._rewind()
                    raise
        return self._pattern


_catch_shares = lru_cache(maxsize=4)(_CatchShares)


class SkipjackProjection(KernelProjection):
    first_limit = BASELINE_CATCH

    def __init__(self, start: Start, future: Future, luck: Luck) -> None:
        self._start, self._luck = start, luck
        self._stock = start.stock.copy()
        self._record = Record(self._stock, PROJECTED_YEARS, **REPORTED)
        self._catch_cv = _IMPLEMENTATION_CV * future.implementation_noise
        level, self._mortality, self._weight = (future.by_year(name, PROJECTED_YEARS) for name in LEVELS)
        self._recruitment = (
            start.recruitment * level[:, None, None] if (level != 1).any() else start.recruitment
        )
        self._biology_changes = (self._mortality != 1).any() or (self._weight != 1).any()
        self.past, self.past_truth = start.reported, start.truth
        self.reference_points, self.target_rate = start.targets.points, start.targets.target_rate
        self.first_fishing_mortality = -4 * np.log1p(-np.minimum(mean(self._stock["rate"][MAIN]), 0.99))

    def fish_limit(self, years: slice, tonnes: Array, close_if_short: bool) -> None:
        if self._catch_cv:
            shares = _catch_shares(self._luck, self._catch_cv).first(years.stop)
        else:
            shares = in_blocks(np.tile(allocation()[..., None] / 4, (4 * years.stop, 1, 1, 1)))
        if not close_if_short:
            self._fish(years.start, shares, tonnes, by_catch=True)
            return
        for year, limit in enumerate(tonnes[:, None], years.start):
            # Try the year, and then fish it again with a closure wherever a fishery missed its aim.
            before, quarters = self._stock.copy(), slice(4 * year, 4 * year + 4)
            self._fish(year, shares, limit, by_catch=True)
            aimed = limit * np.resize(shares[:, quarters].sum(axis=(1, 2, 3)), limit.shape)
            taken = total(self._record["all_catch"][quarters]) >= (1 - 1e-9) * aimed
            self._stock = before
            self._fish(year, shares, limit * taken, by_catch=True)

    def fish_effort(self, years: slice, multiple_of_recent: Array) -> None:
        self._fish(years.start, self._start.recent_rates, multiple_of_recent, by_catch=False)

    def fish_at_f(self, years: slice, fishing_mortality: Array) -> None:
        self._fish(years.start, in_blocks(ON_MAIN[None]), -np.expm1(-fishing_mortality / 4), by_catch=False)

    def _fish(self, first: int, pattern: Array, level: Array, by_catch: bool) -> None:
        """The years from `first`, in which each fishery aims for its `pattern` times the year's `level`."""
        forcing = Forcing(PROJECTED_YEARS.start, self._recruitment, pattern, by_catch)
        if not self._biology_changes:
            self._stock.advance(PROJECTED_YEARS[first : first + len(level)], forcing, self._record, level)
            return
        usual, blocks = self._start.stock.blocks, self._stock.blocks
        for year, one_level in enumerate(level[:, None], first):
            blocks["survival"] = usual["survival"] ** self._mortality[year]
            for name in ("weight", "mature_weight"):
                blocks[name] = usual[name] * self._weight[year]
            self._stock.advance(PROJECTED_YEARS[year : year + 1], forcing, self._record, one_level)

    def reported(self, years: slice) -> Data:
        quarters = slice(4 * years.start, 4 * years.stop)
        index = abundance(self._record["main"][:, quarters]) * self._start.index_error[years]
        return Data(total(by_quarter(self._record["all_catch"][quarters])), index[..., None])

    def assessed_state(self) -> tuple[Array, Array]:
        return self._stock["all_spawners"], mean_f(self._stock["escapement"], self._stock["cells"])

    def series(self) -> Mapping[str, Array]:
        done = slice(4 * self.year)
        by_gear, main = self._record["gear_catch"][:, done], self._record["main"][:, done]
        return {
            **truth(self._record, done),
            "f_published": np.broadcast_to(-4 * np.log1p(-self._start.targets.rate_quarter), main[0].shape),
            **{f"catch_quarter_{gear}": by_gear[i] for i, gear in enumerate(GEARS[:-1])},
            **{f"vulnerable_{name}": main[i] for i, name in enumerate(MAIN_FISHERIES)},
        }
