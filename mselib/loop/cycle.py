"""The closed loop itself: observe, decide, wait, fish."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mselib.arrays import read_only
from mselib.checks import Array, InputError
from mselib.loop.contracts import OperatingModel, Procedure, Projection, index_names
from mselib.loop.effects import settings_felt
from mselib.loop.future import Future
from mselib.loop.luck import Luck
from mselib.loop.observations import Observations, exploitation_rate
from mselib.loop.rule import timing
from mselib.loop.statistics import Outcome, Statistic
from mselib.loop.terms import (
    RECENT_EFFORT,
    Advice,
    CatchLimit,
    Effort,
    FishingMortality,
    ReferencePoints,
    kind_of,
)
from mselib.noise import log_sd, mean_one

_LARGEST_ADVICE = 1e15  # beyond any stock, and small enough that its square is finite
# The estimates with an error of their own, in the order of their draws.
_ERRORS = ("status", "spawners", "spawners_unfished", "target_rate", "fishing_mortality")


class Task(NamedTuple):
    """One procedure on one block of one model's replicates."""

    model: str  # its name in a reference set
    name: str
    procedure: Procedure
    rows: range
    seed: int
    steps: slice  # the window of the statistics
    years: int  # how many to simulate
    trajectories: int  # how many of the block's replicates keep theirs
    statistics: list[str]  # which of the model's to compute
    own_statistics: Mapping[str, Statistic]  # the user's, which follow those


class TaskResults(NamedTuple):
    """What a task gives back."""

    statistics: Array  # (statistic, *each)
    failed_advice: Array  # each
    felt: list[str]  # the settings of the future that could change the results
    trajectories: dict[str, xr.Variable]  # those with no replicate axis are the labels of other axes


def run(model: OperatingModel, task: Task, years_done: Callable[[int], object] | None = None) -> TaskResults:
    """Project one block of replicates under one procedure."""
    interval, lag, precision = timing(task.name, task.procedure)
    precision = model.precision if precision is None else precision
    projection = model.start(task.rows, task.seed)
    observer = _Observer(model, projection, Luck(task.seed, task.rows), precision)
    adviser = _Adviser(task, projection)

    # By year. Effort stays at its recent level until the first advice takes effect.
    in_force: list[Advice] = [Effort(adviser.last[Effort])] * lag
    for decision in range(0, task.years, interval):
        seen = observer.observe(
            last_limit=adviser.last[CatchLimit], last_effort=adviser.last[Effort], past_advice=adviser.given
        )
        in_force += [adviser.advise(seen)] * interval
        coming_years = range(decision, min(decision + interval, task.years))
        followed = [_followed(in_force[year], model.future, year) for year in coming_years]
        observer.record("projected years", *projection.advance_years(followed))
        if years_done:
            years_done(len(coming_years))

    points = projection.reference_points
    no_limit = np.full(points.msy.shape, np.nan)
    limits = [one.value if isinstance(one, CatchLimit) else no_limit for one in in_force[: task.years]]
    series = {name: np.asarray(values) for name, values in projection.series().items()}
    series["limit"] = np.array(limits).repeat(model.steps_per_year, axis=0)
    outcome = Outcome(series, points, task.steps, model.steps_per_year, interval, lag, model.years.start)
    offered = model.statistics
    statistics = [offered[name].compute(outcome) for name in task.statistics]
    statistics += [_own_statistic(name, task, outcome) for name in task.own_statistics]
    return TaskResults(
        np.stack(statistics),
        adviser.failures,
        settings_felt(model, adviser.kinds, observer.read, precision, task.steps),
        _trajectories(projection, outcome, observer, task.trajectories) if task.trajectories else {},
    )


class _Observer:
    """Stands between a procedure and the truth: it collects the data, and adds an assessment's errors."""

    def __init__(self, model: OperatingModel, projection: Projection, luck: Luck, precision: float) -> None:
        self._model, self._projection = model, projection
        self._each = (len(luck.rows), len(model.stocks)) if model.stocks else (len(luck.rows),)
        if {np.shape(point) for point in projection.reference_points} != {self._each}:
            raise InputError(f"{model.name}: each of its reference points must have the shape {self._each}")
        cv = precision * model.future.assessment_noise
        self._errors = _assessment_errors(luck, len(model.years), self._each[1:], cv)
        self._past = len(projection.past.catch)
        self._years = np.arange(model.years.start - self._past, model.years.stop)
        self._catch = np.empty((len(self._years), *self._each))
        self._indices = np.empty((len(self._years), *np.shape(projection.past.indices)[1:]))
        self._filled = 0  # the years that have passed
        self.record("past", *projection.past)
        self._memory: dict[str, Any] = {}
        self.index_names = index_names(model, self._indices.shape[-1])
        self.read: set[str] = set()  # the observations that the procedure has looked at

    def record(self, period: str, catch: Array, indices: Array) -> None:
        """Add the data of some years."""
        if np.shape(catch)[1:] != self._each or np.shape(indices)[:-1] != np.shape(catch):
            raise InputError(
                f"{self._model.name}: the data of its {period} have a catch shaped {np.shape(catch)} "
                f"and indices shaped {np.shape(indices)}. "
                f"Expected years, then {self._each}, and for the indices one more axis."
            )
        years = slice(self._filled, self._filled + len(catch))
        self._catch[years] = catch
        self._indices[years] = indices
        if self._model.future.index_creep:
            for year in range(max(years.start, self._past), years.stop):
                self._indices[year] *= (1 + self._model.future.index_creep) ** (year - self._past + 1)
        self._filled = years.stop

    def indices_reported(self) -> Array:
        """The indices of the projected years, (year, *each, series)."""
        return self._indices[self._past : self._filled]

    def observe(self, **own: Any) -> Observations:
        """The observations at the start of the coming year, with the procedure's `own` past advice."""
        reported = max(0, self._filled - self._model.data_lag)
        indices = self._indices[:reported].swapaxes(0, 1)
        supplied = {"index": indices[..., 0], "indices": indices} if self.index_names else {}
        return Observations(
            year=int(self._years[self._filled]),
            years=self._years[:reported],
            stocks=self._model.stocks,
            catch=self._catch[:reported].swapaxes(0, 1),
            index_names=self.index_names,
            memory=self._memory,
            _read=self.read,
            **supplied,
            **own,
            **self._estimates(self._projection.assess()),
        )

    def _estimates(self, centre: Mapping[str, Array]) -> dict[str, Array]:
        error = dict(zip(_ERRORS, self._errors[self._filled - self._past], strict=True))
        bias = self._model.future.assessment_bias
        seen = {name: value * error.get(name, 1.0) for name, value in centre.items()}
        if "spawners" in centre:
            seen["spawners"] *= bias
            if "spawners_unfished" in centre:
                seen["status"] = centre["spawners"] / centre["spawners_unfished"] * error["status"] * bias
        if "fishing_mortality" in centre:
            seen["fishing_mortality"] /= bias
            rate = exploitation_rate(centre["fishing_mortality"] / bias)
            seen["exploitation_rate"] = rate * error["fishing_mortality"]
        return seen


@lru_cache(maxsize=4)  # for all the procedures of an evaluation
def _assessment_draws(luck: Luck, years: int, stocks: tuple[int, ...]) -> Array:
    """Standard normal, (year, estimate, *each)."""
    return read_only(np.moveaxis(luck.normal("assessment", years, len(_ERRORS), *stocks), -1, 2))


@lru_cache(maxsize=4)  # for those that declare the same precision
def _assessment_errors(luck: Luck, years: int, stocks: tuple[int, ...], cv: float) -> Array:
    return read_only(mean_one(_assessment_draws(luck, years, stocks), log_sd(cv)))


class _Adviser:
    """Calls a procedure, checks what it returns, and holds the last advice wherever it fails."""

    def __init__(self, task: Task, projection: Projection) -> None:
        self._task = task
        self._each = projection.reference_points.msy.shape
        first = {
            CatchLimit: projection.first_limit,
            Effort: RECENT_EFFORT,
            FishingMortality: projection.first_fishing_mortality,
        }
        self.last = {kind: read_only(np.full(self._each, value, float)) for kind, value in first.items()}
        self.given: tuple[Advice, ...] = ()
        self.kinds: set[type[Advice]] = set()
        self.failures = np.zeros(self._each)

    def advise(self, seen: Observations) -> Advice:
        culprit = f"In {seen.year}, the rule {self._task.name!r}"
        try:
            advice = self._task.procedure(seen)
        except Exception as error:
            raise InputError(f"{culprit} raised {type(error).__name__}: {error}") from error
        kind = kind_of(advice, culprit)
        try:
            value = np.asarray(advice.value)
        except ValueError:  # lists of unequal length
            value = np.asarray(None)
        if value.dtype.kind not in "fiu":
            raise InputError(f"{culprit} returned advice that is not numbers: {advice.value!r:.60}")
        if value.shape not in ((), self._each[1:], self._each):
            raise InputError(f"{culprit} returned shape {value.shape}; expected {self._each} or one number")
        value = np.full(self._each, value, float)
        if not (value.min() >= 0 and value.max() <= _LARGEST_ADVICE):  # NaN fails this too
            failed = ~(np.isfinite(value) & (value >= 0))
            self.failures += failed
            value = np.where(failed, self.last[kind], np.minimum(value, _LARGEST_ADVICE))
        self.last[kind] = read_only(value)
        self.kinds.add(kind)
        self.given += (replace(advice, value=self.last[kind]),)
        return self.given[-1]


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
    culprit = f"Under the rule {task.name!r}, the statistic {name!r}"
    try:
        values = np.asarray(task.own_statistics[name].compute(outcome), dtype=float)
    except Exception as error:
        raise InputError(f"{culprit} raised {type(error).__name__}: {error}") from error
    if values.shape != outcome.points.msy.shape:
        expected = f"expected {outcome.points.msy.shape}. Time is axis 0 of each series"
        raise InputError(f"{culprit} has shape {values.shape}; {expected}.")
    if not np.isfinite(values).all():
        remedy = "Say what a closure should give"
        raise InputError(f"{culprit} is not a finite number in some replicates. {remedy}.")
    return values


def _trajectories(
    projection: Projection, outcome: Outcome, observer: _Observer, kept: int
) -> dict[str, xr.Variable]:
    """Those of the first `kept` replicates."""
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
    details = projection.details()
    if details is None:
        return variables
    details = details.drop_vars(dims, errors="ignore").isel(replicate=slice(kept))
    return {str(name): part.to_base_variable() for name, part in details.variables.items()} | variables
