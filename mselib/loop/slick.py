"""Results in the layout of Slick, the viewer that commissions use (docs/results.md describes it)."""

import datetime
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mselib.arrays import ratio
from mselib.checks import Array
from mselib.files.rds import S4

SERIES = {"b_bmsy": "B/Bmsy", "f_fmsy": "F/Fmsy", "catch": "Catch (t)", "status": "B/B0"}
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#999933", "#555555")
_SHARES = ("share of time", "fraction", "B/B0")


def slick_object(
    title: str, statistics: xr.DataArray, future: xr.Dataset, past: xr.Dataset, settings: Mapping[str, Any]
) -> S4:
    """One stock's statistics, and its `SERIES` by year in the projection and before it."""
    by_model = _by_model(statistics)
    shown = min(part.sizes["replicate"] for part in _by_model(future))  # of each model's replicates
    cautions = _cautions(by_model, shown)
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
    notes = [f"Simulated on: {settings['model']}.", *cautions]
    notes += [*settings.get("warnings", ()), *settings.get("notes", ())]
    charts = [*_charts_of_statistics(statistics, shown), *_charts_of_series(future, past, shown)]
    return _object(
        "Slick",
        Title=_markdown(title),
        Subtitle=f"Statistics over {'-'.join(settings['window'])}, seed {settings['seed']}",
        Date=datetime.date.today().isoformat(),
        Author=f"mselib {settings['version']}",
        Email="",
        Institution="",
        Introduction="\n\n".join(map(_markdown, notes)),
        MPs=_rules(statistics["procedure"].values.tolist(), settings),
        OMs=_models(by_model, settings),
        **{chart.name: chart for chart in charts},
    )


def _charts_of_statistics(statistics: xr.DataArray, shown: int) -> list[S4]:
    means = np.array([part.mean("replicate").values for part in _by_model(statistics)])
    codes, labels, units = (statistics[name].values.tolist() for name in ("statistic", "label", "unit"))
    described = [f"{label} ({unit})" if unit else label for label, unit in zip(labels, units, strict=True)]
    about = pd.DataFrame({"Code": codes, "Label": labels, "Description": described})
    # The quilt and the spider take more for better, and the spider takes only numbers from 0 to 1.
    fair = statistics["better"].values == 1
    if fair.sum() < 3:
        fair[:] = True
    largest = means.max(axis=(0, 1))
    tops = np.where(np.isin(units, _SHARES), np.maximum(largest, 1), largest)
    bottoms = np.minimum(means.min(axis=(0, 1)), 0)
    shading = {"Color": ["darkblue", "lightblue"], "MinValue": bottoms[fair], "MaxValue": tops[fair]}
    scales = ["" if top == 1 else f", over the largest mean, {top:,.3g}" for top in tops]
    about_scaled = about.assign(Description=about["Description"] + scales)
    return [
        _chart("Boxplot", about, _by_replicate(statistics, shown), Defaults=("overall", "boxplot")),
        _chart("Quilt", about[fair], means[..., fair], **shading),
        _chart("Spider", about_scaled[fair], ratio(means, tops).clip(0, 1)[..., fair]),
        _chart("Tradeoff", about, means),
    ]


def _charts_of_series(future: xr.Dataset, past: xr.Dataset, shown: int) -> list[S4]:
    """The Kobe chart has the first two `SERIES`, in the projection alone."""
    past = past.expand_dims(procedure=future["procedure"].values)
    before = np.stack([_by_replicate(past[name], shown) for name in SERIES], axis=3)
    ahead = np.stack([_by_replicate(future[name], shown) for name in SERIES], axis=3)
    years, labels = future["year"].values, list(SERIES.values())
    about = pd.DataFrame({"Code": list(SERIES), "Label": labels, "Description": labels})
    shared = {"TimeLab": "Year", "Limit": None}
    kobe = {"Time": years, "Target": np.ones(1), "Defaults": ("overall",), "TimeTerminal": np.empty(0)}
    all_years = np.append(past["year"], years)
    series = {"Time": all_years, "TimeNow": years[:1] - 1, "Target": None, "RefPoints": ()}
    return [
        _chart("Kobe", about[:2], ahead[:, :, :, :2], **shared, **kobe),
        _chart("Timeseries", about, np.concatenate([before, ahead], axis=-1), **shared, **series),
    ]


def _rules(names: list[str], settings: Mapping[str, Any]) -> S4:
    described = [
        _markdown(", ".join(f"{key} = {value}" for key, value in settings["procedures"][name].items()))
        for name in names
    ]
    colours = [_COLOURS[place % len(_COLOURS)] for place in range(len(names))]
    return _object("MPs", Code=names, Label=names, Description=described, Color=colours, Preset=())


def _by_replicate(values: xr.DataArray, shown: int) -> Array:
    """Slick's order: replicate, model, procedure, and then the rest."""
    parts = _by_model(values.transpose("replicate", "procedure", ...))
    return np.stack([part.values[:shown] for part in parts], axis=1)


def _by_model(values: Any) -> list[Any]:
    if "model" not in values.coords:
        return [values]
    models = values["model"].values
    return [values.isel(replicate=models == name) for name in pd.unique(models)]


def _cautions(by_model: list[xr.DataArray], shown: int) -> list[str]:
    """Where Slick cannot show the results as they are."""
    cautions = []
    if any(part.sizes["replicate"] > shown for part in by_model):
        cautions.append(
            "Slick needs as many replicates, with trajectories, in every model. So its boxes, Kobe plots and "
            f"time series show the first {shown:,} of each. The means are those of all."
        )
    weights = [float(part["weight"].sum()) for part in by_model if "weight" in part.coords]
    if weights and np.ptp(weights) > 1e-9:
        listed = ", ".join(f"{weight / sum(weights):.3g}" for weight in weights)
        cautions.append(f"Slick counts the models equally, though their weights are {listed}.")
    return cautions


def _models(by_model: list[xr.DataArray], settings: Mapping[str, Any]) -> S4:
    """A row of factor levels for each model. Where the factors do not tell them apart, so do their names."""
    firsts = [part.isel(replicate=0) for part in by_model]
    factors = settings.get("factors", ())
    design = pd.DataFrame({name: [str(first[name].item()) for first in firsts] for name in factors})
    if design.empty or design.duplicated().any():
        is_set = "model" in firsts[0].coords
        design["Model"] = [first["model"].item() for first in firsts] if is_set else [settings["model"]]
    pairs = [(name, level) for name in design for level in design[name].unique()]
    levels = pd.DataFrame(pairs, columns=["Factor", "Level"])
    levels["Description"] = (levels["Factor"] + ": " + levels["Level"]).map(_markdown)
    return _object("OMs", Factors=levels, Design=design, Preset=())


def _chart(name: str, about: pd.DataFrame, values: Array, **slots: Any) -> S4:
    """`about` has the Code, Label and Description of each indicator."""
    texts = about.assign(Description=about["Description"].map(_markdown)).to_dict("list")
    return _object(name, **texts, Value=values, Preset=(), **slots, Misc=())


def _object(name: str, **slots: Any) -> S4:
    """Of one of the classes in R's package Slick."""
    return S4("Slick", name, slots)


def _markdown(text: str) -> str:
    """Slick reads titles and descriptions as Markdown, and users' text must stay text."""
    return re.sub(r"[\\`*\[\]<>&#]|(?<!\w)_|_(?!\w)", lambda found: f"&#{ord(found[0])};", text)
