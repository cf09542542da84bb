"""Lesson 18: from a visitor's own table to a report."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mselib import assessment
from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Download, Message, Reading, Table, Tiles
from mselib.apps.settings import checklist, choice, slider, switch, upload
from mselib.assessment.data import Columns, read_columns
from mselib.checks import MAX_YEARS, InputError, whole
from mselib.files.output import readable
from mselib.files.shipped import DATA
from mselib.files.tables import read_table
from mselib.fisheries import custom
from mselib.fisheries.custom.model import CustomModel
from mselib.loop.evaluation import evaluate
from mselib.loop.results import Results
from mselib.plots import conditioned_index, conditioned_status, ribbons, scorecard, trade_off
from mselib.plots.assessment import assessment_fit, kobe_track
from mselib.plots.custom import records
from mselib.plots.report import HOW_TO_READ, report_html

_REPLICATES, _TRIALS = 300, 20_000
_EXAMPLES = {
    "South Atlantic albacore": "albacore_polacheck_1993",
    "Indian Ocean bigeye": "bigeye_catch_index",
}
_MODELS = {"Fox": "fox", "Schaefer": "schaefer", "Pella-Tomlinson": "pella", "SPiCT": "spict"}
_ROUTES = {
    "The production-model fit": "fit",
    "The index itself": "index",
    "A belief about status": "criteria",
}
_RULES = ("Constant catch", "Constant effort", "Index rule", "Hockey stick", "Resolution 16/02")
_NO_INDEX = (
    "No column is headed index or CPUE, so nothing can be fitted. Rename the column if there is one. "
    'Otherwise go to step 3, and condition the stocks on "A belief about status".'
)
_LIFE = ("mortality", "maturity", "steepness")
_QUANTITIES = {
    "spawners_unfished": "Unfished spawners, B0 (kt)",
    "spawners_msy": "Spawners at MSY (kt)",
    "f_msy": "Fishing mortality at MSY (a year)",
    "f_fmsy": "F/Fmsy in the last three years",
    "natural_mortality": "Natural mortality (a year)",
    "steepness": "Steepness",
}
_SPREAD = 0.2  # each value of the life history is drawn within this fraction of its slider


class OwnFishery(View):
    files = upload(
        "Your table (CSV, TSV or xlsx)",
        "Columns: year, catch, and an index or CPUE. It stays in memory, and no other visitor sees it",
    )
    example = choice(_EXAMPLES, "Or an example", "Real catches and indices, with a made-up life history")
    unit = choice(
        {"As headed, or tonnes": "auto", "Kilograms": "kg", "Tonnes": "t", "Thousand tonnes": "kt"},
        "Unit of the catch",
        'Not needed if the heading gives it, as "Catch (t)" does',
    )
    curve = choice(_MODELS, "Production model", "Lesson 15 explains them")
    route = choice(_ROUTES, "Condition the stocks on", "What the simulated stocks must agree with")
    own_life = switch(False, "I know the life history", "Otherwise the fish is given one that suits the fit")
    mortality = slider(
        0.3, 0.05, 1.5, 0.05, "Natural mortality (a year)", "Each stock draws within 20% of this"
    )
    maturity = slider(
        5.0, 1, 20, 0.5, "Age at maturity (years)", "Drawn within 20%. The fleet takes mature fish"
    )
    steepness = slider(
        0.75, 0.3, 0.95, 0.05, "Steepness", "Recruitment at 20% of B0, as a share. Drawn within 20%"
    )
    status = slider(40, 15, 90, 5, "Status now (% of B0)", "Stocks within 10 points of this are kept")
    rules = checklist({name: name for name in _RULES}, "Rules to compare", "Each is scaled to your stock")
    intensity = slider(
        100,
        20,
        200,
        10,
        "How hard they fish (%)",
        "Of the recent catch, effort or harvest rate, or of the target",
    )
    years = slider(20, 5, 40, 5, "Years to project", "The statistics cover all of them")

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self._kept: dict[str, tuple[object, Any]] = {}

    def offers(self, name: str) -> bool:
        from_fit = self.route == "fit"
        applies = {
            "example": not self.files,
            "unit": bool(self.files),
            "curve": from_fit or self.show == "fit",
            "own_life": from_fit,
            "status": self.route == "criteria",
            **dict.fromkeys(_LIFE, self.own_life or not from_fit),
        }
        return applies.get(name, True)

    def _once(self, step: str, make: Callable[..., Any], *arguments: Any) -> Any:
        """The latest result of a slow step stays with this visitor, for as long as its arguments hold."""
        if self._kept.get(step, (None,))[0] != arguments:
            self._kept[step] = arguments, make(*arguments)
        return self._kept[step][1]

    def _source(self) -> tuple[bytes, str, str]:
        """The table, its name, and the unit of its catch."""
        if len(self.files) > 1:
            raise InputError(
                f"{len(self.files)} files were chosen. Choose one, with the catch and any indices."
            )
        for name, content in self.files.items():
            return bytes(content), " ".join(name.split())[:100], self.unit
        name = next(title for title, stem in _EXAMPLES.items() if stem == self.example)
        return (DATA / f"{self.example}.csv").read_bytes(), name, "kt"

    def _table(self) -> tuple[np.ndarray, Columns]:
        return self._once("table", _read, *self._source()[:2])

    def _need_index(self) -> None:
        if not self._table()[1].indices:
            raise InputError(_NO_INDEX)

    def _fit(self) -> assessment.Fit:
        self._need_index()
        return self._once("fit", _fit, *self._source()[:2], self.curve)

    def _model(self) -> CustomModel:
        content, name, unit = self._source()
        self._table()  # so that a message names the file
        if self.route != "criteria":
            self._need_index()
        keys: dict[str, Any] = {
            "name": name,
            "catch_unit": unit,
            "conditioning": self.route,
            "trials": _TRIALS,
        }
        keys |= {"fit": self._fit()} if self.route == "fit" else {"data": content}
        if self.offers("mortality"):
            low, high = 1 - _SPREAD, 1 + _SPREAD
            keys["life_history"] = {
                "natural_mortality": [low * self.mortality, high * self.mortality],
                "maturity_age": [low * self.maturity, high * self.maturity],
                "steepness": [low * self.steepness, min(high * self.steepness, 1)],
            }
        if self.route == "criteria":
            keys["criteria"] = {"status": [(self.status - 10) / 100, (self.status + 10) / 100]}
        return self._once("model", lambda keys: custom.condition(_REPLICATES, years=40, **keys), keys)

    def _results(self) -> Results:
        model = self._model()
        scaled = custom.rules(model, self.intensity / 100)
        if not self.rules:
            raise InputError("Tick at least one rule to compare.")
        shorter = replace(
            model, years=model.years[: self.years], made_with={**model.made_with, "years": self.years}
        )
        return evaluate(
            shorter, {name: scaled[name] for name in _RULES if name in self.rules}, trajectories=True
        )

    @tab("1 Data", "files", "example", "unit")
    def data(self) -> Rows:
        (_, name, unit), (years, columns) = self._source(), self._table()
        unit = columns.unit or {"auto": "t"}.get(unit, unit)
        advice = (
            "Check it against what you know, above all the unit, and then go to step 2."
            if self.files
            else "To use your own, lay it out like the table below and choose it at the left."
        )
        reading = " ".join([f"This is {name}, {years[0]}-{years[-1]}.", *columns.notes, advice])
        shown = pd.DataFrame({"year": years.astype(str), f"catch ({unit})": columns.catch, **columns.indices})
        return [
            *([] if columns.indices else [Message(_NO_INDEX)]),
            records(years, columns, unit, height=260),
            Reading(reading),
            Table(shown, "fishery"),
        ]

    @tab("2 Fit", "curve")
    def fit(self) -> Rows:
        fit, unit = self._fit(), self._source()[2]
        unit = fit.data.unit or {"auto": "t"}.get(unit, unit)
        tiles = {}
        for name, label in {
            "msy": f"MSY ({unit} a year)",
            "b_bmsy": "B/Bmsy now",
            "f_fmsy": "F/Fmsy now",
        }.items():
            estimate, lower, upper = fit.estimates.loc[name]
            tiles[f"{label}; 95% from {readable(lower)} to {readable(upper)}"] = estimate
        reading = (
            "At the left, the fitted line should pass through the index without long runs above or below "
            "it. At "
            "the right, the stock's path through the Kobe quadrants. " + " ".join(fit.notes)
        )
        warnings = [Message("Treat this fit with care. " + " ".join(fit.warnings))] if fit.warnings else []
        figures = [assessment_fit(fit, height=340), kobe_track(fit, height=340)]
        return [Tiles(tiles), *warnings, figures, Reading(reading)]

    @tab("3 Operating model", "route", "curve", "own_life", *_LIFE, "status")
    def stocks(self) -> Rows:
        model = self._model()
        summary, tiles = model.summary(), {}
        summary.loc[["msy", "spawners_unfished", "spawners_msy"]] /= 1000
        for name, label in {"msy": "MSY (kt a year)", "status": "B/B0 now", "b_bmsy": "B/Bmsy now"}.items():
            low, median, high = (float(f"{value:.3g}") for value in summary.loc[name])
            tiles[f"{label}; 80% from {readable(low)} to {readable(high)}"] = median
        table = summary.loc[list(_QUANTITIES)].rename(_QUANTITIES)
        table = table.set_axis(["Low (10%)", "Median", "High (90%)"], axis="columns")
        plain_notes = " ".join(note for note in model.notes if not note.startswith("Warning"))
        return [
            Tiles(tiles),
            *_warnings(model),
            [conditioned_status(model), conditioned_index(model)],
            Reading(
                f"The line is the median of {_REPLICATES} stocks, and the band holds 80% of them. "
                f"{plain_notes}"
            ),
            Table(table.rename_axis("The simulated stocks").reset_index(), "parameters"),
        ]

    @tab("4 Compare rules", "rules", "intensity", "years")
    def compare(self) -> Rows:
        results = self._results()
        return [
            *_warnings(self._model()),
            [ribbons(results, "status", height=320), ribbons(results, "catch", height=320)],
            Table(scorecard(results).reset_index(), "scorecard"),
            Reading(HOW_TO_READ["ribbons"]),
        ]

    @tab("5 Report", "rules", "intensity", "years")
    def report(self) -> Rows:
        results = self._results()
        return [
            "The report is one HTML file that opens with no internet. "
            "It holds every table and figure of this "
            "comparison, with the rules' settings and the model's assumptions and warnings.",
            Download("Download the report", "report.html", partial(report_html, results)),
            [trade_off(results, "yield", other, height=370) for other in ("safety", "mapc")],
            Reading(HOW_TO_READ["trade_off"]),
        ]


def _read(content: bytes, name: str) -> tuple[np.ndarray, Columns]:
    table = read_table(content, name).by_year()
    whole(f"{name}: the number of years", len(table), 3, MAX_YEARS)
    return table.years(), read_columns(table)


def _fit(content: bytes, name: str, curve: str) -> assessment.Fit:
    return assessment.fit(assessment.read_data(content, name), curve)


def _warnings(model: CustomModel) -> list[Message]:
    warnings = [note for note in model.notes if note.startswith("Warning")]
    return [Message(" ".join(warnings))] if warnings else []
