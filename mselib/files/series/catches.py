"""From the entries that hold catches to one catch, in one unit, with nothing counted twice."""

import re

import numpy as np
from scipy.optimize import nnls

from mselib.checks import Array, InputError, listed
from mselib.files.headings import is_count, plain, says, tonnes_in, words
from mselib.files.lexicon import COMPASS, DISCARDS, FLAG, GEAR, GROUP, SPECIES, SUBTOTAL, VERSION, WHOLE
from mselib.files.series.entries import Entry, having
from mselib.files.series.rows import MOST_FLEETS

_ROUNDING = 1.05  # fleets' catches may pass the total by this factor, as rounded statistics do


def total_catch(
    entries: list[Entry], years: np.ndarray, notes: list[str]
) -> tuple[Array, str, dict[int, str]]:
    """The catch with NaN for a gap, its unit, and where the catch of each such year should have been."""
    catches = having(entries, "catch", "total")
    for entry in catches:
        entry.check()
    unit = _convert(catches)
    # From the smallest up, so that neither subtotals nor the order of the columns matter.
    catches = sorted(_in_use(catches), key=lambda entry: (np.nansum(entry.values), entry.name))
    _leave_out_repeats(catches)
    for place, entry in enumerate(catches):
        if entry.role != "unused" and not entry.chosen:
            _check_for_sum(entry, _in_use(catches[:place]), _in_use(catches[place + 1 :]))
    for total in having(catches, "total"):
        _leave_out_other_species(total, having(catches, "catch"))
    totals, parts = having(catches, "total"), having(catches, "catch")
    if len(totals) > 1:
        why = f"it differs from {totals[1].title!r}, and both are totals"
        raise totals[0].unclear(why, "catch", "unused")
    for entry in parts:
        entry.use = "added up" if len(parts) > 1 else "used alone"
        if totals:
            entry.use = "counted within the total"
    if totals:
        _check_total(totals[0], parts)
        totals[0].use = totals[0].use or "used as the catch"
        stated = totals[0].unit or not parts or is_sum(totals[0], parts)
        return totals[0].values, unit if stated else "", _gaps(totals, years)
    _check_parts(parts)
    if not parts:
        return np.full(len(years), np.nan), "", {}
    _fill_idle_years(parts, notes)
    return np.sum([entry.values for entry in parts], axis=0), unit, _gaps(parts, years)


def is_sum(entry: Entry, parts: list[Entry], slack: float = 0.005) -> bool:
    """Whether the parts add up to the entry, but for rounding and for a slip in one year of ten."""
    seen = np.isfinite(entry.values)
    if not parts or not (entry.values > 0).any():
        return False
    whole, added = entry.values[seen], _sum(parts)[seen]
    digits = min(_decimals(whole), _decimals(added))
    rounding = np.minimum(len(parts) * 10.0**-digits / 2, 0.05 * whole.max())
    close = np.abs(whole - added) <= slack * whole + rounding
    return close[(whole > 0) | (added > 0)].mean() >= 0.9


def _decimals(values: Array) -> int:
    return next((digits for digits in range(6) if np.allclose(values, values.round(digits), 0, 1e-9)), 6)


def _sum(entries: list[Entry]) -> Array:
    return np.nansum([entry.values for entry in entries], axis=0)


def _in_use(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.role != "unused"]


def _convert(catches: list[Entry]) -> str:
    """Put the catches in one unit, and return it: the total's, or that which they share, or tonnes."""
    for entry in catches:
        entry.unit = entry.unit or _unit_in(entry.column.table.title)
    uncounted = [entry for entry in catches if not is_count(entry.unit)]
    weighed = [entry for entry in catches if tonnes_in(entry.unit)] or uncounted
    ranked = sorted(weighed or catches, key=lambda entry: (not entry.unit, entry.role != "total"))
    unit = ranked[0].unit if ranked else ""
    scales = {tonnes_in(entry.unit) for entry in weighed}
    if len(scales) > 1 and len({tonnes_in(entry.unit) for entry in having(weighed, "total")}) != 1:
        unit = "t"
    wanted = tonnes_in(unit)
    for entry in catches:
        given = tonnes_in(entry.unit)
        if given and wanted:
            entry.values = entry.values * (given / wanted)
        elif not entry.unit and wanted and not having(uncounted, "total"):
            size = np.nansum(entry.values) / max(np.nansum(ranked[0].values), 1e-300)
            if len(scales) > 1 or not 0.01 < size < 100:
                why = f"it states no unit, and may not be in {unit} as {ranked[0].title!r} is"
                raise entry.unclear(why, "catch in t", "catch in kg", "unused")
        elif entry.unit and plain(entry.unit) != plain(unit):
            also_weighed = having(weighed, "total") or entry.fleet in [other.fleet for other in weighed]
            if entry.chosen or not also_weighed:
                why = f"it is in {entry.unit}, so it cannot be added to {ranked[0].title!r}"
                raise entry.unclear(why, "unused", "catch in t")
            entry.leave_out(f"as it is in {entry.unit}, and another column gives the weight")
    return unit


def _unit_in(title: str) -> str:
    """The weight in a title such as "Catches (t) by gear" or "Unit: tonnes"."""
    phrases = re.findall(r"(?:\(|\b(?:in|en|unit\w*:?|unidad\w*:?) )(?=([^,;()]+))", title, re.IGNORECASE)
    return next((phrase.strip(" .") for phrase in phrases if tonnes_in(phrase)), "")


def _leave_out_repeats(catches: list[Entry]) -> None:
    """Of two columns for one fleet, one may be a copy, or go on where the other ends."""
    first: dict[str, Entry] = {}
    for entry in sorted(catches, key=lambda e: (not e.chosen, not e.unit, np.isnan(e.values).sum(), e.name)):
        if entry.chosen and entry.role == "catch":
            continue
        twin = first.setdefault("" if entry.role == "total" else entry.fleet, entry)
        if twin is entry:
            continue
        if not _overlap(twin, entry):
            twin.values, twin.rows = np.fmax(twin.values, entry.values), np.maximum(twin.rows, entry.rows)
            entry.leave_out(f"but for its years, which complete {twin.title}")
        elif is_sum(entry, [twin]) or _thousandfold(entry, twin) or (twin.chosen and not entry.chosen):
            entry.leave_out(f"as {twin.title} gives that catch")
        elif entry.role == "catch":
            raise entry.unclear(f"it names the same fleet as {twin.title!r}, but differs", "catch", "unused")


def _overlap(entry: Entry, other: Entry) -> bool:
    return bool(np.isfinite(entry.values + other.values).any())


def _thousandfold(entry: Entry, other: Entry) -> bool:
    """Whether it is the other in another unit, which it does not state."""
    alike = (np.allclose(entry.values, times * other.values, 0.01, equal_nan=True) for times in (1e3, 1e-3))
    return not entry.unit and any(alike)


def _check_for_sum(entry: Entry, smaller: list[Entry], larger: list[Entry]) -> None:
    """A column that equals the sum of others is their total. Where shares are constant, names decide."""
    others = [*smaller, *larger]
    within = _within(entry, others)
    candidates = [within, smaller]
    if 2 < len(smaller) <= MOST_FLEETS:
        matrix = np.nan_to_num([other.values for other in smaller]).T
        shares = nnls(matrix, np.nan_to_num(entry.values), maxiter=100 * len(smaller))[0]
        candidates.append([other for other, share in zip(smaller, shares, strict=True) if share > 0.5])
        if entry.says(GROUP):  # which the fit cannot find where shares are constant
            candidates += [[other for other in smaller if other is not omitted] for omitted in smaller]
    fewest = 1 if entry.total and within else 2
    parts = next((parts for parts in candidates if len(parts) >= fewest and is_sum(entry, parts)), [])
    if not parts:
        return
    everything = len(parts) == len(others)
    titles = listed([part.title for part in parts])
    if entry.role == "catch" and not entry.total and parts is not within and _in_step(parts):
        group = entry.says(GROUP)
        if not group and (_is_fleet(entry) or not everything or _first_of_a_kind(entry, parts)):
            return
        named = not group and (all(map(_is_fleet, parts)) or entry.says(WHOLE))
        if not named and not having(larger, "total"):
            why = f"it equals the sum of {titles}, perhaps by chance"
            raise entry.unclear(why, "total" if everything else "unused", "catch")
    for part in parts:
        part.role = part.role if part.chosen else "catch"
    if everything or (entry.role == "total" and not entry.says(SUBTOTAL)):
        entry.role, entry.use = "total", "used as the catch, as it is the sum of the others"
    else:
        entry.leave_out(f"as it is the sum of {titles}")


def _within(entry: Entry, others: list[Entry]) -> list[Entry]:
    """Those whose names make them parts of it, as catch_ps_fad is of catch_ps."""
    return [other for other in others if set(words(entry.fleet)) < set(words(other.fleet))]


def _in_step(parts: list[Entry]) -> bool:
    """Whether the parts keep their shares, or have too few years to show that they do not."""
    added = _sum(parts)
    large = added > 0.2 * added.max()
    shares = np.nan_to_num([part.values[large] for part in parts]) / added[large]
    return (added > 0).sum() < 5 or bool((np.ptp(shares, axis=1) < 0.02).all())


def _is_fleet(entry: Entry) -> bool:
    return says(GEAR, entry.fleet) or says(COMPASS, entry.fleet)


def _first_of_a_kind(entry: Entry, others: list[Entry]) -> bool:
    """Whether it is a flag among flags, or fleet A or 1 among B and C or 2 and 3. No total is called so."""
    names = [own.fleet for own in (entry, *others)]
    in_turn = entry.fleet.endswith(("a", "1")) and len({name[:-1] for name in names}) == 1
    return in_turn or all(says(FLAG, name) for name in names)


def _leave_out_other_species(total: Entry, parts: list[Entry]) -> None:
    """Catches that name a species, and are more than the total, can be no part of it."""
    if parts and (_sum(parts) > total.values * _ROUNDING).mean() > 0.5:
        for entry in parts:
            if entry.says(SPECIES) and not entry.chosen:
                entry.leave_out(f"as it names a species, and is no part of {total.title}")


def _check_total(total: Entry, parts: list[Entry]) -> None:
    """Fill the total's gaps from parts that make it up, and refuse one that cannot be their total."""
    if not parts:
        return
    added = _sum(parts)
    whole = np.isfinite([part.values for part in parts]).all(axis=0)
    if is_sum(total, parts):
        total.values = np.where(np.isnan(total.values) & whole, added, total.values)
    elif not total.chosen and not total.label:
        named = total.total or len(words(total.name)) == 1 or all(part.unit for part in parts)
        if not named or (parts[0].quantity and not total.quantity):
            why = "it may be the total, but the other catches do not add up to it"
            raise total.unclear(why, "total", "catch", "unused")
    excess = added > total.values * _ROUNDING + 1e-3 * np.nanmax(total.values)
    if excess.any():
        year = excess.argmax()
        raise InputError(
            f"{total.where(year)}: the total is {total.values[year]:g}, but the fleets' catches add up to "
            f"{added[year]:g}. Expected the total of all fleets, in the same unit. If it is one fleet's, "
            f'say so: --column "{total.heading}=catch". Or leave out a catch that is no part of it, as in '
            f'--column "{parts[-1].heading}=unused".'
        )


def _check_parts(parts: list[Entry]) -> None:
    """Refuse to add a column that may hold the others, or be another version of them."""
    guessed = [entry for entry in parts if not entry.chosen]
    species = {word: entry for entry in guessed for word in words(entry.fleet) if SPECIES.fullmatch(word)}
    if len(species) > 1:
        why = f"the catches are of several species ({', '.join(sorted(species))}), which would be added up"
        if len(guessed) > len(species) and not guessed[0].label:
            why += f' (the heading "*{max(species)}*" stands for all of one species\' columns)'
        raise species[max(species)].unclear(why, "unused", "catch")
    first: dict[tuple[str, ...], Entry] = {}
    for entry in guessed:
        twin = first.setdefault(tuple(VERSION.sub("", plain(entry.fleet)).split()), entry)
        if twin is not entry and _overlap(twin, entry):
            why = f"it may be another version of {entry.title!r}, and not a catch to add to it"
            raise twin.unclear(why, "unused", "catch", "total")
    if 1 < len(parts) <= MOST_FLEETS:
        for entry in guessed:
            _check_for_near_sum(entry, [other for other in parts if other is not entry])


def _check_for_near_sum(entry: Entry, others: list[Entry]) -> None:
    """Refuse a catch that is large enough to hold others, and is named as if it might."""
    within = _within(entry, others) if entry.total or not entry.label else []
    if within and _can_hold(entry, within):
        why = f"it may include {within[0].title!r}, or be a catch beside it"
        raise entry.unclear(why, "catch", "total", "unused")
    if _is_fleet(entry) or _first_of_a_kind(entry, others) or not _can_hold(entry, others):
        return
    lone_total = entry.total and not any(other.total or other.says(DISCARDS) for other in others)
    as_a_fleet = entry.label or (entry.name.startswith("catch_") and not entry.says(WHOLE))
    unlike = all(map(_is_fleet, others)) and not as_a_fleet
    nearly = is_sum(entry, others, 0.05) and (len(others) > 1 or _is_fleet(others[0]))
    if lone_total or unlike or nearly or _thousandfold(entry, others[-1]):
        why = "it may be the total of the other catches, or one more"
        raise entry.unclear(why, "total", "catch", "unused")


def _can_hold(entry: Entry, others: list[Entry]) -> bool:
    return not (entry.values * _ROUNDING < _sum(others)).any()


def _fill_idle_years(parts: list[Entry], notes: list[str]) -> None:
    """A fleet has no catch in the years that others report well before or after it, or with no row of it."""
    reported = np.sum([~np.isnan(entry.single) for entry in parts], axis=0) > 0
    filled = []
    for entry in parts:
        seen = np.isfinite(entry.values)
        idle = entry.rows < 0
        for outside in (seen.cumsum() == 0, seen[::-1].cumsum()[::-1] == 0):  # before it, and after it
            if reported[outside].sum() > 2:
                idle |= outside
        idle &= entry.covered & reported
        if idle.any() and seen.any():
            entry.values = np.where(idle, 0, entry.values)
            filled.append(f"{entry.title} ({idle.sum()})")
    if filled:
        notes.append(f"Years in which a fleet has no value count as no catch: {listed(filled)}.")


def _gaps(parts: list[Entry], years: np.ndarray) -> dict[int, str]:
    gaps = {}
    for part in parts:
        for i in np.flatnonzero(np.isnan(part.values)):
            empty = f"expected the catch of {years[i]}, but the cell is empty"
            fault = empty if part.rows[i] >= 0 else f"{years[i]} is missing"
            gaps[years[i]] = f"{part.where(i)}: {fault}"
    return gaps
