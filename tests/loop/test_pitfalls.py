"""What has gone wrong in other MSE software, tried on every operating model.

A dying worker is in test_executors.py, and a tuning target out of reach in test_tuning.py. A setting with no
effect is in test_futures.py, a closure in test_statistics.py, and a stale checkpoint in test_checkpoints.py.
"""

import re
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.fisheries.aged.model import AgedModel

# Several tests switch off noise that some models never had.
pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")
QUIET = {"recruitment_noise": 0, "index_noise": 0, "implementation_noise": 0, "assessment_noise": 0}
SKIPJACK_RULES = [mse.ConstCatch(), mse.ConstEffort(), mse.BRule(), mse.FRange(), mse.IRate(), mse.Mald2016()]
BIGEYE_RULES = [mse.ConstF(), mse.ConstCatch(110_000, close_if_short=True), mse.ConstEscapement()]
INDEX_RULES = [mse.IRate(), mse.IndexBased(0.8, 1e6, step=0.1), mse.PseudoConstantCatch(1e5, 0.8)]


def run(model, rule, **how):
    return mse.evaluate(model, {"Mine": rule}, trajectories=True, **how)


def paths(model, rule):
    return run(model, rule).trajectories.isel(procedure=0)


def points(model):
    return model.start(range(model.replicates), 1).reference_points


def assert_sound(results):
    assert np.isfinite(results.statistics).all()
    assert results.summary().notna().all(axis=None)
    for name in ("spawners", "catch", "fishing_mortality", "status", "index"):
        assert np.isfinite(results.trajectories[name]).all() and (results.trajectories[name] >= 0).all(), name


def at_rest(fishery, build):
    """A model without noise, and long enough to settle, whose stocks are fished apart."""
    if fishery == "skipjack":  # its projection is of fixed length, so its past has no noise either
        parameters = mse.skipjack.reference_parameters(movement_we_ma=0, movement_we_ea=0, movement_ma_ea=0)
        parameters.loc[:, parameters.columns.str.contains("deviation")] = 0.0
        no_catch = pd.DataFrame({"year": range(1950, 2015), "we_ps": 0.0})
        return mse.skipjack.from_parameters(parameters, catches=no_catch).under(**QUIET)
    model = mse.atlantic.condition(3, effort="single") if fishery == "atlantic" else build(fishery, 3)
    years = range(model.years.start, model.years.start + 300)
    return replace(model, years=years, f_bias=1.0, spawners_bias=1.0).under(**QUIET)


def test_with_no_fishing_and_no_noise_a_stock_rests_at_its_unfished_size(fishery, build):
    status = run(at_rest(fishery, build), mse.ConstCatch(0)).yearly("status")
    np.testing.assert_allclose(status.isel(year=slice(-20, None)), 1, rtol=1e-6)


def test_fishing_at_fmsy_reaches_bmsy_and_msy(fishery, build):
    model = at_rest(fishery, build)
    found = points(model)
    advised = found.f_msy
    if fishery == "skipjack":  # advice is the F of the main fisheries, and Fmsy a mean over ages and regions
        advised = -4 * np.log1p(-mse.skipjack.reference_points(model.parameters)["e_msy"].to_numpy())
    results = run(model, lambda seen: mse.FishingMortality(advised))
    last = {name: results.yearly(name)[0].isel(year=-1) for name in ("b_bmsy", "f_fmsy", "catch")}
    allowance = 0.02 if fishery == "skipjack" else 1e-5  # it has only 21 years to settle
    np.testing.assert_allclose([last["b_bmsy"], last["f_fmsy"], last["catch"] / found.msy], 1, rtol=allowance)
    assert (found.spawners_msy < 0.5 * found.spawners_unfished).all()


def test_catching_the_target_rate_of_the_spawners_settles_at_forty_percent(fishery, build):
    model = at_rest(fishery, build)
    if fishery == "atlantic":  # its rate is for the assessments' mix of fleets, which the quotas' is not
        parts = {field.name: getattr(model, field.name) for field in fields(AgedModel)}
        model = AgedModel(**parts | {"recent_f": model.f_pattern, "quotas": None})
    results = run(model, lambda seen: mse.CatchLimit(seen.target_rate * seen.spawners))
    np.testing.assert_allclose(results.yearly("status").isel(year=-1), 0.4, atol=0.01)


def own_stock(order):
    """Three indices, of which one ended long ago."""
    years, rng = np.arange(1990, 2020), np.random.default_rng(1)
    trend = np.linspace(1, 0.55, 30)
    columns = {
        "year": years,
        "catch": np.linspace(500, 5000, 30),
        "cpue_old": np.where(years < 2005, trend * rng.lognormal(0, 0.1, 30), np.nan),
        "cpue_calm": trend * rng.lognormal(0, 0.08, 30),
        "cpue_wild": trend * rng.lognormal(0, 0.4, 30),
    }
    table = pd.DataFrame(columns).iloc[:, order]
    return mse.custom.condition(20, data=table, trials=2000, life_history={"natural_mortality": 0.3})


def test_indices_keep_their_names_errors_and_ends_whatever_the_order_of_columns():
    one, other = (
        run(own_stock(order), mse.IRate(catch_per_index=4000)) for order in ([0, 1, 2, 3, 4], [4, 2, 1, 3, 0])
    )
    np.testing.assert_allclose(one.statistics, other.statistics)
    indices = one.trajectories["indices"]
    named = {
        word: indices.sel(index_name=name)
        for name in indices["index_name"].values
        for word in ("old", "calm", "wild")
        if word in name
    }
    assert named["old"].isnull().all()
    calm, wild = (np.log(named[word]).diff("time").std() for word in ("calm", "wild"))
    assert wild > 2 * calm


def test_a_rule_finds_each_index_by_its_name(model):
    def rule(seen):
        assert len(set(seen.index_names)) == seen.indices.shape[-1]
        for place, name in enumerate(seen.index_names):
            np.testing.assert_array_equal(seen.index_named(name), seen.indices[..., place])
        return mse.Effort(100)

    found = paths(model, rule)
    np.testing.assert_array_equal(found["indices"].isel(index_name=0), found["index"])
    with pytest.raises(mse.InputError, match="Unknown index 'sonar'"):
        run(model, lambda seen: seen.index_named("sonar"))


@pytest.mark.parametrize("steepness", [None, 0.21, 1.0])
def test_extreme_limits_and_steepness_give_sound_numbers(model, steepness):
    if steepness and isinstance(model, AgedModel):
        changed = np.full_like(model.population.steepness, steepness)
        model = replace(model, population=model.population._replace(steepness=changed))
    elif steepness:
        model = mse.skipjack.from_parameters(model.parameters.assign(recruits_steepness=steepness))
    rules = {"All": mse.ConstCatch(1e9), "None": mse.ConstCatch(0), "Effort": mse.ConstEffort(10_000)}
    results = mse.evaluate(model, rules, trajectories=True)
    assert_sound(results)
    greedy, closed = (results.trajectories.sel(procedure=name) for name in ("All", "None"))
    assert (greedy["limit"] == 1e9).all() and (closed["catch"] == 0).all()
    # The catch is what the stock gave, and not what was asked for.
    assert (greedy["catch"] < 1e8).all()
    np.testing.assert_allclose(results["yield"][0], greedy["catch"].mean("time"))


def test_a_collapsed_replicate_stays_in_every_statistic(model):
    def fish_out_the_first(seen):
        effort = np.zeros(seen.last_limit.shape)
        effort[0] = 1e9
        return mse.Effort(effort)

    results = run(model.under(recruitment_level=0.3), fish_out_the_first)
    assert_sound(results)
    lowest = results["status_min"][0].values.reshape(12, -1)
    assert lowest[0].min() < 0.01 < lowest[1:].min()
    np.testing.assert_allclose(results.means("status_min").values.ravel(), lowest.sum(axis=0) / 12)


def test_every_rule_copes_with_a_stock_that_has_no_recruits(model):
    rules = {str(place): rule for place, rule in enumerate(SKIPJACK_RULES + BIGEYE_RULES + INDEX_RULES)}
    assert_sound(mse.evaluate(model.under(recruitment_level=0), rules, trajectories=True))


@pytest.mark.parametrize("bad", [np.nan, -1.0, np.inf])
@pytest.mark.parametrize("kind", [mse.CatchLimit, mse.Effort, mse.FishingMortality])
def test_failed_advice_holds_the_last_and_is_counted_and_shown(model, kind, bad):
    level = {mse.CatchLimit: 500.0, mse.Effort: 5.0, mse.FishingMortality: 0.01}[kind]

    def rule(in_place_of_the_third):
        def advise(seen):
            decision = len(seen.past_advice) + 1
            value = np.full(seen.last_limit.shape, level * decision)
            value[:2] = in_place_of_the_third if decision == 3 else value[:2]
            return kind(value)

        return advise

    failing, held = run(model, rule(bad)), run(model, rule(2 * level))
    assert failing.trajectories.identical(held.trajectories)
    assert (failing.failed_advice[0, :2] == 1).all() and not failing.failed_advice[0, 2:].any()
    shown = f"Mine ({2 * max(1, len(model.stocks))})"
    assert shown in repr(failing) and shown in failing._repr_html_() and "failed" not in repr(held)


@pytest.mark.parametrize("kind", [mse.CatchLimit, mse.Effort, mse.FishingMortality])
def test_a_rule_that_always_fails_keeps_fishing_as_before(model, kind):
    results = run(model, lambda seen: kind(np.nan))
    assert_sound(results)
    assert (results.failed_advice == len(model.years)).all() and (results["yield"] > 0).all()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda seen: 1 / 0, "ZeroDivisionError"),
        (lambda seen: mse.CatchLimit(np.ones(5)), r"shape \(5,\); expected \(12,"),
        (lambda seen: mse.CatchLimit(seen.index), "shape"),
        (lambda seen: mse.CatchLimit([[1.0], [1.0, 2.0]]), "not numbers"),
        (lambda seen: mse.CatchLimit("plenty"), "not numbers"),
        (lambda seen: 400_000, "expected a CatchLimit"),
        (lambda seen: seen.index.fill(1), "read-only"),
        (lambda seen: seen.catch.fill(1), "read-only"),
        (lambda seen: seen.spawners.fill(1), "read-only"),
        (lambda seen: seen.spawners_msy.fill(1), "read-only"),
        (lambda seen: seen.last_limit.fill(1), "read-only"),
        (lambda seen: seen.past_advice[0].value.fill(1), "read-only"),
        (lambda seen: setattr(seen, "index", 1), "read-only"),
        (lambda seen: seen.indx, "Did you mean 'index'"),
    ],
)
def test_a_mistake_in_a_rule_names_the_rule_and_the_year(model, mistake, message):
    year = model.years[2]
    with pytest.raises(mse.InputError, match=f"In {year}, the rule 'Mine' .*{message}"):
        run(model, lambda seen: mistake(seen) if seen.year == year else mse.Effort(100))


def test_the_fleets_catches_add_up_to_the_limit(fishery, model):
    model = mse.atlantic.condition(12, effort="single") if fishery == "atlantic" else model
    results = run(model.under(implementation_noise=0), mse.ConstCatch(5000))
    found = results.trajectories
    np.testing.assert_allclose(found["catch"], 5000, rtol=1e-8)
    if fishery == "skipjack":
        by_gear = np.array([results[f"yield_{gear}"] for gear in ("ps", "pl", "gn")])
        assert (by_gear > 100).all() and (by_gear.sum(axis=0) < 5000).all()
    else:
        by_fleet = found["metier_catch" if fishery == "atlantic" else "fleet_catch"]
        np.testing.assert_allclose(by_fleet.values.sum(axis=-1), 5000, rtol=1e-8)
        assert ((by_fleet.values > 0).sum(axis=-1) > 1).all()


@pytest.mark.parametrize(
    ("rule", "parameter"),
    [
        (mse.Mald2016(), "intensity"),
        (mse.BRule(target=0.1, threshold=1), "threshold"),
        (mse.IRate(catch_per_index=1e4), "multiplier"),
        (mse.IRate(catch_per_index=1e4), "responsiveness"),
        (mse.ConstEscapement(0.1), "reserve"),
    ],
)
def test_a_tiny_change_in_a_control_makes_a_tiny_change_in_results(model, rule, parameter):
    results = mse.evaluate(model, mse.sweep(rule, **{parameter: [1, 0.99999]}))
    one, other = results.statistics.sel(statistic=["status", "yield"]).mean("replicate").values
    np.testing.assert_allclose(one, other, rtol=1e-3)
    assert (one != other).any()


def test_a_replicate_does_not_depend_on_other_rules_replicates_or_blocks(fishery, build):
    alone = run(build(fishery, 1), mse.Mald2016())
    rules = {"First": mse.FRange(interval=5), "Mine": mse.Mald2016(), "Last": mse.IRate()}
    few = mse.evaluate(build(fishery), dict(reversed(rules.items())), trajectories=True, block=5, workers=2)
    many = mse.evaluate(build(fishery, 140), rules, trajectories=12)
    for part in (alone, few):
        place = {"procedure": part.procedures, "replicate": part.statistics["replicate"]}
        assert part.statistics.identical(many.statistics.sel(place))
        assert part.trajectories.identical(many.trajectories.sel(place))
    assert len(np.unique(many["status"][1].values.reshape(140, -1)[:, 0])) == 140
    assert (run(build(fishery, 1), mse.Mald2016(), seed=2)["status"] != alone["status"]).all()


def test_the_interval_does_not_change_the_luck(model):
    estimates = {1: {}, 3: {}}

    def rule(interval):
        def advise(seen):
            estimates[interval][seen.year] = seen.status, seen.spawners, seen.index[:, -1].copy()
            return mse.Effort(80)

        advise.interval = interval
        return advise

    assert paths(model, rule(1)).identical(paths(model, rule(3)))
    assert list(estimates[3]) == list(model.years[::3])
    for year, values in estimates[3].items():
        np.testing.assert_array_equal(values, estimates[1][year])


def test_a_window_and_trajectories_do_not_change_the_luck(model):
    window = model.years[2], model.years[7]
    short = mse.evaluate(model, {"Mine": mse.IRate()}, window=window)
    full = run(model, mse.IRate(), window=window)
    assert short.statistics.identical(full.statistics)
    np.testing.assert_allclose(short["yield"], full.yearly("catch").sel(year=slice(*window)).mean("year"))


@pytest.mark.parametrize(
    "rule", [*INDEX_RULES, mse.ModelBased("fox", interval=10)], ids=lambda r: type(r).__name__
)
@pytest.mark.parametrize("pattern", ["gaps", "alternate years", "two points"])
def test_a_patchy_index_works_or_is_counted_as_failed_advice(fishery, build, rule, pattern):
    def with_less_data(seen):
        years = seen.years
        kept = {"gaps": years % 7 > 1, "alternate years": years % 2 == 0, "two points": years > years[-3]}
        indices = np.where(kept[pattern].reshape(-1, *[1] * (seen.indices.ndim - 2)), seen.indices, np.nan)
        return rule(mse.Observations(**vars(seen) | {"indices": indices, "index": indices[..., 0]}))

    with_less_data.interval = rule.interval
    model = build(fishery, 1)
    results = run(model, with_less_data)
    assert_sound(results)
    decisions = len(model.years[:: rule.interval])
    if isinstance(rule, mse.ModelBased) and pattern == "two points":
        assert (results.failed_advice == decisions).all()
    else:
        assert (results.failed_advice < decisions).all()


def test_a_fit_says_how_many_points_it_needs():
    table = pd.DataFrame({"year": range(2000, 2020), "catch": 100.0, "index": [np.nan] * 18 + [1, 0.9]})
    with pytest.raises(mse.InputError, match=r"at least \d"):
        mse.assessment.fit(table, "fox")


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_advice_cannot_depend_on_later_data(model, lag):
    """Creep changes the index from the first projected year, and nothing before it."""

    def rule(seen):
        return mse.CatchLimit(1000 * np.nansum(seen.index[:, -3:], axis=1))

    rule.lag = lag
    usual, changed = (run(each, rule).yearly("limit")[0] for each in (model, model.under(index_creep=0.2)))
    first_reached = lag + model.data_lag + 1
    assert usual[:, :first_reached].equals(changed[:, :first_reached])
    assert (usual[:, first_reached] < changed[:, first_reached]).all()
    assert usual[:, :lag].isnull().all() and usual[:, lag:].notnull().all()


def test_an_assessment_cannot_see_the_year_that_it_advises_on(model):
    def estimates(third_year_effort):
        seen_so_far = []

        def rule(seen):
            seen_so_far.append([seen.spawners, seen.fishing_mortality, seen.catch[:, -1].copy()])
            return mse.Effort(third_year_effort if seen.year == model.years[2] else 50)

        run(model, rule)
        return np.array(seen_so_far)

    usual, changed, first_reached = estimates(50), estimates(200), 3 + model.data_lag
    np.testing.assert_array_equal(usual[:first_reached], changed[:first_reached])
    assert (usual[first_reached] != changed[first_reached]).all()


def test_reference_points_name_their_biology_and_ignore_the_luck_and_the_future(model):
    poor = model.under(recruitment_level=0.5, recruitment_noise=2, recruitment_runs=True)
    np.testing.assert_array_equal(points(model), poor.start(range(12), 99).reference_points)
    settings = run(poor, mse.ConstEffort()).settings
    assert settings["future"]["recruitment_level"] == 0.5
    assert re.search("each (replicate|productivity|model)'s", settings["operating_model"]["reference_points"])


@pytest.mark.parametrize("rule", SKIPJACK_RULES + BIGEYE_RULES, ids=repr)
def test_rules_for_skipjack_and_for_bigeye_run_on_any_fishery(model, rule):
    results = run(model, rule)
    assert_sound(results)
    assert not results.failed_advice.any() and (results["yield"].mean("replicate") > 0).all()


@pytest.mark.parametrize("fishery", ["skipjack", "bigeye"])
def test_feedback_rules_from_either_paper_save_a_stock_that_a_high_catch_collapses(model):
    catch = 2 * points(model).msy.max()
    rules = {"Fixed": mse.ConstCatch(catch), "BRule": mse.BRule(), "Escapement": mse.ConstEscapement()}
    status = mse.evaluate(model, rules, window=(model.years[-5], model.years[-1])).means("status")["status"]
    assert status["Fixed"] < 0.1 < status.drop("Fixed").min()


@pytest.mark.parametrize("fishery", ["bigeye", "atlantic", "custom"])
def test_the_summary_f_of_a_history_is_that_of_the_past(model):
    fished, past = model.history, model.past()["fishing_mortality"]
    found = model.summary_f(fished.fishing_mortality.sum(axis=2), fished.catch.sum(axis=2), fished.vulnerable)
    np.testing.assert_allclose(found[:, 0], past[0])
