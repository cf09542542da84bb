import itertools

import numpy as np
import pytest

import mselib as mse


def test_a_grid_holds_every_combination_and_keeps_the_rest():
    grid = mse.grid(mse.Mald2016(change=0.1), intensity=[0.9, 1], safety=np.array([0, 0.1, 0.2]))
    assert list(grid.values()) == [
        mse.Mald2016(intensity=intensity, safety=safety, change=0.1)
        for intensity, safety in itertools.product([0.9, 1], [0, 0.1, 0.2])
    ]
    assert list(grid)[-2] == "Mald2016 intensity=1 safety=0.1"


def test_a_sweep_changes_one_thing_at_a_time():
    assert mse.sweep(mse.BRule(), target=(value / 10 for value in (1, 3)), interval=range(4, 5)) == {
        "BRule target=0.1": mse.BRule(target=0.1),
        "BRule target=0.3": mse.BRule(target=0.3),
        "BRule interval=4": mse.BRule(interval=4),
    }


def test_switches_words_and_values_by_stock_can_be_varied():
    assert len(mse.grid(mse.ConstCatch(), catch=[(1, 2, 3), (1, 2, 4)], close_if_short=[False, True])) == 4
    assert list(mse.sweep(mse.ModelBased(), model=["fox"])) == ["ModelBased model=fox"]


@pytest.mark.parametrize("vary", [mse.grid, mse.sweep])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "at least one parameter"),
        ({"treshold": [0.3]}, "Did you mean 'threshold'"),
        ({"target": 0.3}, "list of different values"),
        ({"target": np.array(0.3)}, "list of different values"),
        ({"target": "0.3"}, "list of different values"),
        ({"target": []}, "list of different values"),
        ({"target": [1, 1.0]}, "list of different values"),
        ({"target": [-1]}, "from 0 to 20"),
        ({"limit": [0.1, 0.9]}, "must not exceed"),
        ({"target": itertools.count(0, 1e-6)}, "10,000"),
    ],
)
def test_mistakes_are_named(vary, values, message):
    with pytest.raises(mse.InputError, match=message):
        vary(mse.BRule(), **values)


def test_values_that_would_share_a_name_are_not_dropped_in_silence():
    with pytest.raises(mse.InputError, match="different values"):
        mse.grid(mse.ConstCatch(), catch=[(1, 2, 3), [1.0, 2.0, 3.0]])
