"""Replicates in blocks of `LANES`, as the kernels hold them: (block, ..., lane)."""

import math

import numpy as np

from mselib.checks import Array
from mselib.dynamics import kernel
from mselib.dynamics.lanes import LANES


def empty_blocks(*shape: int) -> Array:
    """An array with nothing in it yet, (*shape, lane), each of whose rows starts on a cache line."""
    size = math.prod(shape) * LANES
    memory = np.empty(size + LANES)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + size].reshape(*shape, LANES)


def in_blocks(values: Array, rows: range | None = None) -> Array:
    """The replicates `rows` of (..., replicate), or all. After the last replicate comes the first again.

    No more blocks are made than can differ: a kernel takes them in turn, as often as it needs to.
    """
    replicates = values.shape[-1]
    rows = range(replicates) if rows is None else rows
    blocks = empty_blocks(min(math.ceil(len(rows) / LANES), replicates), *values.shape[:-1])
    table = np.require(values, float, ["C", "W"]).reshape(-1, replicates)  # or the kernel would compile again
    _pack(table, rows.start, blocks.reshape(len(blocks), -1, LANES))
    return blocks


def from_blocks(blocks: Array, replicates: int) -> Array:
    """As (..., replicate), without the lanes that only fill up the last block."""
    return np.moveaxis(blocks, 0, -2).reshape(*blocks.shape[1:-1], -1)[..., :replicates]


@kernel
def _pack(table: Array, first: int, blocks: Array) -> None:
    for block in range(len(blocks)):
        for lane in range(LANES):
            replicate = (first + block * LANES + lane) % table.shape[1]
            for row in range(len(table)):
                blocks[block, row, lane] = table[row, replicate]
