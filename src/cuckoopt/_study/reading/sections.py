"""The parts of a file that `after`, `occurrence` and `until` mark off."""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from cuckoopt._study.reading.findings import NotFoundError
from cuckoopt._study.reading.source import Cursor, Source, phrase
from cuckoopt._study.reading.tables.lines import PAGE_MARK

_PAGE_HEADING = 40  # lines


class Section(NamedTuple):
    start: Cursor
    """At the line that has the text of `after`, or at the file's first line."""
    stop: float = math.inf
    """The line at which the next section starts."""

    def end(self, until: str | None) -> float:
        """The first line below the start that has the text `until`."""
        if until is None:
            return math.inf
        cursor = self.start.copy()
        cursor.read()
        if not cursor.seek(phrase(until), math.inf):
            at = cursor.source.at(self.start.line)
            raise ValueError(f"no line below {at} has the text {until!r:.80}, which until names")
        return cursor.line


def sections_of(
    source: Source, after: str, end_of_table: Callable[[Cursor, float], int] | None
) -> Iterator[Section]:
    """One for each line with the text, unless that is only the title on a table's further page."""
    matches = _matches(source, phrase(after))
    start = next(matches, None)
    if start is None:
        raise NotFoundError(f"no line has the text {after!r:.80}")
    end = None
    for following in matches:
        if end is None and end_of_table and _is_on_new_page(following, start.line):
            below = start.copy()
            below.read()
            end = end_of_table(below, following.line)
        if end is None or following.line >= end:
            yield Section(start, following.line)
            start, end = following, None
    yield Section(start)


def _matches(source: Source, text: re.Pattern[str]) -> Iterator[Cursor]:
    cursor = Cursor(source)
    while cursor.seek(text, math.inf):
        yield cursor.copy()
        cursor.read()


def _is_on_new_page(cursor: Cursor, previous: int) -> bool:
    count = min(cursor.line - previous, _PAGE_HEADING)
    ahead = cursor.copy()
    lines = itertools.chain(cursor.above(count), (ahead.read() or "" for _ in range(3)))
    text = "\n".join(lines).lower()
    return ("page" in text or "\f" in text or "(cont" in text) and bool(PAGE_MARK.search(text))
