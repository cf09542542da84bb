"""HTML from templates and from Markdown. Equations become MathML, which needs no script or web font."""

import html
from pathlib import Path
from typing import Any

import jinja2
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from mselib.files.output import readable

_FOLDER = jinja2.FileSystemLoader(Path(__file__).parent)
TEMPLATES = jinja2.Environment(loader=_FOLDER, autoescape=True, trim_blocks=True, lstrip_blocks=True)
TEMPLATES.filters["readable"] = readable
BLOCKS: Any = TEMPLATES.get_template("blocks.html").module  # its macros, as functions


def _equation(latex: str, how: dict[str, bool]) -> str:
    """One that cannot be read is shown as it was typed, so that it does not stop the whole site."""
    try:
        return convert(latex, display="block" if how["display_mode"] else "inline")
    except Exception:  # the converter's errors have no class in common
        return f"<code>{html.escape(latex)}</code>"


_PROSE = MarkdownIt("commonmark").enable("table")
_PROSE.use(dollarmath_plugin, allow_digits=True, renderer=_equation)
_CAPTION = MarkdownIt("commonmark", {"html": False}).enable("table").disable(["image", "link", "autolink"])


def prose_html(markdown: str) -> str:
    """A notebook's own words, which may hold HTML and equations."""
    return _PROSE.render(markdown)


def caption_html(markdown: str) -> str:
    """Words that code has made. They may hold a visitor's text, so tags, links and images stay text."""
    return _CAPTION.render(markdown)
