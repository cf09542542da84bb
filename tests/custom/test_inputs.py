import numpy as np
import pandas as pd
import pytest

import mselib as mse

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # about thin samples and poor fits

TABLE = pd.DataFrame(
    {
        "year": range(2001, 2007),
        "catch": [10.0, 20, 30, 40, 0, 20],
        "catch_long_line": [np.nan, 10, 10, 20, 0, 5],
        "index_survey": [5, np.nan, 4, np.nan, np.nan, np.nan],
        "cpue_long_line": [np.nan, 9, 8, 7, np.nan, 6],
    }
)
LIFE = {"natural_mortality": [0.3, 0.5]}
PLAIN = {"data": TABLE, "life_history": LIFE, "conditioning": "criteria"}


def condition(**keys):
    return mse.custom.condition(**{"replicates": 3} | PLAIN | keys)


def test_fleets_take_their_columns_and_share_the_rest():
    fleets = {"Nets": {"share": 3}, "Long line": {}, "Traps": {}, "survey": mse.custom.Fleet(share=0)}
    model = condition(fleets=fleets, catch_unit="kt")
    own = np.nan_to_num(TABLE["catch_long_line"])
    rest = TABLE["catch"] - own
    np.testing.assert_allclose(
        model.history.catch[:, 0, :, 0].T / 1000, [0.75 * rest, own, rest / 4, 0 * own]
    )
    assert model.index.fleets.tolist() == [[1, 3]]  # the series that runs latest comes first
    np.testing.assert_allclose(model.index.observed[:, 0, 0, 0], TABLE["cpue_long_line"] / 7.5)
    assert model.first_limit == 30_000  # the last three years with a catch
    assert "empty in 1 year" in model.notes[1] and "Nets 75%, Traps 25%" in model.notes[2]
    assert not mse.evaluate(model, mse.custom.rules(model)).failed_advice.any()


def test_a_spreadsheets_table_gives_the_same_model():
    text = "Our fishery\n\nYear;Catch ('000 t);CPUE\n2003;0,25;n/a\n2001;0,1;1,5\n2002;0,2;1,2\n"
    clean = pd.DataFrame({"year": [2001, 2002, 2003], "catch": [100, 200, 250], "cpue": [1.5, 1.2, None]})
    pd.testing.assert_frame_equal(
        condition(data=text.encode("utf-16")).parameters, condition(data=clean).parameters
    )


def test_what_is_assumed_or_unconstrained_is_said():
    with pytest.warns(UserWarning, match="Give a criterion"):
        notes = " ".join(condition(data=TABLE[["year", "catch"]]).notes)
    for said in ("taken to be in tonnes", "growth rate of M / 1.5", "simulated index", "Give a criterion"):
        assert said in notes
    notes = " ".join(condition(conditioning="index", trials=100, replicates=200).notes)
    assert "does not rule out the largest stocks" in notes
    assert "fewer than 50 sets" in " ".join(condition(conditioning="index", trials=100, index_sd=0.01).notes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"life_histroy": {}}, "Did you mean 'life_history'"),
        ({"life_history": {"steepnes": 0.8}}, "Did you mean 'steepness'"),
        ({"fleets": {"a": {"age50": 2}}}, "In the fleet 'a'.*Did you mean 'age_50'"),
        ({"criteria": {"stat": [0, 1]}}, "Did you mean 'status'"),
        ({"conditioning": "indx"}, "Did you mean 'index'"),
        ({"conditioning": "fit", "fit": "shaefer"}, "Did you mean 'schaefer'"),
        ({"conditioning": "fit", "fit": {"bootstap": 50}}, "Did you mean 'bootstrap'"),
        ({"conditioning": "fit", "fit": {"data": "x"}}, "leave data out"),
        ({"conditioning": "fit", "fit": 3}, "fit must be"),
        ({"fit": "fox"}, "Leave out one"),
        ({"data": None}, "needs data"),
        ({"data": 3}, "Expected a table"),
        ({"data": "nowhere.csv"}, "Cannot read nowhere.csv"),
        ({"data": TABLE[:2]}, "the number of years"),
        ({"data": TABLE[["year"]].assign(catch=0)}, "every catch is 0"),
        ({"data": TABLE.assign(index=[1, *[None] * 5])}, "index has 1 value"),
        ({"data": TABLE.drop(index=2)}, "2003 is missing"),
        ({"data": TABLE.assign(catch=-1)}, "row 1, column 'catch'"),
        ({"data": TABLE[["year", "catch"]], "conditioning": "index"}, "needs a column named index"),
        ({"data": b"year,catch (fish)\n1,1\n2,1\n3,1"}, "Expected a weight"),
        ({"data": b"year,catch (kg)\n1,1\n2,1\n3,1", "catch_unit": "t"}, "but catch_unit is"),
        ({"name": "two\nlines"}, "one line"),
        ({"life_history": None}, "needs natural_mortality"),
        ({"life_history": [1]}, "must be a table"),
        ({"life_history": {"natural_mortality": [0.5, 0.3]}}, r"\[lowest, highest\]"),
        ({"life_history": {"natural_mortality": [0.3]}}, r"\[lowest, highest\]"),
        ({"life_history": {"natural_mortality": [[0.3], 0.4]}}, "must be a number"),
        ({"life_history": {"natural_mortality": float("nan")}}, "must be a number"),
        ({"life_history": LIFE | {"steepness": [0.1, 0.5]}}, "steepness must be a number from 0.21 to 1"),
        ({"life_history": LIFE | {"maturity_age": 9, "oldest_age": 8}}, "beyond the oldest_age"),
        ({"life_history": LIFE | {"oldest_age": 3}}, "default maturity_age"),
        ({"life_history": LIFE | {"maturity_by_age": [0, 1], "maturity_age": 2}}, "Keep one"),
        ({"life_history": LIFE | {"maturity_by_age": [1, 0]}}, "must not end in 0"),
        ({"life_history": LIFE | {"spawners_unfished": 1}}, "too small to yield the catches, 100%"),
        (
            {"life_history": LIFE | {"spawners_unfished": 1}, "conditioning": "index", "trials": 100},
            "in 2001",
        ),
        ({"criteria": {"status": [9, 10]}}, "Only 0 of .* status below 9, 100%"),
        ({"criteria": {"status": [9, 10]}, "conditioning": "index", "trials": 100}, "status below 9"),
        ({"criteria": {"status": 0.4}}, "must be a list"),
        ({"fleets": {}}, "number of fleets"),
        ({"fleets": ["a"]}, "fleets must be a table"),
        ({"fleets": {"a b": {}, "A-B": {}}}, "unlike the other"),
        ({"fleets": {"a": {"by_age": [0, 0]}}}, "not all 0"),
        ({"fleets": {"long line": {}}}, "no fleet takes 10 of the catch in 2001"),
        ({"fleets": {"long line": {"share": 1}, "b": {}}}, "has a share, and a column"),
        ({"data_lag": 6}, "data_lag must be"),
        ({"replicates": 200_000, "life_history": {"natural_mortality": 0.04}}, "With these fleets, ages"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(mse.InputError, match=message):
        condition(**keys)


def test_a_fit_must_belong_to_the_data_and_sets_the_size():
    fit = mse.assessment.fit(mse.assessment.simulate(seed=1).data, bootstrap=20)
    with pytest.raises(mse.InputError, match="other years or catches"):
        mse.custom.condition(3, fit=fit, data=TABLE)
    with pytest.raises(mse.InputError, match="leave spawners_unfished out"):
        mse.custom.condition(3, fit=fit, life_history={"spawners_unfished": 1e6})
