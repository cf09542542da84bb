"""The skipjack hot paths, beside the same model in plain NumPy."""

import copy
import hashlib
import itertools
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numba import njit

import mselib as mse
from benchmarks.plain_skipjack import PlainSkipjack
from benchmarks.timing import Figure, seconds
from mselib.dynamics import spatial
from mselib.fisheries.skipjack.catches import allocation, built_in_catches

REPLICATES, TRIALS = 2000, 20_000
_PLAIN = 250  # about the number of replicates at which NumPy is quickest
_AUTHORS_PROGRAM = 1.1  # the time of their C++, over that of the plain NumPy dynamics, measured side by side


def vector_share(kernel) -> float:
    """The percentage of floating-point arithmetic in a kernel's x86 assembly that works on whole vectors."""
    fresh = njit(error_model="numpy")(kernel.py_func)  # a cached kernel keeps no assembly
    fresh.compile(kernel.signatures[0])
    assembly = fresh.inspect_asm(fresh.signatures[0])
    kinds = re.findall(
        r"^\s+v?(?:add|sub|mul|div|max|min|fn?m(?:add|sub)\d+)([ps])d\s", assembly, re.MULTILINE
    )
    return 100 * kinds.count("p") / len(kinds) if kinds else np.nan


def ceiling_of_two_threads() -> float:
    """What this machine's second core adds just now."""
    blocks = [bytes(20_000_000)] * 40
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        alone, paired = (
            seconds(lambda pool=pool: list(pool.map(hashlib.md5, blocks))) for pool in (one, two)
        )
    return alone / paired


def measure() -> Iterator[Figure]:
    model = mse.skipjack.condition(REPLICATES)
    parameters = model.parameters
    few, catches = parameters[:_PLAIN], built_in_catches()[..., None]
    plain, limit = PlainSkipjack(few), 500_000 / 4 * allocation()[..., None]
    seeds = itertools.count(2)  # a new seed each time, so that no draws are left over from the last run

    def plain_quarters(stock: PlainSkipjack, quarters) -> None:
        for catch in quarters:
            stock.quarter(catch=catch)

    def microseconds(work, count: int) -> float:
        return 1e6 * seconds(work) / count

    def study(count: int, seed: int | None = None, workers: int = 1):
        """Resolution 16/02 at so many intensities, centred on its own."""
        steps = np.arange(count) - count // 2
        rules = mse.sweep(mse.Mald2016(), intensity=(1 + steps / max(count, 10)).round(3))
        return mse.evaluate(model, rules, seed=seed or next(seeds), workers=workers)

    for label, count, seed, times in (
        ("12 rules", 12, None, 11),
        ("one rule", 1, None, 4),
        ("one rule again with the same seed, as behind a slider", 1, 1, None),
    ):
        baseline = microseconds(lambda: plain_quarters(copy.copy(plain), [limit] * 84), _PLAIN)
        yield Figure(
            f"Skipjack: a 21-year projection and its statistics, per replicate and rule ({label})",
            microseconds(partial(study, count, seed), REPLICATES * count),
            "µs",
            target=times and round(_AUTHORS_PROGRAM * baseline / times, 1),
            baseline=baseline,
            baseline_name="plain NumPy, dynamics alone",
        )
    yield Figure(
        "Skipjack: a conditioning trial",
        microseconds(lambda: mse.skipjack.feasibility(TRIALS), TRIALS),
        "µs",
        target=50,
        baseline=microseconds(lambda: plain_quarters(PlainSkipjack(few), catches), _PLAIN),
        baseline_name="plain NumPy, with no criteria",
    )
    yield Figure(
        "Skipjack: both reference points, per replicate",
        microseconds(lambda: mse.skipjack.reference_points(parameters), REPLICATES),
        "µs",
        target=40,
        baseline=microseconds(lambda: PlainSkipjack(few).reference_rates(), _PLAIN),
    )
    one, two = (seconds(partial(study, 100, workers=workers), repeats=3) for workers in (1, 2))
    yield Figure(
        "Two threads against one (100 rules)",
        one / two,
        "×",
        target=1.7,
        baseline=ceiling_of_two_threads(),
        baseline_name="hashing, which never waits for Python",
        higher_is_better=True,
    )
    for kernel in (spatial.advance, spatial.settle):
        yield Figure(
            f"Arithmetic on vectors in the assembly of `{kernel.__name__}`", vector_share(kernel), "%"
        )
