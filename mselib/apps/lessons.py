"""A notebook as the text of a page. The notebook is read, never run: numbers are its stored outputs."""

import html
import json
import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mselib.apps.markup import to_html
from mselib.files.shipped import NOTEBOOKS


class Lesson(NamedTuple):
    slug: str  # the notebook's name, and the page's
    number: int  # 0 for a page with no view
    title: str
    question: str  # as HTML
    text: str  # as HTML


def read_lesson(path: Path) -> Lesson:
    """The first cell holds the title, and then the question as a quotation."""
    first, *cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    heading, _, rest = "".join(first["source"]).partition("\n")
    question = re.match(r"\s*((?:>.*\n?)*)", rest)
    assert question
    text = to_html(rest[question.end() :]) + "".join(map(_cell, cells))
    number = int(path.stem[:2]) if path.stem[:2].isdigit() else 0
    pages = re.sub(r'href="(\w+)\.ipynb', r'class="page" href="\1', text)
    return Lesson(path.stem, number, heading.lstrip("# "), to_html(question[1]), pages)


@cache
def course() -> list[Lesson]:
    return [read_lesson(path) for path in sorted(NOTEBOOKS.glob("*.ipynb"))]


def _cell(cell: dict[str, Any]) -> str:
    tags, source = cell["metadata"].get("tags", []), "".join(cell["source"])
    if "notebook-only" in tags:
        return ""
    if cell["cell_type"] != "code":
        return to_html(source)
    outputs = "".join(map(_output, cell["outputs"])) if "nbval-check-output" in tags else ""
    code = f"<pre><code>{html.escape(source)}</code></pre>"
    folded = f'<details class="code"><summary>Show the code</summary>{code}</details>'
    if "solution" in tags:
        return f'<details class="solution"><summary>Solution</summary>{outputs}{folded}</details>'
    return outputs + folded if outputs else code if "show-code" in tags else ""


def _output(output: dict[str, Any]) -> str:
    data = output.get("data", {})
    if "<table" in (table := "".join(data.get("text/html", ""))):
        return f'<div class="output">{table}</div>'
    text = "".join(output["text"] if output.get("name") == "stdout" else data.get("text/plain", ""))
    kind = "output aligned" if "   " in text else "output"
    return f'<div class="{kind}"><samp>{html.escape(text)}</samp></div>' if text else ""
