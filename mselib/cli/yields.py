"""Print the skipjack reference points for each parameter set. Rates and yields are for a quarter."""

import argparse

from mselib.cli.history import add_parameters_option
from mselib.cli.tables import add_csv_flag, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_parameters_option(parser)
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    from mselib.fisheries.skipjack import reference_points

    points = reference_points(arguments.parameters)[["e_msy", "msy_quarter", "b_msy", "e_40", "b_40"]]
    print_table(points.reset_index(), arguments.csv)
