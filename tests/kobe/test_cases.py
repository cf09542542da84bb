"""Ordinary inputs that are easy to misread, each with others of its kind."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.cli import main
from tests.kobe.simulated_run import simulated_run, write_run

CASES = Path(__file__).parents[1] / "fixtures" / "kobe"
DRAWS = pd.read_csv(CASES / "forecast_rows" / "draws.csv")


@pytest.mark.parametrize(
    ("case", "heading", "values", "said"),
    [
        (
            "zero_errors/run",
            "Point estimates of 1 model, 2020",
            [1.01, 0.99],
            "no standard errors above 0",
        ),
        ("high_f/run", "Point estimates of 1 model, 2020", [0.6, 11], ""),
        ("high_f/status.csv", "Point estimates of 1 model, 2020", [0.6, 11], ""),
        ("old_retrospective/retro-3", "1 model, 2017", [0.7, 1.5], "retrospective"),
        ("old_retrospective/retro-3/Report.sso", "1 model, 2017", [0.7, 1.5], "retrospective"),
        ("forecast_rows/draws.csv", "of 8 models, 2020", [0.728, 1.25], "type: period"),
        ("f_se/one.csv", "Delta-MVLN", [0.9, 1.1], "f_se: f_se"),
        ("kobe_layouts/run_iter.csv", "of 6 models, 2020", None, "iter: draw"),
        ("kobe_layouts/scenarios.csv", "of 5 models, 2020", [0.9, 1.1], "Scenario: model"),
        ("kobe_layouts/jabba_names.csv", "of 5 models", [0.75, 1], "BtoBmsy: b_bmsy"),
        ("f_multiplier_proxy/run", "2020", [0.6, 1.5], "proxies"),
    ],
)
def test_the_command_reads_each_case_and_says_how(capsys, case, heading, values, said):
    assert main(["kobe", str(CASES / case), "--csv"]) == 0
    out, err = capsys.readouterr()
    table = pd.read_csv(io.StringIO(out), index_col=0)
    assert heading in err and said in err
    assert values is None or table.estimate[:2].tolist() == pytest.approx(values, rel=0.005)
    assert ("p_green" in table.index) == table.lower[:2].notna().all() == ("MVLN" in err)


@pytest.mark.parametrize(
    "text",
    [
        "b_bmsy,f_fmsy,b_se,f_se,corr\n1.01,0.99,0,0,0",
        "b_bmsy,f_fmsy,b_se,f_se,corr\n1.01,0.99,0.1,0,0",
        "model,b_bmsy,f_fmsy\na,1.01,0.99\nb,1.01,0.99",
    ],
)
def test_no_spread_gives_no_probabilities(text):
    summary = mse.kobe.posterior(text.encode()).summary()
    assert summary.estimate.tolist() == pytest.approx([1.01, 0.99]) and summary.lower.isna().all()


def test_a_high_f_with_data_is_no_collapse_of_the_forecast():
    floored = mse.kobe.read(b"year,b_bmsy,f_fmsy,tac\n2020,0.6,11,\n2021,0.7,0.5,10").floored()
    assert floored[["b", "f"]].to_numpy().tolist() == [[0.6, 11], [0.7, 0.5]]


@pytest.mark.parametrize(
    ("heading", "words", "options"),
    [
        ("type", ("fit", "prj"), {}),
        ("Era", ("TIME", "FORE"), {}),
        ("anything", ("Historical", "Projection"), {}),
        ("scenario", ("history", "cut"), {}),
        ("forecast", ("FALSE", "TRUE"), {}),
        ("projected", (0, 1), {}),
        ("part", ("a", "b"), {"columns": {"part": "period of b"}}),
        ("part", ("a", "b"), {"last_year": 2020}),
    ],
)
def test_forecast_rows_are_no_status(heading, words, options):
    table = DRAWS.assign(type=DRAWS.type.map(dict(zip(["fit", "forecast"], words, strict=True))))
    estimates = mse.kobe.read(table.rename(columns={"type": heading}), **options)
    assert estimates.year == 2020 and estimates.probabilities().red["", 2020] == 1


def test_scenarios_with_their_own_pasts_are_models():
    both = pd.concat([DRAWS.assign(scenario="S1"), DRAWS.assign(scenario="S2", stock=2 * DRAWS.stock)])
    estimates = mse.kobe.read(both)
    assert (len(estimates.models), estimates.year, estimates.reading.roles["scenario"]) == (16, 2020, "model")
    assert mse.kobe.read(both, columns={"scenario": "only s2"}).probabilities().red["", 2020] == 0
    with pytest.raises(mse.InputError, match="scenarios differ in a year with data"):
        mse.kobe.read(both, columns={"scenario": "scenario"})
    levels = pd.read_csv(CASES / "kobe_layouts" / "run_iter.csv").rename(columns={"Run": "Scenario"})
    assert (len(mse.kobe.read(levels).models), mse.kobe.read(levels).scenarios) == (6, ["100", "200"])


@pytest.mark.parametrize(
    "headings",
    [
        "B/Bmsy,F/Fmsy,B/Bmsy (SE),F/Fmsy (SE),rho",
        "SB/SBmsy,FtoFmsy,se_b,SD F,cor",
        "SSB_SSBmsy (median),harvest,b_bmsy_se,f_fmsy_se,Correlation",
    ],
)
def test_errors_go_by_many_names(headings):
    moments = mse.kobe.posterior(f"{headings}\n0.9,1.1,0.1,0.15,-0.5".encode()).moments
    np.testing.assert_allclose(moments, mse.kobe.posterior(CASES / "f_se" / "one.csv").moments)


def test_the_user_overrules_the_reading_and_sees_what_is_left_out(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("case,stock,depletion,U,ssb\na,BET,0.8,1.2,500\nb,BET,1.2,0.8,900\n")
    command = ["kobe", str(tmp_path / "t.csv")]
    assert main(command) == 2 and '--column "NAME=b_bmsy"' in capsys.readouterr().err
    assert main([*command, "--column=depletion=b_bmsy", "--column=u=f_fmsy", "--column=case=model"]) == 0
    out, err = capsys.readouterr()
    assert "stock, ssb: left out" in err and "case: model" in err
    assert "Chance of green" in out and "%" in out and "p_green" not in out


@pytest.mark.parametrize("seed", range(8))
def test_any_order_of_rows_and_columns_and_any_usual_names_give_the_same_matrix(seed):
    random = np.random.default_rng(seed)
    clean = pd.read_csv(CASES / "kobe_layouts" / "run_iter.csv")
    names = {
        "Run": ["model", "OM", "Scenario", "Modèle"],
        "iter": ["draw", "Replicate", "sim"],
        "year": ["Yr", "Año", "time"],
        "TAC": ["Catch level", "catch", "TAC (t)"],
        "stock": ["B/Bmsy", "BtoBmsy", "SSB/SSBmsy"],
        "harvest": ["F/Fmsy", "FtoFmsy"],
    }
    table = (
        clean.assign(recruits=1.5).sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    )
    table = table.rename(columns={old: random.choice(new) for old, new in names.items()})
    matrix = mse.kobe.strategy_matrix(table.to_csv(index=False, sep=random.choice(list(",;\t"))).encode())
    np.testing.assert_allclose(matrix[["100", "200"]], mse.kobe.strategy_matrix(clean))


@pytest.mark.parametrize("basis", ["(F)/(F0.1)", "(F)/(F_at_B40%)"])
def test_an_f_relative_to_f01_is_converted(basis):
    *files, truth = simulated_run(f="target", first=2015)
    files = [
        file.replace(b"annF_Btgt", b"annF_F01").replace(b"(F)/(F_at_B40%)", basis.encode()) for file in files
    ]
    estimates = mse.kobe.read(dict(zip(["Report.sso", "covar.sso"], files, strict=True)))
    assert estimates.on_msy and not estimates.notes
    assert estimates.table.query("year == 2020").iloc[0, 3:8].tolist() == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize(
    ("basis", "proxy"),
    [("calculate_FMSY", False), ("find_Fmsy_to_maximize_dead_catch", False), ("set_Fmsy=F(endyr)", True)],
)
def test_only_a_search_for_the_largest_catch_is_no_proxy(basis, proxy):
    notes = mse.kobe.read(simulated_run(first=2018)[0] + f"MSY_basis:_{basis}\n".encode()).notes
    assert any("proxies" in note for note in notes) == proxy


def test_quarters_coded_as_years(tmp_path, capsys):
    truth = write_run(tmp_path, first=253, last=272, ahead=44, months=3, trend=1.02)
    own = mse.kobe.read(tmp_path)
    assert mse.kobe.strategy_matrix(own).index.unique("year").tolist() == [272 + 12, 272 + 40]
    assert main(["kobe", str(tmp_path)]) == 0
    assert (
        "quarter 272 of the run's own count" in (said := capsys.readouterr().err) and "--first-year" in said
    )

    dated = mse.kobe.read(tmp_path, first_year=2013)
    assert dated.year == 2017 and mse.kobe.strategy_matrix(dated).index.unique("year").tolist() == [
        2020,
        2027,
    ]
    now, quarters = dated.table.query("year == 2017").iloc[0], own.table.query("268 < year <= 272")
    assert [now.b, now.f] == pytest.approx([quarters.b.mean(), quarters.f.mean()])
    assert now.b_se / now.b == pytest.approx(truth[2] / truth[0], rel=1e-3)  # the quarters err together

    disguised = simulated_run(first=253, last=272)[0]
    assert "if they are quarters" in mse.kobe.read(disguised).notes[0]
    assert mse.kobe.read(disguised, first_year=2013, quarters=True).year == 2017
    with pytest.raises(mse.InputError, match="has calendar years"):
        mse.kobe.read(simulated_run(first=2018)[0], first_year=1950)


def test_the_matrix_reads_as_percent_in_a_terminal(capsys):
    assert main(["kobe", str(CASES / "kobe_layouts" / "run_iter.csv"), "--matrix"]) == 0
    assert ["Count", "2021", "F", ">", "Fmsy", "0%", "33%"] in map(
        str.split, capsys.readouterr().out.splitlines()
    )
