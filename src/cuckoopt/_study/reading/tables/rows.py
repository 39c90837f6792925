"""The rows that are less plain than the first ones: odd, ragged, damaged, or left unfilled."""

import re

from cuckoopt._study.reading.numerals import is_gap
from cuckoopt._study.reading.tables.breaks import Break, Keys
from cuckoopt._study.reading.tables.closing import may_be_closing
from cuckoopt._study.reading.tables.layout import Layout
from cuckoopt._study.reading.tables.lines import (
    Kind,
    count,
    is_assignment,
    is_page_line,
    is_rule,
    is_text,
    kind_of,
    kinds_of,
    split,
    squeezed,
)

_WIDEST_OVERFLOW = 20  # characters; more asterisks are a banner


def odd_row(layout: Layout, line: str, following: str, keys: Keys) -> list[str] | None:
    """The cells of a line that is unlike the rows above it, if it is a row all the same."""
    is_inside = layout.row(following) is not None
    if "*" in line and not line.strip("* \t"):  # a banner, or fields that have overflowed
        is_one_field = layout.width == 1 and len(line.strip()) <= _WIDEST_OVERFLOW
        is_row = is_inside or is_one_field or len(line.split()) == layout.width > 1
        return ["*"] * layout.width if is_row else None
    if not is_text(line) or line.startswith("#") or line.rstrip() in ("0", "1"):  # for a printer
        return None
    cells = split(line, layout.separator)
    if (row := layout.row(line, any_key=True)) and len(cells) >= layout.width:
        has_same_kinds = kinds_of(row)[1:].count(Kind.WORD) == layout.kinds[1:].count(Kind.WORD)
        is_like_a_name = re.search(r"\d", row[layout.key]) or Kind.WORD in layout.kinds
        if is_inside or (len(cells) == layout.width > 1 and has_same_kinds and is_like_a_name):
            return row
    kinds = kinds_of(cells)
    if not layout.spans:
        return cells if layout.width == 1 and not re.search(r"[^\W\d]{2}", line) else None
    if cells and layout.width > 1 and keys.then(cells[0]).are_next:  # as in `3  failed`
        return cells
    return cells if count(kinds, Kind.VALUES) and Kind.WORD not in kinds else None


def resuming_row(layout: Layout, line: str, gap: Break) -> list[str] | None:
    """The cells of a row below a break, where a line must be more like the others to be one."""
    if is_rule(line) or squeezed(line) in gap.heading or is_page_line(line):
        return None
    if (cells := layout.row(line)) is None:
        return None
    numbers = count(kinds_of(cells), Kind.NUMBERS)
    if not layout.spans:
        is_whole = len(cells) == len(layout.sample[0]) or not gap.has_blank
        return cells if is_whole and (numbers or gap.is_bare) else None
    has_key = cells[0] or gap.has_page_mark or gap.repeated
    return cells if has_key and 2 * numbers >= count(layout.kinds, Kind.NUMBERS) else None


def may_be_row(layout: Layout, line: str) -> bool:
    """Whether a line beside a table, which is not read as a row, has the look of one."""
    if not is_text(line) or may_be_closing(line) or is_assignment(line) or is_page_line(line):
        return False
    cells = split(line, layout.separator)
    kinds = kinds_of(cells)
    if not kinds.startswith(Kind.WORD):
        return False
    if not layout.has_labels:  # a name among the numbers of nodes, say
        is_whole = len(cells) == layout.width > 1 and Kind.WORD not in kinds[1:]
        return is_whole and layout.kinds[0] == Kind.INTEGER and Kind.REAL in kinds
    labels = {re.sub(r"\d+", "0", row[0]) for row in [cells, *layout.sample]}
    if len(labels) == 1 and "0" in labels.pop() and any(cells[1:]):  # like C1, C2 and C3
        return True
    has_numbers = 3 * count(kinds, Kind.VALUES) >= count(layout.kinds, Kind.VALUES)
    is_terse = kinds.count(Kind.WORD) <= layout.kinds.count(Kind.WORD) + 2
    ends_alike = kinds[-1] == Kind.REAL or kinds[-1] == layout.kinds[-1] == Kind.INTEGER
    return bool(layout.spans) and has_numbers and is_terse and ends_alike


def is_unfilled(layout: Layout, line: str) -> bool:
    """Whether a row has its label, and gaps for all else. It may as well be a title."""
    label, *cells = split(line, layout.separator) or [""]
    is_whole = layout.has_labels and len(cells) == layout.width - 1 > 0
    return is_whole and bool(label) and all(map(is_gap, cells))


def cell_of_ragged(layout: Layout, cells: list[str], column: int, *, is_named: bool) -> str | None:
    """In a row that is set out with blanks and lacks some cells. None if there is no telling."""
    filled = [cell for cell in cells if cell]
    if column < 0:
        return filled[column] if len(filled) >= -column else None
    if len(cells) != layout.width:
        return None
    # A row of numbers that stops short may have been cut off, or go on in the next line.
    if cells[: len(filled)] == filled and not layout.has_labels:
        is_sound = layout.is_ordered and (is_named or kind_of(cells[0]) == Kind.INTEGER)
        return cells[column] or None if is_sound else None
    return cells[column]
