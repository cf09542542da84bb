"""Imports run one way and in no circle, and nothing is loaded or compiled that need not be."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import mselib as mse

PACKAGE = Path(mse.__file__).parent
# Each part may import those in later rows, and itself.
LAYERS = [
    {"__main__", "__init__"},
    {"cli"},
    {"apps"},
    {"studies"},
    {"plots", "advice"},
    {"kobe"},
    {"synthesis"},
    {"fisheries", "procedures"},
    {"loop", "assessment"},
    {"dynamics", "files"},
    {"arrays", "controls", "noise", "progress"},
    {"checks", "exports"},
    {"__version__"},
]
SIDEWAYS = {("fisheries", "procedures")}  # a fishery may name the rules of its own paper
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            module = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = [f"{module}{alias.name}".split(".") for alias in node.names]
            yield from (name[1] for name in names if name[0] == "mselib" and len(name) > 1)


def test_imports_run_one_way():
    edges = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), part, path.name)
        for path in PACKAGE.rglob("*.py")
        for part in imported_parts(path)
    }
    assert len(edges) > 100
    assert not [
        edge
        for edge in edges
        if edge[0] != edge[1] and DEPTH[edge[0]] >= DEPTH[edge[1]] and edge[:2] not in SIDEWAYS
    ]


def test_no_modules_import_each_other_in_a_circle():
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {name: set(imported_modules(path)) & modules.keys() for name, path in modules.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)  # a circle raises CycleError


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def test_a_study_runs_without_loading_the_graphics():
    code = (
        "import sys, mselib as mse; mse.evaluate(mse.skipjack.condition(2), {'a': mse.IRate()}).summary();"
        "print([name for name in ('panel', 'holoviews', 'bokeh') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_a_second_process_compiles_nothing():
    code = (
        "import mselib as mse; from numba.core import event\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    mse.evaluate(mse.skipjack.condition(2), "
        "{'a': mse.Mald2016(), 'b': mse.BRule(), 'c': mse.FRange()})\n"
        "print(len(compiled.buffer))"
    )
    runs = [subprocess.run([sys.executable, "-c", code], capture_output=True, text=True) for _ in range(2)]
    assert runs[1].stdout == "0\n"
