"""Fit a surplus production model to a table of year, catch and indices."""

import argparse
import sys
import warnings
from typing import TYPE_CHECKING

from mselib.cli.tables import (
    SERIES_ROLES,
    add_column_flag,
    add_csv_flag,
    options,
    print_reading,
    print_table,
    setting,
    setting_value,
)

if TYPE_CHECKING:
    import pandas as pd

    from mselib.assessment import Fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a CSV, TSV or xlsx file; or several, as of catch, CPUE and errors",
    )
    add_column_flag(parser, SERIES_ROLES)
    parser.add_argument(
        "--model",
        type=str.lower,
        default="fox",
        help="prodfit, schaefer, fox (default), pella, procean or spict",
    )
    parser.add_argument("--from", dest="first", type=int, metavar="YEAR", help="leave out earlier years")
    parser.add_argument("--to", dest="last", type=int, metavar="YEAR", help="leave out later years")
    parser.add_argument("--step", type=setting_value, help="SPiCT's step in years (default: 1/16)")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=setting,
        metavar="OPTION=VALUE",
        help="an option of the model, as in initial=0.9, priors.r=0.5,0.3 or fixed.sdb=0.1; may be repeated",
    )
    parser.add_argument("--seed", type=int, default=1, help="for the bootstrap, MCMC and projections")
    tables = parser.add_mutually_exclusive_group()
    tables.add_argument("--states", action="store_true", help="print biomass and fishing by year")
    tables.add_argument("--fitted", action="store_true", help="print fitted values and residuals")
    tables.add_argument("--diagnostics", action="store_true", help="print the runs test, Mohn's rho and MASE")
    tables.add_argument("--profile", metavar="PARAMETER", help="print a likelihood profile, as of msy")
    tables.add_argument("--project", type=float, nargs="+", metavar="CATCH", help="project constant catches")
    parser.add_argument("--peels", type=int, default=5, help="years to remove for --diagnostics (default: 5)")
    parser.add_argument("--years", type=int, default=10, help="years for --project (default: 10)")
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    from mselib import assessment
    from mselib.assessment.fitting import check_options

    step = [] if arguments.step is None else [("step", arguments.step)]
    chosen = options(arguments.set + step)
    check_options(arguments.model, chosen)
    data = assessment.read_data(
        arguments.files, columns=arguments.columns, first=arguments.first, last=arguments.last
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they are printed below
        fit = assessment.fit(data, arguments.model, seed=arguments.seed, **chosen)
        table = _table(fit, arguments)
    print_reading(data.reading)
    unit = f"in {data.unit}" if data.unit else "in the unit of the catch"
    if data.unit and not arguments.csv:
        unit += " unless headed otherwise"
    print(
        f"{fit.model} fitted to {', '.join(fit.data.indices)}, {data.years[0]}-{data.years[-1]}. "
        f"Intervals hold 95%. MSY and biomass are {unit}.",
        *fit.notes,
        *table.attrs.get("notes", ()),
        sep="\n",
        file=sys.stderr,
    )
    print_table(table, arguments.csv, data.unit)
    sys.stdout.flush()  # so that warnings come last on a terminal, where they are seen
    for warning in fit.warnings:
        print(f"Warning: this fit is unreliable. {warning}", file=sys.stderr)


def _table(fit: "Fit", arguments: argparse.Namespace) -> "pd.DataFrame":
    import pandas as pd

    from mselib import assessment

    if arguments.states:
        return fit.states.reset_index()
    if arguments.fitted:
        return fit.fitted
    if arguments.diagnostics:
        return assessment.diagnose(fit, arguments.peels)
    if arguments.profile is not None:
        return assessment.profile(fit, arguments.profile)
    if arguments.project:
        return fit.project(arguments.project, arguments.years, seed=arguments.seed)
    checks = pd.DataFrame({"estimate": fit.checks})
    return pd.concat([fit.estimates, checks]).rename_axis("quantity").reset_index()
