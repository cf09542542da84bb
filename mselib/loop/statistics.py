"""Performance statistics: one number for each replicate, from its trajectory over a window."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mselib.arrays import Mask, count, geometric_mean, mean, ratio, read_only, share, total
from mselib.checks import Array, InputError, known, label
from mselib.loop.terms import ReferencePoints

Window = tuple[int | str, int | str]  # first and last, inclusive: a year, or a quarter such as "2025Q3"
_PERIOD = re.compile(r"(?P<year>\d{1,4})(?: ?[Qq](?P<quarter>[1-4]))?")
_RATIOS = ("status", "b_ratio", "f_ratio", "b_bmsy", "f_fmsy")
# Words that label results, and so cannot name a user's statistic or factor.
_LABELS = (
    "procedure procedures replicate stock statistic statistics label unit better model weight draw time year"
)
_SERIES = "failed_advice spawners fishing_mortality catch limit index indices index_name fleet"
RESERVED = {*_LABELS.split(), *_SERIES.split(), *_RATIOS}
QUADRANTS = {
    "green": "not overfished, no overfishing",
    "orange": "overfishing, not yet overfished",
    "yellow": "overfished, no overfishing",
    "red": "overfished and overfishing",
}


def in_quadrants(healthy: Mask, gentle: Mask) -> list[Mask]:
    """A mask for each of `QUADRANTS`, from where the stock is not overfished and where fishing is gentle."""
    return [healthy & gentle, healthy & ~gentle, ~healthy & gentle, ~healthy & ~gentle]


def window_steps(years: range, per_year: int, window: Window | None) -> slice:
    """The time steps of the projection that a window covers. None is all of them."""
    if window is None:
        return slice(0, len(years) * per_year)
    is_pair = isinstance(window, tuple | list) and len(window) == 2
    first, last = (_PERIOD.fullmatch(str(end)) for end in window) if is_pair else (None, None)
    if first and last and (per_year == 4 or not (first["quarter"] or last["quarter"])):
        start = (int(first["year"]) - years.start) * per_year + int(first["quarter"] or 1) - 1
        stop = (int(last["year"]) - years.start) * per_year + int(last["quarter"] or per_year)
        if 0 <= start < stop <= len(years) * per_year:
            return slice(start, stop)
    quarters = f' (or quarters, such as "{years[-1]}Q3")' if per_year == 4 else ""
    raise InputError(
        f"window must be a first and a last year{quarters} within {years[0]}-{years[-1]}, not {window!r}"
    )


@dataclass(frozen=True)
class Outcome:
    """What truly happened under one procedure, from which a `Statistic` is computed.

    `outcome[name]` is a read-only series within the window, shaped (step, replicate[, stock]). Every model
    has `spawners` (t), `fishing_mortality` (a year), `catch` and `limit` (t a year; the limit is NaN where
    none is in force), and the ratios `status`, `b_bmsy`, `f_fmsy`, `b_ratio` and `f_ratio`.

    Attributes
    ----------
    series
        The model's series from the start of the projection, whatever the window.
    points
        The `ReferencePoints`.
    steps, steps_per_year
        The window, as a slice of the projection's steps, and how many of those make a year.
    interval, lag
        The procedure's, in years.
    first_year
        That of the projection.

    Examples
    --------
    >>> def final_status(outcome: mse.Outcome):
    ...     return outcome["status"][-1]
    """

    series: Mapping[str, Array]
    points: ReferencePoints
    steps: slice
    steps_per_year: int
    interval: int
    lag: int
    first_year: int = 0
    _quadrants: dict[str, dict[str, Array]] = field(default_factory=dict, init=False)

    def __getitem__(self, name: str) -> Array:
        if name in self.series:
            return read_only(self.series[name][self.steps])
        known("series", name, [*self.series, *_RATIOS])
        return self.points.ratios(self["spawners"], self["fishing_mortality"])[name]

    @property
    def years(self) -> NDArray[np.int64]:
        """The calendar year of each step in the window."""
        return self.first_year + np.arange(self.steps.start, self.steps.stop) // self.steps_per_year

    def yearly(self, name: str) -> Array:
        """A series at the first step of each year within the window.

        Parameters
        ----------
        name
            As for `outcome[name]`.

        Returns
        -------
        An array shaped (year, replicate[, stock]).

        Examples
        --------
        >>> def highest_opening_stock(outcome):
        ...     return outcome.yearly("spawners").max(axis=0)
        """
        return self._from_new_year(name)[:: self.steps_per_year]

    def _from_new_year(self, name: str) -> Array:
        """A series without the part of a year with which the window may start."""
        return self[name][-self.steps.start % self.steps_per_year :]

    @cached_property
    def yearly_catch(self) -> Array:
        """The catch in each whole calendar year of the window, or over the window if it holds none."""
        catch = self._from_new_year("catch")
        years = len(catch) // self.steps_per_year
        if not years:
            return mean(self["catch"])[None]
        by_step = catch[: years * self.steps_per_year].reshape(years, self.steps_per_year, *catch.shape[1:])
        return mean(by_step.swapaxes(0, 1))

    @cached_property
    def lowest_spawners(self) -> Array:
        """In tonnes, at any step of the window."""
        return self["spawners"].min(axis=0)

    @cached_property
    def mean_spawners(self) -> Array:
        """The geometric mean over the window, in tonnes."""
        return geometric_mean(self["spawners"])

    @cached_property
    def mean_f(self) -> Array:
        """The geometric mean fishing mortality over the window, a year."""
        return geometric_mean(self["fishing_mortality"])

    def quadrants(self, f_target: str = "") -> dict[str, Array]:
        """The share of time in each Kobe quadrant.

        Parameters
        ----------
        f_target
            The name of a series to use in place of the target F.

        Returns
        -------
        For "green", "orange", "yellow" and "red", an array shaped (replicate[, stock]).

        Examples
        --------
        >>> def mostly_green(outcome):
        ...     return outcome.quadrants()["green"] > 0.6
        """
        if f_target not in self._quadrants:
            healthy = self["spawners"] >= self.points.spawners_target
            gentle = self["fishing_mortality"] <= (self[f_target] if f_target else self.points.f_target)
            masks = in_quadrants(healthy, gentle)
            self._quadrants[f_target] = dict(zip(QUADRANTS, map(share, masks), strict=True))
        return self._quadrants[f_target]


class Statistic(NamedTuple):
    """A performance statistic: one number for each replicate. Give your own to `evaluate` or `tune`.

    Parameters
    ----------
    label
        What tables and figures call it.
    unit
        Any text. "fraction" and "share of time" are shown as percentages, and "t a year" may be shown in kt.
    better
        1 if more is better, -1 if less is, and 0 if neither.
    compute
        A function from an `Outcome` to finite numbers, shaped (replicate[, stock]).

    Examples
    --------
    >>> worst = mse.Statistic("Lowest catch", "t a year", 1, lambda outcome: outcome["catch"].min(axis=0))
    >>> mse.evaluate(mse.bigeye.condition(6), {"F": mse.ConstF(0.3)}, statistics={"worst": worst})
    """

    label: str
    unit: str
    better: int
    compute: Callable[[Outcome], Array]


def checked_statistics(given: object, taken: Collection[str]) -> dict[str, Statistic]:
    """A user's own statistics, whose names must not be among those `taken`."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"statistics must be a dictionary of names and Statistics, not {given!r:.60}")
    checked = {}
    for name, one in (given or {}).items():
        if label("A statistic's name", name) in taken or name in RESERVED:
            raise InputError(f"Results already use the name {name!r}. Give your statistic another.")
        one = Statistic(name, "", 1, one) if callable(one) else one
        if not (isinstance(one, Statistic) and callable(one.compute) and isinstance(one.unit, str)):
            raise InputError(f"{name!r} must be a Statistic(label, unit, better, function), not {one!r:.60}")
        if one.better not in (-1, 0, 1):
            raise InputError(f"better must be 1, -1 or 0 in the statistic {name!r}, not {one.better!r}")
        checked[name] = one._replace(label=label(f"The label of {name!r}", one.label), better=int(one.better))
    return checked


def term_mean(series: Array, first: int, last: int | None) -> Array:
    """Over those years of a term that the series holds, counting from 1, or else over its last year."""
    return mean(series[min(first, len(series)) - 1 : last])


def variance(series: Array) -> Array:
    deviation = series - mean(series)
    return total(np.square(deviation, out=deviation)) / max(1, len(series) - 1)


def _mapc(outcome: Outcome) -> Array:
    """The mean absolute proportional change in catch, between years that both had fishing."""
    catch = outcome.yearly("catch")
    before, after = catch[:-1], catch[1:]
    fished = (before > 0) & (after > 0)
    return ratio(total(ratio(np.abs(after - before), before) * fished), count(fished))


def _limit_moves(outcome: Outcome, direction: int) -> Array:
    """Of the years with a limit that follow one, the share in which it rises (1) or falls (-1)."""
    change = np.diff(outcome.yearly("limit"), axis=0)
    return ratio(count(change * direction > 0), count(~np.isnan(change)))


def _catch_change(outcome: Outcome) -> Array:
    catch = outcome.yearly_catch
    # To the solvers' tolerance, so that a constant catch has no change at all.
    return ratio(total(np.abs(np.diff(catch, axis=0))), total(catch)).round(8)


def limit_changes(outcome: Outcome, limit: Array) -> Array:
    """The size of the relative change in a yearly `limit` at each decision, (decision, *each).

    Reopening from 0 counts as 100%. It is NaN unless there is a limit both before and after.
    """
    first_year = math.ceil(outcome.steps.start / outcome.steps_per_year)
    since_first_advice = first_year + np.arange(1, len(limit)) - outcome.lag
    is_new = (since_first_advice >= 0) & (since_first_advice % outcome.interval == 0)
    before, after = limit[:-1][is_new], limit[1:][is_new]
    change = np.abs(after - before)
    return np.divide(change, np.where(before > 0, before, after), out=change, where=change > 0)


def _limit_change(outcome: Outcome) -> Array:
    changes = limit_changes(outcome, outcome.yearly("limit"))
    return ratio(total(np.fmax(changes, 0)), count(~np.isnan(changes)))


def _term_catch(label: str, first: int, last: int | None) -> Statistic:
    return Statistic(label, "t a year", 1, lambda o: term_mean(o.yearly_catch, first, last))


def ever_below(fraction: float, point: str) -> Statistic:
    """The chance of ever falling to a limit reference point: a fraction of unfished or of MSY spawners."""

    def compute(outcome: Outcome) -> Array:
        return (outcome.lowest_spawners <= fraction * getattr(outcome.points, point)).astype(float)

    symbol = {"spawners_unfished": "B0", "spawners_msy": "Bmsy"}[point]
    return Statistic(f"Chance of ever falling below {fraction:.0%} of {symbol}", "fraction", -1, compute)


def _time_above(fraction: float) -> Statistic:
    def compute(outcome: Outcome) -> Array:
        return share(outcome["spawners"] > fraction * outcome.points.spawners_unfished)

    return Statistic(f"Time above {fraction:.0%} of B0", "share of time", 1, compute)


def _kobe(quadrant: str) -> Statistic:
    better = {"green": 1, "red": -1}.get(quadrant, 0)
    return Statistic(f"Time in Kobe {quadrant}", "share of time", better, lambda o: o.quadrants()[quadrant])


# Programs read statistics.csv by position. These have its first columns, so none can be added here.
_FIRST_STATISTICS = {
    "status": Statistic("Stock status", "B/B0", 1, lambda o: o.mean_spawners / o.points.spawners_unfished),
    "yield": Statistic("Mean catch", "t a year", 1, lambda o: mean(o["catch"])),
    "safety": _time_above(0.2),
    "mapc": Statistic("Change in catch, closures apart", "fraction", -1, _mapc),
    **{f"kobe_{quadrant}": _kobe(quadrant) for quadrant in QUADRANTS},
    "status_min": Statistic(
        "Lowest stock status", "B/B0", 1, lambda o: o.lowest_spawners / o.points.spawners_unfished
    ),
    "safety_10": _time_above(0.1),
    "b_bmsy": Statistic(
        "Spawners against MSY", "B/Bmsy", 1, lambda o: ratio(o.mean_spawners, o.points.spawners_msy)
    ),
    "f_ratio": Statistic("Fishing intensity", "F/Ftarget", -1, lambda o: ratio(o.mean_f, o.points.f_target)),
    "f_fmsy": Statistic("Fishing against MSY", "F/Fmsy", -1, lambda o: ratio(o.mean_f, o.points.f_msy)),
    "catch_variance": Statistic("Variance of catch", "(t a year)²", -1, lambda o: variance(o["catch"])),
    "limit_decrease": Statistic(
        "Years when the catch limit falls", "share of time", -1, lambda o: _limit_moves(o, -1)
    ),
    "limit_increase": Statistic(
        "Years when the catch limit rises", "share of time", 0, lambda o: _limit_moves(o, 1)
    ),
}
# These follow the model's own and `failed_advice`. A new statistic goes at the end.
_LATER_STATISTICS = {
    "catch_change": Statistic("Yearly change in catch", "fraction", -1, _catch_change),
    "ever_below_limit": ever_below(0.2, "spawners_unfished"),
    "limit_change": Statistic("Mean change in the catch limit", "fraction", -1, _limit_change),
    "catch_short": _term_catch("Catch in years 1-3", 1, 3),
    "catch_medium": _term_catch("Catch in years 4-10", 4, 10),
    "catch_long": _term_catch("Catch from year 11", 11, None),
}
STATISTICS = _FIRST_STATISTICS | _LATER_STATISTICS  # every operating model offers these, and may add its own
# The last columns of statistics.csv, where the two changes stand side by side.
LAST_COLUMNS = list(dict.fromkeys(["catch_change", "limit_change", *_LATER_STATISTICS]))
