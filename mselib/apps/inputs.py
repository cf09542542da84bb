"""The kinds of argument that a live figure takes: how each is shown, read, watched and reset."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field
from typing import Any
from weakref import WeakSet

import holoviews as hv
import panel as pn
import param

from mselib.apps.forms import FieldWidgets, Form, slider
from mselib.apps.settings import Setting

_BUTTONS = param.Event | param.Action


class Input:
    """A function that reads an argument, the settings that it has, and the parameters that change it.

    `watched` names parameters by their owners, which by default are the settings' widgets. An input that is
    not `shown` has its widgets beside another figure, so this one's Reset leaves it alone.
    """

    def __init__(
        self,
        read: Callable[[], Any],
        settings: Sequence[Setting] = (),
        watched: Mapping[Any, list[str]] | None = None,
        shown: bool = True,
    ) -> None:
        self.read, self.settings, self.shown = read, settings, shown
        self._watched = watched or {setting.widget: setting.parameters() for setting in settings}
        self._start = {}
        if shown:
            for owner, names in self._watched.items():
                self._start[owner] = _copies(owner, {name: getattr(owner, name) for name in names})
        for setting in settings:
            setting.default = setting.text()

    def has_address(self) -> bool:
        return any(setting.addressed for setting in self.settings)

    def panels(self) -> list[Any]:
        return [setting.panel() for setting in self.settings]

    def watch(self, callback: Callable[..., None]) -> None:
        for owner, names in self._watched.items():
            owner.param.watch(callback, names, precedence=1)  # once linked widgets have followed

    def reset(self) -> None:
        for owner, values in self._start.items():
            owner.param.update(_copies(owner, values))


class _ColumnInput(Input):
    """A column whose widgets come and go, such as a menu for each column of an upload."""

    def __init__(self, column: Any, shown: bool = True) -> None:
        super().__init__(lambda: {setting.name: setting.value() for setting in self._present()}, shown=shown)
        self._column = column
        column.sizing_mode = "stretch_width"

    def _present(self) -> list[Setting]:
        return [Setting(widget.label, widget) for widget in self._column.select(pn.widgets.Widget)]

    def panels(self) -> list[Any]:
        return [self._column]

    def watch(self, callback: Callable[..., None]) -> None:
        followed: WeakSet[Any] = WeakSet()

        def follow(*_events: Any) -> None:
            for setting in self._present():
                if setting.widget not in followed:
                    followed.add(setting.widget)
                    setting.widget.param.update(sizing_mode="stretch_width", width=None, margin=(3, 0))
                    setting.widget.param.watch(callback, setting.parameters())

        follow()
        self._column.param.watch(follow, "objects")
        self._column.param.watch(callback, "objects")


def as_input(name: str, given: Any) -> Input:
    """An argument of `live`. What several figures are given is one input, shared among them."""
    if isinstance(given, Field):
        about = dict(given.metadata)
        if not about["slider"] and math.isfinite(about["high"] - about["low"]):
            about["slider"] = (about["low"], about["high"], None)
        field = FieldWidgets(name, given.default, about)
        return Input(field.read, field.settings)
    if isinstance(given, param.Parameter):
        return _followed(given.owner, given.name)
    if not isinstance(given, param.Parameterized) or isinstance(given, hv.core.Dimensioned):
        return Input(lambda: given)
    if not hasattr(given, "_as_input"):
        given._as_input = _shared(name, given)
    return given._as_input


def _followed(owner: Any, name: str) -> Input:
    """One parameter, such as `slider.param.value`, whose widget stands beside another figure."""
    if isinstance(owner, pn.layout.ListLike):
        return _ColumnInput(owner, shown=False)
    if isinstance(owner, pn.widgets.WidgetBase) and name == "value":
        setting = Setting(name, owner)
        return Input(setting.value, watched={owner: setting.parameters()}, shown=False)
    return Input(lambda: getattr(owner, name), watched={owner: [name]}, shown=False)


def _shared(name: str, given: Any) -> Input:
    if isinstance(given, Form):
        return Input(given.read, given.settings, shown=given.visible)
    if isinstance(given, pn.widgets.WidgetBase):
        group = "my" if name.startswith("my_") else ""
        setting = Setting(name.removeprefix("my_"), given, getattr(given, "help", ""), group)
        return Input(setting.value, [setting])
    if isinstance(given, pn.layout.ListLike):
        return _ColumnInput(given)
    return _state_input(given)


def _state_input(state: param.Parameterized) -> Input:
    """A `param` object. A parameter whose precedence is negative has no widget in sight."""
    parameters = [state.param[name] for name in state.param if name != "name"]
    settings = []
    for parameter in parameters:
        if widget := _widget(parameter):
            _link(widget, parameter)
            settings.append(
                Setting(parameter.name, widget, parameter.doc or "", "my" if state.name == "my" else "")
            )
    changing = [one.name for one in parameters if not (isinstance(one, _BUTTONS) or one.constant)]
    return Input(lambda: state, settings, {state: changing})


def _copies(owner: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """A game may change its values in place. But the choice in a menu must stay the very same object."""
    copies = {}
    for name, value in values.items():
        is_choice = isinstance(owner, pn.widgets.WidgetBase) or isinstance(owner.param[name], param.Selector)
        copies[name] = value if is_choice and not isinstance(value, list) else copy.copy(value)
    return copies


def _link(widget: Any, parameter: param.Parameter) -> None:
    """Have a widget and a parameter follow each other."""
    state, name = parameter.owner, parameter.name

    def follow(*_events: Any) -> None:
        widget.param.update(label=parameter.label, visible=(parameter.precedence or 0) >= 0)

    follow()
    state.param.watch(follow, name, what="precedence")
    if isinstance(parameter, param.Event):
        widget.on_click(lambda _: state.param.trigger(name))
    elif isinstance(parameter, param.Action):
        widget.on_click(lambda _: getattr(state, name)(state))
    else:
        widget.param.watch(lambda event: _set(state, name, event.new), "value")
        state.param.watch(lambda _: _set(widget, "value", getattr(state, name)), name)
    if isinstance(parameter, param.Selector):
        state.param.watch(
            lambda _: setattr(widget, "options", dict(parameter.get_range())), name, what="objects"
        )


def _set(owner: Any, name: str, value: Any) -> None:
    """`param` takes any object that it cannot compare for a change, which would echo for ever."""
    if getattr(owner, name) is not value:
        setattr(owner, name, value)


def _widget(parameter: param.Parameter) -> Any:
    value = getattr(parameter.owner, parameter.name)
    if isinstance(parameter, _BUTTONS):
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
    whole = isinstance(parameter, param.Integer)
    low, high = parameter.get_soft_bounds()
    if low is not None and high is not None:
        return slider("", value, low, high, parameter.step, whole)
    return (pn.widgets.IntInput if whole else pn.widgets.FloatInput)(value=value, start=low, end=high)
