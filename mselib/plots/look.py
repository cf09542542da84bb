"""The one look that every figure shares."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend without writing anything to a notebook
import panel as pn
from bokeh.models import UIElement
from panel.io.notebook import patch_inline_stylesheets

Figure = Any  # a HoloViews element, overlay or layout

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#C7B800",
)
INK, GREY, PALE = "#222B33", "#6B7680", "#D5DBE0"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, YELLOW)
KOBE = {"green": "#4CAF50", "yellow": "#F5DD4B", "orange": "#F5A03C", "red": "#E2483D"}
HEIGHT = 300

hv.Store.set_current_backend("bokeh")
_notebook_ready = False


def setup() -> None:
    """Let a notebook show figures and views with no internet, and figures joined by + keep their axes."""
    global _notebook_ready
    _notebook_ready = True
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        hv.extension("bokeh", inline=True, logo=False)
        pn.config.inline = True
        if inline_styles not in pn.viewable.Viewable._preprocessing_hooks:
            pn.viewable.Viewable._preprocessing_hooks.append(inline_styles)
    # Otherwise `one + other` would put tonnes and fractions on one scale, since both axes are called y.
    hv.opts.defaults(hv.opts.Layout(shared_axes=False, toolbar=None), backend="bokeh")


def inline_styles(_view: Any, root: Any) -> None:
    """A hook for Panel, whose styles in a notebook would otherwise come from the internet."""
    for model in root.select({"type": UIElement}):
        patch_inline_stylesheets(model)


def plain(text: str) -> str:
    """A user's label with a joiner inside anything that Bokeh would take for the start of an equation."""
    return text.replace("$$", "$\u2060$").replace("\\", "\\\u2060")


def colours(names: Sequence[str], chosen: Mapping[str, str] | None = None) -> dict[str, str]:
    """A colour for each name: the one `chosen` for it, or else the next in order."""
    return {name: (chosen or {}).get(name, PALETTE[i % len(PALETTE)]) for i, name in enumerate(names)}


def finish(figure: Figure, title: str, xlabel: str, ylabel: str, /, **options: Any) -> Figure:
    """Give a figure its title, axis labels (with units) and the shared look. It fills the width it has."""
    if not _notebook_ready:
        setup()
    shared = {
        "title": plain(title).replace("{", "{{").replace("}", "}}"),  # HoloViews formats titles
        "xlabel": xlabel,
        "ylabel": ylabel,
        "responsive": True,
        "height": HEIGHT,
        "show_grid": True,
        "toolbar": None,
        "default_tools": [],
        "active_tools": [],
        "shared_axes": False,
        "fontsize": {"title": "11pt", "labels": "10pt", "ticks": "9pt", "legend": "9pt"},
        "hooks": [_polish, *options.pop("hooks", [])],
    }
    return figure.opts(**shared | options)


def _polish(plot: Any, _element: Figure) -> None:
    figure = plot.state
    figure.output_backend = "canvas"  # needs no graphics card, and a page may hold any number
    figure.outline_line_color = None
    figure.title.text_color = INK
    figure.grid.grid_line_color = "#EDF0F2" if plot.show_grid else None
    figure.axis.axis_label_text_font_style = "normal"
    figure.axis.axis_line_color = figure.axis.major_tick_line_color = GREY
    figure.axis.minor_tick_line_color = None
    for axis in figure.axis:
        if hasattr(axis.formatter, "use_scientific"):
            axis.formatter.use_scientific = False
    for legend in figure.legend:
        legend.update(border_line_color=None, background_fill_alpha=0.7, padding=3, spacing=2, margin=4)
