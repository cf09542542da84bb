"""A model-based procedure: fit a production model to what has been seen, then follow a hockey stick."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mselib.assessment import reliability
from mselib.assessment.data import FisheryData
from mselib.assessment.estimator import Estimator, Solution, TooLittleData
from mselib.assessment.fitting import MODELS, check_options, estimator
from mselib.checks import Array, InputError, dictionary
from mselib.controls import control
from mselib.loop.observations import Observations
from mselib.loop.rule import PerStock, interval_control
from mselib.procedures import settings
from mselib.procedures.worked import LIMIT, WorkedRule, check_every_catch, held_near, ramp, records

# Assumptions. A simulated history starts near K, has decades of catch before its first index, and reports
# yearly means. With SPiCT's own vague priors, many such fits have no optimum. The prior on r spans the tunas.
_SPICT_OPTIONS = {"step": 0.25, "index_timing": 0.5, "rough": True}
_SPICT_PRIORS = {"initial": (1.0, 0.2), "shape": (2.0, 0.5), "r": (0.5, 0.7)}
# A hard-fished stock with noisy recruitment can pull the fit towards an endless Fmsy. These stop it.
_FIRM_PRIORS = _SPICT_PRIORS | {"shape": (2.0, 0.2), "r": (0.5, 0.2)}


@dataclass(frozen=True)
class ModelBased(WorkedRule):
    """A real assessment of each replicate and stock, from its catches and indices alone.

    The stock is carried at its last estimated F to the year in which the limit begins. The hockey stick turns
    B/Bmsy then into an F, and the limit is that F's catch in the year. Where a fit fails, the advice is NaN,
    so the loop keeps the last limit and counts the failure. The defaults are those of ICCAT's tropical tuna
    trials.

    Examples
    --------
    >>> rule = mse.ModelBased("fox", target=0.9)
    >>> mse.evaluate(mse.bigeye.condition(3), {"Fox": rule}).means()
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
    change: float = settings.change(0.15)
    maximum: PerStock = settings.maximum(1e12, lowest=25_000)
    first_year: int = settings.first_year(0)
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)  # as for `assessment.fit`
    interval: int = interval_control(3)

    any_index_scale = True
    _in_order = ("limit", "threshold")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "options", dict(dictionary("ModelBased options", self.options)))
        check_options(self.model, self.options)

    def response(self, b_bmsy: ArrayLike, target: ArrayLike | None = None) -> Array:
        """The hockey stick.

        Parameters
        ----------
        b_bmsy
            Estimates of B/Bmsy.
        target
            Takes the place of the rule's own.

        Returns
        -------
        F/Fmsy at each.

        Examples
        --------
        >>> mse.ModelBased().response([0.3, 0.7, 1.2])
        """
        top = np.asarray(self.target if target is None else target)
        floor = np.minimum(self.floor, top)
        return floor + (top - floor) * ramp(b_bmsy, self.limit, self.threshold)

    def steps(self, seen: Observations) -> dict[str, ArrayLike]:
        last = seen.last_limit
        targets = np.broadcast_to(self.by_stock("target", seen), last.shape)
        wait = seen.year + self.lag - (seen.years[-1] + 1)
        found = np.full((*last.shape, 5), np.nan)
        earlier = seen.memory.setdefault("fits", {})
        # One at a time and each from its own last fit, so that no replicate can affect another.
        for each, years, catch, indices in records(seen, seen.indices, self.first_year):
            firm, near = earlier.get(each, (False, None))
            try:
                method, solution, firm = self._fit(_data(years, catch, indices), firm, near)
            except TooLittleData:
                continue
            if solution.converged:
                earlier[each] = firm, solution._replace(quantities={}, fitted={})
                found[each] = self._plan(method, solution, wait, float(targets[each]))
        msy, f_msy, b_bmsy, f_fmsy, wanted = np.moveaxis(found, -1, 0)
        return {
            "MSY (t)": msy,
            "Fmsy (a year)": f_msy,
            f"B/Bmsy at the start of {seen.year + self.lag}": b_bmsy,
            "F/Fmsy, from the hockey stick": f_fmsy,
            "Wanted catch limit (t)": wanted,
            "Last catch limit (t)": last,
            LIMIT: np.minimum(held_near(wanted, last, self.change), self.by_stock("maximum", seen)),
        }

    def _cautions(self, seen: Observations) -> list[str]:
        _, years, catch, indices = next(records(seen, seen.indices, self.first_year))  # one serves for all
        data = _data(years, catch, indices)
        method, solution, firm = self._fit(data)
        doubts = [*reliability.of_data(data), *reliability.of_solution(data, solution)]
        if not solution.converged:
            raise InputError(" ".join([f"The {self.model} fit failed.", *doubts]))
        notes = method.notes
        if firm:
            notes.append("The fit had no optimum until its priors on r and the shape were made firmer.")
        if doubts:
            notes.append(" ".join([f"Warning: the {self.model} fit is unreliable.", *doubts]))
        return notes

    def _fit(
        self, data: FisheryData, firm: bool = False, near: Solution | None = None
    ) -> tuple[Estimator, Solution, bool]:
        """The method, its solution, and whether that needed the firm priors."""
        options = dict(self.options)
        if self.model == "spict":
            usual = _FIRM_PRIORS if firm else _SPICT_PRIORS
            options["priors"] = {**usual, **dictionary("priors", options.get("priors", {}))}
            options = _SPICT_OPTIONS | options
        method = estimator(self.model, data, options)
        solution = method.solve(near)
        if self.model == "spict" and not (solution.converged or firm):
            return self._fit(data, firm=True)
        return method, solution, firm

    def _plan(self, method: Estimator, solution: Solution, wait: int, target: float) -> Array:
        """MSY, Fmsy, B/Bmsy after `wait` years, the F/Fmsy for that, and its catch."""
        stock = solution.quantities
        biomass = stock["biomass"][:, -1]
        for _ in range(wait):
            biomass = method.advance(stock, biomass, stock["f"][:, -1], by_mortality=True).biomass
        b_bmsy = biomass / stock["b_msy"]
        f_fmsy = self.response(b_bmsy, target)
        catch = method.advance(stock, biomass, stock["f_msy"] * f_fmsy, by_mortality=True).catch
        return np.concatenate([stock["msy"], stock["f_msy"], b_bmsy, f_fmsy, catch])


def _data(years: Array, catch: Array, indices: Array) -> FisheryData:
    """One stock's record, without the indices that are too short to use."""
    check_every_catch(years, catch)
    usable = {f"index{i + 1}": np.where(index > 1e-15, index, np.nan) for i, index in enumerate(indices)}
    usable = {name: index for name, index in usable.items() if np.isfinite(index).sum() > 1}
    if not usable:
        raise TooLittleData("No index has two values")
    return FisheryData(years, catch, usable)
