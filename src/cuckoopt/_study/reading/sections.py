"""The parts of a file that `after`, `occurrence` and `until` mark off."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from cuckoopt._study.reading.findings import NotFoundError
from cuckoopt._study.reading.source import Cursor, Source, phrase
from cuckoopt._study.reading.tables.lines import PAGE_MARK

_PAGE_HEADING = 40  # lines


class Section(NamedTuple):
    start: Cursor
    """At the line that has the text of `after`, or at the file's first line."""
    below: Cursor
    """Where a table may begin."""
    stop: float = math.inf
    """The line at which the next section starts."""

    def end(self, until: str | None) -> float:
        """The first line below the start that has the text `until`."""
        if until is None:
            return math.inf
        cursor = self.below.copy()
        if not cursor.seek(phrase(until), math.inf):
            at = cursor.source.at(self.below.line)
            raise ValueError(f"no line from {at} on has the text {until!r:.80}, which until names")
        return cursor.line


def sections_of(
    source: Source, after: str, end_of_table: Callable[[Cursor, float], int] | None
) -> Iterator[Section]:
    """One for each line with the text, unless that is only the title on a table's further page."""
    cursor, text = Cursor(source), phrase(after)
    section: Section | None = None
    end = None
    while cursor.seek(text, math.inf):
        start = cursor.copy()
        cursor.read()
        if section and end is None and end_of_table and _is_on_new_page(start, section.start.line):
            end = end_of_table(section.below, start.line)
        if end is None or start.line >= end:
            yield from [section._replace(stop=start.line)] if section else []
            section, end = Section(start, cursor.copy()), None
    if section is None:
        raise NotFoundError(f"no line has the text {after!r:.80}")
    yield section


def _is_on_new_page(cursor: Cursor, previous: int) -> bool:
    count = min(cursor.line - previous, _PAGE_HEADING)
    ahead = cursor.copy()
    lines = itertools.chain(cursor.above(count), (ahead.read() or "" for _ in range(3)))
    text = "\n".join(lines).lower()
    return any(hint in text for hint in ("page", "\f", "cont")) and bool(PAGE_MARK.search(text))
