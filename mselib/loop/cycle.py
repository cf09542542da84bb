"""The closed loop itself: observe, decide, wait, fish."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mselib.arrays import read_only
from mselib.checks import Array, InputError
from mselib.loop.contracts import OperatingModel, Procedure, Projection
from mselib.loop.effects import settings_felt
from mselib.loop.future import Future
from mselib.loop.luck import Luck
from mselib.loop.observations import Observations
from mselib.loop.observer import Observer
from mselib.loop.rule import timing
from mselib.loop.statistics import Outcome, Statistic
from mselib.loop.terms import RECENT_EFFORT, Advice, CatchLimit, Effort, FishingMortality, ReferencePoints

_LARGEST_ADVICE = 1e15  # beyond any stock, and small enough that its square is finite


class Task(NamedTuple):
    """One procedure on one block of one model's replicates."""

    model: str  # its name in a reference set
    name: str
    procedure: Procedure
    rows: range
    seed: int
    steps: slice  # the window of the statistics
    trajectories: int  # how many of the block's replicates keep theirs
    own_statistics: Mapping[str, Statistic]  # the user's, which follow the model's


class TaskResults(NamedTuple):
    """What a task gives back."""

    statistics: Array  # (statistic, *each)
    failed_advice: Array  # each
    felt: list[str]  # the settings of the future that could change the results
    trajectories: dict[str, xr.Variable]  # those with no replicate axis are the labels of other axes


class _Adviser:
    """Calls a procedure, checks what it returns, and holds the last advice wherever it fails."""

    def __init__(self, task: Task, projection: Projection) -> None:
        self._task = task
        self._shape = projection.reference_points.msy.shape
        self.last: dict[type[Advice], Array] = {
            CatchLimit: self._for_each(projection.first_limit),
            Effort: self._for_each(RECENT_EFFORT),
            FishingMortality: self._for_each(projection.first_fishing_mortality),
        }
        self.given: tuple[Advice, ...] = ()
        self.kinds: set[type[Advice]] = set()
        self.failures = np.zeros(self._shape)

    def advise(self, seen: Observations) -> Advice:
        try:
            advice = self._task.procedure(seen)
        except Exception as error:
            raise self._error(seen, f"raised {type(error).__name__}: {error}") from error
        kind = next((kind for kind in self.last if isinstance(advice, kind)), None)
        if kind is None:
            expected = "expected a CatchLimit, an Effort or a FishingMortality"
            raise self._error(seen, f"returned a {type(advice).__name__}; {expected}")
        try:
            value = np.asarray(advice.value)
        except ValueError:  # lists of unequal length
            value = np.asarray(None)
        if value.dtype.kind not in "fiu":
            raise self._error(seen, f"returned advice that is not numbers: {advice.value!r:.60}")
        if value.shape not in ((), self._shape[1:], self._shape):
            raise self._error(seen, f"returned shape {value.shape}; expected {self._shape} or one number")
        held = np.full(self._shape, value, dtype=float)
        if not (held.min() >= 0 and held.max() <= _LARGEST_ADVICE):  # NaN fails this too
            failed = ~(np.isfinite(held) & (held >= 0))
            self.failures += failed
            held = np.where(failed, self.last[kind], np.minimum(held, _LARGEST_ADVICE))
        self.last[kind] = read_only(held)
        self.kinds.add(kind)
        self.given += (replace(advice, value=self.last[kind]),)
        return self.given[-1]

    def _for_each(self, value: ArrayLike) -> Array:
        return read_only(np.full(self._shape, value, dtype=float))

    def _error(self, seen: Observations, what: str) -> InputError:
        return InputError(f"In {seen.year}, the rule {self._task.name!r} {what}")


def years_to_run(model: OperatingModel, task: Task) -> int:
    """Years after the window are simulated only for their trajectories."""
    return len(model.years) if task.trajectories else math.ceil(task.steps.stop / model.steps_per_year)


def run(model: OperatingModel, task: Task, years_done: Callable[[int], object] | None = None) -> TaskResults:
    """Project one block of replicates under one procedure."""
    interval, lag, precision = timing(task.name, task.procedure)
    precision = model.precision if precision is None else precision
    projection = model.start(task.rows, task.seed)
    observer = Observer(model, projection, Luck(task.seed, task.rows), precision)
    adviser = _Adviser(task, projection)
    years = years_to_run(model, task)
    limits = np.full((years, *adviser.failures.shape), np.nan)

    in_force: Advice = Effort(adviser.last[Effort])
    waiting: dict[int, Advice] = {}
    for decision in range(0, years, interval):
        seen = observer.observe(
            last_limit=adviser.last[CatchLimit], last_effort=adviser.last[Effort], past_advice=adviser.given
        )
        waiting[decision + lag] = adviser.advise(seen)
        followed = []
        for year in range(decision, min(decision + interval, years)):
            in_force = waiting.pop(year, in_force)
            if isinstance(in_force, CatchLimit):
                limits[year] = in_force.value
            followed.append(_followed(in_force, model.future, year))
        observer.record(projection.advance_years(followed))
        if years_done:
            years_done(len(followed))

    series = {name: np.asarray(values) for name, values in projection.series().items()}
    series["limit"] = limits.repeat(model.steps_per_year, axis=0)
    points = projection.reference_points
    outcome = Outcome(series, points, task.steps, model.steps_per_year, interval, lag, model.years.start)
    statistics = [statistic.compute(outcome) for statistic in model.statistics.values()]
    statistics += [_own_statistic(name, task, outcome) for name in task.own_statistics]
    return TaskResults(
        np.stack(statistics),
        adviser.failures,
        settings_felt(model, adviser.kinds, observer.read, precision, task.steps),
        _trajectories(projection, outcome, observer, task.trajectories) if task.trajectories else {},
    )


def _followed(advice: Advice, future: Future, year: int) -> Advice:
    """What the fleets make of advice, in a year that counts from 0."""
    if isinstance(advice, CatchLimit) and future.overcatch:
        multiple = 1 + future.overcatch
    elif isinstance(advice, Effort) and future.effort_creep:
        multiple = (1 + future.effort_creep) ** (year + 1)
    else:
        return advice
    return replace(advice, value=read_only(np.multiply(advice.value, multiple)))


def _own_statistic(name: str, task: Task, outcome: Outcome) -> Array:
    place, each = f"Under the rule {task.name!r}, the statistic {name!r}", outcome.points.msy.shape
    try:
        values = np.asarray(task.own_statistics[name].compute(outcome), dtype=float)
    except Exception as error:
        raise InputError(f"{place} raised {type(error).__name__}: {error}") from error
    if values.shape != each:
        raise InputError(f"{place} has shape {values.shape}; expected {each}. Time is axis 0 of each series.")
    if not np.isfinite(values).all():
        raise InputError(
            f"{place} is not a finite number in some replicates. Say what a closure should give."
        )
    return values


def _trajectories(
    projection: Projection, outcome: Outcome, observer: Observer, kept: int
) -> dict[str, xr.Variable]:
    """Of the first replicates."""
    names = ("spawners", "fishing_mortality", "catch", "limit")
    series = {name: outcome.series[name][:, :kept] for name in names}
    points = ReferencePoints(*(point[:kept] for point in outcome.points))
    series |= points.ratios(series["spawners"], series["fishing_mortality"])
    dims = ("time", "replicate", "stock")[: series["catch"].ndim]
    variables = {name: xr.Variable(dims, values) for name, values in series.items()}
    if observer.index_names:
        indices = observer.indices_reported()[:, :kept].repeat(outcome.steps_per_year, axis=0)
        variables["index"] = xr.Variable(dims, indices[..., 0])
        variables["indices"] = xr.Variable((*dims, "index_name"), indices)
        variables["index_name"] = xr.Variable("index_name", list(observer.index_names))
    if (details := projection.details()) is None:
        return variables
    details = details.drop_vars(dims, errors="ignore").isel(replicate=slice(kept))
    return {str(name): part.to_base_variable() for name, part in details.variables.items()} | variables
