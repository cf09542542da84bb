"""Every operating model has the same face, and a user's own needs only a few methods."""

from dataclasses import replace

import numpy as np
import pytest

import mselib as mse


def test_every_model_has_a_summary_notes_a_past_and_starter_rules(model):
    summary = model.summary().loc[model.stocks[0]] if model.stocks else model.summary()
    assert list(summary) == ["p10", "p50", "p90"]
    assert {"spawners_unfished", "msy", "spawners_msy", "b_bmsy"} <= set(summary.index)
    msy = model.start(range(12), 1).reference_points.msy.reshape(12, -1)[:, 0]
    np.testing.assert_allclose(summary.loc["msy"], np.percentile(msy, [10, 50, 90]))
    results = mse.evaluate(model, mse.starter_rules(model), trajectories=3)
    assert results.history.identical(model.past(3)) and results.notes == list(model.notes)
    early = results.means("catch_short")["catch_short"].to_numpy().reshape(5, -1)
    assert (early > early[0] / 3).all() and (early < 3 * early[0]).all()


def test_several_years_in_one_call_are_those_years_one_by_one(model):
    together, apart = (model.start(range(12), 1) for _ in range(2))
    each = np.ones(together.reference_points.msy.shape)
    limit = mse.CatchLimit(together.reference_points.msy / 2)
    plan = [mse.Effort(80 * each), limit, limit, mse.FishingMortality(0.1 * each)]
    for ours, theirs in zip(
        together.advance_years(plan), zip(*map(apart.advance, plan), strict=True), strict=True
    ):
        np.testing.assert_array_equal(ours, theirs)


def test_luck_step_by_step_is_the_same_luck():
    luck = mse.Luck(3, range(100, 300))
    steps = luck.normal_steps("any", 2)
    np.testing.assert_array_equal([next(steps) for _ in range(3)], luck.normal("any", 3, 2))


def test_the_lessons_toy_is_short_and_runs_every_built_in_rule(pond, pond_cell):
    assert len(pond_cell.splitlines()) <= 42
    model = replace(pond, replicates=2)
    rules = mse.starter_rules(model) | {
        "F": mse.ConstF(0.2),
        "Escapement": mse.ConstEscapement(),
        "Range": mse.FRange(0.25, 0.05),
        "Steps": mse.IndexBased(1, 2e5, step=0.1),
        "Nearly constant": mse.PseudoConstantCatch(1e5, 1),
        "Fitted": mse.ModelBased("schaefer", interval=10),
        "Swordfish": mse.Swordfish2024(base=1.3e5),
        "Bigeye": mse.Bigeye2022(interval=10),
    }
    results = mse.evaluate(model, rules, trajectories=True)
    assert np.isfinite(results.statistics).all() and (results["yield"] > 5e4).all()
    assert not results.failed_advice.any()


def test_starter_rules_read_only_what_a_model_supplies(pond, monkeypatch):
    monkeypatch.setattr(type(pond.start(range(1), 1)), "assess", lambda self: {})
    results = mse.evaluate(pond, mse.starter_rules(pond))
    assert results.procedures == ["Constant catch", "Constant effort", "Index rule"]


def test_a_data_lag_longer_than_the_past_shows_no_year_early(pond):
    def rule(seen):
        reported[seen.year] = seen.years.tolist()
        assert seen.catch.shape[1] == seen.index.shape[1] == len(seen.years)
        return mse.Effort(100)

    reported = {}
    mse.evaluate(replace(pond, replicates=2, data_lag=32), {"Mine": rule})  # its past is 2000-2029
    assert [reported[year] for year in range(2030, 2035)] == [[], [], [], [2000], [2000, 2001]]


def test_the_toy_has_the_equilibria_of_its_equation(pond):
    assert pond.summary().loc["msy"].tolist() == pytest.approx([110e3, 150e3, 190e3], rel=0.07)
    f_msy = pond.start(range(200), 1).reference_points.f_msy
    results = mse.evaluate(pond, {"MSY": lambda seen: mse.FishingMortality(f_msy)}, window=(2045, 2054))
    assert results.means("b_bmsy").iat[0, 0] == pytest.approx(1, abs=0.04)


def test_a_future_that_the_toy_ignores_is_warned_of_and_the_loops_own_apply(pond):
    rule = {"Mine": mse.ConstEffort()}
    with pytest.warns(UserWarning, match="recruitment_level = 0.5 has no effect"):
        usual = mse.evaluate(pond.under(recruitment_level=0.5), rule)
    assert (mse.evaluate(pond.under(effort_creep=0.03), rule)["status"] < usual["status"]).all()


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [("[:, None])", ")", r"indices shaped \(30, 200\)"), ("Points(k,", "Points(1e6,", "reference points")],
)
def test_a_shape_that_the_toy_gets_wrong_is_named(pond_cell, right, wrong, message):
    notebook = {"mse": mse, "np": np}
    exec(pond_cell.replace(right, wrong), notebook)
    with pytest.raises(mse.InputError, match=f"A toy stock: .*{message}"):
        mse.evaluate(notebook["pond"], {"Mine": mse.ConstEffort()})
