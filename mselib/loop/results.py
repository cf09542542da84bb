"""The results of an evaluation, and tables of them."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mselib.checks import Array, InputError, known
from mselib.files.output import readable
from mselib.files.results import read_results, write_results
from mselib.loop import pooling

HEADLINES = ("status", "yield", "safety", "kobe_green", "catch_change")
_PERCENTILES = (10, 25, 50, 75, 90)


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Labelled arrays over procedure and replicate (and stock), with the settings that made them."""

    statistics: xr.DataArray  # (procedure, replicate[, stock], statistic), with label, unit and better
    failed_advice: xr.DataArray  # decisions that gave no usable number, (procedure, replicate[, stock])
    settings: Mapping[str, Any]
    trajectories: xr.Dataset | None = None  # (procedure, replicate, time[, stock]), if asked for
    history: xr.Dataset | None = None  # (replicate, year[, stock]), with the trajectories

    @property
    def procedures(self) -> list[str]:
        return self.statistics["procedure"].values.tolist()

    @property
    def stocks(self) -> list[str]:
        """Empty for a single stock."""
        return self.statistics["stock"].values.tolist() if "stock" in self.statistics.dims else []

    @property
    def headlines(self) -> tuple[str, ...]:
        """The five statistics that tables and figures show first. Older files have `mapc` as the last."""
        return HEADLINES if HEADLINES[-1] in self.statistics["statistic"] else (*HEADLINES[:-1], "mapc")

    @property
    def models(self) -> list[str]:
        """The operating models of a reference set. Empty for a single model."""
        return self._levels("model") if "model" in self.statistics.coords else []

    @property
    def factors(self) -> dict[str, list[Any]]:
        """The factors of a reference set, and the levels of each."""
        return {name: self._levels(name) for name in self.settings.get("factors", ())}

    @property
    def weights(self) -> Array:
        """Each replicate's share in means and percentiles. They add up to 1."""
        return pooling.weights(self.statistics)

    def _levels(self, name: str) -> list[Any]:
        return pd.unique(self.statistics[name].values).tolist()

    def __getitem__(self, statistic: str) -> xr.DataArray:
        """One statistic, over procedure and replicate (and stock)."""
        known("statistic", statistic, self.statistics["statistic"].values.tolist())
        return self.statistics.sel(statistic=statistic)

    def select(self, procedures: Sequence[str] | None = None, stock: str | None = None) -> "Results":
        """The results of some procedures, or of one stock."""
        where: dict[str, Any] = {}
        settings = dict(self.settings)
        if procedures is not None:
            names = [procedures] if isinstance(procedures, str) else procedures
            held = self.procedures
            where["procedure"] = chosen = list(
                dict.fromkeys(known("procedure", name, held) for name in names)
            )
            if not chosen:
                raise InputError("Select at least one procedure")
            settings["procedures"] = {name: settings["procedures"][name] for name in chosen}
        if stock is not None:
            if not self.stocks:
                raise InputError(f"These results are of one stock, so there is no {stock!r} to choose")
            where["stock"] = known("stock", stock, self.stocks)
        parts = {
            name: part.sel({dim: value for dim, value in where.items() if dim in part.dims}, drop=True)
            for name in ("statistics", "failed_advice", "trajectories", "history")
            if (part := getattr(self, name)) is not None
        }
        return replace(self, settings=settings, **parts)

    def means(self, statistics: Sequence[str] | None = None) -> pd.DataFrame:
        """The mean over replicates: a row for each procedure (and stock), a column for each statistic."""
        names, values = self._values(statistics)
        return pd.DataFrame(pooling.average(values, self.statistics), self._rows(), names)

    def errors(self, statistics: Sequence[str] | None = None) -> pd.DataFrame:
        """The Monte Carlo standard errors of `means`."""
        names, values = self._values(statistics)
        return pd.DataFrame(pooling.standard_error(values, self.statistics), self._rows(), names)

    def summary(self, statistics: Sequence[str] | None = None) -> pd.DataFrame:
        """A tidy table: procedure, statistic, mean, p10, p25, p50, p75, p90 (and stock)."""
        names, values = self._values(statistics)
        table = self._rows().repeat(len(names)).to_frame(index=False)
        table["statistic"] = names * len(values)
        table["mean"] = pooling.average(values, self.statistics).ravel()
        # Row by row, since a percentile sorts a copy of its input.
        percentiles = np.hstack([pooling.percentiles(row, self.statistics, _PERCENTILES) for row in values])
        table[[f"p{level}" for level in _PERCENTILES]] = percentiles.T
        if self.stocks:
            table["stock"] = table.pop("stock")
        return table

    def difference(self, first: str, second: str, statistics: Sequence[str] | None = None) -> pd.DataFrame:
        """`first` minus `second`, replicate by replicate, for each statistic (and stock).

        Columns: the mean difference, its Monte Carlo standard error, the ends of its 95% interval, and
        the error that it would have if the two rules had met different luck.
        """
        (names, one), (_, other) = (self.select([name])._values(statistics) for name in (first, second))
        mean, error = (
            pooling.average(one - other, self.statistics).ravel(),
            pooling.standard_error(one - other, self.statistics).ravel(),
        )
        columns = {
            "difference": mean,
            "error": error,
            "lower": mean - 1.96 * error,
            "upper": mean + 1.96 * error,
            "unpaired_error": np.hypot(
                pooling.standard_error(one, self.statistics), pooling.standard_error(other, self.statistics)
            ).ravel(),
        }
        if not self.stocks:
            return pd.DataFrame(columns, pd.Index(names, name="statistic"))
        return pd.DataFrame(
            columns, pd.MultiIndex.from_product([self.stocks, names], names=["stock", "statistic"])
        )

    def by_replicate(self) -> pd.DataFrame:
        """A row for each procedure and replicate (and stock), with its statistics and failed advice."""
        names = self.statistics["statistic"].values.tolist()
        failed = self.failed_advice.to_series()
        table = pd.DataFrame(self.statistics.values.reshape(-1, len(names)), failed.index, names)
        return table.assign(failed_advice=failed).reset_index()

    def yearly(self, series: str) -> xr.DataArray:
        """A trajectory as yearly means, over procedure, replicate and year (and stock)."""
        if self.trajectories is None:
            raise InputError("These results hold no trajectories: evaluate with trajectories=True")
        path = self.trajectories[known("series", series, map(str, self.trajectories))]
        years = np.unique(path["time"].values.astype(int))
        steps = path.values.reshape(*path.shape[:2], len(years), -1, *path.shape[3:])
        coords = {dim: path[dim].values for dim in path.dims if dim != "time"} | {"year": years}
        coords |= {name: path[name].variable for name in path["replicate"].coords}
        return xr.DataArray(steps.mean(axis=3), coords, (*path.dims[:2], "year", *path.dims[3:]), series)

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a NetCDF file that `load` reads back."""
        write_results(path, vars(self), overwrite)

    def failure_note(self) -> str:
        """A sentence on failed advice, or nothing if there was none."""
        counts = self.failed_advice.values.reshape(len(self.procedures), -1).sum(axis=1)
        failed = [f"{name} ({count:,})" for name, count in zip(self.procedures, counts, strict=True) if count]
        return f"Decisions that failed, and kept the last advice: {', '.join(failed)}." if failed else ""

    def __repr__(self) -> str:
        table = self.means(self.headlines).map(readable).to_string()
        return f"{self._caption()}\n{table}\n{self.failure_note()}".rstrip()

    def _repr_html_(self) -> str:
        table = self.means(self.headlines).map(readable).to_html()
        return f"<p>{html.escape(self._caption())}</p>{table}<p>{html.escape(self.failure_note())}</p>"

    def _caption(self) -> str:
        model, window = self.settings["model"], "-".join(self.settings["window"])
        replicates = self.statistics.sizes["replicate"]
        return f"{model}, {window}: means of {replicates:,} replicates, seed {self.settings['seed']}"

    def _rows(self) -> pd.Index:
        if not self.stocks:
            return pd.Index(self.procedures, name="procedure")
        return pd.MultiIndex.from_product([self.procedures, self.stocks], names=["procedure", "stock"])

    def _values(self, statistics: Sequence[str] | None) -> tuple[list[str], Array]:
        """Names, and values shaped (row, statistic, replicate) in one layout, so that sums are repeatable."""
        names = self.statistics["statistic"].values.tolist()
        values = np.moveaxis(self.statistics.values, 1, -1)
        if statistics is not None:
            wanted = [statistics] if isinstance(statistics, str) else list(statistics)
            if not wanted:
                raise InputError("Name at least one statistic")
            values = values[..., [names.index(known("statistic", name, names)) for name in wanted], :]
            names = wanted
        return names, np.ascontiguousarray(values).reshape(-1, len(names), values.shape[-1])


def load(path: str | Path) -> Results:
    """Read results that `Results.save` or `mselib run` wrote: the file, or the folder of a run."""
    return Results(**read_results(path))
