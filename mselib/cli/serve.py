"""Serve the whole course as a web app, on this computer alone unless told otherwise."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=5006, metavar="N", help="default: 5006")
    parser.add_argument("--address", default="127.0.0.1", help="0.0.0.0 lets other computers in")
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="a name, other than localhost, by which browsers reach the app; may be repeated",
    )
    parser.add_argument("--prefix", default="", metavar="PATH", help="serve under this path, behind a proxy")
    parser.add_argument(
        "--notebooks",
        type=Path,
        metavar="DIR",
        help="run and serve the notebooks in DIR in place of the course",
    )
    parser.add_argument("--open", action="store_true", help="open the start page in a browser")


def run(arguments: argparse.Namespace) -> None:
    from mselib.apps.server import serve

    serve(
        arguments.port,
        arguments.address,
        arguments.allow_host,
        arguments.prefix,
        arguments.open,
        arguments.notebooks,
    )
