"""A reference set gives what its models give alone, pooled by weight."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mselib as mse

RULES = {"Fixed": mse.ConstCatch(90_000), "Feedback": mse.BRule(0.4)}
SIZES, WEIGHTS = {"low": 4, "medium": 8, "high": 6}, {"low": 1, "medium": 2, "high": 3}
FACTORS = {"low": {"h": 0.7, "M": "a"}, "medium": {"h": 0.7, "M": "b"}, "high": {"h": 0.9, "M": "b"}}


@pytest.fixture(scope="module")
def models():
    return {level: mse.bigeye.condition(size, productivity=level) for level, size in SIZES.items()}


@pytest.fixture(scope="module")
def three(models):
    return mse.ReferenceSet(models, WEIGHTS, FACTORS)


@pytest.fixture(scope="module")
def results(three):
    return mse.evaluate(three, RULES, trajectories=5)


def test_results_split_into_each_models_own_and_pool_by_weight(models, results):
    alone = {name: mse.evaluate(model, RULES, trajectories=5) for name, model in models.items()}
    assert results.models == list(SIZES) and results.factors == {"h": [0.7, 0.9], "M": ["a", "b"]}
    for name, part in results.split().items():
        pd.testing.assert_frame_equal(part.summary(), alone[name].summary())
        pd.testing.assert_frame_equal(part.errors(), alone[name].errors())
        np.testing.assert_array_equal(part.yearly("catch"), alone[name].yearly("catch"))
        np.testing.assert_array_equal(part.history["status"], alone[name].history["status"])
    means = {name: one.means() for name, one in alone.items()}
    pd.testing.assert_frame_equal(
        results.means(), (means["low"] + 2 * means["medium"] + 3 * means["high"]) / 6
    )
    pd.testing.assert_frame_equal(results.means(by="h").loc[0.7], (means["low"] + 2 * means["medium"]) / 3)
    assert results.select(h=0.7, M=["b"]).models == ["medium"]
    rows = results.by_replicate().query("procedure == 'Fixed'")
    assert rows["weight"] @ rows["yield"] == pytest.approx(results.means().loc["Fixed", "yield"])


def test_a_weight_counts_as_repeating_the_replicates(results):
    repeated = np.repeat(results["status"][1].values, np.repeat([1, 1, 2], list(SIZES.values())))
    row = results.summary("status").iloc[1]
    expected = np.percentile(repeated, [10, 25, 50, 75, 90], method="inverted_cdf")
    np.testing.assert_allclose(row[["p10", "p25", "p50", "p75", "p90"]].astype(float), expected)


@pytest.mark.filterwarnings("error")
def test_factors_keep_whole_numbers_and_settings_say_once_what_is_shared(models):
    both = {"low": models["low"], "high": models["high"].under(overcatch=0.1)}
    results = mse.evaluate(mse.ReferenceSet(both, None, {"low": {"aav": 25}, "high": {"aav": 75}}), RULES)
    assert list(map(str, results.by_replicate()["aav_factor"].unique())) == ["25", "75"]
    settings = results.settings["operating_model"]
    assert settings["all models"]["weight"] == 0.5 and "weight" not in settings["model high"]
    assert settings["model high"]["future"] == {"overcatch": 0.1}


def test_tuning_meets_the_weighted_target(models, three):
    tuned = mse.tune(three, mse.ConstF(), "fishing_mortality", (0, 1), statistic="kobe_green", target=0.6)
    green = [mse.evaluate(one, {"F": tuned.rule}).means("kobe_green").iat[0, 0] for one in models.values()]
    assert np.average(green, weights=[1, 2, 3]) == pytest.approx(0.6, abs=0.005)


def test_threads_checkpoints_and_files_change_nothing(three, results, tmp_path, assert_same):
    for _ in range(2):
        assert_same(
            results, mse.evaluate(three, RULES, trajectories=5, workers=2, block=3, checkpoint=tmp_path)
        )
    results.save(tmp_path / "results.nc")
    assert_same(results, mse.load(tmp_path))


def test_the_set_has_the_face_of_a_model(models, three):
    assert three.summary().loc["msy", "p90"] == models["high"].summary().loc["msy", "p50"]
    assert three.past(2)["model"].values.tolist() == np.repeat(list(SIZES), 2).tolist()
    assert len(mse.starter_rules(three)) == 5
    noted = {
        "a": replace(models["low"], notes=("Both.", "One.")),
        "b": replace(models["low"], notes=("Both.",)),
    }
    assert mse.evaluate(mse.ReferenceSet(noted), RULES).notes == ["Both.", "a: One."]


def test_models_of_different_kinds_and_pasts_share_a_set(bigeye, pond):
    mixed = mse.ReferenceSet({"Aged": bigeye, "Toy": replace(pond, years=bigeye.years, replicates=3)})
    results = mse.evaluate(mixed, RULES, trajectories=2)
    assert "aav" not in results.means() and results.summary().notna().all(axis=None)
    assert results.select(model="Toy").history.sizes["year"] == 30 < results.history.sizes["year"]


def test_copies_of_a_model_meet_the_same_luck_and_so_do_not_shrink_the_error(pond):
    short = replace(pond, replicates=10, years=range(2030, 2031))
    copies = mse.ReferenceSet(dict.fromkeys("abcd", short))
    np.testing.assert_allclose(
        *(mse.evaluate(one, RULES).errors("yield") for one in (copies, short)), atol=1e-9
    )


def test_the_error_is_the_spread_over_seeds_though_replicates_share_parameters():
    def run(seed):
        rng = np.random.default_rng(seed)
        draws = rng.choice(20, 100)
        limits = 5000 + 500 * rng.normal(size=20)[draws] + 100 * rng.normal(size=100)
        shared = replace(model, parameter_draws=draws)
        return mse.evaluate(shared, {"Mine": lambda seen: mse.CatchLimit(limits)}, window=(2010, 2010))

    model = mse.bigeye.condition(100)
    runs = [run(seed) for seed in range(80)]
    spread = np.std([one.means("yield").iat[0, 0] for one in runs], ddof=1)
    error = np.sqrt(np.mean([one.errors("yield").iat[0, 0] ** 2 for one in runs]))
    assert error == pytest.approx(spread, rel=0.2) and error > 2 * 510 / 100**0.5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda models: mse.ReferenceSet(list(models.values())), "must be a dictionary"),
        (lambda models: mse.ReferenceSet({"a": mse.ReferenceSet(models)}), "one operating model"),
        (lambda models: mse.ReferenceSet(models | {"x": mse.skipjack.condition(1)}), "'x' has 2015-2035"),
        (lambda models: mse.ReferenceSet(models, [1, 2, 3]), "by the models' names"),
        (lambda models: mse.ReferenceSet(models, {"low": 1}), "nothing for medium, high"),
        (lambda models: mse.ReferenceSet(models, WEIGHTS | {"Low": 1}), "Did you mean 'low'"),
        (lambda models: mse.ReferenceSet(models, WEIGHTS | {"low": -1}), "weight of 'low'"),
        (lambda models: mse.ReferenceSet(models, dict.fromkeys(models, 0)), "above 0"),
        (lambda models: mse.ReferenceSet(models, factors=FACTORS | {"low": {}}), "'h' has nothing for low"),
        (lambda models: mse.ReferenceSet(models, factors={name: {"year": 1} for name in models}), "be named"),
    ],
)
def test_a_mistake_in_a_set_is_named(models, make, message):
    with pytest.raises(mse.InputError, match=message):
        make(models)


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({"modle": "low"}, "Did you mean 'model'"),
        ({"h": 0.8}, "0.7, 0.9"),
        ({"h": 0.9, "M": "a"}, "No model"),
    ],
)
def test_a_mistake_in_a_selection_is_named(results, levels, message):
    with pytest.raises(mse.InputError, match=message):
        results.select(**levels)
