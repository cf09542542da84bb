"""One setting of a live figure: a widget with its help, and its value as text in the page's address."""

import html
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import panel as pn

from mselib.apps.uploads import Upload

_LONGEST_TEXT = 4000
# The browser's own popover, since a tooltip cannot be reached by keyboard, and falls off a phone's screen.
_HELP = """<button popovertarget="help" title="{help}" aria-label="Help">?</button>
<div id="help" popover data-label="{label}">{help}</div>"""
_HELP_STYLE = """
button { width: 22px; height: 22px; padding: 0; border: 1px solid #AEB8C0; border-radius: 50%;
  background: white; color: #4D5861; cursor: pointer; }
#help { max-width: min(340px, 80vw); padding: 12px 16px; border: 0; border-radius: 8px;
  box-shadow: 0 4px 18px #0006; font: 15px/1.45 system-ui, sans-serif; }
#help::before { content: attr(data-label); display: block; font-weight: bold; }
"""
_STYLE = """
:host { font-size: 13px; }
.bk-input-group label, .bk-slider-title, label > span, .bk-btn { white-space: normal !important; }
.bk-slider-value { padding: 0 5px; border: 1px solid #C4CCD2; border-radius: 3px; background: white;
  cursor: text; white-space: nowrap; }
input[type=checkbox] { flex: none; }
input[type=checkbox] + span { cursor: pointer; }
.bk-btn.bk-btn-primary { background: #0072B2; border-color: #0072B2; }
"""


class Setting(NamedTuple):
    name: str
    widget: Any
    help: str = ""

    def panel(self) -> Any:
        """The widget, filling its width, with its help behind a question mark."""
        widget = self.widget
        if _STYLE not in widget.stylesheets:
            sheets = [*widget.stylesheets, _STYLE]
            widget.param.update(sizing_mode="stretch_width", width=None, margin=(3, 0), stylesheets=sheets)
        parts = [widget]
        if isinstance(widget, pn.widgets.CheckBoxGroup | pn.widgets.RadioBoxGroup) and widget.label:
            heading = pn.pane.HTML(
                html.escape(widget.label), margin=(3, 0, 0, 0), styles={"font-size": "13px"}
            )
            parts = [pn.Column(heading, widget, sizing_mode="stretch_width")]
        if self.help:
            words = _HELP.format(label=html.escape(widget.label), help=html.escape(self.help))
            parts.append(pn.pane.HTML(words, width=24, margin=(3, 0, 0, 4), stylesheets=[_HELP_STYLE]))
        return pn.Row(
            *parts,
            sizing_mode="stretch_width",
            css_classes=[f"setting-{self.name}"],
            visible=widget.param.visible,
        )

    def text(self) -> str | None:
        """The value for the address, or None if it cannot be written there."""
        widget, value = self.widget, self.widget.value
        if isinstance(widget, Upload):
            return ", ".join(value) or widget.lost
        if options := _options(widget):
            chosen = value if _takes_many(widget) else [value]
            texts = [_option_text(label, one) for label, one in options.items() if _among(one, chosen)]
            return ",".join(texts) or "none"
        if isinstance(widget, pn.widgets.Button | pn.widgets.PasswordInput):
            return None
        if isinstance(value, tuple) and all(isinstance(end, int | float) for end in value):
            return ",".join(map(_written, value))
        return _written(value) if isinstance(value, str | int | float) else None

    def read(self, text: str) -> None:
        """Take the value that `text` wrote. Raises ValueError for one that the widget could not have made."""
        widget = self.widget
        if len(text) > _LONGEST_TEXT or self.text() is None:
            raise ValueError(text)
        if isinstance(widget, Upload):
            widget.lost = text
        elif _options(widget):
            widget.value = _chosen(widget, text)
        elif isinstance(widget.value, bool):
            widget.value = [False, True][["false", "true"].index(text.lower())]
        elif isinstance(widget.value, str):
            widget.value = text[: getattr(widget, "max_length", None)]
        elif isinstance(widget.value, tuple):
            low, high = sorted(_number(widget, part) for part in text.split(","))
            widget.value = (low, high)
        else:
            widget.value = _number(widget, text)


def slider(label: str, value: float, low: float, high: float, step: float | None, whole: bool) -> Any:
    """A slider that shows as many decimals as its step has. With no step, it gets about a hundred."""
    if step is None:
        power = 10.0 ** math.floor(math.log10((high - low) / 100))
        step = next(power * lead for lead in (1, 2, 5, 10) if (high - low) / (power * lead) <= 120)
    digits = "0" if 1900 <= low <= high <= 2200 else "0,0"  # no comma in a year
    shared = {"label": label, "tooltips": False}
    if whole:
        reach = {"start": math.ceil(low), "end": int(high), "step": max(1, round(step))}
        return pn.widgets.IntSlider(value=int(value), format=digits, **reach, **shared)
    if decimals := len(f"{step:.10f}".rstrip("0").partition(".")[2]):
        digits += "." + "0" * decimals
    return pn.widgets.FloatSlider(value=value, start=low, end=high, step=step, format=digits, **shared)


def _options(widget: Any) -> Mapping[str, Any]:
    options = getattr(widget, "options", {})
    return options if isinstance(options, Mapping) else {str(option): option for option in options}


def _takes_many(widget: Any) -> bool:
    return isinstance(widget.value, list) and not _among(widget.value, list(_options(widget).values()))


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int | float)


def _among(option: Any, values: list[Any]) -> bool:
    """Equal if plain, and otherwise the very same, since an option may be an array or a model."""
    return any(option is one or (_is_plain(option) and _is_plain(one) and option == one) for one in values)


def _written(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _option_text(label: str, option: Any) -> str:
    return (_written(option) if _is_plain(option) else str(label)).replace(",", ";")


def _chosen(widget: Any, text: str) -> Any:
    options = {_option_text(label, option): option for label, option in _options(widget).items()}
    if not _takes_many(widget):
        wanted = [text.replace(",", ";")]
    else:
        wanted = [] if text == "none" else text.split(",")
    if not set(wanted) <= set(options):
        raise ValueError(text)
    found = [option for name, option in options.items() if name in wanted]
    return found if _takes_many(widget) else found[0]


def _number(widget: Any, text: str) -> float:
    whole = (
        pn.widgets.IntSlider,
        pn.widgets.IntInput,
        pn.widgets.IntRangeSlider,
        pn.widgets.EditableIntSlider,
    )
    value = int(text) if isinstance(widget, whole) else float(text)
    low, high = getattr(widget, "start", None), getattr(widget, "end", None)
    if not abs(value) < 1e300 or (low is not None and value < low) or (high is not None and value > high):
        raise ValueError(text)
    return value
