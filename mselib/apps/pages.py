"""A served page: the site's shell, page.html, around a notebook's words, figures and live cells."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self
from weakref import WeakSet

import panel as pn
from bokeh.models import CustomJS

from mselib.apps.blocks import Note
from mselib.apps.lessons import Lesson, read_lesson
from mselib.apps.markup import TEMPLATES
from mselib.apps.runner import prepared

_served: WeakSet[Any] = WeakSet()  # the documents that have been given a notebook's page


def visitors_document() -> Any:
    """The document of the visitor who is being served, or None in a notebook or a script."""
    document = pn.state.curdoc
    return document if document is not None and document.session_context else None


class Servable(pn.viewable.Viewer):
    def servable(self, *arguments: Any, **named: Any) -> Self:
        """Under `panel serve`, make this a page: in a notebook, together with the rest of that notebook."""
        document = visitors_document()
        if document is None or document in _served:
            return self
        path = Path(sys.path[0], sys.argv[0])  # where the server puts the folder and name of what it runs
        if path.suffix == ".ipynb":
            _served.add(document)
            prepared(path).result()
            page(path, []).servable()
        else:
            super().servable(*arguments, **named)
        return self


class _Template(pn.Template):
    def __repr__(self) -> str:
        """Panel describes the whole page again at each addition, which is slow."""
        return "<A notebook's page>"


def page(path: Path, course: Sequence[Lesson]) -> Any:
    """A notebook as one visitor's page. Until it has been run, the page has its words and reloads itself."""
    template = _Template(TEMPLATES.get_template("page.html"), location=False)
    run = prepared(path)
    if run.done():
        lesson, outputs = run.result().lesson, run.result().for_visitor()
    else:
        lesson, outputs = read_lesson(path), []
        _reload_when(run, template)
    for place, shown in enumerate(outputs):
        for number, output in enumerate(shown):
            if not isinstance(output, str):
                template.add_panel(f"cell_{place}_{number}", _panel(output))
    on_route = "my.route" in pn.state.session_args and lesson.route_minutes
    template.add_variable("lesson", lesson)
    template.add_variable("outputs", outputs)
    template.add_variable("course", course)
    template.add_variable("route", [one for one in course if one.route_minutes] if on_route else [])
    visitors_document().js_on_event("connection_lost", CustomJS(code="window.connectionLost()"))
    return template


def _reload_when(run: Any, template: Any) -> None:
    signal = pn.widgets.Checkbox(visible=False)
    signal.jscallback(value="location.reload()")
    template.add_panel("ready", signal)
    pn.state.onload(lambda: pn.state.add_periodic_callback(lambda: setattr(signal, "value", run.done()), 300))


def _panel(shown: Any) -> Any:
    # The page is ours, so only the contents of another template can be shown.
    if isinstance(shown, pn.template.base.BasicTemplate):
        return pn.Row(pn.Column(*shown.sidebar), pn.Column(*shown.main), sizing_mode="stretch_width")
    try:
        return pn.panel(shown)
    except Exception as error:
        return pn.pane.HTML(Note(f"This cannot be shown. {type(error).__name__}: {error}", error=True))
