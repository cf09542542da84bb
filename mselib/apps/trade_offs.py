"""Lesson 11: a basket of rules, minimum standards, and every way to compare them."""

import re
from functools import cache, lru_cache

import param

from mselib.apps import skipjack
from mselib.apps.base import Rows, View, tab
from mselib.apps.blocks import Download, Message, Reading, Table
from mselib.apps.settings import button, choice, remembered, slider
from mselib.loop.results import HEADLINES, Results
from mselib.loop.rule import Rule, describe
from mselib.plots import boxes, kobe_bars, kobe_plot, quilt, radar, scorecard, trade_off
from mselib.plots.look import PALETTE, colours
from mselib.plots.report import HOW_TO_READ, report_html
from mselib.procedures.skipjack import Mald2016
from mselib.studies import read_study

_CODES = {type(rule).__name__: name for name, (rule, _) in skipjack.FAMILIES.items()}
_ITEM = re.compile(rf"({'|'.join(_CODES)})_([1-9][0-9]{{0,2}})")
_MOST_PRESSURE = 250
_STATISTICS = {
    "Mean catch": "yield",
    "Stock status": "status",
    "Time above 20% of B0": "safety",
    "Time in Kobe green": "kobe_green",
    "Yearly change in catch": "mapc",
    "Western purse seine CPUE": "cpue_we_ps",
    "Maldives pole-and-line CPUE": "cpue_ma_pl",
    "Eastern gillnet CPUE": "cpue_ea_gn",
}
_WINDOWS = {"2015-2035": "all", "2015-2025, as in the paper": "early", "2026-2035": "late"}
_YEARS = {"all": None, "early": skipjack.TABLE_9_WINDOW, "late": (2026, 2035)}
_FILTERS = ("least_safety", "least_yield", "most_change", "years")


class TradeOffs(View):
    family = choice(
        {name: code for code, name in _CODES.items()},
        "Class of rule",
        "BRule and FRange set fishing from assessments. IRate sets the catch by an index",
    )
    pressure = slider(
        100,
        20,
        _MOST_PRESSURE,
        5,
        "Fishing pressure (% of default)",
        "Scales the rule's catch, effort or rate",
    )
    add = button(
        "Add to the basket", f"The basket holds {len(PALETTE)} rules. One more pushes out the oldest"
    )
    remove = button("Take out the last", "One rule always stays")
    least_safety = slider(
        0, 0, 100, 1, "Safety, at least (%)", "The time above 20% of B0. Rules with less are set aside"
    )
    least_yield = slider(0, 0, 700, 10, "Mean catch, at least (kt)", "Rules below it are set aside")
    most_change = slider(60, 5, 60, 1, "Yearly change, at most (%)", "In the catch. 60 sets no standard")
    years = choice(_WINDOWS, "Years scored", "A rule can look good early and bad late")
    across = choice(_STATISTICS, "Across", "The statistic on the horizontal axis")
    up = choice(_STATISTICS, "Up", "The statistic on the upright axis", default="safety")
    basket = remembered("Mald2016_100-Mald2016_70-ConstCatch_100-ConstCatch_140-BRule_100-IRate_100")

    def _items(self) -> tuple[str, ...]:
        """The basket. Whatever an edited link holds that is not a rule is left out."""
        found = [_ITEM.fullmatch(item) for item in self.basket.split("-")]
        items = dict.fromkeys(one[0] for one in found if one and int(one[2]) <= _MOST_PRESSURE)
        return tuple(items)[-len(PALETTE) :] or ("Mald2016_100",)

    @param.depends("add", watch=True)
    def _add(self) -> None:
        self.basket = "-".join([*self._items(), f"{self.family}_{self.pressure}"])

    @param.depends("remove", watch=True)
    def _remove(self) -> None:
        self.basket = "-".join(self._items()[:-1] or self._items())

    def _meeting(self, results: Results) -> tuple[Results, Rows]:
        """The rules that meet the standards, and a word on those that do not."""
        safety, catch, change = results.means(["safety", "yield", "mapc"]).to_numpy().T
        meets = (100 * safety >= self.least_safety) & (catch >= 1000 * self.least_yield)
        if self.most_change < self.param.most_change.bounds[1]:
            meets &= 100 * change <= self.most_change
        passed = [name for name, good in zip(results.procedures, meets, strict=True) if good]
        failed = [name for name in results.procedures if name not in passed]
        if not passed:
            return results, [
                Message("No rule meets all your standards, so all are shown. One must give way.")
            ]
        listed = ", ".join(failed) if len(failed) < len(PALETTE) else f"{len(failed)} rules"
        return results.select(passed), [Message(f"Set aside by your standards: {listed}.")] if failed else []

    def _colours(self) -> dict[str, str]:
        """A rule keeps its colour when others are set aside."""
        return colours([name for name, _ in map(_rule, self._items())])

    def _basket(self) -> tuple[Results, Rows]:
        return self._meeting(_evaluated(self._items(), self.years))

    @tab("Basket", "family", "pressure", "add", "remove", *_FILTERS)
    def fill(self) -> Rows:
        results, notes = self._basket()
        figures = [
            trade_off(results, "yield", other, height=320, columns=3, colours=self._colours())
            for other in ("safety", "mapc")
        ]
        return [
            *notes,
            figures,
            Reading(HOW_TO_READ["trade_off"]),
            Table(scorecard(results).reset_index(), "basket"),
        ]

    @tab("Boxes", *_FILTERS)
    def spread(self) -> Rows:
        results, notes = self._basket()
        figures = [
            boxes(results, name, height=250, colours=self._colours())
            for name in ("yield", "status", "safety", "mapc")
        ]
        return [*notes, figures[:2], figures[2:], Reading(HOW_TO_READ["boxes"])]

    @tab("Quilt and radar", *_FILTERS)
    def overview(self) -> Rows:
        results, notes = self._basket()
        figures = [quilt(results, height=400), radar(results, height=400, colours=self._colours())]
        return [*notes, figures, [Reading(HOW_TO_READ["quilt"]), Reading(HOW_TO_READ["radar"])]]

    @tab("Kobe plot", *_FILTERS)
    def kobe(self) -> Rows:
        results, notes = self._basket()
        return [
            *notes,
            kobe_plot(results, height=470, columns=4, colours=self._colours()),
            Reading(HOW_TO_READ["kobe"]),
        ]

    @tab("Kobe bars", *_FILTERS)
    def bars(self) -> Rows:
        results, notes = self._basket()
        figures = [kobe_bars(results, name, title=name, height=230, hooks=[]) for name in results.procedures]
        across = 3 if len(figures) in (3, 5, 6) else 4 if len(figures) > 6 else 2
        rows = [figures[first : first + across] for first in range(0, len(figures), across)]
        return [*notes, *rows, Reading(HOW_TO_READ["kobe_bars"])]

    @tab("The paper's rules", "across", "up", *_FILTERS)
    def everything(self) -> Rows:
        results, notes = self._meeting(_paper(self.years))
        figure = trade_off(results, self.across, self.up, mark=_resolution(results), height=470, columns=7)
        reading = (
            f"{HOW_TO_READ['trade_off']} Resolution 16/02 is ringed. Point at a rule to see its settings."
        )
        return [*notes, figure, Reading(reading)]

    @tab("Report", *_FILTERS)
    def report(self) -> Rows:
        results, notes = self._basket()
        return [
            *notes,
            "The report is one file that opens in any browser, with no internet. It holds the settings, the "
            "seed, and every table and figure of the rules that meet your standards.",
            Download("Download the report", "report.html", lambda: report_html(results)),
            Table(scorecard(results, HEADLINES, errors=True).reset_index(), "scorecard"),
            Reading(HOW_TO_READ["scorecard"]),
        ]


def _resolution(results: Results) -> str | None:
    adopted, rules = describe(Mald2016()), results.settings["procedures"]
    return next((name for name in results.procedures if rules[name] == adopted), None)


def _rule(item: str) -> tuple[str, Rule]:
    code, percent = item.split("_")
    rule, parameter = skipjack.FAMILIES[_CODES[code]]
    value = getattr(rule, parameter) * int(percent) / 100
    name = (
        f"Constant {value / 1000:.0f} kt"
        if code == "ConstCatch"
        else f"{_CODES[code]} at {percent}%".removesuffix(" at 100%")
    )
    return name, rule.but(**{parameter: value})


@lru_cache(maxsize=6)  # about 25 MB each
def _evaluated(items: tuple[str, ...], years: str) -> Results:
    return skipjack.project(dict(map(_rule, items)), window=_YEARS[years])


@cache
def _paper(years: str) -> Results:
    return skipjack.project(read_study("skipjack-full").procedures, window=_YEARS[years], trajectories=False)
