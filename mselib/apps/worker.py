"""Work on a thread that keeps up with changing settings, so that a server stays free for other visitors."""

import threading
import time
from collections.abc import Callable
from typing import Any

from mselib.progress import watched_by

_PATIENCE = 0.4  # seconds before work counts as long: it then shows progress, and gives way to newer settings


class _Stopped(BaseException):
    """Unwinds work that is no longer wanted, past any code that catches errors."""


class Worker:
    """Calls `work`, and hands what it returns to `done`. Work that was cancelled hands over None.

    While work is long, `report(label, fraction)` hears of it. All three are called on other threads.
    """

    def __init__(
        self, work: Callable[[], Any], done: Callable[[Any], None], report: Callable[[str, float], None]
    ) -> None:
        self._work, self._done, self._report = work, done, report
        self._lock = threading.Lock()
        self._busy = self._cancelled = False
        self.stale = False  # the settings have changed since the work began

    def start(self) -> None:
        """Do the work, or do it again once that under way has ended."""
        with self._lock:
            self.stale = True
            if not self._busy:
                self._busy = True
                threading.Thread(target=self._catch_up, daemon=True).start()

    def cancel(self) -> None:
        self._cancelled = True

    def _catch_up(self) -> None:
        while True:
            with self._lock:
                self._busy, self.stale, self._cancelled = self.stale, False, False
                if not self._busy:
                    return
            try:
                self._done(self._attempt())
            except _Stopped:
                if not self.stale:
                    self._done(None)

    def _attempt(self) -> Any:
        started = reported = time.monotonic()

        def watch(label: str, fraction: float) -> None:
            nonlocal reported
            now = time.monotonic()
            if self._cancelled or (self.stale and now - started > _PATIENCE):
                raise _Stopped
            if now - reported > _PATIENCE:
                reported = now
                self._report(label, fraction)

        silent = threading.Timer(_PATIENCE, self._report, ["Working", 0.0])  # for work that tells no progress
        silent.start()
        try:
            with watched_by(watch):
                return self._work()
        finally:
            silent.cancel()
            silent.join()
