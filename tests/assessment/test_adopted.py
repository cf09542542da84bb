"""The adopted procedures: against the published limits, and against their formulae written out again."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import mselib as mse
from mselib.assessment import simulate, state_space
from mselib.dynamics.laplace import solve
from mselib.dynamics.state_space import Inputs, laplace
from mselib.procedures import adopted

SWORDFISH, BIGEYE = mse.Swordfish2024.published_inputs(), mse.Bigeye2022.published_inputs()


def test_swordfish_gives_the_published_limit():
    decision = mse.advise(mse.Swordfish2024(), SWORDFISH)
    assert round(decision.limit) == 14_769 and decision.years == range(2025, 2028)
    assert decision.steps["Ratio of the two"] == pytest.approx(1.636, abs=5e-4)


def test_every_step_of_the_staircase_begins_on_its_edge():
    edges = np.array([0.5, 0.75, 1.15, 1.25, 1.35, 1.45, 1.55, 1.65, 1.75, 1.85])
    steps = [0.5, 0.75, 1, 1.15, 1.25, 1.35, 1.45, 1.55, 1.65, 1.75, 1.85]
    rule = mse.Swordfish2024()
    assert list(rule.response(edges - 1e-6)) == steps[:-1]
    assert list(rule.response(edges * 0.7 / 0.7)) == steps[1:]
    assert rule.response(40) == 1.85 and np.isnan(rule.response(np.nan))


def test_bigeye_gives_what_the_official_program_does():
    decision = mse.advise(mse.Bigeye2022(), BIGEYE)
    official = {
        "MSY (t)": 109_762,
        "K, the unfished biomass (t)": 2_070_640,
        "Process error (sd)": 0.11627,
        "Biomass in 2021 (t)": 693_736,
        "Its 40th percentile (t)": 587_079,
        "Wanted catch limit (t)": 68_404,
    }
    assert {name: decision.steps[name] for name in official} == pytest.approx(official, rel=1e-3)
    assert round(decision.limit) == 80_583 and decision.years == range(2024, 2026)
    assert mse.advise(mse.Bigeye2022(), BIGEYE, last_limit=50_000).limit == pytest.approx(57_500)


@pytest.mark.parametrize("seed", range(3))
def test_the_kernel_equals_a_dense_laplace_approximation(seed):
    data = simulate(seed=seed, years=14, process_sd=0.1).data
    logs = np.where(np.random.default_rng(seed).random(14) < 0.2, np.nan, np.log(data.indices["index"]))
    m, k, s, p = data.catch.max(), 14 * data.catch.max(), 0.12, -0.16

    def f(x):
        b = np.exp(x)
        g = b + (1 + p) / p * (1 + p) ** (1 / p) * m / k * b * (1 - (b / k) ** p) - data.catch
        process = np.sum((x[1:] - np.log(g[:-1])) ** 2 / (2 * s**2) + np.log(s))
        index = np.nansum((logs - x - np.nanmean(logs - x)) ** 2) / (2 * 0.15**2)
        return process + index + (x[0] - np.log(k)) ** 2 / (2 * 0.05**2)

    mode, h = minimize(f, np.full(14, np.log(k))).x, 1e-3 * np.eye(14)
    corners = [[f(mode + a + b) - f(mode + a - b) - f(mode - a + b) + f(mode - a - b) for b in h] for a in h]
    curvature = np.array(corners) / 4e-6
    priors = (np.log(1 / 0.9) / 0.25) ** 2 / 2 + (np.log(s / 0.15) / 0.2) ** 2 / 2
    priors += (2 * np.log(k / (5 * 0.9 * m)) / np.log(8) - 1) ** 6
    of_q = np.log(np.isfinite(logs).sum() / 0.15**2) / 2  # the constant that comes of making q a state
    expected = f(mode) + np.linalg.slogdet(curvature)[1] / 2, np.linalg.inv(curvature)[-1, -1]
    inputs = Inputs(data.catch.copy(), logs, 0.9 * m, np.array([0, *range(13), 0]))
    found = laplace(inputs, np.log([m, k, s]), np.append(np.full(14, np.log(k)), -np.log(k)))
    variance = solve(found.factor, inputs.first, np.eye(15)[13])[13]
    np.testing.assert_allclose([found.value - priors - of_q, variance], expected, rtol=1e-4)


def test_a_collapsed_index_is_not_fitted_and_the_guard_still_holds():
    table = BIGEYE.assign(index=BIGEYE["index"].where(BIGEYE.year < 2020, 0.1))
    decision = mse.advise(mse.Bigeye2022(), table, last_limit=1e5)
    assert decision.steps["Wanted catch limit (t)"] == 1 and decision.limit == 85_000
    assert "MSY (t)" not in decision.steps and "nothing is fitted" in " ".join(decision.notes)


def test_below_the_closure_level_fishing_all_but_stops():
    steps = mse.advise(mse.Bigeye2022(limit=0.3), BIGEYE).steps
    assert steps["Wanted catch limit (t)"] == pytest.approx(1e-4 * steps["Its 40th percentile (t)"], rel=1e-3)


@pytest.mark.parametrize(
    "rule, table", [(mse.Swordfish2024(), SWORDFISH), (mse.Bigeye2022(change=5), BIGEYE)]
)
def test_the_scale_of_the_index_does_not_matter(rule, table):
    scaled = table.assign(index=1234 * table["index"])
    assert mse.advise(rule, scaled).limit == pytest.approx(mse.advise(rule, table).limit, rel=1e-5)


def test_a_failed_fit_gives_no_limit_and_is_counted(monkeypatch):
    def failing(catch, index):
        return (
            state_space.FAILED
            if catch[-1] == 94_803 or len(catch) == 35
            else state_space.estimate(catch, index)
        )

    monkeypatch.setattr(adopted, "estimate", failing)
    with pytest.raises(mse.InputError, match="The fit failed"):
        mse.advise(mse.Bigeye2022(), BIGEYE)
    results = mse.evaluate(mse.bigeye.condition(3), {"Adopted": mse.Bigeye2022()}, trajectories=True)
    limit = results.yearly("limit").sel(procedure="Adopted")
    assert (results.failed_advice == 1).all()
    assert (limit.sel(year=2016) == limit.sel(year=2015)).all()
    assert (limit.sel(year=2014) != limit.sel(year=2013)).all()


def test_data_that_the_model_cannot_follow_are_warned_of():
    assert "Warning" not in repr(mse.advise(mse.Bigeye2022(), BIGEYE))
    for index, message in [
        (np.exp(0.3 * BIGEYE.index), "fits these data poorly"),
        (1, "the priors set"),
    ]:
        with pytest.warns(UserWarning, match=message):
            mse.advise(mse.Bigeye2022(), BIGEYE.assign(index=index))
    with pytest.raises(mse.InputError, match="The fit failed"):
        mse.advise(mse.Bigeye2022(), BIGEYE.assign(index=np.where(BIGEYE.year % 2, 1, 4)))


@pytest.mark.filterwarnings("ignore:Warning")
def test_wild_tables_give_a_limit_within_the_guard_or_a_reason():
    rng, given = np.random.default_rng(1), 0
    for _ in range(25):
        years = rng.integers(5, 50)
        catch, index = 10 ** rng.uniform(-2, 6, (2, 1)) * rng.lognormal(0, rng.uniform(0, 2), (2, years))
        catch[rng.random(years) < 0.1], index[rng.random(years) < 0.2] = 0, np.nan
        table = pd.DataFrame({"year": 1980 + np.arange(years), "catch": catch, "index": index})
        try:
            assert 85 - 1e-9 < mse.advise(mse.Bigeye2022(), table, last_limit=100).limit < 115 + 1e-9
            given += 1
        except mse.InputError as error:
            assert "fit" in str(error) or "stops too early" in str(error)
    assert given > 10


@pytest.mark.parametrize(
    "rule, table, message",
    [
        (mse.Swordfish2024(), SWORDFISH[1:], "no value for 2017, among the reference years"),
        (mse.Swordfish2024(), SWORDFISH[SWORDFISH.year != 2021], "2021"),
        (mse.Swordfish2024(), BIGEYE.assign(index=BIGEYE["index"][:-1]), "stops too early.*2021"),
        (mse.Bigeye2022(), BIGEYE.assign(index=BIGEYE["index"][:-2]), "stops too early"),
        (mse.Bigeye2022(), BIGEYE.assign(index=BIGEYE["index"][:-6]), "stops too early: in 2015"),
        (mse.Bigeye2022(), BIGEYE[-4:], "4 value"),
        (mse.Bigeye2022(), BIGEYE.assign(**{"catch (t)": BIGEYE["catch (t)"][:-1]}), "no catch in 2021"),
        (mse.ModelBased(), BIGEYE.assign(**{"catch (t)": BIGEYE["catch (t)"][:-1]}), "in 2021.*last_year"),
        (mse.Bigeye2022(), SWORDFISH, "reads the catch"),
        (mse.Bigeye2022(first_year=2030), BIGEYE, "before first_year"),
    ],
)
def test_the_cause_of_a_refusal_is_named(rule, table, message):
    with pytest.raises(mse.InputError, match=message):
        mse.advise(rule, table)
