"""Calibrate the Atlantic stock models to series of spawning biomass."""

import argparse

from mselib.cli.tables import add_csv_flag, print_reading, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("series", help="a table of model, year and ssb_t; models not in it stay as shipped")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the four CSV files")
    parser.add_argument(
        "--schedules",
        metavar="DIR",
        help="also fit biology and selectivity to the assessments' tables in DIR",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace the files of an earlier calibration"
    )
    add_csv_flag(parser)


def run(arguments: argparse.Namespace) -> None:
    from mselib.files.output import check_free
    from mselib.fisheries.atlantic import diagnostics
    from mselib.fisheries.atlantic.calibration import fit_to, read_series
    from mselib.fisheries.atlantic.stocks import calibration_files

    for path in calibration_files(arguments.out):
        check_free(path, arguments.overwrite)
    published = read_series(arguments.series)
    print_reading(published.attrs["reading"])
    fit_to(published, arguments.schedules).save(arguments.out, overwrite=arguments.overwrite)
    print_table(diagnostics(arguments.out).round(4).reset_index(), arguments.csv)
