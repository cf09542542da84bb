"""The skipjack dynamics in plain NumPy, over all replicates at once.

It is the baseline of the benchmarks, and a second implementation for the tests.
"""

import numpy as np

import mselib as mse
from mselib.dynamics.search import Search, falls_to_zero, maximise

_TRANSFERS = ((0, 1, 0), (0, 2, 1), (1, 0, 0), (1, 2, 2), (2, 0, 1), (2, 1, 2))  # from, to, which rate
_ON_MAIN = np.eye(3, 4)[..., None]


class PlainSkipjack:
    """Unfished stocks, one for each row of a parameter table. Numbers are (region, age, replicate)."""

    def __init__(self, parameters, biology=None):
        schedules = mse.skipjack.schedules(parameters, biology=biology)
        self.weight = schedules["weight"].values[:, None] / 1000
        self.mature_weight = self.weight * schedules["maturity"].values
        self.survival = np.exp(-schedules["mortality"].values / 4)
        self.selectivity = schedules["selectivity"].values
        pairs = parameters[["movement_we_ma", "movement_we_ea", "movement_ma_ea"]].to_numpy().T
        self.moving = pairs[:, None] * schedules["movement"].values
        self.steepness = parameters["recruits_steepness"].to_numpy()
        shares = np.array([np.ones(len(parameters)), parameters["spawners_ma"], parameters["spawners_ea"]])
        self.unfished = parameters["spawners_unfished"].to_numpy() * shares / shares.sum(axis=0)
        self.numbers = self._per_recruit(np.ones((3, *self.survival.shape))).sum(axis=0)
        self.recruits_unfished = self.unfished / self.spawners()
        self.numbers *= self.recruits_unfished[:, None]

    def spawners(self):
        return np.einsum("ran,an->rn", self.numbers, self.mature_weight)

    def _recruits(self, spawners):
        depletion, h = spawners / self.unfished, self.steepness
        return 4 * h * self.recruits_unfished * depletion / ((5 * h - 1) * depletion + 1 - h)

    def _survive_and_move(self, numbers, age=slice(None)):
        numbers = numbers * self.survival[age]
        for source, destination, pair in _TRANSFERS:
            moved = numbers[source] * self.moving[pair, age]
            numbers[source] -= moved
            numbers[destination] += moved
        return numbers

    def _escapement(self, rate):
        return np.maximum(0, 1 - np.einsum("rgn,gan->ran", rate, self.selectivity))

    def quarter(self, multiplier=1.0, *, catch=None, rate=None):
        """One step, under a catch or a rate for each region and gear. Returns spawners and tonnes removed."""
        spawners = self.spawners()
        older = np.concatenate(
            [(self._recruits(spawners) * multiplier)[:, None], self.numbers[:, :-1]], axis=1
        )
        older[:, -1] += self.numbers[:, -1]
        numbers = self._survive_and_move(older)
        biomass = numbers * self.weight
        if rate is None:
            rate = np.minimum(
                1, catch / np.maximum(np.einsum("ran,gan->rgn", biomass, self.selectivity), 1e-300)
            )
        escapement = self._escapement(rate)
        self.numbers = numbers * escapement
        return spawners, np.einsum("ran,ran->n", biomass, 1 - escapement)

    def _per_recruit(self, escapement):
        """The numbers that one recruit a quarter sustains: (its region, region, age, replicate)."""
        unit = np.eye(3)[..., None] * np.ones(len(self.steepness))
        ages, alive = [], unit
        for age in range(len(self.survival)):
            alive = self._survive_and_move(alive, age) * escapement[:, None, age]
            ages.append(alive)
        staying = self._survive_and_move(unit, -1) * escapement[:, None, -1]
        ages[-1] = np.linalg.solve((unit - staying).transpose(2, 0, 1), alive.transpose(2, 0, 1)).transpose(
            1, 2, 0
        )
        return np.stack(ages, axis=2).swapaxes(0, 1)

    def equilibrium(self, main_rate):
        """Spawners and catch at one quarterly rate on the three main fisheries, by Newton's method."""
        rate, h = _ON_MAIN * main_rate, self.steepness
        per_recruit = self._per_recruit(self._escapement(rate))
        spawning = np.einsum("sran,an->rsn", per_recruit, self.mature_weight)
        recruits = self._recruits(1e12 * self.unfished)
        for _ in range(8):
            spawners = np.einsum("rsn,sn->rn", spawning, recruits)
            bend = (5 * h - 1) * spawners / self.unfished + 1 - h
            slope = 4 * h * (1 - h) * self.recruits_unfished / self.unfished / bend**2
            jacobian = np.eye(3) - (slope[:, None] * spawning).transpose(2, 0, 1)
            step = np.linalg.solve(jacobian, (self._recruits(spawners) - recruits).T[..., None])
            recruits = np.maximum(0, recruits + step[..., 0].T)
        self.numbers = np.einsum("sran,sn->ran", per_recruit, recruits)
        spawners, catch = self.quarter(rate=rate)
        return spawners.sum(axis=0), catch

    def reference_rates(self):
        """The quarterly rates at MSY and at 40% of unfished, by the library's own searches."""
        low, high = np.full((2, len(self.steepness)), [[0.01], [0.99]])
        target = 0.4 * self.unfished.sum(axis=0)
        return (
            maximise(lambda rate: self.equilibrium(rate)[1], Search(low, high, 20)),
            falls_to_zero(lambda rate: self.equilibrium(rate)[0] - target, Search(low, high, 12)),
        )
