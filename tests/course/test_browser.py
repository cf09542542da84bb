"""The course in Chromium, with every outside request blocked."""

import os
import re
import sys

import pandas as pd
import pytest
from playwright.sync_api import expect

from mselib.apps.lessons import course
from mselib.files.shipped import DATA, NOTEBOOKS
from tools.servers import CHROMIUM, LAPTOP, chromium, running

pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="needs Chromium: put it on the PATH, or set MSELIB_CHROMIUM"
)
PATIENCE = 90_000  # milliseconds
expect.set_options(timeout=PATIENCE)
# Every line on the page, as text.
DRAWN = """() => Bokeh.documents.flatMap(document => [...document.all_models])
    .filter(model => model.type == "ColumnDataSource").map(source => String(source.data.ys)).join()"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def site():
    with running(sys.executable, "-m", "mselib", "serve", ready="Every lesson is ready") as server:
        yield server.url
        assert "Traceback" not in server.said(), server.said()


@pytest.fixture
def page(browser):
    """A visitor, whose test fails on any console error or outside request."""
    visitor, troubles = browser.new_page(viewport=LAPTOP), []
    visitor.set_default_timeout(PATIENCE)
    visitor.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    visitor.on("pageerror", lambda error: troubles.append(str(error)))
    outside = re.compile(r"^https?://(?!localhost:)")
    visitor.route(outside, lambda route: (troubles.append(route.request.url), route.abort()))
    yield visitor
    visitor.close()
    assert troubles == []


def changes_when_nudged(page, setting="intensity"):
    catch = page.locator(".tiles b").nth(1)
    expect(catch).to_be_visible()
    expect(page.locator(".bk-Figure canvas").last).to_be_visible()
    before, drawn = catch.text_content(), page.evaluate(DRAWN)
    for _ in range(8):
        page.locator(f".setting-{setting} .noUi-handle").press("ArrowLeft")
    expect(catch).not_to_have_text(before)
    page.wait_for_function(f"before => ({DRAWN})() !== before", arg=drawn)
    return before


@pytest.mark.parametrize("lesson", course(), ids=lambda lesson: lesson.slug)
def test_a_page_opens(site, page, lesson):
    page.goto(f"{site}/{lesson.slug}")
    expect(page.locator("header h1")).to_have_text(lesson.title)
    if lesson.number:
        expect(page.locator(".bk-Figure canvas").first).to_be_visible()
        expect(page.locator("article details.solution").first).to_be_visible()
        assert page.locator("article math").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= LAPTOP["width"]


def test_a_slider_changes_the_numbers_and_the_link_and_reset_undoes_it(site, page):
    page.goto(site)
    page.get_by_role("link", name="10 · Resolution 16/02").last.click()
    before = changes_when_nudged(page)
    expect(page).to_have_url(re.compile(r"\?intensity=60$"))
    page.reload()
    expect(page.locator(".setting-intensity .bk-slider-value")).to_have_text("60")
    expect(page.locator(".tiles b").nth(1)).not_to_have_text(before)
    page.get_by_role("button", name="Reset").click()
    expect(page.locator(".tiles b").nth(1)).to_have_text(before)


def test_a_checkbox_answers_a_click_on_its_words_and_a_reset(site, page):
    page.goto(f"{site}/06_many_futures")
    expect(page.locator(".bk-Figure canvas").first).to_be_visible()
    page.get_by_text("Uncertain biology", exact=True).click()
    expect(page).to_have_url(re.compile(r"\?parameters=True$"))
    page.get_by_role("button", name="Reset").click()
    expect(page.locator(".setting-parameters input")).not_to_be_checked()


def test_an_edited_link_gets_a_notice_and_a_picture(site, page):
    page.goto(f"{site}/10_resolution_16_02?intensity=-5&show=<b>&safety=%ff&other=1")
    expect(page.locator(".message")).to_contain_text("so the default is used")
    expect(page.locator(".bk-Figure canvas").first).to_be_visible()


def test_the_game_plays_to_its_end(site, page):
    page.goto(f"{site}/01_be_the_manager")
    year = page.locator(".tiles b").first
    for now, button in {
        2015: "Set this limit",
        **dict.fromkeys((2016, 2021, 2026, 2031), "Hand over"),
    }.items():
        expect(year).to_have_text(str(now))
        page.get_by_role("button", name=button).click()
    expect(page.get_by_text("The game is over: ocean 9")).to_be_visible()
    page.get_by_role("button", name="Play the next ocean").click()
    expect(year).to_have_text("2015")


def test_a_table_and_the_report_download_and_the_report_opens_offline(site, page, tmp_path):
    page.goto(f"{site}/11_trade_offs?show=report")
    for label, name in {"Download CSV": "scores.csv", "Download the report": "report.html"}.items():
        with page.expect_download() as download:
            page.get_by_text(label, exact=True).click()
        download.value.save_as(tmp_path / name)
    assert "Resolution 16/02 at 70%" in pd.read_csv(tmp_path / "scores.csv")["Rule"].tolist()
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".bk-Figure canvas").first).to_be_visible()
    expect(page.get_by_text("Resolution 16/02 at 70%").first).to_be_visible()


def test_an_upload_is_fitted_and_a_bad_one_is_explained(site, page, tmp_path):
    page.goto(f"{site}/18_your_own_fishery")
    expect(page.locator(".bk-Figure canvas").first).to_be_visible()
    (tmp_path / "bad.csv").write_text("year,catch,index\n2001,10,1\n2002,-5,1\n2003,10,1\n")
    page.locator("input[type=file]").set_input_files(tmp_path / "bad.csv")
    expect(page.locator(".message").first).to_contain_text("bad.csv")
    page.locator("input[type=file]").set_input_files(DATA / "bigeye_catch_index.csv")
    expect(page.get_by_text("bigeye_catch_index.csv").first).to_be_visible()
    expect(page.locator(".bk-Figure canvas").first).to_be_visible()


def test_panel_serves_a_lesson_alone(page):
    """The other lessons are served in the same way, and test_notebooks.py checks that Panel can read them."""
    lessons = [lesson for lesson in course() if lesson.number in (1, 10)]
    paths = [NOTEBOOKS / f"{lesson.slug}.ipynb" for lesson in lessons]
    with running(
        sys.executable, "-m", "panel", "serve", *paths, "--address", "localhost", ready="process id"
    ) as server:
        for lesson in lessons:
            page.goto(f"{server.url}/{lesson.slug}")
            expect(page.locator("header h1")).to_have_text(lesson.title)
            expect(page.locator(".bk-Figure canvas").first).to_be_visible()
        changes_when_nudged(page)
        assert "Traceback" not in server.said(), server.said()


def test_a_notebooks_widgets_work_in_jupyterlab(page, tmp_path):
    home = {f"JUPYTER_{part}_DIR": str(tmp_path / part) for part in ("CONFIG", "DATA", "RUNTIME")}
    home |= {"JUPYTERLAB_WORKSPACES_DIR": str(tmp_path / "workspaces"), "JUPYTER_TOKEN": "test"}
    command = (sys.executable, "-m", "mselib", "lab", tmp_path / "course", "--no-browser")
    with running(*command, ready="is running at", env=os.environ | home) as server:
        page.set_viewport_size({"width": 1366, "height": 9000})  # JupyterLab draws only the cells in sight
        page.goto(f"{server.url}/lab/tree/12_your_own_rule.ipynb?token=test")
        expect(page.get_by_text("| Idle")).to_be_visible()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator('.lm-Menu-item[data-command="runmenu:run-all"]').click()

        changes_when_nudged(page, "aim")
        page.get_by_role("button", name="Tune it").click()
        expect(page.get_by_text("Tuned: aim")).to_be_visible()

        line = page.locator(".widget-interact").get_by_text("Mean catch")
        before = line.inner_text()
        page.locator(".widget-interact .noUi-handle").first.press("ArrowLeft")
        expect(line).not_to_have_text(before)
        page.goto("about:blank")
