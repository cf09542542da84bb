"""ICCAT's published figures: the grid of assessment models, the catches and the indices."""

from functools import cache

import numpy as np
import pandas as pd

from mselib.checks import Array
from mselib.files.shipped import shipped_table

CODES = {"bigeye": "BET", "skipjack": "SKJ", "yellowfin": "YFT"}
STOCKS = tuple(CODES)
YEARS = range(1950, 2023)
RECENT_YEARS = 3  # the span of every recent mean

FLEET_NAMES = {
    "PS": "Purse seine",
    "PSBB_GH": "Ghana",
    "Dakar_BB": "Dakar baitboat",
    "North_BB": "North baitboat",
    "JP_LL": "Japan longline",
    "Other_LL": "Other longline",
    "CTP_LL": "Chinese Taipei longline",
    "RR_US": "US rod and reel",
    "HL_Bra": "Brazil handline",
    "West_PS": "West purse seine",
    "Others": "Other gears",
}
FLEETS = tuple(FLEET_NAMES)
METIERS = ("PS_FSC", "PS_LS", *FLEETS[1:])  # purse seiners set on free schools and on floating objects
BIOMASS = len(METIERS)  # one more row follows the métiers: it selects every fish and catches none
FLEET_OF_METIER = np.array([0, *range(len(FLEETS)), 0])

# For each stock: the series, the métier whose vulnerable biomass it follows, and its errors' autocorrelation.
INDICES = {
    "bigeye": [("longline", "JP_LL", 0.55)],
    "skipjack": [("buoy", "PS_LS", -0.24), ("fad", "PS_LS", 0.1)],
    "yellowfin": [("longline", "JP_LL", 0.37)],
}
INDEX_NAMES = ("longline_or_buoy", "skipjack_fad")  # as procedures see them, with all stocks side by side


@cache
def grid(stock: str) -> pd.DataFrame:
    """The stock's assessment models, by name. Shared: do not change it."""
    table = shipped_table("atlantic_grid")
    return table[table["stock"] == CODES[stock]].set_index("model")


def assessed_years(stock: str) -> range:
    return range(YEARS.start, grid(stock)["end_year"].iloc[0] + 1)


@cache
def catches(stock: str) -> Array:
    """Tonnes, (year, métier). After the assessment's last year, the mean of its last three.

    Purse-seine catch of unknown métier is shared as in the first three years that record it.
    """
    table = 1000 * shipped_table("atlantic_catch_kt").set_index("year").loc[assessed_years(stock)]
    table = table.filter(like=CODES[stock]).rename(columns=lambda name: name.split(":")[1])
    catch = table.reindex(columns=[*METIERS, "biomass"], fill_value=0.0).to_numpy(copy=True)
    first = catch[catch[:, :2].any(axis=1), :2][:3].sum(axis=0)
    catch[:, :2] += np.outer(table["PS_unclassified"], first / first.sum())
    return np.vstack([catch, np.tile(catch[-RECENT_YEARS:].mean(axis=0), (len(YEARS) - len(catch), 1))])


def recent(first_year: int = YEARS.stop - RECENT_YEARS) -> slice:
    """The places in the history of the three years from `first_year`."""
    first = YEARS.index(first_year)
    return slice(first, first + RECENT_YEARS)


def recent_catch(years: slice | None = None) -> Array:
    """Tonnes a year, (stock, métier). By default over the last three years."""
    return np.array([catches(stock)[years or recent()].mean(axis=0) for stock in STOCKS])


def by_fleet(by_metier: Array) -> Array:
    """(..., métier, any) as (..., fleet, any): the purse seiners' two métiers are added."""
    added = by_metier[..., 1:BIOMASS, :].copy()
    added[..., 0, :] += by_metier[..., 0, :]
    return added


@cache
def indices(stock: str) -> Array:
    """(year, series), with NaN in the gaps. Every stock has two series; one that it lacks is all gaps.

    Bigeye's values before 1979 are left out: they are an earlier series with a mean of 1 of its own.
    """
    table = shipped_table("atlantic_indices").set_index("year").loc[1979:].reindex(YEARS)
    names = [f"{CODES[stock]}:{name}" for name, _, _ in INDICES[stock]]
    return table.reindex(columns=[*names, "none"][:2]).to_numpy()
