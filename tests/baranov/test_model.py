import pickle

import numpy as np
import pytest

import mselib as mse
from mselib.fisheries.aged.history import fish_through
from mselib.fisheries.aged.indices import observed_index, simulated_index
from mselib.fisheries.aged.model import RUNS_AUTOCORRELATION, AgedModel
from mselib.fisheries.aged.population import AgedCurve

QUIET = {"recruitment_noise": 0, "index_noise": 0, "implementation_noise": 0, "assessment_noise": 0}
pytestmark = pytest.mark.filterwarnings("ignore::mselib.loop.effects.NoEffectWarning")


@pytest.fixture(scope="module")
def build(random_population):
    def make(stocks=(), replicates=70, observed=None, **fields):
        stock = random_population(stocks=max(1, len(stocks)), replicates=replicates)
        history = fish_through(stock, np.full((20, 1, 3, 1), 1e4))
        curve = AgedCurve(stock, history.fishing_mortality[-1])
        if observed is None:
            index = simulated_index(history, [0, 2], 0.2, 0.5)
        else:
            index = observed_index(history, 0, observed, autocorrelation=0.9, bridge=True)
        return AgedModel(
            name="Test",
            replicates=replicates,
            years=range(2020, 2040),
            stocks=stocks,
            population=stock,
            history=history,
            index=index,
            fleets=("a", "b", "c"),
            recent_f=history.fishing_mortality[-1],
            points=curve.reference_points(),
            target_rate=curve.target_rate,
            first_limit=3e4,
            recruitment_sd=0.4,
            **fields,
        )

    return make


def paths(model, rule, **options):
    return mse.evaluate(model, {"rule": rule}, trajectories=True, **options).trajectories.sel(
        procedure="rule"
    )


@pytest.mark.parametrize("stocks", [(), ("one", "two")])
def test_every_rule_runs_and_blocks_change_nothing(build, stocks):
    names = "ConstCatch ConstEffort ConstEscapement ConstF BRule FRange IRate Mald2016"
    rules = {name: getattr(mse, name)() for name in names.split()}
    model = build(stocks, catch_sd=0.1, f_sd=0.1)
    whole = mse.evaluate(model, rules, trajectories=True)
    split = mse.evaluate(pickle.loads(pickle.dumps(model)), rules, trajectories=True, block=23)
    assert np.isfinite(whole.statistics).all() and not whole.failed_advice.any()
    assert whole.statistics.equals(split.statistics) and whole.trajectories.equals(split.trajectories)
    np.testing.assert_allclose(whole.trajectories["fleet_catch"].sum("fleet"), whole.trajectories["catch"])
    np.testing.assert_allclose(whole.history["catch"].sel(year=2000), 3e4)


def test_each_kind_of_advice_is_followed(build):
    model = build(f_bias=1.5, catch_sd=0.1, f_sd=0.1).under(**QUIET)
    np.testing.assert_allclose(paths(model, mse.ConstCatch(2e4))["catch"], 2e4)
    np.testing.assert_allclose(paths(model, mse.ConstF(0.2))["fishing_mortality"], 0.3)
    halved = paths(model, mse.ConstEffort(50))["fishing_mortality"].values
    np.testing.assert_allclose(halved / model.recent_f.sum(axis=1).T, 0.5)


def test_a_limit_is_taken_in_full_or_the_fishery_closes(build):
    catch = paths(build(), mse.ConstCatch(4e5, close_if_short=True))["catch"].values
    assert (catch == 0).any() and (catch > 0).any()
    np.testing.assert_allclose(catch[catch > 0], 4e5)


def test_errors_have_their_mean_spread_and_runs(build):
    model = build(replicates=1500, f_sd=0.1).under(implementation_noise=2)
    applied = paths(model, mse.ConstF(0.2))["fishing_mortality"].values / 0.2
    assert (applied.mean(), np.log(applied).std()) == pytest.approx((1, 0.2), rel=0.02)

    noisy, exact = (paths(model.under(index_noise=n), mse.ConstF(0.2))["index"].values for n in (1, 0))
    errors = np.log(noisy / exact)
    assert (np.exp(errors).mean(), errors.std()) == pytest.approx((1, 0.2), rel=0.02)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(0.5, abs=0.03)
    assert model.start(range(1500), 1).past.indices.mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("runs", "rho"), [(False, 0), (True, RUNS_AUTOCORRELATION)])
def test_the_future_changes_recruitment_and_not_the_reference_points(build, runs, rho):
    model = build(replicates=1500)
    changed = model.under(recruitment_level=0.8, recruitment_noise=0.5, recruitment_runs=runs)
    projection, stock = changed.start(range(1500), 1), model.population
    projection.advance_years([mse.Effort(np.zeros(1500))] * len(model.years))
    history = projection.simulation.history()
    errors = np.log(history.recruits / stock.recruits(history.spawners))
    assert (np.exp(errors).mean(), errors.std()) == pytest.approx((0.8, 0.2), rel=0.02)
    assert np.corrcoef(errors[1:].ravel(), errors[:-1].ravel())[0, 1] == pytest.approx(rho, abs=0.03)
    np.testing.assert_array_equal(projection.reference_points, model.start(range(1500), 2).reference_points)


def test_a_real_index_is_kept_and_continued_on_its_scale(build):
    truth = build(replicates=1).history.vulnerable[:, :, :1, 0]
    observed = 3e-6 * truth * np.exp(0.1 * (-1) ** np.arange(20))[:, None, None]
    observed[[4, 5, 18, 19]] = np.nan
    model = build(replicates=1, observed=observed)
    assert model.index.sd.item() == pytest.approx(0.1 * np.sqrt(16 / 15))
    past = model.start(range(1), 1).past.indices
    np.testing.assert_array_equal(past[:18], observed[:18])
    np.testing.assert_allclose(past[18:], 3e-6 * truth[18:] * np.exp(-0.1), rtol=0.15)


def test_an_assessment_is_as_late_as_the_data(build):
    model = build(data_lag=1, spawners_bias=1.2)
    seen = model.start(range(70), 1).assess()
    np.testing.assert_allclose(seen["spawners"], 1.2 * model.history.spawners[-1, 0])
    np.testing.assert_allclose(seen["fishing_mortality"], model.history.fishing_mortality[-2, 0].sum(axis=0))


def test_mortality_and_weight_change_by_year_as_a_stock_built_so_would(build):
    model = build(replicates=9).under(**QUIET)
    changed = model.under(natural_mortality_level={2025: 1.3}, weight_level={2025: 0.8})
    run, usual = (paths(each, mse.ConstCatch(3e4)) for each in (changed, model))
    assert run.sel(time=slice(2024)).equals(usual.sel(time=slice(2024)))

    stock, catch = model.population, np.full((20, 1, 1, 1), 3e4)
    before = fish_through(stock, catch[:5], numbers=model.history.numbers, pattern=model.recent_f)
    lighter = stock._replace(
        natural_mortality=1.3 * stock.natural_mortality,
        spawning_weight=0.8 * stock.spawning_weight,
        selected_weight=0.8 * stock.selected_weight,
    )
    after = fish_through(lighter, catch[5:], numbers=before.numbers, pattern=model.recent_f)
    np.testing.assert_allclose(run["spawners"][:, 5:].T, after.spawners[:, 0], rtol=1e-8)
    np.testing.assert_allclose(run["fishing_mortality"][:, 5:].T, after.fishing_mortality.sum(axis=(1, 2)))
    np.testing.assert_allclose(run["catch"], 3e4)


def test_several_years_in_one_call_are_those_years_one_by_one(build):
    model, limit = build(("one", "two"), replicates=9, catch_sd=0.1), mse.CatchLimit(np.full((9, 2), 5e4))
    together, apart = model.start(range(9), 1), model.start(range(9), 1)
    years = [apart.advance(limit) for _ in range(4)]
    for whole, parts in zip(together.advance_years([limit] * 4), zip(*years, strict=True), strict=True):
        np.testing.assert_array_equal(whole, parts)


def test_a_model_responds_only_to_the_errors_that_it_has(build):
    model = build(replicates=2, f_sd=0.1)
    assert set(model.responds_to(mse.Effort)) - set(model.responds_to(mse.CatchLimit)) == {
        "implementation_noise"
    }
