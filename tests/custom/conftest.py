import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def simulate():
    """A stock simulated without the library: its table and settings, and its true final status."""

    def make(seed, unfished=1e5, recruitment_sd=0.4, index_sd=0.2, years=30):
        rng, age = np.random.default_rng(seed), np.arange(13.0)
        weight, caught = ((1 - np.exp(-0.3 * (at + 0.5))) ** 3 for at in (age, age + 0.5))
        mature, selected = (1 / (1 + 19 ** (half - age)) for half in (3, 2))
        selected /= selected.max()
        numbers = np.exp(-0.35 * age) / np.r_[np.ones(12), 1 - np.exp(-0.35)]
        numbers *= unfished / (numbers * mature * weight)[1:].sum()
        first, rows = numbers[0], []
        for year, f in enumerate(np.interp(range(years), [0, 0.6 * years, years], [0.02, 0.6, 0.15])):
            status = (numbers * mature * weight)[1:].sum() / unfished
            luck = np.exp(recruitment_sd * rng.normal() - recruitment_sd**2 / 2)
            numbers[0] = first * 3 * status / (0.25 + 2.75 * status) * luck
            z = 0.35 + f * selected
            exposed = (numbers * (1 - np.exp(-z)) / z * selected * caught).sum()
            rows.append((1990 + year, f * exposed, 3e-4 * exposed * np.exp(index_sd * rng.normal())))
            alive = numbers * np.exp(-z)
            numbers = np.r_[0, alive[:-2], alive[-2:].sum()]
        life = {"natural_mortality": 0.35, "growth_rate": 0.3, "age_at_zero_length": -0.5, "oldest_age": 12}
        life |= {"maturity_age": 3, "maturity_width": 1, "steepness": 0.75, "recruitment_sd": recruitment_sd}
        keys = {
            "data": pd.DataFrame(rows, columns=["year", "catch", "index"]),
            "life_history": life,
            "fleets": {"all": {"age_50": 2}},
        }
        return keys, (numbers * mature * weight).sum() / unfished

    return make
