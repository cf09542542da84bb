"""Taking a population through the years: the kernel's caller, and the record that it leaves."""

import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mselib.arrays import total
from mselib.checks import Array
from mselib.dynamics.baranov import Fleets, Population, Run, project
from mselib.dynamics.blocks import from_blocks, in_blocks
from mselib.dynamics.lanes import LANES
from mselib.fisheries.aged.population import AgedCurve
from mselib.fisheries.replicates import join, pick

_RECORDED = ("fishing_mortality", "vulnerable", "recruits", "total_f", "catch")


class History(NamedTuple):
    """Some years of fishing."""

    spawners: Array  # (year, stock, replicate), t, at the start of each year
    fishing_mortality: Array  # (year, stock, fleet, replicate)
    vulnerable: Array  # (year, stock, fleet, replicate): the year's mean selected biomass, t
    recruits: Array  # (year, stock, replicate), fish
    numbers: Array  # (stock, age, replicate), after the last year

    @property
    def catch(self) -> Array:
        """(year, stock, fleet, replicate), t: less than was asked for where the stock could not give it."""
        return self.fishing_mortality * self.vulnerable

    def followed_by(self, later: "History") -> "History":
        return join([self, later], axis=0)._replace(numbers=later.numbers)


class Simulation:
    """The replicates `rows` of some stocks, on their way from `numbers` through a span of years.

    recruitment: multiplies the stock-recruit curve, (year, stock, replicate of `rows`).
    holders: how many share the fishing of each stock.
    mortality_level, weight_level: multiply natural mortality and every weight, in each year.
    """

    def __init__(
        self,
        stock: Population,
        numbers: Array,
        rows: range,
        recruitment: Array,
        holders: int,
        mortality_level: ArrayLike = 1.0,
        weight_level: ArrayLike = 1.0,
    ) -> None:
        stocks, fleets, ages, replicates = stock.selectivity.shape
        self.year = 0
        self._count = len(rows)
        # Every part has the same number of blocks, whichever of them differ among replicates.
        *schedules, seasons = stock
        parts = (np.broadcast_to(part, (*np.shape(part)[:-1], replicates)) for part in schedules)
        self._stock = Population._make([*(in_blocks(part, rows) for part in parts), seasons])
        numbers = np.broadcast_to(pick(numbers, rows), (stocks, ages, len(rows)))
        blocks = in_blocks(numbers)
        years, lanes = len(recruitment), len(blocks) * LANES
        weight = np.full(years, weight_level, float)
        self._run = Run(
            recruitment=np.zeros((years, stocks, lanes)),
            mortality_level=np.full(years, mortality_level, float),
            weight_level=np.append(weight, weight[-1]),
            demand=np.zeros((years, stocks, holders, lanes)),
            numbers=blocks,
            spawners=np.zeros((years + 1, stocks, lanes)),
            fishing_mortality=np.empty((years, stocks, fleets, lanes)),
            vulnerable=np.empty((years, stocks, fleets, lanes)),
            recruits=np.empty((years, stocks, lanes)),
            total_f=np.empty((years, stocks, lanes)),
            catch=np.empty((years, stocks, lanes)),
        )
        self["recruitment"][:] = recruitment
        self["spawners"][0] = total(numbers * pick(stock.spawning_weight, rows), axis=1) * weight[0]

    def __getitem__(self, name: str) -> Array:
        """A yearly array of `Run`, without the lanes that only fill up the last block."""
        return getattr(self._run, name)[..., : self._count]

    def copy(self) -> Self:
        """Of one that has not yet begun. The two share all that never changes."""
        twin, run = copy.copy(self), self._run
        begun = {name: getattr(run, name).copy() for name in ("demand", "numbers", "spawners")}
        blank = {name: np.empty_like(getattr(run, name)) for name in _RECORDED}
        twin._run = run._replace(**begun, **blank)
        return twin

    def fish(self, fleets: Fleets, demand: Array, *, tonnes: bool, close_if_short: bool = False) -> None:
        """Fish at a demand for tonnes or for effort, (year, stock, holder, replicate).

        With `close_if_short`, a stock whose quotas would take an F above MAX_F is not fished that year.
        """
        run, stop = self._run, self.year + len(demand)
        if stop > len(run.demand) or fleets.catchability.shape[1:3] != run.vulnerable.shape[1:3]:
            raise ValueError("the demand runs past the last year, or the fleets are not those of the stocks")
        self["demand"][self.year : stop] = demand
        project(self._stock, fleets, run, self.year, stop, tonnes, close_if_short)
        self.year = stop

    def history(self) -> History:
        """The years fished so far."""
        yearly = {name: self[name][: self.year] for name in History._fields if name != "numbers"}
        return History(**yearly, numbers=from_blocks(self._run.numbers, self._count))


def fish_through(
    stock: Population,
    catch: Array,
    recruitment: ArrayLike = 1.0,
    *,
    numbers: Array | None = None,
    pattern: Array | None = None,
    tonnes: bool = True,
) -> History:
    """Remove a catch history, (year, stock, fleet, replicate), from an unfished stock or from `numbers`.

    recruitment: multiplies the stock-recruit curve, (year, stock, replicate).
    pattern: (stock, fleet, replicate). With it, `catch` holds totals, on a fleet axis of length 1, and the
        fleets' Fs keep these ratios.
    tonnes: if false, `catch` holds Fs, or with `pattern` multiples of it.
    """
    stocks, fleets, _, replicates = stock.selectivity.shape
    if pattern is None:
        holders, pattern = np.arange(fleets), np.ones((1, fleets, 1))
    else:
        holders = np.zeros(fleets, dtype=np.int64)
    if numbers is None:
        numbers = AgedCurve(stock, pattern).numbers(0)
    rows = range(replicates)
    multipliers = np.broadcast_to(recruitment, (len(catch), stocks, replicates))
    simulation = Simulation(stock, numbers, rows, multipliers, holders[-1] + 1)
    catchability = in_blocks(np.broadcast_to(pattern, (stocks, fleets, pattern.shape[-1])), rows)
    simulation.fish(Fleets(catchability, holders), catch, tonnes=tonnes)
    return simulation.history()
