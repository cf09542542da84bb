"""A package's public names, each of which loads its module when it is first used."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any


def lazy(
    package: str, names_by_module: Mapping[str, str], subpackages: str = ""
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """The package's `__all__`, `__getattr__` and `__dir__`. Spaces part the names, and the subpackages."""
    modules = {name: module for module, names in names_by_module.items() for name in names.split()}
    paths = {path.split(".")[-1]: path for path in subpackages.split()}
    public = sorted([*modules, *paths])

    def load(name: str) -> Any:
        if name in paths:
            return importlib.import_module(f"{package}.{paths[name]}")
        if name in modules:
            return getattr(importlib.import_module(f"{package}.{modules[name]}"), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return public, load, lambda: public
