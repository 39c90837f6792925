"""Values at a path into JSON."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from cuckoopt._base.text import suggestion
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.numerals import solver_number
from cuckoopt._study.reading.source import WINDOW, Found, Source

MAX_DOCUMENTS_TRIED = 1000
_STRING_OR_FORTRAN = re.compile(r'("(?:[^"\\]|\\.)*+"?)|(?<=\d)[dD](?=[+-]?\d)|\b(nan|inf)\b')
_SPELLINGS = {None: "e", "nan": "NaN", "inf": "Infinity"}
_DECODER = json.JSONDecoder(parse_int=float)


def parse_json(text: str) -> Any:
    """Also with numbers as Fortran and C print them: 1.5D-03, nan and inf."""
    try:
        with suppress(ValueError):
            return _DECODER.decode(text)
        return _DECODER.decode(_mended(text))
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def _mended(text: str) -> str:
    mended = _STRING_OR_FORTRAN.sub(lambda match: match[1] or _SPELLINGS[match[2]], text)
    return mended.replace("-NaN", "NaN")


def as_value(given: Any) -> Value | None:
    """What JSON holds as an output, or None if it can't be one."""
    if isinstance(given, list):
        items = [None if isinstance(item, list) else as_value(item) for item in given]
        numbers = [item for item in items if isinstance(item, float)]
        return numbers if numbers and len(numbers) == len(items) else None
    if isinstance(given, bool):
        return json.dumps(given)
    if isinstance(given, str):
        number = solver_number(given.strip())
        return given if number is None else number
    if given is None:
        return math.nan
    return float(given) if isinstance(given, int | float) else None


def at_key(source: Source, key: str) -> Found:
    """In the file as one document, or else in the last document among its lines that has it."""
    steps = [step for step in re.split(r"[./\[\]]", key.removeprefix("$.")) if step]
    window = next(source.backward())
    fault = None
    for start, document in _documents(window.text, whole=source.size <= WINDOW):
        try:
            value = _value_at(document, steps, key)
        except ValueError as error:
            fault = fault or error
            continue
        names = [step for step in steps if not step.lstrip("-").isdecimal()]
        for name in names:  # near enough, to show the line
            start = max(start, window.text.find(f'"{name}"', start))
        return Found(value, window.place(start))
    if source.size > WINDOW:
        return Found(_streamed(source, steps, key), None)
    raise fault or ValueError("it holds no valid JSON")


def _documents(text: str, *, whole: bool) -> Iterator[tuple[int, Any]]:
    if whole:
        with suppress(ValueError):
            yield 0, parse_json(text)
            return
    starts = [match.start() for match in re.finditer(r'^(?:\{\s*"|\[)', text, re.MULTILINE)]
    for start in starts[: -MAX_DOCUMENTS_TRIED - 1 : -1]:
        try:
            yield start, _DECODER.raw_decode(text, start)[0]
        except (ValueError, RecursionError):
            with suppress(ValueError, RecursionError):
                if start == starts[-1]:
                    yield start, _DECODER.raw_decode(_mended(text[start:]))[0]


def _streamed(source: Source, steps: Sequence[str], key: str) -> Value:
    """Only the part that the key's leading names select is held in memory."""
    import ijson

    names = next((n for n, step in enumerate(steps) if step.lstrip("-").isdecimal()), len(steps))
    source.file.seek(0)
    try:
        for part in ijson.items(source.file, ".".join(steps[:names]), use_float=True):
            return _value_at(part, steps[names:], key)
    except ijson.JSONError as error:
        raise ValueError(f"it is not valid JSON: {str(error).splitlines()[0]:.80}") from None
    raise ValueError(f"it has no key {key!r}")


def _value_at(document: Any, steps: Sequence[str], key: str) -> Value:
    part = document[key] if isinstance(document, dict) and key in document else None
    part = _descend(document, steps) if part is None else part
    if (value := as_value(part)) is None:
        raise ValueError(f"{key!r} is {json.dumps(part):.80}, not a number or a list of numbers")
    return value


def _descend(part: Any, steps: Sequence[str]) -> Any:
    """A name that meets a list of objects is taken from each."""
    for number, step in enumerate(steps):
        if isinstance(part, list) and step.lstrip("-").isdecimal():
            if not -len(part) <= int(step) < len(part):
                raise ValueError(f"a list of {len(part)} has no item {step}")
            part = part[int(step)]
        elif isinstance(part, list) and all(isinstance(item, dict) for item in part):
            return [_descend(item, steps[number:]) for item in part]
        elif isinstance(part, dict) and step in part:
            part = part[step]
        else:
            hint = suggestion(step, part) if isinstance(part, dict) else ""
            raise ValueError(f"it has no key {step!r}{hint}")
    return part
