"""The schedules of growth, weight, maturity, mortality, movement and selectivity."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.palettes import Blues256

from mselib.checks import Array, InputError, known
from mselib.files.tables import TableSource
from mselib.fisheries.skipjack.sets import read_sets
from mselib.plots.look import BLUE, INK, Figure, finish
from mselib.plots.parts import bands, chart, lines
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
    """One variable of `skipjack.schedules()`, or `mortality_at_size` (Figures 2-6, 8 and 16).

    `length` has bands that hold 50% and 90% of the fish, and selectivity has maturity beside it, dashed.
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
        cells = hv.Image((ages, sizes, 100 * shares.T), vdims="Share of the age (%)")
        cells.opts(cmap=_BLUES, clim=(0, 30), colorbar=True, colorbar_opts={"width": 10})
        return finish(cells, "Lengths of each age", _AGE, _LENGTH, **{"show_grid": False} | options)
    if name.startswith("selectivity"):
        gears = dict(zip(GEARS.values(), 100 * found[name].values, strict=True))
        mature = 100 * found[name.replace("selectivity", "maturity")].values
        under = lines(x, [mature], INK, line_dash="dashed", line_width=1.5)
        shades = dict(zip(gears, GEAR_COLOURS.values(), strict=True))
        title, look = "Selectivity, and maturity (dashed)", {"colours": shades}
        return chart(x, gears, title, xlabel, "Selected or mature (%)", under, **look | options)
    if name == "mortality_at_size":  # the model has it by age: each age stands at its mean length
        x, values = found["length"].values, found["mortality"].values
    else:
        values = found[name].values
    title, ylabel, scale = _LINES[name]
    return chart(x, {name: scale * values}, title, xlabel, ylabel, **options)


def transfers(parameters: TableSource | None = None, **options: Any) -> Figure:
    """The share of the most mobile fish that moves between each pair of regions in a quarter (Figure 7)."""
    sets = read_sets(parameters, None)
    labels, values = sets.labels, sets.schedules.parameters
    if len(labels) > 1:
        raise InputError(f"Show one parameter set at a time, not {len(labels):,}")
    cells = []
    for origin, end in ((origin, end) for origin in REGIONS for end in REGIONS):
        pair = "_".join(region for region in REGIONS if region in (origin, end))
        share = 0.0 if origin == end else 100 * values[f"movement_{pair}"].item()
        cells.append((REGIONS[end], REGIONS[origin], share, "" if origin == end else f"{share:.3g}%"))
    tiles = hv.HeatMap(cells, vdims=["share", "text"])
    numbers = hv.Labels([(x, y, text) for x, y, _, text in cells]).opts(text_color=INK, text_font_size="11pt")
    drawn = tiles.opts(cmap=_BLUES[:150], clim=(0, 40), colorbar=False, line_color="white") * numbers
    look = {"invert_yaxis": True, "show_grid": False, "show_legend": False}
    return finish(drawn, "Fish that move each quarter, at the full rate", "To", "From", **look | options)


def _lengths_at(shares: Array, sizes: Array, levels: Sequence[float]) -> Array:
    """The length below which each share of an age lies, (level, age)."""
    return np.transpose([np.interp(levels, np.r_[0, row.cumsum()], np.r_[0, sizes + 1]) for row in shares])
