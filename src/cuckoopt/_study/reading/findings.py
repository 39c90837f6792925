"""What a rule finds: a value, its place, and all that speaks for another reading."""

from dataclasses import dataclass, field
from typing import NamedTuple

from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.source import Place, Source

MAX_VALUES = 1_000_000
TOO_MANY_VALUES = f"it has over {MAX_VALUES:,} values, the limit"
_PLACES_SHOWN = 20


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
    others: list[int] = field(default_factory=list)
    """The other lines at which the rule matches, as far as they are shown."""
    other_count: int = 0
    first_line: int = 0
    last_line: int = 0
    count: int = 0
    """Of the numbers that were read, before `take` reduced them."""
    missing_line: int = 0
    """Where the first of them is missing."""

    def doubt(self, topic: str, message: str) -> None:
        self.doubts.setdefault(topic, message)

    def add_other(self, line: int) -> None:
        self.other_count += 1
        if len(self.others) < _PLACES_SHOWN:
            self.others.append(line)

    def other_places(self, source: Source) -> str:
        hidden = self.other_count - len(self.others)
        places = ", ".join(map(source.at, sorted(self.others))).replace(", line ", ", ")
        places = places.replace("line ", "lines ", 1) if self.other_count > 1 else places
        return f"{places} and {hidden:,} more" if hidden else places

    def add_numbers(self, count: int, first_line: int, last_line: int) -> None:
        self.count += count
        self.first_line = self.first_line or first_line
        self.last_line = last_line
