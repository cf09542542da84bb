from itertools import permutations

import numpy as np
import pytest

from mselib import InputError
from mselib.fisheries.aged.history import fish_through
from mselib.fisheries.aged.indices import main_first, observed_index
from mselib.loop.luck import Luck
from mselib.noise import autocorrelated

YEARS = 400


@pytest.fixture(scope="module")
def history(random_population):
    catch = 4e4 * (1 + np.sin(np.arange(YEARS) / 9))[:, None, None, None]
    return fish_through(random_population(replicates=1, fleets=1), catch)


def noisy(history, sd, rho, power=1.0):
    normal = autocorrelated(np.random.default_rng(1).standard_normal((YEARS, 1, len(sd))), rho)
    return 1e-4 * history.vulnerable[..., 0] ** power * np.exp(normal * sd)


def test_each_series_has_its_own_error(history):
    index = observed_index(history, [0, 0], noisy(history, [0.08, 0.3], [0, 0.6]))
    np.testing.assert_allclose(index.sd.ravel(), [0.08, 0.3], rtol=0.12)
    np.testing.assert_allclose(index.autocorrelation.ravel(), [0, 0.6], atol=0.12)


def test_a_hyperstable_index_follows_a_power_of_the_biomass(history):
    observed = noisy(history, [0.0], 0, power=0.5)
    index = observed_index(history, 0, observed, hyperstability=0.5)
    assert index.sd.item() < 1e-9 < 0.01 < observed_index(history, 0, observed).sd.item()
    np.testing.assert_allclose(index.expected(history.vulnerable / 4)[..., 0], observed / 2)


def test_a_series_that_ended_stays_ended_and_order_changes_no_draw(history):
    observed = noisy(history, [0.1, 0.2, 0.3], 0)
    observed[-3:, :, 1] = observed[-2:, :, 2] = np.nan
    errors = {}
    for order in ([0, 1, 2], [2, 0, 1]):
        index = observed_index(history, [0, 0, 0], observed[..., order], names=["abc"[i] for i in order])
        drawn = index.draw(index.expected(history.vulnerable), Luck(1, range(1)), 5, 1.0)[1]
        errors[order[0]] = drawn[:, 0, np.argsort(order), 0]
    np.testing.assert_array_equal(errors[0], errors[2])
    assert np.isnan(errors[0][:, 1]).all() and np.isfinite(errors[0][:, [0, 2]]).all()


def test_the_main_index_runs_latest_then_longest_then_first_by_name():
    gap = np.nan
    series = {"a": [1, 1, gap, gap, gap], "b": [gap, 1, 1, 1, 1], "c": [1] * 5, "d": [1] * 5}
    for order in permutations(series):
        names, notes = main_first({name: np.array(series[name]) for name in order})
        assert names == ["c", "d", "b", "a"]
        assert "ties with d" in notes[0] and notes[1].endswith(": a.")
    names, notes = main_first(series, "a")
    assert names == ["a", "c", "d", "b"] and notes[-1].startswith("Warning")
    with pytest.raises(InputError, match="main index 'e'"):
        main_first(series, "e")
