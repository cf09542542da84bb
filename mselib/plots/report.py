"""A self-contained HTML report of a comparison. Its words, and the order of its parts, are in report.html."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import jinja2
import numpy as np
import pandas as pd
from bokeh.embed import components
from bokeh.resources import Resources

from mselib.files.output import readable, write_text
from mselib.loop.results import Results
from mselib.plots.canvas import draw
from mselib.plots.comparisons import boxes, quilt, radar, scenario_dots
from mselib.plots.futures import kobe_bars, kobe_plot, ribbons
from mselib.plots.look import PALETTE, Figure, colours
from mselib.plots.scales import columns, evaluated, scorecard
from mselib.plots.sketch import sketch
from mselib.plots.trade_offs import MOST_NAMED, trade_off

_MOST_RIBBONS = 4
_BASE_CASE = "Base case"

Preface: TypeAlias = str | pd.DataFrame


def write_report(
    results: Results,
    path: str | Path,
    *,
    title: str = "",
    overwrite: bool = False,
    scenarios: Mapping[str, Results] | None = None,
    preface: Sequence[Preface] | Preface = (),
) -> None:
    """Write one HTML file with the settings, notes, tables and figures. It opens with no internet.

    Parameters
    ----------
    results : Results
        The base case. The report of a reference set also compares its models and its factors.
    path : str or Path
        The file to write.
    title : str
        The heading. By default it names the operating model.
    overwrite : bool
        Whether to replace a file that exists.
    scenarios : mapping, optional
        Names of robustness tests, and the same rules' results in each, to compare with the base case.
    preface : str, DataFrame or a list of them
        Your own paragraphs and tables, which stand first.

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"Resolution 16/02": mse.Mald2016()})
    >>> mse.write_report(results, "report.html", preface="For the working party.", overwrite=True)
    """
    write_text(path, report_html(results, title, scenarios=scenarios, preface=preface), overwrite=overwrite)


def report_html(
    results: Results,
    title: str = "",
    *,
    scenarios: Mapping[str, Results] | None = None,
    preface: Sequence[Preface] | Preface = (),
) -> str:
    """Make the text of the report that `mselib.write_report` writes, as for a download.

    Parameters
    ----------
    results, title, scenarios, preface
        As for `mselib.write_report`.

    Returns
    -------
    str
        A whole HTML page, which opens with no internet.

    Examples
    --------
    >>> results = mse.evaluate(mse.skipjack.condition(10), {"Resolution 16/02": mse.Mald2016()})
    >>> page = mse.plots.report_html(results, "One rule")
    """
    evaluated(results)
    scenarios = {name: evaluated(one) for name, one in dict(scenarios or {}).items()}
    stocks: Sequence[str | None] = results.stocks
    findings = {}
    for stock in stocks or [None]:
        tests = {name: one.select(results.procedures, stock) for name, one in scenarios.items()}
        findings[stock] = _findings(results.select(stock=stock), tests)
    pages = jinja2.Environment(autoescape=True, loader=jinja2.PackageLoader("mselib.plots", "."))
    pages.filters.update(figure_html=_figure_html, table_html=_table_html, in_words=_in_words)
    return pages.get_template("report.html").render(
        title=title or f"{results.settings['model']}: a comparison of rules",
        settings=results.settings,
        rules=results.procedures,
        preface=[preface] if isinstance(preface, str | pd.DataFrame) else preface,
        notes=_notes(results, scenarios),
        findings=findings,
        # Not `render_js`, which also links the scripts of Panel, once that has been imported.
        bokeh=Resources(mode="inline", components=["bokeh"]).js_raw,
    )


def _findings(results: Results, scenarios: Mapping[str, Results]) -> dict[str, Any]:
    """One stock's tables and figures, by the names that the page gives them."""
    main = list(columns(results, None))
    many = _at_most(results, MOST_NAMED)
    few = _at_most(results, len(PALETTE))
    fewest = _at_most(few, _MOST_RIBBONS)
    kept = colours(few.procedures)  # a rule has one colour in every figure
    of_all = kept if few is results else None
    everything = columns(results, results.statistics["statistic"].values.tolist())
    means = {f"{one.axis} [{name}]": one.means for name, one in everything.items()}
    found: dict[str, Any] = {
        "many": many.procedures,
        "few": few.procedures,
        "fewest": fewest.procedures,
        "headlines": scorecard(results, errors=True, percent=True),
        "trade_offs": [
            trade_off(results, "yield", other, colours=of_all) for other in main if other != "yield"
        ],
        "cases": {},
        "boxes": [boxes(many, statistic, colours=of_all) for statistic in main],
        "quilt": [quilt(many)],
        "radar": [radar(few, colours=kept)] if len(results.procedures) > 1 else [],
        "statistics": pd.DataFrame(means, pd.Index(results.procedures, name="Rule")),
    }
    for heading, runs in _cases(results, scenarios).items():
        drawn = {name: one.select(few.procedures) for name, one in runs.items()}
        common = [name for name in main if all(name in one.statistics["statistic"] for one in runs.values())]
        dots = [scenario_dots(drawn, statistic, colours=kept) for statistic in common]
        cards = {name: scorecard(one, common, percent=True) for name, one in runs.items()}
        found["cases"][heading] = dots, pd.concat(cards, names=["Case"])
    if results.trajectories is not None:
        found["replicates"] = results.trajectories.sizes["replicate"]
        found["kobe_plot"] = [kobe_plot(few, colours=kept)]
        found["ribbons"] = [ribbons(fewest, series, colours=kept) for series in ("status", "catch")]
        found["kobe_bars"] = [kobe_bars(fewest, name) for name in fewest.procedures]
    return found


def _at_most(results: Results, most: int) -> Results:
    """As many procedures as a figure can hold, evenly spaced down the list."""
    names = results.procedures
    if len(names) <= most:
        return results
    return results.select([names[place] for place in np.linspace(0, len(names) - 1, most).astype(int)])


def _cases(results: Results, scenarios: Mapping[str, Results]) -> dict[str, dict[str, Results]]:
    """By its heading, the named rows of each comparison between cases."""
    cases: dict[str, dict[str, Results]] = {"Scenarios": {}, "Factors": {}, "Models": {}}
    if scenarios:
        base = f"{_BASE_CASE} (of this report)" if _BASE_CASE in scenarios else _BASE_CASE
        cases["Scenarios"] = {base: results, **scenarios}
    scores = replace(results, trajectories=None, history=None)
    for factor in results.factors:
        cases["Factors"] |= {f"{factor} {level}": one for level, one in scores.split(factor).items()}
    if results.models:
        for name, one in scores.split("model").items():
            share = results.weights[results.statistics["model"].values == name].sum()
            cases["Models"][f"{name} (weight {share:.1%})"] = one
    return {heading: runs for heading, runs in cases.items() if runs}


def _notes(results: Results, scenarios: Mapping[str, Results]) -> list[tuple[str, bool]]:
    """The base case's notes and those that a scenario adds, each with whether it is a warning."""
    notes = [(note, note in results.warnings or note.startswith("Warning")) for note in results.notes]
    for name, one in scenarios.items():
        notes += [(f"{name}: {note}", warns) for note, warns in _notes(one, {}) if note not in results.notes]
    return notes


def _figure_html(figure: Figure) -> str:
    return "".join(components(draw(sketch(figure))))


def _table_html(table: pd.DataFrame) -> str:
    numbered = isinstance(table.index, pd.RangeIndex)
    cells = (table if numbered else table.reset_index()).astype(object)
    return cells.where(cells.notna(), "").map(readable).to_html(index=False, border=0)


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_in_words(item)}" for name, item in value.items()) or "none"
    return value if isinstance(value, str) else json.dumps(value)
