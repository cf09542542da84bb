"""The observer, which stands between a procedure and the truth."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mselib.checks import Array
from mselib.loop.contracts import Data, OperatingModel, Projection
from mselib.loop.luck import lognormal
from mselib.loop.observations import Observations, exploitation_rate

# The estimates with an error of their own, in the order of their draws.
ERRORS = ("status", "spawners", "spawners_unfished", "target_rate", "fishing_mortality")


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
        numbered = [
            f"index {place + 1}" if place else "index" for place in range(self._data.indices.shape[-1])
        ]
        self.index_names = model.index_names or tuple(numbered)

    def record(self, data: Data) -> None:
        """Add the data of some years."""
        for catch, indices in zip(*data, strict=True):
            creep = (1 + self._model.future.index_creep) ** (self._filled - self._past + 1)
            self._data.catch[self._filled] = catch
            np.multiply(indices, creep, out=self._data.indices[self._filled])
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
            index_names=self.index_names,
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
