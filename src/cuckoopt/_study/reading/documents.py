"""JSON of any size, with numbers as solvers print them, and the values at a path into it."""

import itertools
import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import length_hint
from typing import Any, cast

import numpy as np

from cuckoopt._base.text import suggestion
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.numerals import solver_number
from cuckoopt._study.reading.source import Found, NotFoundError, Source, Window, check_size

PIECE = 2**16
"""So many characters are parsed at once."""
_COMPLEX_PARTS = ("real", "imag", "re", "im")
_LONGEST_TEXT = 10_000
_NAMES_KEPT = 100  # of an object, beside those that are wanted, to suggest one
_DECODER = json.JSONDecoder(parse_int=float)
_BARE = r'[^\s,:\[\]{}"]'
_STRING_OR_ODD_WORD = re.compile(
    rf'"(?:[^"\\]|\\.)*+"?|-?(?:0|[1-9]\d*+)(?:\.\d++)?(?:[eE][-+]?\d++)?(?!{_BARE})|({_BARE}++)'
)
_IN_STRING = re.compile(r'(?:[^"\\]++|\\.)*+', re.DOTALL)
_WORD = re.compile(rf"{_BARE}*")
_BLANKS = re.compile(r"\s*")
_MAX_DOCUMENTS_TRIED = 1000
_CONTEXT = 40  # characters
_COMPLEX = re.compile(r"\(?[-+.\deE]*\d\.?[ij]\)?")
_START = re.compile(r'^(?:\{\s*"|\[\s*[-+\d."{\[])', re.MULTILINE)
_INNER = re.compile(r'(?:\[|[}\]"],|":)\s*\Z')  # what stands before a part of a document


def parse_json(text: str) -> Any:
    """Also with numbers as Fortran and C print them, such as 1.5D-03, .5 and nan."""
    try:
        with suppress(ValueError):
            return _DECODER.decode(text)
        return _DECODER.decode(_STRING_OR_ODD_WORD.sub(_mended, text))
    except RecursionError:
        raise json.JSONDecodeError("it is nested too deeply", "", 0) from None


def _mended(match: re.Match[str]) -> str:
    number = solver_number(match[1]) if match[1] else None
    return match[0] if number is None else json.dumps(number)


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
    for names in (_COMPLEX_PARTS[:2], _COMPLEX_PARTS[2:]):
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
        stream = _Stream(source, window, start)
        try:
            document = stream.value(steps, key)
            if stream.peek() not in (",", "]", "}"):  # or it is a part of a larger one
                value = _value_at(document, steps, key)
                for name in (step for step in steps if _index_of(step) is None):  # near enough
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
        for start in itertools.islice(outer, _MAX_DOCUMENTS_TRIED - tried):
            tried += 1
            yield window, start
        if not window.offset and text.startswith(("{", "["), first):
            yield window, first


def _value_at(document: Any, steps: Sequence[str], key: str) -> Value:
    part = document[key] if isinstance(document, dict) and key in document else None
    part = _descend(document, steps) if part is None else part
    if (value := as_value(part)) is None:
        raise ValueError(f"{key!r} is {json.dumps(part):.80}, not a number or a list of numbers")
    check_size(np.size(value))
    return value


def _descend(part: Any, steps: Sequence[str]) -> Any:
    """A name that meets a list of objects is taken from each."""
    for number, step in enumerate(steps):
        if isinstance(part, list) and (index := _index_of(step)) is not None:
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


def _index_of(step: str) -> int | None:
    return int(step) if re.fullmatch(r"-?[0-9]{1,18}", step) else None


class _Stream:
    """Reads the document that begins at the index `start` of a window."""

    def __init__(self, source: Source, window: Window, start: int) -> None:
        later = (following.text for following in source.forward(window.end))
        self._pieces = (
            text[j : j + PIECE]
            for text in itertools.chain([window.text[start:]], later)
            for j in range(0, len(text), PIECE)
        )
        self._text, self._index = "", 0
        self._may_batch = True
        self._size = 0  # of all the lists that are kept

    def value(self, steps: Sequence[str] | None, key: str | None = None) -> Any:
        """The next value, less the large parts to which neither `steps` nor the whole `key` lead.

        Without `steps`, none of it is wanted.
        """
        opening = self.peek()
        if opening == '"':
            return self._string()
        if opening not in ("{", "["):
            return parse_json(self._take(_WORD))
        with suppress(ValueError):
            part, self._index = _DECODER.raw_decode(self._text, self._index)
            return part
        self._index += 1
        self._may_batch = True
        return self._object(steps, key) if opening == "{" else self._array(steps)

    def peek(self) -> str:
        """The next character that is no blank."""
        self._take(_BLANKS)
        return self._text[self._index : self._index + 1]

    def _object(self, steps: Sequence[str] | None, key: str | None) -> dict[str, Any]:
        kept: dict[str, Any] = {}
        wanted = {steps[0]: steps[1:]} if steps else {}
        wanted |= {key: ()} if key else {}
        wanted |= dict.fromkeys(_COMPLEX_PARTS, ()) if steps is not None and not steps else {}
        while self._has_member("}", is_first=not kept):
            if (batch := self._batch("{}")) is None:
                name = self._string()
                self._expect(":")
                batch = {name: self.value(wanted.get(name))}
            for name in itertools.islice(batch, max(0, _NAMES_KEPT - len(kept))):
                kept[name] = None if isinstance(batch[name], list | dict) else batch[name]
            kept |= {name: batch[name] for name in wanted if name in batch}
        return kept

    def _array(self, steps: Sequence[str] | None) -> list[Any]:
        kept, batch = list[Any](), None
        index = _index_of(steps[0]) if steps else None
        rest = steps[1:] if steps and index is not None else steps
        while self._has_member("]", is_first=batch is None):
            is_wanted = index is None or index < 0 or index == len(kept)
            batch = self._batch("[]") or [self.value(rest if is_wanted else None)]
            if index is not None and index < 0:
                kept += batch
                del kept[:index]
            elif index is not None and len(kept) <= index:
                kept += batch if index < len(kept) + len(batch) else [None] * len(batch)
            elif index is None and steps is not None:
                kept += [_only(steps, item) for item in batch] if steps else batch
                is_nested = not steps and isinstance(batch[0], list | dict)
                self._size += sum(map(length_hint, batch)) if is_nested else len(batch)
            # A complex number has three parts, and the items before an index take little room.
            check_size(max(self._size // 3, len(kept) if index is None else len(kept) // 10))
        return kept

    def _has_member(self, closing: str, *, is_first: bool) -> bool:
        """Pass over the comma before the next member, or else over the closing bracket."""
        is_closed = self.peek() == closing
        if is_closed or not is_first:
            self._expect(closing if is_closed else ",")
        return not is_closed

    def _batch(self, brackets: str) -> Any:
        """The members up to the last comma at hand that lies between two of them, or None."""
        likely = {"{": "},", "[": "],", '"': '",'}.get(self.peek(), ",")
        ends = dict.fromkeys([likely, "},", "],", '",', ","]) if self._may_batch else ()
        self._may_batch = False  # until there is new text
        for end in ends:
            if (cut := self._text.rfind(end, self._index) + len(end) - 1) > self._index:
                with suppress(ValueError):
                    members = parse_json(brackets[0] + self._text[self._index : cut] + brackets[1])
                    self._index = cut
                    return members
        return None

    def _string(self) -> str:
        """Of a long one, only the start is kept."""
        self._expect('"')
        text = self._take(_IN_STRING)
        self._expect('"')
        return str(parse_json(f'"{text}"')) if len(text) < _LONGEST_TEXT else text

    def _expect(self, mark: str) -> None:
        if self.peek() != mark:
            raise json.JSONDecodeError(f"{mark} is missing", "", 0)
        self._index += 1

    def _take(self, pattern: re.Pattern[str]) -> str:
        """Pass over what the pattern matches, and read on while that may go on."""
        taken = ""
        while match := pattern.match(self._text, self._index):
            taken, self._index = (taken + match[0])[:_LONGEST_TEXT], match.end()
            if self._index < len(self._text) - 1 or not (piece := next(self._pieces, "")):
                break
            self._text, self._index, self._may_batch = self._text[self._index :] + piece, 0, True
        return taken


def _only(steps: Sequence[str], part: Any) -> Any:
    is_on_the_way = isinstance(part, dict) and steps and steps[0] in part
    return {steps[0]: _only(steps[1:], part[steps[0]])} if is_on_the_way else part
