import numpy as np
import pytest

import mselib as mse

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # about thin samples and poor fits

ROUTES = {
    "criteria": {"conditioning": "criteria"},
    "index": {"trials": 2000},
    "fit": {"fit": {"bootstrap": 20}},
}


@pytest.fixture(scope="module")
def keys(simulate):
    """A stock with a precise index, a noisy one of the same length, and one that ended."""
    keys, random = simulate(1, recruitment_sd=0.1, index_sd=0)[0], np.random.default_rng(2)
    table = keys["data"]
    exact = table.pop("index")
    for name, sd in {"cpue_sharp": 0.08, "cpue_noisy": 0.4, "cpue_ended": 0.2}.items():
        errors = random.normal(size=len(exact))
        table[name] = exact * np.exp(sd * errors / errors.std())
    table.loc[20:, "cpue_ended"] = np.nan
    return keys


def seen_last(model):
    records = []
    mse.evaluate(model, {"watch": lambda seen: records.append(seen) or mse.Effort(50)})
    return records[-1]


@pytest.mark.parametrize("route", ROUTES)
def test_each_index_goes_on_under_its_name_with_its_own_error(keys, route):
    model = mse.custom.condition(30, **keys, **ROUTES[route])
    seen = seen_last(model.under(recruitment_noise=0, implementation_noise=0))
    assert seen.index_names == ("cpue_noisy", "cpue_sharp", "cpue_ended")
    assert "comes first by name" in " ".join(model.notes)
    assert np.isnan(seen.index_named("cpue_ended")[:, 20:]).all()
    for name, sd in {"cpue_sharp": 0.08, "cpue_noisy": 0.4}.items():
        settled = np.log(seen.index_named(name)[:, -10:])
        assert settled.std(axis=1, ddof=1).mean() == pytest.approx(sd, rel=0.4)
        np.testing.assert_allclose(
            seen.index_named(name)[0, :30] * model.index_scales[name], keys["data"][name]
        )


def test_a_fit_does_not_count_good_and_bad_years_as_an_indexs_error(simulate):
    keys, random = simulate(1, recruitment_sd=0.6, index_sd=0)[0], np.random.default_rng(2)
    keys["data"]["index"] *= random.lognormal(0, 0.08, len(keys["data"]))
    model = mse.custom.condition(10, **keys, **ROUTES["fit"])
    assert model.parameters["index_sd"].median() == pytest.approx(0.08, rel=0.3)


@pytest.mark.parametrize("route", ROUTES)
def test_the_order_of_the_columns_changes_nothing(keys, route):
    table = keys["data"].assign(
        catch_a=lambda t: t["catch"] / 3, catch_b=lambda t: t.pop("catch") - t["catch_a"]
    )
    found = []
    for data in (table, table.iloc[:, ::-1]):
        model = mse.custom.condition(5, **keys | {"data": data}, **ROUTES[route])
        found.append(mse.evaluate(model, mse.custom.rules(model)).statistics)
    np.testing.assert_array_equal(*found)


def test_the_main_index_the_limit_and_the_columns_can_be_chosen(keys):
    choices = {"main_index": "CPUE sharp", "current_limit": 1234, "columns": {"cpue_ended": "unused"}}
    model = mse.custom.condition(3, conditioning="criteria", **keys, **choices)
    assert model.index_names == ("cpue_sharp", "cpue_noisy") and "cpue_ended: left out" in model.notes[0]
    held = mse.evaluate(model, {"hold": lambda seen: mse.CatchLimit(seen.last_limit)})
    np.testing.assert_allclose(held["yield"], 1234)
    with pytest.raises(mse.InputError, match="Did you mean 'cpue_sharp'"):
        mse.custom.condition(3, main_index="cpue_shrap", **keys)


def test_a_hyperstable_index_gives_the_true_status_once_that_is_known(simulate):
    keys, status = simulate(1, recruitment_sd=0, index_sd=0.02)
    keys["data"]["index"] **= 0.5
    found = [
        mse.custom.condition(30, hyperstability=power, trials=3000, **keys).parameters["status"].median()
        for power in (0.5, 1)
    ]
    assert found[0] == pytest.approx(status, abs=0.03) and found[1] > status + 0.1


def test_large_standard_errors_take_the_weight_from_bad_years(simulate):
    keys, status = simulate(1, recruitment_sd=0, index_sd=0.05)
    late = keys["data"]["year"] > 2009
    keys["data"]["index"] *= np.where(late, 3, 1)
    weighed = keys | {"data": keys["data"].assign(index_log_se=np.where(late, 1, 0.05))}
    found = [
        mse.custom.condition(30, trials=3000, **own).parameters["status"].median() for own in (weighed, keys)
    ]
    assert abs(found[0] - status) < 0.1 < abs(found[1] - status)


def test_replicates_that_share_parameters_are_declared(keys):
    model = mse.custom.condition(60, trials=500, **keys)
    sizes = model.parameters["spawners_unfished"].groupby(model.parameter_draws)
    assert (sizes.nunique() == 1).all() and len(sizes) == model.parameters["spawners_unfished"].nunique() < 60
    assert mse.custom.condition(5, conditioning="criteria", **keys).parameter_draws is None


@pytest.mark.parametrize("setting", ["recruitment_level", "natural_mortality_level", "weight_level"])
def test_a_future_that_changes_in_some_year_changes_nothing_before_it(keys, setting):
    model = mse.custom.condition(3, conditioning="criteria", **keys)
    usual, changed = (
        mse.evaluate(own, {"rule": mse.ConstEffort(50)}, trajectories=True).trajectories["catch"].squeeze()
        for own in (model, model.under(**{setting: {2030: 0.7}}))
    )
    np.testing.assert_allclose(usual[:, :10], changed[:, :10])
    assert (np.abs(changed[:, -1] / usual[:, -1] - 1) > 0.05).all()
