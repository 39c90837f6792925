"""Parameters as the cells of a spreadsheet, there and back."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from cuckoopt._base.cells import line_of, text_cell
from cuckoopt._base.text import suggestion
from cuckoopt._study.program.command import spelling
from cuckoopt._study.reading.numerals import readings


def cell(value: Any) -> str:
    return text_cell(value) if isinstance(value, str) else "" if value is None else spelling(value)


def csv_line(values: Iterable[Any]) -> str:
    return line_of(map(cell, values))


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
