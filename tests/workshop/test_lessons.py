"""What the route's notebooks must agree on, and what their games and reports hold."""

import html
import re

import nbformat

import mselib as mse
from mselib.files.shipped import NOTEBOOKS


def cells(pattern):
    return [cell.source for cell in nbformat.read(next(NOTEBOOKS.glob(pattern)), as_version=4).cells]


def test_the_basket_and_the_brief_judge_by_the_same_code():
    basket, brief = ([cell for cell in cells(name) if "class Standards" in cell] for name in ("11_*", "13_*"))
    assert len(basket) == 1 and basket == brief


def test_the_role_cards_add_up_to_the_standards_that_lesson_11_solves():
    cards = next(cell for cell in cells("trainers*") if "## Role cards" in cell)
    strictest = {}
    for name, side, value in re.findall(r"<li>(\w+): at (most|least) (\d+)", cards):
        strictest[name] = {"most": min, "least": max}[side](int(value), strictest.get(name, int(value)))
    risk, catch, change, stock = (strictest[name] for name in ("Risk", "Catch", "Change", "Stock"))
    solved = f"most_risk={risk / 100}, least_yield={catch}e3, "
    solved += f"most_change={change / 100}, least_status={stock / 100}"
    assert any(solved in cell for cell in cells("11_*"))


def test_a_player_sees_the_estimate_that_the_adopted_rule_sees():
    seen_by_rule = []

    def adopted(seen):
        seen_by_rule.append(seen.status[8])
        return mse.Mald2016()(seen)

    adopted.precision = mse.Mald2016().precision
    mse.evaluate(mse.skipjack.condition(24, seed=1), {"Adopted": adopted})
    ((tiles,), _) = mse.apps.view(1).rows()
    assert tiles["Estimated stock, of unfished"] == f"{seen_by_rule[0]:.0%}"


def test_a_rule_can_take_over_a_closed_fishery():
    game = mse.apps.view(1).figures[0]
    game.widgets["limits"].value = "0"
    game.widgets["hand_over"].clicks += 1
    first, *later = map(int, game.widgets["limits"].value.split("-"))
    assert first == 0 and len(later) == 5 and min(later) > 0


def test_the_report_keeps_the_standards_and_the_rules_that_failed():
    figures = {figure.name: figure for figure in mse.apps.view(11).figures}
    figures["standards"].widgets["least_yield"].value = 700
    (download,) = figures["report"].rows()[-1]
    report = html.unescape(download.make())
    for part in ("None of 6 rules met my standards", "≥700", "Resolution 16/02: fail", "My rule: fail"):
        assert part in report
