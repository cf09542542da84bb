"""Settings as frozen dataclasses whose fields carry their own range and help.

Checks, sweeps, widgets, study files and tuning all read the fields, so they need no code per class.
"""

import math
from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from mselib.checks import InputError, known, number, whole


def control(
    default: Any = MISSING,
    low: float = -math.inf,
    high: float = math.inf,
    help: str = "",
    *,
    choices: tuple[str, ...] = (),
    kw_only: Any = MISSING,
) -> Any:
    """A field that is checked by its annotation: bool, int, str (one of `choices`) or float.

    A float may also be None or a tuple of floats where the annotation allows it.
    """
    metadata = {"low": low, "high": high, "help": help, "choices": choices}
    return field(default=default, metadata=metadata, kw_only=kw_only)


@dataclass(frozen=True)
class Controls:
    """Base of a frozen dataclass of `control` fields."""

    def __new__(cls, /, *_values: Any, **named: Any) -> Self:
        for name in named:
            known(f"{cls.__name__} parameter", name, cls.control_names())
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for spec in fields(self):
            if "low" in spec.metadata:
                name = f"{type(self).__name__} {spec.name}"
                object.__setattr__(self, spec.name, _checked(name, spec, getattr(self, spec.name)))

    @classmethod
    def of(cls, given: Self | Mapping[str, Any] | None) -> Self:
        """An instance from a table of the fields to change, as a study file gives them."""
        if isinstance(given, cls):
            return given
        if given is None or isinstance(given, Mapping):
            return cls(**{str(name): value for name, value in (given or {}).items()})
        raise InputError(f"{cls.__name__} must be a table of settings, not {given!r:.60}")

    @classmethod
    def control_names(cls) -> list[str]:
        return [spec.name for spec in fields(cls)]

    @classmethod
    def control_spec(cls, name: str) -> Mapping[str, Any]:
        """A field's `low`, `high`, `help` and `choices`."""
        known(f"{cls.__name__} parameter", name, cls.control_names())
        return cls.__dataclass_fields__[name].metadata

    def values(self) -> dict[str, Any]:
        """The fields, as JSON values."""
        named = {name: getattr(self, name) for name in self.control_names()}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in named.items()}

    def but(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return replace(self, **changes)


def _checked(name: str, spec: Field[Any], value: Any) -> Any:
    kind = spec.type.__name__ if isinstance(spec.type, type) else str(spec.type)
    low, high = spec.metadata["low"], spec.metadata["high"]
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if value is None and "None" in kind:
        return None
    if kind == "bool":
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return bool(value)
    if kind == "str":
        return known(name, value, spec.metadata["choices"])
    if kind.startswith("int"):
        return whole(name, value, low, high)
    if "tuple" in kind and isinstance(value, tuple | list) and value:
        return tuple(number(name, item, low, high) for item in value)
    if kind.startswith("tuple"):
        raise InputError(f"{name} must be a list of numbers, not {value!r}")
    return number(name, value, low, high)
