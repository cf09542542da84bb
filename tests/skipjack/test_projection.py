"""The projection: its draws, several years in one call, and futures that change by year."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mselib as mse
from benchmarks.plain_skipjack import PlainSkipjack
from mselib.fisheries.skipjack import projection
from mselib.fisheries.skipjack.catches import allocation, built_in_catches
from mselib.loop.luck import Luck
from mselib.noise import log_sd, mean_one

ROWS = range(3, 14)  # no whole number of the kernel's blocks


@pytest.fixture(scope="module")
def model():
    return mse.skipjack.condition(14, seed=2)


def each(value):
    return np.full(len(ROWS), float(value))


@pytest.mark.parametrize("noise", [0, 1, 10])
def test_catches_have_the_errors_that_the_seed_gives(model, noise):
    ahead = model.under(implementation_noise=noise).start(ROWS, seed=9)
    ahead.advance_years([mse.Effort(each(50))] * 2)
    ahead.advance_years([mse.CatchLimit(each(100))] * 19)
    errors = mean_one(Luck(9, ROWS).normal("implementation", 84, 3, 4), log_sd(0.2 * noise))
    expected = 100 * (errors * allocation()[..., None]).sum(axis=(1, 2))
    assert_allclose(ahead.series()["catch"][8:], expected[8:], rtol=1e-12)


def test_several_years_at_once_are_the_same_as_one_at_a_time(model):
    limits = [mse.CatchLimit(each(tonnes)) for tonnes in (4e5, 2e6, 0)]
    mixed = [mse.FishingMortality(each(1)), mse.CatchLimit(each(9e5), True), mse.Effort(each(120))]
    together, apart = model.start(ROWS, seed=1), model.start(ROWS, seed=1)
    for plan in (limits, mixed):
        reported = zip(*map(apart.advance, plan), strict=True)
        for at_once, yearly in zip(together.advance_years(plan), reported, strict=True):
            assert_array_equal(at_once, yearly)
    for name, values in together.series().items():
        assert_array_equal(values, apart.series()[name])


def test_an_interrupted_evaluation_leaves_the_next_its_draws(model, monkeypatch):
    def catches():
        return mse.evaluate(model, {"Constant": mse.ConstCatch()}, seed=77)["yield"]

    def interrupt(*_):
        raise KeyboardInterrupt

    expected = catches()
    projection._catch_shares.cache_clear()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(projection, "scatter_catches", interrupt)
        catches()
    assert_array_equal(catches(), expected)


def test_levels_that_change_by_year_are_those_of_plain_numpy():
    levels = {
        "recruitment_level": np.linspace(1, 0.6, 21),
        "natural_mortality_level": np.linspace(0.8, 1.4, 21),
        "weight_level": np.linspace(1.1, 0.7, 21),
    }
    calm = mse.skipjack.from_parameters().under(recruitment_noise=0, **levels)
    ours = mse.evaluate(calm, {"F": mse.ConstF(0.8, interval=3)}, trajectories=True).trajectories.squeeze()

    parameters = mse.skipjack.reference_parameters()
    plain = PlainSkipjack(parameters)
    for step, catch in enumerate(built_in_catches()[..., None]):
        plain.quarter(
            np.exp(parameters.iloc[0].get(f"recruits_deviation_{1950 + step // 4}", 0)), catch=catch
        )
    survival, weight, mature_weight, steps = plain.survival, plain.weight, plain.mature_weight, []
    for recruitment, mortality, size in zip(*levels.values(), strict=True):
        plain.survival, plain.weight, plain.mature_weight = (
            survival**mortality,
            weight * size,
            mature_weight * size,
        )
        steps += [
            plain.quarter(recruitment, rate=-np.expm1(-0.2) * np.eye(3, 4)[..., None]) for _ in range(4)
        ]
    assert_allclose(ours["spawners"], [spawners.sum() for spawners, _ in steps], rtol=1e-9)
    assert_allclose(ours["catch"], [4 * catch.item() for _, catch in steps], rtol=1e-9)


def test_the_summary_is_of_the_replicates_own_reference_points(model):
    points, summary = mse.skipjack.reference_points(model.parameters), model.summary()["p50"]
    assert summary["msy"] == pytest.approx(4 * points["msy_quarter"].median())
    assert summary["steepness"] == pytest.approx(model.parameters["recruits_steepness"].median())
    assert "both sexes" in model.notes[0]
