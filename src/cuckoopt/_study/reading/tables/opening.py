"""Which line is a table's first row, and not a title, a header, units or a setting."""

import itertools
import re
from collections.abc import Sequence

from cuckoopt._study.reading.source import Cursor
from cuckoopt._study.reading.tables import header
from cuckoopt._study.reading.tables.layout import Layout
from cuckoopt._study.reading.tables.lines import (
    BLANKS,
    Kind,
    count,
    is_assignment,
    is_blank,
    is_comment,
    is_page_line,
    is_rule,
    is_text,
    kind_of,
    kinds_of,
    line_at,
    read_record,
    separator_of,
    split,
)

NEARBY = 200
"""So many lines may stand between a table and its title, header or settings."""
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
    cursor: Cursor, separator: str, *, is_named: bool = False, is_lenient: bool = False
) -> bool:
    """A row of more numbers than words is one. Any other needs a like row below, or a header.

    `is_named` says that a header stands above. With `is_lenient` less will do.
    """
    ahead = cursor.copy()
    line = read_record(ahead) or ""
    cells = split(line, separator)
    kinds = kinds_of(cells)
    if not count(kinds, Kind.NUMBERS) or _is_never_a_row(line):
        return False
    if line.startswith("#") and kinds[0] == Kind.WORD and _is_commented_out(ahead.copy()):
        return False
    following = read_record(ahead)
    surplus = 2 * count(kinds, Kind.NUMBERS + Kind.STARS + Kind.GAP) - len(kinds.replace(" ", ""))
    is_delimited = separator != BLANKS
    if surplus <= 0 and not (is_delimited or is_lenient) and is_assignment(line):
        return False
    if _is_heading(cells, split(following or "", separator), is_delimited=is_delimited):
        return False
    if surplus > 0 and (Kind.REAL in kinds or Kind.WORD not in kinds[1:]):
        return True
    if is_delimited and (is_named or (following is None and surplus == 0)):
        return True
    is_numeric = surplus + 2 * kinds.count(Kind.STAMP) + is_delimited > 0
    layout = Layout.at(cursor, separator) if is_numeric else Layout(line, separator)
    has_like = following is not None and layout.row(following) is not None
    if (has_like and is_numeric) or (is_lenient and (has_like or is_numeric)):
        return True
    heading = itertools.takewhile(header.has_no_numbers, heading_above(cursor))
    has_header = any(header.fits(text, layout) for text in heading)
    return has_header and (is_named or Kind.REAL in kinds or layout.width > 2)


def heading_above(cursor: Cursor) -> list[str]:
    """The lines above a first row that may hold its names and units, the nearest first."""
    lines = (line for line in reversed(cursor.above(8)) if not (is_blank(line) or is_rule(line)))
    return list(lines)[:3]


def with_odd_rows(
    start: Cursor, above: Sequence[Cursor], layout: Layout, *, is_named: bool = False
) -> Cursor:
    """The first rows may be so odd that only those below them show them to be rows."""
    for cursor in reversed(above):
        line = line_at(cursor)
        if (row := layout.row(line)) is None or _is_never_a_row(line):
            break
        kinds = kinds_of(row)
        is_overflow = Kind.STARS in kinds and (
            not layout.spans or len(line) == layout.spans[-1].end
        )
        has_gap = Kind.GAP in kinds and "-" not in row  # a dash may be a unit
        is_integral = layout.has_labels and Kind.INTEGER in kinds and Kind.REAL not in layout.kinds
        has_value = is_overflow or has_gap or is_integral or count(kinds, Kind.REAL + Kind.STAMP)
        is_vouched_for = is_named or layout.spans or has_gap or kinds[0] == Kind.STAMP
        if not (has_value and is_vouched_for and len(row) == layout.width):
            break
        if is_rule(line) and layout.width > 1:
            break
        start = cursor
    return start


def below_settings(top: Cursor, column: str | int) -> int:
    """The first line of a table of numbers below lines like `Record Length,1000`, or else 0."""
    cursor, lines = top.copy(), list[str]()
    settings: list[int] = []
    while (first_row := cursor.line) < top.line + NEARBY and (
        line := read_record(cursor)
    ) is not None:
        kinds = kinds_of(split(line, separator_of(line))) if is_text(line) else ""
        if count(kinds, Kind.NUMBERS) and kinds.startswith(Kind.WORD):
            settings.append(len(lines))
        elif count(kinds, Kind.NUMBERS) and count(kinds, Kind.VALUES + Kind.STAMP) > 1:
            break
        lines.append(line)
    else:
        return 0
    if not settings:
        return 0
    first = Layout(lines[settings[0]], separator_of(lines[settings[0]]))
    # The line above the first of them does not count: as a header it may have such words.
    others = (lines[j] for j in range(settings[-1] + 1) if j != settings[0] - 1)
    is_instrument = any(map(_SETTING.search, others))
    names = split(lines[settings[0] - 1], first.separator) if settings[0] else [""]
    is_apart = any(map(is_blank, lines[settings[-1] :]))
    is_table = len(settings) > 1 and is_apart and len(names) == first.width and all(names)
    has_header = any(map(is_text, lines[settings[-1] + 1 :]))
    is_list = top.line == 1 and has_header and not (first.spans or is_table)
    is_beside_rows = len(kinds) == first.width and kinds[0] == Kind.EMPTY and not has_header
    if isinstance(column, str):
        heading = [text for text in lines if not is_blank(text)][-3:]
        has_column = any(map(header.finder(column).search, heading))
    else:
        has_column = abs(column) <= len(kinds)
    return first_row if has_column and (is_instrument or is_list) and not is_beside_rows else 0


def _is_never_a_row(line: str) -> bool:
    return is_comment(line) or is_page_line(line) or bool(_ORNAMENT.fullmatch(line))


def _is_heading(cells: list[str], below: list[str], *, is_delimited: bool) -> bool:
    """Whether a line with numbers has a count, units or names, to judge by the row below it."""
    kinds, usual = kinds_of(cells), kinds_of(below)
    if Kind.REAL not in usual or Kind.WORD in usual:
        return False
    if kinds.startswith(Kind.WORD * 2) and is_delimited:
        return True
    if count(kinds, Kind.REAL + Kind.NO_NUMBER):
        return False
    if not is_delimited and len(kinds) < min(len(usual), 3):
        return True
    numbers = [float(cell) for cell in cells if kind_of(cell) == Kind.INTEGER]
    are_names = set(numbers) == {1} or (len(numbers) > 1 and numbers == sorted(set(numbers)))
    return kinds.lstrip()[0] == Kind.WORD and len(kinds) == len(usual) and are_names


def _is_commented_out(below: Cursor) -> bool:
    """A row like `#2 1.5` is a comment unless the rows below it begin so too."""
    lines = (below.read() or "" for _ in range(NEARBY))
    following = next((text for text in lines if not text.startswith("#")), "")
    return not header.has_no_numbers(following)
