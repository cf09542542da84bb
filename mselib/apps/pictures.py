"""A figure made ready for a page, where it takes the place of the last one without being drawn afresh."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
from bokeh.document import Document

from mselib.checks import InputError
from mselib.plots.canvas import build_of, draw, fill
from mselib.plots.look import Figure
from mselib.plots.sketch import Sketch, sketch


@dataclass
class Picture:
    """A figure, with all the work done that does not touch the page."""

    figure: Figure
    sketch: Sketch | None  # None if only HoloViews can draw the figure
    drawn: Any = None  # a Bokeh model that is on no page yet

    def show_on(self, shown: Any) -> Any:
        """The Bokeh model to display: `shown` itself, refilled, wherever that can be done."""
        if self.sketch and shown is not None and shown.tags == [build_of(self.sketch)]:
            fill(shown, self.sketch)
            return shown
        model, self.drawn = self.drawn or self.new_model(), None
        return model

    def new_model(self) -> Any:
        """A Bokeh model of the figure, for one page."""
        if self.sketch:
            return draw(self.sketch)
        return hv.renderer("bokeh").get_plot(self.figure, doc=Document()).state


def picture(figure: Figure, last: Picture | None = None) -> Picture:
    """Prepare one element or an overlay, on any thread. `last` is what the same place on the page shows."""
    try:
        read = sketch(figure)
        made = Picture(figure, read if read.whole else None)
    except InputError:
        made = Picture(figure, None)
    if not (made.sketch and last and last.sketch and build_of(made.sketch) == build_of(last.sketch)):
        made.drawn = made.new_model()
    return made
