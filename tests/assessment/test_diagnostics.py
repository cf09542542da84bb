from dataclasses import replace
from itertools import combinations

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.assessment import (
    MODELS,
    diagnose,
    hindcast,
    mase,
    mohns_rho,
    profile,
    retrospective,
    runs_test,
    simulate,
)
from mselib.assessment.diagnostics import _chance_of_few_runs


@pytest.mark.parametrize("plus, minus", [(1, 4), (4, 4), (7, 5)])
def test_the_chance_of_few_runs_equals_a_count_of_every_order(plus, minus):
    places = range(plus + minus)
    runs = np.array([1 + np.diff(np.isin(places, chosen)).sum() for chosen in combinations(places, plus)])
    for most in range(2, plus + minus + 1):
        assert _chance_of_few_runs(most, plus, minus) == pytest.approx(np.mean(runs <= most))


def test_the_runs_test_passes_noise_and_fails_a_wave(quick):
    passed = [
        runs_test(quick(simulate(seed=seed).data, "fox", bootstrap=20)).passed.item() for seed in range(20)
    ]
    data = simulate(index_sd=0.05).data
    wave = replace(data, indices={"index": data.indices["index"] * np.exp(0.3 * np.sin(data.years / 1.6))})
    assert sum(passed) >= 17 and not runs_test(quick(wave, "fox")).passed.item()


def test_rho_and_mase_by_hand():
    rows = [(0, 1, 1.0), (0, 2, 2.0), (0, 3, 9.0), (1, 1, 5.0), (1, 2, 3.0), (2, 1, 0.9)]
    peeled = pd.DataFrame(rows, columns=["peel", "year", "b_bmsy"]).assign(f_fmsy=1.0)
    assert mohns_rho(peeled).tolist() == pytest.approx([(0.5 - 0.1) / 2, 0])
    predictions = pd.DataFrame({"series": "a", "observed": [1, 4], "predicted": [2, 4], "naive": [4, 1]})
    assert mase(predictions)["a"] == pytest.approx(0.25)


@pytest.mark.parametrize("model", MODELS)
def test_a_peel_is_the_assessment_of_an_earlier_year(fitted, quick, model):
    peel = retrospective(fitted(model), 2).query("peel == 2")
    earlier = quick(fitted(model).data.between(last=2018), model)
    np.testing.assert_allclose(peel.b_bmsy, earlier.states.b_bmsy, rtol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_a_hindcast_cannot_see_what_it_predicts(fitted, quick, model):
    data = fitted(model).data
    changed = replace(data, indices={"index": data.indices["index"] * np.where(data.years >= 2019, 1.5, 1)})
    before, after = (hindcast(result, 2) for result in (fitted(model), quick(changed, model)))
    assert list(before.year) == [2019, 2020] and before.naive[1] == before.observed[0]
    assert after.predicted[0] == before.predicted[0] and after.predicted[1] != before.predicted[1]


def test_hidden_catches_give_a_retrospective_pattern(quick):
    data = simulate(seed=3, index_sd=0.03).data
    falling = data.indices["index"] * 0.85 ** (data.years - 2013).clip(0)
    right, wrong = (diagnose(quick(one, "fox")) for one in (data, replace(data, indices={"index": falling})))
    assert right.passed.all() and right.value[1:3].abs().max() < 0.02
    assert wrong.value[1] > 0.05 and not wrong.set_index("check").passed["MASE"]


@pytest.mark.parametrize("model", MODELS)
def test_the_profile_crosses_its_line_near_the_ends_of_the_interval(fitted, model):
    result = fitted(model)
    estimate, lower, upper = result.estimates.loc["msy_deterministic" if model == "spict" else "msy"]
    table = profile(result, "msy", [upper, estimate, lower])
    assert table.converged.all() and table.rise[1] == pytest.approx(0, abs=1e-4)
    assert table.rise[[0, 2]].between(0.7, 4.5).all()


@pytest.mark.parametrize("model", ["prodfit", "fox", "procean", "spict"])
def test_every_figure_draws(fitted, model):
    result, plots = fitted(model), mse.plots
    projected = result.project([5e4, 1e5], draws=20)
    figures = [
        *(plots.assessment_data(result.data, series) for series in ("catch", "index", "effort")),
        *(
            draw(result)
            for draw in (plots.assessment_fit, plots.assessment_residuals, plots.production_curve)
        ),
        plots.kobe_track(result),
        plots.assessment_trend(result, "biomass", simulate(seed=3).truth),
        plots.retrospective_peels(retrospective(result, 2)),
        plots.hindcast_errors(hindcast(result, 2)),
        plots.likelihood_profile(profile(result, "msy", [5e4, 6e4])),
        *(plots.catch_projections(projected, quantity) for quantity in ("b_bmsy", "p_green")),
    ]
    for drawn in map(hv.render, figures):
        assert drawn.renderers and drawn.xaxis.axis_label and drawn.yaxis.axis_label


@pytest.mark.parametrize(
    "work, message",
    [
        (lambda result: retrospective(result, 38), "ask for fewer peels"),
        (lambda result: hindcast(result, 0), "peels must be"),
        (lambda result: profile(result, "MSY"), "Did you mean 'msy'"),
        (lambda result: profile(result, "msy", [-1]), "msy must be"),
        (lambda result: result.project(-5), "catch must be"),
        (lambda result: result["depletion"], "Unknown quantity"),
        (lambda result: mse.plots.assessment_fit(result.estimates), "Expected the result of"),
        (lambda result: mse.plots.retrospective_peels(result.states), "Expected a table from retrospective"),
    ],
)
def test_mistakes_are_named(fitted, work, message):
    with pytest.raises(mse.InputError, match=message):
        work(fitted("fox"))
