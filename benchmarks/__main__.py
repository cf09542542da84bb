"""Print every benchmark figure beside its target and baseline: python -m benchmarks [NAME ...]"""

import gc
import importlib
import os
import platform
import sys
import warnings

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

from benchmarks.timing import Figure
from mselib.files.output import readable
from mselib.progress import quietly

NAMES = ("skipjack", "bigeye", "atlantic", "assessment", "synthesis", "scaling", "waiting", "site")


def row(figure: Figure) -> str:
    target = baseline = ""
    if figure.target is not None:
        met = figure.value >= figure.target if figure.higher_is_better else figure.value <= figure.target
        target = f"{'≥' if figure.higher_is_better else '≤'} {figure.target:g}{'' if met else ', not met'}"
    if figure.baseline is not None:
        baseline = f"{readable(figure.baseline)} {figure.unit}: {figure.baseline_name}"
    return f"| {figure.name} | {readable(figure.value)} {figure.unit} | {target} | {baseline} |"


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Figure | Measured | Target | Baseline |\n|---|---|---|---|")
    gc.set_threshold(50_000)  # as in the commands and the server
    warnings.simplefilter("ignore", UserWarning)  # of fits and settings, which are only timed here
    with quietly():
        for name in sys.argv[1:] or NAMES:
            for figure in importlib.import_module(f"benchmarks.{name}").measure():
                print(row(figure), flush=True)
