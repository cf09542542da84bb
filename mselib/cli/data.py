"""Download optional files (`mselib data fetch`), to $MSELIB_DATA or the user's cache."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=["fetch"])
    parser.add_argument(
        "files",
        nargs="?",
        choices=["skipjack", "albacore"],
        default="skipjack",
        help="the detailed skipjack files (the default), or four Stock Synthesis runs for albacore",
    )


def run(arguments: argparse.Namespace) -> None:
    from mselib.files import downloads

    if arguments.files == "albacore":
        folder = downloads.data_folder() / downloads.ALBACORE_FOLDER
        downloads.fetch(folder, downloads.ALBACORE_ORIGIN, downloads.ALBACORE_CHECKSUMS, subfolders=True)
        print(f"The albacore grid is in {folder}")
        return
    if downloads.detailed_folder() is None:
        downloads.fetch(downloads.data_folder())
    print(f"The detailed skipjack files are in {downloads.detailed_folder()}")
