import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from benchmarks.bigeye import plain_numpy
from mselib.files.shipped import shipped_table
from mselib.fisheries.aged.history import fish_through
from mselib.fisheries.bigeye import stock

EXACT = {"f_sd": 0, "spawners_sd": 0}


def paths(model, rule):
    return mse.evaluate(model, {"rule": rule}, trajectories=True).trajectories.sel(procedure="rule")


@pytest.fixture(scope="module")
def studies():
    models = {r0: mse.bigeye.condition(r0=r0) for r0 in ("derived", "printed")}
    return {r0: mse.evaluate(model, mse.bigeye.rules()) for r0, model in models.items()}


def test_the_projection_follows_the_papers_equations():
    """Table 2 written out for the low stock under CF_0.4, with Table 3's numbers typed afresh."""

    def length(t):
        switch = (1 + np.exp(-2.999 * (t + 3.09 - 5.6033))) / (1 + np.exp(2.999 * 5.6033))
        return 160 * (1 - np.exp(-0.4207 * (t + 3.09)) * switch ** (-(0.4207 - 0.071) / 2.999))

    t = np.arange(16)
    mature = 3.661e-8 * length(t) ** 2.90182 / (1 + np.exp(-0.25 * (length(t) - 110.888)))
    caught, natural = 3.661e-8 * length(t + 0.5) ** 2.90182, np.array([0.74, 0.42] + [0.32] * 14)
    selectivity = shipped_table("bigeye_selectivity").to_numpy()[np.minimum(t, 9), 1:]
    f = 0.4 * 1.434 * selectivity @ [0.219, 0.015, 0.221, 0.022] / 0.477

    model = mse.bigeye.condition(1, productivity="low", r0="printed").under(
        recruitment_noise=0, implementation_noise=0
    )
    numbers, expected = model.history.numbers[0, :, 0].copy(), []
    for _ in range(25):
        spawners = numbers[1:] @ mature[1:]
        numbers[0] = 4 * 0.55 * 71_105_000 * spawners / (1_610_510 * 0.45 + spawners * 1.75)
        alive = numbers * np.exp(-natural - f)
        expected.append((spawners, ((numbers - alive) * f / (natural + f)) @ caught))
        numbers = np.r_[0, alive[:-2], alive[-2:].sum()]
    found = paths(model, mse.ConstF(0.4))
    np.testing.assert_allclose(np.c_[found["spawners"][0], found["catch"][0]], expected, rtol=1e-9)


def test_the_derived_r0_gives_the_papers_reference_points_and_the_printed_one_does_not():
    points = mse.bigeye.condition().points
    np.testing.assert_allclose(points.spawners_unfished[0], stock.SPAWNERS_UNFISHED)
    np.testing.assert_allclose(points.msy[0], stock.MSY, rtol=0.08)
    np.testing.assert_allclose(points.spawners_msy[0], stock.SPAWNERS_MSY, rtol=0.06)
    excess = stock.RECRUITS_UNFISHED / stock.biology(False).recruits_unfished[0]
    np.testing.assert_allclose(excess, [1.24, 1.31, 1.38], atol=0.01)


@pytest.mark.parametrize("r0", ["derived", "printed"])
@pytest.mark.parametrize("start", ["history", "printed_f", "equilibrium"])
def test_the_history_has_the_real_catches_and_the_papers_spawners(r0, start):
    history = mse.bigeye.condition(r0=r0, start=start).history
    np.testing.assert_allclose(history.spawners[-1, 0], stock.SPAWNERS_2009, rtol=1e-4)
    catch = history.catch.sum(axis=2)[:, 0]
    np.testing.assert_allclose(catch[:-1].T / 1000, [shipped_table("bigeye_catch_index")["catch"]] * 3)
    if start == "history":
        np.testing.assert_allclose(catch[-1], 101_982)
    else:
        np.testing.assert_allclose(history.fishing_mortality[-1], stock.F_2009)


def test_table_3s_fs_bring_the_early_years_nearer_table_6_but_not_to_it():
    rules, paper = {"CE_0.5": mse.ConstEscapement()}, mse.bigeye.published()[1]["CE_0.5"]
    usual, honoured = (
        mse.bigeye.strategy_matrix(mse.evaluate(mse.bigeye.condition(150, r0="printed", start=start), rules))
        for start in ("history", "printed_f")
    )
    assert (paper.xs(3, level="years") < honoured["CE_0.5"].xs(3, level="years")).all()
    assert (honoured.xs(3, level="years") < usual.xs(3, level="years")).all(axis=None)


def test_the_index_may_be_hyperstable_and_the_current_limit_set():
    model = mse.bigeye.condition(3, hyperstability=0.5, current_limit=7e4).under(index_noise=0)
    run = paths(model, lambda seen: mse.CatchLimit(seen.last_limit + 0 * seen.index[:, -1]))
    np.testing.assert_allclose(run["limit"], 7e4)
    longline = run["fleet_catch"].sel(fleet="longline") / run["fishing_mortality"]
    catchability = (run["index"] / longline**0.5).values
    np.testing.assert_allclose(catchability / catchability[:, :1], 1)
    assert model.index_names == ("longline",) and any("both sexes" in note for note in model.notes)


def test_the_real_catches_alone_come_near_the_papers_spawners():
    biology = stock.biology(False)
    catch = shipped_table("bigeye_catch_index")["catch"].to_numpy()[:, None, None, None] * 1000
    left = biology.spawners(fish_through(biology, catch, pattern=stock.F_2009).numbers)
    np.testing.assert_allclose(left[0] / stock.SPAWNERS_2009, [1.07, 1.15, 1.17], atol=0.01)


def test_the_cohort_strengths_and_index_errors_are_what_the_data_give(shared):
    table = pd.read_csv(shared / "sources/indian/bet_ss3_numbers_f_at_age_1952_2012.csv")
    recruits = table[table.age_label == 1].set_index("year").n_thousands
    np.testing.assert_allclose(
        stock.COHORT_STRENGTHS, recruits.loc[2000:2008] / recruits.loc[1985:2008].mean(), atol=0.05
    )
    model, assumed = mse.bigeye.condition(productivity="medium"), mse.bigeye.Assumptions()
    expected = model.index.expected(model.history.vulnerable)
    residuals = pd.Series(model.index.residuals(expected).ravel()).dropna()
    assert residuals.std() == pytest.approx(assumed.index_sd, abs=0.01)
    assert residuals.autocorr() == pytest.approx(assumed.index_autocorrelation, abs=0.05)


def test_without_noise_the_stock_settles_at_msy_or_unfished():
    model = mse.bigeye.condition(3, bias=False, **EXACT).under(recruitment_noise=0)
    points = model.start(range(3), 1).reference_points
    model = replace(model, years=range(2010, 2310))
    last = paths(model, lambda seen: mse.FishingMortality(points.f_msy)).isel(time=-1)
    np.testing.assert_allclose([last["b_bmsy"], last["catch"] / points.msy], 1, rtol=1e-5)
    np.testing.assert_allclose(paths(model, mse.ConstCatch(0)).isel(time=-1)["status"], 1, rtol=1e-6)
    assert (points.spawners_msy < points.spawners_unfished).all()


def test_bias_and_error_are_applied_as_printed():
    model = mse.bigeye.condition(3000, f_sd=0.2, spawners_sd=0.3)
    applied = paths(model, mse.ConstF(0.3))["fishing_mortality"].values.reshape(-1, 3, 25) / 0.3
    np.testing.assert_allclose(applied.mean(axis=(0, 2)), [1.434, 1, 0.862], rtol=0.01)
    np.testing.assert_allclose(np.log(applied).std(axis=(0, 2)), 0.2, rtol=0.02)

    told = paths(model, lambda seen: mse.CatchLimit(seen.spawners / 1000))
    errors = (told["limit"] * 1000 / told["spawners"]).values.reshape(-1, 3, 25)
    np.testing.assert_allclose(errors.mean(axis=(0, 2)), [0.907, 1, 1.198], rtol=0.01)
    np.testing.assert_allclose(np.log(errors).std(axis=(0, 2)), 0.3, rtol=0.02)


def test_constant_catch_is_all_or_nothing_and_escapement_is_the_papers_formula():
    model = mse.bigeye.condition(60, bias=False, **EXACT)
    catch = paths(model, mse.bigeye.rules()["CC_140000"])["catch"].values
    assert set(catch.round(3).ravel()) == {0, 140_000}
    run = paths(model, mse.bigeye.rules()["CE_0.5"])
    reserve = 0.5 * run["spawners"] / run["b_bmsy"]
    np.testing.assert_allclose(run["catch"], 0.5 * (run["spawners"] - reserve).clip(0), atol=1e-3)


def test_the_measures_are_those_of_the_trajectories():
    results = mse.evaluate(mse.bigeye.condition(31), {"CE": mse.ConstEscapement()}, trajectories=True)
    run = results.trajectories.sel(procedure="CE")
    catch, status = run["catch"].values, run["b_bmsy"].values
    of_msy = catch / np.resize(mse.bigeye.condition().points.msy, 31)[:, None]

    def weighted(values, how=np.mean):
        return np.mean([how(values[level::3]) for level in range(3)])

    aav = 100 * np.abs(np.diff(catch)).sum(axis=1) / catch.sum(axis=1)
    medians = [weighted(values, np.median) for values in (aav, status.mean(axis=1), status[:, -1])]
    expected = [weighted(np.median(catch, axis=1)), *medians]
    np.testing.assert_allclose(mse.bigeye.measures(results).loc["CE"], expected, rtol=1e-6)
    matrix = mse.bigeye.strategy_matrix(results)["CE"]
    for years in (3, 10, 25):
        assert matrix["above_bmsy", years] == pytest.approx(weighted(status[:, :years] > 1))
        assert matrix["near_msy", years] == pytest.approx(weighted(abs(of_msy[:, :years] - 0.9) < 0.1))
        assert matrix["median_catch", years] == pytest.approx(weighted(np.median(catch[:, :years], axis=1)))
    assert mse.bigeye.measures(results, "high").loc["CE", "aav"] == pytest.approx(np.median(aav[2::3]))


@pytest.mark.parametrize("r0", ["derived", "printed"])
def test_the_papers_rankings_hold(studies, r0):
    ours, paper = mse.bigeye.measures(studies[r0]), mse.bigeye.published()[0]
    for family in ("CF", "CC", "CE"):
        rows = ours.index.str.startswith(family)
        for name in ("mean_b_bmsy", "final_b_bmsy"):
            assert ours[name][rows].rank().equals(paper[name][rows].rank())
        assert ours["aav"][rows].is_monotonic_decreasing
    assert ours["median_catch"].filter(like="CF").idxmax() == "CF_0.4"
    assert ours["aav"].filter(like="CE").min() > ours["aav"].filter(like="CF").max()


def test_the_printed_r0_comes_near_table_5_for_the_feedback_rules(studies):
    ratio = (mse.bigeye.measures(studies["printed"]) / mse.bigeye.published()[0]).filter(
        regex="C[FE]", axis=0
    )
    assert ratio["median_catch"].between(0.95, 1.12).all()
    assert ratio[["mean_b_bmsy", "final_b_bmsy"]].stack().between(0.92, 1.32).all()


def test_skipjacks_rules_run_on_bigeye():
    rules = {
        "BRule": mse.BRule(target=0.4),
        "FRange": mse.FRange(target=0.35, buffer=0.05),
        "IRate": mse.IRate(catch_per_index=150_000, maximum=150_000),
        "Mald2016": mse.Mald2016(),
        "ConstEffort": mse.ConstEffort(),
    }
    results = mse.evaluate(pickle.loads(pickle.dumps(mse.bigeye.condition(60))), rules)
    assert not results.failed_advice.any()
    assert results.means()["yield"].between(60_000, 130_000).all()
    assert json.loads(json.dumps(results.settings))["operating_model"]["r0"] == "derived"


def test_a_limit_beyond_the_stock_collapses_it_without_nan():
    rules = {"huge": mse.ConstCatch(1e9), "none": mse.ConstCatch(0), "never": mse.ConstCatch(1e9, True)}
    results = mse.evaluate(mse.bigeye.condition(6), rules, trajectories=True)
    assert np.isfinite(results.statistics).all() and (results.trajectories["spawners"] >= 0).all()
    assert results["final_b_bmsy"].sel(procedure="huge").max() < 0.01
    assert results.means().loc["never"].equals(results.means().loc["none"])


def test_a_replicate_does_not_depend_on_those_after_it():
    few, many = (
        mse.evaluate(mse.bigeye.condition(n), {"CE": mse.ConstEscapement()}, block=4) for n in (2, 11)
    )
    np.testing.assert_array_equal(few.statistics, many.statistics[:, :2])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"r0": "print"}, "Did you mean 'printed'"),
        ({"productivty": "low"}, "Did you mean 'productivity'"),
        ({"f_sd": -1}, "f_sd must be a number from 0 to 2"),
        ({"replicates": 0}, "replicates must be"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(mse.InputError, match=message):
        mse.bigeye.condition(**keys)


def test_the_tables_refuse_results_that_they_would_mislabel():
    short = mse.evaluate(
        mse.bigeye.condition(3, productivity="low"), {"F": mse.ConstF()}, window=(2010, 2020)
    )
    with pytest.raises(mse.InputError, match="needs all 25 years"):
        mse.bigeye.strategy_matrix(short)
    with pytest.raises(mse.InputError, match="Unknown productivity 'high'"):
        mse.bigeye.measures(short, "high")


@pytest.mark.parametrize("name", ["CF_0.4", "CC_140000", "CE_0.7"])
def test_the_benchmarks_baseline_is_the_same_model(name):
    model = replace(mse.bigeye.condition(3, **EXACT), recruitment_sd=0)
    run = paths(model, mse.bigeye.rules()[name])
    np.testing.assert_allclose([run["spawners"].T, run["catch"].T], plain_numpy(model, name), rtol=1e-6)


def test_the_study_file_holds_the_papers_rules():
    study = mse.read_study("bigeye")
    assert study.procedures == mse.bigeye.rules() and study.model().replicates == 750
    assert study.model("R0 as printed").settings["r0"] == "printed"


def test_the_papers_rules_run_on_skipjack():
    rules = {name: mse.bigeye.rules()[name] for name in ("CF_0.2", "CF_0.6", "CC_80000", "CE_0.3", "CE_0.7")}
    results = mse.evaluate(mse.skipjack.condition(20), rules)
    means = results.means()
    assert not results.failed_advice.any() and means["yield"]["CC_80000"] == pytest.approx(80_000, rel=0.02)
    assert means["status"]["CF_0.2"] > means["status"]["CF_0.6"]
    assert means["status"]["CE_0.3"] > means["status"]["CE_0.7"]
    with pytest.raises(mse.InputError, match="Expected the results of one bigeye model"):
        mse.bigeye.measures(results)


def test_figure_1_draws_each_rules_formula():
    three = {name: mse.bigeye.rules()[name] for name in ("CF_0.4", "CC_80000", "CE_0.5")}
    constant_f, constant_catch, escapement = mse.plots.bigeye_rules(three).values()[-1].data
    size, spawners_msy = escapement["x"], mse.bigeye.condition().points.spawners_msy[0, 1] / 1000
    np.testing.assert_allclose(escapement["y"], 0.5 * spawners_msy * (size - 0.5).clip(0), atol=1e-6)
    np.testing.assert_allclose(constant_f["y"] / size, constant_f["y"][-1] / size[-1], rtol=0.3)
    assert constant_catch["y"][0] == 0 and constant_catch["y"][-1] == pytest.approx(80)


def test_figure_4_draws_the_low_stocks_median_and_tenth_percentile():
    results = mse.evaluate(mse.bigeye.condition(30), {"F": mse.ConstF()}, trajectories=True)
    tenth, median = mse.plots.bigeye_paths(results, productivity="low", worst=True).values()
    expected = np.percentile(results.trajectories["b_bmsy"][0, ::3], [10, 50], axis=0)
    np.testing.assert_allclose([tenth.data[0]["y"], median.data[0]["y"]], expected)
