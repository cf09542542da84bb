"""Lessons 07 to 09: shape a rule, and follow it round the loop."""

from typing import Any, ClassVar

import numpy as np

from mselib.apps import skipjack
from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Reading, Table, Tiles
from mselib.apps.settings import choice, slider
from mselib.checks import Array
from mselib.fisheries.skipjack.cpue import combined_cpue
from mselib.fisheries.skipjack.model import PROJECTED_YEARS
from mselib.loop.observations import Observations, exploitation_rate
from mselib.loop.results import Results
from mselib.plots import rule_shape, scorecard, trade_off, trajectories
from mselib.plots.decisions import signals
from mselib.plots.rules import catch_against_index, index_smoothing
from mselib.procedures.skipjack import BRule, FRange, IRate
from mselib.procedures.traced import Traced

_SWEPT_VALUES = 6
_SHORT: dict[str, dict[str, Any]] = {
    "status": {},
    "fishing_mortality": {"title": "Fishing mortality, averaged over all ages", "ylabel": "F (a year)"},
}


def _interval(default: int) -> Any:
    return slider(default, 1, 7, 1, "Years between assessments", "The advice holds until the next")


def _precision() -> Any:
    return slider(20, 0, 60, 5, "Assessment error (%)", "The standard deviation of the estimate's error")


class RuleView(View):
    """Subclasses declare a slider for each control parameter, and say what their rule reads and advises."""

    kind: ClassVar[type[BRule | FRange | IRate]]
    factors: ClassVar[dict[str, float]]  # the parameters, and what turns each slider into one
    signal: ClassVar[str]  # what the rule reads, with its unit
    also: ClassVar[str] = "status"  # the series to show beside the catch

    future = slider(skipjack.MIDDLING, 1, skipjack.FEW, 1, "Future number", "One stock, and one run of luck")
    year = slider(2021, PROJECTED_YEARS[0], PROJECTED_YEARS[-1], 1, "Decision to follow", "A year")

    def read(self, seen: Observations) -> Array:
        raise NotImplementedError

    def behind(self, results: Results) -> dict[str, Array]:
        """What lies behind the readings, each (replicate, year)."""
        raise NotImplementedError

    def advice(self, response: float) -> str:
        raise NotImplementedError

    def offers(self, name: str) -> bool:
        return {"future": "follow", "year": "follow", "varied": "vary"}.get(name, self.show) == self.show

    def rule(self, **sliders: float) -> Any:
        values: dict[str, Any] = {
            name: sliders.get(name, getattr(self, name)) * factor for name, factor in self.factors.items()
        }
        return self.kind(**values)

    @tab("Follow one future")
    def follow(self) -> Rows:
        rule, mine = self.rule(), self.future - 1
        traced = Traced(rule)
        results = skipjack.project({"Your rule": traced}, skipjack.FEW)
        read = {year: float(self.read(seen)[mine]) for year, seen in traced.seen.items()}
        year = max(one for one in read if one <= self.year)
        catch = results.yearly("catch").sel(year=year).values[0, mine]
        steps = {
            "The decision of": year,
            f"1. {self.signal}": f"{read[year]:.2f}",
            "2. The rule says": self.advice(float(rule.response(read[year]))),
            "3. That year's catch": f"{catch / 1000:,.0f} kt",
        }
        behind = {name: values[mine] for name, values in self.behind(results).items()}
        shape: dict[str, Any] = {"replicates": [mine], "since": 2010, "height": 205, "upright": year}
        reading = (
            "One simulated future. The ringed dot is read off at top left, goes up to the rule and across to "
            "the advice at top right, and shapes the years after the orange line below. "
            "Any F drawn there is an average over all ages, so it is below the advised one."
        )
        return [
            Tiles(steps),
            [
                signals(np.array(PROJECTED_YEARS), behind, read, year, self.signal, height=250),
                rule_shape(rule, [value for one, value in read.items() if one <= year], height=250),
            ],
            [
                trajectories(results, self.also, **shape, **_SHORT[self.also]),
                trajectories(results, "catch", **shape),
            ],
            Reading(reading),
        ]

    @tab(f"{skipjack.REPLICATES} futures")
    def futures(self) -> Rows:
        results = skipjack.project({"Your rule": self.rule()})
        return [skipjack.tiles(results), skipjack.futures(results, height=400), skipjack.FUTURES]

    @tab("Vary one setting")
    def vary(self) -> Rows:
        setting = self.param[self.varied]
        steps = np.linspace(setting.bounds[0], setting.bounds[1], _SWEPT_VALUES) / setting.step
        values = np.unique(steps.round() * setting.step).clip(*setting.bounds)
        rules = {f"{value:g}": self.rule(**{self.varied: value}) for value in values}
        results = skipjack.project(rules, trajectories=False)
        figures = [trade_off(results, "yield", other, height=290) for other in ("safety", "mapc")]
        table = scorecard(results).rename_axis(setting.label).reset_index()
        reading = (
            f"A point for each value of “{setting.label}”, with the other sliders as they are. Points close "
            "together mean that this setting hardly matters. The grey line joins the best compromises."
        )
        return [figures, Reading(reading), Table(table, "sweep")]


def _varied(**sliders: Any) -> Any:
    labels = {one.label.partition(" (")[0]: name for name, one in sliders.items()}
    return choice(labels, "Setting to vary", "It is tried across its slider's whole range")


class BRuleView(RuleView):
    kind, signal, also = BRule, "Estimated B/B0", "fishing_mortality"
    factors: ClassVar = {"target": 1, "threshold": 0.01, "limit": 0.01, "interval": 1, "precision": 0.01}

    target = slider(1.0, 0.1, 3, 0.05, "Target F (a year)", "The paper's is quarterly: 1.0 here is its 0.25")
    threshold = slider(40, 20, 90, 1, "Threshold (% of B0)", "Below this, fishing is reduced")
    limit = slider(5, 0, 20, 1, "Limit (% of B0)", "Below this, fishing stops")
    interval, precision = _interval(2), _precision()
    varied = _varied(target=target, threshold=threshold, limit=limit, interval=interval, precision=precision)

    def read(self, seen: Observations) -> Array:
        return seen.status

    def behind(self, results: Results) -> dict[str, Array]:
        return {"True status, yearly mean": results.yearly("status").values[0]}

    def advice(self, response: float) -> str:
        return f"F = {response:.2f} a year"


class FRangeView(RuleView):
    kind, signal = FRange, "Estimated yearly rate"
    factors: ClassVar = {"target": 1, "buffer": 1, "change": 0.01, "interval": 1, "precision": 0.01}

    target = slider(
        0.4,
        0.1,
        1.5,
        0.05,
        "Target rate (a year)",
        "The paper's default is 0.25 a quarter, which is 1.0 here",
    )
    buffer = slider(0.08, 0, 0.4, 0.02, "Buffer (a year)", "Within the target ± this, effort is left alone")
    change = slider(
        40, 5, 100, 5, "Largest change (%)", "Effort is multiplied or divided by 1 + this at most"
    )
    interval, precision = _interval(2), _precision()
    varied = _varied(target=target, buffer=buffer, change=change, interval=interval, precision=precision)

    def read(self, seen: Observations) -> Array:
        return seen.exploitation_rate

    def behind(self, results: Results) -> dict[str, Array]:
        return {"True rate, yearly mean": exploitation_rate(results.yearly("fishing_mortality").values[0])}

    def advice(self, response: float) -> str:
        return "Keep the effort" if response == 1 else f"Effort {response - 1:+.0%}"


class IRateView(RuleView):
    kind, signal = IRate, "Smoothed index"
    factors: ClassVar = {
        "multiplier": 0.01,
        "threshold": 1,
        "limit": 1,
        "responsiveness": 1,
        "change": 0.01,
        "maximum": 1000,
    }

    multiplier = slider(100, 30, 200, 5, "Multiplier (%)", "100% is 425 kt at an index of 1")
    threshold = slider(0.6, 0.3, 1.2, 0.05, "Threshold (index)", "Below this, the harvest rate is reduced")
    limit = slider(0.1, 0, 0.3, 0.05, "Limit (index)", "Here the harvest rate reaches zero")
    responsiveness = slider(
        0.5, 0.1, 1, 0.05, "Responsiveness", "The weight of the newest index. 1 is no smoothing"
    )
    change = slider(
        40, 5, 100, 5, "Largest change (%)", "A limit is multiplied or divided by 1 + this at most"
    )
    maximum = slider(600, 300, 1200, 25, "Largest limit (kt)", "No limit is ever set above this")
    varied = _varied(
        multiplier=multiplier,
        threshold=threshold,
        limit=limit,
        responsiveness=responsiveness,
        change=change,
        maximum=maximum,
    )

    def read(self, seen: Observations) -> Array:
        return self.rule().smooth(seen.index)

    def behind(self, results: Results) -> dict[str, Array]:
        return {"The index, as reported": results.yearly("index").values[0]}

    def advice(self, response: float) -> str:
        return f"Aim for {response / 1000:,.0f} kt"

    @tab("The real index", "multiplier", "responsiveness")
    def real_index(self) -> Rows:
        real, rule = combined_cpue(), self.rule()
        reading = (
            "Real data, from the IOTC. Left: two fleets' catch rates, their combination, "
            "and what the rule would "
            "make of it. Right: each dot is a year, and the line is the catch that the rule aims for above "
            "its "
            "threshold, before any cap."
        )
        figures = [index_smoothing(real, rule, height=440), catch_against_index(real, rule, height=440)]
        return [figures, Reading(reading)]
