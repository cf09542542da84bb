"""The abundance indices of a Stock Synthesis run, and the fish that each one counts."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from mselib.checks import Array, listed
from mselib.synthesis.by_age import AgeTables, distinct, mean_survival
from mselib.synthesis.tables import section, stated

_NUMBERS, _BIOMASS, _SPAWNERS = 0, 1, 30  # the units of an index


class Survey(NamedTuple):
    """An abundance index."""

    values: pd.DataFrame  # yr, obs, exp
    weights: Array  # (age, season, morph): what a fish adds to it, at the catchability of its last year
    fitted: bool


def read_surveys(tables: AgeTables, mortality: Array, fecundity: Array) -> dict[str, Survey]:
    """The indices that the model can carry, by name. The others go into the tables' notes."""
    if not section(tables.content, "INDEX_2"):
        if any(stated(tables.top, "Surv_N_use: +_")):
            tables.notes.append("Warning: the run has indices, but its table INDEX_2 is switched off.")
        return {}
    rows = tables.table("INDEX_2", "fleet", "fleet_name", "yr", "seas", "vuln_bio", "obs", "exp", "use")
    rows = rows[rows["yr"].isin(tables.axes["yr"]) & rows["seas"].isin(tables.axes["seas"])]
    used = (rows[["use", "obs", "exp"]] > 0).all(axis=1)
    if unused := sorted(set(rows["fleet_name"]) - set(rows["fleet_name"][used])):
        tables.notes.append(f"Left out, as the run uses none of their values: {listed(unused)}.")
    rows = rows[used]
    if rows.empty:
        return {}
    names = rows.groupby("fleet")["fleet_name"].first()
    units, lambdas = _index_units(tables), tables.by_fleet("Surv_lambda: +_", 1)
    if set(names.index) <= set(tables.curves["fleet"][tables.curves["factor"] == "Asel2"]):
        selected, weight = tables.curve("Asel2", names.index), tables.curve("bodywt", names.index)
    else:
        selected, weight = _curves_from_lengths(tables, names.index)
    selected = selected * tables.in_area[:, tables.areas_of(rows)]
    present = tables.numbers * mean_survival(mortality)
    surveys, others, varying = {}, [], []
    for i, (name, (fleet, values)) in enumerate(zip(distinct(names), rows.groupby("fleet"), strict=True)):
        counted = {
            _NUMBERS: selected[:, i],
            _BIOMASS: selected[:, i] * weight[:, i],
            _SPAWNERS: np.ones_like(present) * fecundity[:, None],
        }.get(units.get(fleet, -1))
        if counted is None or len(values) < 2:
            others.append(name)
            continue
        year, season = (values[key].to_numpy(int) - tables.axes[key][0] for key in ("yr", "seas"))
        seen = (counted * present).sum(axis=(1, 3))[year, season]
        lately = year > year.max() - tables.report.calendar.steps
        catchability = values["exp"][lately].sum() / max(seen[lately].sum(), 1e-100)
        usual = np.bincount(season, minlength=len(tables.lengths)) / len(season)
        weights = catchability * counted[-tables.report.calendar.steps :].mean(axis=0) * usual[:, None]
        surveys[name] = Survey(values[["yr", "obs", "exp"]], weights, bool(lambdas[fleet] > 0))
        if np.ptp(np.log(values["exp"] / values["vuln_bio"].clip(1e-100))) > 0.02:
            varying.append(name)
    if others:
        tables.notes.append(f"Left out, as one value or no index of numbers or biomass: {listed(others)}.")
    if varying:
        tables.notes.append(f"The catchability of {listed(varying)} varies in the run, and now holds still.")
    return surveys


def _curves_from_lengths(tables: AgeTables, fleets: Sequence[int]) -> tuple[Array, Array]:
    """The last year's selectivity and weight, which version 3.24 does not give by age for surveys."""
    last, cells = tables.axes["yr"][-1], ["seas", "morph"]
    growth = tables.table(r"Biology_at_age\w*", *cells, "len_mid", "sd_mid", *(f"selwt:_{i}" for i in fleets))
    growth["age"] = growth.groupby(cells).cumcount().astype(str)

    def by_age(column: str) -> Array:
        return tables.array(growth.pivot_table(column, cells, "age").reset_index(), "Biology_at_age")

    def latest(rows: pd.DataFrame, columns: list[str]) -> Array:
        """(fleet, column, 1, morph), from rows by fleet and sex."""
        rows = rows[rows["yr"] <= last].groupby(["fleet", "sex"])[columns].last()
        rows = rows.reindex(pd.MultiIndex.from_product([fleets, tables.morphs["sex"]]), fill_value=1)
        return rows.to_numpy(float).reshape(len(fleets), 1, -1, len(columns)).transpose(0, 3, 1, 2)

    by_length = tables.table("LEN_SELEX", "fleet", "yr", "sex", "label", rows="Lsel ")
    bins = [column for column in by_length if column[0].isdigit()]
    scores = (np.array(bins, float)[:, None, None, None] - by_age("len_mid")) / by_age("sd_mid").clip(0.1)
    selected = np.einsum(
        "lasm,flm->fasm", softmax(-(scores**2) / 2, axis=0), latest(by_length, bins)[:, :, 0]
    )
    selected *= latest(tables.curves[tables.curves["factor"] == "Asel"], tables.ages)
    return selected[None], np.array([[by_age(f"selwt:_{fleet}") for fleet in fleets]])


def _index_units(tables: AgeTables) -> Mapping[int, int]:
    if stated(tables.top, r"Survey_units\S*"):
        return tables.by_fleet(r"Survey_units\S*", _BIOMASS).to_dict()
    return tables.table("INDEX_1", "fleet", "num=0/bio=1").set_index("fleet")["num=0/bio=1"].to_dict()
