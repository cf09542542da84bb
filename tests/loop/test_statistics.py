"""Statistics mean what their names say, and a user's own work wherever the built-in ones do."""

import numpy as np
import pytest

import mselib as mse

WORST = mse.Statistic("Lowest catch", "t a year", 1, lambda outcome: outcome.yearly_catch.min(axis=0))


def scripted(limits):
    """One catch limit for each decision. The last holds from then on."""
    return lambda seen: mse.CatchLimit(limits[min(len(seen.past_advice), len(limits) - 1)])


def test_a_closure_counts_as_a_change_in_catch(fishery, model):
    model = mse.atlantic.condition(3, effort="single") if fishery == "atlantic" else model
    calm = (
        model.under(implementation_noise=0)
        if "implementation_noise" in model.responds_to(mse.CatchLimit)
        else model
    )
    rules = {"Steady": mse.ConstCatch(1000), "Closing": scripted([1000, 0] * 3)}
    results = mse.evaluate(calm, rules, window=(model.years[0], model.years[5]))
    np.testing.assert_allclose(results["catch_change"][0], 0, atol=1e-7)
    np.testing.assert_allclose(results["catch_change"][1], 5000 / 3000, rtol=1e-6)
    np.testing.assert_allclose(results["limit_change"][1], 1)
    assert not results["mapc"][1].any() and "catch_change" in repr(results) and "mapc" not in repr(results)


def test_the_statistics_are_those_of_the_trajectories(model):
    rule = mse.starter_rules(model, 1.5)["Resolution 16/02"]
    results = mse.evaluate(model, {"Mine": rule}, window=(model.years[1], model.years[-1]), trajectories=True)
    catch = results.yearly("catch")[:, :, 1:]
    np.testing.assert_allclose(
        results["catch_change"], abs(catch.diff("year")).sum("year") / catch.sum("year"), atol=1e-7
    )
    for name, years in {"short": slice(3), "medium": slice(3, 10), "long": slice(10, None)}.items():
        np.testing.assert_allclose(results[f"catch_{name}"], catch.isel(year=years).mean("year"))
    paths = results.trajectories.sel(time=slice(model.years[1], None))
    below = paths["b_bmsy"] <= 0.4 if model.stocks else paths["status"] <= 0.2
    np.testing.assert_array_equal(results["ever_below_limit"], below.any("time"))
    assert 0 < results["ever_below_limit"].mean() < 1
    np.testing.assert_allclose(results["status"], np.exp(np.log(paths["status"]).mean("time")))


def test_the_change_in_catch_is_bigeyes_aav_and_takes_skipjacks_whole_years(build):
    results = mse.evaluate(build("bigeye"), mse.bigeye.rules())
    np.testing.assert_allclose(100 * results["catch_change"], results["aav"], atol=1e-5)
    whole, ragged = (
        mse.evaluate(build("skipjack"), {"Mine": mse.IRate()}, window=window)["catch_change"]
        for window in ((2017, 2024), ("2016Q2", "2025Q3"))
    )
    assert whole.equals(ragged)


@pytest.mark.parametrize(
    ("window", "expected"),
    [(None, (0.1 + 0.5) / 7), ((2012, 2015), 0.1), ((2016, 2018), 0.5), ((2012, 2012), 0)],
)
def test_the_limits_change_is_counted_at_decisions(bigeye, window, expected):
    rule = scripted([1000, 1100, 550])
    rule.interval, rule.lag = 3, 2  # new limits in 2012, 2015, 2018 and so on to 2033
    results = mse.evaluate(bigeye, {"Steps": rule, "No limit": mse.ConstEffort()}, window=window)
    np.testing.assert_allclose(results.means("limit_change")["limit_change"], [expected, 0])


def test_a_statistic_of_your_own_works_in_tables_figures_files_and_tuning(bigeye, tmp_path):
    own = {"worst": WORST, "in_2020": lambda outcome: outcome["status"][outcome.years == 2020][0]}
    results = mse.evaluate(
        bigeye, {"A": mse.ConstF(0.2), "B": mse.ConstF(0.3)}, statistics=own, trajectories=True
    )
    np.testing.assert_allclose(results["worst"], results.yearly("catch").min("year"))
    np.testing.assert_allclose(results["in_2020"], results.yearly("status").sel(year=2020))
    results.save(tmp_path / "results.nc")
    loaded = mse.load(tmp_path)
    assert "worst" in repr(loaded) and list(mse.plots.scorecard(loaded, ["worst"])) == [
        "Lowest catch (kt a year)"
    ]
    assert mse.plots.trade_off(loaded, "worst", "in_2020") and mse.plots.boxes(loaded, "worst")
    tuned = mse.tune(bigeye, mse.ConstCatch(), "catch", (0, 10_000), statistic=WORST, target=4321)
    assert tuned.value == pytest.approx(4321, abs=10)


@pytest.mark.parametrize(
    ("statistics", "message"),
    [
        (["yield"], "dictionary of names"),
        ({"yield": WORST}, "already use the name"),
        ({"mine": 3}, "must be a Statistic"),
        ({"mine": WORST._replace(better="more")}, "better must be"),
        ({"mine": lambda outcome: outcome["cach"]}, "statistic 'mine' raised .*Did you mean 'catch'"),
        ({"mine": lambda outcome: outcome["catch"].mean(axis=1)}, r"shape \(25,\); expected \(12,\)"),
        ({"mine": lambda outcome: outcome["limit"][0]}, "not a finite number"),
        ({"mine": lambda outcome: outcome["catch"].sort(axis=0)}, "read-only"),
    ],
)
def test_a_mistake_in_your_statistic_is_named(bigeye, statistics, message):
    with pytest.raises(mse.InputError, match=message):
        mse.evaluate(bigeye, {"F": mse.ConstF()}, statistics=statistics)
