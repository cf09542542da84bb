"""What a person waits for, each in a fresh process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.timing import Figure, seconds

_FIRST_LESSON = "import mselib as mse; mse.apps.view(1).rows()"
_STACK = "import numba, xarray, panel, holoviews.plotting.bokeh"
# A child starts with its parent's peak memory, so a small process stands between.
_MEASURED = (
    "import resource, subprocess, sys; subprocess.run([sys.executable, *sys.argv[1:]], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def python(*words: str, **environment: str) -> bytes:
    return subprocess.run(
        [sys.executable, *words], env=os.environ | environment, capture_output=True, check=True
    ).stdout


def study(name: str, *options: str) -> float:
    """Run a study, and return its peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        printed = python("-c", _MEASURED, "-m", "mselib", "run", name, "--out", folder, *options)
    return int(printed.split()[-1]) * (1 if sys.platform == "darwin" else 1024) / 1e9


def measure() -> Iterator[Figure]:
    bare = {"baseline": seconds(lambda: python("-c", "pass")), "baseline_name": "Python alone"}
    yield Figure("`import mselib`", seconds(lambda: python("-c", "import mselib")), "s", 1, **bare)
    yield Figure("`mselib --help`", seconds(lambda: python("-m", "mselib", "--help")), "s", 0.5, **bare)
    with tempfile.TemporaryDirectory() as empty:
        start = time.perf_counter()
        python("-c", _FIRST_LESSON, NUMBA_CACHE_DIR=empty)
        first = time.perf_counter() - start
    yield Figure("Lesson 01 for the first time, with compilation", first, "s", 30)
    cached = seconds(lambda: python("-c", _FIRST_LESSON), repeats=3)
    stack = seconds(lambda: python("-c", _STACK), repeats=3)
    yield Figure("Lesson 01, already compiled", cached, "s", 4, stack, "importing the libraries alone")
    run = seconds(lambda: study("skipjack"), repeats=3)
    yield Figure("`mselib run skipjack`", run, "s", 4, stack, "importing the libraries alone")
    start = time.perf_counter()
    peak = study("skipjack-full", "--replicates", "1000")
    yield Figure("`mselib run skipjack-full`, 1,000 replicates", time.perf_counter() - start, "s")
    yield Figure("Its peak memory", peak, "GB", 1)
