"""Several operating models, weighted, that are evaluated as one."""

import copy
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from mselib.checks import MAX_MODELS, InputError, counted, known, label, number, whole
from mselib.loop.contracts import OperatingModel
from mselib.loop.future import changes_in
from mselib.loop.pooling import summary_table
from mselib.loop.statistics import RESERVED, Statistic

Level = float | str
Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


class ReferenceSet:
    """Named operating models with weights. `evaluate`, `tune` and the plots take it as they take one model.

    Every model meets the same luck, so each gives the numbers that it gives alone.

    Parameters
    ----------
    models
        Operating models by name, with the same stocks, projection years and time step.
    weights
        A relative number for each name. By default the models count equally, whatever their replicates.
    factors
        What sets the models apart: for each name, its level of each factor. Or a DataFrame with a row for
        each name. Results can be selected and split by factor.
    name
        What tables and figures call the set.
    notes
        Sentences for the user, which go before those of the models.

    Attributes
    ----------
    models, weights, factors
        Dictionaries by name. The weights add up to 1.
    replicates
        Those of all the models together.
    name, notes, years, steps_per_year, stocks
        As for an `OperatingModel`.

    Examples
    --------
    >>> models = {level: mse.bigeye.condition(6, productivity=level) for level in ("low", "high")}
    >>> both = mse.ReferenceSet(models, weights={"low": 2, "high": 1})
    >>> mse.evaluate(both, {"Fixed": mse.ConstCatch(80_000)}).split("model")["low"]
    """

    def __init__(
        self,
        models: Mapping[str, OperatingModel],
        weights: Mapping[str, float] | None = None,
        factors: Mapping[str, Mapping[str, Level]] | pd.DataFrame | None = None,
        *,
        name: str = "",
        notes: Sequence[str] = (),
    ) -> None:
        self.models = _checked_models(models)
        self.weights = _checked_weights(weights, list(self.models))
        self.factors = _checked_factors(factors, list(self.models))
        self.name = label("The set's name", name or f"Reference set of {len(self.models)} models")
        first = next(iter(self.models.values()))
        self.years = first.years
        self.steps_per_year = first.steps_per_year
        self.stocks = first.stocks
        self.replicates = sum(model.replicates for model in self.models.values())
        self.notes = (*notes, *self._notes_of_models())

    @property
    def statistics(self) -> Mapping[str, Statistic]:
        """The performance statistics that all the models have."""
        offered = [model.statistics for model in self.models.values()]
        return {name: offered[0][name] for name in _keys_in_all(offered)}

    @property
    def settings(self) -> Mapping[str, Any]:
        """The settings that all the models share, and then each one's own, as JSON values."""
        records = {
            name: {
                **model.settings,
                "replicates": model.replicates,
                "future": changes_in(model.future),
                "factors": self.factors[name],
                "weight": self.weights[name],
            }
            for name, model in self.models.items()
        }
        shared = in_common(list(records.values()))
        return {"all models": shared} | {
            f"model {name}": {key: value for key, value in record.items() if key not in shared}
            for name, record in records.items()
        }

    def under(self, **changes: Any) -> Self:
        """The same set in a different future.

        Parameters
        ----------
        **changes
            Fields of `Future`, for every model.

        Returns
        -------
        A new set. This one is unchanged.

        Examples
        --------
        >>> mse.ReferenceSet({"only": mse.bigeye.condition(6)}).under(recruitment_level=0.7)
        """
        changed = copy.copy(self)
        changed.models = {name: model.under(**changes) for name, model in self.models.items()}
        return changed

    def past(self, replicates: int | None = None, seed: int = 1) -> xr.Dataset:
        """The years before the projection, as `OperatingModel.past` gives them, model after model.

        Parameters
        ----------
        replicates
            The first so many of each model. By default all.
        seed
            For any part of the past that is left to chance.

        Returns
        -------
        Series over replicate and year (and stock). Each replicate has its `model`, `weight` and factors.

        Examples
        --------
        >>> mse.ReferenceSet({"only": mse.bigeye.condition(6)}).past()["status"]
        """
        return pooled(self, [model.past(replicates, seed) for model in self.models.values()])

    def summary(self) -> pd.DataFrame:
        """As `OperatingModel.summary`, over all the models by weight. `models[name].summary()` gives one's.

        Returns
        -------
        The columns `p10`, `p50` and `p90`, with a row for each quantity that all the models have.

        Examples
        --------
        >>> mse.ReferenceSet({"only": mse.bigeye.condition(6)}).summary()
        """
        found = [model.quantities() for model in self.models.values()]
        quantities = {name: np.concatenate([own[name] for own in found]) for name in _keys_in_all(found)}
        sizes = [model.replicates for model in self.models.values()]
        shares = np.divide(list(self.weights.values()), sizes).repeat(sizes)
        return summary_table(quantities, shares, self.stocks)

    def _notes_of_models(self) -> list[str]:
        """Each note once, with the names of its models unless it is true of all."""
        holders: dict[str, list[str]] = {}
        for name, model in self.models.items():
            for note in dict.fromkeys(model.notes):
                holders.setdefault(note, []).append(name)
        return [
            note if len(names) == len(self.models) else f"{', '.join(names)}: {note}"
            for note, names in holders.items()
        ]

    def __repr__(self) -> str:
        return f"<{self.name}: {self.replicates:,} replicates, {self.years[0]}-{self.years[-1]}>"


Model = OperatingModel | ReferenceSet


def members(model: Model) -> Mapping[str, OperatingModel]:
    """The models of a set by name, or a single model under no name."""
    if isinstance(model, ReferenceSet):
        return model.models
    if not isinstance(model, OperatingModel):
        raise InputError(
            "model must be an operating model, as from skipjack.condition(), or a ReferenceSet, "
            f"not {model!r:.60}"
        )
    return {"": model}


def in_common(records: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The entries that are the same in all."""
    first = records[0]
    return {key: first[key] for key in first if all((key, first[key]) in one.items() for one in records)}


def _keys_in_all(records: Sequence[Mapping[str, Any]]) -> list[str]:
    return [key for key in records[0] if all(key in one for one in records)]


def pooled(models: Model, parts: Sequence[Labelled]) -> Labelled:
    """An array for each model, end to end along `replicate`. What a model lacks, as a year, is NaN."""
    if not isinstance(models, ReferenceSet):
        return parts[0]
    labelled, first = [], 0
    for (name, model), part in zip(models.models.items(), parts, strict=True):
        size = part.sizes["replicate"]
        labels = {"model": name, "weight": models.weights[name] / size, **models.factors[name]}
        coords = {key: ("replicate", np.full(size, value)) for key, value in labels.items()}
        labelled.append(part.assign_coords({**coords, "replicate": first + np.arange(size)}))
        first += model.replicates
    return xr.concat(labelled, "replicate", coords="minimal", compat="override", join="outer")


def _checked_models(models: object) -> dict[str, OperatingModel]:
    if not isinstance(models, Mapping) or not models:
        raise InputError(f'models must be a dictionary such as {{"Low M": model}}, not {models!r:.60}')
    whole("The number of models", len(models), 1, MAX_MODELS)
    first_name, first = next(iter(models.items()))
    for name, model in models.items():
        label("A model's name", name)
        if not isinstance(model, OperatingModel):
            raise InputError(f"{name!r} must be one operating model, not {model!r:.60}")
        if _frame(model) != _frame(first):
            raise InputError(
                "The models of a set need the same projection years, time step and stocks. "
                f"{first_name!r} has {_frame(first)}, but {name!r} has {_frame(model)}."
            )
    return dict(models)


def _frame(model: OperatingModel) -> str:
    stocks = ", ".join(model.stocks) or "one stock"
    return (
        f"{model.years[0]}-{model.years[-1]} in {counted(model.steps_per_year, 'step')} a year, for {stocks}"
    )


def _by_model(what: str, given: Any, names: list[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{what} must be a dictionary by the models' names, not {given!r:.60}")
    for name in dict(given):
        known(f"model in {what}", name, names)
    if missing := [name for name in names if name not in given]:
        raise InputError(f"{what} has nothing for {', '.join(missing)}. Expected an entry for every model")
    return {name: given[name] for name in names}


def _checked_weights(weights: object, names: list[str]) -> dict[str, float]:
    given = dict.fromkeys(names, 1) if weights is None else _by_model("weights", weights, names)
    relative = {name: number(f"The weight of {name!r}", weight, 0) for name, weight in given.items()}
    total = sum(relative.values())
    if not total:
        raise InputError("At least one model needs a weight above 0")
    return {name: weight / total for name, weight in relative.items()}


def _checked_factors(factors: object, names: list[str]) -> dict[str, dict[str, Level]]:
    checked: dict[str, dict[str, Level]] = {name: {} for name in names}
    if isinstance(factors, pd.DataFrame):
        factors = dict(zip(factors.index, factors.to_dict("records"), strict=True))
    if not factors:
        return checked
    given = _by_model("factors", factors, names)
    for name, levels in given.items():
        if not isinstance(levels, Mapping):
            raise InputError(f'The factors of {name!r} must be as in {{"M": 0.3}}, not {levels!r:.60}')
    for factor in dict.fromkeys(factor for levels in given.values() for factor in levels):
        if label("A factor's name", factor) in RESERVED or "/" in factor:
            raise InputError(f"A factor cannot be named {factor!r}: results use that word, or it holds a /")
        held = {name: levels[factor] for name, levels in given.items() if factor in levels}
        levels = _by_model(f"The factor {factor!r}", held, names)
        # A factor's levels are all of one kind: whole numbers, numbers or text.
        numeric = all(isinstance(level, Real) and not isinstance(level, bool) for level in levels.values())
        check = whole if all(isinstance(level, Integral) for level in levels.values()) else number
        for name, level in levels.items():
            what = f"The {factor} of {name!r}"
            checked[name][factor] = check(what, level) if numeric else label(what, str(level))
    return checked
