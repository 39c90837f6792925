"""The end of what a program printed, which tells why it failed."""

import os
import re
from typing import BinaryIO

from cuckoopt._base.text import printable

_TAIL = 2**14
_BLANK = b" \t\r\n\v\f\0\x1a"
_STACK_FRAME = re.compile(r"\s+(File |at )|    |#\d+ +0x|Traceback \(most recent")
_COMPLAINT = re.compile(r"\W*(error|fatal)\b", re.IGNORECASE)


def last_lines(output: BinaryIO, first: int = 0) -> list[str]:
    """Of what stands from the byte `first` on."""
    return [line for line in _tail(output, first).splitlines() if printable(line)]


def last_words(output: BinaryIO, first: int = 0) -> str:
    """On one line and without stack frames. A solver's last error may stand well above its end."""
    lines = last_lines(output, first)
    messages = [line for line in lines if not _STACK_FRAME.match(line)] or lines
    end = messages[-3:]
    errors = [line for line in messages if _COMPLAINT.match(line)]
    chosen = end if not errors or errors[-1] in end else [errors[-1], *end]
    return " | ".join(printable(line)[:200] for line in chosen)


def _tail(file: BinaryIO, first: int) -> str:
    """What ends with the file's last visible byte."""
    end = file.seek(0, os.SEEK_END)
    while end > first:
        start = file.seek(max(first, end - 2**16))
        end = start + len(file.read(end - start).rstrip(_BLANK))
        if end > start:
            break
    start = file.seek(max(first, end - _TAIL))
    return file.read(end - start).decode(errors="replace")
