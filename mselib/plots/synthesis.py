"""How closely operating models follow the Stock Synthesis runs that they came from."""

from typing import Any

import numpy as np

from mselib.loop.reference_set import Model
from mselib.plots.look import BLUE, PALE, PALETTE, Figure, colours
from mselib.plots.parts import bars, compose, dots, guides, key
from mselib.synthesis.comparison import TOLERANCES
from mselib.synthesis.grids import gaps

_LABELS = {
    "spawners_unfished": "Unfished spawners",
    "spawners": "Last year's spawners",
    "forecast_spawners": "Forecast spawners",
    "msy": "MSY",
    "spawners_msy": "Spawners at MSY",
    "f_fmsy": "Last year's F/Fmsy",
}


def synthesis_gaps(model: Model, **options: Any) -> Figure:
    """Draw `synthesis.gaps`, with a dot for each run. Gaps beyond the grey bars get a warning.

    Parameters
    ----------
    model
        From `synthesis.condition`: one model or a reference set.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.synthesis_gaps(mse.synthesis.condition(mse.synthesis.simulated_grid(), 1))
    """
    found = gaps(model)["gap"]
    runs = list(found.index.unique("run"))
    percent = 100 * found.unstack().reindex(runs, columns=list(_LABELS)).dropna(axis=1, how="all")
    rows = np.arange(percent.shape[1])
    allowed = 100 * np.array([TOLERANCES.get(name, 0) for name in percent])
    named = colours(runs) if 1 < len(runs) <= len(PALETTE) else {}
    heights = rows + np.linspace(-0.3, 0.3, len(runs) + 2)[1:-1, None]
    each = np.repeat([named.get(run, BLUE) for run in runs], len(rows))
    reach = max(8, 1.15 * percent.abs().max(axis=None))
    look = {
        "xlim": (-reach, reach),
        "yticks": [(row, _LABELS[name]) for row, name in enumerate(percent)],
        "invert_yaxis": True,
    }
    return compose(
        "Gaps from the assessment",
        "Operating model above the assessment (%)",
        "",
        bars(-allowed, rows - 0.35, allowed, rows + 0.35, PALE),
        dots(percent, heights, each, size=8),
        guides(upright=[0]),
        key(named),
        **look | options,
    )
