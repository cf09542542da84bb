"""From a run or a grid of runs to an operating model or a reference set."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import multimode
from typing import Any

import pandas as pd

from mselib.checks import MAX_REPLICATES, MAX_SEED, InputError, known, listed, warn_of, whole
from mselib.files import downloads
from mselib.files.shipped import DATA
from mselib.loop.reference_set import Model, ReferenceSet, members
from mselib.loop.statistics import RESERVED
from mselib.synthesis.folders import Run, find_runs, left_out, load_each
from mselib.synthesis.model import Setup, SynthesisModel, from_run

_NAMED_LEVEL = re.compile(r"([A-Za-z]+)[_=]?(\d+(?:\.\d+)?)")  # as in h0.8 or M_25


def condition(
    path: str | Path | Mapping[str, bytes],
    replicates: int = 200,
    seed: int = 1,
    *,
    main_index: str | None = None,
    weights: Mapping[str, float] | None = None,
    factors: Mapping[str, Mapping[str, Any]] | None = None,
    **settings: Any,
) -> SynthesisModel | ReferenceSet:
    """An operating model from a Stock Synthesis run, or a reference set from a grid of them.

    Each model starts from its run's last numbers at age, and keeps the run's own past. `gaps` says how
    closely it follows the run, and its `notes` what was assumed or lost. Warnings are also raised as such.

    Parameters
    ----------
    path
        A Report.sso (plain or gzipped), a folder or zip file of runs, or uploaded files by name.
    replicates
        For each model.
    seed
        For the error in the starting numbers.
    main_index
        The name of the index that rules read. By default the latest and longest of those fitted.
    weights
        For a grid: relative weights by the runs' names. By default equal. A run left out has none.
    factors
        For a grid: each run's levels by its name, as for `ReferenceSet`. By default those that vary in the
        runs' names (`h0.8`, `M_25`), and the runs' own steepness, M and sigma R where these add something.
    **settings
        The fields of `Setup`.

    Returns
    -------
    One operating model for one run, and a `ReferenceSet` for several.

    Examples
    --------
    >>> grid = mse.synthesis.condition(mse.synthesis.simulated_grid(), replicates=10, years=15)
    >>> grid.summary()
    """
    replicates, seed = whole("replicates", replicates, 1, MAX_REPLICATES), whole("seed", seed, 0, MAX_SEED)
    for key in settings:
        known("model setting", key, ("main_index", "weights", "factors", *Setup.control_names()))
    setup = Setup(**settings)
    runs, inside = _grid(path)
    models, faults = load_each(runs, lambda run: from_run(run, replicates, seed, setup, main_index))
    start = max(multimode(model.years.start for model in models))
    others = [model.name for model in models if model.years.start != start]
    models = [model for model in models if model.years.start == start]
    notes = [f"Warning: {fault}" for fault in faults + left_out(others, f"as not ending in {start - 1}")]
    notes += left_out(inside, "as other fits inside a model's folder")
    absent = {*inside, *(run.name for run in runs)} - {model.name for model in models}
    made: SynthesisModel | ReferenceSet
    if len(runs) > 1:
        made = ReferenceSet(
            {model.name: model for model in models},
            _without(weights, absent),
            _factors(models) if factors is None else _without(factors, absent),
            name="Uploaded runs" if isinstance(path, Mapping) else Path(path).resolve().stem,
            notes=notes,
        )
    elif weights or factors:
        raise InputError(f"weights and factors are for a grid, but {models[0].name} is one run")
    else:
        made = replace(models[0], notes=(*notes, *models[0].notes))
    warn_of(made.notes)
    return made


def gaps(model: Model) -> pd.DataFrame:
    """How far operating models are from the Stock Synthesis runs that they came from, before any error.

    Parameters
    ----------
    model
        From `condition`.

    Returns
    -------
    By run and quantity: any `year`, the values of the `assessment` and the `model`, and the `gap` as a
    fraction. The quantities are `spawners_unfished`, the last year's `spawners`, `msy` (t a year),
    `spawners_msy`, the last year's `f_fmsy` (each by its own measure of F), and `forecast_spawners` under the
    run's own forecast catches, in the year of the widest gap.

    Examples
    --------
    >>> mse.synthesis.gaps(mse.synthesis.condition(mse.synthesis.simulated_grid(), replicates=1))
    """
    tables = {
        name or one.name: one.gaps for name, one in members(model).items() if isinstance(one, SynthesisModel)
    }
    if not tables:
        raise InputError(f"model must come from synthesis.condition(), not {model!r:.60}")
    return pd.concat(tables, names=["run"])


def simulated_grid() -> Path:
    """Four simulated runs in Stock Synthesis's format, to learn on. They assess no real stock.

    Returns
    -------
    The path of a zip file, for `condition` or `kobe.read`.

    Examples
    --------
    >>> mse.kobe.read(mse.synthesis.simulated_grid()).models
    """
    return DATA / "simulated_grid.zip"


def albacore_grid() -> Path | None:
    """Four real runs for South Atlantic albacore: the corners of ICCAT's grid of growth and mortality.

    Returns
    -------
    Their folder, or None until `mselib data fetch albacore` has downloaded them.

    Examples
    --------
    >>> path = mse.synthesis.albacore_grid() or mse.synthesis.simulated_grid()
    """
    return downloads.albacore_folder()


def _grid(path: str | Path | Mapping[str, bytes]) -> tuple[list[Run], list[str]]:
    """The runs that are models, and the names of the others, which lie inside their folders."""
    if not isinstance(path, str | Path | Mapping):
        raise InputError(f"path must name a Report.sso, a folder or a zip file, not {path!r:.60}")
    found = find_runs(path)
    if not found:
        name = listed(list(path)) if isinstance(path, Mapping) else path
        raise InputError(
            f"Found no Stock Synthesis run in {name}. Expected a Report.sso, a folder or a zip file."
        )
    folders = {run.name for run in found}
    runs = [run for run in found if not run.is_inside(folders)]
    repeated = sorted(name for name, count in Counter(run.name for run in runs).items() if count > 1)
    if repeated:
        raise InputError(f"Several runs have the name {listed(repeated)}. Give each a folder of its own.")
    return runs, [run.name for run in found if run.is_inside(folders)]


def _without(by_run: Any, names: set[str]) -> Any:
    """Weights or factors, less those of some runs. `ReferenceSet` checks the rest."""
    if isinstance(by_run, Mapping):
        return {name: value for name, value in by_run.items() if name not in names}
    return by_run


def _factors(models: Sequence[SynthesisModel]) -> dict[str, dict[str, Any]]:
    """Levels that every run has, and that group the runs in a way that no earlier factor does."""
    named = pd.DataFrame([dict(_NAMED_LEVEL.findall(model.name)) for model in models]).dropna(axis=1)
    named = named.rename(columns={"h": "steepness"}).apply(pd.to_numeric)
    named = named[[name for name in named if not named[name].is_unique]]  # not a mere count of the runs
    inputs = pd.DataFrame([model.inputs for model in models]).map(lambda value: float(f"{value:.3g}"))
    kept: dict[Any, list[float]] = {}
    groupings = {(0,) * len(models)}  # all the runs together
    for name, levels in [*named.items(), *inputs.items()]:
        grouping = tuple(levels.factorize()[0])  # as in (0, 0, 1, 1)
        if grouping not in groupings and name not in kept and name not in RESERVED:
            groupings.add(grouping)
            kept[name] = levels.tolist()
    return {model.name: {name: kept[name][i] for name in kept} for i, model in enumerate(models)}
