"""What the live figures of lessons 02 to 05 tell a learner."""

import pytest

import mselib as mse


def figures(lesson):
    return {figure.name: figure for figure in mse.apps.view(lesson).figures}


def tiles(figure):
    return figure.rows()[0][0]


def test_every_part_of_the_model_opens_on_the_reference_stock_and_keeps_the_settings_above_it():
    shown = figures(2)
    parts = [shown[name] for name in ("stock", "growth", "life", "movement", "gears")]
    end = 100 * mse.skipjack.history()["status"][-1].item()
    assert [next(iter(tiles(part).values())) for part in parts] == pytest.approx([end] * 5)
    shown["stock"].widgets["unfished"].value = 1
    assert all("too few fish" in part.rows()[1][0].text for part in parts)


def test_your_rate_at_msy_yields_msy():
    overall = figures(3)["overall"]
    overall.widgets["rate"].value = 48
    assert tiles(overall)["Your yield (kt a year)"] == pytest.approx(4 * 228.685, rel=1e-3)


def test_smaller_fish_for_pole_and_line_mend_the_bias_in_length():
    misses = figures(4)["misses"]
    misses.widgets["shift_pl"].value = -5
    length = misses.rows()[0][0].loc["Mean length"]
    assert 0 < length["Bias, yours (%)"] < length["Bias, reference (%)"]


def test_the_gate_opens_on_the_papers_criteria_and_without_any_every_trial_passes():
    fates = figures(5)["fates"]
    assert tiles(fates)["Accepted (%)"] == mse.skipjack.feasibility(2000).table()["percent"].iloc[-1]
    fates.widgets["used"].value = []
    assert tiles(fates)["Accepted (%)"] == 100
