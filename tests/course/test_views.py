"""Every view, with no browser: each tab, the ends of every control, and what an edited link can hold."""

import random

import holoviews as hv
import numpy as np
import param
import pytest

import mselib as mse
from mselib.apps import settings
from mselib.apps.blocks import Message, Table, Tiles, prepared
from mselib.apps.lessons import course
from mselib.apps.pictures import picture
from mselib.apps.redraw import redraw

LESSONS = [lesson.number for lesson in course() if lesson.number]
TABS = [(lesson, name) for lesson in LESSONS for name in mse.apps.view(lesson).tabs]
EDITS = ["", "nan", "inf", "-1", "1e999", "<b>", "0-0-0", "9999-" * 30 + "1", "BRule_0-IRate_999", "é" * 50]


def ends(setting):
    if isinstance(setting, param.ListSelector):
        return [[], list(setting.objects)[:1], list(setting.objects)]
    if isinstance(setting, param.Selector):
        return list(setting.objects)
    return list(setting.bounds) if isinstance(setting, param.Number) else [False, True]


def controls(view):
    named = view.tabs[view.show][1] or [name for name in view.param if name not in ("name", "show")]
    found = {name: view.param[name] for name in named}
    return {name: one for name, one in found.items() if settings.in_url(one) and one.precedence != -1}


def check(view):
    """The tab's blocks, once it is sure that none is blank."""
    blocks = [block for row in view.rows() for block in row]
    assert blocks
    for block in blocks:
        if isinstance(block, hv.core.Dimensioned):
            drawn = block.traverse(lambda part: part.dimension_values(1), [hv.Element])
            assert any(part.dtype.kind in "OU" or np.isfinite(part).any() for part in drawn if len(part)), (
                view
            )
        elif isinstance(block, Tiles):
            assert not any(
                "nan" in str(value).split() or "nan%" in str(value) for value in block.values.values()
            ), view
        elif isinstance(block, Table):
            assert len(block.frame), view
    return blocks


def test_there_are_18_lessons():
    assert list(range(1, 19)) == LESSONS


@pytest.mark.parametrize(("lesson", "tab"), TABS)
def test_a_tab_opens_on_a_picture_and_survives_its_controls(lesson, tab):
    view, luck = mse.apps.view(lesson), random.Random(lesson)
    view.show = tab
    blocks = check(view)
    prepared([blocks], [])
    assert not all(isinstance(block, Message) for block in blocks)
    options = {name: ends(setting) for name, setting in controls(view).items()}
    for pick in (lambda values: values[0], lambda values: values[-1], luck.choice):
        view.param.update({name: pick(values) for name, values in options.items()})
        check(view)


@pytest.mark.parametrize("lesson", LESSONS)
def test_settings_have_help_and_travel_in_a_link(lesson):
    view = mse.apps.view(lesson)
    for name in set(view.param) - {"name"}:
        setting, value = view.param[name], getattr(view, name)
        assert setting.doc or setting.precedence == -1, name
        if settings.in_url(setting):
            assert settings.from_text(setting, settings.as_text(value)) == value
            for text in EDITS:
                try:
                    setattr(view, name, settings.from_text(setting, text))
                except ValueError:
                    continue
                check(view)
            setattr(view, name, value)


def test_visitors_share_no_settings():
    mine, yours = mse.apps.view(1), mse.apps.view(1)
    mine.param.trigger("decide")
    assert (mine.limits, yours.limits) == ("425", "")


@pytest.mark.parametrize("deputy", ["index", "estimates"])
def test_the_game_ends_with_the_truth_and_three_rivals(deputy):
    game = mse.apps.view(1)
    game.param.update(limit=0, deputy=deputy)
    game.param.trigger("decide")
    for _ in range(4):
        game.param.trigger("hand_over")
    scores = check(game)[-1].frame.set_index("Rule")
    assert list(scores.index) == ["You", "Constant catch", "Follow the index", "Resolution 16/02"]
    limits = np.array(game.limits.split("-"), dtype=float)
    assert limits[-5:].max() > 100  # a rule reopens a fishery that the player closed
    assert scores.iloc[0, 0] == pytest.approx(limits.mean(), rel=0.1)


def test_the_basket_fills_and_standards_set_rules_aside():
    view = mse.apps.view(11)
    view.param.update(family="ConstCatch", pressure=250)
    view.param.trigger("add")
    assert "Constant 1074 kt" in check(view)[-1].frame["Rule"].tolist()
    view.least_safety = 90
    note, *_, table = check(view)
    assert "Constant 1074 kt" in note.text
    assert table.frame["Time above 20% of B0 (%)"].min() >= 90


def contents(model):
    """What a Bokeh figure draws."""
    columns = [sorted(renderer.data_source.data.items()) for renderer in model.renderers]
    with np.printoptions(threshold=10**6):
        return str(columns), pytest.approx(
            [end for one in (model.x_range, model.y_range) for end in (one.start, one.end)]
        )


@pytest.mark.parametrize(
    ("lesson", "tab", "change"),
    [
        (10, "futures", {"intensity": 50}),
        (7, "follow", {"target": 2}),
        (6, "collapse", {"parameters": True}),
        (1, "fishery", {"limits": "300-200"}),
    ],
)
def test_a_figure_changed_in_place_is_the_one_drawn_afresh(lesson, tab, change):
    view, refilled = mse.apps.view(lesson), 0
    view.show = tab
    before = [picture(block) for block in check(view) if isinstance(block, hv.Overlay)]
    view.param.update(change)
    for last, figure in zip(
        before, (block for block in check(view) if isinstance(block, hv.Overlay)), strict=True
    ):
        shown, quick, afresh = last.plot.state, picture(figure, last), picture(figure).plot.state
        if quick.numbers is None:
            assert redraw(shown, quick.plot.state) or lesson == 1
            continue
        quick.refill(shown)
        refilled += 1
        assert contents(shown)[0] == contents(afresh)[0]
        assert contents(shown)[1] == contents(afresh)[1].expected
    assert refilled
