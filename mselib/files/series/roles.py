"""A first role for each entry: from the user's choice, its heading, its neighbours and its file."""

import re
from collections.abc import Mapping
from pathlib import PurePath

import numpy as np

from mselib.checks import InputError
from mselib.files.columns import Table
from mselib.files.headings import Meaning, is_count, meaning, says, tonnes_in
from mselib.files.lexicon import AMBIGUOUS, COUNT, DISCARDS, FLAG, GEAR, LANDINGS, TOTAL
from mselib.files.reading import Choice
from mselib.files.series.catches import is_sum
from mselib.files.series.entries import ERRORS, Entry, having
from mselib.files.series.indices import check_indices, is_too_large_for_errors
from mselib.files.series.senses import has_other_sense


def give_roles(tables: list[Table], entries: list[Entry]) -> None:
    """Set every entry's role and unit. Totals and units are then checked against the numbers."""
    for entry in entries:
        if entry.column.choice:
            _obey(entry, entry.column.choice)
        elif _holds_no_numbers(entry):
            entry.leave_out("as it holds no numbers")
        elif _sums_up(entry, entries):
            entry.leave_out("as it is a sum or a mean beside the table")
    by_table = {table: [own for own in having(entries, "") if own.column.table is table] for table in tables}
    for table, own in by_table.items():
        kind = _kind_by_name(table, own, alone=len(tables) == 1) or _kind_by_order(table, by_table)
        if kind:
            _take_from_file(own, meaning(kind))
    for quantity in ("catch", "index", "effort"):
        _follow_headings(quantity, entries)
    check_indices(entries)
    _find_unheaded_catches(entries)
    for entry in having(entries, ""):
        if entry.qualifier in ERRORS and not entry.quantity:
            entry.role = entry.qualifier
        else:
            entry.leave_out("as it is not headed as a catch, an index, an error or effort")


def _holds_no_numbers(entry: Entry) -> bool:
    """Text is a remark under "catch source". Under a bare "catch", or if it is like "12 t", it is a fault."""
    if not np.isnan(entry.single).all() or (entry.fault and entry.quantity and not entry.full_fleet):
        return False
    cells = [cell for cell in entry.column.text(gaps=True) if cell]
    return not entry.fault or sum(bool(re.match(r"\W*\d", cell)) for cell in cells) <= len(cells) / 2


def _sums_up(entry: Entry, entries: list[Entry]) -> bool:
    """Whether it is a lone number that is headed as a total, or is the sum or mean of another column."""
    values = entry.single[np.isfinite(entry.single)]
    of_a_fleet = entry.label or entry.name.startswith(("catch_", "cpue_"))
    if len(values) != 1 or entry.covered.sum() < 5 or of_a_fleet:
        return False
    others = [other.single[np.isfinite(other.single)] for other in entries]
    summaries = [summary(own) for own in others if len(own) > 4 for summary in (np.sum, np.mean)]
    return entry.total or bool(np.isclose(values[0], summaries, rtol=0.005).any())


def _obey(entry: Entry, choice: Choice) -> None:
    entry.role = choice.role
    if choice.role == "unused":
        entry.use = "as chosen"
    if choice.role in ("unused", *ERRORS):
        return
    is_catch = choice.role in ("catch", "total")
    if is_catch and choice.unit and not (tonnes_in(choice.unit) or is_count(choice.unit)):
        raise InputError(f"{entry.heading!r} cannot be in {choice.unit!r}. Expected kg, t, kt or numbers.")
    if is_catch and entry.qualifier == COUNT and entry.word not in AMBIGUOUS:
        entry.unit = COUNT
    else:
        entry.fleet = entry.full_fleet
    entry.unit = choice.unit or entry.unit
    entry.qualifier = ""
    if choice.of:
        entry.fleet = meaning(f"catch {choice.of}").full_fleet
    if is_catch and entry.label and entry.total and not entry.fleet:
        entry.role = "total"  # a long table's rows of totals


def _kind_by_name(table: Table, entries: list[Entry], alone: bool) -> str:
    """What a table's name or title says of columns that are headed only by fleets, as in "index se"."""
    stem = PurePath(table.name).stem
    named = {entry.quantity for entry in entries if alone or not entry.loose} - {"", "other"}
    by_name = meaning(stem if len(stem) > 1 else "")  # c.csv need not hold catches
    by_title = meaning(table.title)
    if not alone and by_name.qualifier in ERRORS and by_name.quantity != "catch":
        return f"index {by_name.word}"
    for said in (by_name, by_title):
        if alone:
            fits = not named or (said is by_title and said.quantity not in named)
        else:
            fits = named <= {said.quantity, "effort"}
        two_things = said.quantity != "catch" and meaning(said.full_fleet).quantity == "catch"
        if said.quantity in ("catch", "index", "effort") and fits and not two_things:
            return said.quantity
    return ""


def _kind_by_order(table: Table, entries: Mapping[Table, list[Entry]]) -> str:
    """Three tables, of which the last two are headed alike, are JABBA's catches, indices and errors."""
    tables = list(entries)
    names = [[column.name for column in own.columns] for own in tables]
    if len(tables) != 3 or names[0] == names[1] or names[1] != names[2]:
        return ""
    for index, error in zip(entries[tables[1]], entries[tables[2]], strict=False):
        if is_too_large_for_errors(error, index):
            why = f"it stands where JABBA has its errors, but is large for those of {index.title!r}"
            raise error.unclear(f"{why}. The order is catch, CPUE, standard errors", "log_se")
    return ("catch", "index", "index se")[tables.index(table)]


def _take_from_file(entries: list[Entry], kind: Meaning) -> None:
    """Columns take the file's quantity. Beside one that is headed with just that, others only describe it."""
    plain = [entry for entry in entries if not entry.qualifier and not entry.loose]
    bare = any(entry.quantity == kind.quantity and not entry.fleet for entry in plain)
    takers = [kind.quantity] if bare else [kind.quantity, ""]
    none_named = not any(entry.quantity in takers for entry in plain)
    for entry in entries:
        if kind.qualifier:  # a file of errors
            if entry.qualifier != kind.qualifier or not entry.fleet:
                entry.fleet = entry.full_fleet
            entry.qualifier, entry.word = kind.qualifier, ""
        elif none_named and not entry.quantity and entry.qualifier in ERRORS:
            entry.word = ""  # which then has no other sense
        elif not (entry.quantity in takers or (none_named and entry.name == "mean")):
            continue
        entry.quantity, entry.loose = kind.quantity, False


def _follow_headings(quantity: str, entries: list[Entry]) -> None:
    """Give its role to each entry that is headed as this quantity. A loose word yields to a plain one."""
    named = [entry for entry in having(entries, "") if entry.quantity == quantity]
    plainly = [entry for entry in named if not entry.loose]
    if all(entry.says(LANDINGS) for entry in plainly):  # "Retained catch" leaves room for discards
        plainly = []
    needless = quantity == "effort" and having(entries, "index", "effort")
    if needless or any(entry.qualifier not in ERRORS for entry in plainly):
        for entry in set(named) - set(plainly):
            entry.leave_out(f"as other columns give the {'catch' if quantity == 'catch' else 'index'}")
        named = plainly
    chosen = having(entries, "catch", "total") if quantity == "catch" else having(entries, quantity)
    unqualified = [entry for entry in named if has_other_sense(entry, named + chosen)]
    for entry in unqualified:
        entry.qualifier = ""
        if entry.word in AMBIGUOUS:
            entry.fleet = entry.full_fleet
    has_discards = any(entry.loose and entry.says(DISCARDS) for entry in named)
    for entry in named:
        if has_discards:
            _set_apart(entry)
        if quantity == "index" and entry.qualifier in ERRORS:
            entry.role = entry.qualifier
        elif entry.qualifier in ERRORS or (entry.qualifier and quantity == "index"):
            entry.leave_out(f"as it describes another {quantity}")
        else:
            entry.role = "total" if quantity == "catch" and not entry.fleet else quantity
            entry.unit = COUNT if entry.qualifier else entry.unit


def _set_apart(entry: Entry) -> None:
    """Where there are discards, they and the landings are each a part of the catch, or of a fleet's."""
    for part, pattern in (("discards", DISCARDS), ("landings", LANDINGS)):
        if entry.says(pattern):
            entry.fleet = f"{entry.fleet}_{part}".lstrip("_")
    if not entry.fleet and not entry.total:
        entry.fleet = entry.name


def _find_unheaded_catches(entries: list[Entry]) -> None:
    """Columns headed only by a gear, a weight or "Total" are catches, where the rest of the table agrees."""
    free = [entry for entry in having(entries, "") if not entry.quantity and entry.qualifier not in ERRORS]
    headed = [entry for entry in having(entries, "catch", "total") if entry.quantity]
    for entry in free:
        # "Total surface" is a fleet's, and so is "Total" in a table that has a row for each year and flag.
        fleets_total = says(TOTAL, entry.column.heading) and (entry.label or says(GEAR, entry.column.heading))
        if entry.total and not entry.fleet and not having(headed, "total"):
            entry.role = "total"
        elif fleets_total or (not headed and (entry.says(GEAR) or tonnes_in(entry.unit))):
            entry.role = "catch"
            entry.unit = COUNT if entry.qualifier else entry.unit
    loose = [own for own in having(entries, "unused") if own.quantity == "catch" and own.loose]
    doubtful = having(free, "") + [entry for entry in loose if not entry.chosen]
    parts, totals = having(entries, "catch"), having(entries, "total")
    for total in totals:
        rest = [other for other in (*parts, *totals, *doubtful) if other is not total]
        if len(rest) > 1 and is_sum(total, rest):
            for entry in rest:
                if not entry.chosen:
                    entry.role, entry.fleet = "catch", entry.fleet or entry.name
            return
    for entry in doubtful:
        among_flags = entry.says(FLAG) and any(part.says(FLAG) for part in parts)
        gear = entry.says(GEAR) and not entry.qualifier
        another = entry.fleet not in [part.fleet for part in parts]
        like_a_fleet = not headed or (another and (gear or among_flags))
        if len(parts) > 1 and is_sum(entry, parts):
            entry.leave_out("as it is the sum of the catches")
        elif (parts and not totals and like_a_fleet) or _is_under_merged_heading(entry, parts + totals):
            why = "it stands among the catches, but is not headed as they are"
            raise entry.unclear(why, "catch", "index", "unused")


def _is_under_merged_heading(entry: Entry, catches: list[Entry]) -> bool:
    """Whether it has no heading, and stands between a catch and another column."""
    columns = entry.column.table.columns
    if not entry.name.startswith("column_") or entry.column not in columns[1:-1]:
        return False
    return columns[columns.index(entry.column) - 1] in [catch.column for catch in catches]
