"""The rules of Tong et al. (Table 4), their performance measures (section 2.3), and Tables 5 and 6."""

from functools import partial

import numpy as np
import pandas as pd

from mselib.arrays import mean, share
from mselib.checks import Array, InputError, known
from mselib.fisheries.bigeye.stock import PRODUCTIVITY
from mselib.loop import statistics
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.loop.statistics import Outcome, Statistic
from mselib.procedures.constant import ConstCatch, ConstEscapement, ConstF

FAVOURITES = ("CF_0.4", "CC_80000", "CE_0.5")  # the paper's choice from each family

_MEASURES = ("median_catch", "aav", "mean_b_bmsy", "final_b_bmsy")
_TABLE_5 = {
    "CF_0.6": (120_660.52, 7.99, 0.70, 0.69),
    "CF_0.5": (125_554.93, 7.71, 0.94, 0.98),
    "CF_0.4": (126_039.55, 7.62, 1.26, 1.34),
    "CF_0.3": (118_276.33, 7.54, 1.68, 1.83),
    "CF_0.2": (98_301.65, 7.41, 2.24, 2.49),
    "CC_140000": (93_366.67, 63.57, 0.74, 0.91),
    "CC_120000": (80_033.33, 38.79, 1.12, 1.21),
    "CC_100000": (66_700.00, 23.03, 1.71, 2.03),
    "CC_80000": (80_000.00, 4.54, 2.20, 2.48),
    "CC_60000": (60_000.00, 0.00, 2.72, 3.32),
    "CE_0.7": (119_718.30, 27.97, 1.11, 1.10),
    "CE_0.6": (122_449.87, 25.49, 1.23, 1.21),
    "CE_0.5": (120_157.60, 22.34, 1.35, 1.37),
    "CE_0.4": (117_786.04, 19.26, 1.53, 1.57),
    "CE_0.3": (114_617.17, 16.77, 1.83, 1.80),
}
_TABLE_6 = {
    ("above_bmsy", 3): (0.11, 0.11, 0.22),
    ("above_bmsy", 10): (0.40, 0.43, 0.54),
    ("above_bmsy", 25): (0.60, 0.61, 0.63),
    ("near_msy", 3): (0.35, 0.33, 0.00),
    ("near_msy", 10): (0.33, 0.33, 0.12),
    ("near_msy", 25): (0.27, 0.28, 0.15),
    ("median_catch", 3): (85_768, 80_000, 51_927),
    ("median_catch", 10): (102_095, 80_000, 113_531),
    ("median_catch", 25): (126_040, 80_000, 120_158),
}
_MATRIX_ROWS = pd.MultiIndex.from_tuples(_TABLE_6, names=["objective", "years"])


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
    return {name: _rule(name) for name in _TABLE_5}


def _median_catch(outcome: Outcome, years: int | None = None) -> Array:
    ordered = np.sort(outcome["catch"][:years], axis=0)  # several times as fast as np.median
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _above_bmsy(outcome: Outcome, years: int | None = None) -> Array:
    return share(outcome["spawners"][:years] > outcome.points.spawners_msy)


def _near_msy(outcome: Outcome, years: int | None = None) -> Array:
    catch, msy = outcome["catch"][:years], outcome.points.msy
    return share((catch > 0.8 * msy) & (catch < msy))


def _aav(outcome: Outcome) -> Array:
    return 100 * statistics.STATISTICS["catch_change"].compute(outcome)


def _mean_b_bmsy(outcome: Outcome) -> Array:
    return mean(outcome["spawners"]) / outcome.points.spawners_msy


def _final_b_bmsy(outcome: Outcome) -> Array:
    return outcome["spawners"][-1] / outcome.points.spawners_msy


_OBJECTIVES = {
    "median_catch": ("Median catch", "t a year", _median_catch),
    "above_bmsy": ("Time above SSBmsy", "share of time", _above_bmsy),
    "near_msy": ("Time with catch at 80-100% of MSY", "share of time", _near_msy),
}
STATISTICS = {
    "aav": Statistic("Average annual variation in catch", "%", -1, _aav),
    "mean_b_bmsy": Statistic("Mean spawners", "SSB/SSBmsy", 1, _mean_b_bmsy),
    "final_b_bmsy": Statistic("Spawners in the last year", "SSB/SSBmsy", 1, _final_b_bmsy),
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
    parts, values = replicates_by_level(results, productivity), results[statistic].values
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
    return (
        pd.DataFrame(_TABLE_5.values(), pd.Index(_TABLE_5, name="procedure"), _MEASURES),
        pd.DataFrame(_TABLE_6.values(), _MATRIX_ROWS, FAVOURITES),
    )
