"""A table's columns, by separator or by position, and which lines are its rows."""

import bisect
import itertools
import re
from functools import cached_property

from cuckoopt._study.reading.cells import BLANKS, Cells, Field, Kind, count, kind_of
from cuckoopt._study.reading.numerals import is_gap, solver_number
from cuckoopt._study.reading.source import Line
from cuckoopt._study.reading.tables.breaks import may_be_closing

_ROWS_SAMPLED = 12
_CHARACTERS_SAMPLED = 20_000
_WIDEST_OVERFLOW = 20  # characters; more asterisks are a banner
_ONLY_WORDS = str.maketrans(dict.fromkeys(Kind.VALUES + Kind.STAMP + Kind.EMPTY, "-"))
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
        self.is_quoted = first.text.startswith('"')
        self._is_set_out = "  " in first.text.expandtabs() or first.text.startswith(" ")

    def learn(self) -> "Layout":
        """The layout that the first rows show together, which may be this one, widened."""
        first = self.first
        most = min(_ROWS_SAMPLED, 1 + _CHARACTERS_SAMPLED // len(first.text))
        below = first.next.onward(first.number + most)
        block = itertools.takewhile(lambda line: line.is_text and not line.has_page_number, below)
        lines = [first, *itertools.filterfalse(may_be_closing, block)]
        if self.spans and not self.joins_label:
            joined = Layout(first, BLANKS, joins_label=True)
            labels = [(line, label[0]) for line in lines if (label := _LABEL.match(line.text))]
            if len({len(label.split()) for line, label in labels if joined.row(line)}) > 1:
                return joined.learn()
        if any(_is_free_format(first.text, line.text) for line in lines):
            self._is_set_out = False
        for number, line in enumerate(lines[1:], 1):
            if self.spans:
                self._add_columns(self._split(line))
            if (cells := self.row(line)) is None:
                del lines[number:]
                break
            pairs = itertools.zip_longest(self.kinds, cells.kinds.rstrip(), fillvalue=Kind.EMPTY)
            self._set_kinds("".join(itertools.starmap(_learnt_kind, pairs)))
        self.sample = [cells for line in lines if (cells := self.cells(line))] or self.sample
        return self

    @cached_property
    def is_ordered(self) -> bool:
        """Whether the first column never falls, as it would if each row took several lines."""
        keys = [solver_number(row[0]) for row in self.sample if row[0]]
        numbers = [key for key in keys if key is not None]
        return len(numbers) == len(keys) > 2 and numbers == sorted(numbers)

    def row(self, line: Line) -> Cells | None:
        """The cells of a line that is like the table's rows."""
        if line.is_comment or (line.is_rule and "*" not in line.text):
            return None
        if self.spans and line.is_assignment and not self.first.is_assignment:
            return None
        if not ((cells := self.cells(line)) and self._has_values(cells.kinds)):
            return None
        if self.has_labels or not cells.kinds.startswith(Kind.WORD, self.key):
            return cells
        # A name may stand among the numbers of nodes, say, if the rest of its row is as usual.
        is_name = re.search(r"\d", cells[self.key]) or Kind.WORD in self.kinds
        is_usual = _words_in(self._split(line).kinds)[1:] == _words_in(self.kinds)[1:]
        return cells if is_name and is_usual and cells[self.key][0].isalpha() else None

    def cells(self, line: Line) -> Cells | None:
        """None if the line can't be laid on the columns."""
        cells = self._split(line)
        if not self.spans:
            return self._without_padding(cells)
        if _words_in(cells.kinds) == _words_in(self.kinds):
            return cells
        if not self._is_sentence(line.text.expandtabs().strip(), cells.kinds):
            if placed := self._by_position(cells.fields):
                return placed
            if len(cells) == self.width:
                return cells
        labels, numbers = self._labels, self.width - self._labels
        if labels and numbers > 1 and cells.kinds.lstrip(Kind.WORD) == self.kinds[labels:]:
            return Cells([" ".join(cells[:-numbers]), *[""] * (labels - 1), *cells[-numbers:]])
        has_remark = self.width > 1 and cells.kinds.startswith(self.kinds + Kind.WORD)
        return Cells(cells[: self.width]) if has_remark and Kind.REAL in self.kinds else None

    def odd_row(self, line: Line, *, is_in_step: bool) -> Cells | None:
        """The cells of a line that is unlike the rows above it, if it is a row all the same.

        `is_in_step` says that it begins with the number that the first column leads one to expect.
        """
        text, is_inside = line.text.strip(), self.row(line.next) is not None
        if "*" in text and not text.strip("* \t"):  # a banner, or fields that have overflowed
            is_one_field = self.width == 1 and len(text) <= _WIDEST_OVERFLOW
            is_row = is_inside or is_one_field or len(text.split()) == self.width > 1
            return Cells(["*"] * self.width) if is_row else None
        if not line.is_text or line.text.startswith("#") or line.text.rstrip() in ("0", "1"):
            return None  # a lone 0 or 1 is for the printer
        cells = line.cells(self.separator)
        row = self.cells(line) if is_inside and len(cells) >= self.width else None
        if row and self._has_values(row.kinds) and not (self.spans and line.is_assignment):
            return row
        if not self.spans:
            return cells if self.width == 1 and not re.search(r"[^\W\d]{2}", text) else None
        if is_in_step and self.width > 1:  # as in `3  failed`
            return cells
        return cells if count(cells.kinds, Kind.VALUES) and Kind.WORD not in cells.kinds else None

    def may_be_row(self, line: Line) -> bool:
        """Whether a line beside a table, which is not read as a row, has the look of one."""
        if not line.is_text or may_be_closing(line) or line.is_assignment or line.has_page_number:
            return False
        cells = line.cells(self.separator)
        if not (kinds := cells.kinds).startswith(Kind.WORD):
            return False
        is_whole = len(cells) == self.width > 1
        if not self.has_labels:  # a name among the numbers of nodes, say
            is_named = cells[0][-1].isdigit() or (Kind.REAL in kinds and Kind.WORD not in kinds[1:])
            return is_whole and self.kinds[0] == Kind.INTEGER and is_named and cells.numbers > 0
        if is_whole and (Kind.REAL, Kind.REAL) in zip(kinds, self.kinds, strict=True):
            return True
        labels = {re.sub(r"\d+", "0", row[0]) for row in [cells, *self.sample]}
        if len(labels) == 1 and "0" in labels.pop() and any(cells[1:]):  # like C1, C2 and C3
            return True
        has_numbers = 3 * count(kinds, Kind.VALUES) >= count(self.kinds, Kind.VALUES)
        is_terse = kinds.count(Kind.WORD) <= self.kinds.count(Kind.WORD) + 2
        ends_alike = kinds[-1] == Kind.REAL or kinds[-1] == self.kinds[-1] == Kind.INTEGER
        return bool(self.spans) and has_numbers and is_terse and ends_alike

    def is_unfilled(self, line: Line) -> bool:
        """Whether a row has its label, and gaps for all else. It may as well be a title."""
        label, *cells = line.cells(self.separator) or [""]
        is_whole = self.has_labels and len(cells) == self.width - 1 > 0
        return is_whole and bool(label) and all(map(is_gap, cells))

    def has_numbers_in(self, index: int) -> bool:
        if not -self.width <= index < self.width:
            return False
        kinds = [row.kinds[index] for row in self.sample if len(row) == self.width]
        return self.kinds[index] in Kind.NUMBERS + Kind.STARS + Kind.GAP or Kind.REAL in kinds

    def columns_under(self, start: int, end: int) -> range:
        first = bisect.bisect_right(self.spans, start, key=lambda span: span.end)
        return range(first, bisect.bisect_left(self.spans, end, key=lambda span: span.start))

    def _set_kinds(self, kinds: str) -> None:
        self.kinds, self.width = kinds, len(kinds)
        self.key = min(self.width - len(kinds.lstrip()), self.width - 1)
        """The column that tells the rows apart: the first that is not empty."""
        self.has_labels = kinds.lstrip().startswith(Kind.WORD)
        self._labels = self.width - len(kinds.lstrip(Kind.WORD))  # how many columns they take

    def _has_values(self, kinds: str) -> bool:
        """Whether the columns of numbers mostly have some. A word for a key does not count."""
        key = kinds[self.key : self.key + 1]
        if not self.spans:
            return key == Kind.STAMP or count(kinds, Kind.NUMBERS + Kind.STARS + Kind.GAP) > 0
        pairs = list(zip(kinds, self.kinds, strict=True))[key == Kind.WORD :]
        numeric = "".join([kind for kind, usual in pairs if usual in Kind.VALUES])
        values, words = count(numeric, Kind.VALUES), numeric.count(Kind.WORD)
        is_numeric = values > numeric.count(Kind.ODD) and values >= words
        is_measured = self.has_labels and (Kind.REAL in kinds or Kind.REAL not in self.kinds)
        return is_numeric and (values > 1 or not words or is_measured or key == Kind.STAMP)

    def _split(self, line: Line) -> Cells:
        cells = line.cells(self.separator)
        if self.joins_label and cells and (label := _LABEL.match(line.text.expandtabs())):
            fields = [Field(cells.fields[0].start, label.end(), label[0].strip())]
            fields += [field for field in cells.fields if field.start > label.end()]
            return Cells([field.text for field in fields], fields)
        return cells

    def _is_sentence(self, text: str, kinds: str) -> bool:
        """Like `Done in 12 steps`, below rows with wide blanks. It fits them only by chance."""
        words, usual = (row.lstrip(Kind.WORD).count(Kind.WORD) for row in (kinds, self.kinds))
        return words > usual and "  " not in text and "  " in self.first.text.strip()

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
        return 0 < self._labels < self.width and end < self.spans[self._labels].start - 2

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
        if not (cells and self._has_values(cells.kinds)):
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


def _learnt_kind(old: str, new: str) -> str:
    """A column's kind is that of its first filled cell, until a column of values has a real."""
    return new if old == Kind.EMPTY or (new == Kind.REAL and old != Kind.WORD) else old


def _words_in(kinds: str) -> str:
    return kinds.translate(_ONLY_WORDS)
