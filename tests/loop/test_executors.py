"""However the work is shared out or interrupted, the numbers are the same."""

import multiprocessing
import os
import socket
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import mselib as mse
from mselib.cli import main

RULES = {"Limit": mse.Mald2016(), "Index": mse.IRate(), "Effort": mse.FRange()}
HOW = {"trajectories": 7, "seed": 5}

# As typed into a notebook: in `__main__`, where no worker can import it.
CELL = """
import os
import numpy as np
import mselib as mse

def smoothed(index):
    return np.mean(index[:, -3:], axis=1)

def mine(seen):
    if seen.year == 2020 and FUSE is not None and FUSE.exists():
        try:
            FUSE.rename(FUSE.with_name("blown"))
        except OSError:
            pass
        else:
            os._exit(1)
    return mse.CatchLimit(90_000 * smoothed(seen.index).clip(0.5, 1.5))
"""


def from_a_notebook(fuse=None):
    """A rule that kills the first process to find the file `fuse`, in the middle of a projection."""
    notebook = {"__name__": "__main__", "FUSE": fuse}
    exec(CELL, notebook)
    return notebook["mine"]


def die(seen):
    os._exit(1)


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def pool():
    with processes() as executor:
        yield executor


@pytest.fixture(scope="module")
def dask():
    distributed = pytest.importorskip("distributed")
    with (
        pytest.importorskip("dask").config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_threads_give_the_serial_numbers(model, assert_same):
    serial = mse.evaluate(model, RULES, **HOW)
    assert_same(serial, mse.evaluate(model, RULES, workers=4, block=1, **HOW))
    with ThreadPoolExecutor(3) as executor:
        assert_same(serial, mse.evaluate(model, RULES, executor=executor, block=5, **HOW))
        assert executor.submit(int, "1").result() == 1  # the caller's executor is left open


@pytest.mark.parametrize("where", ["pool", "dask"])
def test_other_processes_give_the_serial_numbers(model, where, request, assert_same):
    executor = request.getfixturevalue(where)
    shared_out = mse.evaluate(model, RULES, executor=executor, block=5, **HOW)
    assert_same(mse.evaluate(model, RULES, **HOW), shared_out)


def test_dask_takes_a_reference_set_and_a_statistic_of_your_own(bigeye, dask, assert_same):
    both = mse.ReferenceSet({"Usual": bigeye, "Poor": bigeye.under(recruitment_level=0.7)})
    how = {"statistics": {"last": lambda outcome: outcome["status"][-1]}, **HOW}
    assert_same(mse.evaluate(both, RULES, **how), mse.evaluate(both, RULES, executor=dask, **how))


def test_fits_in_the_loop_do_not_depend_on_how_the_work_is_shared(build, assert_same):
    model, rule = build("bigeye", 3), {"Fox": mse.ModelBased("fox", interval=8)}
    assert_same(mse.evaluate(model, rule), mse.evaluate(model, rule, workers=3, block=1))


@pytest.mark.parametrize("where", ["pool", "dask"])
def test_a_mistake_on_a_worker_comes_back_with_its_message(bigeye, where, request):
    with pytest.raises(mse.InputError, match=r"In 2010, the rule 'Two' .*catch has 2 values"):
        mse.evaluate(bigeye, {"Two": mse.ConstCatch((1, 2))}, executor=request.getfixturevalue(where))


def test_a_process_pool_says_that_it_cannot_carry_a_lambda(bigeye, pool):
    with pytest.raises(mse.InputError, match=r"'Mine' cannot be sent.*Dask"):
        mse.evaluate(bigeye, {"Mine": lambda seen: mse.Effort(100)}, executor=pool)


def test_a_dead_process_is_an_error(bigeye):
    with processes() as executor, pytest.raises(mse.InputError, match="A worker died"):
        mse.evaluate(bigeye, {**RULES, "Fatal": die}, executor=executor)


def test_dask_runs_a_notebooks_rule_and_repeats_the_work_of_a_killed_worker(
    bigeye, dask, tmp_path, assert_same
):
    rules = {**RULES, "Mine": from_a_notebook(tmp_path / "fuse")}
    serial = mse.evaluate(bigeye, rules, **HOW)
    (tmp_path / "fuse").touch()
    shared_out = mse.evaluate(bigeye, rules, executor=dask, block=2, **HOW)
    assert (tmp_path / "blown").exists()
    assert_same(serial, shared_out)
    assert np.ptp(serial["yield"].sel(procedure="Mine").values) > 0


def test_the_command_runs_on_a_scheduler(dask, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('[model]\nfishery = "bigeye"\n[procedures]\nA.rule = "BRule"\nB.rule = "ConstF"\n')
    command = ["run", str(study), "--out"]
    assert main([*command, str(tmp_path / "here")]) == 0
    with pytest.importorskip("distributed").get_task_stream(dask) as stream:
        assert main([*command, str(tmp_path / "there"), "--scheduler", dask.scheduler.address]) == 0
    assert len(stream.data) >= 2
    for name in ("summary.csv", "statistics.csv"):
        assert (tmp_path / "here" / name).read_bytes() == (tmp_path / "there" / name).read_bytes()


def test_a_rule_that_kills_every_dask_worker_is_an_error(bigeye, dask):
    with pytest.raises(mse.InputError, match="A worker died"):
        mse.evaluate(bigeye, {"Fatal": lambda seen: os._exit(1)}, executor=dask)


def test_a_scheduler_that_does_not_answer_gets_one_message(tmp_path, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("mselib.cli.run._PATIENCE", 0.5)
    with socket.socket() as ours:  # bound and not listening, so nobody else can be there
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main(["run", "bigeye", "--out", str(tmp_path / "out"), "--scheduler", address]) == 2
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_something_else_is_not_an_executor(bigeye):
    with pytest.raises(mse.InputError, match="executor must be"):
        mse.evaluate(bigeye, RULES, executor=4)
