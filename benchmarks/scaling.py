"""How time and memory grow at ten times the replicates, and at ten times the procedures."""

import time
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

import mselib as mse
from benchmarks.timing import Figure

# Ten is linear. The rest allows for noise in timing, and for arrays that outgrow the processor's cache.
TIME_TARGET, MEMORY_TARGET = 12, 10
USUAL = {  # replicates and procedures
    "Skipjack": (mse.skipjack.condition, 1000, 10),
    "Bigeye": (mse.bigeye.condition, 750, 6),
    "Atlantic": (mse.atlantic.condition, 400, 1),  # ten times this is nearly all its combinations
}


def cost(condition: Callable, replicates: int, procedures: int) -> np.ndarray:
    """CPU seconds (the least of three runs) and peak bytes, to condition, evaluate and summarise."""
    rules = mse.sweep(mse.Mald2016(), intensity=np.linspace(0.5, 1, procedures))

    def work() -> float:
        start = time.process_time()
        mse.evaluate(condition(replicates), rules, trajectories=100).summary()
        return time.process_time() - start

    seconds = min(work() for _ in range(3))
    tracemalloc.start()  # it sees NumPy's arrays, and not the interpreter or the compiled kernels
    try:
        work()
        return np.array([seconds, tracemalloc.get_traced_memory()[1]])
    finally:
        tracemalloc.stop()


def measure() -> Iterator[Figure]:
    for name, (condition, replicates, procedures) in USUAL.items():
        usual = cost(condition, replicates, procedures)
        larger = {
            f"{10 * replicates:,} replicates against {replicates:,}": (10 * replicates, procedures),
            f"{10 * procedures} procedures against {procedures}": (replicates, 10 * procedures),
        }
        for what, size in larger.items():
            slower, bigger = (cost(condition, *size) / usual).tolist()
            yield Figure(f"{name}, {what}: time", slower, "times", TIME_TARGET)
            yield Figure(f"{name}, {what}: memory", bigger, "times", MEMORY_TARGET)
