"""Download the detailed skipjack files (`mselib data fetch`), to $MSELIB_DATA or the user's cache."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=["fetch"])


def run(_arguments: argparse.Namespace) -> None:
    from mselib.files import downloads

    if downloads.detailed_folder() is None:
        downloads.fetch(downloads.data_folder())
    print(f"The detailed skipjack files are in {downloads.detailed_folder()}")
