"""A first role for each entry: from the user's choice, its heading, its neighbours and its file."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from mselib.checks import InputError
from mselib.files.headings import (
    COMPASS,
    COUNT,
    DISCARDS,
    FLAG,
    GEAR,
    LANDINGS,
    NOMINAL,
    SPREAD,
    TOTAL,
    Meaning,
    is_count,
    meaning,
    says,
    tonnes_in,
)
from mselib.files.reading import Choice
from mselib.files.series.catches import is_sum
from mselib.files.series.entries import ERRORS, Entry, having
from mselib.files.tables import Table

_TWO_SENSES = (
    "se",
    "sd",
    "ee",
    "std",
    "low",
    "high",
    "lower",
    "upper",
    "min",
    "max",
    "lb",
    "n",
    "no",
    "fish",
)


def give_roles(tables: Sequence[Table], entries: list[Entry]) -> None:
    """Set every entry's role and unit. Totals and units are then checked against the numbers."""
    for entry in entries:
        entry.unit = entry.said.unit
        blank = np.isnan(entry.single).all()
        # Text under a bare "catch" or "cpue" is a fault to report. Under "catch source" it is a remark.
        remarks = blank and (entry.said.tags or not entry.said.quantity)
        if entry.chosen:
            _obey(entry, entry.chosen)
        elif (blank and not entry.fault) or (remarks and not _starts_with_numbers(entry)):
            entry.leave_out("as it holds no numbers")
        elif _sums_up(entry, entries):
            entry.leave_out("as it is a sum or a mean beside the table")
    for table in dict.fromkeys(entry.table for entry in entries):
        own = [entry for entry in having(entries, "") if entry.table is table]
        if (kind := _kind_of_file(table, tables, own)).quantity:
            _take_from_file(own, kind)
    for quantity in ("catch", "index", "effort"):
        _name(quantity, entries)
    for index in having(entries, "index"):
        _find_bounds(index, entries)
    _check_indices(entries)
    _find_unheaded_catches(entries)
    for entry in having(entries, ""):
        if entry.said.qualifier in ERRORS and not entry.said.quantity:
            entry.role = entry.said.qualifier
        else:
            entry.leave_out("as it is not headed as a catch, an index, an error or effort")


def _starts_with_numbers(entry: Entry) -> bool:
    """Whether most of its cells do, as "12 t" does."""
    cells = [cell for cell in entry.table.text(entry.position, gaps=True) if cell]
    return 2 * sum(re.match(r"\W*\d", cell) is not None for cell in cells) > len(cells)


def _sums_up(entry: Entry, entries: list[Entry]) -> bool:
    """Whether it is a lone number that is headed as a total, or is the sum or mean of another column."""
    values = entry.single[np.isfinite(entry.single)]
    of_a_fleet = entry.label or entry.name.startswith(("catch_", "cpue_"))
    if len(values) != 1 or entry.covered.sum() < 5 or of_a_fleet:
        return False
    others = [other.single[np.isfinite(other.single)] for other in entries]
    summaries = [summary(own) for own in others if len(own) > 4 for summary in (np.sum, np.mean)]
    return entry.said.total or bool(np.isclose(values[0], summaries, rtol=0.005).any())


def _obey(entry: Entry, choice: Choice) -> None:
    said, entry.role = entry.said, choice.role
    if choice.role == "unused":
        entry.use = "as chosen"
    if choice.role in ("unused", *ERRORS):
        return
    is_catch = choice.role in ("catch", "total")
    if is_catch and choice.unit and not (tonnes_in(choice.unit) or is_count(choice.unit)):
        raise InputError(f"{entry.heading!r} cannot be in {choice.unit!r}. Expected kg, t, kt or numbers.")
    counted = is_catch and said.qualifier == COUNT and said.word not in _TWO_SENSES
    entry.unit = choice.unit or (COUNT if counted else entry.unit)
    fleet = meaning(f"catch {choice.of}").tags if choice.of else said.fleet if counted else said.tags
    entry.said = said._replace(qualifier="", fleet=fleet)
    if is_catch and entry.label and said.total and not fleet:
        entry.role = "total"  # a long table's rows of totals


def _kind_of_file(table: Table, tables: Sequence[Table], entries: list[Entry]) -> Meaning:
    """What a table's columns are where their headings name only fleets, as in JABBA's three files."""
    named = {e.said.quantity for e in entries if len(tables) == 1 or not e.said.weak} - {"", "other"}
    stem = PurePath(table.name).stem
    by_name, by_title = meaning(stem if len(stem) > 1 else ""), meaning(table.title)
    if len(tables) > 1 and by_name.qualifier in ERRORS and by_name.quantity != "catch":
        return by_name._replace(quantity="index")
    for said in (by_name, by_title):
        if len(tables) > 1:
            fits = named <= {said.quantity, "effort"}
        else:
            fits = not named or (said is by_title and said.quantity not in named)
        two_things = said.quantity != "catch" and meaning(" ".join(said.tags)).quantity == "catch"
        if said.quantity in ("catch", "index", "effort") and fits and not two_things:
            return said._replace(qualifier="")
    if len(tables) == 3 and tables[0].columns != tables[1].columns == tables[2].columns:
        return meaning(("catch", "index", "index se")[[own.name for own in tables].index(table.name)])
    return meaning("")


def _take_from_file(entries: list[Entry], kind: Meaning) -> None:
    """Columns take the file's quantity. Beside one that is headed with just that, others only describe it."""
    plain = [entry.said for entry in entries if not entry.said.qualifier and not entry.said.weak]
    bare = any(said.quantity == kind.quantity and not said.fleet for said in plain)
    takers = [kind.quantity] if bare else [kind.quantity, ""]
    none_named = not any(said.quantity in takers for said in plain)
    for entry in entries:
        said = entry.said
        if kind.qualifier:
            fleet = said.fleet if said.qualifier == kind.qualifier and said.fleet else said.tags
            entry.said = kind._replace(weak=False, word="", tags=said.tags, fleet=fleet)
        elif none_named and not said.quantity and said.qualifier in ERRORS:
            entry.said = said._replace(quantity=kind.quantity, word="")  # which then has no other sense
        elif said.quantity in takers or (none_named and entry.name == "mean"):
            entry.said = said._replace(quantity=kind.quantity, weak=False)


def _name(quantity: str, entries: list[Entry]) -> None:
    """Give its role to each entry that is headed as this quantity. A loose word yields to a plain one."""
    named = [entry for entry in having(entries, "") if entry.said.quantity == quantity]
    plainly = [entry for entry in named if not entry.said.weak]
    if all(says(LANDINGS, entry.title) for entry in plainly):  # "Retained catch" leaves room for discards
        plainly = []
    needless = quantity == "effort" and having(entries, "index", "effort")
    if needless or any(entry.said.qualifier not in ERRORS for entry in plainly):
        for entry in set(named) - set(plainly):
            entry.leave_out(f"as other columns give the {'catch' if quantity == 'catch' else 'index'}")
        named = plainly
    group = named + having(entries, quantity, "total" if quantity == "catch" else quantity)
    for entry in [entry for entry in named if _has_other_sense(entry, group)]:
        fleet = entry.said.tags if entry.said.word in _TWO_SENSES else entry.said.fleet
        entry.said = entry.said._replace(qualifier="", fleet=fleet)
    discards = any(entry.said.weak and says(DISCARDS, entry.title) for entry in named)
    for entry in named:
        qualifier = entry.said.qualifier
        if discards:
            _set_apart(entry)
        if quantity == "index" and qualifier in ERRORS:
            entry.role = qualifier
        elif qualifier in ERRORS or (qualifier and quantity == "index"):
            entry.leave_out(f"as it describes another {quantity}")
        else:
            entry.role = "total" if quantity == "catch" and not entry.fleet else quantity
            entry.unit = COUNT if qualifier else entry.unit


def _set_apart(entry: Entry) -> None:
    """Where there are discards, they and the landings are each a part of the catch, or of a fleet's."""
    for part, pattern in (("discards", DISCARDS), ("landings", LANDINGS)):
        if says(pattern, entry.title):
            entry.said = entry.said._replace(fleet=(*entry.said.fleet, part))
    if not entry.said.fleet and not entry.said.total:
        entry.said = entry.said._replace(fleet=(entry.name,))


def _has_other_sense(entry: Entry, group: list[Entry]) -> bool:
    """Whether a word such as se, std or n is part of a series' own name, and marks no error or count."""
    said, quantity = entry.said, entry.said.quantity
    others = [other for other in group if other is not entry]
    plain = [other for other in others if not other.said.qualifier]
    parent = next((other for other in plain if other.fleet == entry.fleet), None)
    if said.qualifier == COUNT and quantity == "index":  # a catch rate in numbers, and not a sample size
        return parent is None or bool((entry.single % 1 > 0).any())
    if said.word not in _TWO_SENSES:
        return False
    siblings = [other.said.tags for other in plain if set(said.fleet) < set(other.said.tags)]
    areas = [tag for tags in siblings for tag in tags if tag not in said.fleet and says(COMPASS, tag)]
    if said.qualifier == COUNT:
        norway = said.word == "no" and bool(plain) and all(o.fleet and not o.unit for o in plain)
        return (norway and parent is None) or (said.word == "n" and not {"s", "south"}.isdisjoint(areas))
    if parent is None and said.fleet and said.tags[-1] != said.word:  # as in "high seas"
        return True
    south_east = said.word == "se" and bool(areas)
    if quantity != "index":
        if plain and not south_east and parent is None and all(other.fleet for other in plain):
            raise entry.unclear(f"{said.word!r} may name a fleet, or mark an error", quantity, "unused")
        return south_east or not any(other.said.qualifier not in ERRORS for other in others)
    large = parent is not None and np.nansum(entry.single) > 0.6 * np.nansum(parent.single)
    if (large and said.word == "std") or (south_east and (parent is not None or len(areas) == 1)):
        raise entry.unclear(f"{said.word!r} may name an index of its own, or mark an error", "index", "se")
    standardised = any(other.said.word == "std" for other in others)
    has_errors = any(other.said.qualifier and other.said.fleet == said.tags for other in others)
    return parent is None and (has_errors or south_east or said.word == "std" or not (plain or standardised))


def _find_bounds(index: Entry, entries: list[Entry]) -> None:
    """Two columns that are named after an index, and hold it between them every year, may be its bounds."""
    seen, fleet = np.isfinite(index.single), index.said.fleet
    named = [e for e in having(entries, "", "index", "lower", "upper") if e.said.tags[: len(fleet)] == fleet]
    near = [e for e in named if len(e.said.tags) > len(fleet) and e.said.quantity in ("", "index")]
    ratios = {entry: entry.single[seen] / np.maximum(index.single[seen], 1e-300) for entry in near}
    below = [entry for entry, ratio in ratios.items() if (ratio < 1).all() and ratio.sum() > seen.sum() / 3]
    above = [entry for entry, ratio in ratios.items() if (ratio > 1).all() and ratio.sum() < seen.sum() * 3]
    if len(below) != 1 or len(above) != 1 or index.role != "index":
        return
    lower, upper = below[0], above[0]
    ends = [" ".join(entry.said.tags[len(fleet) :]) for entry in (lower, upper)]
    percents = [float(".".join(re.findall(r"\d+", end)[:2]) or 0) for end in ends]
    if lower.role == "lower" or upper.role == "upper" or sum(percents) == 100 or ends == ["l", "u"]:
        for entry, role in ((lower, "lower"), (upper, "upper")):
            if not entry.chosen:
                entry.role, entry.said = role, entry.said._replace(fleet=fleet)
    elif lower.role and not (lower.chosen or upper.chosen or any(map(_names_a_series, ends))):
        why = f"it and {upper.title!r} always hold {index.title!r} between them, as its bounds would"
        raise lower.unclear(why, f"lower of {index.heading}", "index")


def _names_a_series(end: str) -> bool:
    """Whether the end of a name is a gear, an area, or a letter or digit as in cpue_2."""
    return says(GEAR, end) or says(COMPASS, end) or len(end) < 2


def _check_indices(entries: list[Entry]) -> None:
    """Take back the role from what is headed as an index, where its numbers or neighbours say otherwise."""
    for entry in having(entries, "index"):
        others = [other for other in having(entries, "index") if other is not entry]
        values = entry.single
        parent = next((other for other in others if _extends(entry, other)), None)
        if entry.chosen or not others:
            continue
        if len(values) > 2 and min(values) in (0, 1) and (np.abs(np.diff(values)) == 1).all():
            entry.leave_out("as it only numbers the rows")
        elif np.sum(values < 0) > 2 and len(set(values[values < 0])) > 2:
            entry.leave_out("as it is often negative, and so is no index of abundance")
        elif says(NOMINAL, entry.title) and not all(says(NOMINAL, other.title) for other in others):
            entry.leave_out("as it is nominal, and another index is not")
        elif parent and _could_be_errors(entry, parent):
            why = f"it looks more like the errors of {parent.title!r} than like an index"
            raise entry.unclear(why, "index", "log_se", "unused")


def _extends(entry: Entry, other: Entry) -> bool:
    """Whether its name is the other's with more at the end, which is no gear or flag, or only a spread."""
    end = entry.name.removeprefix(f"{other.name}_")
    if SPREAD.fullmatch(end):
        return True
    return end != entry.name and not says(GEAR, end) and not says(FLAG, end)


def _could_be_errors(entry: Entry, parent: Entry) -> bool:
    """In just the same years: a word for spread, or small numbers that do not move with the index."""
    seen = np.isfinite(parent.single)
    if seen.sum() < 8 or (seen != np.isfinite(entry.single)).any():
        return False
    values, index = entry.single[seen], parent.single[seen]
    if says(SPREAD, entry.name.removeprefix(parent.name)):
        return True
    if values.max() > 0.6 and entry.fleet != parent.fleet:  # cpue_weight may hold weights of any size
        return False
    return bool(np.ptp(index) > 0 and (np.ptp(values) == 0 or np.corrcoef(values, index)[0, 1] < 0.2))


def _is_fleets_total(entry: Entry) -> bool:
    """As "Total surface" is, and "Total" in a table that has a row for each year and flag."""
    heading = entry.table.headings[entry.position]
    return says(TOTAL, heading) and (bool(entry.label) or says(GEAR, heading))


def _find_unheaded_catches(entries: list[Entry]) -> None:
    """Columns headed only by a gear, a weight or "Total" are catches, where the rest of the table agrees."""
    free = [e for e in having(entries, "") if not e.said.quantity and e.said.qualifier not in ERRORS]
    headed = [entry for entry in having(entries, "catch", "total") if entry.said.quantity]
    for entry in free:
        if entry.said.total and not entry.fleet and not having(headed, "total"):
            entry.role = "total"
        elif _is_fleets_total(entry) or (not headed and (says(GEAR, entry.title) or tonnes_in(entry.unit))):
            entry.role, entry.unit = "catch", COUNT if entry.said.qualifier else entry.unit
    loose = [
        e for e in having(entries, "unused") if e.said.quantity == "catch" and e.said.weak and not e.chosen
    ]
    unknown, parts, totals = having(free, ""), having(entries, "catch"), having(entries, "total")
    for total in totals:
        rest = [other for other in (*parts, *totals, *unknown, *loose) if other is not total]
        if len(rest) > 1 and is_sum(total, rest):
            for entry in (entry for entry in rest if not entry.chosen):
                entry.role, entry.said = "catch", entry.said._replace(fleet=entry.said.fleet or (entry.name,))
            return
    places = {(entry.table, entry.position): entry.role for entry in entries}
    for entry in (*unknown, *loose):
        under_merged_heading = (
            entry.name.startswith("column_")
            and places.get((entry.table, entry.position - 1)) in ("catch", "total")
            and (entry.table, entry.position + 1) in places
        )
        among_flags = says(FLAG, entry.title) and any(says(FLAG, part.title) for part in parts)
        gear = says(GEAR, entry.title) and not entry.said.qualifier
        another = entry.fleet not in [part.fleet for part in parts]
        like_a_fleet = not headed or (another and (gear or among_flags))
        if len(parts) > 1 and is_sum(entry, parts):
            entry.leave_out("as it is the sum of the catches")
        elif under_merged_heading or (parts and not totals and like_a_fleet):
            why = "it stands among the catches, but is not headed as they are"
            raise entry.unclear(why, "catch", "index", "unused")
