"""Finding the table in a results file, however a spreadsheet has saved it."""

import csv
import io
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from cuckoopt._base.text import decode
from cuckoopt._space import Choice
from cuckoopt._study.outcome import check_spelling
from cuckoopt._study.program.command import spelling
from cuckoopt._study.reading import workbooks
from cuckoopt._study.reading.tables.lines import is_units
from cuckoopt._study.sheets.cells import Labels
from cuckoopt._study.sheets.columns import Columns, split

MAX_TITLE_ROWS = 1000
MAX_NAMES = 10_000  # for each case, beside the study's own
_CELLS_SEARCHED = 100_000  # above the header


class Row(NamedTuple):
    place: str
    """With the row's number as a spreadsheet counts it."""
    cells: dict[str, str]
    """By the column's name."""


class Sheet(NamedTuple):
    separator: str
    names: list[str]
    rows: list[Row]


class NoTableError(ValueError):
    """No row names the study's columns."""


def read_sheet(data: bytes, columns: Columns) -> Sheet:
    if workbooks.is_workbook(data):
        return _from_workbook(workbooks.sheets_as_csv(io.BytesIO(data)), columns)
    return _from_text(decode(data, [*columns.known, *map(spelling, _choices(columns))]), columns)


def _choices(columns: Columns) -> list[Any]:
    return [c for v in columns.space.variables if isinstance(v, Choice) for c in v.choices]


def _from_workbook(texts: dict[str, str], columns: Columns) -> Sheet:
    """Every sheet that has the study's columns counts."""
    sheets, faults = [], []
    for title, text in texts.items():
        prefix = f"sheet {title!r}, " if len(texts) > 1 else ""
        try:
            sheets.append(_from_text(text, columns, prefix))
        except NoTableError as fault:
            faults.append(f"{prefix}{fault}")
    if not sheets:
        raise ValueError(max(faults, key=lambda f: "is missing" in f, default="it shows no sheet"))
    names = list(dict.fromkeys(name for sheet in sheets for name in sheet.names))
    blank = dict.fromkeys(names, "")
    return Sheet(
        ",", names, [Row(r.place, blank | r.cells) for sheet in sheets for r in sheet.rows]
    )


def _from_text(text: str, columns: Columns, prefix: str = "") -> Sheet:
    if not text.strip():
        raise NoTableError("the file is empty")
    lines = io.StringIO(text, newline="")
    header = _Header.find(lines, columns)
    names = [name for name in dict.fromkeys(header.names) if name]
    return Sheet(header.separator, names, list(header.rows(lines, prefix)))


class _Header(NamedTuple):
    number: int
    separator: str
    cells: list[str]
    names: list[str | None]
    columns: Columns

    @classmethod
    def find(cls, lines: Iterator[str], columns: Columns) -> "_Header":
        """Read up to the first line that names the columns. What is above it is a title."""
        closest, searched = cls(0, ",", [], [], columns), 0
        most = len(columns.known) + MAX_NAMES * max(1, len(columns.cases))
        for number, line in enumerate(itertools.islice(lines, MAX_TITLE_ROWS + 1), 1):
            if searched > _CELLS_SEARCHED:
                break
            for separator in ",;\t":
                try:
                    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                except csv.Error:
                    continue
                if len(cells) > most and len({cell.partition("[")[0] for cell in cells}) > most:
                    raise ValueError(f"row {number} has over {most:,} names, the limit")
                searched += len(cells)
                header = cls(number, separator, cells, list(map(columns.name_of, cells)), columns)
                if header._missing() is None:
                    header._check_spelling()
                    return header
                closest = max(closest, header, key=lambda h: len(h._known()))
        if not closest._known():
            raise NoTableError(f"no row has the column names id and {columns.outputs[0]}")
        raise NoTableError(
            f"row {closest.number}: the column {closest._missing()} is missing from "
            f"{closest.cells!r:.200}"
        )

    def rows(self, lines: Iterator[str], prefix: str) -> Iterator[Row]:
        source = _Lines(lines)
        reader = csv.reader(source, delimiter=self.separator, skipinitialspace=True)
        may_have_units = True
        for number in itertools.count(self.number + 1):
            try:
                cells = next(reader, None)
                if cells is None:
                    return
                if source.exhausted:
                    raise ValueError("a quotation mark is never closed")
                if self._is_repeated_by(cells):
                    may_have_units = True
                elif any(map(str.strip, cells)) and not (may_have_units and self._has_units(cells)):
                    may_have_units = False
                    yield Row(f"{prefix}row {number}", self._by_name(cells))
            except (csv.Error, ValueError) as error:
                raise ValueError(f"{prefix}row {number}: {error}") from None

    def _known(self) -> set[str]:
        return {name for name in self.names if name and self.columns.is_known(name)}

    def _missing(self) -> str | None:
        """What keeps this row from being the header."""
        known, columns = self._known(), self.columns
        outputs = set(columns.outputs) - {"violation"} | set(columns.needed)
        if not columns.is_open and not outputs & (known | {split(name)[0] for name in known}):
            return columns.outputs[0]
        absent = [name for name in columns.space.names if name not in known]
        return f"id (or, for a warm start, {absent[0]})" if absent and "id" not in known else None

    def _is_repeated_by(self, cells: list[str]) -> bool:
        """As when files are joined with cat."""
        return [cell.lstrip("\ufeff") for cell in cells] == self.cells

    def _has_units(self, cells: list[str]) -> bool:
        """Whether a row below the header has no number, no choice and no word of a failure."""
        texts = [
            text.strip()
            for name, text in zip(self.names, cells, strict=False)
            if name and self.columns.is_known(name)
        ]
        labels = Labels([*_choices(self.columns), "failed"])
        return is_units(texts) and not any(text and labels.matches(text) for text in texts)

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
            if earlier.strip() and text.strip() and earlier != text and self.columns.is_known(name):
                raise ValueError(f"two columns are named {name}: {earlier!r:.80} and {text!r:.80}")
            found[name] = earlier if earlier.strip() else text
        return found

    def _check_spelling(self) -> None:
        names = {name for name in self.names if name}
        try:
            check_spelling({split(n)[0] for n in names - self._known()} | names & {"violation"})
        except ValueError as error:
            raise ValueError(f"row {self.number}: {error}") from None


class _Lines:
    """Shows when the CSV reader has run off the end in search of a closing quote."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines
        self.exhausted = False

    def __iter__(self) -> Iterator[str]:
        yield from self._lines
        self.exhausted = True
