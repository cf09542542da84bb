"""Running a cell's code outside Jupyter, and keeping what it shows."""

import ast
import copy
import io
import re
import sys
from collections.abc import Sequence
from functools import lru_cache, update_wrapper
from types import CodeType, FunctionType
from typing import Any

_MAGIC = re.compile(r"^(\s*)(?:%time(?:it)? |(%.*|!.*))", re.MULTILINE)


class Printed(str):
    """Text that a cell printed."""


class Namespace:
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

    def run(self, statements: Sequence[CodeType], shown: list[Any]) -> None:
        """Run a cell, and add what it shows to `shown`."""
        self._shown = shown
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

    def lend(self, value: Any, borrower: "Namespace") -> Any:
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


@lru_cache(maxsize=2000)
def compiled(source: str, name: str) -> list[CodeType]:
    """A cell's statements. The value of the last is shown, as in Jupyter, and magics are passed over."""
    try:
        tree = ast.parse(source, name)
    except SyntaxError:
        tree = ast.parse(_MAGIC.sub(_without_magic, source), name)
    statements = _Unserved().visit(tree).body
    if statements and isinstance(statements[-1], ast.Expr) and not source.rstrip().endswith(";"):
        statements[-1].value = _showing(statements[-1].value)
    modules = (ast.fix_missing_locations(ast.Module([statement], [])) for statement in statements)
    return [compile(module, f"<{name}>", "exec") for module in modules]


def _without_magic(found: re.Match[str]) -> str:
    """A timed statement still runs. Any other magic's line does nothing."""
    indent, whole_line = found.groups()
    return f"{indent}pass" if whole_line else indent
