"""What the regions, gears and fisheries are called in figures, and their colours."""

import xarray as xr

from mselib.checks import InputError

REGIONS = {"we": "West", "ma": "Maldives", "ea": "East"}
GEARS = {"ps": "Purse seine", "pl": "Pole and line", "gn": "Gillnet", "ot": "Other"}
# In this order a region, its main gear and its main fishery share a colour.
GEAR_COLOURS = dict(zip(GEARS.values(), ("blue", "orange", "green", "purple"), strict=True))
_KNOWN_BY = {"schedules": "key", "history": "rate_quarter", "yield_curves": "yield_per_recruit"}


def fishery_name(code: str) -> str:
    region, gear = code.split("_")
    return f"{REGIONS[region]} {GEARS[gear].lower()}"


def result_of(maker: str, found: xr.Dataset) -> xr.Dataset:
    """Return `found` if `mselib.skipjack.<maker>` made it."""
    if not isinstance(found, xr.Dataset) or _KNOWN_BY[maker] not in found:
        raise InputError(f"Expected the result of skipjack.{maker}(), not this {type(found).__name__}")
    return found


def one_set(maker: str, found: xr.Dataset) -> xr.Dataset:
    """The same, without its axis of parameter sets."""
    if result_of(maker, found).sizes.get("set", 1) > 1:
        raise InputError(f"Show one parameter set at a time: {maker}(...).isel(set=0)")
    return found.isel(set=0) if "set" in found.dims else found
