"""Lesson 12: tuning a rule, and telling a real difference from the wobble of a simulation."""

from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from mselib.apps import skipjack
from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Message, Reading, Table, Tiles
from mselib.apps.settings import choice, slider
from mselib.checks import InputError
from mselib.loop.contracts import CatchLimit
from mselib.loop.observations import Observations
from mselib.loop.rule import Rule
from mselib.loop.tuning import Tuned, tune
from mselib.plots import scorecard
from mselib.plots.precision import settling, tuning_curve
from mselib.plots.scales import shown
from mselib.procedures.skipjack import Mald2016


@dataclass(frozen=True)
class Steer(Rule):
    """The lesson's own rule: nudge the limit up when the index is above an aim, and down when it is below."""

    aim: float = 0.9
    gain: float = 0.5
    cap: float = 0.15

    def __call__(self, seen: Observations) -> CatchLimit:
        recent = seen.index[:, -2:].mean(axis=1)
        step = self.gain * (recent / self.aim - 1)
        return CatchLimit(seen.last_limit * (1 + step.clip(-self.cap, self.cap)))


# The parameter that is tuned, its name on the page, and the range searched.
_KNOBS: dict[str, tuple[str, tuple[float, float]]] = {
    "Your rule": ("Aim (index)", (0.2, 1.6)),
    "Resolution 16/02": ("Intensity", (0.1, 3)),
    "Constant catch": ("Catch (t)", (50_000, 900_000)),
    "Constant effort": ("Effort (%)", (20, 700)),
    "BRule": ("Yearly F", (0.1, 4)),
    "FRange": ("Yearly rate", (0.05, 2)),
    "IRate": ("Multiplier", (0.2, 4)),
}
_GOALS = {"Time in Kobe green": "kobe_green", "Time above 20% of B0": "safety"}
_COMPARED = {"Mean catch": "yield", "Stock status": "status", **_GOALS}
_SHAPE = ("aim", "gain", "cap")
_MANY = 2000


class Tuning(View):
    aim = slider(0.9, 0.2, 1.6, 0.05, "Aim (index)", "The index that your rule steers towards. 1 is the past")
    gain = slider(0.5, 0.05, 1.5, 0.05, "Gain", "The share of the gap that each year's change answers")
    cap = slider(15, 5, 50, 5, "Largest change (%)", "How far the limit may move in a year")
    tuned = choice(_KNOBS.keys(), "Rule to tune", "One parameter moves, and the others stay")
    goal = choice(_GOALS, "Statistic to tune to", "Its mean over the futures, 2015-2035")
    target = slider(70, 50, 98, 1, "Target (%)", "Tuna commissions often choose 50 to 70% in Kobe green")
    rival = choice(
        skipjack.FAMILIES.keys(), "Compare your rule with", "That rule has its default settings", "IRate"
    )
    compared = choice(_COMPARED, "Statistic to compare", "Your rule's value minus the other's")
    count = choice(
        [20, 50, 200, 500, _MANY], "Futures to simulate", "Four times as many halve the error", 200
    )

    def _own(self) -> Steer:
        return Steer(self.aim, self.gain, self.cap / 100)

    def offers(self, name: str) -> bool:
        return self.show != "tuning" or name not in _SHAPE or self.tuned == "Your rule"

    def _tuned(self, name: str) -> Tuned | str:
        rule, parameter = skipjack.FAMILIES.get(name, (self._own().but(aim=1.0), "aim"))
        if name == "IRate":  # its own maximum would stop it fishing hard enough
            rule = rule.but(maximum=Mald2016().maximum)
        return _tune(rule, parameter, _KNOBS[name][1], self.goal, self.target / 100)

    @tab("Your rule", *_SHAPE)
    def futures(self) -> Rows:
        results = skipjack.project({"Your rule": self._own()})
        return [
            "**The rule:** new limit = last limit × (1 + gain × (recent index ÷ aim − 1)), "
            "within the largest change.",
            skipjack.tiles(results),
            skipjack.futures(results, height=380),
            skipjack.FUTURES,
        ]

    @tab("Tune it", "tuned", "goal", "target", "gain", "cap")
    def tuning(self) -> Rows:
        found, label = self._tuned(self.tuned), _KNOBS[self.tuned][0]
        if isinstance(found, str):
            return [
                Message(
                    f"{self.tuned} cannot reach {self.target}%. {found} Choose a target within that range."
                )
            ]
        results = skipjack.project({self.tuned: found.rule}, trajectories=False)
        tiles = {
            f"Tuned: {label[0].lower()}{label[1:]}": found.value,
            "Achieved, ± Monte Carlo error": f"{found.achieved:.1%} ± {100 * found.error:.1f}",
            **{
                one.axis: float(one.values.mean())
                for one in (shown(results, "yield"), shown(results, "mapc"))
            },
        }
        reading = (
            f"Each dot is one trial of {skipjack.REPLICATES} futures, all with the same luck. "
            "The search scans the "
            "range, then keeps halving the step in which the line crosses the target."
        )
        figure = tuning_curve(found, self.target / 100, label, shown(results, self.goal).axis, height=400)
        return [Tiles(tiles), figure, Reading(reading)]

    @tab("All on equal terms", "goal", "target", "gain", "cap")
    def equal(self) -> Rows:
        found = {name: self._tuned(name) for name in _KNOBS}
        reached = {name: one for name, one in found.items() if isinstance(one, Tuned)}
        missed = ", ".join(name for name in found if name not in reached)
        results = skipjack.project({name: one.rule for name, one in reached.items()}, trajectories=False)
        table = scorecard(results, errors=True).reset_index()
        table.insert(1, "Tuned parameter", [_KNOBS[name][0] for name in reached])
        table.insert(2, "Its value", pd.Series([one.value for one in reached.values()], dtype=float))
        reading = (
            "Every rule is tuned to the same target, so that column is level. What still differs, "
            "in catch and "
            "in its steadiness, is due to the design of the rule and not to how hard it fishes. "
            "IRate is allowed the same largest limit as Resolution 16/02."
        )
        notes = (
            [Message(f"These cannot reach the target within the range searched: {missed}.")] if missed else []
        )
        return [*notes, Table(table, "tuned_rules"), Reading(reading)]

    @tab("Is the difference real?", "rival", "compared", "count", *_SHAPE)
    def difference(self) -> Rows:
        rules = {"Your rule": self._own(), self.rival: skipjack.FAMILIES[self.rival][0]}
        results = skipjack.project(rules, self.count, trajectories=False)
        gap, scale = (
            results.difference("Your rule", self.rival, [self.compared]).iloc[0],
            shown(results, self.compared),
        )
        tiles = {
            f"Your rule minus the other ({scale.unit})": scale.factor * gap["difference"],
            "Its error, with the same luck": scale.factor * gap["error"],
            "Its error, had the luck differed": scale.factor * gap["unpaired_error"],
            "Is it more than wobble?": "Yes" if gap["lower"] * gap["upper"] > 0 else "Cannot tell",
        }
        reading = (
            "The line is the mean difference so far, as futures are added. The dark band is its 95% interval "
            "when both rules meet the same luck, and the pale one when they do not. "
            "While the dark band covers "
            "zero, you cannot say which rule is ahead."
        )
        return [
            Tiles(tiles),
            settling(results, "Your rule", self.rival, self.compared, height=400),
            Reading(reading),
        ]


@lru_cache(maxsize=512)
def _tune(
    rule: Rule, parameter: str, between: tuple[float, float], statistic: str, target: float
) -> Tuned | str:
    """The tuned rule, or why there is none."""
    try:
        return tune(skipjack.model(), rule, parameter, between, statistic=statistic, target=target)
    except InputError:
        ends = skipjack.project(
            {str(end): rule.but(**{parameter: end}) for end in between}, trajectories=False
        )
        low, high = sorted(ends.means([statistic])[statistic])
        return f"Across the settings searched, it gets from {low:.0%} to {high:.0%}."
