"""A menu for each column of an uploaded table, with which a visitor overrules how it is read."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any

import panel as pn

from mselib.checks import InputError

_MAX_MENUS = 60


def column_menus(upload: Any, choices: Callable[[Any], Mapping[str, Sequence[str]]]) -> pn.Column:
    """Menus that follow an upload: one for each column of its table.

    Parameters
    ----------
    upload
        From `upload()`.
    choices
        Gives the possible roles by heading: `assessment.column_choices` or `kobe.column_choices`.

    Returns
    -------
    An argument for `live`. The function gets the roles by heading, with "" for those left on automatic.

    Examples
    --------
    >>> files = mse.apps.upload("Your table")
    >>> menus = mse.apps.column_menus(files, mse.kobe.column_choices)
    """
    menus = pn.Column(margin=0, sizing_mode="stretch_width")

    def refill(event: Any) -> None:
        try:
            roles = choices(event.new) if event.new else {}
        except InputError:  # the figure says why, when it reads the files itself
            roles = {}
        menus[:] = [
            pn.widgets.Select(
                label=heading,
                options={"Automatic": "", **{role: role for role in options}},
                sizing_mode="stretch_width",
                margin=(4, 0),
            )
            for heading, options in islice(roles.items(), _MAX_MENUS)
        ]

    upload.param.watch(refill, "value")
    return menus
