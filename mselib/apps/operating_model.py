"""Lesson 02: the parts of the skipjack operating model, and the history that they make."""

from functools import cache

import pandas as pd
import xarray as xr

from mselib.apps.base import Rows, tab
from mselib.apps.blocks import Message, Reading, Tiles
from mselib.apps.reference_stock import SHIFTS, ReferenceStock
from mselib.apps.settings import slider, switch
from mselib.fisheries import skipjack
from mselib.plots.look import Figure
from mselib.plots.skipjack import regions, schedule, trajectory, transfers

_GROWTH = ("asymptote", "young", "old", "slowing", "spread", "exponent")
_ROUTES = ("we_ma", "we_ea", "ma_ea")
_ROUTE_HELP = "The share of the most mobile fish that leaves each region for the other"
_HEIGHT = 240


class OperatingModel(ReferenceStock):
    swings = switch(
        True, "Good and bad years", "Recruitment in 1985-2012 varies as in the paper's reference set"
    )
    decade = slider(2005, 1950, 2005, 5, "First of ten years", "The bars show the mean of ten years' catches")
    asymptote = slider(71.6, 60, 80, 0.2, "Longest length, L∞ (cm)", "The mean length that old fish approach")
    young = slider(1.12, 0.6, 2, 0.02, "Early growth, k1 (a year)", "How fast young fish grow")
    old = slider(0.33, 0.1, 1.2, 0.01, "Later growth, k2 (a year)", "How fast older fish grow")
    slowing = slider(0.95, 0.5, 3, 0.05, "Age when growth slows (years)", "Where k1 gives way to k2")
    spread = slider(
        10, 4, 25, 1, "Spread of lengths (%)", "The standard deviation at each age, over the mean"
    )
    exponent = slider(3.35, 3, 3.6, 0.01, "Weight exponent", "Weight grows as length to this power")
    lorenzen = switch(
        False,
        "Mortality falls with weight",
        "Lorenzen's curve, in place of the steps. M is then that of a 1 kg fish",
    )
    we_ma = slider(5, 0, 40, 1, "West and Maldives (% a quarter)", _ROUTE_HELP)
    we_ea = slider(5, 0, 40, 1, "West and east (% a quarter)", _ROUTE_HELP)
    ma_ea = slider(5, 0, 40, 1, "Maldives and east (% a quarter)", _ROUTE_HELP)
    mobile = slider(
        50, 10, 80, 1, "Length when fish move (cm)", "Fish of this length move at half the rate of large ones"
    )

    def _parameters(self) -> pd.DataFrame:
        table = super()._parameters()
        if not self.swings:
            table[table.filter(like="recruits_deviation").columns] = 0.0
        rates = {f"movement_{route}": getattr(self, route) / 100 for route in _ROUTES}
        return table.assign(movement_length_inflection=self.mobile, **rates)

    def _biology(self) -> skipjack.Biology:
        return skipjack.Biology(
            length_asymptote=self.asymptote,
            growth_rate_young=self.young,
            growth_rate_old=self.old,
            growth_switch=self.slowing,
            length_cv=self.spread / 100,
            weight_exponent=self.exponent,
            lorenzen=self.lorenzen,
        )

    def _page(self, names: tuple[str, ...], reading: str) -> Rows:
        """Headlines and figures. A name is a schedule, or after "past " a series of the history."""
        parameters, biology = self._parameters(), self._biology()
        past = skipjack.history(parameters, biology=biology)
        schedules = skipjack.schedules(parameters, biology=biology)

        def draw(name: str) -> Figure:
            if name.startswith("past "):
                return trajectory(past, name.removeprefix("past "), beside=_reference(), height=_HEIGHT)
            if name == "transfers":
                return transfers(parameters, height=_HEIGHT)
            return schedule(schedules, name, height=_HEIGHT)

        figures = [draw(name) for name in names]
        return [_headlines(past), figures[:-2], figures[-2:], _warning(past) or Reading(reading)]

    @tab("The stock", "unfished", "steepness", "mortality", "swings")
    def stock(self) -> Rows:
        return self._page(
            ("past status", "past spawners", "past recruits_quarter"),
            "This is one possible history, not an estimate. "
            "The real catches are taken from the stock that you "
            "describe, and the grey line is the paper's reference stock. "
            "The Maldives and the east are the same size, so their lines overlap. "
            "Settings carry over from tab to tab.",
        )

    @tab("Regions", "decade")
    def map(self) -> Rows:
        reading = (
            "Each box is a region with fish of its own, and each bar a gear's real catch. "
            "The three main fisheries "
            "are purse seine in the west, pole and line in the Maldives, and gillnet in the east."
        )
        return [regions(self.decade, self.decade + 9, height=440), Reading(reading)]

    @tab("Growth", *_GROWTH)
    def growth(self) -> Rows:
        return self._page(
            ("length", "key", "weight", "past status"),
            "Fish of one age differ in length. Each column of the blue picture shares out one age among the "
            "lengths, which is how the model turns anything known by length into something by age.",
        )

    @tab("Maturity and death", "maturity", "exponent", "mortality", "lorenzen")
    def life(self) -> Rows:
        return self._page(
            ("maturity_at_size", "weight_at_size", "mortality_at_size", "past status"),
            "Spawners are the weight of the mature fish. M is a rate, not a share: at 1 a year, "
            "37% of fish survive "
            "the year. A stock with a higher M renews itself faster, so the same catch marks it less.",
        )

    @tab("Movement", *_ROUTES, "mobile")
    def movement(self) -> Rows:
        return self._page(
            ("transfers", "movement", "past spawners", "past status"),
            "Multiply a cell by the readiness of an age to get the share of that age that moves. "
            "Movement evens out "
            "the regions, and changes the whole stock much less than it changes the parts.",
        )

    @tab("Gears", *SHIFTS, "unfished")
    def gears(self) -> Rows:
        return self._page(
            ("selectivity_at_size", "past vulnerable", "past catch_quarter", "past rate_quarter"),
            "A gear can take only the sizes that it selects. Catch is given, "
            "so when fewer fish are vulnerable the "
            "exploitation rate, which is catch over vulnerable biomass, must be higher.",
        )


@cache
def _reference() -> xr.Dataset:
    return skipjack.history()


def _headlines(past: xr.Dataset) -> Tiles:
    status, rates = past["status"].values, past["rate_quarter"].values
    return Tiles(
        {
            "Status at the end of 2014 (% of B0)": round(100 * status[-1].item(), 1),
            "Lowest status (% of B0)": round(100 * status.min().item(), 1),
            "Highest exploitation rate (% a quarter)": 100 * rates.max().item(),
        }
    )


def _warning(past: xr.Dataset) -> Message | None:
    taken, real = (each["catch_quarter"].values.sum(axis=(0, 1, 3)) for each in (past, _reference()))
    short = taken < 0.999 * real
    if not short.any():
        return None
    return Message(
        f"This stock cannot be the real one: from {int(past['time'].values[short.argmax()])} it has too few "
        "fish "
        "to supply the catches that were taken. Lesson 05 throws such stocks out."
    )
