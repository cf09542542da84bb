"""Settings of the future do what they say, or say that they do nothing."""

import warnings

import numpy as np
import pytest

import mselib as mse

CHANGES = {
    "recruitment_level": 0.8,
    "recruitment_noise": 2,
    "recruitment_runs": True,
    "index_noise": 2,
    "implementation_noise": 2,
    "assessment_noise": 2,
    "assessment_bias": 1.2,
    "index_creep": 0.02,
    "overcatch": 0.1,
    "effort_creep": 0.02,
    "natural_mortality_level": 1.2,
    "weight_level": 0.9,
}


def test_effort_creep_is_effort_that_grows_unseen(model):
    def growing(seen):
        return mse.Effort(80 * 1.03 ** (seen.year - model.years.start + 1))

    def unchanging(seen):
        assert seen.year == model.years.start or (seen.last_effort == 80).all()
        return mse.Effort(80)

    unchanging.interval = 4
    crept = mse.evaluate(model.under(effort_creep=0.03), {"Mine": unchanging}, trajectories=True)
    grown = mse.evaluate(model, {"Mine": growing}, trajectories=True)
    np.testing.assert_allclose(crept.trajectories["spawners"], grown.trajectories["spawners"])


def test_three_percent_of_creep_takes_a_fifth_of_the_skipjack(build):
    model, rule = build("skipjack", 140), {"Mine": mse.ConstEffort(150)}
    usual, crept = (
        mse.evaluate(one, rule, window=(2030, 2035)).means("status").iat[0, 0]
        for one in (model, model.under(effort_creep=0.03))
    )
    assert crept / usual == pytest.approx(0.48 / 0.60, abs=0.03)


@pytest.mark.parametrize("rule", ["Constant catch", "Constant effort", "Index rule", "Hockey stick"])
def test_a_setting_is_warned_of_exactly_when_it_changes_nothing(fishery, build, rule):
    assert set(CHANGES) == set(mse.Future.control_names())
    model = build(fishery, 3)
    how = {"procedures": {rule: mse.starter_rules(model)[rule]}, "window": (model.years[0], model.years[7])}
    usual = mse.evaluate(model, **how)
    for name, value in CHANGES.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            changed = mse.evaluate(model.under(**{name: value}), **how)
        said = [str(one.message) for one in caught]
        assert said == changed.warnings and all(name in sentence for sentence in said)
        assert bool(said) == changed.statistics.equals(usual.statistics), name


def test_the_warning_outlives_a_checkpoint_and_a_file_and_one_rule_is_enough_to_spare_it(bigeye, tmp_path):
    model = bigeye.under(overcatch=0.2)
    for _ in range(2):
        with pytest.warns(UserWarning, match="overcatch = 0.2 has no effect.*advises a catch limit"):
            results = mse.evaluate(model, {"F": mse.ConstF()}, checkpoint=tmp_path)
        assert not mse.evaluate(
            model, {"F": mse.ConstF(), "C": mse.ConstCatch(9e4)}, checkpoint=tmp_path
        ).warnings
    results.save(tmp_path / "results.nc")
    assert "has no effect" in repr(mse.load(tmp_path))


def test_a_change_after_the_window_is_warned_of(bigeye):
    with pytest.warns(UserWarning, match="recruitment_level"):
        mse.evaluate(bigeye.under(recruitment_level={2030: 0.5}), {"F": mse.ConstF()}, window=(2010, 2020))


def test_levels_by_year():
    def levels(given):
        return mse.Future(weight_level=given).by_year("weight_level", range(2020, 2026)).tolist()

    assert levels(0.5) == [0.5] * 6 and levels([1, 2, 3, 4, 5, 6]) == [1, 2, 3, 4, 5, 6]
    assert levels({"2024": 4, 2022: 2}) == [1, 1, 2, 3, 4, 4]


def test_a_level_by_year_acts_from_its_year_on(model):
    def spawners(**changes):
        results = mse.evaluate(model.under(**changes), {"Mine": mse.ConstEffort()}, trajectories=True)
        return results.yearly("spawners")[0]

    usual, later = spawners(), spawners(recruitment_level={model.years[5]: 0.5})
    assert later[:, :5].equals(usual[:, :5]) and (later[:, -1] < 0.7 * usual[:, -1]).all()
    assert spawners(recruitment_level={model.years[0]: 0.5}).equals(spawners(recruitment_level=0.5))


@pytest.mark.parametrize(
    ("level", "message"),
    [
        ({}, "at least one year"),
        ({"soon": 0.5}, "A year of recruitment_level"),
        ({2020: -1}, "recruitment_level in 2020"),
        ({2020: 1, "2020": 2}, "2020 twice"),
        ({5: 0.5}, "covers 2010-2034"),
        ({2050: 0.5}, "covers 2010-2034"),
        ([1, 0.9], "2 values; expected 25"),
    ],
)
def test_bad_levels_are_named(bigeye, level, message):
    with pytest.raises(mse.InputError, match=message):
        bigeye.under(recruitment_level=level)
