"""Print the skipjack history, by quarter, for each parameter set."""

import argparse
import warnings

from mselib.cli.tables import add_column_flag, add_csv_flag, print_reading, print_table

_LAST_YEAR = 2012  # the last with a recruitment deviation among the parameters
_PLAIN = {  # by the first word of a column's name: its heading, and what it is multiplied by
    "status": ("Status (% of B0)", 100),
    "spawners": ("Spawners {} (kt)", 1e-3),
    "vulnerable": ("Vulnerable {} (kt)", 1e-3),
    "rate": ("Rate {} (%)", 100),
    "catch": ("Catch (kt)", 1e-3),
}


def add_parameters_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--parameters", metavar="FILE", help="a row for each set (default: the reference set)"
    )


def add_catches_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--catches", metavar="FILE", help="catches of 1950-2014 (default: built-in figures)")
    roles = "year, a fishery such as we_ps, total, quarter, region, method, fishery, catch or unused"
    add_column_flag(parser, f"in the catches, {roles}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_parameters_option(parser)
    add_catches_options(parser)
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    import pandas as pd

    from mselib.fisheries.skipjack import history
    from mselib.fisheries.skipjack.stock import MAIN_FISHERIES

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the reading has them
        past = history(arguments.parameters, catches=arguments.catches, columns=arguments.columns)
    print_reading(past.attrs["reading"])
    past = past.sel(time=slice(_LAST_YEAR + 0.75))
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
    table = pd.DataFrame()
    for name, series in columns.items():
        values = series.broadcast_like(past["status"]).values.T.ravel()
        kind, _, place = name.partition("_")
        if kind in _PLAIN and not arguments.csv:
            heading, scale = _PLAIN[kind]
            table[heading.format(place)] = (scale * values).round(1)
        else:
            table[name] = values
    print_table(table, arguments.csv)
