"""The past of a user's own operating model: what conditioning made of the data."""

from typing import Any

import numpy as np

from mselib.checks import Array, InputError, known, whole
from mselib.fisheries.custom.model import CustomModel
from mselib.plots.look import BLUE, Figure
from mselib.plots.parts import STATUS_AXIS, STATUS_GUIDES, bands, chart, dots, guides


def conditioned_status(model: CustomModel, **options: Any) -> Figure:
    """Draw the median and middle 80% of stock status, up to the start of the projection.

    Parameters
    ----------
    model
        From `custom.condition`.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> model = mse.custom.condition(10, data=mse.custom.example_table(), fit={"bootstrap": 20})
    >>> figure = mse.plots.conditioned_status(model)
    """
    history = _checked(model).history
    spawners = np.vstack([history.spawners[:, 0], model.population.spawners(history.numbers)])
    years = model.years.start + np.arange(1 - len(spawners), 1)
    status = spawners / model.points.spawners_unfished
    options = {"percent": "y"} | options
    return _ribbon(years, status, "The simulated stocks", STATUS_AXIS, guides(STATUS_GUIDES), options)


def conditioned_index(model: CustomModel, series: int | str = 0, **options: Any) -> Figure:
    """Draw an index as dots, with the median and middle 80% of what the replicates expect without error.

    Parameters
    ----------
    model
        From `custom.condition`.
    series
        The index's name, or its place in `model.index_names`. By default the main one.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> model = mse.custom.condition(10, data=mse.custom.example_table(), fit={"bootstrap": 20})
    >>> figure = mse.plots.conditioned_index(model)
    """
    index = _checked(model).index
    if isinstance(series, str):
        series = index.names.index(known("index", series, index.names))
    series = whole("series", series, 0, len(index.names) - 1)
    expected = index.expected(model.history.vulnerable)[:, 0, series]
    years = model.years.start + np.arange(-len(expected), 0)
    title = "Their index (simulated)" if index.simulated.any() else "Their index, and the real one (dots)"
    observed = dots(years, index.observed[:, 0, series, 0], size=6)
    return _ribbon(years, expected, title, "Index (mean = 1)", observed, options)


def _checked(model: CustomModel) -> CustomModel:
    if not isinstance(model, CustomModel):
        raise InputError(
            f"Expected a model from custom.condition(), not {model!r:.60}. "
            "For a reference set, draw one of its .models, or use plots.past."
        )
    return model


def _ribbon(
    years: np.ndarray, values: Array, title: str, ylabel: str, part: Any, options: dict[str, Any]
) -> Figure:
    low, median, high = np.percentile(values, [10, 50, 90], axis=1)
    band = bands(years, [(low, high, BLUE)])
    return chart(years, {"": median}, options.pop("title", title), "Year", ylabel, band, part, **options)
