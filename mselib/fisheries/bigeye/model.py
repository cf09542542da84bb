"""The bigeye operating model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from mselib.checks import MAX_REPLICATES, MAX_SEED, Array, whole
from mselib.controls import Controls, control
from mselib.dynamics.baranov import Population
from mselib.files.shipped import shipped_table
from mselib.fisheries.aged.history import History
from mselib.fisheries.aged.indices import observed_index
from mselib.fisheries.aged.model import AgedModel
from mselib.fisheries.aged.population import AgedCurve
from mselib.fisheries.aged.settings import hyperstability_control
from mselib.fisheries.bigeye import stock as table3
from mselib.fisheries.bigeye.performance import STATISTICS, levels
from mselib.fisheries.replicates import pick
from mselib.loop.statistics import Statistic
from mselib.loop.terms import ReferencePoints
from mselib.noise import lognormal_cv

NOTES = (
    "Assumed, since the paper prints none: selectivity, the ages in 2009, and the sizes of the errors.",
    "Spawners count both sexes.",
)
_R0_NOTES = {
    "derived": "R0 is derived from the printed SSB0. The paper's own projections seem to use its printed R0.",
    "printed": "R0, SSB0, SSBmsy and MSY are all as printed, though that R0 gives a stock 24-38% larger.",
}


def _error(default: float, meaning: str, label: str) -> Any:
    return control(default, 0, 2, meaning, label=label, unit="%", slider=(0, 0.5, 0.01))


@dataclass(frozen=True)
class Assumptions(Controls):
    """What the paper leaves open. It names the two errors of its equations T.2.5-6, and prints neither.

    Examples
    --------
    >>> model = mse.bigeye.condition(6, r0="printed", start="printed_f", spawners_sd=0.2)
    """

    productivity: str = control(
        "all",
        choices=("all", *table3.PRODUCTIVITY),
        help="One of the three stocks, or each in turn",
        label="Productivity",
    )
    r0: str = control(
        "derived",
        choices=("derived", "printed"),
        help="Derived from the printed SSB0; or as printed, which is 24-38% more",
        label="Unfished recruitment, R0",
    )
    start: str = control(
        "history",
        choices=("history", "printed_f", "equilibrium"),
        help="Its ages come from the real catches, and it yields its real catch (history) or is fished at "
        "the printed Fs (printed_f). Or they are those of an equilibrium at the printed Fs",
        label="The year 2009 (assumed)",
    )
    spawners_sd: float = _error(
        0.1, "σ_SSB: the sd of the log of the estimate", "Error in estimated spawners"
    )
    f_sd: float = _error(0.05, "σ_F: the sd of the log of the F applied", "Error in applying F")
    bias: bool = control(
        True, help="Managers act as if each stock were the medium one", label="The paper's bias in F and SSB"
    )
    index_sd: float = _error(
        0.17, "The sd of the log of the index, as in its residuals", "Error in the index"
    )
    index_autocorrelation: float = control(
        0.6,
        0,
        0.99,
        "Of the index's errors, as in its residuals",
        label="Autocorrelation of the index",
        slider=(0, 0.9, 0.1),
    )
    hyperstability: float = hyperstability_control()
    current_limit: float = control(
        table3.CATCH_2009,
        0,
        1e12,
        "The limit that the first advice replaces, in tonnes a year: by default the catch of 2009",
        label="Current catch limit",
        unit="kt",
        slider=(50_000, 200_000, 5_000),
    )


class BigeyeModel(AgedModel):
    """An operating model with the paper's performance measures."""

    @property
    def statistics(self) -> Mapping[str, Statistic]:
        return {**super().statistics, **STATISTICS}


def condition(replicates: int = 750, seed: int = 1, **assumptions: Any) -> AgedModel:
    """Make the operating model of Tong et al., for 2010-2034.

    Parameters
    ----------
    replicates
        They take low, medium and high productivity in turn, so use a multiple of three.
    seed
        Changes nothing, since nothing here is random: the luck of a projection comes from `evaluate`.
    **assumptions
        Fields of `Assumptions`.

    Returns
    -------
    An operating model.

    Examples
    --------
    >>> mse.bigeye.condition(30, productivity="low").summary()
    """
    replicates = whole("replicates", replicates, 1, MAX_REPLICATES)
    whole("seed", seed, 0, MAX_SEED)
    assumed = Assumptions(**assumptions)
    stock, history, points, target_rate = _three_stocks(assumed.r0, assumed.start)
    whose = "computed from each productivity's past biology, with the fleets of 2009"
    if assumed.r0 == "printed":
        whose = f"SSB0, SSBmsy and MSY as printed, which this biology does not give; Fmsy {whose}"
    observed = np.append(shipped_table("bigeye_catch_index")["index"], np.nan)[:, None, None]
    errors = assumed.index_sd, assumed.index_autocorrelation
    index = observed_index(
        history, 0, observed, *errors, names=["longline"], hyperstability=assumed.hyperstability, bridge=True
    )
    kept = [table3.PRODUCTIVITY.index(level) for level in levels(assumed.productivity)]
    return BigeyeModel(
        name="Indian Ocean bigeye",
        replicates=replicates,
        years=table3.YEARS,
        precision=float(lognormal_cv(assumed.spawners_sd)),
        notes=(*NOTES, _R0_NOTES[assumed.r0]),
        population=pick(stock, kept),
        history=pick(history, kept),
        index=pick(index, kept),
        fleets=table3.FLEETS,
        recent_f=pick(history.fishing_mortality[-1], kept),
        points=pick(points, kept),
        target_rate=pick(target_rate, kept),
        first_limit=assumed.current_limit,
        recruitment_sd=table3.RECRUITMENT_SD,
        f_sd=assumed.f_sd,
        f_bias=table3.F_BIAS[kept] if assumed.bias else 1.0,
        spawners_bias=table3.SPAWNERS_BIAS[kept] if assumed.bias else 1.0,
        made_with={
            **assumed.values(),
            "selectivity": "a stand-in from a later assessment: the paper prints none",
            "reference_points": whose,
        },
    )


@cache
def _three_stocks(r0: str, start: str) -> tuple[Population, History, ReferencePoints, Array]:
    """Their biology, past, reference points and target rate. Shared: change none."""
    stock = table3.biology(printed_r0=r0 == "printed")
    curve = AgedCurve(stock, table3.F_2009)
    points = curve.reference_points()
    if r0 == "printed":
        points = points._replace(
            spawners_unfished=table3.SPAWNERS_UNFISHED[None],
            spawners_msy=table3.SPAWNERS_MSY[None],
            spawners_target=table3.SPAWNERS_MSY[None],
            msy=table3.MSY[None],
        )
    return stock, table3.history(stock, start), points, curve.target_rate
