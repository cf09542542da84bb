"""What estimators make of standard errors, of indices that share no year, and of peels that lose an index."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from mselib import InputError
from mselib.assessment import diagnose, fit, hindcast, retrospective, simulate
from mselib.dynamics.production import fish

DATA, TRUTH = simulate(seed=3, index_sd=0.1)
INDEX = DATA.indices["index"]
SPLIT = replace(
    DATA,
    indices={
        "early": np.where(DATA.years < 2000, INDEX, np.nan),
        "late": np.where(DATA.years < 2000, np.nan, 9 * INDEX),
    },
)


@pytest.mark.parametrize("model", ["prodfit", "fox", "spict"])
def test_a_value_with_a_huge_error_counts_for_nothing(quick, model):
    wrong, errors = np.where(DATA.years == 2012, 3, 1) * INDEX, np.where(DATA.years == 2012, 100, 0.1)
    plain = quick(replace(DATA, indices={"index": wrong}), model)
    weighted = quick(replace(DATA, indices={"index": wrong}, errors={"index": errors}), model)
    without = quick(replace(DATA, indices={"index": np.where(DATA.years == 2012, np.nan, INDEX)}), model)
    gaps = [abs(one["b_bmsy"] / without["b_bmsy"] - 1) for one in (plain, weighted)]
    assert gaps[1] < gaps[0] / 2 and "weighted by" in " ".join(weighted.notes)


def test_weights_are_one_over_the_squared_error():
    errors = np.random.default_rng(1).uniform(0.05, 0.4, 40)

    def residuals(logs):
        r, k, q = np.exp(logs)[:, None]
        return np.log(INDEX / (q * fish(r, k, np.ones(1), k, DATA.catch)[1, 0])) / errors

    r, k, _ = np.exp(
        least_squares(residuals, np.log([TRUTH.r.iloc[0], TRUTH.k.iloc[0], 1 / TRUTH.k.iloc[0]])).x
    )
    result = fit(replace(DATA, errors={"index": errors}), bootstrap=0)
    assert (result["r"], result["k"]) == pytest.approx((r, k), rel=1e-3)


def test_equal_errors_change_nothing_and_procean_says_that_it_ignores_them(quick, fitted):
    data = replace(DATA, errors={"index": np.full(40, 0.2)})
    np.testing.assert_allclose(quick(data, "fox").estimates, fitted("fox").estimates, rtol=1e-5)
    assert "standard errors of index are not used" in " ".join(quick(data, "procean").notes)


@pytest.mark.parametrize("model, options", [("prodfit", {}), ("fox", {"conditioning": "effort"})])
def test_indices_that_share_no_year_are_never_joined(model, options):
    with pytest.raises(InputError, match="early and late share no year"):
        fit(SPLIT, model, **options)


@pytest.mark.parametrize("model", ["fox", "spict"])
def test_a_model_with_a_catchability_for_each_index_fits_them_apart(quick, model):
    result = quick(SPLIT, model)
    assert result["q_late"] / result["q_early"] == pytest.approx(9, rel=0.3)


@pytest.mark.parametrize(
    "model, options",
    [
        ("prodfit", {}),
        ("fox", {"weights": (1, 2)}),
        ("procean", {}),
        ("spict", {"priors": {"sdi_new": (0.1, 1)}}),
    ],
)
def test_a_peel_leaves_out_an_index_that_it_has_lost(quick, model, options):
    data = replace(DATA, indices={"new": np.where(DATA.years < 2019, np.nan, 9 * INDEX), "index": INDEX})
    result = quick(data, model, **options)
    with pytest.warns(UserWarning, match="new is left out of the refit"):
        peeled, predictions, scores = retrospective(result, 2), hindcast(result, 2), diagnose(result, 1)
    alone = quick(DATA.between(last=2018), model)
    np.testing.assert_allclose(peeled.query("peel == 2").b_bmsy, alone.states.b_bmsy, rtol=1e-4)
    assert len(predictions) == 2 and np.abs(np.log(predictions.predicted / predictions.observed)).max() < 0.5
    assert "new is left out" in scores.attrs["notes"][0]


def test_a_biomass_below_its_own_catch_is_not_reliable(quick):
    result = quick(DATA, "procean")
    assert (result.states.biomass < DATA.catch).any() and "below the catch" in " ".join(result.warnings)


@pytest.mark.parametrize("model", ["fox", "spict"])
def test_only_an_unreliable_fit_warns(quick, model):
    with pytest.warns(UserWarning, match="unreliable.*too short"):
        quick(DATA.between(2009), model)
    with warnings.catch_warnings(action="error"):
        quick(DATA, model)


def test_with_no_bootstrap_the_intervals_are_near_the_bootstraps(fitted):
    result, rows = fit(DATA, bootstrap=0), ["msy", "b_bmsy", "f_fmsy"]
    np.testing.assert_allclose(result.estimates.loc[rows], fitted("fox").estimates.loc[rows], rtol=0.04)
    lower, upper = np.quantile(result.draws(2000)["msy"], [0.025, 0.975])
    np.testing.assert_allclose([lower, upper], result.estimates.loc["msy"][1:], rtol=0.01)
    with pytest.raises(InputError, match="Unless it is 0, bootstrap must be"):
        fit(DATA, bootstrap=5)
