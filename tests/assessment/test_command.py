import io
from pathlib import Path

import pandas as pd
import pytest

from mselib import assessment
from mselib.cli import main
from mselib.files.shipped import DATA

ALBACORE, BIGEYE = (str(DATA / name) for name in ("albacore_polacheck_1993.csv", "bigeye_catch_index.csv"))
BOOTSTRAPPED = ("schaefer", "fox", "pella")


@pytest.fixture
def assess(capsys):
    def run(path, arguments):
        assert main(["assess", path, *arguments.split(), "--csv"]) == 0
        out, err = capsys.readouterr()
        return pd.read_csv(io.StringIO(out), index_col=0), err

    return run


@pytest.mark.parametrize("model", assessment.MODELS)
@pytest.mark.parametrize("path, low, high", [(ALBACORE, 18, 27), (BIGEYE, 110, 145)])
def test_the_shipped_tables_work_as_they_are(assess, model, path, low, high):
    table, said = assess(
        path, f"--model {model} --set bootstrap=20" if model in BOOTSTRAPPED else f"--model {model}"
    )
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


CASES = Path(__file__).parents[1] / "fixtures" / "tables"
ALL_YEARS = [
    "clean.csv",
    *(f"{folder}/*" for folder in ("two_row_header", "catch_columns", "precision_columns")),
]


@pytest.mark.parametrize(
    "path",
    sorted(path for pattern in [*ALL_YEARS, "layouts/*[vx]"] for path in CASES.glob(pattern)),
    ids=lambda path: path.name,
)
def test_a_table_in_any_form_gives_the_known_stock_and_says_how_it_was_read(assess, path):
    table, said = assess(str(path), "--set bootstrap=0")
    assert table.estimate["msy"] == pytest.approx(110, abs=1) and 0.675 < table.estimate["b_bmsy"] < 0.695
    assert said.startswith(f"How {path} was read")


@pytest.mark.parametrize(
    "file, flags, note",
    [
        ("split.csv", "--from 2001", "cpue_early is left out"),
        ("new_index.csv", "--diagnostics --peels 1", "cpue_b is left out"),
        ("no_last_catch.csv", "--to 2019", "1981-2019"),
    ],
)
def test_what_the_chosen_years_lack_is_left_out(assess, file, flags, note):
    assert note in assess(str(CASES / "years_chosen" / file), f"{flags} --set bootstrap=0")[1]


def test_three_files_are_joined_and_a_role_can_be_chosen(assess, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clean = pd.read_csv(CASES / "clean.csv", index_col="year")
    clean["catch"].rename("All").to_csv("catch.csv")
    pd.DataFrame({"JPN": clean["cpue"], "Odd": clean["catch"]}).to_csv("cpue.csv")
    clean.assign(JPN=0.1)["JPN"].to_csv("se.csv")
    table, said = assess("catch.csv", "cpue.csv se.csv --column odd=unused --set bootstrap=0")
    assert table.estimate["msy"] == pytest.approx(110, abs=1)
    assert "Odd: left out, as chosen" in said and "se.csv: JPN: log_se" in said
