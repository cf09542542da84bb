import numpy as np
import pytest

from mselib.fisheries.aged.population import population


@pytest.fixture(scope="session")
def random_population():
    """Makes stocks whose biology and selectivity differ in every replicate."""

    def make(seed=1, stocks=1, fleets=3, years=10, seasons=1, replicates=70, **changes):
        rng = np.random.default_rng(seed)
        age = np.arange(years * seasons)[:, None] / seasons

        def draw(low, high, *middle):
            return rng.uniform(low, high, (stocks, *middle, replicates))

        growth = draw(0.2, 0.8, 1)
        peak, width = draw(1, 6, fleets, 1), draw(1, 6, fleets, 1)
        parts = {
            "natural_mortality": draw(0.15, 0.7, 1) * (1 + np.exp(-age)),
            "spawning_weight": 0.05
            * (1 - np.exp(-growth * age)) ** 3
            / (1 + np.exp(2 * (draw(2, 4, 1) - age))),
            "catch_weight": draw(0.04, 0.06, fleets, 1) * (1 - np.exp(-growth * (age + 0.2)))[:, None] ** 3,
            "selectivity": np.exp(-(((age - peak) / width) ** 2)),
            "steepness": draw(0.5, 0.9),
            "spawners_unfished": draw(5e5, 2e6),
        }
        return population(**(parts | changes), seasons=seasons)

    return make
