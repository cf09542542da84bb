"""The real observations, as points, against the model's expectation, as lines."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError, instance, known
from mselib.fisheries.skipjack.catches import FISHERIES
from mselib.fisheries.skipjack.residuals import INDEXED, Fits
from mselib.plots.figures import chart, compose
from mselib.plots.look import Figure, wrapped
from mselib.plots.parts import bars, dots, key, lines, segments, texts
from mselib.plots.skipjack.names import fishery_name

_KEY = {"Observed": "black", "Model": "blue"}
_GROUPINGS = {
    "fishery": "all samples",
    "quarter": "by quarter of the year",
    "year": "by year",
    "sample": "each of the latest samples",
}
_LATEST_SAMPLES = 20  # the quarters from 2010, in a fishery that was sampled in every one
_GAP = 0.1  # between panels, as a share of one
_HEADROOM = 0.3  # for a panel's name


class _Axis(NamedTuple):
    """An axis that many small panels share."""

    label: str
    low: float
    high: float
    ticks: Sequence[float] | Array

    def place(self, values: Any) -> Array:
        """From 0 at the low end to 1 at the high one."""
        return np.interp(values, (self.low, self.high), (0, 1))

    def repeated(self, starts: Array) -> list[tuple[float, str]]:
        """The ticks of the panels that have these starts, as places and labels."""
        places = [(start + self.place(tick), tick) for start in dict.fromkeys(starts) for tick in self.ticks]
        return [(round(float(place), 6), f"{tick:g}") for place, tick in places]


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
    table = _fitted(fits).cpue
    rows = table[table["fishery"] == known("fishery with an index", fishery, INDEXED)]
    model = {"Model": rows["expected"]}
    seen = dots(rows["time"], rows["value"])
    title = f"{fishery_name(fishery)}: catch rate"
    defaults = {"colours": _KEY, "padding": (0.03, 0.08)}
    return chart(rows["time"], model, title, "Year", "CPUE (relative)", seen, **defaults | options)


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
    table = _fitted(fits).z_quarter.set_index(["z_class", "time"]).sort_index()
    table = table.rename(lambda start: f"{start}-{start + 5} cm", level="z_class")
    if not fits.detailed:
        table = table[["value", "expected"]]
    top = max(1.2, min(3, table["expected"].max()))
    years = _Axis("Year", 2005, 2010, (2006, 2009))
    z = _Axis("Z (a quarter)", 0, top, np.arange(0, top, 0.25))
    return _panels(table, "Mortality of tagged fish in the west", years, z, 4, options)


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
    table = _fitted(fits).mean_length
    table = table.groupby([_fisheries(table), "time"], observed=True)[["value", "expected"]].mean()
    years = _Axis("Year", 1981, 2016, (1990, 2010))
    lengths = _Axis("Length (cm)", 28, 78, (30, 50, 70))
    return _panels(table, "Mean length of the catch", years, lengths, 4, options)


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
    table = _fitted(fits).sizes
    grouping = _GROUPINGS[known("grouping", by, _GROUPINGS)]
    if by == "fishery":
        panel, title = _fisheries(table), f"Sizes in the catch: {grouping}"
    elif not fits.detailed:
        raise InputError(f"Sizes by {by} need the detailed files: run `mselib data fetch`")
    else:
        table = table[table["fishery"] == known("sampled fishery", fishery, table["fishery"].unique())]
        if by == "sample":
            table = table[table["time"].isin(np.unique(table["time"])[-_LATEST_SAMPLES:])]
        year = table["time"].astype(int).astype(str)
        quarter = "Q" + (table["time"] % 1 * 4 + 1).astype(int).astype(str)
        panel = {"quarter": quarter, "year": year, "sample": year + " " + quarter}[by]
        title = f"{fishery_name(fishery)}: sizes in the catch, {grouping}"
    means = 100 * table.groupby([panel, "size"], observed=True)[["value", "expected"]].mean()
    top = means.to_numpy().max()
    shares = _Axis("Share of fish (%)", 0, top, np.arange(0, top, 10 * np.ceil(top / 25)))
    columns = 4 if panel.nunique() <= 12 or by == "sample" else 8
    return _panels(means, title, _Axis("Length (cm)", 20, 80, (30, 50, 70)), shares, columns, options)


def _fitted(fits: Fits) -> Fits:
    return instance(fits, Fits, "the result of skipjack.fits()")


def _fisheries(table: pd.DataFrame) -> pd.Series:
    """The name of each row's fishery, which sorts in the model's order."""
    return table["fishery"].astype(pd.CategoricalDtype(FISHERIES)).cat.rename_categories(fishery_name)


def _panels(table: pd.DataFrame, title: str, x: _Axis, y: _Axis, columns: int, options: dict) -> Figure:
    """Many small panels drawn as one figure, which takes no longer than a single panel would.

    `table` is indexed and sorted by panel and x. It has the observed `value`, `expected`, and any `error`.
    """
    panel, names = table.index.get_level_values(0).factorize()
    row, column = np.divmod(np.arange(len(names)), columns)
    lefts, floors = (1 + _GAP) * column, -(1 + _GAP + _HEADROOM) * row
    across = lefts[panel] + x.place(table.index.get_level_values(1))
    observed, expected = (floors[panel] + y.place(table[name]) for name in ("value", "expected"))
    errors = segments([], [], [], [])
    if "error" in table:
        low, high = (floors[panel] + y.place(table["value"] + sign * table["error"]) for sign in (-1, 1))
        errors = segments(across, low, across, high)
    starts = np.flatnonzero(np.diff(panel)) + 1
    parts = [
        bars(lefts, floors, lefts + 1, floors + 1 + _HEADROOM, "#F1F6F9"),
        errors,
        dots(across, observed, size=3 if len(names) > 8 else 5, line_alpha=0),
        lines(np.split(across, starts), np.split(expected, starts), line_width=2),
        texts(lefts + 0.5, floors + 1 + _HEADROOM / 2, [wrapped(name, 13) for name in names]),
    ]
    defaults = {
        "xlim": (-_GAP / 4, lefts.max() + 1 + _GAP / 2),
        "ylim": (floors.min() - _GAP / 2, 1 + _HEADROOM),
        "xticks": x.repeated(lefts),
        "yticks": y.repeated(floors),
        "show_grid": False,
        "height": 420,
    }
    return compose(title, x.label, y.label, *parts, key(_KEY), **defaults | options)
