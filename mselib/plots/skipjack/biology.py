"""The schedules of growth, weight, maturity, mortality, movement and selectivity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from bokeh.palettes import Blues256

from mselib.checks import Array, InputError, known
from mselib.files.tables import TableSource
from mselib.fisheries.skipjack.sets import read_sets
from mselib.plots.look import BLUE, INK, Figure, shades
from mselib.plots.parts import bands, bars, cells, chart, compose, lines
from mselib.plots.skipjack.names import GEAR_COLOURS, GEARS, REGIONS, one_set

_AGE, _LENGTH = "Age (years)", "Length (cm)"
_BLUES = list(Blues256[::-1])
# Title, upright axis and scale. The name of one that is by length ends in _at_size.
_LINES = {
    "weight_at_size": ("Weight at length", "Weight (kg)", 1),
    "weight": ("Weight at age", "Weight (kg)", 1),
    "maturity_at_size": ("Maturity at length", "Mature (%)", 100),
    "maturity": ("Maturity at age", "Mature (%)", 100),
    "mortality_at_size": ("Natural mortality at length", "M (a year)", 1),
    "mortality": ("Natural mortality at age", "M (a year)", 1),
    "movement": ("Readiness to move", "Share of the full rate (%)", 100),
}
_OTHERS = ("length", "key", "selectivity_at_size", "selectivity")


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
    known("schedule", name, [*_LINES, *_OTHERS])
    ages, sizes, shares = (found["age"].values + 0.5) / 4, found["size"].values, found["key"].values
    x, xlabel = (sizes, _LENGTH) if name.endswith("_at_size") else (ages, _AGE)
    if name == "length":
        low, lower, upper, high = _lengths_at(shares, sizes, (0.05, 0.25, 0.75, 0.95))
        spread = bands(ages, [(low, high, BLUE), (lower, upper, BLUE)])
        mean = {name: found[name].values}
        return chart(ages, mean, "Length at age, with 50% and 90% of fish", _AGE, _LENGTH, spread, **options)
    if name == "key":
        age, size = np.nonzero(shares > 0.002)
        blues = shades(shares[age, size], _BLUES[20:], (0, 0.3))
        boxes = bars(age / 4, 2 * size, (age + 1) / 4, 2 * size + 2, blues)
        look: dict[str, Any] = {"show_grid": False, "xlim": (0, 6), "ylim": (0, 80)}
        return compose("Lengths of each age (darker is commoner)", _AGE, _LENGTH, boxes, **look | options)
    if name.startswith("selectivity"):
        gears = dict(zip(GEARS.values(), 100 * found[name].values, strict=True))
        mature = 100 * found[name.replace("selectivity", "maturity")].values
        under = lines(x, [mature], INK, line_dash="dashed", line_width=1.5)
        look = {"colours": dict(zip(gears, GEAR_COLOURS.values(), strict=True))}
        title = "Selectivity, and maturity (dashed)"
        return chart(x, gears, title, xlabel, "Selected or mature (%)", under, **look | options)
    if name == "mortality_at_size":  # the model has it by age: each age stands at its mean length
        x, values = found["length"].values, found["mortality"].values
    else:
        values = found[name].values
    title, ylabel, scale = _LINES[name]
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
    we_ma, we_ea, ma_ea = (
        sets.schedules.parameters[f"movement_{pair}"].item() for pair in ("we_ma", "we_ea", "ma_ea")
    )
    shares = 100 * np.array([[0, we_ma, we_ea], [we_ma, 0, ma_ea], [we_ea, ma_ea, 0]])
    words = np.where(np.eye(3), "", np.char.mod("%.3g%%", shares))
    names = list(enumerate(REGIONS.values()))
    look = {"xticks": names, "yticks": names, "invert_yaxis": True, "show_grid": False, "padding": 0}
    table = cells(words, shades(shares.ravel(), _BLUES[:150], (0, 40)))
    return compose("Movement a quarter, at the full rate", "To", "From", *table, **look | options)


def _lengths_at(shares: Array, sizes: Array, levels: Sequence[float]) -> Array:
    """The length below which each share of an age lies, (level, age)."""
    return np.transpose([np.interp(levels, np.r_[0, row.cumsum()], np.r_[0, sizes + 1]) for row in shares])
