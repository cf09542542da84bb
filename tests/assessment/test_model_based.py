import subprocess
import sys
from functools import cache

import numpy as np
import pytest

import mselib as mse
from mselib.assessment import MODELS, simulate
from mselib.assessment.aspic import Aspic
from mselib.assessment.spict import Spict

FISHERIES = {
    "skipjack": lambda: mse.skipjack.condition(3),
    "bigeye": lambda: mse.bigeye.condition(3),
    "atlantic": lambda: mse.atlantic.condition(1),
    "custom": lambda: mse.custom.condition(3, data=simulate().data, fit={"model": "fox", "bootstrap": 50}),
}
fishery = cache(lambda name: FISHERIES[name]())


def observations(data, last_limit=1e5):
    catch, index = data.catch[None], data.indices["index"][None, :, None]
    series = {"years": data.years, "catch": catch, "indices": index, "last_limit": np.array([last_limit])}
    return mse.Observations(year=data.years[-1] + 1, stocks=(), memory={}, **series)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", FISHERIES)
def test_every_estimator_steers_every_fishery(name, model):
    rule = mse.ModelBased(model, interval=5)
    results = mse.evaluate(fishery(name), {"Rule": rule}, trajectories=True)
    decisions = results.failed_advice.size * len(fishery(name).years[::5])
    assert results.failed_advice.sum() <= 0.25 * decisions
    limit = results.trajectories["limit"].transpose("time", ...).to_numpy()
    assert 0 < np.abs(limit[1:] / limit[:-1] - 1).max() < 0.15 + 1e-9
    assert results.trajectories["b_bmsy"].isel(time=-1).median() > 0.4


def test_the_hockey_stick():
    rule = mse.ModelBased(target=0.8, threshold=1, limit=0.4, floor=0.1)
    np.testing.assert_allclose(rule.response([0, 0.4, 0.7, 1, 3]), [0.1, 0.1, 0.45, 0.8, 0.8])


@pytest.mark.parametrize("last", [2003, 2020])
def test_exact_data_give_the_catch_of_the_true_stock(last):
    data, truth = simulate(seed=2, index_sd=0)
    true, rule = truth.loc[last], mse.ModelBased("fox", change=100)
    biomass, f = true.biomass, true.r * np.interp(true.b_bmsy, [0.4, 1], [0.1, 0.8])
    catch = 0
    for _ in range(5000):
        catch += f * biomass / 5000
        biomass += biomass * (true.r * np.log(true.k / biomass) - f) / 5000
    assert rule(observations(data.between(last=last))).value == pytest.approx(catch, rel=2e-3)
    assert rule.but(maximum=500)(observations(data)).value == 500


def test_a_failed_fit_keeps_the_last_advice_and_is_counted(monkeypatch):
    model, solve = fishery("bigeye"), Aspic.solve
    year = model.years[6]

    def failing(self, near=None):
        found = solve(self, near)
        return found._replace(converged=found.converged and self.data.years[-1] != year - 1 - model.data_lag)

    monkeypatch.setattr(Aspic, "solve", failing)
    results = mse.evaluate(model, {"Fox": mse.ModelBased("fox")}, trajectories=True)
    limit = results.trajectories["limit"].transpose("time", ...).to_numpy()
    assert (results.failed_advice == 1).all()
    assert (limit[6] == limit[5]).all() and (limit[9] != limit[8]).all()


def test_spict_falls_back_on_firmer_priors_and_keeps_them(monkeypatch):
    solve, tried = Spict.solve, []

    def only_when_firm(self, near=None):
        tried.append(self.priors["r"][1])
        return solve(self, near)._replace(converged=tried[-1] < 0.5)

    monkeypatch.setattr(Spict, "solve", only_when_firm)
    rule, seen = mse.ModelBased(), observations(simulate().data)
    assert np.isfinite([rule(seen).value, rule(seen).value]).all() and tried == [0.7, 0.2, 0.2]


def test_too_few_years_are_a_failed_fit_and_no_error():
    model = fishery("bigeye")
    results = mse.evaluate(model, {"Late": mse.ModelBased("fox", first_year=model.years[0] - 3)})
    assert (results.failed_advice >= 1).all()


def test_no_replicate_depends_on_the_others_or_on_the_workers():
    rule = {"SPiCT": mse.ModelBased(interval=6)}
    together = mse.evaluate(fishery("bigeye"), rule, trajectories=True)
    apart = mse.evaluate(fishery("bigeye"), rule, trajectories=True, block=1, workers=2)
    np.testing.assert_allclose(together.trajectories["limit"], apart.trajectories["limit"], rtol=1e-9)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"model": "vpa"}, "Unknown ModelBased model"),
        ({"limit": 2}, "must not exceed its threshold"),
        ({"options": {"stepp": 1}}, "Did you mean 'step'"),
        ({"options": {"step": 7}}, "step must be"),
        ({"target": (1, 1)}, "has 1 stock"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.evaluate(fishery("bigeye"), {"Mine": mse.ModelBased(**settings)})


def test_the_kernels_that_share_one_search_are_cached():
    """numba would compile them in every process if the function that they pass on were not inlined."""
    code = (
        "import mselib as mse; from numba.core import event\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    for rule in mse.Bigeye2022(), mse.ModelBased():\n"
        "        mse.advise(rule, mse.Bigeye2022.published_inputs())\n"
        "print(len(compiled.buffer))"
    )
    runs = [subprocess.run([sys.executable, "-c", code], capture_output=True, text=True) for _ in range(2)]
    assert runs[1].stdout == "0\n"
