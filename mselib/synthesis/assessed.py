"""A Stock Synthesis run's population as arrays, with its areas pooled. The units are those of `by_age`."""

import re

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError, listed
from mselib.synthesis.by_age import AgeTables, mean_survival
from mselib.synthesis.report import Report
from mselib.synthesis.surveys import read_surveys

VIRGIN = -1  # stands for the year of the unfished row
_BEVERTON_HOLT, _FLAT_TOPPED = 3, 6
_OTHER_CURVES = {
    2: "Ricker",
    4: "constant recruitment",
    5: "hockey stick",
    7: "survivorship, for sharks",
    8: "Shepherd",
    9: "Ricker with a power",
    10: "Beverton-Holt by alpha and beta",
}


class Assessed(AgeTables):
    """The population over `years`, which start with the model's first.

    Attributes
    ----------
    recruitment
        By year, `VIRGIN` and the forecast included: spawnbio, exp_recr, pred_recr, dev and era.
    catch
        (year, fleet): all that were killed.
    fishing
        (year, fleet, age, season, morph): the mortality that each fleet causes.
    catch_weight, fecundity
        (fleet, age, season, morph) and (age, morph), in the year after the last.
    spawning_season, spawning_time
        The season's position, and the fraction of it that passes first.
    spawners_are
        Which sexes they count.
    """

    def __init__(self, report: Report, years: range) -> None:
        super().__init__(report, years)
        self._read_recruitment()
        self._read_fishing()
        mean_numbers = self.numbers * mean_survival(self.natural + self.fishing.sum(axis=1))
        self._read_spawning()
        self.catch_weight = self._catch_weight(mean_numbers)
        self.surveys = read_surveys(self, mean_numbers, self.fecundity)

    def _parameter(self, label: str) -> float:
        values = self.report.stated(rf"\d+ +{label}\S*")
        if not values:
            raise InputError(f"{self.report.name}: the PARAMETERS table has no {label}")
        return values[0]

    def _read_recruitment(self) -> None:
        report = self.report
        columns = ("yr", "spawnbio", "exp_recr", "pred_recr", "dev", "era")
        rows = report.table("SPAWN_RECRUIT", *columns, rows=r"\d|Virg ")
        named = re.search(r"Function: *(\d+)|(\d+) *# *SR_Function", report.opening("SPAWN_RECRUIT"))
        curve = int(named[1] or named[2]) if named else 0
        if curve not in (_BEVERTON_HOLT, _FLAT_TOPPED):
            raise InputError(
                f"{report.name} has the stock-recruit curve {curve} ({_OTHER_CURVES.get(curve, 'unknown')}), "
                "which the operating model cannot carry. "
                "Expected Beverton-Holt (3) or its flat-topped form (6)."
            )
        rows = rows.fillna({"yr": VIRGIN}).astype({"yr": int})
        self.recruitment = rows.drop_duplicates("yr", keep="last").set_index("yr").sort_index()
        past = self.recruitment.reindex([VIRGIN, *self.years])
        if not (past[["spawnbio", "exp_recr"]] > 0).all(axis=None):
            raise InputError(f"{report.name}: SPAWN_RECRUIT lacks spawners or recruits for some years")
        if "with_regime" in past and abs((past["with_regime"] / past["exp_recr"]).iloc[-1] - 1) > 0.01:
            self.notes.append("Warning: the last year's shift in recruitment (a regime) is not carried on.")
        self.flat_top = curve == _FLAT_TOPPED
        label = "SR_BH_flat_steep" if "SR_BH_flat_steep" in report.top else "SR_BH_steep"
        self.steepness = self._parameter(label)
        self.sigma_r = self._parameter("SR_sigmaR")

    def _read_fishing(self) -> None:
        report = self.report
        if "pope" in report.opening("TIME_SERIES").lower():
            raise InputError(
                f"{report.name} uses Pope's approximation, which the operating model cannot carry. "
                "Run it with F_Method 2, 3 or 4."
            )
        columns = ("fleet", "fleet_name", "yr", "seas", "f", "dead_bio", "sel_num", "dead_num")
        rows = report.table("CATCH", *columns)
        rows = rows[rows["yr"].isin(self.years)]
        unknown = rows[~np.isfinite(rows["dead_bio"])]
        if len(unknown):
            fleet, year = unknown.iloc[0][["fleet_name", "yr"]]
            raise InputError(f"{report.name}: the CATCH table has no number for {fleet} in {year:.0f}")
        fleets = self.fleets_in(rows)
        cells = pd.MultiIndex.from_product([self.years, fleets.index, self.seasons])

        def by_season(values: pd.Series) -> Array:
            """(year, fleet, 1, season, 1), to go with the arrays by age and morph."""
            totals = values.groupby([rows["yr"], rows["fleet"], rows["seas"]]).sum()
            dense = totals.reindex(cells, fill_value=0).to_numpy(float)
            return dense.reshape(len(self.years), len(fleets), 1, len(self.seasons), 1)

        catch = by_season(rows["dead_bio"])
        if not catch.any():
            raise InputError(f"{report.name}: the CATCH table holds no catch")
        if report.has("F_AT_AGE"):
            by_age = report.table("F_AT_AGE", "fleet", "morph", "yr", "seas", *self.ages)
            rates = self.array(by_age, "F_AT_AGE", yr=self.years, fleet=fleets.index) * (catch > 0)
        else:
            deadly = rows["f"] * rows["dead_num"] / rows["sel_num"]  # less the discards that live
            rates = self.curve("Asel2", fleets.index) * by_season(deadly)
        self._fleet_numbers = fleets.index
        self.fleets = tuple(fleets["name"])
        self.catch = catch.sum(axis=(2, 3, 4))
        self.fishing = self._pooled(rates * self.season_lengths[:, None], fleets["area"].to_numpy())

    def _pooled(self, fishing: Array, fleet_areas: np.ndarray) -> Array:
        """From each fleet's mortality in its area, that which leaves as many fish in all the areas."""
        by_area = np.stack([fishing[:, fleet_areas == i].sum(axis=1) for i in range(len(self.areas))], axis=1)
        killed = (self.area_shares * -np.expm1(-by_area)).sum(axis=1)
        total = -np.log1p(-killed.clip(max=1 - 1e-12))
        caught = fishing * (self.area_shares * mean_survival(self.natural + by_area))[:, fleet_areas]
        return caught * (total / np.maximum(caught.sum(axis=1), 1e-300))[:, None]

    def _catch_weight(self, mean_numbers: Array) -> Array:
        """Discards, and weights from a file, make the fish killed heavier or lighter than `bodywt` says."""
        weight = self.curve("bodywt", self._fleet_numbers, ahead=1) / 1000
        baranov = np.einsum("yfasm,yfasm,yasm->yf", self.fishing, weight[:-1], mean_numbers)
        scales = pd.DataFrame(self.catch / np.maximum(baranov, 1e-100), columns=self.fleets)
        scales = scales.where(self.catch > 0)
        off = scales.columns[abs(scales.iloc[-1] - 1) > 0.02].tolist()
        if off:
            self.notes.append(
                f"Warning: F and weights at age do not give the last catch of {listed(off)}, as discards or "
                "weights from a file may cause. The weights are scaled so that they do."
            )
        when_last_fished = scales.ffill().fillna(0).to_numpy()[-1]
        return weight[-1] * when_last_fished[:, None, None, None]

    def _read_spawning(self) -> None:
        seasons = self.report.stated("Spawn_seas")
        if not seasons and len(self.seasons) > 1:
            series = self.report.table("TIME_SERIES", "seas", "spawnbio")
            seasons = series["seas"][series["spawnbio"] > 0].tolist()
        self.spawning_season = int(seasons[0]) - 1 if seasons else 0
        times = self.report.stated("Spawn_timing_in_season|spawntiming as frac. of year")
        self.spawning_time = times[0] if times else 0.0

        self.fecundity = self.curve("Fecund", [0], ahead=1)[-1, 0, :, 0] * self.female / 1000
        self.spawners_are = "both sexes" if self.female.all() else "females"
        if self.female.all() and self.report.stated("N_sexes") == [-1]:
            self.fecundity *= self._parameter("FracFemale")
            self.spawners_are = "females"
