"""`fit`, and the one result that every estimator gives."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from mselib.assessment import reliability
from mselib.assessment.aspic import Aspic
from mselib.assessment.data import FisheryData, read_data
from mselib.assessment.estimator import Estimator, Solution
from mselib.assessment.intervals import TAILS, Spread
from mselib.assessment.procean import Procean
from mselib.assessment.prodfit import Prodfit
from mselib.assessment.spict import Spict
from mselib.checks import MAX_REPLICATES, MAX_SEED, MAX_YEARS, Array, InputError, known, number, whole
from mselib.dynamics.production import Quantities
from mselib.files.output import readable
from mselib.files.tables import TableSource
from mselib.noise import mean_one

_ESTIMATORS: dict[str, tuple[type[Estimator], dict[str, Any]]] = {
    "prodfit": (Prodfit, {}),
    "schaefer": (Aspic, {"shape": 2.0}),
    "fox": (Aspic, {"shape": 1.0}),
    "pella": (Aspic, {}),
    "procean": (Procean, {}),
    "spict": (Spict, {}),
}
MODELS = tuple(_ESTIMATORS)
_MAX_VALUES = 20_000_000  # draws × years


def check_options(model: str, options: Mapping[str, Any]) -> None:
    """Refuse an unknown model, or an option that it does not have."""
    kind, preset = _ESTIMATORS[known("model", model, MODELS)]
    allowed = [name for name in kind.control_names() if name != "data" and name not in preset]
    for name in options:
        known(f"{model} option", name, allowed)


def estimator(model: str, data: FisheryData, options: Mapping[str, Any]) -> Estimator:
    """The estimator called `model`."""
    check_options(model, options)
    kind, preset = _ESTIMATORS[model]
    return kind(data, **preset, **options)


def fit(
    data: FisheryData | TableSource,
    model: str = "fox",
    *,
    seed: int = 1,
    columns: Mapping[str, str] | None = None,
    **options: Any,
) -> "Fit":
    """Fit a surplus production model. A fit that is not reliable also raises a `UserWarning`.

    Parameters
    ----------
    data
        Catches and indices: `FisheryData`, or a table that `read_data` reads.
    model
        prodfit, schaefer, fox, pella, procean or spict.
    seed
        For the bootstrap and for MCMC.
    columns
        The roles of a table's columns, as for `read_data`.
    **options
        Those of the model, which docs/assessment.md lists.

    Returns
    -------
    A `Fit`, whose biomass and MSY are in the unit of the catch.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.custom.example_table(), "fox", bootstrap=100)
    >>> fit["msy"], fit.reliable
    """
    if columns or not isinstance(data, FisheryData):
        data = read_data(data, columns=columns)
    result = fit_quietly(data, model, seed=seed, **options)
    if result.warnings:
        about = f"The {model} fit to {data.name} is unreliable."
        warnings.warn(" ".join([about, *result.warnings]), stacklevel=2)
    return result


def fit_quietly(data: FisheryData, model: str = "fox", *, seed: int = 1, **options: Any) -> "Fit":
    """`fit`, for a caller that shows `Fit.warnings` itself."""
    rng = np.random.default_rng(whole("seed", seed, 0, MAX_SEED))
    method = estimator(model, data, options)
    solution = method.solve()
    if not np.isfinite(solution.objective):
        causes = " ".join(reliability.of_data(method.data)) or "Try another model, or priors."
        raise InputError(
            f"{method.data.name}: {model} found no solution from any of its starting values. {causes}"
        )
    return Fit(model, method, solution, method.spread(solution, rng))


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, as `fit` gives it. Intervals hold 95%; biomass and MSY are in the unit of the catch.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> fit.estimates.loc[["msy", "b_bmsy", "f_fmsy"]]
    """

    model: str
    _estimator: Estimator
    _solution: Solution
    _spread: Spread

    @property
    def data(self) -> FisheryData:
        """The catches and indices that were fitted."""
        return self._estimator.data

    @property
    def converged(self) -> bool:
        """Whether the search found an optimum."""
        return self._solution.converged

    @property
    def objective(self) -> float:
        """Minus the log likelihood, or the log posterior where there are priors."""
        return self._solution.objective

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The reasons not to trust this fit."""
        return (
            *reliability.of_data(self.data),
            *reliability.of_solution(self.data, self._solution),
            *reliability.of_spread(self._spread),
        )

    @property
    def reliable(self) -> bool:
        """Whether there is no warning. It does not prove that the model is right."""
        return not self.warnings

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out of the data, and what was assumed."""
        return (*self.data.notes, *self._estimator.notes)

    def __getitem__(self, quantity: str) -> float:
        """An estimate, such as fit["msy"]. For a yearly series, its last value."""
        return self._solution.last(quantity)

    @property
    def estimates(self) -> pd.DataFrame:
        """`estimate`, `lower` and `upper` by quantity. Status is that at the end of the last year."""
        names = pd.Index(self._solution.quantities, name="quantity")
        rows = [[np.ravel(part[name])[-1] for part in self._parts.values()] for name in names]
        return pd.DataFrame(rows, names, ["estimate", "lower", "upper"])

    @property
    def states(self) -> pd.DataFrame:
        """By year: biomass at its end, f, b_bmsy, f_fmsy and any walk, each with _lower and _upper."""
        yearly = [name for name, values in self._solution.quantities.items() if values.ndim == 2]
        columns = {name + end: np.ravel(part[name]) for name in yearly for end, part in self._parts.items()}
        return pd.DataFrame(columns, pd.Index(self.data.years, name="year"))

    @property
    def fitted(self) -> pd.DataFrame:
        """series, year, observed, predicted, and the residual log(observed / predicted); NaN in a gap."""
        table = pd.concat(
            pd.DataFrame({"series": name, "year": self.data.years, "observed": seen, "predicted": predicted})
            for name, (seen, predicted) in self._solution.fitted.items()
        )
        return table.assign(residual=np.log(table.observed / table.predicted)).reset_index(drop=True)

    @property
    def checks(self) -> dict[str, float]:
        """The flags as 1 or 0, the objective, and how the bootstrap or the chains behaved."""
        flags = {"converged": float(self.converged), "reliable": float(self.reliable)}
        return flags | {"objective": self.objective, **self._spread.checks}

    def draws(self, count: int = 500, seed: int = 1) -> xr.Dataset:
        """Plausible stocks, drawn from the fit's uncertainty.

        Parameters
        ----------
        count
            How many. The first ones do not depend on it.
        seed
            For the draws.

        Returns
        -------
        A Dataset. Over draw: r, k, shape, msy, b_msy and f_msy of the deterministic curve, and
        process_sd (0 where the model has no process error). Over (draw, year): biomass at the end of the
        year, f, b_bmsy and f_fmsy. Over (draw, index): q, and the sd of the index's logarithm, index_sd.

        Examples
        --------
        >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
        >>> fit.draws(100)["msy"].median()
        """
        stock = self._sample(count, np.random.default_rng(whole("seed", seed, 0, MAX_SEED)))
        indices = [name for name in self._solution.fitted if f"q_{name}" in stock]
        dataset = xr.Dataset(coords={"year": self.data.years, "index": indices})
        for name in ("r", "k", "shape", "msy", "b_msy", "f_msy", "sdb", "biomass", "f", "b_bmsy", "f_fmsy"):
            dataset[name] = (("draw", "year")[: stock[name].ndim], stock[name])
        for name, prefix in {"q": "q", "index_sd": "sdi"}.items():
            dataset[name] = (("draw", "index"), np.column_stack([stock[f"{prefix}_{i}"] for i in indices]))
        return dataset.rename(sdb="process_sd")

    def project(self, catch: ArrayLike, years: int = 10, draws: int = 500, seed: int = 1) -> pd.DataFrame:
        """Project constant catches from the fit's draws, all with the same luck.

        Parameters
        ----------
        catch
            One yearly catch or a list, in the unit of the data.
        years
            How many to project.
        draws, seed
            The `count` and `seed` of `draws`.

        Returns
        -------
        A table by catch and year: the medians of b_bmsy and f_fmsy, each with _lower and _upper; the
        mean catch `taken`; and p_green, the share of draws with B >= Bmsy and F <= Fmsy.

        Examples
        --------
        >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
        >>> fit.project([40_000, 60_000], years=5, draws=100)
        """
        catches = [number("catch", level, 0, 1e15) for level in np.ravel(np.array(catch, dtype=object))]
        whole("The number of catches", len(catches), 1, 100)
        years = whole("years", years, 1, MAX_YEARS)
        rng = np.random.default_rng(whole("seed", seed, 0, MAX_SEED))
        stock = self._sample(draws, rng)
        whole("catches × years × draws", len(catches) * years * draws, 1, _MAX_VALUES)
        shocks = mean_one(rng.standard_normal((years, len(stock["sdb"]))), stock["sdb"])
        return pd.concat([self._projected(stock, level, shocks) for level in catches], ignore_index=True)

    def _projected(self, stock: Quantities, catch: float, shocks: Array) -> pd.DataFrame:
        biomass = stock["biomass"][:, -1]
        ends, taken, f = np.empty((3, *shocks.shape))
        for year, shock in enumerate(shocks):
            end, taken[year], f[year] = self._estimator.advance(stock, biomass, np.full(len(shock), catch))
            ends[year] = biomass = end * shock
        b_bmsy, f_fmsy = ends / stock["b_msy"], f / stock["f_msy"]
        table = {"catch": catch, "year": self.data.years[-1] + 1 + np.arange(len(shocks))}
        for name, ratios in {"b_bmsy": b_bmsy, "f_fmsy": f_fmsy}.items():
            table[name] = np.median(ratios, axis=1)
            table[f"{name}_lower"], table[f"{name}_upper"] = np.quantile(ratios, TAILS, axis=1)
        green = (b_bmsy >= 1) & (f_fmsy <= 1)
        return pd.DataFrame(table | {"taken": taken.mean(axis=1), "p_green": green.mean(axis=1)})

    @property
    def _parts(self) -> dict[str, Quantities]:
        """By the ending of their columns."""
        return {"": self._solution.quantities, "_lower": self._spread.lower, "_upper": self._spread.upper}

    def _sample(self, count: int, rng: np.random.Generator) -> Quantities:
        most = min(MAX_REPLICATES, _MAX_VALUES // len(self.data.years))
        count = whole("The number of draws", count, 1, most)
        return {"sdb": np.zeros(count)} | self._spread.draw(count, rng)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        lines = [
            f"{self.model} fitted to {self.data.name}, {self.data.years[0]}-{self.data.years[-1]}: {state}",
            *(self.data.reading.lines() if self.data.reading else []),
            self.estimates.head(3).rename_axis(None).map(readable).to_string(),
            *(f"Unreliable: {warning}" for warning in self.warnings),
        ]
        return "\n".join(lines)
