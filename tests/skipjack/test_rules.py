"""The paper's rules and statistics, on cases worked by hand."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mselib as mse


@pytest.fixture(scope="module")
def model():
    return mse.skipjack.condition(40, seed=2)


def seen(**values):
    return mse.Observations(stocks=(), memory={}, **{name: np.array(value) for name, value in values.items()})


def test_brule_is_a_hockey_stick():
    advice = mse.BRule(target=0.8, threshold=0.5, limit=0.1)(seen(status=[0.05, 0.1, 0.2, 0.5, 2]))
    assert_allclose(advice.value, [0, 0, 0.2, 0.8, 0.8])


def test_frange_moves_effort_only_outside_its_range_and_within_its_cap():
    advice = mse.FRange(1, 0.2, 0.4)(seen(exploitation_rate=[0, 0.75, 0.85, 1.15, 1.25, 3], last_effort=100))
    assert_allclose(advice.value, [140, 100 / 0.75, 100, 100, 80, 100 / 1.4])


def test_irate_smooths_scales_and_caps():
    index = [[1.2, 0.8], [0.3, 0.4], [3, 3], [0.3, 0.4], [1.2, np.nan]]
    last = [400, 80, 500, 700, 400]
    rule = mse.IRate(catch_per_index=400, maximum=600)
    advice = rule(seen(index=index, years=[1, 2], last_limit=last))
    assert_allclose(advice.value, [400, 0.5 * 400 * 0.35, 600, 500, 480])


@pytest.mark.parametrize(
    ("spawners", "last", "gradual", "limit"),
    [
        (1000e3, 500e3, False, 600e3),  # above the threshold
        (500e3, 150e3, False, 150e3),  # half way down the slope
        (1900e3, 800e3, False, 900e3),  # Cmax
        (1000e3, 300e3, False, 390e3),  # Dmax, upwards
        (500e3, 500e3, False, 350e3),  # and downwards
        (200e3, 500e3, False, 0),  # closed at once
        (200e3, 500e3, True, 350e3),  # as in the paper's run
        (500e3, 0, False, 150e3),  # reopened
    ],
)
def test_resolution_16_02(spawners, last, gradual, limit):
    assert mse.Mald2016(gradual_closure=gradual).catch_limit(spawners, 2e6, 0.6, last) == pytest.approx(limit)


def test_its_limits_start_in_2017_and_last_three_years(model):
    limits = mse.evaluate(model, {"16/02": mse.Mald2016()}, trajectories=True).yearly("limit").values[0]
    assert np.isnan(limits[:, :2]).all()
    assert (np.ptp(limits[:, 2:20].reshape(len(limits), -1, 3), axis=2) == 0).all()


def test_statistics_follow_from_the_trajectories(model):
    results = mse.evaluate(model, {"16/02": mse.Mald2016()}, window=(2015, "2025Q3"), trajectories=True)
    path = results.trajectories.squeeze().isel(time=slice(43))
    status, catch = path["status"].values, path["catch"].values
    first_quarters = [row[::4] for row in catch]
    expected = {
        "status": np.exp(np.log(status).mean(axis=1)),
        "status_min": status.min(axis=1),
        "yield": catch.mean(axis=1),
        "safety": (status > 0.2).mean(axis=1),
        "safety_10": (status > 0.1).mean(axis=1),
        "catch_variance": catch.var(axis=1, ddof=1),
        "above_baseline": (catch >= 425_000).mean(axis=1),
        "shutdown": (catch / 4 < 1000).mean(axis=1),
        "kobe_green": ((path["b_ratio"] >= 1) & (path["f_ratio"] <= 1)).mean("time"),
        "kobe_red": ((path["b_ratio"] < 1) & (path["f_ratio"] > 1)).mean("time"),
        "limit_increase": (np.diff(path["limit"].values[:, 8::4]) > 0).mean(axis=1),
        "mapc": [
            np.mean([abs(new / old - 1) for old, new in pairwise(row) if old and new])
            for row in first_quarters
        ],
    }
    for name, values in expected.items():
        assert_allclose(results[name].values[0], values, err_msg=name)
    by_gear = sum(results[f"yield_{gear}"].values for gear in ("ps", "pl", "gn"))
    assert (by_gear < results["yield"].values).all()  # "other gears" take the rest


def test_the_quarterly_f_of_the_paper_is_a_quarter_of_ours():
    """A constant F with no noise leads to the equilibrium of the quarterly rate 1 - exp(-F / 4)."""
    calm = mse.skipjack.from_parameters().under(recruitment_noise=0)
    results = mse.evaluate(calm, {"F": mse.ConstF(1.0)}, window=(2035, 2035))
    curve = mse.skipjack.yield_curves(rates=[1 - np.exp(-0.25)])
    assert results["yield"].item() == pytest.approx(4 * curve["yield_quarter"].item(), rel=1e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mse.BRule(limit=0.5), "limit .* must not exceed its threshold"),
        (lambda: mse.Mald2016(intensty=1), "intensity"),
        (lambda: mse.IRate(responsiveness=2), "responsiveness"),
        (lambda: mse.ConstCatch(-1), "catch"),
        (lambda: mse.FRange(interval=1.5), "interval"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(mse.InputError, match=message):
        make()
