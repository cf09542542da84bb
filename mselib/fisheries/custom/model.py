"""The operating model of a user's own stock, by any of three routes."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mselib import assessment
from mselib.checks import MAX_REPLICATES, MAX_SEED, InputError, known, label, whole
from mselib.dynamics.baranov import add_up
from mselib.files.tables import TableSource
from mselib.fisheries.aged import AgedModel, reference_points
from mselib.fisheries.aged_history import History, Index, observed_index, simulated_index
from mselib.fisheries.custom.feasibility import on_criteria
from mselib.fisheries.custom.from_fit import fitted, lowest_mortality, on_fit
from mselib.fisheries.custom.index_filter import on_index
from mselib.fisheries.custom.records import read_records
from mselib.fisheries.custom.settings import Criteria, Fleet, LifeHistory, Setup, fleets_of
from mselib.fisheries.custom.stock import DEFAULTS, Recipe, Trials
from mselib.loop.contracts import ratio

Settings = Mapping[str, Any]
_KEYS = ("data", "name", "life_history", "fleets", "criteria", "fit")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CustomModel(AgedModel):
    """An operating model that also says what conditioning found."""

    parameters: pd.DataFrame  # a row for each replicate: what was drawn, then MSY and the present status
    notes: tuple[str, ...]  # how the table was read, what was assumed, and any warnings

    def summary(self) -> pd.DataFrame:
        """The 10th, 50th and 90th percentiles of each column of `parameters`."""
        table = self.parameters.quantile([0.1, 0.5, 0.9]).T
        return table.set_axis(["p10", "p50", "p90"], axis=1).rename_axis("quantity")


def condition(
    replicates: int = 500,
    seed: int = 1,
    *,
    data: assessment.FisheryData | TableSource | None = None,
    name: str = "Your fishery",
    life_history: LifeHistory | Settings | None = None,
    fleets: Mapping[str, Fleet | Settings] | None = None,
    criteria: Criteria | Settings | None = None,
    fit: assessment.Fit | str | Settings | None = None,
    **settings: Any,
) -> CustomModel:
    """Plausible stocks that yielded the catches in `data`, ready to project from the year after.

    data: a table of year, catch and any indices, with columns as for `assessment.read_data`.
    fleets: by name. A fleet takes the column catch_<name>, or else a share of the rest of the catch.
    criteria: what every replicate must meet, on any route.
    fit: a production-model fit, a model's name, or a table of `model` and its options.
    settings: the fields of `Setup`.
    """
    replicates, seed = whole("replicates", replicates, 1, MAX_REPLICATES), whole("seed", seed, 0, MAX_SEED)
    for key in settings:
        known("model setting", key, (*_KEYS, *Setup.control_names()))
    setup, life, wanted = Setup(**settings), LifeHistory.of(life_history), Criteria.of(criteria)
    name, fishing = label("The model's name", name), fleets_of(fleets)
    if data is None:
        if not isinstance(fit, assessment.Fit):
            raise InputError("The model needs data: a table with the columns year and catch, and any index")
        data = fit.data
    records = read_records(data, fishing, setup.catch_unit)
    whole("With so few years of catch, data_lag", setup.data_lag, 0, len(records.years) - 1)
    route = setup.conditioning
    if route == "auto":
        route = "fit" if fit is not None else "index" if records.index_names else "criteria"
    if fit is not None and route != "fit":
        raise InputError(f"A fit is given, but conditioning is {route!r}. Leave out one of them.")
    assessed = fitted(fit, data, seed) if route == "fit" else None

    recipe = Recipe(life, fishing, records, setup, _lowest_mortality(life, assessed))
    recipe.check_size("replicates", replicates)
    if assessed is None:
        trials, found = (on_index if route == "index" else on_criteria)(recipe, wanted, replicates, seed)
        found += _size_warning(recipe, trials) if route == "index" else []
    else:
        trials, found = on_fit(recipe, wanted, replicates, seed, assessed)
    notes = (*records.notes, *_assumptions(recipe, route), *found)

    stock, history = recipe.build(trials)
    recent_f = recipe.recent_f(history)
    points, target_rate = reference_points(stock, recent_f, setup.target)
    index = _index(recipe, trials, history, from_residuals=route == "fit" and setup.index_sd is None)
    spawners = stock.spawners(history.numbers)
    now = {"msy": points.msy, "spawners_msy": points.spawners_msy, "f_msy": points.f_msy}
    now |= {
        "status": spawners / points.spawners_unfished,
        "b_bmsy": ratio(spawners, points.spawners_msy),
        "f_fmsy": ratio(add_up(recent_f), points.f_msy),
    }
    parameters = {key: values for key, values in trials.items() if values.ndim == 1}
    parameters |= {"index_sd": index.sd[0, 0], **{key: values[0] for key, values in now.items()}}
    return CustomModel(
        name=name,
        replicates=replicates,
        years=range(records.years.stop, records.years.stop + setup.years),
        data_lag=setup.data_lag,
        precision=float(np.sqrt(np.expm1(setup.assessment_sd**2))),  # the loop's is on the natural scale
        population=stock,
        history=history,
        index=index,
        fleets=tuple(fishing),
        recent_f=recent_f,
        points=points,
        target_rate=target_rate,
        first_limit=records.catch[records.recent].sum(axis=1).mean(),
        recruitment_sd=trials["recruitment_sd"],
        recruitment_autocorrelation=trials["recruitment_autocorrelation"],
        catch_sd=trials["catch_sd"],
        f_sd=trials["f_sd"],
        parameters=pd.DataFrame(parameters).rename_axis("replicate"),
        notes=notes,
        made_with={
            **setup.but(conditioning=route).values(),
            "seed": seed,
            "data": f"{records.years[0]}-{records.years[-1]}, digest {records.digest}",
            "life_history": life.values(),
            "fleets": {fleet: selects.values() for fleet, selects in fishing.items()},
            "criteria": wanted.values(),
            "fit": assessed and _describe(assessed),
            "notes": list(notes),
        },
    )


def _lowest_mortality(life: LifeHistory, fit: assessment.Fit | None) -> float:
    if life.natural_mortality is not None:
        return life.ranges()["natural_mortality"][0]
    if fit is None:
        raise InputError(
            "The life history needs natural_mortality, such as [0.3, 0.5], unless the model starts from a fit"
        )
    return lowest_mortality(fit)


def _index(recipe: Recipe, trials: Trials, history: History, from_residuals: bool) -> Index:
    records, sd, rho = recipe.records, trials["index_sd"], trials["index_autocorrelation"]
    if not records.index_names:
        return simulated_index(history, 0, sd, rho)
    observed = records.indices[:, None]
    return observed_index(history, records.index_fleets, observed, None if from_residuals else sd, rho)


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
