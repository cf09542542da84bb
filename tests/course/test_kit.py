"""The kit for live figures, with no browser."""

import asyncio
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import param
import pytest
from bokeh.models import Div, Plot

import mselib as mse
from mselib.apps.blocks import block_html
from mselib.apps.lessons import read_lesson
from mselib.apps.runner import prepared
from mselib.apps.settings import Setting
from mselib.apps.worker import Cancelled, Worker
from mselib.cli import main
from mselib.progress import progress

RULES = [getattr(mse, name) for name in mse.__all__ if name[0].isupper() and name != "Rule"]
RULES = [kind for kind in RULES if issubclass(kind, mse.Rule)]
EDITS = ["", "nan", "inf", "-1", "1e999", "<b>", "0,0,0", "9" * 5000, "é", "none", "True"]


@dataclass(frozen=True)
class Share(mse.Rule):
    rate: float = 0.3
    most: float = mse.control(50_000.0, 0, 1e9, "The cap", label="Cap", unit="kt", slider=(0, 2e5, 1e4))

    def __call__(self, seen):
        return mse.CatchLimit(np.minimum(self.rate * seen.spawners, self.most))


def shown(figure, kind):
    panes = pn.panel(figure).select(pn.pane.Bokeh)
    return [pane.object for pane in panes if isinstance(pane.object, kind)]


def text_of(figure):
    return " ".join(div.text for div in shown(figure, Div))


@pytest.mark.parametrize("kind", RULES)
def test_a_rules_controls_start_on_that_rule_and_have_help(kind):
    form = mse.apps.controls(kind())
    assert form.read() == kind()
    assert all(setting.help and setting.help in kind.__doc__ for setting in form.settings)


def test_a_slider_has_its_fields_label_and_unit_and_gives_the_librarys_unit():
    form = mse.apps.controls(Share(), "most", "rate")
    cap = form.widgets["most"]
    assert (cap.label, cap.value, cap.start, cap.end, cap.step) == ("Cap (kt)", 50, 0, 200, 10)
    cap.value, form.widgets["rate"].value = 70, 0.5
    assert form.value == Share(0.5, 70_000)
    assert pn.bind(lambda rule: rule.most, form)() == 70_000
    with pytest.raises(mse.InputError, match="Did you mean 'rate'"):
        mse.apps.controls(Share(), "rat")


def test_a_slider_reaches_a_stock_of_another_size():
    catch = mse.apps.controls(mse.ConstCatch(800), "catch").widgets["catch"]
    assert catch.start <= 0.8 < catch.end <= 3
    assert catch.step < 0.1


def test_a_picture_is_refilled_and_contradictory_settings_get_a_message():
    def shape(rule):
        return mse.apps.note("Low" if rule.threshold < 0.3 else ""), mse.plots.rule_shape(rule)

    figure = mse.apps.live(shape, rule=mse.apps.controls(mse.BRule(), "threshold", "limit"))
    (first,) = shown(figure, Plot)
    before = [str(one.data_source.data) for one in first.renderers]
    figure.widgets["threshold"].value = 20
    assert shown(figure, Plot) == [first]
    assert "Low" in text_of(figure)
    assert before != [str(one.data_source.data) for one in first.renderers]
    figure.widgets["limit"].value = 25
    assert "must not exceed" in text_of(figure)
    figure.reset()
    assert len(shown(figure, Plot)) == 1
    assert not text_of(figure)


def test_every_kind_of_argument_reaches_the_function():
    class Tally(param.Parameterized):
        total = param.Integer(0, precedence=-1)
        add = param.Event()

        @param.depends("add", watch=True)
        def _add(self):
            self.total += 1

    other, menus = pn.widgets.IntSlider(value=1, end=5), pn.Column()
    figure = mse.apps.live(
        lambda tally, share, other, menus, fixed: f"{tally.total} {share} {other} {menus} {fixed}",
        tally=Tally(),
        share=mse.control(0.5, 0, 1, unit="%"),
        other=other.param.value,
        menus=menus,
        fixed="as given",
    )
    assert "0 0.5 1 {} as given" in text_of(figure)
    figure.widgets["add"].clicks += 1
    figure.widgets["share"].value, other.value = 70, 2
    menus.objects = [pn.widgets.Select(label="A", options=[3, 4])]
    menus[0].value = 4
    assert "1 0.7 2 {'A': 4}" in text_of(figure)
    figure.reset()
    assert "0 0.5 2" in text_of(figure)


def test_reset_restores_a_list_changed_in_place_and_the_very_object_that_was_chosen():
    class State(param.Parameterized):
        model = param.Selector(objects={"First": object(), "Second": object()})
        moves = param.List([1])

    state = State()
    first, second = state.param.model.objects
    figure = mse.apps.live(str, object=state)
    for _ in range(2):
        state.model = second
        state.moves.append(2)
        figure.reset()
        assert state.model is first and state.moves == [1]


def test_a_figure_that_follows_a_lost_upload_goes_on_after_reset():
    files = mse.apps.upload()
    first, second = (mse.apps.live(lambda files: "Fine", files=one) for one in (files, files.param.value))
    files.lost = "ours.csv"
    assert "is gone" in text_of(second)
    first.reset()
    assert "Fine" in text_of(second)


def test_a_worker_speaks_only_on_the_loops_thread_and_always_says_how_it_ended():
    wanted, threads = ["long"], set()

    def work():
        with progress("Waiting", 1) as report:
            while wanted == ["long"]:
                time.sleep(0.01)
                report(0)
        next(iter(wanted))

    async def visit():
        endings, labels = asyncio.Queue(), asyncio.Queue()

        def hear(queue, news, *_fraction):
            threads.add(threading.current_thread())
            queue.put_nowait(news)

        worker = Worker(work, partial(hear, endings), partial(hear, labels))
        worker.start()
        while await labels.get() != "Waiting":
            pass
        worker.cancel()
        assert isinstance(await endings.get(), Cancelled)
        wanted[0] = "short"
        worker.start()
        assert await endings.get() is None
        wanted.clear()
        worker.start()
        assert isinstance(await endings.get(), StopIteration)
        assert threads == {threading.current_thread()}

    with ThreadPoolExecutor() as pool:  # a browser test may have left a loop on this thread
        pool.submit(asyncio.run, asyncio.wait_for(visit(), 60)).result()


@pytest.mark.parametrize("fishery", ["bigeye", "atlantic"])
def test_explore_runs_a_plain_function_of_your_own(fishery):
    def mine(seen, share=0.1):
        return mse.CatchLimit(share * seen.spawners)

    mine.interval = 3
    model = getattr(mse, fishery).condition(6)
    app = mse.apps.explore(model, mine)
    app.widgets["share"].value = 0.2

    def changed(seen):
        return mine(seen, 0.2)

    changed.interval = 3
    expected = mse.evaluate(model, {"Mine": changed}).select(stock=next(iter(model.stocks), None))
    assert app.rows()[0] == [mse.apps.tiles(expected)]


@pytest.mark.parametrize(
    "make",
    [
        lambda: pn.widgets.IntSlider(start=0, end=9),
        lambda: pn.widgets.RangeSlider(start=0, end=9, value=(1.5, 2.5)),
        lambda: pn.widgets.FloatInput(start=0, end=9, value=0.25),
        lambda: pn.widgets.Checkbox(),
        lambda: pn.widgets.TextInput(value="a, b", max_length=9),
        lambda: pn.widgets.Select(options={"A, b": (1, 2), "None": None, "C": np.ones(2).sum}),
        lambda: pn.widgets.CheckBoxGroup(options=["a,b", "c"], value=["a,b"]),
    ],
)
def test_a_link_gives_back_its_value_and_an_edited_one_nothing_that_the_widget_could_not(make):
    setting = Setting("x", make())
    start, written = setting.widget.value, setting.text()
    for text in EDITS:
        try:
            setting.read(text)
        except ValueError:
            continue
        assert len(setting.text()) < 10
        assert not hasattr(setting.widget, "start") or np.all(np.array(setting.widget.value) >= 0)
    setting.read(written)
    assert setting.widget.value == start


def test_a_visitors_text_stays_text_in_every_block():
    text = "<img src=x onerror=alert(1)> [a](javascript:b) ![c](d)"
    for block in (text, {text: text}, pd.DataFrame({text: [text]}, [text]), mse.apps.note(text)):
        made = block_html(block, "name")
        assert "<img" not in made
        assert 'href="javascript' not in made


def test_each_visitor_gets_the_live_cells_afresh_and_shares_the_rest(tmp_path, write_notebook):
    cells = (
        "import panel as pn\nimport mselib as mse\nmodel, scale = object(), 1",
        "held = {}",
        "def scaled(value): return value * scale",
        "held['slider'] = pn.widgets.IntSlider(value=2, end=5)",
        "def later(): return box.value",
        "box = pn.widgets.IntInput(value=7)",
        "print(scaled(held['slider'].value))",
        "scale = 10",
        "mse.apps.live(lambda: [[model, held['slider'], box, later]])",
    )
    run = prepared(write_notebook(tmp_path / "mine.ipynb", *cells)).result()
    one, other = run.for_visitor(), run.for_visitor()
    assert not run.failures
    assert "<samp>2\n" in one[6][0]  # with the scale of its own place in the notebook
    (mine,), (yours,) = one[-1][0].rows(), other[-1][0].rows()
    assert [a is b for a, b in zip(mine, yours, strict=True)] == [True, False, False, False]
    mine[2].value = 8
    assert (mine[3](), yours[3]()) == (8, 7)


def test_our_figures_change_in_a_dynamic_map_of_a_rules_controls():
    form = mse.apps.controls(mse.BRule(), "target")
    pane = pn.panel(hv.DynamicMap(pn.bind(mse.plots.rule_shape, form)))
    (plot,) = pane.get_root().select({"type": Plot})
    before = str(plot.renderers[2].data_source.data)
    form.widgets["target"].value = 0.5
    assert str(plot.renderers[2].data_source.data) != before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--notebooks", "."], "has none"),
        (["--notebooks", "bad"], "a.ipynb is not"),
        (["--allow-host", "a b"], "a name"),
    ],
)
def test_serve_explains_a_bad_option(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad").mkdir()
    (tmp_path / "bad" / "a.ipynb").write_text("{")
    assert main(["serve", *words]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("latex", "shown"), [(r"\left(", r"\left("), ("<x^", "&lt;x^")])
def test_an_equation_that_cannot_be_read_is_shown_as_typed(latex, shown, tmp_path, write_notebook):
    (cell,) = read_lesson(write_notebook(tmp_path / "a.ipynb", f"# Title\n${latex}$ and $x^2$")).cells
    assert f"<code>{shown}</code>" in cell.html and "<msup>" in cell.html


@pytest.mark.parametrize("cell", ['{"source": "1", "cell_type": "Code"}', '{"source": "1"}'])
def test_a_cell_of_no_known_type_is_refused(cell, tmp_path):
    (path := tmp_path / "a.ipynb").write_text(f'{{"cells": [{cell}]}}')
    with pytest.raises(mse.InputError, match=r"a\.ipynb is not a notebook.*cell.type"):
        read_lesson(path)


def test_only_a_notebook_that_is_served_gets_a_link(tmp_path, write_notebook):
    words = "# Title\n[Mine](<my rule.ipynb>) and [another](another.ipynb)"
    lesson = read_lesson(write_notebook(tmp_path / "my rule.ipynb", words))
    assert '<a class="page" href="my%20rule">Mine</a> and another<' in lesson.cells[0].words([lesson])


def test_only_images_inside_the_notebooks_folder_are_put_in_the_page(tmp_path, write_notebook):
    (folder := tmp_path / "course").mkdir()
    for path in (folder / "a map.png", folder / "notes.txt", tmp_path / "outside.png"):
        path.write_bytes(b"abc")
    (folder / "link.png").symlink_to(tmp_path / "outside.png")
    kept = ["notes.txt", "../outside.png", "link.png", "missing.png", "%00.png"]
    words = "# Title\n" + " ".join(f"![]({name})" for name in ["<a map.png>", *kept])
    (cell,) = read_lesson(write_notebook(folder / "a.ipynb", words)).cells
    assert re.findall('src="(.*?)"', cell.html) == ["data:image/png;base64,YWJj", *kept]
