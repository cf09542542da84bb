"""Two stocks without noise, beside the results of MSEtool 3.7.6."""

import numpy as np
import pandas as pd
import pytest

import mselib as mse

LIFE = [
    "natural_mortality",
    "steepness",
    "growth_rate",
    "age_at_zero_length",
    "maturity_age",
    "maturity_width",
]


@pytest.mark.filterwarnings("ignore:.*catches alone")
@pytest.mark.parametrize("stock", ["logistic", "domed"])
def test_reference_points_and_history_are_msetools(shared, stock):
    theirs = pd.read_csv(shared / "reference/msetool/deterministic.csv", index_col="stock").loc[stock]
    catch = theirs["catch"] * np.r_[np.linspace(0.1, 1, 20), np.ones(30)]
    model = mse.custom.condition(
        2,
        data=pd.DataFrame({"year": 1970 + np.arange(50), "catch (t)": catch}),
        life_history={**theirs[[*LIFE, "oldest_age"]], "spawners_unfished": 1e5, "recruitment_sd": 0},
        fleets={"fleet": dict(theirs[["age_50", "width", "decline_age"]].dropna())},
    )
    ours, status = model.summary()["p50"], model.past()["status"].values[0]
    assert ours["msy"] == pytest.approx(theirs["msy"], rel=1e-5)
    np.testing.assert_allclose(status[[19, 49]], theirs[["status_year_20", "status_year_50"]], rtol=1e-5)
    # The yield curve is flat at its top, so where MSY lies is known less well than its size.
    found = ours["f_msy"], ours["spawners_msy"] / 1e5
    np.testing.assert_allclose(found, theirs[["f_msy", "spawners_msy_fraction"]], rtol=1e-3)
