"""Lesson 13: rules in worlds that they were not designed for."""

from functools import cache

import pandas as pd

from mselib.apps import skipjack
from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Reading, Table, Tiles
from mselib.apps.settings import choice, slider, switch
from mselib.fisheries.skipjack import observations
from mselib.loop.contracts import OperatingModel
from mselib.loop.evaluation import evaluate
from mselib.loop.results import Results
from mselib.loop.watch import check_observations
from mselib.plots import ribbons, scenario_dots, scorecard
from mselib.progress import progress
from mselib.studies import read_study

_STUDY = read_study("skipjack-robustness")
_BASE = "As assumed"
_STATISTICS = {
    "Time above 20% of B0": "safety",
    "Mean catch": "yield",
    "Stock status": "status",
    "Time in Kobe green": "kobe_green",
    "Yearly change in catch": "mapc",
}
_STRESSES = ("level", "runs", "bias", "creep", "overcatch")
_CHECKED = slice(2015, 2024)


class Robustness(View):
    rule = choice(
        _STUDY.procedures.keys(),
        "Rule",
        "BRule sets fishing by the stock's status. IRate sets the catch by an index",
    )
    scenario = choice(_STUDY.scenarios.keys(), "Scenario", "One assumption changes. The rule is not told")
    statistic = choice(_STATISTICS, "Statistic", "Its mean over the futures")
    level = slider(100, 50, 130, 5, "Recruitment (% of the past)", "From 2015 on")
    runs = switch(False, "Bad years come in runs", "One deviation a year, correlated with the last")
    bias = slider(0, -30, 60, 5, "Bias in assessments (%)", "Above zero, the stock looks larger than it is")
    creep = slider(
        0, 0, 6, 0.5, "Effort creep (% a year)", "Fleets get better, so the index flatters the stock"
    )
    overcatch = slider(0, 0, 50, 1, "Catch above the limit (%)", "Real catches were 16-30% over in 2018-2021")
    coverage = slider(90, 50, 99, 1, "Expected range (% of futures)", "A catch outside it is a surprise")

    def _stressed(self) -> OperatingModel:
        return skipjack.model().under(
            recruitment_level=self.level / 100,
            recruitment_runs=self.runs,
            assessment_bias=1 + self.bias / 100,
            index_creep=self.creep / 100,
            overcatch=self.overcatch / 100,
        )

    def _against_base(self, name: str, model: OperatingModel) -> Rows:
        runs = {_BASE: _base(self.rule), name: _project(model, self.rule)}
        figures = [
            ribbons(results, title=one, since=2008, ylim=(0, 1.4), height=340)
            for one, results in runs.items()
        ]
        table = pd.concat([scorecard(results) for results in runs.values()])
        table.insert(0, "World, scored over 2015-2025", list(runs))
        reading = (
            "The same rule in two simulated worlds. Compare the lower edges of the bands: "
            "a robust rule keeps "
            "its bad futures from getting much worse."
        )
        return [figures, Reading(reading), Table(table, "robustness")]

    @tab("One scenario", "rule", "scenario")
    def one(self) -> Rows:
        about = f"**{self.scenario}.** {_STUDY.scenarios[self.scenario]}"
        return [about, *self._against_base(self.scenario, _model(self.scenario))]

    @tab("Every scenario", "statistic")
    def every(self) -> Rows:
        with progress("Running every scenario", len(_STUDY.scenarios)) as done:
            runs = {_BASE: _all_rules(None)}
            for name in _STUDY.scenarios:
                runs[name] = _all_rules(name)
                done(1)
        reading = (
            "Follow one colour down the page: a rule whose dots stay in line is robust. Means of "
            f"{_STUDY.replicates} futures, 2015-2025. A changed biology is conditioned afresh, "
            "so it still fits the past."
        )
        means = {name: scorecard(results, [self.statistic]).iloc[:, 0] for name, results in runs.items()}
        table = pd.DataFrame(means).T.rename_axis(index="Scenario", columns=None).reset_index()
        return [scenario_dots(runs, self.statistic, height=480), Reading(reading), Table(table, "scenarios")]

    @tab("Your own stress test", "rule", *_STRESSES)
    def own(self) -> Rows:
        hint = "Move a control to build your world. Until then, it is the world as assumed."
        return [hint, *self._against_base("Your world", self._stressed())]

    @tab("What really happened", "coverage", "level", "overcatch")
    def real(self) -> Rows:
        name, real = "Resolution 16/02", observations(detailed=False).catch.loc[_CHECKED]
        model = skipjack.model().under(recruitment_level=self.level / 100, overcatch=self.overcatch / 100)
        results = _project(model, name)
        check = check_observations(results, name, real, coverage=self.coverage / 100)
        outside = check["year"][check["outside"]]
        tiles = {
            f"Years outside the middle {self.coverage}%": f"{len(outside)} of {len(check)}",
            "Which": ", ".join(map(str, outside)) or "None",
        }
        table = pd.DataFrame(
            {
                "Year": check["year"],
                "Real catch (kt)": check["observed"] / 1000,
                "Expected, from (kt)": check["lower"] / 1000,
                "Expected, to (kt)": check["upper"] / 1000,
                "Futures with less (%)": 100 * check["below"],
                "Surprise?": check["outside"].map({True: "Yes", False: ""}),
            }
        )
        reading = (
            "Dots are the real catches, as the IOTC estimated them in March 2026. "
            "Bands are what the simulation "
            "of Resolution 16/02 expects. Its first limit starts in 2017, a year before the real one did."
        )
        figure = ribbons(results, "catch", observed=real, since=2005, height=330, xlim=(2005, 2027))
        return [Tiles(tiles), figure, Reading(reading), Table(table, "real_catches")]


def _project(model: OperatingModel, rule: str) -> Results:
    return evaluate(model, {rule: _STUDY.procedures[rule]}, window=_STUDY.window, trajectories=True)


@cache
def _base(rule: str) -> Results:
    return _project(skipjack.model(), rule)


@cache
def _model(scenario: str | None) -> OperatingModel:
    return _STUDY.model(scenario)


@cache
def _all_rules(scenario: str | None) -> Results:
    return evaluate(_model(scenario), _STUDY.procedures, window=_STUDY.window)
