"""Settings as frozen dataclasses whose fields carry their own range and help.

Checks, sweeps, widgets, study files and tuning all read the fields, so they need no code per class.
"""

import inspect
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
    label: str = "",
    unit: str = "",
    slider: tuple[float, float, float] | None = None,
    choices: tuple[str, ...] = (),
    kw_only: Any = MISSING,
) -> Any:
    """Declare a field of a rule once, for its checks, its widget and `help()`.

    The field is checked by its annotation: bool, int, str (one of `choices`) or float. A float may also be
    None or a tuple of floats where the annotation allows it.

    Parameters
    ----------
    default, low, high
        The value if none is given, and the range outside which one is refused.
    help
        What the setting means, in a sentence.
    label
        The name on its widget. By default the field's own.
    unit
        The unit on its widget. One that starts with "%" shows a fraction as a percentage, and one that
        starts with "kt" or "million t" shows tonnes as thousands or millions. The field keeps its own unit.
    slider
        The widget's first value, last value and step, in the field's own unit.
    choices
        The values that text may have.
    kw_only
        As for `dataclasses.field`.

    Returns
    -------
    A dataclass field.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Share(mse.Rule):
    ...     rate: float = mse.control(0.3, 0, 2, "The share to catch", unit="%", slider=(0, 1, 0.05))
    """
    checks = {"low": low, "high": high, "choices": choices}
    shown = {"help": help, "label": label, "unit": unit, "slider": slider}
    return field(default=default, metadata=checks | shown, kw_only=kw_only)


@dataclass(frozen=True)
class Controls:
    """Base of a frozen dataclass of `control` fields."""

    def __init_subclass__(cls) -> None:
        """Add the fields to the class's docstring, so that `help()` shows them."""
        own = {name: spec for name, spec in vars(cls).items() if isinstance(spec, Field)}
        inherited = {name: spec for name, spec in cls.__dataclass_fields__.items() if name not in own}
        lines = [_described(name, spec) for name, spec in (own | inherited).items() if spec.metadata]
        if lines:
            about, heading, examples = inspect.cleandoc(cls.__doc__ or "").partition("Examples\n--------")
            parameters = "\n".join(["Parameters", "----------", *lines])
            cls.__doc__ = f"{about.strip()}\n\n{parameters}\n\n{heading}{examples}".strip()

    def __new__(cls, /, *_values: Any, **named: Any) -> Self:
        for name in named:
            known(f"{cls.__name__} parameter", name, cls.control_names())
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for spec in fields(self):
            if "low" in spec.metadata:
                name = f"{type(self).__name__} {spec.name}"
                object.__setattr__(self, spec.name, self._checked(name, spec, getattr(self, spec.name)))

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
        """The names of the fields."""
        return [spec.name for spec in fields(cls)]

    @classmethod
    def control_spec(cls, name: str) -> Mapping[str, Any]:
        """What `control` declared for a field: its `low`, `high`, `help` and the rest."""
        known(f"{cls.__name__} parameter", name, cls.control_names())
        return cls.__dataclass_fields__[name].metadata

    def values(self) -> dict[str, Any]:
        """The fields, as JSON values."""
        named = {name: getattr(self, name) for name in self.control_names()}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in named.items()}

    def but(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return replace(self, **changes)

    def _checked(self, name: str, spec: Field[Any], value: Any) -> Any:
        """A field's value, as its annotation and its range allow."""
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


def _described(name: str, spec: Field[Any]) -> str:
    about = spec.metadata
    heading = name if spec.default is MISSING else f"{name} = {spec.default!r}"
    sentences = [about.get("help", "")]
    if about.get("choices"):
        sentences.append(f"One of {', '.join(about['choices'])}")
    elif math.isfinite(about.get("low", math.inf)) and math.isfinite(about.get("high", math.inf)):
        sentences.append(f"From {about['low']:,.10g} to {about['high']:,.10g}")
    if about.get("label"):
        widget = f'Its widget is "{about["label"]}"'
        if about["unit"]:
            widget += f", in {about['unit']}"
        if about["slider"]:
            widget += f", and reaches from {about['slider'][0]:,.10g} to {about['slider'][1]:,.10g}"
        sentences.append(widget)
    return f"{heading}\n    {'. '.join(filter(None, sentences))}."
