"""The closed loop itself: observe, decide, wait, fish."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mselib.checks import Array, InputError
from mselib.loop.contracts import (
    RECENT_EFFORT,
    Advice,
    CatchLimit,
    Effort,
    FishingMortality,
    Future,
    OperatingModel,
    Procedure,
    Projection,
)
from mselib.loop.luck import Luck
from mselib.loop.observations import Observations, read_only
from mselib.loop.observer import ERRORS, Observer
from mselib.loop.rule import timing
from mselib.loop.statistics import Outcome

_LARGEST_ADVICE = 1e15  # beyond any stock, and small enough that its square is finite


class Task(NamedTuple):
    """One procedure on one block of replicates."""

    name: str
    procedure: Procedure
    rows: range
    seed: int
    steps: slice  # the window of the statistics
    trajectories: int  # how many of the block's replicates keep theirs


class Piece(NamedTuple):
    """What a task gives back."""

    statistics: Array  # (statistic, *each)
    failed_advice: Array  # each
    trajectories: xr.Dataset | None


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
        failed = ~(np.isfinite(value) & (value >= 0))
        self.failures += failed
        held = np.where(failed, self.last[kind], np.minimum(value.astype(float), _LARGEST_ADVICE))
        self.last[kind] = read_only(held)
        self.given += (replace(advice, value=self.last[kind]),)
        return self.given[-1]

    def _for_each(self, value: ArrayLike) -> Array:
        return read_only(np.full(self._shape, value, dtype=float))

    def _error(self, seen: Observations, what: str) -> InputError:
        return InputError(f"In {seen.year}, the rule {self._task.name!r} {what}")


@lru_cache(maxsize=4)
def _assessment_draws(luck: Luck, years: int, stocks: tuple[int, ...]) -> Array:
    return read_only(np.moveaxis(luck.normal("assessment", years, len(ERRORS), *stocks), -1, 2))


def years_to_run(model: OperatingModel, task: Task) -> int:
    """Years after the window are simulated only for their trajectories."""
    return len(model.years) if task.trajectories else -(-task.steps.stop // model.steps_per_year)


def _followed(advice: Advice, future: Future, year: int) -> Advice:
    """What the fleets make of advice, in a year that counts from 0."""
    if isinstance(advice, CatchLimit) and future.overcatch:
        multiple = 1 + future.overcatch
    elif isinstance(advice, Effort) and future.effort_creep:
        multiple = (1 + future.effort_creep) ** (year + 1)
    else:
        return advice
    return replace(advice, value=read_only(np.multiply(advice.value, multiple)))


def run(model: OperatingModel, task: Task, year_done: Callable[[int], object] | None = None) -> Piece:
    """Project one block of replicates under one procedure."""
    interval, lag, precision = timing(task.name, task.procedure)
    projection = model.start(task.rows, task.seed)
    each = projection.reference_points.msy.shape
    draws = _assessment_draws(Luck(task.seed, task.rows), len(model.years), each[1:])
    observer = Observer(model, projection, draws, model.precision if precision is None else precision)
    adviser = _Adviser(task, projection)
    limits = np.full((years_to_run(model, task), *each), np.nan)

    in_force: Advice = Effort(adviser.last[Effort])
    waiting: dict[int, Advice] = {}
    # The years in which advice is given or takes effect. Creep changes the effort in every year.
    step = 1 if model.future.effort_creep else interval
    stops = sorted({*range(0, len(limits), step), *range(lag, len(limits), interval), len(limits)})
    for year, until in pairwise(stops):
        if year % interval == 0:
            seen = observer.observe(
                last_limit=adviser.last[CatchLimit],
                last_effort=adviser.last[Effort],
                past_advice=adviser.given,
            )
            waiting[year + lag] = adviser.advise(seen)
        in_force = waiting.pop(year, in_force)
        if isinstance(in_force, CatchLimit):
            limits[year:until] = in_force.value
        observer.record(projection.advance_years(_followed(in_force, model.future, year), until - year))
        if year_done:
            year_done(until - year)

    series = {**projection.series(), "limit": limits.repeat(model.steps_per_year, axis=0)}
    outcome = Outcome(series, projection.reference_points, task.steps, model.steps_per_year, interval, lag)
    statistics = np.stack([statistic.compute(outcome) for statistic in model.statistics.values()])
    if not task.trajectories:
        return Piece(statistics, adviser.failures, None)
    paths = _trajectories(model, projection, outcome, observer).isel(replicate=slice(task.trajectories))
    return Piece(statistics, adviser.failures, paths.copy(deep=True))


def _trajectories(
    model: OperatingModel, projection: Projection, outcome: Outcome, observer: Observer
) -> xr.Dataset:
    series = {name: outcome.series[name] for name in ("spawners", "fishing_mortality", "catch", "limit")}
    series |= outcome.points.ratios(series["spawners"], series["fishing_mortality"])
    if (indices := observer.indices_reported()).shape[-1]:
        series["index"] = indices[..., 0].repeat(model.steps_per_year, axis=0)
    dims = ("time", "replicate", "stock")[: series["catch"].ndim]
    variables: dict[str, object] = {name: (dims, values) for name, values in series.items()}
    if indices.shape[-1]:
        variables["indices"] = (*dims, "index_name"), indices.repeat(model.steps_per_year, axis=0)
        variables["index_name"] = list(observer.index_names)
    if (details := projection.details()) is None:
        return xr.Dataset(variables)
    return details.drop_vars(["time", "replicate"], errors="ignore").assign(variables)
