"""The past of a user's own operating model: what conditioning made of the data."""

from typing import Any

import holoviews as hv
import numpy as np

from mselib.assessment.data import Columns
from mselib.checks import Array, InputError, whole
from mselib.fisheries.custom.model import CustomModel
from mselib.plots.look import BLUE, INK, Figure, plain
from mselib.plots.parts import STATUS_GUIDES, bands, chart, guides


def records(years: np.ndarray, columns: Columns, unit: str, **options: Any) -> list[Figure]:
    """A table's catch and, if it has any, its indices."""
    figures = [chart(years, {"": columns.catch}, "Catch", "Year", f"Catch ({plain(unit)} a year)", **options)]
    indices = {plain(name): x / np.nanmean(x) for name, x in columns.indices.items() if np.isfinite(x).any()}
    if indices:
        # An index of alternate years has no line.
        dots = hv.Scatter((np.tile(years, len(indices)), np.ravel([*indices.values()]))).opts(
            color=INK, size=4
        )
        figures.append(chart(years, indices, "Abundance", "Year", "Index (mean = 1)", dots, **options))
    return figures


def conditioned_status(model: CustomModel, **options: Any) -> Figure:
    """The median and middle 80% of B/B0 at the start of each year, up to the first of the projection."""
    spawners = np.vstack(
        [_checked(model).history.spawners[:, 0], model.population.spawners(model.history.numbers)]
    )
    years = model.years.start + np.arange(1 - len(spawners), 1)
    shape: dict[str, Any] = {"hooks": [guides(STATUS_GUIDES)], "title": "The simulated stocks"} | options
    return _ribbon(years, spawners / model.points.spawners_unfished, "Stock status (B/B0)", **shape)


def conditioned_index(model: CustomModel, series: int = 0, **options: Any) -> Figure:
    """An index as dots, with the median and middle 80% of what the replicates expect without error."""
    index = _checked(model).index
    series = whole("series", series, 0, index.fleets.size - 1)
    expected, observed = (
        index.expected(model.history.vulnerable)[:, 0, series],
        index.observed[:, 0, series, 0],
    )
    years = model.years.start + np.arange(-len(expected), 0)
    dots = hv.Scatter((years, observed)).opts(color=INK, size=6)
    title = "Their index (simulated)" if index.simulated.any() else "Their index, and the real one (dots)"
    return _ribbon(years, expected, "Index (mean = 1)", dots, **{"title": title} | options)


def _checked(model: CustomModel) -> CustomModel:
    if not isinstance(model, CustomModel):
        raise InputError(f"Expected a model from custom.condition(), not {model!r:.60}")
    return model


def _ribbon(
    years: np.ndarray, values: Array, ylabel: str, *marks: Figure, title: str, **options: Any
) -> Figure:
    low, median, high = np.percentile(values, [10, 50, 90], axis=1)
    return chart(
        years, {"": median}, title, "Year", ylabel, bands(years, [(low, high, BLUE)]), *marks, **options
    )
