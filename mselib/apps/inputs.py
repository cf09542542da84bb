"""The kinds of argument that a live figure takes: how each is shown, read, watched and reset."""

import copy
import math
from collections.abc import Callable
from dataclasses import Field
from typing import Any

import holoviews as hv
import panel as pn
import param

from mselib.apps.forms import Form, field_settings
from mselib.apps.settings import Setting, slider
from mselib.apps.uploads import Upload
from mselib.checks import InputError

Callback = Callable[..., None]


class Input:
    """Some widgets, and a function that reads the argument from them."""

    def __init__(self, read: Callable[[], Any], settings: list[Setting], group: str = "") -> None:
        self.read, self.settings = read, settings
        self.group = group  # its name in the address, if not the figure's
        self.claimed = False  # by the first figure to show it, which keeps it in the address
        self.defaults = [setting.text() for setting in settings]
        self._start = [setting.widget.value for setting in settings]

    def panels(self) -> list[Any]:
        return [setting.panel() for setting in self.settings]

    def watch(self, callback: Callback) -> None:
        for setting in self.settings:
            setting.widget.param.watch(callback, _watched(setting.widget))

    def reset(self) -> None:
        for setting, value in zip(self.settings, self._start, strict=True):
            if isinstance(setting.widget, Upload):
                setting.widget.clear()
            elif isinstance(setting.widget, pn.widgets.Button):
                setting.widget.clicks = 0
            else:
                setting.widget.value = value


class _FormInput(Input):
    def __init__(self, form: Form) -> None:
        super().__init__(form.read, form.settings, form.group)
        self._form = form

    def panels(self) -> list[Any]:
        return super().panels() if self._form.visible else []

    def reset(self) -> None:
        if self._form.visible:
            super().reset()


class _LayoutInput(Input):
    """A column whose widgets come and go, such as a menu for each column of an upload."""

    def __init__(self, layout: Any, shown: bool = True) -> None:
        super().__init__(lambda: {widget.label: _value(widget) for widget in self._widgets()}, [])
        self._layout, self._shown, self.claimed = layout, shown, not shown
        layout.sizing_mode = "stretch_width"

    def _widgets(self) -> list[Any]:
        return self._layout.select(pn.widgets.Widget)

    def panels(self) -> list[Any]:
        return [self._layout] if self._shown else []

    def watch(self, callback: Callback) -> None:
        watchers: list[Any] = []

        def follow() -> None:
            while watchers:
                watcher = watchers.pop()
                watcher.inst.param.unwatch(watcher)
            for widget in self._widgets():
                widget.param.update(sizing_mode="stretch_width", width=None, margin=(3, 0))
                watchers.append(widget.param.watch(callback, _watched(widget)))

        follow()
        self._layout.param.watch(lambda _: follow(), "objects")
        self._layout.param.watch(callback, "objects")


class _StateInput(Input):
    """A `param` object. A parameter whose precedence is negative has no widget in sight."""

    def __init__(self, state: param.Parameterized) -> None:
        self._state = state
        names = [name for name in state.param if name != "name"]
        made = {name: _linked_widget(state.param[name]) for name in names}
        settings = [Setting(name, one, state.param[name].doc or "") for name, one in made.items() if one]
        super().__init__(lambda: state, settings, "my" if state.name == "my" else "")
        self._changing = [
            name
            for name in names
            if not isinstance(state.param[name], param.Event | param.Action)
            and not state.param[name].constant
        ]
        self._values = {name: copy.copy(getattr(state, name)) for name in self._changing}

    def watch(self, callback: Callback) -> None:
        self._state.param.watch(callback, self._changing, precedence=1)  # once the widgets have followed

    def reset(self) -> None:
        self._state.param.update({name: copy.copy(value) for name, value in self._values.items()})


class _Reference(Input):
    """One parameter, such as `slider.param.value`, whose widget stands beside another figure."""

    def __init__(self, parameter: param.Parameter) -> None:
        self._owner, self._name = parameter.owner, parameter.name
        is_widget = self._name == "value" and isinstance(self._owner, pn.widgets.Widget | Upload)
        super().__init__(lambda: _value(self._owner) if is_widget else getattr(self._owner, self._name), [])
        self.claimed = True

    def watch(self, callback: Callback) -> None:
        self._owner.param.watch(callback, self._name)


def as_input(name: str, given: Any) -> Input:
    """An argument of `live`. What several figures are given is one input, shared among them."""
    if isinstance(given, Field):
        about = dict(given.metadata)
        if not about["slider"] and math.isfinite(about["high"] - about["low"]):
            about["slider"] = (about["low"], about["high"], None)
        settings, read = field_settings(name, given.default, about)
        return Input(read, settings)
    if isinstance(given, param.Parameter) and isinstance(given.owner, pn.layout.ListLike):
        return _LayoutInput(given.owner, shown=False)
    if isinstance(given, param.Parameter):
        return _Reference(given)
    if not isinstance(given, param.Parameterized) or isinstance(given, hv.core.Dimensioned):
        return Input(lambda: given, [])
    if not hasattr(given, "_as_input"):
        if isinstance(given, Form):
            given._as_input = _FormInput(given)
        elif isinstance(given, pn.widgets.WidgetBase):
            setting = Setting(name.removeprefix("my_"), given, getattr(given, "help", ""))
            given._as_input = Input(lambda: _value(given), [setting], "my" if name.startswith("my_") else "")
        elif isinstance(given, pn.layout.ListLike):
            given._as_input = _LayoutInput(given)
        else:
            given._as_input = _StateInput(given)
    return given._as_input


def _watched(widget: Any) -> list[str]:
    if isinstance(widget, Upload):
        return ["value", "lost"]
    return ["clicks" if isinstance(widget, pn.widgets.Button) else "value"]


def _value(widget: Any) -> Any:
    if isinstance(widget, Upload) and widget.lost:
        raise InputError(
            f"Your upload ({widget.lost}) is gone, because files are not kept when a page is opened again. "
            "Choose it again, or press Reset to go on without it."
        )
    return getattr(widget, _watched(widget)[0])


def _linked_widget(parameter: param.Parameter) -> Any:
    """A widget that follows a parameter, and that the parameter follows. None if there is no such widget."""
    state, name = parameter.owner, parameter.name
    widget = _widget(parameter)
    if widget is None:
        return None

    def follow(*_events: Any) -> None:
        widget.param.update(label=parameter.label, visible=(parameter.precedence or 0) >= 0)

    follow()
    state.param.watch(follow, name, what="precedence")
    if isinstance(parameter, param.Event):
        widget.on_click(lambda _: state.param.trigger(name))
    elif isinstance(parameter, param.Action):
        widget.on_click(lambda _: getattr(state, name)(state))
    else:
        widget.param.watch(lambda event: setattr(state, name, event.new), "value")
        state.param.watch(lambda _: setattr(widget, "value", getattr(state, name)), name)
    if isinstance(parameter, param.Selector):
        state.param.watch(
            lambda _: setattr(widget, "options", dict(parameter.get_range())), name, what="objects"
        )
    return widget


def _widget(parameter: param.Parameter) -> Any:
    value = getattr(parameter.owner, parameter.name)
    if isinstance(parameter, param.Event | param.Action):
        return pn.widgets.Button(color="primary")
    if isinstance(parameter, param.Boolean):
        return pn.widgets.Checkbox(value=value)
    if isinstance(parameter, param.ListSelector):
        return pn.widgets.CheckBoxGroup(value=value, options=dict(parameter.get_range()))
    if isinstance(parameter, param.Selector):
        return pn.widgets.Select(value=value, options=dict(parameter.get_range()))
    if isinstance(parameter, param.String):
        return pn.widgets.TextInput(value=value)
    if not isinstance(parameter, param.Number):
        return None
    whole, (low, high) = isinstance(parameter, param.Integer), parameter.get_soft_bounds()
    if low is not None and high is not None:
        return slider("", value, low, high, parameter.step, whole)
    return (pn.widgets.IntInput if whole else pn.widgets.FloatInput)(value=value, start=low, end=high)
