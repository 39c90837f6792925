"""JSON of any size, with numbers as solvers print them. One parser reads it, a piece at a time."""

import itertools
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from operator import length_hint
from typing import Any

from cuckoopt._study.reading.numerals import solver_number
from cuckoopt._study.reading.source import MAX_VALUES, TOO_MANY_VALUES, Source, Window

PIECE = 2**16
"""So many characters are parsed at once."""
COMPLEX_PARTS = ("real", "imag", "re", "im")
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


def index_of(step: str) -> int | None:
    return int(step) if re.fullmatch(r"-?[0-9]{1,18}", step) else None


class JsonStream:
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
        self._room = 3 * MAX_VALUES  # a complex number has three parts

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
        wanted |= dict.fromkeys(COMPLEX_PARTS, ()) if steps is not None and not steps else {}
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
        index = index_of(steps[0]) if steps else None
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
                self._room -= sum(map(length_hint, batch)) if is_nested else len(batch)
            if self._room < 0 or len(kept) > (MAX_VALUES if index is None else 10 * MAX_VALUES):
                raise ValueError(TOO_MANY_VALUES)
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
