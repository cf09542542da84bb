"""Many small panels drawn as one figure, which takes no longer than a single panel would."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mselib.checks import Array
from mselib.plots.furniture import wrapped
from mselib.plots.look import BLUE, INK, Figure
from mselib.plots.parts import bars, compose, dots, key, lines, segments, texts

_GAP = 0.1  # between panels, as a share of one
_HEADROOM = 0.3  # for a panel's name


class Panel(NamedTuple):
    x: Array
    observed: Array
    expected: Array
    error: Array | None = None


class Axis(NamedTuple):
    """What every panel shares."""

    label: str
    low: float
    high: float
    ticks: Sequence[float]

    def place(self, values: Any) -> Array:
        return (np.clip(values, self.low, self.high) - self.low) / (self.high - self.low)

    def repeated(self, count: int, step: float) -> list[tuple[float, str]]:
        """The ticks of so many panels in a line, as places and labels."""
        places = [(step * i + self.place(tick), tick) for i in range(count) for tick in self.ticks]
        return [(round(float(place), 6), f"{tick:g}") for place, tick in places]


def panels(
    named: Mapping[str, Panel], title: str, x: Axis, y: Axis, columns: int, /, **options: Any
) -> Figure:
    """Observed points and expected lines, in rows of `columns` panels."""
    columns = min(columns, len(named))
    rows, wide, tall = math.ceil(len(named) / columns), 1 + _GAP, 1 + _GAP + _HEADROOM
    row, column = np.divmod(np.arange(len(named)), columns)
    lefts, floors = wide * column, -tall * row
    xs, observed, expected, errors = [], [], [], [np.zeros((4, 0))]
    for left, floor, panel in zip(lefts, floors, named.values(), strict=True):
        xs.append(left + x.place(panel.x))
        observed.append(floor + y.place(panel.observed))
        expected.append(floor + y.place(panel.expected))
        if panel.error is not None:
            low, high = (floor + y.place(panel.observed + sign * panel.error) for sign in (-1, 1))
            errors.append(np.array([xs[-1], low, xs[-1], high]))
    parts = [
        bars(lefts, floors, lefts + 1, floors + 1 + _HEADROOM, "#F1F6F9"),
        segments(*np.hstack(errors)),
        dots(np.concatenate(xs), np.concatenate(observed), size=3 if len(named) > 8 else 5, line_alpha=0),
        lines(xs, expected, BLUE, line_width=2),
        texts(lefts + 0.5, floors + 1 + _HEADROOM / 2, [wrapped(name, 13) for name in named]),
        key({"Observed": INK, "Model": BLUE}),
    ]
    look = {
        "xlim": (-_GAP / 4, wide * columns - _GAP / 2),
        "ylim": (-tall * (rows - 1) - _GAP / 2, 1 + _HEADROOM),
        "xticks": x.repeated(columns, wide),
        "yticks": y.repeated(rows, -tall),
        "show_grid": False,
        "height": 420,
    }
    return compose(title, x.label, y.label, *parts, **look | options)
