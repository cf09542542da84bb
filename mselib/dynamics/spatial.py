"""The quarterly, three-region, age-structured model of Bentley and Adam (2016).

Replicates are held in blocks of `LANES`, and a block is one record of arrays of fixed shape whose last axis
is the replicate. The compiler then knows every stride, so each innermost loop becomes vector instructions,
and a block stays in the processor's cache for all the quarters of a call.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from mselib.checks import Array

LANES, REGIONS, GEARS, AGES = 32, 3, 4, 24
_TINY = 1e-300

_FIELDS: dict[str, tuple[int, ...]] = {
    "numbers": (REGIONS, AGES),  # at the end of the last quarter
    # Biology
    "weight": (AGES,),  # t
    "mature_weight": (AGES,),
    "survival": (AGES,),  # of natural mortality, for a quarter
    "movement": (AGES,),
    "selectivity": (GEARS, AGES),
    "transfer": (REGIONS,),  # between regions 0 and 1, 0 and 2, 1 and 2
    "steepness": (),
    "recruits_unfished": (REGIONS,),
    # A region's recruits depend on own × its spawners + pooled × all spawners, which is 1 when unfished.
    "own": (REGIONS,),
    "pooled": (),
    # What happened in the last quarter
    "multiplier": (REGIONS,),  # of recruitment
    "spawners": (REGIONS,),
    "recruits": (REGIONS,),
    "vulnerable": (REGIONS, GEARS),
    "rate": (REGIONS, GEARS),
    "catch": (REGIONS, GEARS),
    "all_spawners": (),
    "gear_catch": (GEARS,),
    "escapement": (),  # the product over the region-age cells that were not emptied
    "cells": (),  # how many those were
}
BLOCK = np.dtype([(name, np.float64, (*shape, LANES)) for name, shape in _FIELDS.items()], align=True)
Blocks = NDArray[np.void]
Block = np.record

# Contraction alone: the other fast-math liberties would let a result depend on its lane.
_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


def new_blocks(count: int) -> Blocks:
    """Blocks with nothing in them yet, each starting on a cache line."""
    memory = np.empty(count * BLOCK.itemsize + 64, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + count * BLOCK.itemsize].view(BLOCK)


def as_rows(blocks: Blocks) -> Array:
    """The same memory as (block, row, lane)."""
    return blocks.view(np.float64).reshape(len(blocks), -1, LANES)


def rows_of(field: str) -> NDArray[np.intp]:
    """Where a field lies in `as_rows`, in the field's own shape."""
    assert BLOCK.fields is not None
    first, shape = BLOCK.fields[field][1] // (8 * LANES), _FIELDS[field]
    return first + np.arange(np.prod(shape, dtype=int)).reshape(shape)


@_kernel
def _beverton_holt(steepness: float, depletion: float) -> tuple[float, float]:
    """Recruits relative to unfished, and their slope against depletion."""
    scale = 1 / max((5 * steepness - 1) * depletion + 1 - steepness, 1e-150)
    return 4 * steepness * depletion * scale, 4 * steepness * (1 - steepness) * scale * scale


@_kernel
def _spawn(fish: Block) -> None:
    for region in range(REGIONS):
        for lane in range(LANES):
            fish.spawners[region, lane] = 0.0
        for age in range(AGES):
            for lane in range(LANES):
                fish.spawners[region, lane] += fish.numbers[region, age, lane] * fish.mature_weight[age, lane]
    for lane in range(LANES):
        fish.all_spawners[lane] = fish.spawners[0, lane] + fish.spawners[1, lane] + fish.spawners[2, lane]
    for region in range(REGIONS):
        for lane in range(LANES):
            depletion = fish.own[region, lane] * fish.spawners[region, lane]
            depletion += fish.pooled[lane] * fish.all_spawners[lane]
            expected = (
                fish.recruits_unfished[region, lane] * _beverton_holt(fish.steepness[lane], depletion)[0]
            )
            fish.recruits[region, lane] = expected * fish.multiplier[region, lane]


@_kernel
def _transfer(source: float, destination: float, fraction: float) -> tuple[float, float]:
    return source - source * fraction, destination + source * fraction


@njit(inline="always")
def _survive_and_move(fish: Block, age: int, lane: int, we: float, ma: float, ea: float) -> None:
    """Natural mortality, then six transfers, each on what the last left. The result becomes `age`."""
    survival, mobile = fish.survival[age, lane], fish.movement[age, lane]
    we_ma, we_ea = fish.transfer[0, lane] * mobile, fish.transfer[1, lane] * mobile
    ma_ea = fish.transfer[2, lane] * mobile
    we, ma = _transfer(we * survival, ma * survival, we_ma)
    we, ea = _transfer(we, ea * survival, we_ea)
    ma, we = _transfer(ma, we, we_ma)
    ma, ea = _transfer(ma, ea, ma_ea)
    ea, we = _transfer(ea, we, we_ea)
    ea, ma = _transfer(ea, ma, ma_ea)
    fish.numbers[0, age, lane], fish.numbers[1, age, lane], fish.numbers[2, age, lane] = we, ma, ea


@_kernel
def _grow_older(fish: Block, age: int) -> None:
    """Fill one age from the age below."""
    for lane in range(LANES):
        we, ma, ea = (
            fish.numbers[0, age - 1, lane],
            fish.numbers[1, age - 1, lane],
            fish.numbers[2, age - 1, lane],
        )
        _survive_and_move(fish, age, lane, we, ma, ea)


@_kernel
def _recruit(fish: Block) -> None:
    for lane in range(LANES):
        _survive_and_move(
            fish, 0, lane, fish.recruits[0, lane], fish.recruits[1, lane], fish.recruits[2, lane]
        )


@_kernel
def _age(fish: Block) -> None:
    for region in range(REGIONS):
        for lane in range(LANES):  # the plus group stays with those about to join it
            fish.numbers[region, AGES - 2, lane] += fish.numbers[region, AGES - 1, lane]
    for age in range(AGES - 1, 0, -1):
        _grow_older(fish, age)
    _recruit(fish)


@_kernel
def _measure_vulnerable(fish: Block) -> None:
    for region in range(REGIONS):
        for gear in range(GEARS):
            for lane in range(LANES):
                fish.vulnerable[region, gear, lane] = 0.0
        for age in range(AGES):
            for lane in range(LANES):
                biomass = fish.numbers[region, age, lane] * fish.weight[age, lane]
                for gear in range(GEARS):
                    fish.vulnerable[region, gear, lane] += biomass * fish.selectivity[gear, age, lane]


@njit(inline="always")
def _pressure(fish: Block, region: int, age: int, lane: int) -> float:
    """The fraction of a cell that the gears together try to take."""
    total = 0.0
    for gear in range(GEARS):
        total += fish.rate[region, gear, lane] * fish.selectivity[gear, age, lane]
    return total


@_kernel
def _count_catch(fish: Block) -> None:
    for region in range(REGIONS):
        crowded = False
        for lane in range(LANES):
            total = 0.0
            for gear in range(GEARS):
                fish.catch[region, gear, lane] = (
                    fish.rate[region, gear, lane] * fish.vulnerable[region, gear, lane]
                )
                total += fish.rate[region, gear, lane]
            crowded |= total > 1
        if crowded:
            _discount_shortfall(fish, region)
    for gear in range(GEARS):
        for lane in range(LANES):
            catch = fish.catch[0, gear, lane] + fish.catch[1, gear, lane] + fish.catch[2, gear, lane]
            fish.gear_catch[gear, lane] = catch


@_kernel
def _discount_shortfall(fish: Block, region: int) -> None:
    """Where the gears want more than a cell holds, they share what is there."""
    for age in range(AGES):
        for lane in range(LANES):
            missing = 1 - 1 / max(1.0, _pressure(fish, region, age, lane))
            missing *= fish.numbers[region, age, lane] * fish.weight[age, lane]
            for gear in range(GEARS):
                unmet = missing * fish.rate[region, gear, lane] * fish.selectivity[gear, age, lane]
                fish.catch[region, gear, lane] = max(0.0, fish.catch[region, gear, lane] - unmet)


@_kernel
def _escape(fish: Block, first_age: int, last_age: int) -> None:
    for lane in range(LANES):
        fish.escapement[lane], fish.cells[lane] = 1.0, 0.0
    for region in range(REGIONS):
        for age in range(first_age, last_age + 1):
            for lane in range(LANES):
                escapement = max(0.0, 1 - _pressure(fish, region, age, lane))
                fish.numbers[region, age, lane] *= escapement
                fish.escapement[lane] *= escapement if escapement > 0 else 1.0
                fish.cells[lane] += 1.0 if escapement > 0 else 0.0


@_kernel
def _quarter(fish: Block, by_catch: bool) -> None:
    """One quarter. On entry `rate` holds each fishery's aim: a catch in tonnes, or else a rate."""
    _spawn(fish)
    _age(fish)
    _measure_vulnerable(fish)
    for region in range(REGIONS):
        for gear in range(GEARS):
            for lane in range(LANES):
                whole = max(fish.vulnerable[region, gear, lane], _TINY) if by_catch else 1.0
                fish.rate[region, gear, lane] = min(1.0, fish.rate[region, gear, lane] / whole)
    _count_catch(fish)
    _escape(fish, 0, AGES - 1)


@_kernel
def advance(
    blocks: Blocks,
    rows: Array,
    first: int,
    last: int,
    multiplier: Array,
    pattern: Array,
    level: Array,
    by_catch: bool,
    wanted: NDArray[np.intp],
    out: Array,
) -> None:
    """Run the quarters from `first` up to `last`, and record the rows `wanted` after each.

    rows: `as_rows(blocks)`.
    multiplier: of recruitment, (block, quarter, region, lane).
    pattern, level: each fishery aims for pattern × level, as a catch in tonnes or else as a rate. `level`
        is (block, lane); `pattern` is (block, quarter, region, gear, lane), and its first two axes repeat.
    out: (wanted, quarter, block, lane). Its quarters repeat too.
    """
    for block in range(len(blocks)):
        fish = blocks[block]
        for quarter in range(first, last):
            aim = pattern[block % pattern.shape[0], quarter % pattern.shape[1]]
            for region in range(REGIONS):
                for lane in range(LANES):
                    fish.multiplier[region, lane] = multiplier[block, quarter, region, lane]
                for gear in range(GEARS):
                    for lane in range(LANES):
                        fish.rate[region, gear, lane] = aim[region, gear, lane] * level[block, lane]
            _quarter(fish, by_catch)
            step = quarter % out.shape[1]
            for place in range(len(wanted)):
                row = np.uintp(wanted[place])
                for lane in range(LANES):
                    out[place, step, block, lane] = rows[block, row, lane]


@_kernel
def _solve(matrix: Array, vector: Array) -> None:
    """Replace `vector` (3, lane) by the solution of (I − matrix) x = vector, by Cramer's rule."""
    for lane in range(LANES):
        a, b, c = 1 - matrix[0, 0, lane], -matrix[0, 1, lane], -matrix[0, 2, lane]
        d, e, f = -matrix[1, 0, lane], 1 - matrix[1, 1, lane], -matrix[1, 2, lane]
        g, h, i = -matrix[2, 0, lane], -matrix[2, 1, lane], 1 - matrix[2, 2, lane]
        x, y, z = vector[0, lane], vector[1, lane], vector[2, lane]
        determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
        scale = 1 / determinant if determinant > 0 else 0.0
        vector[0, lane] = scale * (x * (e * i - f * h) - b * (y * i - f * z) + c * (y * h - e * z))
        vector[1, lane] = scale * (a * (y * i - f * z) - x * (d * i - f * g) + c * (d * z - y * g))
        vector[2, lane] = scale * (a * (e * z - y * h) - b * (d * z - y * g) + x * (d * h - e * g))


@_kernel
def _plus_group_carry(fish: Block, carry: Array) -> None:
    """Where one fish of the plus group in each region is a quarter later: (to, from, lane)."""
    for source in range(REGIONS):
        for region in range(REGIONS):
            for lane in range(LANES):
                fish.numbers[region, AGES - 2, lane] = 1.0 if region == source else 0.0
        _grow_older(fish, AGES - 1)
        _escape(fish, AGES - 1, AGES - 1)
        for region in range(REGIONS):
            for lane in range(LANES):
                carry[region, source, lane] = fish.numbers[region, AGES - 1, lane]


@_kernel
def _march(fish: Block, carry: Array, work: Array) -> None:
    """The numbers that constant `recruits` and `rate` sustain."""
    _recruit(fish)
    _escape(fish, 0, 0)
    for age in range(1, AGES):
        _grow_older(fish, age)
        _escape(fish, age, age)
    for region in range(REGIONS):
        for lane in range(LANES):
            work[region, lane] = fish.numbers[region, AGES - 1, lane]
    _solve(carry, work)
    for region in range(REGIONS):
        for lane in range(LANES):
            fish.numbers[region, AGES - 1, lane] = work[region, lane]


@_kernel
def _depletion_per_recruit(fish: Block, carry: Array, work: Array, out: Array) -> None:
    """What one recruit a quarter in each region adds to each region's depletion: (to, from, lane)."""
    for source in range(REGIONS):
        for region in range(REGIONS):
            for lane in range(LANES):
                fish.recruits[region, lane] = 1.0 if region == source else 0.0
        _march(fish, carry, work)
        _spawn(fish)
        for region in range(REGIONS):
            for lane in range(LANES):
                own = fish.own[region, lane] * fish.spawners[region, lane]
                out[region, source, lane] = own + fish.pooled[lane] * fish.all_spawners[lane]


@_kernel
def _balance_recruits(fish: Block, per_recruit: Array, slopes: Array, step: Array) -> None:
    """The recruits that replace themselves, by Newton's method.

    From the curve's ceiling it falls steadily to the largest solution, which is 0 after a collapse.
    """
    for region in range(REGIONS):
        for lane in range(LANES):
            ceiling = (
                4 * fish.steepness[lane] / (5 * fish.steepness[lane] - 1) * fish.multiplier[region, lane]
            )
            fish.recruits[region, lane] = ceiling * fish.recruits_unfished[region, lane]
    for _ in range(100):
        for region in range(REGIONS):
            for lane in range(LANES):
                depletion = 0.0
                for source in range(REGIONS):
                    depletion += per_recruit[region, source, lane] * fish.recruits[source, lane]
                relative, slope = _beverton_holt(fish.steepness[lane], depletion)
                scale = fish.recruits_unfished[region, lane] * fish.multiplier[region, lane]
                step[region, lane] = scale * relative - fish.recruits[region, lane]
                for source in range(REGIONS):
                    slopes[region, source, lane] = scale * slope * per_recruit[region, source, lane]
        _solve(slopes, step)
        moving = False
        for region in range(REGIONS):
            for lane in range(LANES):
                # A lane that has arrived stays put, so that slower neighbours cannot change it.
                far = abs(step[region, lane]) > 1e-11 * fish.recruits_unfished[region, lane]
                fish.recruits[region, lane] = max(0.0, fish.recruits[region, lane] + step[region, lane] * far)
                moving |= far
        if not moving:
            break


@_kernel
def settle(blocks: Blocks) -> None:
    """Put each replicate at the equilibrium of its `rate` and `multiplier`, and report a quarter there."""
    carry, per_recruit = np.empty((REGIONS, REGIONS, LANES)), np.empty((REGIONS, REGIONS, LANES))
    slopes, work = np.empty((REGIONS, REGIONS, LANES)), np.empty((REGIONS, LANES))
    for block in range(len(blocks)):
        fish = blocks[block]
        _plus_group_carry(fish, carry)
        _depletion_per_recruit(fish, carry, work, per_recruit)
        _balance_recruits(fish, per_recruit, slopes, work)
        _march(fish, carry, work)
        _quarter(fish, np.bool_(False))
