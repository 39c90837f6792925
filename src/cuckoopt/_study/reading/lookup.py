"""Following a rule: to the parts of the file that `after` marks off, and to the values in them."""

import itertools
import math
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.documents import at_key
from cuckoopt._study.reading.numerals import not_a_number
from cuckoopt._study.reading.printed import named_numbers
from cuckoopt._study.reading.rules import TAKES, Findings
from cuckoopt._study.reading.source import PAGE_MARK, Found, Line, NotFoundError, phrase
from cuckoopt._study.reading.tables.choice import column_numbers, end_of_table

_RIVALS_TRIED = 20
_PAGE_HEADING = 40  # lines


class _Section(NamedTuple):
    start: Line
    """The line that has the text of `after`, or else the file's first."""
    stop: float = math.inf
    """The number of the line at which the next section starts."""


def look_up(findings: Findings, name: str, others: Collection[str]) -> Value:
    """`others` are the names that the same file may give. A ValueError says what is amiss."""
    rule, source = findings.rule, findings.source
    if rule.key is not None:
        value = findings.first_of(at_key(source, rule.key))
        return _taken(iter([_flat(value)]), findings) if rule.take else value
    if rule.column is rule.pattern is None:
        return findings.first_of(named_numbers(source, name, others))
    if rule.column is rule.after is rule.until is rule.take is None:
        return findings.first_of(rule.compiled.backward(source))
    if rule.column is rule.take is None and rule.occurrence != "all":  # so it may be a text
        return findings.first_of(_matches(next(_chosen_sections(findings)), findings))
    return _taken(_numbers(findings), findings)


def _taken(pieces: Iterator[Floats], findings: Findings) -> Value:
    take = findings.rule.take or "all"
    if findings.is_data and take != "all":
        pieces = (kept for piece in pieces if len(kept := piece[~np.isnan(piece)]))
    if (first := next(pieces, None)) is None:
        raise ValueError(f"the column {findings.rule.column!r} has no numbers")
    value = TAKES[take](itertools.chain([first], pieces))
    if findings.is_thorough:  # `first` has not come to the other places yet
        with suppress(ValueError):
            deque(pieces, 0)
    return value


def _numbers(findings: Findings) -> Iterator[Floats]:
    fault = None
    for section in _chosen_sections(findings):
        try:
            yield from _numbers_in(section, findings)
        except NotFoundError as error:
            fault = fault or error
            if findings.count:  # above the first, the text may be in a list of contents
                findings.doubt(
                    "occurrence",
                    f"nothing is read after {section.start}, where {error}; give after a text "
                    "that only the wanted places have",
                )
    if fault and not findings.count:
        raise fault


def _numbers_in(section: _Section, findings: Findings) -> Iterator[Floats]:
    if findings.rule.column is not None:
        top, until = _bounds(section, findings)
        yield from column_numbers(top, min(section.stop, until), until, findings)
        return
    for value, place, doubt in _matches(section, findings):
        findings.doubt("match", doubt)
        yield findings.add_numbers(numbers := _flat(value), [place.line] * len(numbers))


def _matches(section: _Section, findings: Findings) -> Iterator[Found]:
    """All for `take`. Otherwise the first below `after`, or without that the last."""
    rule, stop = findings.rule, min(section.stop, _bounds(section, findings)[1])
    finds = rule.compiled.forward(section.start, stop)
    if rule.take:
        return finds
    findings.add_others(rule.compiled.forward(section.start, stop))
    return iter([next(finds)] if rule.after else deque(finds, 1))


def _bounds(section: _Section, findings: Findings) -> tuple[Line, float]:
    """The first line below `after`, and the number of the next that has the text of `until`."""
    top, until = section.start.next if findings.rule.after else section.start, findings.rule.until
    if until is None:
        return top, math.inf
    if end := top.find(phrase(until)):
        return top, end.number
    raise ValueError(f"no line from {top} on has the text {until!r:.80}, which until names")


def _chosen_sections(findings: Findings) -> Iterator[_Section]:
    occurrence = findings.rule.occurrence
    if findings.rule.after is None or occurrence == "all":
        yield from _sections(findings)
        return
    wanted = int(occurrence or -1)
    if wanted < -1:
        wanted = max(0, wanted + 1 + sum(1 for _ in _sections(findings)))
    chosen, count, rival = None, 0, None
    for count, section in enumerate(_sections(findings), 1):
        if count == wanted or (wanted == -1 and section.stop == math.inf):
            chosen = section
        else:
            findings.add_other(section.start.number)
            if occurrence is None and count <= _RIVALS_TRIED:
                rival = rival or _first_number(section, findings.aside())
    if chosen is None:
        raise NotFoundError(f"occurrence is {occurrence}, but after matches {count} times")
    if rival:
        findings.doubt(
            "occurrence",
            f"after matches {count} times: the last, at {chosen.start}, is read, and not "
            f"{findings.other_places} ({rival}); set occurrence = -1 for the last, 1 for the "
            'first, or "all"',
        )
    yield chosen


def _first_number(section: _Section, findings: Findings) -> str | None:
    """What another match of `after` would give, if it has anything to read."""
    try:
        return f"{section.start} leads to {next(_numbers_in(section, findings))[0]:g}"
    except (NotFoundError, StopIteration):
        return None
    except ValueError as error:
        return f"{section.start} leads to a fault: {error}"


def _sections(findings: Findings) -> Iterator[_Section]:
    """One for each line with the text, unless that is only the title on a table's further page."""
    rule, start = findings.rule, Line(findings.source)
    if rule.after is not None:
        text, end = phrase(rule.after), 0
        if not (line := start.find(text)):
            raise NotFoundError(f"no line has the text {rule.after!r:.80}")
        start = line
        while line := line.next.find(text):
            if rule.column and not end and _is_on_new_page(line, start):
                end = end_of_table(start.next, line.number, findings)
            if line.number >= end:
                yield _Section(start, line.number)
                start, end = line, 0
    yield _Section(start)


def _is_on_new_page(line: Line, previous: Line) -> bool:
    count = min(line.number - previous.number, _PAGE_HEADING)
    above = line.window.text[max(0, line.index - 8000) : line.index].rsplit("\n", count + 1)
    text = "\n".join([*above[-count - 1 :], *line.ahead(1000).split("\n", 3)[:3]]).lower()
    has_hint = any(hint in text for hint in ("page", "\f", "cont", " -\n"))  # the pattern is slow
    return has_hint and PAGE_MARK.search(text) is not None


def _flat(value: Value) -> Floats:
    if isinstance(value, str):
        raise not_a_number(value)
    if np.iscomplexobj(value):
        raise ValueError("take needs real numbers; reduce complex ones in the goal, as with abs")
    return np.array(value, float).ravel()
