"""What an operating model and a procedure promise each other. `each` is the shape (replicate[, stock])."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from mselib.checks import MAX_REPLICATES, MAX_SEED, Array, InputError, known, whole
from mselib.loop.future import LEVELS, Future
from mselib.loop.observations import Observations
from mselib.loop.pooling import summary_table
from mselib.loop.statistics import STATISTICS, Statistic
from mselib.loop.terms import Advice, Data, ReferencePoints

Procedure = Callable[[Observations], Advice]
BLOCK = 2048  # replicates started at once


class Projection(ABC):
    """Some replicates on their way through the future under one procedure.

    A subclass sets `past` and `reference_points`, and writes `assess`, `advance`, `series` and `history`.
    Lesson 12 writes one. Below, `each` is the shape (replicate,), or (replicate, stock) for several stocks.

    Attributes
    ----------
    past : Data
        What was reported in consecutive years, up to the one before the projection.
    reference_points : ReferencePoints
        Those of these replicates.
    first_limit
        The "last limit" that the first advice sees, in tonnes a year. By default the last catch.
    first_fishing_mortality
        Holds where the first advice of that kind fails, a year. By default the target.

    Examples
    --------
    >>> projection = mse.bigeye.condition(6).start(range(6), seed=1)
    >>> projection.reference_points.msy
    """

    past: Data
    reference_points: ReferencePoints

    @cached_property
    def first_limit(self) -> ArrayLike:
        """The "last limit" that the first advice sees, in tonnes a year."""
        return self.past.catch[-1]

    @cached_property
    def first_fishing_mortality(self) -> ArrayLike:
        """The fishing mortality, a year, that holds where the first advice of that kind fails."""
        return self.reference_points.f_target

    @abstractmethod
    def assess(self) -> Mapping[str, Array]:
        """What a stock assessment at the start of the coming year is centred on, before its random error.

        Returns
        -------
        Arrays shaped `each`, all optional: `spawners`, `spawners_unfished` and `spawners_msy` (t),
        `fishing_mortality` (a year), and `target_rate`, the yearly catch for each tonne of spawners at 40%
        of unfished.

        Examples
        --------
        >>> mse.bigeye.condition(6).start(range(6), seed=1).assess()["spawners"]
        """

    @abstractmethod
    def advance(self, advice: Advice) -> Data:
        """Fish one year.

        Parameters
        ----------
        advice
            A `CatchLimit`, an `Effort` or a `FishingMortality`, whose value is a finite, non-negative,
            read-only array shaped `each`.

        Returns
        -------
        The year's catch and indices.

        Examples
        --------
        >>> import numpy as np
        >>> mse.bigeye.condition(6).start(range(6), seed=1).advance(mse.Effort(np.full(6, 100.0))).catch
        """

    def advance_years(self, advice: Sequence[Advice]) -> Data:
        """Fish from one decision to the next. The loop calls this, and a subclass may make it faster.

        Parameters
        ----------
        advice
            That of each year in turn, as for `advance`.

        Returns
        -------
        The catches and indices, each with a leading axis of years.

        Examples
        --------
        >>> import numpy as np
        >>> usual = mse.Effort(np.full(6, 100.0))
        >>> mse.bigeye.condition(6).start(range(6), seed=1).advance_years([usual, usual]).catch
        """
        catch, indices = zip(*map(self.advance, advice), strict=True)
        return Data(np.array(catch), np.array(indices))

    @abstractmethod
    def series(self) -> Mapping[str, Array]:
        """The truth since the projection began.

        Returns
        -------
        Arrays shaped (step, *each): `spawners` (t), `fishing_mortality` (a year), `catch` (t a year), and
        whatever else the model's statistics read.

        Examples
        --------
        >>> list(mse.skipjack.condition(2).start(range(2), seed=1).series())
        """

    @abstractmethod
    def history(self) -> xr.Dataset | Mapping[str, Array]:
        """The truth before the projection.

        Returns
        -------
        `spawners`, `fishing_mortality` and `catch`: as arrays shaped (year, *each) that end in the year
        before the projection, or as a Dataset over year, replicate (and stock) with a `year` coordinate.

        Examples
        --------
        >>> mse.bigeye.condition(6).start(range(6), seed=1).history()["spawners"]
        """

    def details(self) -> xr.Dataset | None:
        """More to keep when trajectories are asked for.

        Returns
        -------
        A Dataset over time, replicate and any other dimensions, or by default None.

        Examples
        --------
        >>> mse.skipjack.condition(2).start(range(2), seed=1).details()
        """
        return None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OperatingModel(ABC):
    """Replicates of a fishery, ready to be projected. It is immutable, and a subclass needs only `start`.

    Parameters
    ----------
    name
        What tables and figures call it.
    replicates
        How many stocks, each with its own parameters and luck.
    years
        The years of the projection.
    steps_per_year
        The time steps in a year of `Projection.series`.
    stocks
        Their names, or empty for a single stock.
    data_lag
        Years. With 0, advice at the start of a year sees data to the end of the year before.
    precision
        The sd of the relative error in assessment estimates, for a procedure that declares none.
    future
        How the future differs from the model's own assumptions. `under` changes it.
    index_names
        One for each index, the main one first. By default "index", "index 2" and so on.
    notes
        Sentences for the user: what was assumed, and any warnings.
    parameter_draws
        Where a random draw of parameters is used more than once, as after resampling: a whole number for
        each replicate, equal among those that share a draw. Monte Carlo errors then allow for it.

    Examples
    --------
    >>> isinstance(mse.bigeye.condition(6), mse.OperatingModel)
    """

    name: str
    replicates: int
    years: range
    steps_per_year: int = 1
    stocks: tuple[str, ...] = ()
    data_lag: int = 0
    precision: float = 0.2
    future: Future = field(default_factory=Future)
    index_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    parameter_draws: NDArray[np.int64] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "replicates", whole("replicates", self.replicates, 1, MAX_REPLICATES))
        object.__setattr__(self, "steps_per_year", whole("steps_per_year", self.steps_per_year, 1))
        object.__setattr__(self, "data_lag", whole("data_lag", self.data_lag, 0))
        if not isinstance(self.years, range) or not self.years or self.years.step != 1:
            raise InputError(f"years must run one by one, as range(2030, 2055) does, not {self.years!r}")

    @abstractmethod
    def start(self, rows: range, seed: int) -> Projection:
        """Begin a projection. It is called once for each procedure, perhaps from several threads at once.

        Parameters
        ----------
        rows
            The replicates to project.
        seed
            All chance must come from `Luck(seed, rows)`, so that every procedure meets the same.

        Returns
        -------
        A fresh projection of those replicates.

        Examples
        --------
        >>> mse.bigeye.condition(6).start(range(3), seed=1).past.catch.shape
        """

    @property
    def statistics(self) -> Mapping[str, Statistic]:
        """The performance statistics that results will hold, by name."""
        return STATISTICS

    @property
    def settings(self) -> Mapping[str, Any]:
        """What made this model, as JSON values, for the record that results keep."""
        return {}

    def responds_to(self, kind: type[Advice]) -> Collection[str]:
        """The settings of `Future` that this model applies. `evaluate` warns of a change to any other.

        The loop itself applies the assessment's noise and bias, both creeps, and overcatch.

        Parameters
        ----------
        kind
            The class of the advice in force, since a model may follow one kind without error.

        Returns
        -------
        Their names. By default none.

        Examples
        --------
        >>> sorted(mse.bigeye.condition(6).responds_to(mse.CatchLimit))
        """
        return ()

    def under(self, **changes: Any) -> Self:
        """The same replicates in a different future.

        Parameters
        ----------
        **changes
            Fields of `Future`.

        Returns
        -------
        A new model. This one is unchanged.

        Examples
        --------
        >>> poor = mse.bigeye.condition(6).under(recruitment_level=0.7, overcatch=0.1)
        """
        for name in changes:
            known("future setting", name, Future.control_names())
        future = self.future.but(**changes)
        for name in LEVELS:
            future.by_year(name, self.years)  # refuses years that do not fit
        return replace(self, future=future)

    def past(self, replicates: int | None = None, seed: int = 1) -> xr.Dataset:
        """The years before the projection, as `results.history` holds them. `plots.past` draws them.

        Parameters
        ----------
        replicates
            The first so many. By default all.
        seed
            For any part of the past that is left to chance.

        Returns
        -------
        `spawners` (t), `fishing_mortality` (a year), `catch` (t a year), `status`, `b_bmsy`, `f_fmsy`,
        `b_ratio` and `f_ratio`, over replicate and year (and stock).

        Examples
        --------
        >>> mse.bigeye.condition(6).past()["status"].median("replicate")
        """
        wanted = self.replicates if replicates is None else whole("replicates", replicates, 1, MAX_REPLICATES)
        seed = whole("seed", seed, 0, MAX_SEED)
        parts = [self._history(self.start(rows, seed)) for rows in blocks(min(wanted, self.replicates))]
        past = xr.concat(parts, "replicate", data_vars="minimal") if len(parts) > 1 else parts[0]
        labels = {"replicate": np.arange(past.sizes["replicate"])}
        if self.stocks:
            labels["stock"] = np.array(self.stocks)
        return past.assign_coords(labels).transpose("replicate", "year", ...)

    def quantities(self) -> dict[str, Array]:
        """What `summary` summarises. A subclass may add its parameters.

        Returns
        -------
        Arrays over replicate (and stock): `spawners_unfished` and `spawners_msy` (t), `msy` (t a year),
        `f_msy` (a year), and `status`, `b_bmsy` and `f_fmsy` in the last year of the past.

        Examples
        --------
        >>> mse.bigeye.condition(6).quantities()["msy"]
        """
        parts = []
        for rows in blocks(self.replicates):
            projection = self.start(rows, 1)
            points = projection.reference_points._asdict()
            last_year = self._history(projection).isel(year=-1)
            parts.append(
                {name: points[name] for name in ("spawners_unfished", "msy", "spawners_msy", "f_msy")}
                | {name: last_year[name].values for name in ("status", "b_bmsy", "f_fmsy")}
            )
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def summary(self) -> pd.DataFrame:
        """The stock's size, productivity and present state, and how much replicates differ in them.

        Returns
        -------
        The columns `p10`, `p50` and `p90`, with a row for each of `quantities` (for each stock).

        Examples
        --------
        >>> mse.bigeye.condition(6).summary().loc["msy", "p50"]
        """
        return summary_table(self.quantities(), np.ones(self.replicates), self.stocks)

    def _history(self, projection: Projection) -> xr.Dataset:
        past = projection.history()
        if not isinstance(past, xr.Dataset):
            dims = ("year", "replicate", "stock") if self.stocks else ("year", "replicate")
            years = np.arange(self.years.start - len(past["catch"]), self.years.start)
            series = {name: (dims, np.asarray(values)) for name, values in past.items()}
            past = xr.Dataset(series, {"year": years})
        past = past.transpose("year", "replicate", ...).drop_vars("replicate", errors="ignore")
        ratios = projection.reference_points.ratios(past["spawners"].values, past["fishing_mortality"].values)
        return past.assign({name: (past["spawners"].dims, values) for name, values in ratios.items()})

    def __repr__(self) -> str:
        return f"<{self.name}: {self.replicates:,} replicates, {self.years[0]}-{self.years[-1]}>"


def blocks(replicates: int, size: int = BLOCK) -> list[range]:
    """So many replicates, in ranges of at most this size."""
    return [range(first, min(first + size, replicates)) for first in range(0, replicates, size)]


def index_names(model: OperatingModel, count: int) -> tuple[str, ...]:
    """The names of a model's `count` indices: its own, or else numbered."""
    if not model.index_names:
        return tuple(f"index {number}" if number > 1 else "index" for number in range(1, count + 1))
    if len(model.index_names) != count:
        named = f"{len(model.index_names)} index_names"
        raise InputError(f"{model.name} has {named}, but reports {count} indices")
    return model.index_names
