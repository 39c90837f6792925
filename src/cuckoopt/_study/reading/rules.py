"""The rules of [outputs] and [data]: where a name's value stands, and what is found there."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.numerals import Mark
from cuckoopt._study.reading.patterns import Pattern
from cuckoopt._study.reading.source import Found, Place, Source, check_size

STDOUT = "stdout.txt"
_PLACES_SHOWN, _PLACES_COUNTED = 20, 1000
_PARTNERS = {
    "after": ("column", "pattern"),
    "until": ("column", "pattern"),
    "take": ("pattern", "key", "column"),
    "occurrence": ("after",),
    "table": ("column",),
    "decimal": ("column",),
}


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
        given = {name: value for name, value in vars(self).items() if value is not None}
        if len(ways := [way for way in _PARTNERS["take"] if way in given]) > 1:
            raise ValueError(f"give {ways[0]} or {ways[1]}, not both")
        for name, value in given.items():
            if given.keys().isdisjoint(partners := _PARTNERS.get(name, [name])):
                raise ValueError(f"{name} goes with {' or '.join(partners)}")
            is_text = isinstance(value, str) and name != "pattern"
            if name in ("occurrence", "table") and (value == 0 or (is_text and value != "all")):
                raise ValueError(f'{name} counts from 1, or back from -1, or is "all"')
            if is_text and (not value.strip() or "\0" in value):
                raise ValueError(f"{name} can't be {value!r:.80}")
        if self.take not in (None, *TAKES):
            raise ValueError(f"take is one of: {', '.join(TAKES)}")
        if self.column == 0:
            raise ValueError("columns count from 1, or back from -1")
        if self.decimal not in (None, ".", ","):
            raise ValueError('decimal is "." or ","')
        if self.pattern is not None:
            _ = self.compiled  # which finds its faults

    @property
    def words(self) -> list[str]:
        """Text that the file should have, which shows its code page."""
        texts = (self.column, self.after, self.until, self.key, self.pattern)
        return [word for text in texts if isinstance(text, str) for word in text.split()]

    @cached_property
    def compiled(self) -> Pattern:
        return Pattern(str(self.pattern))


@dataclass
class Findings:
    """Gathered while one rule reads one file: the place, and what speaks for another reading."""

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


def _all(pieces: Iterator[Floats]) -> Value:
    array: list[float] = []
    for piece in pieces:
        array += piece.tolist()
        check_size(len(array), "; take can reduce them to one")
    return array if len(array) > 1 else array[0]


def _extreme(choice: np.ufunc, pieces: Iterator[Floats]) -> float:
    """A missing number might have been the extreme, so it makes the result missing."""
    return float(reduce(choice, map(choice.reduce, pieces)))


TAKES: dict[str, Callable[[Iterator[Floats]], Value]] = {
    "all": _all,
    "first": lambda pieces: float(next(pieces)[0]),
    "last": lambda pieces: float(deque(pieces, 1)[0][-1]),
    "min": lambda pieces: _extreme(np.minimum, pieces),
    "max": lambda pieces: _extreme(np.maximum, pieces),
    "maxabs": lambda pieces: _extreme(np.maximum, map(abs, pieces)),
    "sum": lambda pieces: sum(itertools.chain.from_iterable(piece.tolist() for piece in pieces)),
}
"""The numbers pass through in pieces, so that only `all` needs memory for them."""
