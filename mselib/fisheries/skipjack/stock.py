"""Replicates of the stock, as the kernel holds them, with plain arrays going in and out.

Arrays have the replicate on their last axis.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mselib.checks import Array
from mselib.dynamics import spatial
from mselib.dynamics.blocks import empty_blocks, from_blocks, in_blocks
from mselib.dynamics.spatial import LANES, ROWS
from mselib.fisheries.skipjack.biology import Schedules
from mselib.fisheries.skipjack.parameters import GEARS, REGIONS

MAIN_FISHERIES = ("we_ps", "ma_pl", "ea_gn")
MAIN = ([0, 1, 2], [0, 1, 2])  # their regions and gears
ON_MAIN = np.eye(len(REGIONS), len(GEARS))[..., None]
_ROW_COUNT = sum(rows.size for rows in ROWS.values())


def mean_f(escapement: Array, cells: Array) -> Array:
    """A quarter's mean fishing mortality, as a rate a year, over the region-age cells not emptied."""
    rates = np.abs(np.log(escapement))
    rates *= 4 / np.maximum(cells, 1)
    return rates


class Forcing(NamedTuple):
    """What drives the stock from a year on, in blocks: see `spatial.advance`."""

    first_year: int
    recruitment: Array
    pattern: Array
    by_catch: bool = True


class Record:
    """Some of the kernel's fields after each quarter of `years`. `record[name]` is (..., quarter, replicate).

    Whole `fields` are given by name. `parts` name pieces of `ROWS`.
    """

    def __init__(self, stock: "Stock", years: range, *fields: str, **parts: NDArray[np.intp]) -> None:
        parts |= {name: ROWS[name] for name in fields}
        self.years = years
        self.wanted = np.concatenate([part.ravel() for part in parts.values()])
        # An odd number of blocks keeps the rows from crowding into one part of the processor's cache.
        blocks = len(stock.rows) // 2 * 2 + 1
        quarters = 4 * len(years)
        self.out = empty_blocks(len(self.wanted), quarters, blocks)
        rest = self.out.reshape(len(self.wanted), quarters, blocks * LANES)[..., : stock.size]
        self._series = {}
        for name, part in parts.items():
            self._series[name] = rest[: part.size].reshape(*part.shape, quarters, stock.size)
            rest = rest[part.size :]

    def __getitem__(self, name: str) -> Array:
        return self._series[name]


@dataclass(frozen=True)
class Stock:
    """The numbers and biology of `size` replicates. `stock[field]` is one of the kernel's fields."""

    rows: Array  # (block, row, lane)
    size: int

    @classmethod
    def unfished(cls, schedules: Schedules) -> Self:
        """Equal recruitment at equilibrium, then each region scaled to its share of the unfished spawners.

        With movement the result is not quite an equilibrium. The paper's tables depend on that.
        """
        parameters = schedules.parameters
        size = len(parameters["spawners_unfished"])
        stock = cls(empty_blocks(math.ceil(size / LANES), _ROW_COUNT), size)
        weight = schedules.at_age(schedules.weight_at_size) / 1000
        stock.set(
            weight=weight,
            mature_weight=weight * schedules.at_age(schedules.maturity_at_size),
            survival=np.exp(-schedules.mortality / 4),
            movement=schedules.movement,
            selectivity=schedules.selectivity.swapaxes(0, 1),
            transfer=np.array([parameters[f"movement_{pair}"] for pair in ("we_ma", "we_ea", "ma_ea")]),
            steepness=1,
            recruits_unfished=1,
            own=1,
            pooled=0,
        )
        stock.settle(0)
        shares = np.array([np.ones(size), parameters["spawners_ma"], parameters["spawners_ea"]])
        spawners = parameters["spawners_unfished"] * shares / (shares[0] + shares[1] + shares[2])
        scale = spawners / np.maximum(stock["spawners"], 1e-100)
        stock.blocks["numbers"] *= in_blocks(scale)[:, None]
        stock.set(steepness=parameters["recruits_steepness"], recruits_unfished=scale)
        if schedules.biology.pooled_recruitment:
            stock.set(own=0, pooled=1 / parameters["spawners_unfished"])
        else:
            stock.set(own=1 / spawners)
        return stock

    @property
    def blocks(self) -> spatial.Blocks:
        """The same memory, as a record for each block."""
        return self.rows.reshape(-1).view(spatial.BLOCK)

    def __getitem__(self, field: str) -> Array:
        return from_blocks(self.rows.take(ROWS[field], axis=1), self.size)

    def set(self, **fields: ArrayLike) -> None:
        """Fill fields. A last axis of length 1 stands for every replicate."""
        for name, given in fields.items():
            values = np.asarray(given, dtype=float)
            self.blocks[name] = in_blocks(values) if values.ndim else values

    def copy(self, chosen: range | NDArray[np.intp] | None = None) -> Self:
        """A copy of some replicates, or of all."""
        chosen = range(self.size) if chosen is None else chosen
        if isinstance(chosen, range) and chosen.start % LANES == 0:
            whole_blocks = self.rows[chosen.start // LANES : math.ceil(chosen.stop / LANES)]
            rows = empty_blocks(*whole_blocks.shape[:2])
            rows[:] = whole_blocks
        else:
            block, lane = np.divmod(chosen, LANES)
            rows = in_blocks(self.rows[block, :, lane].T)
        return type(self)(rows, len(chosen))

    def settle(self, rate: Array | float, multiplier: Array | float = 1.0) -> None:
        """Go to the equilibrium of one quarterly rate on the three main fisheries."""
        self.set(rate=ON_MAIN * rate, multiplier=np.ones((len(REGIONS), 1)) * multiplier)
        spatial.settle(self.blocks)

    def advance(self, years: range, forcing: Forcing, record: Record, level: Array | None = None) -> Record:
        """Run some years. `level` (year, replicate) multiplies the forcing's pattern."""
        spatial.advance(
            self.blocks,
            self.rows,
            years.start - forcing.first_year,
            forcing.recruitment,
            forcing.pattern,
            np.ones((len(self.rows), len(years), LANES)) if level is None else in_blocks(level),
            forcing.by_catch,
            record.wanted,
            record.out,
            4 * (years.start - record.years.start),
        )
        return record

    def follow(self, years: range, forcing: Forcing, *fields: str, **parts: NDArray[np.intp]) -> Record:
        """Run some years, and record some fields as `Record` does."""
        return self.advance(years, forcing, Record(self, years, *fields, **parts))
