"""From entries to indices of abundance, each with its fleet and the errors of its logarithm."""

import re
from statistics import NormalDist

import numpy as np

from mselib.checks import Array, InputError, counted
from mselib.files.headings import says, words
from mselib.files.lexicon import COMPASS, FLAG, GEAR, NOMINAL, SPREAD
from mselib.files.reading import positions_of
from mselib.files.series.entries import ERRORS, Entry, having
from mselib.noise import log_sd

_LEVELS = {80: r"\b(80|10)\b", 90: r"\b90\b|(?<!\d )\b0?5( %)?$"}  # by the heading of the lower bound
_PLAUSIBLE = (0.01, 1.5)  # a typical error in the logarithm of an index
_INITIALS = ("e", "s", "v")  # of error, sd and variance
_LARGE = 0.6  # few errors are larger, in the logarithm or as a share of their index


def check_indices(entries: list[Entry]) -> None:
    """Take back the role from what is headed as an index, where its numbers or neighbours say otherwise."""
    for entry in having(entries, "index"):
        if entry.role == "index":  # and not the bound of an earlier one
            _find_bounds(entry, entries)
    for entry in having(entries, "index"):
        others = [other for other in having(entries, "index") if other is not entry]
        if entry.chosen or not others:
            continue
        values = entry.single
        parent = next((other for other in others if _extends(entry, other)), None)
        if len(values) > 2 and min(values) in (0, 1) and (np.abs(np.diff(values)) == 1).all():
            entry.leave_out("as it only numbers the rows")
        elif len(set(values[values < 0])) > 2:
            entry.leave_out("as it is often negative, and so is no index of abundance")
        elif entry.says(NOMINAL) and not all(other.says(NOMINAL) for other in others):
            entry.leave_out("as it is nominal, and another index is not")
        elif parent and _could_be_errors(entry, parent):
            why = f"it looks more like the errors of {parent.title!r} than like an index"
            raise entry.unclear(why, "index", "log_se", "unused")


def _find_bounds(index: Entry, entries: list[Entry]) -> None:
    """Two columns that are named after an index, and hold it between them every year, may be its bounds."""
    seen = np.isfinite(index.single)
    stem = f"{index.fleet}_".lstrip("_")
    ratios = {}
    for entry in having(entries, "", "index", "lower", "upper"):
        if entry.quantity in ("", "index") and entry.full_fleet and entry.full_fleet.startswith(stem):
            ratios[entry] = entry.single[seen] / np.maximum(index.single[seen], 1e-300)
    below = [entry for entry, ratio in ratios.items() if (ratio < 1).all() and ratio.sum() > seen.sum() / 3]
    above = [entry for entry, ratio in ratios.items() if (ratio > 1).all() and ratio.sum() < seen.sum() * 3]
    if len(below) != 1 or len(above) != 1:
        return
    lower, upper = below[0], above[0]
    ends = [entry.full_fleet.removeprefix(stem) for entry in (lower, upper)]
    percents = [float(".".join(re.findall(r"\d+", end)[:2]) or 0) for end in ends]
    names_a_series = any(says(GEAR, end) or says(COMPASS, end) or len(end) < 2 for end in ends)  # or cpue_2
    if lower.role == "lower" or upper.role == "upper" or sum(percents) == 100 or ends == ["l", "u"]:
        for entry, role in ((lower, "lower"), (upper, "upper")):
            if not entry.chosen:
                entry.role, entry.fleet = role, index.fleet
    elif lower.role and not (lower.chosen or upper.chosen or names_a_series):
        why = f"it and {upper.title!r} always hold {index.title!r} between them, as its bounds would"
        raise lower.unclear(why, f"lower of {index.heading}", "index")


def _extends(entry: Entry, other: Entry) -> bool:
    """Whether its name is the other's with more at the end, which is no gear or flag, or only a spread."""
    end = entry.name.removeprefix(f"{other.name}_")
    return bool(SPREAD.fullmatch(end)) or (end != entry.name and not says(GEAR, end) and not says(FLAG, end))


def _could_be_errors(entry: Entry, parent: Entry) -> bool:
    """In just the same years: a word for spread, or small numbers under its initial or unlike the index."""
    seen = np.isfinite(parent.single)
    if seen.sum() < 8 or (seen != np.isfinite(entry.single)).any():
        return False
    values, index = entry.single[seen], parent.single[seen]
    end = entry.name.removeprefix(f"{parent.name}_")
    if says(SPREAD, end) or (end in _INITIALS and (values < _LARGE * index).all()):
        return True
    if values.max() > _LARGE and entry.fleet != parent.fleet:  # cpue_weight may hold weights of any size
        return False
    return bool(np.ptp(index) > 0 and (np.ptp(values) == 0 or np.corrcoef(values, index)[0, 1] < 0.2))


def is_too_large_for_errors(entry: Entry, index: Entry) -> bool:
    """Whether most of its values are, both as errors of the index's logarithm and in the index's own unit."""
    return bool(
        np.sum(entry.single > _LARGE * np.fmax(index.single, 1)) > np.isfinite(entry.single).sum() / 2
    )


def indices_of(
    entries: list[Entry], catch: Array, notes: list[str]
) -> tuple[dict[str, Array], dict[str, str]]:
    """The indices by name, and the fleet whose catch rate each is ("" for the whole fishery's)."""
    catches = {entry.fleet: entry.values for entry in having(entries, "catch")}
    indices, owners = {}, {}
    for entry in having(entries, "index"):
        if entry.name in indices:
            raise entry.unclear(f"another index is also called {entry.name!r}. Rename one", "unused")
        entry.values = indices[entry.name] = _index(entry)
        entry.use = "used for abundance"
        if entry.fleet:
            owners[entry.name] = entry.fleet
    given = list(indices)
    for entry in having(entries, "effort"):
        name = f"cpue_{entry.fleet}" if entry.fleet else "cpue"
        caught = catches.get(entry.fleet) if entry.fleet else catch
        if name in indices or entry.fleet in owners.values():
            entry.leave_out("as that fleet has an index of its own")
        elif caught is None and given and not entry.chosen:
            entry.leave_out("as no column has that fleet's catch")
        elif caught is None:
            table = entry.column.table.name
            raise InputError(f"{table} has a column {entry.heading!r} but no 'catch_{entry.fleet}' for it")
        else:
            rate = _catch_rate(entry, caught, notes)
            if not entry.chosen and any(_proportional(rate, indices[other]) for other in given):
                entry.leave_out("as an index is already the catch over it")
            else:
                indices[name], owners[name] = rate, entry.fleet
                entry.use = f"which with the catch gives the index {name}"
    lone_indices = [name for name in indices if owners.get(name) not in ("", *catches)]
    lone_fleets = [fleet for fleet in catches if fleet not in owners.values()]
    if len(lone_indices) == len(lone_fleets) == 1 and lone_indices[0] not in owners:
        owners[lone_indices[0]] = lone_fleets[0]
    return indices, owners


def _index(entry: Entry) -> Array:
    entry.check()
    entry.refuse(np.isinf(entry.single), "the index has several values in this year. Expected one a year.")
    entry.refuse(entry.single == 0, "an index must be above 0. Leave the cell empty for a gap.")
    return entry.single


def _catch_rate(effort: Entry, catch: Array, notes: list[str]) -> Array:
    effort.check()
    effort.refuse((effort.values == 0) & (catch > 0), "a catch with no effort. Leave it empty if unknown.")
    empty = (catch == 0) & (effort.values > 0)
    if empty.any():
        years = counted(empty.sum(), "year")
        notes.append(f"{effort.title} caught nothing in {years}, which count as gaps in its catch rate.")
    return np.divide(catch, effort.values, out=np.full(len(catch), np.nan), where=catch > 0)


def _proportional(one: Array, other: Array) -> bool:
    ratios = (one / other)[np.isfinite(one / other)]
    return len(ratios) > 2 and np.ptp(ratios) < 0.02 * ratios.mean()


def errors_of(entries: list[Entry], notes: list[str]) -> dict[str, Array]:
    """The sd of the logarithm of each index that has errors, CVs or bounds, in every year that it has."""
    beside: dict[Entry, dict[str, Entry]] = {}
    for entry in sorted(having(entries, *ERRORS), key=lambda e: not e.chosen):
        index = _index_beside(entry, entries)
        if entry.chosen and entry.role != "lower":
            entry.check()
        if index is None:
            entry.leave_out("as it does not clearly describe an index in use")
        elif beside.setdefault(index, {}).setdefault(entry.role, entry) is not entry:
            entry.leave_out(f"as another column gives the errors of {index.title}")
    errors = {}
    for index, kinds in beside.items():
        used, sd, how = _log_errors(index.values, kinds)
        seen = np.isfinite(index.values)
        usable = seen & np.isfinite(sd) & (sd > 0)
        for entry in kinds.values():
            if entry in used and usable.any():
                entry.use = f"of {index.title}, {how}"
            else:
                entry.leave_out(f"as it adds no usable errors of {index.title}")
        if usable.any():
            errors[index.name] = np.where(usable, sd, np.where(seen, np.median(sd[usable]), np.nan))
            if (seen & ~usable).any():
                absent = counted((seen & ~usable).sum(), "year")
                notes.append(f"{index.title} has no error in {absent}, which take its median error.")
    return errors


def _index_beside(entry: Entry, entries: list[Entry]) -> Entry | None:
    """The index that a column of errors describes, as far as a choice, its name or its place tells."""
    indices = having(entries, "index")
    if entry.column.choice and (of := entry.column.choice.of):
        named = [indices[i] for i in positions_of(of, [index.heading for index in indices])]
        named = [index for index in named if index.label in ("", entry.label)]
        if len(named) != 1:
            raise entry.unclear(f"{of!r} is not the heading of one index", f"{entry.role} of HEADING")
        return named[0]
    headed = [e for e in having(entries, "unused") if e.quantity == "index" and not e.qualifier]
    alike = [other for other in (*indices, *headed) if other.fleet == entry.fleet]
    if len(alike) == 1 and (entry.fleet or entry.quantity):
        return alike[0] if alike[0] in indices else None
    errors = [other for other in entries if other.column.table is entry.column.table]
    apart = len(errors) == len(indices) and all(other.qualifier in ERRORS for other in errors)
    if apart and {other.fleet for other in errors}.isdisjoint(index.fleet for index in indices):
        return indices[errors.index(entry)]  # JABBA's file of errors goes by the order of its columns
    before = [e for e in entries[: entries.index(entry)] if e.role not in ERRORS and e.label == entry.label]
    neighbour = before[-1] if before else entry
    of_the_catch = not entry.quantity and neighbour.role in ("catch", "total")
    if not entry.chosen and (of_the_catch or (entry.fleet and not alike)):
        return None
    if len(indices) == 1:
        return indices[0]
    twins = [e for e in entries if (e.qualifier, e.fleet) == (entry.qualifier, entry.fleet)]
    if len(twins) > 1 and neighbour in indices:
        return neighbour
    if entry.chosen and indices:
        choices = [f"{entry.role} of {index.heading}" for index in indices[:3]]
        raise entry.unclear("it could describe any of the indices", *choices)
    return None


def _log_errors(index: Array, kinds: dict[str, Entry]) -> tuple[list[Entry], Array, str]:
    """The entries that say most about an index's errors, the sd of its logarithm, and how it was found."""
    chosen = [role for role, entry in kinds.items() if entry.chosen]
    role = next(role for role in ERRORS if role in (chosen or kinds))
    entry = kinds[role]
    said = " ".join(word for word in words(entry.column.heading) if word not in words(entry.fleet))
    if role in ("lower", "upper"):
        level = next((level for level, pattern in _LEVELS.items() if re.search(pattern, said)), 95)
        bounds = [kinds[end] for end in ("lower", "upper") if end in kinds]
        sd = _from_bounds(index, bounds[0].single, bounds[-1].single, level)
        return bounds, sd, f"taken as a bound of a {level}% interval"
    values = np.sqrt(entry.single.clip(0)) if role == "variance" else entry.single
    seen = np.isfinite(values * index) & (values > 0)
    if not seen.any():
        return [], values, ""
    if role == "cv":
        entry.unit = "%" if "%" in said or np.median(values[seen]) > _PLAUSIBLE[1] else ""
        return [entry], _from_cv(values / 100 if entry.unit else values), "as a share of it"
    if entry.chosen and role != "variance":
        logged = role == "log_se"
    else:
        logged = "log" in said or "ln" in said.split() or _looks_logged(values[seen], index[seen])
    if logged:
        entry.role = "variance" if role == "variance" else "log_se"
        return [entry], values, "taken to be of its logarithm"
    return [entry], _from_cv(values / index), "taken to be in its own unit"


def _from_bounds(index: Array, lower: Array, upper: Array, level: int) -> Array:
    """NaN where the bounds do not hold the index. An interval that reaches 0 is taken to be normal."""
    with np.errstate(all="ignore"):
        width = np.where(lower > 0, np.log(upper / lower), (upper - lower) / index)
    sds_wide = 2 * NormalDist().inv_cdf(0.5 + level / 200)
    return np.where((lower <= index) & (index <= upper), width / sds_wide, np.nan)


def _looks_logged(errors: Array, index: Array) -> bool:
    """Errors are of the logarithm unless they are more plausible, or more even, as shares of the index."""
    as_logs, as_shares = (_PLAUSIBLE[0] <= np.median(x) <= _PLAUSIBLE[1] for x in (errors, errors / index))
    return bool(as_logs and (not as_shares or np.log(errors).std() <= np.log(errors / index).std()))


def _from_cv(cv: Array) -> Array:
    return np.where(cv > 0, log_sd(cv), np.nan)
