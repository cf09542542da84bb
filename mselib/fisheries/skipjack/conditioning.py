"""Conditioning by feasible stock trajectories: draw from the priors, and keep what could have happened."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mselib.checks import Array, InputError
from mselib.controls import Controls, control
from mselib.dynamics.spatial import rows_of
from mselib.fisheries.skipjack.biology import LENGTHS, Biology, Schedules
from mselib.fisheries.skipjack.catches import YEARS, quarter
from mselib.fisheries.skipjack.parameters import NAMES, REGIONS, Parameters, Priors, quantile_functions
from mselib.fisheries.skipjack.past import (
    UNKNOWN_YEARS,
    as_pattern,
    drawn_recruitment,
    known_recruitment,
    tagging_z,
)
from mselib.fisheries.skipjack.sets import as_table
from mselib.fisheries.skipjack.stock import MAIN, Record, Stock
from mselib.loop.contracts import ratio
from mselib.loop.luck import Luck
from mselib.progress import progress

MAX_TRIALS = 5_000_000
REASONS = (
    "Accepted",
    "1 Stock fell too low",
    "2 Status in 2013",
    "3 Exploitation too high",
    "4 Maldives CPUE did not fall",
    "5 Western CPUE did not fall",
    "6 Tagging mortality",
    "7 Sizes in the catch",
)
_BATCH = 512
_PATIENCE = 20_000  # trials before the share accepted is trusted to say whether the rest is within reach
_END = quarter(YEARS.stop)
_TAGGED = range(quarter(2006), quarter(2010))
_SIZED = range(quarter(1990), _END)
_SIZE_QUANTILES = (0.1, 0.5, 0.9)
Bounds = tuple[float, ...] | None
Mask = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Criteria(Controls):
    """The seven feasibility criteria of the paper's Table 4, in order. None or False switches one off."""

    status_floor: float | None = control(0.1, 0, 2, "The lowest status (B/B0) in any quarter")
    status_2013: Bounds = control((0.4, 0.8), 0, 10, "The lowest and highest status in 2013")
    rate_ceiling: float | None = control(0.5, 0, 1, "The highest quarterly rate in a main fishery")
    maldives_ratio: float | None = control(1.0, 0, 100, "The highest Maldives CPUE in 2011, over 2004's")
    western_ratio: float | None = control(1.0, 0, 100, "The highest western CPUE in 2011, over 2000's")
    tagging_z: Bounds = control((0.1, 0.4), 0, 100, "The lowest and highest quarterly Z at 45-50 cm, 2006-09")
    sizes: Bounds = control(
        (30, 50, 40, 60, 50, 70), 0, 100, "The lowest and highest 10th, 50th and 90th size percentiles, in cm"
    )

    def __post_init__(self) -> None:
        for name in self.control_names():
            if getattr(self, name) is False:
                object.__setattr__(self, name, None)
        super().__post_init__()
        for name, count in (("status_2013", 2), ("tagging_z", 2), ("sizes", 6)):
            ends = getattr(self, name)
            if ends and (len(ends) != count or any(np.greater(ends[::2], ends[1::2]))):
                raise InputError(
                    f"Criteria {name} must be {count} numbers, each lowest before its highest: {ends}"
                )


@dataclass(frozen=True)
class Trials:
    """An endless, repeatable sequence of draws from the priors, and their judge."""

    seed: int
    criteria: Criteria
    biology: Biology
    priors: Priors
    catches: Array = field(repr=False)

    def draw(self, rows: range) -> dict[str, Array]:
        chances = Luck(self.seed, rows).uniform("priors", len(NAMES))
        functions = quantile_functions(self.priors).items()
        return {name: prior(chance) for (name, prior), chance in zip(functions, chances, strict=True)}

    def batches(self) -> Iterator[tuple[Parameters, NDArray[np.int16]]]:
        """Parameters, and for each trial its first failure as 8 × quarter + criterion, or 8 × the end."""
        for first in range(0, MAX_TRIALS, _BATCH):
            rows = range(first, first + _BATCH)
            parameters = self.draw(rows)
            normal = Luck(self.seed, rows).normal("trial recruitment", len(UNKNOWN_YEARS), len(REGIONS))
            yield parameters, self._judge(parameters, drawn_recruitment(normal, parameters["recruits_sd"]))

    def _judge(self, parameters: Parameters, drawn: Array) -> NDArray[np.int16]:
        verdicts = np.full(_BATCH, 8 * _END, dtype=np.int16)

        def count(criterion: int, first: int, failed: Mask, trials: Any = slice(None)) -> None:
            code = np.where(failed.any(axis=0), 8 * (first + failed.argmax(axis=0)) + criterion, 8 * _END)
            verdicts[trials] = np.minimum(verdicts[trials], code)

        for failure in self._failures(Schedules(parameters, self.biology), drawn):
            count(*failure)
        # Sizes cost the most, and matter only to the few trials that reach the last year.
        alive = np.flatnonzero(verdicts >= 8 * quarter(YEARS[-1]))
        if self.criteria.sizes and len(alive):
            schedules = Schedules({name: values[alive] for name, values in parameters.items()}, self.biology)
            count(7, quarter(YEARS[-1]), self._wrong_sizes(schedules, drawn[..., alive]), alive)
        return verdicts

    def _failures(self, schedules: Schedules, drawn: Array) -> Iterator[tuple[int, int, Mask]]:
        """Criteria 1 to 6: the number, the first quarter checked, and who fails in each quarter checked."""
        stock, criteria = Stock.unfished(schedules), self.criteria
        forces = known_recruitment(schedules.parameters, drawn), as_pattern(self.catches)
        watched = {
            "spawners": rows_of("all_spawners"),
            "rate": rows_of("rate")[MAIN],
            "vulnerable": rows_of("vulnerable")[MAIN][:2],
        }
        record = Record(stock, _END, **watched)
        stock.advance(range(_TAGGED.start), *forces, record)
        tagged = stock.copy()
        stock.advance(range(_TAGGED.start, _END), *forces, record)
        status = record["spawners"] / schedules.parameters["spawners_unfished"]
        western, maldives = record["vulnerable"]
        if criteria.status_floor is not None:
            yield 1, 0, status < criteria.status_floor
        if criteria.status_2013:
            yield 2, quarter(2013), _outside(status[quarter(2013) : quarter(2014)], criteria.status_2013)
        if criteria.rate_ceiling is not None:
            yield 3, 0, record["rate"].max(axis=0) > criteria.rate_ceiling
        if criteria.maldives_ratio is not None:
            now, then = maldives[[quarter(2011, 3)]], maldives[quarter(2004, 3)]
            yield 4, quarter(2011, 3), now > criteria.maldives_ratio * then
        if criteria.western_ratio is not None:
            now, then = (western[quarter(year) :][:4].prod(axis=0) ** 0.25 for year in (2011, 2000))
            yield 5, quarter(2011, 4), now[None] > criteria.western_ratio * then
        if criteria.tagging_z:
            west = Record(stock, len(_TAGGED), numbers=rows_of("numbers")[0], rate=rows_of("rate")[0])
            tagged.advance(_TAGGED, *forces, west)
            z = np.roll(tagging_z(schedules, west["numbers"], west["rate"], 45), -_TAGGED.start, axis=0)
            yield 6, _TAGGED.start, _outside(z, criteria.tagging_z)

    def _wrong_sizes(self, schedules: Schedules, drawn: Array) -> Mask:
        """By quarter of the year: is a gear's mean composition, over years and regions, out of bounds?"""
        assert self.criteria.sizes
        stock = Stock.unfished(schedules)
        forces = known_recruitment(schedules.parameters, drawn), as_pattern(self.catches)
        stock.advance(range(_SIZED.start), *forces, Record(stock, 1))
        record = Record(stock, len(_SIZED), numbers=rows_of("numbers"))
        stock.advance(_SIZED, *forces, record)
        # The record's years are rotated, which a mean over them does not notice.
        numbers = record["numbers"].reshape(len(REGIONS), -1, len(_SIZED) // 4, 4, stock.size)
        samples = numbers.transpose(4, 3, 0, 2, 1).reshape(stock.size, 4, -1, len(schedules.key))
        selected = samples @ schedules.unscaled_selectivity.T[:, None]  # (trial, quarter, sample, gear)
        at_age = ratio(np.ones(1), selected).swapaxes(2, 3) @ samples
        at_size = (at_age @ schedules.key).transpose(2, 1, 3, 0) * schedules.selectivity_at_size[:, None]
        cumulative = at_size.cumsum(axis=2)
        failed = np.zeros((4, stock.size), dtype=bool)
        for level, bounds in zip(_SIZE_QUANTILES, np.reshape(self.criteria.sizes, (-1, 2)), strict=True):
            reached = LENGTHS[(cumulative >= level * cumulative[:, :, -1:]).argmax(axis=2)]
            failed |= _outside(reached, bounds).any(axis=0)
        return failed


def _outside(values: Array, bounds: Any) -> Mask:
    return (values < bounds[0]) | (values > bounds[1])


@dataclass(frozen=True, eq=False, repr=False)
class Feasibility:
    """The outcome of every trial, rejected ones included."""

    _trials: Trials
    _verdicts: NDArray[np.int16]

    def __len__(self) -> int:
        return len(self._verdicts)

    def table(self) -> pd.DataFrame:
        """The percentage of trials that each criterion was first to reject, and the percentage accepted."""
        percent = 100 * np.bincount(self._verdicts % 8, minlength=8) / len(self)
        return pd.DataFrame({"criterion": [*"1234567", "accepted"], "percent": np.roll(percent, -1)})

    def draws(self) -> pd.DataFrame:
        """A row a trial: its parameters, the `criterion` that rejected it (0 if none) and the `year`."""
        when, criterion = np.divmod(self._verdicts, 8)
        year = np.where(criterion > 0, YEARS.start + when / 4, np.nan)
        drawn = as_table(self._trials.draw(range(len(self))), self._trials.biology, self._trials.catches)
        return drawn.assign(criterion=criterion, year=year)

    def __repr__(self) -> str:
        return (
            f"<Feasibility: {np.count_nonzero(self._verdicts % 8 == 0):,} of {len(self):,} trials accepted>"
        )


def run_trials(trials: Trials, count: int) -> Feasibility:
    """Judge `count` trials."""
    judged = []
    with progress("Conditioning", count) as done:
        for first, (_, verdicts) in zip(range(0, count, _BATCH), trials.batches(), strict=False):
            judged.append(verdicts[: count - first])
            done(len(judged[-1]))
    return Feasibility(trials, np.concatenate(judged))


def accept(trials: Trials, replicates: int) -> tuple[Parameters, Feasibility]:
    """Judge trials until `replicates` are accepted."""
    judged: list[NDArray[np.int16]] = []
    kept, found = [], 0
    with progress("Conditioning", replicates) as done:
        for parameters, verdicts in trials.batches():
            accepted = np.flatnonzero(verdicts % 8 == 0)[: replicates - found]
            kept.append(np.array([values[accepted] for values in parameters.values()]))
            found += len(accepted)
            done(len(accepted))
            if found == replicates:
                outcome = Feasibility(trials, np.concatenate([*judged, verdicts[: accepted[-1] + 1]]))
                return dict(zip(NAMES, np.hstack(kept), strict=True)), outcome
            judged.append(verdicts)
            tried = _BATCH * len(judged)
            if tried >= _PATIENCE and found * MAX_TRIALS < replicates * tried:
                break
    rejections = np.bincount(np.concatenate(judged) % 8, minlength=8)[1:]
    worst = int(rejections.argmax())
    raise InputError(
        f"The criteria accepted {found:,} of {tried:,} trials, too few to find {replicates:,} replicates. "
        f"Criterion {worst + 1} ({Criteria.control_names()[worst]}) rejected "
        f"{rejections[worst] / tried:.0%}: "
        "widen it, or the priors."
    )
