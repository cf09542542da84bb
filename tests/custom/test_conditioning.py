import json
import pickle

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import mselib as mse
from mselib.fisheries.custom.index_filter import Misfit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # about thin samples and poor fits

QUIET = {"recruitment_noise": 0, "index_noise": 0, "implementation_noise": 0, "assessment_noise": 0}
ROUTES = {
    "criteria": {"conditioning": "criteria", "criteria": {"status": [0.2, 0.6]}},
    "index": {"trials": 2000},
    "fit": {"fit": {"model": "fox", "bootstrap": 50}},
}


def changed(keys, **life):
    return keys | {"life_history": keys["life_history"] | life}


def paths(model, rule):
    return mse.evaluate(model, {"rule": rule}, trajectories=True).trajectories.sel(procedure="rule")


def test_known_parameters_give_the_simulated_stock(simulate):
    keys, status = simulate(1, recruitment_sd=0, index_sd=0)
    model = mse.custom.condition(2, conditioning="criteria", **changed(keys, spawners_unfished=1e5))
    np.testing.assert_allclose(model.parameters["status"], status, rtol=1e-7)
    expected = model.index.expected(model.history.vulnerable)
    assert model.index.residuals(expected).std(axis=0).max() < 1e-7
    assert model.years == range(2020, 2040)


def test_the_index_gives_the_size_of_a_stock_without_recruitment_noise(simulate):
    keys, status = simulate(1, recruitment_sd=0, index_sd=0.05)
    found = mse.custom.condition(200, index_sd=0.05, index_autocorrelation=0, trials=10_000, **keys).summary()
    assert found.loc["spawners_unfished", "p50"] == pytest.approx(1e5, rel=0.02)
    assert found.loc["status", "p50"] == pytest.approx(status, abs=0.03)


def test_intervals_from_the_index_cover_the_truth_as_often_as_they_claim(simulate):
    covered, widths = [], []
    for seed in range(30):
        keys, status = simulate(seed)
        model = mse.custom.condition(200, seed, index_sd=0.2, index_autocorrelation=0, trials=2000, **keys)
        low, _, high = model.summary().loc["status"]
        covered.append(low < status < high)
        widths.append(high - low)
    assert 0.65 <= np.mean(covered) <= 0.95
    assert np.median(widths) < 0.35  # the prior's 80% interval is about 0.7 wide


def test_the_running_likelihood_is_the_multivariate_normal_with_q_integrated_out():
    rng = np.random.default_rng(1)
    residuals, sd, rho = rng.normal(3, 0.3, (12, 5)), rng.uniform(0.1, 0.5, 5), rng.uniform(0, 0.9, 5)
    residuals[[0, 4, 5, 11]] = np.nan
    misfit, spreads = Misfit(*np.zeros((8, 1, 5))), rng.uniform(0.5, 2, 12)
    for year, spread in zip(residuals, spreads, strict=True):
        misfit = misfit.after(year[None], spread, rho)
    seen = np.flatnonzero(np.isfinite(residuals[:, 0]))
    expected = [
        multivariate_normal(
            cov=sd[i] ** 2 * np.outer(spreads[seen], spreads[seen]) * rho[i] ** abs(seen - seen[:, None])
            + 1e6,
            allow_singular=False,
        ).logpdf(residuals[seen, i])
        for i in range(5)
    ]
    assert np.ptp(misfit.log_likelihood(sd) - expected) < 1e-4


@pytest.mark.parametrize("route", ROUTES)
def test_every_replicate_meets_the_criteria_and_took_the_catches(simulate, route):
    keys, _ = simulate(2)
    criteria = {"status": [0.2, 0.7], "b_bmsy": [0.9, 2.2], "msy": [8e3, 3e4], "recent_f": [0.1, 1]}
    keys = changed(keys, natural_mortality=[0.3, 0.4]) | ROUTES[route]
    model = mse.custom.condition(40, **keys | {"criteria": criteria | {"largest_f": 1.2}})
    found = model.parameters.assign(recent_f=model.recent_f.sum(axis=1)[0])
    for name, ends in (criteria | {"natural_mortality": [0.3, 0.4]}).items():
        assert found[name].between(*ends).all()
    assert model.history.fishing_mortality.max() <= 1.2
    np.testing.assert_allclose(model.history.catch[:, 0, 0].T, [keys["data"]["catch"]] * 40)


@pytest.mark.parametrize("route", ROUTES)
def test_replicates_do_not_depend_on_their_number_and_settings_follow_the_inputs(simulate, route):
    keys = simulate(2)[0] | ROUTES[route]
    few, many = (pickle.loads(pickle.dumps(mse.custom.condition(n, **keys))) for n in (1, 150))
    rules = {"Mald2016": mse.Mald2016(), "IRate": mse.IRate(catch_per_index=1e4)}
    np.testing.assert_allclose(
        mse.evaluate(few, rules).statistics, mse.evaluate(many, rules).statistics[:, :1], rtol=1e-12
    )
    table = keys["data"].assign(index=lambda t: t["index"].where(t.year != 2000))
    others = [{}, {"seed": 2}, {"data": table}, {"years": 9}, {"fleets": None}, changed(keys, steepness=0.8)]
    settings = [json.dumps(mse.custom.condition(1, **keys | other).settings) for other in others]
    assert len(set(settings)) == len(others) and settings[0] == json.dumps(few.settings)


@pytest.mark.parametrize("fleets", [None, {"young": {"age_50": 1, "decline_age": 4}, "old": {"age_50": 4}}])
def test_stocks_from_a_fit_have_its_draws(fleets):
    fit = mse.assessment.fit(mse.assessment.simulate(seed=1).data, "fox", bootstrap=50)
    model, draws = mse.custom.condition(30, fit=fit, fleets=fleets), fit.draws(30)
    assert "Kept 30 of 30" in " ".join(model.notes)
    found = model.parameters
    np.testing.assert_allclose(found["msy"], draws["msy"], rtol=0.01)
    np.testing.assert_allclose(found["b_bmsy"], draws["b_bmsy"][:, -1], rtol=0.01)
    np.testing.assert_allclose(found["spawners_msy"], draws["b_msy"], rtol=0.03)
    np.testing.assert_allclose(found["spawners_unfished"], draws["k"], rtol=0.03)


def test_a_stock_from_a_fit_answers_a_constant_catch_as_the_fit_does():
    fit = mse.assessment.fit(mse.assessment.simulate(seed=1).data, "fox", bootstrap=50)
    model, catch = mse.custom.condition(50, fit=fit).under(**QUIET), 0.7 * fit["msy"]
    ours = paths(model, mse.ConstCatch(catch))["b_bmsy"].median("replicate")[1:]
    np.testing.assert_allclose(ours, fit.project(catch, 19, 50)["b_bmsy"], rtol=0.1)


def test_a_fits_warnings_are_passed_on(simulate):
    keys, _ = simulate(1, years=12)
    assert any("too short" in note for note in mse.custom.condition(5, **keys, **ROUTES["fit"]).notes)


@pytest.mark.parametrize("seasons", [1, 4])
def test_without_noise_the_stock_settles_at_msy_or_unfished(simulate, seasons):
    keys = changed(simulate(1)[0], seasons=seasons, natural_mortality=[0.3, 0.5], initial_status=[0.5, 0.9])
    keys["fleets"] = {"young": {"age_50": [0.5, 1], "decline_age": 3}, "old": {"by_age": [0, 0, 0.5, 1]}}
    model = mse.custom.condition(4, years=200, **keys, **ROUTES["criteria"]).under(**QUIET)
    found = model.parameters
    np.testing.assert_allclose(
        model.history.spawners[0, 0] / found["spawners_unfished"], found["initial_status"], rtol=1e-4
    )
    last = paths(model, lambda seen: mse.FishingMortality(found["f_msy"].values)).isel(time=-1)
    np.testing.assert_allclose([last["b_bmsy"], last["catch"] / found["msy"].values], 1, rtol=1e-5)
    np.testing.assert_allclose(paths(model, mse.ConstCatch(0))["status"][:, -1], 1, rtol=1e-6)
    np.testing.assert_allclose(paths(model, mse.ConstCatch(500))["fleet_catch"].sum("fleet"), 500)


@pytest.mark.parametrize("steepness", [0.21, 1])
def test_extreme_limits_stay_finite(simulate, steepness):
    model = mse.custom.condition(5, **changed(simulate(1)[0], steepness=steepness), **ROUTES["criteria"])
    results = mse.evaluate(model, {"huge": mse.ConstCatch(1e9), "none": mse.ConstCatch(0)})
    assert np.isfinite(results.statistics).all() and np.isfinite(model.parameters.values).all()


def test_schedules_by_age_replace_the_curves(simulate):
    life = {"natural_mortality": 0.4, "mortality_by_age": [2, 1], "oldest_age": 4}
    life |= {"weight_by_age": [1, 3, 7], "maturity_by_age": [0, 0.5, 1]}
    stock = mse.custom.condition(1, data=simulate(1)[0]["data"], life_history=life, trials=500).population
    np.testing.assert_allclose(stock.natural_mortality.ravel(), [0.8, 0.4, 0.4, 0.4, 0.4])
    np.testing.assert_allclose(stock.spawning_weight.ravel(), [0, 1.5, 7, 7, 7])
    np.testing.assert_allclose(stock.selected_weight.ravel(), [0, 2.5, 7, 7, 7])
    np.testing.assert_allclose(stock.selectivity.ravel(), [0, 0.5, 1, 1, 1])


@pytest.mark.parametrize("columns", [["year", "catch", "index"], ["year", "catch"]])
def test_scaled_rules_give_the_same_advice_at_any_scale(simulate, columns):
    outcomes = []
    for unfished in (1e2, 1e7):
        keys = simulate(3, unfished)[0] | ROUTES["criteria"]
        model = mse.custom.condition(30, **keys | {"data": keys["data"][columns]})
        results = mse.evaluate(model, mse.custom.rules(model))
        assert not results.failed_advice.any()
        outcomes.append(results.means(["status", "yield"]) / [1, unfished])
    np.testing.assert_allclose(*outcomes, rtol=1e-5)
    assert (outcomes[0]["status"] > 0.1).all()
