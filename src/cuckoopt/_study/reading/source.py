"""A text file of any size and encoding, seen through a window of a few megabytes."""

import bisect
import codecs
import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cuckoopt._base.text import decode, wide_encoding, without_colours
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading import workbooks

WINDOW = 2 * 2**20
OVERLAP = 2**19
"""Whatever is shorter than this lies wholly within some window."""
MAX_LINE = 2**20
MAX_VALUES = 1_000_000


class Place(NamedTuple):
    """A line's number, counted from the byte `offset`. Counting the lines above that can wait."""

    offset: int = 0
    line: int = 1


class Found(NamedTuple):
    value: Value
    place: Place
    doubt: str | None = None


class NotFoundError(ValueError):
    """Nothing matches the rule, as opposed to a match that can't be read."""


def check_size(size: int, remedy: str = "") -> None:
    if size > MAX_VALUES:
        raise ValueError(f"it has over {MAX_VALUES:,} values, the limit{remedy}")


class Window(NamedTuple):
    offset: int
    text: str
    end: int

    def place(self, index: int) -> Place:
        return Place(self.offset, 1 + self.text.count("\n", 0, index))


class Source:
    """`words` are expected in the text, and so reveal a legacy code page."""

    def __init__(self, file: BinaryIO, words: Collection[str] = ()) -> None:
        self.file = file
        self.size = file.seek(0, os.SEEK_END)
        self.sheets: dict[int, str] = {}
        """For a workbook, the title of each sheet, by the line that holds the title."""
        self._words = words
        self._latest = Window(-1, "", 0)
        self._counted = 0, 0  # an offset, and the lines above it

    def window(self, offset: int) -> Window:
        if self._latest.offset != offset:
            data = self._whole_lines(offset)
            end = offset + len(data) if data else self.size  # the file may have shrunk
            self._latest = Window(offset, self._text(data), end)
        return self._latest

    def around(self, window: Window, index: int) -> tuple[Window, int]:
        """The same place, in a window that has `OVERLAP` characters beyond it if the file has."""
        while window.end < self.size and len(window.text) - index < OVERLAP:
            following, cut = self.window(window.end), max(0, index - OVERLAP // 8)
            window = following._replace(text=window.text[cut:] + following.text)
            index -= cut
        return window, index

    def forward(self, offset: int) -> Iterator[Window]:
        """Windows that follow one another."""
        while offset < self.size:
            yield (window := self.window(offset))
            offset = window.end

    def backward(self) -> Iterator[Window]:
        """Windows that overlap, from the end of the file to its beginning."""
        end = self.size
        while end > WINDOW:
            start = end - WINDOW
            data = self._whole_lines(start)
            cut = data.find(b"\n", 0, OVERLAP) + 1
            yield Window(start + cut, self._text(data[cut:]), start + len(data))
            end = start + cut + OVERLAP
        yield self.window(0)

    def line_number(self, place: Place) -> int:
        offset, lines = self._counted
        low, high = sorted((offset, place.offset))
        self.file.seek(low)
        sizes = (min(WINDOW, high - done) for done in range(low, high, WINDOW))
        between = sum(self.file.read(size).count(b"\n") for size in sizes)
        self._counted = place.offset, lines + (between if offset == low else -between)
        return self._counted[1] + place.line

    def at(self, line: int, last: int = 0) -> str:
        """A line, or a range of lines, as the user finds it."""
        titles = list(self.sheets)
        above = titles[bisect.bisect(titles, line) - 1] if titles else 0
        numbers = f"s {line - above}-{last - above}" if last > line else f" {line - above}"
        return f"row{numbers} of the sheet {self.sheets[above]!r}" if titles else f"line{numbers}"

    def _whole_lines(self, offset: int) -> bytes:
        self.file.seek(offset)
        data = self.file.read(min(WINDOW, self.size - offset))
        if offset + len(data) >= self.size:
            return data
        end = data.rfind(b"\n", -MAX_LINE) + 1 or data.rfind(b"\r", -MAX_LINE) + 1
        return data[: end or None]

    def _text(self, data: bytes) -> str:
        narrow = data.replace(b"\0", b"").removeprefix(codecs.BOM_UTF16_LE)
        text = decode(narrow.removeprefix(codecs.BOM_UTF16_BE), self._words)
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        return without_colours(text) if "\x1b" in text else text


@contextmanager
def open_source(path: Path, words: Collection[str]) -> Iterator[Source]:
    """A workbook, or text in UTF-16 or UTF-32, is first copied to plain text."""
    if not path.is_file():  # opening a pipe would never return
        raise ValueError("it is not a plain file" if path.exists() else "there is no such file")
    with path.open("rb") as file:
        start = file.read(1000)
        file.seek(0)
        titles: dict[int, str] = {}
        if workbooks.is_workbook(start):
            sheets = workbooks.sheets_as_csv(file, one_line_cells=True)
            pieces = (f"{title}\n{text}\n" for title, text in sheets.items())
            tops = accumulate((text.count("\n") + 2 for text in sheets.values()), initial=1)
            titles.update(zip(tops, sheets, strict=False))
        elif encoding := wide_encoding(start):
            pieces = codecs.iterdecode(iter(lambda: file.read(WINDOW), b""), encoding, "replace")
        else:
            yield Source(file, words)
            return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(piece.encode() for piece in pieces)
            source = Source(copy)
            source.sheets = titles
            yield source
