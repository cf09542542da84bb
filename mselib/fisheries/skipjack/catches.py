"""The catch history, as tonnes over (quarter, region, gear) from the first quarter of 1950."""

from functools import cache
from typing import NamedTuple

import numpy as np

from mselib.checks import Array
from mselib.files.reading import Reading
from mselib.files.shipped import shipped_table
from mselib.fisheries.skipjack.parameters import GEARS, REGIONS

YEARS = range(1950, 2015)
FISHERIES = tuple(f"{region}_{gear}" for region in REGIONS for gear in GEARS)
SHAPE = (len(REGIONS), len(GEARS))


class Catches(NamedTuple):
    tonnes: Array
    reading: Reading | None = None  # of the user's table

    @property
    def built_in(self) -> bool:
        return np.array_equal(self.tonnes, built_in_catches())


def quarter(year: int, number: int = 1) -> int:
    """The place of a year's quarter, numbered 1 to 4, in the history."""
    return 4 * (year - YEARS.start) + number - 1


@cache
def _shares() -> Array:
    """(fishery, the four quarters and the allocation). A fishery with no history has even quarters."""
    table = shipped_table("skipjack_fishery_shares").set_index("fishery").reindex(FISHERIES)
    return table.fillna({"allocation": 0}).fillna(0.25).to_numpy()


def allocation() -> Array:
    """Each fishery's share of a future catch limit, (region, gear)."""
    return (_shares()[:, 4] / _shares()[:, 4].sum()).reshape(SHAPE)


def by_season(annual: Array) -> Array:
    """(year, fishery) spread over each fishery's usual seasons."""
    return (annual[:, None] * _shares()[:, :4].T).reshape(-1, *SHAPE)


@cache
def built_in_catches() -> Array:
    table = shipped_table("skipjack_catch_kt").reindex(columns=FISHERIES, fill_value=0)
    return by_season(1000 * table.to_numpy(float))
