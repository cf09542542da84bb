"""A Stock Synthesis run's population as arrays, with its areas pooled. The units are those of `by_age`."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mselib.checks import Array, InputError, listed
from mselib.synthesis.by_age import AgeTables, distinct, mean_survival
from mselib.synthesis.report import Report
from mselib.synthesis.surveys import Survey, read_surveys
from mselib.synthesis.tables import section, stated

_CURVES = {
    2: "Ricker",
    4: "constant recruitment",
    5: "hockey stick",
    7: "survivorship, for sharks",
    8: "Shepherd",
    9: "Ricker with a power",
    10: "Beverton-Holt by alpha and beta",
}
_BEVERTON_HOLT, _FLAT_TOPPED = 3, 6


class Assessed(NamedTuple):
    years: range
    female: NDArray[np.bool_]  # (morph,); every fish of a model with one sex
    spawning_season: int
    spawning_time: float  # as a fraction of that season
    fecundity: Array  # (age, morph), in the year after the last
    natural: Array  # (age, season, morph), in the last year
    unfished: Array  # (age, season, morph), at the start of each season
    numbers: Array  # (year, age, season, morph), likewise
    fishing: Array  # (year, fleet, age, season, morph)
    catch_weight: Array  # (fleet, age, season, morph), in the year after the last
    catch: Array  # (year, fleet): all that were killed
    fleets: tuple[str, ...]
    surveys: dict[str, Survey]
    recruitment: pd.DataFrame  # by year, the forecast included: spawnbio, exp_recr, pred_recr, dev, era
    steepness: float
    flat_top: bool
    sigma_r: float
    spawners_are: str  # which sexes they count
    notes: list[str]


def read_assessed(content: bytes, report: Report, years: range) -> Assessed:
    """The population over `years`, which start with the model's first."""
    tables = AgeTables(content, report, years)
    steepness, flat_top, sigma_r, recruitment = _recruitment(tables)
    fleets, fishing, weight, catch = _fishery(tables)
    spawning_season, spawning_time = _spawning(tables)
    fecundity, spawners_are = _fecundity(tables)
    return Assessed(
        years=years,
        female=tables.morphs["sex"].to_numpy() == 1,
        spawning_season=spawning_season,
        spawning_time=spawning_time,
        fecundity=fecundity,
        natural=tables.natural,
        unfished=tables.unfished,
        numbers=tables.numbers,
        fishing=fishing,
        catch_weight=weight,
        catch=catch,
        fleets=fleets,
        surveys=read_surveys(tables, tables.natural + fishing.sum(axis=1), fecundity),
        recruitment=recruitment,
        steepness=steepness,
        flat_top=flat_top,
        sigma_r=sigma_r,
        spawners_are=spawners_are,
        notes=tables.notes,
    )


def _spawning(tables: AgeTables) -> tuple[int, float]:
    season = stated(tables.top, "Spawn_seas")
    if not season and len(tables.lengths) > 1:
        series = tables.table("TIME_SERIES", "seas", "spawnbio")
        season = series["seas"][series["spawnbio"] > 0].tolist()
    time = stated(tables.top, "Spawn_timing_in_season|spawntiming as frac. of year")
    return int(season[0]) - 1 if season else 0, time[0] if time else 0.0


def _fecundity(tables: AgeTables) -> tuple[Array, str]:
    female = tables.morphs["sex"].to_numpy() == 1
    fecundity = tables.curve("Fecund", [0], ahead=1)[-1, 0, :, 0] * female / 1000
    if not female.all():
        return fecundity, "females"
    if stated(tables.top, "N_sexes") == [-1]:
        return fecundity * _parameter(tables, "FracFemale"), "females"
    return fecundity, "both sexes"


def _parameter(tables: AgeTables, label: str) -> float:
    if not (value := stated(tables.top, rf"\d+ +{label}\S*")):
        raise InputError(f"{tables.report.name}: the PARAMETERS table has no {label}")
    return value[0]


def _recruitment(tables: AgeTables) -> tuple[float, bool, float, pd.DataFrame]:
    rows = tables.table(
        "SPAWN_RECRUIT", "yr", "spawnbio", "exp_recr", "pred_recr", "dev", "era", rows=r"\d|Virg "
    )
    start = section(tables.content, "SPAWN_RECRUIT") or 0
    named = re.search(rb"Function: *(\d+)|(\d+) *# *SR_Function", tables.content[start : start + 300])
    function = int(named[1] or named[2]) if named else 0
    if function not in (_BEVERTON_HOLT, _FLAT_TOPPED):
        raise InputError(
            f"{tables.report.name} has the stock-recruit curve {function} "
            f"({_CURVES.get(function, 'unknown')}), which the operating model cannot carry. "
            "Expected Beverton-Holt (3) or its flat-topped form (6)."
        )
    rows = rows.fillna({"yr": -1}).astype({"yr": int})  # the unfished row becomes -1
    rows = rows.drop_duplicates("yr", keep="last").set_index("yr").sort_index()
    if not (rows.reindex([-1, *tables.axes["yr"]])[["spawnbio", "exp_recr"]] > 0).all(axis=None):
        raise InputError(f"{tables.report.name}: SPAWN_RECRUIT lacks spawners or recruits for some years")
    last = rows.loc[tables.axes["yr"][-1]]
    if abs(last.get("with_regime", np.nan) / last["exp_recr"] - 1) > 0.01:
        tables.notes.append("Warning: the last year's shift in recruitment (a regime) is not carried on.")
    flat = "SR_BH_flat_steep" in tables.top
    steepness = _parameter(tables, "SR_BH_flat_steep" if flat else "SR_BH_steep")
    return steepness, function == _FLAT_TOPPED, _parameter(tables, "SR_sigmaR"), rows


def _fishery(tables: AgeTables) -> tuple[tuple[str, ...], Array, Array, Array]:
    """The fleets' names, mortality, catch weights and catch."""
    start = section(tables.content, "TIME_SERIES") or 0
    if b"pope" in tables.content[start : start + 100].lower():
        raise InputError(
            f"{tables.report.name} uses Pope's approximation, which the operating model cannot carry. "
            "Run it with F_Method 2, 3 or 4."
        )
    rows = tables.table("CATCH", "fleet", "fleet_name", "yr", "seas", "f", "dead_bio", "sel_num", "dead_num")
    rows = rows[rows["yr"].isin(tables.axes["yr"])]
    if len(unknown := rows[~np.isfinite(rows["dead_bio"])]):
        fleet, year = unknown.iloc[0][["fleet_name", "yr"]]
        raise InputError(f"{tables.report.name}: the CATCH table has no number for {fleet} in {year:.0f}")
    names = rows.groupby("fleet")["fleet_name"].first()
    cases = pd.MultiIndex.from_product([tables.axes["yr"], names.index, tables.axes["seas"]])
    dense = rows.assign(f=rows["f"] * rows["dead_num"] / rows["sel_num"])  # less the discards that live
    dense = dense.groupby(["yr", "fleet", "seas"])[["f", "dead_bio"]].sum().reindex(cases, fill_value=0)
    rate, catch = dense.to_numpy(float).T.reshape(2, *cases.levshape)
    if not catch.any():
        raise InputError(f"{tables.report.name}: the CATCH table holds no catch")
    if section(tables.content, "F_AT_AGE"):
        by_age = tables.table("F_AT_AGE", "fleet", "morph", "yr", "seas", *tables.ages)
        fishing = tables.array(by_age, "F_AT_AGE", yr=tables.axes["yr"], fleet=names.index)
        fishing = np.where(catch[:, :, None, :, None] > 0, fishing, 0)
    else:
        fishing = tables.curve("Asel2", names.index) * rate[:, :, None, :, None]
    fishing = _pooled(tables, fishing * tables.lengths[:, None], tables.areas_of(rows))
    present = tables.numbers * mean_survival(tables.natural + fishing.sum(axis=1))
    weight = tables.curve("bodywt", names.index, ahead=1) / 1000
    # Discards, and weights from a file, make the fish killed heavier or lighter than `bodywt` says.
    baranov = np.einsum("yfasm,yfasm,yasm->yf", fishing, weight[:-1], present)
    catch = catch.sum(axis=2)
    last_fished, fleets = len(catch) - 1 - (catch[::-1] > 0).argmax(axis=0), np.arange(len(names))
    scale = catch[last_fished, fleets] / np.maximum(baranov[last_fished, fleets], 1e-100)
    if off := names[(catch[-1] > 0) & (abs(scale - 1) > 0.02)].tolist():
        tables.notes.append(
            f"Warning: F and weights at age do not give the last catch of {listed(off)}, as discards or "
            "weights from a file may cause. The weights are scaled so that they do."
        )
    return distinct(names), fishing, weight[-1] * scale[:, None, None, None], catch


def _pooled(tables: AgeTables, fishing: Array, areas: NDArray[np.intp]) -> Array:
    """From each fleet's mortality in its area, that which leaves as many fish in all the areas."""
    by_area = np.stack([fishing[:, areas == i].sum(axis=1) for i in range(len(tables.areas))], axis=1)
    total = -np.log1p((tables.in_area * np.expm1(-by_area)).sum(axis=1).clip(-1 + 1e-12))
    caught = fishing * (tables.in_area * mean_survival(tables.natural + by_area))[:, areas]
    return caught * (total / np.maximum(caught.sum(axis=1), 1e-300))[:, None]
