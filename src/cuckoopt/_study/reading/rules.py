"""The rules of [outputs] and [data]: where in which file a name's value stands."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.documents import at_key
from cuckoopt._study.reading.findings import (
    MAX_VALUES,
    TOO_MANY_VALUES,
    Findings,
    Found,
    NotFoundError,
)
from cuckoopt._study.reading.numerals import Mark, not_a_number
from cuckoopt._study.reading.printed import named_numbers
from cuckoopt._study.reading.sections import Section, sections_of
from cuckoopt._study.reading.source import Cursor, Place, Source, phrase
from cuckoopt._study.reading.tables.choice import Choice

if TYPE_CHECKING:
    from cuckoopt._study.reading.patterns import Pattern

STDOUT = "stdout.txt"
_RIVALS_TRIED = 20


@dataclass(frozen=True)
class Rule:
    """With no pattern, key or column, it looks for a line `name = number`."""

    file: str = STDOUT
    pattern: str | None = None
    key: str | None = None
    column: str | int | None = None
    after: str | None = None
    take: str | None = None
    occurrence: int | str | None = None
    table: int | str | None = None
    until: str | None = None
    decimal: Mark | None = None

    def __post_init__(self) -> None:
        ways = [way for way in ("pattern", "key", "column") if getattr(self, way) is not None]
        if len(ways) > 1:
            raise ValueError(f"give {ways[0]} or {ways[1]}, not both")
        for field, partners in _PARTNERS.items():
            if getattr(self, field) is not None and all(getattr(self, p) is None for p in partners):
                raise ValueError(f"{field} goes with {' or '.join(partners)}")
        if self.take is not None and self.take not in _TAKES:
            raise ValueError(f"take is one of: {', '.join(_TAKES)}")
        for field in ("file", "key", "column", "after", "until"):
            if isinstance(text := getattr(self, field), str) and (not text.strip() or "\0" in text):
                raise ValueError(f"{field} can't be {text!r:.80}")
        if self.column == 0:
            raise ValueError("columns count from 1, or back from -1")
        for field in ("occurrence", "table"):
            if (which := getattr(self, field)) == 0 or (isinstance(which, str) and which != "all"):
                raise ValueError(f'{field} counts from 1, or back from -1, or is "all"')
        if self.decimal not in (None, ".", ","):
            raise ValueError('decimal is "." or ","')
        if self.pattern is not None:
            _ = self._pattern  # compiling it finds its faults

    @property
    def words(self) -> list[str]:
        """Text that the file should have, which shows its code page."""
        texts = (self.column, self.after, self.until, self.key, self.pattern)
        return [word for text in texts if isinstance(text, str) for word in text.split()]

    def read(self, source: Source, name: str, others: Collection[str], findings: Findings) -> Found:
        """`others` are the names that the same file may give. A ValueError says what is amiss."""
        findings.counts_blanks = self.take in (None, "all", "first", "last")
        if self.key is not None:
            found = at_key(source, self.key, findings)
            value = self._taken(iter([_flat(found.value)]), findings) if self.take else found.value
            return Found(value, found.place)
        if self.column is self.pattern is None:
            finds = named_numbers(source, name, others)
            if (named := next(finds, None)) is None:
                raise NotFoundError(f"no line has '{name} = number'")
            findings.add_others(source.line_number(other.place) for other in finds)
            return named
        if self.column is self.after is self.until is self.take is None:
            findings.add_others(
                line for line, _ in self._pattern.each(Cursor(source), math.inf, Findings())
            )
            return self._pattern.last(source, findings)
        if self.column is self.take is None and self.occurrence != "all":  # which may be a text
            line, value = next(self._matches(next(self._sections(source, findings)), findings))
            return Found(value, Place.of_line(line))
        value = self._taken(self._numbers(source, findings), findings)
        return Found(value, Place.of_line(findings.first_line))

    def _numbers(self, source: Source, findings: Findings) -> Iterator[Floats]:
        fault = None
        for section in self._sections(source, findings):
            try:
                yield from self._numbers_in(section, findings)
            except NotFoundError as error:
                fault = fault or error
                if findings.count:  # above the first, the text may be in a list of contents
                    findings.doubt(
                        "occurrence",
                        f"nothing is read after {source.at(section.start.line)}, where {error}; "
                        "give after a text that only the wanted places have",
                    )
        if fault and not findings.count:
            raise fault

    def _numbers_in(self, section: Section, findings: Findings) -> Iterator[Floats]:
        if self.column is None:
            for line, value in self._matches(section, findings):
                findings.add_numbers(numbers := _flat(value), [line] * len(numbers))
                yield numbers
        else:
            yield from self._choice.numbers(
                section.below, section.stop, section.end(self.until), findings
            )

    def _matches(self, section: Section, findings: Findings) -> Iterator[tuple[int, Value]]:
        """All for `take`. Otherwise the first below `after`, or without that the last."""
        stop = min(section.stop, section.end(self.until))
        matches = self._pattern.each(section.start, stop, findings)
        if self.take:
            return matches
        findings.add_others(line for line, _ in self._pattern.each(section.start, stop, Findings()))
        return iter([next(matches)] if self.after else deque(matches, 1))

    def _sections(self, source: Source, findings: Findings) -> Iterator[Section]:
        """Those that the rule reads."""
        if self.after is None:
            yield Section(Cursor(source), Cursor(source))
            return
        end_of_table = None if self.column is None else self._choice.end_of_first
        sections = sections_of(source, self.after, end_of_table)
        if self.occurrence == "all":
            yield from sections
            return
        wanted = int(self.occurrence or -1)
        if wanted < -1:
            wanted = max(
                0, wanted + 1 + sum(1 for _ in sections_of(source, self.after, end_of_table))
            )
        chosen, count, rival = None, 0, None
        for count, section in enumerate(sections, 1):
            if count == wanted or (wanted == -1 and section.stop == math.inf):
                chosen = section
                continue
            findings.add_other(section.start.line)
            if self.occurrence is None and count <= _RIVALS_TRIED:
                rival = rival or self._first_number(section)
        if chosen is None:
            raise NotFoundError(f"occurrence is {self.occurrence}, but after matches {count} times")
        if rival:
            findings.doubt(
                "occurrence",
                f"after matches {count} times: the last, at {source.at(chosen.start.line)}, is "
                f"read, and not {findings.other_places(source)} ({rival}); set occurrence = -1 "
                'for the last, 1 for the first, or "all"',
            )
        yield chosen

    def _first_number(self, section: Section) -> str | None:
        """What another match of `after` would give, if it has anything to read."""
        at = section.start.source.at(section.start.line)
        try:
            return f"{at} leads to {next(self._numbers_in(section, Findings()))[0]:g}"
        except (NotFoundError, StopIteration):
            return None
        except ValueError as error:
            return f"{at} leads to a fault: {error}"

    def _taken(self, pieces: Iterator[Floats], findings: Findings) -> Value:
        """They pass through one by one, so that only `all` needs memory for them."""
        if findings.is_data and self.take not in (None, "all"):
            pieces = (kept for piece in pieces if len(kept := piece[~np.isnan(piece)]))
        if (first := next(pieces, None)) is None:
            raise ValueError(f"the column {self.column!r} has no numbers")
        value = _TAKES[self.take or "all"](itertools.chain([first], pieces))
        if findings.is_thorough:  # `first` has not come to the other places yet
            with suppress(ValueError):
                deque(pieces, 0)
        return value

    @cached_property
    def _choice(self) -> Choice:
        assert self.column is not None
        return Choice(
            self.column, phrase(self.after) if self.after else None, self.table, self.decimal
        )

    @cached_property
    def _pattern(self) -> "Pattern":
        from cuckoopt._study.reading.patterns import Pattern  # its library is slow to import

        return Pattern(str(self.pattern))


def _flat(value: Value) -> Floats:
    if isinstance(value, str):
        raise not_a_number(value)
    if np.iscomplexobj(value):
        raise ValueError("take needs real numbers; reduce complex ones in the goal, as with abs")
    return np.array(value, float).ravel()


def _all(pieces: Iterator[Floats]) -> Value:
    array: list[float] = []
    for piece in pieces:
        array += piece.tolist()
        if len(array) > MAX_VALUES:
            raise ValueError(f"{TOO_MANY_VALUES}; take can reduce them to one")
    return array if len(array) > 1 else array[0]


def _extreme(choice: np.ufunc) -> Callable[[Iterator[Floats]], float]:
    """A missing number might have been the extreme, so it makes the result missing."""
    return lambda pieces: float(reduce(choice, map(choice.reduce, pieces)))


_TAKES: dict[str, Callable[[Iterator[Floats]], Value]] = {
    "all": _all,
    "first": lambda pieces: float(next(pieces)[0]),
    "last": lambda pieces: float(deque(pieces, 1)[0][-1]),
    "min": _extreme(np.minimum),
    "max": _extreme(np.maximum),
    "maxabs": lambda pieces: _extreme(np.maximum)(map(abs, pieces)),
    "sum": lambda pieces: sum(itertools.chain.from_iterable(piece.tolist() for piece in pieces)),
}
_PARTNERS = {
    "after": ("column", "pattern"),
    "until": ("column", "pattern"),
    "take": ("pattern", "key", "column"),
    "occurrence": ("after",),
    "table": ("column",),
    "decimal": ("column",),
}
