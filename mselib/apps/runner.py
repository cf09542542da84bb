"""Running a notebook for a page: all of it once, and then its live cells again for each visitor.

A notebook is code that the server's owner chose to serve. An upload never comes here.
"""

import logging
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.document import Document

from mselib.apps.blocks import Note
from mselib.apps.lessons import read_lesson
from mselib.apps.namespace import Namespace, compiled
from mselib.apps.outputs import output_html
from mselib.apps.sharing import Footprint, changeable, live_cells
from mselib.apps.worker import on_thread
from mselib.progress import quietly

_runs: dict[Path, tuple[int, "Future[Run]"]] = {}
_lock = threading.Lock()


def prepared(path: Path) -> "Future[Run]":
    """The notebook's one shared run. It starts on a thread of its own, and again after each edit."""
    edited = path.stat().st_mtime_ns
    with _lock:
        if path not in _runs or _runs[path][0] != edited:
            _runs[path] = edited, on_thread(lambda: Run(path))
        return _runs[path][1]


class Run:
    """A notebook that has been run. `failures` says which cells raised an error."""

    def __init__(self, path: Path) -> None:
        pn.state.curdoc = Document()  # or what the notebook does to its page could land on a visitor's
        self.lesson = read_lesson(path)
        self.failures: list[str] = []
        self._space = Namespace()
        with quietly():
            cells = [self._run(place, self._space) for place in range(len(self.lesson.cells))]
        live = live_cells(cells)

        # Large results that no function or live cell can reach are let go.
        needed = {name for cell in cells for name in cell.names_used_later()}
        needed |= {name for place in live for name in cells[place].names_used()}
        self._space.keep(needed)
        self._shared = {
            place: cell._replace(bound={name: cell.bound[name] for name in needed & cell.bound.keys()})
            for place, cell in enumerate(cells)
            if place not in live
        }

    def for_visitor(self) -> list[list[Any]]:
        """Each cell's outputs: HTML, or objects of this visitor's own for Panel to show."""
        space, outputs = Namespace(), []
        for place in range(len(self.lesson.cells)):
            if place in self._shared:
                cell = self._shared[place]
                space.names |= {name: self._space.lend(value, space) for name, value in cell.bound.items()}
            else:
                cell = self._run(place, space)
            outputs.append(cell.outputs)
        return outputs

    def _run(self, place: int, space: Namespace) -> Footprint:
        """An error joins what the cell shows, and the other cells still run."""
        before, code = dict(space.names), []
        shown: list[Any] = []
        try:
            code = compiled(self.lesson.cells[place].code, self.lesson.path.name)
            space.run(code, shown)
        except (Exception, SystemExit) as error:
            shown.append(self._failure(place, error))
        bound = {
            name: value
            for name, value in space.names.items()
            if name not in before or before[name] is not value
        }
        return Footprint(code, bound, [self._output(place, one) for one in shown])

    def _output(self, place: int, shown: Any) -> Any:
        if changeable(shown) and not isinstance(shown, dict | list | tuple | set):
            return shown
        try:
            return output_html(shown)
        except Exception as error:
            return output_html(self._failure(place, error))

    def _failure(self, place: int, error: BaseException) -> Note:
        message = f"Cell {place + 1} of {self.lesson.path.name} failed. {type(error).__name__}: {error}"
        if message not in self.failures:
            self.failures.append(message)
            logging.getLogger(__name__).exception(message)
        return Note(message, error=True)
