"""Print the skipjack history, by quarter, for each parameter set."""

import argparse

from mselib.cli.tables import add_csv_flag, print_table

_LAST_YEAR = 2012  # the last with a recruitment deviation among the parameters


def add_parameters_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--parameters", metavar="FILE", help="a row for each set (default: the reference set)"
    )


def add_catches_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--catches", metavar="FILE", help="catches of 1950-2014 (default: built-in figures)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_parameters_option(parser)
    add_catches_option(parser)
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    import pandas as pd

    from mselib.fisheries.skipjack import history
    from mselib.fisheries.skipjack.stock import MAIN_FISHERIES

    past = history(arguments.parameters, catches=arguments.catches).sel(time=slice(_LAST_YEAR + 0.75))
    main = {name: past.sel(region=name[:2], gear=name[3:]) for name in MAIN_FISHERIES}
    columns = {
        "set": past["set"],
        "year": past["time"].astype(int),
        "quarter": (past["time"] % 1 * 4 + 1).astype(int),
        "status": past["status"],
        **{f"spawners_{name[:2]}": fishery["spawners"] for name, fishery in main.items()},
        **{f"vulnerable_{name}": fishery["vulnerable"] for name, fishery in main.items()},
        **{f"rate_{name}": fishery["rate_quarter"] for name, fishery in main.items()},
        "catch": past["catch_quarter"].sum(["region", "gear"]),
    }
    flat = {name: series.broadcast_like(past["status"]).values.T.ravel() for name, series in columns.items()}
    print_table(pd.DataFrame(flat), arguments.csv)
