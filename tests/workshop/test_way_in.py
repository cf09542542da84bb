"""Installing: the conda lists, the Makefile's advice, and a read-only installation."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def conda_list(path):
    environment = yaml.safe_load((ROOT / path).read_text())
    assert environment["channels"] == ["conda-forge"]
    return environment["dependencies"]


def test_the_conda_list_keeps_in_step_with_pyproject():
    python, *libraries, pip, project = conda_list("environment.yml")
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    assert (pip, project) == ("pip", {"pip": ["--editable ."]})

    listed = {one.name.removesuffix("-base"): one.specifier for one in map(Requirement, libraries)}
    extras = PROJECT["optional-dependencies"]
    needed = {one.name: one.specifier for one in map(Requirement, PROJECT["dependencies"] + extras["binder"])}
    allowed = needed | {one.name: one.specifier for one in map(Requirement, extras["test"])}
    assert set(needed) <= set(listed) <= set(allowed)
    for name, specifier in listed.items():
        ours = {bound.operator: bound.version for bound in specifier}
        theirs = {bound.operator: bound.version for bound in allowed[name]}
        assert ours[">="] == theirs[">="], name
        assert ours["<"] in SpecifierSet(f"<={theirs['<']}" if "<" in theirs else ""), name


def test_binder_builds_from_the_same_list():
    assert conda_list("binder/environment.yml") == conda_list("environment.yml")[:-1]


@pytest.mark.parametrize("failing", ["-c", "venv", "pip"])
def test_make_says_what_to_do_when_a_python_cannot_install(tmp_path, failing):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    python = tmp_path / "python"
    python.write_text(
        f'#!/bin/sh\ncase " $* " in *" {failing} "*) exit 1;; esac\n'
        'case "$2" in venv) mkdir -p .venv/bin && cp "$0" .venv/bin/python;; esac\n'
    )
    python.chmod(0o755)
    made = subprocess.run(["make", "serve", f"PYTHON={python}"], cwd=tmp_path, capture_output=True, text=True)
    assert made.returncode != 0
    assert "make serve PYTHON=python3.13" in made.stderr and "conda env create" in made.stderr
    assert not (tmp_path / ".venv").exists()


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    """Files stand where numba would make its folders, which stops even an administrator."""
    package = tmp_path / "mselib" / "dynamics"
    shutil.copytree(ROOT / "mselib" / "dynamics", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__pycache__").touch()
    (package / "double.py").write_text("from mselib.dynamics import kernel\ndouble = kernel(lambda x: 2 * x)")
    (tmp_path / "mselib" / "__init__.py").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(package / "__pycache__"))
    ran = subprocess.run(
        [sys.executable, "-c", "from mselib.dynamics.double import double; print(double(21))"],
        cwd=tmp_path,
        env=os.environ | nowhere,
        capture_output=True,
        text=True,
    )
    assert ran.stdout == "42\n", ran.stderr
    assert "NUMBA_CACHE_DIR" in ran.stderr


def test_a_kernel_notices_an_edit_to_a_helper_in_another_file(tmp_path):
    package = tmp_path / "mselib" / "dynamics"
    package.mkdir(parents=True)
    shutil.copy(ROOT / "mselib" / "dynamics" / "__init__.py", package)
    (tmp_path / "mselib" / "__init__.py").touch()
    (package / "user.py").write_text(
        "from mselib.dynamics import kernel, helper\nanswer = kernel(lambda: helper.number())"
    )

    def answer_with(number):
        (package / "helper.py").write_text(f"import numba\nnumber = numba.njit(lambda: {number})")
        code = "from mselib.dynamics.user import answer; print(answer())"
        ran = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
        return ran.stdout, "Compiling" in ran.stderr

    assert [answer_with(number) for number in (1, 1, 22)] == [("1\n", True), ("1\n", False), ("22\n", True)]


def test_no_kernel_insists_on_a_cache():
    modules = [path for path in (ROOT / "mselib").rglob("*.py") if "cache=True" in path.read_text()]
    assert modules == [ROOT / "mselib" / "dynamics" / "__init__.py"]
