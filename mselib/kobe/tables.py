"""Reading a table of stock status. Each column gets a role, which the user sees and may overrule."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from mselib.checks import InputError, known, listed, whole
from mselib.files.headings import column_name
from mselib.files.reading import Choice, Column, Reading, chosen_roles, unclear
from mselib.files.tables import Table
from mselib.kobe.estimates import CASE, FORECAST, MAX_WEIGHT, PAST, Estimates, status_year

_B, _F, _SE = "(ssb|sb|b)(to|over)?(ssb|sb|b)msy", "f(to|over)?fmsy", "(se|sd|stderr(or)?|stddev)"
_CATCH_LEVEL = "catchlevel|tac|catch"
_NAMES = {  # patterns of each role's headings without their punctuation, the surest first
    "b_bmsy": ("bbmsy", _B, "stock"),
    "f_fmsy": (_F, "harvest"),
    "b_se": (f"({_B}|b){_SE}|{_SE}({_B}|b)",),
    "f_se": (f"({_F}|f){_SE}|{_SE}({_F}|f)",),
    "b_cv": (f"({_B}|b)cv|cv({_B}|b)",),
    "f_cv": (f"({_F}|f)cv|cv({_F}|f)",),
    "correlation": ("correlation", "corr?|rho"),
    "year": ("year", "yr|years|année|annee|año|ano", "time"),
    "model": ("model(name|id)?|mod[eè]le|modelo", "run(name|id)?|om"),
    "draw": ("iter(ation)?|draw|rep(licate)?|sim|sample",),
    "scenario": ("e?sc[eé]nario", "catchlevel|tac"),
    "period": ("period", "(is)?(forecast|projection|projected)"),
    "weight": ("weights?",),
}
_RATIOS = {"b": "b_bmsy", "f": "f_fmsy"}
ROLES = (*_NAMES, "only", "unused")
_BEFORE = "(?:fit|fitted|history|historic|historical|hist|past|time|estimate|assessment)"
_AHEAD = "(?:forecast|fore|projection|projected|proj|prj|future)"
_LARGEST = 1e100


def from_table(table: Table, columns: Mapping[str, str] | None, last_year: int | None) -> Estimates:
    """`columns` and `last_year` are as for `kobe.read`."""
    chosen = chosen_roles(table.headings, columns, ROLES)
    reader = _Reader(table, chosen, None if last_year is None else whole("last_year", last_year))
    reader.settle_scenario()
    rows = reader.rows()
    year, why = reader.last_data_year(rows)
    ahead = rows["year"] > year
    reader.check(rows, ahead)
    rows["scenario"] = rows["scenario"].replace(PAST, FORECAST).where(ahead, PAST)
    rows = rows.drop_duplicates(["model", *CASE])  # a past that is repeated under each scenario
    present = rows["model"].isin(rows["model"][rows["year"] == year])
    absent = rows["model"][~present].unique().tolist()
    notes = (f"Left out, with no estimate for {year}: {listed(absent)}.",) if absent else ()
    return Estimates(rows[present], year, notes=notes, reading=reader.reading(rows[present], why))


def possible_roles(table: Table, column: int) -> list[str]:
    """For a menu. A column of a few words can also mark the forecasts, or pick some rows."""
    if table.holds_numbers(column):
        return ["unused", *_NAMES]
    words = sorted(set(table.text(column, gaps=True)) - {""})[:20]
    by_word = [f"{role} {word}" for role in ("period of", "only") for word in words]
    return ["unused", "model", "draw", "scenario", "period", *by_word]


class _Reader:
    """`roles` holds each role's columns by position. Those of models and draws name a model together."""

    def __init__(self, table: Table, chosen: Mapping[int, Choice], last_year: int | None) -> None:
        self.table, self.chosen, self.last_year = table, chosen, last_year
        self.roles = {role: [column for column in chosen if chosen[column].role == role] for role in ROLES}
        for role, columns in self.roles.items():
            if len(columns) > 1 and role not in ("model", "draw", "only", "unused"):
                raise InputError(f"{table.name}: only one column can be {role}, not {self._listed(role)}")
        if self.roles["only"]:
            self.table = table.take(np.flatnonzero(self._wanted_rows()))
        for role, patterns in reversed(_NAMES.items()):  # errors before the ratios that they are named after
            for pattern in patterns:
                self.roles[role] = self.roles[role] or self._named(pattern, role)
        if not self.roles["period"]:  # known by its words, whatever its heading
            self.roles["period"] = [i for i in self._free() if self._words(i).str.fullmatch(_AHEAD).any()][:1]
        for role in _RATIOS.values():
            if not self.roles[role]:
                raise InputError(
                    f"{table.name} has no column {role!r}. Its columns are {listed(table.headings)}. "
                    f'If one is that ratio, say so: --column "NAME={role}", or columns={{"NAME": "{role}"}}.'
                )

    def settle_scenario(self) -> None:
        """What is called a scenario may be a model, and the catch is one only where it tells rows apart."""
        guessed = [column for column in self.roles["scenario"] if column not in self.chosen]
        if self.rows().duplicated(["model", *CASE]).any() and not set(self.roles["scenario"]) - set(guessed):
            if levels := self._named(_CATCH_LEVEL, "scenario"):
                self.roles["model"] += guessed
                self.roles["scenario"] = levels
            elif not self.roles["draw"]:
                self.roles["draw"] = self._named("run(name|id)?", "draw")
        if guessed and guessed == self.roles["scenario"]:
            rows = self.rows()
            named, past = rows["scenario"][rows["scenario"] != PAST], self._stated_past(rows)
            parted = self._parted(rows)
            differs_in_past = parted[rows["year"] == rows["year"].min() if past is None else past].any()
            heading = _squeezed(column_name(self._listed("scenario")))
            is_catch = re.fullmatch(_CATCH_LEVEL, heading) or named.str.match(r"\d\d[\d.,]* ?(%|k?t)?$").all()
            if differs_in_past and not is_catch:
                self.roles["model"] += guessed
                self.roles["scenario"] = []

    def rows(self) -> pd.DataFrame:
        table, first = self.table, {role: columns[0] for role, columns in self.roles.items() if columns}
        rows = pd.DataFrame(
            {axis: table.numbers(first[role], -_LARGEST, _LARGEST) for axis, role in _RATIOS.items()}
        )
        rows["year"] = table.years(first["year"]) if "year" in first else 0
        if labels := self.roles["model"] + self.roles["draw"]:
            rows["model"] = [" ".join(parts) for parts in zip(*map(table.text, labels), strict=True)]
        else:
            rows["model"] = Path(table.name).name if "year" in first else [f"row {i + 1}" for i in rows.index]
        rows["scenario"] = table.text(first["scenario"], gaps=True) if "scenario" in first else PAST
        rows["scenario"] = rows["scenario"].mask(rows["scenario"].str.match("(?i)(fit|past|histor.*)$"), PAST)
        for axis in _RATIOS:
            if f"{axis}_se" in first:
                rows[f"{axis}_se"] = table.numbers(first[f"{axis}_se"], 0, np.inf, gaps=True)
            elif f"{axis}_cv" in first:
                rows[f"{axis}_se"] = rows[axis] * table.numbers(first[f"{axis}_cv"], 0, 3, gaps=True)
        if "correlation" in first:
            rows["correlation"] = table.numbers(first["correlation"], -1, 1, gaps=True)
        rows["weight"] = (
            table.numbers(first["weight"], 1 / MAX_WEIGHT, MAX_WEIGHT) if "weight" in first else 1.0
        )
        return rows

    def last_data_year(self, rows: pd.DataFrame) -> tuple[int, str]:
        """The year, and what says that it is the last with data."""
        past, parted = self._stated_past(rows), self._parted(rows)
        if past is None:
            past = rows["year"] < (rows["year"][parted].min() if parted.any() else np.inf)
        if not past.any():
            raise InputError(
                f"{self.table.name} holds only projections. Add the last year with data, with a blank "
                'scenario; or if the scenarios are models, say so: --column "NAME=model".'
            )
        year = status_year(rows[past])
        if self.last_year is not None:
            reason = "as asked"
        elif self.roles["period"]:
            reason = f"by the column {self._listed('period')}"
        else:
            reason = "by the scenarios"
        if not self.roles["year"]:
            return year, "With no year, every row is a present status."
        if year == rows["year"].max():
            return year, f"Status is for {year}, the last year. No row is taken for a forecast."
        if past.all():
            return year, f"Status is for {year}, which most models reach. Later rows count as forecasts."
        return year, f"Status is for {year}. Later rows are forecasts, {reason}."

    def check(self, rows: pd.DataFrame, ahead: pd.Series) -> None:
        twice = (
            "a second row for this model, scenario and year. To tell them apart, give a column the role model"
        )
        faults = {
            "model": (rows["model"].str.strip() == "", "expected the name of a model"),
            "b_bmsy": (~ahead & (rows["b"] < 0), "expected a ratio of at least 0"),
            "f_fmsy": (~ahead & (rows["f"] < 0), "expected a ratio of at least 0"),
            "year": (rows.duplicated(["model", *CASE]), f'{twice}, draw or scenario: --column "NAME=model"'),
            "scenario": (
                ~ahead & self._parted(rows),
                'scenarios differ in a year with data. If they are models, say so: --column "NAME=model"',
            ),
            "weight": (
                rows["weight"] != rows.groupby("model")["weight"].transform("first"),
                "expected one weight a model",
            ),
        }
        for role, (mask, fault) in faults.items():
            if mask.any():
                column = (self.roles[role] or self.roles["model"] or self.roles["b_bmsy"])[0]
                raise InputError(f"{self.table.where(int(mask.argmax()), column)}: {fault}")

    def reading(self, rows: pd.DataFrame, why: str) -> Reading:
        roles = {column: role for role, columns in self.roles.items() for column in columns}
        columns = []
        for column, heading in enumerate(self.table.headings):
            role, use = roles.get(column, "unused"), ""
            if role in ("model", "draw", "scenario"):
                use = f"with {len(set(self._words(column)) - {''}):,} value(s)"
            elif role == "only":
                use = f"the rows of {self.chosen[column].of}"
            elif role.endswith("_cv") and self.roles[role.replace("cv", "se")]:
                role = "unused"
            columns.append(Column(heading, role, use))
        notes = [*self.table.notes, why]
        if self.roles["draw"]:
            notes.append(f"Each draw counts as a model: {rows['model'].nunique():,} in all.")
        return Reading(self.table.name, tuple(columns), tuple(notes))

    def _listed(self, role: str) -> str:
        return listed([self.table.headings[column] for column in self.roles[role]])

    def _free(self) -> list[int]:
        taken = {column for columns in self.roles.values() for column in columns}
        return [column for column in range(len(self.table.headings)) if column not in taken]

    def _named(self, pattern: str, role: str) -> list[int]:
        """The free column of this name. What stands in brackets counts if it can, as in "B/Bmsy (SE)"."""
        headings = self.table.headings
        for spelling in (str, column_name):
            found = [i for i in self._free() if re.fullmatch(pattern, _squeezed(spelling(headings[i])))]
            if pattern == "stock":  # which is as often the stock's name
                found = list(filter(self.table.holds_numbers, found))
            if len(found) > 1:
                why = f"it or {headings[found[1]]!r} could be {role}"
                raise unclear(self.table.name, headings[found[0]], why, role, "unused")
            if found:
                return found
        return []

    def _words(self, column: int) -> pd.Series:
        return pd.Series(self.table.text(column, gaps=True), dtype=str).str.lower()

    def _wanted_rows(self) -> np.ndarray:
        wanted = np.ones(len(self.table), dtype=bool)
        for column in self.roles["only"]:
            words, value = self._words(column), self.chosen[column].of.lower()
            wanted &= (words == known(self.table.headings[column], value, words.unique())).to_numpy()
        if not wanted.any():
            raise InputError(f"{self.table.name} has no row with the values chosen in {self._listed('only')}")
        return wanted

    def _stated_past(self, rows: pd.DataFrame) -> pd.Series | None:
        """The rows with data, where the user, a period or a blank scenario says which they are."""
        if self.last_year is not None:
            if self.last_year not in rows["year"].to_numpy():
                raise InputError(f"{self.table.name} has no row for the last year given, {self.last_year}")
            return rows["year"] <= self.last_year
        if not self.roles["period"]:
            blank = rows["scenario"] == PAST
            return blank if blank.any() else None
        column, heading = self.roles["period"][0], self._listed("period")
        words = self._words(column)
        if column in self.chosen and (forecast := self.chosen[column].of.lower()):
            return words != known(heading, forecast, words.unique())
        past, ahead = words.str.fullmatch(_BEFORE), words.str.fullmatch(_AHEAD)
        if _squeezed(heading) != "period":  # a heading such as "forecast" asks a question
            past, ahead = past | words.isin(["0", "false", "no"]), ahead | words.isin(["1", "true", "yes"])
        if len(unknown := words[~(past | ahead)]):
            raise InputError(
                f"{self.table.where(int(unknown.index[0]), column)}: expected 'fit' or 'forecast', not "
                f'{unknown.iloc[0]!r}. Or name the forecast rows: --column "{heading}=period of WORD".'
            )
        return past

    @staticmethod
    def _parted(rows: pd.DataFrame) -> pd.Series:
        """The rows of a model's years in which its scenarios differ."""
        values = rows.groupby(["model", "year"])[["b", "f"]]
        return (values.transform("max") > values.transform("min") * 1.001 + 1e-9).any(axis=1)


def _squeezed(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())
