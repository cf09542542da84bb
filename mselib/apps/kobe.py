"""Lesson 16: Kobe plots and strategy matrices, from the teaching grid or from a visitor's own output."""

from typing import Any

import pandas as pd

from mselib import kobe
from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Download, Message, Reading, Table, Tiles
from mselib.apps.settings import choice, slider, upload
from mselib.files.output import csv_text
from mselib.kobe.yellowfin import LEVELS
from mselib.plots import (
    kobe_fan,
    kobe_futures,
    kobe_marginals,
    kobe_matrix,
    kobe_posterior,
    kobe_trajectories,
)

_GRID = ("weight", "curves", "files")
_TEACHING_ONLY, _UPLOADS_ONLY = ("weight", "curves", "catch", "ahead"), ("scenario", "reference", "horizon")
_CURVES = {
    "All three": "*",
    "Peak at 30% of K": "skewed*",
    "Peak at 37% (Fox)": "fox*",
    "Peak at 43%": "rounded*",
}
_MAX_LISTED = 500
_WHAT_TO_UPLOAD = """
**Choose files at the left, and every tab but *By hand* will show them.** Reset returns to the teaching grid.

- **One Stock Synthesis run:** choose its Report.sso and covar.sso together, plain or gzipped.
- **A grid:** zip a folder with a folder for each run. Put runs at other catches inside their model's.
- **Any other model:** a CSV or xlsx table of `model`, `year`, `b_bmsy` and `f_fmsy`, with `scenario` for
  projections and `weight` if you need it. The file below is an example.

Files stay in memory and are not saved. They may be 50 MB in all; for more, give the folder to the notebook.
"""


class Kobe(View):
    weight = slider(
        3,
        0.25,
        6,
        0.25,
        "Weight on constant catchability",
        "Each model with creeping catchability counts once",
    )
    curves = choice(_CURVES, "Production curves in the grid", "Leave out models, and see the doubt shrink")
    catch = choice(LEVELS, "Catch (share of 2017's)", "Taken in every projected year", default="70%")
    scenario = slider(1, 1, 24, 1, "Scenario number", "In the order of the strategy matrix")
    reference = slider(1, 1, 100, 1, "Reference model's number", "As listed under Your own output")
    ahead = slider(10, 1, 10, 1, "Years ahead", "Counted from 2017, the last year with data")
    horizon = slider(
        10, 1, 50, 1, "Years ahead", "From the last year with data, as far as your projections go"
    )
    limit = slider(
        5, 1, 50, 1, "Variance may grow (times)", "From that of the last year with data. The paper uses 5"
    )
    biomass = slider(0.9, 0.2, 2, 0.05, "Estimate of B/Bmsy", "Below 1, the stock is overfished")
    fishing = slider(1.1, 0.2, 2, 0.05, "Estimate of F/Fmsy", "Above 1, there is overfishing")
    biomass_cv = slider(20, 1, 60, 1, "CV of B/Bmsy (%)", "The standard error, as a share of the estimate")
    fishing_cv = slider(25, 1, 60, 1, "CV of F/Fmsy (%)", "The standard error, as a share of the estimate")
    correlation = slider(
        -0.7, -0.95, 0.95, 0.05, "Correlation", "Usually negative: fewer fish mean harder fishing"
    )
    files = upload("Your own output", "Report.sso with covar.sso, a zip file of runs, or a table")

    _upload: tuple[Any, kobe.Estimates] | None = None  # the files last read, and what they hold

    def offers(self, name: str) -> bool:
        return name not in (_TEACHING_ONLY if self.files else _UPLOADS_ONLY)

    def _estimates(self) -> kobe.Estimates:
        if not (files := self.files):
            return kobe.yellowfin_grid().weighted({"*q-constant*": self.weight}).select(self.curves)
        if self._upload is None or self._upload[0] is not files:
            self._upload = files, kobe.read(files)
        return self._upload[1]

    def _posterior(self) -> kobe.Posterior:
        return kobe.posterior(self._estimates(), limit=self.limit)

    def _within_and_among(self) -> dict[str, kobe.Posterior]:
        """The reference model's posterior if it has one, and the whole input's."""
        whole = self._posterior()
        if len(whole.estimates.models) == 1:
            return {"One model": whole}
        grid = whole.estimates if self.files else kobe.yellowfin_grid()
        name = grid.models[min(self.reference, len(grid.models)) - 1 if self.files else 0]
        one = kobe.posterior(grid.select(name))
        return ({"Reference model": one} if one.has_spread else {}) | {"Grid": whole}

    def _year(self, found: kobe.Posterior) -> int:
        years = found.moments.index.get_level_values("year")
        later = years[years >= found.estimates.year + (self.horizon if self.files else self.ahead)]
        return int(later.min() if len(later) else years.max())

    def _notes(self, found: kobe.Posterior) -> Rows:
        """What was left out or assumed. A visitor's own files may give cause for alarm; ours do not."""
        notes = " ".join(found.notes[:20])
        return [Message(notes)] * bool(notes) if self.files else [f"*{found.notes[0]}*"]

    @tab("Status now", "reference", *_GRID)
    def status(self) -> Rows:
        named = self._within_and_among()
        found, one = list(named.values())[-1], named.get("Reference model")
        if one is None:
            figures = [kobe_posterior(found, height=400)]
        else:
            (name,) = one.estimates.models
            among = kobe_posterior(
                found, highlight=name if name in found.estimates.models else None, height=400
            )
            title = "Reference model alone: delta-MVLN"
            figures = [among, kobe_posterior(one, title=title, height=400, **_same_axes(among))]
        reading = (
            "The diamond is the best estimate, and the grey line its path through the years. "
            "The rings hold 50%, 80% "
            "and 95% of the probability. The delta-MVLN shows the doubt within one model. "
            "The grid MVLN shows the doubt "
            "among models: each blue dot is one, sized by its weight, "
            "and the white ring marks the reference model."
        )
        table = Download("Download CSV", "status.csv", lambda: csv_text(found.summary().reset_index()))
        return [*self._notes(found), _tiles(found), figures, Reading(reading), table]

    @tab("The past", "reference", *_GRID)
    def past(self) -> Rows:
        named = self._within_and_among()
        found = list(named.values())[-1]
        rows = [*self._notes(found), list(kobe_trajectories(found, height=210))]
        reading = "Above: the median through the years, in bands of 80% and 95%."
        if found.has_spread and found.estimates.on_msy:
            rows.append(kobe_marginals(named, height=300))
            reading += (
                " Below: the last year. The humps along the edges show the doubt about each axis by itself."
            )
        return [*rows, Reading(reading)]

    @tab("Projections", *_GRID)
    def projections(self) -> Rows:
        found = self._posterior()
        reading = (
            "Each line is the median under one constant catch. "
            "A line that reaches the floor at the left is a "
            "collapse, and at the right it leaves the top of the plot."
        )
        return [*self._notes(found), list(kobe_fan(found, height=460)), Reading(reading)]

    @tab("One future year", "catch", "scenario", "ahead", "horizon", "limit", *_GRID)
    def future(self) -> Rows:
        found = self._posterior()
        names, year = found.estimates.scenarios, self._year(found)
        every = kobe_futures(found, year, height=460)
        name = names[min(self.scenario, len(names)) - 1] if self.files else self.catch
        reading = (
            "At the left, every catch has a dot for its median, a ring that holds half of its probability, "
            "and a "
            "hump along each edge. At the right is the catch that you chose, with a blue dot for each model. "
            "Anything above the plot, such as a collapse, sits on its top edge."
        )
        return [*self._notes(found), [every, kobe_posterior(found, year, name, height=460)], Reading(reading)]

    @tab("Strategy matrix", "ahead", "horizon", "limit", *_GRID)
    def matrix(self) -> Rows:
        found = self._posterior()
        last = self._year(found)
        years = [min(found.estimates.year + 3, last), last]
        table = kobe.strategy_matrix(found, years).reset_index(allow_duplicates=True)
        reading = (
            "Each column is a constant catch, and each number a probability. "
            "Choose a year and the risk you can accept, "
            "then read along to the largest catch that meets it. The colour is the likeliest quadrant."
        )
        columns = "Scenario" if self.files else "Constant catch (share of 2017's)"
        download = Download("Download CSV", "strategy_matrix.csv", lambda: csv_text(table))
        return [*self._notes(found), *kobe_matrix(found, years, xlabel=columns), Reading(reading), download]

    @tab("By hand", "biomass", "fishing", "biomass_cv", "fishing_cv", "correlation")
    def by_hand(self) -> Rows:
        typed = {
            "b_bmsy": self.biomass,
            "f_fmsy": self.fishing,
            "b_bmsy_se": self.biomass * self.biomass_cv / 100,
            "f_fmsy_se": self.fishing * self.fishing_cv / 100,
            "correlation": self.correlation,
        }
        found = kobe.delta_mvln(pd.DataFrame([typed]))
        reading = (
            "These five made-up numbers are all that the delta-MVLN needs. Each dot is one draw, "
            "and a quadrant's "
            "probability is its share of the dots. Move the correlation: the first four tiles stay, "
            "and the last two change."
        )
        figure = kobe_posterior(found, xlim=(0, 3), ylim=(0, 3), height=400)
        return [_tiles(found), figure, Reading(reading)]

    @tab("Your own output", "files")
    def own(self) -> Rows:
        if not self.files:
            return [_WHAT_TO_UPLOAD, Download("Download the teaching grid", "grid.csv", _example)]
        found = self._posterior()
        estimates = found.estimates
        now = estimates.table[estimates.table["year"] == estimates.year].head(_MAX_LISTED)
        b, f = (axis.label for axis in estimates.axes)
        columns = {
            "model": "Model",
            "b": b,
            "b_se": "its error",
            "f": f,
            "f_se": "its error ",
            "weight": "Weight",
        }
        table = now[list(columns)].rename(columns=columns)
        table.insert(0, "Number", range(1, len(table) + 1))
        counts = {
            "Method": found.method,
            "Models": f"{len(estimates.models):,}",
            "Last year with data": str(estimates.year or "not given"),
            "Projected scenarios": len(estimates.scenarios),
        }
        after = "The other tabs now show these estimates. Reset returns to the teaching grid."
        return [
            Tiles(counts),
            *self._notes(found),
            after,
            Table(table, "models", f"Models (up to {_MAX_LISTED})"),
        ]


def _tiles(found: kobe.Posterior) -> Tiles:
    values = found.summary()["estimate"]
    chances = {
        "overfished": "overfished",
        "overfishing": "of overfishing",
        "green": "of green",
        "red": "of red",
    }
    tiles = {axis.label: values[axis.name] for axis in found.estimates.axes}
    return Tiles(
        tiles
        | {
            f"Chance {words}": f"{values[f'p_{name}']:.0%}"
            for name, words in chances.items()
            if f"p_{name}" in values
        }
    )


def _same_axes(figure: Any) -> dict[str, Any]:
    return {name: figure.opts.get("plot").kwargs[name] for name in ("xlim", "ylim")}


def _example() -> str:
    table = kobe.yellowfin_grid().table[["model", "scenario", "year", "b", "f", "weight"]]
    return csv_text(table.round(5).rename(columns={"b": "b_bmsy", "f": "f_fmsy"}))
