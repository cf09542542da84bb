"""The served course, as Chromium on the same computer meets it."""

import re
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Figure
from mselib.apps.lessons import course
from tools.servers import CHROMIUM, LAPTOP, chromium, running

VISITORS = 20
_SLIDERS = {
    "06_many_futures?drawn=500": "catch",
    "07_brule?show=futures": "target",
    "09_irate?show=futures": "multiplier",
    "10_resolution_16_02": "intensity",
    "12_your_own_rule": "aim",
}
# From a key press until the headline numbers have changed and the next frame is drawn, in seconds.
_ANSWER = """async ([handle, host]) => {
    const text = () => host.querySelector(".tiles").textContent, before = text(), start = performance.now();
    handle.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowLeft", bubbles: true}));
    while (text() === before && performance.now() - start < 5000) await new Promise(requestAnimationFrame);
    await new Promise(requestAnimationFrame);
    return (performance.now() - start) / 1000;
}"""


def visit(page, url: str) -> float:
    start = time.perf_counter()
    page.goto(url)
    page.locator(".bk-Figure canvas").first.wait_for(timeout=120_000)
    return time.perf_counter() - start


def answer(page, setting: str) -> float:
    page.wait_for_timeout(400)
    host = page.locator(".tiles").first.evaluate_handle("tiles => tiles.getRootNode()")
    return page.evaluate(_ANSWER, [page.locator(f".setting-{setting} .noUi-handle").element_handle(), host])


def measure() -> Iterator[Figure]:
    if not CHROMIUM:
        print("The site's figures need Chromium.", file=sys.stderr)
        return
    command = sys.executable, "-m", "mselib", "serve"
    with running(*command, ready="Every lesson is ready") as server, chromium() as browser:
        visitors = browser.new_context(viewport=LAPTOP)
        page, urls = visitors.new_page(), [f"{server.url}/{one.slug}" for one in course() if one.number]
        loads = [visit(page, url) for url in urls]
        yield Figure("A lesson's page, until its first figure: median", statistics.median(loads), "s", 3)
        yield Figure(f"The slowest (lesson {loads.index(max(loads)) + 1})", max(loads), "s", 3)

        answers = []
        for address, setting in _SLIDERS.items():
            visit(page, f"{server.url}/{address}")
            answers.append(statistics.median(answer(page, setting) for _ in range(7)))
        yield Figure("A slider, 500 replicates: median of five pages", statistics.median(answers), "s", 0.3)
        yield Figure("The slowest of those pages", max(answers), "s", 0.3)

        crowd = [visitors.new_page() for _ in range(VISITORS)]
        for place, one in enumerate(crowd):
            visit(one, urls[place % len(urls)])
        for one in crowd:
            for handle in one.locator(".noUi-handle:visible").all()[:1]:
                handle.press("ArrowRight")
        page.wait_for_timeout(10_000)
        status = Path(f"/proc/{server.process.pid}/status")
        if status.exists():
            peak = int(re.search(r"VmHWM:\s+(\d+)", status.read_text())[1]) * 1024 / 1e9
            yield Figure(
                f"The server's peak memory, with {VISITORS} visitors across all lessons", peak, "GB", 1.5
            )
