"""The numbers of a column: row by row, or in long runs of plain rows by NumPy."""

import io
import math
import re
from contextlib import suppress

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.reading import numerals
from cuckoopt._study.reading.cells import Cells, Kind, split
from cuckoopt._study.reading.numerals import Mark
from cuckoopt._study.reading.rules import Findings
from cuckoopt._study.reading.source import Line
from cuckoopt._study.reading.tables.breaks import SUMMARY
from cuckoopt._study.reading.tables.search import Table

_CHARACTERS_SAMPLED, _ROWS_SAMPLED = 50_000, 1000  # for the decimal mark
_FEWEST_CHARACTERS, _MOST_CHARACTERS = 2**9, 2**17
_MOST_COLUMNS = 2000
_LONGEST_PAUSE = 1000  # lines
# The lookahead lets the search pass quickly over labels like N12.
_ODD_LABEL = rf'\n[ \t",;|]*+(?=[a-zA-Z]{{3,}}+\b|\W)(?i:{SUMMARY.pattern}|[#%!@/]|page\b)'
_RESPELLING = str.maketrans("Dd()[]|", "EE     ")


def cell_in(table: Table, line: Line, cells: Cells, findings: Findings) -> str:
    """The column's cell in a row. A row that is too ragged to tell is refused."""
    layout, column = table.layout, table.column
    if not layout.spans:
        if table.names and layout.separator == "," and any(cells[table.names :]):
            raise ValueError(f"{line.quoted} has more cells than the header")
        return cells[column] if -len(cells) <= column < len(cells) else ""
    is_placed, filled = len(cells) == layout.width, [cell for cell in cells if cell]
    if -len(filled) <= column < 0:
        if is_placed and layout.has_labels and filled[column] != cells[column]:
            findings.doubt(
                "ragged",
                f"{line.quoted} is short, so {filled[column]} is read from another column; "
                f"set column = {layout.width + column + 1} to go by position",
            )
        return filled[column]
    if is_placed and column >= 0:
        stops_short = len(filled) < layout.width and all(cells[: len(filled)])
        if layout.has_labels or not stops_short:
            return cells[column]
        # Such a row of numbers may have been cut off, or be the rest of the row above.
        is_keyed = layout.is_ordered and (table.names or cells.kinds[0] == Kind.INTEGER)
        if is_keyed and (cells[column] or findings.is_data):  # a gap in data is counted aloud
            return cells[column]
    raise ValueError(f"{line.quoted} does not have {layout.width} columns")


def number_in(text: str, line: Line, marks: set[Mark], findings: Findings) -> float:
    """NaN for a gap, and in an output also for an error value."""
    if numerals.is_gap(text):
        return math.nan
    number, decimal = numerals.solver_number(text), findings.rule.decimal
    is_error = findings.is_data and number != number
    if number is not None and not is_error and ("," not in marks or not math.isfinite(number)):
        return number
    found = numerals.readings(text)
    try:
        if is_error:
            raise numerals.not_a_number(text)
        return found[decimal] if decimal in found else numerals.cell_number(text, marks)
    except ValueError as error:
        hint = ", or set decimal to the decimal mark" if found else ""
        raise ValueError(f"{line}, column {findings.rule.column!r}: {error}{hint}") from None


def decimal_marks(table: Table) -> set[Mark]:
    """The column's own, or else the other columns', or else the separator's."""
    layout, text = table.layout, table.start.ahead(_CHARACTERS_SAMPLED)
    usual: set[Mark] = {","} if layout.separator == ";" and layout.width != 1 else set()
    others = [cell for row in layout.sample[:5] for cell in row[:100]]
    may_have_commas = usual or re.search('"' if layout.separator == "," else r",\d", text)
    lines = text.split("\n")[:_ROWS_SAMPLED] if may_have_commas else []
    rows = [*layout.sample, *(split(line, layout.separator) for line in lines)]
    own = [row[table.column] for row in rows if len(row) == layout.width > table.column]
    if not usual and "," not in "".join([*own, *others]):
        return usual
    return numerals.marks_in_use(own) or numerals.marks_in_use(others) or usual


class Bulk:
    """Reads runs of rows: ever longer ones while they succeed, ever fewer while they fail."""

    def __init__(self, table: Table, marks: set[Mark]) -> None:
        layout, column = table.layout, table.column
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
            if (spelt := spelling(text)).isspace():  # NumPy would warn that it finds no row
                return None
            with suppress(ValueError):
                file = io.StringIO(spelt)
                rows = np.loadtxt(file, self._row, None, self._delimiter, ndmin=1, quotechar=quote)
                return rows[f"c{self._column}"] if len(rows) == text.count("\n") else None
        return None


def _respelt(text: str) -> str:
    """Without brackets, Fortran's D, and minus signs that touch the field before them."""
    return re.sub(r"-(?<=\d-)(?=\d*\.\d)", " -", text.translate(_RESPELLING))
