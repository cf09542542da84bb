"""The abundance indices of a Stock Synthesis run, and the fish that each one counts."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from mselib.checks import Array, listed
from mselib.synthesis.by_age import AgeTables
from mselib.synthesis.folders import left_out

_NUMBERS, _BIOMASS, _SPAWNERS = 0, 1, 30  # the units of an index


class Survey(NamedTuple):
    """An abundance index."""

    values: pd.DataFrame  # yr, obs, exp
    weights: Array  # (age, season, morph): what a fish adds to it, at the catchability of its last year
    fitted: bool


def read_surveys(tables: AgeTables, mean_numbers: Array, fecundity: Array) -> dict[str, Survey]:
    """The indices that the model can carry, by name. The others go into the tables' notes."""
    report, notes = tables.report, tables.notes
    if not report.has("INDEX_2"):
        if any(report.stated("Surv_N_use: +_")):
            notes.append("Warning: the run has indices, but its table INDEX_2 is switched off.")
        return {}
    every = report.table("INDEX_2", "fleet", "fleet_name", "yr", "seas", "vuln_bio", "obs", "exp", "use")
    every = every[every["yr"].isin(tables.years) & every["seas"].isin(tables.seasons)]
    rows = every[(every[["use", "obs", "exp"]] > 0).all(axis=1)]
    unused = sorted(set(every["fleet_name"]) - set(rows["fleet_name"]))
    notes += left_out(unused, "as the run uses none of their values")
    if rows.empty:
        return {}

    fleets = tables.fleets_in(rows)
    units = _units(tables, fleets.index)
    lambdas = tables.by_fleet("Surv_lambda: +_", fleets.index)  # their weights in the fit
    selected, weight = _selectivity_and_weight(tables, fleets.index)
    selected = selected * tables.area_shares[:, fleets["area"]]
    surveys, others, varying = {}, [], []
    for i, (fleet, values) in enumerate(rows.groupby("fleet")):
        name = fleets["name"][fleet]
        per_fish = {
            _NUMBERS: selected[:, i],
            _BIOMASS: selected[:, i] * weight[:, i],
            _SPAWNERS: np.broadcast_to(fecundity[:, None], mean_numbers.shape),
        }
        if units.get(fleet) not in per_fish or len(values) < 2:
            others.append(name)
            continue
        weights = _weights(tables, values, per_fish[units[fleet]], mean_numbers)
        surveys[name] = Survey(values[["yr", "obs", "exp"]], weights, fitted=bool(lambdas[fleet] > 0))
        if np.ptp(np.log(values["exp"] / values["vuln_bio"].clip(1e-100))) > 0.02:
            varying.append(name)
    notes += left_out(others, "as one value or no index of numbers or biomass")
    if varying:
        notes.append(f"The catchability of {listed(varying)} varies in the run, and now holds still.")
    return surveys


def _weights(tables: AgeTables, values: pd.DataFrame, per_fish: Array, mean_numbers: Array) -> Array:
    """`Survey.weights`. Each season counts as often as the index was taken in it."""
    steps = tables.report.calendar.steps
    year = values["yr"].to_numpy(int) - tables.years[0]
    season = values["seas"].to_numpy(int) - 1
    seen = (per_fish * mean_numbers).sum(axis=(1, 3))[year, season]
    lately = year > year.max() - steps
    catchability = values["exp"][lately].sum() / max(seen[lately].sum(), 1e-100)
    season_shares = np.bincount(season, minlength=len(tables.seasons)) / len(season)
    return catchability * per_fish[-steps:].mean(axis=0) * season_shares[:, None]


def _units(tables: AgeTables, fleets: pd.Index) -> pd.Series:
    if tables.report.stated(r"Survey_units\S*"):
        return tables.by_fleet(r"Survey_units\S*", fleets)
    return tables.report.table("INDEX_1", "fleet", "num=0/bio=1").groupby("fleet")["num=0/bio=1"].last()


def _selectivity_and_weight(tables: AgeTables, fleets: pd.Index) -> tuple[Array, Array]:
    """Each is (year, fleet, age, season, morph).

    Version 3.24 does not give them by age for surveys. They then come from the last year's growth and
    selectivity at length, and that one year stands for all.
    """
    report, curves = tables.report, tables.curves
    if fleets.isin(curves["fleet"][curves["factor"] == "Asel2"]).all():
        return tables.curve("Asel2", fleets), tables.curve("bodywt", fleets)
    weight_columns = [f"selwt:_{fleet}" for fleet in fleets]
    growth = report.table(r"Biology_at_age\w*", "seas", "morph", "len_mid", "sd_mid", *weight_columns)
    growth["age"] = growth.groupby(["seas", "morph"]).cumcount().astype(str)

    def by_age(column: str) -> Array:
        rows = growth.pivot_table(column, index=["seas", "morph"], columns="age")
        return tables.array(rows.reset_index(), "Biology_at_age")

    def latest(rows: pd.DataFrame, columns: list[str]) -> Array:
        """(fleet, morph, column), from rows by fleet and sex."""
        rows = rows[rows["yr"] <= tables.years[-1]].groupby(["fleet", "sex"])[columns].last()
        rows = rows.reindex(pd.MultiIndex.from_product([fleets, tables.morphs["sex"]]), fill_value=1)
        return rows.to_numpy(float).reshape(len(fleets), -1, len(columns))

    by_length = report.table("LEN_SELEX", "fleet", "yr", "sex", "label", rows="Lsel ")
    lengths = [column for column in by_length if column[0].isdigit()]
    scores = np.subtract.outer(np.array(lengths, float), by_age("len_mid")) / by_age("sd_mid").clip(0.1)
    length_shares = softmax(-(scores**2) / 2, axis=0)  # (length, age, season, morph)
    at_age = latest(curves[curves["factor"] == "Asel"], tables.ages)
    selected = np.einsum("lasm,fml,fma->fasm", length_shares, latest(by_length, lengths), at_age)
    return selected[None], np.array([by_age(column) for column in weight_columns])[None]
