"""Lesson 10: the harvest control rule of Resolution 16/02."""

from functools import cache

import pandas as pd

from mselib.apps import skipjack
from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Reading, Table, Tiles
from mselib.apps.settings import choice, slider
from mselib.fisheries.skipjack import published_table_9
from mselib.loop.evaluation import evaluate
from mselib.loop.results import Results
from mselib.plots import boxes, rule_shape, trade_off
from mselib.plots.report import HOW_TO_READ
from mselib.plots.scales import scorecard, shown
from mselib.procedures.skipjack import Mald2016
from mselib.studies import read_study

_SHAPE = ("intensity", "threshold", "safety", "maximum", "change")
_RULE = (*_SHAPE, "interval", "precision")
_SWEPT = {
    "Maximum intensity, Imax (%)": "intensity",
    "Threshold (% of B0)": "threshold",
    "Safety level (% of B0)": "safety",
    "Largest limit, Cmax (kt)": "maximum",
    "Largest change, Dmax (%)": "change",
    "Years between assessments": "interval",
    "Assessment error (%)": "precision",
}
_CMAX = range(400_000, 1_200_001, 100_000)  # the paper has no sweep of it
_KEY_STATISTICS = {
    "Stock status": "status",
    "Kobe green": "kobe_green",
    "Safety": "safety",
    "Change in catch": "mapc",
}
_TABLE_9_REPLICATES = 2000


class Resolution(View):
    intensity = slider(
        100, 20, 200, 5, "Maximum intensity, Imax (%)", "100% holds the stock at 40% of B0 on average"
    )
    threshold = slider(40, 20, 80, 1, "Threshold (% of B0)", "Below this, fishing intensity is reduced")
    safety = slider(10, 0, 20, 1, "Safety level (% of B0)", "At or below this, the fishery closes")
    maximum = slider(900, 300, 1500, 25, "Largest limit, Cmax (kt)", "No limit is ever set above this")
    change = slider(30, 5, 100, 5, "Largest change, Dmax (%)", "How far a limit may move from the last")
    interval = slider(
        3, 1, 6, 1, "Years between assessments", "A new limit starts two years after its assessment"
    )
    precision = slider(
        10, 0, 50, 5, "Assessment error (%)", "The standard deviation of each estimate's error"
    )
    spawners = slider(1200, 0, 2000, 20, "Estimated spawners, B (kt)", "From the stock assessment")
    unfished = slider(
        2000,
        1000,
        4000,
        50,
        "Estimated unfished, B0 (kt)",
        "The spawners that there would be with no fishing",
    )
    rate = slider(
        0.6, 0.1, 1.2, 0.01, "Target rate, E40 (a year)", "The multiple of B to catch that leads to 40% of B0"
    )
    last = slider(425, 100, 900, 5, "Last limit (kt)", "The limit that is about to be replaced")
    varied = choice(_SWEPT, "Parameter to vary", "The others stay as in the resolution")
    against = choice(_KEY_STATISTICS, "Set catch against", "The statistic on the upright axis")

    def _rule(self) -> Mald2016:
        percentages = {
            name: getattr(self, name) / 100 for name in _RULE if name not in ("maximum", "interval")
        }
        return Mald2016(**percentages, maximum=1000 * self.maximum, interval=self.interval)

    @tab("Futures", *_RULE)
    def futures(self) -> Rows:
        results = skipjack.project({"Your rule": self._rule()}, window=skipjack.TABLE_9_WINDOW)
        return [skipjack.tiles(results), skipjack.futures(results, height=400), skipjack.FUTURES]

    @tab("Work out a limit", *_SHAPE, "spawners", "unfished", "rate", "last")
    def by_hand(self) -> Rows:
        rule, status = self._rule(), self.spawners / self.unfished
        intensity, step = float(rule.response(status)), self.last * rule.change
        limit = rule.catch_limit(1000 * self.spawners, 1000 * self.unfished, self.rate, 1000 * self.last)
        steps = {
            "1. Status: B ÷ B0": f"{status:.0%}",
            "2. Intensity, from the rule": f"{intensity:.0%}",
            "3. Intensity × E40 × B": f"{intensity * self.rate * self.spawners:,.0f} kt",
            "4. Range that Dmax allows": f"{self.last - step:,.0f}-{self.last + step:,.0f} kt",
            "5. Limit, after Cmax and Dmax": f"{limit / 1000:,.0f} kt",
        }
        reading = (
            "Go up from the estimated status to the blue line, then across to the intensity. "
            "The estimates at the "
            "left are made up. At or below the safety level the limit is zero, whatever Dmax says."
        )
        return [Tiles(steps), rule_shape(rule, status, height=380), Reading(reading)]

    @tab("Table 9", *_SHAPE)
    def table_9(self) -> Rows:
        window, many = skipjack.TABLE_9_WINDOW, _TABLE_9_REPLICATES
        runs = {
            "Ours, with the fault": _table_9(True),
            "Ours, corrected": _table_9(False),
            "Your rule, corrected": evaluate(skipjack.model(many), {"Yours": self._rule()}, window=window),
        }
        rows = []
        for name, published in published_table_9()["mean"].items():
            found = [shown(results, name) for results in runs.values()]
            rows.append([found[0].axis, published * found[0].factor, *(one.values.mean() for one in found)])
        reading = (
            f"Means of {many:,} futures, from 2015 to the third quarter of 2025. "
            "The published run found each "
            "replicate's target rate as if one year's recruitment lasted for ever, "
            "so many rates were far too low or "
            "high. With that fault we come close to the paper. "
            "Without it the rule catches more and leaves less."
        )
        return [Table(pd.DataFrame(rows, columns=["Statistic", "Paper", *runs]), "table_9"), Reading(reading)]

    @tab("One at a time", "varied")
    def sweeps(self) -> Rows:
        results = _sweep(self.varied)
        label = next(label for label, name in _SWEPT.items() if name == self.varied)
        figures = [
            boxes(results, name, ylabel=label, height=265) for name in ("status", "yield", "safety", "mapc")
        ]
        return [figures[:2], figures[2:], Reading(HOW_TO_READ["boxes"])]

    @tab("The 81-rule grid", "against")
    def grid(self) -> Rows:
        results = _grid()
        base = next(
            name for name, rule in _mald_rules().items() if rule == Mald2016() and name in results.procedures
        )
        figures = [
            trade_off(
                results, "yield", self.against, by=name, mark=base, title=f"Coloured by {name}", height=290
            )
            for name in _SHAPE[:4]
        ]
        reading = (
            "The same 81 rules four times, with Resolution 16/02 ringed. "
            "Where the colours fall into separate groups, "
            "that parameter matters. Where they mix, it hardly does. The keys are in fractions and tonnes."
        )
        table = Table(scorecard(results, ["yield", *_KEY_STATISTICS.values()]).reset_index(), "grid")
        return [figures[:2], figures[2:], Reading(reading), table]


@cache
def _table_9(fault: bool) -> Results:
    rule = {"Resolution 16/02": Mald2016(gradual_closure=fault)}
    return evaluate(skipjack.model(_TABLE_9_REPLICATES, fault), rule, window=skipjack.TABLE_9_WINDOW)


@cache
def _mald_rules() -> dict[str, Mald2016]:
    rules = read_study("skipjack-full").procedures
    return {
        name: rule
        for name, rule in rules.items()
        if name.startswith("Mald2016") and isinstance(rule, Mald2016)
    }


@cache
def _sweep(parameter: str) -> Results:
    swept = [rule for name, rule in _mald_rules().items() if name.count("=") == 1 and parameter in name]
    values = _CMAX if parameter == "maximum" else [getattr(rule, parameter) for rule in swept]
    factor = {"maximum": 0.001, "interval": 1}.get(parameter, 100)
    alone = {f"{factor * value:,.0f}": Mald2016().but(**{parameter: value}) for value in values}
    return skipjack.project(alone, window=skipjack.TABLE_9_WINDOW, trajectories=False)


@cache
def _grid() -> Results:
    rules = {name: rule for name, rule in _mald_rules().items() if "maximum=" in name}
    return skipjack.project(rules, window=skipjack.TABLE_9_WINDOW, trajectories=False)
