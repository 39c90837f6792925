"""A table's rows, from the first to the end: over pages and remarks, and without closing rows."""

import itertools
import math
import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from cuckoopt._study.reading.findings import Findings
from cuckoopt._study.reading.numerals import Mark
from cuckoopt._study.reading.source import Cursor
from cuckoopt._study.reading.tables import header, rows
from cuckoopt._study.reading.tables.breaks import Break, Keys
from cuckoopt._study.reading.tables.bulk import Bulk, Run
from cuckoopt._study.reading.tables.closing import is_closing, is_subtotal, may_be_closing
from cuckoopt._study.reading.tables.lines import (
    is_blank,
    is_page_line,
    is_rule,
    is_text,
    line_at,
    read_record,
    split,
    squeezed,
)
from cuckoopt._study.reading.tables.search import Table

_EMPTY_PAGES = 10  # or the look below each of many tables could run to the end of the file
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
        self._keys: Keys | None = None
        self._is_spaced = False  # whether a blank line follows each row
        self._is_ruled = False  # whether a rule has stood between rows
        self._blank_is_gap = findings.is_data and table.layout.width == 1

    def cells(self, marks: set[Mark]) -> Iterator[Cell | Run]:
        bulk = Bulk(self._layout, self._table.column, marks)
        yield from self._rows_above()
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

    def doubt_closing(self, row: str) -> None:
        self._doubt(
            f"{row} is read as a row, but may be a closing row; set until to its first words to "
            "leave it out, or table = 1 to keep it"
        )

    def _rows_above(self) -> Iterator[Cell]:
        """Measurements may begin with unfilled rows. Without a header, those would be titles."""
        layout, first = self._layout, self.cursor.line
        above = self.cursor.above(_LINES_OF_A_HEADING if self._findings.is_data else 1)[::-1]
        unfilled = sum(1 for _ in itertools.takewhile(lambda t: rows.is_unfilled(layout, t), above))
        if any(header.fits(line, layout) for line in above[unfilled : unfilled + 1]):
            yield from (Cell(number, "") for number in range(first - unfilled, first))
        elif above and layout.has_labels and rows.may_be_row(layout, above[0]):
            self._doubt(
                f"{self._quoted(above[0], first - 1)} is read as a title, but may be the first "
                "row; set table = 1 if it is none"
            )

    def _adjoining_row(self, line: str, below: Cursor) -> list[str] | None:
        """The cells of a line that directly follows a row, if it is one too."""
        layout = self._layout
        if self._keys is None:
            return layout.cells(line) or split(line, layout.separator)
        if squeezed(line) == self._table.header or is_page_line(line):
            return None
        if is_rule(line) and line in self._table.start.above(_LINES_OF_A_HEADING):  # a banner
            return None
        if may_be_closing(line) and self._closes(line, below, is_set_off=False):
            return None
        if (cells := layout.row(line)) and not is_rule(line):
            lacks_key = not any(cells[: layout.key + 1]) and all(
                r[layout.key] for r in layout.sample[:2]
            )
            if lacks_key and not layout.spans and not layout.row(line_at(below)):
                self.doubt_closing(self._quoted(line))
            return cells
        if self._findings.is_data and rows.is_unfilled(layout, line):
            return split(line, layout.separator)
        return rows.odd_row(layout, line, line_at(below), self._keys)

    def _own(self, line: str, cells: list[str]) -> str:
        """The column's cell in a row. A row that is too ragged to tell is refused."""
        layout, column, most_cells = self._layout, self._table.column, self._table.most_cells
        if not layout.spans:
            if most_cells and layout.separator == "," and any(cells[most_cells:]):
                raise ValueError(f"{self._quoted(line)} has more cells than the header")
            return cells[column] if -len(cells) <= column < len(cells) else ""
        is_placed = len(cells) == layout.width
        if is_placed and all(cells):
            return cells[column]
        cell = rows.cell_of_ragged(layout, cells, column, is_named=self._extent.is_named)
        if cell is None:
            raise ValueError(f"{self._quoted(line)} does not have {layout.width} columns")
        if is_placed and layout.has_labels and cell != cells[column]:
            self._findings.doubt(
                "ragged",
                f"{self._quoted(line)} is short, so {cell} is read from another column; set "
                f"column = {layout.width + column + 1} to go by position",
            )
        return cell

    def _across_break(self) -> _Row | None:
        """Go to the table's next row, if it has one. Otherwise go below its closing rows."""
        extent, ahead, end = self._extent, self.cursor.copy(), self.cursor
        gap = Break(self._heading, self._table.header)
        has_after = False
        while (start := ahead.copy()).line < extent.until:
            line = read_record(ahead)
            if line is None or (len(gap.news) > _LINES_OF_A_HEADING and extent.until == math.inf):
                break
            if gap.repeated.count(self._table.header) > _EMPTY_PAGES and extent.until == math.inf:
                self._doubt(
                    f"the table is read as ending above {start.source.at(self.cursor.line)}, where "
                    f"over {_EMPTY_PAGES} headers follow with no row of it; set until to read on"
                )
                break
            is_first = start.line == self.cursor.line
            if may_be_closing(line) and (is_first or self._closes(line, ahead, is_set_off=True)):
                gap.has_closing_row |= not is_subtotal(line)
                end = end if gap.news else ahead.copy()
            elif not is_first and (cells := rows.resuming_row(self._layout, line, gap)):
                row = _Row(line, cells, ahead)
                if not self._goes_on(gap, start, row, has_after=has_after):
                    break
                self.cursor = start
                return row
            else:
                gap.add(line)
                has_after |= bool(extent.after and extent.after.search(line))
        if rows.may_be_row(self._layout, last := line_at(self.cursor)):
            self._doubt(
                f"{self._quoted(last)} is read as the table's end, but may be one of its rows; "
                "set table = 1 if it is none"
            )
        self.cursor = end
        return None

    def _goes_on(self, gap: Break, start: Cursor, row: _Row, *, has_after: bool) -> bool:
        """Whether the row at `start`, below a break, is the table's."""
        extent, layout, keys = self._extent, self._layout, self._keys_with(row.cells)
        if extent.until < math.inf or gap.is_new_page(keys):
            return True
        if has_after:
            return False
        if gap.is_bare:
            self._learn_spacing(gap, keys, start, row)
        spans_blanks = extent.is_named or self._is_spaced or self._blank_is_gap or not layout.spans
        goes_on, is_certain = gap.verdict(keys, ends_at_blank=not spans_blanks)
        if is_certain:
            return goes_on
        below = start.source.at(start.line)
        if goes_on and not extent.is_chosen:
            self._doubt(
                f"the rows start again at {below}, and are read as one table with those above; set "
                'table = 1 for the first part alone, or table = "all" for both'
            )
            return True
        self.sequel = self._table._replace(start=start)
        self._doubt(
            f"{self._quoted(line_at(self.cursor))} is read as the table's end, but rows like its "
            f'own go on again at {below}; set table = "all" to read those too, or table = 1 to '
            "leave them"
        )
        return False

    def _learn_spacing(self, gap: Break, keys: Keys, start: Cursor, row: _Row) -> None:
        """A blank line or a rule may follow each row. A single rule may set a closing row off."""
        ahead = row.below.copy()
        following = ahead.read() or ""
        third_is_row = bool(self._layout.row(line_at(ahead)))
        are_many = third_is_row and is_text(following)
        if keys.previous is None:
            self._is_spaced = third_is_row and is_blank(following)
        elif gap.has_rule and not self._is_ruled and self._layout.has_labels and not are_many:
            self.doubt_closing(self._quoted(row.text, start.line))
        self._is_ruled |= gap.has_rule

    def _closes(self, line: str, below: Cursor, *, is_set_off: bool) -> bool:
        if not self._layout.has_labels:
            return True
        if may_be_closing(line_at(self._table.start)) or self._extent.until < math.inf:
            return False
        text = line_at(below)
        following = text if may_be_closing(text) or self._layout.row(text) else None
        if (closes := is_closing(line, following, is_set_off=is_set_off)) is None:
            self.doubt_closing(self._quoted(line, below.line - 1))
        return bool(closes)

    def _blank_cells(self, first: int) -> Iterator[Cell]:
        lines = range(first, self.cursor.line)
        is_gap = self._blank_is_gap and not self._is_spaced
        if is_gap and all(map(is_blank, self.cursor.above(len(lines)))):
            yield from (Cell(number, "") for number in lines)

    @cached_property
    def _heading(self) -> list[str]:
        """The text above the table that a page may repeat, which another table's header is not."""
        lines = [*filter(is_text, self._table.start.above(_LINES_OF_A_HEADING)), ""]
        return [
            squeezed(line)
            for line, below in itertools.pairwise(lines)
            if not (re.search(r"\d\.\d", below) and self._layout.row(below))
        ]

    def _keys_with(self, cells: list[str]) -> Keys:
        key = cells[min(self._layout.key, len(cells) - 1)]
        return self._keys.then(key) if self._keys else Keys(key, None, None, key)

    def _doubt(self, message: str) -> None:
        """About the table's extent, unless the rule has settled that."""
        if not self._extent.is_chosen and self._extent.until == math.inf:
            self._findings.doubt("extent", message)

    def _quoted(self, text: str, line: int = 0) -> str:
        at = self.cursor.source.at(line or self.cursor.line)
        return f"the blank {at}" if is_blank(text) else f"{at}, {squeezed(text)!r:.80},"
