"""The rules of Tong et al. (Table 4), their performance measures (section 2.3), and Tables 5 and 6."""

from functools import partial

import numpy as np
import pandas as pd

from mselib.arrays import mean, share
from mselib.checks import Array, InputError, known
from mselib.files.shipped import shipped_table
from mselib.fisheries.bigeye.stock import PRODUCTIVITY
from mselib.loop import statistics
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.loop.statistics import Outcome, Statistic
from mselib.procedures.constant import ConstCatch, ConstEscapement, ConstF

_MEASURES = ("median_catch", "aav", "mean_b_bmsy", "final_b_bmsy")
_MATRIX_ROWS = pd.MultiIndex.from_product(
    [["above_bmsy", "near_msy", "median_catch"], [3, 10, 25]], names=["objective", "years"]
)


def _rule(name: str) -> Rule:
    family, level = name[:2], float(name[3:])
    if family == "CC":
        return ConstCatch(level, close_if_short=True)
    return ConstF(level) if family == "CF" else ConstEscapement(level)


def rules() -> dict[str, Rule]:
    """List the paper's 15 rules.

    Returns
    -------
    Five each of constant F (CF), constant catch (CC) and constant escapement (CE), under its names. The
    number in a name is the F a year, the catch in tonnes, or the fraction to catch.

    Examples
    --------
    >>> mse.bigeye.rules()["CE_0.5"]
    """
    return {name: _rule(name) for name in shipped_table("bigeye_table5")["procedure"]}


def _median_catch(outcome: Outcome, years: int | None = None) -> Array:
    ordered = np.sort(outcome["catch"][:years], axis=0)  # several times as fast as np.median
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _above_bmsy(outcome: Outcome, years: int | None = None) -> Array:
    return share(outcome["spawners"][:years] > outcome.points.spawners_msy)


def _near_msy(outcome: Outcome, years: int | None = None) -> Array:
    catch, msy = outcome["catch"][:years], outcome.points.msy
    return share((catch > 0.8 * msy) & (catch < msy))


_CATCH_CHANGE = statistics.STATISTICS["catch_change"]
_OBJECTIVES = {
    "median_catch": ("Median catch", "t a year", _median_catch),
    "above_bmsy": ("Time above SSBmsy", "share of time", _above_bmsy),
    "near_msy": ("Time with catch at 80-100% of MSY", "share of time", _near_msy),
}
STATISTICS = {
    "aav": Statistic("Average annual variation in catch", "%", -1, lambda o: 100 * _CATCH_CHANGE.compute(o)),
    "mean_b_bmsy": Statistic(
        "Mean spawners", "SSB/SSBmsy", 1, lambda o: mean(o["spawners"]) / o.points.spawners_msy
    ),
    "final_b_bmsy": Statistic(
        "Spawners in the last year", "SSB/SSBmsy", 1, lambda o: o["spawners"][-1] / o.points.spawners_msy
    ),
    **{name: Statistic(label, unit, 1, compute) for name, (label, unit, compute) in _OBJECTIVES.items()},
    **{
        f"{name}_{years}": Statistic(f"{label}, first {years} years", unit, 1, partial(compute, years=years))
        for name, (label, unit, compute) in _OBJECTIVES.items()
        for years in (3, 10)
    },
}


def levels(productivity: str) -> tuple[str, ...]:
    """The levels of productivity that a model's replicates take in turn."""
    return PRODUCTIVITY if productivity == "all" else (productivity,)


def replicates_by_level(results: Results, productivity: str = "all") -> list[slice]:
    """The replicates of each level of productivity in bigeye's results, or of one."""
    held = results.settings["operating_model"].get("productivity")
    if held is None:
        raise InputError(
            f"Expected the results of one bigeye model, not of {results.settings['model']}. "
            "For any others, use plots.ribbons and results.means"
        )
    present = levels(held)[: results.statistics.sizes["replicate"]]
    known("productivity", productivity, ("all", *present))
    wanted = present if productivity == "all" else (productivity,)
    return [slice(present.index(level), None, len(present)) for level in wanted]


def _weighted(results: Results, statistic: str, productivity: str, median: bool = False) -> Array:
    """The mean or median within each level of productivity, then the mean over the levels."""
    parts = replicates_by_level(results, productivity)
    values = results[statistic].values
    return np.mean([(np.median if median else np.mean)(values[:, part], axis=1) for part in parts], axis=0)


def measures(results: Results, productivity: str = "all") -> pd.DataFrame:
    """Score each procedure as the paper's Table 5 does.

    Parameters
    ----------
    results
        Of a bigeye model.
    productivity
        "low", "medium" or "high"; or "all", which gives the three equal weight.

    Returns
    -------
    A row for each procedure. Within a level of productivity, `median_catch` (t a year) is a mean over
    replicates; `aav` (%), `mean_b_bmsy` and `final_b_bmsy` are medians.

    Examples
    --------
    >>> mse.bigeye.measures(mse.evaluate(mse.bigeye.condition(30), mse.bigeye.rules()))
    """
    columns = {name: _weighted(results, name, productivity, name != "median_catch") for name in _MEASURES}
    return pd.DataFrame(columns, pd.Index(results.procedures, name="procedure"))


def strategy_matrix(results: Results, productivity: str = "all") -> pd.DataFrame:
    """Make the paper's Table 6, a Kobe II strategy matrix.

    Parameters
    ----------
    results
        Of a bigeye model, over all 25 years.
    productivity
        "low", "medium" or "high"; or "all", which gives the three equal weight.

    Returns
    -------
    A column for each procedure. Over the first 3, 10 and 25 years: the share of years above SSBmsy, the share
    with a catch from 80% to 100% of MSY, and the median catch in tonnes a year.

    Examples
    --------
    >>> mse.bigeye.strategy_matrix(mse.evaluate(mse.bigeye.condition(30), {"F": mse.ConstF(0.4)}))
    """
    names = [name if years == 25 else f"{name}_{years}" for name, years in _MATRIX_ROWS]
    rows = [_weighted(results, name, productivity) for name in names]
    first, last = map(int, results.settings["window"])
    if last - first + 1 != 25:
        raise InputError(f"The strategy matrix needs all 25 years, but these results cover {first}-{last}")
    return pd.DataFrame(rows, _MATRIX_ROWS, results.procedures)


def published() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give Tables 5 and 6 as Tong et al. print them.

    Returns
    -------
    The two tables, laid out as by `measures` and `strategy_matrix`.

    Examples
    --------
    >>> table_5, table_6 = mse.bigeye.published()
    """
    table_5, table_6 = shipped_table("bigeye_table5"), shipped_table("bigeye_table6")
    return table_5.set_index("procedure"), table_6.set_index(["objective", "years"])
