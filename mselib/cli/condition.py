"""Draw skipjack parameters from their priors, and print the percentage that each criterion rejects."""

import argparse
import warnings

from mselib.cli.history import add_catches_options
from mselib.cli.tables import add_csv_flag, print_reading, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--trials", type=int, default=10_000, metavar="N", help="default: 10000")
    parser.add_argument("--seed", type=int, default=1, metavar="S", help="default: 1")
    add_catches_options(parser)
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    from mselib.fisheries.skipjack import feasibility
    from mselib.fisheries.skipjack.conditioning import REASONS

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the reading has them
        outcome = feasibility(
            arguments.trials, arguments.seed, catches=arguments.catches, columns=arguments.columns
        )
    print_reading(outcome.reading)
    table = outcome.table()
    if not arguments.csv:
        table = table.assign(criterion=[*REASONS[1:], REASONS[0]])
        table.columns = ["First criterion failed", "Trials (%)"]
    print_table(table, arguments.csv)
