"""A table's rows, from the first to the end: over pages and remarks, and without closing rows."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.reading.cells import BLANKS, Cells, Kind, count
from cuckoopt._study.reading.numerals import Mark
from cuckoopt._study.reading.rules import Findings
from cuckoopt._study.reading.source import Line, phrase
from cuckoopt._study.reading.tables.breaks import Break, Order, is_closing, may_be_closing
from cuckoopt._study.reading.tables.column import Bulk, cell_in, decimal_marks, number_in
from cuckoopt._study.reading.tables.header import Header
from cuckoopt._study.reading.tables.search import Table

_EMPTY_PAGES = 10  # or the look below each of many tables could run to the end of the file
_LINES_OF_A_HEADING = 40
_CHARACTERS_OF_SPACING = 10_000
_IF_NONE = "set table = 1 if it is none"


class Body:
    """Reads one column of a table. If the rule has `until`, all rows above that line count."""

    def __init__(self, table: Table, until: float, findings: Findings) -> None:
        self.table, self.findings = table, findings
        self.end = table.start
        """The line below the rows that have been read."""
        self.sequel: Table | None = None
        """Rows of the same kind that follow the end, and might have been the table's."""
        self._layout, self._rule, self._until = table.layout, findings.rule, until
        self._keys: list[str] = []  # of the first row and the latest two
        self._is_spaced = False  # whether a blank line follows each row
        self._is_ruled = False  # whether a rule has stood between rows
        self._blank_is_gap = findings.is_data and table.layout.width == 1

    def numbers(self) -> Iterator[Floats]:
        """In pieces, with NaN where a cell is empty or says that it has no number."""
        findings, rule, at = self.findings, self._rule, self.findings.source.at
        findings.doubt("column", self.table.doubt)
        marks = {rule.decimal} if rule.decimal else decimal_marks(self.table)
        # For a maximum or a sum, a row in blanks that leaves the column blank just has no value.
        counts_blanks = rule.take in (None, "all", "first", "last") or not self._layout.spans
        empty: list[int] = []  # the lines of the latest empty cells
        total, size, last = 0.0, 0, math.nan
        for line, row in self.rows(marks):
            if isinstance(row, np.ndarray):
                numbers = row
            elif row and (text := cell_in(self.table, line, row, findings)):
                numbers = np.array([number_in(text, line, marks, findings)])
            else:
                empty += [line.number] if counts_blanks else []
                continue
            if empty:
                yield findings.add_numbers(np.full(len(empty), math.nan), empty)
                empty = []
            total += sum(numbers.tolist()) if self._layout.has_labels else 0
            size, last = size + len(numbers), numbers[-1]
            yield findings.add_numbers(numbers, range(line.number, line.number + len(numbers)))
        if empty and size and findings.is_data:  # an output's column is just shorter than others
            yield findings.add_numbers(np.full(len(empty), math.nan), empty)
        elif size > 3 and total and math.isclose(total / 2, last, rel_tol=1e-6):
            self._doubt_closing(f"{at(findings.last_line)}, which has the sum of those above,")

    def rows(self, marks: set[Mark]) -> Iterator[tuple[Line, Cells | Floats | None]]:
        """A row with its cells, or the numbers of a run of rows from it on, or None for a gap."""
        bulk = Bulk(self.table, marks)
        yield from ((line, None) for line in self._rows_above())
        while (line := self.end).number < self._until and not line.is_end:
            is_spacing = self._is_spaced and line.is_blank
            if is_spacing and line.next.cells(self._layout.separator).kinds == self._layout.kinds:
                self.end = line.next
            elif self._keys and (run := bulk.read(line, self._until)):
                numbers, self.end = run
                for row in reversed(list(self.end.above(min(2, len(numbers))))):
                    self._note_key(self._layout.cells(row) or [""])
                yield line, numbers
            elif cells := self._adjoining_row(line) or self._across_break(line):
                row, self.end = self.end, self.end.next
                self._note_key(cells)
                are_gaps = self._blank_is_gap and not self._is_spaced
                if are_gaps and all(skipped.is_blank for skipped in line.onward(row.number)):
                    yield from ((skipped, None) for skipped in line.onward(row.number))
                yield row, cells
            else:
                break
        yield from ((gap, None) for gap in self._empty_cells(line.onward(self._until)))

    def _empty_cells(self, lines: Iterable[Line]) -> list[Line]:
        """At either end of a single column of data, only an empty cell in quotes is a gap."""
        lines = lines if self._blank_is_gap else ()
        return list(itertools.takewhile(lambda line: line.text.strip() == '""', lines))

    def _doubt_closing(self, row: str) -> None:
        self._doubt(
            f"{row} is read as a row, but may be a closing row; set until to its first words to "
            "leave it out, or table = 1 to keep it"
        )

    def _rows_above(self) -> list[Line]:
        """Measurements may begin with unfilled rows. Without a header, those would be titles."""
        layout = self._layout
        if empty := self._empty_cells(self.end.above(self.end.number)):
            return empty[::-1]
        above = list(self.end.above(_LINES_OF_A_HEADING if self.findings.is_data else 1))
        unfilled = list(itertools.takewhile(layout.is_unfilled, above))
        if any(Header(line, layout).fits for line in above[len(unfilled) :][:1]):
            return unfilled[::-1]
        for title in filter(layout.may_be_row, above[:1] if layout.has_labels else ()):
            self._doubt(f"{title.quoted} is read as a title, but may be the first row; {_IF_NONE}")
        return []

    def _adjoining_row(self, line: Line) -> Cells | None:
        """The cells of a line that directly follows a row, if it is one too."""
        layout, cells = self._layout, self._layout.row(line)
        if not self._keys:
            return cells or layout.cells(line) or layout.sample[0]
        if line.is_blank or (cells and cells.numbers == len(cells)):  # most rows are plain
            return cells
        above = self.table.start.above(_LINES_OF_A_HEADING if line.is_rule else 0)
        is_heading = line.words == self.table.header or line.text in (rule.text for rule in above)
        if is_heading or line.has_page_number:
            return None
        if may_be_closing(line) and self._closes(line, is_set_off=False):
            return None
        if cells and not line.is_rule:
            lacks_key = not (layout.spans or any(cells[: layout.key + 1]))
            is_usual = not all(row[layout.key] for row in layout.sample[:2])
            if lacks_key and not (is_usual or layout.row(line.next)):
                self._doubt_closing(line.quoted)
            return cells
        cells = line.cells(layout.separator)
        if self.findings.is_data and layout.is_unfilled(line):
            return cells
        return layout.odd_row(line, is_in_step=Order(self._keys, "".join(cells[:1])).is_in_step)

    def _across_break(self, first: Line) -> Cells | None:
        """Go to the table's next row, if it has one. Otherwise go below its closing rows."""
        gap, has_after = Break(self._heading, self.table.header), False
        is_bounded = self._until < math.inf
        for line in first.onward(self._until):
            if len(gap.news) > _LINES_OF_A_HEADING and not is_bounded:
                break
            if gap.repeated.count(gap.header) > _EMPTY_PAGES and not is_bounded:
                self._doubt(
                    f"the table is read as ending above {first}, where over {_EMPTY_PAGES} "
                    "headers follow with no row of it; set until to read on"
                )
                break
            is_new = line.words not in gap.heading
            may_close = is_new and may_be_closing(line)
            if may_close and (line is first or self._closes(line, is_set_off=True)):
                gap.has_closing_row |= not re.search("(?i)sub-?total|page total", line.text)
                self.end = self.end if gap.news else line.next
            elif is_new and line is not first and (cells := self._resuming_row(line, gap)):
                order = Order(self._keys, self._key_of(cells))
                is_sure = is_bounded or gap.is_new_page(order)
                if is_sure or (not has_after and self._goes_on(gap, first, line, order)):
                    self.end = line
                    return cells
                break
            else:
                gap.add(line)
                has_after |= bool(self._rule.after and phrase(self._rule.after).search(line.text))
        if self._layout.may_be_row(first):
            self._doubt(f"{first.quoted} is read as the table's end, but may be a row; {_IF_NONE}")
        return None

    def _resuming_row(self, line: Line, gap: Break) -> Cells | None:
        """The cells of a row below a break, where a line must be more like the others to be one."""
        layout = self._layout
        if line.is_rule or line.has_page_number or not (cells := layout.row(line)):
            return None
        if not layout.spans:
            return cells if len(cells) == len(layout.sample[0]) or not gap.has_blank else None
        is_set_off = gap.has_blank or gap.has_rule or gap.news  # as a total with no label is
        has_key = cells[0] or gap.has_page_mark or gap.repeated or not is_set_off
        words = line.cells(BLANKS).kinds.lstrip(Kind.WORD).count(Kind.WORD)
        usual = min(row.kinds.count(Kind.WORD) for row in layout.sample)
        is_prose = max(0, words - usual) >= cells.numbers  # as in `3 steps, 0 cuts`
        is_numeric = 2 * count(cells.kinds, Kind.VALUES) >= count(layout.kinds, Kind.NUMBERS)
        return cells if has_key and is_numeric and not is_prose else None

    def _goes_on(self, gap: Break, first: Line, row: Line, order: Order) -> bool:
        """Whether the row below a break that is no new page is the table's."""
        layout = self._layout
        if gap.is_bare:
            # A blank line or a rule may follow each row. A single rule may set a closing row off.
            may_close = gap.has_rule and layout.has_labels and not self._is_ruled
            if order.is_second:
                self._is_spaced = row.next.is_blank and bool(layout.row(row.next.next))
                if self._blank_is_gap:  # unless it holds throughout, the blanks are gaps
                    between = first.ahead(_CHARACTERS_OF_SPACING).split("\n")[::2]
                    self._is_spaced &= not "".join(between).strip()
            elif may_close and not layout.row(row.next.next):
                self._doubt_closing(row.quoted)
            self._is_ruled |= gap.has_rule
        spans_blanks = self._is_spaced or self._blank_is_gap or isinstance(self._rule.column, str)
        goes_on, is_sure = gap.verdict(order, ends_at_blank=bool(layout.spans) and not spans_blanks)
        if is_sure:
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

    def _closes(self, line: Line, *, is_set_off: bool) -> bool:
        """For a line that `may_be_closing`. Among labels, its words may as well name a row."""
        if not self._layout.has_labels:
            return True
        if may_be_closing(self.table.start) or self._until < math.inf:
            return False
        closes = is_closing(line, is_last=not self._layout.row(line.next), is_set_off=is_set_off)
        if closes is None:
            self._doubt_closing(line.quoted)
        return bool(closes)

    @cached_property
    def _heading(self) -> list[str]:
        """The text above the table that a page may repeat, which another table's header is not."""
        heading, is_over_row = list[str](), False
        for line in (line for line in self.table.start.above(_LINES_OF_A_HEADING) if line.is_text):
            heading += [] if is_over_row else [line.words]
            is_over_row = bool(re.search(r"\d\.\d", line.text) and self._layout.row(line))
        return heading[::-1]

    def _key_of(self, cells: list[str]) -> str:
        return cells[min(self._layout.key, len(cells) - 1)]

    def _note_key(self, cells: list[str]) -> None:
        self._keys.append(self._key_of(cells) or "".join(self._keys[-1:]))
        del self._keys[1:-2]

    def _doubt(self, message: str) -> None:
        """About the table's extent, unless the rule has settled that."""
        if self._rule.table is self._rule.until is None:
            self.findings.doubt("extent", message)
