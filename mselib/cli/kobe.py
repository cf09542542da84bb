"""Kobe posterior from a Stock Synthesis folder, a folder of them, or a table."""

import argparse
import sys

from mselib.cli.tables import add_column_flag, add_csv_flag, print_reading, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a folder, Report.sso, zip file, table or results.nc")
    parser.add_argument("--year", type=int, action="append", help="the year (default: the last with data)")
    parser.add_argument("--scenario", help="the catch level, for a projected year")
    parser.add_argument(
        "--model", action="append", metavar="PATTERN", help="use only these models; may be repeated"
    )
    parser.add_argument(
        "--weight",
        action="append",
        type=_weight,
        metavar="PATTERN=W",
        help="weight some models, as in '*q1*=3'; may be repeated",
    )
    parser.add_argument(
        "--matrix", action="store_true", help="print the strategy matrix; --year may then be repeated"
    )
    add_column_flag(
        parser,
        "b_bmsy, f_fmsy, b_se, f_se, b_cv, f_cv, correlation, year, model, draw, scenario, "
        "period [of FORECAST_WORD], weight, only WORD, unused",
    )
    parser.add_argument(
        "--last-year", type=int, help="a table's last year with data; later rows are forecasts"
    )
    parser.add_argument(
        "--first-year", type=int, help="the calendar year in which a run that counts quarters as years starts"
    )
    parser.add_argument(
        "--quarters",
        action="store_true",
        help="a run's years are quarters, though its seasons last 12 months",
    )
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    import mselib as mse
    from mselib.checks import counted

    path, years = arguments.path, arguments.year
    if years and len(years) > 1 and not arguments.matrix:
        raise mse.InputError("Give one --year, or add --matrix")
    options = {name: getattr(arguments, name) for name in ("columns", "last_year", "first_year", "quarters")}
    estimates = mse.kobe.read(mse.load(path) if path.endswith(".nc") else path, **options)
    if arguments.model:
        estimates = estimates.select(arguments.model)
    if arguments.weight:
        estimates = estimates.weighted(dict(arguments.weight))
    posterior = mse.kobe.posterior(estimates)
    heading = f"{posterior.method} of {counted(len(estimates.models), 'model')}"
    unit = "year" if estimates.steps_per_year == 1 else "quarter"
    if arguments.matrix:
        table = mse.kobe.strategy_matrix(posterior, years).round(6)
        if not arguments.csv:
            table = table.map("{:.0%}".format, na_action="ignore").rename_axis(index={"year": unit})
            table = table.rename(index=str)
    else:
        if arguments.scenario and (not years or years[0] <= estimates.year):
            raise mse.InputError(f"--scenario needs a --year after {estimates.year}, the last with data")
        scenario, year = posterior.case(years[0] if years else None, arguments.scenario)
        table = posterior.summary(year, scenario)
        if year:
            heading += f", {year}" if unit == "year" else f", quarter {year} of the run's own count"
        if scenario:
            heading += f", scenario {scenario}"
    scenarios = list(table.columns) if arguments.matrix else []
    print_reading(estimates.reading)
    print(heading, *posterior.notes, sep="\n", file=sys.stderr)
    print_table(table.reset_index(allow_duplicates=True), arguments.csv, labels=scenarios)


def _weight(text: str) -> tuple[str, float]:
    pattern, _, weight = text.rpartition("=")
    try:
        return pattern, float(weight if pattern else "")
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected PATTERN=WEIGHT, as in '*q1*=3', not {text!r}") from None
