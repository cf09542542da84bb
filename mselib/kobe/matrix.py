"""The Kobe II strategy matrix: chances by projected year and catch."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from mselib.checks import InputError, whole
from mselib.kobe.mvln import Posterior, posterior
from mselib.kobe.sources import Source

_EVENTS = {"overfished": "B < Bmsy", "overfishing": "F > Fmsy", "green": "green"}


def strategy_matrix(source: Source | Posterior, years: Sequence[int] | None = None) -> pd.DataFrame:
    """The Kobe II strategy matrix, from the MVLN and from counting models, as in the paper's Table 1.

    Parameters
    ----------
    source
        A posterior, or anything that `read` reads, with projections.
    years
        By default the third and the tenth of the projection, or its last if it is shorter.

    Returns
    -------
    Probabilities by method, year and event (B < Bmsy, F > Fmsy, green), with a column for each scenario.

    Examples
    --------
    >>> mse.kobe.strategy_matrix(mse.synthesis.simulated_grid())
    """
    found = source if isinstance(source, Posterior) else posterior(source)
    estimates = found.estimates
    methods = {"MVLN": found.probabilities()}
    ahead = sorted({year for _, year in found.moments.index if year > estimates.year})
    if not ahead:
        raise InputError("A strategy matrix needs projections, and these estimates have none")
    if years is None:
        years = [ahead[min(year * estimates.steps_per_year, len(ahead)) - 1] for year in (3, 10)]
    chosen = sorted({whole("year", year, ahead[0], ahead[-1]) for year in np.ravel(np.array(years, object))})
    if len(estimates.models) > 1:
        methods["Count"] = estimates.probabilities()
    rows = {}
    for (method, table), year in product(methods.items(), chosen):
        by_scenario = table.reindex([(scenario, year) for scenario in estimates.scenarios])
        for event, label in _EVENTS.items():
            rows[method, year, label] = by_scenario[event].to_numpy()
    index = pd.MultiIndex.from_tuples(rows, names=["method", "year", "event"])
    return pd.DataFrame(list(rows.values()), index, pd.Index(estimates.scenarios, name="scenario")).round(10)
