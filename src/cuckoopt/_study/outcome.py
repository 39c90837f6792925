"""What came of a trial, and reading that from the end of a program's output."""

import json
import math
import os
import re
from typing import Any, BinaryIO, NamedTuple

from cuckoopt._base.text import printable, suggestion, without_colours
from cuckoopt._study.numerals import plain_number

MAX_LINE = 2**20
_BLANK = b" \t\r\n\v\f\0\x1a"
_STACK_FRAME = re.compile(r"\s+(File |at )|    |#\d+ +0x|Traceback \(most recent")


class Outcome(NamedTuple):
    value: float | None = None
    """None for a failed trial."""
    violation: float | None = None
    reason: str | None = None
    seconds: float | None = None

    @classmethod
    def of(cls, value: float, violation: float | None) -> "Outcome":
        if not math.isfinite(value):
            return cls(reason=f"the value is {value}")
        if violation is not None and math.isnan(violation):
            return cls(reason="the violation is nan")
        return cls(value, violation)


def read_outcome(stdout: BinaryIO) -> Outcome:
    """Read the last line that is not empty."""
    lines = re.split(r"[\r\n]", without_colours(_tail(stdout, 2 * MAX_LINE)).rstrip()[-MAX_LINE:])
    if len(lines[-1]) == MAX_LINE:
        return Outcome(reason="unreadable result: the last line is longer than 1 MB")
    line = lines[-1].strip("\ufeff\0").strip()
    if not line:
        return Outcome(reason="no result: the program printed nothing")
    try:
        return _from_json(line) if line.startswith("{") else Outcome.of(_number(line), None)
    except ValueError as error:
        return Outcome(reason=f"unreadable result {line!r:.200}: {error}")


def last_words(output: BinaryIO) -> str:
    """The end of a program's messages, on one line and without stack frames."""
    lines = [line for line in _tail(output, 2**14).splitlines() if printable(line)]
    messages = [line for line in lines if not _STACK_FRAME.match(line)] or lines
    return " | ".join(printable(line)[:200] for line in messages[-3:])


def _tail(file: BinaryIO, size: int) -> str:
    """Up to `size` bytes that end with the file's last visible one."""
    end = file.seek(0, os.SEEK_END)
    while end > 0:
        start = file.seek(max(0, end - 2**16))
        end = start + len(file.read(end - start).rstrip(_BLANK))
        if end > start:
            break
    start = file.seek(max(0, end - size))
    return file.read(end - start).decode(errors="replace")


def _from_json(line: str) -> Outcome:
    try:
        fields = json.loads(re.sub(r"(?<=\d)[dD](?=[+-]?\d)", "e", line), parse_int=float)
    except (ValueError, RecursionError):
        raise ValueError("it is not valid JSON") from None
    if "value" not in fields:
        raise ValueError('it has no "value"')
    if "violation" not in fields:
        for key in fields:  # a slip here would make every point feasible
            if hint := suggestion(key, ["violation"], cutoff=0.85):
                raise ValueError(f"it has the key {key!r}{hint}")
    violation = fields.get("violation")
    return Outcome.of(_number(fields["value"]), None if violation is None else _number(violation))


def _number(given: Any) -> float:
    if given is None or isinstance(given, float):
        return math.nan if given is None else given
    if not isinstance(given, str) or (number := plain_number(given.strip())) is None:
        raise ValueError('expected a number, or JSON like {"value": 1.5, "violation": 0}')
    return number
