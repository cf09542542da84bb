"""The real observations, as points, against the model's expectation, as lines."""

from typing import Any

import numpy as np
import pandas as pd

from mselib.checks import InputError, known
from mselib.fisheries.skipjack.catches import FISHERIES
from mselib.fisheries.skipjack.residuals import INDEXED, Fits
from mselib.plots.look import BLUE, INK, Figure
from mselib.plots.parts import chart, dots
from mselib.plots.skipjack.names import fishery_name
from mselib.plots.skipjack.panels import Axis, Panel, panels

_GROUPINGS = {
    "fishery": "all samples",
    "quarter": "by quarter of the year",
    "year": "by year",
    "sample": "each of the latest samples",
}
_LATEST_SAMPLES = 20  # the quarters from 2010, in a fishery that was sampled in every one


def cpue_fit(fits: Fits, fishery: str = "ma_pl", **options: Any) -> Figure:
    """A fishery's catch rate, observed and expected (Figures 18 and 19).

    Parameters
    ----------
    fits
        From `skipjack.fits()`.
    fishery
        "ma_pl" or "we_ps".
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.cpue_fit(mse.skipjack.fits(), "we_ps")
    """
    table = _checked(fits).cpue
    rows = table[table["fishery"] == known("fishery with an index", fishery, INDEXED)]
    time, title = rows["time"].to_numpy(), f"{fishery_name(fishery)}: catch rate"
    look = {"colours": {"Observed": INK, "Model": BLUE}, "padding": (0.03, 0.08)}
    model, seen = {"Model": rows["expected"].to_numpy()}, dots(time, rows["value"], INK)
    return chart(time, model, title, "Year", "CPUE (relative)", seen, **look | options)


def tagging_fit(fits: Fits, **options: Any) -> Figure:
    """Total mortality in the west by length, with one standard error where the data have it (Figure 20).

    Parameters
    ----------
    fits
        From `skipjack.fits()`.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.tagging_fit(mse.skipjack.fits())
    """
    table = _checked(fits).z_quarter
    named = {
        f"{start}-{start + 5} cm": _panel(rows, "time")._replace(
            error=rows["error"].to_numpy() if fits.detailed else None
        )
        for start, rows in table.groupby("z_class")
    }
    years = Axis("Year", 2005, 2010, (2006, 2009))
    z = _from_zero("Z (a quarter)", max(1.2, min(3, table["expected"].max())), 0.25)
    return panels(named, "Mortality of tagged fish in the west", years, z, 4, **options)


def length_fit(fits: Fits, **options: Any) -> Figure:
    """The mean length of the catch in each fishery that was sampled (Figure 21).

    Parameters
    ----------
    fits
        From `skipjack.fits()`.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.length_fit(mse.skipjack.fits())
    """
    named = {
        fishery_name(code): _panel(rows, "time") for code, rows in _by_fishery(_checked(fits).mean_length)
    }
    years, lengths = Axis("Year", 1981, 2016, (1990, 2010)), Axis("Length (cm)", 28, 78, (30, 50, 70))
    return panels(named, "Mean length of the catch", years, lengths, 4, **options)


def size_fit(fits: Fits, by: str = "fishery", fishery: str = "we_ps", **options: Any) -> Figure:
    """Size compositions, as the mean of the samples in each panel (Figures 22-29).

    Parameters
    ----------
    fits
        From `skipjack.fits()`.
    by
        "fishery" has a panel for each. "quarter", "year" and "sample" need the detailed files.
    fishery
        The one that those three split, such as "ma_pl".
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.size_fit(mse.skipjack.fits())
    """
    table, title = _checked(fits).sizes, _GROUPINGS[known("grouping", by, _GROUPINGS)]
    if by == "fishery":
        groups = {fishery_name(code): rows for code, rows in _by_fishery(table)}
        title = f"Sizes in the catch: {title}"
    elif not fits.detailed:
        raise InputError(f"Sizes by {by} need the detailed files: run `mselib data fetch`")
    else:
        table = table[table["fishery"] == known("sampled fishery", fishery, table["fishery"].unique())]
        table = table.sort_values("time")
        year, quarter = (
            table["time"].astype(int).astype(str),
            "Q" + (table["time"] % 1 * 4 + 1).astype(int).astype(str),
        )
        labels = {"quarter": quarter, "year": year, "sample": year + " " + quarter}[by]
        groups = dict(list(table.groupby(labels))[-_LATEST_SAMPLES if by == "sample" else 0 :])
        title = f"{fishery_name(fishery)}: sizes in the catch, {title}"
    named = {
        name: _panel((100 * rows.groupby("size")[["value", "expected"]].mean()).reset_index(), "size")
        for name, rows in groups.items()
    }
    top = max(max(panel.observed.max(), panel.expected.max()) for panel in named.values())
    shares = _from_zero("Share of fish (%)", top, 10 * np.ceil(top / 25))
    columns = 4 if len(named) <= 12 or by == "sample" else 8
    return panels(named, title, Axis("Length (cm)", 20, 80, (30, 50, 70)), shares, columns, **options)


def _checked(fits: Fits) -> Fits:
    if not isinstance(fits, Fits):
        raise InputError(f"Expected the result of skipjack.fits(), not this {type(fits).__name__}")
    return fits


def _by_fishery(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return sorted(table.groupby("fishery"), key=lambda group: FISHERIES.index(group[0]))


def _panel(rows: pd.DataFrame, along: str) -> Panel:
    return Panel(*rows.sort_values(along)[[along, "value", "expected"]].to_numpy(float).T)


def _from_zero(label: str, top: float, step: float) -> Axis:
    return Axis(label, 0, top, list(np.arange(0, top, step)))
