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
    match value:
        case type() | FunctionType() | ModuleType() if _installed(value):
            return [value.__name__, _cells(value)]
        case FunctionType():
            used = [value.__globals__.get(name) for name in _names(value.__code__)]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, used, _cells(value)]
        case type() | ModuleType():
            own = {
                name: part
                for name, part in vars(value).items()
                if name in _SPECIAL or not name.startswith("__")
            }
            return [own, getattr(value, "__bases__", None)]
        case CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case MethodType():
            return [value.__func__, value.__self__]
        case partial():
            return [value.func, value.args, value.keywords]
        case property():
            return [value.fget]
        case cached_property():
            return [value.func]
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
    if (
        callable(value)
        or is_dataclass(value)
        or isinstance(value, SimpleNamespace)
        or not _installed(type(value))
    ):
        return [type(value), object.__getstate__(value)]
    return []


def _installed(value: type | FunctionType | ModuleType) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
    path = str(getattr(sys.modules.get(name), "__file__", ""))
    return name != "__main__" and (
        name.split(".")[0] in {"mselib", *sys.stdlib_module_names} or "-packages" in path
    )


def _names(code: CodeType) -> Iterator[str]:
    """The global names that code reads, in its comprehensions and inner functions too."""
    yield from (
        step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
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
