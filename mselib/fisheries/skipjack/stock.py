"""Replicates of the stock, as the kernel holds them, with plain arrays going in and out.

Arrays have the replicate on their last axis.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mselib.checks import Array
from mselib.dynamics import spatial
from mselib.dynamics.spatial import LANES, aligned, as_rows, new_blocks, rows_of
from mselib.fisheries.skipjack.biology import Schedules
from mselib.fisheries.skipjack.parameters import GEARS, REGIONS

MAIN_FISHERIES = ("we_ps", "ma_pl", "ea_gn")
MAIN = ([0, 1, 2], [0, 1, 2])  # their regions and gears
ON_MAIN = np.eye(len(REGIONS), len(GEARS))[..., None]


def in_blocks(values: Array) -> Array:
    """(..., replicate) as (block, ..., lane). The last replicate fills any spare lanes."""
    if spare := -values.shape[-1] % LANES:
        values = np.concatenate([values, values[..., -1:].repeat(spare, axis=-1)], axis=-1)
    split = values.reshape(-1, values.shape[-1] // LANES, LANES).swapaxes(0, 1)
    blocks = aligned(*split.shape[:2])
    blocks[:] = split
    return blocks.reshape(-1, *values.shape[:-1], LANES)


def mean_f(escapement: Array, cells: Array) -> Array:
    """The mean fishing mortality of a quarter, over the region-age cells that were not emptied."""
    logs = np.maximum(escapement, 1e-300)
    np.abs(np.log(logs, out=logs), out=logs)
    return np.divide(logs, cells, out=logs, where=cells > 0)


class Record:
    """Some of the kernel's fields after each quarter. `record[name]` is (..., quarter, replicate)."""

    def __init__(self, stock: "Stock", quarters: int, **rows: NDArray[np.intp]) -> None:
        """`rows` are from `rows_of`, whole or in part."""
        self.wanted = np.concatenate([np.zeros(0, np.intp), *(np.ravel(part) for part in rows.values())])
        self.out = aligned(len(self.wanted), quarters, len(stock.blocks))
        flat = self.out.reshape(*self.out.shape[:2], len(stock.blocks) * LANES)[..., : stock.size]
        parts = np.split(flat, np.cumsum([np.size(part) for part in rows.values()], dtype=int))
        self._views = {
            name: part.reshape(*np.shape(rows[name]), quarters, stock.size)
            for name, part in zip(rows, parts, strict=False)
        }

    def __getitem__(self, name: str) -> Array:
        return self._views[name]


@dataclass(frozen=True)
class Stock:
    blocks: spatial.Blocks
    size: int  # replicates

    @classmethod
    def unfished(cls, schedules: Schedules) -> Self:
        """Equal recruitment at equilibrium, then each region scaled to its share of the unfished spawners.

        With movement the result is not quite an equilibrium. The paper's tables depend on that.
        """
        parameters = schedules.parameters
        size = len(parameters["spawners_unfished"])
        stock = cls(new_blocks(-(-size // LANES)), size)
        weight = schedules.at_age(schedules.weight_at_size) / 1000
        stock.set(
            weight=weight,
            mature_weight=weight * schedules.at_age(schedules.maturity_at_size),
            survival=np.exp(-schedules.mortality / 4),
            movement=schedules.movement,
            selectivity=schedules.selectivity,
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
        stock.blocks["numbers"] *= in_blocks(scale)[:, :, None]
        pooled = schedules.biology.pooled_recruitment
        stock.set(
            steepness=parameters["recruits_steepness"],
            recruits_unfished=scale,
            own=(not pooled) / spawners,
            pooled=pooled / parameters["spawners_unfished"],
        )
        return stock

    def __getitem__(self, field: str) -> Array:
        held = self.blocks[field]
        lanes = held.reshape(len(held), -1, LANES).swapaxes(0, 1).copy()
        return lanes.reshape(*held.shape[1:-1], -1)[..., : self.size]

    def set(self, **fields: ArrayLike) -> None:
        """Fill fields. A last axis of length 1 stands for every replicate."""
        for name, given in fields.items():
            values = np.asarray(given, dtype=float)
            self.blocks[name] = in_blocks(values) if values.ndim else values

    def copy(self, rows: range | None = None) -> Self:
        """A copy of some replicates, or of all."""
        rows = range(self.size) if rows is None else rows
        copy = type(self)(new_blocks(-(-len(rows) // LANES)), len(rows))
        first, offset = divmod(rows.start, LANES)
        source = as_rows(self.blocks[first : -(-rows.stop // LANES)])
        if offset:
            source = in_blocks(np.hstack(list(source))[:, offset : offset + len(rows)])
        as_rows(copy.blocks)[:] = source
        return copy

    def settle(self, rate: ArrayLike, multiplier: ArrayLike = 1.0) -> None:
        """Go to the equilibrium of one quarterly rate on the three main fisheries."""
        self.blocks["rate"] = 0
        self.blocks["rate"][:, *MAIN] = in_blocks(np.atleast_1d(rate))[:, None]
        self.blocks["multiplier"] = in_blocks(np.atleast_1d(multiplier))[:, None]
        spatial.settle(self.blocks)

    def advance(
        self,
        quarters: range,
        multiplier: Array,
        pattern: Array,
        record: Record,
        *,
        level: Array | None = None,
        by_catch: bool = True,
    ) -> None:
        """Run some quarters. `multiplier` and `pattern` are already in blocks: see `spatial.advance`."""
        scale = np.ones((len(self.blocks), LANES))
        if level is not None:
            scale.ravel()[: self.size] = level
        arguments = (quarters.start, quarters.stop, multiplier, pattern, scale, by_catch)
        spatial.advance(self.blocks, as_rows(self.blocks), *arguments, record.wanted, record.out)


def rows(*fields: str) -> dict[str, NDArray[np.intp]]:
    """Whole fields, for a `Record`."""
    return {field: rows_of(field) for field in fields}
