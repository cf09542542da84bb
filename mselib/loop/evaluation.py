"""Evaluating procedures: checking the request, dividing the work, and putting the results together."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from mselib import __version__
from mselib.checks import MAX_PROCEDURES, MAX_SEED, Array, InputError, label, whole
from mselib.loop.checkpoint import Checkpoint
from mselib.loop.collector import Collector
from mselib.loop.contracts import OperatingModel, Procedure
from mselib.loop.cycle import Task, years_to_run
from mselib.loop.effects import warn_of_idle_settings
from mselib.loop.executors import completed
from mselib.loop.fingerprint import fingerprint
from mselib.loop.reference_set import Model, ReferenceSet, in_common, members, pooled
from mselib.loop.results import Results
from mselib.loop.rule import describe, timing
from mselib.loop.statistics import Outcome, Statistic, Window, checked_statistics, window_steps
from mselib.progress import progress

MAX_PROJECTIONS = 10_000_000  # procedures × replicates
MAX_TRAJECTORY_STEPS = 30_000_000  # procedures × replicates × time steps × stocks


def evaluate(
    model: Model,
    procedures: Mapping[str, Procedure],
    *,
    seed: int = 1,
    window: Window | None = None,
    trajectories: bool | int = False,
    statistics: Mapping[str, Statistic | Callable[[Outcome], Array]] | None = None,
    workers: int = 1,
    executor: Executor | Any = None,
    checkpoint: str | Path | None = None,
    block: int = 2048,
) -> Results:
    """Run every procedure on every replicate of a model, each meeting the same luck.

    Parameters
    ----------
    model
        An operating model, or a `ReferenceSet` of them.
    procedures
        Rules by name: built-in ones, or functions from `Observations` to advice.
    seed
        Of the luck.
    window
        The first and last year (or quarter, as "2025Q3") of the statistics. By default the whole projection.
    trajectories
        Keep the time series too: of every replicate, or of each model's first so many.
    statistics
        Your own by name, to add to the model's: each a `Statistic`, or just its function.
    workers
        The number of threads. Neither this nor the next three can change a result.
    executor
        A `concurrent.futures` executor or a Dask client, in place of threads.
    checkpoint
        A folder that keeps finished work, so that the same call resumes after an interruption.
    block
        The most replicates that a procedure sees at once.

    Returns
    -------
    `Results`. A changed setting of the future that cannot touch any of the rules gives a warning.

    Examples
    --------
    >>> mse.evaluate(mse.bigeye.condition(12), {"Fixed": mse.ConstCatch(90_000), "Feedback": mse.BRule(0.4)})
    """
    seed, workers = whole("seed", seed, 0, MAX_SEED), whole("workers", workers, 1, 1024)
    block, models = whole("block", block, 1), members(model)
    kept = check_request(model, procedures, trajectories)
    own = checked_statistics(statistics, [name for one in models.values() for name in one.statistics])
    steps = window_steps(model.years, model.steps_per_year, window)
    # Block by block, so that the procedures share one block's draws while these are at hand.
    tasks = [
        Task(member, name, procedure, rows, seed, steps, len(range(rows.start, min(rows.stop, kept))), own)
        for member, one in models.items()
        for rows in _blocks(one, block)
        for name, procedure in procedures.items()
    ]
    settings = _settings(model, procedures, own, seed, window, kept)
    saved = None if checkpoint is None else Checkpoint(checkpoint, settings, models)
    collectors = {member: Collector(one, list(procedures), own, kept) for member, one in models.items()}
    with ExitStack() as stack:
        work = sum(years_to_run(models[task.model], task) for task in tasks)
        done = stack.enter_context(progress("Simulating", work))
        if executor is None and workers > 1:
            executor = stack.enter_context(ThreadPoolExecutor(workers))
        remaining = []
        for task in tasks:
            if saved and (found := saved.load(task)):
                collectors[task.model].add(task, found)
                done(years_to_run(models[task.model], task))
            else:
                remaining.append(task)
        for task, found in stack.enter_context(closing(completed(models, remaining, executor, done))):
            collectors[task.model].add(task, found)
            if saved:
                saved.save(task, found)
    felt = {name for collector in collectors.values() for name in collector.felt}
    settings["warnings"] = warn_of_idle_settings([one.future for one in models.values()], felt)
    return _results(model, list(collectors.values()), [*model.statistics, *own], settings)


def check_request(
    model: Model, procedures: Mapping[str, Procedure], trajectories: bool | int, replicates: int | None = None
) -> int:
    """Refuse what cannot be run, and return how many of a model's replicates keep their trajectories.

    `replicates` stands in for the number that each model has.
    """
    sizes = [replicates or one.replicates for one in members(model).values()]
    if not isinstance(procedures, Mapping) or not procedures:
        raise InputError('procedures must be a dictionary of names and rules, such as {"Mine": my_rule}')
    whole("The number of procedures", len(procedures), 1, MAX_PROCEDURES)
    whole("procedures × replicates", len(procedures) * sum(sizes), 1, MAX_PROJECTIONS)
    if isinstance(trajectories, bool):
        trajectories = max(sizes) if trajectories else 0
    kept = min(whole("trajectories, if not true or false,", trajectories, 0), max(sizes))
    steps = len(model.years) * model.steps_per_year * max(1, len(model.stocks))
    size = len(procedures) * sum(min(kept, size) for size in sizes) * steps
    whole("With trajectories, procedures × replicates × time steps", size, 0, MAX_TRAJECTORY_STEPS)
    for name, procedure in procedures.items():
        label("A procedure's name", name)
        if isinstance(procedure, type) or not callable(procedure):
            raise InputError(f"{name!r} must be a function or a rule such as Mald2016(), not {procedure!r}")
        timing(name, procedure)
    return kept


def _blocks(model: OperatingModel, size: int) -> list[range]:
    rows = range(whole(f"The replicates of {model.name}", model.replicates, 1))
    return [rows[first : first + size] for first in rows[::size]]


def _settings(
    model: Model,
    procedures: Mapping[str, Procedure],
    own_statistics: Mapping[str, Statistic],
    seed: int,
    window: Window | None,
    kept: int,
) -> dict[str, Any]:
    """The record that results keep, as JSON values."""
    return {
        "version": __version__,
        "model": model.name,
        "replicates": model.replicates,
        "seed": seed,
        "window": list(map(str, window or (model.years[0], model.years[-1]))),
        "operating_model": dict(model.settings),
        "factors": list(next(iter(model.factors.values()))) if isinstance(model, ReferenceSet) else [],
        "notes": list(model.notes),
        # Where the models of a set differ in a setting, it stands with each of them and not here.
        "future": in_common([one.future.values() for one in members(model).values()]),
        "trajectories": kept,
        "procedures": {name: describe(procedure) for name, procedure in procedures.items()},
        "own_statistics": {name: fingerprint(statistic) for name, statistic in own_statistics.items()},
    }


def _results(
    model: Model, collectors: list[Collector], names: list[str], settings: dict[str, Any]
) -> Results:
    def joined(parts: Sequence[Any]) -> Any:
        return pooled(model, parts) if isinstance(model, ReferenceSet) else parts[0]

    statistics = [collector.statistics() for collector in collectors]
    if isinstance(model, ReferenceSet):
        statistics = [part.sel(statistic=names) for part in statistics]
    labelled = joined(statistics)
    draws = [(one.parameter_draws, one.replicates) for one in members(model).values()]
    if any(shared is not None for shared, _ in draws):
        numbers = [np.arange(size) if shared is None else shared for shared, size in draws]
        labelled = labelled.assign_coords(draw=("replicate", np.concatenate(numbers)))
    failed = joined([collector.failed_advice() for collector in collectors])
    if not settings["trajectories"]:
        return Results(labelled, failed, settings)
    paths = joined([collector.trajectories() for collector in collectors])
    return Results(labelled, failed, settings, paths, model.past(settings["trajectories"], settings["seed"]))
