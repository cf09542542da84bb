"""Our own Markdown as HTML, with equations as MathML, which browsers draw with no script or web font."""

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

_MARKDOWN = MarkdownIt("commonmark").enable("table")
_MARKDOWN.use(
    dollarmath_plugin,
    allow_digits=True,
    renderer=lambda latex, how: convert(latex, display="block" if how["display_mode"] else "inline"),
)


def to_html(markdown: str) -> str:
    return _MARKDOWN.render(markdown)
