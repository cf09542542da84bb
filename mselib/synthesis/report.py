"""Stock Synthesis's Report.sso, versions 3.24 and 3.30. Columns go by name, since layouts differ."""

import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import pandas as pd

from mselib.checks import InputError, listed

MAX_QUANTITIES = 200_000
_LATEST_COUNTED_YEAR = 1000  # up to here, a model's years are no calendar's
_LINES_ABOVE_HEADER = 100

# The spellings of older versions, and those that they have here.
_OLD_LABELS = {
    r"^spb_": "ssb_",
    r"^(fstd|f_std|annf)_(?=\d+$)": "f_",
    r"^(fstd|f_std)_": "annf_",
    r"_sprtgt$": "_spr",
    r"^totyield_msy$": "dead_catch_msy",
}
_OLD_HEADINGS = {
    "gender": "sex",
    "year": "yr",
    "name": "fleet_name",
    "kill_bio": "dead_bio",
    "kill_num": "dead_num",
    "spawn_bio": "spawnbio",
    "with_env": "with_regime",
}
_TEXT_COLUMNS = ("fleet_name", "era", "factor", "label", "beg/mid")

_NUMBER = r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?"
_SETTING = re.compile(r"\s*(?P<key>\w+):(?P<text>.*)")
_QUANTITY = re.compile(r"(?i)\s*(?P<label>\S+)\s+(?P<value>[-+]?(?:[\d.]|nan|inf)\S*|_)(\s+(?P<error>\S+))?")
_HEADING = re.compile(r"\s*[A-Za-z_]+\s*(report:.*)?$")
_END_OF_TABLE = re.compile(rb"\n[ \t]*(\r?\n|#|[A-Z_]{5}\w*[ \t]*(report:|\r?\n))")  # blank, note or heading


class Calendar(NamedTuple):
    """How a model's own years, which may be quarters, lie in the calendar."""

    first: int  # the model's first year
    steps: int  # its years in a calendar year
    starts: int | None  # the calendar year of the first, if it is known

    def year_of(self, model_year: int) -> int:
        return (self.starts or 0) + (model_year - self.first) // self.steps

    def model_years(self, year: int) -> range:
        start = self.first + (year - (self.starts or 0)) * self.steps
        return range(start, start + self.steps)

    def last_whole(self, model_year: int) -> int:
        """The last calendar year that is complete by the end of `model_year`."""
        return self.year_of(model_year + 1) - 1


class Report:
    """The content of a Report.sso. Its years and derived quantities are read at once, and tables on request.

    Parameters
    ----------
    content, name
        The file, and what messages call it.
    starter
        The content of any starter.ss beside it.
    first_year
        The calendar year in which the model starts.
    quarters
        Its years are quarters, though its seasons do not show it.

    Attributes
    ----------
    values, errors
        The derived quantities and their standard errors, which are all 0 without a Hessian. Labels are in
        lower case and in the spelling of version 3.30: ssb_2017, bratio_2017, annf_msy.
    b_basis, f_basis
        What Bratio and F are relative to, as written.
    year
        The last with data, in the model's own count.
    """

    def __init__(
        self,
        content: bytes,
        name: str,
        starter: bytes = b"",
        first_year: int | None = None,
        quarters: bool = False,
    ) -> None:
        self.content, self.name = content, name
        if not self.has("DERIVED_QUANTITIES"):
            raise InputError(
                f"{name} has no DERIVED_QUANTITIES section. "
                "It is cut short, or is not Stock Synthesis's Report.sso."
            )
        self.top = content[: self._find("DERIVED_QUANTITIES")].decode("latin-1")  # settings and parameters
        version = re.search(r"V(3\.\d[\w.]*)", self.top[:500])
        self.version = version[1] if version else "unknown"

        settings, self.values, self.errors = self._derived_quantities()
        f_keys = [key for key in settings if re.fullmatch(r"f_\w*basis", key)]
        if not f_keys:
            raise InputError(f"{name}: the DERIVED_QUANTITIES section has no line F_report_basis")
        self.f_basis = settings[f_keys[0]]
        self.b_basis = settings.get("b_ratio_denominator", "")

        first, end = self._first_and_end_years()
        self.year = self._last_data_year(starter, first, end)
        self.calendar = self._calendar(first, first_year, quarters)
        self.notes = list(self._cautions(first, end))

    def series(self, prefix: str) -> dict[int, float]:
        """The derived quantities `prefix`_<year>, by year."""
        matches = map(re.compile(rf"{prefix}_(\d{{1,4}})").fullmatch, self.values)
        return {int(match[1]): self.values[match[0]] for match in matches if match}

    def stated(self, key: str) -> list[float]:
        """The numbers after a key (a pattern) that starts a line of `top`; none if there is no such line."""
        found = re.search(rf"^ *(?:{key}):?((?:[ \t]+{_NUMBER})+)", self.top, re.MULTILINE | re.IGNORECASE)
        try:
            return [float(word) for word in found[1].split()] if found else []
        except ValueError:
            return []

    def has(self, keyword: str) -> bool:
        return self._find(keyword) < len(self.content)

    def opening(self, keyword: str) -> str:
        """The first few lines of a section, which name its method."""
        start = self._find(keyword)
        return self.content[start : start + 300].decode("latin-1")

    def table(self, keyword: str, *columns: str, rows: str = r"\d") -> pd.DataFrame:
        """The first table under `keyword` whose header has `columns`, with its headings in lower case.

        Its rows are the lines that start as the pattern `rows` does, and it ends with the last of them before
        a blank line or another heading. Ages are columns "0", "1" and so on. Numbers left unfilled are NaN.
        """
        start = self._find(keyword)
        for line in islice(self._lines_from(start), _LINES_ABOVE_HEADER):
            headings = [_OLD_HEADINGS.get(word, word) for word in line.lower().split()]
            if set(columns) <= set(headings):
                break
        else:
            raise InputError(
                f"{self.name} has no {keyword} table with the columns {listed(columns)}. It is cut short, or "
                "the table is switched off: set detailed output to 1 in starter.ss, and run the model again."
            )
        header = self.content.index(line.encode("latin-1"), start)
        end = _END_OF_TABLE.search(self.content, header)
        if end is None:
            raise InputError(f"{self.name} is cut short: it ends within the {keyword} table")
        body = re.findall(rb"\n *(?:%s)[^\n]*" % rows.encode(), self.content[header : end.start()])
        found = pd.read_csv(
            io.BytesIO(" ".join(headings).encode("latin-1") + b"".join(body)),
            sep=r"\s+",
            usecols=range(len(headings)),  # rows may be ragged
            index_col=False,
            dtype={"fleet_name": str},
            keep_default_na=False,
            quoting=csv.QUOTE_NONE,
            encoding="latin-1",
            low_memory=False,
        )
        for column in found.select_dtypes(exclude="number").columns.difference(_TEXT_COLUMNS):
            found[column] = pd.to_numeric(found[column], errors="coerce")
        return found

    def _find(self, keyword: str) -> int:
        """Where a heading starts its line, or else the file's end. In the list of keywords, none does."""
        for found in re.finditer(keyword.encode() + rb"\b", self.content):
            before = self.content[max(0, found.start() - 20) : found.start()]
            if not before.rpartition(b"\n")[2].strip():
                return found.start()
        return len(self.content)

    def _lines_from(self, start: int) -> Iterator[str]:
        """Whole lines only, so that a number cut in two is never read."""
        while (end := self.content.find(b"\n", start)) >= 0:
            yield self.content[start : min(end, start + 5000)].decode("latin-1").rstrip()
            start = end + 1

    def _text_after(self, key: bytes) -> str:
        """The rest of the first line that holds `key`, anywhere in the file."""
        start = self.content.find(key)
        return next(self._lines_from(start + len(key)), "") if start >= 0 else ""

    def _derived_quantities(self) -> tuple[dict[str, str], dict[str, float], dict[str, float]]:
        """The settings at the head of the section, and the values and standard errors below them."""
        settings, errors = {}, {}
        values: dict[str, float] = {}
        after_gap = False
        for count, line in enumerate(islice(self._lines_from(len(self.top)), 1, None)):
            if count > MAX_QUANTITIES:
                raise InputError(
                    f"{self.name} has more than the limit of {MAX_QUANTITIES:,} derived quantities"
                )
            setting, quantity = _SETTING.match(line), _QUANTITY.match(line)
            if setting and not values:
                settings[setting["key"].lower()] = setting["text"].strip()
            elif quantity:
                label = standard_label(quantity["label"])
                values[label] = as_number(quantity["value"])
                errors[label] = as_number(quantity["error"] or "0")
            elif values and line and (after_gap or _HEADING.match(line)):
                return settings, values, errors  # the next section has begun, so this one is whole
            after_gap = not line
        raise InputError(f"{self.name} is cut short: it ends within the DERIVED_QUANTITIES section")

    def _first_and_end_years(self) -> tuple[int, int]:
        """Older versions state none, but mark each past row of the time series."""
        first = int(min(self.stated("Start_year") or self.series("ssb"), default=0))
        if end := self.stated("End_year"):
            return first, int(end[0])
        past = []
        for line in self._lines_from(self._find("TIME_SERIES")):
            if row := re.match(r"\s*\d+\s+(\d{1,4})\s+TIME\s", line):
                past.append(int(row[1]))
            elif past:
                return past[0], past[-1]
        if forecast := self.series("forecatch"):
            return first, min(forecast) - 1
        raise InputError(
            f"{self.name} has no whole TIME_SERIES section to give its last year. Is it cut short?"
        )

    def _last_data_year(self, starter: bytes, first: int, end: int) -> int:
        """Before version 3.30.12, only starter.ss knows of a retrospective run's peel."""
        peels = re.findall(rb"^\s*(-?\d{1,4})[ \t]*#.*retro", starter, re.MULTILINE | re.IGNORECASE)
        stated = self.stated("Retro_year") or peels
        year = int(stated[0]) if stated else end
        if year <= 0:  # counted back from the end
            year += end
        return year if first <= year < end else end

    def _calendar(self, first: int, first_year: int | None, quarters: bool) -> Calendar:
        length = sum(self.stated("Season_Durations"))  # of the model's year, in calendar years
        steps = 4 if quarters else 1
        if 1 / 53 < length < 0.9:
            steps = round(1 / length)
        if steps == 1 and first_year is None:
            return Calendar(first, steps, first)
        if steps == 1 and first_year != first and first > _LATEST_COUNTED_YEAR:
            raise InputError(f"{self.name} has calendar years from {first}, so it takes no first year")
        return Calendar(first, steps, first_year)

    def _cautions(self, first: int, end: int) -> Iterator[str]:
        averaged = re.findall(r"multi\D{0,3}(\d\d?)", self.f_basis)
        averaged += self._text_after(b"F_std averaged over N years:").split()
        if averaged and as_number(averaged[0]) > 1:
            yield f"its F is a trailing mean over {averaged[0]} years"
        basis = self._text_after(b"MSY_basis:").strip("_ ")
        if basis and not re.search(r"calc|maximi[sz]e\w*(catch|yield)", basis, re.IGNORECASE):
            yield f"its MSY reference points are proxies ({basis})"
        gradient = self._text_after(b"Convergence_Level:").split()
        if gradient and not as_number(gradient[0]) <= 0.1:
            yield f"it may not have converged (final gradient {as_number(gradient[0]):g})"
        if self.year < end:
            yield f"it is a retrospective run, with data to {self.year} and not {end}"
        if self.calendar.steps == 1 and end <= _LATEST_COUNTED_YEAR:
            yield f"its years {first}-{end} are taken as years; if they are quarters, set quarters"


def standard_label(written: str) -> str:
    label = written.lower()
    for old, new in _OLD_LABELS.items():
        label = re.sub(old, new, label)
    return label


def as_number(text: str | bytes) -> float:
    """NaN for whatever a compiler prints in its place, such as -1.#IND."""
    try:
        return float(text)
    except ValueError:
        return math.nan
