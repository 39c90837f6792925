"""The rows that are less plain than the first ones: odd, damaged, or left unfilled."""

import re

from cuckoopt._study.reading.cells import Cells, Kind, count
from cuckoopt._study.reading.lines import Line
from cuckoopt._study.reading.numerals import is_gap
from cuckoopt._study.reading.tables.closing import may_be_closing
from cuckoopt._study.reading.tables.layout import Layout

_WIDEST_OVERFLOW = 20  # characters; more asterisks are a banner


def odd_row(layout: Layout, line: Line, *, is_in_step: bool) -> Cells | None:
    """The cells of a line that is unlike the rows above it, if it is a row all the same.

    `is_in_step` says that it begins with the number that the first column leads one to expect.
    """
    text, is_inside = line.text.strip(), layout.row(line.next) is not None
    if "*" in text and not text.strip("* \t"):  # a banner, or fields that have overflowed
        is_one_field = layout.width == 1 and len(text) <= _WIDEST_OVERFLOW
        is_row = is_inside or is_one_field or len(text.split()) == layout.width > 1
        return Cells(["*"] * layout.width) if is_row else None
    is_for_printer = line.text.rstrip() in ("0", "1")
    if not line.is_text or line.text.startswith("#") or is_for_printer:
        return None
    cells = line.cells(layout.separator)
    if (row := layout.row(line, any_key=True)) and len(cells) >= layout.width:
        has_same_kinds = row.kinds[1:].count(Kind.WORD) == layout.kinds[1:].count(Kind.WORD)
        is_like_a_name = re.search(r"\d", row[layout.key]) or Kind.WORD in layout.kinds
        if is_inside or (len(cells) == layout.width > 1 and has_same_kinds and is_like_a_name):
            return row
    if not layout.spans:
        return cells if layout.width == 1 and not re.search(r"[^\W\d]{2}", text) else None
    if is_in_step and layout.width > 1:  # as in `3  failed`
        return cells
    return cells if count(cells.kinds, Kind.VALUES) and Kind.WORD not in cells.kinds else None


def may_be_row(layout: Layout, line: Line) -> bool:
    """Whether a line beside a table, which is not read as a row, has the look of one."""
    if not line.is_text or may_be_closing(line) or line.is_assignment or line.has_page_number:
        return False
    cells = line.cells(layout.separator)
    if not (kinds := cells.kinds).startswith(Kind.WORD):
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


def is_unfilled(layout: Layout, line: Line) -> bool:
    """Whether a row has its label, and gaps for all else. It may as well be a title."""
    label, *cells = line.cells(layout.separator) or [""]
    is_whole = layout.has_labels and len(cells) == layout.width - 1 > 0
    return is_whole and bool(label) and all(map(is_gap, cells))
