"""From ranges to trial stocks, and from trial stocks to their histories."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, log_expit

from mselib.arrays import mean
from mselib.checks import Array, InputError, whole
from mselib.dynamics.baranov import Population
from mselib.fisheries.aged.history import History, fish_through
from mselib.fisheries.aged.population import AgedCurve, population
from mselib.fisheries.custom.records import Records
from mselib.fisheries.custom.settings import MAX_AGE, Fleet, LifeHistory, Setup
from mselib.loop.luck import Luck
from mselib.noise import autocorrelated, mean_one

# Parameters by name, each (trial,); and `recruitment`, (year, trial), a multiplier on mean recruitment.
Trials = dict[str, Array]

MAX_CELLS = 40_000_000  # stocks × fleets × (age classes + years): about 1 GB while a model is made
DEFAULTS = {"steepness": (0.6, 0.9), "index_sd": (0.2, 0.4), "index_autocorrelation": (0.0, 0.6)}
_UNFISHED = (1, 100)  # multiples of the largest catch
_LOGISTIC_95 = math.log(19)


@dataclass(frozen=True, eq=False)
class Recipe:
    """Everything that a user has said about a stock."""

    life: LifeHistory
    fleets: Mapping[str, Fleet]
    records: Records
    setup: Setup
    lowest_mortality: float  # sets the default oldest age

    def __post_init__(self) -> None:
        for name, age in self._ages_named.items():
            if age > self.oldest_age:
                raise InputError(f"{name} reaches age {age:g}, beyond the oldest_age of {self.oldest_age}")

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """What is drawn: evenly between the ends, and for spawners_unfished evenly in the logarithm."""
        largest = self.records.catch.sum(axis=1).max()
        defaults = {"spawners_unfished": (_UNFISHED[0] * largest, _UNFISHED[1] * largest), **DEFAULTS}
        by_fleet = {
            f"{name} {key}": ends
            for name, fleet in self.fleets.items()
            for key, ends in fleet.ranges().items()
        }
        return defaults | self.life.ranges() | by_fleet | self.setup.ranges()

    @cached_property
    def _ages_named(self) -> dict[str, float]:
        """The greatest age that each setting speaks of."""
        ages = {
            name: ends[1] for name, ends in self.ranges.items() if name.endswith(("maturity_age", "age_50"))
        }
        if self.life.natural_mortality and "maturity_age" not in ages and not self.life.maturity_by_age:
            ages["The default maturity_age"] = 1.65 / self.lowest_mortality
        tables = {"LifeHistory": self.life} | {f"The fleet {name!r}": f for name, f in self.fleets.items()}
        for owner, table in tables.items():
            schedules = {key: value for key, value in table.values().items() if key.endswith("by_age")}
            ages |= {f"{owner} {key}": len(value) - 1 for key, value in schedules.items() if value}
        return ages

    @cached_property
    def oldest_age(self) -> int:
        reached = math.log(100) / self.lowest_mortality
        spoken_of = [1.5 * age for age in self._ages_named.values()]
        return self.life.oldest_age or math.ceil(min(max(5, reached, *spoken_of), MAX_AGE))

    def check_size(self, what: str, count: int) -> None:
        whole(f"With these fleets, ages and years, {what}", count, 1, self.capacity)

    @property
    def capacity(self) -> int:
        """The most stocks that may be simulated at once."""
        steps = (self.oldest_age + 1) * self.life.seasons + len(self.records.years)
        return MAX_CELLS // ((len(self.fleets) + 1) * steps)

    def parameters(self, luck: Luck) -> Trials:
        """Each has its own stream, so that changing one range leaves the other draws as they were."""
        trials = {}
        for name, (low, high) in self.ranges.items():
            where = luck.uniform(f"prior {name}")
            if name == "spawners_unfished":
                trials[name] = low * (high / low) ** where
            else:
                trials[name] = low + (high - low) * where
        return trials

    def draw(self, luck: Luck) -> Trials:
        """Parameters, and a past of good and bad years."""
        trials = self.parameters(luck)
        normal = autocorrelated(self.past_luck(luck), trials["recruitment_autocorrelation"])
        return trials | {"recruitment": mean_one(normal, trials["recruitment_sd"])}

    def past_luck(self, luck: Luck) -> Array:
        return luck.normal("past recruitment", len(self.records.years))

    def population(self, trials: Trials) -> Population:
        life, mortality = self.life, trials["natural_mortality"]
        age = np.arange(self.oldest_age * life.seasons + 1)[:, None] / life.seasons
        maturity_age = trials.get("maturity_age", 1.65 / mortality)
        maturity_width = trials.get("maturity_width", 0.4 / mortality)

        def by_age(schedule: tuple[float, ...]) -> Array:
            return np.take(schedule, age.astype(int), mode="clip") * np.ones_like(mortality)

        def weight(at: Array) -> Array:
            """Only biomass is reported, so the scale of weight cancels, and L∞ with it."""
            if life.weight_by_age:
                return np.interp(at, np.arange(len(life.weight_by_age)), life.weight_by_age)
            rate = trials.get("growth_rate", mortality / 1.5)
            length = -np.expm1(-rate * (at - trials["age_at_zero_length"]))
            return length.clip(0) ** trials["weight_exponent"]

        if life.maturity_by_age:
            maturity = by_age(life.maturity_by_age)
        else:
            maturity = expit(_LOGISTIC_95 * (age - maturity_age) / maturity_width)

        def selectivity(name: str, fleet: Fleet) -> Array:
            if fleet.by_age:
                return by_age(fleet.by_age)
            if life.maturity_by_age and not fleet.ranges():
                return maturity
            slope = _LOGISTIC_95 / trials.get(f"{name} width", maturity_width)
            logs = log_expit(slope * (age - trials.get(f"{name} age_50", maturity_age)))
            logs += log_expit(slope * (trials.get(f"{name} decline_age", np.inf) - age))
            return np.exp(logs - logs.max(axis=0))

        return population(
            natural_mortality=mortality * by_age(life.mortality_by_age or (1.0,)),
            spawning_weight=maturity * weight(age),
            catch_weight=weight(age + 0.5 / life.seasons),
            selectivity=[selectivity(*named) for named in self.fleets.items()],
            steepness=trials["steepness"],
            spawners_unfished=trials["spawners_unfished"],
            seasons=life.seasons,
        )

    def first_numbers(self, trials: Trials, stock: Population) -> Array:
        """At the equilibrium of the initial status, under the fleets of the first catch."""
        first = self.records.catch[self.records.catch.any(axis=1)][0]
        curve = AgedCurve(stock, first[None, :, None])
        return curve.numbers(
            curve.at_status(trials["initial_status"]).level if "initial_status" in trials else 0
        )

    def fish(
        self, stock: Population, numbers: Array, recruitment: Array, years: slice = slice(None)
    ) -> History:
        """Take the recorded catches of `years`; `recruitment` is (year, trial) over the same years."""
        return fish_through(
            stock, self.records.catch[years, None, :, None], recruitment[:, None], numbers=numbers
        )

    def build(self, trials: Trials) -> tuple[Population, History]:
        stock = self.population(trials)
        return stock, self.fish(stock, self.first_numbers(trials, stock), trials["recruitment"])

    def recent_f(self, history: History) -> Array:
        """(stock, fleet, trial)."""
        return mean(history.fishing_mortality[self.records.recent])
