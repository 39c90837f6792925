"""Long runs of plain rows, read by NumPy. Any other line is left to the careful reading."""

import re
from contextlib import suppress

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.reading.cells import Kind
from cuckoopt._study.reading.lines import Line
from cuckoopt._study.reading.numerals import Mark
from cuckoopt._study.reading.tables.breaks import SUMMARY
from cuckoopt._study.reading.tables.layout import Layout

_FEWEST_CHARACTERS, _MOST_CHARACTERS = 2**9, 2**17
_MOST_COLUMNS = 2000
_LONGEST_PAUSE = 1000  # lines
# The lookahead lets the search pass quickly over labels like N12.
_ODD_LABEL = rf'\n[ \t",;|]*+(?=[a-zA-Z]{{3,}}+\b|\W)(?i:{SUMMARY}|[#%!@/]|page\b)'
_RESPELLING = str.maketrans("Dd()[]|", "EE     ")


class Bulk:
    """It tries ever longer runs while they succeed, and waits ever longer while they fail."""

    def __init__(self, layout: Layout, column: int, marks: set[Mark]) -> None:
        self._delimiter, self._marks = None if layout.spans else layout.separator, marks
        self._column, kinds, key = column % layout.width, layout.kinds, layout.key
        checked = range(layout.width) if layout.spans else [key]
        numeric = {self._column, *(j for j in checked if kinds[j] in Kind.NUMBERS)}
        self._row = [(f"c{j}", "f8" if j in numeric else "U1") for j in range(layout.width)]
        is_clear = len(marks) < 2 and self._delimiter not in marks
        self._is_usable = is_clear and column < layout.width <= _MOST_COLUMNS
        # NumPy takes any text for a label, so a run ends above what only looks like a row.
        self._odd = [r"\n[\n\f#]"] + ([] if kinds[key] in Kind.NUMBERS else [_ODD_LABEL])
        self._odd += [r'\n[ \t",;|]*+[^\W\d]'] if kinds[key] == Kind.STAMP else []
        self._odd += ["=", ": ", "PAGE", "Page"] if layout.spans and Kind.WORD in kinds else []
        self._size, self._pause, self._next_line = 2**13, 1, 0

    def read(self, line: Line, stop: float) -> tuple[Floats, Line] | None:
        """The numbers of a run of rows from here to at most `stop`, and the line below it."""
        if not self._is_usable or line.number < self._next_line:
            return None
        while self._size >= _FEWEST_CHARACTERS:
            text = line.ahead(max(self._size, 30 * len(self._row)))
            for pattern in self._odd:
                if match := re.search(pattern, f"\n{text}"):
                    text = text[: text.rfind("\n", 0, match.start()) + 1]
            if not text.strip():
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

    def _numbers(self, text: str) -> Floats | None:
        if "," in self._marks:  # a point may then group thousands, so NumPy must not read it
            text = text.replace(".", "_").replace(",", ".")
        quote = '"' if self._delimiter else None
        for spelling in (str,) if self._delimiter else (str, _respelt):
            lines = spelling(text).split("\n")[:-1]
            if not lines[0].strip():  # NumPy would warn if it found no row at all
                return None
            with suppress(ValueError):
                rows = np.loadtxt(lines, self._row, None, self._delimiter, ndmin=1, quotechar=quote)
                return rows[f"c{self._column}"] if len(rows) == len(lines) else None
        return None


def _respelt(text: str) -> str:
    """Without brackets, Fortran's D, and minus signs that touch the field before them."""
    return re.sub(r"-(?<=\d-)(?=\d*\.\d)", " -", text.translate(_RESPELLING))
