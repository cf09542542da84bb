"""The Atlantic reference set under an empirical procedure and under SPiCT."""

import time
from collections.abc import Iterator

import numpy as np

import mselib as mse
from benchmarks.timing import Figure, seconds
from mselib.dynamics.baranov import MAX_F

REPLICATES = 500


def plain_take(stock, start, recruits, quotas, catchability, holders):
    """A year under minimum effort in plain NumPy, by plain iteration to the kernel's tolerance."""
    held = (holders == np.arange(quotas.shape[1])[:, None]).astype(float)
    mortality = np.zeros_like(catchability)
    while True:
        z = (
            stock.natural_mortality + np.einsum("sfr,sfar->sar", mortality, stock.selectivity)
        ) / stock.seasons
        survival, numbers, present = np.exp(-z), start.copy(), 0
        for _ in range(stock.seasons):
            numbers[:, 0] = recruits / stock.seasons
            present += numbers
            survivors = numbers * survival
            numbers[:, 0], numbers[:, 1:] = 0, survivors[:, :-1]
            numbers[:, -1] += survivors[:, -1]
        exposed = present * (1 - survival) / z / stock.seasons
        vulnerable = np.einsum("sfar,sar->sfr", stock.selected_weight, exposed)
        rate = held @ (catchability * vulnerable)
        effort = np.divide(quotas, rate, out=np.full_like(rate, np.inf), where=rate > 0).min(axis=0)
        wanted = effort[holders] * catchability
        wanted *= np.minimum(1, MAX_F / wanted.sum(axis=1, keepdims=True))
        if np.allclose(mortality, wanted, rtol=1e-10, atol=0):
            return mortality * vulnerable
        mortality = wanted


def measure() -> Iterator[Figure]:
    for effort in ("single", "mixed", "minimum"):
        model = mse.atlantic.condition(REPLICATES, effort=effort)
        taken = seconds(lambda model=model: mse.evaluate(model, {"Index-based": mse.IndexBased()}), 3)
        yield Figure(f"Atlantic: an empirical procedure on 500 models, {effort} effort", taken, "s", 1)

    model = model.under(recruitment_noise=0)
    stock, numbers, limit = model.population, model.history.numbers, model.first_limit * np.ones(REPLICATES)
    quotas = model.quotas.shares[..., None] * limit[:, None]
    recruits = stock.recruits(stock.spawners(numbers))
    year = stock, numbers, recruits, quotas, model.recent_f, model.quotas.holders

    def take() -> np.ndarray:
        return model.start(range(REPLICATES), 1).advance(mse.CatchLimit(limit.T)).catch.T

    np.testing.assert_allclose(take(), plain_take(*year).sum(axis=1), rtol=1e-8)
    kernel, plain = seconds(take), seconds(lambda: plain_take(*year))
    yield Figure("Atlantic: one year of minimum effort on 500 models", 1e3 * kernel, "ms", None, 1e3 * plain)

    rule = {"SPiCT": mse.read_study("atlantic").procedures["SPiCT 1.0"]}
    mse.evaluate(mse.atlantic.condition(1), rule)
    start = time.perf_counter()
    results = mse.evaluate(model, rule, workers=2, block=REPLICATES // 2)
    yield Figure(
        "Atlantic: a SPiCT procedure on 500 models, two threads", time.perf_counter() - start, "s", 300
    )
    decisions = results.failed_advice.size * len(model.years[:: rule["SPiCT"].interval])
    yield Figure(
        "Atlantic: SPiCT fits that fail", 100 * results.failed_advice.sum().item() / decisions, "%", 2
    )
