"""What every benchmark shares. A benchmark module has `measure()`, which yields `Figure`s."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    target: float | None = None
    baseline: float | None = None  # in the same unit, run in the same process
    baseline_name: str = "plain NumPy"
    higher_is_better: bool = False


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of `work`, after one run to warm up. Longer ones measure other programs."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
