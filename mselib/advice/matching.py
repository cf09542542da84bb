"""A user's table, put as an operating model's loop would have shown it to a rule."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.checks import InputError, known
from mselib.files.reading import as_spelt, positions_of
from mselib.files.series import Series
from mselib.fisheries.aged.indices import main_first
from mselib.loop.contracts import OperatingModel, index_names
from mselib.loop.reference_set import ReferenceSet, members

# Enough pasts to tell a real index from a simulated one, and to show how the latter's level varies.
_SEEDS, _REPLICATES = range(1, 9), 16
_TONNES = {"thousand tonnes": 1e3, "kilograms": 1e-3}
_SMALL_CATCH = 1000  # a fishery that has never caught this many tonnes may well be counting in thousands
_UNLIKE = 0.2  # the sd of the log ratio of two indices, beyond which one is no mere revision of the other


class Matched(NamedTuple):
    """A table in tonnes, with its indices on a model's scale and under its names, the main one first."""

    table: pd.DataFrame  # by year: catch, then the indices. NaN is a gap
    sources: dict[str, str]  # for the catch and each index that the user has, their own name for it
    factors: dict[str, float]  # and what their values were multiplied by
    catch_notes: list[str]
    index_notes: list[str]


class Past(NamedTuple):
    """What a model shows a rule of one stock, at its first decision."""

    model: OperatingModel
    place: tuple[int, ...]  # the stock's, on any axis that follows replicate and year
    catch: pd.Series  # by year, t
    indices: dict[str, pd.DataFrame]  # by year, with a column for each of some replicates
    first_limit: float


def past_of(tested_on: OperatingModel | ReferenceSet, stock: str | None) -> Past:
    """The models of a reference set report the same series, so the first stands for them all."""
    model = next(iter(members(tested_on).values()))
    if model.stocks and stock is None:
        raise InputError(f"The model has several stocks. Give the table's stock: {', '.join(model.stocks)}")
    if stock is not None and not model.stocks:
        raise InputError(f"The model has one stock, so leave out the stock {stock!r}")
    place = (model.stocks.index(known("stock", stock, model.stocks)),) if model.stocks else ()
    started = [model.start(range(min(model.replicates, _REPLICATES)), seed) for seed in _SEEDS]
    catch = np.asarray(started[0].past.catch)
    indices = np.concatenate([np.asarray(one.past.indices)[:, :, *place] for one in started], axis=1)
    years = range(model.years.start - len(catch), model.years.start)
    names = index_names(model, indices.shape[-1])
    return Past(
        model,
        place,
        pd.Series(np.median(catch[:, :, *place], axis=1), years),
        {name: pd.DataFrame(indices[..., i], years) for i, name in enumerate(names)},
        float(np.median(np.broadcast_to(started[0].first_limit, catch.shape[1:])[:, *place])),
    )


def as_it_is(series: Series, main: str | None) -> Matched:
    """With no model, the indices keep their own scale."""
    names, notes = main_first(series.indices, as_spelt(main, series.indices) if series.indices else None)
    columns = {"catch": series.catch * series.tonnes} | {name: series.indices[name] for name in names}
    return Matched(
        pd.DataFrame(columns, series.years),
        {name: name for name in columns},
        dict.fromkeys(columns, 1.0) | {"catch": series.tonnes},
        [] if series.unit else [_unit_note(series, "tonnes")],
        notes,
    )


def as_in_the_loop(series: Series, main: str | None, past: Past) -> Matched:
    """A model that came from a table may say how it was scaled, in `catch_tonnes` and `index_scales`."""
    tonnes, catch_notes = _tonnes(series, past)
    table = pd.DataFrame({"catch": series.catch * tonnes}, series.years)
    factors, notes = {"catch": tonnes}, []
    sources = {"catch": "catch"} | _sources(series, main, list(past.indices))
    for position, (name, modelled) in enumerate(past.indices.items()):
        if name not in sources:
            table[name] = np.nan
            if modelled.notna().any(axis=None):
                notes.append(f"The table lacks the model's index {name!r}.")
            continue
        own = pd.Series(series.indices[sources[name]], series.years)
        factors[name], how = _scale(own, modelled, getattr(past.model, "index_scales", {}).get(name))
        table[name] = own * factors[name]
        role = "index" if position else "main index"
        notes.append(f"The table's {sources[name]!r} is the model's {role} {name!r}. {how}")
    if unmatched := [name for name in series.indices if name not in sources.values()]:
        notes.append(f"Left out, as the model has no such index: {', '.join(unmatched)}.")
    first, last = past.catch.index[0], series.years[-1]
    if last < first:
        raise InputError(f"{series.name} ends in {last}, before the model's data begin in {first}")
    for series_notes in (catch_notes, notes):
        if series.years[0] < first:
            series_notes.append(f"As in the loop, the rule sees no year before {first}.")
        elif series.years[0] > first:
            series_notes.append(f"The table begins in {series.years[0]}, and the loop's data in {first}.")
    return Matched(table.loc[first:], sources, factors, catch_notes, notes)


def _sources(series: Series, main: str | None, names: list[str]) -> dict[str, str]:
    """Indices go by name. Failing that, the model's main one is the table's, where that is clear."""
    if main is not None:
        main = known("index", as_spelt(main, series.indices), series.indices)
    own = [name for name in series.indices if name != main]
    matches = {name: positions_of(name, own) for name in names}
    sources = {name: own[found[0]] for name, found in matches.items() if found}
    spare = {name: series.indices[name] for name in own if name not in sources.values()}
    if names and main:
        sources[names[0]] = main
    elif names and names[0] not in sources and spare and 1 in (len(names), len(series.indices)):
        sources[names[0]] = main_first(spare)[0][0]
    return sources


def _tonnes(series: Series, past: Past) -> tuple[float, list[str]]:
    """The tonnes in one unit of the table's catch, which the model's own catches can tell."""
    catch = pd.Series(series.catch, series.years)
    tonnes, notes = series.tonnes, []
    ratios = (past.catch[past.catch > 0] / catch[catch > 0]).dropna()
    if not series.unit:
        likely = ratios.median() if len(ratios) else getattr(past.model, "catch_tonnes", 1.0)
        unit = next((unit for unit, size in _TONNES.items() if 0.5 < likely / size < 2), "tonnes")
        tonnes = _TONNES.get(unit, 1.0)
        notes.append(_unit_note(series, unit))
    ratio = ratios.median() / tonnes if len(ratios) else 1.0
    if not 0.8 < ratio < 1.25:
        notes.append(f"Warning: the table's catches are {1 / ratio:.3g} times the model's in the same years.")
    return tonnes, notes


def _unit_note(series: Series, unit: str) -> str:
    note = f"catches state no unit, and are taken to be in {unit}"
    largest = np.nan_to_num(series.catch).max()
    if unit == "tonnes" and 0 < largest < _SMALL_CATCH:
        advice = 'Put the unit in the heading, as in "catch (kt)" or "catch (t)".'
        return f"Warning: the {note}, though the largest is only {largest:.4g}. {advice}"
    return f"The {note}."


def _scale(own: pd.Series, modelled: pd.DataFrame, divisor: float | None) -> tuple[float, str]:
    """What puts an index on a model's scale, and a sentence that says so."""
    ratios = np.log(modelled[modelled > 0].div(own, axis=0)).dropna()
    real = ratios[ratios.std(axis=1) < 1e-9].iloc[:, 0]
    doubt = ""
    if len(real):
        shift = real.median()  # so that revising a few years does not move the others
        why = "to agree with the model's record"
        if real.std() > _UNLIKE:
            doubt = f" Warning: their ratio varies by {real.std():.0%} among years. Is it the same index?"
    elif len(ratios):
        # A simulated past has a level of its own in each replicate, and the rule was tested on them all.
        levels = ratios.mean()
        shift = levels.mean() if abs(levels.mean()) > 3 * levels.std() else 0.0
        why = "to reach the mean level of the model's simulated index"
    elif divisor:
        shift, why = -np.log(divisor), "as in the model's own table"
        leap = own.dropna().head(1).mean() / divisor / modelled.mean(axis=1).dropna().tail(3).mean()
        if not 0.25 < leap < 4:
            doubt = f" Warning: it then starts at {leap:.3g} times the model's last values. Check its scale."
    else:
        return 1.0, "Warning: they share no year, so it is taken to be on the model's scale already."
    if abs(shift) < 1e-12:
        return 1.0, f"It is on the model's scale already.{doubt}"
    return float(np.exp(shift)), f"It is multiplied by {np.exp(shift):.5g}, {why}.{doubt}"
