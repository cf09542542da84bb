"""Lesson 01: the learner is the manager.

The whole state of a game is the ocean's number and the limits set so far. Each turn replays them from the
start, which takes milliseconds, so a link to a game carries on where it was.
"""

import re
from typing import Any

import numpy as np
import param

from mselib.apps import skipjack
from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Message, Reading, Table, Tiles
from mselib.apps.settings import button, choice, remembered, slider
from mselib.fisheries.skipjack.model import PROJECTED_YEARS
from mselib.loop.contracts import Procedure
from mselib.loop.observations import Observations
from mselib.plots import boxes, scorecard, trajectories
from mselib.plots.decisions import dashboard
from mselib.procedures.constant import ConstCatch
from mselib.procedures.skipjack import IRate, Mald2016
from mselib.procedures.traced import Scripted, Traced

RIVALS: dict[str, Procedure] = {
    "Constant catch": ConstCatch(),
    "Follow the index": IRate(),
    "Resolution 16/02": Mald2016(),
}
_DEPUTIES = {"Follow the index": "index", "Follow the estimates": "estimates"}
_SCORES = ("yield", "status_min", "safety", "mapc")
_HANDOVER = 5


class Game(View):
    limit = slider(
        425, 0, 1200, 5, "Catch limit (kt)", "What all fleets together may take in the coming year"
    )
    decide = button("Set this limit", "Fish for one year, and get that year's data")
    hand_over = button(f"Hand over for {_HANDOVER} years", "The rule chosen below sets the next limits")
    deputy = choice(
        _DEPUTIES,
        "Rule to hand over to",
        "One makes the limit follow catch rates. The other applies Resolution 16/02's formula every year",
    )
    ocean = slider(
        skipjack.MIDDLING,
        1,
        skipjack.FEW,
        1,
        "Ocean number",
        "Players with the same number face the same luck",
    )
    again = button("Play the next ocean", "Start again, with another stock and other luck")
    limits = remembered()  # in kt, joined by hyphens

    def offers(self, name: str) -> bool:
        return name == "again" if self._over else name != "again" and (name != "ocean" or not self._made)

    @property
    def _made(self) -> list[int]:
        """The limits so far, in kt. An edited link that is not a list of limits starts a new game."""
        valid = re.fullmatch(r"[0-9]{1,4}(-[0-9]{1,4})*", self.limits)
        return [int(part) for part in self.limits.split("-")][: len(PROJECTED_YEARS)] if valid else []

    @property
    def _over(self) -> bool:
        return len(self._made) == len(PROJECTED_YEARS)

    def _seen(self, limits: list[int]) -> dict[int, Observations]:
        """What could be known at the start of each year, up to the one after the `limits`."""
        manager = Traced(Scripted([1000 * limit for limit in limits or [0]]))
        year = PROJECTED_YEARS[min(len(limits), len(PROJECTED_YEARS) - 1)]
        skipjack.project({"You": manager}, skipjack.FEW, window=(year, year), trajectories=False)
        return manager.seen

    def _record(self, limits: list[int]) -> None:
        self.param.update(
            limits="-".join(map(str, limits[: len(PROJECTED_YEARS)])), limit=min(limits[-1], 1200)
        )

    @param.depends("decide", watch=True)
    def _decide(self) -> None:
        self._record([*self._made, self.limit])

    @param.depends("hand_over", watch=True)
    def _hand_over(self) -> None:
        limits, rule = self._made, IRate() if self.deputy == "index" else Mald2016()
        for _ in range(min(_HANDOVER, len(PROJECTED_YEARS) - len(limits))):
            *_, now = self._seen(limits).values()
            if limits and not limits[-1]:  # no cap on changes can hold a closed fishery closed
                now = Observations(**vars(now) | {"last_limit": now.last_limit + 100_000})
            limits.append(round(np.asarray(rule(now).value)[self.ocean - 1] / 1000))
        self._record(limits)

    @param.depends("again", watch=True)
    def _again(self) -> None:
        self.param.update(limits="", limit=self.param.limit.default, ocean=self.ocean % skipjack.FEW + 1)

    @tab("Your fishery")
    def fishery(self) -> Rows:
        return self._truth() if self._over else self._turn()

    def _turn(self) -> Rows:
        seen, mine = self._seen(self._made), self.ocean - 1
        now = seen[max(seen)]
        tiles = {
            f"Set the limit for this year ({len(seen)} of {len(PROJECTED_YEARS)})": now.year,
            "Estimated stock, as a share of unfished": f"{now.status[mine]:.0%}",
            "Last year's catch-rate index": f"{now.index[mine, -1]:.2f}",
            "Last year's catch": f"{now.catch[mine, -1] / 1000:,.0f} kt",
        }
        brief = (
            "**Your job:** catch as much as you can, keep the stock near 40% of its unfished size or above, "
            "never let it fall below 20%, and spare the fleets sudden changes."
        )
        reading = (
            "The fishery is simulated, and this is all that a manager gets to see. Estimates and catch rates "
            "are typically 20% off, either way. The true stock stays hidden until the game ends."
        )
        return [brief, Tiles(tiles), dashboard(seen, mine, PROJECTED_YEARS[-1], height=330), Reading(reading)]

    def _truth(self) -> Rows:
        manager, mine = Traced(Scripted([1000 * limit for limit in self._made])), self.ocean - 1
        results = skipjack.project({"You": manager, **RIVALS}, skipjack.FEW)
        estimates = {year: seen.status[mine] for year, seen in manager.seen.items()}
        shape: dict[str, Any] = {"replicates": [mine], "since": 2005, "height": 320}
        figures = [
            trajectories(
                results, title="The true stock", observed=estimates, observed_as="Your estimates", **shape
            ),
            trajectories(results, "catch", **shape),
        ]
        scores = scorecard(results, _SCORES, replicate=mine).round(2).reset_index()
        reading = (
            "The three rules met the same ocean, the same good and bad years and the same errors as you did. "
            "A rule can fail too, when bad years come between its decisions. One ocean proves little: "
            "see the tab Luck or skill?"
        )
        return [figures, Reading(reading), Table(scores, "game", f"The game is over: ocean {self.ocean}")]

    @tab("Luck or skill?", "limit", "again")
    def skill(self) -> Rows:
        plan = Scripted([1000 * limit for limit in (self._made if self._over else [*self._made, self.limit])])
        results = skipjack.project({"Your limits": plan, **RIVALS}, trajectories=False)
        figures = [boxes(results, statistic, height=215) for statistic in _SCORES]
        reading = (
            f"Your limits, replayed unchanged in {skipjack.REPLICATES} oceans. "
            "Each box holds the middle half of "
            "the outcomes, and each line the middle 80%. A list of limits cannot react to bad luck. "
            "A rule can."
        )
        held = Message(f"The game is not over, so the slider's {self.limit} kt stands for the years to come.")
        return [*([] if self._over else [held]), figures[:2], figures[2:], Reading(reading)]
