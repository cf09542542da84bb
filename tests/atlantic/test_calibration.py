import io

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.cli import main
from mselib.fisheries.atlantic import biology, records
from mselib.fisheries.atlantic.schedule_fits import fit_bigeye, fit_selectivity
from mselib.fisheries.atlantic.stocks import build, read_calibration, stock_models

MODEL = "noPS_50thGrowth_h0.8"


def own_series(model=MODEL):
    return mse.atlantic.model_history(model).loc[:2019, ["ssb_t", "f_fmsy"]].assign(model=model).reset_index()


def test_every_model_matches_iccats():
    table = mse.atlantic.diagnostics()
    assert len(table) == 54 and table["matches"].all()
    assert table["ssb0"].abs().max() < 0.01
    assert table[["msy", "ssb_msy", "ssb_ssbmsy_end"]].abs().max(axis=None) < 0.1


def test_without_its_two_young_cohorts_bigeyes_msy_is_too_low():
    shipped = read_calibration()
    shipped.recruitment.loc[2017:2018] = 0.0
    missed = build("bigeye", shipped).points.msy[0] / records.grid("bigeye")["msy_t"] - 1
    assert missed.between(-0.11, -0.06).all()


def test_what_was_not_fitted_comes_out_near():
    table = mse.atlantic.diagnostics()
    assert table["r0"].abs().max() < 0.07 and table["f_msy"].abs().max() < 0.09
    assert table["f_fmsy_bias"].abs().max() < 0.08 and table["f_fmsy_end"].abs().max() < 0.12
    assert table["longline_sd"].max() < 0.2
    # A skipjack model follows the index that its assessment used, though we fit neither.
    assert table.filter(like="noPS", axis=0)["buoy_sd"].max() < 0.08
    assert table.filter(like="noBuoy", axis=0)["fad_sd"].max() < 0.07


def test_every_model_gives_up_the_real_catch():
    for stock, models in stock_models()[1].items():
        assert np.allclose(models.history.catch[:, 0], records.catches(stock)[..., None], rtol=1e-8)
    totals = mse.atlantic.model_history(MODEL)["catch_t"]
    assert totals[[1990, 2021, 2022]].tolist() == pytest.approx([118_800, 252_400, 252_400])


def test_the_summary_spans_the_published_median():
    table = mse.atlantic.stock_summary().dropna()
    assert len(table) == 24
    assert table["iccat_median"].between(table["lowest"], table["highest"]).all()


@pytest.mark.parametrize(("stock", "allowance"), [("bigeye", 0.022), ("skipjack", 1e-5), ("yellowfin", 1e-5)])
def test_growth_and_mortality_are_the_assessments(shared, stock, allowance):
    table = pd.read_csv(shared / "sources/atlantic/grid_m_and_length_at_age.csv")
    theirs = table.pivot(index="age", columns="model")
    length, mortality = (theirs[name][records.grid(stock).index].dropna() for name in ("length_cm", "m"))
    ours = biology.natural_mortality(stock, stock_models()[0].bigeye["value"])
    np.testing.assert_allclose(biology.length(stock, biology.AGES)[: len(length)], length, rtol=1e-5)
    np.testing.assert_allclose(ours[: len(length)], mortality, rtol=allowance)


def test_the_shipped_calibration_is_remade_from_the_sources(shared):
    folder, shipped = shared / "sources/atlantic", stock_models()[0]
    np.testing.assert_allclose(fit_bigeye(folder), shipped.bigeye, rtol=1e-4)
    lengths = np.arange(10.0, 190)
    for stock, curves in fit_selectivity(folder).items():
        for metier, parameters in curves.iterrows():
            stored = biology.selectivity(lengths, *shipped.selectivity.loc[stock, metier])
            np.testing.assert_allclose(biology.selectivity(lengths, *parameters), stored, atol=0.01)
    some = ["M25_h0.9_sigmaR0.4", MODEL, "lowM_h07"]
    series = pd.read_csv(folder / "grid_timeseries.csv")
    remade = mse.atlantic.calibrate(series[series["model"].isin(some)])
    np.testing.assert_allclose(remade.recruitment, shipped.recruitment, atol=2e-3)
    np.testing.assert_allclose(remade.fits, shipped.fits, atol=2e-3)
    history = mse.atlantic.model_history(MODEL, folder / "grid_timeseries.csv").loc[:2020]
    np.testing.assert_allclose(history["ssb_t"], history["published_ssb_t"], rtol=0.01)


def test_bigeyes_young_cohorts_are_the_assessments(shared):
    theirs = pd.read_csv(shared / "sources/atlantic/bet2021_recruitment_multipliers.csv", index_col="year")
    ours = np.exp(mse.atlantic.model_history("M20_h0.8_sigmaR0.4")["deviation"])
    np.testing.assert_allclose(ours.loc[2017:2019], theirs.loc[2017:, "recruitment_multiplier"], rtol=0.02)


def test_yellowfin_recruitment_is_like_the_assessments(shared):
    table = pd.read_csv(shared / "sources/atlantic/stocksmart_timeseries.csv")
    theirs = 1000 * table.query("metric == 'Recruitment'").set_index("year")["value"]
    ours = mse.atlantic.model_history("midM_h08")["recruits"]
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.05)
    assert ours.loc[:2018].corr(theirs) == pytest.approx(0.73, abs=0.01)
    np.testing.assert_allclose(ours.loc[2020:], theirs.loc[2020:2022], rtol=0.06)  # the young cohorts


def test_the_command_follows_any_series_and_its_output_makes_a_model(tmp_path, capsys):
    series = own_series()
    series["ssb_t"] *= np.interp(series["year"], [1990, 2010], [1, 1.3])
    wanted = series[::2].set_index("year")["ssb_t"]
    series[::2].to_csv(tmp_path / "ssb.csv", index=False)
    command = ["calibrate", str(tmp_path / "ssb.csv"), "--out", str(tmp_path / "mine"), "--csv"]
    assert main(command) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="model")
    assert not printed.loc[MODEL, "matches"] and printed["matches"].sum() == 53
    refitted = mse.atlantic.model_history(MODEL, calibration=tmp_path / "mine")
    np.testing.assert_allclose(refitted["ssb_t"][wanted.index], wanted, rtol=0.02)

    mine, shipped = (mse.atlantic.condition(150, calibration=folder) for folder in (tmp_path / "mine", None))
    changed = (mine.history.spawners[-1] != shipped.history.spawners[-1]).any(axis=0)
    assert changed.any() and (changed == (mine.combinations["skipjack"] == MODEL)).all()
    assert main(command) == 2 and "already exists" in capsys.readouterr().err

    (tmp_path / "mine/atlantic_bigeye.csv").write_text("parameter,value\nM17,0.3\n")
    with pytest.raises(mse.InputError, match="0 rows for M20"):
        mse.atlantic.condition(calibration=tmp_path / "mine")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(model="noPS_50thGrowth_h08"), f"row 1.*Did you mean '{MODEL}'"),
        (lambda table: table.assign(year=table["year"] + 5), "runs from 1950 to 2020, not in 2021"),
        (lambda table: pd.concat([table, table[:1]]), "row 71.*1950 is also in row 1"),
        (lambda table: table.assign(ssb_t=-1), "ssb_t"),
        (lambda table: table.assign(ssb_t=np.nan), "no spawning biomass"),
        (lambda table: table.drop(columns="ssb_t"), "no column 'ssb_t'"),
        (lambda table: table.assign(ssb_t=table["ssb_t"] / 100), "No plausible recruitment"),
    ],
)
def test_a_bad_series_is_refused(change, message):
    with pytest.raises(mse.InputError, match=message):
        mse.atlantic.calibrate(change(own_series()))
