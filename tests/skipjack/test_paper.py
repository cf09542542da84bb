"""Tables 3, 4 and 9 of Bentley and Adam (2016). docs/validation.md says where each expectation is from.

MSELIB_TEST_SEED repeats the simulated ones on any other seed.
"""

import os
from dataclasses import replace

import pytest
from numpy.testing import assert_allclose

import mselib as mse

SEED = int(os.environ.get("MSELIB_TEST_SEED", 2016))


def test_table_3():
    points = mse.skipjack.reference_points().iloc[0]
    assert points["e_msy"] == pytest.approx(0.473, rel=0.03)
    assert points["msy_quarter"] == pytest.approx(228_685, rel=0.001)
    rows = mse.skipjack.yield_curves(rates=[0.32, 0.22, 0.16]).squeeze()
    assert_allclose(rows["yield_quarter"], [219_831, 199_196, 175_606], rtol=0.001)
    assert_allclose(rows["f_mean_quarter"], [0.231, 0.151, 0.107], atol=0.0006)
    assert_allclose(rows["spawners"] / points["b_msy"], [1.44, 1.94, 2.37], rtol=0.03)


def test_table_4():
    percent = mse.skipjack.feasibility(40_000, SEED).table()["percent"]
    assert_allclose(percent, [1.0, 13.8, 16.3, 31.4, 8.5, 18.9, 2.4, 7.8], atol=1.5)


def test_table_4_on_the_detailed_catches(shared):
    trials = mse.skipjack.feasibility(40_000, SEED, catches=shared / "sources" / "skipjack" / "catches.tsv")
    assert_allclose(trials.table()["percent"], [1.1, 13.0, 17.5, 28.0, 8.5, 22.0, 2.4, 7.5], atol=1.5)


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        (
            "skipjack-table9",
            {"status": 0.605, "yield": 516_000, "safety": 0.963, "mapc": 0.172, "kobe_green_published": 0.67},
        ),
        (
            "skipjack",
            {"status": 0.567, "yield": 606_000, "safety": 0.946, "mapc": 0.192, "kobe_green": 0.735},
        ),
    ],
)
def test_table_9(study, expected):
    means = replace(mse.read_study(study), replicates=2000, seed=SEED).run().means().iloc[0]
    for (name, value), allowance in zip(expected.items(), (0.025, 20_000, 0.015, 0.012, 0.035), strict=True):
        assert means[name] == pytest.approx(value, abs=allowance), name


def test_runs_of_bad_years_cost_the_safety_that_they_did_in_the_original():
    model = mse.skipjack.condition(2000, SEED).under(recruitment_runs=True)
    results = mse.evaluate(model, {"16/02": mse.Mald2016()}, seed=SEED, window=(2015, "2025Q3"))
    assert results.means()["safety"].item() == pytest.approx(0.886, abs=0.025)
