"""The tables by age of a Report.sso, as arrays on the axes that they share.

A year here is the model's own, which may be a quarter. A morph is a sex, settlement and growth pattern.
Mortality is a season's total: the yearly rate times the season's length. Numbers are fish, and weights t.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mselib.checks import Array, InputError
from mselib.synthesis.report import Report
from mselib.synthesis.tables import section, stated, table

MAX_CELLS = 30_000_000  # of one array
_LARGEST = 1e30


class AgeTables:
    """One report's tables, with the numbers and natural mortality by which the others are read."""

    def __init__(self, content: bytes, report: Report, years: range) -> None:
        self.content, self.report, self.notes = content, report, list[str]()
        self.top = content[: section(content, "DERIVED_QUANTITIES")].decode("latin-1")
        self.lengths = np.array(stated(self.top, "Season_Durations") or [1.0])
        rows = self.table("NUMBERS_AT_AGE", "area", "sex", "morph", "yr", "seas", "beg/mid", "era", "0", "1")
        rows = rows[rows["beg/mid"] == "B"]
        if rows["seas"].max() > len(self.lengths):
            raise InputError(f"{report.name}: the DEFINITIONS table lacks the lengths of the run's seasons")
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

    def by_fleet(self, key: str, default: float) -> pd.Series:
        """A line of the report's top that has a number for each fleet."""
        values = stated(self.top, key)
        return pd.Series(values, range(1, len(values) + 1), float).reindex(range(1000), fill_value=default)

    def _natural_mortality(self) -> Array:
        """Newer versions give each morph and year; older ones each sex and settlement."""
        keyword = "Natural_Mortality_endyr"
        if not section(self.content, keyword):
            keyword = "Natural_Mortality"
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


def mean_survival(mortality: Array) -> Array:
    """The share of those alive at the start of a season that are alive on average during it."""
    mortality = np.maximum(mortality, 1e-12)
    return -np.expm1(-mortality) / mortality


def distinct(names: pd.Series) -> tuple[str, ...]:
    """Fleets that share a name gain their numbers."""
    return tuple(names.where(~names.duplicated(keep=False), names + "_" + names.index.astype(str)))
