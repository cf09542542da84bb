"""The notebooks keep to their pattern, and every figure of theirs draws."""

import json
import random
import re
import warnings

import holoviews as hv
import pandas as pd
import panel as pn
import pytest
from panel.io.handlers import parse_notebook

import mselib as mse
from mselib.apps.display import Display, is_picture
from mselib.apps.runner import prepared
from mselib.cli.lab import copy_notebooks
from mselib.files.shipped import NOTEBOOKS

LESSONS = sorted(NOTEBOOKS.glob("[0-9]*.ipynb"))[1:]
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


@each_lesson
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
    assert "mse.apps.live(" in code
    assert not re.search(r"apps\.view|(from|import) mselib\.", code)
    assert sum("nbval-check-output" in one and "solution" not in one for one in tags) >= 2
    solutions = [cell for cell, one in zip(cells, tags, strict=True) if "solution" in one]
    assert len(solutions) >= 2
    for cell in solutions:
        assert "assert" in "".join(cell["source"])
        assert ["".join(output["data"]["text/html"])[:8] for output in cell["outputs"]] == ["<details"]
    assert any("image/png" in output.get("data", {}) for cell in cells for output in cell.get("outputs", []))
    assert path.stat().st_size < 100_000


@each_lesson
@pytest.mark.filterwarnings("ignore:.*invalid escape sequence")  # in equations
def test_panel_can_turn_a_lesson_into_a_program(path):
    assert compile(parse_notebook(path)[1], path.name, "exec")


def ends(widget):
    """The values to try: none for a widget that has no ends."""
    if isinstance(widget, pn.widgets.Checkbox):
        return [False, True]
    if getattr(widget, "options", None):
        return [widget.values[:1], widget.values] if isinstance(widget.value, list) else widget.values
    if getattr(widget, "start", None) is None or getattr(widget, "end", None) is None:
        return []
    if isinstance(widget.value, tuple):
        return [(widget.start, widget.end)]
    return [widget.start, widget.end]


def draw(figure):
    """Raises if the figure would show an error message, or if any block is blank."""
    rows, where = figure.rows(), (figure.name, {name: one.value for name, one in figure.widgets.items()})
    assert rows, where
    Display(figure.name).prepare(rows)
    for block in (block for row in rows for block in row):
        if is_picture(block):
            drawn = block.traverse(lambda part: part.dimension_values(1) if len(part) else [], [hv.Element])
            assert any(pd.notna(part).any() for part in drawn if len(part)), where
        elif isinstance(block, dict):
            assert not re.search(r"\b(nan|inf)\b", str(list(block.values()))), where
        elif isinstance(block, pd.DataFrame):
            assert len(block), where


@each_lesson
def test_every_figure_draws_at_its_defaults_and_its_controls_ends(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        assert prepared(path).result().failures == []  # which has drawn the still figures
        view, luck = mse.apps.view(int(path.stem[:2])), random.Random(1)
        assert len({figure.name for figure in view.figures}) == len(view.figures) > 0
        for figure in view.figures:
            draw(figure)
    assert [str(one.message) for one in caught if issubclass(one.category, UserWarning)] == []
    for figure in view.figures:
        for pick in (lambda values: values[0], lambda values: values[-1], luck.choice):
            for widget in figure.widgets.values():
                if widget.visible and (values := ends(widget)):
                    widget.value = pick(values)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                draw(figure)
        view.reset()


def test_a_view_is_the_notebooks_own_figures_and_each_is_fresh():
    mine, yours = mse.apps.view(10).servable(), mse.apps.view(10)
    before = yours.rows()[0]
    mine.figures[0].widgets["intensity"].value = 50
    assert yours.rows()[0] == before != mine.rows()[0]
    with pytest.raises(mse.InputError, match=f"from 1 to {len(LESSONS)}"):
        mse.apps.view(len(LESSONS) + 1)


def test_lab_keeps_a_learners_edits(tmp_path, capsys):
    (tmp_path / LESSONS[0].name).write_text("mine")
    copy_notebooks(tmp_path)
    assert (tmp_path / LESSONS[0].name).read_text() == "mine"
    assert (tmp_path / LESSONS[1].name).read_bytes() == LESSONS[1].read_bytes()
    assert f"Kept your {tmp_path / LESSONS[0].name}" in capsys.readouterr().err
