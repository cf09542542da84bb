"""The whole bigeye study, beside the same equations in plain NumPy."""

from collections.abc import Iterator

import numpy as np

import mselib as mse
from benchmarks.timing import Figure, seconds
from mselib.fisheries.aged.model import AgedModel
from mselib.fisheries.replicates import pick


def plain_numpy(model: AgedModel, name: str) -> np.ndarray:
    """Spawners and catch, (2, year, replicate), under one of the paper's rules, all replicates at once."""
    rows, rng, level = np.arange(model.replicates), np.random.default_rng(1), float(name[3:])
    stock, numbers = pick(model.population, rows), pick(model.history.numbers[0], rows)
    shares = pick(model.recent_f[0] / model.recent_f[0].sum(axis=0), rows)[:, None]
    selected, weight = ((shares * part[0]).sum(axis=0) for part in (stock.selectivity, stock.selected_weight))
    f_bias, bias, reserve = (
        pick(part, rows) for part in (model.f_bias, model.spawners_bias, model.points.spawners_msy[0] / 2)
    )

    def error(sd: float) -> np.ndarray:
        return np.exp(sd * rng.standard_normal(len(rows)) - sd**2 / 2)

    def catch_and_slope(f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = stock.natural_mortality[0] + f * selected
        survival = np.exp(-z)
        mean = (1 - survival) / z
        rate = (numbers * weight * mean).sum(axis=0)
        return f * rate, rate + f * (numbers * weight * selected * (survival - mean) / z).sum(axis=0)

    path = np.empty((2, len(model.years), len(rows)))
    for year in range(len(model.years)):
        spawners = (numbers * stock.spawning_weight[0]).sum(axis=0)
        numbers[0] = stock.recruits(spawners)[0] * error(model.recruitment_sd)
        if name.startswith("CF"):
            f = level * f_bias * error(model.f_sd)
        else:
            seen = spawners * bias * error(model.precision)
            limit = level if name.startswith("CC") else level * (seen - reserve).clip(0)
            f = np.zeros(len(rows))
            for _ in range(50):  # Newton's method
                catch, slope = catch_and_slope(f)
                f, before = np.minimum(f + (limit - catch) / slope, 5), f
                if np.allclose(f, before, rtol=1e-10, atol=0):
                    break
            f = f * (f < 5) if name.startswith("CC") else f
        path[:, year] = spawners, catch_and_slope(f)[0]
        alive = numbers * np.exp(-stock.natural_mortality[0] - f * selected)
        numbers = np.vstack([np.zeros(len(rows)), alive[:-2], alive[-2:].sum(axis=0)])
    return path


def measure() -> Iterator[Figure]:
    model, rules = mse.bigeye.condition(), mse.bigeye.rules()
    plain = seconds(lambda: [plain_numpy(model, name) for name in rules], repeats=3)
    yield Figure(
        "Bigeye study: 15 rules × 750 replicates × 25 years",
        seconds(lambda: mse.evaluate(mse.bigeye.condition(), rules)),
        "s",
        target=round(plain / 3, 3),
        baseline=plain,
        baseline_name="plain NumPy, with no index and no statistics",
    )
