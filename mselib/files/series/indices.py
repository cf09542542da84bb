"""From entries to indices of abundance, each with its fleet and the errors of its logarithm."""

import re
from statistics import NormalDist

import numpy as np

from mselib.checks import Array, InputError
from mselib.files.headings import words
from mselib.files.reading import positions_of
from mselib.files.series.entries import ERRORS, Entry, having

_LEVELS = {80: r"\b(80|10)\b", 90: r"\b90\b|(?<!\d )\b0?5( %)?$"}  # by the heading of the lower bound
_PLAUSIBLE = (0.01, 1.5)  # a typical error in the logarithm of an index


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
            raise InputError(
                f"{entry.table.name} has a column {entry.heading!r} but no 'catch_{entry.fleet}' for it"
            )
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
    if empty := np.sum((catch == 0) & (effort.values > 0)):
        notes.append(
            f"{effort.title} caught nothing in {empty} year(s), which count as gaps in its catch rate."
        )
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
            if absent := (seen & ~usable).sum():
                notes.append(f"{index.title} has no error in {absent} year(s), which take its median error.")
    return errors


def _index_beside(entry: Entry, entries: list[Entry]) -> Entry | None:
    """The index that a column of errors describes, as far as a choice, its name or its place tells."""
    indices = having(entries, "index")
    if entry.chosen and entry.chosen.of:
        named = [indices[i] for i in positions_of(entry.chosen.of, [index.heading for index in indices])]
        named = [index for index in named if index.label in ("", entry.label)]
        if len(named) != 1:
            why = f"{entry.chosen.of!r} is not the heading of one index"
            raise entry.unclear(why, f"{entry.role} of HEADING")
        return named[0]
    headed = [e for e in having(entries, "unused") if e.said.quantity == "index" and not e.said.qualifier]
    alike = [other for other in (*indices, *headed) if other.fleet == entry.fleet]
    if len(alike) == 1 and (entry.fleet or entry.said.quantity):
        return alike[0] if alike[0] in indices else None
    errors = [other for other in entries if other.table is entry.table]
    apart = len(errors) == len(indices) and all(other.said.qualifier in ERRORS for other in errors)
    if apart and {other.fleet for other in errors}.isdisjoint(index.fleet for index in indices):
        return indices[errors.index(entry)]  # JABBA's file of errors goes by the order of its columns
    before = [e for e in entries[: entries.index(entry)] if e.role not in ERRORS and e.label == entry.label]
    neighbour = before[-1] if before else entry
    of_the_catch = not entry.said.quantity and neighbour.role in ("catch", "total")
    if not entry.chosen and (of_the_catch or (entry.fleet and not alike)):
        return None
    if len(indices) == 1:
        return indices[0]
    twins = [e for e in entries if (e.said.qualifier, e.fleet) == (entry.said.qualifier, entry.fleet)]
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
    said = " ".join(
        word for word in words(entry.table.headings[entry.position]) if word not in entry.said.fleet
    )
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
    return np.where(cv > 0, np.sqrt(np.log1p(cv**2)), np.nan)
