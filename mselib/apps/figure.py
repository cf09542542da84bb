"""A live figure: a function, its controls at the left, and what it returns at the right."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Self
from weakref import WeakSet

import panel as pn

from mselib.apps.blocks import Note, Rows, as_rows
from mselib.apps.display import Display, Prepared, prepare
from mselib.apps.footer import Footer
from mselib.apps.inputs import Input, as_input
from mselib.apps.pages import Servable, visitors_document
from mselib.apps.settings import Setting
from mselib.apps.worker import Worker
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
_CANCELLED = Note("Cancelled. Change a setting to start again.")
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
        self.widgets = {name: setting.widget for name, _, setting, _ in self._settings()}
        self._layout: Any = None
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
        if self._layout is None:
            self._build()
        return self._layout

    def _settings(self) -> Iterator[tuple[str, Input, Setting, str | None]]:
        """Each setting's name, which is its argument's too where two share one, and its text at first."""
        counts = Counter(setting.name for one in self._inputs.values() for setting in one.settings)
        for argument, one in self._inputs.items():
            for setting, default in zip(one.settings, one.defaults, strict=True):
                name = setting.name if counts[setting.name] == 1 else f"{argument}.{setting.name}"
                yield name, one, setting, default

    def _build(self) -> None:
        self._document = visitors_document()
        self._claimed = [one for one in self._inputs.values() if not one.claimed]
        self._notice = self._read_address() if self._document else ""
        self._display, self._sent = Display(), Prepared()
        self._worker = Worker(self._prepare, self._deliver, self._report)
        self._waiting = True  # for the figure to come into sight
        self._footer = Footer(
            figure=self.name, address=self._address(), margin=0, sizing_mode="stretch_width"
        )
        self._footer.param.watch(lambda _: self.reset(), "resets")
        self._footer.param.watch(lambda _: self._worker.cancel(), "cancels")
        self._footer.param.watch(self._sighted, "in_sight")
        for one in self._inputs.values():
            one.claimed = True
            one.watch(partial(self._changed, one))
        self._controls = pn.Column(self._footer, css_classes=["controls"])
        self._layout = pn.Row(
            self._controls,
            self._display.panel,
            sizing_mode="stretch_width",
            stylesheets=[_STYLE],
            css_classes=["live", f"live-{self.name}"],
        )
        if self._document is None:
            self._show_controls()
            self._draw_now()
        else:
            self._join_page()

    def _join_page(self) -> None:
        """A page's first figure starts at once. The others, with their controls, wait to be scrolled to."""
        self._early: list[Callable[[], Any]] | None = []
        pn.state.onload(self._loaded)
        self._document.on_session_destroyed(lambda _context: self._worker.cancel())
        if self._period:
            self._document.add_periodic_callback(self._tick, 1000 * self._period)
        if self._document not in _begun:
            _begun.add(self._document)
            self._show_controls()
            self._document.add_next_tick_callback(self._refresh)

    def _show_controls(self) -> None:
        if len(self._controls) == 1:
            panels = [panel for one in self._inputs.values() for panel in one.panels()]
            self._controls.objects = [*panels, self._footer]

    def _sighted(self, event: Any) -> None:
        if event.new and self._document:
            self._once_loaded(self._show_controls)
            if self._waiting:
                self._refresh()

    def _tick(self) -> None:
        if self._footer.in_sight:
            self._refresh()

    def _addressed(self) -> Iterator[tuple[str, Setting, str | None]]:
        """The settings that this figure keeps in the address: their keys, and their texts at first."""
        for name, one, setting, default in self._settings():
            if one in self._claimed and default is not None:
                yield f"{one.group}.{setting.name}" if one.group else f"{self.name}.{name}", setting, default

    def _read_address(self) -> str:
        """A key without a figure's name sets every control of that name."""
        given, refused = pn.state.session_args, []
        for key, setting, _ in self._addressed():
            if texts := given.get(key) or given.get(setting.name):
                try:
                    setting.read(texts[-1].decode())
                except ValueError:
                    refused.append(setting.widget.label or setting.name)
        if not refused:
            return ""
        return f"This link's value for {', '.join(refused)} is not allowed, so the default is used."

    def _address(self) -> dict[str, str | None]:
        address: dict[str, str | None] = {}
        for key, setting, default in self._addressed() if self._document else ():
            text = setting.text()
            address |= {setting.name: None, key: None if text == default else text}
        return address

    def _changed(self, changed: Input, *_events: Any) -> None:
        self._notice = ""
        if self._document and changed not in self._claimed and not self._footer.in_sight:
            self._waiting = True
        else:
            self._refresh()

    def _refresh(self) -> None:
        self._waiting = False
        if self._document is None:
            try:
                self._loop = asyncio.get_running_loop()
            except RuntimeError:  # a plain script
                self._draw_now()
                return
        self._footer.address = self._address()
        self._worker.start()

    def _draw_now(self) -> None:
        """With no visitor waiting, a fault in the function is raised, so that its author sees where it is."""
        try:
            with quietly():
                rows = self.rows()
        except InputError as error:
            rows = [[Note(str(error), error=True)]]
        self._sent = prepare(rows, self._sent, self.name)
        self._show(self._sent)

    def _prepare(self) -> Prepared:
        try:
            return prepare([*as_rows(Note(self._notice)), *self.rows()], self._sent, self.name)
        except InputError as error:
            message = str(error)
        except Exception as error:
            if self._worker.stale:  # the settings changed under the work, which is about to be done again
                return self._sent
            logging.getLogger(__name__).exception("The live figure %s failed", self.name)
            message = f"This figure failed ({type(error).__name__}: {error}). Press Reset to carry on."
        return prepare([[Note(message, error=True)]], {}, self.name)

    def _deliver(self, prepared: Prepared | None) -> None:
        if prepared is not self._sent:
            self._sent = prepare([[_CANCELLED]], {}, self.name) if prepared is None else prepared
            self._on_page(partial(self._show, self._sent))

    def _report(self, label: str, fraction: float) -> None:
        self._on_page(lambda: self._footer.param.update(progress=label, fraction=fraction))

    def _on_page(self, change: Callable[[], Any]) -> None:
        """Make a change on the thread that owns the page."""
        if self._document is None:
            self._loop.call_soon_threadsafe(change)
        else:
            with suppress(AttributeError):  # the visitor has left, and Bokeh has emptied the document
                self._document.add_next_tick_callback(partial(self._once_loaded, change))

    def _once_loaded(self, change: Callable[[], Any]) -> None:
        """The first figure is made while the page loads, and Panel would lose a change made meanwhile."""
        if self._early is None:
            change()
        else:
            self._early.append(change)

    def _loaded(self) -> None:
        early, self._early = self._early, None
        for change in early or ():
            change()

    def _show(self, prepared: Prepared) -> None:
        has_picture = any("picture" in kinds for kinds, _ in prepared)
        self._footer.param.update(progress="", fraction=0.0, has_picture=has_picture)
        if self._document is None:
            self._display.show(prepared)
            pn.io.push_notebook(self._display.panel)
        else:
            with pn.io.hold(self._document):
                self._display.show(prepared)
