"""Lesson 05: conditioning by feasible stock trajectories."""

from functools import cache, lru_cache

import pandas as pd
import xarray as xr

from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Message, Reading, Table, Tiles
from mselib.apps.settings import checklist, choice, slider
from mselib.fisheries import skipjack
from mselib.fisheries.skipjack.conditioning import REASONS, Criteria, Feasibility
from mselib.fisheries.skipjack.parameters import NAMES
from mselib.plots.skipjack import posterior, rejections, trial_histories
from mselib.plots.skipjack.trials import LABELS

_CRITERIA = dict(zip(REASONS[1:], Criteria.control_names(), strict=True))
# The sliders of each criterion. The view shows one criterion's at a time.
_BOUNDS = {
    "status_floor": ("floor",),
    "status_2013": ("status_low", "status_high"),
    "rate_ceiling": ("ceiling",),
    "maldives_ratio": ("maldives",),
    "western_ratio": ("western",),
    "tagging_z": ("z_low", "z_high"),
    "sizes": ("leeway",),
}
_SETTINGS = ("used", "adjust", *(name for names in _BOUNDS.values() for name in names), "trials")
_DRAWN = 100
_FEW = 100  # accepted trials, below which a posterior is mostly noise


class Conditioning(View):
    parameter = choice(
        {label: name for name, label in LABELS.items()}, "Parameter", "The eleven that the paper shows"
    )
    used = checklist(_CRITERIA, "Criteria in use", "A trial must pass every one that is ticked")
    adjust = choice(_CRITERIA, "Move the bounds of", "Bounds that you have moved stay moved", "status_2013")
    floor = slider(10, 0, 60, 1, "Lowest status ever (% of B0)", "The stock was never below this")
    status_low = slider(40, 0, 100, 1, "Lowest status in 2013 (% of B0)", "The last assessment put it at 58%")
    status_high = slider(
        80, 20, 150, 1, "Highest status in 2013 (% of B0)", "The last assessment put it at 58%"
    )
    ceiling = slider(
        50, 5, 100, 5, "Highest rate (% a quarter)", "No main fishery ever took more of its vulnerable fish"
    )
    maldives = slider(100, 30, 200, 5, "Highest 2011 CPUE (% of 2004's)", "100% asks only that it fell")
    western = slider(100, 30, 200, 5, "Highest 2011 CPUE (% of 2000's)", "100% asks only that it fell")
    z_low = slider(0.1, 0, 0.24, 0.01, "Lowest Z (a quarter)", "For western fish of 45-50 cm, in 2006-2009")
    z_high = slider(0.4, 0.25, 1, 0.01, "Highest Z (a quarter)", "For western fish of 45-50 cm, in 2006-2009")
    leeway = slider(
        10,
        2,
        20,
        1,
        "Leeway in sizes (cm)",
        "How far each gear's 10th, 50th and 90th percentiles may be from 40, 50 and 60 cm",
    )
    trials = choice(
        {"2,000 (quick)": 2000, "10,000": 10_000, "40,000 (smooth)": 40_000},
        "Trials",
        "The first draws are always the same",
    )

    def offers(self, name: str) -> bool:
        owner = next((criterion for criterion, names in _BOUNDS.items() if name in names), self.adjust)
        return owner == self.adjust

    def _outcome(self) -> Feasibility:
        bounds = {
            "status_floor": self.floor / 100,
            "status_2013": tuple(sorted((self.status_low / 100, self.status_high / 100))),
            "rate_ceiling": self.ceiling / 100,
            "maldives_ratio": self.maldives / 100,
            "western_ratio": self.western / 100,
            "tagging_z": (self.z_low, self.z_high),
            "sizes": tuple(middle + side * self.leeway for middle in (40, 50, 60) for side in (-1, 1)),
        }
        criteria = Criteria.of({name: given if name in self.used else None for name, given in bounds.items()})
        return _judged(self.trials, criteria)

    @tab("Who rejects what", *_SETTINGS)
    def fates(self) -> Rows:
        outcome = self._outcome()
        draws = outcome.draws()
        figures = [
            trial_histories(_histories(), draws["criterion"][:_DRAWN] == 0, height=400),
            rejections(outcome, height=400),
        ]
        reading = (
            "Each line is one draw from the priors, fished with the real catches. "
            "A trial counts against the first "
            "criterion that it fails, in order of time, so loosening one criterion hands work to the others."
        )
        return [_headlines(draws), figures, Reading(reading)]

    @tab("Priors and posteriors", "parameter", *_SETTINGS)
    def posteriors(self) -> Rows:
        outcome = self._outcome()
        draws = outcome.draws()
        accepted = (draws["criterion"] == 0).sum()
        reading = (
            "The colours share out the prior by what became of the trials. The solid line is the blue layer, "
            "enlarged to the area of the prior. Where the two lines agree, the criteria taught us nothing. "
            "Small wobbles are chance, and fade with more trials."
        )
        few = Message(
            f"Only {accepted} trials passed, too few to show a posterior. Loosen a criterion, or run more."
        )
        figure = posterior(outcome, self.parameter, height=400)
        return [_headlines(draws), figure, few if accepted < _FEW else Reading(reading)]

    @tab("Table 4", *_SETTINGS)
    def table_4(self) -> Rows:
        outcome = self._outcome()
        table = pd.DataFrame(
            {
                "First failure": [*REASONS[1:], "None: accepted"],
                "Paper (%)": skipjack.published_table_4()["percent"],
                "Yours (%)": outcome.table()["percent"],
            }
        )
        reading = (
            "With the paper's criteria, the columns differ by chance, "
            "and because the paper had each quarter's "
            "catch where we share out each year's. That mostly moves trials between criteria 4 and 6."
        )
        return [_headlines(outcome.draws()), Table(table, "table_4"), Reading(reading)]


@lru_cache(maxsize=64)
def _judged(trials: int, criteria: Criteria) -> Feasibility:
    return skipjack.feasibility(trials, criteria=criteria)


@cache
def _histories() -> xr.Dataset:
    return skipjack.history(skipjack.feasibility(_DRAWN).draws()[list(NAMES)])[["status", "rate_quarter"]]


def _headlines(draws: pd.DataFrame) -> Tiles:
    kept = draws[draws["criterion"] == 0]
    medians = {
        "Their median B0 (million t)": kept["spawners_unfished"].median() / 1e6,
        "Their median M (a year)": kept["mortality_mean"].median(),
    }
    return Tiles(
        {
            "Trials accepted": f"{len(kept):,} of {len(draws):,}",
            "Accepted (%)": 100 * len(kept) / len(draws),
            **{label: float(value) if len(kept) else "none" for label, value in medians.items()},
        }
    )
