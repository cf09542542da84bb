"""A HoloViews figure read into plain arrays and settings, which Bokeh or matplotlib can draw at once.

A figure is defined once, in HoloViews. But HoloViews takes a tenth of a second to draw one, and needs a
browser to save it, so live figures, the report and saved files go through a sketch.
"""

from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from mselib.checks import InputError
from mselib.plots.furniture import Furniture
from mselib.plots.look import HEIGHT, INK, SHARED_OPTIONS, Figure, paint

# Kinds of layer, and their properties, have Bokeh's names. A property that is not given has its value here.
_LINE = {"line_color": paint("blue"), "line_alpha": 1.0, "line_width": 1.0, "line_dash": "solid"}
_FILL = {**_LINE, "fill_color": paint("blue"), "fill_alpha": 1.0}
_TEXT = {
    "text_color": INK,
    "text_alpha": 1.0,
    "text_font_size": "10pt",
    "text_font_style": "normal",
    "text_align": "center",
    "text_baseline": "middle",
}
_DOT = {**_FILL, "size": 3.0, "marker": "circle", "angle": 0.0}
_KINDS: dict[type, tuple[str, tuple[str, ...], dict[str, Any]]] = {
    hv.Curve: ("MultiLine", ("xs", "ys"), {**_LINE, "line_width": 2.0}),
    hv.Contours: ("MultiLine", ("xs", "ys"), _LINE),
    hv.Path: ("MultiLine", ("xs", "ys"), _LINE),
    hv.Polygons: ("Patches", ("xs", "ys"), _FILL),
    hv.Scatter: ("Scatter", ("x", "y"), _DOT),
    hv.Points: ("Scatter", ("x", "y"), _DOT),
    hv.Segments: ("Segment", ("x0", "y0", "x1", "y1"), _LINE),
    hv.Rectangles: ("Quad", ("left", "bottom", "right", "top"), _FILL),
    hv.Labels: ("Text", ("x", "y"), _TEXT),
}
# The options that a sketch reads. The drawings also give the look of `SHARED_OPTIONS`.
_READ = {
    *_DOT,
    *_TEXT,
    *("color", "alpha", "hover_tooltips", "hooks", "title", "height", "padding", "show_grid"),
    *("xlabel", "xlim", "xticks", "xaxis", "logx", "invert_xaxis"),
    *("ylabel", "ylim", "yticks", "yaxis", "logy", "invert_yaxis"),
}


class Layer(NamedTuple):
    kind: str
    places: dict[str, Any]  # coordinates, alternately across and up: arrays, or lists of them for paths
    style: dict[str, Any]  # one value for all, or a list with one for each mark
    tooltips: list[tuple[str, str]]
    columns: dict[str, Any]  # what the tooltips read


class Axis(NamedTuple):
    label: str
    start: float
    end: float
    ticks: dict[float, str] | None  # None leaves the choice to the drawing
    log: bool
    visible: bool


class Sketch(NamedTuple):
    title: str
    layers: list[Layer]
    axes: tuple[Axis, Axis]
    furniture: Furniture
    grid: bool
    height: int  # pixels
    whole: bool  # whether the figure is one of ours, with no option that the sketch leaves out


def sketch(figure: Figure) -> Sketch:
    """Read one element or an overlay. An InputError names any element that has no kind of layer."""
    parts = list(figure) if isinstance(figure, hv.Overlay) else [figure]
    for part in parts:
        if type(part) not in _KINDS:
            kinds = ", ".join(kind.__name__ for kind in _KINDS)
            raise InputError(f"Expected a figure made of {kinds}, not a {type(part).__name__}")
    each = [_options(part) for part in parts]
    options = _options(figure) or next((one for one in each if "title" in one), {})
    layers = [_layer(part, own) for part, own in zip(parts, each, strict=True)]
    hooks = options.get("hooks", [])
    furniture = next((hook for hook in hooks if isinstance(hook, Furniture)), Furniture())
    across, up = (_axis(name, parts[0], layers, options, furniture.percent) for name in "xy")
    unread = [item for one in [options, *each] for item in one.items() if item[0] not in _READ]
    return Sketch(
        title=options.get("title", "").replace("{{", "{").replace("}}", "}"),
        layers=layers,
        axes=(across, up),
        furniture=furniture,
        grid=options.get("show_grid", False),
        height=options.get("height") or HEIGHT,
        whole=hooks == [furniture] and all(item in SHARED_OPTIONS.items() for item in unread),
    )


def _options(figure: Figure) -> dict[str, Any]:
    return dict(figure.opts.get(backend="bokeh", defaults=False).kwargs)


def _layer(part: Figure, options: dict[str, Any]) -> Layer:
    kind, coordinates, defaults = _KINDS[type(part)]
    try:
        columns = _columns(part, len(coordinates))
    except (TypeError, ValueError) as error:
        raise InputError(f"Expected numbers along both axes of this {type(part).__name__}") from error
    places = dict(zip(coordinates, columns.values(), strict=False))
    if isinstance(part, hv.Curve):  # one path
        places = {name: [values] for name, values in places.items()}
    style = {name: _property(name, default, options, columns) for name, default in defaults.items()}
    if kind == "Text":
        style["text"] = [str(text) for text in columns[part.vdims[0].name]]
    tooltips = list(options.get("hover_tooltips") or [])
    return Layer(kind, places, style, tooltips, {name: list(columns[name]) for name in columns if tooltips})


def _columns(part: Figure, coordinates: int) -> dict[str, Any]:
    """An element's data, of which the first few columns are coordinates. Each path is one row."""
    names = [dimension.name for dimension in part.dimensions()]
    if not isinstance(part, hv.Path):
        columns = {name: part.dimension_values(name) for name in names}
        for name in names[:coordinates]:
            columns[name] = columns[name].astype(float, casting="same_kind")
        return columns
    paths = part.data  # as they are held if that will do, since splitting takes time
    if not all(isinstance(path, dict) and path.keys() >= set(names) for path in paths):
        paths = part.split(datatype="columns")
    columns = {name: [np.asarray(path[name], float) for path in paths] for name in names[:coordinates]}
    for name in names[coordinates:]:  # such as its colour
        columns[name] = [np.ravel(path[name])[0].item() for path in paths]
    return columns


def _property(name: str, default: Any, options: dict[str, Any], columns: dict[str, Any]) -> Any:
    """One value for all marks, or a list from the column that the option names."""
    general = name.rpartition("_")[2] if name.endswith(("_color", "_alpha")) else name
    value = options.get(name, options.get(general, default))
    if not isinstance(value, str | int | float | list | np.number | None):
        raise InputError(f"Expected one value or a column's name for the option {general}")
    if isinstance(value, str) and value in columns:
        value = np.asarray(columns[value]).tolist()
        if general == "color" and value and not isinstance(value[0], str):
            raise InputError("Expected a colour for each mark, and not a number with a colour map")
    return np.radians(np.array(value)).tolist() if name == "angle" else value


def _axis(name: str, first: Figure, layers: list[Layer], options: dict[str, Any], percent: str) -> Axis:
    place = "xy".index(name)
    log = options.get(f"log{name}", False)
    padding = options.get("padding", 0.05)
    start, end = options.get(f"{name}lim") or (None, None)
    if start is None or end is None or not -np.inf < start < end < np.inf:
        arrays: list[Any] = [[]]
        for layer in layers:
            for column in list(layer.places.values())[place::2]:
                arrays += column if isinstance(column, list) else [column]
        padding = padding[place] if isinstance(padding, tuple) else padding
        start, end = ends(np.concatenate(arrays), (start, end), padding, log)
    if options.get(f"invert_{name}axis"):
        start, end = end, start
    given, ticks = options.get(f"{name}ticks"), None
    if np.iterable(given):
        pairs = [at if isinstance(at, tuple) else (at, tick_text(at, name in percent)) for at in given]
        ticks = {float(at): str(text) for at, text in pairs}
    label = options.get(f"{name}label", first.dimensions()[place].pprint_label)
    return Axis(label, float(start), float(end), ticks, log, bool(options.get(f"{name}axis", True)))


def tick_text(value: float, percent: bool) -> str:
    return f"{100 * value:g}%" if percent else f"{value:g}"


def ends(values: np.ndarray, given: Any, padding: Any, log: bool = False) -> tuple[float, float]:
    """The ends of an axis: those `given`, and otherwise the reach of the values with some padding."""
    start, end = given or (None, None)
    to_axis, from_axis = (np.log, np.exp) if log else (np.asarray, np.asarray)
    values = np.append(values, np.array([start, end], dtype=float))
    values = to_axis(values[np.isfinite(values) & (values > (0 if log else -np.inf))])
    least, most = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    margins = np.multiply(padding, most - least) if most > least else abs(most) / 10 or 1
    before, after = np.broadcast_to(margins, 2)
    start = start if start is not None and np.isfinite(start) else from_axis(least - before)
    end = end if end is not None and np.isfinite(end) else from_axis(most + after)
    return float(start), float(end if end > start else start + 1)
