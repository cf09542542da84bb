"""Many small panels drawn as one figure, which takes no longer than a single panel would."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from bokeh.models import FixedTicker

from mselib.checks import Array
from mselib.plots.look import BLUE, INK, Figure, finish
from mselib.plots.parts import dots, key, lines

_GAP = 0.1  # between panels, as a share of one
_HEADROOM = 0.22  # for a panel's name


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


def panels(named: Mapping[str, Panel], title: str, x: Axis, y: Axis, columns: int, **options: Any) -> Figure:
    """Observed points and expected lines, in rows of `columns` panels."""
    columns = min(columns, len(named))
    rows, pitch = -(-len(named) // columns), (1 + _GAP, 1 + _GAP + _HEADROOM)
    corners = [(pitch[0] * (i % columns), -pitch[1] * (i // columns)) for i in range(len(named))]
    xs, observed, expected, bars = [], [], [], []
    for (left, floor), panel in zip(corners, named.values(), strict=True):
        xs.append(left + x.place(panel.x))
        observed.append(floor + y.place(panel.observed))
        expected.append(floor + y.place(panel.expected))
        if panel.error is not None:
            low, high = (floor + y.place(panel.observed + sign * panel.error) for sign in (-1, 1))
            bars.append(np.column_stack([xs[-1], low, xs[-1], high]))
    frames = [(left, floor, left + 1, floor + 1 + _HEADROOM) for left, floor in corners]
    names = [
        (left + 0.5, floor + 1 + _HEADROOM / 3, name)
        for (left, floor), name in zip(corners, named, strict=True)
    ]
    layers = [
        hv.Rectangles(frames).opts(color="#F1F6F9", line_alpha=0),
        *([hv.Segments(np.vstack(bars)).opts(color=INK)] if bars else []),
        dots(
            np.concatenate(xs), np.concatenate(observed), INK, size=3 if len(named) > 8 else 5, line_alpha=0
        ),
        lines(xs, expected, BLUE, line_width=2),
        hv.Labels(names).opts(text_color=INK, text_font_size="9pt"),
    ]
    ticks = [
        {float(step * i + axis.place(tick)): f"{tick:g}" for i in range(count) for tick in axis.ticks}
        for axis, step, count in ((x, pitch[0], columns), (y, -pitch[1], rows))
    ]

    def label_ticks(plot: Any, _element: Figure) -> None:
        for axis, labels in zip((plot.state.xaxis[0], plot.state.yaxis[0]), ticks, strict=True):
            overrides = {round(place, 6): label for place, label in labels.items()}
            axis.update(ticker=FixedTicker(ticks=list(overrides)), major_label_overrides=overrides)

    look = {
        "xlim": (-_GAP / 4, pitch[0] * columns - _GAP / 2),
        "ylim": (-pitch[1] * (rows - 1) - _GAP / 2, 1 + _HEADROOM),
        "show_grid": False,
        "show_legend": False,
        "height": 420,
        "hooks": [label_ticks, key({"Observed": INK, "Model": BLUE})],
    }
    return finish(hv.Overlay(layers), title, x.label, y.label, **look | options)
