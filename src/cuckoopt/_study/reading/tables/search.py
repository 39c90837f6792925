"""Finding a table that has a column: its first row, below titles, settings, names and units."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from cuckoopt._base.text import suggestion
from cuckoopt._study.reading.cells import BLANKS, MERGED, Cells, Kind, count, separator_of, split
from cuckoopt._study.reading.source import Line, NotFoundError
from cuckoopt._study.reading.tables.breaks import may_be_closing
from cuckoopt._study.reading.tables.header import Header, bare, finder, indices
from cuckoopt._study.reading.tables.layout import Layout

NEARBY = 200
"""So many lines may stand between a table and its title, header or settings."""
_ODD_ROWS = 50  # at the top of a table
_ORNAMENT = re.compile(  # the columns' numbers in brackets, a title between asterisks, or a case's
    r"[\s,;]*[(\[]1[)\]](?:[\s,;]*[(\[]\d+[)\]])+[\s,;]*|\s*\*{2,}+ [^.*]+ \*{2,}\s*"
    r"|[01] {2,}[A-Z]*CASE +\d+\s*"
    # Or units in brackets that have a power of ten, as in (s) (x 1E-3).
    r"|(?=.*\b[^\W\d])(?!.*(?i:nan|inf))"
    r"(?:[\s,;]*+[(\[](?:[^\d()\[\]]|10*+(?:[eE^][-+]?\d+)?(?![\d.]))*+[)\]])+\s*"
)
_SETTING = re.compile(
    r"(?:record|memory) (?:length|depth)|sampl\w* ?(?:interval|rate|period|freq)|trigger|firmware"
    r"|\b(?:model|date|channel|specimen|probe)\s*[,;:\t]"
    r"|serial|operator|instrument|(?:vertical|horizontal) ?(?:scale|offset|units)|\bpoints\b",
    re.IGNORECASE,
)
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
    floor = _below_settings(top, column)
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
    names = [cell.strip('" ') for text in texts for cell in re.split(r"[;,\t]| {2,}", text)]
    if column in names:
        raise NotFoundError(f"no rows fit the header that has {column!r}; give the column's number")
    raise NotFoundError(f"no header has the column {column!r}{suggestion(column, names)}")


def by_number(top: Line, column: int, stop: float, *, is_lenient: bool = False) -> Iterator[Table]:
    """One for each line at which a table with numbers in the column may begin."""
    for line in top.onward(stop):
        separator = separator_of(line.text) if _MAY_HAVE_NUMBERS.search(line.text) else None
        if separator and _is_first_row(line, separator, is_lenient=is_lenient):
            layout = Layout(line, separator).learn()
            if may_be_closing(line):  # the rows above it, if any, are a better model
                layout = Layout(_with_odd_rows(layout, top.number), separator).learn()
            # A spreadsheet pads settings with separators too, so rows with labels come last.
            may_be_padded = column == -1 and (is_lenient or not layout.has_labels)
            index = -2 if may_be_padded and _has_spare_cell(layout) else column - (column > 0)
            if layout.spans and not layout.has_numbers_in(index):
                layout = Layout(layout.first, separator, joins_label=True).learn()
            if layout.has_numbers_in(index):
                start = _with_odd_rows(layout, top.number)
                header = "".join(above.words for above in _heading_above(start)[:1])
                yield Table(start, layout, index, header, _doubt_count(start, layout, index))


def _has_spare_cell(layout: Layout) -> bool:
    """Whether the rows end with a separator, and no header names the cell behind it."""
    heading = _heading_above(layout.first)
    ends = (line.cells(layout.separator)[layout.width - 1 :] for line in heading)
    return layout.kinds.endswith(Kind.EMPTY) and not any(map(any, ends))


def _doubt_count(start: Line, layout: Layout, index: int) -> str | None:
    """It may be unclear how many cells stand before a column, or behind it."""
    if index < 0 and _has_spare_cell(layout):
        read = f"column {layout.width + index + 1} is read"
        return f"{read}, but the empty cell that ends {start} may count or not; count column from 1"
    if layout.width < start.text.count("|") - 1 and re.search(r"\| +\|", start.text):
        return f"an empty cell between bars in {start} is not counted; give column a name"
    cells, counted = layout.sample[0], slice(index) if index >= 0 else slice(index, None)
    for cell, kind in zip(cells[counted], cells.kinds[counted], strict=True):
        if layout.spans and kind != Kind.STAMP and MERGED.fullmatch(cell):
            return (
                f"{cell!r:.60} in {start} may be several numbers that touch, but is counted as "
                "one column; count column from the other end"
            )
    joined = Layout(start, layout.separator, joins_label=bool(layout.spans))
    is_counted = index >= 0 and not layout.joins_label and joined.width < sum(map(bool, cells))
    if not (is_counted and joined.spans and joined.has_numbers_in(index)):
        return None
    for names in _heading_above(start)[:1]:
        if len(names.text.split()) == layout.width and not Header(names, layout).has_long_name:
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
            if _is_first_row(line, separator, is_named=True):
                layout = Layout(line, separator).learn()
                if table := _under(named, name, layout):
                    return table
                if len(layout.sample) > 1:  # these rows are another header's
                    named = []
        if pattern.search(line.text):
            named = [line, *named[:4]]
        elif named and line.number > named[0].number + NEARBY:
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
            return ";" if row.cells(";").kinds in Kind.NUMBERS else BLANKS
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
    between = itertools.dropwhile(lambda line: not line.is_blank, named[0].onward(first.number))
    apart = [line for line in between if line.is_text]
    other_headers = [line for line in apart if Header(line, layout).fits]
    if other_headers and len(apart) > 1:
        return None  # the name is in a title, or in the header of a table with no rows
    names, cause = header.line, None
    if other_headers and not _UNITS.fullmatch(apart[0].text):
        cause = f"the rows from {first} on may be those of the header in {apart[0]}"
    if 0 < header.surplus <= column:
        cause = f"the rows have fewer cells, so it may be column {column + 1 - header.surplus}"
    for other, rival in columns.items():
        is_near = other.line.number > names.number - 4 and len(other.phrases) > 1
        if rival != column and is_near and f"({name})" not in other.line.text:
            cause = f"it also stands over column {rival + 1} in {other.line}"
    doubt = f"{name!r} in {names} is read as column {column + 1}, but {cause}; give column a number"
    start = _with_odd_rows(layout, named[0].number + 1)
    most_cells = len(names.cells(layout.separator)) + layout.is_quoted
    return Table(start, layout, column, names.words, cause and doubt, most_cells)


def _is_header(header: Header, layout: Layout) -> bool:
    """Whether a line that has the name is the header of these rows, and not a title."""
    line, words = header.line, len(header.line.cells(BLANKS))
    is_wide = layout.width - 1 <= words <= 3 * layout.width or len(header.phrases) > 1
    is_near = any(line.number == other.number for other in _heading_above(layout.first))
    return is_wide and is_near and not line.cells().numbers


def _is_first_row(
    line: Line, separator: str, *, is_named: bool = False, is_lenient: bool = False
) -> bool:
    """A row of more numbers than words is one. Any other needs a like row below, or a header.

    `is_named` says that a header stands above. With `is_lenient` less will do.
    """
    cells, is_delimited = line.cells(separator), separator != BLANKS
    if not cells.numbers or _is_never_a_row(line) or _is_commented_out(line, cells):
        return False
    kinds, following = cells.kinds, line.next
    surplus = 2 * count(kinds, Kind.NUMBERS + Kind.STARS + Kind.GAP) - len(kinds.replace(" ", ""))
    if surplus <= 0 and not (is_delimited or is_lenient) and line.is_assignment:
        return False
    if _is_heading(cells, following.cells(separator).kinds, is_delimited=is_delimited):
        return False
    if surplus > 0 and (Kind.REAL in kinds or Kind.WORD not in kinds[1:]):
        return True
    if is_delimited and (is_named or (following.is_end and surplus == 0)):
        return True
    is_numeric = surplus + 2 * kinds.count(Kind.STAMP) + is_delimited > 0
    layout = Layout(line, separator).learn() if is_numeric else Layout(line, separator)
    has_like = layout.row(following) and (following.is_assignment or not line.is_assignment)
    if (has_like and is_numeric) or (is_lenient and (has_like or is_numeric)):
        return True
    heading = itertools.takewhile(lambda above: not above.cells().numbers, _heading_above(line))
    has_header = any(Header(above, layout).fits for above in heading)
    return has_header and (is_named or Kind.REAL in kinds or layout.width > 2)


def _heading_above(first: Line) -> list[Line]:
    """The lines above a first row that may hold its names and units, the nearest first."""
    return [line for line in first.above(8) if not (line.is_blank or line.is_rule)][:3]


def _with_odd_rows(layout: Layout, ceiling: int) -> Line:
    """The first rows, from the number `ceiling` on, may be so odd that only others show them."""
    start = layout.first
    for line in start.above(min(start.number - ceiling, _ODD_ROWS)):
        row = layout.row(line)
        if row is None or len(row) != layout.width or _is_never_a_row(line):
            break
        kinds = row.kinds
        is_flush = not layout.spans or len(line.text) == layout.spans[-1].end
        is_overflow = Kind.STARS in kinds and is_flush
        has_gap = Kind.GAP in kinds and "-" not in row  # a dash may be a unit
        is_integral = layout.has_labels and Kind.INTEGER in kinds and Kind.REAL not in layout.kinds
        has_value = is_overflow or has_gap or is_integral or count(kinds, Kind.REAL + Kind.STAMP)
        if not has_value or (line.is_rule and layout.width > 1):
            break
        start = line
    return start


def _below_settings(top: Line, column: str | int) -> Line:
    """The first row of numbers below lines like `Record Length,1000`, or else `top`."""
    lines = list(itertools.takewhile(_is_above_values, top.onward(top.number + NEARBY)))
    rows = ((j, line.cells()) for j, line in enumerate(lines) if line.is_text)
    settings = [j for j, cells in rows if cells.numbers and cells.kinds[0] == Kind.WORD]
    if not settings or _is_above_values(row := lines[-1].next):
        return top
    first, end = lines[settings[0]], settings[-1] + 1
    # The line above the first of them does not count: as a header it may have such words.
    is_instrument = any(_SETTING.search(lines[j].text) for j in range(end) if j != settings[0] - 1)
    names = lines[settings[0] - 1].cells() if settings[0] else []
    is_apart = len(settings) > 1 and any(line.is_blank for line in lines[end:])
    is_table = is_apart and len(names) == len(first.cells()) and all(names)
    has_header = any(line.is_text for line in lines[end:])
    is_list = top.number == 1 and has_header and separator_of(first.text) != BLANKS
    if not (is_instrument or (is_list and not is_table)):
        return top
    if isinstance(column, int):
        return row if abs(column) <= len(row.cells()) else top
    return row if any(finder(column).search(line.text) for line in _heading_above(row)) else top


def _is_above_values(line: Line) -> bool:
    """Whether it is not yet a row that has several values and begins with one."""
    kinds = line.cells().kinds if line.is_text else ""
    has_values = count(kinds, Kind.NUMBERS) and count(kinds, Kind.VALUES + Kind.STAMP) > 1
    return not has_values or kinds[0] in Kind.WORD + Kind.EMPTY


def _is_never_a_row(line: Line) -> bool:
    return line.is_comment or line.has_page_number or bool(_ORNAMENT.fullmatch(line.text))


def _is_heading(cells: Cells, below: str, *, is_delimited: bool) -> bool:
    """Whether a line with numbers has a count, units or names, to judge by the kinds below it."""
    kinds = cells.kinds
    if Kind.REAL not in below or Kind.WORD in below:
        return False
    if kinds.startswith(Kind.WORD * 2) and is_delimited:
        return True
    if count(kinds, Kind.REAL + Kind.NO_NUMBER):
        return False
    if not is_delimited and len(kinds) < min(len(below), 3):
        return True
    numbers = [float(cells[j]) for j, kind in enumerate(kinds) if kind == Kind.INTEGER]
    are_names = set(numbers) == {1} or (len(numbers) > 1 and numbers == sorted(set(numbers)))
    return kinds.lstrip()[0] == Kind.WORD and len(kinds) == len(below) and are_names


def _is_commented_out(line: Line, cells: Cells) -> bool:
    """A row like `#2 1.5` is a comment unless the rows below it begin so too."""
    if not (line.text.startswith("#") and cells.kinds[0] == Kind.WORD):
        return False
    others = (below for below in line.onward(line.number + NEARBY) if below.text[:1] != "#")
    return any(below.cells().numbers for below in itertools.islice(others, 1))
