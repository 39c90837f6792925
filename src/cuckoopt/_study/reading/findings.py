"""What a rule finds: a value, its place, and all that speaks for another reading."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.source import Place, Source

MAX_VALUES = 1_000_000
TOO_MANY_VALUES = f"it has over {MAX_VALUES:,} values, the limit"
_PLACES_SHOWN, _PLACES_COUNTED = 20, 1000


class Found(NamedTuple):
    value: Value
    place: Place


class NotFoundError(ValueError):
    """Nothing matches the rule, as opposed to a match that can't be read."""


@dataclass
class Findings:
    """Gathered while one rule reads."""

    is_thorough: bool = False
    """Whether to search the whole file for `others`."""
    is_data: bool = False
    """Measurements may have gaps, but no errors."""
    counts_blanks: bool = True
    """Whether a row that leaves its column blank lacks a value. For a maximum it just has none."""
    doubts: dict[str, str] = field(default_factory=dict)
    """The first message on each topic."""
    others: set[int] = field(default_factory=set)
    """The other lines at which the rule matches, up to a limit."""
    first_line: int = 0
    last_line: int = 0
    count: int = 0
    """Of the numbers that were read, before `take` reduced them."""
    missing_line: int = 0
    """Where the first of them is missing."""

    def doubt(self, topic: str, message: str) -> None:
        self.doubts.setdefault(topic, message)

    def add_other(self, line: int) -> None:
        if len(self.others) < _PLACES_COUNTED:
            self.others.add(line)

    def add_others(self, lines: Iterator[int]) -> None:
        """Only a thorough reading looks for them, and a fault there is none of this reading's."""
        with suppress(ValueError):
            self.others.update(itertools.islice(lines, _PLACES_COUNTED if self.is_thorough else 0))

    def other_places(self, source: Source) -> str:
        places = ", ".join(map(source.at, sorted(self.others)[:_PLACES_SHOWN]))
        hidden = len(self.others) - _PLACES_SHOWN
        more = f" and {'at least ' * (len(self.others) >= _PLACES_COUNTED)}{hidden} more"
        return places + more * (hidden > 0)

    def add_numbers(self, numbers: Floats, lines: Sequence[int]) -> None:
        """`lines` has the line of each."""
        if not self.missing_line and (is_missing := np.isnan(numbers)).any():
            self.missing_line = lines[int(is_missing.argmax())]
        self.count += len(numbers)
        self.first_line, self.last_line = self.first_line or lines[0], lines[-1]
