import pickle
from dataclasses import replace

import numpy as np
import pytest

import mselib as mse
from mselib.files.shipped import shipped_table
from mselib.fisheries.atlantic import records

RULES = {"pseudo": mse.PseudoConstantCatch(), "index": mse.IndexBased()}


@pytest.fixture(scope="module")
def runs():
    return {
        effort: mse.evaluate(mse.atlantic.condition(60, 4, effort), RULES, trajectories=True)
        for effort in ("single", "minimum", "mixed")
    }


def test_under_minimum_effort_no_limit_is_exceeded_and_each_fleet_fills_one_quota(runs):
    paths = runs["minimum"].trajectories
    assert (paths["catch"] <= paths["limit"] * (1 + 1e-9)).all()
    assert (paths["catch"] < 0.9 * paths["limit"]).any(["procedure", "replicate", "time"]).all()
    np.testing.assert_allclose(paths["uptake"].max("stock"), 1, rtol=1e-6)
    assert (paths["choked"].sum("stock") == 1).all()
    np.testing.assert_allclose((paths["uptake"] * paths["choked"]).sum("stock"), 1, rtol=1e-6)
    np.testing.assert_allclose(paths["effort"].min("stock"), paths["effort"].max("stock"), rtol=1e-6)


def test_a_fleets_quota_is_its_recent_share_of_the_limit(runs):
    paths = runs["minimum"].trajectories.sel(stock="bigeye")
    recent = shipped_table("atlantic_catch_kt").set_index("year").loc[2017:2019]
    share = recent["BET:CTP_LL"].sum() / recent.filter(like="BET").sum(axis=None)
    np.testing.assert_allclose(paths["metier_catch"].sel(metier="CTP_LL"), share * paths["limit"], rtol=1e-8)


def test_the_single_stock_approach_takes_each_limit_where_the_stock_allows():
    projection, limit = mse.atlantic.condition(60, 4, "single").start(range(60), 1), [75e3, 220e3, 120e3]
    catch = np.array([projection.advance(mse.CatchLimit(np.tile(limit, (60, 1)))).catch for _ in range(28)])
    at_largest_f = projection.simulation["total_f"].swapaxes(1, 2) > 5 - 1e-6
    assert 0.02 < at_largest_f.mean() < 0.3
    np.testing.assert_allclose((catch / limit)[~at_largest_f], 1, rtol=1e-9)
    assert ((catch / limit)[at_largest_f] < 1).all()


def test_mixed_effort_lies_between_minimum_and_single_stock_effort(runs):
    """In the first year, while the three still have the same stocks and limits."""
    single, minimum, mixed = (run.trajectories.isel(time=0).fillna(0) for run in runs.values())
    for name in ("effort", "catch"):
        assert (mixed[name] >= minimum[name] * (1 - 1e-6)).all() and (mixed[name] > minimum[name]).any()
        assert (mixed[name] <= single[name] * (1 + 1e-6)).all()


def test_mixed_effort_is_the_minimum_times_d_in_every_year(runs):
    paths = runs["mixed"].trajectories
    needed = paths["effort"] / paths["uptake"]
    least = needed.min("stock")
    d = (1 + needed / least) / 2
    within_reach = (paths["uptake"].max("stock") > 0.99999).all("fleet") & (paths["status"] > 0.15).all(
        "stock"
    )
    assert within_reach.mean() > 0.5
    assert abs(paths["effort"] / (least * d) - 1).where(within_reach).max() < 1e-5


def test_a_zero_limit_stops_every_fleet_that_catches_the_stock():
    rule = {"No skipjack": mse.ConstCatch((75e3, 0, 120e3))}
    results = mse.evaluate(mse.atlantic.condition(3), rule, trajectories=True)
    table = mse.atlantic.fleet_summary(results).loc["No skipjack"]
    stopped = table.index[table["catch_t"] == 0].get_level_values("fleet").unique()
    assert set(stopped) == {"PS", "PSBB_GH", "Dakar_BB", "North_BB", "Other_LL", "Others"}
    assert table.loc[("PS", "skipjack"), "choked"] == 1
    np.testing.assert_allclose(table["catch_t"].groupby("stock").sum(), results["yield"].mean("replicate")[0])


def test_advice_comes_every_three_years_on_data_to_the_year_before_last():
    asked = []

    def rule(seen):
        asked.append((seen.year, seen.years[-1], seen.last_limit[0].round().tolist()))
        return mse.CatchLimit(seen.last_limit)

    rule.interval = 3
    mse.evaluate(mse.atlantic.condition(2), {"rule": rule})
    assert asked == [(year, year - 2, [75_667, 240_600, 141_833]) for year in range(2023, 2051, 3)]


def test_the_fleets_years_and_the_current_limit_can_be_set():
    model = mse.atlantic.condition(4, effort="single", recent_from=2015, current_limit=[6e4, 2e5, 1e5])
    hold = {"Hold": lambda seen: mse.CatchLimit(seen.last_limit)}
    first = mse.evaluate(model, hold, trajectories=True).trajectories.isel(time=0).sel(stock="yellowfin")
    then = shipped_table("atlantic_catch_kt").set_index("year").loc[2015:2017].filter(like="YFT").sum()
    np.testing.assert_allclose(
        first["metier_catch"].sel(metier="JP_LL"), 1e5 * then["YFT:JP_LL"] / then.sum()
    )


def test_the_reference_set_holds_different_combinations_drawn_by_seed():
    drawn = mse.atlantic.condition().combinations
    assert len(drawn.drop_duplicates()) == 500 and drawn.nunique().tolist() == [27, 18, 9]
    assert mse.atlantic.condition(40).combinations.equals(drawn[:40])
    assert not mse.atlantic.condition(40, seed=2).combinations.equals(drawn[:40])
    model = mse.atlantic.condition(40)
    for place, stock in enumerate(model.stocks):
        published = records.grid(stock).loc[model.combinations[stock]]
        np.testing.assert_allclose(model.history.spawners[0, place], published["ssb0_t"])
        np.testing.assert_allclose(model.recruitment_sd[place], published["sigma_r"])


def test_blocks_and_pickling_change_nothing(runs):
    model = pickle.loads(pickle.dumps(mse.atlantic.condition(12, 4)))
    few = mse.evaluate(model, RULES, block=11)
    assert few.statistics.equals(runs["minimum"].statistics.isel(replicate=slice(12)))


def test_fishing_at_fmsy_reaches_bmsy_and_msy():
    model = replace(
        mse.atlantic.condition(10, effort="single").under(recruitment_noise=0), years=range(2023, 2300)
    )
    rule = {"Fmsy": lambda seen: mse.FishingMortality(model.points.f_msy.T)}
    results = mse.evaluate(model, rule, window=(2299, 2299))
    np.testing.assert_allclose([results["meanB"], results["meanF"]], 1, rtol=1e-5)
    np.testing.assert_allclose(results["yield"][0], model.points.msy.T, rtol=1e-5)


def test_the_robustness_set_has_a_fifth_fewer_recruits_and_the_same_reference_points():
    model = mse.atlantic.condition(5)
    projections = [each.start(range(5), 1) for each in (model, model.under(recruitment_level=0.8))]
    for projection in projections:
        projection.advance(mse.Effort(np.full((5, 3), 100.0)))
    usual, poor = (projection.simulation.history().numbers for projection in projections)
    np.testing.assert_allclose(poor[:, 1:5], 0.8 * usual[:, 1:5])
    np.testing.assert_array_equal(poor[:, 5:], usual[:, 5:])
    np.testing.assert_array_equal(*(projection.reference_points for projection in projections))


def test_indices_continue_the_real_ones_with_their_autocorrelation():
    model = mse.atlantic.condition(300)
    noisy, exact = (each.start(range(300), 1) for each in (model, model.under(index_noise=0)))
    np.testing.assert_array_equal(noisy.past.indices[60:70, 0, 1], records.indices("skipjack")[60:70])
    assert np.isfinite(noisy.past.indices[-3:, :, :, 0]).all()
    effort = mse.Effort(np.full((300, 3), 50.0))
    errors = np.log([noisy.advance(effort).indices / exact.advance(effort).indices for _ in model.years])
    for (stock, series), rho in {(0, 0): 0.55, (1, 0): -0.24, (1, 1): 0.1, (2, 0): 0.37}.items():
        sd = model.index.sd[stock, series]
        scores = errors[3:, :, stock, series] / sd + sd / 2
        assert (scores.std(), np.mean(scores[1:] * scores[:-1])) == pytest.approx((1, rho), abs=0.06)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replicates": 4375}, "1 to 4,374"),
        ({"effort": "minimal"}, "'minimum'"),
        ({"seed": -1}, "seed"),
        ({"ceiling": 150}, "Did you mean 'effort_ceiling'"),
        ({"current_limit": [1e5, 2e5]}, "three values"),
        ({"recent_from": 2021}, "2,000 to 2,020"),
    ],
)
def test_bad_settings_are_named(arguments, message):
    with pytest.raises(mse.InputError, match=message):
        mse.atlantic.condition(**arguments)
