"""What a stock yields when it is held at each of several levels: the paper's Table 3."""

import numpy as np
import pandas as pd

from mselib.checks import InputError
from mselib.files.tables import TableSource
from mselib.fisheries.skipjack.biology import Biology
from mselib.fisheries.skipjack.interface import Settings, reference_points, yield_curves

_LEVELS = (0.3, 0.4, 0.5)


def yield_table(parameters: TableSource | None = None, *, biology: Biology | Settings = None) -> pd.DataFrame:
    """One parameter set's equilibria at MSY and at 30, 40 and 50% of B0, each also over its value at MSY.

    As in the paper, a level takes the nearest rate in steps of 0.01, and F is the mean over regions and ages,
    except at MSY, where it is -log(1 - rate).
    """
    points = reference_points(parameters, biology=biology)
    if len(points) != 1:
        raise InputError(f"yield_table takes one parameter set, not {len(points):,}")
    best, curve = points.iloc[0], yield_curves(parameters, biology=biology).isel(set=0)
    rows = {"Bmsy": [best["e_msy"], -np.log1p(-best["e_msy"]), best["msy_quarter"], best["b_msy"]]}
    for level in _LEVELS:
        nearest = curve.isel(rate=np.abs(curve["status"].values - level).argmin())
        names = ("rate", "f_mean_quarter", "yield_quarter", "spawners")
        rows[f"{level:.0%} of B0"] = [nearest[name].item() for name in names]
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["rate_quarter", "f_quarter", "yield_quarter", "spawners"]
    )
    ratios = table / table.iloc[0]
    return (
        table.drop(columns="spawners")
        .assign(yield_msy=ratios["yield_quarter"], b_bmsy=ratios["spawners"], rate_msy=ratios["rate_quarter"])
        .rename_axis("level")
    )
