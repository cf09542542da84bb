"""Lesson 15: production models fitted to real stocks, and to a simulated one whose truth is hidden."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import pandas as pd
import param

from mselib import assessment, plots
from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Download, Message, Reading, Table, Tiles
from mselib.apps.settings import choice, slider, switch
from mselib.assessment.chassot import RUNS
from mselib.assessment.diagnostics import scores
from mselib.assessment.simulation import HISTORIES
from mselib.files.output import csv_text, readable
from mselib.files.shipped import DATA

_STOCKS = {
    "Bigeye, 1960-2008": "bigeye",
    "Bigeye, 1980-2008": "recent",
    "South Atlantic albacore, 1967-1989": "albacore",
}
_MODELS = {
    "PROCEAN": "procean",
    "PRODFIT (equilibrium)": "prodfit",
    "ASPIC type: Fox": "fox",
    "ASPIC type: Schaefer": "schaefer",
    "ASPIC type: Pella-Tomlinson": "pella",
    "SPiCT (state-space)": "spict",
}
_METHOD = ("model", "initial", "classes", "walk")
_HEADLINES = {"msy": "MSY", "b_bmsy": "B/Bmsy", "f_fmsy": "F/Fmsy"}
_TABLE_6 = _HEADLINES | {"k": "K", "shape": "m", "r": "r"}
_BOOTSTRAP = 100  # a fifth of the library's default, so that a slider answers quickly


class Production(View):
    stock = choice(_STOCKS, "Stock", "Bigeye are those of the Indian Ocean, with the Japanese longline index")
    model = choice(_MODELS, "Method", "Each makes its own assumptions about what is exact and what is noisy")
    initial = slider(
        0.9, 0.3, 1, 0.05, "Stock in the first year (B/K)", "An assumption, since the data seldom reveal it"
    )
    classes = slider(5, 1, 12, 1, "Year classes fished (k)", "PRODFIT averages effort over this many years")
    walk = slider(
        0,
        0,
        2,
        0.1,
        "Drift in catchability",
        "Its yearly variance over that of the index. The paper uses 0.4",
    )
    peels = slider(5, 1, 7, 1, "Years to remove", "The model is refitted without each of its last years")
    catch = slider(100, 50, 150, 5, "Your catch (% of the last year's)", "Taken in each of the next 15 years")
    run = choice(list(RUNS), "Run to draw", "One row of the table", default="PROCEAN, process error")
    number = slider(1, 1, 50, 1, "Hidden stock number", "Each number is another simulated stock")
    history = choice(
        {name.capitalize(): name for name in HISTORIES}, "Its history", "How the fishing rose and fell"
    )
    noise = slider(15, 5, 50, 5, "Error in its index (%)", "The standard deviation of the index's logarithm")
    creep = slider(0, 0, 4, 0.5, "Unnoticed gain in gear (% a year)", "Props up the index as the stock falls")
    guess = slider(1, 0.1, 3, 0.05, "Your verdict: B/Bmsy now", "Compare the methods, then commit yourself")
    reveal = switch(False, "Show the truth", "It is hidden again when you change to another stock")

    def offers(self, name: str) -> bool:
        if name == "initial":
            return self.model not in ("prodfit", "spict") and self.show != "hidden"
        return {"classes": "prodfit", "walk": "procean"}.get(name, self.model) == self.model

    @param.depends("number", "history", watch=True)
    def _hide(self) -> None:
        self.reveal = False

    def _options(self, initial: float) -> dict[str, Any]:
        by_model: dict[str, dict[str, Any]] = {
            "prodfit": {"year_classes": self.classes},
            "procean": {"initial": initial, "catchability_walk": self.walk},
            "spict": {},
        }
        return by_model.get(self.model, {"initial": initial, "bootstrap": _BOOTSTRAP})

    def _fit(self) -> assessment.Fit:
        return _fitted(_data(self.stock), self.model, **self._options(self.initial))

    @tab("Fit", "stock", *_METHOD)
    def fit(self) -> Rows:
        fit = self._fit()
        reading = "A good fit runs through the dots, and leaves no long run of residuals on one side of zero."
        if "catchability_index" in fit.states:
            second = plots.assessment_trend(fit, "catchability_index", height=380)
            reading = "The line follows the dots more closely now, because catchability takes up the gaps."
        else:
            second = plots.assessment_residuals(fit, height=380)
        return [
            Tiles(_headlines(fit)),
            *_warnings(fit),
            [plots.assessment_fit(fit, height=380), second],
            Reading(reading),
            Download("Download CSV", "estimates.csv", lambda: csv_text(fit.estimates.reset_index())),
        ]

    @tab("Status", "stock", *_METHOD)
    def status(self) -> Rows:
        fit = self._fit()
        reading = (
            "Each dot is a year. A catch above the curve shrinks the stock, and the curve's peak is MSY. The "
            "cross on the Kobe track gives the last year's 95% intervals."
        )
        return [
            Tiles(_headlines(fit)),
            *_warnings(fit),
            [plots.production_curve(fit, height=380), plots.kobe_track(fit, height=380)],
            Reading(reading),
            Download("Download CSV", "states.csv", lambda: csv_text(fit.states.reset_index())),
        ]

    @tab("The data", "stock")
    def data(self) -> Rows:
        data = _data(self.stock)
        reading = (
            "This is all that the models see. Effort is the total catch over the index. Look for contrast: "
            "years "
            "when effort eased and the index recovered say the most about how fast the stock grows."
        )
        return [
            plots.assessment_data(data, "catch", height=240),
            [plots.assessment_data(data, series, height=240) for series in ("index", "effort")],
            Reading(reading),
            Download("Download CSV", "data.csv", lambda: csv_text(data.table())),
        ]

    @tab("Checks", "stock", *_METHOD, "peels")
    def checks(self) -> Rows:
        fit = self._fit()
        peeled, predictions = assessment.retrospective(fit, self.peels), assessment.hindcast(fit, self.peels)
        table = scores(fit, peeled, predictions).replace({"of": _HEADLINES})
        table["passed"] = table["passed"].map({True: "yes", False: "NO"})
        reading = (
            "Top left: each pale line is the assessment that an earlier year would have made, "
            "and should end near the "
            "black one. Top right: the model should forecast the index better than repeating its last value "
            "does. "
            "Below: every MSY under the dashed line fits the data nearly as well as the best."
        )
        return [
            [plots.retrospective_peels(peeled, height=250), plots.hindcast_errors(predictions, height=250)],
            [
                plots.likelihood_profile(_profile(fit), xlabel="MSY (kt a year)", height=250),
                Table(table.rename(columns=str.capitalize), "diagnostics"),
            ],
            Reading(reading),
        ]

    @tab("Projections", "stock", *_METHOD, "catch")
    def projections(self) -> Rows:
        fit = self._fit()
        last = fit.data.catch[-1]
        projected = fit.project([last * self.catch / 100, last], years=15)
        end = projected.iloc[14]
        tiles = {
            "Your catch (kt a year)": end["catch"],
            "MSY (kt a year)": fit["msy"],
            f"Median B/Bmsy in {end.year:.0f}": f"{end.b_bmsy:.2f}",
            f"Chance of Kobe green in {end.year:.0f}": f"{end.p_green:.0%}",
        }
        reading = (
            "Blue is your catch in kt a year, and orange the last year's where it differs. "
            "The bands hold 95% of the "
            "stocks that fit the data. The catch stays the same whatever happens, "
            "so one that is too large ends in collapse."
        )
        return [
            Tiles(tiles),
            *_warnings(fit),
            [plots.catch_projections(projected, name, height=380) for name in ("b_bmsy", "p_green")],
            Reading(reading),
            Download("Download CSV", "projections.csv", lambda: csv_text(projected)),
        ]

    @tab("The paper's nine runs", "run")
    def paper(self) -> Rows:
        fit, table = _run(self.run), _table_6()
        shown = pd.DataFrame({"Run": table.index + table.reliable.map({True: "", False: " *"})})
        for name, label in _TABLE_6.items():
            shown[[label, f"Paper's {label}"]] = table[[name, f"{name}_paper"]].round(2).to_numpy(float)
        if "catchability_index" in fit.states:
            last = plots.assessment_trend(fit, "catchability_index", height=215)
        elif RUNS[self.run].early_index != 1:
            both = {"As published": _data("bigeye").indices["index"], "Corrected": fit.data.indices["index"]}
            last = plots.assessment_data(
                replace(fit.data, indices=both, fleet_catch={}), "effort", height=215
            )
        else:
            last = plots.production_curve(fit, title="Production and catches", height=215)
        reading = (
            "Each of our values stands beside that of Chassot et al. (2009, Table 6). MSY and K are in kt. "
            "Our index is a later one, and PROCEAN's priors are our own, so expect the same story and not "
            "the same digits. A star marks a run that is flagged as a one-way trip."
        )
        return [
            Table(shown, "table_6"),
            Reading(reading),
            [plots.assessment_fit(fit, title="Index", height=215), plots.kobe_track(fit, height=215), last],
        ]

    @tab("Assess a hidden stock", "number", "history", "noise", "creep", *_METHOD, "guess", "reveal")
    def hidden(self) -> Rows:
        data, truth = _simulated(self.history, self.number, self.noise, self.creep)
        fit = _fitted(data, self.model, **self._options(initial=1))
        shown = truth if self.reveal else None
        if self.reveal:
            true, ends = truth.iloc[-1], fit.estimates.loc["b_bmsy"]
            inside = "holds" if ends.lower <= true.b_bmsy <= ends.upper else "misses"
            verdict = (
                f"**The truth:** MSY is {true.msy:,.0f} t, B/Bmsy is {true.b_bmsy:.2f} and F/Fmsy is "
                f"{true.f_fmsy:.2f}. Your verdict on B/Bmsy was off by {self.guess / true.b_bmsy - 1:+.0%}, "
                "and this "
                f"method by {ends.estimate / true.b_bmsy - 1:+.0%}. Its interval **{inside}** the truth."
            )
        else:
            verdict = (
                "**This stock is simulated,** with Fox's curve, and began unfished. Try several methods, "
                "set your "
                "verdict, then tick *Show the truth*."
            )
        return [
            verdict,
            Tiles(_headlines(fit)),
            *_warnings(fit),
            [plots.assessment_data(data, height=200), plots.assessment_fit(fit, height=200)],
            plots.assessment_trend(fit, "b_bmsy", shown, height=235),
            Reading("The blue line is the estimate, in its 95% interval. The truth appears in orange."),
            Download("Download its data", "hidden_stock.csv", lambda: csv_text(data.table())),
        ]


@cache
def _data(stock: str) -> assessment.FisheryData:
    if stock == "albacore":
        return replace(assessment.read_data(DATA / "albacore_polacheck_1993.csv", "Albacore"), unit="kt")
    return assessment.bigeye_data().between(1980 if stock == "recent" else 1960)


@lru_cache(32)
def _simulated(history: str, number: int, noise: float, creep: float) -> Any:
    return assessment.simulate(history, seed=number, index_sd=noise / 100, creep=creep / 100)


_fitted, _profile = lru_cache(32)(assessment.fit), lru_cache(32)(assessment.profile)
_run, _table_6 = cache(assessment.chassot_run), cache(assessment.chassot_table)


def _headlines(fit: assessment.Fit) -> dict[str, str]:
    rows, tiles = fit.estimates.loc[list(_HEADLINES)].map(readable), {}
    for (name, label), (estimate, lower, upper) in zip(_HEADLINES.items(), rows.to_numpy(), strict=True):
        where = f"({fit.data.unit} a year)" if name == "msy" else f"in {fit.data.years[-1]}"
        tiles[f"{label} {where}; 95% from {lower} to {upper}"] = estimate
    return tiles


def _warnings(fit: assessment.Fit) -> Rows:
    return [Message("Unreliable. " + " ".join(fit.warnings))] if fit.warnings else []
