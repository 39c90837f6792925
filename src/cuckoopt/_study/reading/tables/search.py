"""Finding the next table that has a column, by the column's number or by its name."""

import itertools
import re
from typing import NamedTuple

from cuckoopt._base.text import suggestion
from cuckoopt._study.reading.cells import BLANKS, MERGED, Kind, kind_of, separator_of
from cuckoopt._study.reading.lines import Line
from cuckoopt._study.reading.source import NotFoundError
from cuckoopt._study.reading.tables import header, opening
from cuckoopt._study.reading.tables.layout import Layout

_MAY_HAVE_NUMBERS = re.compile(r"[\d#]|nan|inf", re.IGNORECASE)
_UNITS = re.compile(r".*[(\[/%].*|(?:\W*+\w{1,3}\b)*\W*")


class Table(NamedTuple):
    """A table that has the column which a rule asks for."""

    start: Line
    layout: Layout
    column: int
    """An index, which may count from the end."""
    header: Line | None
    """The line with the names, or else the one above the rows."""
    doubt: str | None
    """That the column is the one meant."""


def first_table(top: Line, column: str | int, stop: float) -> Table:
    """The first that begins above the line `stop`. Without one, it raises a NotFoundError."""
    floor = opening.below_settings(top, column)
    if isinstance(column, int):
        table = by_number(floor, column, stop) or by_number(floor, column, stop, is_lenient=True)
        if table is None:
            raise NotFoundError(f"no row of numbers has a column {column}")
        return table
    if table := by_name(top, column, stop, floor.number):
        return table
    line = top.find(header.finder(column), stop)
    if line and (header.separator_for(line, column) or column in line.text.split()):
        raise NotFoundError(f"the column {column!r} has no numbers below {line}")
    texts = (line.text[:1000] for line in top.onward(top.number + 40))
    names = (cell.strip('" ') for text in texts for cell in re.split(r"[;,\t]| {2,}", text))
    raise NotFoundError(f"no header has the column {column!r}{suggestion(column, names)}")


def by_number(top: Line, column: int, stop: float, *, is_lenient: bool = False) -> Table | None:
    """The first with numbers in the column."""
    index = column - (column > 0)
    for line in top.onward(stop):
        separator = separator_of(line.text) if _MAY_HAVE_NUMBERS.search(line.text) else None
        if separator and opening.is_first_row(line, separator, is_lenient=is_lenient):
            layout = Layout(line, separator).learn()
            if layout.spans and not layout.has_numbers_in(index):
                layout = Layout(line, separator, joins_label=True).learn()
            if layout.has_numbers_in(index):
                start = opening.with_odd_rows(layout, top.number)
                names = next(iter(opening.heading_above(start)), None)
                return Table(start, layout, index, names, _doubt_count(start, names, layout, index))
    return None


def _doubt_count(start: Line, names: Line | None, layout: Layout, index: int) -> str | None:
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
    if (
        names
        and len(names.text.split()) == layout.width
        and not header.has_long_name(names, layout)
    ):
        return None
    return (
        f"the label in {start} has several words, and each is counted, so {cells[index]} is read "
        f"and not {joined.sample[0][index]}; give column a name, or count it back from -1"
    )


def by_name(top: Line, name: str, stop: float, floor: int = 0) -> Table | None:
    """The header is the nearest line above the rows that has the name, since a title may too."""
    finder, named = header.finder(name), list[Line]()
    line = top.find(finder, stop)
    while line and line.number < stop and not line.is_end:
        if named and line.number >= floor and _MAY_HAVE_NUMBERS.search(line.text):
            separator = _separator_below(named, name, line)
            if opening.is_first_row(line, separator, is_named=True):
                layout = Layout(line, separator).learn()
                if table := _under(named, name, layout):
                    return table
                if len(layout.sample) > 1:  # these rows are another header's
                    named = []
        if finder.search(line.text):
            named = [line, *named[:4]]
        elif named and line.number > named[0].number + opening.NEARBY:
            named = []
        line = line.next if named else line.next.find(finder, stop)
    return None


def _separator_below(named: list[Line], name: str, row: Line) -> str:
    for line in named:
        separator = header.separator_for(line, name)
        if separator and (separator in row.text or len(row.cells(BLANKS)) == 1):
            return separator
        if header.is_only_name(line, name):  # and so a comma is within a number
            return ";" if kind_of(row.text.strip('" ')) in Kind.NUMBERS else BLANKS
    return BLANKS


def _under(named: list[Line], name: str, layout: Layout) -> Table | None:
    """The table of this layout, if one of the `named` lines, the nearest first, is its header."""
    first, columns, fault = layout.first, {}, None
    for line in named:
        try:
            if (column := header.column_in(line, name, layout)) is not None:
                columns[line] = column
        except header.MisfitError as misfit:
            if not layout.spans or _is_header(line, layout):
                fault = fault or ValueError(f"{line}: {misfit}")
    if fault and not columns:
        raise fault
    if not columns:
        return None
    names, column = next(iter(columns.items()))
    between = itertools.dropwhile(lambda line: not line.is_blank, named[0].onward(first.number))
    apart = [line for line in between if line.is_text]
    other_headers = [line for line in apart if header.fits(line, layout)]
    if other_headers and len(apart) > 1:
        return None  # the name is in a title, or in the header of a table with no rows
    doubt = None
    if other_headers and not _UNITS.fullmatch(apart[0].text):
        doubt = (
            f"the header in {names} has no rows, and those from {first} on, which are read, may "
            "be another table's; give column a number if they are meant"
        )
    for other, rival in columns.items():
        is_near = other.number > names.number - 4 and header.has_phrases(other)
        if rival != column and is_near and f"({name})" not in other.text:
            doubt = (
                f"{name!r} stands over column {column + 1} in {names}, which is read, and over "
                f"column {rival + 1} in {other}; give column a number"
            )
    start = opening.with_odd_rows(layout, named[0].number + 1, is_named=True)
    return Table(start, layout, column, names, doubt)


def _is_header(line: Line, layout: Layout) -> bool:
    """Whether a line that has the name is the header of these rows, and not a title."""
    words = len(line.cells(BLANKS))
    is_wide = layout.width - 1 <= words <= 3 * layout.width or header.has_phrases(line)
    is_near = any(line.number == other.number for other in opening.heading_above(layout.first))
    return is_wide and is_near and not line.cells().numbers
