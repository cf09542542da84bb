"""The parts that an age-structured operating model is built from: a population and its past.

Arrays here have a stock axis even for one stock, and replicates last. One with too few repeats.
"""

import copy
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array, InputError
from mselib.dynamics.baranov import Fleets, Population, Run, add_up, in_blocks, project
from mselib.dynamics.baranov_equilibria import YieldCurve
from mselib.dynamics.lanes import LANES

MAX_NATURAL_MORTALITY = 20.0  # a year; more is surely a mistake

_RECORDED = ("fishing_mortality", "vulnerable", "recruits", "total_f", "catch")

Parts = TypeVar("Parts", bound=tuple[Any, ...])


def pick(parts: Parts, rows: ArrayLike) -> Parts:
    """The replicates `rows` (any indices) of a Population, History, Index or ReferencePoints."""
    return type(parts)(*(pick_array(part, rows) if _by_replicate(part) else part for part in parts))


def pick_array(values: ArrayLike, rows: ArrayLike) -> Array:
    """A contiguous copy of the replicates `rows`, from a number or an array that has replicates last.

    An array with fewer replicates than the model repeats.
    """
    values = np.atleast_1d(np.asarray(values, dtype=float))
    return values.take(np.asarray(rows) % values.shape[-1], axis=-1)


def _by_replicate(part: object) -> bool:
    return isinstance(part, np.ndarray) and part.dtype == float


def population(
    *,
    natural_mortality: ArrayLike,
    spawning_weight: ArrayLike,
    catch_weight: ArrayLike,
    selectivity: ArrayLike,
    steepness: ArrayLike,
    spawners_unfished: ArrayLike | None = None,
    recruits_unfished: ArrayLike | None = None,
    flat_top: ArrayLike = False,
    seasons: int = 1,
) -> Population:
    """A `Population` from arrays that broadcast to its shapes: (age, 1) serves for a schedule, say.

    Give unfished spawners or recruits, and the other follows. If both are given, the stock-recruit curve
    uses them as they are. With `flat_top`, mean recruitment never exceeds the unfished.
    """
    schedules = [np.asarray(part, dtype=float) for part in (natural_mortality, spawning_weight)]
    levels = [1.0 if part is None else part for part in (recruits_unfished, spawners_unfished)]
    scalars = [np.atleast_2d(part) for part in (steepness, *levels, flat_top)]
    stocks, fleets, ages, replicates = shape = np.broadcast_shapes(
        np.shape(selectivity),
        np.shape(catch_weight),
        *(part[..., None, :, :].shape for part in schedules),
        *(part[:, None, None].shape for part in scalars),
    )
    mortality, spawning = (_dense(part, (stocks, ages, replicates)) for part in schedules)
    steep, recruits, spawners, flat = (_dense(part, (stocks, replicates)) for part in scalars)
    selected, caught = _dense(selectivity, shape), _dense(catch_weight, shape)
    for holds, expected in (
        (ages > 1, "at least two age classes"),
        ((mortality > 0) & (mortality <= MAX_NATURAL_MORTALITY), "natural mortality above 0 and at most 20"),
        ((steep > 0.2) & (steep <= 1), "steepness above 0.2 and at most 1"),
        ((selected >= 0) & (selected <= 1 + 1e-9), "selectivity from 0 to 1"),
        (np.isfinite(spawning) & (spawning >= 0), "spawning weights of at least 0"),
        (np.isfinite(caught) & (caught >= 0), "catch weights of at least 0"),
        (spawning[:, 1:].any(axis=1), "some mature fish after the first age class"),
        (recruits_unfished is not None or spawners_unfished is not None, "unfished spawners or recruits"),
        (np.isfinite(recruits + spawners) & (recruits > 0) & (spawners > 0), "an unfished size above 0"),
    ):
        if not np.all(holds):
            raise InputError(f"An age-structured stock needs {expected}")
    ceiling = np.full_like(steep, np.inf)
    stock = Population(
        mortality, spawning, selected * caught, selected, steep, recruits, spawners, ceiling, int(seasons)
    )
    per_recruit = stock.spawners(YieldCurve(stock, np.ones((1, fleets, 1))).at(0).numbers_per_recruit)
    if recruits_unfished is None:
        recruits[:] = spawners / per_recruit
    elif spawners_unfished is None:
        spawners[:] = recruits * per_recruit
    np.copyto(ceiling, recruits, where=flat > 0)
    return stock


def _dense(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    return np.array(np.broadcast_to(values, shape), dtype=float, order="C")


class History(NamedTuple):
    """The years up to the one before the projection."""

    spawners: Array  # (year, stock, replicate), t, at the start of each year
    fishing_mortality: Array  # (year, stock, fleet, replicate)
    vulnerable: Array  # (year, stock, fleet, replicate): the year's mean selected biomass, t
    recruits: Array  # (year, stock, replicate), fish
    numbers: Array  # (stock, age, replicate), after the last year

    @property
    def catch(self) -> Array:
        """(year, stock, fleet, replicate), t: less than was asked for where the stock could not give it."""
        return self.fishing_mortality * self.vulnerable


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
        self.year, self._count, years = 0, len(rows), len(recruitment)
        # Every part has the same number of blocks, whichever of them differ among replicates.
        parts = (np.broadcast_to(part, (*part.shape[:-1], replicates)) for part in stock[:-1])
        self._stock = Population._make([*(in_blocks(part, rows) for part in parts), stock.seasons])
        blocks = in_blocks(np.broadcast_to(numbers, (stocks, ages, numbers.shape[-1])), rows, repeating=False)
        each = (years, stocks, len(blocks) * LANES)
        by_fleet, weight = (years, stocks, fleets, each[-1]), _dense(weight_level, (years,))
        self._run = Run(
            recruitment=np.zeros(each),
            mortality_level=_dense(mortality_level, (years,)),
            weight_level=np.append(weight, weight[-1]),
            demand=np.zeros((years, stocks, holders, each[-1])),
            numbers=blocks,
            spawners=np.zeros((years + 1, *each[1:])),
            fishing_mortality=np.empty(by_fleet),
            vulnerable=np.empty(by_fleet),
            recruits=np.empty(each),
            total_f=np.empty(each),
            catch=np.empty(each),
        )
        self["recruitment"][:] = recruitment
        spawning = pick_array(numbers, rows) * pick_array(stock.spawning_weight, rows)
        self["spawners"][0] = add_up(spawning) * weight[0]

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
        first, stop, run = self.year, self.year + len(demand), self._run
        if stop > len(run.demand) or fleets.catchability.shape[1:3] != run.vulnerable.shape[1:3]:
            raise ValueError("the demand runs past the last year, or the fleets are not those of the stocks")
        self["demand"][first:stop] = demand
        project(self._stock, fleets, run, first, stop, tonnes, close_if_short)
        self.year = stop

    def history(self) -> History:
        """The years fished so far."""
        numbers = np.moveaxis(self._run.numbers, 0, -2)
        numbers = numbers.reshape(*numbers.shape[:2], -1)[..., : self._count]
        return History._make([*(self[name][: self.year] for name in History._fields[:-1]), numbers])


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
    holders = np.arange(fleets) if pattern is None else np.zeros(fleets, dtype=np.int64)
    pattern = np.ones((1, fleets, 1)) if pattern is None else pattern
    numbers = YieldCurve(stock, pattern).at(0).numbers if numbers is None else numbers
    rows, multipliers = range(replicates), np.broadcast_to(recruitment, (len(catch), stocks, replicates))
    simulation = Simulation(stock, numbers, rows, multipliers, holders[-1] + 1)
    catchability = in_blocks(np.broadcast_to(pattern, (stocks, fleets, pattern.shape[-1])), rows)
    simulation.fish(Fleets(catchability, holders), catch, tonnes=tonnes)
    return simulation.history()
