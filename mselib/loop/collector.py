"""Gathering one model's tasks into labelled arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mselib.loop.contracts import OperatingModel
from mselib.loop.cycle import Task, TaskResults
from mselib.loop.statistics import Statistic


class Collector:
    """Puts the results of tasks in their places, in whatever order they arrive."""

    def __init__(
        self, model: OperatingModel, procedures: list[str], own_statistics: Mapping[str, Statistic], kept: int
    ) -> None:
        """`kept` replicates have trajectories."""
        self._model, self._kept = model, min(kept, model.replicates)
        self._about = {**model.statistics, **own_statistics}
        self._place = {name: place for place, name in enumerate(procedures)}
        self._labels: dict[str, Any] = {"procedure": procedures, "replicate": np.arange(model.replicates)}
        if model.stocks:
            self._labels["stock"] = list(model.stocks)
        shape = tuple(map(len, self._labels.values()))
        self._statistics = np.empty((len(self._about), *shape))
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
