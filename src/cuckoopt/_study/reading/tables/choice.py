"""Which of a file's tables a rule reads, and which others it might have meant."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from cuckoopt._base.numbers import Floats
from cuckoopt._study.reading.findings import Findings, NotFoundError
from cuckoopt._study.reading.numerals import Mark
from cuckoopt._study.reading.source import Cursor
from cuckoopt._study.reading.tables.body import Body, Extent
from cuckoopt._study.reading.tables.column import numbers_of
from cuckoopt._study.reading.tables.header import fits
from cuckoopt._study.reading.tables.lines import (
    Kind,
    is_assignment,
    is_blank,
    is_rule,
    is_text,
    squeezed,
)
from cuckoopt._study.reading.tables.opening import NEARBY
from cuckoopt._study.reading.tables.search import Table, by_number, first_table, next_table

_LINES_SEARCHED = {int: 1000, str: 100_000}  # for a rival table, below the one that is read
_NOTHING_HERE = re.compile(r"\s*(?:no|none|not|nothing)\b(?: \S+)*\s*$", re.IGNORECASE)


@dataclass(frozen=True)
class Choice:
    """The keys of a rule that pick a column."""

    column: str | int
    after: re.Pattern[str] | None = None
    table: int | str | None = None
    decimal: Mark | None = None

    def numbers(
        self, top: Cursor, stop: float, until: float, findings: Findings
    ) -> Iterator[Floats]:
        """In pieces. A table must begin above the line `stop`, and ends above `until`."""
        stop = min(stop, until)
        extent = Extent(self.after, until, isinstance(self.column, str), self.table is not None)
        first = first_table(top, self.column, stop)
        if isinstance(self.table, int):
            first = self._counted(
                first, self.table, stop, extent._replace(until=math.inf), findings
            )
        elif self.table is None and self.after and (doubt := _doubt_distance(top, first)):
            findings.doubt("distance", doubt)
        table: Table | None = first
        while table:
            body = Body(table, extent, findings)
            if table.layout.width != first.layout.width:
                _pass_over(body)
            else:
                if table.doubt:
                    findings.doubt("column", table.doubt)
                yield from numbers_of(table, body, self.column, self.decimal, findings)
            if self.table != "all":
                self._look_for_rivals(table, body, stop, extent, findings)
                return
            table = body.sequel or next_table(body.cursor, self.column, stop)

    def end_of_first(self, top: Cursor, stop: float) -> int:
        """The line below the first table, with all its pages."""
        extent = Extent(self.after, is_named=isinstance(self.column, str))
        with suppress(ValueError):
            return _pass_over(Body(first_table(top, self.column, stop), extent, Findings())).line
        return top.line

    def _from(self, table: Table | None, stop: float, extent: Extent) -> Iterator[Table]:
        while table:
            yield table
            body = Body(table, extent, Findings())
            end = _pass_over(body)
            table = body.sequel or next_table(end, self.column, stop)

    def _counted(
        self, first: Table, number: int, stop: float, extent: Extent, findings: Findings
    ) -> Table:
        if number < 0:
            number += 1 + sum(1 for _ in self._from(first, stop, extent))
        count = 0
        for count, table in enumerate(self._from(first, stop, extent), 1):
            if count == number:
                return table
            findings.add_other(table.start.line)
        raise NotFoundError(f"table is {self.table}, but only {count} have the column")

    def _look_for_rivals(
        self, table: Table, body: Body, stop: float, extent: Extent, findings: Findings
    ) -> None:
        """Without `after`, `table` or `until`, a rule is in doubt if a second table suits it."""
        is_open = self.after is None and self.table is None and extent.until == math.inf
        near = body.cursor.line + _LINES_SEARCHED[type(self.column)] if is_open else 0
        stop, at = stop if findings.is_thorough else min(stop, near), table.start.source.at
        with suppress(ValueError):  # a fault of another table is none of this one
            following = body.sequel or next_table(body.cursor, self.column, stop)
            for number, other in enumerate(self._from(following, stop, extent), 2):
                findings.add_other(other.start.line)
                is_longer = len(other.layout.sample) > len(table.layout.sample)
                is_alike = extent.is_named or other.layout.width == table.layout.width
                if is_open and (is_longer or is_alike):
                    findings.doubt(
                        "extent",
                        f"more than one table has the column {self.column!r}: the one at "
                        f"{at(table.start.line)} is read, and not that at {at(other.start.line)}; "
                        f'set table = 1, {number} or "all", or pick one with after',
                    )
                    if not findings.is_thorough:
                        return


def _pass_over(body: Body) -> Cursor:
    for _ in body.cells(set()):
        pass
    return body.cursor


def _doubt_distance(top: Cursor, table: Table) -> str | None:
    """The table should be the one that follows `after`, and not a later one."""
    cursor, at = top.copy(), top.source.at
    lines = [cursor.read() or "" for _ in range(min(table.start.line - top.line, NEARBY))]
    if sum(map(is_text, lines)) < 3:
        return None
    if passed := _passed_table(top, lines):
        cause = f"the table at {at(passed)} lacks the column"
    elif _has_empty_section(lines, table.header):
        cause = "it has no table"
    else:
        return None
    return (
        f"after matches {at(top.line - 1)}, but {cause}, so a later table is read, at "
        f"{at(table.start.line)}; set table = 1 if that one is meant"
    )


def _has_empty_section(lines: list[str], header: str) -> bool:
    """Whether the lines below a title say so, or have a header twice, or a second title like it."""
    texts = [j for j, line in enumerate(lines) if is_text(line)]
    if any(_NOTHING_HERE.match(lines[j]) for j in texts[:-2]):
        return True
    underline = lines[0].strip()[0] if is_rule(lines[0]) else ""
    titles = (lines[j + 1].strip() == underline * len(lines[j].strip()) for j in texts[1:-1])
    return bool(underline and any(titles)) or list(map(squeezed, lines)).count(header) > 1


def _passed_table(top: Cursor, lines: list[str]) -> int | None:
    """The first line of a table among `lines`, which another heading follows."""
    cursor, stop = top, top.line + len(lines)
    while other := by_number(cursor, -1, 0, stop, is_lenient=True):
        first, *below = lines[other.start.line - top.line :]
        below = below[len(other.layout.sample) - 1 :]
        is_apart = any(map(is_blank, below)) and Kind.REAL in other.layout.kinds
        has_header = len(other.layout.sample) > 1 and fits(other.header, other.layout)
        if (is_apart or has_header) and any(map(is_text, below)) and not is_assignment(first):
            return other.start.line
        cursor = other.start.copy()
        cursor.read()
    return None
