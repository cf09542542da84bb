"""What a person waits for, each in a fresh process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.timing import Figure, seconds

_FIRST_LESSON = "import mselib as mse; mse.apps.view(1).rows()"


def python(*words: str, **environment: str) -> float:
    """Run Python, and return its peak memory in GB."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *words], env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, words
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def study(name: str, *options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return python("-m", "mselib", "run", name, "--out", folder, *options)


def measure() -> Iterator[Figure]:
    bare = {"baseline": seconds(lambda: python("-c", "pass")), "baseline_name": "Python alone"}
    yield Figure("`import mselib`", seconds(lambda: python("-c", "import mselib")), "s", 1, **bare)
    yield Figure("`mselib --help`", seconds(lambda: python("-m", "mselib", "--help")), "s", 0.5, **bare)
    with tempfile.TemporaryDirectory() as empty:
        start = time.perf_counter()
        python("-c", _FIRST_LESSON, NUMBA_CACHE_DIR=empty)
        first = time.perf_counter() - start
    cached = seconds(lambda: python("-c", _FIRST_LESSON), repeats=1)
    yield Figure("Lesson 01 for the first time, with compilation", first, "s", 30, cached, "from the cache")
    yield Figure("`mselib run skipjack`", seconds(lambda: study("skipjack"), repeats=3), "s", 10)
    start = time.perf_counter()
    peak = study("skipjack-full", "--replicates", "1000")
    yield Figure("`mselib run skipjack-full`, 1,000 replicates", time.perf_counter() - start, "s")
    yield Figure("Its peak memory", peak, "GB", 1)
