import io

import pandas as pd
import pytest

from mselib import assessment
from mselib.cli import main
from mselib.files.shipped import DATA

ALBACORE, BIGEYE = (str(DATA / name) for name in ("albacore_polacheck_1993.csv", "bigeye_catch_index.csv"))


@pytest.fixture
def assess(capsys):
    def run(path, arguments):
        assert main(["assess", path, "--csv", *arguments.split()]) == 0
        out, err = capsys.readouterr()
        return pd.read_csv(io.StringIO(out), index_col=0), err

    return run


@pytest.mark.parametrize("model", assessment.MODELS)
@pytest.mark.parametrize("path, low, high", [(ALBACORE, 18, 27), (BIGEYE, 110, 145)])
def test_the_shipped_tables_work_as_they_are(assess, model, path, low, high):
    table, said = assess(path, f"--model {model}" + " --set bootstrap=40" * (model == "pella"))
    assert [table.index.name, *table] == ["quantity", "estimate", "lower", "upper"]
    assert list(table.index[:3]) == ["msy", "b_bmsy", "f_fmsy"] and low < table.estimate["msy"] < high
    assert table.estimate["converged"] == 1 and table.estimate["reliable"] == ("Warning" not in said)


@pytest.mark.parametrize(
    "step, objective, b_msy", [("", 2.065494, 60.73644), ("--step 1/4", 2.112562, 61.68002)]
)
def test_spict_steps_by_a_sixteenth_and_gives_stochastic_points(assess, step, objective, b_msy):
    found = assess(ALBACORE, f"--model spict {step}")[0].estimate
    assert found["objective"] == pytest.approx(objective, abs=1e-4)
    assert found["b_msy"] == pytest.approx(b_msy, rel=1e-3) and found["b_msy"] < found["b_msy_deterministic"]


def test_options_reach_the_estimator(assess):
    table, _ = assess(
        BIGEYE, "--model prodfit --from 1960 --set year_classes.1960=5 --set year_classes.1986=8"
    )
    assert table.estimate["msy"] == pytest.approx(assessment.chassot_run("PRODFIT")["msy"], rel=1e-5)
    table, _ = assess(ALBACORE, "--model spict --set priors.k=300,2")
    assert table.estimate["objective"] == pytest.approx(3.697209, abs=1e-3)


@pytest.mark.parametrize(
    "flag, column, rows",
    [
        ("--states --to 1987", "b_bmsy_upper", 21),
        ("--fitted", "residual", 46),
        ("--diagnostics --peels 2", "passed", 6),
        ("--profile msy", "rise", 21),
        ("--project 10 20 --years 4", "p_green", 8),
    ],
)
def test_the_other_tables(assess, flag, column, rows):
    assert assess(ALBACORE, f"--model procean {flag}")[0][column].count() == rows


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["missing.csv"], "missing.csv"),
        ([ALBACORE, "--model", "vpa"], "Unknown model 'vpa'"),
        ([ALBACORE, "--step", "0.25"], "Unknown fox option 'step'"),
        ([ALBACORE, "--set", "seed=3"], "Unknown fox option 'seed'"),
        ([ALBACORE, "--set", "initial=high"], "initial must be a number"),
        ([ALBACORE, "--set", "initial=1", "--set", "initial.a=1"], "more than once"),
        ([ALBACORE, "--from", "1987"], "too short"),
        ([ALBACORE, "--from", "1980", "--to", "1970"], "the last year"),
    ],
)
def test_a_mistake_gives_one_message(capsys, arguments, message):
    assert main(["assess", *arguments]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1
