"""Results in the layout of Slick, the viewer that commissions use (docs/results.md describes it)."""

import datetime
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mselib.checks import Array
from mselib.files.rds import S4

SERIES = {"b_bmsy": "B/Bmsy", "f_fmsy": "F/Fmsy", "catch": "Catch (t)", "status": "B/B0"}
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#999933", "#555555")
_SHARES = ("share of time", "fraction", "B/B0")


def slick_object(
    title: str, statistics: xr.DataArray, future: xr.Dataset, past: xr.Dataset, settings: Mapping[str, Any]
) -> S4:
    """One stock's statistics, and its `SERIES` by year in the projection and before it."""
    procedures = statistics["procedure"].values.tolist()
    by_model, sizes = _by_model(statistics), [part.sizes["replicate"] for part in _by_model(future)]
    cautions = _cautions(by_model, min(sizes))
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)

    def by_replicate(values: xr.DataArray) -> Array:
        """Slick's order: replicate, model, procedure, and then the rest."""
        parts = _by_model(values.transpose("replicate", "procedure", ...))
        return np.stack([part.values[: min(sizes)] for part in parts], axis=1)

    def series(values: xr.Dataset) -> Array:
        return np.stack([by_replicate(values[name]) for name in SERIES], axis=3)

    means = np.array([part.mean("replicate").values for part in by_model])
    about = _about(statistics["statistic"].values, statistics["label"].values, statistics["unit"].values)
    paths, years = series(future), future["year"].values
    # The quilt and the spider take more for better, and the spider takes only numbers from 0 to 1.
    fair = np.flatnonzero(statistics["better"].values == 1)
    fair_about = {slot: [texts[place] for place in fair] for slot, texts in about.items()}
    if len(fair) < 3:
        fair, fair_about = np.arange(means.shape[-1]), about
    largest = means.max(axis=(0, 1))
    tops = np.where(np.isin(statistics["unit"], _SHARES), np.maximum(largest, 1), largest)
    spider = np.divide(means, tops, out=np.zeros(means.shape), where=tops > 0).clip(0, 1)
    spider_about = dict(fair_about)
    spider_about["Description"] = [
        text if top == 1 else f"{text}, over the largest mean, {top:,.3g}"
        for text, top in zip(fair_about["Description"], tops[fair], strict=True)
    ]
    charts = {
        "Boxplot": _chart("Boxplot", about, by_replicate(statistics), Defaults=("overall", "boxplot")),
        "Kobe": _chart(
            "Kobe",
            _about(list(SERIES)[:2], list(SERIES.values())[:2]),
            paths[:, :, :, :2],
            Time=years,
            TimeLab="Year",
            Target=np.ones(1),
            Limit=None,
            Defaults=("overall",),
            TimeTerminal=np.empty(0),
        ),
        "Quilt": _chart(
            "Quilt",
            fair_about,
            means[..., fair],
            Color=["darkblue", "lightblue"],
            MinValue=np.minimum(0, means.min(axis=(0, 1)))[fair],
            MaxValue=tops[fair],
        ),
        "Spider": _chart("Spider", spider_about, spider[..., fair]),
        "Timeseries": _chart(
            "Timeseries",
            _about(list(SERIES), list(SERIES.values())),
            np.concatenate([series(past.expand_dims(procedure=procedures)), paths], axis=-1),
            Time=np.concatenate([past["year"].values, years]),
            TimeNow=years[:1] - 1,
            TimeLab="Year",
            Target=None,
            Limit=None,
            RefPoints=(),
        ),
        "Tradeoff": _chart("Tradeoff", about, means),
    }
    described = [
        ", ".join(f"{key} = {value}" for key, value in settings["procedures"][name].items())
        for name in procedures
    ]
    rules = {
        "Code": procedures,
        "Label": procedures,
        "Description": list(map(_markdown, described)),
        "Color": [_COLOURS[place % len(_COLOURS)] for place in range(len(procedures))],
        "Preset": (),
    }
    notes = [*cautions, *settings.get("warnings", ()), *settings.get("notes", ())]
    front = {
        "Title": _markdown(title),
        "Subtitle": f"Statistics over {'-'.join(settings['window'])}, seed {settings['seed']}",
        "Date": datetime.date.today().isoformat(),
        "Author": f"mselib {settings['version']}",
        "Email": "",
        "Institution": "",
        "Introduction": "\n\n".join(map(_markdown, [f"Simulated on: {settings['model']}.", *notes])),
        "MPs": S4("Slick", "MPs", rules),
        "OMs": _models(by_model, settings),
    }
    return S4("Slick", "Slick", front | charts)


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
    factors, names = settings.get("factors", ()), [settings["model"]]
    if "model" in by_model[0].coords:
        names = [str(part["model"].values[0]) for part in by_model]
    design = pd.DataFrame({name: [str(part[name].values[0]) for part in by_model] for name in factors})
    if design.empty or design.duplicated().any():
        design["Model"] = names
    rows = [
        (name, level, _markdown(f"{name}: {level}")) for name in design for level in design[name].unique()
    ]
    levels = pd.DataFrame(rows, columns=["Factor", "Level", "Description"])
    return S4("Slick", "OMs", {"Factors": levels, "Design": design, "Preset": ()})


def _about(codes: Sequence[str] | Array, labels: Sequence[str] | Array, units: Any = None) -> dict[str, Any]:
    described = list(map(str, labels))
    if units is not None:
        described = [
            f"{text} ({unit})" if unit else text for text, unit in zip(described, units, strict=True)
        ]
    return {
        "Code": list(map(str, codes)),
        "Label": list(map(str, labels)),
        "Description": list(map(_markdown, described)),
    }


def _chart(name: str, about: Mapping[str, Any], values: Array, **slots: Any) -> S4:
    return S4("Slick", name, {**about, "Value": values, "Preset": (), **slots, "Misc": ()})


def _markdown(text: str) -> str:
    """Slick reads titles and descriptions as Markdown, and users' text must stay text."""
    return re.sub(r"[\\`*\[\]<>&#]|(?<!\w)_|_(?!\w)", lambda found: f"&#{ord(found[0])};", text)
