"""The command line.

A command is a module, named as in `_COMMANDS` but with an underscore in front. Its docstring is its help,
`configure(parser)` adds its options, and `run(options)` returns the exit status.
"""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from mcx import __version__

_COMMANDS = ("run", "bench", "engines", "test", "stream")

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``python -m mcx``.

    Parameters
    ----------
    arguments : sequence of str, optional
        By default, those of the process.

    Returns
    -------
    int
        The exit status.
    """
    parser = argparse.ArgumentParser(prog="python -m mcx", description="Monte Carlo for Python.")
    parser.add_argument("--version", action="version", version=f"mcx {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    arguments = sys.argv[1:] if arguments is None else arguments
    # Only the command that is named is loaded, since `run` must not import NumPy before its program does.
    names = [name for name in _COMMANDS if name in arguments[:1]] or _COMMANDS
    modules = {name: importlib.import_module(f"mcx.cli._{name}") for name in names}
    for name, module in modules.items():
        module.configure(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    options = parser.parse_args(arguments)
    try:
        status = int(modules[options.command].run(options))
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130  # 128 + SIGINT, as shells report it
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would fail again as it flushed
        if isinstance(error, BrokenPipeError):  # the reader has had enough, which is how `stream` ends
            return 0
        parser.exit(1, f"{parser.prog}: {error}\n")
    return status
