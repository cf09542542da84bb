"""A teaching grid: 24 production models of Indian Ocean yellowfin, projected at the paper's 11 catches.

It stands in for the 24 Stock Synthesis models of Winker et al. (2019), which are not public. Its factors
are chosen to teach, and it is no assessment of the stock.
"""

from functools import cache
from itertools import product
from statistics import mode

import numpy as np
import pandas as pd

from mselib.assessment import reliability
from mselib.assessment.data import FisheryData
from mselib.assessment.estimator import Quantities
from mselib.assessment.fitting import estimator, fit_quietly
from mselib.dynamics.production import fish
from mselib.files.shipped import shipped_table
from mselib.kobe.estimates import PAST, Estimates
from mselib.progress import progress

_SHAPES = {"fox": 1.0, "skewed": 0.7, "rounded": 1.4}  # Bmsy is 37%, 30% and 43% of K
_CREEP = {"q-constant": 0.0, "q-creeping": 0.01}  # catchability's yearly rise
_RESPONSE = {"proportional": 1.0, "hyperdepleted": 1.2}  # the index follows biomass to this power
_BUMPER_YEARS = {"no-2003-06": range(2003, 2007), "all-years": ()}  # when the fish were unusually catchable
_PERCENTS = (60, 65, 70, 75, 80, 85, 90, 95, 100, 110, 120)  # of the last year's catch
_YEARS_AHEAD = 10
_NOTE = "A teaching grid of production models, not the paper's Stock Synthesis grid nor an assessment."


def yellowfin_grid() -> Estimates:
    """24 production models of Indian Ocean yellowfin, to teach with. They are no assessment.

    Constant and creeping catchability are weighted 3 : 1, as in Winker et al. (2019). The first model is the
    reference, and leaves out the index of 2003-06. The second differs only in keeping it. These two have
    bootstrap standard errors for the years with data.

    Returns
    -------
    Estimates to 2017, and for ten years at each of 11 catches. Their notes say how many fits are unreliable.

    Examples
    --------
    >>> mse.kobe.yellowfin_grid().models[:2]
    """
    table, warnings = _fits()
    flagged = [own for own in warnings if own]
    notes = [_NOTE]
    if flagged:
        commonest = mode(warning for own in flagged for warning in own)
        notes.append(f"{len(flagged)} of the {len(warnings)} fits are flagged as unreliable. {commonest}")
    return Estimates(table, int(table["year"].max()) - _YEARS_AHEAD, notes=tuple(notes))


@cache
def _fits() -> tuple[pd.DataFrame, list[tuple[str, ...]]]:
    years, catch, index = shipped_table("yellowfin_catch_index")[["year", "catch", "index"]].to_numpy().T
    factors = list(product(_SHAPES, _CREEP, _RESPONSE, _BUMPER_YEARS))
    tables: list[pd.DataFrame] = []
    warnings = []
    with progress("Fitting the grid", len(factors)) as done:
        for shape, creep, response, bumper in factors:
            steady = index / (1 + _CREEP[creep]) ** (years - years[0])
            abundance = steady ** (1 / _RESPONSE[response])
            abundance[np.isin(years, _BUMPER_YEARS[bumper])] = np.nan
            data = FisheryData(years, catch, {"longline": abundance})
            solution = estimator("pella", data, {"shape": _SHAPES[shape]}).solve()
            table = _projected(data, solution.quantities)
            if len(tables) < 2:  # the reference model, and the same with every year's index
                table = table.merge(_errors(data, _SHAPES[shape]), how="left", on="year")
            name = " ".join([shape, creep, response, bumper])
            tables.append(table.assign(model=name, weight=1.0 if _CREEP[creep] else 3.0))
            warnings.append((*reliability.of_data(data), *solution.warnings))
            done(1)
    return pd.concat(tables), warnings


def _projected(data: FisheryData, stock: Quantities) -> pd.DataFrame:
    past = pd.DataFrame(
        {"scenario": PAST, "year": data.years, "b": stock["b_bmsy"][0], "f": stock["f_fmsy"][0]}
    )
    catches = np.outer(_PERCENTS, np.full(_YEARS_AHEAD, data.catch[-1] / 100))
    start = np.repeat(stock["biomass"][:, -1], len(catches))
    biomass, _, f = fish(stock["r"], stock["k"], stock["shape"], start, catches)
    future = {
        "scenario": np.repeat([f"{percent}%" for percent in _PERCENTS], _YEARS_AHEAD),
        "year": np.tile(data.years[-1] + 1 + np.arange(_YEARS_AHEAD), len(catches)),
        "b": biomass.ravel() / stock["b_msy"],
        "f": f.ravel() / stock["f_msy"],
    }
    return pd.concat([past, pd.DataFrame(future)])


def _errors(data: FisheryData, shape: float) -> pd.DataFrame:
    """From the bootstrap's logarithms, since a few wild fits would rule the spread of the ratios."""
    reference = fit_quietly(data, "pella", shape=shape)
    draws = reference.draws(2000)
    states = reference.states.reset_index()
    b, f = (pd.DataFrame(np.log(draws[name].values)) for name in ("b_bmsy", "f_fmsy"))
    errors = {"b_se": b.std() * states["b_bmsy"], "f_se": f.std() * states["f_fmsy"]}
    return pd.DataFrame({"year": data.years, **errors, "correlation": b.corrwith(f)})
