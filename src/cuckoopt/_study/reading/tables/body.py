"""A table's rows, from the first to the end: over pages and remarks, and without closing rows."""

import itertools
import math
import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from cuckoopt._study.reading.findings import Findings
from cuckoopt._study.reading.numerals import Mark, is_gap
from cuckoopt._study.reading.source import Cursor
from cuckoopt._study.reading.tables.breaks import Break, Keys
from cuckoopt._study.reading.tables.bulk import Bulk, Run
from cuckoopt._study.reading.tables.closing import is_closing, is_subtotal, may_be_closing
from cuckoopt._study.reading.tables.header import fits
from cuckoopt._study.reading.tables.lines import (
    Kind,
    count,
    is_assignment,
    is_blank,
    is_page_line,
    is_rule,
    is_text,
    kinds_of,
    read_record,
    split,
    squeezed,
)
from cuckoopt._study.reading.tables.search import Table

_LINES_OF_A_HEADING = 40


class Cell(NamedTuple):
    line: int
    text: str


class Extent(NamedTuple):
    """What a rule says about where its table ends."""

    after: re.Pattern[str] | None = None
    until: float = math.inf
    """The line above which all rows count, whatever stands between them."""
    is_named: bool = False
    is_chosen: bool = False
    """Whether the rule counts tables, so that one ends wherever it may, and with no doubt."""


class _Row(NamedTuple):
    text: str
    cells: list[str]
    below: Cursor


class Body:
    """Reads one column of a table."""

    def __init__(self, table: Table, extent: Extent, findings: Findings) -> None:
        self.cursor = table.start.copy()
        """Below the rows that have been read."""
        self.sequel: Table | None = None
        """Rows of the same kind that follow the end, and might have been the table's."""
        self._table, self._layout = table, table.layout
        self._extent, self._findings = extent, findings
        self._first_line = _line_at(table.start)
        self._keys: Keys | None = None
        self._is_spaced = False  # whether a blank line follows each row

    def rows(self, marks: set[Mark]) -> Iterator[Cell | Run]:
        bulk = Bulk(self._layout, self._table.column, marks)
        yield from self._unfilled_first_rows()
        while (number := self.cursor.line) < self._extent.until:
            if self._keys and (run := bulk.read(self.cursor, self._extent.until)):
                for text in run.last_rows:
                    self._keys = self._keys_with(self._layout.cells(text) or [""])
                yield run
                continue
            below = self.cursor.copy()
            if (line := read_record(below)) is None:
                return
            if (cells := self._adjoining_row(line, below)) is None:
                if (row := self._across_break()) is None:
                    return
                line, cells, below = row
                yield from self._blank_cells(number)
            self._keys = self._keys_with(cells)
            cell = Cell(self.cursor.line, self._own(line, cells))
            self.cursor = below
            yield cell

    def _adjoining_row(self, line: str, below: Cursor) -> list[str] | None:
        """The cells of a line that directly follows a row, if it is one too, however odd."""
        layout = self._layout
        if self._keys is None:
            return layout.cells(line) or split(line, layout.separator)
        if squeezed(line) == self._table.header or is_page_line(line):
            return None
        if may_be_closing(line) and self._closes(line, below, is_set_off=False):
            return None
        if (row := layout.row(line)) and not is_rule(line):
            return row
        is_inside = layout.row(_line_at(below)) is not None
        if "*" in line and not line.strip("* \t"):  # a banner, or fields that have overflowed
            is_short = layout.width == 1 and len(line) <= len(self._first_line) + 10
            is_fields = is_inside or is_short or len(line.split()) == layout.width > 1
            return ["*"] * layout.width if is_fields else None
        if not is_text(line):
            return None
        cells = split(line, layout.separator)
        kinds, is_whole = kinds_of(cells), len(cells) == layout.width
        if is_inside and is_whole and (row := layout.row(line, any_key=True)):
            return row
        if layout.spans and line.rstrip() not in ("0", "1"):  # which steer a printer
            return cells if count(kinds, Kind.VALUES) and Kind.WORD not in kinds else None
        is_damaged = layout.width == 1 and not re.search(r"[^\W\d]{2}", line)
        return cells if is_damaged or self._is_unfilled(line) else None

    def _own(self, line: str, cells: list[str]) -> str:
        """The column's cell in a row. A row that is too ragged to tell is refused."""
        layout, column, most_cells = self._layout, self._table.column, self._table.most_cells
        if not layout.spans:
            if most_cells and layout.separator == "," and any(cells[most_cells:]):
                raise ValueError(f"{self._quoted(line)} has more cells than the header")
            return cells[column] if -len(cells) <= column < len(cells) else ""
        filled = [cell for cell in cells if cell]
        if len(filled) == len(cells) == layout.width:
            return cells[column]
        if column < 0 <= len(filled) + column:
            if len(cells) == layout.width and filled[column] != cells[column] and layout.has_labels:
                self._findings.doubt(
                    "ragged",
                    f"{self._quoted(line)} is short, so {filled[column]} is read from another "
                    f"column; set column = {layout.width + column + 1} to go by position",
                )
            return filled[column]
        # A row of numbers that stops short may be cut off, or go on in the next line.
        is_cut = cells[: len(filled)] == filled and not layout.has_labels
        is_sound = layout.is_ordered and (self._extent.is_named or layout.kinds[0] == Kind.INTEGER)
        if (
            column < 0
            or len(cells) != layout.width
            or (is_cut and not (is_sound and cells[column]))
        ):
            raise ValueError(f"{self._quoted(line)} does not have {layout.width} columns")
        return cells[column]

    def _across_break(self) -> _Row | None:
        """Go to the table's next row, if it has one. Otherwise go below its closing rows."""
        extent, ahead, end = self._extent, self.cursor.copy(), self.cursor
        gap = Break(self._heading, self._table.header)
        has_after = False
        while (start := ahead.copy()).line < extent.until:
            line = read_record(ahead)
            if line is None or (len(gap.news) > _LINES_OF_A_HEADING and extent.until == math.inf):
                break
            is_first = start.line == self.cursor.line
            if may_be_closing(line) and (is_first or self._closes(line, ahead, is_set_off=True)):
                gap.has_closing_row |= not is_subtotal(line)
                end = end if gap.news else ahead.copy()
            elif not is_first and (cells := self._resuming_row(line, gap)):
                row = _Row(line, cells, ahead)
                if not self._goes_on(gap, start, row, has_after=has_after):
                    break
                self.cursor = start
                return row
            else:
                gap.add(line)
                has_after |= bool(extent.after and extent.after.search(line))
        self._doubt_last_line()
        self.cursor = end
        return None

    def _resuming_row(self, line: str, gap: Break) -> list[str] | None:
        """The cells of a row below a break, where a line must be more like the others to be one."""
        layout = self._layout
        if is_rule(line) or squeezed(line) in self._heading or is_page_line(line):
            return None
        if (cells := layout.row(line)) is None:
            return None
        numbers = count(kinds_of(cells), Kind.NUMBERS)
        if not layout.spans:
            is_whole = len(cells) == len(layout.sample[0]) or not gap.has_blank
            return cells if is_whole and (numbers or gap.is_bare) else None
        has_key = cells[0] or gap.has_page_mark or gap.repeated
        return cells if has_key and 2 * numbers >= count(layout.kinds, Kind.NUMBERS) else None

    def _goes_on(self, gap: Break, start: Cursor, row: _Row, *, has_after: bool) -> bool:
        extent, layout, keys = self._extent, self._layout, self._keys_with(row.cells)
        if extent.until < math.inf or gap.is_new_page(keys):
            return True
        if has_after:
            return False
        if keys.previous is None and gap.is_bare:
            twin = row.below.copy()
            self._is_spaced = is_blank(twin.read() or "") and bool(layout.row(_line_at(twin)))
        spans_blanks = extent.is_named or self._is_spaced or self._is_one_column_of_data
        goes_on, is_certain = gap.verdict(
            keys, ends_at_blank=bool(layout.spans) and not spans_blanks
        )
        if is_certain:
            return goes_on
        goes_on &= not extent.is_chosen
        below = start.source.at(start.line)
        if goes_on:
            self.doubt(
                f"the rows start again at {below}, and are read as one table with those above; set "
                'table = 1 for the first part alone, or table = "all" for both'
            )
        else:
            self.sequel = self._table._replace(start=start)
            self.doubt(
                f"{self._quoted(_line_at(self.cursor))} is read as the table's end, but rows like "
                f'its own go on again at {below}; set table = "all" to read those too, or '
                "table = 1 to leave them"
            )
        return goes_on

    def _closes(self, line: str, below: Cursor, *, is_set_off: bool) -> bool:
        if not self._layout.has_labels:
            return True
        if may_be_closing(self._first_line) or self._extent.until < math.inf:
            return False
        text = _line_at(below)
        following = text if may_be_closing(text) or self._layout.row(text) else None
        if (closes := is_closing(line, following, is_set_off=is_set_off)) is None:
            self.doubt(
                f"{self._quoted(line)} is read as a row, but may be a closing row; set until to "
                "its label to leave it out, or table = 1 to keep it"
            )
        return bool(closes)

    def _doubt_last_line(self) -> None:
        """The line that has ended a table of labels may have a label and numbers too."""
        layout, line = self._layout, _line_at(self.cursor)
        if layout.spans and layout.has_labels and not (may_be_closing(line) or is_assignment(line)):
            kinds = kinds_of(split(line, layout.separator)) if is_text(line) else ""
            has_numbers = 2 * count(kinds, Kind.VALUES) >= count(layout.kinds, Kind.VALUES)
            is_terse = kinds.count(Kind.WORD) <= layout.kinds.count(Kind.WORD) + 2
            if (
                has_numbers
                and is_terse
                and count(kinds[-1:], Kind.NUMBERS)
                and not is_page_line(line)
            ):
                self.doubt(
                    f"{self._quoted(line)} is read as the table's end, but may be one of its rows; "
                    "set table = 1 if it is none"
                )

    def _is_unfilled(self, line: str) -> bool:
        """Whether a row of measurements has its label, and gaps for all else."""
        label, *cells = split(line, self._layout.separator) or [""]
        is_whole = len(cells) == self._layout.width - 1 > 0 and self._layout.has_labels
        return self._findings.is_data and is_whole and bool(label) and all(map(is_gap, cells))

    def _unfilled_first_rows(self) -> Iterator[Cell]:
        """Without a header above them, they would be titles."""
        above = self.cursor.above(_LINES_OF_A_HEADING)[::-1]
        rows = len(list(itertools.takewhile(self._is_unfilled, above)))
        if any(fits(line, self._layout) for line in above[rows : rows + 1]):
            yield from (Cell(self.cursor.line - rows + j, "") for j in range(rows))

    def _blank_cells(self, first: int) -> Iterator[Cell]:
        if self._is_one_column_of_data and not self._is_spaced:
            lines = range(first, self.cursor.line)
            if all(map(is_blank, self.cursor.above(len(lines)))):
                yield from (Cell(number, "") for number in lines)

    @cached_property
    def _heading(self) -> list[str]:
        """The text above the table that a page may repeat, which another table's header is not."""
        lines = list(filter(is_text, self._table.start.above(_LINES_OF_A_HEADING)))
        rows = [
            self._layout.row(line) and Kind.REAL in kinds_of(split(line, self._layout.separator))
            for line in lines
        ]
        own = [
            line
            for line, is_over_row in zip(lines, [*rows[1:], False], strict=False)
            if not is_over_row
        ]
        return list(map(squeezed, own))

    @property
    def _is_one_column_of_data(self) -> bool:
        """There a blank line is an empty cell."""
        return self._findings.is_data and self._layout.width == 1

    def _keys_with(self, cells: list[str]) -> Keys:
        key = cells[min(self._layout.key, len(cells) - 1)]
        return self._keys.then(key) if self._keys else Keys(key, None, None, key)

    def doubt(self, message: str) -> None:
        """About where the table ends, unless the rule has settled that."""
        if not self._extent.is_chosen and self._extent.until == math.inf:
            self._findings.doubt("end", message)

    def _quoted(self, line: str) -> str:
        at = self.cursor.source.at(self.cursor.line)
        return f"the blank {at}" if is_blank(line) else f"{at}, {squeezed(line)!r:.80},"


def _line_at(cursor: Cursor) -> str:
    return read_record(cursor.copy()) or ""
