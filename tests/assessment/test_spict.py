"""SPiCT against the R package spict 1.3.9, and its kernel against dense linear algebra."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from mselib.assessment import fit, read_data
from mselib.dynamics.spict import laplace

RUNS = {
    "default": {},
    "sdb_fixed_0.1": {"fixed": {"sdb": 0.1}},
    "no_priors": {"priors": dict.fromkeys(["shape", "alpha", "beta"])},
    "prior_logK_300_sd2": {"priors": {"k": (300, 2)}},
    "n2_alpha1_beta1_sd0.001": {"priors": {"shape": (2, 1e-3), "alpha": (1, 1e-3), "beta": (1, 1e-3)}},
}
OURS = {
    **{name: name for name in ("beta", "r", "sdb", "sdf", "sdc", "b_bmsy", "f_fmsy")},
    **{name: f"{name}_index" for name in ("alpha", "q", "sdi")},
    **{"m": "msy_deterministic", "K": "k", "n": "shape", "MSYs": "msy", "Bmsys": "b_msy", "Fmsys": "f_msy"},
    **{"MSYd": "msy_deterministic", "Bmsyd": "b_msy_deterministic", "Fmsyd": "f_msy_deterministic"},
    **{"B_1989.94": "biomass", "F_1989.94": "f", "B_1989.94/Bmsy": "b_bmsy", "F_1989.94/Fmsy": "f_fmsy"},
    **{"B_last/Bmsy": "b_bmsy", "F_last/Fmsy": "f_fmsy", "Catch_1990.00": "catch_forecast"},
    **{"B_1991.00": "biomass_forecast", "B_1991.00/Bmsy": "b_bmsy_forecast"},
    **{"F_1991.00": "f_forecast", "F_1991.00/Fmsy": "f_fmsy_forecast"},
}


@pytest.fixture
def datasets(shared, albacore):
    return {"albacore": albacore, "lobster": read_data(shared / "reference/spict/lobster.csv")}


@pytest.fixture
def published(shared):
    table = pd.read_csv(shared / "reference/spict/published_fits.csv")
    return table.set_index(["dataset", "run", "dteuler", "quantity"]).sort_index()


def test_the_default_fit_is_the_handbooks(albacore):
    result = fit(albacore, "spict")
    assert result.converged and result.objective == pytest.approx(2.0654938, abs=1e-3)
    np.testing.assert_allclose(result.estimates.loc["msy"], [22.5807, 17.0627, 29.8831], rtol=2e-3)
    np.testing.assert_allclose(result.estimates.loc["b_bmsy"], [0.93349, 0.29616, 2.94241], rtol=2e-3)
    assert result["msy"] < result["msy_deterministic"] == fit(albacore, "spict", stochastic=False)["msy"]


@pytest.mark.parametrize("step", [1 / 4, 1 / 16])
@pytest.mark.parametrize("name", ["albacore", "lobster"])
def test_both_stocks_at_both_steps(shared, datasets, name, step):
    runs = pd.read_csv(shared / "reference/spict/runs.csv", index_col=["dataset", "dteuler"])
    expected, result = runs.loc[name, step].drop("seconds"), fit(datasets[name], "spict", step=step)
    gap = abs(result.objective - expected.pop("objective"))
    worst = max(abs(result[OURS[quantity]] / value - 1) for quantity, value in expected.items())
    print(f"\n{name} at {step}: objective {gap:.1e}, estimates {worst:.4%}")
    assert result.converged and gap < 1e-3 and worst < 5e-3


@pytest.mark.parametrize("run", RUNS)
def test_published_estimates_and_intervals(published, albacore, run):
    expected, result = published.loc["albacore", run, 1 / 16], fit(albacore, "spict", **RUNS[run])
    gap = abs(result.objective - expected.estimate["objective"])
    rows = expected.drop(["objective", "rc", "rold", "E(B_inf)"])[["estimate", "ci_low", "ci_high"]]
    ours = result.estimates.loc[rows.index.map(OURS)].to_numpy()
    errors = (np.abs(ours - rows.to_numpy()) - 5e-8).clip(0) / rows.to_numpy()  # printed to 7 decimals
    print(f"\n{run}: objective {gap:.1e}, estimates {errors[:, 0].max():.4%}, ends {errors[:, 1:].max():.4%}")
    assert gap < 1e-3 and errors[:, 0].max() < 5e-3 and errors[:, 1:].max() < 0.05


@pytest.mark.parametrize("name", ["albacore", "lobster"])
def test_published_intervals_at_the_coarse_step(published, datasets, name):
    rows = published.loc[name, "default", 1 / 4].query("quantity in @OURS")
    ours = fit(datasets[name], "spict", step=1 / 4).estimates.loc[rows.index.map(OURS)]
    assert len(rows) >= 2
    np.testing.assert_allclose(ours, rows[["estimate", "ci_low", "ci_high"]], rtol=2e-3, atol=5e-3)


def test_the_kernel_equals_a_dense_laplace_approximation(albacore):
    """The joint density is written out again here, and its Hessian taken by differences."""
    data = albacore.between(1975, 1986)
    second = np.where(data.years % 2, data.indices["index"] * 0.1 * np.linspace(0.8, 1.2, 12), np.nan)
    data = replace(data, indices={**data.indices, "other": second})
    result = fit(data, "spict", step=0.5, index_timing=0.5, sd_factors={"catch": {1980: 3}})
    theta, mode = result._solution.values, result._solution.state.states
    m, k, n, sdb, sdf, sdc, *rest = np.exp(theta)

    def joint(x):
        z, u = x[::2], x[1::2]
        growth = n ** (n / (n - 1)) / (n - 1) * m / k * (1 - (np.exp(z) / k) ** (n - 1))
        logs = [
            norm.logpdf(np.diff(z), (growth - np.exp(u) - sdb**2 / 2)[:-1] / 2, sdb / 2**0.5),
            norm.logpdf(np.diff(u), 0, sdf / 2**0.5),
            norm.logpdf(
                np.log(data.catch),
                np.log(np.exp(z + u)[:24].reshape(12, 2).mean(axis=1)),
                np.where(data.years == 1980, 3, 1) * sdc,
            ),
            norm.logpdf(np.log([n / 2, rest[2] / sdb, rest[3] / sdb, sdc / sdf]), 0, 2),
            norm.logpdf([z[0] - np.log(k), u[0], np.log(0.2)], [-0.2234, -0.2234, -0.9162907], 10),
        ]
        for q, sd, index in zip(rest[:2], rest[2:], data.indices.values(), strict=True):
            logs.append(norm.logpdf(np.log(index), np.log(q) + z[1:24:2], sd))
        return -np.nansum(np.concatenate(logs))

    h = 1e-4
    nudges, curvature = h * np.eye(len(mode)), np.zeros((len(mode), len(mode)))
    for i, a in enumerate(nudges):
        for j in range(max(0, i - 4), i + 1):
            b = nudges[j]
            corners = joint(mode + a + b) - joint(mode + a - b) - joint(mode - a + b) + joint(mode - a - b)
            curvature[i, j] = curvature[j, i] = corners / (4 * h * h)
    expected = joint(mode) + np.linalg.slogdet(curvature / (2 * np.pi))[1] / 2
    assert result.objective == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_exact(albacore, seed):
    result = fit(albacore, "spict", step=0.25, priors={"r": (0.3, 0.5), "biomass_1980": (80, 0.5)})
    objective = partial(laplace, result._estimator._inputs, 1e-15, states=result._solution.state.states)
    at = result._solution.values + 0.1 * np.random.default_rng(seed).standard_normal(8)
    slopes = [(objective(at + step)[0] - objective(at - step)[0]) / 2e-4 for step in 1e-4 * np.eye(8)]
    np.testing.assert_allclose(objective(at)[1], slopes, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name, value", [("r", 0.5), ("initial", 0.6), ("k", 400), ("msy", 20)])
def test_a_tight_prior_holds_its_quantity(albacore, name, value):
    result = fit(albacore, "spict", step=0.25, stochastic=False, priors={name: (value, 0.002)})
    assert result[name] == pytest.approx(value, rel=0.01)


def test_a_doubtful_index_value_can_be_given_no_weight(albacore):
    def msy(value, **options):
        index = np.where(albacore.years == 1988, value, albacore.indices["index"])
        return fit(replace(albacore, indices={"index": index}), "spict", step=0.25, **options)["msy"]

    assert msy(200, sd_factors={"index": {1988: 1000}}) == pytest.approx(msy(np.nan), rel=0.01)
    assert msy(200) != pytest.approx(msy(np.nan), rel=0.05)
