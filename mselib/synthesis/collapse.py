"""An assessment's sexes, seasons and settlements as one set of curves by age, for the Baranov kernel.

The curves come from following one recruit through the assessment's own tables, unfished and at the recent F.
Fishing mortality at each age is what thins the spawners as those tables do, and a fleet's weight at age is
what gives their catch. So spawners and catch per recruit are exact at both levels, and close in between and
beyond. No reference point or spawning biomass of the assessment enters.
"""

import numpy as np

from mselib.arrays import ratio
from mselib.checks import Array, InputError
from mselib.fisheries.aged.population import population
from mselib.synthesis.assessed import VIRGIN, Assessed
from mselib.synthesis.by_age import mean_survival

_LEAST_MORTALITY = 1e-4  # of an age that no fish has yet settled into


class Collapsed:
    """The fishing is that of the last `recent_years` of the calendar.

    `population` has the fleets, and then the surveys in their order. `recent_f` is (1, fleet, 1).
    """

    def __init__(self, assessed: Assessed, recent_years: int, surveys: list[str]) -> None:
        self.assessed = assessed
        steps = assessed.report.calendar.steps
        fishing = assessed.fishing[-steps * recent_years :].mean(axis=0)
        if not (fishing * assessed.catch_weight).any():
            raise InputError(
                "there is no catch in the last year, to share F among fleets. Raise recent_years."
            )

        # One recruit in the assessment, by age, season and morph.
        total = assessed.natural + fishing.sum(axis=0)
        unfished, fished = self._per_recruit(assessed.natural), self._per_recruit(total)
        spawners = assessed.fecundity * self._at_spawning(unfished, assessed.natural)[:-1]
        spawners = _with_plus_group(spawners, assessed.natural[-1].sum(axis=0))
        self._fished = _with_plus_group(fished[:-1], total[-1].sum(axis=0))
        mean_numbers = self._fished * mean_survival(total)
        early = fished[:-1] * self._before_spawning(total)
        caught = _between_spawnings(fishing, mean_numbers, early)
        landed = _between_spawnings(fishing * assessed.catch_weight, mean_numbers, early)

        # One recruit in the kernel, by age.
        m = self._pooled_m(unfished)
        f = self._pooled_f(unfished, fished, total)
        self._pooled = _survivors(m + f)
        pooled_mean = self._pooled * mean_survival(m + f)
        f_by_fleet = f * ratio(caught, caught.sum(axis=0))
        peak = f_by_fleet.max(axis=1, keepdims=True)

        # Weights, which give the pooled fish the spawners, catch and indices of all the morphs.
        weights = list(ratio(landed, peak * pooled_mean))
        for name in surveys:
            index = assessed.surveys[name].weights * mean_numbers
            weights.append(ratio(index.sum(axis=(1, 2)), pooled_mean))
        survey_rows = ((0, len(surveys)), (0, 0))  # of zeros, since a survey kills no fish
        stock = population(
            natural_mortality=steps * m[:, None],
            spawning_weight=(spawners.sum(axis=1) / _survivors(m))[:, None],
            catch_weight=0.0,
            selectivity=np.pad(ratio(f_by_fleet, peak), survey_rows)[None, :, :, None],
            steepness=assessed.steepness,
            spawners_unfished=assessed.recruitment.loc[VIRGIN, "spawnbio"],
            recruits_unfished=1000 * steps * assessed.recruitment.loc[VIRGIN, "exp_recr"],
            flat_top=assessed.flat_top,
            seasons=steps,
        )
        self.population = stock._replace(selected_weight=np.array(weights)[None, :, :, None].copy())
        self.recent_f = steps * np.pad(peak, survey_rows)[None]

    def numbers(self, year: int) -> Array:
        """The pooled fish, (1, age, 1), after the year at position `year` in the assessment's."""
        assessed = self.assessed
        mortality = assessed.natural[:, -1] + assessed.fishing[year, :, :, -1].sum(axis=0)
        survivors = (assessed.numbers[year, :, -1] * np.exp(-mortality)) @ assessed.female
        females = np.r_[0, survivors[:-2], survivors[-2:].sum()]  # a year older
        recruits = ratio(females, self._fished[:, 0] @ assessed.female)  # that would leave as many
        if not self._fished[0].any():  # they settle in their second calendar year
            recruits[1] = 1000 * assessed.recruitment.loc[assessed.years[year], "pred_recr"]
        return (recruits * self._pooled)[None, :, None]

    def _per_recruit(self, mortality: Array) -> Array:
        """Fish per recruit at the start of each season, (age, season, morph), to one age past the oldest."""
        unfished = _one_more_age(self.assessed.unfished)
        life = unfished.reshape(-1, unfished.shape[-1])  # (seasons since birth, morph)
        settled = np.logical_or.accumulate(life > 0)
        settlers = life[settled.argmax(axis=0), np.arange(life.shape[1])]
        shares = settlers / (1000 * self.assessed.recruitment.loc[VIRGIN, "exp_recr"])
        dying = _one_more_age(mortality).reshape(life.shape) * settled
        return (shares * settled * np.exp(dying - dying.cumsum(axis=0))).reshape(unfished.shape)

    def _pooled_m(self, unfished: Array) -> Array:
        """The females' natural mortality at each age, with each settlement counting as its recruits."""
        shares = unfished.max(axis=(0, 1)) * self.assessed.female
        by_morph = (self.assessed.natural * (unfished[:-1] > 0)).sum(axis=1)
        return (by_morph @ shares / shares.sum()).clip(_LEAST_MORTALITY)

    def _pooled_f(self, unfished: Array, fished: Array, total: Array) -> Array:
        """F at each age, from the share of spawners that is left. Before maturity, females stand for them."""
        fecundity = _one_more_age(self.assessed.fecundity)
        counted = np.where(fecundity.any(axis=1, keepdims=True), fecundity, self.assessed.female)
        left = (counted * self._at_spawning(fished, total)).sum(axis=1)
        whole = (counted * self._at_spawning(unfished, self.assessed.natural)).sum(axis=1)
        share = np.where(whole > 0, ratio(left, whole), 1).clip(1e-300)
        return -np.diff(np.log(share[1:]), prepend=0).clip(max=0)

    def _at_spawning(self, alive: Array, mortality: Array) -> Array:
        season, time = self.assessed.spawning_season, self.assessed.spawning_time
        return alive[:, season] * np.exp(-time * _one_more_age(mortality)[:, season])

    def _before_spawning(self, mortality: Array) -> Array:
        """The part of `mean_survival` that comes before the year's spawning."""
        spawning = self.assessed.spawning_season + self.assessed.spawning_time
        share = (spawning - np.arange(mortality.shape[1])).clip(0, 1)[:, None]
        return share * mean_survival(share * mortality)


def _between_spawnings(rates: Array, mean_numbers: Array, early: Array) -> Array:
    """Catch by fleet and age. The kernel's year starts at spawning, so the `early` is an age younger."""
    catch = (rates * mean_numbers).sum(axis=(2, 3))
    moved = (rates * early).sum(axis=(2, 3))[:, 1:]
    catch[:, 1:] -= moved
    catch[:, :-1] += moved
    return catch.clip(0)


def _one_more_age(values: Array) -> Array:
    return np.concatenate([values, values[-1:]])


def _with_plus_group(by_age: Array, mortality: Array) -> Array:
    """The last age gains all the older ones, in which this yearly `mortality` goes on."""
    return np.concatenate([by_age[:-1], by_age[-1:] / -np.expm1(-mortality)])


def _survivors(mortality: Array) -> Array:
    """Pooled fish per recruit at the start of each age."""
    return _with_plus_group(np.exp(mortality - mortality.cumsum()), mortality[-1])
