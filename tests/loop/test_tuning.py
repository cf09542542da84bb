import numpy as np
import pytest
from scipy.optimize import brentq

import mselib as mse


def test_a_constant_catch_is_tuned_to_the_yield_that_it_must_equal(model):
    stock = model.stocks[0] if model.stocks else None
    model = mse.atlantic.condition(12, effort="single") if stock else model.under(implementation_noise=0)
    tuned = mse.tune(
        model, mse.ConstCatch(), "catch", (0, 10_000), statistic="yield", target=4321, stock=stock
    )
    assert tuned.converged and tuned.value == pytest.approx(4321, abs=10) and tuned.error < 1e-3
    assert tuned.rule == mse.ConstCatch(tuned.value)
    np.testing.assert_allclose(tuned.trials["achieved"], tuned.trials["value"], rtol=1e-8)


def test_the_answer_is_that_of_a_root_finder_under_the_same_luck(bigeye):
    how = {"seed": 7, "window": (2020, 2030)}

    def run(f):
        return mse.evaluate(bigeye, {"F": mse.ConstF(f)}, **how)

    tuned = mse.tune(bigeye, mse.ConstF(), "fishing_mortality", (0, 2), statistic="b_bmsy", target=1, **how)
    root = brentq(lambda f: run(f)["b_bmsy"].mean().item() - 1, 0, 2)
    assert tuned.value == pytest.approx(root, rel=0.01)
    again = run(tuned.value)["b_bmsy"].values
    assert (tuned.achieved, tuned.error) == pytest.approx((again.mean(), again.std(ddof=1) / 12**0.5))


def test_a_target_within_a_dome_is_found_though_both_ends_fall_short(bigeye):
    goal = {"statistic": "yield", "target": 80_000, "window": (2030, 2034)}
    tuned = mse.tune(bigeye, mse.ConstF(), "fishing_mortality", (0, 3), **goal)
    assert tuned.trials["achieved"].iloc[[0, -1]].max() < 80_000
    assert tuned.converged and tuned.achieved == pytest.approx(80_000, rel=0.002) and tuned.value < 0.5


def test_a_target_out_of_reach_gives_the_range_that_can_be_reached(model):
    stock = model.stocks[0] if model.stocks else None
    model = mse.atlantic.condition(12, effort="single") if stock else model.under(implementation_noise=0)
    with pytest.raises(mse.InputError, match=r"out of reach.*ranges from 1,000 to 2,000"):
        mse.tune(model, mse.ConstCatch(), "catch", (1000, 2000), statistic="yield", target=3000, stock=stock)


def test_a_whole_number_is_tuned_to_the_nearest_and_says_so(bigeye):
    """With a lag of n, a closure leaves n years of fishing."""
    rule, statistic = mse.ConstCatch(0), "yield"
    by_lag = mse.evaluate(bigeye, mse.sweep(rule, lag=[7, 8])).means(statistic)[statistic].to_numpy()
    tuned = mse.tune(bigeye, rule, "lag", (0, 20), statistic=statistic, target=by_lag @ [0.3, 0.7])
    assert tuned.rule.lag == 8 and not tuned.converged


def test_tuning_one_stocks_value_leaves_the_others(build):
    goal = {"statistic": "Tsrt", "target": 60_000, "stock": "yellowfin"}
    rule = mse.ConstCatch((75e3, 220e3, 120e3))
    tuned = mse.tune(build("atlantic"), rule, "catch", (0, 200e3), **goal)
    assert tuned.rule.catch == pytest.approx((75e3, 220e3, 60e3), rel=0.004)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameter": "targt"}, "Did you mean 'target'"),
        ({"statistic": "kobe_gren"}, "Did you mean 'kobe_green'"),
        ({"between": (2, 1)}, "upper end"),
        ({"between": 1}, "lowest and highest"),
        ({"between": (0, (1, 2))}, "upper end"),
        ({"between": (0, 50)}, "from 0 to 20"),
        ({"target": np.nan}, "target must be a number"),
        ({"rule": lambda seen: mse.Effort(1)}, "Only a rule with control parameters"),
        ({"stock": "bigeye"}, "one stock"),
        ({"model": "bigeye"}, "operating model"),
    ],
)
def test_mistakes_are_named(bigeye, change, message):
    usual = {"model": bigeye, "rule": mse.BRule(), "parameter": "target", "between": (0, 2)}
    with pytest.raises(mse.InputError, match=message):
        mse.tune(**usual | {"statistic": "kobe_green", "target": 0.6} | change)


def test_several_stocks_need_one_named(build):
    with pytest.raises(mse.InputError, match="bigeye, skipjack, yellowfin"):
        mse.tune(build("atlantic"), mse.BRule(), "target", (0, 1), statistic="PGK", target=0.6)
