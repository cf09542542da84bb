"""Equilibria under one quarterly exploitation rate on the three main fisheries."""

import numpy as np
import xarray as xr

from mselib.checks import Array
from mselib.dynamics.search import Search
from mselib.fisheries.equilibria import Equilibrium, YieldCurve
from mselib.fisheries.skipjack.stock import MAIN, MAIN_FISHERIES, Stock, mean_f

TARGET_STATUS = 0.4
_PUBLISHED_LOWEST_RATE = 0.013  # where the original's search for the 40% point stops


class SkipjackCurve(YieldCurve):
    """The level of fishing is that rate. A `stuck_multiplier` of recruitment repeats the published fault."""

    msy_search = Search(0.01, 0.99, steps=20)
    status_search = Search(0.01, 0.99, steps=12)

    def __init__(self, stock: Stock, spawners_unfished: Array, stuck_multiplier: Array | None = None) -> None:
        self._stock = stock.copy()
        self.spawners_unfished = spawners_unfished
        self._multiplier = 1.0 if stuck_multiplier is None else stuck_multiplier
        if stuck_multiplier is not None:
            self.status_search = self.status_search._replace(low=_PUBLISHED_LOWEST_RATE)

    def at(self, level: Array | float) -> Equilibrium:
        stock = self._stock
        stock.settle(level, self._multiplier)
        fishing_mortality = mean_f(stock["escapement"], stock["cells"])
        return Equilibrium(
            np.asarray(level), fishing_mortality, stock["all_spawners"], 4 * stock["all_catch"]
        )

    def labelled(self, rates: list[float]) -> xr.Dataset:
        """The equilibrium at each rate, over rate, set and (for the fisheries' own) fishery."""
        per_recruit = self._stock.copy()
        per_recruit.set(steepness=1)

        def quantities(rate: float) -> dict[str, Array]:
            settled = self.at(rate)
            per_recruit.settle(rate)
            recruits = per_recruit["recruits"].sum(axis=0)
            return {
                "status": settled.spawners / self.spawners_unfished,
                "spawners": settled.spawners,
                "yield_quarter": settled.catch / 4,
                "f_mean_quarter": settled.fishing_mortality / 4,
                "yield_per_recruit": 1000 * per_recruit["all_catch"] / recruits,
                "spawners_per_recruit": 1000 * per_recruit["all_spawners"] / recruits,
                "catch_quarter": self._stock["catch"][MAIN],
                "vulnerable": self._stock["vulnerable"][MAIN],
            }

        found = [quantities(rate) for rate in rates]
        variables = {}
        for name, first in found[0].items():
            dims = ("rate", "set") if first.ndim == 1 else ("rate", "fishery", "set")
            variables[name] = dims, np.array([at_rate[name] for at_rate in found])
        return xr.Dataset(variables, {"rate": rates, "fishery": list(MAIN_FISHERIES)})
