"""Two procedures that set real catch limits: ICCAT's for northern swordfish, and IOTC's for bigeye.

The formulae are those of the programs of the commissions' scientists (docs/advice.md).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mselib.assessment.state_space import FAILED, Estimates, estimate
from mselib.checks import Array, InputError, counted, listed
from mselib.controls import control
from mselib.files.shipped import shipped_table
from mselib.loop.observations import Observations
from mselib.loop.rule import PerStock, interval_control, lag_control
from mselib.procedures import settings
from mselib.procedures.worked import LIMIT, WorkedRule, check_every_catch, held_near, ramp, records

_RATIOS = np.array([0.5, 0.75, 1.15, 1.25, 1.35, 1.45, 1.55, 1.65, 1.75, 1.85])  # where each step begins
_MULTIPLIERS = np.array([0.5, 0.75, 1.0, *_RATIOS[2:]])
_RECENT_YEARS = 3
_FORTIETH_PERCENTILE = -0.253347  # of the standard normal
_CLOSED_F, _CLOSED_LIMIT = 1e-4, 1.0
_FEWEST_VALUES = 5
_POOR_FIT = 0.3  # twice the sds that the procedure expects, of the index and of the process


@dataclass(frozen=True)
class Swordfish2024(WorkedRule):
    """ICCAT's rule for North Atlantic swordfish (Recommendation 24-10, "MCC11").

    The index's mean over its last three years, divided by its mean over the reference years, picks one of
    eleven catch limits. The last catch limit plays no part. For another stock, set `base` and the years.

    Examples
    --------
    >>> round(mse.advise(mse.Swordfish2024(), mse.Swordfish2024.published_inputs()).limit)
    14769
    """

    base: PerStock = control(
        12_600.0,
        0,
        1e12,
        "The catch that is multiplied, in tonnes a year",
        label="Base catch",
        unit="t",
        slider=(5_000, 25_000, 100),
    )
    tuning: PerStock = control(
        0.756222, 0, 100, "Multiplies every catch limit", label="Tuning factor", slider=(0.3, 1.5, 0.01)
    )
    reference_first: int = control(2017, 0, 9999, "The first reference year", label="First reference year")
    reference_last: int = control(2019, 0, 9999, "The last reference year", label="Last reference year")
    interval: int = interval_control(3)
    lag: int = lag_control(2)

    any_index_scale = True
    _in_order = ("reference_first", "reference_last")

    @staticmethod
    def published_inputs() -> pd.DataFrame:
        """The combined index that set the catch limit for 2025-27 (ICCAT SCRS; rounded).

        Returns
        -------
        A table of year and index.

        Examples
        --------
        >>> mse.Swordfish2024.published_inputs().tail()
        """
        return shipped_table("swordfish_index_2024")

    def response(self, ratio: ArrayLike) -> Array:
        """The step that a ratio of the index falls on.

        Parameters
        ----------
        ratio
            The recent index over that of the reference years.

        Returns
        -------
        The multiplier of the catch, from 0.5 to 1.85.

        Examples
        --------
        >>> mse.Swordfish2024().response([0.6, 1.0, 1.636])
        array([0.75, 1.  , 1.55])
        """
        steps = np.searchsorted(_RATIOS, np.add(ratio, 1e-12), side="right")  # an edge is on the upper step
        return np.where(np.isnan(ratio), np.nan, _MULTIPLIERS[steps])

    def steps(self, seen: Observations) -> dict[str, ArrayLike]:
        first, last = self.reference_first, self.reference_last
        missing = _years_without_index(seen, first, last)
        if missing:
            raise InputError(
                f"The index has no value for {missing}, among the reference years. "
                f"Swordfish2024 needs {first}-{last}: add them, or set reference_first and reference_last"
            )
        reference = seen.index[:, (seen.years >= first) & (seen.years <= last)].mean(axis=1)
        recent = seen.index[:, -_RECENT_YEARS:].mean(axis=1)
        multiplier = self.response(recent / reference)
        level = self.by_stock("base", seen) * self.by_stock("tuning", seen)
        return {
            f"Mean index, {seen.years[-1] - _RECENT_YEARS + 1}-{seen.years[-1]}": recent,
            f"Mean index in the reference years, {first}-{last}": reference,
            "Ratio of the two": recent / reference,
            "Multiplier for that ratio": multiplier,
            "Base catch × tuning factor (t)": level,
            LIMIT: level * multiplier,
        }

    def _cautions(self, seen: Observations) -> list[str]:
        first, last = seen.years[-1] - _RECENT_YEARS + 1, seen.years[-1]
        missing = _years_without_index(seen, first, last)
        if missing:
            fault = "stops too early" if np.isnan(seen.index[:, -1]).any() else "has a gap"
            raise InputError(
                f"The index {fault}: the rule needs {first}-{last}, and there is no value for {missing}. "
                "Add what is missing, or end the data sooner with last_year (--to)."
            )
        return []


def _years_without_index(seen: Observations, first: int, last: int) -> str:
    complete = [year for i, year in enumerate(seen.years) if np.isfinite(seen.index[:, i]).all()]
    return listed([year for year in range(first, last + 1) if year not in complete])


@dataclass(frozen=True)
class Bigeye2022(WorkedRule):
    """IOTC's procedure for bigeye (Resolution 22/03): a state-space production model, then a hockey stick.

    Each replicate and stock is fitted afresh, from its catches and main index. The rule reads the 40th
    percentile of the last biomass. A failed fit gives no advice: the loop keeps the last catch limit and
    counts the failure. The model takes the stock to be near unfished in `first_year`.

    Examples
    --------
    >>> round(mse.advise(mse.Bigeye2022(), mse.Bigeye2022.published_inputs()).limit)
    80583
    """

    tuning: PerStock = control(
        3.718027,
        0,
        100,
        "F at or above the threshold, as a multiple of -ln(1 - MSY/K)",
        label="Tuning factor",
        slider=(1, 6, 0.05),
    )
    threshold: float = settings.threshold(0.4)
    limit: float = settings.closure(0.1)
    change: float = settings.change(0.15)
    first_year: int = settings.first_year(1979)
    interval: int = interval_control(2)
    lag: int = lag_control(2)

    any_index_scale = True
    _in_order = ("limit", "threshold")

    @staticmethod
    def published_inputs() -> pd.DataFrame:
        """The data that set the catch limit for 2024-25 (IOTC, compiled by CSIRO; rounded).

        Returns
        -------
        A table of year, catch in tonnes, and the joint longline index.

        Examples
        --------
        >>> mse.Bigeye2022.published_inputs().tail()
        """
        return shipped_table("bigeye_procedure_2022").rename(columns={"catch_t": "catch (t)"})

    def response(self, status: ArrayLike) -> Array:
        """The hockey stick.

        Parameters
        ----------
        status
            The 40th percentile of biomass, over K.

        Returns
        -------
        The share of the full fishing mortality, from 0 to 1.

        Examples
        --------
        >>> mse.Bigeye2022().response([0.1, 0.25, 0.5])
        array([0. , 0.5, 1. ])
        """
        return ramp(status, self.limit, self.threshold)

    def steps(self, seen: Observations) -> dict[str, ArrayLike]:
        collapsed = np.zeros(seen.index[:, -1].shape, bool)
        found = np.full((len(FAILED), *collapsed.shape), np.nan)
        for each, _, catch, index in records(seen, seen.index, self.first_year):
            if not _obstacle(catch, index):
                collapsed[each] = _has_collapsed(index)
                found[:, *each] = FAILED if collapsed[each] else estimate(catch, index)
        fit = Estimates(*found)
        cautious = fit.biomass * (1 + _FORTIETH_PERCENTILE * fit.biomass_sd)
        status = cautious / fit.k
        full_f = self.by_stock("tuning", seen) * -np.log1p(-fit.msy / fit.k)
        f = np.where(status <= self.limit, _CLOSED_F, full_f * self.response(status))
        wanted = np.where(cautious > 0, cautious * -np.expm1(-f), np.nan)
        wanted = np.where(collapsed, _CLOSED_LIMIT, wanted)
        return {
            "MSY (t)": fit.msy,
            "K, the unfished biomass (t)": fit.k,
            "Process error (sd)": fit.process_sd,
            f"Biomass in {seen.years[-1]} (t)": fit.biomass,
            "Its 40th percentile (t)": cautious,
            "Status: that over K": status,
            "Share of the full F, from the hockey stick": self.response(status),
            "Fishing mortality (a year)": f,
            "Wanted catch limit (t)": wanted,
            "Last catch limit (t)": seen.last_limit,
            LIMIT: held_near(wanted, seen.last_limit, self.change),
        }

    def _cautions(self, seen: Observations) -> list[str]:
        _, years, catch, index = next(records(seen, seen.index, self.first_year))  # every stock has the same
        check_every_catch(years, catch)
        obstacle = _obstacle(catch, index)
        if obstacle:
            raise InputError(f"The model cannot be fitted: {obstacle}")
        if _has_collapsed(index):
            return ["The index has fallen below a tenth of its first values, so nothing is fitted."]
        fit = estimate(catch, index)
        if np.isnan(fit.msy):
            raise InputError("The fit failed: the model has no optimum on these data")
        left_out = " Earlier years are left out, by first_year." if years[0] > seen.years[0] else ""
        notes = [f"Assumed: the stock was near its unfished size in {years[0]}.{left_out}"]
        if max(fit.misfit, fit.process_sd) > _POOR_FIT:
            notes.append(
                f"Warning: the model fits these data poorly. The index errs with an sd of {fit.misfit:.2f} "
                f"and the stock with one of {fit.process_sd:.2f}, where the procedure expects 0.15 of each."
            )
        if np.nanmax(index) == np.nanmin(index):
            notes.append("Warning: the index is the same in every year, so the priors set the catch limit.")
        return notes


def _obstacle(catch: Array, index: Array) -> str:
    """Why these data cannot be fitted, if there is a reason."""
    count = int(np.isfinite(index).sum())
    if count < _FEWEST_VALUES:
        return f"the index has {counted(count, 'value')} from first_year on, and {_FEWEST_VALUES} are needed"
    if np.isnan(index[-2:]).all():
        return "the index stops too early, with no value in the last two years"
    return "" if catch.any() else "every catch is 0"


def _has_collapsed(index: Array) -> bool:
    values = index[np.isfinite(index)]
    return values[-2:].mean() < 0.1 * values[:5].mean()
