"""The bigeye operating model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mselib.checks import MAX_REPLICATES, MAX_SEED, whole
from mselib.controls import Controls, control
from mselib.files.shipped import shipped_table
from mselib.fisheries.aged import AgedModel, reference_points
from mselib.fisheries.aged_history import pick, pick_array
from mselib.fisheries.aged_indices import observed_index
from mselib.fisheries.bigeye import stock as table3
from mselib.fisheries.bigeye.performance import STATISTICS, levels


@dataclass(frozen=True)
class Assumptions(Controls):
    """What the paper leaves open. It names the two errors of its equations T.2.5-6, and prints neither."""

    productivity: str = control(
        "all", choices=("all", *table3.PRODUCTIVITY), help="One of the three stocks, or each in turn"
    )
    r0: str = control(
        "derived",
        choices=("derived", "printed"),
        help="Unfished recruitment: derived from the printed SSB0, or as printed, which disagrees with it",
    )
    start: str = control(
        "history",
        choices=("history", "printed", "equilibrium"),
        help="The ages in 2009: left by the real catches and recent cohorts, or those of an equilibrium",
    )
    spawners_sd: float = control(0.1, 0, 2, "σ_SSB: the sd of the log of the estimated spawners")
    f_sd: float = control(0.05, 0, 2, "σ_F: the sd of the log of the F applied, about the F advised")
    bias: bool = control(True, help="Apply the paper's bias in F and in estimated spawners")
    index_sd: float = control(0.17, 0, 2, "The sd of the log of the longline index, as in its residuals")
    index_autocorrelation: float = control(0.6, 0, 0.99, "Of the index's errors, as in its residuals")


def condition(replicates: int = 750, seed: int = 1, **assumptions: Any) -> AgedModel:
    """The operating model for 2010-2034. The keywords are the fields of `Assumptions`.

    Replicates take low, medium and high productivity in turn. Nothing here is random, so `seed` changes
    nothing: the luck of the projection comes from the seed of `evaluate`.
    """
    replicates = whole("replicates", replicates, 1, MAX_REPLICATES)
    whole("seed", seed, 0, MAX_SEED)
    assumed = Assumptions(**assumptions)
    printed = assumed.r0 == "printed"
    stock = table3.biology(printed)
    history = table3.history(assumed.start, printed)
    points, target_rate = reference_points(stock, table3.F_2009)
    whose = "computed from each productivity's biology, with the fleets of 2009"
    if printed:
        points = points._replace(
            spawners_unfished=table3.SPAWNERS_UNFISHED,
            spawners_msy=table3.SPAWNERS_MSY,
            spawners_target=table3.SPAWNERS_MSY,
            msy=table3.MSY,
        )
        whose = f"SSB0, SSBmsy and MSY as printed, which this biology does not give; Fmsy {whose}"
    observed = np.append(shipped_table("bigeye_catch_index")["index"], np.nan)[:, None, None]
    index = observed_index(
        history, 0, observed, assumed.index_sd, assumed.index_autocorrelation, names=["longline"], bridge=True
    )
    kept = [table3.PRODUCTIVITY.index(level) for level in levels(assumed.productivity)]
    return AgedModel(
        name="Indian Ocean bigeye",
        replicates=replicates,
        years=table3.YEARS,
        precision=float(np.sqrt(np.expm1(assumed.spawners_sd**2))),  # the loop's is on the natural scale
        population=pick(stock, kept),
        history=pick(history, kept),
        index=pick(index, kept),
        fleets=table3.FLEETS,
        recent_f=pick_array(history.fishing_mortality[-1], kept),
        points=pick(points, kept),
        target_rate=pick_array(target_rate, kept),
        first_limit=table3.CATCH_2009,
        recruitment_sd=table3.RECRUITMENT_SD,
        f_sd=assumed.f_sd,
        f_bias=table3.F_BIAS[kept] if assumed.bias else 1.0,
        spawners_bias=table3.SPAWNERS_BIAS[kept] if assumed.bias else 1.0,
        more_statistics=STATISTICS,
        made_with={
            **assumed.values(),
            "selectivity": "a stand-in from a later assessment: the paper prints none",
            "reference_points": whose,
        },
    )
