"""Trajectories through time: single futures as lines, and many as ribbons."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np

from mselib.checks import Array, known, whole
from mselib.loop.results import Results
from mselib.plots.look import BLUE, GREEN, INK, ORANGE, PURPLE, VERMILION, Figure, colours, finish
from mselib.plots.parts import STATUS_GUIDES, bands, dots, guides, key, lines
from mselib.plots.scales import SERIES, labels, one_stock, scale

_YEARS_OF_PAST = 25
_EXAMPLES = {25: VERMILION, 50: PURPLE, 75: GREEN}  # percentiles of mean status


class _Timeline:
    """A series by year, past and future, scaled for reading: (procedure, replicate, year)."""

    def __init__(self, results: Results, series: str, since: int | None) -> None:
        self.name, unit = SERIES[known("series", series, SERIES)]
        future = one_stock(results).yearly(series)
        self.years, self.values = future["year"].values, future.values
        self.start = int(self.years[0])
        if results.history is not None and series in results.history:
            past = results.history[series].sel(year=slice(since or self.start - _YEARS_OF_PAST, None))
            shared = np.broadcast_to(past.values, (len(self.values), *past.shape))
            self.years, self.values = (
                np.r_[past["year"], self.years],
                np.concatenate([shared, self.values], axis=2),
            )
        factor, unit = scale(self.values, unit)
        self.values, self.factor, self.axis = self.values * factor, factor, f"{self.name} ({unit})"
        self.marks = STATUS_GUIDES if series == "status" else {1.0: ""} if "/" in unit else {}

    def finish(
        self,
        parts: list[Figure],
        drawn: Array,
        entries: Mapping[str, str],
        observed: Mapping[int, float] | None,
        **options: Any,
    ) -> Figure:
        """`drawn` are the values that must be in sight."""
        name = options.pop("observed_as", "Observed")
        if observed is not None:
            seen = dict(observed)
            values = self.factor * np.array(list(seen.values()), dtype=float)
            parts, drawn = [*parts, dots(list(seen), values, INK)], np.r_[drawn, values]
            entries = {**entries, f"{name} (dots)": INK}
        top = max([np.max(drawn, initial=0, where=drawn == drawn), *self.marks]) or 1
        columns = 4 if max(map(len, entries), default=0) < 14 else 3 if len(entries) > 4 else 2
        hooks = [guides(self.marks, [self.start - 0.5]), *([key(entries, columns)] if entries else [])]
        if (year := options.pop("upright", None)) is not None:
            parts = [*parts, lines(np.array([year, year]), [np.array([0, 2 * top])], ORANGE, line_width=2)]
        shape = {"ylim": (0, 1.05 * top), "xlim": (self.years[0], self.years[-1]), "show_legend": False}
        title = options.pop("title", self.name)
        return finish(hv.Overlay(parts), title, "Year", self.axis, hooks=hooks, **shape | options)


def ribbons(
    results: Results,
    series: str = "status",
    *,
    since: int | None = None,
    observed: Mapping[int, float] | None = None,
    **options: Any,
) -> Figure:
    """The median of a series and the range of the middle 80% of replicates, for each procedure.

    One procedure alone also gets the middle 50%, and three example replicates: those at the quartiles of
    mean status. `observed` values, by year, are drawn as dots.
    """
    time = _Timeline(results, series, since)
    low, lower, median, upper, high = np.percentile(time.values, [10, 25, 50, 75, 90], axis=1)
    if len(median) == 1:
        order = np.argsort(results.yearly("status").values[0].mean(axis=1), kind="stable")
        ahead = time.years >= time.start - 1
        examples = time.values[0, [order[len(order) * level // 100] for level in _EXAMPLES]][:, ahead]
        entries = {"Median": BLUE, "Middle 50%": "#9BC8E1", "Middle 80%": "#C7E0EE", "Examples": VERMILION}
        drawn = [
            1.1 * high.ravel(),
            examples.ravel().clip(0, 1.3 * np.nanmax(high, initial=0)),
        ]
        parts = [
            bands(time.years, [(low[0], high[0], BLUE), (lower[0], upper[0], BLUE)]),
            lines(time.years[ahead], examples, list(_EXAMPLES.values()), line_width=1, alpha=0.8),
            lines(time.years, median, BLUE, line_width=3),
        ]
    else:
        entries, drawn = colours(labels(results)), [high.ravel()]
        parts = [
            bands(time.years, list(zip(low, high, entries.values(), strict=True)), 0.3 / len(entries) ** 0.5),
            lines(time.years, median, list(entries.values()), line_width=2.5),
        ]
    return time.finish(parts, np.concatenate(drawn), entries, observed, **options)


def trajectories(
    results: Results,
    series: str = "status",
    *,
    replicates: Sequence[int] = (0,),
    since: int | None = None,
    observed: Mapping[int, float] | None = None,
    **options: Any,
) -> Figure:
    """Single futures: a line for each procedure in each of the `replicates`, with `observed` as dots."""
    time = _Timeline(results, series, since)
    picked = time.values[:, [whole("A replicate", one, 0, time.values.shape[1] - 1) for one in replicates]]
    entries = colours(labels(results))
    each = np.repeat(list(entries.values()), picked.shape[1]).tolist()
    weight = (
        {"line_width": 2.5}
        if picked.shape[1] == 1
        else {"line_width": 1, "alpha": max(0.2, picked.shape[1] ** -0.3)}
    )
    parts = [lines(time.years, picked.reshape(-1, len(time.years)), each, **weight)]
    if picked.shape[1] == 1:  # the past is the same under every rule
        past = time.years < time.start
        parts.append(lines(time.years[past], [picked[0, 0, past]], INK, line_width=2.5))
    return time.finish(parts, picked.ravel(), entries if len(entries) > 1 else {}, observed, **options)
