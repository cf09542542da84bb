"""Beyond a stated limit, the refusal comes before any work."""

from dataclasses import replace

import pytest

import mselib as mse
from mselib.cli import main


def never(seen):
    raise AssertionError("the work began")


@pytest.mark.parametrize("replicates", [0, 10**9, 2.5, "many"])
def test_replicates(build, fishery, replicates):
    with pytest.raises(mse.InputError, match="replicates"):
        build(fishery, replicates)


@pytest.mark.parametrize(
    ("replicates", "procedures", "how", "message"),
    [
        (12, 10_001, {}, "procedures must be a whole number from 1 to 10,000"),
        (200_000, 51, {}, "procedures × replicates .* 10,000,000"),
        (200_000, 7, {"trajectories": True}, "time steps .* 30,000,000"),
        (12, 1, {"workers": 10**6}, "workers .* 1,024"),
        (12, 1, {"block": 0}, "block"),
        (12, 1, {"seed": -1}, "seed"),
        (12, 1, {"seed": 2**63}, "seed"),
        (12, 1, {"trajectories": -1}, "trajectories"),
        (12, 1, {"window": (2010, 9999)}, "within 2010-2034"),
        (12, 1, {"window": (2020, 2015)}, "within 2010-2034"),
        (12, 1, {"window": ("2015Q1", "2020Q4")}, "within 2010-2034"),
        (12, 0, {}, "dictionary of names and rules"),
    ],
)
def test_evaluations(bigeye, tmp_path, replicates, procedures, how, message):
    rules = {str(number): never for number in range(procedures)}
    with pytest.raises(mse.InputError, match=message):
        mse.evaluate(replace(bigeye, replicates=replicates), rules, checkpoint=tmp_path, **how)
    assert not list(tmp_path.iterdir())


def test_grids():
    ten = [value / 100 for value in range(10)]
    with pytest.raises(mse.InputError, match="10,000, not 1000000"):
        mse.grid(
            mse.Mald2016(), intensity=ten, safety=ten, maximum=ten, change=ten, precision=ten, lag=range(10)
        )


def test_years():
    with pytest.raises(mse.InputError, match=r"years .* 1 to 500"):
        mse.custom.condition(years=10**6)
    with pytest.raises(mse.InputError, match=r"lag .* 0 to 500"):
        mse.BRule(lag=501)


@pytest.mark.parametrize(
    ("procedures", "message"),
    [
        ([mse.BRule()], "dictionary of names and rules"),
        ({"Mine": mse.BRule}, r"such as Mald2016\(\)"),
        ({"Mine": 0.4}, "must be a function"),
        ({1: never}, "one line of text"),
        ({"Two\nlines": never}, "one line of text"),
    ],
)
def test_procedures_of_the_wrong_kind(bigeye, procedures, message):
    with pytest.raises(mse.InputError, match=message):
        mse.evaluate(bigeye, procedures)


def test_the_command_refuses_with_one_line_and_writes_nothing(tmp_path, capsys):
    assert main(["run", "skipjack", "--replicates", "1000000000", "--out", str(tmp_path / "out")]) == 2
    assert (
        capsys.readouterr().err
        == "mselib: replicates must be a whole number from 1 to 200,000, not 1000000000\n"
    )
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("replicates", value) for value in (0, 10**9, 2.5, "many")),
        *(("years", value) for value in (25, (2030, 2055), range(2055, 2030), range(2030, 2055, 5))),
        ("steps_per_year", 0),
        ("data_lag", -1),
    ],
)
def test_a_model_of_your_own_is_checked_when_it_is_made(pond, name, value):
    with pytest.raises(mse.InputError, match=f"{name} must"):
        replace(pond, **{name: value})
