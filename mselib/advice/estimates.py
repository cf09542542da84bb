"""The estimates of a stock assessment that a rule may read, from a user's numbers or from a fit."""

from collections.abc import Mapping

import numpy as np

from mselib.assessment.fitting import Fit
from mselib.checks import InputError, known, number
from mselib.dynamics.production import surplus
from mselib.files.headings import tonnes_in
from mselib.fisheries.equilibria import RATE_STATUS
from mselib.loop.observations import exploitation_rate

# Each one's range. Status is a fraction, so that a percentage is refused.
RANGES = {
    "status": (0, 5),
    "spawners": (0, 1e12),
    "spawners_unfished": (1e-9, 1e12),
    "spawners_msy": (1e-9, 1e12),
    "target_rate": (0, 20),
    "fishing_mortality": (0, 20),
    "exploitation_rate": (0, 4),
}
STALE = 3  # years, after which an index has stopped and a fit is out of date
_RATIOS_ONLY = ("prodfit", "procean")


def gathered(
    given: Mapping[str, float], fit: Fit | None, tonnes: float, last_year: int
) -> tuple[dict[str, float], list[str]]:
    """The estimates that are given, fitted or follow from those, with notes.

    `tonnes` is the unit of the fit's catches, if they state none. The rule sees data up to `last_year`.
    """
    own = {
        name: number(name, value, *RANGES[known("estimate", name, RANGES)]) for name, value in given.items()
    }
    fitted, notes = ({}, []) if fit is None else _from_fit(fit, tonnes, last_year)
    found = fitted | own
    status, spawners, unfished = (found.get(name) for name in ("status", "spawners", "spawners_unfished"))
    if status is None and spawners is not None and unfished:
        found["status"] = number("spawners over spawners_unfished", spawners / unfished, *RANGES["status"])
    elif status is not None and unfished and "spawners" not in own:
        found["spawners"] = status * unfished
    elif status and spawners and unfished is None:
        found["spawners_unfished"] = spawners / status
    if "fishing_mortality" in found:
        found.setdefault("exploitation_rate", float(exploitation_rate(np.array(found["fishing_mortality"]))))
    return found, notes


def _from_fit(fit: Fit, tonnes: float, last_year: int) -> tuple[dict[str, float], list[str]]:
    if not isinstance(fit, Fit):
        raise InputError(f'fit must be a fit, or the name of a model such as "fox", not {fit!r:.60}')
    if not fit.converged:
        raise InputError(" ".join([f"The {fit.model} fit failed, so it gives no advice.", *fit.warnings]))
    if fit.data.unit:
        tonnes = tonnes_in(fit.data.unit) or 0
    if not tonnes:
        raise InputError(f"The fit's catches are in {fit.data.unit!r}. Expected a weight: kg, t or kt")
    first, end = fit.data.years[[0, -1]]
    at_target = np.array(RATE_STATUS * fit["k"])
    estimates = {
        "spawners": tonnes * fit["biomass"],
        "spawners_unfished": tonnes * fit["k"],
        "spawners_msy": tonnes * fit["b_msy"],
        "fishing_mortality": fit["f"],
        "target_rate": float(surplus(at_target, fit["r"], fit["k"], fit["shape"]) / at_target),
    }
    notes = [
        f"Estimates come from a {fit.model} fit to {first}-{end}. "
        "Assumed: its biomass stands for the spawners.",
        *(note for note in fit.notes if note not in fit.data.notes),
    ]
    if not last_year - STALE < end <= last_year:
        notes.append(f"Warning: the fit ends in {end}, but the data that the rule sees end in {last_year}.")
    if fit.model in _RATIOS_ONLY:
        notes.append(
            f"Warning: the {fit.model} fit's biomass and F can be wrong several times over. "
            "A rule that reads more than the status needs another model."
        )
    if fit.warnings:
        notes.append(" ".join([f"Warning: the {fit.model} fit is unreliable.", *fit.warnings]))
    return estimates, notes
