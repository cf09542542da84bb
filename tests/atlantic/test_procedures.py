import numpy as np
import pytest

import mselib as mse


def advice(rule, last_two, last_limit):
    index = np.array([[[9.0] * 3, *last_two]])
    seen = mse.Observations(index=index, last_limit=np.array([last_limit]), stocks=("b", "s", "y"))
    return rule(seen).value[0]


def test_pseudo_constant_catch_follows_table_8():
    rule, last = mse.PseudoConstantCatch(), [75e3, 220e3, 60e3]
    # Bigeye is 2.5% below its reference; skipjack far below, so held to 5%; yellowfin above, so not held.
    assert advice(rule, [[0.76, 0.2, 0.5], [0.80, 0.3, 0.8]], last) == pytest.approx([73_125, 209e3, 120e3])
    assert advice(rule, [[0.8, 0.7, 0.55]] * 2, last) == pytest.approx([75e3, 220e3, 63e3])


def test_the_index_based_rule_follows_table_9():
    rule, last = mse.IndexBased(), [70e3, 235e3, 100e3]
    assert advice(rule, [[0.85, 0.9, 0.79]] * 2, last) == pytest.approx([77e3, 240e3, 115e3])
    assert advice(rule, [[0.75, 0.8, 0.71]] * 2, last) == pytest.approx([63e3, 223_250, 85e3])
    assert advice(rule, [[0.84, 0.85 * 0.95, 0.75]] * 2, last) == pytest.approx(last)


@pytest.mark.parametrize("rule", [mse.PseudoConstantCatch(), mse.IndexBased()])
def test_one_missing_year_is_skipped_and_two_are_a_failure(rule):
    last = [75e3, 220e3, 120e3]
    gappy = advice(rule, [[np.nan, 0.69, np.nan], [0.5, np.nan, np.nan]], last)
    assert gappy[:2] == pytest.approx(advice(rule, [[0.5, 0.69, 1]] * 2, last)[:2])
    assert np.isnan(gappy[2])


def test_values_for_the_wrong_number_of_stocks_are_refused():
    with pytest.raises(mse.InputError, match="step has 2 values"):
        mse.evaluate(mse.atlantic.condition(2), {"Two": mse.IndexBased(step=(0.1, 0.2))})
