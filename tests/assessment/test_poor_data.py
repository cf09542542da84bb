"""Poor data give a flag or a message, never a confident number."""

import os
import re
from dataclasses import replace

import numpy as np
import pytest

from mselib import InputError
from mselib.assessment import MODELS, FisheryData, fit, simulate

TRIALS = int(os.environ.get("MSELIB_TRIALS", 2))


def complaint(quick, data, model):
    try:
        result = quick(data, model)
    except InputError as error:
        return str(error)
    assert np.isfinite(result.estimates).all(axis=None) and result.reliable == (not result.warnings)
    return " ".join(result.warnings)


def pure_noise(seed):
    data = simulate(seed=seed).data
    return replace(data, indices={"index": np.random.default_rng(seed).lognormal(0, 0.2, 40)})


POOR = {
    "noise alone": (pure_noise, "flat|less than a fifth|one-way"),
    "lightly fished": (
        lambda seed: simulate("lightly fished", seed=seed).data,
        "flat|less than a fifth|one-way",
    ),
    "one-way trip": (lambda seed: simulate("one-way trip", seed=seed).data, "one-way trip"),
    "twelve years": (lambda seed: simulate(seed=seed, years=12).data, "too short"),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("case", POOR)
def test_the_cause_is_named(quick, case, model):
    make, causes = POOR[case]
    said = [complaint(quick, make(seed), model) for seed in range(TRIALS)]
    named = np.mean([any(cause in words for cause in causes.split("|")) for words in said])
    print(f"\n{case}, {model}: {np.mean([bool(words) for words in said]):.0%} flagged, {named:.0%} by name")
    assert all(said) and named >= 0.9


@pytest.mark.parametrize("model", MODELS)
def test_good_data_are_not_flagged(quick, model):
    said = [complaint(quick, simulate(seed=seed, index_sd=0.1).data, model) for seed in range(TRIALS)]
    if model in ("prodfit", "procean"):  # their biomass is not on the scale of a stock in continuous time
        said = [
            "" if re.fullmatch(r"The estimated biomass is below [^.]*\.", words) else words for words in said
        ]
    print(f"\ngood data, {model}: {np.mean([bool(words) for words in said]):.0%} flagged")
    assert said.count("") >= 0.9 * TRIALS


def test_procean_gets_the_size_of_a_fox_stock_wrong_and_says_so(fitted):
    result, truth = fitted("procean"), simulate(seed=3, index_sd=0.1).truth.iloc[-1]
    assert result["k"] < truth.k / 2 and "several times too small" in " ".join(result.notes)
    assert [result["msy"], result["b_bmsy"]] == pytest.approx([truth.msy, truth.b_bmsy], rel=0.15)


@pytest.mark.parametrize("model", MODELS)
def test_data_that_can_say_nothing_are_refused(albacore, model):
    for data, message in [
        (replace(albacore, indices={"index": np.ones(23)}), "the index is flat"),
        (replace(albacore, catch=np.zeros(23)), "every catch is 0"),
        (albacore.between(1986), r"too short.*at least \d index values, and there are 4"),
        (albacore.between(1989), "An index needs at least 2"),
    ]:
        with pytest.raises(InputError, match=message):
            fit(data, model)


@pytest.mark.parametrize("model", MODELS)
def test_wild_tables_never_crash(quick, model):
    rng, said = np.random.default_rng(4), []
    for _ in range(TRIALS):
        years = rng.integers(6, 40)
        catch, index = 10 ** rng.uniform(-3, 6, (2, 1)) * rng.lognormal(
            0, rng.uniform(0, 2, (2, 1)), (2, years)
        )
        catch[rng.random(years) < 0.15], index[rng.random(years) < 0.2] = 0, np.nan
        said.append(complaint(quick, FisheryData(1980 + np.arange(years), catch, {"index": index}), model))
    assert said.count("") <= 0.03 * len(said)


@pytest.mark.parametrize("seed", [15, 76, 212])
def test_a_trend_that_noise_has_drawn_is_not_believed(quick, seed):
    assert "nearly flat" in complaint(quick, simulate("lightly fished", seed=seed).data, "prodfit")


def test_a_wrong_first_biomass_is_noticed(quick):
    late = simulate(seed=3, index_sd=0.05).data.between(1997)
    assert "reject a first biomass of 100%" in complaint(quick, late, "fox")
    assert quick(late, "fox", initial=None).reliable


@pytest.mark.parametrize(
    "model, options, message",
    [
        ("spcit", {}, "Did you mean 'spict'"),
        ("fox", {"shape": 2}, "Unknown fox option 'shape'"),
        ("fox", {"weights": (1, 2)}, "2 values, for 1 index"),
        ("fox", {"fixed": {"K": 1}}, "Unknown parameter 'K'"),
        ("prodfit", {"year_classes": 22}, "too short"),
        ("procean", {"shape": 1}, "shape must be"),
        ("procean", {"priors": {"msy": 20}}, "a median and the sd"),
        ("spict", {"step": 0.3}, "1 over a whole number"),
        ("spict", {"priors": {"biomass_1900": (1, 1)}}, "year of the prior"),
        ("spict", {"sd_factors": {"survey": {}}}, "Unknown series"),
    ],
)
def test_a_bad_option_is_refused(albacore, model, options, message):
    with pytest.raises(InputError, match=message):
        fit(albacore, model, **options)
