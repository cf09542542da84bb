"""What every fit promises, and each method's own parts against closed forms or SciPy."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import curve_fit
from scipy.signal import lfilter
from scipy.stats import norm

from mselib.assessment import MODELS, FisheryData, bigeye_data, chassot_run, chassot_table, fit, simulate
from mselib.assessment.aspic import _bias_corrected
from mselib.assessment.chains import mixing, run_chains
from mselib.dynamics.procean import mixture
from mselib.dynamics.production import fish, peak

HEADLINES = ["msy", "b_bmsy", "f_fmsy"]


@pytest.mark.parametrize("model", MODELS)
def test_one_kind_of_result(fitted, model):
    result = fitted(model)
    table = result.estimates
    assert result.converged and list(table.index[:3]) == HEADLINES
    assert ((table.lower <= table.estimate) & (table.estimate <= table.upper) & (table.lower > 0)).all()
    assert result["msy"] == pytest.approx(result["b_msy"] * result["f_msy"], rel=0.01)
    assert result.states.b_bmsy[2020] == result["b_bmsy"] and np.isfinite(result.states).all(axis=None)
    assert 0.05 < result.fitted.query("series == 'index'").residual.std() < 0.3
    assert pickle.loads(pickle.dumps(result)).estimates.equals(table)


@pytest.mark.parametrize("model", MODELS)
def test_units_change_only_the_scale(fitted, quick, model):
    data = fitted(model).data
    scaled = quick(replace(data, catch=data.catch / 1e3, indices={"x": data.indices["index"] * 1e5}), model)
    expected = fitted(model).estimates.loc[HEADLINES].mul([1e-3, 1, 1], axis=0)
    np.testing.assert_allclose(scaled.estimates.loc[HEADLINES], expected, rtol=5e-3)


@pytest.mark.parametrize("model", MODELS)
def test_several_indices_with_gaps(quick, model):
    data, truth = simulate(seed=3, index_sd=0.05)
    index, years = data.indices["index"], data.years
    other = 50 * index * np.random.default_rng(1).lognormal(0, 0.05, 40)
    parts = {"early": np.where(years < 2005, index, np.nan), "odd": np.where(years % 2, other, np.nan)}
    result = quick(replace(data, indices=parts), model)
    assert result.converged and result["msy"] == pytest.approx(truth.msy.iloc[0], rel=0.2)


@pytest.mark.parametrize("model", MODELS)
def test_draws_agree_with_the_intervals(fitted, model):
    draws, row = fitted(model).draws(2000), fitted(model).estimates.loc["b_bmsy"]
    np.testing.assert_allclose(draws.b_bmsy[:, -1].quantile([0.5, 0.025, 0.975]), row, rtol=0.08)
    np.testing.assert_allclose(fitted(model).draws(5).biomass, draws.biomass[:5])


def test_procean_draws_stay_on_the_ridge_that_fits():
    result = chassot_run("PROCEAN")
    assert result.draws(2000).b_bmsy[:, -1].median() == pytest.approx(result["b_bmsy"], rel=0.02)


@pytest.mark.parametrize("model", ["schaefer", "fox", "procean"])
def test_projections_settle_where_the_curve_says(fitted, quick, model):
    known = quick(fitted(model).data, model, fixed={name: fitted(model)[name] for name in ("msy", "f_msy")})
    msy = known["msy"]
    ends = known.project([0, 0.999 * msy, 1e9], years=400, draws=20).groupby("catch").last()
    np.testing.assert_allclose(ends.b_bmsy, [known["k"] / known["b_msy"], 1.04, 0], atol=0.03)
    np.testing.assert_allclose(ends.taken, [0, msy, 0], atol=0.002 * msy)
    assert list(ends.p_green) == [1, 1, 0]


@pytest.mark.parametrize("shape", [0.4, 1, 2, 4])
def test_a_year_of_the_dynamics_solves_the_differential_equation(shape):
    r, k, f, e = 0.6, 1000.0, 0.35, (shape - 1) or 1e-7

    def change(_, state):
        return [r * state[0] * (1 - (state[0] / k) ** e) / e - f * state[0], f * state[0]]

    end, catch = solve_ivp(change, (0, 1), [700, 0], rtol=1e-10).y[:, -1]
    stock = *np.array([[r], [k], [shape]]), np.array([700.0])
    np.testing.assert_allclose(fish(*stock, np.array([catch])).ravel(), [end, catch / f, f], rtol=2e-4)
    b_msy = k * peak(np.array([shape]))
    np.testing.assert_allclose(fish(*stock[:3], b_msy, np.full(5, r / shape), True)[0, 0], b_msy[0])


def test_the_bias_correction_is_efrons():
    samples = norm.ppf((np.arange(20_000) + 0.5) / 20_000, loc=10.3)
    np.testing.assert_allclose(
        _bias_corrected(samples, np.array(10.0)), 9.7 + np.array([-1.96, 1.96]), atol=0.01
    )


def test_the_seed_moves_only_the_bootstrap(albacore):
    one, again, other = (fit(albacore, seed=seed, bootstrap=40).estimates for seed in (1, 1, 2))
    assert one.equals(again) and one.estimate.equals(other.estimate) and not one.lower.equals(other.lower)


def test_prodfit_is_least_squares_on_averaged_effort():
    data = bigeye_data().between(1960)
    index, result = data.indices["index"], fit(data, "prodfit", year_classes={1960: 5, 1986: 8})
    effort = data.catch / index
    classes = np.where(data.years < 1986, 5, 8)
    averaged = [
        np.average(effort[i - k + 1 : i + 1], weights=range(1, k + 1)) for i, k in enumerate(classes) if i > 3
    ]
    logs, covariance = curve_fit(
        lambda e, msy, best: msy - best + 1 - e / np.exp(best), np.array(averaged), np.log(index[4:]), [5, 5]
    )
    expected = np.exp(logs[0] + 2.0167 * covariance[0, 0] ** 0.5 * np.array([0, -1, 1]))  # t with 43 degrees
    np.testing.assert_allclose(result.estimates.loc["msy"], expected, rtol=1e-4)
    assert result["f_fmsy"] == pytest.approx(effort[-1] / np.exp(logs[1]), rel=1e-4)


@pytest.mark.parametrize("p, e", [(0.05, 3), (0.5, 1), (0.2, 10)])
def test_the_fat_tailed_mixture_integrates_to_one(p, e):
    assert quad(lambda u: np.exp(-mixture(u, p, e)[0]), -np.inf, np.inf)[0] == pytest.approx(1)


def test_the_fat_tail_absorbs_an_outlier():
    data = simulate(seed=3, index_sd=0.05).data
    spoilt = replace(data, indices={"index": data.indices["index"] * np.where(data.years == 2000, 4, 1)})
    pair = [replace(one, fleet_catch={"index": 0.05 * one.catch}) for one in (data, spoilt)]
    for share, moves in ((0.05, False), (1e-6, True)):
        before, after = (fit(one, "procean", effort_deviations=4, outlier_share=share)["k"] for one in pair)
        assert after > 1.5 * before if moves else after == pytest.approx(before, rel=0.01)


def test_the_gradient_of_procean_is_exact():
    walks = {"catchability_walk": 0.4, "capacity_walk": 0.2, "effort_deviations": 1, "initial": None}
    result = fit(bigeye_data().between(1990), "procean", **walks)
    objective, moving = result._estimator._objective, result._estimator._moving
    at = result._solution.values.copy()
    at[moving] += 0.02 * np.random.default_rng(1).standard_normal(moving.sum())
    nudges = 1e-6 * np.eye(len(at))[moving]
    slopes = [(objective(at + step)[0] - objective(at - step)[0]) / 2e-6 for step in nudges]
    np.testing.assert_allclose(objective(at)[1][moving], slopes, rtol=1e-5, atol=1e-5)


def test_procean_predicts_each_fleets_catch_and_removes_the_rest_as_given():
    result = chassot_run("PROCEAN")
    data, predicted = result.data, result.fitted.pivot(index="year", columns="series", values="predicted")
    own = data.fleet_catch["index"]
    expected = data.catch - own + own / data.indices["index"] * predicted["index"]
    np.testing.assert_allclose(predicted["catch"], expected)


def test_the_chains_sample_a_known_distribution():
    def walk(here, jumps, thresholds):
        accepted = 0
        for jump, threshold in zip(jumps, thresholds, strict=True):
            if ((here + jump) ** 2 - here**2) @ [0.5, 1 / 18] < threshold:
                here += jump
                accepted += 1
        return accepted

    samples = run_chains(walk, np.zeros(2), np.eye(2), 5000, np.random.default_rng(1))
    np.testing.assert_allclose(samples.std(axis=(0, 1)), [1, 3], rtol=0.08)


def test_r_hat_and_effective_size_against_an_autoregression():
    chains = lfilter([1], [1, -0.8], np.random.default_rng(1).standard_normal((4, 5000, 1)), axis=1)
    r_hat, effective = mixing(chains)
    assert r_hat < 1.01 and effective == pytest.approx(20_000 * 0.2 / 1.8, rel=0.2)
    assert mixing(chains + 3 * np.arange(4)[:, None, None])[0] > 2


def test_mcmc_agrees_with_the_hessian_and_says_when_it_has_not_mixed(fitted):
    hessian = fitted("procean")
    sampled = fit(hessian.data, "procean", mcmc=10_000)
    assert "not mixed" not in " ".join(sampled.warnings) and sampled.checks["r_hat"] < 1.05
    np.testing.assert_allclose(sampled.estimates.loc[HEADLINES], hessian.estimates.loc[HEADLINES], rtol=0.06)
    assert "have not mixed" in " ".join(fit(hessian.data, "procean", catchability_walk=1, mcmc=500).warnings)


def test_table_6_tells_the_papers_story():
    table = chassot_table()
    assert len(table) == 9 and (table.b_bmsy > 1).all() and (table.f_fmsy < 1).all()
    np.testing.assert_allclose(table.msy, table.msy_paper, rtol=0.13)
    np.testing.assert_allclose(table.b_bmsy, table.b_bmsy_paper, rtol=0.22)
    q = chassot_run("PROCEAN, process error").states.catchability_index
    assert (q / q.shift()).idxmax() == 1977 and q[1978] > 1.25 * q[1975]


@pytest.mark.parametrize("first, expected", [(1960, (116, 1.28, 0.73)), (1980, (125, 1.28, 0.69))])
def test_fox_on_bigeye(first, expected):
    result = fit(bigeye_data().between(first), "fox", initial=0.9, bootstrap=20)
    np.testing.assert_allclose([result[name] for name in HEADLINES], expected, rtol=0.01)


def test_exact_data_give_the_exact_stock():
    data, truth = simulate(seed=5, index_sd=0, shape=1.7)
    result = fit(FisheryData(data.years, data.catch, data.indices), "pella", initial=None, bootstrap=20)
    for name in ("msy", "k", "shape", "b_bmsy", "f_fmsy"):
        assert result[name] == pytest.approx(truth[name].iloc[-1], rel=1e-3)
