"""A model-based procedure: fit a production model to what has been seen, then follow a hockey stick."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mselib.assessment.data import FisheryData
from mselib.assessment.estimator import Estimator, Solution, TooLittleData, named
from mselib.assessment.fitting import MODELS, check_options, estimator
from mselib.checks import Array, number
from mselib.controls import control
from mselib.loop.contracts import CatchLimit
from mselib.loop.observations import Observations
from mselib.loop.rule import PerStock, Rule, interval_control
from mselib.procedures.shapes import check_order, held_near, ramp

# Assumptions. A simulated history starts near K, has decades of catch before its first index, and reports
# yearly means. With SPiCT's own vague priors, many such fits have no optimum. The prior on r spans the tunas.
_SPICT_OPTIONS = {"step": 0.25, "index_timing": 0.5, "rough": True}
_SPICT_PRIORS = {"initial": (1.0, 0.2), "shape": (2.0, 0.5), "r": (0.5, 0.7)}
# A hard-fished stock with noisy recruitment can pull the fit towards an endless Fmsy. These stop it.
_FIRM_PRIORS = _SPICT_PRIORS | {"shape": (2.0, 0.2), "r": (0.5, 0.2)}


@dataclass(frozen=True)
class ModelBased(Rule):
    """A real assessment of each replicate and stock, from its catches and indices alone.

    The stock is carried at its last estimated F to the year in which the limit begins. The hockey stick turns
    B/Bmsy then into an F, and the limit is that F's catch in the year. Where a fit fails, the advice is NaN,
    so the loop keeps the last limit and counts the failure. The defaults are those of ICCAT's tropical tuna
    trials.
    """

    model: str = control("spict", choices=MODELS, help="The estimator", label="Assessment model")
    target: PerStock = control(
        0.8,
        0,
        10,
        "F/Fmsy at or above the threshold",
        label="Target F",
        unit="% of Fmsy",
        slider=(0.2, 1.5, 0.05),
    )
    threshold: float = control(
        1.0,
        0,
        10,
        "The B/Bmsy below which fishing is reduced",
        label="Threshold",
        unit="% of Bmsy",
        slider=(0.6, 1.5, 0.05),
    )
    limit: float = control(
        0.4,
        0,
        10,
        "The B/Bmsy at or below which F is at its floor",
        label="Limit reference point",
        unit="% of Bmsy",
        slider=(0, 0.6, 0.05),
    )
    floor: float = control(
        0.1,
        0,
        10,
        "F/Fmsy at or below the limit reference point",
        label="Lowest F",
        unit="% of Fmsy",
        slider=(0, 0.5, 0.05),
    )
    change: float = control(
        0.15,
        0,
        100,
        "How far a catch limit may move from the last one",
        label="Largest change",
        unit="%",
        slider=(0.05, 1, 0.05),
    )
    maximum: PerStock = control(
        1e12,
        0,
        1e12,
        "The largest catch limit, in tonnes a year",
        label="Largest catch limit",
        unit="kt",
        slider=(25_000, 1_500_000, 25_000),
    )
    first_year: int = control(
        0, 0, 9999, help="Earlier data are left out of the fits", label="First year of data"
    )
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)  # as for `assessment.fit`
    interval: int = interval_control(3)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_order(self, "limit", "threshold")
        object.__setattr__(self, "options", dict(named("ModelBased options", self.options)))
        check_options(self.model, self.options)

    def response(self, b_bmsy: ArrayLike, target: ArrayLike | None = None) -> Array:
        """F/Fmsy at an estimated B/Bmsy."""
        top = np.asarray(self.target if target is None else target)
        floor = np.minimum(self.floor, top)
        return floor + (top - floor) * ramp(b_bmsy, self.limit, self.threshold)

    def __call__(self, seen: Observations) -> CatchLimit:
        last = seen.last_limit
        targets = np.broadcast_to(self.by_stock("target", seen), last.shape)
        kept = seen.years >= number("first_year", self.first_year, high=seen.years[-1])
        catch, indices = (np.moveaxis(series[:, kept], 1, -1) for series in (seen.catch, seen.indices))
        wait = seen.year + self.lag - (seen.years[-1] + 1)
        wanted, fits = np.full(last.shape, np.nan), seen.memory.setdefault("fits", {})
        # One at a time and each from its own last fit, so that no replicate can affect another.
        for each in np.ndindex(last.shape):
            firm, near = fits.get(each, (False, None))
            try:
                data = _data(seen.years[kept], catch[each], indices[each])
                method = self._estimator(data, firm)
                solution = method.solve(near)
                if self.model == "spict" and not (solution.converged or firm):
                    method, firm = self._estimator(data, firm=True), True
                    solution = method.solve()
            except TooLittleData:
                continue
            if solution.converged:
                fits[each] = firm, solution._replace(quantities={}, fitted={})
                wanted[each] = self._catch(method, solution, wait, float(targets[each]))
        return CatchLimit(np.minimum(held_near(wanted, last, self.change), self.by_stock("maximum", seen)))

    def _estimator(self, data: FisheryData, firm: bool) -> Estimator:
        options = dict(self.options)
        if self.model == "spict":
            priors = {
                **(_FIRM_PRIORS if firm else _SPICT_PRIORS),
                **named("priors", options.get("priors", {})),
            }
            options = _SPICT_OPTIONS | options | {"priors": priors}
        return estimator(self.model, data, options)

    def _catch(self, method: Estimator, solution: Solution, wait: int, target: float) -> float:
        stock = solution.quantities
        biomass = stock["biomass"][:, -1]
        for _ in range(wait):
            biomass = method.advance(stock, biomass, stock["f"][:, -1], by_mortality=True)[0]
        f = stock["f_msy"] * self.response(biomass / stock["b_msy"], target)
        return method.advance(stock, biomass, f, by_mortality=True)[1, 0]


def _data(years: Array, catch: Array, indices: Array) -> FisheryData:
    """One stock's record, without the indices that are too short to use."""
    usable = {f"index{i + 1}": np.where(index > 1e-15, index, np.nan) for i, index in enumerate(indices)}
    usable = {name: index for name, index in usable.items() if np.isfinite(index).sum() > 1}
    if not usable:
        raise TooLittleData("No index has two values")
    return FisheryData(years, catch, usable)
