"""Values at a path into JSON."""

import itertools
import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np

from cuckoopt._base.text import suggestion
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.json_stream import COMPLEX_PARTS, JsonStream, index_of
from cuckoopt._study.reading.numerals import solver_number
from cuckoopt._study.reading.source import (
    MAX_VALUES,
    TOO_MANY_VALUES,
    Found,
    NotFoundError,
    Source,
    Window,
)

MAX_DOCUMENTS_TRIED = 1000
_CONTEXT = 40  # characters
_COMPLEX = re.compile(r"\(?[-+.\deE]*\d\.?[ij]\)?")
_START = re.compile(r'^(?:\{\s*"|\[\s*[-+\d."{\[])', re.MULTILINE)
_INNER = re.compile(r'(?:\[|[}\]"],|":)\s*\Z')  # what stands before a part of a document


def as_value(given: Any) -> Value | None:
    """What JSON holds as an output, or None if it can't be one."""
    if isinstance(given, list):
        return _as_array(given)
    if isinstance(given, dict):
        return _from_parts(given)
    if isinstance(given, bool):
        return json.dumps(given)
    if isinstance(given, str):
        if _COMPLEX.fullmatch(text := given.replace(" ", "")):
            with suppress(ValueError):
                return complex(text.replace("i", "j"))
        number = solver_number(given.strip())
        return given if number is None else number
    return math.nan if given is None else float(given)


def _as_array(given: list[Any]) -> Value | None:
    """A list of numbers, or a matrix: a list of such lists, all of one length."""
    if set(map(type, given)) == {float}:
        return given
    is_matrix = all(isinstance(row, list) and list not in map(type, row) for row in given)
    if is_matrix and len(set(map(len, given))) != 1:
        return None
    items = [None if isinstance(item, list) != is_matrix else as_value(item) for item in given]
    return None if any(isinstance(item, str | None) for item in items) else items


def _from_parts(given: dict[str, Any]) -> Value | None:
    """Complex numbers, from their real and imaginary parts."""
    for names in (COMPLEX_PARTS[:2], COMPLEX_PARTS[2:]):
        if given.keys() == set(names):
            real, imag = (np.array(as_value(given[name])) for name in names)
            if real.dtype == imag.dtype == float and real.shape == imag.shape:
                numbers = real.astype(complex)
                numbers.imag = imag
                return cast("Value", numbers.tolist())
    return None


def at_key(source: Source, key: str) -> Iterator[Found]:
    """From the last document back. The fault of the last that had one ends them."""
    steps = [step for step in re.split(r"[./\[\]]", key.removeprefix("$.")) if step]
    fault = doubt = None
    for window, start in _starts(source):
        stream = JsonStream(source, window, start)
        try:
            document = stream.value(steps, key)
            if stream.peek() not in (",", "]", "}"):  # or it is a part of a larger one
                value = _value_at(document, steps, key)
                for name in (step for step in steps if index_of(step) is None):  # near enough
                    start = max(start, window.text.find(f'"{name}"', start))
                yield Found(value, window.place(start), doubt)
        except (json.JSONDecodeError, RecursionError):
            if steps and f'"{steps[0]}"' in window.text[start : start + 10_000].partition("\n")[0]:
                at = source.at(source.line_number(window.place(start)))
                doubt = doubt or f"{at} has the key but is not valid JSON, so one above is read"
        except ValueError as error:
            fault = fault or error
    raise fault or NotFoundError("it holds no valid JSON")


def _starts(source: Source) -> Iterator[tuple[Window, int]]:
    """Where a document may begin, from the end of the file back. Some come twice."""
    tried = 0
    for window in source.backward():
        text = window.text
        # What is at the top of any other window is seen again in the next, with its context.
        first = _CONTEXT if window.offset else len(text) - len(text.lstrip())
        starts = [match.start() for match in _START.finditer(text, first + 1)]
        outer = (j for j in reversed(starts) if not _INNER.search(text, max(0, j - _CONTEXT), j))
        for start in itertools.islice(outer, MAX_DOCUMENTS_TRIED - tried):
            tried += 1
            yield window, start
        if not window.offset and text.startswith(("{", "["), first):
            yield window, first


def _value_at(document: Any, steps: Sequence[str], key: str) -> Value:
    part = document[key] if isinstance(document, dict) and key in document else None
    part = _descend(document, steps) if part is None else part
    if (value := as_value(part)) is None:
        raise ValueError(f"{key!r} is {json.dumps(part):.80}, not a number or a list of numbers")
    if np.size(value) > MAX_VALUES:
        raise ValueError(TOO_MANY_VALUES)
    return value


def _descend(part: Any, steps: Sequence[str]) -> Any:
    """A name that meets a list of objects is taken from each."""
    for number, step in enumerate(steps):
        if isinstance(part, list) and (index := index_of(step)) is not None:
            if not -len(part) <= index < len(part):
                raise ValueError(f"a list of {len(part)} has no item {step}")
            part = part[index]
        elif isinstance(part, list) and all(isinstance(item, dict) for item in part):
            return [_descend(item, steps[number:]) for item in part]
        elif isinstance(part, dict) and step in part:
            part = part[step]
        else:
            hint = suggestion(step, part) if isinstance(part, dict) else ""
            raise ValueError(f"it has no key {step!r}{hint}")
    return part
