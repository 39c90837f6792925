"""A table's columns, by separator or by position, and which lines are its rows."""

import bisect
import itertools
import re
from functools import cached_property
from typing import Self

from cuckoopt._study.reading.numerals import solver_number
from cuckoopt._study.reading.source import Cursor
from cuckoopt._study.reading.tables.closing import may_be_closing
from cuckoopt._study.reading.tables.lines import (
    BLANKS,
    Field,
    Kind,
    count,
    fields_of,
    is_assignment,
    is_comment,
    is_page_line,
    is_rule,
    is_text,
    kind_of,
    kinds_of,
    read_record,
    split,
)

_ROWS_SAMPLED = 12
_CHARACTERS_SAMPLED = 20_000
_LABEL = re.compile(r"\s*[^\W\d]\S*(?: (?![-+]?\d*\.\d)\S+)*(?=  )")
MERGED = re.compile(r"[-+]?\d*\.\d+\.[\d.]+")


class Layout:
    """Learnt from the first rows. A row has a cell for each column, though some may be empty."""

    def __init__(self, line: str, separator: str, *, joins_label: bool = False) -> None:
        """With `joins_label`, the words with which a row begins are one cell."""
        self.separator = separator
        self.joins_label = joins_label
        self.spans = self._fields(line) if separator == BLANKS else []
        """Where each column stands, with its first cell. Only a table in blanks has them."""
        cells = [span.text for span in self.spans] or split(line, separator)
        self.sample = [cells]
        self.kinds = kinds_of(cells)
        """Of each column's first cell that is not empty."""
        self.is_quoted = line.startswith('"')
        self._is_set_out = "  " in line.expandtabs() or line.startswith(" ")
        self._has_assignments = is_assignment(line)

    @classmethod
    def at(cls, cursor: Cursor, separator: str, *, joins_label: bool = False) -> Self:
        """Of the table whose first row is at the cursor."""
        first, *others = _first_lines(cursor)
        layout = cls(first, separator, joins_label=True)
        labelled = (line for line in [first, *others] if layout.spans and not may_be_closing(line))
        labels = [label for line in labelled if (label := _LABEL.match(line)) and layout.row(line)]
        if not joins_label and len({len(label[0].split()) for label in labels}) < 2:
            layout = cls(first, separator)
        if layout.spans and any(_is_free_format(first, line) for line in others):
            layout._is_set_out = False
        rows = [first]
        for line in others:
            if layout.spans:
                layout._add_columns(layout._fields(line))
            if (cells := layout.row(line)) is None:
                break
            layout._learn_kinds(cells)
            rows.append(line)
        layout.sample = [cells for line in rows if (cells := layout.cells(line))] or layout.sample
        return layout

    @property
    def width(self) -> int:
        return len(self.kinds)

    @property
    def key(self) -> int:
        """The column that tells the rows apart: the first that is not empty."""
        return min(self.width - len(self.kinds.lstrip()), self.width - 1)

    @property
    def has_labels(self) -> bool:
        return self.kinds[self.key] == Kind.WORD

    @cached_property
    def is_ordered(self) -> bool:
        """Whether the first column never falls, as it would if each row took several lines."""
        keys = [solver_number(row[0]) for row in self.sample if row[0]]
        numbers = [key for key in keys if key is not None]
        return len(numbers) == len(keys) > 2 and numbers == sorted(numbers)

    def row(self, line: str, *, any_key: bool = False) -> list[str] | None:
        """The cells of a line that is like the table's rows."""
        if is_comment(line) or (is_rule(line) and "*" not in line):
            return None
        if self.spans and not self._has_assignments and is_assignment(line):
            return None
        cells = self.cells(line)
        return cells if cells is not None and self._is_like(cells, any_key=any_key) else None

    def cells(self, line: str) -> list[str] | None:
        """None if the line can't be laid on the columns."""
        if not self.spans:
            return self._delimited(split(line, self.separator))
        fields = self._fields(line)
        texts = [field.text for field in fields]
        kinds = kinds_of(texts)
        if _words_in(kinds) == _words_in(self.kinds):
            return texts
        if placed := self._by_position(fields):
            return placed
        if len(texts) == self.width:
            return texts
        labels = self.width - len(self.kinds.lstrip(Kind.WORD))
        numbers = self.width - labels
        if labels and numbers > 1 and kinds.lstrip(Kind.WORD) == self.kinds[labels:]:
            return [" ".join(texts[:-numbers]), *[""] * (labels - 1), *texts[-numbers:]]
        has_remark = self.width > 1 and kinds.startswith(self.kinds + Kind.WORD)
        return texts[: self.width] if has_remark and Kind.REAL in self.kinds else None

    def has_numbers_in(self, index: int) -> bool:
        if not -self.width <= index < self.width:
            return False
        cells = (row[index] for row in self.sample if len(row) == self.width)
        return self.kinds[index] in Kind.NUMBERS + Kind.GAP or Kind.REAL in map(kind_of, cells)

    def columns_under(self, start: int, end: int) -> range:
        first = bisect.bisect_right(self.spans, start, key=lambda span: span.end)
        return range(first, bisect.bisect_left(self.spans, end, key=lambda span: span.start))

    def _is_like(self, cells: list[str], *, any_key: bool = False) -> bool:
        kinds = kinds_of(cells)
        key = kinds[self.key : self.key + 1]
        if key == Kind.WORD and not (self.has_labels or any_key):
            return False
        if not self.spans:
            return key == Kind.STAMP or count(kinds, Kind.NUMBERS + Kind.STARS + Kind.GAP) > 0
        pairs = list(zip(kinds, self.kinds, strict=True))[key == Kind.WORD :]
        numeric = "".join(kind for kind, usual in pairs if usual in Kind.VALUES)
        values, words = count(numeric, Kind.VALUES), numeric.count(Kind.WORD)
        is_numeric = values > numeric.count(Kind.ODD) and values >= words
        is_measured = self.has_labels and (Kind.REAL in kinds or Kind.REAL not in self.kinds)
        return is_numeric and (values > 1 or not words or is_measured)

    def _fields(self, line: str) -> list[Field]:
        fields = _parted(fields_of(line))
        if self.joins_label and (label := _LABEL.match(line.expandtabs())):
            rest = [field for field in fields if field.start > label.end()]
            return [Field(fields[0].start, label.end(), label[0].strip()), *rest]
        return fields

    def _delimited(self, cells: list[str]) -> list[str]:
        """Tabs that line a table up are one separator, however many they are."""
        filled = [cell for cell in cells if cell]
        is_lined_up = self.separator == "\t" and (
            len(cells) < self.width or any(cells[self.width :])
        )
        if is_lined_up and len(filled) == self.width - self.kinds.count(Kind.EMPTY):
            return [filled.pop(0) if kind != Kind.EMPTY else "" for kind in self.kinds]
        return cells

    def _by_position(self, fields: list[Field]) -> list[str] | None:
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
            elif (
                len(under) == 1
                and not cells[under[0]]
                and _keeps_to(self.spans[under[0]], start, end)
            ):
                cells[under[0]] = text
            elif not (self.has_labels and end < self._first_number_start()):
                return None
        return cells

    def _keep_right(self, fields: list[Field]) -> bool:
        ends = {span.end for span in self.spans}
        return all(end in ends or kind_of(text) not in Kind.NUMBERS for _, end, text in fields)

    def _first_number_start(self) -> int:
        """A number that is well to the left of this is part of a label, as in `Pump 2`."""
        numeric = (
            span for span, kind in zip(self.spans, self.kinds, strict=True) if kind != Kind.WORD
        )
        return next(numeric, self.spans[0]).start - 2

    def _add_columns(self, fields: list[Field]) -> None:
        """A later row may widen the columns, or fill one that the first row leaves blank."""
        unders = [self.columns_under(start, end) for start, end, _ in fields]
        is_plain = _words_in(kinds_of([field.text for field in fields])) == _words_in(self.kinds)
        if is_plain and [list(under) for under in unders] == [[j] for j in range(self.width)]:
            self.spans = [
                Field(min(span.start, field.start), max(span.end, field.end), span.text)
                for span, field in zip(self.spans, fields, strict=True)
            ]
            return
        old = [field for field, under in zip(fields, unders, strict=True) if under]
        new = [field for field, under in zip(fields, unders, strict=True) if not under]
        cells = self._by_position(old)
        anchors = count(kinds_of(cells or []), Kind.NUMBERS) + self.has_labels
        if not cells or not self._is_like(cells) or anchors < 2 + (len(fields) <= self.width):
            return
        has_room = not any(self.columns_under(field.start - 1, field.end + 1) for field in new)
        is_fuller = len(fields) > self.width
        if not has_room or not (is_fuller or (len(fields) == self.width and self._keep_right(old))):
            return
        for field in new:
            j, kind = bisect.bisect(self.spans, field), kind_of(field.text)
            if kind != Kind.WORD or (0 < j < self.width and self.kinds[j - 1] != Kind.WORD):
                self.spans.insert(j, field)
                self.kinds = self.kinds[:j] + kind + self.kinds[j:]

    def _learn_kinds(self, cells: list[str]) -> None:
        kinds = kinds_of(cells)
        width = max(self.width, len(kinds.rstrip()))
        pairs = zip(self.kinds.ljust(width), kinds.ljust(width), strict=False)
        self.kinds = "".join(
            new
            if old == Kind.EMPTY or (old != Kind.REAL and new == Kind.REAL and old != Kind.WORD)
            else old
            for old, new in pairs
        )


def _first_lines(cursor: Cursor) -> list[str]:
    ahead = cursor.copy()
    lines = [read_record(ahead) or ""]
    while len(lines) < _ROWS_SAMPLED and sum(map(len, lines)) < _CHARACTERS_SAMPLED:
        if not is_text(line := read_record(ahead) or "") or is_page_line(line):
            break
        lines.append(line)
    return lines


def _is_free_format(line: str, other: str) -> bool:
    """Whether the blanks between cells stay the same while the cells change their width."""
    is_shifted = len(line.rsplit(None, 1)[0]) != len(other.rsplit(None, 1)[0])
    return is_shifted and re.split(r"\S+", line) == re.split(r"\S+", other)


def _words_in(kinds: str) -> list[bool]:
    return [kind == Kind.WORD for kind in kinds]


def _keeps_to(span: Field, start: int, end: int) -> bool:
    return end == span.end or abs(start - span.start) <= 1 or span.start <= start < end <= span.end


def _parted(fields: list[Field]) -> list[Field]:
    """Parts 3.3331234.500, if all the row's numbers have the same width and decimals."""
    if not any(field.text.count(".") > 1 and MERGED.fullmatch(field.text) for field in fields):
        return fields
    points = [start + j for start, _, text in fields for j, c in enumerate(text) if c == "."]
    widths = {right - left for left, right in itertools.pairwise(points)}
    decimals = {len(text.rpartition(".")[2]) for _, _, text in fields if "." in text}
    if len(points) < 3 or len(widths) > 1 or len(decimals) > 1:
        return fields
    part = re.compile(rf"[^.]*\.\d{{{decimals.pop()}}}|.+")
    return [
        Field(start + match.start(), start + match.end(), match[0])
        for start, _, text in fields
        for match in part.finditer(text)
    ]
