"""The public functions: each checks its input, and hands plain arrays to the rest of this package."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from mselib.checks import MAX_REPLICATES, MAX_SEED, InputError, number, whole
from mselib.files.tables import TableSource
from mselib.fisheries.skipjack.biology import Biology, Schedules
from mselib.fisheries.skipjack.catch_tables import Columns, read_catches
from mselib.fisheries.skipjack.conditioning import (
    MAX_TRIALS,
    Criteria,
    Feasibility,
    Trials,
    accept,
    run_trials,
)
from mselib.fisheries.skipjack.equilibria import SkipjackCurve
from mselib.fisheries.skipjack.model import Skipjack, build
from mselib.fisheries.skipjack.parameters import Priors, quantile_functions
from mselib.fisheries.skipjack.past import simulate
from mselib.fisheries.skipjack.sets import Settings, read_sets
from mselib.fisheries.skipjack.stock import Stock

_MAX_HISTORIES, _MAX_PREDICTIONS = 20_000, 1000  # each about 2 GB
_LEVELS = (0.3, 0.4, 0.5)  # of the paper's Table 3


def condition(
    replicates: int = 1000,
    seed: int = 1,
    *,
    criteria: Criteria | Settings = None,
    priors: Priors | None = None,
    biology: Biology | Settings = None,
    catches: TableSource | None = None,
    columns: Columns = None,
    published_fault: bool = False,
) -> Skipjack:
    """An operating model of the first draws from the priors that pass the criteria.

    Parameters
    ----------
    replicates
        How many draws to keep.
    seed
        Of the draws.
    criteria, biology
        A `Criteria` or a `Biology`, or a dictionary of the fields to change.
    priors
        Parameters to fix at a number, or to draw evenly between two, in place of the paper's priors.
    catches
        A table (a file or a DataFrame) of the catches of 1950-2014: a column of thousand tonnes for each
        fishery, or a row for each catch. By default the built-in annual figures.
    columns
        Roles for that table's columns, where its headings do not say: `{"West PS": "we_ps in t"}`.
    published_fault
        Repeat the two faults of the paper's run: reference points with the recruitment of late 2014 held for
        ever, and a target rate on vulnerable biomass. It is there to reproduce Table 9, and for nothing else.

    Returns
    -------
    An `OperatingModel`, which also has its `parameters`, the `feasibility` of all the trials, and the
    `reading` of any table of catches.

    Examples
    --------
    >>> model = mse.skipjack.condition(20, priors={"mortality_mean": (0.6, 1.0)})
    >>> model.summary()
    """
    if not isinstance(published_fault, bool):
        raise InputError(f"published_fault must be true or false, not {published_fault!r}")
    trials = _trials(seed, criteria, priors, biology, catches, columns)
    kept, outcome = accept(trials, whole("replicates", replicates, 1, MAX_REPLICATES))
    settings = {
        "seed": trials.seed,
        "trials": len(outcome),
        "criteria": trials.criteria.values(),
        "priors": {name: np.asarray(value).tolist() for name, value in trials.priors.items()},
    }
    return build(
        kept, trials.biology, trials.catches, settings, published_fault=published_fault, feasibility=outcome
    )


def feasibility(
    trials: int = 10_000,
    seed: int = 1,
    *,
    criteria: Criteria | Settings = None,
    priors: Priors | None = None,
    biology: Biology | Settings = None,
    catches: TableSource | None = None,
    columns: Columns = None,
) -> Feasibility:
    """Judge a fixed number of draws from the priors, as in the paper's Table 4.

    Parameters
    ----------
    trials
        How many draws to judge.
    seed, criteria, priors, biology, catches, columns
        As for `condition`.

    Returns
    -------
    The outcome: its `table()` counts the trials that each criterion rejected, and `draws()` lists them all.

    Examples
    --------
    >>> mse.skipjack.feasibility(500, criteria={"sizes": None}).table()
    """
    endless = _trials(seed, criteria, priors, biology, catches, columns)
    return run_trials(endless, whole("trials", trials, 1, MAX_TRIALS))


def from_parameters(
    parameters: TableSource | None = None,
    *,
    repeat: int = 1,
    biology: Biology | Settings = None,
    catches: TableSource | None = None,
    columns: Columns = None,
) -> Skipjack:
    """An operating model of given parameter sets, with no criteria.

    Parameters
    ----------
    parameters, biology, catches, columns
        As for `history`.
    repeat
        How many replicates each set makes. They differ only in their luck.

    Returns
    -------
    An `OperatingModel`, as from `condition`.

    Examples
    --------
    >>> mse.evaluate(mse.skipjack.from_parameters(repeat=10), {"BRule": mse.BRule()})
    """
    sets = read_sets(parameters, biology)
    repeat = whole("repeat", repeat, 1, MAX_REPLICATES // len(sets.labels))
    repeated = {name: np.repeat(column, repeat) for name, column in sets.schedules.parameters.items()}
    settings = {"parameter_sets": len(sets.labels)}
    return build(repeated, sets.schedules.biology, sets.catches(catches, columns), settings)


def schedules(parameters: TableSource | None = None, *, biology: Biology | Settings = None) -> xr.Dataset:
    """Growth, maturity, mortality, movement and selectivity.

    Parameters
    ----------
    parameters, biology
        As for `history`.

    Returns
    -------
    Over `age` (quarters), `size` (cm), `gear` and `set`: `length` (cm), the age-size `key`, `weight` (kg),
    `maturity`, `mortality` (a year), `movement` and `selectivity`. Three are also given `_at_size`.

    Examples
    --------
    >>> mse.skipjack.schedules(biology={"lorenzen": True})["mortality"]
    """
    sets = read_sets(parameters, biology)
    return sets.schedules.labelled().assign_coords(set=sets.labels)


def history(
    parameters: TableSource | None = None,
    *,
    biology: Biology | Settings = None,
    catches: TableSource | None = None,
    columns: Columns = None,
    predictions: bool = False,
) -> xr.Dataset:
    """Each quarter of 1950-2014, with average recruitment after 2012.

    Parameters
    ----------
    parameters
        A table (a file or a DataFrame) with a row for each set. By default the paper's reference set.
        A model's `parameters` bring its biology and catches with them.
    biology
        A `Biology` in place of the sets' own, or a dictionary of the fields to change.
    catches, columns
        As for `condition`. By default the sets' own.
    predictions
        Add the `numbers` at age at the end of each quarter, and the CPUE, tagging Z, size composition and
        mean length that the data would show.

    Returns
    -------
    Over `time`, `region`, `gear` and `set`: `status` (B/B0), `fishing_mortality` (a year), `spawners`,
    `vulnerable` and `catch_quarter` (t), `recruits_quarter` and `rate_quarter`. `attrs["reading"]` says how
    the tables were read.

    Examples
    --------
    >>> mse.skipjack.history(mse.skipjack.reference_parameters(mortality_mean=0.6))["status"]
    """
    sets = read_sets(parameters, biology)
    most = _MAX_PREDICTIONS if predictions else _MAX_HISTORIES
    whole("The number of parameter sets", len(sets.labels), 1, most)
    taken = sets.catches(catches, columns)
    readings = [None if parameters is None else sets.reading, taken.reading]
    past = simulate(sets.schedules, taken.tonnes, predictions).assign_coords(set=sets.labels)
    return past.assign_attrs(reading="\n".join(str(reading) for reading in readings if reading))


def yield_curves(
    parameters: TableSource | None = None,
    *,
    rates: Iterable[float] | None = None,
    biology: Biology | Settings = None,
) -> xr.Dataset:
    """The equilibrium at each of several exploitation rates on the three main fisheries.

    Parameters
    ----------
    parameters, biology
        As for `history`.
    rates
        Fractions a quarter. By default 0 to 0.99.

    Returns
    -------
    Over `rate` and `set`: `status` (B/B0), `spawners` and `yield_quarter` (t), `f_mean_quarter`, and
    `yield_per_recruit` and `spawners_per_recruit` (kg). By `fishery` too: `catch_quarter` and `vulnerable`.

    Examples
    --------
    >>> mse.skipjack.yield_curves(rates=[0.1, 0.2, 0.4])["yield_quarter"]
    """
    sets = read_sets(parameters, biology)
    given = np.arange(100) / 100 if rates is None else rates
    checked = [number("Each of rates", rate, 0, 1) for rate in given] if isinstance(given, Iterable) else []
    if not checked:
        raise InputError(f"rates must be a list of quarterly exploitation rates, not {rates!r}")
    return _curve(sets.schedules).labelled(checked).assign_coords(set=sets.labels)


def reference_points(
    parameters: TableSource | None = None, *, biology: Biology | Settings = None
) -> pd.DataFrame:
    """The equilibria at MSY, and at 40% of unfished spawners.

    Parameters
    ----------
    parameters, biology
        As for `history`.

    Returns
    -------
    A row for each set: the quarterly exploitation rates `e_msy` and `e_40`, the yields `msy_quarter` and
    `yield_40_quarter` (t), the spawners `b_msy` and `b_40` (t), and the mean Fs `f_msy_quarter` and
    `f_40_quarter`. `attrs["reading"]` says how the table was read.

    Examples
    --------
    >>> mse.skipjack.reference_points(mse.skipjack.condition(5).parameters)
    """
    sets = read_sets(parameters, biology)
    curve = _curve(sets.schedules)
    columns = {
        "e_msy": curve.at_msy.level,
        "msy_quarter": curve.at_msy.catch / 4,
        "b_msy": curve.at_msy.spawners,
        "e_40": curve.at_40.level,
        "b_40": curve.at_40.spawners,
        "f_msy_quarter": curve.at_msy.fishing_mortality / 4,
        "f_40_quarter": curve.at_40.fishing_mortality / 4,
        "yield_40_quarter": curve.at_40.catch / 4,
    }
    table = pd.DataFrame(columns, pd.Index(sets.labels, name="set"))
    table.attrs["reading"] = "" if parameters is None else str(sets.reading)
    return table


def yield_table(parameters: TableSource | None = None, *, biology: Biology | Settings = None) -> pd.DataFrame:
    """One parameter set's equilibria at MSY and at 30, 40 and 50% of B0: the paper's Table 3.

    As in the paper, a level takes the nearest rate in steps of 0.01, and F is the mean over regions and ages,
    except at MSY, where it is -log(1 - rate).

    Parameters
    ----------
    parameters, biology
        As for `history`, with one row.

    Returns
    -------
    A row for each level: `rate_quarter`, `f_quarter` and `yield_quarter` (t), then yield, spawners and rate
    over their values at MSY.

    Examples
    --------
    >>> mse.skipjack.yield_table()
    """
    points = reference_points(parameters, biology=biology)
    if len(points) != 1:
        raise InputError(f"yield_table takes one parameter set, not {len(points):,}")
    best = points.iloc[0]
    curve = yield_curves(parameters, biology=biology).isel(set=0)
    rows = {"Bmsy": [best["e_msy"], -np.log1p(-best["e_msy"]), best["msy_quarter"], best["b_msy"]]}
    for level in _LEVELS:
        nearest = curve.isel(rate=np.abs(curve["status"].values - level).argmin())
        names = ("rate", "f_mean_quarter", "yield_quarter", "spawners")
        rows[f"{level:.0%} of B0"] = [nearest[name].item() for name in names]
    table = pd.DataFrame(rows, ["rate_quarter", "f_quarter", "yield_quarter", "spawners"]).T
    over_msy = (table / table.loc["Bmsy"])[["yield_quarter", "spawners", "rate_quarter"]]
    table[["yield_msy", "b_bmsy", "rate_msy"]] = over_msy
    return table.drop(columns="spawners").rename_axis("level")


def _curve(schedules: Schedules) -> SkipjackCurve:
    return SkipjackCurve(Stock.unfished(schedules), schedules.parameters["spawners_unfished"])


def _trials(
    seed: int,
    criteria: Criteria | Settings,
    priors: Priors | None,
    biology: Biology | Settings,
    catches: TableSource | None,
    columns: Columns,
) -> Trials:
    priors = {} if priors is None else priors
    quantile_functions(priors)  # refuses a bad one
    seed = whole("seed", seed, 0, MAX_SEED)
    taken = read_catches(catches, columns)
    return Trials(seed, Criteria.of(criteria), Biology.of(biology), dict(priors), taken)
