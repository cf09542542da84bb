"""A digest of a user's code and numbers, so that after an edit no checkpoint is taken for theirs."""

import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_SPECIAL = ("__call__", "__init__", "__post_init__")  # the methods with such names that a user writes
_INNER = ("__func__", "__self__", "func", "args", "keywords", "fget")  # of methods, partials and properties


def fingerprint(start: object) -> str:
    """Of the user's own code, and of the values that it refers to. The same in every process.

    Installed code counts only by its name. What a procedure reads from a file is not seen.
    """
    digest, waiting = hashlib.sha256(), [start]
    visited: dict[int, object] = {}  # holding an object keeps its id from being used again
    while waiting:
        value = waiting.pop()
        digest.update(type(value).__name__.encode())
        if isinstance(value, int | float | str | bytes | range | None):
            digest.update(repr(value).encode())
        elif isinstance(value, tuple) or id(value) not in visited:
            visited[id(value)] = value
            # A value that cannot be read, such as a closed file, must not stop a run.
            with suppress(Exception):
                waiting += _parts(value)
    return digest.hexdigest()[:16]


def _parts(value: Any) -> list[Any]:
    """What a value is made of, as far as an edit to it could change a result."""
    match value:
        case type() | FunctionType() | ModuleType() if _installed(value):
            return [value.__name__, _cells(value)]
        case FunctionType():
            used = [value.__globals__.get(name) for name in _names(value.__code__)]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, used, _cells(value)]
        case type() | ModuleType():
            names = [name for name in vars(value) if name in _SPECIAL or not name.startswith("__")]
            return [names, [vars(value)[name] for name in names], getattr(value, "__bases__", None)]
        case CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case MethodType() | partial() | property() | cached_property():
            return [getattr(value, name, None) for name in _INNER]
        case Mapping():
            return list(value.items())
        case Set():
            return sorted(map(repr, value))
        case tuple() | list():
            return list(value)
    if hasattr(value, "__array__"):  # NumPy, pandas and xarray
        array = np.asarray(value)
        content = array.tolist() if array.dtype == object else hashlib.sha256(array.tobytes()).digest()
        return [array.shape, content, getattr(value, "axes", None)]
    if hasattr(value, "__wrapped__"):  # cached, compiled, or a static method
        return [value.__wrapped__]
    is_record = is_dataclass(value) or isinstance(value, SimpleNamespace)
    if is_record or callable(value) or not _installed(type(value)):
        return [type(value), object.__getstate__(value)]
    return []


def _installed(value: type | FunctionType | ModuleType) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
    path = str(getattr(sys.modules.get(name), "__file__", ""))
    is_standard = name.split(".")[0] in {"mselib", *sys.stdlib_module_names}
    return name != "__main__" and (is_standard or "-packages" in path)


def _names(code: CodeType) -> Iterator[str]:
    """The global names that code reads, in its comprehensions and inner functions too."""
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield step.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _cells(function: Any) -> list[Any]:
    """The values in a closure. A cell is empty until its name is assigned."""
    values = []
    for cell in getattr(function, "__closure__", None) or ():
        with suppress(ValueError):
            values.append(cell.cell_contents)
    return values
