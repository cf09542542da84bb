"""Each estimator on data simulated under its own assumptions, by code that shares nothing with it.

`MSELIB_TRIALS=200 pytest -s tests/assessment/test_coverage.py` prints the table in docs/validation.md.
"""

import os
from functools import cache

import numpy as np
import pytest
from scipy.stats import binomtest

from mselib.assessment import FisheryData, fit

TRIALS = int(os.environ.get("MSELIB_TRIALS", 0))  # for each case; by default, as in `SOUND`
YEARS = np.arange(1971, 2021)
MSY, F_MSY = 100.0, 0.25
PRESSURE = np.interp(YEARS, [1971, 1982, 1992, 1998, 2006, 2012, 2020], [0.1, 1, 1.9, 1.4, 0.4, 0.5, 1])


def growth(b, shape):
    """Production per unit of biomass, at a biomass `b` relative to Bmsy."""
    return F_MSY * (1 - np.log(b) if shape == 1 else (shape - b ** (shape - 1)) / (shape - 1))


def unfished(shape):
    return np.e if shape == 1 else shape ** (1 / (shape - 1))


def noise(rng, sd, size=YEARS.size):
    return np.exp(sd * rng.standard_normal(size))


def truth(b, f):
    return {"msy": MSY, "b_bmsy": b, "f_fmsy": f}


def equilibrium(rng):
    averaged = np.convolve(PRESSURE, [3, 2, 1])[: len(YEARS)] / 6
    index = np.exp(1 - averaged) * noise(rng, 0.15)
    data = FisheryData(YEARS, MSY * PRESSURE * index, {"index": index})
    return data, truth(np.exp(1 - averaged[-1]), PRESSURE[-1])


def observation_error(shape, by_effort=False):
    b, means = unfished(shape), []
    for pressure in PRESSURE:
        within = []
        for _ in range(200):
            within.append(b * np.exp((growth(b, shape) - F_MSY * pressure) / 400))
            b *= np.exp((growth(within[-1], shape) - F_MSY * pressure) / 200)
        means.append(np.mean(within))

    def simulate(rng):
        index = means * noise(rng, 0.1)
        catch = MSY * PRESSURE * (index if by_effort else np.array(means))
        return FisheryData(YEARS, catch, {"index": index}), truth(b, PRESSURE[-1])

    return simulate


def uneven_errors():
    even, sds = observation_error(1), np.where(YEARS % 3, 0.1, 0.5)

    def simulate(rng):
        data, true = even(rng)
        index = data.indices["index"] * noise(rng, np.sqrt(sds**2 - 0.1**2))
        return FisheryData(YEARS, data.catch, {"index": index}, errors={"index": sds}), true

    return simulate


def two_fleets(walk=0.0, capacity=0.0, deviations=0.0):
    def simulate(rng):
        shape, sigma = 1.5, 0.1
        effort = np.array([np.linspace(0.5, 0.2, 50), np.linspace(0.3, 0.6, 50)]) * PRESSURE * F_MSY
        steps = noise(rng, sigma * np.sqrt([walk, walk, capacity])[:, None], (3, 50))
        *q, k = np.cumprod(steps, axis=1) / steps[:, :1]
        f = effort * q * noise(rng, sigma * deviations**0.5, (2, 50))
        r, b = F_MSY * shape / (shape - 1), [unfished(shape)]
        other = 0.2 * PRESSURE * F_MSY
        for year in range(50):
            crowding = (b[-1] / unfished(shape) / k[year]) ** (shape - 1)
            b.append(b[-1] * (1 + r - other[year]) / (1 + r * crowding + f[:, year].sum()))
        biomass = np.array(b[:-1]) * MSY / F_MSY
        catches = f * biomass * noise(rng, sigma, (2, 50))
        rates, by_fleet = (dict(zip("ab", series, strict=True)) for series in (catches / effort, catches))
        data = FisheryData(YEARS, catches.sum(axis=0) + other * biomass, rates, by_fleet)
        return data, truth(b[-1] / k[-1], (f[:, -1].sum() + other[-1]) / F_MSY) | {"msy": MSY * k[-1]}

    return simulate


def state_space(rng):
    sdb, step = 0.05, 0.25
    f = np.full(200, np.inf)
    while not (f[0] < 0.5 < 1.3 < f.max() < 2.2):  # a stock that is fished down, but not out
        f = 0.3 * np.cumprod(noise(rng, 0.2 * step**0.5, 200))
    b = [1.7]
    for pressure, shock in zip(f[:-1], noise(rng, sdb * step**0.5, 199), strict=True):
        b.append(b[-1] * np.exp(step * (growth(b[-1], 2) - F_MSY * pressure - sdb**2 / 2)) * shock)
    catch = MSY * (f * b).reshape(-1, 4).mean(axis=1) * noise(rng, 0.1)
    indices = {"a": b[::4] * noise(rng, 0.1), "b": np.where(YEARS % 2, b[::4] * noise(rng, 0.15), np.nan)}
    return FisheryData(YEARS, catch, indices), truth(b[-1], f[-1])


QUICK = {"bootstrap": 500 if TRIALS else 100}
CASES = {
    "prodfit": ("prodfit", lambda: equilibrium, {"year_classes": 3}),
    "schaefer": ("schaefer", lambda: observation_error(2), QUICK),
    "fox": ("fox", lambda: observation_error(1), QUICK),
    "fox, no bootstrap": ("fox", lambda: observation_error(1), {"bootstrap": 0}),
    "fox, weighted": ("fox", uneven_errors, QUICK),
    "fox on effort": ("fox", lambda: observation_error(1, True), QUICK | {"conditioning": "effort"}),
    "pella": ("pella", lambda: observation_error(1.5), QUICK),
    "procean": ("procean", two_fleets, {}),
    "procean, walk in q": ("procean", lambda: two_fleets(walk=0.4), {"catchability_walk": 0.4}),
    "procean, walk in K": ("procean", lambda: two_fleets(capacity=0.4), {"capacity_walk": 0.4}),
    "procean, errors in F": ("procean", lambda: two_fleets(deviations=1), {"effort_deviations": 1}),
    "spict": ("spict", lambda: state_space, {"step": 0.25, "stochastic": False}),
}
if TRIALS:
    CASES["procean by MCMC"] = ("procean", two_fleets, {"mcmc": 5000})
# The intervals that are known to be too narrow, with the share of truths that they do hold.
NARROW = {"procean, walk in K": {"msy": 0.85, "f_fmsy": 0.88}, "spict": {"msy": 0.88}}
# A few dozen trials cannot tell 95% from 80%, so the cases whose intervals share a method are pooled.
# The numbers are each case's trials, of which the slow ones have fewer.
SOUND = {
    "PRODFIT": {"prodfit": 200},
    "the bootstrap": {"schaefer": 15, "fox": 30, "fox, weighted": 30, "fox on effort": 110, "pella": 15},
    "no bootstrap": {"fox, no bootstrap": 100},
    "PROCEAN": {"procean": 120, "procean, walk in q": 40, "procean, errors in F": 40},
}
COUNTS = {case: count for cases in SOUND.values() for case, count in cases.items()}
QUANTITIES = ("msy", "b_bmsy", "f_fmsy")


@cache
def trials(case):
    """Each trial's relative errors, whether its intervals hold the truth, and whether it converged."""
    model, simulator, options = CASES[case]
    pooled = case in COUNTS and not TRIALS  # each then needs luck of its own
    simulate, rng = simulator(), np.random.default_rng([2009, *case.encode()] if pooled else 2009)
    errors, covered, converged = [], [], []
    for trial in range(TRIALS or COUNTS.get(case, 200)):
        data, true = simulate(rng)
        result = fit(data, model, seed=trial, **options)
        rows, values = result.estimates.loc[list(QUANTITIES)], [true[name] for name in QUANTITIES]
        errors.append(rows.estimate / values - 1)
        covered.append((rows.lower <= values) & (values <= rows.upper))
        converged.append(result.converged)
    return np.array(errors), np.array(covered), np.array(converged), result.notes


@pytest.mark.parametrize("case", CASES)
def test_the_truth_is_recovered(case):
    errors, covered, converged, _ = trials(case)
    bias = np.median(errors, axis=0)
    cells = [f"{b:+.1%} / {c:.0%}" for b, c in zip(bias, covered.mean(axis=0), strict=True)]
    print(f"\n| {case} | {' | '.join(cells)} | {converged.mean():.1%} |")
    known_bias = {"procean, walk in K": [0.08, 0, -0.06], "spict": [0, 0, -0.06]}.get(case, 0)
    assert converged.mean() >= 0.95
    assert (np.abs(bias - known_bias) < 0.03 + 3 * errors.std(axis=0) / len(errors) ** 0.5).all()


@pytest.mark.parametrize("method", SOUND)
def test_95_percent_intervals_hold_the_truth_at_least_9_times_in_10(method):
    coverage = np.vstack([trials(case)[1] for case in SOUND[method]]).mean(axis=0)
    assert (coverage >= 0.9).all() and coverage.mean() <= 0.98


@pytest.mark.parametrize("case", NARROW)
def test_two_methods_give_intervals_that_are_too_narrow_and_say_so(case):
    _, covered, _, notes = trials(case)
    for name, held in zip(QUANTITIES, covered.T, strict=True):
        if name in NARROW[case]:
            assert held.mean() == pytest.approx(NARROW[case][name], abs=0.03)
            assert binomtest(held.sum(), len(held), 0.95, alternative="less").pvalue < 0.01
        else:
            assert held.mean() >= 0.9
    assert "too narrow" in " ".join(notes)
