"""How the model is built: its regions, and its schedules of growth, maturity, movement and so on."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr
from bokeh.palettes import Blues256

from mselib.checks import InputError, known, whole
from mselib.files.tables import TableSource
from mselib.fisheries.skipjack.catches import YEARS, built_in_catches, quarter
from mselib.fisheries.skipjack.sets import read_sets
from mselib.plots.figures import chart, compose, shaded_table
from mselib.plots.look import GREY, Figure, shades
from mselib.plots.parts import bands, bars, key, lines, texts
from mselib.plots.skipjack.names import GEAR_COLOURS, GEARS, REGIONS, one_set

_AGE, _LENGTH = "Age (years)", "Length (cm)"
_BLUES = Blues256[::-1]
# Title, upright axis and scale. Each is by age, or by length if its name has _at_size after it.
_LINES = {
    "weight": ("Weight at {}", "Weight (kg)", 1),
    "maturity": ("Maturity at {}", "Mature (%)", 100),
    "mortality": ("Natural mortality at {}", "M (a year)", 1),
    "movement": ("Readiness to move", "Share of the full rate (%)", 100),
}
_BY_LENGTH = ("weight_at_size", "maturity_at_size", "mortality_at_size", "selectivity_at_size")
_PITCH, _WIDTH = 6.2, 4.6  # of the regions' boxes, which are 1 high
_FLOOR, _TALLEST = 0.06, 0.64  # of their bars


def regions(first: int = 2005, last: int = 2014, **options: Any) -> Figure:
    """Each region's mean catch by gear, with arrows where fish can move (Figure 1).

    Parameters
    ----------
    first, last
        The years of the mean, within 1950-2014.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.regions(1990, 1999)
    """
    last = whole("last", last, YEARS[0], YEARS[-1])
    first = whole("first", first, YEARS[0], last)
    catch = 4 * built_in_catches()[quarter(first) : quarter(last + 1)].mean(axis=0) / 1000
    lefts = _PITCH * np.arange(len(REGIONS))
    middles = lefts + _WIDTH / 2
    x = (middles[:, None] + np.arange(len(GEARS)) - 1.5).ravel()
    tops = _FLOOR + _TALLEST * catch.ravel() / catch.max()
    totals = [f"{name}: {kt:.0f} kt" for name, kt in zip(REGIONS.values(), catch.sum(axis=1), strict=True)]
    caption = "Fish move both ways between every pair"
    gaps = lefts[:2, None] + [_WIDTH + 0.25, _PITCH - 0.25]  # the ends of the arrows between neighbours
    over = middles[[0, 0, 2, 2]]  # and the corners of the one that passes over the Maldives
    heads = np.r_[gaps.ravel(), over[[0, -1]]], [0.5] * 4 + [1.04] * 2, [90, -90, 90, -90, 180, 180]
    parts = [
        bars(lefts, 0, lefts + _WIDTH, 1, "#E6F1F8"),
        bars(x - 0.4, _FLOOR, x + 0.4, tops, list(GEAR_COLOURS.values()) * len(REGIONS)),
        lines([*gaps, over], [[0.5, 0.5], [0.5, 0.5], [1.04, 1.16, 1.16, 1.04]], "grey", line_width=2),
        hv.Points(heads, vdims="turn").opts(marker="triangle", angle="turn", color=GREY, size=11),
        texts(x, tops + 0.04, [f"{kt:.0f}" for kt in catch.ravel()]),
        texts([*middles, middles[1]], [0.9, 0.9, 0.9, 1.22], [*totals, caption]),
        key(GEAR_COLOURS),
    ]
    defaults: dict[str, Any] = {"xaxis": None, "yaxis": None, "show_grid": False, "height": 340}
    defaults |= {"xlim": (-0.1, lefts[-1] + _WIDTH + 0.1), "ylim": (-0.02, 1.29)}
    return compose(f"Mean catch, {first}-{last} (kt a year)", "", "", *parts, **defaults | options)


def schedule(schedules: xr.Dataset, name: str, **options: Any) -> Figure:
    """One schedule, by age or by length (Figures 2-6, 8 and 16).

    `length` has bands that hold 50% and 90% of the fish, and selectivity has maturity beside it, dashed.

    Parameters
    ----------
    schedules
        From `skipjack.schedules()`, for one parameter set.
    name
        One of its variables, or `mortality_at_size`.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.schedule(mse.skipjack.schedules(), "length")
    """
    found = one_set("schedules", schedules)
    known("schedule", name, ["length", "key", *_LINES, "selectivity", *_BY_LENGTH])
    ages = (found["age"].values + 0.5) / 4  # in years, at the middle of each quarter
    sizes, shares = found["size"].values, found["key"].values
    x, xlabel = (sizes, _LENGTH) if name in _BY_LENGTH else (ages, _AGE)
    if name == "length":
        edges, levels = np.r_[0, sizes + 1], [0.05, 0.25, 0.75, 0.95]
        lengths = [np.interp(levels, np.r_[0, row.cumsum()], edges) for row in shares]
        low, lower, upper, high = np.transpose(lengths)
        spread = bands(ages, [(low, high, "blue"), (lower, upper, "blue")])
        title = "Length at age, with 50% and 90% of fish"
        return chart(ages, {name: found[name].values}, title, _AGE, _LENGTH, spread, **options)
    if name == "key":
        age, size = np.nonzero(shares > 0.002)
        blues = shades(shares[age, size], _BLUES[20:], (0, 0.3))
        boxes = bars(age / 4, 2 * size, (age + 1) / 4, 2 * size + 2, blues)
        defaults = {"show_grid": False, "xlim": (0, 6), "ylim": (0, 80)}
        return compose("Lengths of each age (darker is commoner)", _AGE, _LENGTH, boxes, **defaults | options)
    if name.startswith("selectivity"):
        gears = dict(zip(GEARS.values(), 100 * found[name].values, strict=True))
        mature = 100 * found[name.replace("selectivity", "maturity")].values
        under = lines(x, mature, "black", line_dash="dashed", line_width=1.5)
        title, ylabel = "Selectivity, and maturity (dashed)", "Selected or mature (%)"
        return chart(x, gears, title, xlabel, ylabel, under, **{"colours": GEAR_COLOURS} | options)
    if name == "mortality_at_size":  # the model has it by age: each age stands at its mean length
        x, values = found["length"].values, found["mortality"].values
    else:
        values = found[name].values
    title, ylabel, scale = _LINES[name.removesuffix("_at_size")]
    title = title.format("length" if name in _BY_LENGTH else "age")
    return chart(x, {name: scale * values}, title, xlabel, ylabel, **options)


def transfers(parameters: TableSource | None = None, **options: Any) -> Figure:
    """The share of the most mobile fish that moves between each pair of regions in a quarter (Figure 7).

    Parameters
    ----------
    parameters
        A table of one parameter set. By default the reference set.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.transfers()
    """
    sets = read_sets(parameters, None)
    if len(sets.labels) > 1:
        raise InputError(f"Show one parameter set at a time, not {len(sets.labels):,}")
    values = sets.schedules.parameters
    we_ma, we_ea, ma_ea = (values[f"movement_{pair}"].item() for pair in ("we_ma", "we_ea", "ma_ea"))
    shares = 100 * np.array([[0, we_ma, we_ea], [we_ma, 0, ma_ea], [we_ea, ma_ea, 0]])
    names = list(REGIONS.values())
    words = pd.DataFrame(np.where(np.eye(3), "", np.char.mod("%.3g%%", shares)), names, names)
    blues = shades(shares, _BLUES[:150], (0, 40))
    defaults = {"xlabel": "To", "ylabel": "From"}
    return shaded_table("Movement a quarter, at the full rate", words, blues, **defaults | options)
