"""Age-structured stocks under the Baranov catch equation: any number of stocks, fleets, ages and seasons.

An age class is one season wide. Spawners are counted at the start of the year, and the year's recruits
arrive in equal parts at the start of each season, so `numbers` between years has nobody in class 0. The last
class is a plus group. A fleet's fishing mortality (F, a year, at selectivity 1) holds for the whole year,
and a stock's F is the sum over its fleets.

Replicates are on the last axis, and the kernel works on blocks of `LANES` of them. Fleets that fish one
holder's quota keep the ratios of their Fs, so it solves for them as if they were one.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from mselib.arrays import total
from mselib.checks import Array
from mselib.dynamics import kernel
from mselib.dynamics.lanes import (
    LANES,
    Lanes,
    above,
    add_to,
    any_above,
    exp,
    get,
    larger,
    multiply,
    put,
    same,
    smaller,
)
from mselib.dynamics.recruitment import beverton_holt

MAX_F = 5.0
_TOLERANCE = 1e-10
_SECANT_STEPS = 50  # after these, plain iteration, which is slow but cannot cycle
_MAX_STEPS = 2000
_TINY, _HUGE = 1e-100, 1e150

# The stages of a year are compiled into `project`, because handing arrays to a function is slow.
_stage = njit(forceinline=True, error_model="numpy")


class Population(NamedTuple):
    """Biology and selectivity. `fisheries.aged.population` builds one."""

    natural_mortality: Array  # (stock, age, replicate), a year
    spawning_weight: Array  # (stock, age, replicate), t: maturity × weight at the start of the class
    selected_weight: Array  # (stock, fleet, age, replicate), t: selectivity × the weight of a fish caught
    selectivity: Array  # (stock, fleet, age, replicate), at most 1
    steepness: Array  # (stock, replicate), above 0.2
    recruits_unfished: Array  # (stock, replicate), fish a year
    spawners_unfished: Array  # (stock, replicate), t
    recruits_ceiling: Array  # (stock, replicate): the stock-recruit curve is flat at this level, or inf
    seasons: int

    def spawners(self, numbers: Array) -> Array:
        """Spawning biomass in tonnes, (stock, replicate)."""
        return total(numbers * self.spawning_weight, axis=1)

    def recruits(self, spawners: Array) -> Array:
        """The mean recruits of a year."""
        share = beverton_holt(spawners / self.spawners_unfished, self.steepness)
        return np.minimum(share * self.recruits_unfished, self.recruits_ceiling)


class Fleets(NamedTuple):
    """How fleets turn what is asked of them into fishing mortality."""

    catchability: Array  # in blocks, (block, stock, fleet, lane): the F from a unit of the holder's effort
    holders: NDArray[np.int64]  # (fleet,): whose quota each fleet fishes
    # Where a holder's effort on a stock lies, from the least that any stock calls for (0) to this one's (1)
    independence: float = 1.0
    ceiling: float = np.inf  # on a holder's effort


class Run(NamedTuple):
    """What the years bring, and what comes of it. The replicate axis is a whole number of blocks long."""

    recruitment: Array  # (year, stock, replicate): multiplies the stock-recruit curve
    mortality_level: Array  # (year,): multiplies natural mortality
    weight_level: Array  # (year + 1,): multiplies the weight of every fish
    demand: Array  # (year, stock, holder, replicate): quotas in tonnes, or else effort
    # The kernel fills in the rest.
    numbers: Array  # (block, stock, age, lane), at the start of the coming year
    spawners: Array  # (year + 1, stock, replicate), t, at the start of the year
    fishing_mortality: Array  # (year, stock, fleet, replicate)
    vulnerable: Array  # (year, stock, fleet, replicate): the year's mean selected biomass, t
    recruits: Array  # (year, stock, replicate), fish
    total_f: Array  # (year, stock, replicate)
    catch: Array  # (year, stock, replicate), t


class _Block(NamedTuple):
    """One block's working arrays. Each has lanes on one more axis."""

    shares: Array  # (stock, fleet): of its holder's F
    selectivity: Array  # (stock, holder, age): the means of its fleets
    selected_weight: Array
    natural_mortality: Array  # (stock, age): this year's
    start: Array  # numbers at the start of the year, with a season's recruits in class 0
    end: Array
    present: Array  # the year's mean numbers
    survival: Array  # (age,): over a season
    life: Array  # the years that a fish lives in a season
    catchability: Array  # (stock, holder)
    demand: Array
    vulnerable: Array
    mortality: Array  # the Fs being tried
    wanted: Array  # the Fs that the demand calls for
    last_wanted: Array
    last_gap: Array


@_stage
def _total(values: Array) -> Lanes:
    so_far = same(0)
    for row in range(len(values)):
        so_far += get(values[row])
    return so_far


@_stage
def _biomass(numbers: Array, weights: Array) -> Lanes:
    biomass = same(0)
    for age in range(len(numbers)):
        biomass += get(numbers[age]) * get(weights[age])
    return biomass


@_stage
def _season(work: _Block, stock: int, numbers: Array) -> None:
    """Put the survivors of `numbers` into the next class of `work.end`, and add to the fish present."""
    end, present = work.end[stock], work.present[stock]
    survivors = same(0)
    for age in range(len(numbers)):
        alive = get(numbers[age])
        add_to(present[age], alive * get(work.life[age]))
        put(end[age], survivors)
        survivors = alive * get(work.survival[age])
    add_to(end[-1], survivors)


@_stage
def _fish(work: _Block, seasons: int) -> None:
    """A year at the Fs being tried: fill in the numbers at its end, and the vulnerable biomass."""
    stocks, holders, ages = work.selectivity.shape[:3]
    for stock in range(stocks):
        for age in range(ages):
            z = get(work.natural_mortality[stock, age])
            for holder in range(holders):
                z += get(work.mortality[stock, holder]) * get(work.selectivity[stock, holder, age])
            put(work.life[age], 1 / z)
            put(work.survival[age], z * (-1 / seasons))
            put(work.present[stock, age], 0)
        for age in range(ages):  # a loop of its own, so that several ages' series are worked out at once
            survival = exp(larger(get(work.survival[age]), -40))
            put(work.survival[age], survival)
            multiply(work.life[age], 1 - survival)
        _season(work, stock, work.start[stock])
        for _ in range(1, seasons):
            put(work.end[stock, 0], get(work.start[stock, 0]))
            _season(work, stock, work.end[stock])
        for holder in range(holders):
            biomass = _biomass(work.present[stock], work.selected_weight[stock, holder])
            put(work.vulnerable[stock, holder], biomass)


@_stage
def _aim(work: _Block, fleets: Fleets, tonnes: bool) -> None:
    """The Fs that the demand calls for, if catch rates stay as they are.

    Where a stock's would add up to more than MAX_F, all fall short in the same proportion.
    """
    wanted = work.wanted
    stocks, holders = wanted.shape[:2]
    for holder in range(holders):
        least = same(_HUGE)
        for stock in range(stocks):
            catchability, effort = get(work.catchability[stock, holder]), get(work.demand[stock, holder])
            if tonnes:  # a vanished stock is still fished, in vain
                rate = catchability * larger(get(work.vulnerable[stock, holder]), _TINY)
                effort = smaller(effort / larger(rate, 1e-200), _HUGE)
            put(wanted[stock, holder], effort)
            # A stock that the holder does not catch cannot stop it.
            least = smaller(least, larger(effort, _HUGE * (1 - above(catchability, 0))))
        for stock in range(stocks):
            effort = fleets.independence * get(wanted[stock, holder]) + (1 - fleets.independence) * least
            effort = smaller(effort, fleets.ceiling)
            put(wanted[stock, holder], effort * get(work.catchability[stock, holder]))
    for stock in range(stocks):
        allowed = MAX_F / larger(_total(wanted[stock]), MAX_F)
        for holder in range(holders):
            multiply(wanted[stock, holder], allowed)


@_stage
def _approach(work: _Block, secant: bool) -> bool:
    """Move the Fs towards those wanted, by a secant step (Anderson mixing of depth 1). True if none moved.

    A replicate that has converged stays put, so that its answer does not depend on its neighbours.
    """
    mortality, wanted = work.mortality, work.wanted
    stocks, holders = wanted.shape[:2]
    far = same(0)
    for stock in range(stocks):
        for holder in range(holders):
            aim, now = get(wanted[stock, holder]), get(mortality[stock, holder])
            far = larger(far, above(larger(aim - now, now - aim), _TOLERANCE * aim))
    for stock in range(stocks):
        along = length = same(0)
        for holder in range(holders):
            gap = get(wanted[stock, holder]) - get(mortality[stock, holder])
            change = gap - get(work.last_gap[stock, holder])
            along += gap * change
            length += change * change
            put(work.last_gap[stock, holder], gap)
        # A weight of 1 or more would mean that the gap is growing: the quota is out of reach.
        weight = larger(along * above(length, along) / larger(length, 1e-300), -30) * secant
        for holder in range(holders):
            aim = get(wanted[stock, holder])
            step = aim - weight * (aim - get(work.last_wanted[stock, holder]))
            step = smaller(larger(step, aim * 0.25), smaller(aim * 4, MAX_F))
            put(mortality[stock, holder], far * step + (1 - far) * get(mortality[stock, holder]))
            put(work.last_wanted[stock, holder], aim)
    return not any_above(far, 0)


@_stage
def _meet_demand(work: _Block, fleets: Fleets, seasons: int, tonnes: bool) -> None:
    """Fish at the Fs that effort makes, or at those that take the quotas of all holders and stocks."""
    if not tonnes:
        _aim(work, fleets, tonnes)
        for stock in range(len(work.wanted)):
            for holder in range(work.wanted.shape[1]):
                put(work.mortality[stock, holder], get(work.wanted[stock, holder]))
    for step in range(_MAX_STEPS):
        _fish(work, seasons)
        if not tonnes or step == _MAX_STEPS - 1:
            break
        _aim(work, fleets, tonnes)
        if _approach(work, 0 < step < _SECANT_STEPS):
            break


@_stage
def _close_if_short(work: _Block) -> bool:
    """Withdraw the quotas of each stock whose F stopped at MAX_F. True if there was one."""
    closed = False
    for stock in range(len(work.demand)):
        short = above(_total(work.mortality[stock]), MAX_F * (1 - 1e-8))
        closed |= any_above(short, 0)
        for holder in range(work.demand.shape[1]):
            multiply(work.demand[stock, holder], 1 - short)
            multiply(work.mortality[stock, holder], 1 - short)
    return closed


@_stage
def _merge_fleets(work: _Block, stocks: Population, fleets: Fleets, block: int) -> None:
    """Make one fleet of each holder's."""
    own = block % len(stocks.steepness)
    catchability = fleets.catchability[block % len(fleets.catchability)]
    work.catchability.fill(0)
    work.selectivity.fill(0)
    work.selected_weight.fill(0)
    for stock in range(len(catchability)):
        for fleet, holder in enumerate(fleets.holders):
            add_to(work.catchability[stock, holder], get(catchability[stock, fleet]))
        for fleet, holder in enumerate(fleets.holders):
            share = get(catchability[stock, fleet]) / larger(get(work.catchability[stock, holder]), 1e-300)
            put(work.shares[stock, fleet], share)
            selected, weight = work.selectivity[stock, holder], work.selected_weight[stock, holder]
            for age in range(len(selected)):
                add_to(selected[age], share * get(stocks.selectivity[own, stock, fleet, age]))
                add_to(weight[age], share * get(stocks.selected_weight[own, stock, fleet, age]))


@_stage
def _begin_year(work: _Block, stocks: Population, run: Run, block: int, year: int, tonnes: bool) -> None:
    """Add the recruits, and set the year's natural mortality and demand."""
    own, at = block % len(stocks.steepness), block * LANES
    # The solver works at the usual weights. If fish are lighter, a quota is so many more of them.
    scale = 1 / run.weight_level[year] if tonnes else 1.0
    for stock in range(len(work.start)):
        for age in range(work.start.shape[1]):
            natural = get(stocks.natural_mortality[own, stock, age]) * run.mortality_level[year]
            put(work.natural_mortality[stock, age], natural)
            put(work.start[stock, age], get(run.numbers[block, stock, age]))
        status = get(run.spawners[year, stock, at:]) / get(stocks.spawners_unfished[own, stock])
        mean = beverton_holt(status, get(stocks.steepness[own, stock]))
        mean *= get(stocks.recruits_unfished[own, stock])
        mean = smaller(mean, get(stocks.recruits_ceiling[own, stock]))
        recruits = mean * get(run.recruitment[year, stock, at:])
        put(run.recruits[year, stock, at:], recruits)
        put(work.start[stock, 0], recruits * (1 / stocks.seasons))
        for holder in range(work.demand.shape[1]):
            put(work.demand[stock, holder], get(run.demand[year, stock, holder, at:]) * scale)
            put(work.mortality[stock, holder], 0)


@_stage
def _end_year(work: _Block, stocks: Population, fleets: Fleets, run: Run, block: int, year: int) -> None:
    """Share each holder's F among its fleets, and record the year."""
    own, at = block % len(stocks.steepness), block * LANES
    for stock in range(len(work.end)):
        catch = same(0)
        for fleet, holder in enumerate(fleets.holders):
            mortality = get(work.shares[stock, fleet]) * get(work.mortality[stock, holder])
            biomass = _biomass(work.present[stock], stocks.selected_weight[own, stock, fleet])
            biomass *= run.weight_level[year]
            put(run.fishing_mortality[year, stock, fleet, at:], mortality)
            put(run.vulnerable[year, stock, fleet, at:], biomass)
            catch += mortality * biomass
        put(run.catch[year, stock, at:], catch)
        put(run.total_f[year, stock, at:], _total(work.mortality[stock]))
        spawners = _biomass(work.end[stock], stocks.spawning_weight[own, stock])
        put(run.spawners[year + 1, stock, at:], spawners * run.weight_level[year + 1])
        for age in range(work.end.shape[1]):
            put(run.numbers[block, stock, age], get(work.end[stock, age]))


@_stage
def _new_block(stocks: int, fleets: int, holders: int, ages: int) -> _Block:
    by_age, by_holder = (stocks, ages, LANES), (stocks, holders, LANES)
    return _Block(
        shares=np.zeros((stocks, fleets, LANES)),
        selectivity=np.zeros((stocks, holders, ages, LANES)),
        selected_weight=np.zeros((stocks, holders, ages, LANES)),
        natural_mortality=np.zeros(by_age),
        start=np.zeros(by_age),
        end=np.zeros(by_age),
        present=np.zeros(by_age),
        survival=np.zeros((ages, LANES)),
        life=np.zeros((ages, LANES)),
        catchability=np.zeros(by_holder),
        demand=np.zeros(by_holder),
        vulnerable=np.zeros(by_holder),
        mortality=np.zeros(by_holder),
        wanted=np.zeros(by_holder),
        last_wanted=np.zeros(by_holder),
        last_gap=np.zeros(by_holder),
    )


@kernel
def project(
    stocks: Population, fleets: Fleets, run: Run, first: int, stop: int, tonnes: bool, close_if_short: bool
) -> None:
    """Take `run` from the start of year `first` to the start of year `stop`.

    `stocks` are in blocks. The demand is for `tonnes`, or else for effort. No index is checked, so call this
    through `fisheries.aged.history.Simulation`.
    """
    blocks, count, ages = run.numbers.shape[:3]
    work = _new_block(count, len(fleets.holders), run.demand.shape[2], ages)
    for block in range(blocks):
        _merge_fleets(work, stocks, fleets, block)
        for year in range(first, stop):
            _begin_year(work, stocks, run, block, year, tonnes)
            while True:  # again, after any closure
                _meet_demand(work, fleets, stocks.seasons, tonnes)
                if not (close_if_short and _close_if_short(work)):
                    break
            _end_year(work, stocks, fleets, run, block, year)
