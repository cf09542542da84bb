"""SPiCT against the times of the R package, the bootstrap, PROCEAN, and fits in the closed loop."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

import mselib as mse
from benchmarks.timing import Figure, seconds
from mselib import assessment
from mselib.files.shipped import DATA

# By steps a year: the seconds that spict 1.3.9 took on one core of another machine, and the speed-up wanted.
SPICT = {4: (0.224, 10), 16: (5.099, 50)}


def plain_fox(data, logs, start):
    """One Fox fit by SciPy, with yearly steps in plain Python: less work than the product's exact years."""

    def residuals(values):
        r, k = np.exp(values)
        biomass = [k]
        for catch in data.catch:
            biomass.append(max(biomass[-1] * (1 + r * np.log(k / biomass[-1])) - catch, 1e-3 * k))
        misfit = logs - np.log(np.convolve(biomass, [0.5, 0.5], "valid"))
        return misfit - misfit.mean()

    return least_squares(residuals, start)


def plain_bootstrap(data, count):
    logs, rng = np.log(data.indices["index"]), np.random.default_rng(1)
    best = plain_fox(data, logs, np.log([0.3, 10 * data.catch.max()]))
    return [plain_fox(data, logs - best.fun + rng.choice(best.fun, len(logs)), best.x) for _ in range(count)]


def a_fit_in_the_loop(model, rule):
    """Milliseconds of a whole closed loop on one core, for each fit that it makes."""
    fits = model.replicates * max(1, len(model.stocks)) * len(model.years[:: rule.interval])
    return 1e3 * seconds(lambda: mse.evaluate(model, {"Rule": rule}, workers=1), 3) / fits


def measure() -> Iterator[Figure]:
    atlantic = mse.atlantic.condition(6)
    ours, exact = (
        a_fit_in_the_loop(atlantic, mse.ModelBased(options={"rough": rough})) for rough in (True, False)
    )
    yield Figure("SPiCT: a fit in the Atlantic loop", ours, "ms", 4, exact, "fitted to full precision")
    adopted = a_fit_in_the_loop(mse.bigeye.condition(30), mse.Bigeye2022())
    yield Figure("Bigeye2022: a fit in the bigeye loop", adopted, "ms", 3)

    albacore = assessment.read_data(DATA / "albacore_polacheck_1993.csv")
    for steps, (theirs, wanted) in SPICT.items():
        ours = seconds(lambda steps=steps: assessment.fit(albacore, "spict", step=1 / steps), 15)
        name = f"SPiCT: albacore with intervals, step 1/{steps}"
        yield Figure(name, 1e3 * ours, "ms", 1e3 * theirs / wanted)

    bigeye = assessment.bigeye_data().between(1960)
    for name, data in {"albacore": albacore, "bigeye": bigeye}.items():
        ours = seconds(lambda data=data: assessment.fit(data, "fox", bootstrap=500), 3)
        plain = seconds(lambda data=data: plain_bootstrap(data, 500), 1)
        yield Figure(f"Fox: 500 bootstrap fits to {name}", ours, "s", 2, plain, "SciPy, one fit at a time")

    walk = seconds(lambda: assessment.fit(bigeye, "procean", catchability_walk=0.4))
    yield Figure("PROCEAN: bigeye with a random walk in catchability", 1e3 * walk, "ms")
    chains = seconds(lambda: assessment.fit(bigeye, "procean", mcmc=20_000), 1)
    yield Figure("PROCEAN: bigeye with four chains of 20,000", chains, "s")
