"""A notebook as it is read from its file: its title, its question and its cells."""

import base64
import html
import json
import mimetypes
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from mselib.apps.markup import prose_html
from mselib.checks import InputError


class Cell(NamedTuple):
    source: str
    is_code: bool
    tags: frozenset[str]
    html: str  # of a cell of words


class Lesson(NamedTuple):
    path: Path
    title: str
    question: str  # as HTML
    cells: list[Cell]
    route_minutes: int  # 0 if it is not on the route

    @property
    def slug(self) -> str:
        return self.path.stem

    @property
    def numbered(self) -> bool:
        """Whether it is a lesson, and not the start page or a page to look things up in."""
        return bool(re.match(r"\d*[1-9]", self.slug))


def read_lesson(path: Path) -> Lesson:
    """The first cell may start with the title as a heading, and then the question as a quotation."""
    return _read(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=200)
def _read(path: Path, _edited: int) -> Lesson:
    try:
        cells = json.loads(path.read_text(encoding="utf-8-sig"))["cells"]
        sources = ["".join(cell["source"]) for cell in cells]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a notebook that Jupyter saved ({error})") from error
    title, question = path.stem, ""
    opening = (
        cells and cells[0]["cell_type"] == "markdown" and re.match(r"\s*# (.*)\s*((?:>.*\n?)*)", sources[0])
    )
    if opening:
        title, question, sources[0] = opening[1].strip(), prose_html(opening[2]), sources[0][opening.end() :]
    read = [_cell(cell, source, path.parent) for cell, source in zip(cells, sources, strict=True)]
    steps = [re.fullmatch(r"route-(\d+)", tag) for cell in read[:1] for tag in cell.tags]
    return Lesson(path, title, question, read, next((int(step[1]) for step in steps if step), 0))


def _cell(cell: dict[str, Any], source: str, folder: Path) -> Cell:
    tags = frozenset(cell.get("metadata", {}).get("tags", []))
    if "notebook-only" in tags or cell["cell_type"] == "raw":
        return Cell("", False, tags, "")
    if cell["cell_type"] == "code":
        return Cell(source, True, tags, "")
    text = re.sub(r'href="(?:\./)?([^":/]+)\.ipynb', r'class="page" href="\1', prose_html(source))
    text = re.sub(r'" title="Route[^"]*"', '?my.route=1"', text).replace("<p>Next:", '<p class="next">Next:')
    text = re.sub(r'(<img [^>]*?src=")([^":]+)(?=")', lambda found: found[1] + _image(found[2], folder), text)
    for name, kinds in cell.get("attachments", {}).items():
        kind, encoded = next(iter(kinds.items()))
        text = text.replace(f"attachment:{name}", f"data:{kind};base64,{''.join(encoded)}")
    text = re.sub(
        r"<(h[23])>([^<]*)<", lambda found: f'<{found[1]} id="{found[2].replace(" ", "-")}">{found[2]}<', text
    )
    return Cell(source, False, tags, text.replace("<table>", '<table tabindex="0">'))


def _image(address: str, folder: Path) -> str:
    """An image file inside the notebook's folder, as data for the page. Any other address is kept."""
    with suppress(OSError, ValueError):
        path = (folder / unquote(html.unescape(address))).resolve()
        kind = mimetypes.guess_type(path)[0] or ""
        if kind.startswith("image/") and path.is_relative_to(folder.resolve()):
            return f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"
    return address
