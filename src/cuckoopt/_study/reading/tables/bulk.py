"""Long runs of plain rows, read by NumPy. Any other line is left to the careful reading."""

import re
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.reading.numerals import Mark
from cuckoopt._study.reading.source import Cursor
from cuckoopt._study.reading.tables.closing import SUMMARY
from cuckoopt._study.reading.tables.layout import Layout
from cuckoopt._study.reading.tables.lines import BLANKS, Kind

FEWEST_CHARACTERS = 2**9
_MOST_CHARACTERS = 2**17
_ODD_LABEL = re.compile(rf"\n(?:{SUMMARY}|\s*[#%!@/]|page\b)", re.IGNORECASE)
_RESPELLING = str.maketrans("Dd()[]|", "EE     ")


class Run(NamedTuple):
    """Plain rows, one on each line from `line` on."""

    line: int
    numbers: Floats
    last_rows: list[str]


class Bulk:
    """It tries ever longer runs while they succeed, and waits ever longer while they fail."""

    def __init__(self, layout: Layout, column: int, marks: set[Mark]) -> None:
        self._layout, self._marks = layout, marks
        self._delimiter = None if layout.separator == BLANKS else layout.separator
        self._column = column % layout.width
        checked = range(layout.width) if layout.spans else [layout.key]
        numeric = {self._column, *(j for j in checked if layout.kinds[j] in Kind.NUMBERS)}
        self._row = np.dtype(
            [(f"c{j}", "f8" if j in numeric else "U1") for j in range(layout.width)]
        )
        self._is_usable = column < layout.width and len(marks) < 2
        self._size, self._pause, self._next_line = FEWEST_CHARACTERS, 1, 0
        self._needs_respelling = False

    def read(self, cursor: Cursor, stop: float) -> Run | None:
        """Move the cursor over a run of rows above the line `stop`, if one begins there."""
        if not self._is_usable or cursor.line < self._next_line:
            return None
        while self._size >= FEWEST_CHARACTERS:
            text = cursor.ahead(max(self._size, 100 * self._layout.width))
            text = text[: text.find("\n\n") + 1 or None]
            if self._layout.has_labels and (odd := _ODD_LABEL.search(f"\n{text}")):
                text = text[: odd.start()]
            numbers = self._numbers(text) if text.strip() else None
            if numbers is not None and cursor.line + len(numbers) <= stop:
                run = Run(cursor.line, numbers, text[:-1].rsplit("\n", 2)[-2:])
                cursor.skip(len(text), len(numbers))
                self._size, self._pause = min(2 * self._size, _MOST_CHARACTERS), 1
                return run
            self._size = min(self._size, len(text)) // 4
        self._size, self._next_line = FEWEST_CHARACTERS, cursor.line + self._pause
        self._pause = min(2 * self._pause, 1000)
        return None

    def _numbers(self, text: str) -> Floats | None:
        if "," in self._marks:
            if self._delimiter == "," or ("." in text and self._layout.kinds[0] in Kind.NUMBERS):
                return None
            text = text.replace(".", "_").replace(",", ".")
        for respell in dict.fromkeys([self._needs_respelling, not self._delimiter]):
            lines = (_respelt(text) if respell else text).split("\n")[:-1]
            try:
                rows = np.loadtxt(
                    lines,
                    self._row,
                    None,
                    self._delimiter,
                    ndmin=1,
                    quotechar=self._delimiter and '"',
                )
            except (ValueError, UserWarning):
                continue
            self._needs_respelling = respell
            return rows[f"c{self._column}"].copy() if len(rows) == len(lines) else None
        return None


def _respelt(text: str) -> str:
    """Without brackets, Fortran's D, and minus signs that touch the field before them."""
    return re.sub(r"-(?<=\d-)(?=\d*\.\d)", " -", text.translate(_RESPELLING))
