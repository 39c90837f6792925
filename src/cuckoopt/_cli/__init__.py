"""The command line. Each command is a module with a `register` function."""

import os
import sys
from collections.abc import Sequence

from cuckoopt import __version__
from cuckoopt._base.platform import use_utf8_for_output
from cuckoopt._cli import bench, report, solve, study
from cuckoopt._cli.arguments import Parser

_COMMAND_MODULES = (solve, bench, study, report)


def main(argv: Sequence[str] | None = None) -> int:
    _open_closed_streams()
    use_utf8_for_output()
    parser = Parser(prog="cuckoopt", description="Black-box optimization by cuckoo search.")
    parser.add_argument("--version", action="version", version=f"cuckoopt {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMAND_MODULES:
        module.register(commands)
    arguments = parser.parse_args(argv)
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `cuckoopt ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError, MemoryError) as error:
        parser.error(_describe(error))
    except KeyboardInterrupt:
        print("cuckoopt: interrupted", file=sys.stderr)
        return 130
    return 0


def _open_closed_streams() -> None:
    """Treat a closed stream as the null device, before a file of results can take its number."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            null = os.open(os.devnull, os.O_RDWR)
            os.set_inheritable(null, True)
            setattr(sys, name, os.fdopen(null, "w" if number else "r", closefd=False))


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error) or type(error).__name__
