"""The results of an evaluation, and tables of them."""

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mselib.checks import Array, InputError, known, label
from mselib.files.output import readable
from mselib.files.rds import write_rds
from mselib.files.results import read_results, write_results
from mselib.loop import pooling
from mselib.loop.slick import SERIES, slick_object
from mselib.loop.statistics import LAST_COLUMNS

HEADLINES = ("status", "yield", "safety", "kobe_green", "catch_change")
_PERCENTILES = (10, 25, 50, 75, 90)
_FOR_SLICK = ("ever_below_limit", "catch_short", "catch_medium", "catch_long")


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Labelled arrays over procedure and replicate (and stock), with the settings that made them.

    The replicates of a reference set follow one another, model after model. Each has its `model`, `weight`
    and factors as coordinates, and the tables pool them by weight.

    Attributes
    ----------
    statistics
        Over procedure, replicate (and stock) and statistic, with each one's `label`, `unit` and `better`.
    failed_advice
        The decisions that gave no usable number, over procedure and replicate (and stock).
    settings
        The seed, window, operating model and procedures, as JSON values.
    trajectories
        Series over procedure, replicate and time (and stock), if they were asked for.
    history
        With the trajectories: series before the projection, over replicate and year (and stock).

    Examples
    --------
    >>> results = mse.evaluate(mse.bigeye.condition(6), {"Fixed": mse.ConstCatch(90_000)})
    >>> results["yield"]
    """

    statistics: xr.DataArray
    failed_advice: xr.DataArray
    settings: Mapping[str, Any]
    trajectories: xr.Dataset | None = None
    history: xr.Dataset | None = None

    @property
    def procedures(self) -> list[str]:
        """Their names, in order."""
        return self._labels("procedure")

    @property
    def stocks(self) -> list[str]:
        """Their names. Empty for a single stock."""
        return self._labels("stock")

    @property
    def models(self) -> list[str]:
        """The names of a reference set's operating models. Empty for a single model."""
        return self._labels("model")

    @property
    def factors(self) -> dict[str, list[Any]]:
        """The factors of a reference set, and the levels of each."""
        return {name: self._labels(name) for name in self.settings.get("factors", ())}

    @property
    def weights(self) -> Array:
        """Each replicate's share in means and percentiles. They add up to 1."""
        return pooling.weights(self.statistics)

    @property
    def headlines(self) -> tuple[str, ...]:
        """The five statistics that tables and figures show first. Older files have `mapc` as the last."""
        return HEADLINES if HEADLINES[-1] in self._labels("statistic") else (*HEADLINES[:-1], "mapc")

    @property
    def own_statistics(self) -> list[str]:
        """The names of the statistics that the user gave to `evaluate`."""
        return list(self.settings.get("own_statistics", ()))

    @property
    def warnings(self) -> list[str]:
        """Sentences on settings of the future that had no effect, and on failed advice."""
        sentences = [*self.settings.get("warnings", ()), self.failure_note()]
        return [sentence for sentence in sentences if sentence]

    @property
    def notes(self) -> list[str]:
        """The operating model's notes on what it read and assumed, and then the `warnings`."""
        in_format_1 = self.settings["operating_model"].get("notes", ())
        return [*self.settings.get("notes", in_format_1), *self.warnings]

    def __getitem__(self, statistic: str) -> xr.DataArray:
        """One statistic, over procedure and replicate (and stock)."""
        return self.statistics.sel(statistic=known("statistic", statistic, self._labels("statistic")))

    def select(
        self, procedures: Sequence[str] | None = None, stock: str | None = None, **levels: Any
    ) -> "Results":
        """The results of some procedures, of one stock, or of part of a reference set.

        Parameters
        ----------
        procedures
            Their names, in the order wanted.
        stock
            Its name.
        **levels
            `model`, or any factor, with one level or a list of them.

        Returns
        -------
        Smaller results. The models that remain keep their relative weights.

        Examples
        --------
        >>> results = mse.evaluate(mse.bigeye.condition(6), {"A": mse.ConstF(0.2), "B": mse.ConstF(0.4)})
        >>> results.select(["B"])
        """
        where: dict[str, Any] = {}
        settings = dict(self.settings)
        if procedures is not None:
            where["procedure"] = list(dict.fromkeys(self._named("procedure", procedures)))
            settings["procedures"] = {name: settings["procedures"][name] for name in where["procedure"]}
        if stock is not None:
            if not self.stocks:
                raise InputError(f"These results are of one stock, so there is no {stock!r} to choose")
            where["stock"] = known("stock", stock, self.stocks)
        if levels:
            models = self._models_having(levels)
            settings["replicates"] = len(models)
            settings["model"] += "".join(f", {name} = {level}" for name, level in levels.items())
        parts = {name: part for name, part in vars(self).items() if name != "settings" and part is not None}
        for name, part in parts.items():
            part = part.sel({dim: value for dim, value in where.items() if dim in part.dims}, drop=True)
            parts[name] = part.isel(replicate=np.isin(part["model"], models)) if levels else part
        if levels and self.history is not None:  # some models start later than others
            parts["history"] = parts["history"].dropna("year", how="all")
        return replace(self, settings=settings, **parts)

    def split(self, by: str = "model") -> dict[Any, "Results"]:
        """The results of a reference set, apart.

        Parameters
        ----------
        by
            "model", or the name of a factor.

        Returns
        -------
        Results for each model or level.

        Examples
        --------
        >>> models = {level: mse.bigeye.condition(6, productivity=level) for level in ("low", "high")}
        >>> mse.evaluate(mse.ReferenceSet(models), {"Fixed": mse.ConstCatch(80_000)}).split()
        """
        self._check_factor(by)
        return {level: self.select(**{by: level}) for level in self._labels(by)}

    def means(self, statistics: Sequence[str] | None = None, *, by: str | None = None) -> pd.DataFrame:
        """The mean over replicates.

        Parameters
        ----------
        statistics
            Their names. By default all.
        by
            For a reference set, "model" or a factor: its levels then get rows of their own.

        Returns
        -------
        A row for each procedure (and stock), and a column for each statistic, in its own unit.

        Examples
        --------
        >>> mse.evaluate(mse.bigeye.condition(6), {"Fixed": mse.ConstCatch(90_000)}).means(["yield"])
        """
        if by is not None:
            return pd.concat({key: one.means(statistics) for key, one in self.split(by).items()}, names=[by])
        return self._table(pooling.average, statistics)

    def errors(self, statistics: Sequence[str] | None = None) -> pd.DataFrame:
        """The Monte Carlo standard errors of `means`, allowing for replicates that share parameters or luck.

        Parameters
        ----------
        statistics
            Their names. By default all.

        Returns
        -------
        A table like that of `means`.

        Examples
        --------
        >>> mse.evaluate(mse.bigeye.condition(6), {"Fixed": mse.ConstCatch(90_000)}).errors(["status"])
        """
        return self._table(pooling.standard_error, statistics)

    def summary(self, statistics: Sequence[str] | None = None) -> pd.DataFrame:
        """The mean and the spread over replicates, as a tidy table.

        Parameters
        ----------
        statistics
            Their names. By default all.

        Returns
        -------
        The columns procedure, statistic, mean, p10, p25, p50, p75 and p90 (and stock).

        Examples
        --------
        >>> mse.evaluate(mse.bigeye.condition(6), {"Fixed": mse.ConstCatch(90_000)}).summary(["status"])
        """
        names = self._named("statistic", statistics)
        values = self._values(names)
        rows = pooling.table_rows(procedure=self.procedures, stock=self.stocks, statistic=names)
        table = rows.to_frame(index=False)
        table["mean"] = pooling.average(values, self.statistics).ravel()
        # Row by row, since a percentile sorts a copy of its input.
        percentiles = np.hstack([pooling.percentiles(row, self.statistics, _PERCENTILES) for row in values])
        table[[f"p{level}" for level in _PERCENTILES]] = percentiles.T
        if self.stocks:
            table["stock"] = table.pop("stock")
        return table

    def difference(self, first: str, second: str, statistics: Sequence[str] | None = None) -> pd.DataFrame:
        """One procedure minus another, replicate by replicate.

        Parameters
        ----------
        first, second
            Their names.
        statistics
            Their names. By default all.

        Returns
        -------
        A row for each statistic (and stock): the mean `difference`, its Monte Carlo standard `error`, the
        `lower` and `upper` ends of its 95% interval, and the `unpaired_error` that different luck would give.

        Examples
        --------
        >>> results = mse.evaluate(mse.bigeye.condition(6), {"A": mse.ConstF(0.2), "B": mse.ConstF(0.4)})
        >>> results.difference("B", "A", ["yield"])
        """
        names = self._named("statistic", statistics)
        one, other = (self.select([procedure])._values(names) for procedure in (first, second))
        mean = pooling.average(one - other, self.statistics).ravel()
        error = pooling.standard_error(one - other, self.statistics).ravel()
        errors_apart = [pooling.standard_error(values, self.statistics).ravel() for values in (one, other)]
        columns = {
            "difference": mean,
            "error": error,
            "lower": mean - 1.96 * error,
            "upper": mean + 1.96 * error,
            "unpaired_error": np.hypot(*errors_apart),
        }
        return pd.DataFrame(columns, pooling.table_rows(stock=self.stocks, statistic=names))

    def by_replicate(self) -> pd.DataFrame:
        """Every number, unpooled.

        Returns
        -------
        A row for each procedure and replicate (and stock), with its statistics and failed advice. A reference
        set adds each replicate's model, weight and factors.

        Examples
        --------
        >>> mse.evaluate(mse.bigeye.condition(6), {"Fixed": mse.ConstCatch(90_000)}).by_replicate()
        """
        names = self._labels("statistic")
        failed = self.failed_advice.to_series()
        table = pd.DataFrame(self.statistics.values.reshape(-1, len(names)), failed.index, names)
        table = table.assign(failed_advice=failed).reset_index()
        last = [name for name in (*LAST_COLUMNS, *self.own_statistics) if name in names]
        table = table[[*table.columns.drop(last), *last]]
        if not self.models:
            return table
        labels = {name: self.statistics[name].values for name in ("model", *self.factors)}
        of_replicates = pd.DataFrame(labels | {"weight": self.weights}, self.statistics["replicate"].values)
        renamed = {name: f"{name}_factor" for name in names}  # a factor may have a statistic's name
        return table.join(of_replicates.rename(columns=renamed), on="replicate")

    def yearly(self, series: str) -> xr.DataArray:
        """A trajectory as yearly means.

        Parameters
        ----------
        series
            Its name in `trajectories`, such as "catch" (t a year) or "status".

        Returns
        -------
        An array over procedure, replicate and year (and stock).

        Examples
        --------
        >>> results = mse.evaluate(mse.bigeye.condition(6), {"F": mse.ConstF(0.3)}, trajectories=True)
        >>> results.yearly("catch").sel(year=2020)
        """
        if self.trajectories is None:
            raise InputError("These results hold no trajectories: evaluate with trajectories=True")
        path = self.trajectories[known("series", series, map(str, self.trajectories))]
        years = np.unique(path["time"].values.astype(int))
        steps = path.values.reshape(*path.shape[:2], len(years), -1, *path.shape[3:])
        labels = {name: part for name, part in path.coords.variables.items() if name != "time"}
        dims = (*path.dims[:2], "year", *path.dims[3:])
        return xr.DataArray(steps.mean(axis=3), labels | {"year": years}, dims, series)

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a NetCDF file, which `load` reads back and `xarray.open_datatree` opens.

        Parameters
        ----------
        path
            The file, such as "results.nc".
        overwrite
            Replace it if it exists.

        Examples
        --------
        >>> mse.evaluate(mse.bigeye.condition(6), {"F": mse.ConstF(0.3)}).save("kept.nc", overwrite=True)
        """
        write_results(path, vars(self), overwrite)

    def to_slick(
        self,
        path: str | Path,
        statistics: Sequence[str] | None = None,
        *,
        title: str = "",
        overwrite: bool = False,
    ) -> None:
        """Write a file for Slick, the viewer that commissions use. It needs trajectories, and one stock.

        Parameters
        ----------
        path
            The file, such as "results.slick".
        statistics
            Their names. By default the headlines, the chance of ever falling below the limit reference point,
            the catch in three terms, and your own.
        title
            By default the operating model's name.
        overwrite
            Replace the file if it exists.

        Examples
        --------
        >>> results = mse.evaluate(mse.bigeye.condition(6), mse.bigeye.rules(), trajectories=True)
        >>> results.to_slick("bigeye.slick", overwrite=True)
        """
        if self.stocks:
            raise InputError(f"Slick shows one stock at a time: results.select(stock={self.stocks[0]!r})")
        if self.history is None:
            raise InputError(
                "Slick's Kobe plots and time series need trajectories: evaluate with trajectories=True"
            )
        future = xr.Dataset({name: self.yearly(name) for name in SERIES})
        if statistics is None:
            more = [name for name in _FOR_SLICK if name in self._labels("statistic")]
            statistics = [*self.headlines, *more, *self.own_statistics]
        chosen = self.statistics.sel(statistic=self._named("statistic", statistics))
        title = label("title", title or self.settings["model"])
        write_rds(path, slick_object(title, chosen, future, self.history, self.settings), overwrite)

    def failure_note(self) -> str:
        """Which procedures gave advice that could not be used, and how often.

        Returns
        -------
        A sentence, or "" if none did.

        Examples
        --------
        >>> mse.evaluate(mse.bigeye.condition(6), {"Bad": lambda seen: mse.Effort(-1)}).failure_note()
        """
        counts = self.failed_advice.values.reshape(len(self.procedures), -1).sum(axis=1)
        failed = [f"{name} ({count:,})" for name, count in zip(self.procedures, counts, strict=True) if count]
        return f"Decisions that failed, and kept the last advice: {', '.join(failed)}." if failed else ""

    def __repr__(self) -> str:
        return "\n".join([self._caption(), self._shown().to_string(), *self.warnings])

    def _repr_html_(self) -> str:
        below = "".join(f"<p>{html.escape(sentence)}</p>" for sentence in self.warnings)
        return f"<p>{html.escape(self._caption())}</p>{self._shown().to_html()}{below}"

    def _shown(self) -> pd.DataFrame:
        return self.means([*self.headlines, *self.own_statistics]).map(readable)

    def _caption(self) -> str:
        means = f"means of {self.statistics.sizes['replicate']:,} replicates, seed {self.settings['seed']}"
        return f"{self.settings['model']}, {'-'.join(self.settings['window'])}: {means}"

    def _labels(self, name: str) -> list[Any]:
        """The different values of a coordinate, in order, or none if it is absent."""
        labels = self.statistics.coords.variables.get(name)
        return list(dict.fromkeys(labels.values.tolist())) if labels is not None and labels.ndim else []

    def _check_factor(self, name: str) -> None:
        if not self.models:
            raise InputError(
                f"These results are of one operating model, so there is no {name!r} to choose by"
            )
        known("factor", name, ["model", *self.factors])

    def _models_having(self, levels: Mapping[str, Any]) -> list[str]:
        """The model of each replicate that has these levels."""
        chosen = np.ones(self.statistics.sizes["replicate"], dtype=bool)
        for name, given in levels.items():
            self._check_factor(name)
            held, wanted = self._labels(name), np.ravel(given).tolist()
            for level in wanted:
                if level not in held:
                    raise InputError(f"No {name} is {level!r}. Expected one of: {', '.join(map(repr, held))}")
            chosen &= np.isin(self.statistics[name].values, wanted)
        if not chosen.any():
            raise InputError(f"No model has all of {levels}")
        return self.statistics["model"].values[chosen].tolist()

    def _named(self, kind: str, given: Sequence[str] | None) -> list[str]:
        """The procedures or statistics that were asked for, checked. None asks for all."""
        held = self._labels(kind)
        if given is None:
            return held
        names = [given] if isinstance(given, str) else list(given)
        if not names:
            raise InputError(f"Name at least one {kind}")
        return [known(kind, name, held) for name in names]

    def _values(self, names: list[str]) -> Array:
        """Shaped (row, statistic, replicate), in one layout in memory, so that sums are repeatable."""
        held = self._labels("statistic")
        values = np.moveaxis(self.statistics.values, 1, -1)
        if names != held:
            values = values[..., [held.index(name) for name in names], :]
        return np.ascontiguousarray(values).reshape(-1, len(names), values.shape[-1])

    def _table(self, pool: Callable[..., Array], statistics: Sequence[str] | None) -> pd.DataFrame:
        """A row for each procedure (and stock), and a column for each statistic."""
        names = self._named("statistic", statistics)
        rows = pooling.table_rows(procedure=self.procedures, stock=self.stocks)
        return pd.DataFrame(pool(self._values(names), self.statistics), rows, names)


def load(path: str | Path) -> Results:
    """Read results that `Results.save` or `mselib run` wrote, in any version. Loading runs no code.

    Parameters
    ----------
    path
        The file, or the folder of a run.

    Returns
    -------
    `Results` that give the same tables and figures as those that were saved.

    Examples
    --------
    >>> mse.evaluate(mse.bigeye.condition(6), {"F": mse.ConstF(0.3)}).save("kept.nc", overwrite=True)
    >>> mse.load("kept.nc")
    """
    return Results(**read_results(path))
