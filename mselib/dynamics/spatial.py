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
from mselib.dynamics import kernel, lanes
from mselib.dynamics.lanes import LANES, Lanes, above, any_above, get, larger, put, same, smaller
from mselib.dynamics.recruitment import beverton_holt, beverton_holt_slope

REGIONS, GEARS, AGES = 3, 4, 24
_TINY = 1e-300

_FIELDS: dict[str, tuple[int, ...]] = {
    "numbers": (AGES, REGIONS),  # at the end of the last quarter
    # Biology
    "weight": (AGES,),  # t
    "mature_weight": (AGES,),
    "survival": (AGES,),  # of natural mortality, for a quarter
    "movement": (AGES,),
    "selectivity": (AGES, GEARS),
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

# Where each field lies when a block is seen as (row, lane), in the field's own shape.
ROWS = {
    name: BLOCK.fields[name][1] // (8 * LANES) + np.arange(math.prod(shape)).reshape(shape)  # type: ignore[index]
    for name, shape in _FIELDS.items()
}

_stage = register_jitable(error_model="numpy", forceinline=True)


@_stage
def _regions(rows: Array) -> Regions:
    return get(rows[0]), get(rows[1]), get(rows[2])


@_stage
def _put_regions(rows: Array, values: Regions) -> None:
    for region in range(REGIONS):
        put(rows[region], values[region])


@_stage
def _gears(rows: Array) -> Gears:
    return get(rows[0]), get(rows[1]), get(rows[2]), get(rows[3])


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
        spawners = _add_scaled(spawners, _regions(fish.numbers[age]), get(fish.mature_weight[age]))
    return spawners


@_stage
def _depletion(fish: Block, spawners: Regions) -> Regions:
    pooled = get(fish.pooled)
    own = _times(_regions(fish.own), spawners)
    return _add_scaled(own, (pooled, pooled, pooled), spawners[0] + spawners[1] + spawners[2])


@_stage
def _recruits(fish: Block, region: int, depletion: Lanes) -> tuple[Lanes, Lanes]:
    """A region's recruits, and their slope against depletion."""
    steepness = get(fish.steepness)
    scale = get(fish.recruits_unfished[region]) * get(fish.multiplier[region])
    return scale * beverton_holt(depletion, steepness), scale * beverton_holt_slope(depletion, steepness)


@_stage
def _spawn(fish: Block) -> None:
    spawners = _spawners(fish)
    _put_regions(fish.spawners, spawners)
    put(fish.all_spawners, spawners[0] + spawners[1] + spawners[2])
    depletion = _depletion(fish, spawners)
    for region in range(REGIONS):
        put(fish.recruits[region], _recruits(fish, region, depletion[region])[0])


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
def _add_selected(total: Gears, chosen: Gears, biomass: Lanes) -> Gears:
    ps, pl = total[0] + biomass * chosen[0], total[1] + biomass * chosen[1]
    return ps, pl, total[2] + biomass * chosen[2], total[3] + biomass * chosen[3]


@_stage
def _grow_older(fish: Block) -> None:
    """Ageing, natural mortality and movement."""
    # The plus group joins the age that is about to enter it.
    oldest = _add_scaled(_regions(fish.numbers[AGES - 2]), _regions(fish.numbers[AGES - 1]), same(1))
    _put_regions(fish.numbers[AGES - 2], oldest)
    for age in range(AGES - 1, 0, -1):
        _put_regions(fish.numbers[age], _survive_and_move(fish, age, _regions(fish.numbers[age - 1])))
    _put_regions(fish.numbers[0], _survive_and_move(fish, 0, _regions(fish.recruits)))


@_stage
def _left(rate: Gears, chosen: Gears) -> Lanes:
    """The share of a cell that the gears leave. It is negative where they want more than there is."""
    return 1.0 - rate[0] * chosen[0] - rate[1] * chosen[1] - rate[2] * chosen[2] - rate[3] * chosen[3]


@_stage
def _set_rates(fish: Block, region: int, by_catch: bool) -> Lanes:
    """Turn each gear's aim into an exploitation rate and a catch. Returns the sum of the rates."""
    vulnerable, wanted = (same(0), same(0), same(0), same(0)), same(0)
    for age in range(AGES):
        biomass = get(fish.numbers[age, region]) * get(fish.weight[age])
        vulnerable = _add_selected(vulnerable, _gears(fish.selectivity[age]), biomass)
    for gear in range(GEARS):
        aim = get(fish.rate[region, gear])
        rate = smaller(aim / larger(vulnerable[gear], _TINY) if by_catch else aim, 1.0)
        put(fish.vulnerable[region, gear], vulnerable[gear])
        put(fish.rate[region, gear], rate)
        put(fish.catch[region, gear], rate * vulnerable[gear])
        wanted += rate
    return wanted


@_stage
def _remove(fish: Block, region: int) -> Lanes:
    """Take the catch, where no cell can be emptied. Returns the product of the escapements."""
    rate, product = _gears(fish.rate[region]), same(1)
    for age in range(AGES):
        escapement = _left(rate, _gears(fish.selectivity[age]))
        lanes.multiply(fish.numbers[age, region], escapement)
        product *= escapement
    return product


@_stage
def _remove_what_is_there(fish: Block, region: int) -> Lanes:
    """The same, to the last bit, except that gears which want more than a cell holds share what it has."""
    rate, product = _gears(fish.rate[region]), same(1)
    unmet = (same(0), same(0), same(0), same(0))
    for age in range(AGES):
        chosen = _gears(fish.selectivity[age])
        numbers = get(fish.numbers[age, region])
        left = _left(rate, chosen)
        escapement, empty = larger(left, 0.0), above(_TINY, left)
        put(fish.numbers[age, region], numbers * escapement)
        put(fish.cells, get(fish.cells) - empty)
        product *= escapement + empty
        missing = (escapement - left) / larger(1.0 - left, 1.0)
        unmet = _add_selected(unmet, chosen, missing * numbers * get(fish.weight[age]))
    for gear in range(GEARS):
        put(fish.catch[region, gear], larger(get(fish.catch[region, gear]) - rate[gear] * unmet[gear], 0.0))
    return product


@njit(error_model="numpy")
def _quarter(fish: Block, by_catch: bool) -> None:
    """One quarter. On entry `rate` holds each fishery's aim: a catch in tonnes, or else a rate."""
    _spawn(fish)
    _grow_older(fish)
    put(fish.cells, REGIONS * AGES)
    escapement = same(1)
    for region in range(REGIONS):
        may_empty = any_above(_set_rates(fish, region, by_catch), 0.999)
        escapement *= _remove_what_is_there(fish, region) if may_empty else _remove(fish, region)
    put(fish.escapement, larger(escapement, _TINY))
    taken = same(0)
    for gear in range(GEARS):
        catch = get(fish.catch[0, gear]) + get(fish.catch[1, gear]) + get(fish.catch[2, gear])
        put(fish.gear_catch[gear], catch)
        taken += catch
    put(fish.all_catch, taken)


@kernel
def advance(
    blocks: Blocks,
    rows: Array,
    first_year: int,
    multiplier: Array,
    pattern: Array,
    level: Array,
    by_catch: bool,
    wanted: NDArray[np.intp],
    out: Array,
    first_out: int,
) -> None:
    """Run as many years as `level` has, and record the rows `wanted` after each quarter.

    rows: the memory of `blocks`, as (block, row, lane).
    first_year: the place of the first year in `multiplier` and `pattern`.
    multiplier: of recruitment, (block, year, region, lane). As in the paper's run, the regions have their own
        in the first quarter, and share the east's in the others.
    pattern, level: each fishery aims for pattern × level, as a catch in tonnes or else as a rate. `level` is
        (block, year, lane). `pattern` is (block, quarter, region, gear, lane), and may have one block or one
        quarter that stands for all.
    out: (wanted, quarter, block, lane), filled from the quarter `first_out`.
    """
    for block in range(len(blocks)):
        fish, aims = blocks[block], pattern[min(block, len(pattern) - 1)]
        for step in range(4 * level.shape[1]):
            year, scale = first_year + step // 4, get(level[block, step // 4])
            aim = aims[min(4 * first_year + step, len(aims) - 1)]
            for region in range(REGIONS):
                source = region if step % 4 == 0 else REGIONS - 1
                put(fish.multiplier[region], get(multiplier[block, year, source]))
                for gear in range(GEARS):
                    put(fish.rate[region, gear], get(aim[region, gear]) * scale)
            for place in range(len(wanted)):  # these rows lie too far apart for the processor to foresee
                lanes.prefetch(out[place, first_out + step, block])
            _quarter(fish, by_catch)
            for place in range(len(wanted)):
                put(out[place, first_out + step, block], get(rows[block, wanted[place]]))


@kernel
def scatter_catches(shares: Array, normal: Array, sd: float, pattern: Array, year: int) -> None:
    """Fill a year of `pattern` with `shares` (region, gear), each times a lognormal error of mean 1.

    normal: standard normal draws, (quarter, region, gear, block, lane). `sd` is that of the error's log.
    """
    for block in range(len(pattern)):
        for quarter, region, gear in np.ndindex(4, REGIONS, GEARS):
            error = lanes.exp(sd * get(normal[quarter, region, gear, block]) - sd * sd / 2)
            put(pattern[block, 4 * year + quarter, region, gear], shares[region, gear] * error)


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
    """Fill in, and return, what is left of fish after a quarter spent at `age` under fixed rates."""
    chosen = _gears(fish.selectivity[age])
    _put_regions(fish.numbers[age], _survive_and_move(fish, age, numbers))
    for region in range(REGIONS):
        escapement = larger(_left(_gears(fish.rate[region]), chosen), 0.0)
        lanes.multiply(fish.numbers[age, region], escapement)
    return _regions(fish.numbers[age])


@register_jitable(error_model="numpy")
def _march(fish: Block, recruits: Regions) -> Regions:
    """Fill in the numbers that constant recruits sustain, and return their depletion."""
    numbers = recruits
    for age in range(AGES):
        numbers = _live(fish, age, numbers)
    unit, plus = _units(), np.intp(AGES - 1)
    staying = _live(fish, plus, unit[0]), _live(fish, plus, unit[1]), _live(fish, plus, unit[2])
    _put_regions(fish.numbers[plus], _fixed_point(staying, numbers))
    return _depletion(fish, _spawners(fish))


@_stage
def _newton_step(fish: Block, per_recruit: Matrix, recruits: Regions) -> Regions:
    depletion = (same(0), same(0), same(0))
    for source in range(REGIONS):
        depletion = _add_scaled(depletion, per_recruit[source], recruits[source])
    we, ma = _recruits(fish, 0, depletion[0]), _recruits(fish, 1, depletion[1])
    ea = _recruits(fish, 2, depletion[2])
    slope = we[1], ma[1], ea[1]
    response = _times(per_recruit[0], slope), _times(per_recruit[1], slope), _times(per_recruit[2], slope)
    return _fixed_point(response, (we[0] - recruits[0], ma[0] - recruits[1], ea[0] - recruits[2]))


@_stage
def _balance_recruits(fish: Block, per_recruit: Matrix) -> Regions:
    """The recruits that replace themselves, given the depletion that one in each region brings.

    From the curve's ceiling Newton's method falls steadily to the largest solution, 0 after a collapse.
    """
    for region in range(REGIONS):
        put(fish.recruits[region], _recruits(fish, region, same(1e12))[0])
    for _ in range(100):
        step = _newton_step(fish, per_recruit, _regions(fish.recruits))
        moving = False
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


@kernel
def settle(blocks: Blocks) -> None:
    """Put each replicate at the equilibrium of its `rate` and `multiplier`, and report a quarter there."""
    for block in range(len(blocks)):
        fish, unit = blocks[block], _units()
        per_recruit = _march(fish, unit[0]), _march(fish, unit[1]), _march(fish, unit[2])
        _march(fish, _balance_recruits(fish, per_recruit))
        _quarter(fish, np.bool_(False))
