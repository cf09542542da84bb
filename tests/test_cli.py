import io
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib import cli
from mselib.cli.tables import print_table
from mselib.files import downloads
from mselib.files.shipped import DATA
from mselib.studies import built_in_studies

OUTPUTS = {"summary.csv", "statistics.csv", "results.nc", "report.html"}
COLUMNS = ["procedure", "statistic", "mean", "p10", "p25", "p50", "p75", "p90"]
STUDY = 'replicates = 3\n[model]\nfishery = "bigeye"\n[procedures]\nMine = { rule = "ConstF" }\n'


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder that holds mine.toml, and return its output and its messages."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(STUDY)

    def run(*words, status=0):
        try:
            ended = cli.main([str(word) for word in words])
        except SystemExit as stop:
            ended = stop.code
        printed = capsys.readouterr()
        assert ended == status, printed.err
        return printed

    return run


@pytest.fixture
def quick_reports(monkeypatch):
    monkeypatch.setattr("mselib.plots.report.report_html", lambda results, title, **_: title)


def table(printed):
    return pd.read_csv(io.StringIO(printed.out))


def files(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")}


def test_run_writes_what_the_library_gives(command, tmp_path, quick_reports):
    printed = command(
        "run", "skipjack", "--out", "a/b", "--replicates", 5, "--seed", 3, "--workers", 2, "--csv"
    )
    out, expected = tmp_path / "a/b", mse.read_study("skipjack").run(replicates=5, seed=3)
    assert {path.name for path in out.iterdir()} == OUTPUTS
    assert printed.out == (out / "summary.csv").read_text() and list(table(printed)) == COLUMNS
    pd.testing.assert_frame_equal(table(printed), expected.summary(), rtol=1e-9, check_dtype=False)
    np.testing.assert_allclose(pd.read_csv(out / "statistics.csv")["yield"], expected["yield"].values.ravel())
    assert mse.load(out / "results.nc").summary().equals(expected.summary())


def test_several_stocks_add_a_column(command, tmp_path, quick_reports):
    (tmp_path / "mine.toml").write_text(STUDY.replace("bigeye", "atlantic").replace("ConstF", "IndexBased"))
    found = table(command("run", "mine.toml", "--csv"))
    assert list(found) == [*COLUMNS, "stock"] and found["stock"].nunique() == 3


def test_scenarios_are_shown_and_written(command, tmp_path, quick_reports):
    (tmp_path / "mine.toml").write_text(STUDY + '[scenarios."Poor / bad?"]\nfuture.recruitment_level = 0.5\n')
    rows = command("run", "mine.toml").out.splitlines()
    assert rows[0].split()[0] == "Scenario" and "Poor / bad?" in rows[2]
    written = {*OUTPUTS, "scenarios.csv", *(f"scenarios/1-poor-bad/{name}" for name in OUTPUTS)}
    assert set(files(tmp_path / "results")) == written
    means = pd.read_csv(tmp_path / "results/scenarios.csv").set_index(["statistic", "scenario"])["mean"]
    assert means["yield", "Poor / bad?"] < 0.8 * means["yield", "Base case"]


def test_results_are_replaced_only_when_asked_and_then_wholly(command, tmp_path, quick_reports):
    (tmp_path / "old.toml").write_text(STUDY + "[scenarios.Old]\n")
    command("run", "old.toml")
    (tmp_path / "results/notes.txt").write_text("mine")
    before = files(tmp_path / "results")
    assert "add --overwrite" in command("run", "mine.toml", "--seed", 2, status=2).err
    command("run", "mine.toml", "--overwrite", "--replicates", 0, status=2)
    assert files(tmp_path / "results") == before
    command("run", "mine.toml", "--seed", 2, "--overwrite")
    assert {path.name for path in (tmp_path / "results").iterdir()} == {*OUTPUTS, "notes.txt"}
    assert files(tmp_path / "results")["summary.csv"] != before["summary.csv"]


@pytest.mark.parametrize("name", [*sorted(OUTPUTS), "scenarios.csv"])
def test_any_one_file_in_the_way_stops_the_run(command, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert f"{name} already exists" in command("run", "mine.toml", "--out", ".", status=2).err
    assert set(files(tmp_path)) == {name, "mine.toml"}


def test_only_the_run_that_was_stopped_may_finish_its_files(command, tmp_path, monkeypatch):
    def stop(results, title, **_):
        raise KeyboardInterrupt

    monkeypatch.setattr("mselib.plots.report.report_html", stop)
    command("run", "mine.toml", status=130)
    monkeypatch.setattr("mselib.plots.report.report_html", lambda results, title, **_: title)
    assert "already exists" in command("run", "mine.toml", "--seed", 2, status=2).err
    command("run", "mine.toml")
    assert {path.name for path in (tmp_path / "results").iterdir()} == OUTPUTS


def test_a_mistake_in_the_last_scenario_shows_before_any_work(command, tmp_path):
    (tmp_path / "mine.toml").write_text(STUDY + "[scenarios.A]\n[scenarios.B]\nmodel.f_sd = -1\n")
    assert "in scenario 'B'" in command("run", "mine.toml", status=2).err
    assert not (tmp_path / "results").exists()


def test_labels_stay_text_and_a_models_warnings_are_shown(command, tmp_path):
    (tmp_path / "catch.csv").write_text("year,catch\n2001,10\n2002,20\n2003,30\n")
    (tmp_path / "mine.toml").write_text(
        """title = "<u>Title</u>"
        replicates = 3
        trajectories = true
        [model]
        fishery = "custom"
        name = "<u>Stock</u>"
        data = "catch.csv"
        life_history.natural_mortality = 0.3
        fleets."<u>Nets</u>" = {}
        [procedures]
        "=1+1" = { rule = "ConstEffort" }
        '<u>Rule</u></script>, "γ" {0}' = { rule = "ConstF" }
        [scenarios."@low/../<u>"]
        """,
        encoding="utf-8",
    )
    assert command("run", "mine.toml").err.count("Warning: catches alone") == 1
    written = files(tmp_path / "results")
    assert "scenarios/1-low-u/report.html" in written
    for name, content in written.items():
        if name.endswith(".csv"):
            assert set(pd.read_csv(io.BytesIO(content))["procedure"]) == {
                "'=1+1",
                '<u>Rule</u></script>, "γ" {0}',
            }
        if name.endswith(".html"):
            assert not re.search(rb"<u>(Title|Stock|Nets|Rule|<)", content) and b"&lt;u&gt;Rule" in content
            assert not re.search(rb"<script[^<>]* src=", content)
            assert content.index(b"Warning: catches alone") < content.index(b"<h2>Headlines")
    assert b"\n'@low" in written["scenarios.csv"]
    assert mse.load(tmp_path / "results/results.nc").procedures[0] == "=1+1"


def test_a_printed_study_is_one_to_edit(command, tmp_path):
    (tmp_path / "copy.toml").write_text(command("run", "example", "--print").out, encoding="utf-8")
    assert mse.read_study("copy.toml").procedures == mse.read_study("example").procedures
    assert mse.read_study("copy.toml").run(replicates=2).procedures
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("name", "reference", "allowance"), [("history", "history", 1e-3), ("yield", "reference_points", 0.03)]
)
def test_history_and_yield_print_the_reference_tables(command, shared, name, reference, allowance):
    folder = shared / "reference/skipjack"
    found = table(command(name, "--parameters", folder / "parameters.csv", "--csv"))
    pd.testing.assert_frame_equal(found, pd.read_csv(folder / f"{reference}.csv"), rtol=allowance)


def test_history_takes_the_catches_that_it_is_given(command):
    catches = pd.read_csv(DATA / "skipjack_catch_kt.csv", index_col="year") / 2
    catches.to_csv("half.csv", sep=";", decimal=",", encoding="utf-16")
    found = table(command("history", "--catches", "half.csv", "--csv"))
    assert found["quarter"].tolist() == [1, 2, 3, 4] * 63
    np.testing.assert_allclose(
        found.groupby("year")["catch"].sum(), 1000 * catches.sum(axis=1)[:63], rtol=1e-3
    )


def test_a_readable_table_has_plain_headings_and_percent(capsys):
    frame = pd.DataFrame({"quantity": ["msy", "b_bmsy", "p_green"], "estimate": [21345.6, 0.68249, 0.0625]})
    print_table(frame.assign(f_fmsy_lower=[np.nan, 1, np.nan]), as_csv=False, unit="tonnes")
    assert capsys.readouterr().out.splitlines() == [
        "Quantity         Estimate  F/Fmsy, lower",
        "MSY (kt)             21.3",
        "B/Bmsy              0.682              1",
        "Chance of green      6.2%",
    ]


def test_condition_shares_out_every_trial(command):
    first, again, other = (
        table(command("condition", "--trials", 500, "--seed", s, "--csv")) for s in (1, 1, 2)
    )
    assert list(first) == ["criterion", "percent"] and first["criterion"].tolist() == [*"1234567", "accepted"]
    assert first["percent"].sum() == pytest.approx(100) and first.equals(again) and not first.equals(other)


def test_data_fetch_downloads_only_what_is_missing(command, shared, tmp_path, monkeypatch):
    monkeypatch.setenv("MSELIB_DATA", str(tmp_path / "data"))
    # Copying stands in for the download, and would fail a second time.
    monkeypatch.setattr(
        downloads, "fetch", lambda folder: shutil.copytree(shared / "sources/skipjack", folder)
    )
    for _ in range(2):
        assert command("data", "fetch").out.strip().endswith(str(tmp_path / "data"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "required: COMMAND"),
        ("yeild", "invalid choice"),
        ("run", "required: STUDY"),
        ("run skipjak", "Did you mean 'skipjack'"),
        ("run absent.toml", "no study file"),
        ("run mine.toml --rep 3", "unrecognized arguments"),
        ("run mine.toml --replicates many", "invalid int value"),
        ("run mine.toml --replicates 1000000", "from 1 to 200,000"),
        ("run skipjack-full --replicates 200000", "procedures × replicates"),
        ("run mine.toml --seed -1", "seed must be"),
        ("run mine.toml --workers 0", "workers must be"),
        ("run mine.toml --out mine.toml", "must be a folder"),
        ("run mine.toml --out mine.toml/below", "Cannot write"),
        ("history --parameters absent.csv", "Cannot read absent.csv"),
        ("history --catches mine.toml", "mine.toml"),
        ("yield --parameters .", "Cannot read ."),
        ("condition --trials 0", "trials must be"),
        ("condition --trials 1000000000", "trials must be"),
        ("data get", "invalid choice"),
    ],
)
def test_a_mistake_exits_2_with_one_line(command, tmp_path, words, message):
    printed = command(*words.split(), status=2)
    assert message in printed.err and printed.err.count("\n") == 1 and not printed.out
    assert set(files(tmp_path)) == {"mine.toml"}


def test_the_manual_and_the_help_cover_every_command_option_and_study(command):
    manual = (DATA.parent / "docs/cli.md").read_text(encoding="utf-8")
    for name in cli._COMMANDS.split():
        options = set(re.findall(r"--[a-z-]+", command(name, "--help").out.partition("\n\n")[0]))
        assert f"mselib {name}" in manual and options <= set(re.findall(r"--[a-z-]+", manual))
    listed = re.sub(r"\s", "", command("run", "--help").out)
    assert all(f"{name}," in listed for name in built_in_studies())


def test_help_loads_no_numerical_library():
    ran = subprocess.run([sys.executable, "-X", "importtime", "-m", "mselib", "--help"], capture_output=True)
    assert ran.returncode == 0 and b"condition" in ran.stdout and b"numpy" not in ran.stderr


def test_the_program_copes_with_a_narrow_console_and_a_reader_that_leaves(tmp_path):
    mse.skipjack.reference_parameters().assign(set="γ").to_csv(tmp_path / "set.csv", index=False)
    program = [sys.executable, "-m", "mselib", "history", "--parameters", tmp_path / "set.csv"]
    how = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "stdout": subprocess.PIPE}
    assert "\nγ,1950,1,".encode() in subprocess.run([*program, "--csv"], check=True, **how).stdout
    with subprocess.Popen(program, stderr=subprocess.PIPE, **how) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read() and process.wait() == 0
