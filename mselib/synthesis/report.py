"""The derived quantities of a Stock Synthesis run, from Report.sso and covar.sso (versions 3.24 and 3.30)."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from mselib.checks import InputError
from mselib.synthesis.tables import lines_from, section, stated

MAX_QUANTITIES = 200_000
_LATEST_COUNTED_YEAR = 1000  # up to here, a model's years are no calendar's

_SPELLINGS = (  # of older versions, and the label that they have here
    (r"^spb_", "ssb_"),
    (r"^(fstd|f_std|annf)_(?=\d+$)", "f_"),
    (r"^(fstd|f_std)_", "annf_"),
    (r"_sprtgt$", "_spr"),
)
_ROW = re.compile(r"\s*(\S+)\s+([-+]?(?:[\d.]|nan|inf)\S*|_)(?:\s+(\S+))?", re.IGNORECASE)
_STATUS_LABEL = rb"(?:SSB|SPB|Bratio|F|Fstd|F_std|annF)_\w+"
_CORRELATION = re.compile(rb"Der\s+(?:Der|Std)\s+(%s)\s+(%s|_)[ \t]+(\S+)\s" % (_STATUS_LABEL, _STATUS_LABEL))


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


@dataclass(frozen=True, repr=False)
class Report:
    """Labels are in lower case and in the spelling of version 3.30: ssb_2017, bratio_2017, annf_msy."""

    name: str  # of the file
    version: str
    year: int  # the last with data, in the model's own count
    calendar: Calendar
    b_basis: str  # what Bratio is relative to, as written
    f_basis: str  # likewise for F
    values: Mapping[str, float]
    errors: Mapping[str, float]  # standard errors; all 0 without a Hessian
    notes: tuple[str, ...]
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)  # one triangle

    @property
    def has_hessian(self) -> bool:
        return any(error > 0 for error in self.errors.values())

    def series(self, prefix: str) -> dict[int, float]:
        """The values of the rows `prefix`_<year>."""
        return _series(self.values, prefix)

    def correlation(self, one: str, other: str) -> float:
        """NaN where covar.sso does not give it."""
        if one == other:
            return 1.0
        return self.correlations.get((one, other), self.correlations.get((other, one), math.nan))

    def with_covariances(self, content: bytes, name: str) -> "Report":
        """Add the correlations in the run's covar.sso."""
        if b"label-i" not in content[:5000].lower():
            raise InputError(f"{name} has no table of correlations. Expected Stock Synthesis's covar.sso.")
        label = cache(lambda written: _label(written.decode()))  # each comes hundreds of times
        correlations = {}
        for row in _CORRELATION.finditer(content):
            one, value = label(row[1]), _number(row[3])
            if row[2] != b"_":
                correlations[one, label(row[2])] = value if abs(value) <= 1.001 else math.nan
            elif abs(value - (error := self.errors.get(one, value))) > 0.01 * error + 1e-9:
                raise InputError(
                    f"{name} is from another run than {self.name}: it gives {row[1].decode()} a standard "
                    f"error of {value:g}, not {error:g}. Run the model again, or remove the file."
                )
        return replace(self, correlations=correlations)


def read_report(
    content: bytes, name: str, starter: bytes = b"", first_year: int | None = None, quarters: bool = False
) -> Report:
    """Read the content of a Report.sso, and of any starter.ss beside it. Messages call it `name`.

    `first_year` is the calendar year in which the model starts. `quarters` says that its years are quarters,
    where its seasons do not show it.
    """
    start = section(content, "DERIVED_QUANTITIES")
    if start is None:
        raise InputError(
            f"{name} has no DERIVED_QUANTITIES section. "
            "It is cut short, or is not Stock Synthesis's Report.sso."
        )
    settings, values, errors = _derived_quantities(lines_from(content, start), name)
    top = content[:start].decode("latin-1")
    version = re.search(r"V(3\.\d[\w.]*)", top[:500])
    f_basis = next((text for key, text in settings.items() if re.fullmatch(r"f_\w*basis", key)), None)
    if f_basis is None:
        raise InputError(f"{name}: the DERIVED_QUANTITIES section has no line F_report_basis")
    first, end = _years(content, top, values, name)
    last = _last_data_year(top, starter, first, end)
    length = sum(stated(top, "Season_Durations"))
    steps = 4 if quarters else 1
    if 1 / 53 < length < 0.9:
        steps = round(1 / length)
    if steps == 1 and first_year not in (None, first) and first > _LATEST_COUNTED_YEAR:
        raise InputError(f"{name} has calendar years from {first}, so it takes no first year")
    calendar = Calendar(first, steps, first if first_year is None and steps == 1 else first_year)
    notes = list(_cautions(content, f_basis))
    if last < end:
        notes.append(f"it is a retrospective run, with data to {last} and not {end}")
    if steps == 1 and end <= _LATEST_COUNTED_YEAR:
        notes.append(f"its years {first}-{end} are taken as years; if they are quarters, set quarters")
    return Report(
        name,
        version[1] if version else "unknown",
        last,
        calendar,
        settings.get("b_ratio_denominator", ""),
        f_basis,
        values,
        errors,
        tuple(notes),
    )


def _derived_quantities(lines: Iterator[str], name: str) -> tuple[dict[str, str], dict, dict]:
    settings: dict[str, str] = {}
    values: dict[str, float] = {}
    errors: dict[str, float] = {}
    next(lines, None)
    after_gap = False
    for count, line in enumerate(lines):
        if count > MAX_QUANTITIES:
            raise InputError(f"{name} has more than the limit of {MAX_QUANTITIES:,} derived quantities")
        row = _ROW.match(line)
        if not values and (setting := re.match(r"\s*(\w+):(.*)", line)):
            settings[setting[1].lower()] = setting[2].strip()
        elif row:
            label = _label(row[1])
            values[label], errors[label] = _number(row[2]), _number(row[3] or "0")
        elif values and line.strip() and (after_gap or re.match(r"\s*[A-Za-z_]+\s*(report:.*)?$", line)):
            return settings, values, errors  # the next section has begun, so this one is whole
        after_gap = not line.strip()
    raise InputError(f"{name} is cut short: it ends within the DERIVED_QUANTITIES section")


def _years(content: bytes, top: str, values: Mapping[str, float], name: str) -> tuple[int, int]:
    """The model's first and last years. Older versions state none, but mark each row of the time series."""
    first = int(min(stated(top, "Start_year") or _series(values, "ssb"), default=0))
    if end := stated(top, "End_year"):
        return first, int(end[0])
    past = []
    for line in lines_from(content, section(content, "TIME_SERIES") or len(content)):
        if row := re.match(r"\s*\d+\s+(\d{1,4})\s+TIME\s", line):
            past.append(int(row[1]))
        elif past:
            return past[0], past[-1]
    if not (forecast := _series(values, "forecatch")):
        raise InputError(f"{name} has no whole TIME_SERIES section to give its last year. Is it cut short?")
    return first, min(forecast) - 1


def _last_data_year(top: str, starter: bytes, first: int, end: int) -> int:
    """Before version 3.30.12, only starter.ss knows of a retrospective run's peel."""
    peel = re.search(rb"^\s*(-?\d{1,4})[ \t]*#.*retro", starter, re.MULTILINE | re.IGNORECASE)
    year = int(peel[1]) if peel else 0
    if retrospective := stated(top, "Retro_year"):
        year = int(retrospective[0])
    year = end + year if year <= 0 else year
    return year if first <= year < end else end


def _cautions(content: bytes, f_basis: str) -> Iterator[str]:
    averaged = (
        re.findall(r"multi\D{0,3}(\d\d?)", f_basis) + _after(content, b"F_std averaged over N years:").split()
    )
    if averaged and _number(averaged[0]) > 1:
        yield f"its F is a trailing mean over {averaged[0]} years"
    basis = _after(content, b"MSY_basis:").strip("_ ")
    if basis and not re.search(r"calc|maximi[sz]e\w*(catch|yield)", basis, re.IGNORECASE):
        yield f"its MSY reference points are proxies ({basis})"
    gradient = _number((_after(content, b"Convergence_Level:").split() or ["0"])[0])
    if not gradient <= 0.1:
        yield f"it may not have converged (final gradient {gradient:g})"


def _after(content: bytes, key: bytes) -> str:
    start = content.find(key)
    return next(lines_from(content, start + len(key)), "") if start >= 0 else ""


def _label(written: str) -> str:
    label = written.lower()
    for old, new in _SPELLINGS:
        label = re.sub(old, new, label)
    return label


def _series(values: Mapping[str, float], prefix: str) -> dict[int, float]:
    rows = filter(None, map(re.compile(rf"{prefix}_(\d{{1,4}})").fullmatch, values))
    return {int(row[1]): values[row[0]] for row in rows}


def _number(text: str | bytes) -> float:
    """NaN for whatever a compiler prints in its place, such as -1.#IND."""
    try:
        return float(text)
    except ValueError:
        return math.nan
