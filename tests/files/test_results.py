import json
from pathlib import Path

import h5py
import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mselib as mse
from mselib.cli import main
from tests.loop.conftest import CONDITION

# Written by mselib 0.1.0. Never write it again: it stands for the files that users have kept.
VERSION_1 = Path(__file__).parents[1] / "fixtures/results_version_1.nc"
VERSION_2 = VERSION_1.with_name("results_version_2.nc")  # likewise
RULES = {
    "=Règle <b>№1</b>": mse.Mald2016(),
    "007": mse.ConstCatch(10_000),
    "nan": lambda seen: mse.Effort(np.where(seen.year % 2, np.nan, 80)),
}


@pytest.fixture(scope="module")
def results():
    return mse.evaluate(mse.bigeye.condition(6), RULES, trajectories=True)


@pytest.fixture
def saved(results, tmp_path):
    results.save(tmp_path / "results.nc")
    return tmp_path / "results.nc"


def drawn(results):
    """The data of every element of some figures."""
    one = results.select(stock=results.stocks[0]) if results.stocks else results
    figures = [mse.plots.trade_off(one, "yield", "status"), mse.plots.boxes(one), mse.plots.quilt(one)]
    figures += [mse.plots.ribbons(one, "status"), mse.plots.kobe_plot(one)]
    figures += [mse.plots.chokes(results, "007")] if results.stocks else []
    return [part.dframe() for figure in figures for part in figure.traverse(specs=[hv.Dataset])]


@pytest.mark.parametrize("fishery", CONDITION)
def test_loaded_results_give_the_same_tables_and_figures(fishery, tmp_path):
    results = mse.evaluate(CONDITION[fishery](6), RULES, seed=2**63 - 1, trajectories=4)
    results.save(tmp_path / "résultats 1/results.nc")
    loaded = mse.load(str(tmp_path / "résultats 1/results.nc"))
    for name in ("statistics", "failed_advice", "trajectories", "history"):
        xr.testing.assert_identical(getattr(loaded, name), getattr(results, name))
    assert loaded.settings == results.settings and repr(loaded) == repr(results)
    for table in (mse.Results.summary, mse.Results.errors, mse.Results.by_replicate):
        pd.testing.assert_frame_equal(table(loaded), table(results), check_exact=True)
    assert len(drawn(results)) >= 5
    for ours, theirs in zip(drawn(loaded), drawn(results), strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)

    part = loaded.select(["007"], loaded.stocks[-1] if loaded.stocks else None)
    part.save(tmp_path / "part.nc")
    assert mse.load(tmp_path / "part.nc").summary().equals(part.summary())


def test_results_without_trajectories_load_without(tmp_path):
    rule = mse.ModelBased(interval=30, options={"priors": {"r": (0.4, 0.5)}})
    results = mse.evaluate(mse.bigeye.condition(1), {"Fitted": rule})
    results.save(tmp_path / "results.nc")
    loaded = mse.load(tmp_path / "results.nc")
    assert loaded.trajectories is loaded.history is None and loaded.summary().equals(results.summary())


def test_other_programs_can_read_the_settings_and_every_variable_with_its_unit(tmp_path):
    for fishery in ("bigeye", "atlantic"):
        path = tmp_path / f"{fishery}.nc"
        mse.evaluate(CONDITION[fishery](3), {"007": RULES["007"]}, trajectories=2).save(path)
        with xr.open_datatree(path) as tree:
            assert (tree.mselib_format_version, tree.mselib_version, tree.seed) == (2, mse.__version__, 1)
            assert json.loads(tree.settings)["procedures"]["007"]["catch"] == 10_000
            assert tree["statistics/statistics"].sel(statistic="yield")["unit"] == "t a year"
            assert tree["trajectories/catch"].units == "t year-1" and tree["history/spawners"].units == "t"
            assert all(part.units for group in tree.children.values() for part in group.data_vars.values())


def test_a_version_2_file_still_loads():
    old = mse.load(VERSION_2)
    assert old.models == ["low", "high"] and old.factors == {"steepness": [0.7, 0.9]}
    assert old.means("yield").loc["Fixed", "yield"] == pytest.approx(50_000)
    np.testing.assert_allclose(old.weights, [1 / 4] * 3 + [1 / 12] * 3)
    np.testing.assert_allclose(old["lowest"][:, [0, 1, 3, 4]], old.yearly("catch").min("year"))


def test_a_version_1_file_still_loads_and_draws(tmp_path):
    old = mse.load(VERSION_1)
    assert (old.settings["version"], old.settings["seed"]) == ("0.1.0", 7)
    assert old.procedures == ["Fixed", "Hockey stick"] and old.statistics.sizes["replicate"] == 3
    assert old.means("yield").loc["Fixed", "yield"] == pytest.approx(50_000)
    np.testing.assert_allclose(old["yield"], old.yearly("catch").mean("year"))
    assert "mapc" in repr(old) and "mapc" in old._repr_html_() and old.notes == []
    for figure in (mse.plots.quilt, mse.plots.radar, mse.plots.scorecard):
        figure(old)
    old.to_slick(tmp_path / "old.slick")
    old.save(tmp_path / "again.nc")
    assert mse.load(tmp_path / "again.nc").summary().equals(old.summary())
    assert hv.render(mse.plots.ribbons(old, "status")).renderers
    mse.write_report(old, tmp_path / "report.html")
    assert "Hockey stick" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_newer_format_is_refused_by_name(saved):
    with h5py.File(saved, "a") as file:
        file.attrs["mselib_format_version"] = 3
    with pytest.raises(mse.InputError, match=r"results.nc has format version 3.*newer mselib"):
        mse.load(saved)


def _cut(path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])


def _edit(path, change):
    with h5py.File(path, "a") as file:
        change(file)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: _cut(path, 0),
        lambda path: _cut(path, 0.5),
        lambda path: _cut(path, 0.999),
        lambda path: path.write_text("procedure,statistic,mean\n"),
        lambda path: xr.Dataset({"temperature": ("depth", [1.0])}).to_netcdf(path, engine="h5netcdf"),
        lambda path: xr.Dataset({"temperature": ("depth", [1.0])}).to_netcdf(path, engine="scipy"),
        lambda path: _edit(path, lambda file: file.pop("history")),
        lambda path: _edit(path, lambda file: file.pop("statistics/label")),
        lambda path: _edit(path, lambda file: file.attrs.create("settings", "{}")),
        lambda path: _edit(path, lambda file: file.attrs.create("settings", 3)),
    ],
)
def test_a_cut_or_foreign_file_is_refused_by_name(saved, spoil):
    spoil(saved)
    with pytest.raises(mse.InputError, match=r"results.nc is damaged, or is not a results file"):
        mse.load(saved)


def test_a_changed_number_is_noticed(results, saved):
    content = saved.read_bytes()
    for number in (results["yield"].values[0, 0], results.trajectories["spawners"].values[0, 0, 5]):
        assert number.tobytes() in content
        saved.write_bytes(content.replace(number.tobytes(), (2 * number).tobytes()))
        with pytest.raises(mse.InputError, match="damaged"):
            mse.load(saved)


def test_a_missing_file_is_named_and_a_runs_folder_stands_for_its_file(results, saved):
    assert mse.load(saved.parent).summary().equals(results.summary())
    with pytest.raises(mse.InputError, match=r"no results file .*other\.nc"):
        mse.load(saved.with_name("other.nc"))


def test_saving_never_overwrites_unasked(results, saved):
    content = saved.read_bytes()
    with pytest.raises(mse.InputError, match="already exists"):
        results.select("007").save(saved)
    assert saved.read_bytes() == content
    mse.load(saved).select("007").save(saved, overwrite=True)
    assert mse.load(saved).procedures == ["007"] and list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("name", ["summary.csv", "statistics.csv", "results.nc", "report.html"])
def test_the_command_never_overwrites_unasked(tmp_path, capsys, name):
    study, out = tmp_path / "study.toml", tmp_path / "out"
    study.write_text('[model]\nfishery = "bigeye"\n[procedures]\nMine.rule = "BRule"\n')
    out.mkdir()
    for kept in (name, "notes.txt"):
        (out / kept).write_text("mine")
    command = ["run", str(study), "--out", str(out)]
    assert main(command) == 2 and "--overwrite" in capsys.readouterr().err
    assert [path.read_text() for path in out.iterdir()] == ["mine", "mine"]
    if name == "results.nc":
        assert main([*command, "--overwrite"]) == 0 and (out / "notes.txt").read_text() == "mine"
        written = pd.read_csv(out / "summary.csv")
        pd.testing.assert_frame_equal(written, mse.load(out).summary(), rtol=1e-9)
