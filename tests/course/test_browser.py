"""The course in Chromium, with every outside request blocked."""

import re

import pytest
from playwright.sync_api import expect

from mselib.apps.lessons import read_lesson
from mselib.files.shipped import DATA, NOTEBOOKS
from tools.servers import LAPTOP, site

COURSE = [read_lesson(path) for path in sorted(NOTEBOOKS.glob("*.ipynb"))]


@pytest.fixture(scope="module")
def url(browser):
    with site() as server:
        yield server.url
        assert "Traceback" not in server.said(), server.said()


@pytest.mark.parametrize("lesson", COURSE, ids=lambda lesson: lesson.slug)
def test_a_page_opens_with_a_figure_in_sight_and_fits_a_phone(url, page, lesson):
    page.goto(f"{url}/{lesson.slug}")
    expect(page.locator("header h1")).to_have_text(lesson.title)
    if lesson.numbered:
        first = page.locator(".live .bk-Figure").first
        expect(first).to_be_visible()
        assert first.bounding_box()["y"] < LAPTOP["height"] - 200
        expect(page.locator("article details.solution").first).to_be_visible()
    expect(page.locator(".error")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= LAPTOP["width"]
    page.set_viewport_size({"width": 390, "height": 844})
    page.wait_for_function("document.documentElement.scrollWidth <= 390")


def test_an_old_link_keeps_its_settings_and_reset_undoes_them(url, page):
    page.goto(f"{url}/10_resolution_16_02?intensity=60&spawners=600&show=by_hand")
    expect(page.locator(".live-by_hand .tiles b").first).to_have_text("30%")
    expect(page.locator(".live-by_hand .tiles b").nth(1)).to_have_text("40%")
    expect(page.locator(".live-by_hand")).to_be_in_viewport()
    expect(page).to_have_url(re.compile(r"my\.intensity=60"))
    catch = page.locator(".live-futures .tiles b").first
    before = catch.text_content()
    page.locator(".live-futures").get_by_role("button", name="Reset").click()
    expect(catch).not_to_have_text(before)
    page.locator(".live-by_hand").scroll_into_view_if_needed()
    expect(page.locator(".live-by_hand .tiles b").nth(1)).to_have_text("67%")


def test_an_upload_is_fitted_and_a_bad_one_is_explained(url, page, tmp_path):
    page.goto(f"{url}/18_your_own_fishery")
    expect(page.locator(".bk-Figure canvas").first).to_be_visible()
    (tmp_path / "bad.csv").write_text("year,catch,index\n2001,10,1\n2002,-5,1\n2003,10,1\n")
    page.locator("input[type=file]").first.set_input_files(tmp_path / "bad.csv")
    expect(page.locator(".error").first).to_contain_text("bad.csv")
    page.locator("input[type=file]").first.set_input_files(DATA / "bigeye_catch_index.csv")
    expect(page.locator(".pictures").get_by_text("bigeye_catch_index.csv").first).to_be_visible()
    expect(page.locator(".bk-Figure canvas").first).to_be_visible()
