"""Regular expressions from a study file. Each search has a time limit, so none can hang a study."""

import itertools
import math
import re
import time
import warnings
from collections import deque
from collections.abc import Iterator
from typing import Any

from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.cells import touching_numbers
from cuckoopt._study.reading.numerals import leading_number, solver_number
from cuckoopt._study.reading.source import OVERLAP, Found, Line, NotFoundError, Place, Source

MAX_LENGTH = 10_000
MAX_UNROLLED = 1_000_000
SECONDS_PER_WINDOW = 3.0
_MATCHES_KEPT = 1001  # of a window: the last, and the others that a check counts
_PIECE = r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?#[^)]*\)|\{[\d\s]+[^{}]{0,20}\}|."
_REST_OF_NUMBER = re.compile(r"(?<=[\d.])(?:[eEdD][+-]\d|\*[-.\d]|[eE]\d)|(?<=\d)\.\d")


class Pattern:
    def __init__(self, text: str, *, captures: bool = True) -> None:
        import regex  # here, since it is slow to import

        if len(text) > MAX_LENGTH or _unrolled_size(text) > MAX_UNROLLED:
            raise ValueError("the pattern is too long, or repeats too much")
        try:
            with warnings.catch_warnings(action="ignore"):
                re.compile(text)  # which keeps it to Python's own syntax
            self._compiled = regex.compile(text, regex.MULTILINE)
        except (re.error, regex.error, OverflowError, RecursionError) as error:
            raise ValueError(f"the pattern is not a regular expression: {error}") from None
        if captures and self._compiled.groups != 1:
            raise ValueError(
                f"the pattern needs one group around the number, as in 'mass = (\\S+)', and has "
                f"{self._compiled.groups}; write other groups as (?:...)"
            )
        self.text = text
        self._group = int(captures)

    def first_line(self, source: Source, start: Place) -> str | None:
        """The line in which the first match from the byte `start.offset` on begins."""
        for window in source.forward(start.offset):
            for match in self._matches(text := window.text, 0):
                return text[text.rfind("\n", 0, match.start()) + 1 :].partition("\n")[0]
        return None

    def backward(self, source: Source) -> Iterator[Found]:
        """From the last match back. A NotFoundError ends them."""
        for window in source.backward():
            matches = deque(self._matches(window.text, 0), _MATCHES_KEPT)
            for match in reversed(matches):
                value, place, doubt = _found(match, window.place(match.start(1)))
                if match is matches[-1]:
                    doubt = doubt or _doubt_later_failure(match)
                yield Found(value, place, doubt)
        raise NotFoundError(f"nothing matches the pattern '{self.text:.80}'")

    def forward(self, start: Line, stop: float) -> Iterator[Found]:
        """The matches from a line on, down to the number `stop`. There must be one."""
        window, position, number, is_found = start.window, start.index, start.number, False
        while number < stop and position < len(window.text):
            # A match near the window's end may be cut off, so it is left to the next window.
            text, counted = window.text, position
            end = len(text) - (OVERLAP - 1 if window.end < start.source.size else 0)
            for match in self._matches(text, position):
                number += text.count("\n", counted, min(match.start(), end))
                counted = min(match.start(), end)
                if counted == end or number >= stop:
                    break
                position, is_found = match.end(), True
                yield _found(match, Place(0, number + text.count("\n", counted, match.start(1))))
            position = max(position, end)
            number += text.count("\n", counted, position) if number < stop else 0
            window, position = start.source.around(window, position)
        if not is_found:
            raise NotFoundError(f"nothing matches the pattern '{self.text:.80}'")

    def _matches(self, text: str, position: int) -> Iterator[Any]:
        """The library's limit counts the time of all threads, so only our own ends a search."""
        limit, spent = SECONDS_PER_WINDOW, 0.0
        while spent < SECONDS_PER_WINDOW:
            matches = self._compiled.finditer(text, position, concurrent=False, timeout=limit)
            for size in itertools.chain([1], itertools.repeat(100)):
                started, batch = time.thread_time(), list[Any]()
                try:
                    batch += itertools.islice(matches, size)
                except TimeoutError:
                    limit *= 2
                    break
                except MemoryError:
                    spent = math.inf
                    break
                finally:
                    spent += time.thread_time() - started
                if not batch:
                    return
                position = batch[-1].end()
                yield from (match for match in batch if match[self._group])
        raise ValueError(
            f"the pattern '{self.text:.80}' was stopped after {SECONDS_PER_WINDOW:g} s; begin "
            "it with plain text, and avoid a repeat within a repeat, like (a+)+"
        )


def _unrolled_size(pattern: str) -> int:
    """The library writes each counted repeat out. Blanks and comments may stand before a count."""
    largest = 0
    for text in (pattern, re.sub(r"(?<!\\)#.*", "", pattern)):
        sizes, latest = [0], 0  # of each open group, and of what a count would repeat
        for piece in re.findall(_PIECE, text, re.DOTALL):
            if piece == "(":
                sizes.append(0)
            elif piece == ")" and len(sizes) > 1:
                latest = sizes.pop()
                sizes[-1] += latest
            elif count := re.match(r"\{(\d{1,18})", "".join(piece.split())):
                sizes[-1] += latest * max(int(count[1]) - 1, 0)
                latest *= max(int(count[1]), 1)
            elif not (piece.isspace() or piece.startswith("(?#")):
                latest = 1
                sizes[-1] += 1
        largest = max(largest, sum(sizes))
    return largest


def _found(match: Any, place: Place) -> Found:
    doubt = None
    if match.end() == match.end(1) and _REST_OF_NUMBER.match(match.string, match.end()):
        whole = match.string[match.start(1) : match.end() + 30].split()[0]
        doubt = (
            f"the pattern reads {match[1]!r:.40} out of {whole!r:.60}; let it take the whole "
            "number, as (\\S+) does, or match the rest outside the group"
        )
    return Found(_captured(match[1]), place, doubt)


def _doubt_later_failure(match: Any) -> str | None:
    """A pattern of digits passes over the NaN of a run that diverged, to an earlier number."""
    label = match.string[match.start() : match.start(1)].strip()
    if not any(map(str.isalpha, label)):
        return None
    for later in re.finditer(rf"(?<!\w){re.escape(label)}[ \t]*(\S+)", match.string[match.end() :]):
        if (number := solver_number(later[1])) is not None and not math.isfinite(number):
            return (
                f"the pattern reads {match[0]!r:.60}, and passes over the later {later[0]!r:.60}; "
                "let it take any text, as (\\S+) does, so that such a run fails"
            )
    return None


def _captured(text: str) -> Value:
    """Several numbers make an array, and what does not begin with a number stays text."""
    if (number := solver_number(text)) is not None:
        return number
    words = re.split(r"\s*,\s+|\s+,?", text.strip().strip("[]()").strip().removesuffix(",").strip())
    parts = touching_numbers(words)
    array = [number for number in map(solver_number, parts) if number is not None]
    if len(array) == len(parts):
        return array if len(array) > 1 else array[0]
    number = leading_number(text)
    return text.strip() if number is None else number
