"""Age-structured stocks under the Baranov catch equation: any number of stocks, fleets, ages and seasons.

An age class is one season wide. Spawners are counted at the start of the year, and the year's recruits
arrive in equal parts at the start of each season, so `numbers` between years has nobody in class 0. The last
class is a plus group. A fleet's fishing mortality (F, a year, at selectivity 1) holds for the whole year,
and a stock's F is the sum over its fleets. Replicates are on the last axis.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from mselib.checks import Array

MAX_F = 5.0
_LANES = 64  # replicates solved together: their selectivities stay in the cache between iterations
_TOLERANCE = 1e-10
_SECANT_STEPS = 50  # after these, plain iteration, which is slow but cannot cycle
_MAX_STEPS = 2000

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
def _mean_survival(z: float) -> float:
    """(1 - exp(-z)) / z, with no call and no division, so that loops over it vectorise.

    A series at z / 64, then the identity f(2x) = f(x) (1 - x f(x) / 2) six times.
    """
    x, mean = z / 64, 1.0
    for term in range(9, 1, -1):
        mean = 1 - x * (1 / term) * mean
    for _ in range(6):
        mean *= 1 - 0.5 * x * mean
        x *= 2
    return mean


@_kernel
def _survive(
    population: Population, stock: int, mortality: Array, survival: Array, exposed: Array, lanes: range
) -> None:
    """For each age, the share that survives a season, and the years that one fish is alive in it."""
    natural, selectivity = population.natural_mortality, population.selectivity
    season = 1 / population.seasons
    for age in range(len(survival)):
        for r in lanes:
            survival[age, r] = natural[stock, age, r]
        for fleet in range(mortality.shape[1]):
            for r in lanes:
                survival[age, r] += mortality[stock, fleet, r] * selectivity[stock, fleet, age, r]
        for r in lanes:
            z = survival[age, r] * season
            mean = _mean_survival(z)
            survival[age, r] = max(1 - z * mean, 0.0)
            exposed[age, r] = mean * season


@_kernel
def _age(
    start: Array, recruits: Array, seasons: int, survival: Array, numbers: Array, present: Array, lanes: range
) -> None:
    """Step one stock through the seasons. `present` adds up the fish that start a season at each age."""
    oldest = len(numbers) - 1
    for age in range(oldest + 1):
        for r in lanes:
            numbers[age, r], present[age, r] = start[age, r], 0.0
    for _ in range(seasons):
        for r in lanes:
            numbers[0, r] = recruits[r] * (1 / seasons)
        for r in lanes:
            present[oldest, r] += numbers[oldest, r]
            numbers[oldest, r] *= survival[oldest, r]
        for age in range(oldest - 1, -1, -1):
            for r in lanes:
                present[age, r] += numbers[age, r]
                numbers[age + 1, r] += numbers[age, r] * survival[age, r]
                numbers[age, r] = 0.0


@_kernel
def _select(
    population: Population, stock: int, present: Array, exposed: Array, vulnerable: Array, lanes: range
) -> None:
    """The mean biomass that each fleet selects: its catch for each unit of F."""
    weight = population.selected_weight
    for age in range(len(present)):
        for r in lanes:
            exposed[age, r] *= present[age, r]
    for fleet in range(vulnerable.shape[1]):
        for r in lanes:
            vulnerable[stock, fleet, r] = 0.0
        for age in range(len(present)):
            for r in lanes:
                vulnerable[stock, fleet, r] += weight[stock, fleet, age, r] * exposed[age, r]


@_kernel
def _aim(
    quotas: Array,
    catchability: Array,
    holders: NDArray[np.int64],
    independence: float,
    vulnerable: Array,
    wanted: Array,
    lanes: range,
) -> None:
    """The Fs that the quotas call for, if catch rates stay as they are."""
    stocks, fleets = wanted.shape[:2]
    need, least = np.empty(quotas.shape[:2]), np.empty(quotas.shape[1])
    for r in lanes:
        for holder in range(len(least)):
            least[holder] = np.inf
            for stock in range(stocks):
                need[stock, holder] = 0.0
        for stock in range(stocks):
            for fleet in range(fleets):  # the catch rate; a vanished stock is still fished, in vain
                rate = catchability[stock, fleet, r] * max(vulnerable[stock, fleet, r], 1e-100)
                need[stock, holders[fleet]] += rate
            for holder in range(len(least)):
                if need[stock, holder] > 0:
                    need[stock, holder] = min(quotas[stock, holder, r] / need[stock, holder], 1e150)
                    least[holder] = min(least[holder], need[stock, holder])
        for stock in range(stocks):
            total = 0.0
            for fleet in range(fleets):
                own = need[stock, holders[fleet]]
                effort = independence * own + (1 - independence) * min(own, least[holders[fleet]])
                wanted[stock, fleet, r] = effort * catchability[stock, fleet, r]
                total += wanted[stock, fleet, r]
            if total > MAX_F:
                for fleet in range(fleets):
                    wanted[stock, fleet, r] *= MAX_F / total


@_kernel
def _approach(mortality: Array, wanted: Array, memory: Array, secant: bool, lanes: range) -> bool:
    """Move the Fs towards those wanted, by a secant step (Anderson mixing of depth 1). True if none moved.

    A replicate that has converged stays put, so that its answer does not depend on its neighbours.
    """
    stocks, fleets = wanted.shape[:2]
    settled = True
    for r in lanes:
        far = False
        for stock in range(stocks):
            for fleet in range(fleets):
                gap = wanted[stock, fleet, r] - mortality[stock, fleet, r]
                far |= abs(gap) > _TOLERANCE * wanted[stock, fleet, r]
        if not far:
            continue
        settled = False
        for stock in range(stocks):
            along = length = 0.0
            for fleet in range(fleets):
                gap = wanted[stock, fleet, r] - mortality[stock, fleet, r]
                change = gap - memory[0, stock, fleet, r]
                along, length = along + gap * change, length + change * change
                memory[0, stock, fleet, r] = gap
            # A weight of 1 or more means that the gap is growing: the quota is out of reach.
            weight = max(along / length, -30.0) if secant and along < length else 0.0
            for fleet in range(fleets):
                aim = wanted[stock, fleet, r]
                step = aim - weight * (aim - memory[1, stock, fleet, r])
                mortality[stock, fleet, r] = min(max(step, aim / 4), aim * 4, MAX_F)
                memory[1, stock, fleet, r] = aim
    return settled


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
    numbers, mortality, vulnerable = year
    stocks, ages, replicates = start.shape
    survival, exposed = np.empty((ages, replicates)), np.empty((ages, replicates))
    present, wanted = np.empty((ages, replicates)), np.empty(mortality.shape)
    memory = np.zeros((2, *mortality.shape))
    for first in range(0, replicates, _LANES):
        # Unsigned indices need no check for wrapping round, which would stop the loops vectorising.
        lanes = range(np.uint64(first), np.uint64(min(first + _LANES, replicates)))
        for step in range(_MAX_STEPS):
            for stock in range(stocks):
                _survive(population, stock, mortality, survival, exposed, lanes)
                _age(
                    start[stock],
                    recruits[stock],
                    population.seasons,
                    survival,
                    numbers[stock],
                    present,
                    lanes,
                )
                _select(population, stock, present, exposed, vulnerable, lanes)
            if len(holders) == 0 or step == _MAX_STEPS - 1:
                break
            _aim(quotas, catchability, holders, independence, vulnerable, wanted, lanes)
            if _approach(mortality, wanted, memory, 0 < step < _SECANT_STEPS, lanes):
                break
