"""The kernels against a second implementation and closed forms, on draws from the priors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mselib as mse
from benchmarks.plain_skipjack import PlainSkipjack
from mselib.fisheries.skipjack.catches import built_in_catches

STILL = {"movement_we_ma": 0, "movement_we_ea": 0, "movement_ma_ea": 0}


@pytest.fixture(scope="module")
def draws():
    """Unconditioned, so some of these stocks collapse. 43 is no multiple of the kernel's width."""
    return mse.skipjack.feasibility(43, seed=5).draws().drop(columns=["criterion", "year"])


@pytest.mark.parametrize("biology", [None, {"lorenzen": True}, {"growth_t0": -0.3}])
def test_history_is_that_of_plain_numpy(draws, biology):
    ours, plain = mse.skipjack.history(draws, biology=biology), PlainSkipjack(draws, biology)
    steps = [
        plain.quarter(
            np.exp(np.asarray(draws.get(f"recruits_deviation_{int(time)}", 0))), catch=catch[..., None]
        )
        for time, catch in zip(ours["time"].values, built_in_catches(), strict=True)
    ]
    spawners, removed = map(np.array, zip(*steps, strict=True))
    assert ours["status"].min() < 0.01
    assert_allclose(ours["spawners"].transpose("time", ...), spawners, rtol=1e-7, atol=1e-3)
    assert_allclose(ours["catch_quarter"].sum(["region", "gear"]), removed, rtol=1e-7, atol=1e-3)


@pytest.mark.parametrize("rate", [0, 0.1, 0.4])
def test_an_equilibrium_is_where_the_years_lead(draws, rate):
    plain = PlainSkipjack(draws)
    for _ in range(1500):
        spawners, catch = plain.quarter(rate=rate * np.eye(3, 4)[..., None])
    ours = mse.skipjack.yield_curves(draws, rates=[rate]).squeeze()
    assert_allclose(ours["spawners"], spawners.sum(axis=0), rtol=1e-4, atol=100)
    assert_allclose(ours["yield_quarter"], catch, rtol=1e-4, atol=100)


def test_reference_points_are_the_top_of_the_curve_and_its_40_percent_point(draws):
    points, curves = mse.skipjack.reference_points(draws), mse.skipjack.yield_curves(draws)
    assert (points["msy_quarter"] >= 0.9999 * curves["yield_quarter"].max("rate")).all()
    inside = points["e_40"].between(0.011, 0.989).to_numpy()
    assert inside.sum() > 35
    assert_allclose(points["b_40"][inside], 0.4 * draws["spawners_unfished"][inside], rtol=1e-4)
    assert_allclose(points["e_40"], PlainSkipjack(draws).reference_rates()[1], rtol=1e-3)


def test_spawners_per_recruit_without_fishing_are_a_geometric_series():
    parameters = mse.skipjack.reference_parameters(**STILL)
    at_age = mse.skipjack.schedules(parameters).squeeze()
    survival = np.exp(-at_age["mortality"].values / 4)
    alive = survival.cumprod()
    alive[-1] /= 1 - survival[-1]
    curves = mse.skipjack.yield_curves(parameters, rates=[0])
    assert curves["spawners_per_recruit"].item() == pytest.approx(
        (alive * at_age["weight"] * at_age["maturity"]).sum()
    )
    assert curves["status"].item() == pytest.approx(1)


def test_pooled_recruitment_shares_out_the_whole_oceans_recruits(draws):
    recruits = mse.skipjack.history(draws, biology={"pooled_recruitment": True})["recruits_quarter"]
    shares = (recruits / recruits.sum("region")).sel(time=slice(1990))
    assert_allclose(shares.std("time"), 0, atol=1e-12)


def test_lorenzen_mortality_falls_with_age():
    mortality = mse.skipjack.schedules(biology={"lorenzen": True})["mortality"].values[:, 0]
    assert (np.diff(mortality) <= 0).all()
    assert mortality[0] == pytest.approx(0.8 * (5.32e-6 * 21**3.35) ** -0.29)


def test_accepted_replicates_meet_the_criteria_and_rejected_ones_are_kept():
    model = mse.skipjack.condition(60, seed=3)
    past, trials = mse.skipjack.history(model.parameters), model.feasibility.draws()
    assert past["status"].sel(time=slice(2012.75)).min() >= 0.1
    assert past["rate_quarter"].sel(region="we", gear="ps", time=slice(2012.75)).max() <= 0.5
    maldives = past["vulnerable"].sel(region="ma", gear="pl")
    assert (maldives.sel(time=2011.5) <= maldives.sel(time=2004.5)).all()
    assert_allclose(trials.query("criterion == 0")[model.parameters.columns], model.parameters)

    low = trials.query("criterion == 1 and year < 2013")
    status = mse.skipjack.history(low[model.parameters.columns])["status"]
    assert len(low)
    assert_allclose((status < 0.1).idxmax("time"), low["year"])


def test_a_criterion_that_is_off_rejects_nothing():
    table = mse.skipjack.feasibility(1000, criteria={"maldives_ratio": None, "sizes": False}).table()
    assert table.set_index("criterion")["percent"][["4", "7"]].tolist() == [0, 0]
    assert table["percent"].sum() == pytest.approx(100)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replicates": 0}, "replicates"),
        ({"priors": {"recruits_steepness": 1.2}}, "recruits_steepness"),
        ({"priors": {"mortality_men": 0.8}}, "mortality_mean"),
        ({"priors": {"mortality_mean": float("nan")}}, "mortality_mean"),
        ({"biology": {"length_cv": 0}}, "length_cv"),
        ({"criteria": {"status_2013": (0.8, 0.4)}}, "status_2013"),
        ({"criteria": {"status_floor": 1.9}}, r"accepted 0 of .* Criterion 1"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(mse.InputError, match=message):
        mse.skipjack.condition(**arguments)
