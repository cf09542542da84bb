"""PROCEAN (Maury 2001, as set out by Chassot et al. 2009): fleets whose catches follow from effort."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from mselib.assessment.chains import mixing, run_chains
from mselib.assessment.estimator import Estimator, Priors, Solution, Year, initial_control, log_prior
from mselib.assessment.intervals import TAILS, Spread, delta_method, of_samples, root
from mselib.assessment.optimise import Minimum, Objective, hessian, inverse, minimise
from mselib.checks import Array, InputError, dictionary, known, number, whole
from mselib.controls import control
from mselib.dynamics.procean import BIOMASS, FLEETS_F, LOG_K, LOG_Q, Inputs, Q, metropolis, paths, posterior
from mselib.dynamics.production import FLOOR, MAX_F, Quantities, curve, with_ratios

_MAX_RANDOM_TERMS = 1000
_STARTS = ((1.0, 0.25), (2.0, 0.1), (3.0, 0.5), (10.0, 0.05))  # MSY over the largest catch, and Fmsy
_MAX_R_HAT, _MIN_EFFECTIVE_SIZE = 1.05, 100
_SLOW_STEP = (
    "PROCEAN's yearly step slows the stock's response, so its K and biomass can be several times too small, "
    "and its F and r too large. MSY and the two ratios are far less affected."
)


@dataclass(frozen=True, eq=False)
class Procean(Estimator):
    shape: float | None = control(None, 1.01, 10, "The shape m, above 1; None estimates it")
    initial: float | None = initial_control()
    catchability_walk: float = control(0.0, 0, 100, "Variance of a step in log q, over that of log catch")
    capacity_walk: float = control(0.0, 0, 100, "Variance of a step in log K, over that of log catch")
    effort_deviations: float = control(
        0.0, 0, 100, "Variance of passing errors in log F, over that of log catch"
    )
    outlier_share: float = control(0.05, 1e-6, 0.5, "p: the share of those errors from the fat tail")
    outlier_size: float = control(3.0, 1, 20, "e: the width of the fat tail, in standard deviations")
    mcmc: int = control(
        0, 0, 2_000_000, "The length of each of four chains; 0 takes intervals from the Hessian"
    )
    priors: Priors = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        return ["msy", "f_msy", "shape", "initial", "sigma", *(f"q_{name}" for name in self.data.indices)]

    @property
    def notes(self) -> list[str]:
        priors = [
            f"{name} {median:.3g} ({sd:g})"
            for name, (median, sd) in self._priors.items()
            if name not in self.held
        ]
        notes = [*super().notes, f"Lognormal priors, as median (sd of the logarithm): {', '.join(priors)}."]
        notes += [f"Effort for {name} is {whose} catch over it." for name, whose in self._owners.items()]
        notes.append(_SLOW_STEP)
        if self.effort_deviations:
            notes.append(
                f"Assumed: p = {self.outlier_share:g} and e = {self.outlier_size:g} in the fat tail."
            )
        if (self.catchability_walk or self.capacity_walk) and not self.mcmc:
            notes.append("With a random walk, the Hessian can miss a long tail. Check the intervals by mcmc.")
        if self.capacity_walk and not self.mcmc:
            notes.append(
                "With a walk in K, the 95% intervals are too narrow: MSY's held in 85% of simulations."
            )
        return notes

    @property
    def uses_errors(self) -> bool:
        return False

    @cached_property
    def _owners(self) -> dict[str, str]:
        """The indices that are a fleet's catch rate. With none, the longest stands for the whole fishery."""
        if self.data.fleet_catch:
            return dict.fromkeys(self.data.fleet_catch, "its fleet's")
        lengths = {name: np.isfinite(index).sum() for name, index in sorted(self.data.indices.items())}
        return {max(lengths, key=lambda name: lengths[name]): "the total"}

    @cached_property
    def _priors(self) -> dict[str, Any]:
        priors = {"msy": (self.data.catch.max(), 2.0), "f_msy": (0.25, 1.0), "shape": (1.5, 1.0)}
        priors |= {"initial": (0.9, 0.5), "sigma": (0.2, 2.0)}
        for name, prior in dictionary("priors", self.priors).items():
            log_prior(known("prior", name, priors), prior)
            priors[name] = prior
        return priors

    def logarithm(self, name: str, value: float) -> float:
        # Equation D1 has no meaning at a shape of 1 or less, so the parameter is the excess over 1.
        if name == "shape":
            value = number("PROCEAN's shape", value, 1.001) - 1
        return np.log(value)

    def natural(self, name: str, logarithm: Array) -> Array:
        return np.exp(logarithm) + 1 if name == "shape" else np.exp(logarithm)

    @cached_property
    def _inputs(self) -> Inputs:
        data, seen = self.data, self.seen
        rates = np.array(list(data.indices.values()))
        catches = np.zeros_like(rates)  # an index that belongs to no fleet is a survey, which removes nothing
        for i, name in enumerate(data.indices):
            if name in self._owners:
                catches[i] = np.nan_to_num(data.fleet_catch.get(name, data.catch)) * seen[i]
        earlier = seen.cumsum(axis=1) - seen
        walking = (earlier > 0) & (earlier < seen.sum(axis=1, keepdims=True))  # from first value to last
        ratios = [
            np.zeros(len(self.names)),
            np.where(data.years > data.years[0], self.capacity_walk, 0),
            np.where(walking, self.catchability_walk, 0).ravel(),
            np.where(seen, self.effort_deviations, 0).ravel(),
        ]
        scales = np.sqrt(np.concatenate(ratios))
        whole("The number of random terms (years × fleets)", np.count_nonzero(scales), 0, _MAX_RANDOM_TERMS)
        priors = np.array([(self.logarithm(name, median), sd) for name, (median, sd) in self._priors.items()])
        effort = np.nan_to_num(catches / rates)
        other = (data.catch - catches.sum(axis=0)).clip(0)
        return Inputs(effort, np.log(rates), other, scales, priors, (self.outlier_share, self.outlier_size))

    @cached_property
    def _moving(self) -> np.ndarray:
        """Which of the kernel's values are estimated."""
        return np.append(self.free, self._inputs.scales[len(self.names) :] > 0)

    @property
    def _objective(self) -> Objective:
        # At a joint mode the random terms shrink and take sigma with them. Integrating them out cancels their
        # powers of sigma, and the parameters', which leaves one for each degree of freedom.
        # `fixed` does not alter the count, so that a profile compares like with like.
        assumed = sum(option is not None for option in (self.shape, self.initial))
        return partial(posterior, self._inputs, float(self.seen.sum() - len(self.names) + 1 + assumed))

    def _search(self, parameters: Array) -> Minimum:
        values = np.zeros(len(self._moving))  # the random terms start at 0
        values[: len(parameters)] = self.holding(parameters)
        return minimise(self._objective, values, self._moving)

    def _guess(self, msy: float, f_msy: float) -> Array:
        msy *= self.data.catch.max()
        biomass = 1.5 * self.held.get("msy", msy) / self.held.get("f_msy", f_msy)
        q = [np.nanmean(index) / biomass for index in self.data.indices.values()]
        return np.log([msy, f_msy, 0.5, 0.9, 0.3, *q])

    def solve(self, near: Solution | None = None) -> Solution:
        self.require(int(self.free.sum()) + 3)
        found = self._search(near.values[: len(self.names)]) if near and near.state == self.names else None
        if found is None or not found.converged:
            tried = (self._search(self._guess(*start)) for start in _STARTS)
            found = min(tried, key=lambda fit: fit.objective - 1e-3 if fit.converged else fit.objective)
        path = paths(self._inputs, found.values[None])[0]
        predicted = np.exp(path[LOG_Q:, :-1]) * path[BIOMASS, :-1]
        fitted = {name: (index, predicted[i]) for i, (name, index) in enumerate(self.data.indices.items())}
        caught = path[FLEETS_F, :-1] * path[BIOMASS, :-1]  # equation D3; other catches are taken as given
        fitted["catch"] = (np.where(caught > 0, self.data.catch, np.nan), caught + self._inputs.other)
        quantities = self.describe(found.values[None])
        return Solution(found.values, found.objective, found.converged, quantities, fitted, state=self.names)

    def describe(self, rows: Array) -> Quantities:
        """Where K walks, reference points are the last year's, and each year's status uses its own."""
        path, years = paths(self._inputs, rows), len(self.data.years)
        msy, f_msy, excess, initial, sigma = np.exp(rows.T[:Q])
        capacity = np.exp(path[:, LOG_K, :-1] - path[:, LOG_K, :1])
        stock = curve(msy * capacity[:, -1], f_msy, 1 + excess) | {"initial": initial, "sigma": sigma}
        stock["biomass"] = np.maximum(path[:, BIOMASS, 1:], FLOOR * stock["k"][:, None])
        stock["f"] = path[:, FLEETS_F, :-1] + np.minimum(self._inputs.other / path[:, BIOMASS, :-1], 1)
        stock["b_bmsy"] = stock["biomass"] / (capacity * (msy / f_msy)[:, None])
        if self.capacity_walk:
            stock["capacity"] = capacity
        for i, name in enumerate(self.data.indices):
            first = len(self.names) + (1 + i) * years
            walk = np.exp(rows[:, first : first + years].cumsum(axis=1))
            stock[f"q_{name}"] = np.exp(rows[:, Q + i]) * walk[:, -1]
            stock[f"sdi_{name}"] = sigma * np.sqrt(1 + self.effort_deviations)
            if self.catchability_walk:
                stock[f"catchability_{name}"] = walk
        return with_ratios(stock)

    def spread(self, solution: Solution, rng: np.random.Generator) -> Spread:
        values = solution.values
        covariance, definite = inverse(hessian(self._objective, values, self._moving))
        steps = root(covariance, self._moving)
        spread = delta_method(self.describe, values, steps, definite)
        if not self.mcmc:
            spread.lower["shape"] = np.maximum(spread.lower["shape"], 1)
            return spread
        if not len(steps):
            raise InputError("Every parameter is fixed, so there is nothing for MCMC to sample")
        power = float(self.seen.sum() + np.count_nonzero(self._inputs.scales))
        chains = run_chains(partial(metropolis, self._inputs, power), values, steps, self.mcmc, rng)
        r_hat, effective = mixing(chains[..., self._moving])
        warnings = list(spread.warnings)
        if r_hat > _MAX_R_HAT or effective < _MIN_EFFECTIVE_SIZE:
            warnings.append(
                f"The chains have not mixed (R-hat {r_hat:.2f}, effective size {effective:.0f}). Raise mcmc."
            )
        samples = self.describe(chains.reshape(-1, len(values)))
        ends = {name: np.quantile(drawn, TAILS, axis=0) for name, drawn in samples.items()}
        return of_samples(samples, ends, warnings, r_hat=r_hat, effective_size=effective)

    def advance(self, stock: Quantities, biomass: Array, removal: Array, by_mortality: bool = False) -> Year:
        f = np.minimum(removal if by_mortality else removal / biomass, MAX_F)
        excess = stock["shape"] - 1
        r = stock["r"] / excess
        after = biomass * (1 + r) / (1 + r * (biomass / stock["k"]) ** excess + f)
        return Year(np.maximum(after, FLOOR * stock["k"]), f * biomass, f)
