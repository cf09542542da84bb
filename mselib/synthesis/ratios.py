"""From a run's derived quantities to B/Bmsy and F/Fmsy, with the errors of the reference points carried.

Each ratio is a product of derived quantities to the power 1 or -1. Its squared coefficient of variation is
therefore, to first order, the sum over pairs of power × power × CV × CV × correlation.
"""

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.checks import InputError
from mselib.synthesis.report import Calendar, Report, as_number, standard_label

Correlations = Mapping[tuple[str, str], float]  # of pairs of derived quantities, by their labels

_LABEL = rb"(?:SSB|SPB|Bratio|F|Fstd|F_std|annF)_\w+"
_COVAR_ROW = re.compile(rb"Der\s+(?:Der|Std)\s+(%s)\s+(%s|_)[ \t]+(\S+)\s" % (_LABEL, _LABEL))


class Axis(NamedTuple):
    name: str  # in tables
    label: str  # on figures


B_BMSY, F_FMSY = Axis("b_bmsy", "B/Bmsy"), Axis("f_fmsy", "F/Fmsy")


class _Ratio(NamedTuple):
    """How an axis is made of derived quantities."""

    axis: Axis
    prefix: str  # of the yearly rows
    powers: Mapping[str, int] = {}  # of the reference points that multiply them
    factor: float = 1.0
    logged: bool = False  # the yearly rows hold logarithms

    def mean_over(self, years: range, report: Report) -> tuple[float, dict[str, float]]:
        """The ratio, and the signed CV that each derived quantity with an error gives it."""
        labels = [f"{self.prefix}_{year}" for year in years]
        values = np.array([report.values[label] for label in labels])
        errors = np.array([report.errors[label] for label in labels])
        if self.logged:
            values = np.exp(values)
            errors = values * errors
        ratio = self.factor * values.mean()
        cvs = {label: error / values.sum() for label, error in zip(labels, errors, strict=True) if error}
        for point, power in self.powers.items():
            ratio *= report.values[point] ** power
            cvs[point] = power * report.errors[point] / report.values[point]
        return ratio, {label: cv for label, cv in cvs.items() if cv}


class Status:
    """A run's biomass and F by year, as MSY ratios if the run allows. `axes` says what they are.

    A calendar year's value is the mean over its quarters, where the model counts in those. If their dates are
    not known, the model's own count stands. `year` is the last with data.
    """

    def __init__(self, report: Report, correlations: Correlations | None = None) -> None:
        b, f = _biomass(report), _fishing(report)
        self.axes = (b.axis, f.axis)
        calendar = Calendar(first=0, steps=1, starts=0) if report.calendar.starts is None else report.calendar
        self.year = calendar.last_whole(report.year)

        biomass = report.series(b.prefix)
        given = biomass.keys() & report.series("f").keys()
        if not any(value for year, value in biomass.items() if year > report.year):
            given = {year for year in given if year <= report.year}  # the forecast was switched off
        rows = []
        for year in sorted(set(map(calendar.year_of, given))):
            if given.issuperset(calendar.model_years(year)):
                rows.append((year, *_estimates(report, b, f, calendar.model_years(year), correlations)))
        table = pd.DataFrame(rows, columns=["year", "b", "f", "b_se", "f_se", "correlation"], dtype=float)

        # A projection gives way to nonsense once the stock is gone, and must count as the collapse it is.
        finite = np.isfinite(table["b"] + table["f"])
        ahead = table["year"] > self.year
        table.loc[ahead & ~finite, ["b", "f"]] = 0.0
        self.table = table[ahead | (finite & (table["b"] > 0) & (table["f"] >= 0))].astype({"year": int})
        if self.year not in self.table["year"].to_numpy():
            raise InputError(
                f"{report.name}: the DERIVED_QUANTITIES section has no usable biomass and F for {self.year}, "
                "the last year with data"
            )


def read_correlations(covar: bytes, name: str, report: Report) -> Correlations:
    """Those of biomass, F and their reference points, from the content of the run's covar.sso."""
    if b"label-i" not in covar[:5000].lower():
        raise InputError(f"{name} has no table of correlations. Expected Stock Synthesis's covar.sso.")
    label = cache(lambda written: standard_label(written.decode()))  # each comes hundreds of times
    correlations = {}
    for row in _COVAR_ROW.finditer(covar):
        one, other, value = label(row[1]), label(row[2]), as_number(row[3])
        if other == "_":  # the value is a standard error
            error = report.errors.get(one, value)
            if abs(value - error) > 0.01 * error + 1e-9:
                raise InputError(
                    f"{name} is from another run than {report.name}: it gives {row[1].decode()} a standard "
                    f"error of {value:g}, not {error:g}. Run the model again, or remove the file."
                )
        elif abs(value) <= 1.001:
            correlations[one, other] = correlations[other, one] = value
    return correlations


@np.errstate(all="ignore")
def _estimates(
    report: Report, b_ratio: _Ratio, f_ratio: _Ratio, years: range, correlations: Correlations | None
) -> tuple[float, ...]:
    """b, f, their standard errors and their correlation. What is not known is NaN."""
    b, b_cvs = b_ratio.mean_over(years, report)
    f, f_cvs = f_ratio.mean_over(years, report)
    if not correlations:
        return b, f, math.nan, math.nan, math.nan

    def covariance(one: dict[str, float], other: dict[str, float]) -> float:
        return sum(
            one[i] * other[j] * (1 if i == j else correlations.get((i, j), math.nan))
            for i in one
            for j in other
        )

    b_cv, f_cv = np.sqrt(np.maximum([covariance(b_cvs, b_cvs), covariance(f_cvs, f_cvs)], 0))
    correlation = np.clip(covariance(b_cvs, f_cvs) / (b_cv * f_cv), -1, 1) if b_cv * f_cv else 0.0
    return b, f, abs(b) * b_cv, abs(f) * f_cv, correlation


def _biomass(report: Report) -> _Ratio:
    basis, *options = report.b_basis.split(";")  # as in 40%*Virgin_Biomass;log
    on_msy, logged = "msy" in basis.lower(), _is_logged(report.b_basis)
    spawners = report.values.get(f"ssb_{report.year}", math.nan)
    bratio = report.values.get(f"bratio_{report.year}", math.nan)
    if _has_point(report, "ssb_msy") and spawners > 0:
        # Spawners serve under every basis. Bratio is kept where it is the same, for its own standard error.
        if on_msy and not options and math.isclose(bratio, spawners / report.values["ssb_msy"], rel_tol=1e-3):
            return _Ratio(B_BMSY, "bratio")
        return _Ratio(B_BMSY, "ssb", {"ssb_msy": -1})
    percent = re.match(r"\s*(\d+(?:\.\d+)?)%\*", basis)
    if percent and math.isfinite(bratio) and (bratio or logged):
        share = float(percent[1]) / 100
        if on_msy:
            return _Ratio(B_BMSY, "bratio", factor=share, logged=logged)
        name = "b_b0" if share == 1 and "virgin" in basis.lower() else "b_ratio"
        return _Ratio(Axis(name, f"B / ({_in_words(basis)})"), "bratio", logged=logged)
    return _Ratio(Axis("ssb", "Spawning biomass (the model's units)"), "ssb")


def _fishing(report: Report) -> _Ratio:
    basis = report.f_basis.split(";")[0]  # as in (F)/(F40%SPR);_with_F=Z-M
    past = [value for year, value in report.series("f").items() if year <= report.year]
    if not any(past):
        raise InputError(
            f"{report.name}: the DERIVED_QUANTITIES section gives no yearly F. "
            "Choose annual F units in starter.ss, and run the model again."
        )
    logged = _is_logged(report.f_basis) or min(past) < -1e-6
    if "msy" in basis.lower():
        return _Ratio(F_FMSY, "f", logged=logged)
    if "abs" in basis.lower():
        as_written = Axis("f", "F (a year)")
        to_msy = {"annf_msy": -1}
    else:
        as_written = Axis("f_ratio", _in_words(basis))
        to_msy = {_f_target(report, basis): 1, "annf_msy": -1}
    if all(_has_point(report, label) for label in to_msy):
        return _Ratio(F_FMSY, "f", to_msy, logged=logged)
    return _Ratio(as_written, "f", logged=logged)


def _f_target(report: Report, basis: str) -> str:
    """The label of the F that a basis divides by. F0.1 takes the place of the biomass target's."""
    if "spr" in basis.lower():
        return "annf_spr"
    if re.search(r"F_?0[._]?1", basis):
        return "annf_f01" if "annf_f01" in report.values else "annf_btgt"
    if re.search(r"F.*B", basis):
        return "annf_btgt" if "annf_btgt" in report.values else "annf_f01"
    return ""


def _has_point(report: Report, label: str) -> bool:
    """A run without benchmarks prints zeros for them."""
    return 0 < report.values.get(label, 0) < math.inf


def _is_logged(basis: str) -> bool:
    return re.search(r"(?<![a-z])(log|ln)(?![a-z])", basis, re.IGNORECASE) is not None


def _in_words(basis: str) -> str:
    return basis.replace("_", " ").replace("%*", "% of ").strip()[:60]
