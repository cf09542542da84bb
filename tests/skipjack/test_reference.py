"""Against the output of Bentley and Adam's own program."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mselib as mse
from mselib.cli import main


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "reference" / "skipjack"


def printed(capsys, folder, command):
    main([command, "--parameters", str(folder / "parameters.csv"), "--csv"])
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_schedules(folder):
    expected, ours = pd.read_csv(folder / "schedules.csv"), mse.skipjack.schedules(folder / "parameters.csv")
    for name in expected.columns[2:]:
        found = ours["selectivity"].sel(gear=name[4:]) if name.startswith("sel_") else ours[name]
        flat = found.broadcast_like(ours["maturity"]).values.T.ravel()
        assert_allclose(flat, expected[name], rtol=1e-3, atol=1e-7, err_msg=name)


def test_history(folder, capsys):
    pd.testing.assert_frame_equal(
        printed(capsys, folder, "history"), pd.read_csv(folder / "history.csv"), rtol=1e-3, check_dtype=False
    )


def test_predictions(folder):
    expected = pd.read_csv(folder / "predictions.csv")
    past = mse.skipjack.history(folder / "parameters.csv", predictions=True).sel(time=slice(2005, 2012.75))
    ours = {
        "z_45_50": past["z_quarter"].sel(z_class=45),
        "mean_length_we_ps": past["mean_length"].sel(region="we", gear="ps"),
        "mean_length_ma_pl": past["mean_length"].sel(region="ma", gear="pl"),
    }
    for name, found in ours.items():
        assert_allclose(found.values.T.ravel(), expected[name], rtol=1e-3, err_msg=name)


def test_yield_curves(folder):
    expected = pd.read_csv(folder / "yield.csv")
    curves = mse.skipjack.yield_curves(folder / "parameters.csv", rates=expected["rate"].unique())
    ours = curves.sel(set=expected["set"].astype(str).to_xarray(), rate=expected["rate"].to_xarray())
    for name, theirs in {
        "yield_quarter": "yield_quarter",
        "status": "status",
        "f_mean_quarter": "f_mean",
    }.items():
        assert_allclose(ours[name], expected[theirs], rtol=1e-3, err_msg=name)


def test_reference_points(folder, capsys):
    ours, expected = printed(capsys, folder, "yield"), pd.read_csv(folder / "reference_points.csv")
    assert list(ours) == list(expected)
    # The original's searches stop early, and the yield curve is flat at its top.
    allowed = {"msy_quarter": 0.001, "e_40": 0.015, "b_40": 0.015, "e_msy": 0.03, "b_msy": 0.03}
    for name, allowance in allowed.items():
        assert_allclose(ours[name], expected[name], rtol=allowance, err_msg=name)


def test_the_detailed_catches_add_up_to_the_built_in_ones(shared):
    annual = [
        mse.skipjack.history(catches=source)["catch_quarter"]
        .sum(["region", "gear"])
        .values.reshape(-1, 4)
        .sum(axis=1)
        for source in (None, shared / "sources" / "skipjack" / "catches.tsv")
    ]
    assert np.abs(annual[0] - annual[1]).max() < 600  # the built-in figures are rounded
