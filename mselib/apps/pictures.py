"""A figure made ready for a page, where it takes the place of the last one without being drawn afresh."""

from contextlib import suppress
from typing import Any

import holoviews as hv
from bokeh.document import Document

from mselib.checks import InputError
from mselib.plots.canvas import build_of, draw, fill
from mselib.plots.look import Figure
from mselib.plots.sketch import sketch


class Picture:
    """One element or an overlay, with all the work done that does not touch the page. Any thread may make it.

    `last` is what the same place on the page shows.
    """

    def __init__(self, figure: Figure, last: "Picture | None" = None) -> None:
        self.figure = figure
        self.build = ""  # which stays blank if only HoloViews can draw the figure
        with suppress(InputError):
            self.sketch = sketch(figure)
            self.build = build_of(self.sketch) if self.sketch.whole else ""
        refills_last = self.build and last and last.build == self.build
        self._unshown = None if refills_last else self._new_model()

    def show_on(self, shown: Any) -> Any:
        """The Bokeh model to display: `shown` itself, refilled, wherever that can be done."""
        if self.build and shown is not None and shown.tags == [self.build]:
            fill(shown, self.sketch)
            return shown
        model = self._unshown or self._new_model()
        self._unshown = None  # a model belongs to one page
        return model

    def _new_model(self) -> Any:
        if self.build:
            return draw(self.sketch)
        return hv.renderer("bokeh").get_plot(self.figure, doc=Document()).state
