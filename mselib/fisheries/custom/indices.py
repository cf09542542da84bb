"""The indices that rules will see: the user's own, each going on with its own error, or a simulated one."""

import numpy as np

from mselib.checks import Array
from mselib.fisheries.aged.history import History
from mselib.fisheries.aged.indices import Index, observed_index, simulated_index
from mselib.fisheries.custom.stock import Recipe, Trials

_FEWEST = 5  # values from which an index's error can be estimated


def future_indices(recipe: Recipe, trials: Trials, history: History, fitted: bool) -> tuple[Index, list[str]]:
    """The indices, and a note on their errors. `fitted` says whether past recruitment was fitted to them."""
    records, setup, power = recipe.records, recipe.setup, trials["hyperstability"]
    sd, rho = trials["index_sd"], trials["index_autocorrelation"]
    if not records.index_names:
        return simulated_index(history, 0, sd, rho, hyperstability=power), []

    def continued(sd: Array | None, rho: Array | None) -> Index:
        observed, names = records.indices[:, None], records.index_names
        return observed_index(
            history, records.index_fleets, observed, sd, rho, names=names, hyperstability=power
        )

    own = continued(None, None)
    enough = np.isfinite(records.indices).sum(axis=0)[:, None] >= _FEWEST
    if setup.index_autocorrelation is None and fitted:
        rho = own.autocorrelation
    if setup.index_sd is not None:
        return continued(sd, rho), []
    # Otherwise the residuals hold the good and bad years that the stock lacks, which the future adds again.
    measured = own.sd if fitted else np.array([[_scatter(index)] for index in records.indices.T])
    index = continued(np.where(enough, measured, sd), rho)
    source = "from its residuals" if fitted else "from its scatter about its own trend"
    errors = [
        f"{name} {np.median(index.sd[0, i]):.2g}, {source if enough[i] else 'assumed, as it is so short'}"
        for i, name in enumerate(index.names)
    ]
    return index, [f"The future error of each index (the sd of its logarithm): {'; '.join(errors)}."]


def _scatter(index: Array) -> float:
    """The sd of the log, from each value's distance to the line through its neighbours (Gasser, 1986)."""
    years = np.flatnonzero(np.isfinite(index))
    logs, gaps = np.log(index[years]), np.diff(years)
    before = gaps[1:] / (gaps[:-1] + gaps[1:])
    after = gaps[:-1] / (gaps[:-1] + gaps[1:])
    squares = (before * logs[:-2] + after * logs[2:] - logs[1:-1]) ** 2 / (before**2 + after**2 + 1)
    return float(np.sqrt(squares.sum() / max(len(squares), 1)))
