"""What the shared figures and the report hold."""

import re

import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mselib as mse
from mselib.plots.comparisons import pareto_front

NAMES = ["<script>alert(1)</script>", "=1+1 {x} $$a$$", "Closed"]


@pytest.fixture(scope="module")
def results():
    rules = dict(zip(NAMES, [mse.Mald2016(), mse.ConstCatch(1e9), mse.ConstCatch(0)], strict=True))
    return mse.evaluate(mse.skipjack.condition(30), rules, trajectories=True)


def test_the_pareto_front():
    assert pareto_front(np.array([[1, 5], [2, 4], [2, 3], [0, 0], [3, 1]])).tolist() == [1, 1, 0, 0, 1]


def test_a_trade_off_shows_the_means(results):
    (points,) = mse.plots.trade_off(results, "yield", "safety").traverse(specs=[hv.Points])
    assert_allclose(points.array([0, 1]), results.means(["yield", "safety"]) * [0.001, 100])


def test_kobe_bars_share_out_each_year(results):
    bars = mse.plots.kobe_bars(results, NAMES[0])
    heights = (bars.dimension_values(3) - bars.dimension_values(1)).reshape(4, -1)
    assert_allclose(heights.sum(axis=0), 100)
    assert heights[0].mean() == pytest.approx(100 * results.means()["kobe_green"].iloc[0])


@pytest.mark.parametrize(
    "kind", ["boxes", "kobe_plot", "quilt", "radar", "ribbons", "trade_off", "trajectories"]
)
def test_figures_draw_for_one_rule_or_several_with_a_collapse_among_them(results, kind):
    for some in (results, results.select(NAMES[1]), results.select(NAMES[2])):
        figure = hv.render(getattr(mse.plots, kind)(some))
        assert figure.title.text
        assert np.isfinite([figure.x_range.start, figure.x_range.end, figure.y_range.start]).all()
        assert figure.y_range.start != figure.y_range.end


def test_the_report_stands_alone_and_keeps_names_as_text(results, tmp_path):
    mse.write_report(results, tmp_path / "report.html", title="<i>Mine</i>")
    text = (tmp_path / "report.html").read_text("utf-8")
    assert NAMES[0] not in text
    assert "<i>Mine" not in text
    assert "&lt;script&gt;alert(1)" in text
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=[\"']?http", text)
    assert text.count("How to read it") >= 8
    with pytest.raises(mse.InputError, match=r"report\.html"):
        mse.write_report(results, tmp_path / "report.html")
