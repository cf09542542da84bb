"""A notebook as it is read from its file: its title, its question and its cells."""

import base64
import html
import json
import mimetypes
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from mselib.apps.markup import prose_html
from mselib.checks import InputError, known

_OPENING = re.compile(r"\s*# (?P<title>.*)\s*(?P<question>(?:>.*\n?)*)")
_PAGE_LINK = re.compile(r'<a class="page" href="(?P<slug>[^"#?]*)[^>]*>(?P<text>.*?)</a>', re.DOTALL)
_FOR_A_PAGE = {
    r'href="(?:\./)?([^":/]+)\.ipynb': r'class="page" href="\1',  # a link to a notebook leads to its page
    r'" title="Route[^"]*"': '?my.route=1"',  # a link with this title enters the route
    r"<p>Next:": '<p class="next">Next:',  # which the route hides
    r"<table>": '<table tabindex="0">',  # so that a keyboard can scroll it
}


class Cell(NamedTuple):
    tags: list[str]
    code: str = ""
    html: str = ""  # of a cell of words

    def words(self, course: Sequence["Lesson"]) -> str:
        """Its HTML, in which a link to a notebook that is not served is plain text."""
        served = {lesson.slug for lesson in course}

        def if_served(link: re.Match[str]) -> str:
            return link[0] if unquote(link["slug"]) in served else link["text"]

        return _PAGE_LINK.sub(if_served, self.html)


class Lesson(NamedTuple):
    path: Path
    title: str
    question: str  # as HTML
    cells: list[Cell]

    @property
    def slug(self) -> str:
        return self.path.stem

    @property
    def numbered(self) -> bool:
        """Whether it is a lesson, and not the start page or a page to look things up in."""
        return bool(re.match(r"\d*[1-9]", self.slug))

    @property
    def route_minutes(self) -> int:
        """From a tag such as "route-20" on the first cell. 0 if it is not on the route."""
        for tag in self.cells[0].tags if self.cells else ():
            if re.fullmatch(r"route-\d+", tag):
                return int(tag.removeprefix("route-"))
        return 0


def read_lesson(path: Path) -> Lesson:
    """The first cell may start with the title as a heading, and then the question as a quotation."""
    return _read(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=200)
def _read(path: Path, _edited: int) -> Lesson:
    try:
        cells = json.loads(path.read_text(encoding="utf-8-sig"))["cells"]
        sources = ["".join(cell["source"]) for cell in cells]
        for cell in cells:
            known("cell type", cell["cell_type"], ["code", "markdown", "raw"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a notebook that Jupyter saved ({error})") from error
    title, question = path.stem, ""
    if cells and cells[0]["cell_type"] == "markdown" and (opening := _OPENING.match(sources[0])):
        title = opening["title"].strip()
        question = prose_html(opening["question"])
        sources[0] = sources[0][opening.end() :]
    read = [_cell(cell, source, path.parent) for cell, source in zip(cells, sources, strict=True)]
    return Lesson(path, title, question, read)


def _cell(cell: dict[str, Any], source: str, folder: Path) -> Cell:
    tags = cell.get("metadata", {}).get("tags", [])
    if "notebook-only" in tags or cell["cell_type"] == "raw":
        return Cell(tags)
    if cell["cell_type"] == "code":
        return Cell(tags, code=source)
    text = prose_html(source)
    for pattern, replacement in _FOR_A_PAGE.items():
        text = re.sub(pattern, replacement, text)
    text = re.sub(r"<(h[23])>([^<]*)<", _with_anchor, text)
    text = re.sub(r'(<img [^>]*?src=")([^":]+)(?=")', lambda found: found[1] + _image(found[2], folder), text)
    for name, kinds in cell.get("attachments", {}).items():
        kind, encoded = next(iter(kinds.items()))
        text = text.replace(f"attachment:{name}", f"data:{kind};base64,{''.join(encoded)}")
    return Cell(tags, html=text)


def _with_anchor(heading: re.Match[str]) -> str:
    """The one that Jupyter gives a heading, so that the same link finds it in both."""
    tag, words = heading.groups()
    return f'<{tag} id="{words.replace(" ", "-")}">{words}<'


def _image(address: str, folder: Path) -> str:
    """An image file inside the notebook's folder, as data for the page. Any other address is kept."""
    with suppress(OSError, ValueError):
        path = (folder / unquote(html.unescape(address))).resolve()
        kind = mimetypes.guess_type(path)[0] or ""
        if kind.startswith("image/") and path.is_relative_to(folder.resolve()):
            return f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"
    return address
