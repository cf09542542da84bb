"""Conditioning by feasible stock trajectories: draw from the priors, and keep what could have happened."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mselib.arrays import Mask, ratio
from mselib.checks import Array, InputError
from mselib.controls import Controls, control
from mselib.dynamics.spatial import ROWS
from mselib.files.reading import Reading
from mselib.fisheries.rejection import first_accepted
from mselib.fisheries.replicates import pick
from mselib.fisheries.skipjack.biology import LENGTHS, Biology, Schedules
from mselib.fisheries.skipjack.catches import YEARS, Catches, quarter
from mselib.fisheries.skipjack.parameters import NAMES, REGIONS, Parameters, Priors, quantile_functions
from mselib.fisheries.skipjack.past import UNKNOWN_YEARS, past_forcing, tagging_z
from mselib.fisheries.skipjack.sets import as_table
from mselib.fisheries.skipjack.stock import MAIN, Record, Stock
from mselib.loop.contracts import blocks
from mselib.loop.luck import Luck
from mselib.noise import mean_one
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
_NEVER = quarter(YEARS.stop)
_TAGGED = range(2006, 2010)
_SIZED = range(1990, YEARS.stop)
_SIZE_QUANTILES = (0.1, 0.5, 0.9)
_WATCHED = {
    "spawners": ROWS["all_spawners"],
    "rate": ROWS["rate"][MAIN],
    "vulnerable": ROWS["vulnerable"][MAIN][:2],
}
Bounds = tuple[float, ...] | None
Faults = NDArray[np.int16]  # (2, trial): the first criterion failed and its quarter; both 0 if there is none


@dataclass(frozen=True, kw_only=True)
class Criteria(Controls):
    """The seven feasibility criteria of the paper's Table 4, in order. None or False switches one off.

    Examples
    --------
    >>> criteria = mse.skipjack.Criteria(status_2013=(0.3, 0.7), sizes=None)
    >>> mse.skipjack.feasibility(500, criteria=criteria).table()
    """

    status_floor: float | None = control(
        0.1, 0, 2, "The lowest status in any quarter", label="Lowest status", unit="%", slider=(0, 0.4, 0.05)
    )
    status_2013: Bounds = control(
        (0.4, 0.8), 0, 10, "The lowest and highest status in 2013", label="Status in 2013", unit="%"
    )
    rate_ceiling: float | None = control(
        0.5, 0, 1, "In any main fishery", label="Highest rate", unit="% a quarter", slider=(0.1, 1, 0.05)
    )
    maldives_ratio: float | None = control(
        1.0,
        0,
        100,
        "The highest in 2011, over 2004's",
        label="Maldives CPUE",
        unit="%",
        slider=(0.5, 2, 0.05),
    )
    western_ratio: float | None = control(
        1.0, 0, 100, "The highest in 2011, over 2000's", label="Western CPUE", unit="%", slider=(0.5, 2, 0.05)
    )
    tagging_z: Bounds = control(
        (0.1, 0.4), 0, 100, "The lowest and highest at 45-50 cm, 2006-09", label="Tagging Z", unit="a quarter"
    )
    sizes: Bounds = control(
        (30, 50, 40, 60, 50, 70),
        0,
        100,
        "Ends for the 10th, 50th and 90th centiles",
        label="Sizes",
        unit="cm",
    )

    def __post_init__(self) -> None:
        for name in self.control_names():
            if getattr(self, name) is False:
                object.__setattr__(self, name, None)
        super().__post_init__()
        for name, count in (("status_2013", 2), ("tagging_z", 2), ("sizes", 6)):
            ends = getattr(self, name)
            if ends is not None and (np.size(ends) != count or any(np.greater(ends[::2], ends[1::2]))):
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
    catches: Catches = field(repr=False)

    def draw(self, rows: range) -> dict[str, Array]:
        chances = Luck(self.seed, rows).uniform("priors", len(NAMES))
        functions = quantile_functions(self.priors).items()
        return {name: prior(chance) for (name, prior), chance in zip(functions, chances, strict=True)}

    def attempt(self, rows: range) -> tuple[Parameters, Faults]:
        """Draw some trials, run them from 1950 to 2014, and count each under its first failure in time."""
        parameters = self.draw(rows)
        schedules = Schedules(parameters, self.biology)
        normal = Luck(self.seed, rows).normal("trial recruitment", len(UNKNOWN_YEARS), len(REGIONS))
        drawn = mean_one(normal, parameters["recruits_sd"])
        stock = Stock.unfished(schedules)
        forcing = past_forcing(parameters, self.catches.tonnes, drawn)
        record = Record(stock, YEARS, **_WATCHED)
        # Two criteria need the numbers at age, which are too many to record for every trial and year.
        stock.advance(range(YEARS.start, _SIZED.start), forcing, record)
        before_sizes = stock.copy()
        stock.advance(range(_SIZED.start, _TAGGED.start), forcing, record)
        west = stock.copy().follow(_TAGGED, forcing, numbers=ROWS["numbers"][:, 0], rate=ROWS["rate"][0])
        stock.advance(range(_TAGGED.start, YEARS.stop), forcing, record)

        failed_at = np.full((len(REASONS), len(rows)), _NEVER)  # the first row stands for acceptance
        for criterion, first, failed in self._failures(schedules, record, west):
            failed_at[criterion] = _first_failure(first, failed)
        alive = np.flatnonzero(failed_at.min(axis=0) >= quarter(YEARS[-1]))
        if self.criteria.sizes and len(alive):
            theirs = pick(parameters, alive)
            forcing = past_forcing(theirs, self.catches.tonnes, drawn[..., alive])
            numbers = before_sizes.copy(alive).follow(_SIZED, forcing, "numbers")["numbers"]
            wrong = _wrong_sizes(Schedules(theirs, self.biology), numbers, self.criteria.sizes)
            failed_at[7, alive] = _first_failure(quarter(YEARS[-1]), wrong)
        criteria = failed_at.argmin(axis=0)
        return parameters, np.array([criteria, np.where(criteria, failed_at.min(axis=0), 0)], np.int16)

    def _failures(
        self, schedules: Schedules, record: Record, west: Record
    ) -> Iterator[tuple[int, int, Mask]]:
        """Criteria 1 to 6: the number, the first quarter checked, and who fails in each quarter checked."""
        criteria = self.criteria
        status = record["spawners"] / schedules.parameters["spawners_unfished"]
        western, maldives = record["vulnerable"]
        if criteria.status_floor is not None:
            yield 1, 0, status < criteria.status_floor
        if criteria.status_2013:
            yield 2, quarter(2013), _outside(status[quarter(2013) : quarter(2014)], criteria.status_2013)
        if criteria.rate_ceiling is not None:
            yield 3, 0, record["rate"].max(axis=0) > criteria.rate_ceiling
        if criteria.maldives_ratio is not None:
            now, then = maldives[quarter(2011, 3)], maldives[quarter(2004, 3)]
            yield 4, quarter(2011, 3), now[None] > criteria.maldives_ratio * then
        if criteria.western_ratio is not None:
            now, then = (western[quarter(year) :][:4].prod(axis=0) ** 0.25 for year in (2011, 2000))
            yield 5, quarter(2011, 4), now[None] > criteria.western_ratio * then
        if criteria.tagging_z:
            z = tagging_z(schedules, west["numbers"], west["rate"], 45)
            yield 6, quarter(_TAGGED.start), _outside(z, criteria.tagging_z)


def _wrong_sizes(schedules: Schedules, numbers: Array, bounds: tuple[float, ...]) -> Mask:
    """By quarter of the year: is a gear's mean composition, over years and regions, out of bounds?

    `numbers` is (age, region, quarter, trial).
    """
    ages, trials = len(numbers), numbers.shape[-1]
    samples = numbers.reshape(ages, -1, 4, trials).transpose(3, 2, 1, 0).copy()  # one a region and a year
    selected = samples @ schedules.unscaled_selectivity.T[:, None]  # (trial, quarter, sample, gear)
    at_age = ratio(np.ones(1), selected).swapaxes(2, 3) @ samples  # so every sample has the same weight
    at_size = (at_age @ schedules.key).transpose(2, 1, 3, 0) * schedules.selectivity_at_size[:, None]
    cumulative = at_size.cumsum(axis=2)  # (gear, quarter, size, trial)
    failed = np.zeros((4, trials), dtype=bool)
    for level, ends in zip(_SIZE_QUANTILES, np.reshape(bounds, (-1, 2)), strict=True):
        reached = LENGTHS[(cumulative >= level * cumulative[:, :, -1:]).argmax(axis=2)]
        failed |= _outside(reached, ends).any(axis=0)
    return failed


def _outside(values: Array, bounds: Any) -> Mask:
    return (values < bounds[0]) | (values > bounds[1])


def _first_failure(first: int, failed: Mask) -> NDArray[np.intp]:
    return np.where(failed.any(axis=0), first + failed.argmax(axis=0), _NEVER)


@dataclass(frozen=True, eq=False, repr=False)
class Feasibility:
    """The outcome of every trial, rejected ones included. `len()` counts them."""

    _trials: Trials
    _faults: Faults

    def __len__(self) -> int:
        return self._faults.shape[1]

    @property
    def reading(self) -> Reading | None:
        """How the table of catches was read, if one was given."""
        return self._trials.catches.reading

    def table(self) -> pd.DataFrame:
        """The percentage of trials that each criterion was first to reject, and the percentage accepted.

        Returns
        -------
        The columns `criterion` ("1" to "7", then "accepted") and `percent`.

        Examples
        --------
        >>> mse.skipjack.feasibility(500).table()
        """
        accepted, *rejected = 100 * np.bincount(self._faults[0], minlength=len(REASONS)) / len(self)
        return pd.DataFrame({"criterion": [*"1234567", "accepted"], "percent": [*rejected, accepted]})

    def draws(self) -> pd.DataFrame:
        """Every trial.

        Returns
        -------
        A row a trial: its parameters, the `criterion` that rejected it (0 if none) and the `year` of that.

        Examples
        --------
        >>> mse.skipjack.feasibility(500).draws().groupby("criterion")["spawners_unfished"].median()
        """
        trials, (criterion, when) = self._trials, self._faults
        drawn = as_table(trials.draw(range(len(self))), trials.biology, trials.catches)
        return drawn.assign(criterion=criterion, year=np.where(criterion, YEARS.start + when / 4, np.nan))

    def __repr__(self) -> str:
        return f"<Feasibility: {np.count_nonzero(self._faults[0] == 0):,} of {len(self):,} trials accepted>"


def run_trials(trials: Trials, count: int) -> Feasibility:
    """Judge `count` trials."""
    judged = []
    with progress("Conditioning", count) as done:
        for rows in blocks(count, _BATCH):
            judged.append(trials.attempt(rows)[1])
            done(len(rows))
    return Feasibility(trials, np.hstack(judged))


def accept(trials: Trials, replicates: int) -> tuple[Parameters, Feasibility]:
    """Judge trials until `replicates` are accepted."""
    kept, faults = first_accepted(
        trials.attempt, replicates, batch=_BATCH, patience=_PATIENCE, most=MAX_TRIALS
    )
    found, *rejected = np.bincount(faults[0], minlength=len(REASONS))
    if found < replicates:
        tried, worst = faults.shape[1], int(np.argmax(rejected))
        raise InputError(
            f"The criteria accepted {found:,} of {tried:,} trials, "
            f"too few to find {replicates:,} replicates. Criterion {worst + 1} "
            f"({Criteria.control_names()[worst]}) rejected {rejected[worst] / tried:.0%}: "
            "widen it, or the priors."
        )
    return kept, Feasibility(trials, faults)
