"""What a rule finds beside its value: the place, and all that speaks for another reading."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.rules import Rule
from cuckoopt._study.reading.source import Found, Place, Source

_PLACES_SHOWN, _PLACES_COUNTED = 20, 1000


@dataclass
class Findings:
    """Gathered while one rule reads one file."""

    rule: Rule
    source: Source
    is_data: bool = False
    """Measurements may have gaps, but no errors."""
    is_thorough: bool = False
    """Whether to search the whole file for `others`."""
    doubts: dict[str, str] = field(default_factory=dict)
    """The first message on each topic."""
    others: set[int] = field(default_factory=set)
    """The other lines at which the rule matches, up to a limit."""
    place: Place | None = None
    last_line: int = 0
    count: int = 0
    """Of the numbers that were read, before `take` reduced them."""
    missing_line: int = 0
    """Where the first of them is missing."""

    def aside(self) -> "Findings":
        """For a look at a place that is not read, so that nothing seen there is reported."""
        return Findings(self.rule, self.source, self.is_data)

    def doubt(self, topic: str, message: str | None) -> None:
        if message:
            self.doubts.setdefault(topic, message)

    def first_of(self, finds: Iterator[Found]) -> Value:
        """The other finds are the other places at which the rule matches."""
        value, self.place, doubt = next(finds)
        self.doubt("match", doubt)
        self.add_others(finds)
        return value

    def add_others(self, finds: Iterable[Found]) -> None:
        """Only a thorough reading looks for them, and a fault there is none of this reading's."""
        with suppress(ValueError):
            for found in itertools.islice(finds, _PLACES_COUNTED if self.is_thorough else 0):
                self.add_other(self.source.line_number(found.place))

    def add_other(self, line: int) -> None:
        if len(self.others) < _PLACES_COUNTED:
            self.others.add(line)

    def add_numbers(self, numbers: Floats, lines: Sequence[int]) -> Floats:
        """`lines` has the line of each. Returns the numbers."""
        if not self.missing_line and (is_missing := np.isnan(numbers)).any():
            self.missing_line = lines[int(is_missing.argmax())]
        if self.is_data and (is_infinite := np.isinf(numbers)).any():
            line = lines[int(is_infinite.argmax())]
            raise ValueError(f"{self.source.at(line)} has an infinite value")
        self.count += len(numbers)
        self.place, self.last_line = self.place or Place(0, lines[0]), lines[-1]
        return numbers

    @property
    def other_places(self) -> str:
        places = ", ".join(map(self.source.at, sorted(self.others)[:_PLACES_SHOWN]))
        hidden = len(self.others) - _PLACES_SHOWN
        more = f" and {'at least ' * (len(self.others) >= _PLACES_COUNTED)}{hidden} more"
        return places + more * (hidden > 0)
