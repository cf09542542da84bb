"""Lesson 17: three stocks caught by the same fleets."""

from functools import cache, lru_cache

import pandas as pd

from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Download, Message, Reading, Table, Tiles
from mselib.apps.settings import choice, slider, switch
from mselib.files.output import csv_text
from mselib.fisheries import atlantic
from mselib.fisheries.atlantic.records import FLEET_NAMES, STOCKS, grid
from mselib.loop.evaluation import evaluate
from mselib.loop.results import Results
from mselib.loop.rule import Rule
from mselib.plots import atlantic as plots
from mselib.plots.look import INK, SKY, VERMILION
from mselib.plots.parts import chart, guides
from mselib.plots.scales import scale
from mselib.procedures.atlantic import IndexBased, PseudoConstantCatch
from mselib.procedures.model_based import ModelBased
from mselib.studies import read_study

_REPLICATES, _SPICT_REPLICATES = 96, 12
_EFFORTS = {"Minimum effort": "minimum", "Mixed effort": "mixed", "Single-stock": "single"}
_PROCEDURES = {"Pseudo-constant catch": "pseudo", "Index-based": "index", "SPiCT (slower)": "spict"}
_MODELS = {f"{stock.capitalize()} {model}": model for stock in STOCKS for model in grid(stock).index}
_OWN_SETTINGS = {"pseudo": STOCKS, "index": (), "spict": ("target", "capped")}
_RULE = ("procedure", *STOCKS, "target", "capped")
_FUTURE = ("effort", *_RULE, "poor")
_QUANTITIES = {
    "ssb0_t": "Unfished spawners (t)",
    "msy_t": "MSY (t a year)",
    "ssb_msy_t": "Spawners at MSY (t)",
    "f_msy": "Fmsy (a year)",
    "ssb_ssbmsy_end": "B/Bmsy, last assessed",
    "f_fmsy_end": "F/Fmsy, last assessed",
    "ssb_ssbmsy_2023": "B/Bmsy in 2023",
    "steepness": "Steepness",
    "sigma_r": "Recruitment sd",
}
_HEADINGS = {
    "catch_t": "Catch (t a year)",
    "effort": "Effort (recent = 100)",
    "uptake": "Quota caught (%)",
    "choked": "Runs out first (%)",
    "iccat_median": "ICCAT's median",
}
_FLEETS_DO = {
    "minimum": "A fleet stops when its first quota runs out, and its other quotas go partly uncaught.",
    "mixed": "A fleet fills its first quota, and closes half of the gap to each of the others.",
    "single": "Nothing stops a fleet here: a quota goes uncaught only if the stock has collapsed. "
    "The bars show which quota takes the least effort to fill.",
}
_RULE_DOES = {
    "pseudo": "Go up from the mean index of the last two years to a stock's line, then across to its next "
    "limit. A low index calls for the dashed line, but the limit may move only 5% towards it each time.",
    "index": "Go up from the mean index of the last two years to a stock's line, then across to its next "
    "limit. These lines start from the recent catch. Later steps start from wherever the limit then is.",
    "spict": "SPiCT estimates each stock's B/Bmsy from its catches and indices. The line turns that into "
    "an F, and the limit is the catch that this F would give, within 15% of the last limit.",
}


class Atlantic(View):
    effort = choice(_EFFORTS, "Effort rule", "What a fleet does when the first of its quotas runs out")
    procedure = choice(_PROCEDURES, "Procedure", "How the three limits are set, every three years")
    bigeye = slider(75, 30, 150, 5, "Bigeye limit (kt a year)", "It shrinks while the index is low")
    skipjack = slider(220, 100, 350, 5, "Skipjack limit (kt a year)", "It shrinks while the index is low")
    yellowfin = slider(120, 50, 200, 5, "Yellowfin limit (kt a year)", "It shrinks while the index is low")
    target = choice(
        ["0.8", "0.9", "1.0"], "Target F/Fmsy", "The fishing aimed at while the stock is above Bmsy"
    )
    capped = switch(True, "Cap the limits", "At 95 kt of bigeye, 240 kt of skipjack and 134 kt of yellowfin")
    poor = switch(False, "Recruitment 20% lower", "ICCAT's robustness test, for all three stocks from 2023")
    stock = choice({stock.capitalize(): stock for stock in STOCKS}, "Stock", "The stock in the table")
    model = choice(_MODELS, "Model", "One of the 54 assessment models", "M20_h0.8_sigmaR0.4")

    def offers(self, name: str) -> bool:
        return name not in _RULE[1:] or name in _OWN_SETTINGS[self.procedure]

    def _rule(self) -> Rule:
        if self.procedure == "spict":
            return _study_rule(f"SPiCT {self.target}{' capped' * self.capped}")
        if self.procedure == "index":
            return IndexBased()
        return PseudoConstantCatch(catch=tuple(1000.0 * getattr(self, stock) for stock in STOCKS))

    def _results(self, effort: str | None = None) -> Results:
        return _project(self._rule(), effort or self.effort, self.poor)

    @tab("Who is choked", *_FUTURE)
    def choked(self) -> Rows:
        results = self._results()
        means = results.means(["yield", "Tupt"]).droplevel("procedure")
        tiles = {
            f"of the {stock} limit is caught: {catch / 1000:.0f} kt a year": f"{uptake:.0%}"
            for stock, (catch, uptake) in means.iterrows()
        }
        table = atlantic.fleet_summary(results).droplevel("procedure").rename(FLEET_NAMES)
        table[["uptake", "choked"]] *= 100
        figures = [plots.chokes(results, height=390), plots.quota_uptake(results, height=390)]
        return [Tiles(tiles), figures, *_notes(results, _FLEETS_DO[self.effort]), _table(table, "fleets")]

    @tab("The stocks", *_FUTURE)
    def futures(self) -> Rows:
        results = self._results()
        figures = [
            [plots.stock_ribbon(results, stock, series, height=250) for stock in STOCKS]
            for series in ("b_bmsy", "catch")
        ]
        reading = (
            "The coloured line is the median future, and the band holds 80% of them. Spawners below the "
            "dashed line are overfished. The black line above a catch is its median limit."
        )
        return [*figures, *_notes(results, reading)]

    @tab("Three effort rules", *_FUTURE[1:])
    def compared(self) -> Rows:
        runs = {name: self._results(effort) for name, effort in _EFFORTS.items()}
        medians = {name.split()[0]: run.yearly("b_bmsy")[0].median("replicate") for name, run in runs.items()}
        figures = [
            chart(
                medians["Mixed"]["year"].values,
                {name: median.sel(stock=stock).values for name, median in medians.items()},
                f"{stock.capitalize()}: the median future",
                "Year",
                "Spawners (B/Bmsy)",
                colours=dict(zip(medians, (INK, SKY, VERMILION), strict=True)),
                hooks=[guides([1])],
                height=245,
            )
            for stock in STOCKS
        ]
        means = {name: _means(run, ("yield", "Tupt", "PGK", "PBlim")) for name, run in runs.items()}
        table = pd.concat(means, names=["Effort rule", "stock"]).swaplevel().loc[list(STOCKS)]
        notes = _notes(
            runs["Single-stock"], "The same procedure and luck, with fleets that respond differently."
        )
        return [figures, *notes, _table(table, "effort_rules")]

    @tab("18 metrics", *_FUTURE)
    def metrics(self) -> Rows:
        results = self._results()
        table = _means(results, atlantic.METRICS).T.round(2).rename_axis(index="Metric", columns=None)
        table.insert(0, "ICCAT's symbol", atlantic.METRICS)
        return [*_notes(results, "Each number is a mean over futures."), _table(table, "metrics")]

    @tab("The procedure", *_RULE)
    def shape(self) -> Rows:
        return [plots.limit_rule(self._rule(), height=420), Reading(_RULE_DOES[self.procedure])]

    @tab("The 54 models", "stock")
    def models(self) -> Rows:
        diagnostics, name = _diagnostics(), self.stock.capitalize()
        summary = atlantic.stock_summary().loc[self.stock].rename(_QUANTITIES).loc[list(_QUANTITIES.values())]
        reading = (
            "Our models emulate ICCAT's. Each dot is one of them, and the outer dashed lines are 10% either "
            f"side of ICCAT's figure. {diagnostics['matches'].sum()} of the 54 are within 10% on the first "
            "three rows. Spawners were fitted, and so were yellowfin's MSY and SSBmsy. The rest are checks."
        )
        misses = (
            (100 * diagnostics.loc[self.stock, list(plots.COMPARED)]).round(1).rename(columns=plots.COMPARED)
        )
        return [
            [plots.emulator_match(diagnostics, height=400), _table(summary, "summary", f"{name}'s models")],
            Reading(reading),
            _table(misses, "differences", f"{name}: differences from ICCAT's figures (%)"),
        ]

    @tab("One model", "model")
    def one_model(self) -> Rows:
        history, fit = atlantic.model_history(self.model), _diagnostics().droplevel("stock").loc[self.model]
        tiles = {
            "typical miss of ICCAT's spawners (fitted)": f"{fit['ssb_rmse']:.1%}",
            "MSY against ICCAT's": f"{fit['msy']:+.1%}",
            "F/Fmsy against ICCAT's, in the median year": f"{fit['f_fmsy_bias']:+.1%}",
        }
        parts = ("spawners", "recruitment", "indices", "residuals")
        figures = [plots.emulator_fit(history, part, height=225) for part in parts]
        reading = (
            "Recruitment was estimated so that the spawners follow ICCAT's. The indices were not fitted, so "
            "they are a test. Their residuals set the size of the errors in the simulated indices."
        )
        download = Download("Download this history", "history.csv", lambda: csv_text(history.reset_index()))
        return [Tiles(tiles), figures[:2], figures[2:], Reading(reading), download]


def _notes(results: Results, reading: str) -> Rows:
    count, failures = results.settings["replicates"], results.failed_advice.sum().item()
    effort = {value: name for name, value in _EFFORTS.items()}[results.settings["operating_model"]["effort"]]
    fits = results.failed_advice.size * len(results.yearly("limit")["year"][::3])
    failed = f"{effort}: {failures} of {fits} decisions had no usable fit or index, and kept the last limit."
    sample = f"For speed, this page runs {count} of the 500 reference models, which emulate ICCAT's."
    return [Reading(f"{reading} {sample}"), *([Message(failed)] if failures else [])]


def _table(frame: pd.DataFrame, name: str, title: str = "") -> Table:
    """With its index as columns, and headings for people."""
    frame = frame.reset_index().rename(columns=lambda one: _HEADINGS.get(one, one[0].upper() + one[1:]))
    return Table(frame, name, title)


def _means(results: Results, statistics: tuple[str, ...]) -> pd.DataFrame:
    """By stock, scaled for reading."""
    columns = {}
    for name, means in results.means(statistics).droplevel("procedure").items():
        factor, unit = scale(means.to_numpy(), results[name]["unit"].item())
        columns[f"{results[name]['label'].item()} ({unit})"] = factor * means
    return pd.DataFrame(columns)


@lru_cache(maxsize=12)
def _project(rule: Rule, effort: str, poor: bool) -> Results:
    model = atlantic.condition(
        _SPICT_REPLICATES if isinstance(rule, ModelBased) else _REPLICATES, effort=effort
    )
    return evaluate(model.under(recruitment_level=0.8 if poor else 1), {"Yours": rule}, trajectories=True)


@cache
def _study_rule(name: str) -> Rule:
    return read_study("atlantic").procedures[name]


_diagnostics = cache(atlantic.diagnostics)
