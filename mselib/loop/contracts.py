"""What an operating model and a procedure promise each other.

Shapes: `each` below means (replicate,), or (replicate, stock) where a model has several stocks.
Units: tonnes, tonnes a year, years and fractions. Fishing mortality is annual.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array, known
from mselib.controls import Controls, control

if TYPE_CHECKING:
    import xarray as xr

    from mselib.loop.observations import Observations
    from mselib.loop.statistics import Statistic

RECENT_EFFORT = 100.0


def ratio(top: Array, bottom: Array) -> Array:
    """top / bottom, and 0 where the bottom is 0."""
    out = np.zeros(np.broadcast_shapes(top.shape, bottom.shape))
    return np.divide(top, bottom, out=out, where=bottom > 0)


@dataclass(frozen=True)
class Advice:
    """What a procedure returns: one number, or one for each replicate (and stock)."""

    value: ArrayLike


@dataclass(frozen=True)
class CatchLimit(Advice):
    """A limit in tonnes a year. With `close_if_short`, a year that cannot yield it has no fishing."""

    close_if_short: bool = False


@dataclass(frozen=True)
class Effort(Advice):
    """Fishing effort, where 100 is the fishery's recent level."""


@dataclass(frozen=True)
class FishingMortality(Advice):
    """An annual instantaneous fishing mortality."""


Procedure = Callable[["Observations"], Advice]


@dataclass(frozen=True)
class Future(Controls):
    """How the future may differ from the operating model's own assumptions. The defaults change nothing.

    The operating model applies the first five; the loop applies the rest.
    """

    recruitment_level: float = control(1.0, 0, 10, "Multiplies mean recruitment in the projection")
    recruitment_noise: float = control(1.0, 0, 3, "Multiplies the sd of future recruitment deviations")
    recruitment_runs: bool = control(False, help="Good and bad years come in autocorrelated runs")
    index_noise: float = control(1.0, 0, 10, "Multiplies the sd of the index's error")
    implementation_noise: float = control(1.0, 0, 10, "Multiplies the sd of the error in following advice")
    assessment_noise: float = control(1.0, 0, 10, "Multiplies the sd of the error in assessment estimates")
    assessment_bias: float = control(1.0, 0.1, 10, "Multiplies estimates of biomass, and divides those of F")
    index_creep: float = control(0.0, -0.2, 0.2, "Unnoticed yearly growth in the index's catchability")
    overcatch: float = control(0.0, -1, 5, "The fraction by which the fleets aim above a catch limit")


class Data(NamedTuple):
    """What the fishery reports for one year; for the past, each array has a leading axis of years."""

    catch: Array  # each
    indices: Array  # (*each, series). The first series is the main one; NaN is a gap


class ReferencePoints(NamedTuple):
    """Each replicate's equilibria, shaped `each`. The target is the fishery's own (40% B0, or MSY)."""

    spawners_unfished: Array
    spawners_msy: Array
    f_msy: Array
    msy: Array
    spawners_target: Array
    f_target: Array

    def ratios(self, spawners: Array, fishing_mortality: Array) -> dict[str, Array]:
        """Series shaped (time, *each), relative to these points."""
        return {
            "status": ratio(spawners, self.spawners_unfished),
            "b_ratio": ratio(spawners, self.spawners_target),
            "f_ratio": ratio(fishing_mortality, self.f_target),
            "b_bmsy": ratio(spawners, self.spawners_msy),
            "f_fmsy": ratio(fishing_mortality, self.f_msy),
        }


class Projection(ABC):
    """Some replicates on their way through the future under one procedure."""

    past: Data  # consecutive years, up to the one before the projection
    reference_points: ReferencePoints
    first_limit: ArrayLike  # the "last limit" that the first advice sees
    first_fishing_mortality: ArrayLike  # holds where the first advice of that kind fails

    @abstractmethod
    def assess(self) -> Mapping[str, Array]:
        """What a stock assessment at the start of the coming year is centred on, before its random error.

        Keys, each optional: spawners, spawners_unfished, spawners_msy, fishing_mortality, and
        target_rate (the multiple of spawners that may be caught in a year at 40% of unfished).
        """

    @abstractmethod
    def advance(self, advice: Advice) -> Data:
        """Fish one year. `advice.value` is a finite, non-negative, read-only array shaped `each`."""

    @abstractmethod
    def series(self) -> Mapping[str, Array]:
        """The truth so far, each (step, *each): spawners, fishing_mortality and catch (as a yearly rate),
        and whatever else the model's statistics read."""

    @abstractmethod
    def history(self) -> "xr.Dataset":
        """The truth before the projection: spawners, fishing_mortality and catch over
        (year, replicate[, stock]), with a `year` coordinate."""

    def details(self) -> "xr.Dataset | None":
        """More to keep when trajectories are asked for, over time, replicate and any other dimensions."""
        return None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OperatingModel(ABC):
    """Replicates of a fishery, ready to be projected. Immutable, and can be pickled."""

    name: str
    replicates: int
    years: range  # of the projection
    steps_per_year: int = 1  # in `Projection.series`
    stocks: tuple[str, ...] = ()  # empty for a single stock
    data_lag: int = 0  # 0: advice at the start of a year sees data to the end of the year before
    precision: float = 0.2  # sd of assessment estimates, for a procedure that declares none
    future: Future = field(default_factory=Future)

    @abstractmethod
    def start(self, rows: range, seed: int) -> Projection:
        """A fresh projection of the replicates `rows`, with luck from `Luck(seed, rows)` alone.

        Called once for each procedure, perhaps from several threads at once.
        """

    @property
    @abstractmethod
    def statistics(self) -> Mapping[str, "Statistic"]:
        """The performance statistics that results will hold."""

    @property
    @abstractmethod
    def settings(self) -> Mapping[str, Any]:
        """What made this model, as JSON values. `reference_points` says which biology they belong to."""

    def under(self, **changes: Any) -> Self:
        """The same replicates with some fields of `Future` changed."""
        for name in changes:
            known("future setting", name, Future.control_names())
        return replace(self, future=replace(self.future, **changes))

    def __repr__(self) -> str:
        return f"<{self.name}: {self.replicates:,} replicates, {self.years[0]}-{self.years[-1]}>"
