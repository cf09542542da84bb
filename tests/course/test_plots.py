"""What the shared figures and the report hold."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL.ImageColor import getcolor

import mselib as mse
from mselib.plots.report import report_html
from mselib.plots.sketch import sketch
from mselib.plots.trade_offs import names_beside, pareto_front

NAMES = ["<script>alert(1)</script>", "=1+1 {x} $$a$$", "Closed"]
KINDS = ["boxes", "kobe_plot", "quilt", "radar", "ribbons", "trade_off", "trajectories"]


@pytest.fixture(scope="module")
def results():
    rules = dict(zip(NAMES, [mse.Mald2016(), mse.ConstCatch(1e9), mse.ConstCatch(0)], strict=True))
    return mse.evaluate(mse.skipjack.condition(30), rules, trajectories=True)


@pytest.fixture(scope="module")
def grid():
    models = {level: mse.bigeye.condition(6, productivity=level) for level in ("low", "high")}
    factors = {"low": {"steepness": 0.7}, "high": {"steepness": 0.9}}
    return mse.ReferenceSet(models, weights={"low": 3, "high": 1}, factors=factors)


@pytest.fixture(scope="module")
def pooled(grid):
    mine = mse.Statistic("Last <b>catch</b>", "t a year", 1, lambda outcome: outcome["catch"][-1])
    rules = {"Gentle": mse.ConstF(0.1), "Bold": mse.ConstF(0.4)}
    return mse.evaluate(grid, rules, trajectories=True, statistics={"mine": mine})


def layers(figure, kind):
    return [layer for layer in sketch(figure).layers if layer.kind == kind]


def test_the_pareto_front():
    assert pareto_front(np.array([[1, 5], [2, 4], [2, 3], [0, 0], [3, 1]])).tolist() == [1, 1, 0, 0, 1]


def test_a_trade_off_shows_the_means_names_each_dot_and_rings_one_on_top(results):
    figure = mse.plots.trade_off(results, "yield", "status", mark="Closed")
    (points,) = figure.traverse(specs=[hv.Points])
    assert_allclose(points.array([0, 1]), results.means(["yield", "status"]) * [0.001, 1])
    assert sketch(figure).axes[1].label == "Stock status (% of unfished)"
    (words,) = layers(figure, "Text")
    assert {text.strip().replace("\u2060", "") for text in words.style["text"]} == set(NAMES)
    assert layers(figure, "Scatter")[-1].places["x"].tolist() == [0]


@pytest.mark.parametrize("seed", range(4))
def test_names_are_clear_of_each_other_even_where_dots_coincide(seed):
    places = np.random.default_rng(seed).uniform(0.1, 0.9, (5, 2)).repeat(2, axis=0)
    names = {dot: f"Rule number {dot}" for dot in range(len(places))}
    words = names_beside(places, names, [(0, 1), (0, 1)], 260)[1].dframe()
    assert words["y"].between(0, 1).all()
    for width in (280, 450, 700):
        length = 5.8 * words["text"].str.len()
        left = width * words["x"] - length * words["align"].map({"left": 0, "center": 0.5, "right": 1})
        left, right = left + 20 * (words["align"] == "left"), left + length - 20 * (words["align"] == "right")
        for one, other in combinations(words.index, 2):
            level = abs(words["y"][one] - words["y"][other]) * 260 < 12
            assert not (level and left[one] < right[other] and left[other] < right[one])


def test_a_quilt_tells_close_values_apart_beside_a_distant_one(results):
    values = results.statistics.sel(procedure=[*NAMES, NAMES[0]]).assign_coords(procedure=list("abcd")).copy()
    values.loc[{"statistic": "catch_change"}] = np.array([[0.11], [0.154], [0.165], [0.9]])
    (cells,) = layers(mse.plots.quilt(replace(results, statistics=values), ["catch_change"]), "Quad")
    assert (np.diff([getcolor(colour, "L") for colour in cells.style["fill_color"]]) > 20).all()


@pytest.mark.parametrize("kind", sorted({*KINDS, "scenario_dots"} - {"quilt"}))
def test_a_rule_keeps_the_colour_that_it_is_given(results, kind):
    for some in (results, results.select("Closed")):
        figure = getattr(mse.plots, kind)(
            {"Base": some} if kind == "scenario_dots" else some, colours={"Closed": "#123456"}
        )
        assert any("#123456" in str(layer.style) for layer in sketch(figure).layers)


def test_figures_take_a_title_and_a_height_and_can_be_refilled(results):
    one = results.select("Closed")
    sources = {"kobe_bars": one, "scenario_dots": {"Base": one}, "rule_shape": mse.BRule()}
    sources["past"] = mse.skipjack.condition(2)
    for kind, source in (dict.fromkeys(KINDS, results) | sources).items():
        drawn = sketch(getattr(mse.plots, kind)(source, title="Mine", height=222, colours={}))
        assert (drawn.title, drawn.height, drawn.whole) == ("Mine", 222, True), kind


def test_short_headings_of_your_own(results):
    table = mse.plots.scorecard(results, {"Risk": "ever_below_limit", "Stock": "status"}, percent=True)
    assert list(table) == ["Risk (%)", "Stock (% of unfished)"]
    assert_allclose(table, 100 * results.means(["ever_below_limit", "status"]))
    assert "Stock status (B/B0)" in mse.plots.scorecard(results)


def test_the_usual_rules_keep_their_colours_and_no_two_share_one():
    alone, together = (
        mse.plots.colours(["My rule"]),
        mse.plots.colours(["a", "b", "c", "d", "My rule", "You"]),
    )
    assert together["My rule"] == alone["My rule"]
    assert len(set(together.values())) == 6


def test_ribbons_draw_the_coverage_that_is_asked_for(results):
    one = results.select(NAMES[0])
    figure = mse.plots.ribbons(one, coverage=0.9)
    outline = layers(figure, "Patches")[0].places["ys"][0]
    last = outline[len(outline) // 2 - 1 :][:2]
    assert_allclose(last, np.percentile(one.yearly("status").values[0, :, -1], [5, 95]))
    assert "Middle 90%" in sketch(figure).furniture.key


def test_dots_bands_and_keys_take_the_colours_that_their_lines_are_given():
    fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=20)
    figure = mse.plots.catch_projections(fit.project([4e4], draws=5), colours={"Catch 40,000": "#123456"})
    assert [layer.style["line_color"] for layer in sketch(figure).layers] == [["#123456"]] * 2
    table = pd.DataFrame({"year": fit.data.years, "catch (t)": fit.data.catch})
    table["cpue_a"] = table["cpue_b"] = next(iter(fit.data.indices.values()))
    fit = mse.assessment.fit(mse.assessment.read_data(table), "fox", bootstrap=0)
    for draw in (mse.plots.assessment_fit, mse.plots.assessment_residuals):
        figure = draw(fit, colours={"cpue_b": "#123456"})
        assert layers(figure, "Scatter")[0].style["fill_color"][-1] == "#123456"
        assert sketch(figure).furniture.key["cpue_b"] == "#123456"


def test_a_guide_of_your_own_joins_those_of_the_figure():
    mine = {"hooks": [mse.plots.guides([3])]}
    profile = mse.plots.likelihood_profile(pd.DataFrame({"msy": [1, 2], "rise": [0, 1]}), **mine)
    assert list(sketch(profile).furniture.across) == [1.92, 3]
    past = mse.plots.skipjack.trajectory(mse.skipjack.history(), **mine)
    assert list(sketch(past).furniture.across) == [0.2, 0.4, 3]


@pytest.mark.parametrize("kind", [*KINDS, "kobe_bars", "chokes", "quota_uptake", "uncaught"])
def test_figures_of_results_refuse_anything_else(kind):
    with pytest.raises(mse.InputError, match="Expected the results of evaluate"):
        getattr(mse.plots, kind)(3)


def test_kobe_bars_share_out_each_year(results, pooled):
    for some in (results, pooled):
        bars = mse.plots.kobe_bars(some, some.procedures[0])
        heights = (bars.dimension_values(3) - bars.dimension_values(1)).reshape(4, -1)
        assert_allclose(heights.sum(axis=0), 100)
        assert heights[0].mean() == pytest.approx(100 * some.means()["kobe_green"].iloc[0])


@pytest.mark.parametrize("kind", KINDS)
def test_figures_draw_for_one_rule_or_several_with_a_collapse_among_them(results, kind):
    for some in (results, results.select(NAMES[1]), results.select(NAMES[2])):
        figure = hv.render(getattr(mse.plots, kind)(some))
        assert figure.title.text
        assert np.isfinite([figure.x_range.start, figure.x_range.end, figure.y_range.start]).all()
        assert figure.y_range.start != figure.y_range.end


@pytest.mark.parametrize("kind", ["ribbons", "trajectories"])
def test_series_draw_with_no_past_or_with_no_values_at_all(results, kind):
    unlimited = mse.evaluate(mse.skipjack.condition(3), {"Effort": mse.ConstEffort()}, trajectories=True)
    for some, series, since in (
        (results, "limit", None),
        (results, "status", 2030),
        (unlimited, "limit", None),
    ):
        figure = hv.render(getattr(mse.plots, kind)(some, series, since=since))
        assert figure.y_range.end > 0
    assert "none" in figure.title.text


def test_figures_weigh_a_reference_set_and_show_a_statistic_of_your_own(pooled):
    values = pooled["mine"].values / 1000
    by_hand = 0.75 * values[:, :6].mean(axis=1) + 0.25 * values[:, 6:].mean(axis=1)
    assert_allclose(mse.plots.scorecard(pooled, ["mine"]).iloc[:, 0], by_hand)
    assert_allclose(layers(mse.plots.trade_off(pooled, "mine"), "Scatter")[0].places["x"], by_hand)
    assert_allclose(layers(mse.plots.boxes(pooled, "mine"), "Scatter")[0].places["x"], by_hand)
    last = pooled.yearly("status").values[..., -1]
    medians = np.percentile(last, 50, axis=1, weights=pooled.weights, method="inverted_cdf")
    drawn = layers(mse.plots.ribbons(pooled), "MultiLine")[-1].places["ys"]
    assert_allclose([line[-1] for line in drawn[:2]], medians)


def test_the_past_of_one_model_and_of_a_reference_set(grid):
    model = mse.skipjack.condition(5)
    (median,) = layers(mse.plots.past(model), "MultiLine")[-1].places["ys"]
    assert_allclose(median, model.past()["status"].median("replicate"))
    assert len(layers(mse.plots.past(grid, "catch"), "MultiLine")[0].places["ys"]) == 2
    with pytest.raises(mse.InputError, match="operating model"):
        mse.plots.past("skipjack")


def test_the_report_stands_alone_and_keeps_names_as_text(results, tmp_path):
    preface = ["<u>Why</u>", pd.DataFrame({"<u>Standard</u>": ["<u>met</u>"]})]
    mse.write_report(results, tmp_path / "report.html", title="<i>Mine</i>", preface=preface)
    text = (tmp_path / "report.html").read_text("utf-8")
    assert NAMES[0] not in text
    assert "<i>Mine" not in text
    assert text.count("&lt;u&gt;") == 3
    assert "&lt;script&gt;alert(1)" in text
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=[\"']?http", text)
    assert text.count("How to read it") >= 8
    with pytest.raises(mse.InputError, match=r"report\.html"):
        mse.write_report(results, tmp_path / "report.html")


def test_the_report_compares_scenarios_factors_and_models(pooled):
    scores = replace(pooled, trajectories=None, history=None)
    text = report_html(scores, scenarios={"<b>Bad luck</b>": scores.select(model="low")})
    assert {"Scenarios", "Factors", "Models"} <= set(re.findall("<h2>(.*?)</h2>", text))
    assert all(words in text for words in ("low (weight 75.0%)", "steepness 0.9", "Last &lt;b&gt;catch"))
    assert "<b>Bad luck" not in text


def test_results_of_format_1_still_plot_and_report():
    old = mse.load(Path(__file__).parents[1] / "fixtures" / "results_version_1.nc")
    assert "catch_change" not in old.statistics["statistic"]
    assert "Yearly change in catch" in report_html(old)


def test_pages_can_set_up_at_the_same_moment():
    def set_up_often(_page):
        for _ in range(40):
            mse.plots.setup()

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(set_up_often, range(8)))
