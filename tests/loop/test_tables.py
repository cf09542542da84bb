"""Summaries, Monte Carlo errors and the check of new observations, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mselib as mse


def limits(values):
    """A rule that gives each replicate its own small catch, which bigeye yields exactly."""
    return lambda seen: mse.CatchLimit(np.asarray(values, dtype=float))


@pytest.fixture(scope="module")
def ladder(build):
    """The yields of the 101 replicates are 0, 1, ... 100 t; or twice that; or in reverse."""
    rungs = np.arange(101)
    rules = {"Once": limits(rungs), "Twice": limits(2 * rungs), "Reversed": limits(rungs[::-1])}
    return mse.evaluate(build("bigeye", 101), rules, trajectories=True)


LADDER_ERROR = np.sqrt(102 / 12)  # the variance of 0 ... n - 1 is n (n + 1) / 12


def test_the_summary_gives_the_mean_and_percentiles(ladder):
    table = ladder.summary().set_index(["procedure", "statistic"])
    assert list(table) == ["mean", "p10", "p25", "p50", "p75", "p90"]
    np.testing.assert_allclose(table.loc["Twice", "yield"], [100, 20, 50, 100, 150, 180])
    assert ladder.summary("yield").equals(
        ladder.summary().query("statistic == 'yield'").reset_index(drop=True)
    )


def test_errors_of_means_and_of_paired_differences(ladder):
    np.testing.assert_allclose(ladder.errors("yield")["yield"], LADDER_ERROR * np.array([1, 2, 1]))
    twice, reversed_ = (ladder.difference(name, "Once").loc["yield"] for name in ("Twice", "Reversed"))
    reach = 1.96 * LADDER_ERROR
    np.testing.assert_allclose(twice, [50, LADDER_ERROR, 50 - reach, 50 + reach, 5**0.5 * LADDER_ERROR])
    np.testing.assert_allclose(reversed_[["error", "unpaired_error"]], LADDER_ERROR * np.array([2, 2**0.5]))
    assert not ladder.difference("Once", "Once")[["difference", "error"]].any(axis=None)


def test_the_error_is_the_spread_of_the_mean_over_seeds():
    model = mse.bigeye.condition(40, productivity="medium")
    rules = {"More": mse.ConstF(0.4), "Less": mse.ConstEscapement()}
    runs = [mse.evaluate(model, rules, seed=seed, window=(2010, 2016)) for seed in range(120)]
    means, errors = np.transpose(
        [(run.means("yield").iat[0, 0], run.errors("yield").iat[0, 0]) for run in runs]
    )
    assert means.std() == pytest.approx(errors.mean(), rel=0.2)
    gaps = pd.concat(run.difference("More", "Less", "yield") for run in runs)
    truth = gaps["difference"].mean()
    assert 0.88 < ((gaps["lower"] < truth) & (truth < gaps["upper"])).mean() < 1
    assert (gaps["error"] < gaps["unpaired_error"]).all()


def test_tables_of_several_stocks_put_each_number_under_its_labels(build):
    results = mse.evaluate(build("atlantic"), {"Z": mse.IndexBased(), "A": mse.ConstEffort()})
    ours, theirs = (results["PGK"].sel(procedure=name, stock="skipjack").values for name in "AZ")
    assert results.means().loc[("A", "skipjack"), "PGK"] == pytest.approx(ours.mean())
    assert results.errors().loc[("A", "skipjack"), "PGK"] == pytest.approx(stats.sem(ours))
    assert results.difference("A", "Z").loc[("skipjack", "PGK"), "error"] == pytest.approx(
        stats.sem(ours - theirs)
    )
    summary = results.summary().set_index(["procedure", "stock", "statistic"])
    assert summary.loc[("A", "skipjack", "PGK"), "p25"] == pytest.approx(np.percentile(ours, 25))
    rows = results.by_replicate().query("procedure == 'A' and stock == 'skipjack'")
    assert rows["PGK"].tolist() == ours.tolist() and rows["replicate"].tolist() == list(range(12))
    assert results.select(["A"], "skipjack").means().loc["A", "PGK"] == pytest.approx(ours.mean())


def test_columns_that_programs_read_by_position_stay_in_place(bigeye):
    columns = list(mse.evaluate(bigeye, {"A": mse.ConstEffort()}).by_replicate())
    places = {"status": 2, "limit_increase": 17, "aav": 18, "failed_advice": 30, "catch_change": 31}
    assert {name: columns.index(name) for name in places} == places
    assert columns[32:37] == ["limit_change", "ever_below_limit", "catch_short", "catch_medium", "catch_long"]


def test_quarters_are_averaged_to_years(build):
    results = mse.evaluate(build("skipjack"), {"Mine": mse.BRule()}, trajectories=True)
    quarters = results.trajectories["catch"].sel(time=[2020, 2020.25, 2020.5, 2020.75])
    np.testing.assert_allclose(results.yearly("catch").sel(year=2020), quarters.mean("time"))


def test_a_name_stays_text_in_a_notebook(bigeye):
    shown = mse.evaluate(bigeye, {"<b>Mine</b>": lambda seen: mse.Effort(np.nan)})._repr_html_()
    assert "<b>" not in shown and shown.count("&lt;b&gt;Mine") == 2


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda results: results["yeild"], "Did you mean 'yield'"),
        (lambda results: results.select(["once"]), "Did you mean 'Once'"),
        (lambda results: results.select([]), "at least one procedure"),
        (lambda results: results.select(stock="bigeye"), "one stock"),
        (lambda results: results.summary([]), "at least one statistic"),
        (lambda results: results.yearly("cach"), "Did you mean 'catch'"),
    ],
)
def test_mistakes_are_named(ladder, ask, message):
    with pytest.raises(mse.InputError, match=message):
        ask(ladder)


def test_a_procedure_selected_twice_is_there_once(ladder):
    chosen = ladder.select(["Twice", "Once", "Twice"])
    assert chosen.procedures == list(chosen.settings["procedures"]) == ["Twice", "Once"]


def test_one_replicate_has_no_error_and_statistics_alone_no_years(build):
    results = mse.evaluate(build("bigeye", 1), {"Mine": mse.BRule()})
    with pytest.raises(mse.InputError, match="at least two replicates"):
        results.errors()
    with pytest.raises(mse.InputError, match="trajectories=True"):
        mse.check_observations(results, "Mine", {2010: 1})


def test_observations_are_held_against_the_central_range(ladder):
    observed = pd.Series({2010: 9.5, 2011: 10.5, 2020: 89.5, 2034: 200})
    table = mse.check_observations(ladder, "Once", observed, coverage=0.8)
    np.testing.assert_allclose(table[["lower", "median", "upper"]], [[10, 50, 90]] * 4)
    np.testing.assert_allclose(table["below"], np.array([10, 11, 90, 101]) / 101)
    assert table["outside"].tolist() == [True, False, False, True]


def test_the_range_of_a_lognormal_catch_is_its_closed_form():
    """With F so small, the first year's catch is proportional to it, and has its error."""
    model = mse.bigeye.condition(4000, productivity="medium", f_sd=0.3).under(recruitment_noise=0)
    results = mse.evaluate(model, {"Mine": mse.ConstF(1e-4)}, trajectories=True)
    row = mse.check_observations(results, "Mine", {2010: 1}).iloc[0]
    found = np.log([row["lower"] / row["median"], row["upper"] / row["median"]])
    np.testing.assert_allclose(found, 0.3 * stats.norm.ppf([0.05, 0.95]), rtol=0.06)


def test_a_catch_equal_to_a_limit_that_is_always_taken_is_not_exceptional(bigeye):
    results = mse.evaluate(bigeye, {"Mine": mse.ConstCatch(30_000)}, trajectories=True)
    assert not mse.check_observations(results, "Mine", dict.fromkeys(bigeye.years, 30_000))["outside"].any()


@pytest.mark.parametrize(
    ("observed", "how", "message"),
    [
        ({2009: 1}, {}, "2010 to 2034, not 2009"),
        ({2010: np.nan}, {}, "observation for 2010"),
        ({}, {}, "years and their values"),
        ([1, 2], {}, "years and their values"),
        (pd.Series([1, 2], [2010, 2010]), {}, "2010 is given twice"),
        ({2010: 1}, {"coverage": 90}, "coverage"),
        ({2010: 1}, {"series": "fleet_catch"}, "one value a year"),
    ],
)
def test_bad_observations_are_named(ladder, observed, how, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check_observations(ladder, "Once", observed, **how)


def test_observations_need_one_stock_and_a_series_that_exists(build):
    results = mse.evaluate(build("atlantic"), {"Mine": mse.ConstEffort()}, trajectories=True)
    with pytest.raises(mse.InputError, match="one stock at a time"):
        mse.check_observations(results, "Mine", {2023: 1})
    with pytest.raises(mse.InputError, match="no simulated limit in 2023"):
        mse.check_observations(results.select(stock="bigeye"), "Mine", {2023: 1}, series="limit")
