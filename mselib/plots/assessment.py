"""Figures of a production-model fit, its diagnostics and its projections."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mselib.assessment import FisheryData, Fit, mase, mohns_rho
from mselib.checks import InputError, known
from mselib.dynamics.production import surplus
from mselib.files.output import readable
from mselib.plots.kobe import quadrants
from mselib.plots.look import BLUE, GREY, INK, ORANGE, SKY, Figure, colours, plain
from mselib.plots.parts import bands, chart, compose, dots, guides, key, lines, segments, texts

_STATUS = {"b_bmsy": ("Stock size", "B/Bmsy"), "f_fmsy": ("Fishing", "F/Fmsy")}
_CHI_SQUARED = 1.92  # half its 95% point, with one degree of freedom


def assessment_data(data: FisheryData, series: str = "catch", **options: Any) -> Figure:
    """Draw what an assessment sees.

    Parameters
    ----------
    data
        From `assessment.read_data`.
    series
        "catch", "index" or "effort", which is the total catch over each index. The last two are scaled so
        that their last five values average 1.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A HoloViews figure.

    Examples
    --------
    >>> figure = mse.plots.assessment_data(mse.assessment.bigeye_data(), "index")
    """
    if not isinstance(data, FisheryData):
        raise InputError(f"Expected the result of assessment.read_data(), not {data!r:.60}")
    if known("series", series, ("catch", "index", "effort")) == "catch":
        drawn = {"All fleets": data.catch}
        drawn |= {f"The fleet behind “{name}”": x for name, x in data.fleet_catch.items()}
        label = f"Catch{_unit(data, ' a year')}"
    else:
        drawn, label = {}, f"{series.capitalize()} (last five years = 1)"
        for name, index in data.indices.items():
            values = index if series == "index" else data.catch / index
            recent = values[np.isfinite(values)][-5:]
            drawn[name] = values / (recent.mean() if recent.any() else 1)
    points = pd.DataFrame(drawn, pd.Index(data.years, name="year"))
    marks = _dots(points.melt(var_name="series", ignore_index=False).reset_index(), "value")
    return chart(data.years, drawn, series.capitalize(), "Year", label, marks, **options)


def assessment_fit(fit: Fit, series: str | None = None, **options: Any) -> Figure:
    """Draw the observations as dots, and the model as lines.

    Parameters
    ----------
    fit
        From `assessment.fit`.
    series
        One of those in `fit.fitted`. By default every index.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A HoloViews figure.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.assessment_fit(fit)
    """
    table = _series(fit, series)
    label = f"Catch{_unit(fit.data, ' a year')}"
    if series != "catch":
        means = table.groupby("series")["observed"].transform("mean")
        table = table.assign(observed=table.observed / means, predicted=table.predicted / means)
        label = "Index (mean = 1)"
    predicted = {str(name): rows.predicted.to_numpy() for name, rows in table.groupby("series", sort=False)}
    title = "Observed (dots) and fitted (line)"
    return chart(fit.data.years, predicted, title, "Year", label, _dots(table, "observed"), **options)


def assessment_residuals(fit: Fit, series: str | None = None, **options: Any) -> Figure:
    """Draw the logarithm of observed over fitted, by year.

    Parameters
    ----------
    fit
        From `assessment.fit`.
    series
        One of those in `fit.fitted`. By default every index.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A HoloViews figure.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.assessment_residuals(fit)
    """
    table = _series(fit, series)
    entries, seen = colours(table.series.unique()), table.dropna()
    stems = segments(seen.year, 0, seen.year, seen.residual, GREY)
    reach = max(1.1 * seen.residual.abs().max(), 0.01)
    parts = [stems, _dots(table, "residual"), guides([0]), key(entries if len(entries) > 1 else {})]
    shape = {"ylim": (-reach, reach), "padding": 0.02}
    return compose("Residuals", "Year", "log(observed ÷ fitted)", *parts, **shape | options)


def assessment_trend(
    fit: Fit, quantity: str = "b_bmsy", truth: pd.DataFrame | None = None, **options: Any
) -> Figure:
    """Draw a yearly estimate with its 95% interval.

    Parameters
    ----------
    fit
        From `assessment.fit`.
    quantity
        A column of `fit.states`, such as biomass, b_bmsy or f_fmsy.
    truth
        That of `assessment.simulate`, to draw as well.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A HoloViews figure.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.assessment_trend(fit, "biomass")
    """
    states = _checked(fit).states
    known("quantity", quantity, [name for name in states if f"{name}_lower" in states])
    labels = _STATUS | {
        "biomass": ("Stock size", f"Biomass{_unit(fit.data)}"),
        "f": ("Fishing", "Fishing mortality (a year)"),
        "capacity": ("Carrying capacity", "K (first year = 1)"),
    }
    title, label = labels.get(quantity, ("Catchability", "q (first year = 1)"))
    drawn = {"Estimate": states[quantity].to_numpy()}
    if truth is not None:
        drawn["Truth"] = _table(truth, "simulate", quantity)[quantity].reindex(states.index).to_numpy()
    lower, upper = (states[f"{quantity}_{end}"].to_numpy() for end in ("lower", "upper"))
    top = 1.05 * max(_ceiling(np.array([*drawn.values()]), upper), 1.2 if quantity in _STATUS else 0)
    band = bands(fit.data.years, [(lower, upper.clip(max=top), BLUE)])
    level = guides([] if quantity in ("biomass", "f") else [1])
    return chart(fit.data.years, drawn, title, "Year", label, band, level, **{"ylim": (0, top)} | options)


def production_curve(fit: Fit, **options: Any) -> Figure:
    """Draw the catch that would hold the stock steady at each biomass, and the catches taken.

    Parameters
    ----------
    fit
        From `assessment.fit`.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A HoloViews figure.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.production_curve(fit)
    """
    k, biomass, catch = _checked(fit)["k"], fit.states.biomass.to_numpy(), fit.data.catch
    along = k * np.linspace(0.001, 1, 120)
    during = np.append(biomass[0], (biomass[1:] + biomass[:-1]) / 2) / k
    curve = surplus(along, fit["r"], k, fit["shape"])
    parts = [
        lines([along / k, during], [curve, catch], [BLUE, GREY], line_width=1.5),
        *_track(during, catch, fit.data.years),
    ]
    shape = {"xlim": (0, 1.1 * max(1, during.max())), "ylim": (0, 1.15 * max(curve.max(), catch.max()))}
    title, label = "Production (curve) and catches (dots)", f"Catch{_unit(fit.data, ' a year')}"
    return compose(title, "Biomass (B/K)", label, *parts, **shape | options)


def kobe_track(fit: Fit, **options: Any) -> Figure:
    """The stock's path through the Kobe quadrants, with 95% intervals on the last year.

    Parameters
    ----------
    fit
        From `assessment.fit`.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A HoloViews figure.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.kobe_track(fit)
    """
    states = _checked(fit).states
    x, y, last = states.b_bmsy.to_numpy(), states.f_fmsy.to_numpy(), states.iloc[-1]
    x_max, y_max = (1.12 * max(1.8, _ceiling(states[name], last[f"{name}_upper"])) for name in _STATUS)
    across, upright = (
        last[[f"{name}_lower", f"{name}_upper"]].to_numpy().clip(max=top)
        for name, top in zip(_STATUS, (x_max, y_max), strict=True)
    )
    parts = [
        quadrants(x_max, y_max),
        lines([x, across, x[[-1, -1]]], [y, y[[-1, -1]], upright], [GREY, BLUE, BLUE], line_width=1.5),
        *_track(x, y, fit.data.years),
    ]
    shape = {"xlim": (0, x_max), "ylim": (0, y_max), "show_grid": False}
    return compose("Kobe track", "Stock size (B/Bmsy)", "Fishing (F/Fmsy)", *parts, **shape | options)


def retrospective_peels(peeled: pd.DataFrame, quantity: str = "b_bmsy", **options: Any) -> Figure:
    """Draw the full fit, and each shorter one with a dot at its end.

    Parameters
    ----------
    peeled
        From `assessment.retrospective`.
    quantity
        b_bmsy or f_fmsy.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A HoloViews figure.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.retrospective_peels(mse.assessment.retrospective(fit, 2))
    """
    label = _STATUS[known("quantity", quantity, _STATUS)][1]
    _table(peeled, "retrospective", "peel", "year", quantity)
    wide = peeled.pivot(index="year", columns="peel", values=quantity)
    years, ends = wide.index.to_numpy(), peeled[peeled.peel > 0].groupby("peel").tail(1)
    under = [
        lines(years, wide.to_numpy().T[1:], SKY, line_width=1.5),
        dots(ends.year, ends[quantity], BLUE, size=6),
        guides([1]),
    ]
    title = f"Retrospective: Mohn's ρ = {mohns_rho(peeled)[quantity]:+.2f}"
    shape = {"colours": {"": INK}}
    return chart(years, {"": wide[0].to_numpy()}, title, "Year", label, *under, **shape | options)


def hindcast_errors(predictions: pd.DataFrame, series: str | None = None, **options: Any) -> Figure:
    """Draw two forecasts of an index, and the outcome.

    Parameters
    ----------
    predictions
        From `assessment.hindcast`.
    series
        The index. By default the first.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A HoloViews figure.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.hindcast_errors(mse.assessment.hindcast(fit, 2))
    """
    _table(predictions, "hindcast", "series", "year", "observed", "predicted", "naive")
    names = predictions.series.unique()
    series = names[0] if series is None else known("series", series, names)
    rows = predictions[predictions.series == series]
    entries = {"Observed": INK, "The model": BLUE, "Same as last time": ORANGE}
    values = rows[["observed", "predicted", "naive"]].to_numpy().T
    each = np.repeat([*entries.values()], len(rows))
    marks = dots(np.tile(rows.year, 3), values.ravel(), each, size=6)
    title = f"Hindcast of {series}: MASE = {mase(predictions)[series]:.2f}"
    shape = {"colours": entries, "padding": 0.1, "ylim": (None, None), "xticks": _years(rows.year)}
    drawn = dict(zip(entries, values, strict=True))
    return chart(rows.year.to_numpy(), drawn, title, "Year", "Index", marks, **shape | options)


def likelihood_profile(profiled: pd.DataFrame, **options: Any) -> Figure:
    """Draw a likelihood profile. Values under the dashed line form a 95% interval.

    Parameters
    ----------
    profiled
        From `assessment.profile`.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A HoloViews figure.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.likelihood_profile(mse.assessment.profile(fit, "msy", [5e4, 6e4]))
    """
    parameter = _table(profiled, "profile", "rise").columns[0]
    label = {"msy": "MSY", "f_msy": "Fmsy", "k": "K"}.get(parameter, parameter)
    rise = profiled.rise.to_numpy()
    shape = {"ylim": (min(0, rise.min()), 10), "hooks": [guides([_CHI_SQUARED])]}
    title, xlabel = f"Profile of {label}", options.pop("xlabel", label)
    held, drawn = profiled[parameter].to_numpy(), {"": rise.clip(max=1e3)}
    return chart(held, drawn, title, xlabel, "Loss of log likelihood", **shape | options)


def catch_projections(projected: pd.DataFrame, quantity: str = "b_bmsy", **options: Any) -> Figure:
    """Draw the projection of each constant catch.

    Parameters
    ----------
    projected
        From `Fit.project`.
    quantity
        b_bmsy or f_fmsy, with its 95% interval, or p_green.
    **options
        HoloViews options, such as `title` and `height`.

    Returns
    -------
    A HoloViews figure.

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.catch_projections(fit.project([4e4, 6e4], draws=50))
    """
    labels = _STATUS | {"p_green": ("Chance of Kobe green", "Share of draws (%)")}
    title, label = labels[known("quantity", quantity, labels)]
    table = _table(projected, "Fit.project", "catch", "year", quantity).drop_duplicates(["catch", "year"])
    by_catch = {f"Catch {readable(catch)}": rows for catch, rows in table.groupby("catch", sort=False)}
    years = table.year.unique()
    drawn = {
        name: rows[quantity].to_numpy() * (1 if quantity in _STATUS else 100)
        for name, rows in by_catch.items()
    }
    under: list[Any] = [guides([50])]
    ylim = (-2.0, 102.0)
    if quantity in _STATUS:
        top = 1.05 * max(1.2, _ceiling(table[quantity], table[f"{quantity}_upper"]))
        spans = [
            (rows[f"{quantity}_lower"].to_numpy(), rows[f"{quantity}_upper"].to_numpy().clip(max=top), colour)
            for rows, colour in zip(by_catch.values(), colours(list(drawn)).values(), strict=True)
        ]
        under, ylim = [bands(years, spans, 0.13), guides([1])], (0, top)
    options = {"ylim": ylim, "xticks": _years(years)} | options
    return chart(years, drawn, title, "Year", label, *under, **options)


def _checked(fit: Fit) -> Fit:
    if not isinstance(fit, Fit):
        raise InputError(f"Expected the result of assessment.fit(), not {fit!r:.60}")
    return fit


def _table(table: pd.DataFrame, maker: str, *columns: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or table.empty or not set(columns) <= set(table):
        raise InputError(f"Expected a table from {maker}(), with the column(s) {', '.join(columns)}")
    return table


def _series(fit: Fit, series: str | None) -> pd.DataFrame:
    table = _checked(fit).fitted
    if series is not None:
        known("series", series, table.series.unique())
    table = table[table.series != "catch" if series is None else table.series == series]
    return table.assign(series=table.series.map(plain))


def _unit(data: FisheryData, per: str = "") -> str:
    return f" ({data.unit}{per})" if data.unit else " (in the unit of the table)"


def _ceiling(estimates: Any, upper: Any) -> float:
    """Room for the intervals, unless they would dwarf the estimates."""
    highest = np.nanmax(estimates)
    return float(np.clip(np.nanmax(upper), highest, 2 * highest))


def _years(years: Sequence[int]) -> list[int]:
    """Whole years for an axis, which would otherwise divide a short span into halves."""
    return [int(year) for year in list(years)[:: len(years) // 7 + 1]]


def _dots(table: pd.DataFrame, column: str) -> Figure:
    entries = colours(table.series.unique())
    each = list(table.series.map(entries)) if len(entries) > 1 else INK
    return dots(table.year, table[column], each, size=5)


def _track(x: np.ndarray, y: np.ndarray, years: np.ndarray) -> list[Figure]:
    """A dot for each year, with the first and the last named."""
    ends, near = [0, -1], [x[:8], x[-8:]]
    sides = ["left" if x[end] > others.mean() else "right" for end, others in zip(ends, near, strict=True)]
    names = texts(
        x[ends], y[ends], [f"  {year}  " for year in years[ends]], INK, sides, text_baseline="bottom"
    )
    return [dots(x, y, size=4), dots(x[-1], y[-1], size=10), names]
