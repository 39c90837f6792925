"""Which line is a table's first row, and not a title, a header, units or a setting."""

import itertools
import re

from cuckoopt._study.reading.cells import BLANKS, Cells, Kind, count, kind_of, separator_of
from cuckoopt._study.reading.lines import Line
from cuckoopt._study.reading.tables.header import Header, finder
from cuckoopt._study.reading.tables.layout import Layout

NEARBY = 200
"""So many lines may stand between a table and its title, header or settings."""
_ODD_ROWS = 50  # at the top of a table
_ORNAMENT = re.compile(  # the columns' numbers in brackets, or a title between asterisks
    r"[\s,;]*[(\[]1[)\]](?:[\s,;]*[(\[]\d+[)\]])+[\s,;]*|\s*\*{2,}+ [^.*]+ \*{2,}\s*"
)
_SETTING = re.compile(
    r"(?:record|memory) (?:length|depth)|sampl\w* ?(?:interval|rate|period|freq)|trigger|firmware"
    r"|\b(?:model|date|channel|specimen|probe)\s*[,;:\t]"
    r"|serial|operator|instrument|(?:vertical|horizontal) ?(?:scale|offset|units)|\bpoints\b",
    re.IGNORECASE,
)


def is_first_row(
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
    has_like = layout.row(following) is not None
    if (has_like and is_numeric) or (is_lenient and (has_like or is_numeric)):
        return True
    heading = itertools.takewhile(lambda above: not above.cells().numbers, heading_above(line))
    has_header = any(Header(above, layout).fits for above in heading)
    return has_header and (is_named or Kind.REAL in kinds or layout.width > 2)


def heading_above(first: Line) -> list[Line]:
    """The lines above a first row that may hold its names and units, the nearest first."""
    return [line for line in first.above(8) if not (line.is_blank or line.is_rule)][:3]


def with_odd_rows(layout: Layout, ceiling: int) -> Line:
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


def below_settings(top: Line, column: str | int) -> Line:
    """The first row of numbers below lines like `Record Length,1000`, or else `top`."""
    lines: list[Line] = []
    settings: list[int] = []
    for row in top.onward(top.number + NEARBY):
        cells = row.cells() if row.is_text else Cells([])
        if cells.numbers and cells.kinds.startswith(Kind.WORD):
            settings.append(len(lines))
        elif cells.numbers and count(cells.kinds, Kind.VALUES + Kind.STAMP) > 1:
            break
        lines.append(row)
    else:
        return top
    if not settings:
        return top
    separator = separator_of(lines[settings[0]].text)
    width = len(lines[settings[0]].cells())
    # The line above the first of them does not count: as a header it may have such words.
    others = (lines[j].text for j in range(settings[-1] + 1) if j != settings[0] - 1)
    is_instrument = any(map(_SETTING.search, others))
    names = lines[settings[0] - 1].cells(separator) if settings[0] else [""]
    below = lines[settings[-1] + 1 :]
    is_apart = any(line.is_blank for line in below)
    is_table = len(settings) > 1 and is_apart and len(names) == width and all(names)
    has_header = any(line.is_text for line in below)
    is_list = top.number == 1 and has_header and not (separator == BLANKS or is_table)
    is_beside_rows = len(cells) == width and not cells[0] and not has_header
    if isinstance(column, str):
        heading = [line.text for line in lines if not line.is_blank][-3:]
        has_column = any(map(finder(column).search, heading))
    else:
        has_column = abs(column) <= len(cells)
    return row if has_column and (is_instrument or is_list) and not is_beside_rows else top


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
    numbers = [float(cell) for cell in cells if kind_of(cell) == Kind.INTEGER]
    are_names = set(numbers) == {1} or (len(numbers) > 1 and numbers == sorted(set(numbers)))
    return kinds.lstrip()[0] == Kind.WORD and len(kinds) == len(below) and are_names


def _is_commented_out(line: Line, cells: Cells) -> bool:
    """A row like `#2 1.5` is a comment unless the rows below it begin so too."""
    if not (line.text.startswith("#") and cells.kinds[0] == Kind.WORD):
        return False
    others = (below for below in line.onward(line.number + NEARBY) if below.text[:1] != "#")
    return any(below.cells().numbers for below in itertools.islice(others, 1))
