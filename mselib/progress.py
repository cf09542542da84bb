"""Progress of long work: a bar on standard error, or a report to whoever is watching."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

Watcher = Callable[[str, float], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Send this thread's progress to `watcher(label, fraction)`, which may raise to cancel the work."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each amount of work done. Quick work shows nothing."""
    watcher = _watcher.get()
    if watcher is None:
        with tqdm(desc=label, total=total, delay=2, mininterval=0.5, leave=False, file=sys.stderr) as bar:
            yield bar.update
        return
    done = 0

    def report(amount: int) -> None:
        nonlocal done
        done += amount
        watcher(label, min(1.0, done / max(1, total)))

    yield report
