"""How commands print tables."""

import argparse
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def add_csv_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--csv", action="store_true", help="print CSV instead of a readable table")


def print_table(table: "pd.DataFrame", as_csv: bool) -> None:
    """Print the table's columns to standard output."""
    from mselib.files.output import csv_text, readable

    sys.stdout.write(csv_text(table) if as_csv else table.map(readable).to_string(index=False) + "\n")
