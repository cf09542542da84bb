"""Live figures that need no function of your own."""

from typing import Any

import panel as pn

from mselib.apps.blocks import Rows, note, tiles
from mselib.apps.figure import Live, live
from mselib.apps.forms import controls
from mselib.apps.pages import Servable
from mselib.apps.runner import prepared
from mselib.checks import InputError, whole
from mselib.files.shipped import NOTEBOOKS
from mselib.loop.contracts import OperatingModel, Procedure
from mselib.loop.evaluation import evaluate
from mselib.loop.reference_set import ReferenceSet
from mselib.plots import ribbons


def explore(model: OperatingModel | ReferenceSet, rule: Procedure, *names: str, **how: Any) -> Live:
    """A mini-app: sliders for any rule, beside its futures on any operating model.

    Parameters
    ----------
    model
        An operating model or a reference set.
    rule
        A built-in rule or one of your own. A plain function gets sliders for its default arguments.
    names
        The rule's fields that get a slider. By default, all.
    how
        Passed to `mse.evaluate`, such as `seed` or `window`.

    Returns
    -------
    A live figure. It shows in a notebook, and `.servable()` makes it a page for `panel serve`.

    Examples
    --------
    >>> app = mse.apps.explore(mse.bigeye.condition(30), mse.ConstF()).servable()
    """
    if not isinstance(model, OperatingModel | ReferenceSet):
        raise InputError(f"model must be an operating model, as from skipjack.condition(), not {model!r:.60}")

    def futures(rule: Procedure, stock: str | None) -> Any:
        results = evaluate(model, {"My rule": rule}, **{"trajectories": True, **how}).select(stock=stock)
        return (
            tiles(results),
            [ribbons(results, "status", height=380), ribbons(results, "catch", height=380)],
            f"{model.name}: {model.replicates:,} simulated futures, not forecasts. The thick line is their "
            "median, and the thin lines are examples. The rule takes over at the upright dashed line.",
            note(" ".join(results.warnings)),
        )

    stock = pn.widgets.Select(label="Stock", options=list(model.stocks)) if model.stocks else None
    return live(futures, rule=controls(rule, *names, stocks=model.stocks), stock=stock)


def view(lesson: int) -> "View":
    """The live figures of one of the course's notebooks, without its words.

    Parameters
    ----------
    lesson
        The lesson's number.

    Returns
    -------
    Fresh figures, one under another. They show in a notebook, and `.servable()` makes them a page.

    Examples
    --------
    >>> figures = mse.apps.view(7).figures
    """
    paths = sorted(NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))  # from the start page, which is number 0
    run = prepared(paths[whole("lesson", lesson, 1, len(paths) - 1)]).result()
    if run.failures:
        raise InputError(run.failures[0])
    return View([one for outputs in run.for_visitor() for one in outputs if isinstance(one, Live)])


class View(Servable):
    """The figures that `view` gives."""

    def __init__(self, figures: list[Live]) -> None:
        super().__init__()
        self.figures = figures

    def rows(self) -> Rows:
        """The first figure's blocks, for its present settings."""
        return self.figures[0].rows()

    def reset(self) -> None:
        """Put every control back where it began."""
        for figure in self.figures:
            figure.reset()

    def __panel__(self) -> Any:
        spaced = [":host { gap: 28px; }"]
        return pn.Column(*self.figures, sizing_mode="stretch_width", stylesheets=spaced)
