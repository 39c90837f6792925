"""The outputs that need no rule: the last line, and lines like `mass = 5.4`."""

import re
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

from cuckoopt._study.reading.documents import as_value, parse_json
from cuckoopt._study.reading.numerals import leading_number, plain_number
from cuckoopt._study.reading.source import MAX_LINE, Found, NotFoundError, Place, Source

MAX_RESULT_LINES = 100
_OBJECT_LINE = re.compile(r"^[ \t]*\{.*", re.MULTILINE)
_NAMED_LINE = re.compile(r"^[ \t]*([^\W\d]\w{0,79})[ \t]*[=:](.{1,200})", re.MULTILINE)
_CONTEXT = 200
# What may stand before a name. A word may not: `max stress = 5` does not give `stress`.
_LINE_START = re.compile(r"(?:^|\n)[^\w\n]*\Z")
_NEW_CLAUSE = re.compile(r"(?:[,;:|\]>)]\W*|\d\S*\s+|\S\s{2,}|\t)\Z")


def last_line(source: Source) -> tuple[str, Place]:
    for window in source.backward():
        if text := window.text.rstrip(" \t\n\v\f\x1a"):
            start = text.rfind("\n") + 1
            return text[start:].strip("\ufeff").strip(), window.place(start)
    return "", Place()


def result_line(line: str) -> dict[str, Any]:
    """The outputs on a line that is a number or a JSON object. Any other is a ValueError."""
    if not line:
        raise ValueError("no result: the program printed nothing")
    if len(line) >= MAX_LINE:
        raise ValueError("unreadable result: the last line is longer than 1 MB")
    if (number := plain_number(line)) is not None:
        return {"value": number}
    cause = 'expected a number, or JSON like {"value": 1.5, "violation": 0}'
    if line.startswith("{"):
        with suppress(ValueError):
            return dict(parse_json(line))
        cause = "it is not valid JSON"
    raise ValueError(f"unreadable result {line!r:.200}: {cause}")


def json_lines(source: Source) -> Iterator[tuple[dict[str, Any], Place]]:
    """The latest lines that are JSON objects, from the last one back."""
    for window in source.backward():
        for match in reversed(deque(_OBJECT_LINE.finditer(window.text), MAX_RESULT_LINES)):
            with suppress(ValueError):
                yield parse_json(match[0]), window.place(match.start())


def flattened(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The fields that can be outputs. Those of an inner object are named like `wing.mass`."""
    for key, given in fields.items():
        if isinstance(given, dict) and prefix.count(".") < 8:
            yield from flattened(given, f"{prefix}{key}.")
        if (value := as_value(given)) is not None:
            yield prefix + key, value


def named_lines(source: Source) -> dict[str, Found]:
    """What the latest lines that begin like `mass = 5.4` give, whatever their names."""
    found: dict[str, Found] = {}
    for window in source.backward():
        for match in reversed(list(_NAMED_LINE.finditer(window.text))):
            if match[1] in found or len(found) == MAX_RESULT_LINES:
                continue
            if (number := leading_number(match[2])) is not None:
                found[match[1]] = Found(number, window.place(match.start()))
    return dict(reversed(found.items()))


def named_numbers(source: Source, name: str, others: Collection[str]) -> Iterator[Found]:
    """Each `name = number` or `name: number`, from the one that counts: the last.

    The name's own letter case goes before any other, in which SPICE and Fortran print names.
    """
    yield from _named(source, name, fold=False)
    if all(name.lower() != other.lower() for other in others if other != name):
        yield from _named(source, name.lower(), fold=True)
    raise NotFoundError(f"no line has '{name} = number'")


def _named(source: Source, name: str, *, fold: bool) -> Iterator[Found]:
    """A name that begins a line goes before one further along, as in `x = 1, y = 2`."""
    assignment = re.compile(rf"{re.escape(name)}(?: ?[(\[][^\n()\[\]]{{1,20}}[)\]])?[ \t]*[=:]")
    for window in source.backward():
        text = window.text.lower() if fold else window.text
        original = window.text if len(window.text) == len(text) else text
        spans = [match.span() for match in assignment.finditer(text)]
        for before in (_LINE_START, _NEW_CLAUSE):
            for start, end in reversed(spans):
                rest = original[end : end + _CONTEXT].partition("\n")[0]
                is_placed = before.search(text[max(0, start - _CONTEXT) : start])
                if is_placed and (number := leading_number(rest)) is not None:
                    yield Found(number, window._replace(text=text).place(start))
