"""Finding the next table that has a column, by the column's number or by its name."""

import itertools
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cuckoopt._base.text import suggestion
from cuckoopt._study.reading.findings import NotFoundError
from cuckoopt._study.reading.source import Cursor
from cuckoopt._study.reading.tables import header
from cuckoopt._study.reading.tables.layout import MERGED, Layout
from cuckoopt._study.reading.tables.lines import (
    BLANKS,
    Kind,
    is_blank,
    is_text,
    kind_of,
    line_at,
    read_record,
    separator_of,
    split,
    squeezed,
)
from cuckoopt._study.reading.tables.opening import (
    NEARBY,
    below_settings,
    heading_above,
    is_first_row,
    with_odd_rows,
)

_ODD_ROWS = 50  # at the top of a table
_MAY_HAVE_NUMBERS = re.compile(r"[\d#]|nan|inf", re.IGNORECASE)
_UNITS = re.compile(r".*[(\[/%].*|(?:\W*+\w{1,3}\b)*\W*")


class Table(NamedTuple):
    """A table that has the column which a rule asks for."""

    start: Cursor
    """At its first row."""
    layout: Layout
    column: int
    """An index, which may count from the end."""
    header: str
    """The line with the names, or else the one above the rows."""
    most_cells: int | None = None
    """That a row may have, to judge by the names."""
    doubt: str | None = None
    """That the column is the one meant."""


class _Line(NamedTuple):
    number: int
    text: str


def first_table(cursor: Cursor, column: str | int, stop: float) -> Table:
    """The first that begins above the line `stop`. Without one, it raises a NotFoundError."""
    floor = below_settings(cursor, column)
    if isinstance(column, str):
        return _by_name(cursor, column, floor, stop)
    for is_lenient in (False, True):
        if table := by_number(cursor, column, floor, stop, is_lenient=is_lenient):
            return table
    raise NotFoundError(f"no row of numbers has a column {column}")


def next_table(cursor: Cursor, column: str | int, stop: float) -> Table | None:
    if isinstance(column, int):
        return by_number(cursor, column, 0, stop)
    with suppress(NotFoundError):
        return _by_name(cursor, column, 0, stop)
    return None


def by_number(
    top: Cursor, column: int, floor: int, stop: float, *, is_lenient: bool = False
) -> Table | None:
    """The first with numbers in the column, between the lines `floor` and `stop`."""
    cursor, index = top.copy(), column - (column > 0)
    above: deque[Cursor] = deque(maxlen=_ODD_ROWS)
    for start, line in _records(cursor, stop):
        if start.line < floor:
            continue
        separator = separator_of(line) if _MAY_HAVE_NUMBERS.search(line) else None
        if separator and is_first_row(start, separator, is_lenient=is_lenient):
            layout = Layout.at(start, separator)
            if layout.spans and not layout.has_numbers_in(index):
                layout = Layout.at(start, separator, joins_label=True)
            if layout.has_numbers_in(index):
                first = with_odd_rows(start, above, layout)
                heading, *_ = heading_above(first) or [""]
                doubt = _doubt_count(first, heading, layout, index)
                return Table(first, layout, index, squeezed(heading), doubt=doubt)
        above.append(start)
    return None


def _doubt_count(start: Cursor, heading: str, layout: Layout, index: int) -> str | None:
    """In a row set out with blanks, it may be unclear how many cells stand before a column."""
    cells = layout.sample[0]
    for cell in (cells[:index] if index >= 0 else cells[index:]) if layout.spans else ():
        if MERGED.fullmatch(cell) and kind_of(cell) != Kind.STAMP:
            return (
                f"{cell!r:.60} in {start.source.at(start.line)} may be several numbers that touch, "
                "but is counted as one column; count column from the other end"
            )
    joined = Layout(line_at(start), layout.separator, joins_label=True)
    is_counted = not layout.joins_label and joined.width < sum(map(bool, cells))
    if index < 0 or not (layout.spans and is_counted and joined.has_numbers_in(index)):
        return None
    if len(heading.split()) == layout.width and not header.has_long_name(heading, layout):
        return None
    return (
        f"the label in {start.source.at(start.line)} has several words, and each is counted, so "
        f"{layout.sample[0][index]} is read and not {joined.sample[0][index]}; give column a name, "
        "or count it back from -1"
    )


def _by_name(top: Cursor, name: str, floor: int, stop: float) -> Table:
    """The header is the nearest line above the rows that has the name, since a title may too."""
    cursor, finder = top.copy(), header.finder(name)
    named: list[_Line] = []
    above: deque[Cursor] = deque(maxlen=_ODD_ROWS)
    for start, line in _records(cursor, stop):
        if named and start.line >= floor and _MAY_HAVE_NUMBERS.search(line):
            separator = _separator_below(named, name, line)
            if is_first_row(start, separator, is_named=True):
                layout = Layout.at(start, separator)
                if table := _under(named, name, start, above, layout):
                    return table
                if len(layout.sample) > 1:  # these rows are another header's
                    named.clear()
        above.append(start)
        if finder.search(line):
            named = [*named[-4:], _Line(start.line, line)]
            above.clear()
        elif named and start.line > named[-1].number + NEARBY:
            named.clear()
        if not named and start.line > top.line + NEARBY:
            cursor.seek(finder, stop)
    if any(header.separator_for(text, name) or name in text.split() for _, text in named):
        raise NotFoundError(f"the column {name!r} has no numbers")
    lines = (line for _, line in _records(top.copy(), top.line + 40))
    names = (cell.strip('" ') for line in lines for cell in re.split(r"[;,\t]| {2,}", line[:1000]))
    raise NotFoundError(f"no header has the column {name!r}{suggestion(name, names)}")


def _separator_below(named: list[_Line], name: str, line: str) -> str:
    for _, text in reversed(named):
        separator = header.separator_for(text, name)
        if separator and (separator in line or len(split(line, BLANKS)) == 1):
            return separator
        if header.is_only_name(text, name):  # and so a comma is within a number
            return ";" if kind_of(line.strip('" ')) in Kind.NUMBERS else BLANKS
    return BLANKS


def _under(
    named: list[_Line], name: str, start: Cursor, above: deque[Cursor], layout: Layout
) -> Table | None:
    """The table at `start`, if one of the `named` lines is its header."""
    at, columns, fault = start.source.at, {}, None
    for line in reversed(named):
        if layout.spans and header.is_prose(line.text):
            continue
        try:
            if (column := header.column_in(line.text, name, layout)) is not None:
                columns[line] = column
        except header.MisfitError as misfit:
            if not layout.spans or _is_header(line.text, start, layout):
                fault = fault or ValueError(f"{at(line.number)}: {misfit}")
    if fault and not columns:
        raise fault
    if not columns:
        return None
    line, column = next(iter(columns.items()))
    between = [line_at(cursor) for cursor in above]
    apart = list(filter(is_text, itertools.dropwhile(lambda text: not is_blank(text), between)))
    if len(apart) > 1 and any(header.fits(text, layout) for text in apart):
        return None  # the name is in a title, or in the header of a table with no rows
    doubt = None
    if any(header.fits(text, layout) and not _UNITS.fullmatch(text) for text in apart):
        doubt = (
            f"the header in {at(line.number)} has no rows, and those from {at(start.line)} on, "
            "which are read, may be another table's; give column a number if they are meant"
        )
    for other, rival in columns.items():
        is_near = other.number > line.number - 4 and header.has_phrases(other.text)
        if rival != column and is_near and f"({name})" not in other.text:
            doubt = (
                f"{name!r} stands over column {column + 1} in {at(line.number)}, which is read, "
                f"and over column {rival + 1} in {at(other.number)}; give column a number"
            )
    start = with_odd_rows(start, above, layout, is_named=True)
    most_cells = len(split(line.text, layout.separator)) + layout.is_quoted
    return Table(start, layout, column, squeezed(line.text), most_cells, doubt)


def _is_header(line: str, start: Cursor, layout: Layout) -> bool:
    """Whether a line that has the name is the header of these rows, and not a title."""
    words = len(split(line, BLANKS))
    is_wide = layout.width - 1 <= words <= 3 * layout.width or header.has_phrases(line)
    return is_wide and line in heading_above(start) and header.has_no_numbers(line)


def _records(cursor: Cursor, stop: float) -> Iterator[tuple[Cursor, str]]:
    while (start := cursor.copy()).line < stop and (line := read_record(cursor)) is not None:
        yield start, line
