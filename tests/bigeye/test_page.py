import numpy as np
import pytest

import mselib as mse


@pytest.mark.parametrize("start", ["history", "equilibrium"])
def test_the_page_sets_the_papers_tables_beside_the_librarys(start):
    view = mse.apps.view(14)
    view.param.update(show="table_5", measure="aav", start=start, spawners_sd=30)
    model = mse.bigeye.condition(r0="printed", start=start, spawners_sd=0.3)
    results = mse.evaluate(model, {"CE_0.5": mse.ConstEscapement()})
    row = view.rows()[0][0].frame.set_index("Rule").loc["CE_0.5"]
    assert row["Paper"] == 22.34
    assert row["Ours, R0 as printed"] == pytest.approx(mse.bigeye.measures(results)["aav"].item())
    view.show = "table_6"
    shares = mse.bigeye.strategy_matrix(results)["CE_0.5"][:6]
    np.testing.assert_allclose(view.rows()[0][0].frame["CE_0.5 printed"][:6], 100 * shares, atol=0.5)
