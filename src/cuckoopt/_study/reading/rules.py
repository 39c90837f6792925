"""The rules of [outputs] and [data]: where in which file a name's value stands."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.numerals import Mark
from cuckoopt._study.reading.patterns import Pattern
from cuckoopt._study.reading.source import check_size

STDOUT = "stdout.txt"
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
        given = {field: value for field, value in vars(self).items() if value is not None}
        if len(ways := [way for way in _PARTNERS["take"] if way in given]) > 1:
            raise ValueError(f"give {ways[0]} or {ways[1]}, not both")
        for field, value in given.items():
            if given.keys().isdisjoint(partners := _PARTNERS.get(field, [field])):
                raise ValueError(f"{field} goes with {' or '.join(partners)}")
            is_text = isinstance(value, str) and field != "pattern"
            if field in ("occurrence", "table") and (value == 0 or (is_text and value != "all")):
                raise ValueError(f'{field} counts from 1, or back from -1, or is "all"')
            if is_text and (not value.strip() or "\0" in value):
                raise ValueError(f"{field} can't be {value!r:.80}")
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
