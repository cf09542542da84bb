"""The operating model: replicates brought up to 2012, ready to be projected."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mselib.checks import Array
from mselib.files.reading import Reading
from mselib.fisheries.skipjack.biology import Biology
from mselib.fisheries.skipjack.catches import Catches
from mselib.fisheries.skipjack.conditioning import Feasibility
from mselib.fisheries.skipjack.parameters import Parameters
from mselib.fisheries.skipjack.projection import SkipjackProjection
from mselib.fisheries.skipjack.sets import as_table
from mselib.fisheries.skipjack.start import PROJECTED_YEARS, Replicates, start
from mselib.fisheries.skipjack.statistics import SKIPJACK_STATISTICS
from mselib.loop.contracts import OperatingModel, Projection
from mselib.loop.future import LEVELS
from mselib.loop.luck import Luck
from mselib.loop.statistics import Statistic
from mselib.loop.terms import Advice, CatchLimit

_SPAWNERS = "Spawners are the mature fish of both sexes."
_PRIOR = (
    "The criteria rule out a small stock but not a large one, "
    "so the catch of a rule that fishes at a rate follows the prior's ceiling on spawners_unfished."
)
_FAULTS = (
    "Warning: this model repeats two faults of the published run. Reference points have the recruitment "
    "of late 2014 held for ever, and the target rate is one on vulnerable biomass."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Skipjack(OperatingModel):
    """Indian Ocean skipjack (Bentley and Adam 2016). Make one with `condition` or `from_parameters`."""

    feasibility: Feasibility | None  # the trials behind the replicates, if they were conditioned
    reading: Reading | None  # how the table of catches was read, if one was given
    _replicates: Replicates
    _settings: Mapping[str, Any]

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each replicate. The table remembers a changed biology, and catches of your own."""
        biology = Biology.of(self.settings["biology"])
        return as_table(self._replicates.parameters, biology, Catches(self._replicates.catches))

    @property
    def statistics(self) -> Mapping[str, Statistic]:
        return SKIPJACK_STATISTICS

    @property
    def settings(self) -> Mapping[str, Any]:
        return self._settings

    def start(self, rows: range, seed: int) -> Projection:
        future, luck = self.future, Luck(seed, rows)
        begun = start(
            self._replicates, luck, future.recruitment_noise, future.recruitment_runs, future.index_noise
        )
        return SkipjackProjection(begun, future, luck)

    def responds_to(self, kind: type[Advice]) -> Collection[str]:
        always = (*LEVELS, "recruitment_noise", "recruitment_runs", "index_noise")
        return (*always, "implementation_noise") if issubclass(kind, CatchLimit) else always

    def quantities(self) -> dict[str, Array]:
        drawn = self._replicates.parameters
        own = {"steepness": drawn["recruits_steepness"], "natural_mortality": drawn["mortality_mean"]}
        return super().quantities() | own


def build(
    parameters: Parameters,
    biology: Biology,
    catches: Catches,
    settings: Mapping[str, Any],
    *,
    published_fault: bool = False,
    feasibility: Feasibility | None = None,
) -> Skipjack:
    """Run each replicate to 2012, and find its reference points."""
    replicates = Replicates.of(parameters, biology, catches.tonnes, published_fault)
    notes = [_SPAWNERS]
    basis = "40% of B0, under each replicate's own historical biology"
    if feasibility is not None:
        notes += [f"Kept {replicates.stock.size:,} of {len(feasibility):,} trial stocks.", _PRIOR]
    if published_fault:
        notes.append(_FAULTS)
        basis += ", with the recruitment of late 2014 held for ever (the published fault)"
    if catches.reading:
        notes += catches.reading.lines()
    inputs = hashlib.sha256(catches.tonnes.tobytes() + np.array(list(parameters.values())).tobytes())
    return Skipjack(
        name="Indian Ocean skipjack",
        replicates=replicates.stock.size,
        years=PROJECTED_YEARS,
        steps_per_year=4,
        index_names=("combined_cpue",),
        notes=tuple(notes),
        feasibility=feasibility,
        reading=catches.reading,
        _replicates=replicates,
        _settings={
            **settings,
            "catches": "built in" if catches.built_in else "from a table",
            "biology": biology.values(),
            "published_fault": published_fault,
            "reference_points": basis,
            "inputs_digest": inputs.hexdigest()[:16],
        },
    )
