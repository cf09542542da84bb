"""The `mselib` command.

Each command is a module here with `add_arguments(parser)` and `run(arguments)`. A module imports the
library inside `run`, so that `--help` answers at once.
"""

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from mselib import __version__

_COMMANDS = "serve lab run history yield condition data calibrate assess advise kobe"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See `{self.prog} --help`.\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake gives one message and the exit status 2."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # CSV is UTF-8 on every system. A console that lacks a letter of some label shows its code.
        as_csv = getattr(arguments, "csv", False) or getattr(arguments, "print", False)
        sys.stdout.reconfigure(encoding="utf-8" if as_csv else None, errors="backslashreplace")

    # The libraries hold so many objects that collecting garbage among them adds seconds to a command.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)

    from mselib.checks import InputError

    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:  # the second is a full disk or a forbidden folder, and says so
        print(f"mselib: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("mselib: Out of memory. Ask for fewer replicates, procedures or trajectories.", file=sys.stderr)
        return 2
    return 0


def _parser() -> argparse.ArgumentParser:
    about = "Management strategy evaluation for tunas. Start with `mselib serve`."
    parser = _Parser(prog="mselib", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"mselib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in _COMMANDS.split():
        module = importlib.import_module("mselib.cli.yields" if name == "yield" else f"mselib.cli.{name}")
        about = str(module.__doc__)
        # An abbreviation that works today would break when a later version adds an option.
        command = commands.add_parser(
            name, help=about.replace("%", "%%"), description=about, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
