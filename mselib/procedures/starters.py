"""Rules at the scale of any stock. The defaults of several built-in rules are in tonnes of skipjack."""

import numpy as np
from numpy.typing import ArrayLike

from mselib.checks import Array, number
from mselib.loop.contracts import OperatingModel
from mselib.loop.reference_set import Model, members
from mselib.loop.rule import PerStock, Rule
from mselib.procedures.constant import ConstCatch, ConstEffort
from mselib.procedures.skipjack import BRule, IRate, Mald2016

_CEILING = 1.5  # the largest limit, as a multiple of the recent catch or of MSY, whichever is larger
_SAMPLE = 500  # replicates of each model whose medians give the scale


def starter_rules(model: Model, intensity: float = 1.0) -> dict[str, Rule]:
    """Five rules to start from, scaled by a model's recent catch and index and by its median MSY points.

    Parameters
    ----------
    model
        Any operating model, or a reference set.
    intensity
        Multiplies how hard each rule fishes, from 0 to 3.

    Returns
    -------
    Rules by name, ready for `evaluate`. Their controls can be changed with `but`. A rule is left out if it
    reads an index or an estimate that the model does not supply.

    Examples
    --------
    >>> model = mse.bigeye.condition(6)
    >>> mse.evaluate(model, mse.starter_rules(model, intensity=0.8))
    """
    intensity = number("intensity", intensity, 0, 3)
    recent, msy, f_msy, level = np.median([_scale(member) for member in members(model).values()], axis=0)
    largest = _rounded(_CEILING * np.maximum(recent, msy))
    rules: dict[str, Rule] = {
        "Constant catch": ConstCatch(_rounded(intensity * recent)),
        "Constant effort": ConstEffort(100 * intensity),
    }
    if np.all(level > 0):
        threshold = _three_digits(min(level.min(), 10))
        rules["Index rule"] = IRate(
            multiplier=intensity,
            threshold=threshold,
            limit=_three_digits(threshold / 4),
            change=0.2,
            maximum=largest,
            catch_per_index=_rounded(np.minimum(recent / level, 1e12)),
        )
    assessed = set.intersection(
        *(set(one.start(range(1), seed=1).assess()) for one in members(model).values())
    )
    if assessed >= {"spawners", "spawners_unfished"}:
        # This rule has one F for all stocks, so it follows the least productive.
        rules["Hockey stick"] = BRule(target=_three_digits(intensity * f_msy.min()), threshold=0.4, limit=0.1)
        if "target_rate" in assessed:
            rules["Resolution 16/02"] = Mald2016(intensity=intensity, maximum=largest)
    return rules


def _scale(model: OperatingModel) -> Array:
    """The recent catch, MSY, Fmsy and the mean of the main index's last three values: (4, stock)."""
    projection = model.start(range(min(model.replicates, _SAMPLE)), seed=1)
    points, indices = projection.reference_points, projection.past.indices
    recent = np.broadcast_to(projection.first_limit, points.msy.shape)
    medians = [np.atleast_1d(np.median(part, axis=0)) for part in (recent, points.msy, points.f_msy)]
    levels = np.zeros(len(medians[0]))
    if indices.shape[-1]:
        for stock, index in enumerate(np.atleast_2d(np.median(indices[..., 0], axis=1).T)):
            if np.isfinite(index).any():
                levels[stock] = index[np.isfinite(index)][-3:].mean()
    return np.array([*medians, levels])


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def _rounded(by_stock: ArrayLike) -> PerStock:
    values = tuple(map(_three_digits, np.ravel(by_stock)))
    return values if len(values) > 1 else values[0]
