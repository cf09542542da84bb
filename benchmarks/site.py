"""The served course, as Chromium and a room of light visitors on the same computer meet it."""

import asyncio
import statistics
import sys
import time
from collections.abc import Iterator

import numpy as np
import panel as pn
import psutil

import mselib as mse
from benchmarks.timing import Figure, seconds
from benchmarks.visitors import Visitor, crowd
from mselib.files.shipped import NOTEBOOKS
from tools.servers import CHROMIUM, LAPTOP, chromium, site

VISITORS = 25
LESSONS = sorted(NOTEBOOKS.glob("[0-9]*.ipynb"))[1:]
# Live figures that fit a model or tune a rule when a control changes, by lesson.
_FITS_AND_TUNINGS = {
    12: ("tuning", "equal"),
    15: ("fit", "checks", "projections", "hidden"),
    17: ("beside_iccat",),
    18: ("fit", "stocks"),
    19: ("tuning",),
    20: ("loop",),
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
    page.goto("about:blank")
    start = time.perf_counter()
    page.goto(url)
    page.locator(".bk-Figure canvas").first.wait_for(timeout=120_000)
    return time.perf_counter() - start


def answer(page) -> float:
    page.wait_for_timeout(400)
    host = page.locator(".tiles").first.evaluate_handle("tiles => tiles.getRootNode()")
    return page.evaluate(_ANSWER, [page.locator(".noUi-handle").first.element_handle(), host])


async def cpu_of_a_move(url: str, process: psutil.Process, moves: int = 40) -> float:
    one = Visitor()
    await one.open(url)
    await one.move(1)
    before = sum(process.cpu_times()[:2])
    for move in range(moves):
        await one.move(-1 - move % 8)
    one.close()
    return (sum(process.cpu_times()[:2]) - before) / moves


def nudge(widget) -> None:
    """Move a slider one step, choose a menu's next option, or tick a box."""
    if isinstance(widget, pn.widgets.FloatSlider | pn.widgets.IntSlider):
        widget.value += widget.step if widget.value + widget.step <= widget.end else -widget.step
    elif isinstance(widget, pn.widgets.Select) and widget.values:
        widget.value = widget.values[(widget.values.index(widget.value) + 1) % len(widget.values)]
    elif isinstance(widget, pn.widgets.Checkbox):
        widget.value = not widget.value


def answer_times() -> dict[tuple[int, str], float]:
    """Of each live figure, the seconds to make and refill it after a change of its slowest control."""
    times = {}
    for lesson in range(1, len(LESSONS) + 1):
        for place in range(len(mse.apps.view(lesson).figures)):
            figure = mse.apps.view(lesson).figures[
                place
            ]  # afresh, so that no other figure follows its controls
            pn.panel(figure)  # with no server, each change is now drawn at once
            for widget in [one for one in figure.widgets.values() if one.visible]:
                before, start = widget.value, time.perf_counter()
                nudge(widget)
                times[lesson, figure.name] = max(
                    time.perf_counter() - start, times.get((lesson, figure.name), 0)
                )
                widget.value = before
    return times


def measure() -> Iterator[Figure]:
    skipjack = mse.skipjack.condition(500)
    simulation = seconds(lambda: mse.evaluate(skipjack, {"Rule": mse.Mald2016()}, trajectories=True))
    with site() as server:
        process, lesson = psutil.Process(server.process.pid), f"{server.url}/10_resolution_16_02"
        name, cpu = (
            "Server CPU for a slider: 500 replicates, two ribbons",
            asyncio.run(cpu_of_a_move(lesson, process)),
        )
        yield Figure(name, cpu, "s", round(simulation + 0.05, 3), simulation, "the simulation alone")
        alone = statistics.median(asyncio.run(crowd(lesson, 1, 8, 0.5)))
        slow = np.percentile(asyncio.run(crowd(lesson, VISITORS, 10, 3)), 95)
        name = f"{VISITORS} visitors, each moving that slider every 3 s: 95% of answers"
        yield Figure(name, slow, "s", 0.5, alone, "one visitor")
        if CHROMIUM:
            yield from _in_a_browser(server.url)
        else:
            print("The pages' figures need Chromium.", file=sys.stderr)
        name = f"The server's memory after all that, and {VISITORS} more visitors across the lessons"
        yield Figure(name, asyncio.run(_memory_with_a_class(server.url, process)), "GB", 1)

    times = answer_times()
    quick = {key: taken for key, taken in times.items() if key[1] not in _FITS_AND_TUNINGS.get(key[0], ())}
    name = f"A control of one of the {len(quick)} live figures that are not fits or tunings: median"
    yield Figure(name, statistics.median(quick.values()), "s", 0.25)
    for (number, function), taken in quick.items():
        if taken > 0.25:
            yield Figure(f"The slowest control of `{function}` in lesson {number}", taken, "s", 0.25)


def _in_a_browser(url: str) -> Iterator[Figure]:
    with chromium() as browser:
        page = browser.new_page(viewport=LAPTOP)
        loads = [visit(page, f"{url}/{path.stem}") for path in LESSONS]
        yield Figure(
            "In Chromium, a lesson's page until its first figure: median", statistics.median(loads), "s", 3
        )
        yield Figure(f"The slowest (lesson {loads.index(max(loads)) + 1})", max(loads), "s", 3)
        visit(page, f"{url}/10_resolution_16_02")
        moved = statistics.median(answer(page) for _ in range(7))
        yield Figure("In Chromium, from a key on that slider until the new picture", moved, "s", 0.25)


async def _memory_with_a_class(url: str, process: psutil.Process) -> float:
    people = [Visitor() for _ in range(VISITORS)]
    for place, one in enumerate(people):
        await one.open(f"{url}/{LESSONS[place % len(LESSONS)].stem}")
    return process.memory_info().rss / 1e9
