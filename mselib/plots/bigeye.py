"""The figures of Tong et al."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mselib.checks import known
from mselib.fisheries.bigeye import condition
from mselib.fisheries.bigeye.performance import replicates_by_level
from mselib.loop.contracts import Procedure
from mselib.loop.evaluation import evaluate
from mselib.loop.results import Results
from mselib.plots.figures import chart
from mselib.plots.look import Figure
from mselib.plots.parts import guides, lines
from mselib.plots.scales import rule_colours

# Name, upright axis and scale.
_SERIES = {
    "catch": ("Catch", "Catch (kt a year)", 1e-3),
    "b_bmsy": ("Spawners", "Spawners (SSB/SSBmsy)", 1),
    "fishing_mortality": ("Fishing mortality", "Fishing mortality (a year)", 1),
}


def bigeye_rules(procedures: Mapping[str, Procedure], series: str = "catch", **options: Any) -> Figure:
    """Draw the paper's Figure 1: what each rule does in one year, against the size of the stock.

    The stock is the medium one, with the ages that it has in 2010, and nothing is estimated with error.

    Parameters
    ----------
    procedures : mapping
        Rules by name.
    series : str
        "catch" or "fishing_mortality".
    **options
        A `title`, and HoloViews options such as `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.bigeye_rules({"Escapement": mse.ConstEscapement()})
    """
    name, ylabel, factor = _SERIES[known("series", series, _SERIES)]
    sizes = np.linspace(0.005, 2, 400)
    model = condition(len(sizes), productivity="medium", f_sd=0, spawners_sd=0).under(recruitment_noise=0)
    numbers = model.history.numbers
    numbers = numbers * sizes * model.points.spawners_msy / model.population.spawners(numbers)
    model = replace(model, years=model.years[:1], history=model.history._replace(numbers=numbers))
    results = evaluate(model, procedures, trajectories=True)
    advised = dict(zip(results.procedures, factor * results.yearly(series).values[..., 0], strict=True))
    return chart(sizes, advised, f"{name} under each rule", "Spawners (SSB/SSBmsy)", ylabel, **options)


def bigeye_paths(
    results: Results,
    series: str = "b_bmsy",
    *,
    productivity: str = "all",
    worst: bool = False,
    **options: Any,
) -> Figure:
    """Draw the paper's Figure 2: each procedure's median, year by year.

    Parameters
    ----------
    results : Results
        Of a bigeye model, with `trajectories=True`.
    series : str
        "catch", "b_bmsy" or "fishing_mortality".
    productivity : str
        "low", "medium" or "high". With "all", medians are taken within each, and then averaged.
    worst : bool
        Add the 10th percentile as a dashed line. With low productivity, that is the paper's Figure 4.
    **options
        A `title`, and HoloViews options such as `height`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> results = mse.evaluate(mse.bigeye.condition(30), {"F": mse.ConstF()}, trajectories=True)
    >>> figure = mse.plots.bigeye_paths(results, productivity="low", worst=True)
    """
    name, ylabel, factor = _SERIES[known("series", series, _SERIES)]
    path = results.yearly(series)
    levels = [factor * path.values[:, part] for part in replicates_by_level(results, productivity)]
    low, median = np.mean([np.percentile(level, [10, 50], axis=1) for level in levels if level.size], axis=0)
    years = path["year"].values
    entries = rule_colours(results, options)
    dashed = [lines(years, low, list(entries.values()), line_width=1.5, line_dash="dashed")] if worst else []
    marks = [1.0] if series == "b_bmsy" else []
    defaults = {"ylim": (0, 1.08 * max([median.max(), *marks]) or 1)}
    title = f"Median {name.lower()} and 10th percentile" if worst else f"Median {name.lower()}"
    medians = dict(zip(entries, median, strict=True))
    return chart(years, medians, title, "Year", ylabel, *dashed, guides(marks), **defaults | options)
