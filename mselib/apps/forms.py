"""Widgets made from the fields of a rule, or of any other class of settings."""

import inspect
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any

import panel as pn
import param

from mselib.apps.settings import Setting, tidy
from mselib.checks import InputError, known
from mselib.controls import control

_FACTORS = {"%": 100, "kt": 1e-3, "million t": 1e-6}
_UNDECLARED = {**control().metadata, "type": ""}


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
    made = {field: FieldWidgets(field, *declared[field], stocks) for field in names or usable}
    return Form(settings, made, name)


class Form(pn.viewable.Viewer, pn.widgets.WidgetBase):
    """The widgets that `controls` makes."""

    value = param.Parameter(doc="The settings as the widgets last made them, when they were valid")
    visible = param.Boolean(True, doc="Whether a live figure shows these widgets")

    def __init__(self, start: Any, by_field: Mapping[str, "FieldWidgets"], group: str) -> None:
        super().__init__(value=start)
        self._start, self._by_field = start, by_field
        self.settings = [setting for field in by_field.values() for setting in field.settings]
        self.widgets = {setting.name: setting.widget for setting in self.settings}
        for setting in self.settings:
            setting.group = group
            setting.widget.param.watch(self._follow, "value")

    def read(self) -> Any:
        """The settings as the widgets stand. Raises InputError where they contradict each other."""
        changes = {name: field.read() for name, field in self._by_field.items()}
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


class FieldWidgets:
    """A field's widget, or one for each stock if it holds a tuple. `about` is what `mse.control` declared."""

    def __init__(self, name: str, value: Any, about: Mapping[str, Any], stocks: Sequence[str] = ()) -> None:
        about = {**_UNDECLARED, **about}
        label = about["label"] or name.replace("_", " ").capitalize()
        self._by_stock = isinstance(value, tuple)
        if self._by_stock:
            whose = stocks if len(stocks) == len(value) else range(1, len(value) + 1)
            self.settings = [
                _setting(f"{name}_{place + 1}", f"{label}: {stock}", value[place], about)
                for place, stock in enumerate(whose)
            ]
        else:
            self.settings = [_setting(name, label, value, about)]

    def read(self) -> Any:
        """The field's value, in its own unit."""
        values = tuple(setting.value() for setting in self.settings)
        return values if self._by_stock else values[0]


def _setting(name: str, label: str, value: Any, about: Mapping[str, Any]) -> Setting:
    if isinstance(value, bool):
        return Setting(name, pn.widgets.Checkbox(label=label, value=value), about["help"])
    if isinstance(value, str):
        menu = pn.widgets.Select(label=label, value=value, options=list(about["choices"]))
        return Setting(name, menu, about["help"])
    unit = about["unit"]
    factor = next((factor for start, factor in _FACTORS.items() if unit.startswith(start)), 1)
    whole = isinstance(value, int) and factor == 1 and "float" not in str(about["type"])
    start, low, high, step = (tidy(number * factor) for number in (value, *_slider_range(value, about)))
    widget = slider(f"{label} ({unit})" if unit else label, start, low, high, step, whole)
    return Setting(name, widget, about["help"], factor=None if whole else factor)


def slider(label: str, value: float, low: float, high: float, step: float | None, whole: bool) -> Any:
    """A slider that shows as many decimals as its step has. With no step, it gets about a hundred."""
    if not step:
        power = 10.0 ** math.floor(math.log10((high - low) / 100))
        step = next(power * lead for lead in (1, 2, 5, 10) if (high - low) / (power * lead) <= 120)
    digits = "0" if 1900 <= low <= high <= 2200 else "0,0"  # no comma in a year
    shared = {"label": label, "tooltips": False}
    if whole:
        reach = {"start": math.ceil(low), "end": int(high), "step": max(1, round(step))}
        return pn.widgets.IntSlider(value=int(value), format=digits, **reach, **shared)
    decimals = len(f"{step:.10f}".rstrip("0").partition(".")[2])
    if decimals:
        digits += "." + "0" * decimals
    return pn.widgets.FloatSlider(value=value, start=low, end=high, step=step, format=digits, **shared)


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


def _slider_range(value: float, about: Mapping[str, Any]) -> tuple[float, float, float]:
    """Ends and step as declared. A value beyond them, or a much smaller stock's catch, gets its own."""
    if about["slider"]:
        low, high, step = about["slider"]
        is_small_stock = about["unit"].startswith("kt") and 0 < value < high / 20
        if low <= value <= high and not is_small_stock:
            return low, high, step or 0
    around = float(f"{3 * abs(value):.1g}") or 1
    return max(about["low"], 0 if value >= 0 else -around), min(about["high"], around), 0
