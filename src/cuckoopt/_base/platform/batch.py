"""Passing arguments to a Windows batch file, which only cmd.exe can run."""

import re
from collections.abc import Sequence

_PLAIN = re.compile(r"[\w.:/\\+-]+", re.ASCII)


def batch_command(arguments: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The options for cmd.exe, and the variables that they refer to.

    cmd.exe expands %NAME% even between quotes, but only once. So the arguments travel in a
    variable, whose own percent signs are left alone, and quotes keep & | < > ^ as text.
    """
    if any("\n" in argument or "\r" in argument for argument in arguments):
        raise ValueError(f"{arguments[0]} is a batch file, whose arguments can't have line breaks")
    line = " ".join([f'"{arguments[0]}"', *map(_quoted, arguments[1:])])
    return '/d /v:off /s /c "%CUCKOOPT_COMMAND%"', {"CUCKOOPT_COMMAND": line}


def _quoted(argument: str) -> str:
    """Also right for a program that the batch file passes it on to."""
    if _PLAIN.fullmatch(argument):
        return argument
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", argument).replace('"', '""')
    return f'"{escaped}"'
