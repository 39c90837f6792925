"""A table's rows, from the first to the end: over pages and remarks, and without closing rows."""

import itertools
import math
import re
from collections.abc import Iterator
from functools import cached_property

from cuckoopt._base.numbers import Floats
from cuckoopt._study.reading.cells import Cells, Kind, count
from cuckoopt._study.reading.findings import Findings
from cuckoopt._study.reading.lines import Line, phrase
from cuckoopt._study.reading.numerals import Mark, solver_number
from cuckoopt._study.reading.tables import header, rows
from cuckoopt._study.reading.tables.breaks import Break, Keys
from cuckoopt._study.reading.tables.bulk import Bulk
from cuckoopt._study.reading.tables.closing import is_closing, is_subtotal, may_be_closing
from cuckoopt._study.reading.tables.search import Table

_EMPTY_PAGES = 10  # or the look below each of many tables could run to the end of the file
_LINES_OF_A_HEADING = 40


class Body:
    """Reads one column of a table. All rows above the line `until` count, if there is one."""

    def __init__(self, table: Table, until: float, findings: Findings) -> None:
        self.table, self.findings = table, findings
        self.end = table.start
        """The line below the rows that have been read."""
        self.sequel: Table | None = None
        """Rows of the same kind that follow the end, and might have been the table's."""
        self._layout, self._rule, self._until = table.layout, findings.rule, until
        self._header = table.header.words if table.header else ""
        self._is_named = isinstance(self._rule.column, str)
        self._keys: Keys | None = None
        self._is_spaced = False  # whether a blank line follows each row
        self._is_ruled = False  # whether a rule has stood between rows
        self._blank_is_gap = findings.is_data and table.layout.width == 1

    def cells(self, marks: set[Mark]) -> Iterator[tuple[int, str | Floats]]:
        """A line's number with its cell, or with the numbers of a run of plain rows from it on."""
        bulk = Bulk(self._layout, self.table.column, marks)
        yield from self._rows_above()
        while (line := self.end).number < self._until and not line.is_end:
            if self._keys and (run := bulk.read(line, self._until)):
                numbers, self.end = run
                for row in reversed(list(self.end.above(min(2, len(numbers))))):
                    self._keys = self._keys_with(self._layout.cells(row) or [""])
                yield line.number, numbers
            elif cells := self._adjoining_row(line) or self._across_break(line):
                row, self.end, self._keys = self.end, self.end.next, self._keys_with(cells)
                are_gaps = self._blank_is_gap and not self._is_spaced
                if are_gaps and all(skipped.is_blank for skipped in line.onward(row.number)):
                    yield from ((number, "") for number in range(line.number, row.number))
                yield row.number, self._own(row, cells)
            else:
                return

    def doubt_closing(self, row: str) -> None:
        self._doubt(
            f"{row} is read as a row, but may be a closing row; set until to its first words to "
            "leave it out, or table = 1 to keep it"
        )

    def _rows_above(self) -> Iterator[tuple[int, str]]:
        """Measurements may begin with unfilled rows. Without a header, those would be titles."""
        layout = self._layout
        above = list(self.end.above(_LINES_OF_A_HEADING if self.findings.is_data else 1))
        unfilled = list(itertools.takewhile(lambda line: rows.is_unfilled(layout, line), above))
        if any(header.fits(line, layout) for line in above[len(unfilled) :][:1]):
            yield from ((line.number, "") for line in reversed(unfilled))
        elif above and layout.has_labels and rows.may_be_row(layout, above[0]):
            self._doubt(
                f"{above[0].quoted} is read as a title, but may be the first row; set table = 1 "
                "if it is none"
            )

    def _adjoining_row(self, line: Line) -> Cells | None:
        """The cells of a line that directly follows a row, if it is one too."""
        layout = self._layout
        if self._keys is None:
            return layout.cells(line) or line.cells(layout.separator)
        if line.words == self._header or line.has_page_number:
            return None
        above = self.table.start.above(_LINES_OF_A_HEADING)
        if line.is_rule and any(line.text == banner.text for banner in above):
            return None
        if may_be_closing(line) and self._closes(line, is_set_off=False):
            return None
        if (cells := layout.row(line)) and not line.is_rule:
            has_keys = all(row[layout.key] for row in layout.sample[:2])
            lacks_key = has_keys and not any(cells[: layout.key + 1])
            if lacks_key and not layout.spans and not layout.row(line.next):
                self.doubt_closing(line.quoted)
            return cells
        cells = line.cells(layout.separator)
        if self.findings.is_data and rows.is_unfilled(layout, line):
            return cells
        return rows.odd_row(layout, line, is_in_step=self._keys.then((cells or [""])[0]).are_next)

    def _own(self, line: Line, cells: Cells) -> str:
        """The column's cell in a row. A row that is too ragged to tell is refused."""
        layout, column = self._layout, self.table.column
        if not layout.spans:
            if layout.separator == "," and any(cells[self._most_cells :]):
                raise ValueError(f"{line.quoted} has more cells than the header")
            return cells[column] if -len(cells) <= column < len(cells) else ""
        is_placed, filled = len(cells) == layout.width, [cell for cell in cells if cell]
        if -len(filled) <= column < 0:
            if is_placed and layout.has_labels and filled[column] != cells[column]:
                self.findings.doubt(
                    "ragged",
                    f"{line.quoted} is short, so {filled[column]} is read from another column; "
                    f"set column = {layout.width + column + 1} to go by position",
                )
            return filled[column]
        if is_placed and column >= 0:
            # A row of numbers that stops short may have been cut off, or go on in the next line.
            stops_short = len(filled) < layout.width and all(cells[: len(filled)])
            if layout.has_labels or not stops_short:
                return cells[column]
            keys = [solver_number(row[0]) for row in layout.sample if row[0]]
            is_ordered = None not in keys and len(keys) > 2 and keys == sorted(keys)
            if cells[column] and is_ordered and (self._is_named or cells.kinds[0] == Kind.INTEGER):
                return cells[column]
        raise ValueError(f"{line.quoted} does not have {layout.width} columns")

    @cached_property
    def _most_cells(self) -> int:
        if not (self._is_named and self.table.header):
            return 10**9
        return len(self.table.header.cells(",")) + self._layout.first.text.startswith('"')

    def _across_break(self, first: Line) -> Cells | None:
        """Go to the table's next row, if it has one. Otherwise go below its closing rows."""
        gap, has_after = Break(self._heading, self._header), False
        for line in first.onward(self._until):
            if len(gap.news) > _LINES_OF_A_HEADING and not self._rule.until:
                break
            if gap.repeated.count(self._header) > _EMPTY_PAGES and not self._rule.until:
                self._doubt(
                    f"the table is read as ending above {first}, where over {_EMPTY_PAGES} "
                    "headers follow with no row of it; set until to read on"
                )
                break
            if may_be_closing(line) and (line is first or self._closes(line, is_set_off=True)):
                gap.has_closing_row |= not is_subtotal(line)
                self.end = self.end if gap.news else line.next
            elif line is not first and (cells := self._resuming_row(line, gap)):
                if not self._goes_on(gap, first, line, self._keys_with(cells), has_after):
                    break
                self.end = line
                return cells
            else:
                gap.add(line)
                has_after |= bool(self._rule.after and phrase(self._rule.after).search(line.text))
        if rows.may_be_row(self._layout, first):
            self._doubt(
                f"{first.quoted} is read as the table's end, but may be one of its rows; set "
                "table = 1 if it is none"
            )
        return None

    def _resuming_row(self, line: Line, gap: Break) -> Cells | None:
        """The cells of a row below a break, where a line must be more like the others to be one."""
        layout = self._layout
        if line.is_rule or line.words in gap.heading or line.has_page_number:
            return None
        if (cells := layout.row(line)) is None:
            return None
        if not layout.spans:
            is_whole = len(cells) == len(layout.sample[0]) or not gap.has_blank
            return cells if is_whole and (cells.numbers or gap.is_bare) else None
        has_key = cells[0] or gap.has_page_mark or gap.repeated
        return cells if has_key and 2 * cells.numbers >= count(layout.kinds, Kind.NUMBERS) else None

    def _goes_on(self, gap: Break, first: Line, row: Line, keys: Keys, has_after: bool) -> bool:
        """Whether the row below a break is the table's."""
        if self._until < math.inf or gap.is_new_page(keys):
            return True
        if has_after:
            return False
        if gap.is_bare:
            self._learn_spacing(gap, keys, row)
        spans_blanks = self._is_named or self._is_spaced or self._blank_is_gap
        ends_at_blank = bool(self._layout.spans) and not spans_blanks
        goes_on, is_certain = gap.verdict(keys, ends_at_blank=ends_at_blank)
        if is_certain:
            return goes_on
        if goes_on and self._rule.table is None:
            self._doubt(
                f"the rows start again at {row}, and are read as one table with those above; set "
                'table = 1 for the first part alone, or table = "all" for both'
            )
            return True
        self.sequel = self.table._replace(start=row)
        self._doubt(
            f"{first.quoted} is read as the table's end, but rows like its own go on again at "
            f'{row}; set table = "all" to read those too, or table = 1 to leave them'
        )
        return False

    def _learn_spacing(self, gap: Break, keys: Keys, row: Line) -> None:
        """A blank line or a rule may follow each row. A single rule may set a closing row off."""
        third_is_row = bool(self._layout.row(row.next.next))
        are_many = third_is_row and row.next.is_text
        if keys.previous is None:
            self._is_spaced = third_is_row and row.next.is_blank
        elif gap.has_rule and not self._is_ruled and self._layout.has_labels and not are_many:
            self.doubt_closing(row.quoted)
        self._is_ruled |= gap.has_rule

    def _closes(self, line: Line, *, is_set_off: bool) -> bool:
        if not self._layout.has_labels:
            return True
        if may_be_closing(self.table.start) or self._until < math.inf:
            return False
        closes = is_closing(line, is_last=not self._layout.row(line.next), is_set_off=is_set_off)
        if closes is None:
            self.doubt_closing(line.quoted)
        return bool(closes)

    @cached_property
    def _heading(self) -> list[str]:
        """The text above the table that a page may repeat, which another table's header is not."""
        heading, is_over_row = list[str](), False
        for line in (line for line in self.table.start.above(_LINES_OF_A_HEADING) if line.is_text):
            heading += [] if is_over_row else [line.words]
            is_over_row = bool(re.search(r"\d\.\d", line.text) and self._layout.row(line))
        return heading[::-1]

    def _keys_with(self, cells: list[str]) -> Keys:
        key = cells[min(self._layout.key, len(cells) - 1)]
        return self._keys.then(key) if self._keys else Keys(key, None, None, key)

    def _doubt(self, message: str) -> None:
        """About the table's extent, unless the rule has settled that."""
        if self._rule.table is self._rule.until is None:
            self.findings.doubt("extent", message)
