"""Progress of long work: a bar on standard error, or a report to whoever is watching."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar

from tqdm import tqdm

Watcher = Callable[[str, float], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_PATIENCE = 2  # seconds


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Send this thread's progress to `watcher(label, fraction)`, which may raise to cancel the work."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def quietly() -> AbstractContextManager[None]:
    """Show none of this thread's progress."""
    return watched_by(lambda _label, _fraction: None)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each amount of work done.

    A bar appears only once the work has taken two seconds and, at its pace so far, will take two more.
    """
    watcher = _watcher.get()
    start = time.monotonic()
    done = 0
    bar = None

    def report(amount: int) -> None:
        nonlocal done, bar
        done += amount
        elapsed = time.monotonic() - start
        if watcher is not None:
            watcher(label, min(1.0, done / max(1, total)))
        elif bar is not None:
            bar.update(amount)
        elif done and min(elapsed, elapsed * (total - done) / done) > _PATIENCE:
            bar = tqdm(desc=label, total=total, initial=done, mininterval=0.5, leave=False, file=sys.stderr)
            shown.enter_context(bar)

    with ExitStack() as shown:
        yield report
