"""The public functions: each checks its input, and hands plain arrays to the rest of this package.

parameters: a table (a file or a DataFrame) with a row for each set; by default the paper's reference set.
catches: a table of the catch history; by default the built-in annual figures.
biology, criteria: a `Biology` or `Criteria`, or a dictionary of the fields to change.
priors: parameters to fix at a number, or to draw evenly between two, in place of the paper's priors.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from mselib.checks import MAX_REPLICATES, MAX_SEED, InputError, number, whole
from mselib.files.tables import TableSource
from mselib.fisheries.skipjack.biology import Biology, Schedules
from mselib.fisheries.skipjack.catches import read_catches
from mselib.fisheries.skipjack.conditioning import (
    MAX_TRIALS,
    Criteria,
    Feasibility,
    Trials,
    accept,
    run_trials,
)
from mselib.fisheries.skipjack.equilibria import curves, find_points
from mselib.fisheries.skipjack.model import Skipjack, build
from mselib.fisheries.skipjack.parameters import Priors, quantile_functions
from mselib.fisheries.skipjack.past import simulate
from mselib.fisheries.skipjack.sets import Settings, read_sets
from mselib.fisheries.skipjack.stock import Stock

_MAX_HISTORIES, _MAX_PREDICTIONS = 20_000, 1000  # each about 2 GB


def condition(
    replicates: int = 1000,
    seed: int = 1,
    *,
    criteria: Criteria | Settings = None,
    priors: Priors | None = None,
    biology: Biology | Settings = None,
    catches: TableSource | None = None,
    published_fault: bool = False,
) -> Skipjack:
    """An operating model of the first `replicates` draws from the priors that pass the criteria.

    published_fault: find reference points as the paper's run did, with the recruitment of late 2014
    held for ever. It is there to reproduce Table 9, and for nothing else.
    """
    if not isinstance(published_fault, bool):
        raise InputError(f"published_fault must be true or false, not {published_fault!r}")
    trials = _trials(seed, criteria, priors, biology, catches)
    parameters, outcome = accept(trials, whole("replicates", replicates, 1, MAX_REPLICATES))
    settings = {
        "seed": trials.seed,
        "trials": len(outcome),
        "criteria": trials.criteria.values(),
        "priors": {name: np.asarray(value).tolist() for name, value in trials.priors.items()},
    }
    return build(parameters, trials.biology, trials.catches, published_fault, outcome, settings)


def feasibility(
    trials: int = 10_000,
    seed: int = 1,
    *,
    criteria: Criteria | Settings = None,
    priors: Priors | None = None,
    biology: Biology | Settings = None,
    catches: TableSource | None = None,
) -> Feasibility:
    """Judge a fixed number of draws from the priors, as in the paper's Table 4."""
    return run_trials(
        _trials(seed, criteria, priors, biology, catches), whole("trials", trials, 1, MAX_TRIALS)
    )


def from_parameters(
    parameters: TableSource | None = None,
    *,
    repeat: int = 1,
    biology: Biology | Settings = None,
    catches: TableSource | None = None,
) -> Skipjack:
    """An operating model of given parameter sets, each making `repeat` replicates, with no criteria."""
    sets = read_sets(parameters, biology)
    repeat = whole("repeat", repeat, 1, MAX_REPLICATES // len(sets.labels))
    repeated = {name: np.repeat(column, repeat) for name, column in sets.schedules.parameters.items()}
    settings = {"parameter_sets": len(sets.labels)}
    return build(repeated, sets.schedules.biology, sets.catches(catches), False, None, settings)


def schedules(parameters: TableSource | None = None, *, biology: Biology | Settings = None) -> xr.Dataset:
    """Length (cm), weight (kg), maturity, mortality (a year), movement and selectivity, by age and size."""
    labels, found = _schedules(parameters, biology)
    return found.labelled().assign_coords(set=labels)


def history(
    parameters: TableSource | None = None,
    *,
    biology: Biology | Settings = None,
    catches: TableSource | None = None,
    predictions: bool = False,
) -> xr.Dataset:
    """Each quarter of 1950-2014, by region and gear, with average recruitment after 2012.

    predictions: add the CPUE, tagging Z, size composition and mean length that the data would show.
    """
    sets = read_sets(parameters, biology)
    most = _MAX_PREDICTIONS if predictions else _MAX_HISTORIES
    whole("The number of parameter sets", len(sets.labels), 1, most)
    return simulate(sets.schedules, sets.catches(catches), predictions).assign_coords(set=sets.labels)


def yield_curves(
    parameters: TableSource | None = None,
    *,
    rates: Iterable[float] | None = None,
    biology: Biology | Settings = None,
) -> xr.Dataset:
    """Equilibria at quarterly exploitation `rates` (by default 0 to 0.99): overall, by main fishery, and
    per recruit (in kg)."""
    labels, found = _schedules(parameters, biology)
    given = np.arange(100) / 100 if rates is None else rates
    checked = [number("Each of rates", rate, 0, 1) for rate in given] if isinstance(given, Iterable) else []
    if not checked:
        raise InputError(f"rates must be a list of quarterly exploitation rates, not {rates!r}")
    stock = Stock.unfished(found)
    return curves(stock, found.parameters["spawners_unfished"], np.array(checked)).assign_coords(set=labels)


def reference_points(
    parameters: TableSource | None = None, *, biology: Biology | Settings = None
) -> pd.DataFrame:
    """For each set, the quarterly rate, yield, spawners and mean F at MSY, and at 40% of unfished."""
    labels, found = _schedules(parameters, biology)
    points = find_points(Stock.unfished(found), found.parameters["spawners_unfished"])
    return pd.DataFrame(points._asdict(), pd.Index(labels, name="set"))


def _schedules(parameters: TableSource | None, biology: Biology | Settings) -> tuple[list[str], Schedules]:
    return read_sets(parameters, biology)[:2]


def _trials(
    seed: int,
    criteria: Criteria | Settings,
    priors: Priors | None,
    biology: Biology | Settings,
    catches: TableSource | None,
) -> Trials:
    quantile_functions(priors := {} if priors is None else priors)
    seed = whole("seed", seed, 0, MAX_SEED)
    return Trials(seed, Criteria.of(criteria), Biology.of(biology), dict(priors), read_catches(catches))
