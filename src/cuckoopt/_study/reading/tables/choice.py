"""Which of a file's tables a rule reads, and which others it might have meant."""

import math
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from cuckoopt._base.numbers import Floats
from cuckoopt._study.reading.cells import Kind
from cuckoopt._study.reading.rules import Findings
from cuckoopt._study.reading.source import Line, NotFoundError
from cuckoopt._study.reading.tables.body import Body
from cuckoopt._study.reading.tables.search import NEARBY, Table, by_name, by_number, first_table

_LINES_SEARCHED = {int: 1000, str: 100_000}  # for a rival table, below the one that is read
_NOTHING_HERE = re.compile(r"\s*(?:no|none|not|nothing)\b(?: \S+)*\s*$", re.IGNORECASE)


def column_numbers(top: Line, stop: float, until: float, findings: Findings) -> Iterator[Floats]:
    """In pieces. A table must begin above the line `stop`, and ends above `until`."""
    rule, first = findings.rule, first_table(top, findings.rule.column or 1, stop)
    number = rule.table if isinstance(rule.table, int) else 1
    if number < 0:
        number += 1 + sum(1 for _ in _tables_from(first, stop, findings))
    for count, chosen in enumerate(_tables_from(first, stop, findings), 1):
        if count == number:
            break
        findings.add_other(chosen.start.number)
    else:
        raise NotFoundError(f"table is {rule.table}, but only {count} have the column")
    if not rule.table:
        doubt = _doubt_distance(top, first) if rule.after else _doubt_start(first)
        findings.doubt("distance", doubt)
    body = Body(chosen, until, findings)
    yield from body.numbers()
    while rule.table == "all" and (table := _following(body, stop)):
        if table.layout.width == first.layout.width:
            body = Body(table, until, findings)
            yield from body.numbers()
        else:
            body = _passed_over(table, findings)
    with suppress(ValueError):  # a fault of another table is none of this one
        _look_for_rivals(body, stop)


def end_of_table(top: Line, stop: float, findings: Findings) -> int:
    """The number of the line below the first table, with all its pages."""
    with suppress(ValueError):
        return _passed_over(first_table(top, findings.rule.column or 1, stop), findings).end.number
    return top.number


def _passed_over(table: Table, findings: Findings) -> Body:
    body = Body(table, math.inf, findings.aside())
    deque(body.rows(set()), 0)
    return body


def _following(body: Body, stop: float) -> Table | None:
    if isinstance(column := body.findings.rule.column, int):
        return body.sequel or next(by_number(body.end, column, stop), None)
    return body.sequel or by_name(body.end, str(column), stop)


def _tables_from(table: Table | None, stop: float, findings: Findings) -> Iterator[Table]:
    while table and table.start.number < stop:
        yield table
        table = _following(_passed_over(table, findings), stop)


def _look_for_rivals(body: Body, stop: float) -> None:
    """Without `after`, `table` or `until`, a rule is in doubt if a second table suits it."""
    table, findings, rule = body.table, body.findings, body.findings.rule
    is_open = rule.after is rule.table is rule.until is None
    if not findings.is_thorough:
        stop = min(stop, body.end.number + _LINES_SEARCHED[type(rule.column)]) if is_open else 0
    for number, other in enumerate(_tables_from(_following(body, stop), stop, findings), 2):
        findings.add_other(other.start.number)
        rows, extra_width = len(other.layout.sample), other.layout.width - table.layout.width
        is_wider = extra_width > 0 and (rows > 1 or not other.layout.spans)
        is_larger = is_wider or rows > len(table.layout.sample)
        is_alike = not extra_width or other.header == table.header != ""
        if is_open and (is_larger or is_alike or isinstance(rule.column, str)):
            findings.doubt(
                "extent",
                f"more than one table has the column {rule.column!r}: the one at {table.start} is "
                f'read, and not that at {other.start}; set table = 1, {number} or "all", or pick '
                "one with after",
            )
            if not findings.is_thorough:
                return


def _doubt_start(table: Table) -> str | None:
    """The rows on a table's first page may all leave the column blank."""
    twins = [line for line in table.start.above(NEARBY) if line.words == table.header != ""]
    if len(twins) < 2 or not any(x.cells().numbers for x in twins[1].next.onward(twins[0].number)):
        return None
    return (
        f"the table is read from {table.start} on, but may begin below the same header in "
        f"{twins[1]}, where no row has the column; set table = 1 if it does not"
    )


def _doubt_distance(top: Line, table: Table) -> str | None:
    """The table should be the one that follows `after`, and not a later one."""
    lines = list(top.onward(min(table.start.number, top.number + NEARBY)))
    texts = [line for line in lines if line.is_text]
    if len(texts) < 3:
        return None
    # A title that is underlined like that of `after` begins another section.
    underline = top.text.strip()[0] if top.is_rule else "\n"
    has_title = any(x.next.text.strip() == underline * len(x.text.strip()) for x in texts[1:-1])
    is_repeated = table.header and [line.words for line in lines].count(table.header) > 1
    if passed := _passed_table(lines):
        cause = f"the table at {passed} lacks the column"
    elif has_title or is_repeated or any(_NOTHING_HERE.match(line.text) for line in texts[:-2]):
        cause = "it has no table"
    else:
        return None
    return (
        f"after matches {top.source.at(top.number - 1)}, but {cause}, so a later table is read, "
        f"at {table.start}; set table = 1 if that one is meant"
    )


def _passed_table(lines: list[Line]) -> Line | None:
    """The first row of a table among `lines`, which another heading follows."""
    for start, layout, *_ in by_number(lines[0], -1, lines[-1].number, is_lenient=True):
        below = [line for line in lines if line.number >= start.number + len(layout.sample)]
        is_apart = any(line.is_blank for line in below) and Kind.REAL in layout.kinds
        is_table = (is_apart or len(layout.sample) > 1) and not start.is_assignment
        if is_table and any(line.is_text for line in below):
            return start
    return None
