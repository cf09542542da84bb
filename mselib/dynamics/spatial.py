"""The quarterly, three-region, age-structured model of Bentley and Adam (2016).

Replicates are held in blocks of `LANES`. A block is one record of arrays whose last axis is the replicate,
small enough to stay in the processor's first cache for all the quarters of a call.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from mselib.checks import Array
from mselib.dynamics.lanes import LANES, Lanes, above, any_above, get, larger, prefetch, put, same, smaller

REGIONS, GEARS, AGES = 3, 4, 24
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
    "all_catch": (),
    "escapement": (),  # the product over the region-age cells that were not emptied
    "cells": (),  # how many those were
}
BLOCK = np.dtype([(name, np.float64, (*shape, LANES)) for name, shape in _FIELDS.items()], align=True)
Blocks = NDArray[np.void]
Block = Any  # one record
Regions = tuple[Lanes, Lanes, Lanes]
Gears = tuple[Lanes, Lanes, Lanes, Lanes]
Matrix = tuple[Regions, Regions, Regions]  # by column

_kernel = njit(cache=True, nogil=True, error_model="numpy")
_stage = register_jitable(error_model="numpy", forceinline=True)


def aligned(*shape: int) -> Array:
    """An array with nothing in it yet, (*shape, lane), each of whose rows starts on a cache line."""
    size = math.prod(shape) * LANES
    memory = np.empty(size + LANES)
    start = -memory.__array_interface__["data"][0] % 64 // memory.itemsize
    return memory[start : start + size].reshape(*shape, LANES)


def new_blocks(count: int) -> Blocks:
    return aligned(count, BLOCK.itemsize // (8 * LANES)).ravel().view(BLOCK)


def as_rows(blocks: Blocks) -> Array:
    """The same memory as (block, row, lane)."""
    return blocks.view(np.float64).reshape(len(blocks), -1, LANES)


def rows_of(field: str) -> NDArray[np.intp]:
    """Where a field lies in `as_rows`, in the field's own shape."""
    assert BLOCK.fields is not None
    first, shape = BLOCK.fields[field][1] // (8 * LANES), _FIELDS[field]
    return first + np.arange(np.prod(shape, dtype=int)).reshape(shape)


@_stage
def _regions(rows: Array) -> Regions:
    return get(rows[0]), get(rows[1]), get(rows[2])


@_stage
def _put_regions(rows: Array, values: Regions) -> None:
    for region in range(REGIONS):
        put(rows[region], values[region])


@_stage
def _numbers(fish: Block, age: int) -> Regions:
    return get(fish.numbers[0, age]), get(fish.numbers[1, age]), get(fish.numbers[2, age])


@_stage
def _put_numbers(fish: Block, age: int, numbers: Regions) -> None:
    for region in range(REGIONS):
        put(fish.numbers[region, age], numbers[region])


@_stage
def _add_scaled(total: Regions, values: Regions, scale: Lanes) -> Regions:
    return total[0] + values[0] * scale, total[1] + values[1] * scale, total[2] + values[2] * scale


@_stage
def _times(one: Regions, other: Regions) -> Regions:
    return one[0] * other[0], one[1] * other[1], one[2] * other[2]


@_stage
def _spawners(fish: Block) -> Regions:
    spawners = (same(0), same(0), same(0))
    for age in range(AGES):
        spawners = _add_scaled(spawners, _numbers(fish, age), get(fish.mature_weight[age]))
    return spawners


@_stage
def _depletion(fish: Block, spawners: Regions) -> Regions:
    pooled = get(fish.pooled)
    own = _times(_regions(fish.own), spawners)
    return _add_scaled(own, (pooled, pooled, pooled), spawners[0] + spawners[1] + spawners[2])


@_stage
def _beverton_holt(fish: Block, region: int, depletion: Lanes) -> tuple[Lanes, Lanes]:
    """Recruits, and their slope against depletion."""
    steepness = get(fish.steepness)
    bend = 1.0 / larger((5.0 * steepness - 1.0) * depletion + (1.0 - steepness), 1e-100)
    scale = 4.0 * steepness * bend * get(fish.recruits_unfished[region]) * get(fish.multiplier[region])
    return scale * depletion, scale * bend * (1.0 - steepness)


@_stage
def _spawn(fish: Block) -> None:
    spawners = _spawners(fish)
    _put_regions(fish.spawners, spawners)
    put(fish.all_spawners, spawners[0] + spawners[1] + spawners[2])
    depletion = _depletion(fish, spawners)
    for region in range(REGIONS):
        put(fish.recruits[region], _beverton_holt(fish, region, depletion[region])[0])


@_stage
def _transfer(source: Lanes, destination: Lanes, fraction: Lanes) -> tuple[Lanes, Lanes]:
    moved = source * fraction
    return source - moved, destination + moved


@_stage
def _survive_and_move(fish: Block, age: int, numbers: Regions) -> Regions:
    """Natural mortality, then six transfers, each on what the last left."""
    survival, mobile = get(fish.survival[age]), get(fish.movement[age])
    we, ma, ea = _times(numbers, (survival, survival, survival))
    we_ma, we_ea, ma_ea = _times(_regions(fish.transfer), (mobile, mobile, mobile))
    we, ma = _transfer(we, ma, we_ma)
    we, ea = _transfer(we, ea, we_ea)
    ma, we = _transfer(ma, we, we_ma)
    ma, ea = _transfer(ma, ea, ma_ea)
    ea, we = _transfer(ea, we, we_ea)
    ea, ma = _transfer(ea, ma, ma_ea)
    return we, ma, ea


@_stage
def _selectivity(fish: Block, age: int) -> Gears:
    by_gear = fish.selectivity
    return get(by_gear[0, age]), get(by_gear[1, age]), get(by_gear[2, age]), get(by_gear[3, age])


@_stage
def _rates(fish: Block, region: int) -> Gears:
    by_gear = fish.rate[region]
    return get(by_gear[0]), get(by_gear[1]), get(by_gear[2]), get(by_gear[3])


@_stage
def _add_selected(total: Gears, chosen: Gears, biomass: Lanes) -> Gears:
    ps, pl = total[0] + biomass * chosen[0], total[1] + biomass * chosen[1]
    return ps, pl, total[2] + biomass * chosen[2], total[3] + biomass * chosen[3]


@_stage
def _grow_older(fish: Block) -> tuple[Gears, Gears, Gears]:
    """Ageing, natural mortality and movement. Returns each region's vulnerable biomass afterwards."""
    # The plus group joins the age that is about to enter it.
    _put_numbers(fish, AGES - 2, _add_scaled(_numbers(fish, AGES - 2), _numbers(fish, AGES - 1), same(1)))
    we = ma = ea = (same(0), same(0), same(0), same(0))
    for age in range(AGES - 1, -1, -1):
        numbers = _survive_and_move(fish, age, _numbers(fish, age - 1) if age else _regions(fish.recruits))
        _put_numbers(fish, age, numbers)
        weight, chosen = get(fish.weight[age]), _selectivity(fish, age)
        we = _add_selected(we, chosen, numbers[0] * weight)
        ma = _add_selected(ma, chosen, numbers[1] * weight)
        ea = _add_selected(ea, chosen, numbers[2] * weight)
    return we, ma, ea


@_stage
def _left(rate: Gears, chosen: Gears) -> Lanes:
    """The share of a cell that the gears leave. It is negative where they want more than there is."""
    return 1.0 - rate[0] * chosen[0] - rate[1] * chosen[1] - rate[2] * chosen[2] - rate[3] * chosen[3]


@_stage
def _set_rate(fish: Block, region: int, gear: int, vulnerable: Lanes, by_catch: bool) -> Lanes:
    """Turn a fishery's aim into an exploitation rate and a catch."""
    aim = get(fish.rate[region, gear])
    rate = smaller(aim / larger(vulnerable, _TINY) if by_catch else aim, 1.0)
    put(fish.vulnerable[region, gear], vulnerable)
    put(fish.rate[region, gear], rate)
    put(fish.catch[region, gear], rate * vulnerable)
    return rate


@_stage
def _remove(fish: Block, region: int) -> Lanes:
    """Take the catch, where no cell can be emptied. Returns the product of the escapements."""
    rate, product = _rates(fish, region), same(1)
    for age in range(AGES):
        escapement = _left(rate, _selectivity(fish, age))
        put(fish.numbers[region, age], get(fish.numbers[region, age]) * escapement)
        product *= escapement
    return product


@_stage
def _remove_what_is_there(fish: Block, region: int) -> Lanes:
    """The same, to the last bit, except that gears which want more than a cell holds share what it has."""
    rate, product, unmet = _rates(fish, region), same(1), (same(0), same(0), same(0), same(0))
    for age in range(AGES):
        chosen, numbers = _selectivity(fish, age), get(fish.numbers[region, age])
        left = _left(rate, chosen)
        escapement, empty = larger(left, 0.0), above(_TINY, left)
        put(fish.numbers[region, age], numbers * escapement)
        put(fish.cells, get(fish.cells) - empty)
        product *= escapement + empty
        missing = (escapement - left) / larger(1.0 - left, 1.0)
        unmet = _add_selected(unmet, chosen, missing * numbers * get(fish.weight[age]))
    for gear in range(GEARS):
        put(fish.catch[region, gear], larger(get(fish.catch[region, gear]) - rate[gear] * unmet[gear], 0.0))
    return product


@_stage
def _fish(fish: Block, region: int, vulnerable: Gears, by_catch: bool) -> Lanes:
    wanted = (
        _set_rate(fish, region, 0, vulnerable[0], by_catch)
        + _set_rate(fish, region, 1, vulnerable[1], by_catch)
        + _set_rate(fish, region, 2, vulnerable[2], by_catch)
        + _set_rate(fish, region, 3, vulnerable[3], by_catch)
    )
    return _remove_what_is_there(fish, region) if any_above(wanted, 0.999) else _remove(fish, region)


@njit(error_model="numpy")
def _quarter(fish: Block, by_catch: bool) -> None:
    """One quarter. On entry `rate` holds each fishery's aim: a catch in tonnes, or else a rate."""
    _spawn(fish)
    we, ma, ea = _grow_older(fish)
    put(fish.cells, REGIONS * AGES)
    escapement = _fish(fish, 0, we, by_catch) * _fish(fish, 1, ma, by_catch) * _fish(fish, 2, ea, by_catch)
    put(fish.escapement, escapement)
    taken = same(0)
    for gear in range(GEARS):
        catch = get(fish.catch[0, gear]) + get(fish.catch[1, gear]) + get(fish.catch[2, gear])
        put(fish.gear_catch[gear], catch)
        taken += catch
    put(fish.all_catch, taken)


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
    share = rows.shape[1] // max(1, last - first) + 1
    for block in range(len(blocks)):
        fish, scale, following = blocks[block], get(level[block]), min(block + 1, len(blocks) - 1)
        for quarter in range(first, last):
            aim = pattern[block % pattern.shape[0], quarter % pattern.shape[1]]
            for region in range(REGIONS):
                put(fish.multiplier[region], get(multiplier[block, quarter, region]))
                for gear in range(GEARS):
                    put(fish.rate[region, gear], get(aim[region, gear]) * scale)
            # A call of one year visits each block too briefly for the processor to fetch ahead by itself.
            step = quarter % out.shape[1]
            for row in range(share * (quarter - first), min(share * (quarter - first + 1), rows.shape[1])):
                prefetch(rows[following, row])
            coming = pattern[following % pattern.shape[0], quarter % pattern.shape[1]]
            for region in range(REGIONS):
                prefetch(multiplier[following, quarter, region])
                for gear in range(GEARS):
                    prefetch(coming[region, gear])
            for place in range(len(wanted)):
                prefetch(out[place, step, following])
            _quarter(fish, by_catch)
            for place in range(len(wanted)):
                put(out[place, step, block], get(rows[block, wanted[place]]))


@_stage
def _determinant(a: Regions, b: Regions, c: Regions) -> Lanes:
    return (
        a[0] * (b[1] * c[2] - b[2] * c[1])
        + a[1] * (b[2] * c[0] - b[0] * c[2])
        + a[2] * (b[0] * c[1] - b[1] * c[0])
    )


@_stage
def _units() -> Matrix:
    one, none = same(1), same(0)
    return (one, none, none), (none, one, none), (none, none, one)


@_stage
def _fixed_point(matrix: Matrix, added: Regions) -> Regions:
    """The x for which x = matrix x + added, by Cramer's rule."""
    unit, minus = _units(), same(-1)
    a, b = _add_scaled(unit[0], matrix[0], minus), _add_scaled(unit[1], matrix[1], minus)
    c = _add_scaled(unit[2], matrix[2], minus)
    determinant = _determinant(a, b, c)
    scale = above(determinant, 0.0) / larger(determinant, 1e-100)
    solution = _determinant(added, b, c), _determinant(a, added, c), _determinant(a, b, added)
    return _times(solution, (scale, scale, scale))


@register_jitable(error_model="numpy")
def _live(fish: Block, age: int, numbers: Regions) -> Regions:
    """What is left of fish after a quarter spent at `age`, under fixed rates."""
    chosen = _selectivity(fish, age)
    we, ma, ea = (
        _left(_rates(fish, 0), chosen),
        _left(_rates(fish, 1), chosen),
        _left(_rates(fish, 2), chosen),
    )
    return _times(_survive_and_move(fish, age, numbers), (larger(we, 0.0), larger(ma, 0.0), larger(ea, 0.0)))


@register_jitable(error_model="numpy")
def _march(fish: Block, recruits: Regions) -> Regions:
    """Fill in the numbers that constant recruits sustain, and return their depletion."""
    numbers, unit, plus = recruits, _units(), np.intp(AGES - 1)
    for age in range(AGES):
        numbers = _live(fish, age, numbers)
        _put_numbers(fish, age, numbers)
    staying = _live(fish, plus, unit[0]), _live(fish, plus, unit[1]), _live(fish, plus, unit[2])
    _put_numbers(fish, plus, _fixed_point(staying, numbers))
    return _depletion(fish, _spawners(fish))


@_stage
def _newton_step(fish: Block, per_recruit: Matrix, recruits: Regions) -> Regions:
    depletion = (same(0), same(0), same(0))
    for source in range(REGIONS):
        depletion = _add_scaled(depletion, per_recruit[source], recruits[source])
    we, ma = _beverton_holt(fish, 0, depletion[0]), _beverton_holt(fish, 1, depletion[1])
    ea = _beverton_holt(fish, 2, depletion[2])
    slope = we[1], ma[1], ea[1]
    response = _times(per_recruit[0], slope), _times(per_recruit[1], slope), _times(per_recruit[2], slope)
    return _fixed_point(response, (we[0] - recruits[0], ma[0] - recruits[1], ea[0] - recruits[2]))


@_stage
def _balance_recruits(fish: Block, per_recruit: Matrix) -> Regions:
    """The recruits that replace themselves, given the depletion that one in each region brings.

    From the curve's ceiling Newton's method falls steadily to the largest solution, 0 after a collapse.
    """
    for region in range(REGIONS):
        put(fish.recruits[region], _beverton_holt(fish, region, same(1e12))[0])
    for _ in range(100):
        step, moving = _newton_step(fish, per_recruit, _regions(fish.recruits)), False
        for region in range(REGIONS):
            # A lane that has arrived stays put, so that slower neighbours cannot change it.
            tolerance = 1e-10 * get(fish.recruits_unfished[region])
            far = above(larger(step[region], 0.0 - step[region]), tolerance)
            recruits = get(fish.recruits[region]) + step[region] * far
            put(fish.recruits[region], recruits * above(recruits, 100.0 * tolerance))
            moving |= any_above(far, 0.0)
        if not moving:
            break
    return _regions(fish.recruits)


@_kernel
def settle(blocks: Blocks) -> None:
    """Put each replicate at the equilibrium of its `rate` and `multiplier`, and report a quarter there."""
    for block in range(len(blocks)):
        fish, unit = blocks[block], _units()
        per_recruit = _march(fish, unit[0]), _march(fish, unit[1]), _march(fish, unit[2])
        _march(fish, _balance_recruits(fish, per_recruit))
        _quarter(fish, np.bool_(False))
