"""Operating models beside what they should match: a user's data, an assessment, or later observations."""

from typing import Any

import holoviews as hv
import numpy as np

from mselib.checks import Array, InputError, known, whole
from mselib.fisheries.custom.model import CustomModel
from mselib.loop.reference_set import Model
from mselib.plots.figures import STATUS_AXIS, STATUS_GUIDES, chart, compose, dots_in_rows, in_rows
from mselib.plots.look import PALETTE, Figure, colours
from mselib.plots.parts import bands, bars, dots, guides, key, segments
from mselib.synthesis.comparison import TOLERANCES
from mselib.synthesis.grids import gaps

_GAPS = {
    "spawners_unfished": "Unfished spawners",
    "spawners": "Last year's spawners",
    "forecast_spawners": "Forecast spawners",
    "msy": "MSY",
    "spawners_msy": "Spawners at MSY",
    "f_fmsy": "Last year's F/Fmsy",
}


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
    history = _custom(model).history
    spawners = np.vstack([history.spawners[:, 0], model.population.spawners(history.numbers)])
    years = model.years.start + np.arange(1 - len(spawners), 1)
    status = spawners / model.points.spawners_unfished
    options.setdefault("percent", "y")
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
    index = _custom(model).index
    if isinstance(series, str):
        series = index.names.index(known("index", series, index.names))
    series = whole("series", series, 0, len(index.names) - 1)
    expected = index.expected(model.history.vulnerable)[:, 0, series]
    years = model.years.start + np.arange(-len(expected), 0)
    title = "Their index (simulated)" if index.simulated.any() else "Their index, and the real one (dots)"
    observed = dots(years, index.observed[:, 0, series, 0], size=6)
    return _ribbon(years, expected, title, "Index (mean = 1)", observed, options)


def synthesis_gaps(model: Model, **options: Any) -> Figure:
    """Draw `synthesis.gaps`, with a dot for each run. Gaps beyond the grey bars get a warning.

    Parameters
    ----------
    model
        From `synthesis.condition`: one model or a reference set.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.synthesis_gaps(mse.synthesis.condition(mse.synthesis.simulated_grid(), 1))
    """
    found = gaps(model)["gap"]
    runs = list(found.index.unique("run"))
    percent = 100 * found.unstack("run").reindex(list(_GAPS), columns=runs).dropna(how="all")
    rows = np.arange(len(percent))
    allowed = 100 * np.array([TOLERANCES.get(name, 0) for name in percent.index])
    distinct = 1 < len(runs) <= len(PALETTE)
    entries = colours(runs) if distinct else dict.fromkeys(runs, "blue")
    parts = [
        bars(-allowed, rows - 0.35, allowed, rows + 0.35, "pale"),
        dots_in_rows(percent.to_numpy(), runs, entries, size=8),
        guides(upright=[0]),
        key(entries if distinct else {}),
    ]
    reach = max(8, 1.15 * percent.abs().max(axis=None))
    defaults = in_rows(percent.index.map(_GAPS)) | {"xlim": (-reach, reach)}
    xlabel = "Operating model above the assessment (%)"
    return compose("Gaps from the assessment", xlabel, "", *parts, **defaults | options)


def observed_ranges(found: Any, series: str | None = None, **options: Any) -> Figure:
    """Draw real catches and indices against the ranges that were simulated, in the user's own units.

    Parameters
    ----------
    found : object
        The result of `exceptional_circumstances`.
    series : str, optional
        "catch", or one of the table's indices. By default all that were checked.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A figure, or a layout with one for each series.

    Examples
    --------
    >>> import pandas as pd
    >>> model = mse.bigeye.condition(200)
    >>> results = mse.evaluate(model, {"Mine": mse.ConstF(0.3)}, trajectories=True)
    >>> made_up = pd.DataFrame({"year": [2010, 2011], "catch (t)": [90_000, 20_000]})
    >>> figure = mse.plots.observed_ranges(mse.exceptional_circumstances(results, "Mine", made_up, model))
    """
    if not hasattr(found, "exceptional"):
        raise InputError(f"Expected the result of exceptional_circumstances(), not {found!r:.60}")
    names = list(found.table["series"].unique())
    if series is None and len(names) > 1:
        return hv.Layout([observed_ranges(found, name, **options) for name in names]).cols(2)
    series = names[0] if series is None else known("series", series, names)
    rows = found.table[found.table["series"] == series]
    years = rows["year"].to_numpy()
    parts = [
        bars(years - 0.3, rows["lower"], years + 0.3, rows["upper"], alpha=0.25),
        segments(years - 0.3, rows["median"], years + 0.3, rows["median"], "blue", line_width=2),
        dots(years, rows["observed"], np.where(rows["outside"], "orange", "black"), size=9),
        key({"Simulated range and median": "blue", "Observed": "black", "Outside the range": "orange"}),
    ]
    top = 1.08 * rows[["observed", "upper"]].max(axis=None)
    defaults = {"xlim": (years[0] - 0.7, years[-1] + 0.7), "ylim": (0, top)}
    title = series[:1].upper() + series[1:]
    label = "Index, on the table's scale"
    if series == "catch":
        label = f"Catch ({found.unit} a year)" if found.unit else "Catch, as in the table"
    return compose(title, "Year", label, *parts, **defaults | options)


def _custom(model: CustomModel) -> CustomModel:
    if not isinstance(model, CustomModel):
        advice = "For a reference set, draw one of its .models, or use plots.past."
        raise InputError(f"Expected a model from custom.condition(), not {model!r:.60}. {advice}")
    return model


def _ribbon(years: np.ndarray, values: Array, title: str, ylabel: str, part: Any, options: dict) -> Figure:
    low, median, high = np.percentile(values, [10, 50, 90], axis=1)
    band = bands(years, [(low, high, "blue")])
    return chart(years, {"": median}, title, "Year", ylabel, band, part, **options)
