"""The rules of [outputs] and [data]: where in which file a name's value stands."""

import itertools
import math
import operator
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from cuckoopt._study.outcome import Value
from cuckoopt._study.reading.columns import column_of
from cuckoopt._study.reading.documents import at_key
from cuckoopt._study.reading.printed import named_number
from cuckoopt._study.reading.source import Found, Place, Source

if TYPE_CHECKING:
    from cuckoopt._study.reading.patterns import Pattern

STDOUT = "stdout.txt"
MAX_VALUES = 1_000_000


@dataclass(frozen=True)
class Rule:
    """With no pattern, key or column, it looks for a line `name = number`."""

    file: str = STDOUT
    pattern: str | None = None
    key: str | None = None
    column: str | int | None = None
    after: str | None = None
    take: str | None = None

    def __post_init__(self) -> None:
        ways = [way for way in ("pattern", "key", "column") if getattr(self, way) is not None]
        if len(ways) > 1:
            raise ValueError(f"give {ways[0]} or {ways[1]}, not both")
        if self.after is not None and ways not in (["pattern"], ["column"]):
            raise ValueError("after goes with a column or a pattern")
        if self.take is not None and (self.take not in _TAKES or not ways):
            raise ValueError(
                f"take goes with a pattern, key or column, and is one of: {', '.join(_TAKES)}"
            )
        for field in ("file", "key", "column", "after"):
            if isinstance(text := getattr(self, field), str) and (not text.strip() or "\0" in text):
                raise ValueError(f"{field} can't be {text!r:.80}")
        if self.column == 0:
            raise ValueError("columns count from 1, or back from -1")
        if self.pattern is not None:
            _ = self._pattern  # compiling it finds its faults

    @property
    def words(self) -> list[str]:
        """Text that the file should have, which shows its code page."""
        texts = (self.column, self.after, self.key, self.pattern)
        return [word for text in texts if isinstance(text, str) for word in text.split()]

    def read(self, source: Source, name: str, others: Collection[str] = ()) -> Found:
        """`others` are the names that the same file may give. A ValueError says what is amiss."""
        start = Place() if self.after is None else source.find_last(self.after)
        if self.key is not None:
            found = at_key(source, self.key)
            return found if self.take is None else self._taken(iter([found]))
        if self.column is not None:
            start = start.down(self.after is not None)
            cells = column_of(source.lines(start), self.column)
            return self._taken(Found(cell.number, start.down(cell.line)) for cell in cells)
        if self.pattern is None:
            if named := named_number(source, name, others):
                return named
            raise ValueError(f"no line has '{name} = number'")
        if self.take is not None:
            return self._taken(self._pattern.each(source, start))
        if self.after is not None:
            return next(self._pattern.each(source, start))
        return self._pattern.last(source)

    def _taken(self, finds: Iterator[Found]) -> Found:
        """They pass through one by one, so that only `all` needs memory for them."""
        first = next(finds, None)
        if first is None:
            raise ValueError(f"the column {self.column!r} has no numbers")
        numbers = (n for found in itertools.chain([first], finds) for n in _numbers(found.value))
        return Found(_TAKES[self.take or "all"](numbers), first.place)

    @cached_property
    def _pattern(self) -> "Pattern":
        from cuckoopt._study.reading.patterns import Pattern  # its library is slow to import

        return Pattern(str(self.pattern))


def _numbers(value: Value) -> list[float]:
    if isinstance(value, str):
        raise ValueError(f"{value!r:.80} is not a number")
    return value if isinstance(value, list) else [value]


def _all(numbers: Iterator[float]) -> Value:
    array = list(itertools.islice(numbers, MAX_VALUES + 1))
    if len(array) > MAX_VALUES:
        raise ValueError(
            f"it has over {MAX_VALUES:,} values, the limit; take can reduce them to one"
        )
    return array if len(array) > 1 else array[0]


def _greatest(key: Callable[[float], float]) -> Callable[[Iterator[float]], float]:
    """A missing number might have been the greatest, so it makes the result missing."""
    return partial(max, key=lambda number: (math.isnan(number), key(number)))


_TAKES: dict[str, Callable[[Iterator[float]], Value]] = {
    "all": _all,
    "first": next,
    "last": lambda numbers: deque(numbers, 1)[0],
    "min": _greatest(operator.neg),
    "max": _greatest(operator.pos),
    "maxabs": lambda numbers: _greatest(operator.pos)(map(abs, numbers)),
    "sum": sum,
}
