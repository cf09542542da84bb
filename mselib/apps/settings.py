"""The kinds of setting that a view can have: each is a parameter, a widget, and text in the URL."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import panel as pn
import param

from mselib.files.cells import MAX_BYTES

_LONGEST_TEXT = 4000
_WIDGET_STYLE = ":host { font-size: 13px; } .bk-input-group label, .bk-slider-title { white-space: normal; }"


def slider(default: float, low: float, high: float, step: float, label: str, help: str) -> Any:
    """A number, which is whole if `step` is an int. Put the unit in the label."""
    kind = param.Integer if isinstance(step, int) else param.Number
    return kind(default=default, bounds=(low, high), step=step, label=label, doc=help)


def choice(options: Mapping[str, Any] | Iterable[Any], label: str, help: str, default: Any = None) -> Any:
    """One of some options, by default the first. A mapping gives each value a name to show."""
    named = dict(options) if isinstance(options, Mapping) else {str(option): option for option in options}
    first = next(iter(named.values()))
    return param.Selector(default=first if default is None else default, objects=named, label=label, doc=help)


def checklist(options: Mapping[str, Any], label: str, help: str, default: Sequence[Any] | None = None) -> Any:
    """Any of some options, by default all."""
    chosen = list(options.values() if default is None else default)
    return param.ListSelector(default=chosen, objects=dict(options), label=label, doc=help)


def switch(default: bool, label: str, help: str) -> Any:
    return param.Boolean(default=default, label=label, doc=help)


def button(label: str, help: str) -> Any:
    """Answer it with a method marked `@param.depends(name, watch=True)` that changes other settings."""
    return param.Event(label=label, doc=help)


def upload(label: str, help: str) -> Any:
    """A visitor's files, as a dictionary of names and bytes. They stay in memory, and out of the URL."""
    return param.Dict(default={}, label=label, doc=help)


def remembered(default: str = "") -> Any:
    """Text that has no widget but travels in the URL, where anyone may have edited it."""
    return param.String(default=default, precedence=-1)


def in_url(setting: param.Parameter) -> bool:
    return not isinstance(setting, param.Event | param.Dict)


def as_text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(as_text, value)) or "none"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def from_text(setting: param.Parameter, text: str) -> Any:
    """The value that `as_text` wrote. Raises ValueError for anything that the widget could not have made."""
    if isinstance(setting, param.Selector | param.Boolean):
        options = {as_text(option): option for option in getattr(setting, "objects", (True, False))}
        many = isinstance(setting, param.ListSelector)
        parts = ([] if text == "none" else text.split(",")) if many else [text]
        if set(parts) <= set(options):
            return [options[part] for part in options if part in parts] if many else options[text]
    elif isinstance(setting, param.Number):
        value = int(text) if isinstance(setting, param.Integer) else float(text)
        if setting.bounds[0] <= value <= setting.bounds[1]:
            return value
    elif len(text) <= _LONGEST_TEXT:
        return text
    raise ValueError(text)


def widget(setting: param.Parameter) -> Any:
    """The setting's widget, with its help behind a question mark."""
    shared = {"sizing_mode": "stretch_width", "margin": (4, 0), "stylesheets": [_WIDGET_STYLE]}
    if isinstance(setting, param.Event):
        made = pn.widgets.Button(label=setting.label, color="primary", **shared)
        made.on_click(lambda _: setting.owner.param.trigger(setting.name))
    elif isinstance(setting, param.Number):
        decimals = len(f"{setting.step:.6f}".rstrip("0").partition(".")[2])
        kind = pn.widgets.IntSlider if isinstance(setting, param.Integer) else pn.widgets.FloatSlider
        commas = "0" if 1900 <= setting.bounds[0] <= setting.bounds[1] <= 2200 else "0,0"  # none in a year
        digits = commas + ("." + "0" * decimals) * (decimals > 0)
        made = kind.from_param(setting, format=digits, tooltips=False, **shared)
    elif isinstance(setting, param.Boolean):
        made = _checkbox(setting, shared)
    elif isinstance(setting, param.ListSelector):
        made = _labelled(setting, pn.widgets.CheckBoxGroup.from_param(setting, **shared))
    elif isinstance(setting, param.Selector):
        made = pn.widgets.Select.from_param(setting, description=None, **shared)
    else:
        made = _labelled(setting, _file_input(setting, shared))
    hint = pn.widgets.TooltipIcon(value=setting.doc, width=22, margin=(6, 0, 0, 6), align="start")
    return pn.Row(made, hint, sizing_mode="stretch_width", css_classes=[f"setting-{setting.name}"])


def _labelled(setting: param.Parameter, made: Any) -> Any:
    label = pn.pane.HTML(html.escape(setting.label), margin=(6, 0, 0, 0), styles={"font-size": "13px"})
    return pn.Column(label, made, sizing_mode="stretch_width")


def _checkbox(setting: param.Parameter, style: Mapping[str, Any]) -> Any:
    """A group of one, since a lone checkbox ignores a click on its words."""
    owner, name, label = setting.owner, setting.name, setting.label
    made = pn.widgets.CheckBoxGroup(options=[label], value=[label] * getattr(owner, name), **style)
    made.param.watch(lambda event: setattr(owner, name, bool(event.new)), "value")
    owner.param.watch(lambda event: setattr(made, "value", [label] * event.new), name)
    return made


def _file_input(setting: param.Parameter, style: Mapping[str, Any]) -> Any:
    made = pn.widgets.FileInput(multiple=True, **style)

    def receive(*_events: Any) -> None:
        if made.value and made.filename:
            setattr(setting.owner, setting.name, dict(zip(made.filename, made.value, strict=False)))

    made.param.watch(receive, ["value", "filename"])
    setting.owner.param.watch(lambda event: event.new or made.clear(), setting.name)
    # The server would hang up on a larger message, so the browser says why first.
    made.jscallback(
        value=f"if (cb_obj.value.join('').length > {math.ceil(MAX_BYTES * 4 / 3)}) alert(limit)",
        args={"limit": f"Uploads are limited to {MAX_BYTES // 10**6} MB in all."},
    )
    return made
