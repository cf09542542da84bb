"""The figure of exceptional circumstances."""

from typing import Any

import holoviews as hv
import numpy as np

from mselib.checks import InputError, known
from mselib.plots.look import BLUE, INK, ORANGE, Figure
from mselib.plots.parts import bars, compose, dots, key, segments

_KEY = {"Simulated range and median": BLUE, "Observed": INK, "Outside the range": ORANGE}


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
        bars(years - 0.3, rows["lower"], years + 0.3, rows["upper"], BLUE, alpha=0.25),
        segments(years - 0.3, rows["median"], years + 0.3, rows["median"], BLUE, line_width=2),
        dots(years, rows["observed"], np.where(rows["outside"], ORANGE, INK), size=9),
        key(_KEY),
    ]
    shape = {
        "xlim": (years[0] - 0.7, years[-1] + 0.7),
        "ylim": (0, 1.08 * rows[["observed", "upper"]].max(axis=None)),
        "xticks": [int(year) for year in years[:: len(years) // 7 + 1]],
    }
    title, label = series[:1].upper() + series[1:], "Index, on the table's scale"
    if series == "catch":
        label = f"Catch ({found.unit} a year)" if found.unit else "Catch, as in the table"
    return compose(title, "Year", label, *parts, **shape | options)
