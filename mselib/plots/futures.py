"""Trajectories through time: single futures as lines, and many as ribbons."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mselib.checks import Array, InputError, known, number, whole
from mselib.files.output import scale
from mselib.loop import pooling
from mselib.loop.results import Results
from mselib.plots.look import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, Figure, colours, tint
from mselib.plots.parts import STATUS_GUIDES, bands, compose, dots, guides, key, lines, segments
from mselib.plots.scales import SERIES, highest, one_stock, rule_colours

_YEARS_OF_PAST = 25
_EXAMPLES = (25, 50, 75)  # percentiles of mean status
_BAND = 0.22  # how solid a band is


class _Timeline:
    """Series by year, scaled for reading. `values` is (line, year, replicate)."""

    def __init__(
        self, series: str, years: Array, values: Array, like: xr.DataArray, start: int | None
    ) -> None:
        self.name, unit = SERIES[series]
        self.factor, unit = scale(values, unit)
        self.years, self.values, self.like, self.start = years, self.factor * values, like, start
        self.axis = f"{self.name} ({unit})"
        self.percent = "y" if series == "status" else ""
        self.marks: dict[Any, str] = STATUS_GUIDES if series == "status" else {1: ""} if "/" in unit else {}

    @classmethod
    def of(cls, results: Results, series: str, since: int | None) -> "_Timeline":
        """Each procedure's future, after the past that all of them share."""
        future = one_stock(results).yearly(known("series", series, SERIES))
        years, values = future["year"].values, future.values
        start = int(years[0])
        if results.history is not None and series in results.history:
            before = results.history[series].sel(year=slice(since or start - _YEARS_OF_PAST, None))
            shared = np.broadcast_to(before.values, (len(values), *before.shape))
            years, values = np.r_[before["year"], years], np.concatenate([shared, values], axis=2)
        return cls(series, years, values.swapaxes(1, 2), future, start)

    def percentiles(self, coverage: float) -> Array:
        """The edges of the middle `coverage`, the quartiles and the median, in order: (5, line, year)."""
        half = 50 * number("coverage", coverage, 0.01, 1)
        return pooling.percentiles(self.values, self.like, [50 - half, 25, 50, 75, 50 + half])

    def ribbons(
        self, entries: Mapping[str, str], coverage: float
    ) -> tuple[list[Figure], dict[str, str], float]:
        """The bands and the medians, their key, and their height. A lone one also has the middle 50%."""
        low, lower, median, upper, high = self.percentiles(coverage)
        each = list(entries.values())
        alpha, named = 0.3 / len(each) ** 0.5, dict(entries)
        if len(each) > 1 and self.start is not None:  # the past belongs to no rule, so it is grey
            last = self.start - 1
            own = np.where([self.years >= last] * len(each) + [self.years <= last], 1, np.nan)
            low, median, high = (own * np.r_[one, one[:1]] for one in (low, median, high))
            each.append(GREY)
        spans = list(zip(low, high, each, strict=True))
        if len(each) == 1:
            alpha, named = _BAND, {"Median": each[0]}
            if coverage > 0.5:
                spans.append((lower[0], upper[0], each[0]))
                named["Middle 50%"] = tint(each[0], 1 - (1 - _BAND) ** 2)
            named[f"Middle {100 * coverage:g}%"] = tint(each[0], _BAND)
        parts = [bands(self.years, spans, alpha), lines(self.years, median, each, line_width=2.5)]
        return parts, named, highest(high)

    def figure(
        self,
        parts: list[Figure],
        entries: Mapping[str, str],
        top: float,
        observed: Mapping[int, float] | None,
        options: dict[str, Any],
    ) -> Figure:
        """`top` is the highest value that must be in sight."""
        name, year = options.pop("observed_as", "Observed"), options.pop("upright", None)
        if observed is not None:
            seen = dict(observed)
            values = self.factor * np.array(list(seen.values()), dtype=float)
            parts, top = [*parts, dots(list(seen), values)], max(top, highest(values))
            entries = {**entries, f"{name} (dots)": INK}
        top = 1.05 * (max([top, *self.marks]) or 1)
        if year is not None:
            parts = [*parts, segments(year, 0, year, top, ORANGE, line_width=2)]
        marks = guides(self.marks, [] if self.start is None else [self.start - 0.5])
        title = f"{self.name}: there is none" if np.isnan(self.values).all() else self.name
        shape = {"ylim": (0, top), "xlim": (self.years[0], max(self.years[-1], self.years[0] + 1))}
        parts = [*parts, marks, key(entries)]
        return compose(title, "Year", self.axis, *parts, **{"percent": self.percent} | shape | options)


def ribbons(
    results: Results,
    series: str = "status",
    *,
    since: int | None = None,
    observed: Mapping[int, float] | None = None,
    coverage: float = 0.8,
    **options: Any,
) -> Figure:
    """Draw each procedure's median through time, in a band that holds most of its futures.

    One procedure alone also gets the middle 50%, and three example futures: those at the quartiles of mean
    status.

    Parameters
    ----------
    results : Results
        Of one stock, from ``evaluate(..., trajectories=True)``. A reference set's models count by their
        weights.
    series : str
        status, catch, limit, spawners, fishing_mortality, index, b_ratio, f_ratio, b_bmsy or f_fmsy.
    since : int, optional
        The first year to show. By default 25 years before management starts.
    observed : mapping, optional
        Years and values to draw as dots, in the results' units: tonnes, or a fraction of unfished.
    coverage : float
        The share of futures inside the band.
    **options
        `colours` by name, and HoloViews options such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"My rule": mse.Mald2016()}, trajectories=True)
    >>> figure = mse.plots.ribbons(results, "status") + mse.plots.ribbons(results, "catch", coverage=0.9)
    """
    time, chosen = _Timeline.of(results, series, since), rule_colours(results, options)
    (areas, medians), entries, top = time.ribbons(chosen, coverage)
    ahead, examples, each = time.years >= time.years[-1] - time.like.sizes["year"], np.empty((0, 0)), []
    if len(chosen) == 1:
        status = results.yearly("status").values[0].mean(axis=1)
        typical = [
            np.abs(status - level).argmin() for level in pooling.percentiles(status, time.like, _EXAMPLES)
        ]
        examples = time.values[0][ahead][:, typical].T
        each = [colour for colour in (VERMILION, PURPLE, GREEN, BLUE) if colour not in chosen.values()][:3]
        entries["Examples"] = each[0]
        top = np.clip(highest(examples), 1.1 * top, 1.3 * top)
    parts = [areas, lines(time.years[ahead], examples, each, line_width=1, alpha=0.8), medians]
    return time.figure(parts, entries, top, observed, options)


def trajectories(
    results: Results,
    series: str = "status",
    *,
    replicates: Sequence[int] = (0,),
    since: int | None = None,
    observed: Mapping[int, float] | None = None,
    **options: Any,
) -> Figure:
    """Draw single futures: a line for each procedure in each of some replicates.

    Parameters
    ----------
    results : Results
        Of one stock, from ``evaluate(..., trajectories=True)``.
    series : str
        As for `ribbons`. The catch limit has a gap wherever none was in force.
    replicates : sequence of int
        Which futures, counting from 0.
    since : int, optional
        The first year to show. By default 25 years before management starts.
    observed : mapping, optional
        Years and values to draw as dots, in the results' units: tonnes, or a fraction of unfished.
    **options
        `colours` by name, and HoloViews options such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"My rule": mse.Mald2016()}, trajectories=True)
    >>> figure = mse.plots.trajectories(results, "limit", replicates=range(3))
    """
    time, entries = _Timeline.of(results, series, since), rule_colours(results, options)
    chosen = [whole("A replicate", one, 0, time.values.shape[2] - 1) for one in replicates]
    if not chosen:
        raise InputError("Name at least one replicate to draw")
    picked = time.values[..., chosen].swapaxes(1, 2).reshape(-1, len(time.years))
    each, alone = np.repeat(list(entries.values()), len(chosen)), len(chosen) == 1
    before = (
        time.years < time.like["year"].values[0]
    ) & alone  # one past, which is the same under every rule
    parts = [
        lines(time.years, picked, each, line_width=2.5 if alone else 1, alpha=max(0.2, len(chosen) ** -0.3)),
        lines(time.years[before], picked[0, before], INK, line_width=2.5),
    ]
    return time.figure(parts, entries if len(entries) > 1 else {}, highest(picked), observed, options)


def past(model: Any, series: str = "status", *, coverage: float = 0.8, **options: Any) -> Figure:
    """Draw the past of any operating model: the median of its replicates, in a band that holds most of them.

    Several stocks have a ribbon each. A reference set is pooled by weight, with a thin line for each model.

    Parameters
    ----------
    model : OperatingModel or ReferenceSet
        Such as ``mse.skipjack.condition()``.
    series : str
        status, catch, spawners, fishing_mortality, b_ratio, f_ratio, b_bmsy or f_fmsy.
    coverage : float
        The share of replicates inside the band.
    **options
        `colours` by stock, and HoloViews options such as `title` and `xlim`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> model = mse.skipjack.condition(10)
    >>> figure = mse.plots.past(model) + mse.plots.past(model, "catch")
    """
    if not callable(getattr(model, "past", None)):
        raise InputError(f"Expected an operating model, such as skipjack.condition(), not {model!r:.60}")
    history = model.past()
    found = history[known("series", series, [name for name in SERIES if name in history])]
    values = found.transpose(..., "year", "replicate").values
    time = _Timeline(series, found["year"].values, values.reshape(-1, *values.shape[-2:]), found, None)
    chosen = colours(list(model.stocks) or [""], options.get("colours"))
    (areas, medians), entries, top = time.ribbons(chosen, coverage)
    members = found["model"].values if "model" in found.coords and len(chosen) == 1 else np.array([])
    each = np.array([np.median(time.values[0][:, members == name], axis=1) for name in np.unique(members)])
    if len(each):
        entries["Each model"] = INK
    parts = [areas, lines(time.years, each, INK, line_width=1, alpha=0.5), medians]
    return time.figure(
        parts, entries, max(top, highest(each)), None, {"title": f"The past: {model.name}"} | options
    )
