"""The settings of a live figure: each a widget with its help, and its value as text in the page's address."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import panel as pn

from mselib.apps.markup import BLOCKS
from mselib.apps.uploads import Upload
from mselib.checks import InputError

_LONGEST_TEXT = 4000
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


@dataclass
class Setting:
    name: str
    widget: Any
    help: str = ""
    group: str = ""  # what the address calls it by, in place of its figure's name
    factor: float | None = None  # from the library's unit to the one that the widget shows
    default: str | None = None  # its text when it was first given to a figure
    addressed: bool = False  # by the first figure on a page to have it

    def value(self) -> Any:
        """What the figure's function receives."""
        widget = self.widget
        if isinstance(widget, Upload) and widget.lost:
            raise InputError(
                f"Your upload ({widget.lost}) is gone, because files are not kept when a page is opened "
                "again. Choose it again, or press Reset to go on without it."
            )
        if isinstance(widget, pn.widgets.Button):
            return widget.clicks
        return tidy(widget.value / self.factor) if self.factor else widget.value

    def parameters(self) -> list[str]:
        """Those of the widget that hold its state."""
        if isinstance(self.widget, Upload):
            return ["value", "lost", "status"]
        return ["clicks" if isinstance(self.widget, pn.widgets.Button) else "value"]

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
            words = str(BLOCKS.help(widget.label, self.help))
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
            return ",".join(text for text, option in options.items() if _among(option, chosen)) or "none"
        if isinstance(widget, pn.widgets.Button | pn.widgets.PasswordInput):
            return None
        if isinstance(value, tuple) and all(isinstance(end, int | float) for end in value):
            return ",".join(map(_written, value))
        return _written(value) if _is_plain(value) else None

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
            if text.lower() not in ("true", "false"):
                raise ValueError(text)
            widget.value = text.lower() == "true"
        elif isinstance(widget.value, str):
            widget.value = text[: getattr(widget, "max_length", None)]
        elif isinstance(widget.value, tuple):
            low, high = sorted(_number(widget, part) for part in text.split(","))
            widget.value = (low, high)
        else:
            widget.value = _number(widget, text)


class Address:
    """The settings that one figure keeps in its page's address: those that no other figure keeps."""

    def __init__(self, figure: str, settings: Mapping[str, Setting]) -> None:
        self._settings = {}
        for name, setting in settings.items():
            if setting.default is not None and not setting.addressed:
                key = f"{setting.group}.{setting.name}" if setting.group else f"{figure}.{name}"
                self._settings[key] = setting
                setting.addressed = True

    def read(self, query: Mapping[str, list[bytes]]) -> str:
        """Take a link's values, and say which were refused. A bare name sets every control of that name."""
        refused = []
        for key, setting in self._settings.items():
            if texts := query.get(key) or query.get(setting.name):
                try:
                    setting.read(texts[-1].decode())
                except ValueError:
                    refused.append(setting.widget.label or setting.name)
        if not refused:
            return ""
        return f"This link's value for {', '.join(refused)} is not allowed, so the default is used."

    def texts(self) -> dict[str, str | None]:
        """What to put in the address. None takes out a key: a bare name, or a setting at its default."""
        texts: dict[str, str | None] = {}
        for key, setting in self._settings.items():
            text = setting.text()
            texts |= {setting.name: None, key: None if text == setting.default else text}
        return texts


def tidy(value: float) -> float:
    """Without the last digits that changing a unit leaves."""
    return float(f"{value:.12g}")


def _options(widget: Any) -> dict[str, Any]:
    """A menu's options, by their texts in the address."""
    options = getattr(widget, "options", {})
    if not isinstance(options, Mapping):
        options = {str(option): option for option in options}
    return {
        _written(option if _is_plain(option) else label).replace(",", ";"): option
        for label, option in options.items()
    }


def _takes_many(widget: Any) -> bool:
    return isinstance(widget.value, list) and not _among(widget.value, list(_options(widget).values()))


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int | float)


def _among(option: Any, values: list[Any]) -> bool:
    """Equal if plain, and otherwise the very same, since an option may be an array or a model."""
    return any(option is one or (_is_plain(option) and _is_plain(one) and option == one) for one in values)


def _written(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _chosen(widget: Any, text: str) -> Any:
    options = _options(widget)
    if _takes_many(widget):
        wanted = [] if text == "none" else text.split(",")
        if set(wanted) <= set(options):
            return [option for name, option in options.items() if name in wanted]
    elif text.replace(",", ";") in options:
        return options[text.replace(",", ";")]
    raise ValueError(text)


def _number(widget: Any, text: str) -> float:
    whole = (
        pn.widgets.IntSlider | pn.widgets.IntInput | pn.widgets.IntRangeSlider | pn.widgets.EditableIntSlider
    )
    value = int(text) if isinstance(widget, whole) else float(text)
    low, high = getattr(widget, "start", None), getattr(widget, "end", None)
    if not abs(value) < 1e300 or (low is not None and value < low) or (high is not None and value > high):
        raise ValueError(text)
    return value
