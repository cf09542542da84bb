"""Lesson 03: yield curves, MSY and the target of 40% of B0."""

import pandas as pd
import xarray as xr

from mselib.apps.base import Rows, tab
from mselib.apps.blocks import Reading, Table, Tiles
from mselib.apps.reference_stock import STOCK, ReferenceStock
from mselib.apps.settings import slider
from mselib.fisheries import skipjack
from mselib.plots.skipjack import schedule, yield_curve

_HEADINGS = {
    "level": "Stock held at",
    "rate_quarter": "Exploitation rate (a quarter)",
    "f_quarter": "F (a quarter)",
    "yield_quarter": "Yield (t a quarter)",
    "yield_msy": "Yield / MSY",
    "b_bmsy": "B / Bmsy",
    "rate_msy": "Effort / effort at MSY",
}


class Yields(ReferenceStock):
    rate = slider(
        10,
        0,
        99,
        1,
        "Your rate (% a quarter)",
        "The share of its vulnerable fish that each main fishery takes",
    )

    def _curves(self) -> tuple[xr.Dataset, pd.Series, dict[str, float]]:
        parameters = self._parameters()
        points = skipjack.reference_points(parameters).iloc[0]
        marks = {"MSY": points["e_msy"], "40% of B0": points["e_40"], "Your rate": self.rate / 100}
        return skipjack.yield_curves(parameters).isel(set=0), points, marks

    @tab("MSY or 40%?", "rate", *STOCK[:5])
    def overall(self) -> Rows:
        curves, points, marks = self._curves()
        target, yours = (
            curves["yield_quarter"].interp(rate=points["e_40"]).item(),
            curves.isel(rate=self.rate),
        )
        tiles = {
            "MSY (kt a year)": 4e-3 * points["msy_quarter"],
            "Status at MSY (% of B0)": 1e-4 * points["b_msy"] / self.unfished,
            "Yield at 40% of B0 (% of MSY)": 100 * target / points["msy_quarter"],
            "Your yield (kt a year)": 4e-3 * yours["yield_quarter"].item(),
            "Your status (% of B0)": round(100 * yours["status"].item(), 1),
        }
        pairs = (("yield_quarter", "rate"), ("yield_quarter", "status"), ("status", "rate"))
        reading = (
            "Every point on a curve is where the stock would settle if one rate were held for ever, "
            "with average "
            "recruitment. Where the yield curve is flat, much more fishing brings little more catch."
        )
        return [
            Tiles(tiles),
            [yield_curve(curves, *pair, marks=marks, height=390) for pair in pairs],
            Reading(reading),
        ]

    @tab("Table 3", *STOCK)
    def table_3(self) -> Rows:
        ours, theirs = (
            table.reset_index().rename(columns=_HEADINGS)
            for table in (skipjack.yield_table(self._parameters()), skipjack.published_table_3())
        )
        reading = (
            "Each row holds the stock at one level, to the nearest 0.01 of the rate. "
            "F is the mean over regions and "
            "ages, except in the first row, where the paper gives that of a fully selected fish. "
            "With the sliders "
            "reset, the tables differ only because the paper's search for MSY stopped just short of the top."
        )
        return [
            Table(ours, "table_3", "Your stock"),
            Table(theirs, "table_3_paper", "The paper"),
            Reading(reading),
        ]

    @tab("By fishery", *STOCK)
    def by_fishery(self) -> Rows:
        parameters = self._parameters()
        curves = skipjack.yield_curves(parameters)
        pairs = (("catch_quarter", "rate"), ("vulnerable", "rate"), ("catch_quarter", "vulnerable"))
        figures = [schedule(skipjack.schedules(parameters), "selectivity_at_size", height=265)]
        figures += [yield_curve(curves, *pair, height=265) for pair in pairs]
        reading = (
            "The same rate is applied in all three fisheries at once. Catch rates, "
            "and so earnings for a day at sea, "
            "follow vulnerable biomass. It falls fastest for the gears that depend on large, old fish."
        )
        return [figures[:2], figures[2:], Reading(reading)]

    @tab("Per recruit", "rate", *STOCK[1:])
    def per_recruit(self) -> Rows:
        curves, _, marks = self._curves()
        yours, unfished = curves.isel(rate=self.rate), curves["spawners_per_recruit"].values[0]
        tiles = {
            "Your yield per recruit (kg)": yours["yield_per_recruit"].item(),
            "Your spawners per recruit (kg)": yours["spawners_per_recruit"].item(),
            "The same, as % of unfished": 100 * yours["spawners_per_recruit"].item() / unfished,
        }
        names = ("yield_per_recruit", "spawners_per_recruit")
        reading = (
            "What one young fish gives over its life, on average. Recruitment is held fixed, "
            "so steepness moves the "
            "dots but not the curves, and these curves cannot warn of too few parents."
        )
        return [
            Tiles(tiles),
            [yield_curve(curves, name, marks=marks, height=390) for name in names],
            Reading(reading),
        ]
