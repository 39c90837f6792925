"""Finding the table in a results file, however a spreadsheet has saved it."""

import csv
import io
from collections.abc import Iterator
from itertools import chain, count, islice, zip_longest
from typing import NamedTuple

from cuckoopt._base.text import decode, within
from cuckoopt._study.outcome import check_spelling
from cuckoopt._study.program.command import spelling
from cuckoopt._study.reading import workbooks
from cuckoopt._study.reading.cells import is_units
from cuckoopt._study.sheets.columns import FAILED, Columns, Labels, split

MAX_TITLE_ROWS = 1000
MAX_NAMES = 10_000  # for each case, beside the study's own
_CELLS_SEARCHED = 100_000  # above the header
_END = "\uffff"  # no character; a cell that swallows it has a quotation mark that is never closed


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
    """In a workbook, every sheet that has the study's columns counts."""
    if not workbooks.is_workbook(data):
        words = [*columns.known, *map(spelling, chain(*columns.choices.values()))]
        return _from_text(decode(data, words), columns)
    texts, sheets, faults = workbooks.sheets_as_csv(io.BytesIO(data)), [], []
    for title, text in texts.items():
        prefix = f"sheet {title!r}, " if len(texts) > 1 else ""
        try:
            sheets.append(_from_text(text, columns, prefix))
        except NoTableError as fault:
            faults.append(f"{prefix}{fault}")
    if not sheets:
        raise ValueError(max(faults, key=lambda f: "is missing" in f, default="it shows no sheet"))
    blank = {name: "" for sheet in sheets for name in sheet.names}
    rows = [Row(row.place, blank | row.cells) for sheet in sheets for row in sheet.rows]
    return Sheet(",", list(blank), rows)


def _from_text(text: str, columns: Columns, prefix: str = "") -> Sheet:
    if not text.strip():
        raise NoTableError("the file is empty")
    lines = io.StringIO(text, newline="")
    header = _find_header(lines, columns)
    with within(f"row {header.number}: "):
        unknown = {split(name)[0] for name in header.names if name and name not in header.known}
        check_spelling(unknown | header.known & {"violation"})
    names = [name for name in dict.fromkeys(header.names) if name]
    return Sheet(header.separator, names, list(header.rows(lines, prefix)))


def _find_header(lines: Iterator[str], columns: Columns) -> "_Header":
    """Read up to the first line that names the columns. What is above it is a title."""
    closest, searched = _Header(0, ",", [], columns), 0
    most = len(columns.known) + MAX_NAMES * max(1, len(columns.cases))
    for number, line in enumerate(islice(lines, MAX_TITLE_ROWS + 1), 1):
        for separator in ",;\t":
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                continue
            if len(cells) > most and len({cell.partition("[")[0] for cell in cells}) > most:
                raise ValueError(f"row {number} has over {most:,} names, the limit")
            header = _Header(number, separator, cells, columns)
            if header.missing() is None:
                return header
            closest = max(closest, header, key=lambda header: len(header.known))
            searched += len(cells)
        if searched > _CELLS_SEARCHED:
            break
    if not closest.known:
        raise NoTableError(f"no row has the column names id and {next(iter(columns.outputs))}")
    missing, titles = closest.missing(), f"{closest.titles!r:.200}"
    raise NoTableError(f"row {closest.number}: the column {missing} is missing from {titles}")


class _Header:
    def __init__(self, number: int, separator: str, titles: list[str], columns: Columns) -> None:
        self.number, self.separator, self.titles, self._columns = number, separator, titles, columns
        self.names = [columns.name_of(title) for title in titles]
        self.known = {name for name in self.names if name and columns.is_known(name)}

    def missing(self) -> str | None:
        """What keeps this row from being the header."""
        known, columns = self.known, self._columns
        arrays = {split(name)[0] for name in known}
        if not columns.is_open and (known | arrays).isdisjoint(columns.wanted):
            return next(iter(columns.outputs))
        absent = [name for name in columns.variables if name not in known]
        return f"id (or, for a warm start, {absent[0]})" if absent and "id" not in known else None

    def rows(self, lines: Iterator[str], prefix: str) -> Iterator[Row]:
        """Those below it, without blank ones, units, and its copies where files were joined."""
        reader = csv.reader(chain(lines, [_END]), delimiter=self.separator, skipinitialspace=True)
        may_have_units = True
        for number in count(self.number + 1):
            try:
                if (cells := next(reader)) == [_END]:
                    return
                if cells and cells[-1].endswith(_END):
                    raise ValueError("a quotation mark is never closed")
                if [cell.lstrip("\ufeff") for cell in cells] == self.titles:
                    may_have_units = True
                elif any(map(str.strip, cells)) and not (may_have_units and self._has_units(cells)):
                    may_have_units = False
                    yield Row(f"{prefix}row {number}", self._by_name(cells))
            except (csv.Error, ValueError) as error:
                raise ValueError(f"{prefix}row {number}: {error}") from None

    def _has_units(self, cells: list[str]) -> bool:
        """Whether a row below the header has no number, no choice and no word of a failure."""
        texts = [t.strip() for n, t in zip(self.names, cells, strict=False) if n in self.known]
        labels = Labels([*chain(*self._columns.choices.values()), FAILED])
        return is_units(texts) and not any(text and labels.matches(text) for text in texts)

    def _by_name(self, cells: list[str]) -> dict[str, str]:
        titles = self.titles
        for j, text in enumerate(cells):
            if j < len(titles) and titles[j].strip():
                continue
            if self.separator == "," and j and cells[j - 1][-1:].isdigit() and text[:1].isdigit():
                raise ValueError(
                    f"{text!r:.80} is in a column with no name; if {cells[j - 1]},{text} is one "
                    "number, write it with a decimal point"
                )
            if j >= len(titles) and text.strip():
                raise ValueError(f"it has {len(cells)} cells, and the header has {len(titles)}")
        found: dict[str, str] = {}
        for name, text in zip_longest(self.names, cells, fillvalue=""):
            if name and not found.get(name, "").strip():
                found[name] = text
            elif name in self.known and text.strip() and text != (earlier := found[name]):
                raise ValueError(f"two columns are named {name}: {earlier!r:.80} and {text!r:.80}")
        return found
