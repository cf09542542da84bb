"""Quantities mean what their names say, and a model's parameters remember what they belong to."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mselib as mse
from mselib.files.shipped import shipped_table

BIOLOGY = {"lorenzen": True, "growth_t0": -0.3}
CATCHES = shipped_table("skipjack_catch_kt").assign(ma_pl=lambda table: 0.7 * table["ma_pl"])


def take_the_target_rate(seen):
    return mse.CatchLimit(seen.target_rate * seen.spawners)


def test_the_target_rate_times_spawners_settles_the_stock_at_its_target():
    calm = mse.skipjack.condition(64).under(recruitment_noise=0, implementation_noise=0, assessment_noise=0)
    status = mse.evaluate(calm, {"Target": take_the_target_rate}, window=(2035, 2035))["status"]
    assert_allclose(np.percentile(status, [10, 90]), 0.4, atol=0.01)


def test_the_published_fault_keeps_the_rate_on_vulnerable_biomass():
    model = mse.skipjack.condition(16, published_fault=True).under(recruitment_noise=0, assessment_noise=0)
    rates = []

    def look(seen):
        rates.append(seen.target_rate)
        return mse.Effort(100)

    mse.evaluate(model, {"Look": look}, window=(2015, 2015))
    assert_allclose(rates[0], 4 * mse.skipjack.reference_points(model.parameters)["e_40"], rtol=1e-3)


def test_the_catch_of_a_fixed_rate_follows_the_ceiling_of_the_prior():
    study = mse.read_study("skipjack-robustness")
    low, usual, high = (
        mse.evaluate(study.model(scenario, replicates=60), {"BRule": mse.BRule()})["yield"].mean()
        for scenario in ("Stock at most 4 Mt", None, "Stock up to 12 Mt")
    )
    assert low < 0.85 * usual
    assert high > 1.3 * usual


@pytest.fixture(scope="module")
def changed():
    return mse.skipjack.condition(3, biology=BIOLOGY, catches=CATCHES)


@pytest.fixture(scope="module")
def bare(changed):
    """The same numbers, with no memory."""
    columns = mse.skipjack.reference_parameters().columns.drop("set", errors="ignore")
    return pd.DataFrame(changed.parameters[columns].to_numpy(), columns=columns)


def test_parameters_remember_their_biology_and_catches(changed, bare):
    skipjack, mine = mse.skipjack, changed.parameters
    expected = skipjack.reference_points(bare, biology=BIOLOGY)
    pd.testing.assert_frame_equal(skipjack.reference_points(mine), expected)
    assert not np.allclose(skipjack.reference_points(bare), expected, rtol=0.01)
    for function in (skipjack.schedules, skipjack.yield_curves):
        xr.testing.assert_equal(function(mine), function(bare, biology=BIOLOGY))
    past = skipjack.history(bare, biology=BIOLOGY, catches=CATCHES)
    xr.testing.assert_equal(skipjack.history(mine), past)
    accepted = changed.feasibility.draws().query("criterion == 0").drop(columns=["criterion", "year"])
    xr.testing.assert_equal(skipjack.history(accepted), past)
    again = skipjack.from_parameters(mine)
    for name in ("biology", "catches", "inputs_digest"):
        assert again.settings[name] == changed.settings[name]
    assert skipjack.yield_table(mine.head(1)).equals(skipjack.yield_table(bare.head(1), biology=BIOLOGY))


def test_a_file_keeps_the_biology_and_asks_for_the_catches(changed, tmp_path):
    changed.parameters.to_csv(file := tmp_path / "sets.csv", index=False)
    assert_allclose(mse.skipjack.reference_points(file), mse.skipjack.reference_points(changed.parameters))
    with pytest.raises(mse.InputError, match="catch table of your own"):
        mse.skipjack.history(file)
    assert_allclose(
        mse.skipjack.history(file, catches=CATCHES)["status"],
        mse.skipjack.history(changed.parameters)["status"],
    )


def test_a_biology_that_is_asked_for_comes_before_the_tables_own(changed, bare):
    points = mse.skipjack.reference_points
    assert points(changed.parameters, biology=mse.skipjack.Biology()).equals(points(bare))
    assert points(changed.parameters, biology={"growth_t0": 0}).equals(
        points(bare, biology={"lorenzen": True})
    )
    with pytest.raises(mse.InputError, match="share a biology"):
        points(pd.concat([changed.parameters, bare]))


def test_effort_creep_reaches_a_rule_that_ignores_the_index():
    study = mse.read_study("skipjack-robustness")
    rule, late = {"Effort": mse.ConstEffort(150)}, (2030, 2035)
    usual, creeping = (study.model(scenario, replicates=30) for scenario in (None, "Effort creep"))
    with pytest.warns(UserWarning, match="index_creep"):
        crept = mse.evaluate(creeping, rule, window=late)["status"].mean()
    assert crept < 0.85 * mse.evaluate(usual, rule, window=late)["status"].mean()
