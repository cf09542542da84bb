"""Each of the 18 metrics on one series, with the answers worked out beside it."""

import numpy as np
import pytest

from mselib.fisheries.atlantic.metrics import METRICS, TABLE_11
from mselib.loop.statistics import Outcome
from mselib.loop.terms import ReferencePoints

# 27 years, in nine periods of three. Bmsy is 1,000 t and Fmsy 0.2.
SPAWNERS = [2000] * 12 + [500] * 6 + [250] * 3 + [1000] * 6
F = [0.1] * 9 + [0.4] * 9 + [0.2] * 3 + [0.05] * 6
LIMITS = np.repeat([100, 110, 88, 88, 44, 55, 55, 55, 57.2], 3)  # +10, -20, 0, -50, +25, 0, 0 and +4%
CATCH = LIMITS * np.repeat([1, 1, 0.5, 1, 1, 1, 0.8, 1, 1], 3)

WORKED = {
    "minB": 0.25,
    "meanB": 2 ** ((12 - 6 - 2 * 3) / 27),
    "meanF": 2 ** ((-9 + 9 - 2 * 6) / 27),
    "PGK": (9 + 6) / 27,  # at Bmsy exactly is green
    "PRK": 6 / 27,  # at Fmsy exactly is not red
    "PBlim": 24 / 27,
    "PBmsy": 6 / 27,
    "Csrt": 100,
    "Cmed": (2 * 110 + 3 * 44 + 88) / 6,
    "Clon": (44 + 3 * 55 + 3 * 44 + 3 * 55 + 57.2) / 11,
    "Tsrt": 100,
    "Tmed": (2 * 110 + 4 * 88) / 6,
    "Tlon": (44 + 9 * 55 + 57.2) / 11,
    "Tupt": 8.3 / 9,
    "Tc": (0.1 + 0.2 + 0.5 + 0.25 + 0.04) / 8,
    "Tsd": ((3 * 51_870.84 - 3 * 652.2**2 / 9) / 26) ** 0.5,  # the nine limits' squares, and their sum
    "PTcx": 3 / 8,  # 10% exactly is not over 10%
    "Tcmax": 0.5,
}


def metric(name, limits=LIMITS, steps=slice(0, 27)):
    series = {"spawners": SPAWNERS, "fishing_mortality": F, "catch": CATCH, "limit": limits}
    series = {key: np.array(values, dtype=float)[:, None] for key, values in series.items()}
    points = ReferencePoints(*np.array([[4000], [1000], [0.2], [90], [1000], [0.2]]))
    return TABLE_11[name].compute(Outcome(series, points, steps, 1, 3, 0)).item()


@pytest.mark.parametrize("name", METRICS)
def test_a_metric_gives_the_worked_answer(name):
    assert len(METRICS) == 18
    assert metric(name) == pytest.approx(WORKED[name])


def test_a_window_counts_years_from_its_start_and_only_its_own_decisions():
    window = slice(4, 8)
    assert metric("Tsrt", steps=window) == pytest.approx((2 * 110 + 88) / 3)
    assert metric("Tlon", steps=window) == 88
    assert metric("Tc", steps=window) == pytest.approx(0.2)


@pytest.mark.parametrize("limits", [np.full(27, np.nan), np.zeros(27), np.repeat([5, 0, 7], 9)])
@pytest.mark.parametrize("steps", [slice(0, 27), slice(5, 6)])
def test_no_limit_and_closures_give_numbers(limits, steps):
    assert np.isfinite([metric(name, limits, steps) for name in METRICS]).all()
