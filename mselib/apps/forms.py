"""Widgets made from the fields of a rule, or of any other class of settings."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any

import panel as pn
import param

from mselib.apps.settings import Setting, slider
from mselib.checks import InputError, known

_FACTORS = {"%": 100, "kt": 1e-3, "million t": 1e-6}
Reader = Callable[[], Any]


def controls(settings: Any, *names: str, name: str = "", stocks: Sequence[str] = ()) -> "Form":
    """Widgets for the fields of a rule, or of any other frozen dataclass of settings.

    Labels, units, help and ranges are those that `mse.control` declared on each field. A plain number gets
    a slider from zero to a few times its value, and so does a default argument of a plain function.

    Parameters
    ----------
    settings
        The rule to start from, such as `mse.Mald2016()`.
    names
        The fields that get a widget, in order. By default, every one that can have one.
    name
        What the address calls these settings, in place of the live figure's name. Those called "my"
        travel with the visitor from page to page.
    stocks
        Names for the sliders of a field that holds a value for each stock.

    Returns
    -------
    The widgets as one. Give it to `live` or `pn.bind`, whose function then receives a changed copy of
    `settings`. Its `value` is that copy, and `widgets` holds the Panel widgets by name.

    Examples
    --------
    >>> rule = mse.apps.controls(mse.Mald2016(), "intensity", "threshold")
    >>> rule.widgets["intensity"].value = 80
    >>> rule.value.intensity
    0.8
    """
    declared = _declared(settings)
    usable = [field for field, (value, about) in declared.items() if _can_have_widget(value, about)]
    for field in names:
        known("setting that can have a widget", field, usable)
    made = {field: field_settings(field, *declared[field], stocks) for field in names or usable}
    return Form(settings, made, name)


class Form(pn.viewable.Viewer, pn.widgets.WidgetBase):
    """The widgets that `controls` makes."""

    value = param.Parameter(doc="The settings as the widgets last made them, when they were valid")
    visible = param.Boolean(True, doc="Whether a live figure shows these widgets")

    def __init__(self, start: Any, made: Mapping[str, tuple[list[Setting], Reader]], group: str) -> None:
        super().__init__(value=start)
        self._start, self.group = start, group
        self._readers = {field: reader for field, (_, reader) in made.items()}
        self.settings = [setting for settings, _ in made.values() for setting in settings]
        self.widgets = {setting.name: setting.widget for setting in self.settings}
        for widget in self.widgets.values():
            widget.param.watch(self._follow, "value")

    def read(self) -> Any:
        """The settings as the widgets stand. Raises InputError where they contradict each other."""
        changes = {field: reader() for field, reader in self._readers.items()}
        if is_dataclass(self._start):
            return replace(self._start, **changes)  # type: ignore[type-var]
        changed = partial(self._start, **changes)
        vars(changed).update(getattr(self._start, "__dict__", {}))  # its interval, lag and precision
        return changed

    def _follow(self, _event: Any) -> None:
        with suppress(InputError):  # a live figure shows the message
            self.value = self.read()

    def __panel__(self) -> Any:
        return pn.Column(
            *(setting.panel() for setting in self.settings), width=275, visible=self.param.visible
        )


def field_settings(
    name: str, value: Any, about: Mapping[str, Any], stocks: Sequence[str] = ()
) -> tuple[list[Setting], Reader]:
    """A field's widgets, and a function that reads them in the field's own unit."""
    label, help = about.get("label") or name.replace("_", " ").capitalize(), about.get("help", "")
    if isinstance(value, tuple):
        whose = stocks if len(stocks) == len(value) else range(1, len(value) + 1)
        parts = [
            field_settings(f"{name}_{place}", one, {**about, "label": f"{label}: {stock}"})
            for place, (stock, one) in enumerate(zip(whose, value, strict=True), 1)
        ]
        return [settings[0] for settings, _ in parts], lambda: tuple(reader() for _, reader in parts)
    if isinstance(value, bool):
        widget = pn.widgets.Checkbox(label=label, value=value)
    elif isinstance(value, str):
        widget = pn.widgets.Select(label=label, value=value, options=list(about["choices"]))
    else:
        unit = about.get("unit", "")
        factor = next((factor for start, factor in _FACTORS.items() if unit.startswith(start)), 1)
        low, high, step = _reach(value, about)
        start, low, high = (_tidy(one * factor) for one in (value, low, high))
        whole = isinstance(value, int) and factor == 1 and "float" not in str(about.get("type", ""))
        widget = slider(
            f"{label} ({unit})" if unit else label, start, low, high, step and _tidy(step * factor), whole
        )
        if not whole:
            return [Setting(name, widget, help)], lambda: _tidy(widget.value / factor)
    return [Setting(name, widget, help)], lambda: widget.value


def _declared(settings: Any) -> dict[str, tuple[Any, Mapping[str, Any]]]:
    """Each field's value, and what is known about it."""
    if isinstance(settings, type) or not (is_dataclass(settings) or callable(settings)):
        raise InputError(f"Expected a rule or settings, such as mse.Mald2016(), not {settings!r:.60}")
    if not is_dataclass(settings):
        arguments = inspect.signature(settings).parameters
        return {name: (argument.default, {}) for name, argument in arguments.items()}
    own_first = sorted(fields(settings), key=lambda field: field.kw_only is True)
    return {
        field.name: (getattr(settings, field.name), {**field.metadata, "type": field.type})
        for field in own_first
        if field.init
    }


def _can_have_widget(value: Any, about: Mapping[str, Any]) -> bool:
    if isinstance(value, str):
        return bool(about.get("choices"))
    numbers = value if isinstance(value, tuple) and value else [value]
    return all(isinstance(one, int | float) and math.isfinite(one) for one in numbers)


def _reach(value: float, about: Mapping[str, Any]) -> tuple[float, float, float | None]:
    """The declared slider. A value beyond it, or a much smaller stock's catch, gets one around itself."""
    declared = about.get("slider")
    tonnes = about.get("unit", "").startswith("kt")
    if declared and declared[0] <= value <= declared[1] and not (tonnes and 0 < value < declared[1] / 20):
        return declared
    around = float(f"{3 * abs(value):.1g}") or 1
    low, high = about.get("low", -math.inf), about.get("high", math.inf)
    return max(low, 0 if value >= 0 else -around), min(high, around), None


def _tidy(value: float) -> float:
    """Without the last digits that changing a unit leaves."""
    return float(f"{value:.12g}")
