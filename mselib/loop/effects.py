"""Which settings of the future can touch a rule, so that no robustness test passes by doing nothing."""

import math
import warnings
from collections.abc import Collection, Iterable

import numpy as np

from mselib.loop.contracts import OperatingModel
from mselib.loop.future import LEVELS, Future, changes_in
from mselib.loop.terms import Advice, CatchLimit, Effort

_INDICES = {"index", "indices"}
_BIASED = {"status", "spawners", "fishing_mortality", "exploitation_rate"}
_NOISY = _BIASED | {"spawners_unfished", "target_rate"}
_NOT_APPLIED = "the operating model does not apply it in the years of the statistics"
_REASONS = {
    "index_creep": "none of these rules reads an index",
    "index_noise": "none of these rules reads an index with an error",
    "assessment_noise": "none of these rules reads an estimate with an error",
    "assessment_bias": "none of these rules reads an estimate of biomass or of F",
    "overcatch": "none of these rules advises a catch limit",
    "effort_creep": "none of these rules advises effort",
    "implementation_noise": "the operating model follows these rules' kind of advice without error",
    "recruitment_runs": "the operating model does not apply it, or has no noise in recruitment",
}


class NoEffectWarning(UserWarning):
    """A setting of the future was changed, but cannot touch these rules on this model."""


def settings_felt(
    model: OperatingModel, kinds: Collection[type[Advice]], read: set[str], precision: float, steps: slice
) -> list[str]:
    """Those that can change the statistics of a rule that gave these kinds of advice and read these names."""
    applied = {name for kind in kinds for name in model.responds_to(kind)}
    years = math.ceil(steps.stop / model.steps_per_year)
    felt = {name: name in applied for name in Future.control_names()}
    for name in LEVELS:
        felt[name] &= bool(np.any(model.future.by_year(name, model.years)[:years] != 1))
    felt["recruitment_runs"] &= model.future.recruitment_noise > 0
    felt["index_noise"] &= bool(read & _INDICES)
    # The loop applies the rest, whatever the model.
    felt["index_creep"] = bool(read & _INDICES)
    felt["assessment_noise"] = precision > 0 and bool(read & _NOISY)
    felt["assessment_bias"] = bool(read & _BIASED)
    felt["overcatch"] = CatchLimit in kinds
    felt["effort_creep"] = Effort in kinds
    return sorted(name for name, holds in felt.items() if holds)


def warn_of_idle_settings(futures: Iterable[Future], felt: Collection[str]) -> list[str]:
    """Warn of each setting that was changed and that no rule felt, and return the sentences."""
    changed = {name: value for one in futures for name, value in changes_in(one).items()}
    sentences = [
        f"{name} = {value!s:.60} has no effect, and so tests nothing: {_REASONS.get(name, _NOT_APPLIED)}."
        for name, value in changed.items()
        if name not in felt
    ]
    for sentence in sentences:
        warnings.warn(sentence, NoEffectWarning, stacklevel=3)
    return sentences
