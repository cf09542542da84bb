"""Evaluate a built-in study or a TOML study file, and write its tables, results and report."""

import argparse
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mselib.cli.tables import add_csv_flag, print_table

if TYPE_CHECKING:
    from mselib.loop.results import Results

_OUTPUTS = ("summary.csv", "statistics.csv", "results.nc", "report.html")
_CHECKPOINT = ".checkpoint"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study",
        help="skipjack, skipjack-table9, skipjack-full, skipjack-robustness, bigeye, atlantic, "
        "atlantic-robustness, example, or a TOML file",
    )
    parser.add_argument("--out", type=Path, default="results", metavar="DIR", help="default: results")
    parser.add_argument("--replicates", type=int, metavar="N", help="in place of the study's")
    parser.add_argument("--seed", type=int, metavar="S", help="in place of the study's")
    parser.add_argument("--workers", type=int, default=1, metavar="W", help="threads (default: 1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    import pandas as pd

    from mselib.checks import InputError
    from mselib.files.output import csv_text, write_text
    from mselib.loop.results import HEADLINES
    from mselib.studies import read_study

    study, out = read_study(arguments.study), arguments.out
    folders = {None: out} | {
        name: out / "scenarios" / "-".join([str(place), *re.findall(r"\w+", name.lower()[:60])])
        for place, name in enumerate(study.scenarios, 1)
    }
    outputs = [folder / name for folder in folders.values() for name in _OUTPUTS] + [out / "scenarios.csv"]
    # A marker says that the files in this folder are those of a run that did not finish, ours to replace.
    writing = out / _CHECKPOINT / "writing"
    taken = next((path for path in outputs if path.exists()), None)
    if taken and not (arguments.overwrite or writing.exists()):
        raise InputError(f"{taken} already exists. Choose another --out, or add --overwrite.")

    with _cluster(arguments.scheduler) as executor:
        how = {"replicates": arguments.replicates, "seed": arguments.seed, "workers": arguments.workers}
        found = {
            name: study.run(name, executor=executor, checkpoint=writing.parent, **how) for name in folders
        }
    write_text(writing, "", overwrite=True)
    summaries = []
    for name, results in found.items():
        title = study.title if name is None else f"{study.title}: {name}"
        summaries.append(_write(results, folders[name], title).assign(scenario=name or "Base case"))
    if study.scenarios:
        write_text(out / "scenarios.csv", csv_text(pd.concat(summaries)), overwrite=True)
    shutil.rmtree(writing.parent)

    base = found[None]
    print_table(base.summary() if arguments.csv else base.means(HEADLINES).reset_index(), arguments.csv)
    print(f"Wrote {', '.join(_OUTPUTS)} to {out}", file=sys.stderr)


def _write(results: "Results", folder: Path, title: str) -> Any:
    from mselib.files.output import csv_text, write_text
    from mselib.plots.report import write_report

    if note := results.failure_note():
        print(f"{title}: {note}", file=sys.stderr)
    summary = results.summary()
    write_text(folder / "summary.csv", csv_text(summary), overwrite=True)
    write_text(folder / "statistics.csv", csv_text(results.by_replicate()), overwrite=True)
    results.save(folder / "results.nc", overwrite=True)
    write_report(results, folder / "report.html", title=title, overwrite=True)
    return summary


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    from mselib.checks import InputError

    if address is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(address, timeout=10, set_as_default=False)
    except ImportError as error:
        raise InputError('--scheduler needs Dask: install mselib with its "dask" extra') from error
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Expected tcp://HOST:PORT") from error
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}", file=sys.stderr)
        yield client
