"""From a run's derived quantities to B/Bmsy and F/Fmsy, with the errors of the reference points carried.

Each ratio is a product of derived quantities to the power 1 or -1. Its squared coefficient of variation is
therefore, to first order, the sum over pairs of power × power × CV × CV × correlation.
"""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.checks import InputError
from mselib.synthesis.report import Calendar, Report


class Axis(NamedTuple):
    name: str  # in tables
    label: str  # on figures


B_BMSY, F_FMSY = Axis("b_bmsy", "B/Bmsy"), Axis("f_fmsy", "F/Fmsy")


class _Recipe(NamedTuple):
    axis: Axis
    prefix: str  # of the yearly rows
    powers: Mapping[str, int] = {}  # of the reference points that multiply them
    factor: float = 1.0
    logged: bool = False  # the yearly rows hold logarithms


def status_ratios(report: Report) -> tuple[pd.DataFrame, int, tuple[Axis, Axis]]:
    """A table of year, b, f, b_se, f_se and correlation; the last year with data; and what b and f are.

    Unknown errors are NaN. A calendar year's value is the mean over its quarters, where the model counts in
    those. If their dates are not known, the model's own count stands.
    """
    recipes = _biomass(report), _fishing(report)
    given = set(report.series(recipes[0].prefix)) & set(report.series("f"))
    if not any(value for year, value in report.series(recipes[0].prefix).items() if year > report.year):
        given = {year for year in given if year <= report.year}  # the forecast was switched off
    calendar = Calendar(0, 1, 0) if report.calendar.starts is None else report.calendar
    last = calendar.last_whole(report.year)
    spans = {year: calendar.model_years(year) for year in sorted(set(map(calendar.year_of, given)))}
    with np.errstate(all="ignore"):
        rows = [(year, *_ratios(report, recipes, span)) for year, span in spans.items() if given >= {*span}]
    table = pd.DataFrame(rows, columns=["year", "b", "f", "b_se", "f_se", "correlation"], dtype=float)
    usable, ahead = np.isfinite(table["b"] + table["f"]), table["year"] > last
    # A projection gives way to nonsense once the stock is gone, and must count as the collapse that it is.
    table.loc[~usable & ahead, ["b", "f"]] = 0.0
    table = table[(usable & (table["b"] > 0) & (table["f"] >= 0)) | ahead].astype({"year": int})
    if last not in table["year"].to_numpy():
        raise InputError(
            f"{report.name}: the DERIVED_QUANTITIES section has no usable biomass and F for {last}, "
            "the last year with data"
        )
    return table, last, (recipes[0].axis, recipes[1].axis)


def _biomass(report: Report) -> _Recipe:
    basis, *options = report.b_basis.split(";")
    stated = re.match(r"\s*(\d+(?:\.\d+)?)%\*", basis)
    share = float(stated[1]) / 100 if stated else 1.0
    spawners, ratio = (report.series(prefix).get(report.year, math.nan) for prefix in ("ssb", "bratio"))
    on_msy, logged = "msy" in basis.lower(), _logged(report.b_basis)
    if _known(report, "ssb_msy") and spawners > 0:
        # Spawners serve under every basis. Bratio is kept where it is the same, for its own standard error.
        if on_msy and not options and math.isclose(ratio, spawners / report.values["ssb_msy"], rel_tol=1e-3):
            return _Recipe(B_BMSY, "bratio")
        return _Recipe(B_BMSY, "ssb", {"ssb_msy": -1})
    if math.isfinite(ratio) and (ratio or logged) and stated:
        if on_msy:
            return _Recipe(B_BMSY, "bratio", factor=share, logged=logged)
        name = "b_b0" if share == 1 and "virgin" in basis.lower() else "b_ratio"
        return _Recipe(Axis(name, f"B / ({_words(basis)})"), "bratio", logged=logged)
    return _Recipe(Axis("ssb", "Spawning biomass (the model's units)"), "ssb")


def _fishing(report: Report) -> _Recipe:
    basis = report.f_basis.split(";")[0]
    past = [value for year, value in report.series("f").items() if year <= report.year]
    if not any(past):
        raise InputError(
            f"{report.name}: the DERIVED_QUANTITIES section gives no yearly F. "
            "Choose annual F units in starter.ss, and run the model again."
        )
    logged = _logged(report.f_basis) or min(past) < -1e-6
    if "msy" in basis.lower():
        return _Recipe(F_FMSY, "f", logged=logged)
    if "abs" in basis.lower():
        own, powers = Axis("f", "F (a year)"), {"annf_msy": -1}
    else:
        own, powers = Axis("f_ratio", _words(basis)), {_target(report, basis): 1, "annf_msy": -1}
    if all(_known(report, label) for label in powers):
        return _Recipe(F_FMSY, "f", powers, logged=logged)
    return _Recipe(own, "f", logged=logged)


def _target(report: Report, basis: str) -> str:
    """The label of the F that a basis divides by. F0.1 takes the place of the biomass target's."""
    if "spr" in basis.lower():
        return "annf_spr"
    if re.search(r"F_?0[._]?1", basis):
        return "annf_f01" if "annf_f01" in report.values else "annf_btgt"
    if re.search(r"F.*B", basis):
        return "annf_btgt" if "annf_btgt" in report.values else "annf_f01"
    return ""


def _ratios(report: Report, recipes: tuple[_Recipe, _Recipe], years: range) -> tuple[float, ...]:
    values, spreads = [], []
    for recipe in recipes:
        labels = [f"{recipe.prefix}_{year}" for year in years]
        each, errors = np.array([(report.values[label], report.errors[label]) for label in labels]).T
        if recipe.logged:
            each, errors = np.exp(each), np.exp(each) * errors
        spread = {label: error / each.sum() for label, error in zip(labels, errors, strict=True) if error}
        value = recipe.factor * each.mean()
        for point, power in recipe.powers.items():
            value *= report.values[point] ** power
            spread[point] = power * report.errors[point] / report.values[point]
        values.append(value)
        spreads.append({label: cv for label, cv in spread.items() if cv})
    if not report.correlations:
        return *values, math.nan, math.nan, math.nan

    def covariance(one: dict[str, float], other: dict[str, float]) -> float:
        return sum(one[i] * other[j] * report.correlation(i, j) for i in one for j in other)

    b_cv, f_cv = (np.sqrt(np.maximum(covariance(spread, spread), 0)) for spread in spreads)
    correlation = np.clip(covariance(*spreads) / (b_cv * f_cv), -1, 1) if b_cv * f_cv else 0.0
    return *values, abs(values[0]) * b_cv, abs(values[1]) * f_cv, correlation


def _known(report: Report, label: str) -> bool:
    """A run without benchmarks prints zeros for them."""
    return 0 < report.values.get(label, 0) < math.inf


def _logged(basis: str) -> bool:
    return re.search(r"(?<![a-z])(log|ln)(?![a-z])", basis, re.IGNORECASE) is not None


def _words(basis: str) -> str:
    return basis.replace("_", " ").replace("%*", "% of ").strip()[:60]
