"""Age-structured stocks under the Baranov catch equation: any number of stocks, fleets, ages and seasons.

An age class is one season wide. Spawners are counted at the start of the year, and the year's recruits
arrive in equal parts at the start of each season, so `numbers` between years has nobody in class 0. The last
class is a plus group. A fleet's fishing mortality (F, a year, at selectivity 1) holds for the whole year,
and a stock's F is the sum over its fleets. Replicates are on the last axis, and the kernels work on
`LANES` of them at once.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from mselib.checks import Array
from mselib.dynamics.lanes import LANES, Lanes, above, any_above, get, larger, put, same, smaller

MAX_F = 5.0
_TOLERANCE = 1e-10
_SECANT_STEPS = 50  # after these, plain iteration, which is slow but cannot cycle
_MAX_STEPS = 2000
_TINY, _HUGE = 1e-100, 1e150
# For each age: the share that survives a season, the years that a fish lives in it, and the year's fish-years
_SURVIVAL, _LIFE, _PRESENT = range(3)

_kernel = njit(cache=True, nogil=True, error_model="numpy")


class Population(NamedTuple):
    """Biology and selectivity, as C-contiguous arrays. `fisheries.aged.population` builds one."""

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
        return add_up(numbers * self.spawning_weight)

    def recruits(self, spawners: Array) -> Array:
        """The mean recruits of a year, by Beverton and Holt."""
        steepness, status = self.steepness, spawners / self.spawners_unfished
        share = 4 * steepness * status / np.maximum(1 - steepness + (5 * steepness - 1) * status, 1e-300)
        return np.minimum(share * self.recruits_unfished, self.recruits_ceiling)


class Year(NamedTuple):
    """One year of fishing."""

    numbers: Array  # (stock, age, replicate), at the start of the next year
    fishing_mortality: Array  # (stock, fleet, replicate)
    vulnerable: Array  # (stock, fleet, replicate): the year's mean selected biomass, t

    @property
    def catch(self) -> Array:
        """(stock, fleet, replicate), t."""
        return self.fishing_mortality * self.vulnerable

    @property
    def short(self) -> NDArray[np.bool_]:
        """Where a stock's F stopped at MAX_F, (stock, replicate)."""
        return add_up(self.fishing_mortality) > MAX_F * (1 - 1e-8)


def add_up(values: Array) -> Array:
    """The sum over axis 1, in order, so that it is the same to the last bit for any number of replicates."""
    return values.cumsum(axis=1)[:, -1] if values.shape[-1] == 1 else np.ascontiguousarray(values).sum(axis=1)


def fish(population: Population, numbers: Array, recruits: Array, fishing_mortality: Array) -> Year:
    """A year at each fleet's F, (stock, fleet, replicate), scaled down where a stock's exceeds MAX_F."""
    mortality = fishing_mortality * (MAX_F / np.maximum(add_up(fishing_mortality), MAX_F))[:, None]
    nobody = np.empty(0, dtype=np.int64)
    return _run(population, numbers, recruits, mortality, mortality[:, :0], nobody, 1.0)


def take(
    population: Population,
    numbers: Array,
    recruits: Array,
    quotas: Array,
    catchability: Array,
    holders: NDArray[np.int64],
    independence: float = 1.0,
) -> Year:
    """A year in which quotas are fished, with all fleets and stocks solved together.

    quotas: (stock, holder, replicate), t.
    catchability: (stock, fleet, replicate), the F that a unit of its holder's effort makes.
    holders: (fleet,), whose quota each fleet fishes. Fleets with one holder keep the ratios of their Fs.
    independence: where a holder's effort on a stock lies, between the least that fills any of its quotas (0)
        and that which fills its quota of this stock (1).

    Where a stock's F would exceed MAX_F, all its fleets fall short in the same proportion.
    """
    return _run(population, numbers, recruits, catchability, quotas, holders, independence)


def _run(
    population: Population,
    numbers: Array,
    recruits: Array,
    catchability: Array,
    quotas: Array,
    holders: NDArray[np.int64],
    independence: float,
) -> Year:
    stocks, fleets, ages, replicates = population.selectivity.shape

    def dense(values: Array, *middle: int) -> Array:
        """Kernels do not check their indices, and compile again for a read-only or strided array."""
        return np.array(np.broadcast_to(values, (stocks, *middle, replicates)), dtype=float, order="C")

    if len(holders) and (len(holders) != fleets or holders.min() < 0 or holders.max() >= quotas.shape[1]):
        raise ValueError(f"each of the {fleets} fleets needs one of the {quotas.shape[1]} quota holders")
    start, pattern = dense(numbers, ages), dense(catchability, fleets)
    year = Year(np.empty_like(start), np.zeros_like(pattern) if len(holders) else pattern, pattern.copy())
    quotas, holders = dense(quotas, quotas.shape[1]), np.array(holders, dtype=np.int64)
    _solve(population, start, dense(recruits), quotas, pattern, holders, float(independence), year)
    return year


@_kernel
def _mean_survival(z: Lanes) -> Lanes:
    """(1 - exp(-z)) / z: a series at z / 64, then the identity f(2x) = f(x) (1 - x f(x) / 2) six times."""
    x, mean = z * (1 / 64), same(1)
    for term in range(9, 1, -1):
        mean = 1 - x * (1 / term) * mean
    for _ in range(6):
        mean *= 1 - 0.5 * x * mean
        x *= 2
    return mean


@_kernel
def _fish(
    biology: tuple[Array, Array, Array], seasons: int, recruits: Array, year: Year, work: Array
) -> None:
    """Take `year.numbers` from the start of the year to its end, and fill in the vulnerable biomass."""
    natural, selectivity, selected_weight = biology
    numbers, mortality, vulnerable = year
    stocks, fleets, ages = selectivity.shape[:3]
    for stock in range(stocks):
        for age in range(ages):
            z = get(natural[stock, age])
            for fleet in range(fleets):
                z += get(mortality[stock, fleet]) * get(selectivity[stock, fleet, age])
            put(work[_SURVIVAL, age], z * (1 / seasons))
        for age in range(ages):
            z = get(work[_SURVIVAL, age])
            mean = _mean_survival(z)
            put(work[_SURVIVAL, age], larger(1 - z * mean, 0))
            put(work[_LIFE, age], mean * (1 / seasons))
            put(work[_PRESENT, age], 0)
        for _ in range(seasons):
            put(numbers[stock, 0], get(recruits[stock]) * (1 / seasons))
            survivors = same(0)
            for age in range(ages):
                alive = get(numbers[stock, age])
                put(work[_PRESENT, age], get(work[_PRESENT, age]) + alive * get(work[_LIFE, age]))
                put(numbers[stock, age], survivors)
                survivors = alive * get(work[_SURVIVAL, age])
            put(numbers[stock, ages - 1], get(numbers[stock, ages - 1]) + survivors)
        for fleet in range(fleets):
            biomass = same(0)
            for age in range(ages):
                biomass += get(selected_weight[stock, fleet, age]) * get(work[_PRESENT, age])
            put(vulnerable[stock, fleet], biomass)


@_kernel
def _aim(
    quotas: Array,
    catchability: Array,
    holders: NDArray[np.int64],
    independence: float,
    vulnerable: Array,
    need: Array,
    wanted: Array,
) -> None:
    """The Fs that the quotas call for, if catch rates stay as they are."""
    stocks, fleets = wanted.shape[:2]
    need.fill(0)
    for stock in range(stocks):
        for fleet in range(fleets):  # the catch rate; a vanished stock is still fished, in vain
            rate = get(catchability[stock, fleet]) * larger(get(vulnerable[stock, fleet]), _TINY)
            put(need[stock, holders[fleet]], get(need[stock, holders[fleet]]) + rate)
    for holder in range(need.shape[1]):
        least = same(_HUGE)
        for stock in range(stocks):  # no effort fills a quota of a stock that the holder does not catch
            rate = get(need[stock, holder])
            own = smaller(get(quotas[stock, holder]) / larger(rate, 1e-200), _HUGE)
            put(need[stock, holder], larger(own, _HUGE * (1 - above(rate, 0))))
            least = smaller(least, get(need[stock, holder]))
        for stock in range(stocks):
            put(need[stock, holder], independence * get(need[stock, holder]) + (1 - independence) * least)
    for stock in range(stocks):
        total = same(0)
        for fleet in range(fleets):
            total += get(need[stock, holders[fleet]]) * get(catchability[stock, fleet])
        allowed = MAX_F / larger(total, MAX_F)
        for fleet in range(fleets):
            put(
                wanted[stock, fleet],
                get(need[stock, holders[fleet]]) * get(catchability[stock, fleet]) * allowed,
            )


@_kernel
def _approach(mortality: Array, wanted: Array, last_gap: Array, last_wanted: Array, secant: bool) -> bool:
    """Move the Fs towards those wanted, by a secant step (Anderson mixing of depth 1). True if none moved.

    A replicate that has converged stays put, so that its answer does not depend on its neighbours.
    """
    stocks, fleets = wanted.shape[:2]
    far = same(0)
    for stock in range(stocks):
        for fleet in range(fleets):
            aim, now = get(wanted[stock, fleet]), get(mortality[stock, fleet])
            far = larger(far, above(larger(aim - now, now - aim), _TOLERANCE * aim))
    for stock in range(stocks):
        along = length = same(0)
        for fleet in range(fleets):
            gap = get(wanted[stock, fleet]) - get(mortality[stock, fleet])
            change = gap - get(last_gap[stock, fleet])
            along, length = along + gap * change, length + change * change
            put(last_gap[stock, fleet], gap)
        # A weight of 1 or more would mean that the gap is growing: the quota is out of reach.
        weight = larger(along * above(length, along) / larger(length, 1e-300), -30) * secant
        for fleet in range(fleets):
            aim = get(wanted[stock, fleet])
            step = aim - weight * (aim - get(last_wanted[stock, fleet]))
            step = smaller(larger(step, aim * 0.25), smaller(aim * 4, MAX_F))
            put(mortality[stock, fleet], far * step + (1 - far) * get(mortality[stock, fleet]))
            put(last_wanted[stock, fleet], aim)
    return not any_above(far, 0)


@_kernel
def _load(values: Array, first: int, block: Array) -> None:
    """Fill a block with the replicates from `first`. The last one also fills any lanes left over."""
    count = values.shape[-1]
    rows, lanes = values.reshape(-1, count), block.reshape(-1, LANES)
    for row in range(len(rows)):
        if first + LANES <= count:
            put(lanes[row], get(rows[row, first:]))
        else:
            for lane in range(LANES):
                lanes[row, lane] = rows[row, min(first + lane, count - 1)]


@_kernel
def _store(block: Array, first: int, values: Array) -> None:
    for stock in range(len(block)):
        for row in range(block.shape[1]):
            for lane in range(min(LANES, values.shape[-1] - first)):
                values[stock, row, first + lane] = block[stock, row, lane]


@_kernel
def _blank(like: Array) -> Array:
    return np.zeros((*like.shape[:-1], LANES))


@_kernel
def _solve(
    population: Population,
    start: Array,
    recruits: Array,
    quotas: Array,
    catchability: Array,
    holders: NDArray[np.int64],
    independence: float,
    year: Year,
) -> None:
    """Fill in `year`: at its own Fs if there are no holders, and otherwise at those that fish the quotas."""
    natural, selectivity, weight = (
        _blank(start),
        _blank(population.selectivity),
        _blank(population.selectivity),
    )
    own_recruits, own_quotas, need, own_catchability = (
        _blank(recruits),
        _blank(quotas),
        _blank(quotas),
        _blank(catchability),
    )
    wanted, last_gap, last_wanted = _blank(catchability), _blank(catchability), _blank(catchability)
    block = Year(_blank(start), _blank(catchability), _blank(catchability))
    work = np.empty((3, start.shape[1], LANES))
    for first in range(0, start.shape[-1], LANES):
        _load(population.natural_mortality, first, natural)
        _load(population.selectivity, first, selectivity)
        _load(population.selected_weight, first, weight)
        _load(recruits, first, own_recruits)
        _load(quotas, first, own_quotas)
        _load(catchability, first, own_catchability)
        _load(year.fishing_mortality, first, block.fishing_mortality)
        for step in range(_MAX_STEPS):
            _load(start, first, block.numbers)
            _fish((natural, selectivity, weight), population.seasons, own_recruits, block, work)
            if len(holders) == 0 or step == _MAX_STEPS - 1:
                break
            _aim(own_quotas, own_catchability, holders, independence, block.vulnerable, need, wanted)
            if _approach(block.fishing_mortality, wanted, last_gap, last_wanted, 0 < step < _SECANT_STEPS):
                break
        for part in range(len(year)):
            _store(block[part], first, year[part])
