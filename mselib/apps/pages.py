"""A served page: the site's shell around a notebook's words, figures and live cells."""

import html
import re
import sys
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, Self
from weakref import WeakSet

import panel as pn
from bokeh.models import CustomJS

from mselib.apps.blocks import Note
from mselib.apps.lessons import Cell, Lesson, read_lesson
from mselib.apps.runner import prepared

_FILES = {
    kind: Path(__file__).with_name(f"page.{kind}").read_text(encoding="utf-8")
    for kind in ("html", "css", "js")
}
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
    document, future = visitors_document(), prepared(path)
    template = _Template(_FILES["html"], location=False)
    ready = future.done()
    if ready:
        lesson, outputs = future.result().lesson, future.result().for_visitor()
    else:
        lesson = read_lesson(path)
        outputs = [[] for _ in lesson.cells]
        _reload_when(future, template)
    route = [one for one in course if one.route_minutes]
    on_route = "my.route" in pn.state.session_args and lesson.route_minutes > 0 and bool(route)

    parts: list[Any] = []
    for folded, cells in groupby(
        zip(lesson.cells, outputs, strict=True), lambda pair: "scientists" in pair[0].tags
    ):
        inside = [part for cell, shown in cells for part in _parts(cell, shown)]
        fold = '<details class="scientists"><summary>For scientists: equations, code and exercises</summary>'
        parts += [fold, *inside, "</details>"] if folded and on_route else inside
    slugs = {one.slug for one in course}
    for place, part in enumerate(parts):
        if isinstance(part, str):
            parts[place] = {"html": _without_dead_links(part, slugs)}
        else:
            parts[place] = {"root": f"cell_{place}"}
            template.add_panel(f"cell_{place}", _panel(part))

    variables: dict[str, Any] = {
        "lesson": lesson,
        "parts": parts,
        "course": course,
        "route": route if on_route else [],
    }
    variables |= _neighbours(lesson, route if on_route else [one for one in course if one.numbered])
    variables |= {"ready": ready, "style": _FILES["css"], "script": _FILES["js"]}
    for name, value in variables.items():
        template.add_variable(name, value)
    document.js_on_event("connection_lost", CustomJS(code="window.connectionLost()"))
    return template


def _reload_when(future: Any, template: Any) -> None:
    signal = pn.widgets.Checkbox(visible=False)
    signal.jscallback(value="location.reload()")
    template.add_panel("ready", signal)
    pn.state.onload(
        lambda: pn.state.add_periodic_callback(lambda: setattr(signal, "value", future.done()), 300)
    )


def _neighbours(lesson: Lesson, sequence: Sequence[Lesson]) -> dict[str, Any]:
    slugs = [one.slug for one in sequence]
    around = dict(enumerate(sequence)) if lesson.slug in slugs else {}
    place = slugs.index(lesson.slug) if around else 0
    return {"previous": around.get(place - 1), "following": around.get(place + 1)}


def _parts(cell: Cell, shown: list[Any]) -> list[Any]:
    """A cell as HTML, and as objects for Panel."""
    if not cell.is_code:
        kind = "words question" if "question" in cell.tags else "words"
        return [f'<div class="{kind}">{cell.html}</div>'] if cell.html else []
    code = f'<pre tabindex="0"><code>{html.escape(cell.source)}</code></pre>'
    if "show-code" in cell.tags:
        return [code, *shown]
    folded = f'<details class="code"><summary>Show the code</summary>{code}</details>'
    if "solution" in cell.tags and "apps.solution(" not in cell.source:  # which folds itself
        return ['<details class="solution"><summary>Show the answer</summary>', *shown, folded, "</details>"]
    return [*shown, folded] if shown else []


def _panel(shown: Any) -> Any:
    if isinstance(
        shown, pn.template.base.BasicTemplate
    ):  # the page is ours, so only its contents can be shown
        return pn.Row(pn.Column(*shown.sidebar), pn.Column(*shown.main), sizing_mode="stretch_width")
    try:
        return pn.panel(shown)
    except Exception as error:
        return pn.pane.HTML(
            Note(f"This cannot be shown. {type(error).__name__}: {error}", True)._repr_html_()
        )


def _without_dead_links(text: str, slugs: set[str]) -> str:
    link = r'<a class="page" href="([^"#?]*)[^>]*>(.*?)</a>'
    return re.sub(link, lambda found: found[0] if found[1] in slugs else found[2], text, flags=re.DOTALL)
