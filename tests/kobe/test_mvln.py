import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mselib as mse
from mselib.cli import main
from tests.kobe.simulated_run import write_run

QUADRANTS = ["green", "yellow", "orange", "red"]


def one_model(b, f, b_se, f_se, correlation):
    row = {"b_bmsy": b, "f_fmsy": f, "b_bmsy_se": b_se, "f_fmsy_se": f_se, "correlation": correlation}
    return pd.DataFrame([{"year": 2020, **row}])


def projected(paths):
    """{model: [(b, f) in 2020, the last year with data, and onward]}"""
    rows = [
        (model, 2020 + i, "cut" if i else None, b, f)
        for model, path in paths.items()
        for i, (b, f) in enumerate(path)
    ]
    return pd.DataFrame(rows, columns=["model", "year", "scenario", "b_bmsy", "f_fmsy"])


def random_grid(seed, models=7):
    return projected(dict(enumerate(np.random.default_rng(seed).lognormal(0, 0.4, (models, 4, 2)))))


@pytest.mark.parametrize("seed", range(12))
def test_probabilities_agree_with_the_bivariate_normal(seed):
    random = np.random.default_rng(seed)
    source = one_model(*random.lognormal(0, 0.3, 2), *random.uniform(0.05, 0.5, 2), random.uniform(-1, 1))
    posterior = mse.kobe.delta_mvln(source)
    mean, covariance = posterior.normal()
    for quadrant, signs in zip(QUADRANTS, np.array([(-1, 1), (1, 1), (-1, -1), (1, -1)]), strict=True):
        exact = stats.multivariate_normal(mean * signs, covariance * np.outer(signs, signs)).cdf([0, 0])
        assert posterior.probabilities()[quadrant].item() == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("correlation", [-1, -0.6, 0, 0.9])
def test_a_stock_at_both_targets_follows_the_arcsine_law(correlation):
    posterior = mse.kobe.delta_mvln(one_model(1, 1, 0.2, 0.3, correlation))
    green = 1 / 4 - np.arcsin(posterior.moments.correlation.item()) / (2 * np.pi)
    expected = [green, 0.5 - green, 0.5 - green, green]
    assert posterior.probabilities()[QUADRANTS].iloc[0].tolist() == pytest.approx(expected)
    assert np.linalg.eigvalsh(posterior.normal()[1]).min() > 0


def test_draws_have_the_stated_medians_variation_and_correlation():
    posterior = mse.kobe.delta_mvln(one_model(0.8, 1.2, 0.32, 0.6, -0.7))
    draws = posterior.draws(count=400_000)
    assert draws.median().tolist() == pytest.approx([0.8, 1.2], rel=0.005)
    assert (draws.std() / draws.mean()).tolist() == pytest.approx([0.4, 0.5], rel=0.01)
    assert draws.corr().iloc[0, 1] == pytest.approx(-0.7, abs=0.005)
    summary = posterior.summary()
    red = ((draws.b_bmsy < 1) & (draws.f_fmsy > 1)).mean()
    assert summary.estimate["p_red"] == pytest.approx(red, abs=0.003)
    assert summary.loc["f_fmsy"].tolist() == pytest.approx(
        draws.f_fmsy.quantile([0.5, 0.025, 0.975]).tolist(), rel=0.01
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("scale", [1, 0.25, 25])
def test_weights_of_three_to_one_equal_replicated_rows(seed, scale):
    table = random_grid(seed, models=5 + seed)
    heavy = table[table.model < 3]
    replicated = pd.concat([table, *(heavy.assign(model=heavy.model + shift) for shift in (100, 200))])
    weighted = mse.kobe.read(table).weighted({"*": scale, "[012]": 3})
    logs = np.log(replicated[replicated.year == 2020][["b_bmsy", "f_fmsy"]])
    mean, covariance = mse.kobe.grid_mvln(weighted).normal()
    np.testing.assert_allclose(mean, logs.median())
    np.testing.assert_allclose(covariance, logs.cov())
    np.testing.assert_allclose(*map(mse.kobe.strategy_matrix, (weighted, replicated)), atol=1e-9)


def test_collapse_is_for_good_and_counts_in_both_methods():
    table = projected(
        {
            "thin": [(0.5, 2), (0.01, 3), (4, 0.1)],
            "hard": [(0.6, 2), (0.2, 10), (-3, -1)],
            "fine": [(1.5, 0.5), (1.5, 0.5), (1.5, 0.5)],
        }
    )
    floored = mse.kobe.read(table).floored()
    assert floored[floored.collapsed][["b", "f"]].to_numpy().tolist() == [[0.01, 10]] * 4
    assert mse.kobe.grid_mvln(table).summary(2022).estimate[:2].tolist() == pytest.approx([0.01, 10])
    assert mse.kobe.strategy_matrix(table).loc["Count", 2022, "green"].item() == pytest.approx(1 / 3)


def test_variances_and_correlation_grow_at_most_fivefold():
    now, later = [(1, 1.1), (1.1, 1), (1, 0.9), (0.9, 1.01)], [(3, 0.2), (2, 0.5), (0.3, 3), (0.1, 8)]
    table = projected(dict(enumerate(zip(now, later, strict=True))))
    first, second = mse.kobe.grid_mvln(table).moments[["var_b", "var_f", "correlation"]].to_numpy()
    np.testing.assert_allclose(second, 5 * first)
    free = mse.kobe.grid_mvln(table, limit=np.inf).normal(2021)[1]
    np.testing.assert_allclose(free, np.cov(np.log(later).T))


@pytest.mark.parametrize("name", ["wptmt2019_4models", "grid8"])
def test_the_albacore_grids(shared, name):
    path = shared / "sources" / "indian" / f"alb_ss3_{name}_kobe.csv"
    posterior, table = mse.kobe.grid_mvln(path), pd.read_csv(path)
    logs = np.log(table[table.year == 2017][["ssb_ssbmsy", "f_fmsy"]])
    np.testing.assert_allclose(posterior.normal()[1], logs.cov())
    for scenario, year in posterior.moments.index:
        assert np.linalg.eigvalsh(posterior.normal(year, scenario)[1]).min() > 0
    gone = posterior.estimates.floored().query("collapsed")
    expected = [["PSLFwt_CPUE_NorthWest", year, 0.01, 10] for year in range(2027, 2038) if name != "grid8"]
    assert gone[["model", "year", "b", "f"]].to_numpy().tolist() == expected


def test_a_table_may_repeat_the_past_under_each_catch():
    table = random_grid(1)
    shift = np.where(table.year > 2020, 1.3, 1)
    both = pd.concat([table.assign(catch=60, b_bmsy=table.b_bmsy * shift), table.assign(catch=100)])
    estimates = mse.kobe.read(both.drop(columns="scenario").to_csv(sep=";", decimal=",").encode())
    assert (estimates.year, estimates.scenarios) == (2020, ["60", "100"])
    np.testing.assert_allclose(*(mse.kobe.strategy_matrix(x).iloc[:, -1] for x in (estimates, table)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,b_bmsy\n2020,1", "has no column 'f_fmsy'"),
        ("year,b_bmsy,f_fmsy\n2020,-1,1", "row 2, column 'b_bmsy': expected a ratio of at least 0"),
        ("model,year,b_bmsy,f_fmsy\na,2020,1,1\na,2020,2,1", "row 3, column 'year': a second row"),
        ("model,b_bmsy,f_fmsy,weight\na,1,1,1\nb,2,1,0", "row 3, column 'weight'"),
        ("year,b_bmsy,f_fmsy,period\n2020,1,1,forcast", "row 2, column 'period'.*'forecast'"),
        ("year,b_bmsy,f_fmsy,tac\n2021,1,1,a\n2021,2,1,b", "holds only projections"),
        ("year,b_bmsy,f_fmsy\n2020,1,1", "has no standard errors"),
    ],
)
def test_a_bad_table_is_named(text, message):
    with pytest.raises(mse.InputError, match=message):
        mse.kobe.strategy_matrix(text.encode())


def test_the_yellowfin_grid_has_the_papers_design_and_a_lower_catch_is_safer():
    grid = mse.kobe.yellowfin_grid()
    now = grid.table[grid.table.year == 2017]
    assert (len(grid.models), len(grid.scenarios), grid.table.year.max()) == (24, 11, 2027)
    assert now.weight[now.model.str.contains("constant")].sum() / now.weight.sum() == 0.75
    assert (mse.kobe.strategy_matrix(grid).xs("green", level="event").diff(axis=1).iloc[:, 1:] <= 0).all(
        axis=None
    )


def test_closed_loop_results_are_counted_replicate_by_replicate(closed_loop):
    matrix = mse.kobe.strategy_matrix(closed_loop, years=[year := int(closed_loop.trajectories.time[-1])])
    overfished = (closed_loop.yearly("b_bmsy").sel(year=year) < 1).mean("replicate")
    assert matrix.columns.tolist() == closed_loop.procedures
    np.testing.assert_allclose(matrix.loc["Count", year, "B < Bmsy"], overfished)
    np.testing.assert_allclose(matrix.loc["MVLN"], matrix.loc["Count"], atol=0.25)


def test_the_command(tmp_path, capsys):
    def table(*arguments):
        assert main(["kobe", *map(str, arguments), "--csv"]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=0)

    truth = write_run(tmp_path / "a")
    write_run(tmp_path / "b", size=2, hessian=False)
    one = table(tmp_path / "a")
    assert [one.index.name, *one] == ["quantity", "estimate", "lower", "upper"]
    assert one.estimate[["b_bmsy", "f_fmsy"]].tolist() == pytest.approx(truth[:2], rel=1e-4)
    assert one.estimate[[f"p_{name}" for name in QUADRANTS]].sum() == pytest.approx(1)
    assert table(tmp_path, "--model", "a").equals(one)
    assert table(tmp_path / "b").lower.isna().all()
    assert table(tmp_path, "--weight", "b=3").estimate["b_bmsy"] == pytest.approx(2 * truth[0], rel=1e-4)
    assert table(tmp_path, "--matrix", "--year", 2025).loc["Count"].forecast.tolist() == [0.5, 0.5, 0.5]
    for mistake in (["--year", "1800"], ["--weight", "c=2"], ["--weight", "a=0"], ["--scenario", "x"]):
        assert main(["kobe", str(tmp_path), *mistake]) == 2
        assert capsys.readouterr().err.count("\n") == 1


def test_the_reference_model_is_surer_than_the_grid_only_without_the_index_of_2003_to_2006():
    grid = mse.kobe.yellowfin_grid()
    dropped, kept, whole = (
        mse.kobe.posterior(source).summary().estimate["p_red"]
        for source in (*map(grid.select, grid.models[:2]), grid)
    )
    assert grid.models[:2] == [
        f"fox q-constant proportional {years}" for years in ("no-2003-06", "all-years")
    ]
    assert dropped > whole + 0.2 and kept == pytest.approx(whole, abs=0.1)
    assert grid.notes[1].startswith(
        "24 of the 24 fits are flagged as unreliable. The data are a one-way trip"
    )
