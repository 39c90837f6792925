"""A table's columns, by separator or by position, and which lines are its rows."""

import bisect
import re

from cuckoopt._study.reading.cells import BLANKS, Cells, Field, Kind, count, kind_of
from cuckoopt._study.reading.lines import Line
from cuckoopt._study.reading.tables.closing import may_be_closing

_ROWS_SAMPLED = 12
_CHARACTERS_SAMPLED = 20_000
_LABEL = re.compile(r"\s*[^\W\d]\S*(?: (?![-+]?\d*\.\d)\S+)*(?=  )")


class Layout:
    """Learnt from the first rows. A row has a cell for each column, though some may be empty."""

    def __init__(self, first: Line, separator: str, *, joins_label: bool = False) -> None:
        """With `joins_label`, the words with which a row begins are one cell."""
        self.first, self.separator, self.joins_label = first, separator, joins_label
        self.sample = [self._split(first)]
        self.spans = list(self.sample[0].fields)
        """Where each column stands. Only a table in blanks has them."""
        self._set_kinds(self.sample[0].kinds)
        self._is_set_out = "  " in first.text.expandtabs() or first.text.startswith(" ")

    def learn(self) -> "Layout":
        """Take in the rows below the first."""
        first, lines = self.first, [self.first]
        while len(lines) < _ROWS_SAMPLED and sum(len(x.text) for x in lines) < _CHARACTERS_SAMPLED:
            if not (line := lines[-1].next).is_text or line.has_page_number:
                break
            lines.append(line)
        if self.spans and not self.joins_label:
            joined = Layout(first, BLANKS, joins_label=True)
            rows = [line for line in lines if _LABEL.match(line.text) and not may_be_closing(line)]
            labels = (
                cells[0] for line in rows if joined.row(line) and (cells := joined._split(line))
            )
            if len({len(label.split()) for label in labels}) > 1:
                return joined.learn()
        if any(_is_free_format(first.text, line.text) for line in lines):
            self._is_set_out = False
        for number, line in enumerate(lines[1:], 1):
            if self.spans:
                self._add_columns(self._split(line))
            if (cells := self.row(line)) is None:
                del lines[number:]
                break
            self._learn_kinds(cells.kinds)
        self.sample = [cells for line in lines if (cells := self.cells(line))] or self.sample
        return self

    def row(self, line: Line, *, any_key: bool = False) -> Cells | None:
        """The cells of a line that is like the table's rows."""
        if line.is_comment or (line.is_rule and "*" not in line.text):
            return None
        if self.spans and line.is_assignment and not self.first.is_assignment:
            return None
        cells = self.cells(line)
        return cells if cells and self._is_like(cells.kinds, any_key=any_key) else None

    def cells(self, line: Line) -> Cells | None:
        """None if the line can't be laid on the columns."""
        cells = self._split(line)
        if not self.spans:
            return self._without_padding(cells)
        if _words_in(cells.kinds) == _words_in(self.kinds):
            return cells
        if placed := self._by_position(cells.fields):
            return placed
        if len(cells) == self.width:
            return cells
        numbers = len(self.kinds.lstrip(Kind.WORD))
        labels = self.width - numbers
        if labels and numbers > 1 and cells.kinds.lstrip(Kind.WORD) == self.kinds[labels:]:
            return Cells([" ".join(cells[:-numbers]), *[""] * (labels - 1), *cells[-numbers:]])
        has_remark = self.width > 1 and cells.kinds.startswith(self.kinds + Kind.WORD)
        return Cells(cells[: self.width]) if has_remark and Kind.REAL in self.kinds else None

    def has_numbers_in(self, index: int) -> bool:
        if not -self.width <= index < self.width:
            return False
        kinds = [row.kinds[index] for row in self.sample if len(row) == self.width]
        return self.kinds[index] in Kind.NUMBERS + Kind.GAP or Kind.REAL in kinds

    def columns_under(self, start: int, end: int) -> range:
        first = bisect.bisect_right(self.spans, start, key=lambda span: span.end)
        return range(first, bisect.bisect_left(self.spans, end, key=lambda span: span.start))

    def _set_kinds(self, kinds: str) -> None:
        self.kinds, self.width = kinds, len(kinds)
        """A column's kind is that of its first cell that is not empty, or else that of a real."""
        self.key = min(self.width - len(kinds.lstrip()), self.width - 1)
        """The column that tells the rows apart: the first that is not empty."""
        self.has_labels = kinds.lstrip().startswith(Kind.WORD)

    def _learn_kinds(self, kinds: str) -> None:
        width = max(self.width, len(kinds.rstrip()))
        pairs = zip(self.kinds.ljust(width), kinds.ljust(width), strict=False)
        self._set_kinds(
            "".join(
                new if old == Kind.EMPTY or (new == Kind.REAL and old != Kind.WORD) else old
                for old, new in pairs
            )
        )

    def _is_like(self, kinds: str, *, any_key: bool = False) -> bool:
        key = kinds[self.key : self.key + 1]
        if key == Kind.WORD and not (self.has_labels or any_key):
            return False
        if not self.spans:
            return key == Kind.STAMP or count(kinds, Kind.NUMBERS + Kind.STARS + Kind.GAP) > 0
        pairs = list(zip(kinds, self.kinds, strict=True))[key == Kind.WORD :]
        numeric = "".join([kind for kind, usual in pairs if usual in Kind.VALUES])
        values, words = count(numeric, Kind.VALUES), numeric.count(Kind.WORD)
        is_numeric = values > numeric.count(Kind.ODD) and values >= words
        is_measured = self.has_labels and (Kind.REAL in kinds or Kind.REAL not in self.kinds)
        return is_numeric and (values > 1 or not words or is_measured)

    def _split(self, line: Line) -> Cells:
        cells = line.cells(self.separator)
        if self.joins_label and cells and (label := _LABEL.match(line.text.expandtabs())):
            fields = [Field(cells.fields[0].start, label.end(), label[0].strip())]
            fields += [field for field in cells.fields if field.start > label.end()]
            return Cells([field.text for field in fields], fields)
        return cells

    def _without_padding(self, cells: Cells) -> Cells:
        """Tabs that line a table up are one separator, however many they are."""
        if self.separator == "\t" and (len(cells) < self.width or any(cells[self.width :])):
            filled = [cell for cell in cells if cell]
            if len(filled) == self.width - self.kinds.count(Kind.EMPTY):
                return Cells(filled.pop(0) if kind != Kind.EMPTY else "" for kind in self.kinds)
        return cells

    def _by_position(self, fields: list[Field]) -> Cells | None:
        """Each number must keep to the edge of a column, or lie within it."""
        if not self._is_set_out:
            return None
        cells = [""] * self.width
        for start, end, text in fields:
            under = self.columns_under(start, end)
            if kind_of(text) == Kind.WORD:
                if under and (self.kinds[under[0]] != Kind.WORD or not cells[under[0]]):
                    cells[under[0]] = f"{cells[under[0]]} {text}".strip()
            elif len(under) > 1 and self._keep_right(fields):  # fields that touch
                for j in under:
                    left = self.spans[j - 1].end - start if j > under[0] else 0
                    cells[j] = text[left : self.spans[j].end - start]
            elif len(under) == 1 and not cells[under[0]] and self._keeps_to(under[0], start, end):
                cells[under[0]] = text
            elif not self._is_in_label(end):
                return None
        return Cells(cells)

    def _keeps_to(self, column: int, start: int, end: int) -> bool:
        left, right, _ = self.spans[column]
        return end == right or abs(start - left) <= 1 or left <= start < end <= right

    def _keep_right(self, fields: list[Field]) -> bool:
        ends = {span.end for span in self.spans}
        return all(end in ends or kind_of(text) not in Kind.NUMBERS for _, end, text in fields)

    def _is_in_label(self, end: int) -> bool:
        """A number well to the left of the first column of numbers is a label's, as in `Pump 2`."""
        labels = self.width - len(self.kinds.lstrip(Kind.WORD))
        return 0 < labels < self.width and end < self.spans[labels].start - 2

    def _add_columns(self, row: Cells) -> None:
        """A later row may widen the columns, or fill one that the first row leaves blank."""
        unders = [list(self.columns_under(start, end)) for start, end, _ in row.fields]
        is_plain = _words_in(row.kinds) == _words_in(self.kinds)
        if is_plain and unders == [[j] for j in range(self.width)]:
            self.spans = [
                Field(min(span.start, field.start), max(span.end, field.end), span.text)
                for span, field in zip(self.spans, row.fields, strict=True)
            ]
            return
        old = [field for field, under in zip(row.fields, unders, strict=True) if under]
        new = [field for field, under in zip(row.fields, unders, strict=True) if not under]
        cells, is_fuller = self._by_position(old), len(row) > self.width
        if not (cells and self._is_like(cells.kinds)):
            return
        is_anchored = cells.numbers + self.has_labels >= (2 if is_fuller else 3)
        has_room = not any(self.columns_under(field.start - 1, field.end + 1) for field in new)
        is_whole = is_fuller or (len(row) == self.width and self._keep_right(old))
        for field in new if is_anchored and has_room and is_whole else ():
            j, kind = bisect.bisect(self.spans, field), kind_of(field.text)
            if kind != Kind.WORD or (0 < j < self.width and self.kinds[j - 1] != Kind.WORD):
                self.spans.insert(j, field)
                self._set_kinds(self.kinds[:j] + kind + self.kinds[j:])


def _is_free_format(line: str, other: str) -> bool:
    """Whether the blanks between cells stay the same while the cells change their width."""
    is_shifted = len(line.rsplit(None, 1)[0]) != len(other.rsplit(None, 1)[0])
    return is_shifted and re.split(r"\S+", line) == re.split(r"\S+", other)


def _words_in(kinds: str) -> list[bool]:
    return [kind == Kind.WORD for kind in kinds]
