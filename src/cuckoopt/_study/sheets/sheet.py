"""Finding the table in a results file, however a spreadsheet has saved it."""

import csv
import io
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from cuckoopt._base.text import decode, suggestion
from cuckoopt._space import Choice, Space
from cuckoopt._study.definition import RESULT_COLUMNS
from cuckoopt._study.program.command import spelling
from cuckoopt._study.sheets.cells import Labels

MAX_TITLE_ROWS = 1000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Row(NamedTuple):
    number: int
    """As a spreadsheet counts them."""
    cells: dict[str, str]
    """By column, for the columns that mean something to the study."""


class Sheet(NamedTuple):
    separator: str
    rows: list[Row]


def read_sheet(data: bytes, space: Space) -> Sheet:
    if data.startswith(_WORKBOOKS):
        raise ValueError("this is a workbook; save the sheet as CSV")
    choices = [c for v in space.variables if isinstance(v, Choice) for c in v.choices]
    text = decode(data, [*space.names, *map(spelling, choices)])
    if not text.strip():
        raise ValueError("the file is empty")
    lines = io.StringIO(text, newline="")
    header = _Header.find(lines, space)
    return Sheet(header.separator, list(header.rows(lines)))


class _Header(NamedTuple):
    number: int
    separator: str
    cells: list[str]
    names: list[str | None]

    @classmethod
    def find(cls, lines: Iterator[str], space: Space) -> "_Header":
        """Read up to the first line that names the columns. What is above it is a title."""
        known = (*RESULT_COLUMNS, *space.names)
        labels = Labels(known)
        closest = cls(0, ",", [], [])
        for number, line in enumerate(itertools.islice(lines, MAX_TITLE_ROWS + 1), 1):
            for separator in ",;\t":
                try:
                    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                except csv.Error:
                    continue
                header = cls(number, separator, cells, _names(cells, known, labels))
                if "value" in header.names and ("id" in header.names or header._has(space.names)):
                    header._check_spelling()
                    return header
                closest = max(closest, header, key=lambda h: len(set(h.names) - {None}))
        raise ValueError(closest._fault(space))

    def rows(self, lines: Iterator[str]) -> Iterator[Row]:
        source = _Lines(lines)
        reader = csv.reader(source, delimiter=self.separator, skipinitialspace=True)
        for number in itertools.count(self.number + 1):
            try:
                cells = next(reader, None)
                if cells is None:
                    return
                if source.exhausted:
                    raise ValueError("a quotation mark is never closed")
                if any(map(str.strip, cells)) and not self._is_repeated_by(cells):
                    yield Row(number, self._by_name(cells))
            except (csv.Error, ValueError) as error:
                raise ValueError(f"row {number}: {error}") from None

    def _has(self, names: tuple[str, ...]) -> bool:
        return set(names) <= set(self.names)

    def _is_repeated_by(self, cells: list[str]) -> bool:
        """As when files are joined with cat."""
        return [cell.lstrip("\ufeff") for cell in cells] == self.cells

    def _by_name(self, cells: list[str]) -> dict[str, str]:
        titles = self.cells
        for j, text in enumerate(cells):
            unnamed = j >= len(titles) or not titles[j].strip()
            after_number = j > 0 and cells[j - 1][-1:].isdigit()
            if unnamed and self.separator == "," and after_number and text[:1].isdigit():
                raise ValueError(
                    f"{text!r:.80} is in a column with no name; if {cells[j - 1]},{text} is one "
                    "number, write it with a decimal point"
                )
            if j >= len(titles) and text.strip():
                raise ValueError(f"it has {len(cells)} cells, and the header has {len(titles)}")
        found: dict[str, str] = {}
        for name, text in itertools.zip_longest(self.names, cells, fillvalue=""):
            if not name:
                continue
            earlier = found.get(name, "")
            if earlier.strip() and text.strip() and earlier != text:
                raise ValueError(f"two columns are named {name}: {earlier!r:.80} and {text!r:.80}")
            found[name] = earlier if earlier.strip() else text
        return found

    def _check_spelling(self) -> None:
        """An ignored column of violations would make every point feasible."""
        for text, name in zip(self.cells, self.names, strict=True):
            if name is None and "violation" not in self.names:
                word = text.partition("(")[0].partition("[")[0].strip()
                if hint := suggestion(word, ["violation"], cutoff=0.85):
                    raise ValueError(f"row {self.number}: the column {text!r} is unknown{hint}")

    def _fault(self, space: Space) -> str:
        if not any(self.names):
            return "no row has the column names id and value"
        if "value" not in self.names:
            missing = "value"
        else:
            absent = next(name for name in space.names if name not in self.names)
            missing = f"id (or, for a warm start, {absent})"
        return f"row {self.number}: the column {missing} is missing from {self.cells!r:.200}"


def _names(cells: list[str], known: tuple[str, ...], labels: Labels) -> list[str | None]:
    matches = (labels.matches(text) or labels.matches(text.lstrip("# ")) for text in cells)
    return [known[min(found)] if len(found) == 1 else None for found in matches]


class _Lines:
    """Shows when the CSV reader has run off the end in search of a closing quote."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines
        self.exhausted = False

    def __iter__(self) -> Iterator[str]:
        yield from self._lines
        self.exhausted = True
