"""A column of a table: by its name in a header, or by its number in a block of numeric rows."""

import csv
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from cuckoopt._base.text import suggestion
from cuckoopt._study.reading.numerals import (
    Mark,
    cell_number,
    marks_in_use,
    readings,
    solver_number,
)

_ROWS_SAMPLED = 1000
_LINES_IN_A_CELL = 100
_BLANKS = " "
_BETWEEN_NUMBERS = re.compile(r"(?:[\s()\[\]|]|,(?!\d)|(?<!\d),)+")
_CROWDED = re.compile(r"[-*,()\[\]|](?<![\sEeDd]-)")
# Fixed-width fields may touch: 1.0E+00-2.0E+00
_TOUCHING = re.compile(r"(?<=[\d*])(?=-(?:\d*\.\d|\*))|(?<=\d)(?=\*)|(?<=\*)(?=\d)")
_UNIT = re.compile(r"\s{0,9}\[[^\[\]]{0,40}\]|\s\([^()]{0,40}\)")
_RULED = re.compile(r"[-=_+|:\s]+")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t]) ?"(?:[^"]|"")*+$')
_SUMMARY = re.compile(r'[\s",;]*(?:(?:grand |sub)?totals?|sum|summe|mean|average)\b', re.IGNORECASE)
_GAPS = {"na", "n/a", "#n/a", "null", "none", "-"}

Lines: TypeAlias = Iterator[tuple[int, str]]


class Cell(NamedTuple):
    line: int
    """Counted from the first of the lines given."""
    number: float
    """NaN where the cell is empty or overflowed."""


class _Layout(NamedTuple):
    separator: str
    position: int
    header: str = ""
    """The line above the numbers, which may come again on each page."""
    width: int = 0
    """The number of names in the header, for a column by name."""

    def cells(self, line: str) -> list[str]:
        if self.separator == _BLANKS:
            if not _CROWDED.search(line):
                return line.split()
            return [cell for cell in _BETWEEN_NUMBERS.split(_TOUCHING.sub(" ", line)) if cell]
        cells = line.split(self.separator)
        if '"' in line:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]

    def own(self, cells: list[str]) -> str:
        return cells[self.position] if -len(cells) <= self.position < len(cells) else ""

    def begins_at(self, line: str) -> bool:
        """Whether this is the table's first row, and no title or row of units."""
        cells = self.cells(line)
        if self.width:
            aligned = self.separator != _BLANKS or len(cells) == self.width
            return aligned and any(_is_number(c) and c.casefold() not in _GAPS for c in cells)
        return _is_number(self.own(cells)) and _surplus(cells) >= (self.separator == _BLANKS)


def column_of(lines: Iterator[str], column: str | int) -> Iterator[Cell]:
    """The cells of the first table that has the column. Numbers count from 1, or back from -1."""
    numbered = _records(lines)
    if isinstance(column, str):
        layout, numbered = _find_header(numbered, column)
    else:
        layout, numbered = _find_block(numbered, column)
    rows = _rows(numbered, layout)
    top = list(itertools.islice(rows, 5))
    texts = ((line, layout.own(cells)) for line, cells in itertools.chain(top, rows))
    sample = list(itertools.islice(texts, _ROWS_SAMPLED))
    others = [cell for _, cells in top for cell in cells[:100]]
    marks = _decimal_marks([text for _, text in sample], others, layout)
    last = 0
    gaps = 0
    for count, (line, text) in enumerate(itertools.chain(sample, texts), 1):
        if text:
            yield from itertools.repeat(Cell(last, math.nan), gaps)
            try:
                yield Cell(line, _number(text, marks))
            except ValueError as error:
                raise ValueError(f"in row {count} of the numbers, {error}") from None
            gaps = 0
        else:  # it is a gap only if more follows: a column may be shorter than its neighbours
            last, gaps = line, gaps + 1


def _decimal_marks(own: list[str], others: list[str], layout: _Layout) -> set[Mark]:
    """The column's own, or else the other columns', or else the separator's."""
    usual: set[Mark] = {","} if layout.separator == ";" and layout.width != 1 else set()
    if not usual and "," not in "".join([*own, *others]):
        return usual
    return marks_in_use(own) or marks_in_use(others) or usual


def _records(lines: Iterator[str]) -> Lines:
    """The lines by number, with those that a quoted cell spans joined."""
    numbered = enumerate(lines)
    for number, line in numbered:
        held = [(number, line)]
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            for following in itertools.islice(numbered, _LINES_IN_A_CELL):
                held.append(following)
                if following[1].count('"') % 2:
                    held = [(number, " ".join(text for _, text in held))]
                    break
        yield from held


def _find_header(lines: Lines, name: str) -> tuple[_Layout, Lines]:
    """The header is the nearest line above the numbers that has the name: a title may have it."""
    layout, wanted = None, _folded(name)
    names: list[str] = []
    for number, line in lines:
        if layout and layout.begins_at(line):
            return layout, itertools.chain([(number, line)], lines)
        if wanted in _folded(line):
            layout = _as_header(line, name) or layout
        if number < 20:
            names += re.split(r"[;,\t]| {2,}", line[:1000])
    if layout:
        raise ValueError(f"the column {name!r} has no numbers")
    hint = suggestion(name, (text.strip('" ') for text in names))
    raise ValueError(f"no header has the column {name!r}{hint}")


def _as_header(line: str, name: str) -> _Layout | None:
    text = line.lstrip("\ufeff#%! ")
    splits = {mark: _Layout(mark, 0).cells(text) for mark in ";\t," if mark in text}
    if not splits:
        splits[";"] = [text.strip('" ')]  # the only column, so that a comma is within a number
    splits[_BLANKS] = _UNIT.sub("", text).replace("|", " ").split()
    for separator, names in splits.items():
        for same in (str, _folded, lambda cell: _folded(_UNIT.sub("", cell))):
            found = [j for j, cell in enumerate(names) if same(cell) == same(name)]
            if len(found) > 1 and separator != _BLANKS:
                raise ValueError(f"{len(found)} columns are named {name!r}; give its number")
            if len(found) == 1:
                return _Layout(separator, found[0], line.strip("\ufeff \f"), len(names))
    return None


def _find_block(lines: Lines, column: int) -> tuple[_Layout, Lines]:
    """A row with as many words as numbers may be a title, unless another like it follows."""
    above = ""
    for (number, line), following in itertools.pairwise(itertools.chain(lines, [(-1, "")])):
        layout = _Layout(_separator(line), column - (column > 0), above)
        if layout.begins_at(line) and (
            _surplus(layout.cells(line)) or following[0] < 0 or layout.begins_at(following[1])
        ):
            return layout, itertools.chain([(number, line), following], lines)
        if line.strip() and not _RULED.fullmatch(line):
            above = line.strip("\ufeff \f")
    raise ValueError(f"no row of numbers has a column {column}")


def _separator(line: str) -> str:
    for mark in (mark for mark in ";\t," if mark in line.strip(" ")):
        cells = _Layout(mark, 0).cells(line)
        crowded = (cell for cell in cells if not _is_number(cell))
        if not any(words and all(map(_is_number, words)) for words in map(_words, crowded)):
            return _BLANKS if mark == "\t" and not cells[0] else mark
    return _BLANKS


def _rows(lines: Lines, layout: _Layout) -> Iterator[tuple[int, list[str]]]:
    """The rows up to the first line of another kind, such as a total or the next title."""
    first = next(lines)
    model = layout.cells(first[1])
    numeric_key, aligned = _is_number(model[0]), layout.separator == _BLANKS
    ends_at_blank, after_blank = aligned and not layout.width, False
    for number, line in itertools.chain([first], lines):
        cells = layout.cells(line)
        is_summary = _SUMMARY.match(line) and not _SUMMARY.match(first[1])
        if not any(cells):
            after_blank = True
        elif line.strip("\ufeff \f") == layout.header:
            after_blank = False
        elif line.lstrip().startswith(("# ", "% ")) or (len(line) > 2 and _RULED.fullmatch(line)):
            continue
        elif is_summary or (after_blank and (ends_at_blank or len(cells) != len(model))):
            return
        elif not (_is_number(cells[0]) if numeric_key and cells[0] else _has_number(cells)):
            if layout.width == 1 and not re.search(r"[^\W\d]{2}", line):
                raise ValueError(f"{line!r:.80} is not a number")
            return
        elif aligned and len(cells) != len(model) and not all(map(_is_number, cells)):
            return
        elif aligned and len(cells) != len(model):
            raise ValueError(f"the row {line.strip()!r:.80} does not have {len(model)} columns")
        elif layout.width and any(cells[layout.width :]) and layout.separator == ",":
            raise ValueError(f"the row {line!r:.80} has more cells than the header")
        else:
            after_blank = False
            yield number, cells


def _surplus(cells: list[str]) -> int:
    """How many more of them are numbers than words."""
    return sum(1 if _is_number(cell) else -1 for cell in cells if cell)


def _has_number(cells: list[str]) -> bool:
    return any(map(_is_number, cells))


def _words(cell: str) -> list[str]:
    return _Layout(_BLANKS, 0).cells(cell)


def _is_number(text: str) -> bool:
    return solver_number(text) is not None or text.casefold() in _GAPS or bool(readings(text))


def _number(text: str, marks: set[Mark]) -> float:
    number = solver_number(text)
    if number is not None and ("," not in marks or not math.isfinite(number)):
        return number
    return math.nan if text.casefold() in _GAPS else cell_number(text, marks)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip().casefold()
