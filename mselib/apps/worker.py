"""Work on a thread that keeps up with changing settings, so that a server stays free for other visitors."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import panel as pn

from mselib.progress import watched_by

_PATIENCE = 0.4  # seconds before work counts as long: it then shows progress, and gives way to newer settings


class Cancelled(BaseException):
    """Unwinds work that is no longer wanted, past any code that catches errors."""


def on_thread(work: Callable[[], Any]) -> Future:
    """Start work on a thread of its own. A pool would queue it behind other visitors', and delay Ctrl+C."""
    future: Future = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


class Worker:
    """Calls `work`, then `done` with what it raised, if anything. Meanwhile `report` hears of long work.

    Only `work` leaves the event loop's thread. Bokeh's current document and its queue of held events are
    not safe for threads, so a change that another thread sends to a page can be lost or overtaken.
    """

    def __init__(
        self,
        work: Callable[[], None],
        done: Callable[[BaseException | None], None],
        report: Callable[[str, float], None],
    ) -> None:
        self._work, self._done, self._report = work, done, report
        self._busy = self._cancelled = False
        self._stale = False  # the settings have changed since the work began

    def start(self) -> None:
        """Do the work, or do it again once that under way has ended."""
        self._stale = True
        pn.state.execute(self._catch_up)

    def cancel(self) -> None:
        self._cancelled = True

    async def _catch_up(self) -> None:
        if self._busy:
            return
        self._busy = True
        try:
            while self._stale:
                error = await self._attempt()
                if error is None or not self._stale:  # work may fail because its settings changed under it
                    self._done(error)
        finally:
            self._busy = False

    async def _attempt(self) -> BaseException | None:
        self._stale = self._cancelled = self._long = False
        self._progress = ("Working", 0.0)
        attempt = asyncio.wrap_future(on_thread(self._watched_work))
        while True:
            await asyncio.wait([attempt], timeout=_PATIENCE)
            if attempt.done():
                return attempt.result()
            self._long = True
            self._report(*self._progress)

    def _watched_work(self) -> BaseException | None:
        try:
            with watched_by(self._watch):
                self._work()
        except BaseException as error:
            return error
        return None

    def _watch(self, label: str, fraction: float) -> None:
        if self._cancelled or (self._stale and self._long):
            raise Cancelled
        self._progress = (label, fraction)
