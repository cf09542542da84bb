"""Which year and fleet each row of a table belongs to. A long table has several rows a year."""

import itertools
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.checks import InputError, known
from mselib.files.headings import (
    GEAR,
    LABELS,
    TOTAL,
    VERSION,
    is_unit,
    is_year,
    meaning,
    says,
    snake_case,
    words,
)
from mselib.files.layout import YEARS
from mselib.files.numerals import is_number
from mselib.files.reading import Choice, Column, unclear
from mselib.files.tables import Table

MOST_FLEETS = 40  # that are held against each other: among more, some would add up to another by chance
_USES = {
    "fleet": "which names the series of each row",
    "part": "whose rows are added within each year",
    "unit": "of each row",
    "only": "the rows of {}",
}
ROW_ROLES = tuple(_USES)


class Rows(NamedTuple):
    """A table's rows, sorted out."""

    table: Table  # without the rows that are left out
    keys: pd.DataFrame  # each row's year, fleet and unit
    values: list[int]  # the positions of the other columns
    columns: list[Column]  # how the keys were read
    has_indices: bool
    of_indices: bool  # whether its labels are headed as the names of indices


def side_by_side(table: Table) -> list[Table]:
    """The table, or those that stand beside each other in it, each starting with years of its own."""
    dated = [i for i, heading in enumerate(table.headings) if is_year(heading)]
    starts = [i for i in dated if re.fullmatch(r"\d{4}", table.text(i)[0])]
    spans = [range(*ends) for ends in itertools.pairwise([*starts, len(table.headings)])]
    differ = any(table.text(i) != table.text(0) for i in starts)
    if len(spans) < 2 or starts[0] or not differ or any(len(span) < 2 for span in spans):
        return [table]
    filled = [np.array([table.text(i, gaps=True) for i in span]) != "" for span in spans]
    return [
        table.take(np.flatnonzero(own.any(axis=0)), span) for own, span in zip(filled, spans, strict=True)
    ]


def sort_rows(table: Table, headings: Sequence[str], chosen: Mapping[int, Choice]) -> Rows:
    """Find the year and the labels, and refuse two rows that nothing tells apart."""
    year = _year_column(table, headings, chosen)
    texts = {i: _labels(table, i, i < year) for i in range(len(headings)) if i != year}
    worded = [
        i for i, text in texts.items() if 2 * sum(map(is_number, text[:200])) < np.sum(text[:200] != "")
    ]
    named = {i: role for i in texts if (role := _label_role(table.headings[i], texts[i], i in worded))}
    merged = any(i in worded and len(set(texts[i])) < len(table) / 2 for i in named)
    cells = pd.DataFrame(texts, range(len(table))).assign(year=table.years(year, merged=merged))

    roles = {i: choice.role for i, choice in chosen.items() if choice.role in ROW_ROLES}
    for i in set(named) - set(chosen):
        count, names_indices = len(set(texts[i])), table.columns[i] in ("index", "indice", "survey")
        throughout = i in worded and named[i] != "part" and texts[i].all() and count <= max(1, len(table) / 3)
        telling = count > 1 or named[i] == "unit" or names_indices
        if telling and (throughout or cells.duplicated("year").any()):
            roles[i] = named[i]
    roles = dict(sorted(roles.items(), key=lambda item: (_rank(table.headings[item[0]]), headings[item[0]])))
    for i in sorted((i for i in roles if roles[i] == "only"), key=lambda i: i not in chosen):
        cells = cells[_wanted(table.name, headings[i], cells[i], chosen.get(i))]
    spare = {i: headings[i] for i in worded if i not in roles and i not in chosen}
    _check_distinct(table, cells, year, list(roles), spare)

    values = [i for i in texts if i not in roles]
    of_indices = any(meaning(table.headings[i]).quantity == "index" for i in roles)
    has_indices = of_indices or any(meaning(table.headings[i]).quantity == "index" for i in values)
    plain = [i for i in roles if roles[i] == "fleet" and i not in chosen and not _tells_more(cells[i])]
    if not has_indices and len(cells[plain].drop_duplicates()) > MOST_FLEETS:
        roles |= dict.fromkeys(plain[1:], "part")
    keys = _keys(cells, roles)
    columns = [Column(headings[year], "year")]
    for i, role in roles.items():
        columns.append(Column(headings[i], role, _USES[role].format(", ".join(sorted(set(cells[i]))))))
    kept = table.take(keys.index.to_numpy())
    return Rows(kept, keys.reset_index(drop=True), values, columns, has_indices, of_indices)


def _wanted(name: str, heading: str, labels: pd.Series, choice: Choice | None) -> pd.Series:
    """The rows that "only A, B" keeps. Without a choice, there must be nothing to choose."""
    found = sorted(set(labels))
    if choice is not None:
        listed = [choice.of] if choice.of in found else choice.of.split(",")
        found = [known(heading, value.strip(), found) for value in listed]
    elif len(found) > 1:
        why = f"it names several stocks ({', '.join(found[:10])}), which would be added up"
        raise unclear(name, heading, why, f"only {found[0]}", "part")
    return labels.isin(found)


def _keys(cells: pd.DataFrame, roles: Mapping[int, str]) -> pd.DataFrame:
    """Each row's year, fleet and unit, without the rows that total the parts beside them."""
    keys = cells[["year"]].assign(fleet="", unit="")
    for i, role in roles.items():
        if role in ("fleet", "unit"):
            keys[role] = (keys[role] + " " + cells[i].replace("", "unnamed")).str.strip()
    first: dict[str, str] = {}  # "LL" and "ll." are one fleet
    spellings = {fleet: first.setdefault(snake_case(fleet), fleet) for fleet in keys["fleet"].unique()}
    keys["fleet"] = keys["fleet"].map(spellings)
    for i in (i for i in roles if roles[i] == "part"):
        sums = cells[i][keys.index].isin([text for text in set(cells[i]) if says(TOTAL, text)])
        keys = keys[~sums | sums.groupby([keys[key] for key in keys]).transform("all")]
    return keys


def _year_column(table: Table, headings: Sequence[str], chosen: Mapping[int, Choice]) -> int:
    """That which is chosen, or is headed as a year, or else runs through years under an unknown heading."""
    for i, choice in chosen.items():
        if choice.role == "year":
            return i
    free = [i for i in range(len(headings)) if i not in chosen]
    if dated := [i for i in free if is_year(table.headings[i])]:
        first = min(dated, key=lambda i: (table.columns[i] != "year", table.columns[i].startswith("time")))
        for i in dated:
            if table.columns[i] == table.columns[first] and table.text(i) != table.text(first):
                raise unclear(table.name, headings[i], "it is a second column of years", "year", "unused")
        return first
    for i in free:
        with suppress(InputError):
            years = np.unique(table.years(i))
            if len(years) > 2 and years[0] in YEARS and (np.diff(years) == 1).all():
                return i
    likeliest = next(filter(table.holds_numbers, free), 0)
    raise unclear(table.name, headings[likeliest], "no column is headed year. This may be the one", "year")


def _labels(table: Table, column: int, merged: bool) -> np.ndarray:
    """A column's text. Left of the years, a blank is taken for a cell merged with the one above."""
    texts = pd.Series(table.text(column), dtype=object)
    return (texts.mask(texts == "").ffill().fillna("") if merged else texts).to_numpy(object)


def _rank(heading: str) -> int:
    return next((rank for rank, (_, pattern) in enumerate(LABELS) if says(pattern, heading)), len(LABELS))


def _label_role(heading: str, texts: np.ndarray, worded: bool) -> str:
    """The role that a column would have in a long table, by its heading or else by what it holds."""
    if not worded:  # codes count only under the bare word, since "Fleet 1" heads a catch
        bare = re.sub(r" (code|id|no|number)$", "", " ".join(words(heading)))
        coded = meaning(heading).quantity in ("", "other") and all(text.isdigit() for text in texts)
        return next((role for role, pattern in LABELS if coded and pattern.fullmatch(bare)), "")
    if (rank := _rank(heading)) < len(LABELS):
        role = LABELS[rank][0]
        return "" if role == "unit" and not any(map(is_unit, set(texts))) else role
    values = sorted(set(texts))[:50]
    telling = [says(GEAR, value) or meaning(value).quantity in ("catch", "index") for value in values]
    short = all(len(words(value)) < 5 for value in values)
    return "fleet" if short and 2 * sum(telling) > len(values) else ""


def _tells_more(labels: pd.Series) -> bool:
    """Whether the rows of these labels may be different things, which must not be added blindly."""
    return any(meaning(text).quantity in ("catch", "index") or says(VERSION, text) for text in set(labels))


def _check_distinct(
    table: Table, cells: pd.DataFrame, year: int, labels: list[int], others: Mapping[int, str]
) -> None:
    repeats = cells.duplicated(["year", *labels])
    if not repeats.any():
        return
    many = repeats.mean() > 0.25
    for i, heading in others.items():
        if many and cells.duplicated(["year", *labels, i]).sum() < repeats.sum() / 2:
            why = "it tells apart a year's rows, which may be fleets to add up or versions to choose from"
            raise unclear(table.name, heading, why, "fleet", f"only {cells[i].iloc[0]}")
    second = int(repeats.idxmax())
    keys = cells[["year", *labels]]
    first = int((keys == keys.loc[second]).all(axis=1).idxmax())
    expected = " and ".join(["year", *(table.headings[i] for i in labels)])
    hint = " If a column tells such rows apart, give it the role fleet or part." if many or labels else ""
    raise InputError(
        f"{table.where(second, year)}: {keys['year'][second]} is also in {table.row(first)}. "
        f"Expected one row for each {expected}.{hint}"
    )
