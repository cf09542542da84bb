"""The tables by age of a Report.sso, as arrays on the axes that they share.

A year here is the model's own, which may be a quarter. A morph is a sex, settlement and growth pattern.
Mortality is a season's total: the yearly rate times the season's length. Numbers are fish, and weights t.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mselib.checks import Array, InputError
from mselib.synthesis.report import Report

MAX_CELLS = 30_000_000  # of one array
_LARGEST = 1e30


class AgeTables:
    """A report's tables over `years`, with the numbers and natural mortality by which the others are read.

    Attributes
    ----------
    numbers
        (year, age, season, morph), at the start of each season and in all areas.
    area_shares
        (year, area, age, season, morph): where those fish are.
    unfished, natural
        (age, season, morph): the unfished numbers, and natural mortality in the last year.
    female
        (morph,); every fish of a model with one sex.
    """

    def __init__(self, report: Report, years: range) -> None:
        self.report, self.years = report, years
        self.notes: list[str] = []
        self.season_lengths = np.array(report.stated("Season_Durations") or [1.0])
        self.seasons = range(1, len(self.season_lengths) + 1)

        rows = report.table(
            "NUMBERS_AT_AGE", "area", "sex", "morph", "yr", "seas", "beg/mid", "era", "0", "1"
        )
        rows = rows[rows["beg/mid"] == "B"]
        if rows["seas"].max() > len(self.seasons):
            raise InputError(f"{report.name}: the DEFINITIONS table lacks the lengths of the run's seasons")
        self.ages = [column for column in rows if column.isdecimal()]
        self.areas = sorted(rows["area"].unique())
        self.morphs = rows.drop_duplicates("morph").set_index("morph").sort_index()
        self.female = self.morphs["sex"].to_numpy() == 1

        by_area = 1000 * self.array(rows, "NUMBERS_AT_AGE", yr=years, area=self.areas)
        self.numbers = by_area.sum(axis=1)
        self.area_shares = by_area / np.maximum(self.numbers[:, None], 1e-300)
        unfished = self.array(rows[rows["era"] == "VIRG"], "NUMBERS_AT_AGE", area=self.areas)
        self.unfished = 1000 * unfished.sum(axis=0)
        if len(self.areas) > 1:
            self.notes.append(
                f"The run's {len(self.areas)} areas are pooled. Each fleet reaches the share of the fish "
                "that was lately in its area, so local depletion and movement are lost."
            )
        self.natural = self._natural_mortality()

        columns = ("factor", "fleet", "yr", "seas", "morph", *self.ages)
        curves = report.table("AGE_SELEX", *columns, rows="Asel2? |bodywt |Fecund ")
        unfilled = curves["factor"].isin(["bodywt", "Fecund"]) & ~(curves[self.ages] > 0).any(axis=1)
        self.curves = curves[~unfilled]

    def array(self, rows: pd.DataFrame, title: str, **axes: Sequence[int]) -> Array:
        """Rows by age as (*axes, age, season, morph). Each axis is a column's name, and its labels.

        Numbers must be complete. Other tables leave out or unfilled what does not apply, which counts as 0,
        except that a year (`yr`) with no rows repeats the one before.
        """
        about = f"{self.report.name}: {title}"
        complete = title == "NUMBERS_AT_AGE"
        axes |= {"seas": self.seasons, "morph": self.morphs.index}
        shape = [*map(len, axes.values()), len(self.ages)]
        if math.prod(shape) > MAX_CELLS:
            raise InputError(f"{about} has more than the limit of {MAX_CELLS:,} values")
        positions = np.array([pd.Index(labels).get_indexer(rows[name]) for name, labels in axes.items()])
        wanted = (positions >= 0).all(axis=0)
        written = rows[self.ages].to_numpy(float)[wanted]
        values = np.full(shape, np.nan)
        values[tuple(positions[:, wanted])] = written if complete else np.nan_to_num(written, posinf=0)
        if not wanted.any() or (complete and np.isnan(values).any()):
            raise InputError(f"{about} lacks rows for some years, seasons or sexes")
        if np.nanmax(values) > _LARGEST:
            raise InputError(f"{about} holds an impossible value, {np.nanmax(values):g}")
        if "yr" in axes:
            for year in range(1, len(values)):
                np.copyto(values[year], values[year - 1], where=np.isnan(values[year]))
        return np.moveaxis(np.nan_to_num(values).clip(0), -1, -3)

    def curve(self, factor: str, fleets: Sequence[int], ahead: int = 0) -> Array:
        """A factor of AGE_SELEX as (year, fleet, age, season, morph), to `ahead` years after the last."""
        rows = self.curves[self.curves["factor"] == factor]
        if factor == "Fecund":  # which belongs to no fleet or season
            rows = rows.assign(fleet=0, seas=1)
        years = range(self.years.start, self.years.stop + ahead)
        return self.array(rows, f"AGE_SELEX's {factor}", yr=years, fleet=fleets)

    def fleets_in(self, rows: pd.DataFrame) -> pd.DataFrame:
        """By fleet number: a `name` that no other has, and the position of its `area`."""
        fleets = rows.groupby("fleet").first()
        names = fleets["fleet_name"]
        names = names.mask(names.duplicated(keep=False), names + "_" + names.index.astype(str))
        areas = fleets["area"] if "area" in fleets else self.by_fleet("fleet_area", fleets.index)
        return pd.DataFrame({"name": names, "area": pd.Index(self.areas).get_indexer(areas)})

    def by_fleet(self, key: str, fleets: pd.Index) -> pd.Series:
        """A setting that has a number for each fleet, which is 1 where the report does not give it."""
        values = self.report.stated(key)
        return pd.Series(values, range(1, len(values) + 1), float).reindex(fleets, fill_value=1)

    def _natural_mortality(self) -> Array:
        """Newer versions give each morph and year; older ones each sex and settlement."""
        keyword = "Natural_Mortality_endyr"
        if not self.report.has(keyword):
            keyword = "Natural_Mortality"
        rows = self.report.table(keyword, "sex", "seas", *self.ages)
        if "yr" in rows:
            past = rows["yr"][rows["yr"] <= self.years[-1]]
            rows = rows[rows["yr"] == past.max()]
        if "morph" not in rows:
            keys = ["bio_pattern", "sex", "settlement", "birthseas"]
            keys = [key for key in keys if key in rows and key in self.morphs]
            rows = rows.merge(self.morphs[keys].reset_index(), on=keys)
        rates = self.array(rows.groupby(["seas", "morph"])[self.ages].mean().reset_index(), keyword)
        if not rates[-1].all():
            raise InputError(f"{self.report.name}: {keyword} lacks rates for some seasons or sexes")
        return rates * self.season_lengths[:, None]


def mean_survival(mortality: Array) -> Array:
    """The share of those alive at the start of a season that are alive on average during it."""
    mortality = np.maximum(mortality, 1e-12)
    return -np.expm1(-mortality) / mortality
