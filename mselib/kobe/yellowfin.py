"""A teaching grid: 24 production models of Indian Ocean yellowfin, projected at the paper's 11 catches.

It stands in for the 24 Stock Synthesis models of Winker et al. (2019), which are not public. Its factors
are chosen to teach, and it is no assessment of the stock.
"""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from mselib.assessment.data import FisheryData
from mselib.assessment.fitting import estimator, fit
from mselib.dynamics.production import fish
from mselib.files.shipped import shipped_table
from mselib.kobe.estimates import PAST, Estimates
from mselib.progress import progress

_SHAPES = {"fox": 1.0, "skewed": 0.7, "rounded": 1.4}  # Bmsy is 37%, 30% and 43% of K
_CREEP = {"q-constant": 0.0, "q-creeping": 0.01}  # catchability's yearly rise
_RESPONSE = {"proportional": 1.0, "hyperdepleted": 1.2}  # the index follows biomass to this power
_BUMPER_YEARS = {"no-2003-06": range(2003, 2007), "all-years": ()}  # when the fish were unusually catchable
_PERCENTS = (60, 65, 70, 75, 80, 85, 90, 95, 100, 110, 120)  # of the last year's catch
LEVELS = tuple(f"{percent}%" for percent in _PERCENTS)
_YEARS_AHEAD = 10
_NOTE = "A teaching grid of production models, not the paper's Stock Synthesis grid nor an assessment."


def yellowfin_grid() -> Estimates:
    """24 fits, with constant and creeping catchability weighted 3 : 1 as in the paper.

    The first is the reference model, and has bootstrap standard errors for the years with data.
    """
    table = _table()
    return Estimates(table, int(table["year"].max()) - _YEARS_AHEAD, notes=(_NOTE,))


@cache
def _table() -> pd.DataFrame:
    years, catch, index = shipped_table("yellowfin_catch_index")[["year", "catch", "index"]].to_numpy().T
    factors = list(product(_SHAPES, _CREEP, _RESPONSE, _BUMPER_YEARS))
    tables: list[pd.DataFrame] = []
    with progress("Fitting the grid", len(factors)) as done:
        for shape, creep, response, bumper in factors:
            steady = index / (1 + _CREEP[creep]) ** (years - years[0])
            abundance = np.where(
                np.isin(years, _BUMPER_YEARS[bumper]), np.nan, steady ** (1 / _RESPONSE[response])
            )
            data = FisheryData(years, catch, {"longline": abundance})
            table = _projected(data, _SHAPES[shape])
            if not tables:
                table = table.merge(_errors(data, _SHAPES[shape]), how="left", on="year")
            tables.append(
                table.assign(
                    model=" ".join([shape, creep, response, bumper]), weight=1.0 if _CREEP[creep] else 3.0
                )
            )
            done(1)
    return pd.concat(tables)


def _projected(data: FisheryData, shape: float) -> pd.DataFrame:
    stock = estimator("pella", data, {"shape": shape}).solve().quantities
    past = pd.DataFrame(
        {"scenario": PAST, "year": data.years, "b": stock["b_bmsy"][0], "f": stock["f_fmsy"][0]}
    )
    catches = np.outer(_PERCENTS, np.full(_YEARS_AHEAD, data.catch[-1] / 100))
    now = (stock["r"], stock["k"], stock["shape"], stock["biomass"][:, -1])
    r, k, shapes, start = np.repeat(now, len(catches), axis=1)
    biomass, _, f = fish(r, k, shapes, start, catches)
    future = {
        "scenario": np.repeat(LEVELS, _YEARS_AHEAD),
        "year": np.tile(data.years[-1] + 1 + np.arange(_YEARS_AHEAD), len(catches)),
        "b": biomass.ravel() / stock["b_msy"],
        "f": f.ravel() / stock["f_msy"],
    }
    return pd.concat([past, pd.DataFrame(future)])


def _errors(data: FisheryData, shape: float) -> pd.DataFrame:
    """From the bootstrap's logarithms, since a few wild fits would rule the spread of the ratios."""
    reference = fit(data, "pella", shape=shape)
    draws, states = reference.draws(2000), reference.states.reset_index()
    b, f = (pd.DataFrame(np.log(draws[name].values)) for name in ("b_bmsy", "f_fmsy"))
    errors = {"b_se": b.std() * states["b_bmsy"], "f_se": f.std() * states["f_fmsy"]}
    return pd.DataFrame({"year": data.years, **errors, "correlation": b.corrwith(f)})
