"""A self-contained HTML report of a comparison."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import jinja2
import numpy as np
import pandas as pd
from bokeh.document import Document
from bokeh.embed import components
from bokeh.resources import Resources

from mselib.checks import InputError
from mselib.files.output import readable, write_text
from mselib.loop.results import Results
from mselib.plots.canvas import draw
from mselib.plots.comparisons import boxes, quilt, radar, scenario_dots
from mselib.plots.futures import ribbons
from mselib.plots.kobe import kobe_bars, kobe_plot
from mselib.plots.look import PALETTE, Figure, colours
from mselib.plots.scales import columns, scorecard, shown
from mselib.plots.sketch import sketch
from mselib.plots.trade_offs import MOST_NAMED, trade_off

HOW_TO_READ = {
    "scorecard": "Each cell is the mean over all futures, ± its Monte Carlo error: the error that comes "
    "from simulating only so many. More futures would shrink it. It is not the risk.",
    "scenarios": "Each row is a test with one assumption changed, and each dot is a rule's mean. "
    "A rule is robust if its dots stay acceptable in every row.",
    "models": "Each row is one model of the reference set, or all that share a level of a factor, and each "
    "dot is a rule's mean. Everything else in this report pools the models by their weights.",
    "trade_off": "Each dot is a rule's mean. The grey line joins the Pareto front: the rules that no other "
    "beats on both counts. A rule off that line gives something away for nothing.",
    "boxes": "The box holds the middle half of the futures and the line the middle 80%. The upright bar is "
    "the median and the diamond the mean. A long box means an uncertain outcome.",
    "quilt": "Read down a column: the darkest cell is the best of these rules, however small its lead. "
    "Do not add across a row, because how much each column matters is for you to decide.",
    "radar": "Each spoke runs from the worst of these rules (inner ring) to the best (outer ring). "
    "Compare along a spoke: the area of a shape means nothing.",
    "ribbons": "The thick line is the median, and the band holds 80% of the futures in each year. No single "
    "future is as smooth as the median. Management starts at the upright dashed line.",
    "kobe": "Right of 1 the stock is above its target, and below 1 fishing is gentler than its target: "
    "green is both. Dots are medians, and the bars hold 80% of the futures.",
    "kobe_bars": "Each bar shares out that year's futures among the Kobe quadrants. Green is healthy; "
    "orange is fished too hard; yellow is overfished; red is both. "
    "Red that grows means that the rule is slowly losing the stock.",
    "statistics": "Every statistic, as the mean over futures. "
    "summary.csv, or Results.summary(), adds percentiles.",
}
_MOST_RIBBONS = 4
_BASE_CASE = "Base case"
_TEMPLATE = jinja2.Environment(autoescape=True, loader=jinja2.PackageLoader("mselib.plots", ".")).get_template

Preface: TypeAlias = str | pd.DataFrame


class _Section(NamedTuple):
    heading: str
    note: str
    figures: list[Figure]
    table: pd.DataFrame | None = None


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
    scenarios = dict(scenarios or {})
    for one in (results, *scenarios.values()):
        if not isinstance(one, Results):
            raise InputError(f"Expected the results of evaluate(), not {one!r:.60}")
    sections = []
    stocks: Sequence[str | None] = results.stocks
    for stock in stocks or [None]:
        tests = {name: one.select(results.procedures, stock) for name, one in scenarios.items()}
        for section in _sections(results.select(stock=stock), tests):
            sections.append(section._replace(heading=f"{stock}: {section.heading}") if stock else section)
    document = Document()
    with document.models.freeze():  # or Bokeh goes through every figure again at each new one
        for section in sections:
            for figure in section.figures:
                document.add_root(draw(sketch(figure)))
    script, places = components(document.roots)
    settings, place = results.settings, iter(places)
    model = {name: value for name, value in settings["operating_model"].items() if name != "notes"}
    return _TEMPLATE("report.html").render(
        title=title or f"{settings['model']}: a comparison of rules",
        settings=settings,
        preface=[preface] if isinstance(preface, str | pd.DataFrame) else preface,
        notes=_notes(results, scenarios),
        rules={name: _in_words(settings["procedures"][name]) for name in results.procedures},
        model={name: _in_words(value) for name, value in model.items()},
        future=_in_words(settings["future"]),
        sections=[one._replace(figures=[next(place) for _ in one.figures]) for one in sections],
        as_html=_as_html,
        # Not `render_js`, which also links the scripts of Panel, once that has been imported.
        bokeh=Resources(mode="inline", components=["bokeh"]).js_raw,
        script=script,
    )


def _notes(results: Results, scenarios: Mapping[str, Results]) -> list[tuple[str, bool]]:
    """The base case's notes and those that a scenario adds, each with whether it is a warning."""
    notes = [(note, note in results.warnings or note.startswith("Warning")) for note in results.notes]
    for name, one in scenarios.items():
        added = [pair for pair in _notes(one, {}) if pair[0] not in results.notes]
        notes += [(f"{name}: {note}", warns) for note, warns in added]
    return notes


def _as_html(table: pd.DataFrame) -> str:
    numbered = isinstance(table.index, pd.RangeIndex)
    cells = (table if numbered else table.reset_index()).astype(object)
    return cells.where(cells.notna(), "").map(readable).to_html(index=False, border=0)


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_in_words(item)}" for name, item in value.items()) or "none"
    return value if isinstance(value, str) else json.dumps(value)


def _some(results: Results, most: int) -> tuple[Results, str]:
    """As many procedures as a figure can hold, and a sentence if that is not all."""
    names = results.procedures
    if len(names) <= most:
        return results, ""
    spaced = [names[place] for place in np.linspace(0, len(names) - 1, most).astype(int)]
    return results.select(spaced), f" Drawn: {most} of the {len(names):,} rules, evenly spaced down the list."


def _sections(results: Results, scenarios: Mapping[str, Results]) -> Iterator[_Section]:
    names, main = results.procedures, list(columns(results, None))
    (many, of_many), (few, of_few) = _some(results, MOST_NAMED), _some(results, len(PALETTE))
    kept: dict[str, Any] = {"colours": colours(few.procedures)}  # a rule has one colour in every figure
    by_name = kept if few is results else {}
    yield _Section("Headlines", HOW_TO_READ["scorecard"], [], scorecard(results, errors=True, percent=True))
    pairs = [trade_off(results, "yield", other, **by_name) for other in main if other != "yield"]
    unnamed = " There are too many to name: point at a dot." if of_many else ""
    yield _Section("Trade-offs", HOW_TO_READ["trade_off"] + unnamed, pairs)
    for kind, heading, runs in _comparisons(results, scenarios):
        drawn = {name: one.select(few.procedures) for name, one in runs.items()}
        common = [name for name in main if all(name in one.statistics["statistic"] for one in runs.values())]
        dots = [scenario_dots(drawn, statistic, **kept) for statistic in common]
        cards = {name: scorecard(one, common, percent=True) for name, one in runs.items()}
        yield _Section(heading, HOW_TO_READ[kind] + of_few, dots, pd.concat(cards, names=["Case"]))
    spreads = [boxes(many, statistic, **by_name) for statistic in main]
    yield _Section("The spread of outcomes", HOW_TO_READ["boxes"] + of_many, spreads)
    yield _Section("Quilt", HOW_TO_READ["quilt"] + of_many, [quilt(many)])
    if len(names) > 1:
        yield _Section("Radar", HOW_TO_READ["radar"] + of_few, [radar(few, **kept)])
    if results.trajectories is not None:
        count = f" Drawn from {results.trajectories.sizes['replicate']:,} replicates."
        yield _Section("Kobe plot", HOW_TO_READ["kobe"] + of_few + count, [kobe_plot(few, **kept)])
        fewer = _some(few, _MOST_RIBBONS)[0]
        count += f" Drawn: {_MOST_RIBBONS} of the {len(names):,} rules." if fewer is not results else ""
        paths = [ribbons(fewer, series, **kept) for series in ("status", "catch")]
        yield _Section("Through time", HOW_TO_READ["ribbons"] + count, paths)
        bars = [kobe_bars(fewer, name) for name in fewer.procedures]
        yield _Section("Kobe quadrants through time", HOW_TO_READ["kobe_bars"] + count, bars)
    everything = {name: shown(results, name) for name in results.statistics["statistic"].values.tolist()}
    table = {f"{one.axis} [{name}]": one.means for name, one in everything.items()}
    yield _Section(
        "All statistics", HOW_TO_READ["statistics"], [], pd.DataFrame(table, pd.Index(names, name="Rule"))
    )


def _comparisons(
    results: Results, scenarios: Mapping[str, Results]
) -> Iterator[tuple[str, str, dict[str, Results]]]:
    """The kind, the heading and the rows of each comparison between cases."""
    if scenarios:
        base = f"{_BASE_CASE} (of this report)" if _BASE_CASE in scenarios else _BASE_CASE
        yield "scenarios", "Scenarios", {base: results, **scenarios}
    scores = replace(results, trajectories=None, history=None)
    if results.factors:
        levels = {
            f"{factor} {level}": one
            for factor in results.factors
            for level, one in scores.split(factor).items()
        }
        yield "models", "Factors", levels
    if results.models:
        models = scores.split("model")
        shares = {name: results.weights[results.statistics["model"].values == name].sum() for name in models}
        yield "models", "Models", {f"{name} (weight {shares[name]:.1%})": one for name, one in models.items()}
