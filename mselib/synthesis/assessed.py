"""A Stock Synthesis run's population as arrays, with its areas pooled.

A year here is the model's own, which may be a quarter. A morph is a sex, settlement and growth pattern.
Mortality is a season's total: the yearly rate times the season's length. Numbers are fish, and weights t.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import softmax

from mselib.checks import Array, InputError
from mselib.synthesis.folders import listed
from mselib.synthesis.report import Report
from mselib.synthesis.tables import section, stated, table

MAX_CELLS = 30_000_000  # of one array
_LARGEST = 1e30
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
_NUMBERS, _BIOMASS, _SPAWNERS = 0, 1, 30  # the units of an index


class Survey(NamedTuple):
    """An abundance index."""

    values: pd.DataFrame  # yr, obs, exp
    weights: Array  # (age, season, morph): what a fish adds to it, at the catchability of its last year
    fitted: bool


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


def mean_survival(mortality: Array) -> Array:
    """The share of those alive at the start of a season that are alive on average during it."""
    mortality = np.maximum(mortality, 1e-12)
    return -np.expm1(-mortality) / mortality


def read_assessed(content: bytes, report: Report, years: range) -> Assessed:
    """The population over `years`, which start with the model's first."""
    tables = _Tables(content, report, years)
    steepness, flat_top, sigma_r, recruitment = tables.recruitment()
    fleets, fishing, weight, catch = tables.fishery()
    spawning_season, spawning_time = tables.spawning()
    fecundity, spawners_are = tables.fecundity()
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
        surveys=tables.surveys(tables.natural + fishing.sum(axis=1), fecundity),
        recruitment=recruitment,
        steepness=steepness,
        flat_top=flat_top,
        sigma_r=sigma_r,
        spawners_are=spawners_are,
        notes=tables.notes,
    )


class _Tables:
    """The tables of one report, and the axes that they share."""

    def __init__(self, content: bytes, report: Report, years: range) -> None:
        self.content, self.report, self.notes = content, report, list[str]()
        self.top = content[: section(content, "DERIVED_QUANTITIES")].decode("latin-1")
        self.lengths = np.array(stated(self.top, "Season_Durations") or [1.0])
        rows = self.table("NUMBERS_AT_AGE", "area", "sex", "morph", "yr", "seas", "beg/mid", "era", "0", "1")
        rows = rows[rows["beg/mid"] == "B"]
        self.ages = [column for column in rows if column.isdecimal()]
        self.morphs = rows.drop_duplicates("morph").set_index("morph").sort_index()
        self.axes = {"yr": years, "seas": range(1, len(self.lengths) + 1), "morph": self.morphs.index}
        self.areas = sorted(rows["area"].unique())
        by_area = 1000 * self.array(rows, "NUMBERS_AT_AGE", yr=years, area=self.areas)
        self.numbers = by_area.sum(axis=1)
        self.in_area = by_area / np.maximum(self.numbers[:, None], 1e-300)
        unfished = self.array(rows[rows["era"] == "VIRG"], "NUMBERS_AT_AGE", area=self.areas)
        self.unfished = 1000 * unfished.sum(axis=0)
        if len(self.areas) > 1:
            self.notes.append(
                f"The run's {len(self.areas)} areas are pooled. Each fleet reaches the share of the fish "
                "that was lately in its area, so local depletion and movement are lost."
            )
        self.natural = self._natural_mortality()
        columns = ("factor", "fleet", "yr", "seas", "morph", *self.ages)
        curves = self.table("AGE_SELEX", *columns, rows="Asel2? |bodywt |Fecund ")
        unfilled = curves["factor"].isin(["bodywt", "Fecund"]) & ~(curves[self.ages] > 0).any(axis=1)
        self.curves = curves[~unfilled]

    def table(self, keyword: str, *columns: str, rows: str = r"\d") -> pd.DataFrame:
        return table(self.content, self.report.name, keyword, columns, rows)

    def array(self, rows: pd.DataFrame, title: str, **axes: Sequence[int]) -> Array:
        """Rows by age as (*axes, age, season, morph). A year (`yr`) with no rows repeats the one before."""
        axes |= {name: self.axes[name] for name in ("seas", "morph")}
        shape = [len(labels) for labels in axes.values()]
        if math.prod(shape) * len(self.ages) > MAX_CELLS:
            raise InputError(f"{self.report.name}: {title} has more than the limit of {MAX_CELLS:,} values")
        places = np.array([pd.Index(labels).get_indexer(rows[name]) for name, labels in axes.items()])
        wanted = (places >= 0).all(axis=0)
        values = np.full((*shape, len(self.ages)), np.nan)
        written = rows[self.ages].to_numpy(float)[wanted]
        whole = title == "NUMBERS_AT_AGE"  # other tables leave out or unfilled what does not apply
        values[tuple(places[:, wanted])] = written if whole else np.nan_to_num(written, posinf=0)
        if not wanted.any() or (whole and np.isnan(values).any()):
            raise InputError(f"{self.report.name}: {title} lacks rows for some years, seasons or sexes")
        if np.nanmax(values) > _LARGEST:
            raise InputError(f"{self.report.name}: {title} holds an impossible value, {np.nanmax(values):g}")
        for year in range(1, shape[0] if "yr" in axes else 0):
            np.copyto(values[year], values[year - 1], where=np.isnan(values[year]))
        return np.moveaxis(np.nan_to_num(values).clip(0), -1, -3)

    def curve(self, factor: str, fleets: Sequence[int], ahead: int = 0) -> Array:
        """(year, fleet, age, season, morph), to `ahead` years after the last."""
        rows, years = self.curves[self.curves["factor"] == factor], self.axes["yr"]
        if factor == "Fecund":
            rows = rows.assign(fleet=0, seas=1)
        return self.array(
            rows, f"AGE_SELEX's {factor}", yr=range(years[0], years[-1] + 1 + ahead), fleet=fleets
        )

    def areas_of(self, rows: pd.DataFrame) -> NDArray[np.intp]:
        """The position of each fleet's area."""
        fleets = rows.drop_duplicates("fleet").set_index("fleet").sort_index()
        areas = fleets["area"] if "area" in fleets else self.by_fleet("fleet_area", 1)[fleets.index]
        return pd.Index(self.areas).get_indexer(areas)

    def pooled(self, fishing: Array, areas: NDArray[np.intp]) -> Array:
        """From each fleet's mortality in its area, that which leaves as many fish in all the areas."""
        by_area = np.stack([fishing[:, areas == i].sum(axis=1) for i in range(len(self.areas))], axis=1)
        total = -np.log1p((self.in_area * np.expm1(-by_area)).sum(axis=1).clip(-1 + 1e-12))
        caught = fishing * (self.in_area * mean_survival(self.natural + by_area))[:, areas]
        return caught * (total / np.maximum(caught.sum(axis=1), 1e-300))[:, None]

    def by_fleet(self, key: str, default: float) -> pd.Series:
        """A line of the report's top that has a number for each fleet."""
        values = stated(self.top, key)
        return pd.Series(values, range(1, len(values) + 1), float).reindex(range(1000), fill_value=default)

    def _natural_mortality(self) -> Array:
        """Newer versions give each morph and year; older ones each sex and settlement."""
        keyword = "Natural_Mortality" + ("_endyr" if section(self.content, "Natural_Mortality_endyr") else "")
        rows = self.table(keyword, "sex", "seas", *self.ages)
        if "yr" in rows:
            rows = rows[rows["yr"] == rows["yr"][rows["yr"] <= self.axes["yr"][-1]].max()]
        if "morph" not in rows:
            keys = [key for key in ("bio_pattern", "sex", "settlement", "birthseas") if key in rows]
            keys = [key for key in keys if key in self.morphs]
            rows = rows.merge(self.morphs[keys].reset_index(), on=keys)
        rates = self.array(rows.groupby(["seas", "morph"])[self.ages].mean().reset_index(), keyword)
        if not rates[-1].all():
            raise InputError(f"{self.report.name}: {keyword} lacks rates for some seasons or sexes")
        return rates * self.lengths[:, None]

    def spawning(self) -> tuple[int, float]:
        season = stated(self.top, "Spawn_seas")
        if not season and len(self.lengths) > 1:
            series = self.table("TIME_SERIES", "seas", "spawnbio")
            season = series["seas"][series["spawnbio"] > 0].tolist()
        time = stated(self.top, "Spawn_timing_in_season|spawntiming as frac. of year")
        return int(next(iter(season), 1)) - 1, next(iter(time), 0.0)

    def fecundity(self) -> tuple[Array, str]:
        female = self.morphs["sex"].to_numpy() == 1
        fecundity = self.curve("Fecund", [0], ahead=1)[-1, 0, :, 0] * female / 1000
        if not female.all():
            return fecundity, "females"
        if stated(self.top, "N_sexes") == [-1]:
            return fecundity * self.parameter("FracFemale"), "females"
        return fecundity, "both sexes"

    def parameter(self, label: str) -> float:
        if not (value := stated(self.top, rf"\d+ +(?:{label})\S*")):
            raise InputError(f"{self.report.name}: the PARAMETERS table has no {label}")
        return value[0]

    def recruitment(self) -> tuple[float, bool, float, pd.DataFrame]:
        rows = self.table(
            "SPAWN_RECRUIT", "yr", "spawnbio", "exp_recr", "pred_recr", "dev", "era", rows=r"\d|Virg "
        )
        start = section(self.content, "SPAWN_RECRUIT") or 0
        named = re.search(rb"Function: *(\d+)|(\d+) *# *SR_Function", self.content[start : start + 300])
        function = int(named[1] or named[2]) if named else 0
        if function not in (_BEVERTON_HOLT, _FLAT_TOPPED):
            raise InputError(
                f"{self.report.name} has the stock-recruit curve {function} "
                f"({_CURVES.get(function, 'unknown')}), which the operating model cannot carry. "
                "Expected Beverton-Holt (3) or its flat-topped form (6)."
            )
        rows = rows.fillna({"yr": -1}).astype({"yr": int})  # the unfished row becomes -1
        rows = rows.drop_duplicates("yr", keep="last").set_index("yr").sort_index()
        if not (rows.reindex([-1, *self.axes["yr"]])[["spawnbio", "exp_recr"]] > 0).all(axis=None):
            raise InputError(f"{self.report.name}: SPAWN_RECRUIT lacks spawners or recruits for some years")
        last = rows.loc[self.axes["yr"][-1]]
        if abs(last.get("with_regime", np.nan) / last["exp_recr"] - 1) > 0.01:
            self.notes.append("Warning: the last year's shift in recruitment (a regime) is not carried on.")
        steepness = self.parameter("SR_BH_steep|SR_BH_flat_steep")
        return steepness, function == _FLAT_TOPPED, self.parameter("SR_sigmaR"), rows

    def fishery(self) -> tuple[tuple[str, ...], Array, Array, Array]:
        """The fleets' names, mortality, catch weights and catch."""
        start = section(self.content, "TIME_SERIES") or 0
        if b"pope" in self.content[start : start + 100].lower():
            raise InputError(
                f"{self.report.name} uses Pope's approximation, which the operating model cannot carry. "
                "Run it with F_Method 2, 3 or 4."
            )
        rows = self.table(
            "CATCH", "fleet", "fleet_name", "yr", "seas", "f", "dead_bio", "sel_num", "dead_num"
        )
        rows = rows[rows["yr"].isin(self.axes["yr"])]
        names = rows.groupby("fleet")["fleet_name"].first()
        cases = pd.MultiIndex.from_product([self.axes["yr"], names.index, self.axes["seas"]])
        dense = rows.assign(f=rows["f"] * rows["dead_num"] / rows["sel_num"])  # less the discards that live
        dense = dense.groupby(["yr", "fleet", "seas"])[["f", "dead_bio"]].sum().reindex(cases, fill_value=0)
        rate, catch = dense.to_numpy(float).T.reshape(2, *cases.levshape)
        if not catch.any():
            raise InputError(f"{self.report.name}: the CATCH table holds no catch")
        if section(self.content, "F_AT_AGE"):
            by_age = self.table("F_AT_AGE", "fleet", "morph", "yr", "seas", *self.ages)
            fishing = self.array(by_age, "F_AT_AGE", yr=self.axes["yr"], fleet=names.index)
            fishing *= (catch > 0)[:, :, None, :, None]
        else:
            fishing = self.curve("Asel2", names.index) * rate[:, :, None, :, None]
        fishing = self.pooled(fishing * self.lengths[:, None], self.areas_of(rows))
        present = self.numbers * mean_survival(self.natural + fishing.sum(axis=1))
        weight = self.curve("bodywt", names.index, ahead=1) / 1000
        # Discards, and weights from a file, make the fish killed heavier or lighter than `bodywt` says.
        baranov = np.einsum("yfasm,yfasm,yasm->yf", fishing, weight[:-1], present)
        catch = catch.sum(axis=2)
        latest = len(catch) - 1 - (catch[::-1] > 0).argmax(axis=0), np.arange(len(names))  # of each fleet
        scale = catch[latest] / np.maximum(baranov[latest], 1e-100)
        if off := names[(catch[-1] > 0) & (abs(scale - 1) > 0.02)].tolist():
            self.notes.append(
                f"Warning: F and weights at age do not give the last catch of {listed(off)}, as discards or "
                "weights from a file may cause. The weights are scaled so that they do."
            )
        return _distinct(names), fishing, weight[-1] * scale[:, None, None, None], catch

    def surveys(self, mortality: Array, fecundity: Array) -> dict[str, Survey]:
        if not section(self.content, "INDEX_2"):
            if any(stated(self.top, "Surv_N_use: +_")):
                self.notes.append("Warning: the run has indices, but its table INDEX_2 is switched off.")
            return {}
        rows = self.table("INDEX_2", "fleet", "fleet_name", "yr", "seas", "vuln_bio", "obs", "exp", "use")
        rows = rows[rows["yr"].isin(self.axes["yr"]) & rows["seas"].isin(self.axes["seas"])]
        rows = rows[(rows[["use", "obs", "exp"]] > 0).all(axis=1)]
        if rows.empty:
            return {}
        names = rows.groupby("fleet")["fleet_name"].first()
        units, lambdas = self._index_units(), self.by_fleet("Surv_lambda: +_", 1)
        if set(names.index) <= set(self.curves["fleet"][self.curves["factor"] == "Asel2"]):
            selected, weight = self.curve("Asel2", names.index), self.curve("bodywt", names.index)
        else:
            selected, weight = self._curves_from_lengths(names.index)
        selected = selected * self.in_area[:, self.areas_of(rows)]
        present = self.numbers * mean_survival(mortality)
        surveys, others, varying = {}, [], []
        for i, (name, (fleet, values)) in enumerate(
            zip(_distinct(names), rows.groupby("fleet"), strict=True)
        ):
            counted = {
                _NUMBERS: selected[:, i],
                _BIOMASS: selected[:, i] * weight[:, i],
                _SPAWNERS: np.ones_like(present) * fecundity[:, None],
            }.get(units.get(fleet, -1))
            if counted is None or len(values) < 2:
                others.append(name)
                continue
            year, season = (values[key].to_numpy(int) - self.axes[key][0] for key in ("yr", "seas"))
            seen = (counted * present).sum(axis=(1, 3))[year, season]
            lately = year > year.max() - self.report.calendar.steps
            catchability = values["exp"][lately].sum() / max(seen[lately].sum(), 1e-100)
            usual = np.bincount(season, minlength=len(self.lengths)) / len(season)
            weights = catchability * counted[-self.report.calendar.steps :].mean(axis=0) * usual[:, None]
            surveys[name] = Survey(values[["yr", "obs", "exp"]], weights, bool(lambdas[fleet] > 0))
            if np.ptp(np.log(values["exp"] / values["vuln_bio"].clip(1e-100))) > 0.02:
                varying.append(name)
        if others:
            self.notes.append(f"Left out, as one value or no index of numbers or biomass: {listed(others)}.")
        if varying:
            self.notes.append(
                f"The catchability of {listed(varying)} varies in the run, and now holds still."
            )
        return surveys

    def _curves_from_lengths(self, fleets: Sequence[int]) -> tuple[Array, Array]:
        """The last year's selectivity and weight, which version 3.24 does not give by age for surveys."""
        last, cells = self.axes["yr"][-1], ["seas", "morph"]
        growth = self.table(
            r"Biology_at_age\w*", *cells, "len_mid", "sd_mid", *(f"selwt:_{i}" for i in fleets)
        )
        growth["age"] = growth.groupby(cells).cumcount().astype(str)

        def by_age(column: str) -> Array:
            return self.array(growth.pivot_table(column, cells, "age").reset_index(), "Biology_at_age")

        def latest(rows: pd.DataFrame, columns: list[str]) -> Array:
            """(fleet, column, 1, morph), from rows by fleet and sex."""
            rows = rows[rows["yr"] <= last].groupby(["fleet", "sex"])[columns].last()
            rows = rows.reindex(pd.MultiIndex.from_product([fleets, self.morphs["sex"]]), fill_value=1)
            return rows.to_numpy(float).reshape(len(fleets), 1, -1, len(columns)).transpose(0, 3, 1, 2)

        by_length = self.table("LEN_SELEX", "fleet", "yr", "sex", "label", rows="Lsel ")
        bins = [column for column in by_length if column[0].isdigit()]
        scores = (np.array(bins, float)[:, None, None, None] - by_age("len_mid")) / by_age("sd_mid").clip(0.1)
        selected = np.einsum(
            "lasm,flm->fasm", softmax(-(scores**2) / 2, axis=0), latest(by_length, bins)[:, :, 0]
        )
        selected *= latest(self.curves[self.curves["factor"] == "Asel"], self.ages)
        return selected[None], np.array([[by_age(f"selwt:_{fleet}") for fleet in fleets]])

    def _index_units(self) -> Mapping[int, int]:
        if stated(self.top, r"Survey_units\S*"):
            return self.by_fleet(r"Survey_units\S*", _BIOMASS).to_dict()
        return self.table("INDEX_1", "fleet", "num=0/bio=1").set_index("fleet")["num=0/bio=1"].to_dict()


def _distinct(names: pd.Series) -> tuple[str, ...]:
    """Fleets that share a name gain their numbers."""
    return tuple(names.where(~names.duplicated(keep=False), names + "_" + names.index.astype(str)))
