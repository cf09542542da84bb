"""The statistics of the paper's Tables 8 and 9 that belong to this fishery alone."""

from mselib.arrays import geometric_mean, mean, ratio, share
from mselib.loop.statistics import QUADRANTS, STATISTICS, Statistic

BASELINE_CATCH = 425_000.0  # t a year
_SHUTDOWN = 4 * 1000.0  # a quarter under 1,000 t, as a yearly rate
_GEARS = {"ps": "purse seine", "pl": "pole-and-line", "gn": "gillnet"}
_FISHERIES = {"we_ps": "Western purse seine", "ma_pl": "Maldives pole-and-line", "ea_gn": "Eastern gillnet"}


def _yield(gear: str) -> Statistic:
    return Statistic(
        f"Mean {_GEARS[gear]} catch", "t a year", 1, lambda o: 4 * mean(o[f"catch_quarter_{gear}"])
    )


def _cpue(fishery: str) -> Statistic:
    name = f"vulnerable_{fishery}"
    label = f"{_FISHERIES[fishery]} CPUE"
    return Statistic(
        label, "relative to 2015", 1, lambda o: ratio(geometric_mean(o[name]), o.series[name][0])
    )


def _kobe_published(quadrant: str) -> Statistic:
    ours = STATISTICS[f"kobe_{quadrant}"]
    return ours._replace(
        label=f"{ours.label}, paper's ratio", compute=lambda o: o.quadrants("f_published")[quadrant]
    )


SKIPJACK_STATISTICS = {
    **STATISTICS,
    **{f"yield_{gear}": _yield(gear) for gear in _GEARS},
    "above_baseline": Statistic(
        "Time with catch over 425 kt", "share of time", 1, lambda o: share(o["catch"] >= BASELINE_CATCH)
    ),
    "shutdown": Statistic("Time shut down", "share of time", -1, lambda o: share(o["catch"] < _SHUTDOWN)),
    **{f"cpue_{fishery}": _cpue(fishery) for fishery in _FISHERIES},
    # The paper divides mean F by -log(1 - E_40), which is larger than the mean F at E_40.
    "f_ratio_published": Statistic(
        "Fishing intensity, paper's ratio", "F/Ftarget", -1, lambda o: ratio(o.mean_f, o["f_published"][0])
    ),
    **{f"kobe_{quadrant}_published": _kobe_published(quadrant) for quadrant in QUADRANTS},
}
