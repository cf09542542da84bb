import re
import subprocess
import sys
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.plots.sketch import sketch
from mselib.synthesis.assessed import Assessed
from mselib.synthesis.folders import find_runs
from mselib.synthesis.report import Report
from tests.synthesis.simulated_stock import Stock, grid_files, zipped

REAL = [
    *(f"ss3/{name}" for name in ("io_albacore_absF_3.30.16", "io_skipjack_3.30.16")),
    *(f"ss3/simple_{version}" for version in ("3.24", "3.30.25")),
    *(f"ss3_grid/G_{growth}-M_{mortality}" for growth in (25, 75) for mortality in (25, 75)),
]
QUARTERS = {"quarters": True, "first": 101, "years": 60}


@cache
def report(**structure):
    return Stock(**structure).report


def model_of(content, replicates=1, **settings):
    return mse.synthesis.condition({"Report.sso": content}, replicates, **settings)


def calm(model, rule):
    quiet = model.under(recruitment_noise=0)
    return mse.evaluate(quiet, {"rule": rule}, trajectories=True)


def written(content, label):
    """A yearly derived quantity, read apart from the library."""
    rows = re.findall(rb"\n *(?:%s)_(\d+) (\S+)" % label.encode(), content)
    return pd.Series({int(year): float(value) for year, value in rows})


def assert_follows(model, content, steps=1):
    """The model as the loop runs it, against the numbers in the file."""
    value = {
        name: float(re.search(rb"\n *(?:%s) (\S+)" % label, content)[1])
        for name, label in {"b0": b"SSB_Virgin|SPB_Virgin", "msy": b"Dead_Catch_MSY|TotYield_MSY"}.items()
    }
    summary = model.summary()["p50"]
    assert summary["spawners_unfished"] == pytest.approx(value["b0"], rel=0.01)
    assert summary["msy"] == pytest.approx(steps * value["msy"], rel=0.05)
    assert abs(model.gaps.gap["spawners"]) < 0.05

    catches = written(content, "ForeCatch").to_numpy().reshape(-1, steps).sum(axis=1)
    years = model.years[: len(catches)]
    results = calm(model, lambda seen: mse.CatchLimit(catches[min(seen.year - years[0], len(catches) - 1)]))
    past, spawners = results.history.isel(replicate=0), written(content, "SSB|SPB").to_numpy()[::steps]
    assert past.year[-1] == years[0] - 1
    np.testing.assert_allclose(past.spawners, spawners[: past.year.size], rtol=1e-5)
    ahead = results.yearly("spawners").sel(year=list(years)).values.ravel()
    np.testing.assert_allclose(ahead, spawners[past.year.size :], rtol=0.05)
    assert abs(model.gaps.gap["forecast_spawners"]) == pytest.approx(
        abs(ahead / spawners[past.year.size :] - 1).max(), abs=1e-4
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", REAL)
def test_real_runs_are_followed(shared, name):
    (run,) = find_runs(shared / "sources" / name)
    assert_follows(model_of(content := run.report.read(), years=10), content)


@pytest.mark.parametrize("version", ["3.24", "3.30.25"])
def test_indices_follow_the_fish_that_the_run_says(shared, version):
    content = (shared / "sources" / f"ss3/simple_{version}" / "Report.sso").read_bytes()
    read = Report(content, "Report.sso")
    assessed = Assessed(read, range(read.calendar.first, read.year + 1))
    midyear = assessed.numbers * np.exp(-(assessed.natural + assessed.fishing.sum(axis=1)) / 2)
    for survey in assessed.surveys.values():
        ours = (midyear * survey.weights).sum(axis=(1, 2, 3))[survey.values.yr - read.calendar.first]
        np.testing.assert_allclose(ours, survey.values.exp, rtol=0.02)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "structure",
    [
        {"sexes": 2, "seasons": 4},
        {"seasons": 4, "settlements": 4, "steepness": 0.95},
        {"areas": 3, "seasons": 2},
        {"spawning": (1, 0.5), "seasons": 4},
        {"areas": 2, **QUARTERS},
    ],
    ids=str,
)
def test_simulated_runs_are_followed(structure):
    dated = {"first_year": 2000} if "quarters" in structure else {}
    model = model_of(content := report(**structure), years=10, **dated)
    assert_follows(model, content, 4 if dated else 1)
    assert model.years[0] == (2015 if dated else 2025)
    notes = " ".join(model.notes)
    assert ("areas are pooled" in notes) == ("areas" in structure)
    assert f"Spawners count {'females' if 'sexes' in structure else 'both sexes'}" in notes
    assert model.past().catch.sum() == pytest.approx(
        sum(float(row.split()[6]) for row in re.findall(rb"\n[12] (?:Longline|Surface) .*", content))
    )


def test_the_model_owes_nothing_to_the_values_that_it_is_checked_against():
    changed = re.sub(rb"\n(SSB_\w+|Dead_Catch_MSY|F_\d+) \S+", rb"\n\1 777", report())
    with pytest.warns(UserWarning, match="off in msy by"):
        model = model_of(changed)
    pd.testing.assert_frame_equal(model.summary(), model_of(report()).summary())


def test_fishing_at_fmsy_reaches_the_runs_msy_and_no_fishing_its_b0():
    model = model_of(report(**QUARTERS), first_year=2000, years=60, f_sd=0)
    theirs = model.gaps.assessment
    steady = calm(model, mse.ConstF(model.summary().p50["f_msy"]))
    assert steady.yearly("catch").values.flat[-1] == pytest.approx(theirs["msy"], rel=0.002)
    closed = calm(model, mse.ConstCatch(0))
    assert closed.yearly("spawners").values.flat[-1] == pytest.approx(theirs["spawners_unfished"], rel=0.002)


def test_quarters_need_a_first_year_and_end_with_a_whole_one():
    with pytest.raises(mse.InputError, match=r"Set first_year .* its year 101"):
        model_of(report(**QUARTERS))
    model = model_of(report(**QUARTERS).replace(b"Retro_year: 160", b"Retro_year: 158"), first_year=2000)
    assert model.years[0] == 2014 and "quarters after 156 are left out" in " ".join(model.notes)
    assert model.summary().p50[["M", "recruitment_sd"]].tolist() == pytest.approx([0.3, 0.206], abs=0.001)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"Function: 3", b"Function: 2", r"curve 2 \(Ricker\)"),
        (b"Function: 3", b"Function: 7", r"curve 7 \(survivorship"),
        (b"\nNUMBERS_AT_AGE", b"\nN NUMBERS_AT_AGE", "no NUMBERS_AT_AGE table.*switched off"),
        (b"\nAGE_SELEX", b"\nN AGE_SELEX", "no AGE_SELEX table"),
        (b"\nNatural_Mortality", b"\nN Natural_Mortality", "no Natural_Mortality table"),
        (b"\nFecund", b"\nOther", "AGE_SELEX's Fecund lacks rows"),
        (b" 2011 1 B", b" 2011 1 M", "NUMBERS_AT_AGE lacks rows"),
        (b"\nCATCH", b"\nTIME_SERIES Pope's_approx\n\nCATCH", "Pope's approximation"),
        (b"SR_BH_steep 0.8", b"SR_BH_steep 0.2", "steepness above 0.2"),
        (b"SR_BH_steep", b"Other", "PARAMETERS table has no SR_BH_steep$"),
        (b" 2011 1 B", b" 2011 2 B", "DEFINITIONS table lacks the lengths"),
        (b"0.0412 1893.95", b"0.0412 -nan(ind)", "no number for Surface in 1995$"),
    ],
)
def test_what_cannot_be_carried_is_refused_by_name(old, new, message):
    with pytest.raises(mse.InputError, match=f"Report.sso.*{message}"):
        model_of(report().replace(old, new))


def test_a_cut_anywhere_is_refused():
    for end in range(30, len(report()) - 2, 1500):
        with pytest.raises(mse.InputError, match=r"Report\.sso"):
            model_of(report()[:end])


def test_a_run_can_do_without_f_at_age_or_indices():
    bare = report().replace(b"\nF_AT_AGE", b"\nOTHER_TABLE").replace(b"\nINDEX_2", b"\nOTHER_TABLE")
    model = model_of(bare)
    np.testing.assert_allclose(model.gaps.model, model_of(report()).gaps.model, rtol=1e-4)
    assert "one is simulated" in " ".join(model.notes) and "Index rule" in mse.starter_rules(model)


def test_an_index_that_the_run_does_not_use_is_named():
    model = model_of(re.sub(rb"(\n4 Early_CPUE .*) 1(?=\n)", rb"\1 -1", report()))
    assert model.index_names == ("Longline_CPUE",) and "none of their values: Early_CPUE" in str(model.notes)


def test_a_flat_top_holds_recruits_at_the_unfished_level():
    stock = model_of(report(curve=6)).population
    assert stock.recruits(2 * stock.spawners_unfished) == stock.recruits_unfished == 8e6


def test_indices_keep_their_names_errors_and_ends():
    model = model_of(report(), 300, years=12)
    rows = [row.split() for row in re.findall(rb"\n3 Longline_CPUE .*", report())]
    observed, expected = np.array([row[6:8] for row in rows], float).T
    indices = calm(model, mse.ConstCatch(26_000)).trajectories.indices.squeeze("procedure")
    main_index = np.log(indices.sel(index_name="Longline_CPUE"))
    assert model.index_names == ("Longline_CPUE", "Early_CPUE")
    assert indices.sel(index_name="Early_CPUE").isnull().all()
    np.testing.assert_allclose(model.start(range(1), 1).past.indices[:, 0, 0], observed)
    assert main_index.std("replicate").mean() == pytest.approx(np.log(observed / expected).std(), rel=0.06)
    assert main_index.isel(time=0).mean() == pytest.approx(np.log(expected[-1]), abs=0.05)


@pytest.mark.filterwarnings("ignore:index_noise")
def test_the_main_index_hyperstability_and_the_limit_can_be_set():
    with pytest.warns(UserWarning, match="Early_CPUE, has ended"):
        assert model_of(report(), main_index="Early_CPUE").index_names[0] == "Early_CPUE"
    with pytest.raises(mse.InputError, match="Did you mean 'Early_CPUE'"):
        model_of(report(), main_index="Early")
    unfitted = report().replace(b"\nPARAMETERS", b"\nSurv_lambda: _ 0 0 0 1\n\nPARAMETERS")
    with pytest.warns(UserWarning, match="has ended"):
        assert "no weight to Longline_CPUE" in " ".join(model_of(unfitted).notes)
    rises = []
    for power in (1, 0.5):
        model = model_of(report(), hyperstability=power, current_limit=1234).under(index_noise=0)
        index = calm(model, mse.ConstCatch(0)).trajectories.indices.values[0, 0, :, 0]
        rises.append(np.log(index[-1] / index[0]))
    assert rises[1] == pytest.approx(rises[0] / 2) and model.start(range(1), 1).first_limit == 1234


def test_recruitment_varies_as_chosen():
    spreads = [
        model_of(report(), **choice).recruitment_sd
        for choice in ({}, {"recruitment_from": "deviations"}, {"recruitment_sd": 0.1})
    ]
    assert spreads == pytest.approx([0.4, 0.3, 0.1], abs=0.02)


def test_starting_numbers_have_the_runs_error_about_its_estimate():
    def first_spawners(replicates, **settings):
        model = model_of(report(cv=0.2), replicates, years=1, **settings)
        return (
            mse.evaluate(model, {"a": mse.ConstCatch(0)}, trajectories=True).yearly("spawners").values.ravel()
        )

    many, estimate = first_spawners(1001), written(report(), "SSB")[2025]
    assert [many[0], np.median(many), *first_spawners(2, starting_error=False)] == pytest.approx(
        [estimate] * 4, 1e-4
    )
    assert many.std() / many.mean() == pytest.approx(0.2, abs=0.015)
    np.testing.assert_array_equal(first_spawners(6), many[:6])


def test_the_shipped_grid_is_the_simulated_one():
    with zipfile.ZipFile(mse.synthesis.simulated_grid()) as archive:
        for name, content in grid_files().items():
            np.testing.assert_allclose(written(archive.read(name), "SSB"), written(content, "SSB"), rtol=1e-4)


def test_a_grid_is_a_reference_set_with_factors_and_names_what_it_leaves_out():
    files = {
        "a/Report.sso": report(),
        "b/Report.sso": report(mortality=0.4),
        "b/retro/Report.sso": report(years=29),
        "short/Report.sso": report(years=29),
        "ricker/Report.sso": report(curve=2),
    }
    with pytest.warns(UserWarning) as caught:
        grid = mse.synthesis.condition({"runs.zip": zipped(files)}, 2, weights={"a": 3, "b": 1, "short": 5})
    assert (grid.weights, grid.factors) == ({"a": 0.75, "b": 0.25}, {"a": {"M": 0.3}, "b": {"M": 0.4}})
    assert len(caught) == 2 and all(name in " ".join(grid.notes) for name in ("Ricker", "short", "b/retro"))
    gaps = mse.synthesis.gaps(grid).gap
    dots = sketch(mse.plots.synthesis_gaps(grid)).layers[1].places["x"]
    np.testing.assert_allclose(np.sort(dots), np.sort(100 * gaps))
    results = mse.evaluate(grid, {"a": mse.ConstEffort()}, trajectories=True)
    assert mse.kobe.read(results).table.groupby("model").weight.first().tolist() == [
        0.375,
        0.375,
        0.125,
        0.125,
    ]


@pytest.mark.filterwarnings("error")
def test_a_zip_file_is_closed_after_reading():
    assert all(run.report.read() for run in find_runs(mse.synthesis.simulated_grid()))


def test_a_study_file_names_a_grid(tmp_path):
    (tmp_path / "grid.zip").write_bytes(mse.synthesis.simulated_grid().read_bytes())
    (tmp_path / "study.toml").write_text(
        'format = 1\nreplicates = 3\n[model]\nfishery = "synthesis"\npath = "grid.zip"\nyears = 5\n'
        '[procedures.Steady]\nrule = "ConstEffort"\n'
    )
    results = mse.read_study(tmp_path / "study.toml").run()
    assert results.factors == {"steepness": [0.7, 0.9], "M": [0.25, 0.35]}


def test_reading_status_loads_no_simulation():
    code = "import sys, mselib as mse; mse.kobe.read; print({'numba', 'xarray'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
