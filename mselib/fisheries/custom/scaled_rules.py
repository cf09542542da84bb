"""Rules at the scale of a user's stock. The defaults of several built-in rules are in tonnes of skipjack."""

import numpy as np

from mselib.checks import InputError, number
from mselib.fisheries.custom.model import CustomModel
from mselib.loop.rule import Rule
from mselib.procedures.constant import ConstCatch, ConstEffort
from mselib.procedures.skipjack import BRule, IRate, Mald2016

_CEILING = 1.5  # the largest limit, as a multiple of the recent catch or of MSY, whichever is larger


def rules(model: CustomModel, intensity: float = 1.0) -> dict[str, Rule]:
    """Five rules to start from, scaled by the recent catch and index, and by the model's median MSY points.

    `intensity` multiplies how hard each one fishes. Their other controls can be changed with `but`.
    """
    if not isinstance(model, CustomModel):
        raise InputError(f"model must come from custom.condition(), not {model!r:.60}")
    intensity = number("intensity", intensity, 0, 3)
    typical, recent = model.parameters.median(), np.asarray(model.first_limit).item()
    largest = _round(_CEILING * max(recent, typical["msy"]))
    index = model.index.observed[:, 0, 0, 0]
    if model.index.simulated.any():
        index = np.median(model.index.expected(model.history.vulnerable)[:, 0, 0], axis=-1)
    level = index[np.isfinite(index)][-3:].mean()
    threshold = _round(min(level, 10))
    return {
        "Constant catch": ConstCatch(_round(intensity * recent)),
        "Constant effort": ConstEffort(100 * intensity),
        "Index rule": IRate(
            multiplier=intensity,
            threshold=threshold,
            limit=_round(threshold / 4),
            change=0.2,
            maximum=largest,
            catch_per_index=_round(min(recent / level, 1e12)),
        ),
        "Hockey stick": BRule(target=_round(intensity * typical["f_msy"]), threshold=0.4, limit=0.1),
        "Resolution 16/02": Mald2016(intensity=intensity, maximum=largest),
    }


def _round(value: float) -> float:
    return float(f"{value:.3g}")
