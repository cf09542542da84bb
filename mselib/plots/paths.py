"""A quicker way for HoloViews to read many lines, which halves the time that a slider spends drawing.

Its own interface wraps the lines in a new Dataset at every question, and a figure asks nearly a hundred.
"""

from typing import Any

import numpy as np
from holoviews.core.data import Interface, MultiInterface


class Paths(MultiInterface):
    """For a list of dictionaries, each of arrays and single values."""

    datatype = "mselib_paths"

    @classmethod
    def _column(cls, dataset: Any, dimension: Any) -> np.ndarray:
        name = dataset.get_dimension(dimension, strict=True).name
        return np.concatenate([np.ravel(path[name]) for path in dataset.data] or [np.zeros(0)])

    @classmethod
    def dtype(cls, dataset: Any, dimension: Any) -> np.dtype:
        return cls._column(dataset, dimension).dtype

    @classmethod
    def dimension_type(cls, dataset: Any, dimension: Any) -> type:
        return cls.dtype(dataset, dimension).type

    @classmethod
    def range(cls, dataset: Any, dimension: Any) -> tuple[Any, Any]:
        values = cls._column(dataset, dimension)
        if values.dtype.kind not in "fiu" or not len(values):
            return super().range(dataset, dimension)
        return np.fmin.reduce(values), np.fmax.reduce(values)


Interface.register(Paths)
