"""Giving a figure on the page the numbers of a new one, so that it moves instead of blinking."""

from typing import Any

from bokeh.model import Model

_BOOKKEEPING = {"name", "tags"}


def redraw(shown: Model, new: Model) -> bool:
    """Copy `new` into `shown` if they are built alike. If not, change nothing and return False."""
    changes: list[tuple[Model, str, Any]] = []
    if not _compare(shown, new, changes, {}):
        return False
    for model, name, value in changes:
        setattr(model, name, value)
    return True


def _compare(old: Model, new: Model, changes: list[tuple[Model, str, Any]], met: dict[int, Model]) -> bool:
    """Walk two graphs of models side by side, and list the plain properties to copy."""
    if id(old) in met:
        return met[id(old)] is new
    met[id(old)] = new
    if type(old) is not type(new):
        return False
    for name in {*old._property_values, *new._property_values} - _BOOKKEEPING:
        if old.lookup(name).readonly:
            continue
        before, after = getattr(old, name), getattr(new, name)
        if name == "data":
            changes.append((old, name, dict(after)))
        elif _holds_models(before) or _holds_models(after):
            ours, theirs = _parts(before), _parts(after)
            if len(ours) != len(theirs):
                return False
            for one, other in zip(ours, theirs, strict=True):
                if not (_compare(one, other, changes, met) if isinstance(one, Model) else one == other):
                    return False
        elif not old.lookup(name).property.matches(before, after):
            changes.append((old, name, after))
    return True


def _parts(value: Any) -> list[Any]:
    """Everything inside nested containers, in order."""
    if isinstance(value, dict):
        value = list(value.items())
    elif hasattr(value, "transform") and not isinstance(value, Model):  # a column with a colour map
        value = list(vars(value).values())
    return [part for item in value for part in _parts(item)] if isinstance(value, list | tuple) else [value]


def _holds_models(value: Any) -> bool:
    return any(isinstance(part, Model) for part in _parts(value))
