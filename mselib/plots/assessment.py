"""Figures of a production-model fit, its diagnostics and its projections."""

from typing import Any

import numpy as np
import pandas as pd

from mselib.assessment import FisheryData, Fit, mase, mohns_rho
from mselib.checks import Array, InputError, instance, known
from mselib.dynamics.production import surplus
from mselib.files.output import readable
from mselib.plots.figures import chart, compose, key_of_several, kobe_plane, line_colours, series_dots
from mselib.plots.look import Figure
from mselib.plots.parts import bands, dots, guides, lines, segments, texts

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
    holoviews.Overlay

    Examples
    --------
    >>> figure = mse.plots.assessment_data(mse.assessment.bigeye_data(), "index")
    """
    instance(data, FisheryData, "the result of assessment.read_data()")
    if known("series", series, ("catch", "index", "effort")) == "catch":
        drawn = {"All fleets": data.catch}
        drawn |= {f"The fleet behind “{name}”": catch for name, catch in data.fleet_catch.items()}
        label = _catch_axis(data)
    else:
        drawn, label = {}, f"{series.capitalize()} (last five years = 1)"
        for name, index in data.indices.items():
            values = index if series == "index" else data.catch / index
            recent = values[np.isfinite(values)][-5:]
            drawn[name] = values / (recent.mean() if recent.any() else 1)
    points = series_dots(data.years, drawn, options.get("colours"))
    return chart(data.years, drawn, series.capitalize(), "Year", label, points, **options)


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
    holoviews.Overlay

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.assessment_fit(fit)
    """
    observed, predicted = _by_series(fit, series, "observed"), _by_series(fit, series, "predicted")
    label = _catch_axis(fit.data)
    if series != "catch":
        observed, predicted = observed / observed.mean(), predicted / observed.mean()
        label = "Index (mean = 1)"
    points = series_dots(fit.data.years, dict(observed), options.get("colours"))
    title = "Observed (dots) and fitted (line)"
    return chart(fit.data.years, dict(predicted), title, "Year", label, points, **options)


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
    holoviews.Overlay

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.assessment_residuals(fit)
    """
    residuals = _by_series(fit, series, "residual")
    entries = line_colours(residuals.columns, options.get("colours"))
    points = series_dots(fit.data.years, dict(residuals), entries)
    stems = segments(points["x"], 0, points["x"], points["y"], "grey")
    reach = max(1.1 * residuals.abs().max(axis=None), 0.01)
    parts = stems, points, guides([0]), key_of_several(entries)
    defaults = {"ylim": (-reach, reach), "padding": 0.02}
    return compose("Residuals", "Year", "log(observed ÷ fitted)", *parts, **defaults | options)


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
    holoviews.Overlay

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.assessment_trend(fit, "biomass")
    """
    states = _fitted(fit).states
    known("quantity", quantity, [name for name in states if f"{name}_lower" in states])
    labels = _STATUS | {
        "biomass": ("Stock size", f"Biomass ({fit.data.unit or 'in the unit of the table'})"),
        "f": ("Fishing", "Fishing mortality (a year)"),
        "capacity": ("Carrying capacity", "K (first year = 1)"),
    }
    title, label = labels.get(quantity, ("Catchability", "q (first year = 1)"))
    drawn = {"Estimate": states[quantity]}
    if truth is not None:
        drawn["Truth"] = _table(truth, "simulate", quantity)[quantity].reindex(states.index)
    lower, upper = states[f"{quantity}_lower"], states[f"{quantity}_upper"]
    top = 1.05 * max(_ceiling(list(drawn.values()), upper), 1.2 if quantity in _STATUS else 0)
    band = bands(fit.data.years, [(lower, upper.clip(upper=top), "blue")])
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
    holoviews.Overlay

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.production_curve(fit)
    """
    biomass = _fitted(fit).states["biomass"].to_numpy()
    catch = fit.data.catch
    along = np.linspace(0.001, 1, 120)
    curve = surplus(fit["k"] * along, fit["r"], fit["k"], fit["shape"])
    during = np.append(biomass[0], (biomass[1:] + biomass[:-1]) / 2) / fit["k"]
    drawn = lines([along, during], [curve, catch], ["blue", "grey"], line_width=1.5)
    track = _track(during, catch, fit.data.years)
    defaults = {"xlim": (0, 1.1 * max(1, during.max())), "ylim": (0, 1.15 * max(curve.max(), catch.max()))}
    title = "Production (curve) and catches (dots)"
    return compose(title, "Biomass (B/K)", _catch_axis(fit.data), drawn, *track, **defaults | options)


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
    holoviews.Overlay

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.kobe_track(fit)
    """
    states = _fitted(fit).states
    x, y = states[["b_bmsy", "f_fmsy"]].to_numpy().T
    last = states.iloc[-1]
    x_max, y_max = (1.12 * max(1.8, _ceiling(states[name], last[f"{name}_upper"])) for name in _STATUS)
    across = last[["b_bmsy_lower", "b_bmsy_upper"]].clip(upper=x_max)
    upright = last[["f_fmsy_lower", "f_fmsy_upper"]].clip(upper=y_max)
    xs, ys = [x, across, x[[-1, -1]]], [y, y[[-1, -1]], upright]
    parts = lines(xs, ys, ["grey", "blue", "blue"], line_width=1.5), *_track(x, y, fit.data.years)
    labels = "Stock size (B/Bmsy)", "Fishing (F/Fmsy)"
    return kobe_plane("Kobe track", labels, (x_max, y_max), *parts, **options)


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
    holoviews.Overlay

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.retrospective_peels(mse.assessment.retrospective(fit, 2))
    """
    _, label = _STATUS[known("quantity", quantity, _STATUS)]
    _table(peeled, "retrospective", "peel", "year", quantity)
    wide = peeled.pivot(index="year", columns="peel", values=quantity)
    ends = peeled[peeled["peel"] > 0].groupby("peel").tail(1)
    shorter = lines(wide.index, wide.to_numpy().T[1:], "sky", line_width=1.5)
    parts = shorter, dots(ends["year"], ends[quantity], "blue", size=6), guides([1])
    title = f"Retrospective: Mohn's ρ = {mohns_rho(peeled)[quantity]:+.2f}"
    options.setdefault("colours", {"": "black"})
    return chart(wide.index, {"": wide[0]}, title, "Year", label, *parts, **options)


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
    holoviews.Overlay

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.hindcast_errors(mse.assessment.hindcast(fit, 2))
    """
    _table(predictions, "hindcast", "series", "year", "observed", "predicted", "naive")
    names = predictions["series"].unique()
    series = names[0] if series is None else known("series", series, names)
    rows = predictions[predictions["series"] == series]
    drawn = {"Observed": rows["observed"], "The model": rows["predicted"], "Same as last time": rows["naive"]}
    options = {"colours": {"Observed": "black"}, "padding": 0.1, "ylim": (None, None), **options}
    points = series_dots(rows["year"], drawn, options["colours"], size=6)
    title = f"Hindcast of {series}: MASE = {mase(predictions)[series]:.2f}"
    return chart(rows["year"], drawn, title, "Year", "Index", points, **options)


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
    holoviews.Overlay

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.likelihood_profile(mse.assessment.profile(fit, "msy", [5e4, 6e4]))
    """
    parameter = _table(profiled, "profile", "rise").columns[0]
    label = {"msy": "MSY", "f_msy": "Fmsy", "k": "K"}.get(parameter, parameter)
    options.setdefault("ylim", (min(0, profiled["rise"].min()), 10))
    drawn = {"": profiled["rise"].clip(upper=1e3)}
    title, ylabel = f"Profile of {label}", "Loss of log likelihood"
    return chart(profiled[parameter], drawn, title, label, ylabel, guides([_CHI_SQUARED]), **options)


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
    holoviews.Overlay

    Examples
    --------
    >>> fit = mse.assessment.fit(mse.assessment.simulate(seed=3).data, "fox", bootstrap=0)
    >>> figure = mse.plots.catch_projections(fit.project([4e4, 6e4], draws=50))
    """
    labels = _STATUS | {"p_green": ("Chance of Kobe green", "Share of draws (%)")}
    title, label = labels[known("quantity", quantity, labels)]
    table = _table(projected, "Fit.project", "catch", "year", quantity).drop_duplicates(["catch", "year"])
    by_catch = {f"Catch {readable(catch)}": rows for catch, rows in table.groupby("catch", sort=False)}
    years = table["year"].unique()
    if quantity == "p_green":
        percent = {name: 100 * rows[quantity] for name, rows in by_catch.items()}
        return chart(years, percent, title, "Year", label, guides([50]), **{"ylim": (-2, 102)} | options)
    entries = line_colours(by_catch, options.get("colours"))
    top = 1.05 * max(1.2, _ceiling(table[quantity], table[f"{quantity}_upper"]))
    medians, spans = {}, []
    for name, rows in by_catch.items():
        medians[name] = rows[quantity]
        spans.append((rows[f"{quantity}_lower"], rows[f"{quantity}_upper"].clip(upper=top), entries[name]))
    parts = bands(years, spans, 0.13), guides([1])
    return chart(years, medians, title, "Year", label, *parts, **{"ylim": (0, top)} | options)


def _fitted(fit: Fit) -> Fit:
    return instance(fit, Fit, "the result of assessment.fit()")


def _table(table: pd.DataFrame, maker: str, *columns: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or table.empty or not set(columns) <= set(table):
        raise InputError(f"Expected a table from {maker}(), whose columns include {', '.join(columns)}")
    return table


def _by_series(fit: Fit, series: str | None, column: str) -> pd.DataFrame:
    """One column of `fit.fitted` as (year, series), for the series that is named or else for every index."""
    table = _fitted(fit).fitted
    names = table["series"].unique()
    chosen = names[names != "catch"] if series is None else [known("series", series, names)]
    return table.pivot(index="year", columns="series", values=column)[chosen]


def _catch_axis(data: FisheryData) -> str:
    return f"Catch ({data.unit} a year)" if data.unit else "Catch (in the unit of the table)"


def _ceiling(estimates: Any, upper: Any) -> float:
    """Room for the intervals, unless they would dwarf the estimates."""
    highest = np.nanmax(estimates)
    return float(np.clip(np.nanmax(upper), highest, 2 * highest))


def _track(x: Array, y: Array, years: np.ndarray) -> list[Figure]:
    """A dot for each year. The first and the last are named, on the side away from their neighbours."""
    ends, neighbours = [0, -1], [x[:8].mean(), x[-8:].mean()]
    aligns = np.where(x[ends] > neighbours, "left", "right").tolist()
    names = [f"  {year}  " for year in years[ends]]
    words = texts(x[ends], y[ends], names, align=aligns, text_baseline="bottom")
    return [dots(x, y, size=4), dots(x[-1], y[-1], size=10), words]
