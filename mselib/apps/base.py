"""The base of every view: settings at the left, tabs at the right, and the work in between."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any, ClassVar, Self
from urllib.parse import urlencode

import panel as pn
import param

from mselib.apps import settings
from mselib.apps.blocks import QUIET_BUTTON, Cell, Message, kinds, prepared, text_pane
from mselib.checks import InputError
from mselib.plots.look import inline_styles
from mselib.progress import watched_by

Rows = list[Any]
_PATIENCE = 0.4  # seconds before work counts as long: it then shows progress, and gives way to newer settings
_TAB_STYLE = """
.bk-btn-group { flex-wrap: wrap !important; }
.bk-btn-group > .bk-btn { flex: none !important; width: auto !important; height: auto !important; }
.bk-btn { border: 0 !important; border-bottom: 3px solid #D5DBE0 !important; border-radius: 0 !important;
  background: none !important; box-shadow: none !important; outline: 0 !important; font-size: 14px; }
.bk-btn.bk-active, .bk-btn:focus-visible { color: #005A8C !important; background: #E4F0F7 !important; }
.bk-btn.bk-active { border-color: #0072B2 !important; }
"""


def tab(title: str, *names: str) -> Callable[[Any], Any]:
    """Mark a method as a tab, and name the settings shown beside it (by default all).

    The method returns rows of blocks. It runs on a worker thread, so it must change no setting.
    """

    def mark(method: Any) -> Any:
        method.tab = (title, names)
        return method

    return mark


class _Stopped(BaseException):
    """Unwinds work that is no longer wanted, past any code that catches errors."""


class View(param.Parameterized):
    """Subclasses declare settings (see `settings`) and tabs. Only the open tab is computed."""

    tabs: ClassVar[dict[str, tuple[str, tuple[str, ...]]]]  # by method: the title, and the settings shown
    show = param.Selector(precedence=-1)

    def __init_subclass__(cls) -> None:
        members = {name: member for base in cls.__mro__[::-1] for name, member in vars(base).items()}
        cls.tabs = {name: member.tab for name, member in members.items() if hasattr(member, "tab")}

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self.param.show.objects = {title: name for name, (title, _) in self.tabs.items()}
        self.show = next(iter(self.tabs))
        self._settings = {name: self.param[name] for name in self.param if name != "name"}
        self._defaults = {name: getattr(self, name) for name in self._settings}
        self._layout: Any = None
        self._cells: list[list[Cell]] = []
        self._shown: Rows = []  # the prepared rows in the cells
        self._sent: Rows = []  # the same, or those about to replace them
        self._busy = self._stale = self._cancelled = False
        self._progress = ("", 0.0)

    def offers(self, name: str) -> bool:
        """Whether a setting of the open tab applies just now. Override it to hide some."""
        return True

    def rows(self) -> list[list[Any]]:
        """The open tab's blocks, for the present settings."""
        try:
            rows = getattr(self, self.show)()
        except InputError as error:
            rows = [Message(str(error))]
        return [row if isinstance(row, list) else [row] for row in rows]

    def reset(self) -> None:
        """Put every setting back, and stay on this tab."""
        self.param.update({name: value for name, value in self._defaults.items() if name != "show"})

    def servable(self) -> Self:
        """Under `panel serve`, make this view and its notebook's text the page."""
        if pn.state.curdoc is not None and pn.state.curdoc.session_context:
            from mselib.apps.pages import page_of_running_notebook

            page_of_running_notebook(self).servable()
        return self

    def __panel__(self) -> Any:
        if self._layout is None:
            self._build()
        return self._layout

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        bundle = self.__panel__()._repr_mimebundle_(include, exclude)
        self._layout._hooks.append(inline_styles)  # after the theme's hook, which styles later figures
        return bundle

    def _build(self) -> None:
        document = pn.state.curdoc
        self._document: Any = document if document is not None and document.session_context else None
        self._location: Any = pn.state.location if self._document else None
        notices = self._read_url() if self._document else []
        self._widgets = {
            name: settings.widget(one) for name, one in self._settings.items() if one.precedence != -1
        }
        reset = pn.widgets.Button(label="Reset", stylesheets=[QUIET_BUTTON], margin=(10, 0))
        reset.on_click(lambda _: self.reset())
        cancel = pn.widgets.Button(label="Cancel", stylesheets=[QUIET_BUTTON], height=28, margin=(3, 6))
        cancel.on_click(lambda _: setattr(self, "_cancelled", True))
        self._status = pn.Row(text_pane(), cancel, visible=False, sizing_mode="stretch_width")
        self._body = pn.Column(text_pane("Starting the model…"), sizing_mode="stretch_width", min_height=420)
        tabs = pn.widgets.RadioButtonGroup.from_param(
            self.param.show, stylesheets=[_TAB_STYLE], sizing_mode="stretch_width", margin=(0, 6, 6, 6)
        )
        tabs.param.update(visible=len(self.tabs) > 1, css_classes=["view-tabs"])
        side = {"background": "#F7F9FA", "padding": "8px 12px 0 16px", "border-radius": "6px"}
        self._layout = pn.Row(
            pn.Column(*self._widgets.values(), reset, width=275, styles=side, margin=(0, 8, 0, 0)),
            pn.Column(
                tabs,
                *notices,
                self._status,
                self._body,
                sizing_mode="stretch_width",
                styles={"min-width": "0"},
            ),
            sizing_mode="stretch_width",
        )
        watched = [name for name, one in self._settings.items() if not isinstance(one, param.Event)]
        self.param.watch(lambda *_: self._refresh(), watched)
        self._offer_widgets()
        pn.state.onload(self._refresh) if self._document else self._refresh()

    def _read_url(self) -> list[Any]:
        ignored = []
        for name, texts in pn.state.session_args.items():
            if name in self._settings and settings.in_url(self._settings[name]):
                try:
                    setattr(self, name, settings.from_text(self._settings[name], texts[-1].decode()))
                except ValueError:
                    ignored.append(name)
        notice = f"This link's value of {', '.join(ignored)} is not allowed, so the default is used."
        return [text_pane(Message(notice))] if ignored else []

    def _offer_widgets(self) -> None:
        named = self.tabs[self.show][1]
        for name, made in self._widgets.items():
            made.visible = (name in named or not named) and self.offers(name)

    def _refresh(self) -> None:
        self._offer_widgets()
        if self._document is None:
            self._sent = self._prepare()
            self._display(self._sent)
            pn.io.push_notebook(self._body)
            return
        values = {name: getattr(self, name) for name, one in self._settings.items() if settings.in_url(one)}
        query = urlencode(
            {name: settings.as_text(new) for name, new in values.items() if new != self._defaults[name]}
        )
        self._location.search = f"?{query}" if query else ""
        self._stale = True
        if not self._busy:
            self._busy = True
            pn.state.execute(self._work)

    def _prepare(self) -> list[list[Any]]:
        return prepared(self.rows(), self._sent)

    async def _work(self) -> None:
        """Compute on a thread until the page has caught up with the settings, leaving the server free."""
        try:
            while self._stale:
                self._stale = self._cancelled = False
                self._progress = ("Working", 0.0)
                task = asyncio.ensure_future(asyncio.to_thread(self._attempt))
                while not (await asyncio.wait([task], timeout=_PATIENCE))[0]:
                    self._document.add_next_tick_callback(self._show_progress)
                self._sent = task.result() or self._sent
                self._document.add_next_tick_callback(partial(self._display, task.result()))
        finally:
            self._busy = False

    def _attempt(self) -> list[list[Any]] | None:
        started = time.monotonic()

        def watch(label: str, fraction: float) -> None:
            self._progress = (label, fraction)
            abandoned = self._document.session_context is None
            if self._cancelled or abandoned or (self._stale and time.monotonic() - started > _PATIENCE):
                raise _Stopped

        try:
            with watched_by(watch):
                return self._prepare()
        except _Stopped:
            return None if self._stale else [[Message("Cancelled. Change a setting to start again.")]]
        except Exception:
            if self._stale:  # the settings changed under the work, which is about to be done again
                return None
            logging.getLogger(__name__).exception("A view failed")
            return [[Message("Something went wrong with these settings. Press Reset to carry on.")]]

    def _show_progress(self) -> None:
        label, fraction = self._progress
        bar = f'<progress value="{fraction:.2f}"></progress>' if fraction else "<progress></progress>"
        self._status[0].object = f"{bar} {label}…"
        self._status.visible = True

    def _display(self, rows: list[list[Any]] | None) -> None:
        self._status.visible = False
        if rows is None:
            return
        before, self._shown = self._shown, rows
        if kinds(rows) == kinds(before):
            for cell, block in zip(chain(*self._cells), chain(*rows), strict=True):
                cell.show(block)
        else:
            self._cells = [[Cell(block, len(row)) for block in row] for row in rows]
            wrapping = {"sizing_mode": "stretch_width", "styles": {"flex-wrap": "wrap"}}
            self._body.objects = [pn.Row(*(cell.panel for cell in row), **wrapping) for row in self._cells]
