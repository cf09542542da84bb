import subprocess
import sys
import time
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.cli import main
from mselib.fisheries.atlantic.stocks import read_calibration
from mselib.loop import checkpoint, executors
from mselib.progress import watched_by
from tests.loop.conftest import CONDITION

RULES = {"Limit": mse.Mald2016(), "Effort/../..": mse.FRange(), "Failing": lambda seen: mse.Effort(np.nan)}
HOW = {"trajectories": 7, "block": 5}  # nine tasks, of which six keep trajectories


@pytest.fixture
def computed(monkeypatch):
    """The tasks that were run, and not read back."""
    tasks, run = [], executors.run
    monkeypatch.setattr(
        executors, "run", lambda model, task, *more: tasks.append(task) or run(model, task, *more)
    )
    return tasks


def test_an_interrupted_run_resumes_to_the_same_numbers(model, tmp_path, computed, assert_same):
    def stop_half_way(label, fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    whole = mse.evaluate(model, RULES, **HOW)
    with watched_by(stop_half_way), pytest.raises(KeyboardInterrupt):
        mse.evaluate(model, RULES, checkpoint=tmp_path, **HOW)
    for left_to_do in (5, 0):
        computed.clear()
        assert_same(whole, mse.evaluate(model, RULES, checkpoint=tmp_path, workers=2, **HOW))
        assert len(computed) == left_to_do


def test_a_killed_command_resumes_to_the_same_results(tmp_path, computed, assert_same):
    study = tmp_path / "study.toml"
    study.write_text(
        'replicates = 2\n[model]\nfishery = "bigeye"\n[procedures]\nQuick.rule = "BRule"\n'
        + "".join(f'"Fox {n}" = {{ rule = "ModelBased", model = "fox", target = 0.{n} }}\n' for n in (7, 8))
    )
    killed = tmp_path / "killed"
    with subprocess.Popen([sys.executable, "-m", "mselib", "run", study, "--out", killed]) as process:
        while process.poll() is None and not list(killed.glob(".checkpoint/*/*.npz")):
            time.sleep(0.005)
        process.kill()
    assert not (killed / "report.html").exists()
    assert main(["run", str(study), "--out", str(killed)]) == 0
    assert "Quick" not in [task.name for task in computed]
    assert_same(mse.load(killed), mse.read_study(study).run())
    assert not (killed / ".checkpoint").exists()


@pytest.mark.parametrize("part", ["statistics", "trajectories"])
@pytest.mark.parametrize("damage", ["emptied", "cut", "changed", "removed"])
def test_a_damaged_piece_is_done_again(bigeye, tmp_path, computed, assert_same, part, damage):
    whole = mse.evaluate(bigeye, RULES, checkpoint=tmp_path, **HOW)
    number = (
        whole.trajectories["catch"].values[0, 0, 9] if part == "trajectories" else whole["yield"].values[0, 0]
    )
    (path,) = (path for path in tmp_path.glob("*/*.npz") if number.tobytes() in path.read_bytes())
    content = path.read_bytes()
    path.unlink()
    if damage != "removed":
        changed = content.replace(number.tobytes(), (2 * number).tobytes())
        path.write_bytes({"emptied": b"", "cut": content[:-200], "changed": changed}[damage])
    computed.clear()
    assert_same(whole, mse.evaluate(bigeye, RULES, checkpoint=tmp_path, **HOW))
    assert len(computed) == 1


def test_other_settings_never_take_up_the_saved_work(bigeye, tmp_path, assert_same):
    usual = {"model": bigeye, "procedures": {"Mine": mse.BRule()}}
    for change in (
        {},
        {"seed": 2},
        {"window": (2012, 2020)},
        {"trajectories": 3},
        {"block": 5},
        {"procedures": {"Mine": mse.BRule(target=0.9)}},
        {"model": bigeye.under(overcatch=0.1, recruitment_level=0.9)},
        {"model": mse.bigeye.condition(12, productivity="low")},
    ):
        assert_same(mse.evaluate(**usual | change), mse.evaluate(**usual | change, checkpoint=tmp_path))


def test_work_from_before_an_edit_to_the_library_is_not_reused(
    fishery, build, tmp_path, computed, monkeypatch
):
    source = tmp_path / "mselib/dynamics/kernel.py"
    source.parent.mkdir(parents=True)
    monkeypatch.setattr(checkpoint, "_PACKAGE", tmp_path / "mselib")
    for text, tasks in (("survival = 0.8", 1), ("survival = 0.8", 1), ("survival = 0.9", 2)):
        source.write_text(text)
        # Made afresh each time, as by a new process.
        mse.evaluate(CONDITION[fishery](2), {"Mine": mse.BRule()}, checkpoint=tmp_path / "kept")
        assert len(computed) == tasks


def test_an_edited_statistic_or_model_of_your_own_is_run_again(pond_cell, tmp_path, computed):
    def lowest(cell, series):
        notebook = {"__name__": "__main__", "mse": mse, "np": np}
        exec(cell, notebook)
        own = {"lowest": lambda outcome: outcome[series].min(axis=0)}
        return mse.evaluate(notebook["pond"], {"F": mse.ConstF(0.1)}, statistics=own, checkpoint=tmp_path)[
            "lowest"
        ]

    usual = lowest(pond_cell, "catch")
    assert lowest(pond_cell, "catch").equals(usual) and len(computed) == 1
    np.testing.assert_allclose(lowest(pond_cell, "spawners"), 10 * usual)
    np.testing.assert_allclose(lowest(pond_cell.replace("1e6", "2e6"), "catch"), 2 * usual)


def test_an_edited_calibration_never_takes_up_the_saved_work(tmp_path):
    calibration, found = read_calibration(), []
    for deviation in (0.0, 0.5):
        calibration.recruitment.loc[2022] = deviation
        calibration.save(tmp_path, overwrite=True)
        model = mse.atlantic.condition(2, calibration=tmp_path)
        found.append(mse.evaluate(model, {"Mine": mse.ConstEffort()}, checkpoint=tmp_path)["yield"])
    assert (found[0] < found[1]).all()


@pytest.mark.parametrize(
    "cell",
    [
        "def rule(seen): return mse.Effort(LEVEL)",
        "level = LEVEL\ndef rule(seen): return mse.Effort(level)",
        "def helper(): return LEVEL\ndef rule(seen): return mse.Effort(helper())",
        "def rule(seen, level=LEVEL): return mse.Effort(level)",
        "rule = partial(lambda level, seen: mse.Effort(level), LEVEL)",
        "rule = (lambda level: lambda seen: mse.Effort(level))(np.array(LEVEL))",
        "level = LEVEL\ndef rule(seen): return mse.Effort(sum(level for _ in range(1)))",
        "table = pd.DataFrame({'level': [LEVEL]})\ndef rule(seen): return mse.Effort(table['level'][0])",
        "my = SimpleNamespace(level=LEVEL)\ndef rule(seen): return mse.Effort(my.level)",
        "levels = {LEVEL}\ndef rule(seen): return mse.Effort(max(levels))",
        "base = mse.ConstEffort(LEVEL)\ndef rule(seen): return base(seen)",
        "class Mine:\n def advise(self, seen): return mse.Effort(LEVEL)\nrule = Mine().advise",
        "@dataclass(slots=True)\nclass My:\n level: int\nmy = My(LEVEL)\n"
        "def rule(seen): return mse.Effort(my.level)",
        "class My:\n level = LEVEL\ndef rule(seen): return mse.Effort(My.level)",
        "@dataclass(frozen=True)\nclass Mine(mse.Rule):\n def level(self): return LEVEL\n"
        " def __call__(self, seen): return mse.Effort(self.level())\nrule = Mine()",
    ],
)
def test_an_edited_rule_is_run_again_and_an_unedited_one_is_not(bigeye, tmp_path, computed, cell):
    def run(level):
        tools = {"mse": mse, "np": np, "pd": pd, "partial": partial, "dataclass": dataclass}
        notebook = {"__name__": "__main__", "SimpleNamespace": SimpleNamespace, **tools}
        exec(cell.replace("LEVEL", level), notebook)
        return mse.evaluate(bigeye, {"Mine": notebook["rule"]}, checkpoint=tmp_path)["status"]

    assert (run("50") > run("150")).all()
    run("50")
    assert len(computed) == 2


def test_a_rule_is_known_again_in_another_process_whatever_else_the_script_holds():
    script = """
import os, mselib as mse, numpy as np, pandas as pd
from mselib.loop.rule import describe
index, table, words = os.getpid(), pd.DataFrame({"a": ["x"], "b": [1.0]}), {"one", "two", "three"}
def rule(seen): return mse.Effort(np.mean(seen.index) * table.b[0] * len(words) * ("a" in {"a", "b"}))
print(describe(rule)["code"])
"""
    printed = {subprocess.check_output([sys.executable, "-c", script]) for _ in range(2)}
    assert len(printed) == 1


def test_a_folder_that_cannot_be_made_is_refused_before_the_work(bigeye, tmp_path, computed):
    (tmp_path / "file").touch()
    with pytest.raises(mse.InputError, match="Cannot write"):
        mse.evaluate(bigeye, RULES, checkpoint=tmp_path / "file")
    assert not computed
