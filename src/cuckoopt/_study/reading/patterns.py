"""Regular expressions from a study file. Each search has a time limit, so none can hang a study."""

import itertools
import math
import re
import warnings
from collections.abc import Iterator

import regex

from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.numerals import leading_number, solver_number
from cuckoopt._study.reading.source import OVERLAP, Found, Place, Source, Window

MAX_LENGTH = 10_000
MAX_REPEATS = 100_000
SECONDS_PER_WINDOW = 3.0


class Pattern:
    def __init__(self, text: str, *, captures: bool = True) -> None:
        counts = (max(1, int(count[:9])) for count in re.findall(r"\)\{(\d+)", text))
        longest = max((int(count[:9]) for count in re.findall(r"\{(\d+)", text)), default=1)
        if len(text) > MAX_LENGTH or longest * math.prod(counts) > 10 * MAX_REPEATS:
            raise ValueError("the pattern is too long, or repeats too much")  # each is unrolled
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
        """The line in which the first match from `start` on begins."""
        for window in source.forward(start):
            for index, _, _ in self._matches(text := window.text, 0):
                return text[text.rfind("\n", 0, index) + 1 :].partition("\n")[0]
        return None

    def last(self, source: Source) -> Found:
        for window in source.backward():
            if matches := self._matches(window.text, 0):
                index, _, text = matches[-1]
                return Found(captured(text), window.place(index))
        raise self._no_match()

    def each(self, source: Source, start: Place) -> Iterator[Found]:
        """Every match from the line `start` on. All have the place of the first."""
        place, resume = None, 0
        windows = itertools.chain(source.forward(start), [Window(0, "")])
        for window, following in itertools.pairwise(windows):
            own = len(window.text)
            matches = self._matches(window.text + following.text[:OVERLAP], resume, own)
            for index, _, text in matches:
                place = place or window.place(index)
                yield Found(captured(text), place)
            resume = max(0, matches[-1][1] - own) if matches else 0
        if place is None:
            raise self._no_match()

    def _matches(self, text: str, start: int, end: float = math.inf) -> list[tuple[int, int, str]]:
        """For those that begin before `end`: where the group begins, the match's end, the group."""
        matches = self._compiled.finditer(text, start, concurrent=False, timeout=SECONDS_PER_WINDOW)
        try:
            g = self._group
            return [(m.start(g), m.end(), m[g]) for m in matches if m[g] and m.start() < end]
        except (TimeoutError, MemoryError):
            raise ValueError(
                f"the pattern '{self.text:.80}' was stopped after {SECONDS_PER_WINDOW:g} s; begin "
                "it with plain text, and avoid a repeat within a repeat, like (a+)+"
            ) from None

    def _no_match(self) -> ValueError:
        return ValueError(f"nothing matches the pattern '{self.text:.80}'")


def captured(text: str) -> Value:
    """Several numbers make an array, and what does not begin with a number stays text."""
    words = re.split(r",?\s+", text.strip().strip("[]()").strip())
    numbers = [number for word in words if (number := solver_number(word)) is not None]
    if len(numbers) == len(words):
        return numbers if len(numbers) > 1 else numbers[0]
    number = leading_number(text)
    return text.strip() if number is None else number
