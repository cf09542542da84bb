"""The operating model of a user's own stock, by any of three routes."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mselib import assessment
from mselib.arrays import total
from mselib.assessment.data import read_series
from mselib.checks import MAX_REPLICATES, MAX_SEED, Array, InputError, known, label, warn_of, whole
from mselib.files.reading import Reading
from mselib.files.series import Sources
from mselib.fisheries.aged.indices import Index
from mselib.fisheries.aged.model import AgedModel
from mselib.fisheries.aged.population import AgedCurve
from mselib.fisheries.custom.feasibility import on_criteria
from mselib.fisheries.custom.from_fit import fitted, lowest_mortality, on_fit
from mselib.fisheries.custom.index_filter import on_index
from mselib.fisheries.custom.indices import future_indices
from mselib.fisheries.custom.records import records_of
from mselib.fisheries.custom.settings import Criteria, Fleet, LifeHistory, Setup, fleets_of
from mselib.fisheries.custom.stock import DEFAULTS, Recipe, Trials
from mselib.loop.rule import Rule
from mselib.loop.terms import ReferencePoints
from mselib.noise import lognormal_cv
from mselib.procedures.starters import starter_rules

Settings = Mapping[str, Any]
_KEYS = ("data", "name", "life_history", "fleets", "criteria", "fit", "columns", "main_index")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CustomModel(AgedModel):
    """An operating model that also says how its table was read and what conditioning found."""

    parameters: pd.DataFrame  # a row for each replicate: what was drawn, then MSY and the present status
    reading: Reading | None
    index_scales: Mapping[str, float]  # by name: rules see the user's index divided by this, its mean
    catch_tonnes: float  # in one unit of the table's catch

    def quantities(self) -> dict[str, Array]:
        """The columns of `parameters`, whose status is that after the last catch."""
        return {name: values.to_numpy() for name, values in self.parameters.items()}


def condition(
    replicates: int = 500,
    seed: int = 1,
    *,
    data: assessment.FisheryData | Sources | None = None,
    name: str = "Your fishery",
    life_history: LifeHistory | Settings | None = None,
    fleets: Mapping[str, Fleet | Settings] | None = None,
    criteria: Criteria | Settings | None = None,
    fit: assessment.Fit | str | Settings | None = None,
    columns: Mapping[str, str] | None = None,
    main_index: str | None = None,
    **settings: Any,
) -> CustomModel:
    """Plausible stocks that yielded the catches in `data`, ready to project from the year after.

    Parameters
    ----------
    replicates
        How many stocks.
    seed
        For their parameters and their past.
    data
        A table of catches and any indices, as `assessment.read_data` takes it. By default, that of the fit.
    name
        What tables and figures call the model.
    life_history
        A `LifeHistory`, or a dictionary of its fields.
    fleets
        Each `Fleet` by name. One takes its own column of catch, or else a share of the rest of the total.
    criteria
        The `Criteria` that every replicate must meet, however it is conditioned.
    fit
        A production-model fit to start from, a model's name, or a dictionary of `model` and its options.
    columns
        Roles by heading, as for `assessment.read_data`.
    main_index
        The index that rules read. By default the latest, then the longest, then the first by name.
    **settings
        `conditioning`, `catch_unit`, `years`, `target` (B/B0), `data_lag` (years), `current_limit` (t a
        year), `hyperstability`, `index_sd`, `index_autocorrelation`, `catch_sd`, `f_sd`, `assessment_sd` and
        `trials`. docs/own-fishery.md describes each.

    Returns
    -------
    The operating model. Its `notes` say how the table was read and what was assumed, its `parameters` have a
    row for each replicate, and `summary()` gives their percentiles.

    Examples
    --------
    >>> life = {"natural_mortality": [0.25, 0.35]}
    >>> model = mse.custom.condition(20, data=mse.custom.example_table(), life_history=life, trials=2000)
    >>> model.summary()
    """
    replicates = whole("replicates", replicates, 1, MAX_REPLICATES)
    seed = whole("seed", seed, 0, MAX_SEED)
    for key in settings:
        known("model setting", key, (*_KEYS, *Setup.control_names()))
    setup = Setup(**settings)
    life = LifeHistory.of(life_history)
    wanted = Criteria.of(criteria)
    name, fishing = label("The model's name", name), fleets_of(fleets)
    if data is None:
        if not isinstance(fit, assessment.Fit):
            raise InputError("The model needs data: a table with the columns year and catch, and any index")
        data = fit.data
    table = read_series(data, columns=columns)
    records = records_of(table, fishing, setup.catch_unit, main_index)
    whole("With so few years of catch, data_lag", setup.data_lag, 0, len(records.years) - 1)
    route = _route(setup.conditioning, has_fit=fit is not None, has_index=bool(records.index_names))
    assessed = fitted(fit, table, seed) if route == "fit" else None

    recipe = Recipe(life, fishing, records, setup, _lowest_mortality(life, assessed))
    recipe.check_size("replicates", replicates)
    if assessed is not None:
        trials, found = on_fit(recipe, wanted, replicates, seed, assessed)
    elif route == "index":
        trials, found = on_index(recipe, wanted, replicates, seed)
        found += _size_warning(recipe, trials)
    else:
        trials, found = on_criteria(recipe, wanted, replicates, seed)
    draws = trials.pop("draw").astype(np.int64) if "draw" in trials else None

    stock, history = recipe.build(trials)
    recent_f = recipe.recent_f(history)
    curve = AgedCurve(stock, recent_f)
    points = curve.reference_points(setup.target)
    index, errors = future_indices(recipe, trials, history, fitted=route == "index")
    recent_catch = records.catch[records.recent].sum(axis=1).mean()
    notes = (*records.notes, *_assumptions(recipe, route), *found, *errors)
    warn_of(notes, about=name)
    return CustomModel(
        name=name,
        replicates=replicates,
        years=range(records.years.stop, records.years.stop + setup.years),
        data_lag=setup.data_lag,
        precision=float(lognormal_cv(setup.assessment_sd)),
        population=stock,
        history=history,
        index=index,
        fleets=tuple(fishing),
        recent_f=recent_f,
        points=points,
        target_rate=curve.target_rate,
        first_limit=recent_catch if setup.current_limit is None else setup.current_limit,
        recruitment_sd=trials["recruitment_sd"],
        recruitment_autocorrelation=trials["recruitment_autocorrelation"],
        catch_sd=trials["catch_sd"],
        f_sd=trials["f_sd"],
        parameters=_parameters(trials, index, points, stock.spawners(history.numbers), recent_f),
        parameter_draws=draws,
        reading=table.reading,
        index_scales=records.index_scales,
        catch_tonnes=records.tonnes,
        notes=notes,
        made_with={
            **setup.but(conditioning=route).values(),
            "seed": seed,
            "main_index": index.names[0],
            "data": f"{records.years[0]}-{records.years[-1]}, digest {records.digest}",
            "life_history": life.values(),
            "fleets": {fleet: selects.values() for fleet, selects in fishing.items()},
            "criteria": wanted.values(),
            "fit": None if assessed is None else _describe(assessed),
        },
    )


def rules(model: CustomModel, intensity: float = 1.0) -> dict[str, Rule]:
    """Five rules to start from, scaled to the stock, as `starter_rules` gives them for any model.

    Parameters
    ----------
    model
        From `condition`.
    intensity
        Multiplies how hard each rule fishes, from 0 to 3.

    Returns
    -------
    Rules by name. Their other controls can be changed with `but`.

    Examples
    --------
    >>> model = mse.custom.condition(10, data=mse.custom.example_table(), fit={"bootstrap": 20})
    >>> mse.custom.rules(model, intensity=0.8)
    """
    return starter_rules(model, intensity)


def _route(asked: str, has_fit: bool, has_index: bool) -> str:
    """The way to condition."""
    if has_fit and asked not in ("auto", "fit"):
        raise InputError(f"A fit is given, but conditioning is {asked!r}. Leave out one of them.")
    if asked != "auto":
        return asked
    if has_fit:
        return "fit"
    return "index" if has_index else "criteria"


def _parameters(
    trials: Trials, index: Index, points: ReferencePoints, spawners: Array, recent_f: Array
) -> pd.DataFrame:
    """A row for each replicate: what was drawn, then MSY and the present status."""
    columns = {name: values for name, values in trials.items() if values.ndim == 1}
    columns |= {"index_sd": index.sd[0, 0], "index_autocorrelation": index.autocorrelation[0, 0]}
    columns |= {f"{name} sd": sd for name, sd in zip(index.names[1:], index.sd[0, 1:], strict=True)}
    found = points._asdict() | points.ratios(spawners, total(recent_f, axis=1))
    columns |= {
        name: found[name][0] for name in ("msy", "spawners_msy", "f_msy", "status", "b_bmsy", "f_fmsy")
    }
    return pd.DataFrame(columns).rename_axis("replicate")


def _lowest_mortality(life: LifeHistory, fit: assessment.Fit | None) -> float:
    if life.natural_mortality is not None:
        return life.ranges()["natural_mortality"][0]
    if fit is None:
        raise InputError(
            "The life history needs natural_mortality, such as [0.3, 0.5], unless the model starts from a fit"
        )
    return lowest_mortality(fit)


def _assumptions(recipe: Recipe, route: str) -> list[str]:
    """The defaults that matter, where the user left them."""
    life, usual = recipe.life, LifeHistory()
    from_fit = life.natural_mortality is None
    sizes = " to ".join(f"{end:,.0f}" for end in recipe.ranges["spawners_unfished"])
    defaults = {
        "natural mortality that gives the fit's Bmsy": from_fit,
        "steepness that comes nearest its Bmsy/K": from_fit and life.steepness is None,
        "a growth rate of M / 1.5": life.growth_rate is None and not life.weight_by_age,
        "maturity at age 1.65 / M": life.maturity_age is None and not life.maturity_by_age,
        "fishing of the mature ages": all(f.age_50 is None and not f.by_age for f in recipe.fleets.values()),
        "steepness of {} to {}".format(*DEFAULTS["steepness"]): not from_fit and life.steepness is None,
        "a recruitment sd of {} to {}".format(*usual.ranges()["recruitment_sd"]): (
            life.recruitment_sd == usual.recruitment_sd
        ),
        f"unfished spawners of {sizes} t": life.spawners_unfished is None and route != "fit",
        f"an unfished stock in {recipe.records.years[0]}": life.initial_status is None and route != "fit",
        "a simulated index, as the data hold none": not recipe.records.index_names,
        "hyperstability in the future only, as the fit knows of none": (
            route == "fit" and recipe.setup.hyperstability != 1
        ),
    }
    assumed = [text for text, holds in defaults.items() if holds]
    return [f"Assumed: {'; '.join(assumed)}."] if assumed else []


def _size_warning(recipe: Recipe, trials: Trials) -> list[str]:
    low, high = recipe.ranges["spawners_unfished"]
    near_the_top = np.mean(trials["spawners_unfished"] > high * (low / high) ** 0.25)
    if recipe.life.spawners_unfished is not None or near_the_top < 0.05:
        return []
    return [
        "Warning: the index does not rule out the largest stocks tried, so the result depends on the assumed "
        "range of spawners_unfished. Give a range, or a criterion."
    ]


def _describe(fit: assessment.Fit) -> dict[str, Any]:
    """The digest of some draws stands for the options, which a finished fit does not list."""
    digest = hashlib.sha256(fit.draws(100)[["msy", "b_msy", "b_bmsy"]].to_dataarray().values.tobytes())
    return {"model": fit.model, "digest": digest.hexdigest()[:16]}
