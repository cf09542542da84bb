"""Which cells of a notebook each visitor needs afresh, and which can be run once for all.

A cell is live if it shows or binds something that a visitor can change, or uses a name that a live
cell binds.
"""

import dis
import gc
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import holoviews as hv
import param

_MOST_ITEMS = 1000  # of a container, to look through


class Footprint(NamedTuple):
    """What one cell did when it ran."""

    code: Sequence[CodeType]
    bound: dict[str, Any]
    outputs: list[Any]

    def names_used(self) -> set[str]:
        """As the cell runs."""
        return _loaded(self.code)

    def names_used_later(self) -> set[str]:
        """By its functions, whenever they are called."""
        return _loaded(_inner(self.code))


def live_cells(cells: Sequence[Footprint]) -> set[int]:
    """Call it once all have run, since a later cell may put a widget into an earlier cell's list."""
    binders: dict[str, list[int]] = defaultdict(list)  # the cells that bind each name
    needs = []  # for each cell, those whose names it uses
    for place, cell in enumerate(cells):
        needs.append({binders[name][-1] for name in cell.names_used() if binders[name]})
        for name, value in cell.bound.items():
            if not isinstance(value, ModuleType):
                binders[name].append(place)
    for needed, cell in zip(needs, cells, strict=True):
        needed.update(place for name in cell.names_used_later() for place in binders[name])

    live: set[int] = set()
    found = {place for place, cell in enumerate(cells) if changeable([cell.bound, cell.outputs])}
    while found:
        live |= found
        found = {place for place, needed in enumerate(needs) if needed & live} - live
    return live


def changeable(start: Any) -> bool:
    """Whether it is or holds a widget, a map of figures, or a `param` object other than a plain figure."""
    waiting, visited = [start], {}
    while waiting:
        value = waiting.pop()
        if id(value) in visited:
            continue
        visited[id(value)] = value
        if isinstance(value, hv.core.Dimensioned):
            if value.traverse(specs=[hv.HoloMap]):
                return True
        elif isinstance(value, param.Parameterized | param.Parameter | param.rx):
            return True
        else:
            waiting += _held(value)
    return False


def _held(value: Any) -> list[Any]:
    if isinstance(value, dict | list | tuple | set | partial | MethodType | CellType):
        return gc.get_referents(value)[:_MOST_ITEMS]
    if isinstance(value, FunctionType):
        return [value.__defaults__, value.__kwdefaults__, value.__closure__, vars(value)]
    if isinstance(value, type) and value.__module__ == "__main__":  # a class that a cell defined
        public = [part for name, part in vars(value).items() if not name.startswith("_")]
        return [part for part in public if not isinstance(part, param.Parameter | FunctionType)]
    if type(value).__module__ in ("__main__", "types"):  # an object of such a class, or a SimpleNamespace
        return [getattr(value, "__dict__", None)]
    return []


def _loaded(codes: Sequence[CodeType]) -> set[str]:
    steps = (step for code in codes for step in dis.get_instructions(code))
    return {step.argval for step in steps if step.opname in ("LOAD_NAME", "LOAD_GLOBAL")}


def _inner(codes: Sequence[CodeType]) -> list[CodeType]:
    """The functions and classes that they define, at any depth."""
    defined = [one for code in codes for one in code.co_consts if isinstance(one, CodeType)]
    return defined + _inner(defined) if defined else []
