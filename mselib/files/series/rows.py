"""Which year and fleet each row of a table belongs to. A long table has several rows a year."""

import itertools
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from mselib.checks import InputError
from mselib.files import lexicon
from mselib.files.columns import Column, Table, headed
from mselib.files.headings import is_unit, is_year, meaning, plain, says, snake_case, words
from mselib.files.layout import YEARS
from mselib.files.numerals import is_number

MOST_FLEETS = 40  # that are held against each other: among more, some would add up to another by chance
LABEL_USES = {
    "fleet": "which names the series of each row",
    "part": "whose rows are added within each year",
    "unit": "of each row",
    "only": "",
}


def side_by_side(table: Table) -> list[Table]:
    """The table, or those that stand beside each other in it, each starting with years of its own."""
    columns = table.columns
    dated = [place for place, column in enumerate(columns) if is_year(column.heading)]
    starts = [place for place in dated if re.fullmatch(r"\d{4}", columns[place].text()[0])]
    groups = [columns[start:stop] for start, stop in itertools.pairwise([*starts, None])]
    differ = any(group[0].text() != columns[0].text() for group in groups)
    if not differ or starts[0] or any(len(group) < 2 for group in groups):
        return [table]
    tables = [replace(table) for _ in groups]
    for part, group in zip(tables, groups, strict=True):
        part.columns = [replace(column, table=part) for column in group]
        part.keep((np.array([column.text(gaps=True) for column in group]) != "").any(axis=0))
    return tables


def any_index(columns: Sequence[Column]) -> bool:
    """Whether any of these is headed as an index, or as the names of indices."""
    return any(meaning(column.heading).quantity == "index" for column in columns if column.role != "year")


def row_keys(table: Table) -> pd.DataFrame:
    """Each row's year, fleet and unit. The columns that say so get their roles, and unwanted rows go."""
    year = _year_column(table)
    year.role = "year"
    worded = _find_labels(table, year)
    labels = sorted(table.having(*LABEL_USES), key=_rank)
    for column in sorted(table.having("only"), key=lambda column: not column.choice):
        stocks = column.labels()
        if len(stocks) > 1 and not column.choice:
            why = f"it names several stocks ({', '.join(stocks[:10])}), which would be added up"
            raise column.unclear(why, f"only {stocks[0]}", "part")
        column.keep_only(column.choice.of if column.choice else stocks[0])
    _check_distinct(year, labels, [column for column in worded if not column.role])
    addable = [column for column in labels if column.role == "fleet" and _can_be_added(column)]
    if not any_index(table.columns) and _distinct_rows(addable) > MOST_FLEETS:
        for column in addable[1:]:
            column.role = "part"
    for column in labels:
        column.use = column.use or LABEL_USES[column.role]
    return _keys(year, labels)


def _keys(year: Column, labels: list[Column]) -> pd.DataFrame:
    keys = pd.DataFrame({"year": year.years(), "fleet": "", "unit": ""})
    for column in labels:
        if column.role in ("fleet", "unit"):
            texts = [text or "unnamed" for text in column.text()]
            keys[column.role] = (keys[column.role] + " " + texts).str.strip()
    spellings = {fleet: snake_case(fleet) for fleet in keys["fleet"].unique()}  # "LL" and "ll." are one fleet
    keys["fleet"] = keys["fleet"].groupby(keys["fleet"].map(spellings)).transform("first")
    for column in year.table.having("part"):  # a row that totals the parts beside it is left out
        sums = pd.Series(column.text()).isin([own for own in column.labels() if says(lexicon.TOTAL, own)])
        kept = ~sums | sums.groupby([keys[key] for key in keys]).transform("all")
        year.table.keep(kept.to_numpy())
        keys = keys[kept].reset_index(drop=True)
    return keys


def _year_column(table: Table) -> Column:
    """That which is chosen, or is headed as a year, or else runs through years under an unknown heading."""
    if table.having("year"):
        return table.one("year")
    free = table.having("")
    if dated := headed(free, *lexicon.YEAR_NAMES):
        for column in free:
            if column.name == dated[0].name and column.text() != dated[0].text():
                raise column.unclear("it is a second column of years", "year", "unused")
        return dated[0]
    for column in free:
        with suppress(InputError):
            years = np.unique(column.years())
            if len(years) > 2 and years[0] in YEARS and (np.diff(years) == 1).all():
                return column
    likeliest = next(filter(Column.holds_numbers, free), table.columns[0])
    raise likeliest.unclear("no column is headed year. This may be the one", "year")


def _find_labels(table: Table, year: Column) -> list[Column]:
    """Give their roles to the labels of a long table, and fill merged cells. Returns the columns of words."""
    place = table.columns.index(year)
    texts = {column: _filled_down(column.text()) for column in table.columns[:place]}
    texts |= {column: column.text() for column in table.columns[place + 1 :]}
    worded = [column for column in texts if _is_mostly_words(texts[column])]
    roles = {column: _label_role(column.heading, texts[column], column in worded) for column in texts}
    merged = any(roles[column] and len(set(texts[column])) < len(table) / 2 for column in worded)
    year.cells = year.years(merged=merged).astype(float)
    years_repeat = len(set(year.cells)) < len(table)
    for column, role in roles.items():
        count = len(set(texts[column]))
        telling = count > 1 or role == "unit" or column.name in ("index", "indice", "survey")
        throughout = column in worded and all(texts[column]) and count <= max(1, len(table) / 3)
        if not column.choice and telling and (years_repeat or (throughout and role != "part")):
            column.role = role
        if column.role in LABEL_USES or (years_repeat and column in worded):
            column.cells = np.array(texts[column], object)
    return worded


def _filled_down(texts: list[str]) -> list[str]:
    """Left of the years, a blank is taken for a cell merged with the one above."""
    return pd.Series([text or None for text in texts], dtype="string").ffill().fillna("").tolist()


def _is_mostly_words(texts: list[str]) -> bool:
    filled = [text for text in texts[:200] if text]
    return sum(map(is_number, filled)) < len(filled) / 2


def _rank(column: Column) -> tuple[int, str]:
    """Labels go in the order of the lexicon, so that the order of the columns changes no fleet's name."""
    ranks = (rank for rank, (_, pattern) in enumerate(lexicon.LABELS) if says(pattern, column.heading))
    return next(ranks, len(lexicon.LABELS)), column.full_heading


def _label_role(heading: str, texts: list[str], worded: bool) -> str:
    """The role that a column would have in a long table, by its heading or else by what it holds."""
    if not worded:  # codes count only under the bare word, since "Fleet 1" heads a catch
        bare = re.sub(r" (code|id|no|number)$", "", plain(heading))
        coded = all(map(str.isdigit, texts)) and meaning(heading).quantity in ("", "other")
        return next((role for role, pattern in lexicon.LABELS if coded and pattern.fullmatch(bare)), "")
    for role, pattern in lexicon.LABELS:
        if says(pattern, heading):
            return "" if role == "unit" and not any(map(is_unit, set(texts))) else role
    labels = sorted(set(texts))[:50]
    telling = [says(lexicon.GEAR, label) or _names_a_quantity(label) for label in labels]
    short = all(len(words(label)) < 5 for label in labels)
    return "fleet" if short and sum(telling) > len(labels) / 2 else ""


def _names_a_quantity(label: str) -> bool:
    return meaning(label).quantity in ("catch", "index")


def _can_be_added(column: Column) -> bool:
    """False if its labels may be of different things, or if the user has chosen it to name fleets."""
    differ = any(_names_a_quantity(label) or says(lexicon.VERSION, label) for label in column.labels())
    return not differ and not column.choice


def _distinct_rows(columns: Sequence[Column]) -> int:
    return len(set(zip(*(column.text() for column in columns), strict=True)))


def _check_distinct(year: Column, labels: list[Column], spare: list[Column]) -> None:
    """Refuse two rows that nothing tells apart, and point to any `spare` column that would."""
    rows = len(year.table)
    repeats = rows - _distinct_rows([year, *labels])
    many = repeats > rows / 4
    for column in spare:
        if many and rows - _distinct_rows([year, *labels, column]) < repeats / 2:
            why = "it tells apart a year's rows, which may be fleets to add up or versions to choose from"
            raise column.unclear(why, "fleet", f"only {column.text()[0]}")
    hint = " If a column tells such rows apart, give it the role fleet or part."
    year.refuse_repeats(labels, hint if many or labels else "")
