"""One future as its manager met it: the data so far, and the estimates behind each decision."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mselib.checks import Array
from mselib.loop.observations import Observations
from mselib.plots.look import BLUE, INK, ORANGE, Figure
from mselib.plots.parts import STATUS_GUIDES, chart, dots, guides

_YEARS_OF_PAST = 15


def dashboard(
    seen: Mapping[int, Observations], replicate: int, last_year: int, **options: Any
) -> list[Figure]:
    """Estimated status, the index and the catch, as known at the start of the last year in `seen`."""
    now, first = seen[max(seen)], min(seen)
    shape = {"xlim": (first - _YEARS_OF_PAST, last_year + 1), **options}
    start = guides(upright=[first - 0.5])
    years, status = np.array(list(seen)), np.array([one.status[replicate] for one in seen.values()])
    limits = [np.asarray(advice.value)[replicate] / 1000 for advice in now.past_advice]
    index, catch = now.index[replicate], now.catch[replicate] / 1000
    return [
        chart(
            years,
            {"Estimate": status},
            "The scientists' estimates",
            "Year",
            "Estimated stock status (B/B0)",
            dots(years, status, BLUE),
            hooks=[guides(STATUS_GUIDES)],
            **shape | {"xlim": (first - 0.5, last_year + 0.5), "ylim": (0, max(1, 1.1 * status.max()))},
        ),
        chart(
            now.years,
            {"Index": index},
            "The fleets' catch rates",
            "Year",
            "Index (past level = 1)",
            hooks=[start],
            **shape,
        ),
        chart(
            now.years,
            {"Catch": catch},
            "Catch, and your limits (dots)",
            "Year",
            "Catch (kt a year)",
            dots(years[:-1], limits, ORANGE),
            hooks=[start],
            **shape,
        ),
    ]


def signals(
    years: Array,
    lines: Mapping[str, Array],
    read: Mapping[int, float],
    year: int,
    ylabel: str,
    **options: Any,
) -> Figure:
    """What a rule `read` at each decision, as dots over named lines. That of `year` is ringed."""
    entries = dict(zip(lines, (BLUE, INK), strict=False)) | {"What the rule saw": ORANGE}
    marks = [
        dots(list(read), list(read.values()), ORANGE),
        dots([year], [read[year]], ORANGE, size=16, fill_alpha=0, line_color=INK, line_width=2),
    ]
    shape = {"colours": entries, "xlim": (years[0] - 0.7, years[-1] + 0.7), "padding": (0, 0.1), **options}
    return chart(years, lines, shape.pop("title", "What the rule sees"), "Year", ylabel, *marks, **shape)
