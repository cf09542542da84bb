"""A served page: the course's navigation, a lesson's question, its view, and its text."""

import re
import sys
from pathlib import Path
from typing import Any

import panel as pn

from mselib.apps import view
from mselib.apps.base import View
from mselib.apps.lessons import Lesson, course, read_lesson

_TEMPLATE = Path(__file__).with_name("page.html").read_text(encoding="utf-8")


def page(lesson: Lesson) -> Any:
    """One page of the whole site."""
    lessons = [one for one in course() if one.number]
    by_number = {one.number: one for one in lessons} if lesson.number else {}
    neighbours = {"previous": by_number.get(lesson.number - 1), "following": by_number.get(lesson.number + 1)}
    return _template(lesson, view(lesson.number) if lesson.number else None, lessons=lessons, **neighbours)


def page_of_running_notebook(shown: View) -> Any:
    """The page of a notebook that `panel serve` is running alone, with that copy's own text."""
    path = Path(sys.path[0], sys.argv[0])  # where the server puts the folder and name of what it runs
    if path.suffix != ".ipynb":
        return shown.__panel__()
    lesson = read_lesson(path)
    unlinked = re.sub(r'<a class="page"[^>]*>(.*?)</a>', r"\1", lesson.text, flags=re.DOTALL)
    return _template(lesson._replace(text=unlinked), shown, lessons=[])


def _template(lesson: Lesson, shown: View | None, **variables: Any) -> Any:
    template = pn.Template(_TEMPLATE, location=True)
    for name, value in {"lesson": lesson, **variables}.items():
        template.add_variable(name, value)
    template.add_panel("view", pn.Spacer(height=0) if shown is None else shown.__panel__())
    return template
