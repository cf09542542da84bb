"""Reading Stock Synthesis output, and a strategy matrix."""

import gzip
from collections.abc import Iterator

import mselib as mse
from benchmarks.timing import Figure, seconds
from tests.kobe.simulated_run import simulated_run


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
