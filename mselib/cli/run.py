"""Evaluate a built-in study or a TOML study file, and write its tables, results and report."""

import argparse
import hashlib
import re
import shutil
import sys
import warnings
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mselib as mse
from mselib.cli.tables import add_csv_flag, print_table

if TYPE_CHECKING:
    import pandas as pd

    from mselib.loop.results import Results

Found = dict[str | None, "Results"]  # by scenario

_OUTPUTS = ("summary.csv", "statistics.csv", "results.nc", "report.html")
_CHECKPOINT = ".checkpoint"
_PATIENCE = 10  # seconds to wait for a scheduler


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study",
        metavar="STUDY",
        help="skipjack, skipjack-table9, skipjack-full, skipjack-robustness, bigeye, atlantic, "
        "atlantic-robustness, example, or a TOML file",
    )
    parser.add_argument("--out", type=Path, default="results", metavar="DIR", help="default: results")
    parser.add_argument("--replicates", type=int, metavar="N", help="in place of the study's")
    parser.add_argument("--seed", type=int, metavar="S", help="in place of the study's")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, default=1, metavar="W", help="threads (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    parser.add_argument("--print", action="store_true", help="print the study's file, and run nothing")
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    from mselib.files.output import write_text
    from mselib.studies import study_text

    text = study_text(arguments.study)
    if arguments.print:
        sys.stdout.write(text)
        return
    study = mse.read_study(arguments.study)
    out = arguments.out.expanduser()
    sample = {"replicates": arguments.replicates, "seed": arguments.seed}
    # The marker names a run that was stopped while it wrote. Only that run may replace its files unasked.
    marker = out / _CHECKPOINT / "writing"
    this_run = hashlib.sha256(repr((text, sample)).encode()).hexdigest()
    earlier = _earlier_results(out)
    if earlier and not (arguments.overwrite or (marker.exists() and marker.read_text() == this_run)):
        raise mse.InputError(f"{earlier[0]} already exists. Choose another --out, or add --overwrite.")
    if out.exists() and not out.is_dir():
        raise mse.InputError(f"--out must be a folder, but {out} is a file")

    found: Found = {}
    # Results keep the warnings among their notes, which are printed last.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        study.check(**sample)
        cluster = nullcontext() if arguments.scheduler is None else _dask(arguments.scheduler)
        with cluster as client:
            runs = study.runs(**sample, workers=arguments.workers, executor=client, checkpoint=marker.parent)
            _, found[None] = next(runs)
            for place, (name, about) in enumerate(study.scenarios.items(), 1):
                print(f"Scenario {place} of {len(study.scenarios)}: {name}. {about}", file=sys.stderr)
                _, found[name] = next(runs)

    write_text(marker, this_run, overwrite=True)
    for path in earlier:  # all of them, so that no file of another study stays among the new ones
        path.unlink()
        if path.parent != out:
            with suppress(OSError):  # it holds something else too
                path.parent.rmdir()
                path.parent.parent.rmdir()
    _write(found, out, study.title)
    shutil.rmtree(marker.parent)
    _show(found, arguments.csv)
    extras = ", with scenarios.csv and a folder for each scenario" if study.scenarios else ""
    print(f"Wrote {', '.join(_OUTPUTS)} to {out}{extras}", file=sys.stderr)


def _earlier_results(out: Path) -> list[Path]:
    folders = [out, *sorted(out.glob("scenarios/[0-9]*"))]
    paths = [folder / name for folder in folders for name in _OUTPUTS] + [out / "scenarios.csv"]
    return [path for path in paths if path.exists()]


def _write(found: Found, out: Path, title: str) -> None:
    from mselib.files.output import csv_text, write_text
    from mselib.progress import progress

    scenarios = {name: results for name, results in found.items() if name is not None}
    with progress("Writing", len(found)) as done:
        for place, (name, results) in enumerate(found.items()):
            words = [str(place), *re.findall(r"\w+", (name or "").lower()[:60])]
            folder = out if name is None else out / "scenarios" / "-".join(words)
            write_text(folder / "summary.csv", csv_text(results.summary()))
            write_text(folder / "statistics.csv", csv_text(results.by_replicate()))
            results.save(folder / "results.nc")
            if name is None:
                mse.write_report(results, folder / "report.html", title=title, scenarios=scenarios)
            else:
                mse.write_report(results, folder / "report.html", title=f"{title}: {name}")
            done(1)
    if len(found) > 1:
        write_text(out / "scenarios.csv", csv_text(_by_scenario(found, lambda results: results.summary())))


def _by_scenario(found: Found, table: Callable[["Results"], "pd.DataFrame"]) -> "pd.DataFrame":
    import pandas as pd

    from mselib.studies import BASE_CASE

    tables = {name or BASE_CASE: table(results) for name, results in found.items()}
    return pd.concat(tables, names=["scenario"]).reset_index("scenario")


def _readable(found: Found) -> "pd.DataFrame":
    """The means of the headlines, in percent and kt, under their labels."""
    from mselib.files.output import scale

    base = found[None]
    table = _by_scenario(found, lambda results: results.means(base.headlines).round(6).reset_index())
    for name in base.headlines:
        unit = base[name]["unit"].item()
        factor, unit = (100, "% of unfished") if unit == "B/B0" else scale(table[name].to_numpy(), unit)
        label = base[name]["label"].item().replace("B0", "unfished")
        table[f"{label} ({unit})"] = table.pop(name) * factor
    return table if len(found) > 1 else table.drop(columns="scenario")


def _show(found: Found, as_csv: bool) -> None:
    """The table, and then how the operating models read their data, what they assumed, and any warnings."""
    print_table(found[None].summary() if as_csv else _readable(found), as_csv)
    sys.stdout.flush()
    usual = found[None].notes
    others = [f"{name}: {note}" for name, one in found.items() for note in one.notes if note not in usual]
    for note in usual + others:
        print(note, file=sys.stderr)


def _dask(address: str) -> Any:
    """A client of the cluster at this address."""
    try:
        from distributed import Client

        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except ImportError as error:
        raise mse.InputError('--scheduler needs Dask: install mselib with its "dask" extra') from error
    except (OSError, ValueError) as error:
        raise mse.InputError(f"No Dask scheduler answers at {address}. Expected tcp://HOST:PORT") from error
    if not client.nthreads():
        print(f"Waiting for a worker to join {address}", file=sys.stderr)
    return client
