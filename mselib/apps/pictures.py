"""A figure made ready for the page. Drawing is a slider's slowest part, so it is skipped where it can be.

If a figure differs from the last only in its numbers, title, key and axis ends, those alone are worked out.
"""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.document import Document
from bokeh.model import Model

from mselib.apps.redraw import redraw
from mselib.plots.look import Figure
from mselib.plots.parts import Key

_SIMPLE = (hv.Contours, hv.Polygons, hv.Curve, hv.Scatter, hv.Points, hv.Segments, hv.Rectangles, hv.Labels)
_LIMITS = ("xlim", "ylim")
Ends = list[tuple[float, float]]


@dataclass(frozen=True)
class Picture:
    plot: Any  # HoloViews' plot of this figure, or of an earlier one that was built alike
    build: Any  # all that cannot be refilled; None if that cannot be told
    options: dict[str, Any]
    ends: Ends
    numbers: dict[int, dict[str, Any]] | None = None  # by renderer, if the plot is the earlier one

    def show_on(self, shown: Model | None) -> Model:
        """The Bokeh model to display: `shown` itself, brought up to date, wherever that can be done."""
        if shown is not None and self.numbers is not None:
            self.refill(shown)
            return shown
        return shown if shown is not None and redraw(shown, self.plot.state) else self.plot.state

    def refill(self, shown: Model) -> None:
        """Bring a model of the earlier figure up to date."""
        for place, columns in (self.numbers or {}).items():
            source = shown.renderers[place].data_source
            source.data = {**source.data, **columns}
        for axis, (start, end) in zip((shown.x_range, shown.y_range), self.ends, strict=True):
            axis.update(start=start, end=end, reset_start=start, reset_end=end)
        shown.title.text = self.options["title"].format()
        for hook in self.options["hooks"]:
            if isinstance(hook, Key):
                hook.rename(shown)


def picture(figure: Figure, last: Picture | None = None) -> Picture:
    """Any thread may do this. `last` is what the same place on the page shows."""
    parts, options = list(figure) if isinstance(figure, hv.Overlay) else [figure], _options(figure)
    build = _build(parts, options)
    ends = _ends(parts, options) if build else []
    if ends and last is not None and build == last.build:
        renderers = last.plot.state.renderers
        numbers = {
            renderers.index(plot.handles["glyph_renderer"]): _columns(plot, part)
            for part, plot in zip(parts, _subplots(last.plot), strict=True)
        }
        return Picture(last.plot, build, options, ends, numbers)
    plot = hv.renderer("bokeh").get_plot(figure, doc=Document())
    drawn = Picture(plot, build if ends and len(_subplots(plot)) == len(parts) else None, options, ends)
    if drawn.build:
        drawn.refill(plot.state)  # so that the axes do not jump at the first change
    return drawn


def _columns(plot: Any, part: Figure) -> dict[str, Any]:
    columns = plot.get_data(part, {}, {"color": ""})[0]
    return {
        name: values if isinstance(values, np.ndarray) else list(values) for name, values in columns.items()
    }


def _subplots(plot: Any) -> list[Any]:
    return list(plot.subplots.values()) if plot.subplots else [plot]


def _options(figure: Figure) -> dict[str, Any]:
    return dict(figure.opts.get(defaults=False).kwargs)


def _build(parts: list[Figure], options: dict[str, Any]) -> Any:
    """Hooks are compared too, so one that is a fresh closure forces a whole drawing."""
    if not all(type(part) in _SIMPLE and len(part) for part in parts):
        return None
    build: list[Any] = [{name: value for name, value in options.items() if name not in ("title", *_LIMITS)}]
    for part in parts:
        own = {name: value for name, value in _options(part).items() if name not in options or len(parts) > 1}
        own["tools"] = repr([getattr(tool, "tooltips", tool) for tool in own.get("tools", [])])
        if not all(isinstance(value, str | int | float) for value in own.values()):
            return None
        # Columns that set a style are left as they were, so they must be the same.
        names = [one.name for one in part.dimensions()]
        styled_by = [value for value in _options(part).values() if isinstance(value, str) and value in names]
        styles = [list(part.dimension_values(name, expanded=not part.interface.multi)) for name in styled_by]
        if not all(isinstance(value, str) for values in styles for value in values):
            return None
        build.append((type(part), part.label, names, own, styles))
    return build


def _ends(parts: list[Figure], options: dict[str, Any]) -> Ends:
    """The ends of both axes, or nothing where they are not plain."""
    if any(options.get(name) for name in ("logx", "logy", "invert_xaxis", "invert_axes")):
        return []
    ends = []
    for axis, name in enumerate(_LIMITS):
        reach = np.array(
            [part.range(one) for part in parts for one in part.dimensions()[axis : max(2, part.ndims) : 2]]
        )
        if reach.dtype.kind not in "fiu":
            return []
        low, high = options.get(name) or (None, None)
        if low is None or high is None:
            padding = options.get("padding", 0.05)
            padding = padding[axis] if isinstance(padding, tuple) else padding
            least, most = np.fmin.reduce(reach[:, 0]), np.fmax.reduce(reach[:, 1])
            if not isinstance(padding, int | float) or not least < most:
                return []
            low = least - padding * (most - least) if low is None else low
            high = most + padding * (most - least) if high is None else high
        if not low < high:
            return []
        ends.append(
            (float(high), float(low)) if axis and options.get("invert_yaxis") else (float(low), float(high))
        )
    return ends
