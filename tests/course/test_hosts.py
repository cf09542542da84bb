"""A trainer's own notebooks in Chromium, under `mselib serve --notebooks`, `panel serve` and JupyterLab."""

import hashlib
import os
import random
import re
import socket
import sys
from urllib.parse import urlsplit
from urllib.request import urlopen

import pandas as pd
import pytest
from playwright.sync_api import expect

from tools.servers import running, site

MINE = (
    "# Mine\n\n> A question?\n\nWords, with $\\frac{a}{b}$.",
    "import hashlib, time\nimport pandas as pd, panel as pn\nimport mselib as mse\n"
    "from mselib.progress import progress\nmse.plots.setup()",
    "size = pn.widgets.IntSlider(label='Size', value=3, start=1, end=9)",
    """def double(size, tick, files):
    digests = {name: hashlib.md5(data).hexdigest() for name, data in files.items()}
    with progress("Waiting", 600) as done:
        for _ in range(600 if size == 9 else 0):
            time.sleep(0.1)
            done(1)
    line = mse.plots.chart([0, 1], {"Line": [0, size]}, f"Size {size}", "Across", "Up")
    return {"Result": 2 * size, "Ticked": tick, **digests}, line, pd.DataFrame({"=name": ["<b>x</b>"]})

tick = mse.control(False, label="Tick me")
mse.apps.live(double, size=size, tick=tick, files=mse.apps.upload()).servable()""",
    "mse.plots.chart([0, 1], {'Line': [0, 1]}, 'Still', 'Across', 'Up')",
    "mse.apps.solution('The answer is', 6 * 7)",
)
STOCK = (
    "import holoviews as hv, panel as pn\npn.extension()",
    "slider = pn.widgets.IntSlider(label='N', value=2, start=1, end=9)",
    "words = pn.pane.Markdown('Starting')\n"
    "slider.param.watch(lambda event: setattr(words, 'object', f'Now {event.new}'), 'value');",
    "curve = hv.DynamicMap(pn.bind(lambda n: hv.Curve([0, n]), slider))",
    "pn.Column(slider, words, pn.bind(lambda n: f'Square {n * n}', slider), curve).servable();",
)
# Every line on the page, as text.
DRAWN = """() => Bokeh.documents.flatMap(document => [...document.all_models])
    .filter(model => model.type == "ColumnDataSource").map(source => String(source.data.ys)).join()"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory, write_notebook):
    folder = tmp_path_factory.mktemp("notebooks")
    write_notebook(folder / "mine.ipynb", *MINE)
    write_notebook(folder / "stock widgets.ipynb", *STOCK)
    write_notebook(folder / "with_a_fault.ipynb", "print('Before')", "1 / 0", "%time print('After')")
    return folder


@pytest.fixture(scope="module")
def url(folder):
    with site("--notebooks", folder, "--allow-host", "laptop.local") as server:
        yield server.url
        assert server.said().count("Traceback") == 1, server.said()


def result(page):
    return page.locator(".tiles b").first


def answers_a_slider(page):
    expect(result(page)).to_have_text("6")
    expect(page.locator(".live .bk-Figure canvas").first).to_be_visible()
    drawn = page.evaluate(DRAWN)
    page.locator(".setting-size .noUi-handle").press("ArrowRight")
    expect(result(page)).to_have_text("8")
    page.wait_for_function(f"before => ({DRAWN})() !== before", arg=drawn)


def takes_a_large_upload(page, tmp_path):
    files = {"Report.sso": random.Random(1).randbytes(22_000_000), "empty.txt": b""}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    page.locator(".live input[type=file]").set_input_files([tmp_path / name for name in files])
    for data in files.values():
        expect(page.locator(".tiles")).to_contain_text(hashlib.md5(data).hexdigest())


def test_visitors_share_no_widget_and_a_link_keeps_the_settings(url, visit):
    one, other = visit(), visit()
    for page in (one, other):
        page.goto(url)
    answers_a_slider(one)
    expect(one).to_have_url(f"{url}/mine?double.size=4")
    other.get_by_text("Tick me", exact=True).click()
    expect(other.locator(".tiles b")).to_have_text(["6", "True"])
    one.reload()
    expect(one.locator(".tiles b")).to_have_text(["8", "False"])
    one.get_by_role("button", name="Reset").click()
    expect(one).to_have_url(f"{url}/mine")
    one.go_back()
    expect(one).to_have_url("about:blank")


def test_a_value_is_typed_and_long_work_is_cancelled_without_holding_others_up(url, visit):
    page, other = visit(), visit()
    page.goto(f"{url}/mine?size=-5&double.tick=<b>")
    expect(page.locator(".message")).to_contain_text("Size, Tick me is not allowed")
    page.locator(".bk-slider-value").click()
    page.keyboard.type("9\n")
    expect(page.get_by_text("Waiting…")).to_be_visible()
    other.goto(f"{url}/mine")
    answers_a_slider(other)
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".message")).to_contain_text("Cancelled")


def test_a_page_has_its_still_figures_downloads_and_qr_code(url, page):
    page.goto(f"{url}/mine")
    expect(page.get_by_role("img", name=re.compile("Size 3.*Up against Across"))).to_be_visible()
    with page.expect_download() as table:
        page.get_by_text("Download CSV").click()
    assert pd.read_csv(table.value.path()).to_dict("list") == {"'=name": ["<b>x</b>"]}
    expect(page.locator(".table td")).to_have_text("<b>x</b>")
    with page.expect_download() as picture:
        page.get_by_role("button", name="Save picture").click()
    assert picture.value.path().read_bytes().startswith(b"\x89PNG")
    page.locator(".figure").scroll_into_view_if_needed()
    expect(page.locator(".figure canvas").first).to_be_visible()
    expect(page.get_by_text("The answer is 42")).to_be_hidden()
    page.get_by_role("button", name="Share").click()
    page.wait_for_function("document.querySelector('dialog img').naturalWidth > 0")


def test_an_upload_arrives_and_its_loss_is_told(url, page, tmp_path):
    page.goto(f"{url}/mine")
    expect(result(page)).to_have_text("6")
    (tmp_path / "huge.csv").write_bytes(bytes(50_000_001))
    page.locator("input[type=file]").set_input_files(tmp_path / "huge.csv")
    expect(page.get_by_text("the most is 50 MB")).to_be_visible()
    takes_a_large_upload(page, tmp_path)
    page.reload()
    expect(page.locator(".error")).to_contain_text("Your upload (Report.sso, empty.txt) is gone")
    page.get_by_role("button", name="Reset").click()
    expect(result(page)).to_have_text("6")


def test_stock_widgets_are_each_visitors_own(url, visit):
    one, other = visit(), visit()
    for page in (one, other):
        page.goto(f"{url}/stock widgets")
        expect(page.locator(".bk-Figure canvas").first).to_be_visible()
    one.locator(".noUi-handle").press("ArrowRight")
    expect(one.get_by_text("Square 9")).to_be_visible()
    expect(one.get_by_text("Now 3")).to_be_visible()
    other.locator(".noUi-handle").press("ArrowLeft")
    expect(other.get_by_text("Square 1")).to_be_visible()
    expect(one.get_by_text("Now 3")).to_be_visible()


def test_a_failed_cell_shows_its_error_and_the_rest_still_runs(url, page):
    page.goto(f"{url}/with_a_fault")
    expect(page.locator(".error")).to_contain_text("Cell 2 of with_a_fault.ipynb failed. ZeroDivisionError")
    expect(page.locator("samp")).to_have_text(["Before", "After"])


@pytest.mark.parametrize(
    ("origin", "allowed"), [("laptop.local:{port}", True), ("other.local:{port}", False)]
)
def test_an_allowed_host_needs_no_port(url, origin, allowed):
    """The name is only a header: the connection is to our own server."""
    port = urlsplit(url).port
    headers = {
        "Host": f"localhost:{port}",
        "Origin": f"http://{origin.format(port=port)}",
        "Upgrade": "websocket",
        "Connection": "Upgrade",
        "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Protocol": "bokeh, "
        + re.search(r'"token":"(.*?)"', urlopen(f"{url}/mine").read().decode())[1],
    }
    with socket.create_connection(("127.0.0.1", port)) as connection:
        lines = ["GET /mine/ws HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items()), "", ""]
        connection.sendall("\r\n".join(lines).encode())
        assert connection.recv(12) == (b"HTTP/1.1 101" if allowed else b"HTTP/1.1 403")


def test_an_edit_to_a_function_changes_the_page(url, folder, page, write_notebook):
    write_notebook(folder / "mine.ipynb", *(cell.replace("2 * size", "100 * size") for cell in MINE))
    try:
        page.goto(f"{url}/mine")
        expect(result(page)).to_have_text("300")
    finally:
        write_notebook(folder / "mine.ipynb", *MINE)


def test_panel_serves_a_notebook_and_a_script(page, tmp_path, write_notebook):
    paths = [
        write_notebook(tmp_path / "mine.ipynb", *MINE, "pn.Row('Stock').servable()"),
        tmp_path / "app.py",
    ]
    paths[1].write_text("\n".join(MINE[1:4]))
    command = (sys.executable, "-m", "panel", "serve", *paths, "--address", "localhost")
    with running(*command, ready="process id") as server:
        page.goto(f"{server.url}/app")
        answers_a_slider(page)
        page.goto(f"{server.url}/mine")
        expect(page.locator("header h1")).to_have_text("Mine")
        expect(page.locator("article mfrac")).to_be_visible()
        answers_a_slider(page)
        takes_a_large_upload(page, tmp_path)
        expect(page.locator(".error")).to_have_count(0)
    expect(page.get_by_text("The connection is lost")).to_be_visible()


def test_a_live_figure_answers_in_jupyterlab(page, tmp_path, write_notebook):
    (tmp_path / "course").mkdir()
    frames = "import holoviews as hv\nhv.HoloMap({n: hv.Curve([0, n]) for n in (1, 2)}, kdims='Frame')"
    write_notebook(tmp_path / "course" / "mine.ipynb", *MINE, frames)
    home = {f"JUPYTER_{part}_DIR": str(tmp_path / part) for part in ("CONFIG", "DATA", "RUNTIME")}
    home |= {"JUPYTERLAB_WORKSPACES_DIR": str(tmp_path / "workspaces"), "JUPYTER_TOKEN": "test"}
    command = (sys.executable, "-m", "mselib", "lab", tmp_path / "course", "--no-browser")
    with running(*command, ready="is running at", env=os.environ | home) as server:
        page.set_viewport_size({"width": 1366, "height": 2400})  # JupyterLab draws only the cells in sight
        page.goto(f"{server.url}/lab/tree/mine.ipynb?token=test")
        expect(page.get_by_text("| Idle")).to_be_visible()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator('.lm-Menu-item[data-command="runmenu:run-all"]').click()
        expect(page.get_by_text("Show the answer")).to_be_visible()
        expect(page.get_by_text("The answer is 42")).to_be_hidden()
        expect(page.locator(".jp-OutputArea").last).to_contain_text("Frame")  # with no outside request
        answers_a_slider(page)
        takes_a_large_upload(page, tmp_path)
        page.goto("about:blank")
