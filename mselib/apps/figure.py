"""A live figure: a function, its controls at the left, and what it returns at the right."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Self
from weakref import WeakSet

import panel as pn

from mselib.apps.blocks import Note, Rows, as_rows
from mselib.apps.display import Display, Footer
from mselib.apps.inputs import Input, as_input
from mselib.apps.pages import Servable, visitors_document
from mselib.apps.settings import Address, Setting
from mselib.apps.worker import Cancelled, Worker
from mselib.checks import InputError, number
from mselib.plots.look import setup_once
from mselib.progress import quietly

# On a phone the controls stay at the foot of the screen for as long as their pictures are in sight.
# A shadow shows that there are more to scroll to.
_STYLE = """
.controls { flex: none !important; width: 275px; box-sizing: border-box; padding: 8px 12px 4px 14px;
  background: #F7F9FA; border-radius: 6px; margin-right: 8px; position: sticky; top: 8px; }
.pictures { min-width: 0 !important; }
@media (max-width: 700px) {
  :host { flex-direction: column-reverse !important; }
  .pictures { flex: none !important; width: 100%; }
  .controls { width: 100%; max-height: 34vh; overflow-y: auto; top: auto; bottom: 0; z-index: 5; margin: 0;
    box-shadow: 0 -2px 8px #0003;
    background: linear-gradient(#F7F9FA, #F7F9FA) bottom / 100% 18px no-repeat local,
      linear-gradient(transparent, #0B3C5D66) bottom / 100% 18px no-repeat, #F7F9FA; }
}
"""
_begun: WeakSet[Any] = WeakSet()  # the pages whose first figure is under way


def live(function: Callable[..., Any], /, **arguments: Any) -> "Live":
    """A figure that is made again whenever one of its controls changes.

    It works off the server's own thread, shows progress, can be cancelled and reset, keeps its settings in
    the page's address, and refills its pictures in place. An `InputError` becomes a message.

    Parameters
    ----------
    function
        Returns a block, or a tuple of rows. A row is a block, or several in a list or joined by `+`. A block
        is a HoloViews figure, a DataFrame, a dictionary of headline numbers, a string of Markdown, a `note`,
        a `download`, any Panel object, or None.
    arguments
        The function's arguments. It receives the value of a Panel widget (of a button, its clicks), of
        `controls(...)` or of an `mse.control(...)`; a dictionary by label from a column of widgets; and a
        `param` object, whose parameters become widgets, or anything else, as it is. Give `widget.param.value`
        to follow a widget without showing it again.

    Returns
    -------
    The figure. It shows in a notebook, and `.servable()` makes it a page for `panel serve`.

    Examples
    --------
    >>> skipjack = mse.skipjack.condition(50)
    >>> def futures(rule):
    ...     results = mse.evaluate(skipjack, {"My rule": rule}, trajectories=True)
    ...     return mse.apps.tiles(results), mse.plots.ribbons(results) + mse.plots.ribbons(results, "catch")
    >>> figure = mse.apps.live(futures, rule=mse.apps.controls(mse.Mald2016(), "intensity")).servable()
    """
    if not callable(function):
        raise InputError(f"live needs a function that makes the figure, not {function!r:.60}")
    setup_once()
    return Live(function, arguments)


class Live(Servable):
    """The figure that `live` makes. `widgets` holds its Panel widgets, by their names in the address."""

    def __init__(self, function: Callable[..., Any], arguments: Mapping[str, Any]) -> None:
        super().__init__(name=getattr(function, "__name__", "figure").strip("<>"))
        self._function = function
        self._inputs = {name: as_input(name, given) for name, given in arguments.items()}
        self._settings = _named_settings(self._inputs)
        self.widgets = {name: setting.widget for name, setting in self._settings.items()}
        self._frame: _Frame | None = None
        self._period = 0.0

    def rows(self) -> Rows:
        """What the function returns for the present settings, as a list of rows of blocks."""
        return as_rows(self._function(**{name: one.read() for name, one in self._inputs.items()}))

    def reset(self) -> None:
        """Put every control back where it began."""
        for one in self._inputs.values():
            one.reset()

    def every(self, seconds: float) -> Self:
        """On a served page, make the figure again this often while it is in sight, as a scoreboard needs."""
        self._period = number("seconds", seconds, 0.5)
        return self

    def __panel__(self) -> Any:
        if self._frame is None:
            self._frame = _ServedFrame(self) if visitors_document() else _Frame(self)
            self._frame.open()
        return self._frame.panel


def _named_settings(inputs: Mapping[str, Input]) -> dict[str, Setting]:
    """Settings that share a name are told apart by their arguments' names."""
    counts = Counter(setting.name for one in inputs.values() for setting in one.settings)
    return {
        setting.name if counts[setting.name] == 1 else f"{argument}.{setting.name}": setting
        for argument, one in inputs.items()
        for setting in one.settings
    }


class _Frame:
    """Shows a live figure in a notebook or a script, and keeps it up to date."""

    def __init__(self, figure: Live) -> None:
        self._figure, self._inputs = figure, figure._inputs.values()
        self._notice = ""  # about a link's settings, shown above the figure until one changes
        self._progress = {"progress": "", "fraction": 0.0}
        self._display = Display(figure.name)
        self._worker = Worker(self._prepare, self._finish, self._report)
        self._footer = Footer(figure=figure.name, margin=0, sizing_mode="stretch_width")
        self._footer.param.watch(lambda _: figure.reset(), "resets")
        self._footer.param.watch(lambda _: self._worker.cancel(), "cancels")
        self._controls = pn.Column(self._footer, css_classes=["controls"])
        self.panel = pn.Row(
            self._controls,
            self._display.panel,
            sizing_mode="stretch_width",
            stylesheets=[_STYLE],
            css_classes=["live", f"live-{figure.name}"],
        )

    def open(self) -> None:
        for one in self._inputs:
            one.watch(self._redraw)
        self._show_controls()
        self._draw_now()

    def _show_controls(self) -> None:
        if len(self._controls) == 1:
            panels = [panel for one in self._inputs if one.shown for panel in one.panels()]
            self._controls.objects = [*panels, self._footer]

    def _redraw(self, *_events: Any) -> None:
        try:
            asyncio.get_running_loop()
        except RuntimeError:  # a plain script
            self._draw_now()
        else:
            self._worker.start()

    def _draw_now(self) -> None:
        """With no visitor waiting, a fault in the function is raised, so that its author sees where it is."""
        with quietly():
            self._prepare()
        self._update()

    def _prepare(self) -> None:
        try:
            self._display.prepare([*as_rows(Note(self._notice)), *self._figure.rows()])
        except InputError as error:
            self._display.prepare([[Note(str(error), error=True)]])

    def _finish(self, error: BaseException | None) -> None:
        if isinstance(error, Cancelled):
            self._display.prepare([[Note("Cancelled. Change a setting to start again.")]])
        elif error is not None:
            logging.getLogger(__name__).error("The live figure %s failed", self._figure.name, exc_info=error)
            message = f"This figure failed ({type(error).__name__}: {error}). Press Reset to carry on."
            self._display.prepare([[Note(message, error=True)]])
        self._report("", 0.0)

    def _report(self, label: str, fraction: float) -> None:
        self._progress = {"progress": label, "fraction": fraction}
        self._update()

    def _update(self) -> None:
        self._show()
        pn.io.push_notebook(self._display.panel)

    def _show(self) -> None:
        """Always the latest state, so that a call which comes late cannot dim a finished figure."""
        self._footer.param.update(self._progress, has_picture=self._display.has_picture())
        self._display.show()


class _ServedFrame(_Frame):
    """On a visitor's page, a figure keeps its settings in the address, and rests while it is out of sight."""

    def open(self) -> None:
        self._document = visitors_document()
        self._waiting = True  # for the figure to come into sight
        # Controls that stand here first are answered at once. Any other change waits until it can be seen.
        own = [one for one in self._inputs if one.shown and not one.has_address()]
        self._address = Address(self._figure.name, self._figure._settings)
        self._notice = self._address.read(pn.state.session_args)
        self._footer.address = self._address.texts()
        for one in self._inputs:
            one.watch(partial(self._changed, at_once=one in own))
        self._footer.param.watch(self._sighted, "in_sight")
        self._document.on_session_destroyed(lambda _context: self._worker.cancel())
        if self._figure._period:
            self._document.add_periodic_callback(self._outdate, 1000 * self._figure._period)
        if self._document not in _begun:  # the other figures' controls wait to be scrolled to, too
            _begun.add(self._document)
            self._show_controls()
            self._redraw()

    def _changed(self, *_events: Any, at_once: bool) -> None:
        self._notice = ""
        self._footer.address = self._address.texts()
        self._outdate(at_once)

    def _outdate(self, at_once: bool = False) -> None:
        self._waiting = True
        if at_once or self._footer.in_sight:
            self._redraw()

    def _sighted(self, _event: Any) -> None:
        if self._footer.in_sight:
            self._on_page(self._show_controls)
            if self._waiting:
                self._redraw()

    def _redraw(self, *_events: Any) -> None:
        self._waiting = False
        self._worker.start()

    def _update(self) -> None:
        self._on_page(self._show)

    def _on_page(self, change: Callable[[], None]) -> None:
        """The first figure is made while the page loads, and Panel would lose a change made meanwhile."""
        if self._document.session_context:  # unless the visitor has left
            in_one_message = pn.io.hold(self._document)(change)
            pn.state.onload(partial(self._document.add_next_tick_callback, in_one_message))
