import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tools.servers import CHROMIUM, LAPTOP, chromium

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 90_000  # milliseconds


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data and reference results, which the project does not carry."""
    folder = Path(os.environ.get("MSELIB_SHARED", ROOT.parent / "shared"))
    if not (folder / "reference").is_dir():
        pytest.skip("needs the reference files: put them at ../shared or set MSELIB_SHARED")
    return folder


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs Chromium: put it on the PATH, or set MSELIB_CHROMIUM")
    expect.set_options(timeout=PATIENCE)
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Makes visitors. The test fails on any outside request, and any console error but a lost network."""
    pages, troubles = [], []

    def complain(text):
        if not re.search(r"net::ERR_|WebSocket|connection", text, re.IGNORECASE):
            troubles.append(text)

    def visitor(**options):
        page = browser.new_page(**{"viewport": LAPTOP, **options})
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda message: message.type == "error" and complain(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        outside = re.compile(r"^https?://(?!localhost:)")
        page.route(outside, lambda route: (troubles.append(route.request.url), route.abort()))
        pages.append(page)
        return page

    yield visitor
    for page in pages:
        page.context.close()
    assert troubles == []


@pytest.fixture
def page(visit):
    return visit()
