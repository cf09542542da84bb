"""What a procedure may see, and the observer that keeps it from the truth."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mselib.checks import Array, InputError, known
from mselib.loop.contracts import Advice, Data, OperatingModel, Projection
from mselib.loop.luck import lognormal

# The estimates with an error of their own, in the order of their draws.
ERRORS = ("status", "spawners", "spawners_unfished", "target_rate", "fishing_mortality")


class Observations:
    """What could be known at the start of a year, for all replicates at once. Arrays are read-only.

    Series are (replicate, year) and estimates are (replicate,). Where there are several stocks, a stock
    axis follows those, so that a rule written for one stock works on each of many.
    """

    year: int  # the year that is starting
    years: Array  # the years that the series cover
    stocks: tuple[str, ...]  # empty for a single stock
    catch: Array  # t a year
    index: Array  # the main abundance index; NaN is a gap
    indices: Array  # every index, on one more axis at the end
    last_limit: Array  # the last catch limit advised, t a year
    last_effort: Array  # the last effort advised; at first 100
    past_advice: tuple[Advice, ...]
    memory: dict[str, Any]  # the rule's own notes, kept from one decision to the next

    # Estimates from a simulated stock assessment
    status: Array  # spawners over unfished spawners
    spawners: Array  # t
    spawners_unfished: Array  # t
    spawners_msy: Array  # t; has no random error
    target_rate: Array  # the multiple of spawners to catch in a year, at 40% of unfished
    fishing_mortality: Array  # a year
    exploitation_rate: Array  # a year, as four quarterly rates added up: 4 (1 - exp(-F / 4))

    def __init__(self, **values: Any) -> None:
        self.__dict__.update({name: read_only(value) for name, value in values.items()})

    def __setattr__(self, name: str, value: object) -> None:
        raise InputError(f"observations are read-only, so {name} cannot be set. Keep notes in seen.memory")

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            try:
                known("observation", name, type(self).__annotations__)
            except InputError as error:
                raise AttributeError(str(error)) from None
            raise AttributeError(f"this operating model does not supply {name}")


def exploitation_rate(fishing_mortality: Array) -> Array:
    """A year's four quarterly rates, added up."""
    return -4 * np.expm1(fishing_mortality / -4)


def read_only(value: Any) -> Any:
    """A view that cannot be written to, if `value` is an array."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value


class Observer:
    """Collects a projection's data year by year, and adds the errors of an assessment."""

    def __init__(self, model: OperatingModel, projection: Projection, draws: Array, precision: float) -> None:
        """`draws` are standard normal, (year, len(ERRORS), *each)."""
        self._model, self._projection, self._draws = model, projection, draws
        self._sd = precision * model.future.assessment_noise
        self._past = self._filled = len(projection.past.catch)
        self._years = np.arange(model.years.start - self._past, model.years.stop)
        self._data = Data(*(np.empty((len(self._years), *past.shape[1:])) for past in projection.past))
        for series, past in zip(self._data, projection.past, strict=True):
            series[: self._past] = past
        self._memory: dict[str, Any] = {}

    def record(self, data: Data) -> None:
        creep = (1 + self._model.future.index_creep) ** (self._filled - self._past + 1)
        self._data.catch[self._filled] = data.catch
        np.multiply(data.indices, creep, out=self._data.indices[self._filled])
        self._filled += 1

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
            **({"index": indices[..., 0], "indices": indices} if indices.shape[-1] else {}),
            memory=self._memory,
            **own,
            **self._estimates(self._projection.assess()),
        )

    def _estimates(self, centre: Mapping[str, Array]) -> dict[str, Array]:
        error = dict(zip(ERRORS, lognormal(self._draws[self._filled - self._past], self._sd), strict=True))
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
