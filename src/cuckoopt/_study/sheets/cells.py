"""Parameters as the cells of a spreadsheet, there and back."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from cuckoopt._base.text import suggestion
from cuckoopt._study.numerals import readings
from cuckoopt._study.program.command import spelling

# A leading apostrophe gets another, so that taking one off is always right.
_FORMULA = re.compile(r"[\t\r\n']|\s*[-=+@\uff0d\uff1d\uff0b\uff20]")
# A spreadsheet that splits at semicolons or tabs sees a new cell after each.
_INNER_FORMULA = re.compile(r"(?<=[;\t\r\n])(?=[ \"]*[-=+@])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')


def cell(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(value, str):
        return "" if value is None else spelling(value)
    text = _INNER_FORMULA.sub("'", value)
    return f"'{text}" if _FORMULA.match(value) else text


def csv_line(values: Iterable[Any]) -> str:
    texts = map(cell, values)
    quoted = ('"' + t.replace('"', '""') + '"' if _NEEDS_QUOTES.search(t) else t for t in texts)
    return ",".join(quoted) + "\n"


class Labels:
    """Finds the choice or column that a cell names, also after a spreadsheet has tidied it."""

    def __init__(self, labels: Sequence[Any]) -> None:
        self._labels = labels
        self._indices: dict[tuple[int, object], set[int]] = {}
        for index, label in enumerate(labels):
            keys = {(0, cell(label)), *_keys(spelling(label))[1:], *_keys(cell(label))[2:]}
            for key in keys:
                self._indices.setdefault(key, set()).add(index)

    def matches(self, text: str) -> set[int]:
        """The labels that fit best. There are none, or several if the cell is ambiguous."""
        keys = _keys(text)
        found = (self._indices.get(key) for key in keys)
        return next(filter(None, found), set())

    def index(self, text: str) -> int:
        matches = self.matches(text)
        if len(matches) == 1:
            return next(iter(matches))
        if matches:
            rivals = " or ".join(repr(self._labels[index]) for index in sorted(matches))
            raise ValueError(f"{text!r:.80} may be {rivals}; format the column as text")
        if "\ufffd" in text:
            raise ValueError(f"{text!r:.80} is in an unknown encoding; save the file as UTF-8")
        hint = suggestion(text, map(spelling, self._labels))
        raise ValueError(f"{text!r:.80} is not one of {list(self._labels)!r:.200}{hint}")


def _keys(text: str) -> list[tuple[int, object]]:
    """From the strictest likeness to the loosest: 007 comes back as 7, and true as TRUE."""
    trimmed = unicodedata.normalize("NFC", text).replace("\r\n", "\n").strip("\ufeff\0").strip()
    numbers = readings(trimmed)
    return [
        (0, text),
        (1, text),
        (2, trimmed),
        (3, trimmed.casefold()),
        *((4, number) for number in list(numbers.values())[:1]),
    ]
