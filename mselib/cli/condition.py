"""Draw skipjack parameters from their priors, and print the percentage that each criterion rejects."""

import argparse

from mselib.cli.history import add_catches_option
from mselib.cli.tables import add_csv_flag, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--trials", type=int, default=10_000, metavar="N", help="default: 10000")
    parser.add_argument("--seed", type=int, default=1, metavar="S", help="default: 1")
    add_catches_option(parser)
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    from mselib.fisheries.skipjack import feasibility

    print_table(
        feasibility(arguments.trials, arguments.seed, catches=arguments.catches).table(), arguments.csv
    )
