"""Running a notebook for a page: all of it once, and then its live cells again for each visitor.

A notebook is code that the server's owner chose to serve. An upload never comes here.
"""

import logging
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.document import Document

from mselib.apps.blocks import Note
from mselib.apps.lessons import read_lesson
from mselib.apps.namespace import Namespace, compiled
from mselib.apps.outputs import output_html
from mselib.apps.sharing import Footprint, changeable, live_cells
from mselib.progress import quietly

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
        with quietly():
            future.set_result(Run(path))
    except Exception as error:
        future.set_exception(error)


class Run:
    """A notebook that has been run. `failures` says which cells raised an error."""

    def __init__(self, path: Path) -> None:
        self.lesson = read_lesson(path)
        self.failures: list[str] = []
        self._space = Namespace()
        footprints, outputs = [], []
        for place in range(len(self.lesson.cells)):
            footprints.append(self._first_run(place))
            outputs.append(self._outputs(place, footprints[-1].shown))  # before a later cell changes them
        self._live = {place: footprints[place].code for place in live_cells(footprints)}
        self._stored = {place: kept for place, kept in enumerate(outputs) if place not in self._live}

        # Large results that no function or live cell can reach are let go.
        needed = {name for one in footprints for name in one.names_used_later()}
        needed |= {name for place in self._live for name in footprints[place].names_used()}
        self._shared = [{name: one.bound[name] for name in needed & one.bound.keys()} for one in footprints]
        self._space.keep(needed)

    def for_visitor(self) -> list[list[Any]]:
        """Each cell's outputs: HTML, or objects of this visitor's own for Panel to show."""
        space, outputs = Namespace(), []
        for place, shared in enumerate(self._shared):
            if place in self._live:
                with self._cell(place) as shown:
                    space.run(self._live[place], shown)
                outputs.append(self._outputs(place, shown))
            else:
                space.names.update({name: self._space.lend(value, space) for name, value in shared.items()})
                outputs.append(self._stored[place])
        return outputs

    def _first_run(self, place: int) -> Footprint:
        cell, names = self.lesson.cells[place], self._space.names
        before, code = dict(names), []
        with self._cell(place) as shown:
            code = compiled(cell.source, self.lesson.path.name) if cell.is_code else []
            self._space.run(code, shown)
        bound = {
            name: value for name, value in names.items() if name not in before or before[name] is not value
        }
        return Footprint(code, bound, shown)

    def _outputs(self, place: int, shown: Sequence[Any]) -> list[Any]:
        with self._cell(place) as outputs:
            outputs += [one if _for_panel(one) else output_html(one) for one in shown]
        return [output_html(one) if isinstance(one, Note) else one for one in outputs]

    @contextmanager
    def _cell(self, place: int) -> Iterator[list[Any]]:
        """Yield a list for what a cell shows. An error joins it, and the other cells still run."""
        shown: list[Any] = []
        try:
            yield shown
        except (Exception, SystemExit) as error:
            message = f"Cell {place + 1} of {self.lesson.path.name} failed. {type(error).__name__}: {error}"
            shown.append(Note(message, error=True))
            if message not in self.failures:
                self.failures.append(message)
                logging.getLogger(__name__).exception(message)


def _for_panel(shown: Any) -> bool:
    return not isinstance(shown, dict | list | tuple | set) and changeable(shown)
