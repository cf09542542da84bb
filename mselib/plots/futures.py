"""Simulated stocks through time: single futures as lines, and many as ribbons or in the Kobe quadrants."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mselib.checks import Array, InputError, known, number, whole
from mselib.files.output import scale
from mselib.loop import pooling
from mselib.loop.results import Results
from mselib.loop.statistics import QUADRANTS, in_quadrants
from mselib.plots.figures import STATUS_GUIDES, compose, kobe_plane, single
from mselib.plots.look import HEIGHT, KOBE, Figure, colours, paint, tint
from mselib.plots.parts import bands, bars, dots, guides, key, lines, segments
from mselib.plots.scales import UNFISHED, one_rule, one_stock, rule_colours

_SERIES = {
    "status": ("Stock status", UNFISHED),
    "catch": ("Catch", "t a year"),
    "limit": ("Catch limit", "t a year"),
    "spawners": ("Spawners", "t"),
    "fishing_mortality": ("Fishing mortality", "a year"),
    "index": ("Abundance index", "relative"),
    "b_ratio": ("Spawners", "B/Btarget"),
    "f_ratio": ("Fishing intensity", "F/Ftarget"),
    "b_bmsy": ("Spawners", "B/Bmsy"),
    "f_fmsy": ("Fishing intensity", "F/Fmsy"),
}
_YEARS_OF_PAST = 25
_BAND = 0.22  # how solid a band is


class _Timeline:
    """A series by year, scaled for reading, with the key and the top of its figure so far.

    `values` is (line, year, replicate), and the coordinates of `like` weigh the replicates. Management starts
    in the year `start`.
    """

    def __init__(
        self, series: str, years: Array, values: Array, like: xr.DataArray, start: Any = None
    ) -> None:
        self.name, unit = _SERIES[series]
        self.factor, self.unit = scale(values, unit)
        self.values = self.factor * values
        self.years, self.like, self.start = years, like, start
        self.key: dict[str, str] = {}
        self.top = 0.0  # the highest value that must be in sight

    @classmethod
    def of(cls, results: Results, series: str, since: int | None) -> "_Timeline":
        """Each procedure's future, after the past that all of them share."""
        future = one_stock(results).yearly(known("series", series, _SERIES))
        years, values = future["year"].values, future.values
        start = int(years[0])
        if results.history is not None and series in results.history:
            before = results.history[series].sel(year=slice(since or start - _YEARS_OF_PAST, None))
            shared = np.broadcast_to(before.values, (len(values), *before.shape))
            years = np.r_[before["year"], years]
            values = np.concatenate([shared, values], axis=2)
        return cls(series, years, values.swapaxes(1, 2), future, start)

    def ribbons(self, entries: Mapping[str, str], coverage: float) -> tuple[Figure, Figure]:
        """The bands and the medians. It sets the key and the top. A lone ribbon also has the middle 50%."""
        half = 50 * number("coverage", coverage, 0.01, 1)
        levels = [50 - half, 25, 50, 75, 50 + half]
        low, lower, median, upper, high = pooling.percentiles(self.values, self.like, levels)
        each = list(entries.values())
        self.top = _highest(high)
        if len(each) == 1:
            spans, alpha = [(low[0], high[0], each[0])], _BAND
            self.key["Median"] = each[0]
            if coverage > 0.5:
                spans.append((lower[0], upper[0], each[0]))
                self.key["Middle 50%"] = tint(each[0], 1 - (1 - _BAND) ** 2)
            self.key[f"Middle {100 * coverage:g}%"] = tint(each[0], _BAND)
        else:
            if self.start is not None:  # the past belongs to no rule, so it is grey
                low, median, high = map(self._past_apart, (low, median, high))
                each.append("grey")
            spans = list(zip(low, high, each, strict=True))
            alpha = 0.3 / len(entries) ** 0.5
            self.key |= entries
        return bands(self.years, spans, alpha), lines(self.years, median, each, line_width=2.5)

    def _past_apart(self, values: Array) -> Array:
        """Each line from the last year of the past, and then one more line for the past that they share."""
        futures = np.where(self.years >= self.start - 1, values, np.nan)
        return np.vstack([futures, np.where(self.years < self.start, values[0], np.nan)])

    def figure(
        self, parts: list[Any], observed: Mapping[int, float] | None, options: dict[str, Any]
    ) -> Figure:
        observed_as = options.pop("observed_as", "Observed")
        marked_year = options.pop("upright", None)
        if observed is not None:
            seen = dict(observed)
            values = self.factor * np.array(list(seen.values()), dtype=float)
            parts.append(dots(list(seen), values))
            self.top = max(self.top, _highest(values))
            self.key[f"{observed_as} (dots)"] = "black"
        levels = STATUS_GUIDES if self.unit == UNFISHED else {}
        if "/" in self.unit:  # a ratio to its target
            levels = {1: ""}
        top = 1.05 * (max([self.top, *levels]) or 1)
        if marked_year is not None:
            parts.append(segments(marked_year, 0, marked_year, top, "orange", line_width=2))
        parts += [guides(levels, [] if self.start is None else [self.start - 0.5]), key(self.key)]
        title = f"{self.name}: there is none" if np.isnan(self.values).all() else self.name
        defaults = {"xlim": (self.years[0], max(self.years[-1], self.years[0] + 1)), "ylim": (0, top)}
        options.setdefault("percent", "y" if self.unit == UNFISHED else "")
        return compose(title, "Year", f"{self.name} ({self.unit})", *parts, **defaults | options)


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
        `colours` by name; `observed_as`, the dots' name in the key; `upright`, a year to mark with a line;
        and HoloViews options such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"My rule": mse.Mald2016()}, trajectories=True)
    >>> figure = mse.plots.ribbons(results, "status") + mse.plots.ribbons(results, "catch", coverage=0.9)
    """
    time = _Timeline.of(results, series, since)
    entries = rule_colours(results, options)
    areas, medians = time.ribbons(entries, coverage)
    ahead = time.years >= time.start - 1
    examples, free = np.empty((0, 0)), []  # a part even if there are none, so that the figure can be refilled
    if len(entries) == 1:
        status = results.yearly("status").values[0].mean(axis=1)
        quartiles = pooling.percentiles(status, time.like, [25, 50, 75])
        typical = [np.abs(status - quartile).argmin() for quartile in quartiles]
        examples = time.values[0][ahead][:, typical].T
        free = [name for name in ("red", "purple", "green", "blue") if paint(name) not in entries.values()]
        time.key["Examples"] = free[0]
        time.top = np.clip(_highest(examples), 1.1 * time.top, 1.3 * time.top)
    thin = lines(time.years[ahead], examples, free[:3], line_width=1, alpha=0.8)
    return time.figure([areas, thin, medians], observed, options)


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
        As for `ribbons`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"My rule": mse.Mald2016()}, trajectories=True)
    >>> figure = mse.plots.trajectories(results, "limit", replicates=range(3))
    """
    time = _Timeline.of(results, series, since)
    entries = rule_colours(results, options)
    chosen = [whole("A replicate", one, 0, time.values.shape[2] - 1) for one in replicates]
    if not chosen:
        raise InputError("Name at least one replicate to draw")
    picked = time.values[..., chosen].swapaxes(1, 2).reshape(-1, len(time.years))
    each = np.repeat(list(entries.values()), len(chosen))
    alone = len(chosen) == 1
    shared = (time.years < time.start) & alone  # one past, which is the same under every rule
    parts = [
        lines(time.years, picked, each, line_width=2.5 if alone else 1, alpha=max(0.2, len(chosen) ** -0.3)),
        lines(time.years[shared], picked[0, shared], "black", line_width=2.5),
    ]
    time.key = entries if len(entries) > 1 else {}
    time.top = _highest(picked)
    return time.figure(parts, observed, options)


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
    found = history[known("series", series, [name for name in _SERIES if name in history])]
    values = found.transpose(..., "year", "replicate").values
    time = _Timeline(series, found["year"].values, values.reshape(-1, *values.shape[-2:]), found)
    areas, medians = time.ribbons(colours(model.stocks or [""], options.get("colours")), coverage)
    each = []
    if "model" in found.coords and len(time.values) == 1:
        members = found["model"].values
        each = [np.median(time.values[0][:, members == name], axis=1) for name in np.unique(members)]
        time.key["Each model"] = "black"
        time.top = max(time.top, _highest(each))
    parts = [areas, lines(time.years, each, "black", line_width=1, alpha=0.5), medians]
    return time.figure(parts, None, {"title": f"The past: {model.name}"} | options)


def kobe_plot(results: Results, year: int | None = None, **options: Any) -> Figure:
    """Draw each procedure's median stock and fishing in one year, with the middle 80% of futures as bars.

    Parameters
    ----------
    results : Results
        Of one stock, from ``evaluate(..., trajectories=True)``. A reference set's models count by their
        weights.
    year : int, optional
        By default the last that was scored.
    **options
        `colours` by name, and HoloViews options such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"My rule": mse.Mald2016()}, trajectories=True)
    >>> figure = mse.plots.kobe_plot(results, 2030)
    """
    spawners = one_stock(results).yearly("b_ratio")
    fishing = results.yearly("f_ratio")
    wanted = int(results.settings["window"][1].lower().partition("q")[0]) if year is None else year
    year = whole("year", wanted, *spawners["year"].values[[0, -1]])
    left, x, right = pooling.percentiles(spawners.sel(year=year).values, spawners, [10, 50, 90])
    low, y, high = pooling.percentiles(fishing.sel(year=year).values, fishing, [10, 50, 90])
    tops = max(2, 1.05 * _highest(right)), max(2, 1.1 * _highest(y), min(4, 1.05 * _highest(high)))
    entries = rule_colours(results, options)
    each = list(entries.values())
    crosses = segments([left, x], [y, low], [right, x], [y, high], each * 2, line_width=1.5)
    parts = crosses, dots(x, y, each, size=12, line_color="black"), key(entries)
    options.setdefault("height", HEIGHT + 10 * len(entries))
    labels = "Spawners (B/Btarget)", "Fishing (F/Ftarget)"
    return kobe_plane(f"Kobe plot for {year}", labels, tops, *parts, **options)


def kobe_bars(results: Results, procedure: str | None = None, **options: Any) -> Figure:
    """Draw, year by year, the share of one procedure's futures in each Kobe quadrant.

    Parameters
    ----------
    results : Results
        Of one stock, from ``evaluate(..., trajectories=True)``. A reference set's models count by their
        weights.
    procedure : str, optional
        Which one, if there are several.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Rectangles

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"My rule": mse.Mald2016()}, trajectories=True)
    >>> figure = mse.plots.kobe_bars(results)
    """
    chosen = one_rule(one_stock(results), procedure)
    years = chosen.yearly("b_ratio")["year"].values
    steps = chosen.trajectories
    assert steps is not None
    healthy = steps["b_ratio"].values[0].T >= 1
    gentle = steps["f_ratio"].values[0].T <= 1
    masks = np.array(in_quadrants(healthy, gentle), dtype=float)
    shares = 100 * pooling.average(masks, steps).reshape(len(masks), len(years), -1).mean(axis=2)
    tops, x = shares.cumsum(axis=0), np.tile(years, len(masks))
    entries = {meaning.capitalize(): KOBE[name] for name, meaning in QUADRANTS.items()}
    stacks = bars(x - 0.45, tops - shares, x + 0.45, tops, np.repeat(list(entries.values()), len(years)))
    title = f"Kobe quadrants: {chosen.procedures[0]}"
    defaults = {"ylim": (0, 100), "padding": 0}
    return single(title, "Year", "Share of futures (%)", stacks, key(entries), **defaults | options)


def _highest(values: Any) -> float:
    """The largest finite value, or 0."""
    return float(np.max(values, initial=0, where=np.isfinite(values)))
