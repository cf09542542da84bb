"""Which cells of a notebook each visitor needs afresh, and which can be run once for all.

A cell is live if it shows or binds something that a visitor can change, or uses a name that a live
cell binds.
"""

import dis
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import holoviews as hv
import param

_MOST_ITEMS = 1000  # of a container, to look through


class Footprint(NamedTuple):
    """What one cell did when it ran."""

    code: Sequence[CodeType]
    bound: Mapping[str, Any]
    shown: Sequence[Any]

    def names_used(self) -> set[str]:
        """As the cell runs."""
        return {name for code in self.code for name in _loaded(code)}

    def names_used_later(self) -> set[str]:
        """By its functions, whenever they are called."""
        return {name for code in self.code for inner in _inner(code) for name in _loaded(inner)}


def live_cells(cells: Sequence[Footprint]) -> set[int]:
    """Call it once all have run, since a later cell may put a widget into an earlier cell's list."""
    binders: dict[str, list[int]] = {}
    for place, cell in enumerate(cells):
        for name, value in cell.bound.items():
            if not isinstance(value, ModuleType):
                binders.setdefault(name, []).append(place)
    needs = []
    for place, cell in enumerate(cells):
        needed = {one for name in cell.names_used_later() for one in binders.get(name, [])}
        for name in cell.names_used():  # as it was last bound
            needed.update([one for one in binders.get(name, []) if one < place][-1:])
        needs.append(needed)
    live = {place for place, cell in enumerate(cells) if changeable([cell.bound, cell.shown])}
    while more := {place for place, needed in enumerate(needs) if needed & live} - live:
        live |= more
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
    if isinstance(value, dict):
        return list(islice(value.values(), _MOST_ITEMS))
    if isinstance(value, list | tuple | set):
        return list(islice(value, _MOST_ITEMS))
    if isinstance(value, FunctionType):
        closed = [cell.cell_contents for cell in value.__closure__ or () if "empty" not in repr(cell)]
        return [value.__defaults__, value.__kwdefaults__, vars(value), closed]
    if isinstance(value, MethodType):
        return [value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, type):
        own = vars(value).items() if value.__module__ == "__main__" else ()
        return [
            part
            for name, part in own
            if name[0] != "_" and not isinstance(part, param.Parameter | FunctionType)
        ]
    return [getattr(value, "__dict__", None)] if type(value).__module__ in ("__main__", "types") else []


def _loaded(code: CodeType) -> Iterator[str]:
    return (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_NAME", "LOAD_GLOBAL"))


def _inner(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _inner(constant)
