"""The `mselib` command.

Each command is a module here with `add_arguments(parser)` and `run(arguments)`. A module imports the
library inside `run`, so that `--help` answers at once.
"""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from mselib import __version__

_COMMANDS: dict[str, str] = {
    "serve": "serve",
    "lab": "lab",
    "run": "run",
    "history": "history",
    "yield": "yields",
    "condition": "condition",
    "data": "data",
    "calibrate": "calibrate",
    "assess": "assess",
    "kobe": "kobe",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake gives one message and the exit status 2."""
    parser = argparse.ArgumentParser(prog="mselib", description="Management strategy evaluation for tunas.")
    parser.add_argument("--version", action="version", version=f"mselib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module_name in _COMMANDS.items():
        module = importlib.import_module(f"mselib.cli.{module_name}")
        command = commands.add_parser(
            name, help=str(module.__doc__).replace("%", "%%"), description=module.__doc__
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    arguments = parser.parse_args(argv)

    from mselib.checks import InputError

    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"mselib: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
