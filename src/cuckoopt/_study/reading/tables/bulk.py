"""Long runs of plain rows, read by NumPy. Any other line is left to the careful reading."""

import re

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.reading.cells import Kind
from cuckoopt._study.reading.lines import Line
from cuckoopt._study.reading.numerals import Mark
from cuckoopt._study.reading.tables.closing import SUMMARY
from cuckoopt._study.reading.tables.layout import Layout

_FEWEST_CHARACTERS = 2**9
_MOST_CHARACTERS = 2**17
_MOST_COLUMNS = 2000
_LONGEST_PAUSE = 1000  # lines
_BREAK = re.compile(r"\n[\n\f#]")
# The lookahead lets the search pass quickly over labels like N12.
_ODD_LABEL = re.compile(rf'\n[ \t",;|]*+(?=[a-zA-Z]{{3,}}+\b|\W)(?i:{SUMMARY}|[#%!@/]|page\b)')
_WORD_FIRST = re.compile(r'\n[ \t",;|]*+[^\W\d]')
_NOT_IN_ROWS = ("=", ": ", "PAGE", "Page")
_RESPELLING = str.maketrans("Dd()[]|", "EE     ")


class Bulk:
    """It tries ever longer runs while they succeed, and waits ever longer while they fail."""

    def __init__(self, layout: Layout, column: int, marks: set[Mark]) -> None:
        self._layout, self._marks = layout, marks
        self._delimiter = None if layout.spans else layout.separator
        self._column = column % layout.width
        checked = range(layout.width) if layout.spans else [layout.key]
        numeric = {self._column, *(j for j in checked if layout.kinds[j] in Kind.NUMBERS)}
        self._row = [(f"c{j}", "f8" if j in numeric else "U1") for j in range(layout.width)]
        self._is_usable = column < layout.width <= _MOST_COLUMNS and len(marks) < 2
        self._size, self._pause, self._next_line = 2**13, 1, 0
        self._needs_respelling = False

    def read(self, line: Line, stop: float) -> tuple[Floats, Line] | None:
        """The numbers of a run of rows from here to at most `stop`, and the line below it."""
        if not self._is_usable or line.number < self._next_line:
            return None
        while self._size >= _FEWEST_CHARACTERS:
            text = f"\n{line.ahead(max(self._size, 30 * self._layout.width))}"
            if not (text := self._above_odd_line(text)[1:]).strip():
                return None
            numbers = self._numbers(text)
            if numbers is not None and line.number + len(numbers) <= stop:
                self._size = min(2 * len(text) + _FEWEST_CHARACTERS, _MOST_CHARACTERS)
                self._pause = 1
                return numbers, line.moved_to(line.index + len(text))
            self._size = min(self._size, len(text)) // 4
        self._size, self._next_line = _FEWEST_CHARACTERS, line.number + self._pause
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        return None

    def _above_odd_line(self, text: str) -> str:
        """NumPy takes any text for a label, so it must not see what only looks like a row."""
        kinds, key = self._layout.kinds, self._layout.key
        patterns = [_BREAK] if kinds[key] in Kind.NUMBERS else [_BREAK, _ODD_LABEL]
        patterns += [_WORD_FIRST] if kinds[key] == Kind.STAMP else []
        for pattern in patterns:
            text = text[: match.start() + 1] if (match := pattern.search(text)) else text
        for word in _NOT_IN_ROWS if self._layout.spans and Kind.WORD in kinds else ():
            text = text[: text.rfind("\n", 0, at) + 1] if (at := text.find(word)) >= 0 else text
        return text

    def _numbers(self, text: str) -> Floats | None:
        if "," in self._marks:  # a point may then group thousands, so NumPy must not read it
            if self._delimiter == ",":
                return None
            text = text.replace(".", "_").replace(",", ".")
        quote = '"' if self._delimiter else None
        for respell in dict.fromkeys([self._needs_respelling, not self._delimiter]):
            lines = (_respelt(text) if respell else text).split("\n")[:-1]
            if not lines[0].strip():  # NumPy would warn if it found no row at all
                return None
            try:
                rows = np.loadtxt(lines, self._row, None, self._delimiter, ndmin=1, quotechar=quote)
            except ValueError:
                continue
            self._needs_respelling = respell
            return rows[f"c{self._column}"] if len(rows) == len(lines) else None
        return None


def _respelt(text: str) -> str:
    """Without brackets, Fortran's D, and minus signs that touch the field before them."""
    return re.sub(r"-(?<=\d-)(?=\d*\.\d)", " -", text.translate(_RESPELLING))
