"""A self-contained HTML report of a comparison."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import holoviews as hv
import jinja2
import numpy as np
import pandas as pd
from bokeh.document import Document
from bokeh.embed import components
from bokeh.resources import Resources

from mselib.files.output import readable, write_text
from mselib.loop.results import HEADLINES, Results
from mselib.plots.comparisons import boxes, quilt, radar, trade_off
from mselib.plots.futures import ribbons
from mselib.plots.kobe import kobe_bars, kobe_plot
from mselib.plots.look import PALETTE, Figure
from mselib.plots.scales import scorecard, shown

HOW_TO_READ = {
    "scorecard": "Each cell is the mean over all futures, ± its Monte Carlo error: the wobble that comes "
    "from simulating only so many. More futures would shrink it. It is not the risk.",
    "trade_off": "Each point is a rule's mean. The grey line joins the Pareto front: the rules that no other "
    "beats on both counts. A rule off that line gives something away for nothing.",
    "boxes": "The box holds the middle half of the futures and the line the middle 80%. The upright bar is "
    "the median and the diamond the mean. A long box means an uncertain outcome.",
    "quilt": "Read down a column: the darkest cell is the best of these rules, however small its lead. Do "
    "not add across a row, because how much each column matters is for you to decide.",
    "radar": "Each spoke runs from the worst of these rules (inner ring) to the best (outer ring). Compare "
    "along a spoke: the area of a shape means nothing.",
    "ribbons": "The thick line is the median, and the band holds 80% of the futures in each year. No single "
    "future is as smooth as the median. Management starts at the upright dashed line.",
    "kobe": "Right of 1 the stock is above its target, and below 1 fishing is gentler than its target: green "
    "is both. Points are medians, and the bars hold 80% of the futures.",
    "kobe_bars": "Each bar shares out that year's futures among the Kobe quadrants. Green is healthy; orange "
    "is fished too hard; yellow is overfished; red is both. Red that grows means that the rule is slowly "
    "losing the stock.",
    "statistics": "Every statistic, as the mean over futures. summary.csv, or Results.summary(), adds "
    "percentiles.",
}
_MOST_BOXES, _MOST_RIBBONS = 30, 4
_TEMPLATE = jinja2.Environment(autoescape=True, loader=jinja2.PackageLoader("mselib.plots", ".")).get_template


class _Section(NamedTuple):
    heading: str
    note: str
    figures: list[Figure]
    table: pd.DataFrame | None = None


def write_report(results: Results, path: str | Path, *, title: str = "", overwrite: bool = False) -> None:
    """Write one HTML file with the settings, tables and figures. It opens with no internet."""
    write_text(path, report_html(results, title), overwrite=overwrite)


def report_html(results: Results, title: str = "") -> str:
    by_stock = {stock: results.select(stock=stock) for stock in results.stocks} or {"": results}
    sections = [(stock, section) for stock, one in by_stock.items() for section in _sections(one)]
    document = Document()
    with document.models.freeze():  # or Bokeh goes through every figure again at each new one
        for _, section in sections:
            for figure in section.figures:
                document.add_root(hv.render(figure))
    script, places = components(document.roots)
    settings = dict(results.settings)
    rules = {name: settings["procedures"][name] for name in results.procedures}
    place, model = iter(places), dict(settings["operating_model"])
    return _TEMPLATE("report.html").render(
        title=title or f"{settings['model']}: a comparison of rules",
        settings=settings,
        failures=results.failure_note(),
        notes=model.pop("notes", ()),
        rules={name: _in_words(rule) for name, rule in rules.items()},
        model={name: _in_words(value) for name, value in model.items()},
        future=_in_words(settings["future"]),
        sections=[
            {
                "heading": f"{stock}: {section.heading}" if stock else section.heading,
                "note": section.note,
                "figures": [next(place) for _ in section.figures],
                "table": ""
                if section.table is None
                else section.table.map(readable).to_html(index=False, border=0),
            }
            for stock, section in sections
        ],
        # Not `render_js`, which also links the scripts of Panel, once that has been imported.
        bokeh=Resources(mode="inline", components=["bokeh"]).js_raw,
        script=script,
    )


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_in_words(item)}" for name, item in value.items()) or "none"
    return value if isinstance(value, str) else json.dumps(value)


def _sections(results: Results) -> Iterator[_Section]:
    names = results.procedures
    yield _Section("Headlines", HOW_TO_READ["scorecard"], [], scorecard(results, errors=True).reset_index())
    pairs = [trade_off(results, "yield", other) for other in HEADLINES if other != "yield"]
    yield _Section("Trade-offs", HOW_TO_READ["trade_off"], pairs)

    def some(most: int) -> tuple[Results, str]:
        """As many procedures as a figure can hold, and a sentence if that is not all."""
        if len(names) <= most:
            return results, ""
        spaced = [names[place] for place in np.linspace(0, len(names) - 1, most).astype(int)]
        return results.select(
            spaced
        ), f" Shown: {most} of the {len(names):,} rules, evenly spaced down the list."

    many, note = some(_MOST_BOXES)
    yield _Section(
        "The spread of outcomes", HOW_TO_READ["boxes"] + note, [boxes(many, name) for name in HEADLINES]
    )
    yield _Section("Quilt", HOW_TO_READ["quilt"] + note, [quilt(many)])
    few, note = some(len(PALETTE))
    if len(names) > 1:
        yield _Section("Radar", HOW_TO_READ["radar"] + note, [radar(few)])
    if results.trajectories is not None:
        kept = f" Drawn from {results.trajectories.sizes['replicate']:,} replicates."
        yield _Section("Kobe plot", HOW_TO_READ["kobe"] + note + kept, [kobe_plot(few)])
        few, note = some(_MOST_RIBBONS)
        yield _Section(
            "Through time", HOW_TO_READ["ribbons"] + note + kept, [ribbons(few), ribbons(few, "catch")]
        )
        bars = [kobe_bars(few, name) for name in few.procedures]
        yield _Section("Kobe quadrants through time", HOW_TO_READ["kobe_bars"] + note + kept, bars)
    everything = results.statistics["statistic"].values.tolist()
    table = pd.DataFrame(
        {"Rule": names}
        | {
            f"{found.axis} [{name}]": found.values.mean(axis=1)
            for name in everything
            for found in [shown(results, name)]
        }
    )
    yield _Section("All statistics", HOW_TO_READ["statistics"], [], table)
