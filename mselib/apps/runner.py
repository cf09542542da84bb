"""Running a notebook for a page: all of it once, and then its live cells again for each visitor.

A notebook is code that the server's owner chose to serve. An upload never comes here.
"""

import ast
import copy
import io
import logging
import re
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import update_wrapper
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import panel as pn
from bokeh.document import Document

from mselib.apps.blocks import Note
from mselib.apps.lessons import Cell, read_lesson
from mselib.apps.outputs import Printed, output_html
from mselib.apps.sharing import Footprint, changeable, live_cells
from mselib.progress import watched_by

_MAGIC = re.compile(r"^(\s*)(?:%time(?:it)? |(%.*|!.*))", re.MULTILINE)
_runs: dict[Path, tuple[int, "Future[Run]"]] = {}
_lock = threading.Lock()


def prepared(path: Path) -> "Future[Run]":
    """The notebook's one shared run. It starts on a thread of its own, and again after each edit."""
    edited = path.stat().st_mtime_ns
    with _lock:
        if path not in _runs or _runs[path][0] != edited:
            _runs[path] = edited, Future()
            threading.Thread(target=_prepare, args=[path, _runs[path][1]], daemon=True).start()
        return _runs[path][1]


def _prepare(path: Path, future: "Future[Run]") -> None:
    pn.state.curdoc = Document()  # or what the notebook does to its page could land on a visitor's
    try:
        with watched_by(lambda _label, _fraction: None):
            future.set_result(Run(path))
    except Exception as error:
        future.set_exception(error)


class Run:
    """A notebook that has been run. `failures` says which cells raised an error."""

    def __init__(self, path: Path) -> None:
        self.lesson, self.failures = read_lesson(path), list[str]()
        self._name = path.name
        space, footprints, self._stored = _Namespace(), [], list[list[Any]]()
        for place, cell in enumerate(self.lesson.cells):
            before, code = dict(space.names), list[CodeType]()
            shown = self._attempt(
                place, space, lambda cell=cell, code=code: code.extend(_compiled(cell, path)) or code
            )
            bound = {
                name: value for name, value in space.names.items() if before.get(name, space) is not value
            }
            footprints.append(Footprint(code, bound, shown))
            self._stored.append(self._ready(place, shown))
        self._live = {place: footprints[place].code for place in live_cells(footprints)}
        self._stored = [[] if place in self._live else kept for place, kept in enumerate(self._stored)]

        # Large results that no function or live cell can reach are let go.
        needed = set().union(*(one.names_used_later() for one in footprints))
        needed = needed.union(*(footprints[place].names_used() for place in self._live))
        self._shared = [{name: one.bound[name] for name in needed & one.bound.keys()} for one in footprints]
        self._space = space
        space.keep(needed)

    def for_visitor(self) -> list[list[Any]]:
        """Each cell's outputs: HTML, or objects of this visitor's own for Panel to show."""
        space, outputs = _Namespace(), []
        for place, shared in enumerate(self._shared):
            if place in self._live:
                outputs.append(
                    self._ready(place, self._attempt(place, space, lambda place=place: self._live[place]))
                )
            else:
                space.names.update({name: self._space.lend(value, space) for name, value in shared.items()})
                outputs.append(self._stored[place])
        return outputs

    def _attempt(self, place: int, space: "_Namespace", code: Callable[[], Any]) -> list[Any]:
        shown = space.start_cell()
        try:
            space.run(code())
        except (Exception, SystemExit) as error:
            shown.append(self._failure(place, error))
        return shown

    def _ready(self, place: int, shown: list[Any]) -> list[Any]:
        try:
            return [one if _for_panel(one) else output_html(one) for one in shown]
        except Exception as error:
            return [output_html(self._failure(place, error))]

    def _failure(self, place: int, error: BaseException) -> Note:
        message = f"Cell {place + 1} of {self._name} failed. {type(error).__name__}: {error}"
        if message not in self.failures:
            self.failures.append(message)
            logging.getLogger(__name__).error(message, exc_info=error)
        return Note(message, error=True)


def _for_panel(shown: Any) -> bool:
    return not isinstance(shown, dict | list | tuple | set) and changeable(shown)


class _Namespace:
    """Where cells run, with a `print` and a `display` that keep what they are given."""

    def __init__(self) -> None:
        self._own = {
            "__name__": "__main__",
            "print": self._print,
            "display": self._display,
            "_show": self._show,
        }
        self.names: dict[str, Any] = dict(self._own)
        self._shown: list[Any] | None = None

    def start_cell(self) -> list[Any]:
        self._shown = []
        return self._shown

    def run(self, statements: list[CodeType]) -> None:
        try:
            for statement in statements:
                exec(statement, self.names)
                if getattr(self.names["display"], "__module__", "").startswith("IPython"):
                    self.names["display"] = self._display
            if pyplot := sys.modules.get("matplotlib.pyplot"):
                self._display(*map(pyplot.figure, pyplot.get_fignums()))
                pyplot.close("all")
        finally:
            self._shown = None

    def keep(self, names: set[str]) -> None:
        for name in self.names.keys() - names - self._own.keys() - {"__builtins__"}:
            del self.names[name]

    def lend(self, value: Any, borrower: "_Namespace") -> Any:
        """A value for a visitor: a function reads that visitor's names, and a container is a copy."""
        if isinstance(value, FunctionType) and value.__globals__ is self.names:
            lent = FunctionType(value.__code__, borrower.names, None, value.__defaults__, value.__closure__)
            lent.__kwdefaults__ = value.__kwdefaults__
            return update_wrapper(lent, value)
        return copy.copy(value) if type(value) in (list, dict, set) else value

    def _show(self, value: Any) -> Any:
        if self._shown is not None and value is not None and not any(value is one for one in self._shown):
            self._shown.append(value)
        return value

    def _display(self, *values: Any, **_options: Any) -> None:
        for value in values:
            self._show(value)

    def _print(self, *values: Any, file: Any = None, **options: Any) -> None:
        if file is not None or self._shown is None:
            print(*values, file=file, **options)
            return
        print(*values, file=(text := io.StringIO()), **options)
        earlier = self._shown.pop() if self._shown and isinstance(self._shown[-1], Printed) else ""
        self._shown.append(Printed(earlier + text.getvalue()))


class _Unserved(ast.NodeTransformer):
    """Turns `x.servable()` into showing x in its cell's place."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute) and node.func.attr == "servable":
            return _showing(node.func.value)
        return node


def _showing(value: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name("_show", ast.Load()), [value], []), value)


def _compiled(cell: Cell, path: Path) -> list[CodeType]:
    """A cell's statements. The value of the last is shown, as in Jupyter, and magics are passed over."""
    if not cell.is_code:
        return []
    try:
        tree = ast.parse(cell.source, path.name)
    except SyntaxError:
        tree = ast.parse(
            _MAGIC.sub(lambda found: f"{found[1]}pass" if found[2] else found[1], cell.source), path.name
        )
    statements = _Unserved().visit(tree).body
    if statements and isinstance(statements[-1], ast.Expr) and not cell.source.rstrip().endswith(";"):
        statements[-1].value = _showing(statements[-1].value)
    modules = (ast.fix_missing_locations(ast.Module([statement], [])) for statement in statements)
    return [compile(module, f"<{path.name}>", "exec") for module in modules]
