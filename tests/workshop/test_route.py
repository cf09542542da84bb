"""The managers' route and the room, in Chromium."""

import re
import shutil

import pytest
from playwright.sync_api import expect

import mselib as mse
from mselib.files.shipped import NOTEBOOKS
from tools.servers import LAPTOP, site

PHONE = {"width": 390, "height": 800}
HTML_NAME = "<img src=x onerror=alert(1)>"
KEEP_SOCKETS = """window.sockets = []
WebSocket = class extends WebSocket { constructor(...given) { super(...given); sockets.push(this) } }"""


@pytest.fixture(scope="module")
def url(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("route")
    for number in ("00", "01", "06", "10", "11", "13"):
        shutil.copy(next(NOTEBOOKS.glob(f"{number}_*.ipynb")), folder)
    with site("--notebooks", folder) as server:
        yield server.url
        assert "Traceback" not in server.said()


def figure(page, name):
    found = page.locator(f".live-{name}")
    found.scroll_into_view_if_needed()
    return found


def type_value(figure, setting, value):
    slider = figure.locator(f".setting-{setting}")
    slider.locator(".bk-slider-value").click()
    type_text(slider, value)


def type_text(setting, text):
    setting.locator("input").fill(str(text))
    setting.locator("input").press("Enter")


def hand_over(game, year):
    """Let a rule play from this year to the end."""
    for reached in range(year, 2036, 5):
        expect(game).to_contain_text(f"Year {reached - 2014} of 21")
        game.get_by_role("button", name="Hand over").click()
    expect(game).to_contain_text("The verdict")


def finish_step(page, title):
    """The step fits the screen, keeps its code folded, and has a question that gives its reason."""
    expect(page.locator(".route [aria-current]")).to_contain_text(title)
    answer = page.locator(".question details").first
    answer.locator("summary").click()
    expect(answer).to_contain_text(re.compile(r"Yes\.|No\.|Not "), use_inner_text=True)
    assert page.locator("pre:visible, math:visible, .error").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def go_on(page, title):
    finish_step(page, title)
    page.locator(".onward a").click()


@pytest.fixture(scope="module")
def expected():
    """The learner's rule, scored without any notebook."""
    rule = {"My rule": mse.Mald2016(intensity=0.6, maximum=700e3, interval=2)}
    return mse.evaluate(mse.skipjack.condition(500, seed=1), rule).means().iloc[0]


@pytest.mark.parametrize(
    ("viewport", "least_catch", "verdict"),
    [(LAPTOP, 500, "I propose My rule. It meets all"), (PHONE, 700, "No rule that I tried meets all")],
    ids=["laptop", "phone"],
)
def test_from_the_first_page_to_the_brief(url, visit, expected, viewport, least_catch, verdict, tmp_path):
    page = visit(viewport=viewport)
    page.add_init_script(KEEP_SOCKETS)
    page.goto(url)
    page.get_by_role("link", name="I am a manager").click()
    expect(page.locator(".route")).to_have_attribute("aria-label", "The route, 90 minutes")

    game = figure(page, "fishery")
    type_value(game, "limit", 500)
    page.evaluate("scrollTo(0, 0)")
    game.get_by_role("button", name="Set this catch limit").click()
    expect(game.locator("canvas").first).to_be_in_viewport(ratio=0.9)
    hand_over(game, 2016)
    expect(game.locator("tbody tr")).to_have_count(4)
    go_on(page, "Be the manager")

    expect(figure(page, "collapse")).to_contain_text("Largest constant catch")
    go_on(page, "From one future")

    rule = figure(page, "futures")
    for setting, value in {"intensity": 60, "maximum": 700, "interval": 2}.items():
        type_value(rule, setting, value)
    expect(rule.get_by_role("slider", name="Years between decisions")).to_be_focused()
    rule.locator(".setting-threshold").get_by_label("Help").press("Enter")
    expect(rule.locator(":popover-open")).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    catch, risk = f"{expected['yield'] / 1000:.0f}", f"{100 * expected['ever_below_limit']:.1f}"
    expect(rule.locator(".tiles")).to_contain_text(catch)
    page.wait_for_url(re.compile("my.interval=2"))

    page.context.set_offline(True)
    page.evaluate("sockets.forEach(socket => socket.close())")
    expect(page.locator("#offline")).to_be_visible()
    expect(page.locator(".interactive").first).to_have_attribute("inert", "")
    with page.expect_event("load"):
        page.context.set_offline(False)
    expect(page.locator("#offline")).to_be_hidden()
    expect(figure(page, "futures").locator(".tiles")).to_contain_text(catch)
    go_on(page, "Resolution 16/02")

    standards = figure(page, "standards")
    expect(standards.locator("tr", has_text="My rule")).to_contain_text(risk + catch)
    type_value(standards, "most_risk", 30)
    type_value(standards, "least_yield", least_catch)
    basket = figure(page, "fill")
    basket.get_by_role("button", name="Add to the basket").click()
    expect(basket.locator("table")).to_contain_text("Resolution 16/02 at 50%")
    basket.get_by_label("Follow the index").uncheck()
    expect(basket.locator("table")).not_to_contain_text("Follow the index")
    page.wait_for_url(re.compile("my.ticked"))
    page.go_back(wait_until="commit")
    page.wait_for_url(re.compile("10_resolution.*my.most_risk=30"))
    page.locator(".onward a").click()
    page.wait_for_url(re.compile("11_trade"))
    page.reload()
    expect(figure(page, "standards").locator("tr", has_text="My standards")).to_contain_text(
        f"≤30≥{least_catch}"
    )
    expect(figure(page, "fill").locator("table")).to_contain_text("Resolution 16/02 at 50%")
    expect(basket.locator("table")).not_to_contain_text("Follow the index")
    go_on(page, "Trade-offs")

    expect(figure(page, "stresses").locator("tr", has_text="As assumed")).to_contain_text(risk + catch)
    brief = figure(page, "brief")
    expect(brief).to_contain_text(verdict)
    words = f"{HTML_NAME} " + "Our fleets need fish for many years. " * 12
    brief.locator("textarea").fill(words)
    with page.expect_download() as download:
        brief.get_by_text("Download my brief").click()
    download.value.save_as(tmp_path / "brief.html")
    finish_step(page, "Robustness")

    page.goto((tmp_path / "brief.html").as_uri())
    expect(page.locator("p").first).to_contain_text(verdict)
    for part in (words, f"≤30 ≥{least_catch}", "Resolution 16/02: fail", "at 50%", "Follow the index: fail"):
        expect(page.locator("body")).to_contain_text(part)
    for part in (f"{risk} {catch}", "Largest catch limit (kt): 700", "Runs of bad years", "Adam (2016)"):
        expect(page.locator("body")).to_contain_text(part)
    assert page.locator("img").count() == 0
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


def test_a_room_of_three_teams(url, visit):
    lesson, projector, player = f"{url}/01_be_the_manager", visit(), visit(viewport=PHONE)
    projector.goto(lesson)
    board = figure(projector, "scoreboard")
    type_value(board, "ocean", 4)
    board.get_by_role("button", name="Open a room").click()
    expect(board).to_contain_text("Room code")
    code = board.locator(".tiles b").first.inner_text()

    player.goto(lesson)
    game = figure(player, "fishery")
    type_text(game.locator(".setting-room"), code.lower())
    expect(game).to_contain_text("A team needs a name")
    type_text(game.locator(".setting-team"), HTML_NAME)
    expect(game).to_contain_text(f"You are in room {code}")
    hand_over(game, 2015)
    own_score = game.locator("tr", has_text="You").locator("td").all_inner_texts()[1:]

    # The second team scans the projector's link, and the third sends its own from another server.
    player.goto(projector.url)
    type_text(game.locator(".setting-team"), "Blue")
    expect(game).to_contain_text(f"You are in room {code}")
    game.get_by_role("button", name="Set this catch limit").click()
    link = f"http://localhost/course/01?fishery.team=Far+away&fishery.limits={'-'.join(['430'] * 21)}"
    type_text(board.locator(".setting-links"), link)
    expect(board).to_contain_text("plays ocean 4, and this game is in ocean 9")
    type_text(board.locator(".setting-links"), f"{link}&fishery.ocean=4")

    def score(name):
        row = board.locator("tr", has_text=name)
        expect(row).to_be_visible()
        return row.locator("td").all_inner_texts()[1:]

    assert score(HTML_NAME) == own_score
    assert score("Far away") == score("Constant catch")
    expect(board.locator("tr", has_text="Blue")).to_contain_text("2016")
    assert board.locator("img").count() == 0
