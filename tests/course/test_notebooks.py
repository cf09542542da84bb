"""The notebooks keep to the pattern that nbval, the site and `panel serve` rely on."""

import json
import re

import pytest
from panel.io.handlers import parse_notebook

from mselib.cli.lab import copy_notebooks
from mselib.files.shipped import NOTEBOOKS

LESSONS = [path for path in sorted(NOTEBOOKS.glob("[01]*.ipynb")) if not path.name.startswith("00")]


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_has_its_parts(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    tags = [cell["metadata"].get("tags", []) for cell in cells]
    prose, code = (
        "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == kind)
        for kind in ("markdown", "code")
    )
    assert re.match(rf"# {path.stem[:2]} · .*\n\n> .*", prose)
    assert re.search(r"In \d+ minutes", prose)
    assert "## What to remember" in prose
    assert not re.search(r"\\[xuUN]", prose)
    assert f"mse.apps.view({int(path.stem[:2])}).servable()" in code
    assert sum("nbval-check-output" in one and "solution" not in one for one in tags) >= 2
    solutions = [cell for cell, one in zip(cells, tags, strict=True) if "solution" in one]
    assert len(solutions) >= 2
    assert all("assert" in "".join(cell["source"]) and cell["outputs"] for cell in solutions)
    assert path.stat().st_size < 100_000


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore:.*invalid escape sequence")  # in equations
def test_panel_can_turn_a_lesson_into_a_program(path):
    assert compile(parse_notebook(path)[1], path.name, "exec")


def test_lab_keeps_a_learners_edits(tmp_path, capsys):
    (tmp_path / LESSONS[0].name).write_text("mine")
    copy_notebooks(tmp_path)
    assert (tmp_path / LESSONS[0].name).read_text() == "mine"
    assert (tmp_path / LESSONS[1].name).read_bytes() == LESSONS[1].read_bytes()
    assert f"Kept your {tmp_path / LESSONS[0].name}" in capsys.readouterr().err
