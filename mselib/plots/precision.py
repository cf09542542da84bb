"""How a search closes in on its target, and how a mean settles as futures are added."""

from typing import Any

import numpy as np

from mselib.checks import Array, whole
from mselib.loop.results import Results
from mselib.loop.tuning import Tuned
from mselib.plots.look import BLUE, INK, ORANGE, Figure
from mselib.plots.parts import bands, chart, dots, guides
from mselib.plots.scales import shown

_FEWEST = 5  # futures before an interval means anything


def tuning_curve(tuned: Tuned, target: float, xlabel: str, ylabel: str, **options: Any) -> Figure:
    """Every trial of a tuning to a share of time, as a percentage, with the answer ringed."""
    values, achieved = tuned.trials["value"].to_numpy(), 100 * tuned.trials["achieved"].to_numpy()
    marks = [
        dots(values, achieved, BLUE),
        dots([tuned.value], [100 * tuned.achieved], ORANGE, size=15, line_color=INK),
    ]
    shape = {"hooks": [guides({100 * target: "Target"})], "ylim": (0, 103), "padding": 0.02, **options}
    return chart(values, {"": achieved}, "The search", xlabel, ylabel, *marks, **shape)


def settling(results: Results, first: str, second: str, statistic: str = "yield", **options: Any) -> Figure:
    """The running mean of `first` minus `second` over replicates, with paired and unpaired 95% intervals."""
    found = shown(results.select([first, second]), statistic)
    one, other = found.values
    count = np.arange(1.0, whole("The number of replicates", len(one), 2 * _FEWEST) + 1)

    def variance_of_mean(values: Array) -> Array:
        spread = np.cumsum(values**2) / count - (np.cumsum(values) / count) ** 2
        return (spread.clip(0) / np.maximum(count - 1, 1))[_FEWEST - 1 :]

    x, mean = count[_FEWEST - 1 :], (np.cumsum(one - other) / count)[_FEWEST - 1 :]
    paired = 1.96 * np.sqrt(variance_of_mean(one - other))
    unpaired = 1.96 * np.sqrt(variance_of_mean(one) + variance_of_mean(other))
    intervals = bands(x, [(mean - reach, mean + reach, BLUE) for reach in (unpaired, paired)], alpha=0.2)
    entries = {"Mean difference": BLUE, "Same luck": "#A3CDE3", "Different luck": "#CCE3F0"}
    low, high = min(0, (mean - unpaired).min()), max(0, (mean + unpaired).max())
    margin = 0.05 * (high - low) or 1
    shape = {"colours": entries, "hooks": [guides([0])], "ylim": (low - margin, high + margin), **options}
    axes = "Futures simulated", f"Difference ({found.unit})"
    title = f"{found.label}: {first} minus {second}"
    return chart(x, {"Mean difference": mean}, title, *axes, intervals, **shape)
