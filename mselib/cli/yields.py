"""Print the skipjack reference points for each parameter set. Rates and yields are for a quarter."""

import argparse

from mselib.cli.history import add_parameters_option
from mselib.cli.tables import add_csv_flag, print_reading, print_table

_PLAIN = {  # each column's heading, and what it is multiplied by
    "e_msy": ("Rate at MSY (% a quarter)", 100),
    "msy_quarter": ("MSY (kt a quarter)", 1e-3),
    "b_msy": ("Spawners at MSY (kt)", 1e-3),
    "e_40": ("Rate at 40% (% a quarter)", 100),
    "b_40": ("Spawners at 40% (kt)", 1e-3),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_parameters_option(parser)
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    from mselib.fisheries.skipjack import reference_points

    points = reference_points(arguments.parameters)
    print_reading(points.attrs["reading"])
    points = points[list(_PLAIN)].copy()
    if not arguments.csv:
        for name, (heading, scale) in _PLAIN.items():
            points[heading] = scale * points.pop(name)
    print_table(points.reset_index(), arguments.csv)
