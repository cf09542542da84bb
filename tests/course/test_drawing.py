"""One definition of a figure, drawn by HoloViews, refilled on a page, and saved to a file."""

import io
import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import panel as pn
import pytest
from bokeh.document import Document
from bokeh.models import Label, Span
from numpy.testing import assert_allclose
from PIL import Image
from playwright.sync_api import expect

import mselib as mse
from mselib.apps.pictures import Picture
from mselib.plots.paper import image
from mselib.plots.sketch import sketch
from tools.servers import site


def varied(count):
    """A figure in which everything depends on `count`."""
    ys = {f"Line {line} of {count}": [line, 2 * count, 1] for line in range(count)}
    marks = mse.plots.guides({line + 0.5: f"Guide {line}" for line in range(count - 1)}, [1] * count)
    points = mse.plots.dots(range(count - 1), range(count - 1), "orange", size=count)
    ticks = [(count, f"Tick {count}")]
    return mse.plots.chart(
        [0, 1, count + 1], ys, f"{{Title}} {count}", "x", f"y{count}", points, marks, xticks=ticks
    )


def visible(model):
    """What a Bokeh figure shows."""
    lines = model.renderers[1]
    data, colour = lines.data_source.data, lines.glyph.line_color
    items = [item for legend in model.legend for item in legend.items]
    return {
        "words": (model.title.text, model.yaxis[0].axis_label, model.xaxis[0].major_label_overrides),
        "lines": [list(y) for y in data["ys"]],
        "colours": [colour] if isinstance(colour, str) else list(data[colour.field]),
        "dots": (len(model.renderers[0].data_source.data["x"]), model.renderers[0].glyph.size),
        "key": [name for item in items for name in item.renderers[0].data_source.data[item.label.field]],
        "guides": sorted((one.dimension, one.location) for one in model.select(Span) if one.visible),
        "names": sorted(one.text for one in model.select(Label) if one.visible),
        "reach": (model.x_range.start, model.x_range.end, model.y_range.start),
    }


def test_a_refill_shows_what_holoviews_would_draw_afresh():
    last = Picture(varied(1))
    shown = last.show_on(None)
    for count in (3, 1, 4, 2):
        last = Picture(varied(count), last)
        assert last.show_on(shown) is shown
        assert visible(shown) == visible(hv.render(varied(count)))
        assert len(visible(shown)["key"]) == (count if count > 1 else 0)
        assert 2 * count < shown.y_range.end < 2.2 * count


def test_another_build_or_a_foreign_figure_is_drawn_afresh():
    last = Picture(varied(2))
    shown = last.show_on(None)
    assert last.show_on(None) is not shown
    other = mse.plots.compose("Bars", "x", "y", mse.plots.bars(0, 0, 1, 1))
    for figure in (other, hv.Bars([("a", 1)]), hv.Curve([1, 2]), varied(2).opts(bgcolor="pink")):
        drawn = Picture(figure, last).show_on(shown)
        assert drawn is not shown
    assert drawn.background_fill_color == "pink"


def test_an_option_that_a_refill_would_lose_is_left_to_holoviews():
    assert Picture(varied(2).opts(toolbar="above")).show_on(None).toolbar_location == "above"


@pytest.mark.parametrize("how", ["DynamicMap", "bind"])
def test_nothing_piles_up_behind_a_stock_slider(how):
    slider = pn.widgets.IntSlider(value=2, start=1, end=4)
    bound = pn.bind(varied, slider)
    root = pn.Column(hv.DynamicMap(bound) if how == "DynamicMap" else bound).get_root(Document())
    for count in (3, 1, 4, 2):
        slider.value = count
        (shown,) = [model for model in root.references() if hasattr(model, "y_range")]
        assert visible(shown) == visible(hv.render(varied(count)))
        assert 2 * count < shown.y_range.end < 2.5 * count
        assert len(shown.legend) <= 1


def test_a_key_follows_a_slider_in_the_browser(page, tmp_path, write_notebook):
    """The browser makes the key's entries from its data."""
    cell = """import mselib as mse, panel as pn
def some(count):
    ys = {f"{line} of {count}": [0, line] for line in range(min(count, 3))}
    return mse.plots.chart([0, 1], ys)
mse.apps.live(some, count=pn.widgets.IntSlider(value=1, start=1, end=4))"""
    with site("--notebooks", write_notebook(tmp_path / "key.ipynb", cell)) as server:
        page.goto(f"{server.url}/key")
        expect(page.locator(".bk-Figure canvas").first).to_be_visible()
        for count in (2, 3, 4):  # a key appears, grows, and changes only its names
            page.locator(".noUi-handle").press("ArrowRight")
            names = [f"{line} of {count}" for line in range(min(count, 3))]
            expect(page.locator(".bk-Legend .bk-label:visible")).to_have_text(names)
        page.locator(".noUi-handle").press("Home")
        expect(page.locator(".bk-Legend .bk-label:visible")).to_have_count(0)


def test_status_is_a_fraction_that_reads_as_a_percentage_however_it_is_drawn():
    status, rate = mse.plots.rule_shape(mse.Mald2016(), [0.3]), mse.plots.rule_shape(mse.FRange())
    assert status.Scatter.I["x"] == [0.3]
    shown = Picture(status).show_on(None)
    for model in (shown, hv.render(status)):
        assert (model.x_range.end, model.xaxis[0].formatter.format) == (1, "0.[000]%")
    assert b">40%<" in image(status, "svg")
    assert Picture(rate).show_on(shown) is shown
    assert not hasattr(shown.xaxis[0].formatter, "format")
    assert sketch(status.opts(xticks=[0.25])).axes[0].ticks == {0.25: "25%"}
    own = mse.plots.rule_shape(mse.Mald2016(), xformatter="%.2f")
    assert Picture(own).show_on(None).xaxis[0].formatter.format == "%.2f"


def test_figures_made_on_several_threads_keep_their_own_options():
    with ThreadPoolExecutor(4) as threads:
        figures = list(threads.map(varied, range(1, 41)))
    assert [sketch(one).title for one in figures] == [f"{{Title}} {count}" for count in range(1, 41)]
    assert [sketch(one).layers[0].style["size"] for one in figures] == list(range(1, 41))


def test_a_layout_is_saved_with_its_keys_and_guides_and_with_names_as_text(tmp_path):
    odd = mse.plots.chart([0, 1], {"<b>$a_$ & $$b$$</b>": [1, 2], "_c": [2, 1]}, r"\frac{", "x", "y")
    for ending in ("svg", "pdf"):
        mse.plots.save(varied(2) + odd, tmp_path / f"both.{ending}")
    words = {text.strip() for text in ElementTree.parse(tmp_path / "both.svg").getroot().itertext()}
    assert {"{Title} 2", "Line 1 of 2", "Guide 0", "Tick 2", "<b>$a_$ & $$b$$</b>", "_c", r"\frac{"} <= words
    assert (tmp_path / "both.pdf").read_bytes().startswith(b"%PDF")


def test_a_saved_picture_has_its_marks_where_the_data_are(tmp_path):
    halves = mse.plots.bars([0, 3], 0, [3, 4], [1, 2], ["#FF0000", "#0000FF"])
    nowhere = mse.plots.dots([1, np.nan], [np.nan, 1], "#FF0000", size=50)
    mse.plots.save(mse.plots.compose("", "x", "y", halves, nowhere), tmp_path / "bars.PNG")
    pixels = np.array(Image.open(tmp_path / "bars.PNG").convert("RGB"))
    red, blue = ((pixels == colour).all(axis=2).sum() for colour in ([255, 0, 0], [0, 0, 255]))
    assert_allclose(red / blue, 3 / 2, rtol=0.02)


def test_a_small_picture_suits_a_notebook():
    small = image(varied(4), size=(480, 260), small=True)
    assert len(small) < 15_000
    assert Image.open(io.BytesIO(small)).size == (480, 260)


@pytest.mark.parametrize(
    ("figure", "name", "message"),
    [
        (lambda: varied(1), "figure.jpg", ".png, .svg or .pdf"),
        (lambda: varied(1), "kept.svg", "already exists"),
        (lambda: hv.Bars([("a", 1)]), "figure.svg", "not a Bars"),
        (lambda: "ribbons", "figure.svg", "not a str"),
        (lambda: hv.Scatter([("a", 1)]), "figure.svg", "numbers along both axes"),
        (lambda: mse.plots.dots([1, 2], [1, 2, 3]), "figure.svg", "one length"),
        (lambda: mse.plots.texts([1, 2], [1, 2], ["One"]), "figure.svg", "each of the 2 places"),
        (lambda: mse.plots.lines([1, 2], [1, 2], "blurple"), "figure.svg", "blurple"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(tmp_path, figure, name, message):
    (tmp_path / "kept.svg").write_text("mine")
    with pytest.raises(mse.InputError, match=re.escape(message)):
        mse.plots.save(figure(), tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
