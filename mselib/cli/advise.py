"""Apply a rule to a table of real data, and show each step to its next catch limit."""

import argparse
import sys
import warnings
from typing import Any

from mselib.cli.tables import (
    SERIES_ROLES,
    add_column_flag,
    add_csv_flag,
    options,
    print_reading,
    print_table,
    setting,
)

_REPLICATES = 16  # a study's model is needed only for its scale, lag and first catch limit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="a CSV, TSV or xlsx file, or several")
    parser.add_argument(
        "--rule",
        "--procedure",
        required=True,
        metavar="NAME",
        help="a built-in rule, such as Swordfish2024, or with --study one of its procedures",
    )
    parser.add_argument("--study", help="a study's file or name; the rule sees the data as in its model")
    repeated: dict[str, Any] = {"action": "append", "default": [], "type": setting, "metavar": "NAME=VALUE"}
    parser.add_argument("--set", **repeated, help="a setting of the rule, as in change=0.2; may be repeated")
    parser.add_argument("--last-limit", type=float, metavar="T", help="in tonnes (default: the last catch)")
    parser.add_argument("--last-effort", type=float, metavar="EFFORT", help="default: 100, the recent level")
    parser.add_argument(
        "--estimate", **repeated, help="from your assessment, as in spawners=800000; may be repeated"
    )
    parser.add_argument("--fit", type=str.lower, metavar="MODEL", help="take estimates from a fit, as of fox")
    parser.add_argument("--to", dest="last", type=int, metavar="YEAR", help="the last year the rule sees")
    parser.add_argument("--main-index", metavar="NAME", help="the index that the rule follows")
    parser.add_argument("--stock", help="which of the study's stocks the table is of")
    add_column_flag(parser, SERIES_ROLES)
    parser.add_argument("--record", metavar="PATH", help="write a one-page record, as HTML or .txt")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing record")
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    from mselib.advice.deciding import advise
    from mselib.advice.estimates import RANGES
    from mselib.checks import known

    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as about_the_model:
        rule, model = _rule_and_model(arguments)
    estimates = {
        known("estimate", name, RANGES): value for name, value in options(arguments.estimate).items()
    }
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they are among the notes
        decision = advise(
            rule,
            arguments.files if len(arguments.files) > 1 else arguments.files[0],
            last_limit=arguments.last_limit,
            model=model,
            fit=arguments.fit,
            last_year=arguments.last,
            last_effort=arguments.last_effort,
            main_index=arguments.main_index,
            stock=arguments.stock,
            columns=arguments.columns,
            **estimates,
        )
    if arguments.record:
        decision.save(arguments.record, overwrite=arguments.overwrite)
    print_reading(decision.reading)
    if arguments.csv:
        print_table(decision.table(), as_csv=True)
    else:
        print(decision._working())
    sys.stdout.flush()  # so that the notes come last on a terminal, where they are seen
    cautions = dict.fromkeys(f"Warning: {warning.message}" for warning in about_the_model)
    for note in (*cautions, *decision.notes):
        print(note, file=sys.stderr)


def _rule_and_model(arguments: argparse.Namespace) -> tuple[Any, Any]:
    import mselib
    from mselib.checks import known
    from mselib.studies import RULES, read_study

    settings = options(arguments.set)
    study = None if arguments.study is None else read_study(arguments.study)
    own = study.procedures if study else {}
    name = known("rule", arguments.rule, [*own, *RULES])
    rule = own[name].but(**settings) if name in own else getattr(mselib, name).of(settings)
    return rule, study.model(replicates=min(study.replicates, _REPLICATES)) if study else None
