"""The 18 performance metrics of the trial specifications' Table 11, under their own symbols.

Years count from the start of the window. In a year with no catch limit, the catch stands in for it.
"""

from collections.abc import Callable

import numpy as np

from mselib.arrays import mean, ratio, share
from mselib.checks import Array
from mselib.loop.statistics import STATISTICS, Outcome, Statistic, limit_changes, term_mean, variance

B_LIMIT = 0.4  # of Bmsy
_LARGE_CHANGE = 0.1 + 1e-9  # a rule's step of exactly 10% is not above 10%, however it is rounded


def _b_bmsy(outcome: Outcome) -> Array:
    return ratio(outcome["spawners"], outcome.points.spawners_msy)


def _limit(outcome: Outcome) -> Array:
    return np.where(np.isnan(outcome["limit"]), outcome["catch"], outcome["limit"])


def _uptake(outcome: Outcome) -> Array:
    limit = _limit(outcome)
    return mean(np.where(limit > 0, ratio(outcome["catch"], limit), 1.0))


def _changes(outcome: Outcome) -> Array:
    return limit_changes(outcome, _limit(outcome))


def _by_term(symbol: str, label: str, series: Callable[[Outcome], Array]) -> dict[str, Statistic]:
    def over(first: int, last: int) -> Statistic:
        return Statistic(
            f"{label}, years {first}-{last}", "t a year", 1, lambda o: term_mean(series(o), first, last)
        )

    return {f"{symbol}srt": over(1, 3), f"{symbol}med": over(5, 10), f"{symbol}lon": over(15, 25)}


TABLE_11 = {
    "minB": Statistic("Lowest spawners against MSY", "B/Bmsy", 1, lambda o: _b_bmsy(o).min(axis=0)),
    "meanB": STATISTICS["b_bmsy"]._replace(label="Mean spawners against MSY"),
    "meanF": STATISTICS["f_fmsy"]._replace(label="Mean fishing against MSY"),
    "PGK": STATISTICS["kobe_green"]._replace(label="Years in Kobe green"),
    "PRK": STATISTICS["kobe_red"]._replace(label="Years in Kobe red"),
    "PBlim": Statistic("Years above 40% of Bmsy", "share of time", 1, lambda o: share(_b_bmsy(o) > B_LIMIT)),
    "PBmsy": Statistic(
        "Years from 40% to 100% of Bmsy",
        "share of time",
        0,
        lambda o: share((_b_bmsy(o) > B_LIMIT) & (_b_bmsy(o) < 1)),
    ),
    **_by_term("C", "Catch", lambda o: o["catch"]),
    **_by_term("T", "Limit", _limit),
    "Tupt": Statistic("Share of the limit caught", "fraction", 1, _uptake),
    "Tc": Statistic("Mean change in the limit", "fraction", -1, lambda o: mean(_changes(o))),
    "Tsd": Statistic("Standard deviation of the limit", "t a year", -1, lambda o: variance(_limit(o)) ** 0.5),
    "PTcx": Statistic("Changes of over 10%", "fraction", -1, lambda o: share(_changes(o) > _LARGE_CHANGE)),
    "Tcmax": Statistic(
        "Largest change in the limit", "fraction", -1, lambda o: _changes(o).max(axis=0, initial=0)
    ),
}
METRICS = tuple(TABLE_11)
CHOKE = Statistic("Fleets whose quota of it runs out first", "fraction", 0, lambda o: mean(o["choke"]))
