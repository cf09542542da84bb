"""Copy the course's notebooks to a folder, keeping any that are already there, and open JupyterLab."""

import argparse
import sys
from pathlib import Path

# An upload widget sends its file as one websocket message, and a message over the limit drops the connection.
TORNADO_SETTINGS = {"websocket_max_message_size": 100 * 2**20}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, default="mselib-course", metavar="DIR")
    parser.add_argument("--port", type=int, default=8888, metavar="N", help="default: 8888, or the next free")
    parser.add_argument("--no-browser", action="store_true", help="print the address, and open nothing")


def copy_notebooks(folder: Path) -> None:
    from mselib.files.output import atomic
    from mselib.files.shipped import NOTEBOOKS

    for notebook in sorted(NOTEBOOKS.glob("*.ipynb")):
        copy = folder / notebook.name
        if not copy.exists():
            with atomic(copy) as temporary:
                temporary.write_bytes(notebook.read_bytes())
        elif not copy.is_file() or copy.read_bytes() != notebook.read_bytes():
            print(f"Kept your {copy}. Delete it to get the original.", file=sys.stderr)


def run(arguments: argparse.Namespace) -> None:
    from mselib.checks import whole

    port = whole("--port", arguments.port, 0, 65535)
    copy_notebooks(arguments.folder)

    from jupyterlab.labapp import main

    main(
        [
            f"--ServerApp.root_dir={arguments.folder.resolve()}",
            "--LabApp.default_url=/lab/tree/00_start.ipynb",
            "--ServerApp.ip=127.0.0.1",
            f"--ServerApp.port={port}",
            f"--ServerApp.tornado_settings={TORNADO_SETTINGS}",
            "--ServerApp.allow_root=True",  # as in a container
            f"--ServerApp.open_browser={not arguments.no_browser}",
            f"--LabApp.open_browser={not arguments.no_browser}",
        ]
    )
