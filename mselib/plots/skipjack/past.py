"""The stock and its main fisheries from 1950 to 2014."""

from typing import Any

import xarray as xr

from mselib.checks import known
from mselib.fisheries.skipjack.stock import MAIN, MAIN_FISHERIES
from mselib.plots.look import BLUE, GREY, Figure
from mselib.plots.parts import STATUS_GUIDES, chart, guides
from mselib.plots.skipjack.names import REGIONS, fishery_name, one_set

# Title, upright axis and scale.
_SERIES = {
    "status": ("Stock status", "% of unfished", 1),
    "spawners": ("Spawners in the first quarter", "Spawners (kt)", 1e-3),
    "recruits_quarter": ("Recruits", "Millions a quarter", 1e-6),
    "vulnerable": ("Fish that each gear can catch", "Vulnerable (kt)", 1e-3),
    "catch_quarter": ("Catch", "kt a quarter", 1e-3),
    "rate_quarter": ("Exploitation rate", "% a quarter", 100),
}


def trajectory(
    history: xr.Dataset, name: str = "status", *, beside: xr.Dataset | None = None, **options: Any
) -> Figure:
    """The stock's past: overall, by region or by main fishery (Figures 9-14).

    Parameters
    ----------
    history
        From `skipjack.history()`, for one parameter set.
    name
        "status", "spawners", "recruits_quarter", "vulnerable", "catch_quarter" or "rate_quarter".
    beside
        Another history, whose status is drawn in grey.
    **options
        Such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.skipjack.trajectory(mse.skipjack.history(), "spawners")
    """
    past = one_set("history", history)
    title, ylabel, scale = _SERIES[known("series", name, _SERIES)]
    series = past[name][:, ::4] if name == "spawners" else past[name]
    values, look = scale * series.values, dict[str, Any]()
    if "gear" in series.dims:
        named = dict(zip(map(fishery_name, MAIN_FISHERIES), values[MAIN], strict=True))
    elif "region" in series.dims:
        named = dict(zip(REGIONS.values(), values, strict=True))
    else:
        named, look = {"Yours": values}, {"hooks": [guides(STATUS_GUIDES)], "percent": "y"}
        if beside is not None:
            named = {"Reference": one_set("history", beside)[name].values, **named}
            look["colours"] = {"Yours": BLUE, "Reference": GREY}
    return chart(series["time"].values, named, title, "Year", ylabel, **look | options)
