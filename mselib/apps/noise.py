"""Lesson 06: one kind of noise at a time."""

from functools import cache
from typing import Any

import numpy as np

from mselib.apps import skipjack
from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Reading, Tiles
from mselib.apps.settings import choice, slider, switch
from mselib.fisheries.skipjack import from_parameters
from mselib.loop.contracts import OperatingModel
from mselib.loop.evaluation import evaluate
from mselib.plots import trajectories
from mselib.plots.parts import chart
from mselib.procedures.constant import ConstCatch
from mselib.procedures.skipjack import IRate

_NOISES = ("recruitment", "implementation", "parameters")
_LINES = {"1 future": 1, "3 futures": 3, "20 futures": 20, "100 futures": 100}
_CATCHES = np.arange(100.0, 1201, 50)  # kt
_COLLAPSED = 0.1


class Noise(View):
    rule = choice(
        {"Constant catch": "catch", "Follow the index (IRate)": "index"},
        "Rule",
        "A constant catch reads no data. IRate raises and lowers the limit with catch rates",
    )
    catch = slider(430, 100, 1000, 10, "Catch (kt a year)", "For IRate, the catch when the index is at 1")
    recruitment = switch(True, "Good and bad years of recruitment", "Process error: nature's own dice")
    implementation = switch(False, "Fleets miss the limit", "Implementation error: 20% a fishery and quarter")
    observation = switch(
        False, "Errors in the index", "Observation error. It matters only to a rule that looks"
    )
    parameters = switch(
        False, "Uncertain biology", "Each future gets its own feasible stock, in place of the reference set"
    )
    drawn = choice(
        {**_LINES, f"{skipjack.REPLICATES}, as ribbons": skipjack.REPLICATES},
        "Futures to draw",
        f"The numbers above the figures always come from all {skipjack.REPLICATES}",
        default=3,
    )
    future = slider(skipjack.MIDDLING, 1, skipjack.FEW, 1, "Future number", "One stock, and one run of luck")

    def _model(self) -> OperatingModel:
        return _noisy(self.parameters, self.recruitment, self.implementation, self.observation)

    @tab("Add noise", "rule", "catch", *_NOISES, "observation", "drawn")
    def noise(self) -> Rows:
        tonnes = 1000 * self.catch
        rule = (
            ConstCatch(tonnes) if self.rule == "catch" else IRate(catch_per_index=tonnes, maximum=2 * tonnes)
        )
        results = evaluate(self._model(), {"Rule": rule}, trajectories=True)
        low, high = np.percentile(results.yearly("status").values[0, :, -1], [10, 90])
        collapsed = results["status_min"].values < _COLLAPSED
        tiles = {
            "Mean catch": f"{results['yield'].values.mean() / 1000:,.0f} kt a year",
            "Status in 2035, middle 80% of futures": f"{low:.2f} to {high:.2f}",
            "Futures that ever fall below 10% of B0": f"{collapsed.mean():.0%}",
        }
        if self.drawn == skipjack.REPLICATES:
            return [Tiles(tiles), skipjack.futures(results, height=400), skipjack.FUTURES]
        figures = [
            trajectories(results, series, replicates=range(self.drawn), height=400)
            for series in ("status", "catch")
        ]
        reading = (
            "Each line is one simulated future. With every kind of noise off they lie on top of one another. "
            "With uncertain biology their pasts differ too, since nobody knows which stock is the real one."
        )
        return [Tiles(tiles), figures, Reading(reading)]

    @tab("One future, many rules", "future")
    def rules(self) -> Rows:
        rules = {name: rule for name, (rule, _) in skipjack.FAMILIES.items()}
        results = skipjack.project(rules, skipjack.FEW)
        shape: dict[str, Any] = {"replicates": [self.future - 1], "since": 2000, "height": 440}
        reading = (
            "Six rules meet the same stock and the same luck, with every kind of noise on. "
            "The peaks and dips "
            "line up, so the gaps between the lines are due to the rules alone."
        )
        return [[trajectories(results, series, **shape) for series in ("status", "catch")], Reading(reading)]

    @tab("Collapse it", *_NOISES)
    def collapse(self) -> Rows:
        yours = _outcomes(self.parameters, self.recruitment, self.implementation)
        curves = {"No noise": _outcomes(False, False, False), "With the noise ticked": yours}
        axes = {
            "The risk of collapse": "Futures that ever fall below 10% of B0 (%)",
            "What is really caught": "Mean catch, 2015-2035 (kt a year)",
        }
        figures = [
            chart(
                _CATCHES,
                {name: found[place] for name, found in curves.items()},
                title,
                "Constant catch limit (kt a year)",
                label,
                height=440,
                ylim=(-2, 102) if place == 0 else (0, None),
            )
            for place, (title, label) in enumerate(axes.items())
        ]
        reading = (
            "With no noise there is a cliff: safe on one side, lost on the other. "
            "Noise wears it into a slope "
            "that starts much sooner. Far enough to the right, a higher limit brings in fewer fish."
        )
        return [figures, Reading(reading)]


@cache
def _reference_stock() -> OperatingModel:
    return from_parameters(repeat=skipjack.REPLICATES)


@cache
def _noisy(parameters: bool, recruitment: bool, implementation: bool, observation: bool) -> OperatingModel:
    return (skipjack.model() if parameters else _reference_stock()).under(
        recruitment_noise=float(recruitment),
        implementation_noise=float(implementation),
        index_noise=float(observation),
    )


@cache
def _outcomes(parameters: bool, recruitment: bool, implementation: bool) -> np.ndarray:
    """At each of `_CATCHES`: the percentage of futures that collapse, and the mean catch in kt."""
    rules = {str(catch): ConstCatch(1000 * catch) for catch in _CATCHES}
    results = evaluate(_noisy(parameters, recruitment, implementation, False), rules)
    collapsed = results["status_min"].values < _COLLAPSED
    return np.array([100 * collapsed.mean(axis=1), results["yield"].values.mean(axis=1) / 1000])
