"""Lesson 14: three classic rules for bigeye."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import pandas as pd

from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Reading, Table
from mselib.apps.settings import choice, slider, switch
from mselib.fisheries import bigeye
from mselib.fisheries.bigeye.performance import FAMILIES, FAVOURITES, rule
from mselib.loop.evaluation import evaluate
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.plots.bigeye import bigeye_paths, bigeye_rules

_LEVELS = ("mortality", "catch", "fraction")
_STOCK = ("productivity", "r0", "spawners_sd", "f_sd", "bias")
_TABLES = ("start", "spawners_sd", "f_sd", "bias")
_MEASURES = {
    "median_catch": "Median catch (kt)",
    "aav": "Yearly variation, AAV (%)",
    "mean_b_bmsy": "Mean SSB/SSBmsy",
    "final_b_bmsy": "SSB/SSBmsy in 2034",
}
_OBJECTIVES = {
    "above_bmsy": "Years above SSBmsy (%)",
    "near_msy": "Years with catch at 80-100% of MSY (%)",
    "median_catch": "Median catch (kt)",
}
_READINGS = {"Derived from SSB0": "derived", "As printed": "printed"}
_COLUMNS = {"derived": "Ours, R0 derived", "printed": "Ours, R0 as printed"}


class Bigeye(View):
    mortality = slider(0.4, 0.05, 1, 0.05, "Constant F (a year)", "The fishing mortality advised every year")
    catch = slider(80, 20, 200, 5, "Constant catch (kt)", "The fishery closes in a year that cannot yield it")
    fraction = slider(
        0.5,
        0.05,
        1,
        0.05,
        "Constant escapement, γ",
        "The share to catch of the spawners above half of SSBmsy",
    )
    family = choice({name: code for code, name in FAMILIES.items()}, "Rule", "The paper tries five of each")
    measure = choice(
        {label: name for name, label in _MEASURES.items()}, "Measure", "One column of the paper's Table 5"
    )
    productivity = choice(
        {"All three, equally": "all", "Low": "low", "Medium": "medium", "High": "high"},
        "Productivity",
        "The assessment could not tell which of these three stocks is the real one",
    )
    r0 = choice(_READINGS, "Unfished recruitment, R0", "The paper's R0 is 24-38% more than its SSB0 implies")
    start = choice(
        {"From the catch history": "history", "At equilibrium": "equilibrium"},
        "Ages in 2009 (assumed)",
        "The paper gives the weight of spawners in 2009, but not their ages",
    )
    spawners_sd = slider(
        10, 0, 50, 5, "Error in estimated spawners (%)", "Assumed: the paper prints no value for σ_SSB"
    )
    f_sd = slider(5, 0, 50, 5, "Error in applying F (%)", "Assumed: the paper prints no value for σ_F")
    bias = switch(True, "The paper's bias in F and SSB", "Managers act as if each stock were the medium one")

    def _errors(self) -> dict[str, Any]:
        return {"spawners_sd": self.spawners_sd / 100, "f_sd": self.f_sd / 100, "bias": self.bias}

    def _run(self, rules: Mapping[str, Rule]) -> Results:
        replicates = 750 if self.productivity == "all" else 250
        model = bigeye.condition(replicates, productivity=self.productivity, r0=self.r0, **self._errors())
        return evaluate(model, rules, trajectories=True)

    def _yours(self) -> dict[str, Rule]:
        return {
            f"F of {self.mortality:.2f}": rule("CF", self.mortality),
            f"Catch of {self.catch} kt": rule("CC", 1000 * self.catch),
            f"Escapement, γ {self.fraction:.2f}": rule("CE", self.fraction),
        }

    @tab("Three rules", *_LEVELS, *_STOCK)
    def futures(self) -> Rows:
        results = self._run(self._yours())
        figures = [bigeye_paths(results, name, worst=True, height=310) for name in ("b_bmsy", "catch")]
        table = _in_kilotonnes(bigeye.measures(results)).rename(columns=_MEASURES)
        reading = (
            "Solid lines are the median of the simulated futures. "
            "One future in ten is below the dashed line of "
            "its colour. Choose low productivity for the paper's Figure 4."
        )
        return [figures, Reading(reading), Table(table.rename_axis("Rule").reset_index(), "measures")]

    @tab("Their shapes", *_LEVELS)
    def shapes(self) -> Rows:
        yours = self._yours()
        reading = (
            "The paper's Figure 1, for the medium stock. Follow each line leftwards, as the stock shrinks. "
            "Escapement eases off and then stops. Constant F takes the same share. "
            "Constant catch fishes harder "
            "and harder, until even an F of 5 cannot take the limit and the fishery closes."
        )
        harder = bigeye_rules(yours, "fishing_mortality", height=400, ylim=(0, 2))
        return [[bigeye_rules(yours, height=400), harder], Reading(reading)]

    @tab("The paper's 15", "family", *_STOCK)
    def fifteen(self) -> Rows:
        rules = {name: one for name, one in bigeye.rules().items() if name.startswith(self.family)}
        results = self._run(rules)
        reading = (
            "The paper's Figure 2. The number in a name is the F, the catch in tonnes, or γ. "
            "The dip around 2012 "
            "is two weak cohorts reaching maturity. Harder fishing pays in the first years, and seldom after."
        )
        return [[bigeye_paths(results, name, height=420) for name in ("b_bmsy", "catch")], Reading(reading)]

    @tab("Table 5", "measure", *_TABLES)
    def table_5(self) -> Rows:
        ours = {title: _tables(r0, self.start, **self._errors())[0] for r0, title in _COLUMNS.items()}
        tables = {"Paper": bigeye.published()[0], **ours}
        table = pd.DataFrame({title: _in_kilotonnes(one)[self.measure] for title, one in tables.items()})
        reading = (
            "Compare the order of the rules, not the digits: the paper prints no selectivity, "
            "no ages for 2009 "
            "and no errors, so ours are stand-ins. Nothing here is tuned to the paper's results."
        )
        return [
            Table(table.rename_axis("Rule").reset_index(), "table_5", _MEASURES[self.measure]),
            Reading(reading),
        ]

    @tab("Table 6", *_TABLES)
    def table_6(self) -> Rows:
        ours = {r0: _tables(r0, self.start, **self._errors())[1] for r0 in _COLUMNS}
        tables = {"paper": bigeye.published()[1], **ours}
        table = pd.DataFrame(
            {f"{name} {who}": one[name] for name in FAVOURITES for who, one in tables.items()}
        )
        factors = [1e-3 if objective == "median_catch" else 100 for objective, _ in table.index]
        table = table.mul(factors, axis="index").round().astype(int).rename(_OBJECTIVES)
        table = table.rename_axis(["Objective", "Years"]).reset_index()
        reading = (
            "A Kobe II strategy matrix: how often a rule meets each objective in the first 3, "
            "10 and 25 years. "
            "The first three years depend mostly on the ages in 2009, which the paper does not give."
        )
        return [
            Table(
                table, "table_6", "The paper's three favourites, beside ours with R0 derived and as printed"
            ),
            Reading(reading),
        ]


@lru_cache(maxsize=64)
def _tables(r0: str, start: str, **errors: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    results = evaluate(bigeye.condition(r0=r0, start=start, **errors), bigeye.rules())
    return bigeye.measures(results), bigeye.strategy_matrix(results)


def _in_kilotonnes(measures: pd.DataFrame) -> pd.DataFrame:
    return measures.assign(median_catch=measures["median_catch"] / 1000)
