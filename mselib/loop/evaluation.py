"""Evaluating procedures: dividing the work, sharing it out, and gathering the results."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    as_completed,
)
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mselib import __version__
from mselib.checks import MAX_PROCEDURES, MAX_SEED, InputError, label, whole
from mselib.loop.checkpoint import Checkpoint
from mselib.loop.contracts import OperatingModel, Procedure
from mselib.loop.cycle import Piece, Task, run, years_to_run
from mselib.loop.results import Results
from mselib.loop.rule import describe, timing
from mselib.loop.statistics import Window, window_steps
from mselib.progress import progress

MAX_PROJECTIONS = 10_000_000  # procedures × replicates
MAX_TRAJECTORY_STEPS = 30_000_000  # procedures × replicates × time steps × stocks


def evaluate(
    model: OperatingModel,
    procedures: Mapping[str, Procedure],
    *,
    seed: int = 1,
    window: Window | None = None,
    trajectories: bool | int = False,
    workers: int = 1,
    executor: Executor | Any = None,
    checkpoint: str | Path | None = None,
    block: int = 2048,
) -> Results:
    """Run every procedure on every replicate of `model`, each meeting the same luck.

    window: first and last year (or quarter, as "2025Q3") of the statistics; by default the whole projection.
    trajectories: keep the time series as well as the statistics: of every replicate, or of the first so many.
    workers: the number of threads.
    executor: a `concurrent.futures` executor or a Dask client, in place of threads.
    checkpoint: a folder that keeps finished work, so that the same call resumes after an interruption.
    block: the most replicates that a procedure sees at once.

    The last four never change a result.
    """
    seed, workers = whole("seed", seed, 0, MAX_SEED), whole("workers", workers, 1, 1024)
    block = whole("block", block, 1)
    kept = check_request(model, procedures, trajectories)
    steps = window_steps(model.years, model.steps_per_year, window)
    blocks = [range(model.replicates)[first : first + block] for first in range(0, model.replicates, block)]
    # Block by block, so that the procedures share one block's draws while these are at hand.
    tasks = [
        Task(*named, rows, seed, steps, len(rows[: max(0, kept - rows.start)]))
        for rows in blocks
        for named in procedures.items()
    ]
    settings = {
        "version": __version__,
        "model": model.name,
        "replicates": model.replicates,
        "seed": seed,
        "window": list(map(str, window or (model.years[0], model.years[-1]))),
        "operating_model": dict(model.settings),
        "future": model.future.values(),
        "trajectories": kept,
        "procedures": {name: describe(procedure) for name, procedure in procedures.items()},
    }
    saved = None if checkpoint is None else Checkpoint(checkpoint, settings)
    collector = _Collector(model, list(procedures))
    with ExitStack() as stack:
        done = stack.enter_context(progress("Simulating", sum(years_to_run(model, task) for task in tasks)))
        if executor is None and workers > 1:
            executor = stack.enter_context(ThreadPoolExecutor(workers))
        remaining = []
        for task in tasks:
            if saved and (piece := saved.load(task)):
                collector.add(task, piece)
                done(years_to_run(model, task))
            else:
                remaining.append(task)
        finished = _completed(model, remaining, executor, done)
        stack.callback(finished.close)  # type: ignore[attr-defined]
        for task, piece in finished:
            collector.add(task, piece)
            if saved:
                saved.save(task, piece)
    return collector.results(settings, model.past(kept, seed) if kept else None)


def check_request(
    model: OperatingModel, procedures: Mapping[str, Procedure], trajectories: bool | int
) -> int:
    """Refuse what cannot be run, and return how many replicates keep their trajectories."""
    if not isinstance(model, OperatingModel):
        raise InputError(f"model must be an operating model, as from skipjack.condition(), not {model!r:.60}")
    if not isinstance(procedures, Mapping) or not procedures:
        raise InputError('procedures must be a dictionary of names and rules, such as {"Mine": my_rule}')
    whole("The number of procedures", len(procedures), 1, MAX_PROCEDURES)
    whole("procedures × replicates", len(procedures) * model.replicates, 1, MAX_PROJECTIONS)
    asked = model.replicates * trajectories if isinstance(trajectories, bool) else trajectories
    kept = min(whole("trajectories, if not true or false,", asked, 0), model.replicates)
    size = len(procedures) * kept * len(model.years) * model.steps_per_year * max(1, len(model.stocks))
    whole("With trajectories, procedures × replicates × time steps", size, 0, MAX_TRAJECTORY_STEPS)
    for name, procedure in procedures.items():
        label("A procedure's name", name)
        if isinstance(procedure, type) or not callable(procedure):
            raise InputError(f"{name!r} must be a function or a rule such as Mald2016(), not {procedure!r}")
        timing(name, procedure)
    return kept


def _check_pickling(procedures: Mapping[str, Procedure]) -> None:
    for name, procedure in procedures.items():
        try:
            pickle.dumps(procedure)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"The rule {name!r} cannot be sent to another process ({error}). "
                "Define it at the top of a module, or use workers= or a Dask client."
            ) from error


def _same(model: OperatingModel) -> OperatingModel:
    return model


def _completed(
    model: OperatingModel, tasks: list[Task], executor: Any, done: Callable[[int], object]
) -> Iterator[tuple[Task, Piece]]:
    """Run the tasks, and yield each as it finishes."""
    if executor is None:
        yield from ((task, run(model, task, done)) for task in tasks)
        return
    sent = model
    died: list[type[Exception]] = [BrokenExecutor, CancelledError]
    if hasattr(executor, "get_executor"):
        from distributed import KilledWorker

        died.append(KilledWorker)
        # Dask: the model travels once, as a task, which the scheduler can repeat if a worker dies.
        sent, executor = executor.submit(_same, model, pure=False), executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise InputError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}")
    if isinstance(executor, ProcessPoolExecutor):
        _check_pickling({task.name: task.procedure for task in tasks})
    futures = {}
    try:
        futures = {executor.submit(run, sent, task): task for task in tasks}
        for future in as_completed(futures):
            task = futures.pop(future)
            yield task, future.result()
            done(years_to_run(model, task))
    except tuple(died) as error:
        raise InputError(f"A worker died or was stopped, so the evaluation is incomplete. {error}") from error
    finally:
        for future in futures:
            future.cancel()


def _joined(blocks: list[xr.Dataset]) -> xr.Dataset:
    return blocks[0] if len(blocks) == 1 else xr.concat(blocks, "replicate", data_vars="minimal")


class _Collector:
    """Puts pieces in their places, in whatever order they arrive."""

    def __init__(self, model: OperatingModel, names: list[str]) -> None:
        self._model = model
        self._place = {name: place for place, name in enumerate(names)}
        shape = (len(names), model.replicates, *([len(model.stocks)] if model.stocks else []))
        self._statistics = np.empty((len(model.statistics), *shape))
        self._failed = np.empty(shape, dtype=np.int32)
        self._trajectories: dict[str, dict[int, xr.Dataset]] = {name: {} for name in names}

    def add(self, task: Task, piece: Piece) -> None:
        place, rows = self._place[task.name], slice(task.rows.start, task.rows.stop)
        self._statistics[:, place, rows] = piece.statistics
        self._failed[place, rows] = piece.failed_advice
        if piece.trajectories is not None:
            self._trajectories[task.name][rows.start] = piece.trajectories

    def results(self, settings: dict[str, Any], past: xr.Dataset | None) -> Results:
        model = self._model
        each: dict[str, Any] = {"replicate": np.arange(model.replicates)}
        if model.stocks:
            each["stock"] = list(model.stocks)
        coords = {"procedure": list(self._place), **each}
        failed = xr.DataArray(self._failed, coords, tuple(coords))
        if model.parameter_draws is not None:
            failed = failed.assign_coords(draw=("replicate", model.parameter_draws))
        about = {
            field: ("statistic", [getattr(statistic, field) for statistic in model.statistics.values()])
            for field in ("label", "unit", "better")
        }
        statistics = xr.DataArray(
            np.moveaxis(self._statistics, 0, -1),
            {**failed.coords, "statistic": list(model.statistics), **about},
            (*coords, "statistic"),
        )
        if past is None:
            return Results(statistics, failed, settings)
        paths = [_joined([part[first] for first in sorted(part)]) for part in self._trajectories.values()]
        time = model.years.start + np.arange(paths[0].sizes["time"]) / model.steps_per_year
        each["replicate"] = np.arange(past.sizes["replicate"])
        joined = xr.concat(paths, "procedure", data_vars="all").assign_coords(
            {**coords, **each, "time": time}
        )
        return Results(
            statistics,
            failed,
            settings,
            joined.transpose("procedure", "replicate", "time", ...),
            past,
        )
