"""The 18 performance metrics of the trial specifications' Table 11, under their own symbols.

Years count from the start of the window. In a year with no catch limit, the catch stands in for it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from mselib.arrays import mean, ratio, share, total
from mselib.checks import Array
from mselib.loop.statistics import STATISTICS, Outcome, Statistic

B_LIMIT = 0.4  # of Bmsy
_LARGE_CHANGE = 0.1 + 1e-9  # a rule's step of exactly 10% is not above 10%, however it is rounded
_TERMS = {"srt": (1, 3), "med": (5, 10), "lon": (15, 25)}


def _b_bmsy(outcome: Outcome) -> Array:
    return ratio(outcome["spawners"], outcome.points.spawners_msy)


def _catch(outcome: Outcome) -> Array:
    return outcome["catch"]


def _limit(outcome: Outcome) -> Array:
    return np.where(np.isnan(outcome["limit"]), outcome["catch"], outcome["limit"])


def _term_mean(series: Callable[[Outcome], Array], first: int, last: int, outcome: Outcome) -> Array:
    """Over those years of the term that the window holds, or else over its last year."""
    values = series(outcome)
    return mean(values[min(first, len(values)) - 1 : last])


def _uptake(outcome: Outcome) -> Array:
    limit = _limit(outcome)
    return mean(np.where(limit > 0, ratio(outcome["catch"], limit), 1.0))


def _changes(outcome: Outcome) -> Array:
    """The size of the limit's relative change at each decision. Reopening from 0 counts as 100%."""
    limit, years = _limit(outcome), np.arange(outcome.steps.start + 1, outcome.steps.stop) - outcome.lag
    decided = (years >= 0) & (years % outcome.interval == 0)
    before, after = limit[:-1][decided], limit[1:][decided]
    return np.where(before > 0, ratio(np.abs(after - before), before), after > 0)


def _limit_sd(outcome: Outcome) -> Array:
    limit = _limit(outcome)
    return np.sqrt(total((limit - mean(limit)) ** 2) / max(1, len(limit) - 1))


def _by_term(symbol: str, label: str, series: Callable[[Outcome], Array]) -> dict[str, Statistic]:
    return {
        symbol + term: Statistic(
            f"{label}, years {first}-{last}", "t a year", 1, partial(_term_mean, series, first, last)
        )
        for term, (first, last) in _TERMS.items()
    }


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
    **_by_term("C", "Catch", _catch),
    **_by_term("T", "Limit", _limit),
    "Tupt": Statistic("Share of the limit caught", "fraction", 1, _uptake),
    "Tc": Statistic("Mean change in the limit", "fraction", -1, lambda o: mean(_changes(o))),
    "Tsd": Statistic("Standard deviation of the limit", "t a year", -1, _limit_sd),
    "PTcx": Statistic("Changes of over 10%", "fraction", -1, lambda o: share(_changes(o) > _LARGE_CHANGE)),
    "Tcmax": Statistic(
        "Largest change in the limit", "fraction", -1, lambda o: _changes(o).max(axis=0, initial=0)
    ),
}
METRICS = tuple(TABLE_11)
CHOKE = Statistic("Fleets whose quota of it runs out first", "fraction", 0, lambda o: mean(o["choke"]))
