"""What the commands print."""

import argparse
import io
import sys
import warnings
from collections.abc import Callable, Iterable

Command = Callable[[argparse.Namespace], None]


def with_plain_warnings(command: Command) -> Command:
    """The optimizer's warnings get one line each, in a study file's words."""

    def warn(message: Warning | str, *_: object) -> None:
        note(f"cuckoopt: warning: {message}".replace("pass noisy=True", "set noisy = true"))

    def call(arguments: argparse.Namespace) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = warn  # type: ignore[assignment]
            command(arguments)

    return call


def show(pieces: Iterable[str]) -> None:
    """In UTF-8 under any locale, since a choice may be any text."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    sys.stdout.writelines(pieces)


def note(message: str) -> None:
    print(message, file=sys.stderr)
