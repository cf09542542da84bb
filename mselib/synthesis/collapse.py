"""An assessment's sexes, seasons and settlements as one set of curves by age, for the Baranov kernel.

The curves come from following one recruit through the assessment's own tables, unfished and at the recent F.
Fishing mortality at each age is what thins the spawners as those tables do, and a fleet's weight at age is
what gives their catch. So spawners and catch per recruit are exact at both levels, and close in between and
beyond. No reference point or spawning biomass of the assessment enters.
"""

import numpy as np

from mselib.arrays import ratio
from mselib.checks import Array, InputError
from mselib.dynamics.baranov import Population
from mselib.fisheries.aged_history import population
from mselib.synthesis.assessed import Assessed
from mselib.synthesis.by_age import mean_survival

_LEAST_MORTALITY = 1e-4  # of an age that no fish has yet settled into


class Collapsed:
    """`steps` of the assessment's years make a calendar year, and its last `recent` give the fishing.

    `population` has the fleets, and then the surveys in their order. `recent_f` is (1, fleet, 1).
    """

    def __init__(self, assessed: Assessed, steps: int, recent: int, surveys: list[str]) -> None:
        self._assessed = assessed
        fishing = assessed.fishing[-recent:].mean(axis=0)
        landing = fishing * assessed.catch_weight
        if not landing.any():
            raise InputError(
                "there is no catch in the last year, to share F among fleets. Raise recent_years."
            )
        total = assessed.natural + fishing.sum(axis=0)
        unfished, fished = self._alive(assessed.natural), self._alive(total)

        # Mortality, from the spawners that are left at each age. Before maturity, females stand for them.
        fecundity = _one_more_age(assessed.fecundity)
        counted = np.where(fecundity.any(axis=1, keepdims=True), fecundity, assessed.female)
        spawning = self._at_spawning(unfished, assessed.natural)
        left = (counted * self._at_spawning(fished, total)).sum(axis=1)
        whole = (counted * spawning).sum(axis=1)
        left = np.where(whole > 0, ratio(left, whole), 1).clip(1e-300)
        thinning = -np.diff(np.log(left[1:]), prepend=0).clip(max=0)
        shares = unfished.max(axis=(0, 1)) * assessed.female
        natural = (assessed.natural * (unfished[:-1] > 0)).sum(axis=1) @ shares / shares.sum()
        natural = natural.clip(_LEAST_MORTALITY)

        # Weights, which give the pooled fish the spawners, catch and indices of all the morphs.
        spawners = (fecundity * spawning)[:-1]
        spawners[-1] /= -np.expm1(-assessed.natural[-1].sum(axis=0))  # the plus group
        early = fished[:-1] * self._before_spawning(total)
        self._fished = fished[:-1]
        self._fished[-1] /= -np.expm1(-total[-1].sum(axis=0))
        self._pooled = _pooled_alive(natural + thinning)
        present = self._fished * mean_survival(total)
        pooled = self._pooled * mean_survival(natural + thinning)
        caught, landed = (_between_spawnings(rates, present, early) for rates in (fishing, landing))
        by_fleet = thinning * ratio(caught, caught.sum(axis=0))
        peak = by_fleet.max(axis=1, keepdims=True)
        weights = [*ratio(landed, peak * pooled)]
        weights += [
            ratio((assessed.surveys[name].weights * present).sum(axis=(1, 2)), pooled) for name in surveys
        ]

        virgin = assessed.recruitment.loc[-1]
        stock = population(
            natural_mortality=steps * natural[:, None],
            spawning_weight=(spawners.sum(axis=1) / _pooled_alive(natural))[:, None],
            catch_weight=0.0,
            selectivity=np.pad(ratio(by_fleet, peak), ((0, len(surveys)), (0, 0)))[None, :, :, None],
            steepness=assessed.steepness,
            spawners_unfished=virgin["spawnbio"],
            recruits_unfished=1000 * steps * virgin["exp_recr"],
            flat_top=assessed.flat_top,
            seasons=steps,
        )
        self.population: Population = stock._replace(
            selected_weight=np.array(weights)[None, :, :, None].copy()
        )
        self.recent_f = steps * np.pad(peak, ((0, len(surveys)), (0, 0)))[None]

    def numbers(self, year: int) -> Array:
        """The pooled fish, (1, age, 1), after the year at position `year` in the assessment's."""
        assessed = self._assessed
        mortality = assessed.natural[:, -1] + assessed.fishing[year, :, :, -1].sum(axis=0)
        survivors = (assessed.numbers[year, :, -1] * np.exp(-mortality)) @ assessed.female
        females = np.r_[0, survivors[:-2], survivors[-2:].sum()]
        recruits = ratio(females, self._fished[:, 0] @ assessed.female)  # that would leave as many
        if not self._fished[0].any():  # they settle in their second calendar year
            recruits[1] = 1000 * assessed.recruitment["pred_recr"][assessed.years[year]]
        return (recruits * self._pooled)[None, :, None]

    def _alive(self, mortality: Array) -> Array:
        """Fish per recruit at the start of each season, (age, season, morph), to one age past the oldest."""
        unfished = _one_more_age(self._assessed.unfished)
        life = unfished.reshape(-1, unfished.shape[-1])
        settled = np.logical_or.accumulate(life > 0)
        arrivals = life[settled.argmax(axis=0), np.arange(life.shape[1])]
        arrivals = arrivals / (1000 * self._assessed.recruitment["exp_recr"][-1])
        dying = _one_more_age(mortality).reshape(life.shape) * settled
        return (arrivals * settled * np.exp(dying - dying.cumsum(axis=0))).reshape(unfished.shape)

    def _at_spawning(self, alive: Array, mortality: Array) -> Array:
        season, time = self._assessed.spawning_season, self._assessed.spawning_time
        return alive[:, season] * np.exp(-time * _one_more_age(mortality)[:, season])

    def _before_spawning(self, mortality: Array) -> Array:
        """The part of `mean_survival` that comes before the year's spawning."""
        spawning = self._assessed.spawning_season + self._assessed.spawning_time
        share = (spawning - np.arange(mortality.shape[1])).clip(0, 1)[:, None]
        return share * mean_survival(share * mortality)


def _between_spawnings(rates: Array, present: Array, early: Array) -> Array:
    """Catch by fleet and age. The kernel's year starts at spawning, so the `early` is an age younger."""
    catch, moved = (rates * present).sum(axis=(2, 3)), (rates * early).sum(axis=(2, 3))[:, 1:]
    catch[:, 1:] -= moved
    catch[:, :-1] += moved
    return catch.clip(0)


def _one_more_age(values: Array) -> Array:
    return np.concatenate([values, values[-1:]])


def _pooled_alive(mortality: Array) -> Array:
    """Fish per recruit at the start of each age, the last being a plus group."""
    alive = np.exp(mortality - mortality.cumsum())
    alive[-1] /= -np.expm1(-mortality[-1])
    return alive
