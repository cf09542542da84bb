"""Reading Stock Synthesis output, a strategy matrix, and the manual's script from a grid to tuned rules."""

import gzip
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import mselib as mse
from benchmarks.timing import Figure, seconds
from tests.kobe.simulated_run import simulated_run
from tests.synthesis.simulated_stock import Stock

MANUAL = Path(__file__).parents[1] / "docs" / "own-fishery.md"


def measure() -> Iterator[Figure]:
    report, covar, _ = simulated_run(first=1950)
    report += b"1 1 1 1950 1 B 1234.56 1111.11 987.654 876.543 765.432 654.321 543.21\n" * 172_000
    covar += b"9 8 9 8 Der  Par Recr_2000 Main_RecrDev_1999 0.123456\n" * 170_000
    files = {"Report.sso.gz": gzip.compress(report, 1), "covar.sso.gz": gzip.compress(covar, 1)}
    name = f"Read a {len(report) / 1e6:.0f} MB report and its {len(covar) / 1e6:.0f} MB covar, gzipped"
    yield Figure(name, seconds(lambda: mse.kobe.read(files)), "s", target=1.0)
    grid = mse.kobe.yellowfin_grid()
    matrix = seconds(lambda: mse.kobe.strategy_matrix(grid))
    yield Figure("Strategy matrix of 24 models × 11 catches", matrix, "s", target=0.3)

    run = {"Report.sso": Stock(sexes=2, seasons=4, settlements=4, areas=4, years=70).report}
    name = f"An operating model from a simulated {len(run['Report.sso']) / 1e6:.0f} MB report"
    yield Figure(name, seconds(lambda: mse.synthesis.condition(run)), "s", target=2)
    runs = "real albacore" if mse.synthesis.albacore_grid() else "simulated"
    yield Figure(
        f"Four {runs} runs to three tuned rules, a report and a Slick file", _script(), "s", target=60
    )


def _script() -> float:
    """The manual's first example, as a whole process."""
    section = MANUAL.read_text("utf-8").partition("## From Stock Synthesis")[2]
    script = re.findall(r"```python\n(.*?)```", section, re.DOTALL)[0]
    with TemporaryDirectory() as folder:
        return seconds(
            lambda: subprocess.run([sys.executable, "-c", script], cwd=folder, check=True), repeats=1
        )
