"""Evaluating procedures: checking the request, dividing the work, and putting the results together."""

import math
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mselib import __version__
from mselib.checks import MAX_PROCEDURES, MAX_SEED, Array, InputError, label, whole
from mselib.loop.checkpoint import Checkpoint
from mselib.loop.contracts import BLOCK, OperatingModel, Procedure, blocks
from mselib.loop.cycle import Task, TaskResults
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
    block: int = BLOCK,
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
    seed = whole("seed", seed, 0, MAX_SEED)
    workers = whole("workers", workers, 1, 1024)
    block = whole("block", block, 1)
    models = members(model)
    kept = check_request(model, procedures, trajectories)
    own = checked_statistics(statistics, [name for one in models.values() for name in one.statistics])
    steps = window_steps(model.years, model.steps_per_year, window)
    settings = {
        "version": __version__,
        "model": model.name,
        "replicates": model.replicates,
        "seed": seed,
        "window": list(map(str, window or (model.years[0], model.years[-1]))),
        "operating_model": dict(model.settings),
        "factors": list(next(iter(model.factors.values()))) if isinstance(model, ReferenceSet) else [],
        "notes": list(model.notes),
        # Where the models of a set differ in a setting, it stands with each of them and not here.
        "future": in_common([one.future.values() for one in models.values()]),
        "trajectories": kept,
        "procedures": {name: describe(procedure) for name, procedure in procedures.items()},
        "own_statistics": {name: fingerprint(statistic) for name, statistic in own.items()},
    }

    shared = list(model.statistics)  # in a set, those that all the models have
    tasks = []
    for member, one in models.items():
        # Block by block, so that the procedures share one block's draws while these are at hand.
        for rows in blocks(one.replicates, block):
            traced = len(range(rows.start, min(rows.stop, kept)))  # how many keep their trajectories
            # Years after the window are simulated only for their trajectories.
            years = len(model.years) if traced else math.ceil(steps.stop / model.steps_per_year)
            for name, procedure in procedures.items():
                tasks.append(Task(member, name, procedure, rows, seed, steps, years, traced, shared, own))

    saved = None if checkpoint is None else Checkpoint(checkpoint, settings, models)
    about = {**model.statistics, **own}
    collectors = {name: _Collector(one, list(procedures), about, kept) for name, one in models.items()}
    with ExitStack() as stack:
        years_done = stack.enter_context(progress("Simulating", sum(task.years for task in tasks)))
        if executor is None and workers > 1:
            executor = stack.enter_context(ThreadPoolExecutor(workers))
        remaining = []
        for task in tasks:
            if saved and (found := saved.load(task)):
                collectors[task.model].add(task, found)
                years_done(task.years)
            else:
                remaining.append(task)
        for task, found in stack.enter_context(closing(completed(models, remaining, executor, years_done))):
            collectors[task.model].add(task, found)
            if saved:
                saved.save(task, found)
    felt = {name for collector in collectors.values() for name in collector.felt}
    settings["warnings"] = warn_of_idle_settings([one.future for one in models.values()], felt)
    return _results(model, collectors.values(), settings)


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


class _Collector:
    """Puts the results of one model's tasks in their places, in whatever order they arrive."""

    def __init__(
        self, model: OperatingModel, procedures: list[str], about: Mapping[str, Statistic], kept: int
    ) -> None:
        """`about` holds the statistics in the tasks' order. The first `kept` replicates have trajectories."""
        self._model, self._about = model, about
        self._kept = min(kept, model.replicates)
        self._place = {name: place for place, name in enumerate(procedures)}
        self._labels: dict[str, Any] = {"procedure": procedures, "replicate": np.arange(model.replicates)}
        if model.stocks:
            self._labels["stock"] = list(model.stocks)
        shape = tuple(map(len, self._labels.values()))
        self._statistics = np.empty((len(about), *shape))
        self._failed = np.empty(shape, dtype=np.int32)
        self._series: dict[str, xr.Variable] = {}
        self._other_labels: dict[str, xr.Variable] = {}
        self.felt: set[str] = set()  # the settings of the future that could change the results

    def add(self, task: Task, found: TaskResults) -> None:
        place, first = self._place[task.name], task.rows.start
        self._statistics[:, place, first : task.rows.stop] = found.statistics
        self._failed[place, first : task.rows.stop] = found.failed_advice
        self.felt.update(found.felt)
        for name, part in found.trajectories.items():
            if "replicate" not in part.dims:
                self._other_labels[name] = part
                continue
            part = part.transpose("time", "replicate", ...)
            if name not in self._series:
                # Time comes before the replicates in memory, as in the loop, so that filling is a plain copy.
                room = np.empty((len(self._place), len(part), self._kept, *part.shape[2:]), part.dtype)
                self._series[name] = xr.Variable(("procedure", *part.dims), room, part.attrs)
            self._series[name].values[place, :, first : first + task.trajectories] = part.values

    def failed_advice(self) -> xr.DataArray:
        return xr.DataArray(self._failed, self._labels, tuple(self._labels))

    def statistics(self) -> xr.DataArray:
        labels = {**self._labels, "statistic": list(self._about)}
        for field in ("label", "unit", "better"):
            labels[field] = "statistic", [getattr(statistic, field) for statistic in self._about.values()]
        return xr.DataArray(np.moveaxis(self._statistics, 0, -1), labels, (*self._labels, "statistic"))

    def trajectories(self) -> xr.Dataset:
        years, steps = self._model.years, self._model.steps_per_year
        time = years.start + np.arange(len(years) * steps) / steps
        labels = {**self._other_labels, **self._labels, "replicate": np.arange(self._kept), "time": time}
        series = {name: part.transpose("procedure", "replicate", ...) for name, part in self._series.items()}
        return xr.Dataset(series, labels)


def _results(model: Model, collectors: Collection[_Collector], settings: dict[str, Any]) -> Results:
    statistics = pooled(model, [collector.statistics() for collector in collectors])
    models = members(model).values()
    if any(one.parameter_draws is not None for one in models):
        draws = [np.arange(m.replicates) if m.parameter_draws is None else m.parameter_draws for m in models]
        statistics = statistics.assign_coords(draw=("replicate", np.concatenate(draws)))
    failed = pooled(model, [collector.failed_advice() for collector in collectors])
    if not settings["trajectories"]:
        return Results(statistics, failed, settings)
    paths = pooled(model, [collector.trajectories() for collector in collectors])
    history = model.past(settings["trajectories"], settings["seed"])
    return Results(statistics, failed, settings, paths, history)
