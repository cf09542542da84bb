"""The observer, which stands between a procedure and the truth."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from mselib.arrays import read_only
from mselib.checks import Array, InputError
from mselib.loop.contracts import OperatingModel, Projection
from mselib.loop.luck import Luck
from mselib.loop.observations import Observations, exploitation_rate
from mselib.loop.terms import Data
from mselib.noise import log_sd, mean_one

# The estimates with an error of their own, in the order of their draws.
_ERRORS = ("status", "spawners", "spawners_unfished", "target_rate", "fishing_mortality")


@lru_cache(maxsize=4)
def _assessment_draws(luck: Luck, years: int, stocks: tuple[int, ...]) -> Array:
    """Standard normal, (year, estimate, *each)."""
    return read_only(np.moveaxis(luck.normal("assessment", years, len(_ERRORS), *stocks), -1, 2))


@lru_cache(maxsize=4)
def _assessment_errors(luck: Luck, years: int, stocks: tuple[int, ...], sd: float) -> Array:
    """Kept, since the procedures of an evaluation mostly declare the same precision."""
    return read_only(mean_one(_assessment_draws(luck, years, stocks), log_sd(sd)))


def index_names(model: OperatingModel, count: int) -> tuple[str, ...]:
    """The names of a model's `count` indices: its own, or else numbered."""
    if model.index_names and len(model.index_names) != count:
        raise InputError(
            f"{model.name} has {len(model.index_names)} index_names, but reports {count} indices"
        )
    return model.index_names or tuple(f"index {place + 1}" if place else "index" for place in range(count))


class Observer:
    """Collects a projection's data as the years pass, and adds the errors of an assessment."""

    def __init__(self, model: OperatingModel, projection: Projection, luck: Luck, precision: float) -> None:
        self._model, self._projection = model, projection
        self._each = (len(luck.rows), len(model.stocks)) if model.stocks else (len(luck.rows),)
        if {np.shape(point) for point in projection.reference_points} != {self._each}:
            raise InputError(f"{model.name}: each of its reference points must have the shape {self._each}")
        self._check("past", projection.past)
        sd = precision * model.future.assessment_noise
        self._errors = _assessment_errors(luck, len(model.years), self._each[1:], sd)
        self._past = self._filled = len(projection.past.catch)
        self._years = np.arange(model.years.start - self._past, model.years.stop)
        self._data = Data(*(np.empty((len(self._years), *past.shape[1:])) for past in projection.past))
        for series, past in zip(self._data, projection.past, strict=True):
            series[: self._past] = past
        self._memory: dict[str, Any] = {}
        self.index_names = index_names(model, self._data.indices.shape[-1])
        self.read: set[str] = set()  # the observations that the procedure has looked at

    def record(self, data: Data) -> None:
        """Add the data of some years."""
        self._check("projected years", data)
        years = slice(self._filled, self._filled + len(data.catch))
        self._data.catch[years], self._data.indices[years] = data
        if creep := self._model.future.index_creep:
            for year in range(years.start, years.stop):
                self._data.indices[year] *= (1 + creep) ** (year - self._past + 1)
        self._filled = years.stop

    def _check(self, what: str, data: Data) -> None:
        catch, indices = np.shape(data.catch), np.shape(data.indices)
        if catch[1:] != self._each or indices[:-1] != catch:
            raise InputError(
                f"{self._model.name}: the data of its {what} have a catch shaped {catch} and indices shaped "
                f"{indices}. Expected years, then {self._each}, and for the indices one more axis."
            )

    def indices_reported(self) -> Array:
        """The indices of the projected years, (year, *each, series)."""
        return self._data.indices[self._past : self._filled]

    def observe(self, **own: Any) -> Observations:
        """The observations at the start of the coming year, with the procedure's `own` past advice."""
        reported = self._filled - self._model.data_lag
        indices = self._data.indices[:reported].swapaxes(0, 1)
        return Observations(
            year=int(self._years[self._filled]),
            years=self._years[:reported],
            stocks=self._model.stocks,
            catch=self._data.catch[:reported].swapaxes(0, 1),
            **({"index": indices[..., 0], "indices": indices} if self.index_names else {}),
            index_names=self.index_names,
            memory=self._memory,
            _read=self.read,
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
