"""A simulated stock, to try an estimator where the truth is known."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.assessment.data import FisheryData
from mselib.checks import MAX_SEED, MAX_YEARS, known, number, whole
from mselib.dynamics.production import curve, fish
from mselib.noise import mean_one

# F/Fmsy at even intervals from the first year to the last.
HISTORIES = {
    "down and up": (0.05, 0.9, 2.0, 1.6, 0.5, 0.4, 0.9),
    "one-way trip": (0.05, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8),
    "lightly fished": (0.03, 0.05, 0.08, 0.06, 0.08, 0.1, 0.08),
}
_FIRST_YEAR = 1981


class Simulation(NamedTuple):
    data: FisheryData  # what an assessment may see
    truth: pd.DataFrame  # by year: msy, k, r, shape, and biomass at the year's end, f, b_bmsy and f_fmsy


def simulate(
    history: str = "down and up",
    *,
    seed: int = 1,
    years: int = 40,
    shape: float = 1.0,
    index_sd: float = 0.15,
    process_sd: float = 0.0,
    creep: float = 0.0,
) -> Simulation:
    """A stock that starts unfished, with its MSY (in tonnes) and Fmsy drawn at random.

    Parameters
    ----------
    history
        "down and up", "one-way trip" or "lightly fished".
    seed
        Picks the stock and its luck.
    years
        How many, from 1981.
    shape
        Of the production curve: 1 is Fox's and 2 is Schaefer's.
    index_sd, process_sd
        The sds of the log errors in the index, and in each year's biomass.
    creep
        Unnoticed yearly growth in the index's catchability, as a fraction.

    Returns
    -------
    The `data` that an assessment may see, and the `truth` by year.

    Examples
    --------
    >>> data, truth = mse.assessment.simulate("one-way trip", seed=2)
    """
    outline = HISTORIES[known("history", history, HISTORIES)]
    years, shape = whole("years", years, 2, MAX_YEARS), number("shape", shape, 0.1, 10)
    index_sd, process_sd = number("index_sd", index_sd, 0, 2), number("process_sd", process_sd, 0, 1)
    rng = np.random.default_rng(whole("seed", seed, 0, MAX_SEED))
    stock = curve(rng.uniform(40e3, 200e3, 1), rng.uniform(0.15, 0.35, 1), np.array([shape]))
    pressure = np.interp(np.linspace(0, 1, years), np.linspace(0, 1, len(outline)), outline)
    wobble, shocks, errors = rng.standard_normal((3, years))
    f = stock["f_msy"] * pressure * rng.uniform(0.8, 1.2) * np.exp(0.05 * wobble)
    biomass, ends, means = stock["k"], np.empty(years), np.empty(years)
    for year, shock in enumerate(mean_one(shocks, process_sd)):
        end, mean, _ = fish(stock["r"], stock["k"], stock["shape"], biomass, f[year : year + 1], True)[..., 0]
        biomass = end * shock
        ends[year], means[year] = biomass[0], mean[0]
    catchability = (1 + number("creep", creep, -0.2, 0.2)) ** np.arange(years) / stock["k"]
    calendar = pd.Index(_FIRST_YEAR + np.arange(years), name="year")
    index = catchability * means * np.exp(index_sd * errors)
    truth = {name: stock[name][0] for name in ("msy", "k", "r", "shape")}
    truth |= {"biomass": ends, "f": f, "b_bmsy": ends / stock["b_msy"], "f_fmsy": f / stock["f_msy"]}
    data = FisheryData(
        calendar.to_numpy(), f * means, {"index": index}, name=f"Simulated stock {seed}", unit="t"
    )
    return Simulation(data, pd.DataFrame(truth, calendar))
