"""Equilibria under one quarterly exploitation rate on the three main fisheries."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from mselib.checks import Array
from mselib.dynamics.search import falls_to_zero, maximise
from mselib.fisheries.skipjack.stock import MAIN, MAIN_FISHERIES, Stock, mean_f

TARGET_STATUS = 0.4
_LOWEST_RATE, _HIGHEST_RATE = 0.01, 0.99
_PUBLISHED_LOWEST_RATE = 0.013  # where the original's search for the 40% point stops


class Points(NamedTuple):
    """Rates, mean F and yields are for a quarter; biomass is spawners, in tonnes."""

    e_msy: Array
    msy_quarter: Array
    b_msy: Array
    e_40: Array
    b_40: Array
    f_msy_quarter: Array
    f_40_quarter: Array
    yield_40_quarter: Array


def find_points(stock: Stock, spawners_unfished: Array, stuck_multiplier: Array | None = None) -> Points:
    """MSY and the 40% point. A `stuck_multiplier` of recruitment repeats the published run's fault."""
    stock = stock.copy()
    multiplier = 1.0 if stuck_multiplier is None else stuck_multiplier

    def catch(rate: Array) -> Array:
        stock.settle(rate, multiplier)
        return stock["all_catch"]

    def surplus(rate: Array) -> Array:
        stock.settle(rate, multiplier)
        return stock["all_spawners"] / spawners_unfished - TARGET_STATUS

    def biomass_and_f() -> tuple[Array, Array]:
        return stock["all_spawners"], mean_f(stock["escapement"], stock["cells"])

    low, high = np.full(stock.size, _LOWEST_RATE), np.full(stock.size, _HIGHEST_RATE)
    e_msy = maximise(catch, low, high)
    msy = catch(e_msy)
    b_msy, f_msy = biomass_and_f()
    e_40 = falls_to_zero(surplus, low if stuck_multiplier is None else low.clip(_PUBLISHED_LOWEST_RATE), high)
    yield_40 = catch(e_40)
    b_40, f_40 = biomass_and_f()
    return Points(e_msy, msy, b_msy, e_40, b_40, f_msy, f_40, yield_40)


def curves(stock: Stock, spawners_unfished: Array, rates: Array) -> xr.Dataset:
    """The equilibrium at each quarterly rate, over rate, set and (for the fisheries' own) fishery."""
    stock, per_recruit = stock.copy(), stock.copy()
    per_recruit.set(steepness=1)
    overall, by_fishery = [], []
    for rate in rates:
        stock.settle(rate)
        per_recruit.settle(rate)
        recruits = per_recruit["recruits"].sum(axis=0)
        overall.append(
            {
                "status": stock["all_spawners"] / spawners_unfished,
                "spawners": stock["all_spawners"],
                "yield_quarter": stock["all_catch"],
                "f_mean_quarter": mean_f(stock["escapement"], stock["cells"]),
                "yield_per_recruit": 1000 * per_recruit["all_catch"] / recruits,
                "spawners_per_recruit": 1000 * per_recruit["all_spawners"] / recruits,
            }
        )
        by_fishery.append({"catch_quarter": stock["catch"][MAIN], "vulnerable": stock["vulnerable"][MAIN]})
    variables = {
        name: (dims, np.array([values[name] for values in at_rates]))
        for dims, at_rates in {("rate", "set"): overall, ("rate", "fishery", "set"): by_fishery}.items()
        for name in at_rates[0]
    }
    return xr.Dataset(variables, {"rate": rates, "fishery": list(MAIN_FISHERIES)})
