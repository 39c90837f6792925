"""Finding the next table that has a column, by the column's number or by its name."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from cuckoopt._base.text import suggestion
from cuckoopt._study.reading.cells import BLANKS, MERGED, Kind, kind_of, separator_of, split
from cuckoopt._study.reading.lines import Line
from cuckoopt._study.reading.source import NotFoundError
from cuckoopt._study.reading.tables import opening
from cuckoopt._study.reading.tables.header import Header, bare, finder, indices
from cuckoopt._study.reading.tables.layout import Layout

_MAY_HAVE_NUMBERS = re.compile(r"[\d#]|nan|inf", re.IGNORECASE)
_UNITS = re.compile(r".*[(\[/%].*|(?:\W*+\w{1,3}\b)*\W*")


class Table(NamedTuple):
    """A table that has the column which a rule asks for."""

    start: Line
    layout: Layout
    column: int
    """An index, which may count from the end."""
    header: str
    """The line with the names, or else the one above the rows."""
    doubt: str | None
    """That the column is the one meant."""
    names: int | None = None
    """How many cells a row may have, to judge by a header that names the column."""


def first_table(top: Line, column: str | int, stop: float) -> Table:
    """The first that begins above the line `stop`. Without one, it raises a NotFoundError."""
    floor = opening.below_settings(top, column)
    if isinstance(column, int):
        for is_lenient in (False, True):
            for table in by_number(floor, column, stop, is_lenient=is_lenient):
                return table
        raise NotFoundError(f"no row of numbers has a column {column}")
    if named := by_name(top, column, stop, floor.number):
        return named
    if (line := top.find(finder(column), stop)) and indices(line.cells(), column):
        raise NotFoundError(f"the column {column!r} has no numbers below {line}")
    texts = (line.text[:1000] for line in top.onward(top.number + 40))
    names = (cell.strip('" ') for text in texts for cell in re.split(r"[;,\t]| {2,}", text))
    raise NotFoundError(f"no header has the column {column!r}{suggestion(column, names)}")


def by_number(top: Line, column: int, stop: float, *, is_lenient: bool = False) -> Iterator[Table]:
    """One for each line at which a table with numbers in the column may begin."""
    index = column - (column > 0)
    for line in top.onward(stop):
        separator = separator_of(line.text) if _MAY_HAVE_NUMBERS.search(line.text) else None
        if separator and opening.is_first_row(line, separator, is_lenient=is_lenient):
            layout = Layout(line, separator).learn()
            if layout.spans and not layout.has_numbers_in(index):
                layout = Layout(line, separator, joins_label=True).learn()
            if layout.has_numbers_in(index):
                start = opening.with_odd_rows(layout, top.number)
                above = [Header(line, layout) for line in opening.heading_above(start)[:1]]
                doubt = _doubt_count(start, above, layout, index)
                yield Table(start, layout, index, above[0].line.words if above else "", doubt)


def _doubt_count(start: Line, above: list[Header], layout: Layout, index: int) -> str | None:
    """In a row set out with blanks, it may be unclear how many cells stand before a column."""
    cells = layout.sample[0]
    for cell in (cells[:index] if index >= 0 else cells[index:]) if layout.spans else ():
        if MERGED.fullmatch(cell) and kind_of(cell) != Kind.STAMP:
            return (
                f"{cell!r:.60} in {start} may be several numbers that touch, but is counted as "
                "one column; count column from the other end"
            )
    if index < 0 or not layout.spans or layout.joins_label:
        return None
    joined = Layout(start, BLANKS, joins_label=True)
    if joined.width >= sum(map(bool, cells)) or not joined.has_numbers_in(index):
        return None
    if any(len(h.line.text.split()) == layout.width and not h.has_long_name for h in above):
        return None
    return (
        f"the label in {start} has several words, and each is counted, so {cells[index]} is read "
        f"and not {joined.sample[0][index]}; give column a name, or count it back from -1"
    )


def by_name(top: Line, name: str, stop: float, floor: int = 0) -> Table | None:
    """The header is the nearest line above the rows that has the name, since a title may too."""
    pattern, named = finder(name), list[Line]()
    line = top.find(pattern, stop)
    while line and line.number < stop and not line.is_end:
        if named and line.number >= floor and _MAY_HAVE_NUMBERS.search(line.text):
            separator = _separator_below(named, name, line)
            if opening.is_first_row(line, separator, is_named=True):
                layout = Layout(line, separator).learn()
                if table := _under(named, name, layout):
                    return table
                if len(layout.sample) > 1:  # these rows are another header's
                    named = []
        if pattern.search(line.text):
            named = [line, *named[:4]]
        elif named and line.number > named[0].number + opening.NEARBY:
            named = []
        line = line.next if named else line.next.find(pattern, stop)
    return None


def _separator_below(named: list[Line], name: str, row: Line) -> str:
    """The one by which the name is a whole cell of its line."""
    for text in map(bare, named):
        mark = next((m for m in ";\t," if m in text and indices(split(text, m), name)), None)
        if mark and (mark in row.text or len(row.cells(BLANKS)) == 1):
            return mark
        if indices([text.strip('" ')], name):  # the only name, so a comma is within a number
            return ";" if kind_of(row.text.strip('" ')) in Kind.NUMBERS else BLANKS
    return BLANKS


def _under(named: list[Line], name: str, layout: Layout) -> Table | None:
    """The table of this layout, if one of the `named` lines, the nearest first, is its header."""
    first, columns, fault = layout.first, {}, None
    for header in (Header(line, layout) for line in named):
        try:
            if (column := header.column(name)) is not None:
                columns[header] = column
        except ValueError as misfit:
            if not layout.spans or _is_header(header, layout):
                fault = fault or ValueError(f"{header.line}: {misfit}")
    if fault and not columns:
        raise fault
    if not columns:
        return None
    header, column = next(iter(columns.items()))
    names = header.line
    between = itertools.dropwhile(lambda line: not line.is_blank, named[0].onward(first.number))
    apart = [line for line in between if line.is_text]
    other_headers = [line for line in apart if Header(line, layout).fits]
    if other_headers and len(apart) > 1:
        return None  # the name is in a title, or in the header of a table with no rows
    doubt = None
    if other_headers and not _UNITS.fullmatch(apart[0].text):
        doubt = (
            f"the header in {names} has no rows, and those from {first} on, which are read, may "
            "be another table's; give column a number if they are meant"
        )
    if 0 < header.surplus <= column:
        doubt = (
            f"the header in {names} has more names than the rows have cells, so {name!r} is read "
            f"from column {column + 1}, but may be column {column + 1 - header.surplus}; give "
            "column a number"
        )
    for other, rival in columns.items():
        is_near = other.line.number > names.number - 4 and len(other.phrases) > 1
        if rival != column and is_near and f"({name})" not in other.line.text:
            doubt = (
                f"{name!r} stands over column {column + 1} in {names}, which is read, and over "
                f"column {rival + 1} in {other.line}; give column a number"
            )
    start = opening.with_odd_rows(layout, named[0].number + 1)
    most_cells = len(names.cells(layout.separator)) + layout.is_quoted
    return Table(start, layout, column, names.words, doubt, most_cells)


def _is_header(header: Header, layout: Layout) -> bool:
    """Whether a line that has the name is the header of these rows, and not a title."""
    line, words = header.line, len(header.line.cells(BLANKS))
    is_wide = layout.width - 1 <= words <= 3 * layout.width or len(header.phrases) > 1
    is_near = any(line.number == other.number for other in opening.heading_above(layout.first))
    return is_wide and is_near and not line.cells().numbers
