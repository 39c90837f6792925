"""A text file of any size and encoding, seen through a window of a few megabytes."""

import bisect
import codecs
import os
import re
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

from cuckoopt._base.text import decode, wide_encoding, without_colours
from cuckoopt._study.reading import workbooks

WINDOW = 2 * 2**20
OVERLAP = 2**19
"""Whatever is shorter than this lies wholly within some window."""
MAX_LINE = 2**20
_LOOK_BACK = 8000  # characters


class Place(NamedTuple):
    """The line that is `lines` below the byte `offset`. Counting all lines can wait."""

    offset: int = 0
    lines: int = 0

    @classmethod
    def of_line(cls, number: int) -> Self:
        return cls(0, number - 1)


class Window(NamedTuple):
    offset: int
    text: str
    end: int

    def place(self, index: int) -> Place:
        return Place(self.offset, self.text.count("\n", 0, index))


class Source:
    """`words` are expected in the text, and so reveal a legacy code page."""

    def __init__(self, file: BinaryIO, words: Collection[str] = ()) -> None:
        self.file = file
        self.size = file.seek(0, os.SEEK_END)
        self.sheets: Mapping[int, str] = {}
        """For a workbook, the title of each sheet, by the line that holds the title."""
        self._words = words
        self._latest = Window(-1, "", 0)
        self._counted = 0, 0  # an offset, and the lines above it

    def window(self, offset: int) -> Window:
        if self._latest.offset != offset:
            data = self._whole_lines(offset, WINDOW)
            end = offset + len(data) if data else self.size  # the file may have shrunk
            self._latest = Window(offset, self._text(data), end)
        return self._latest

    def forward(self, offset: int = 0) -> Iterator[Window]:
        """Windows that follow one another."""
        while offset < self.size:
            yield (window := self.window(offset))
            offset = window.end

    def backward(self) -> Iterator[Window]:
        """Windows that overlap, from the end of the file to its beginning."""
        if self.size <= WINDOW:
            yield self.window(0)
            return
        start, size = self.size - WINDOW, WINDOW
        while True:
            data = self._whole_lines(start, size + 1)
            cut = data.find(b"\n", 0, OVERLAP) + 1 if start else 0
            yield Window(start + cut, self._text(data[cut:]), start + len(data))
            if not start:
                return
            end = start + cut + OVERLAP
            start = max(0, end - WINDOW)
            size = end - start

    def line_number(self, place: Place) -> int:
        offset, lines = self._counted
        low, high = sorted((offset, place.offset))
        self.file.seek(low)
        sizes = (min(WINDOW, high - done) for done in range(low, high, WINDOW))
        between = sum(self.file.read(size).count(b"\n") for size in sizes)
        self._counted = place.offset, lines + (between if offset == low else -between)
        return 1 + self._counted[1] + place.lines

    def at(self, line: int, last: int = 0) -> str:
        """A line, or a range of lines, as the user finds it."""
        titles = list(self.sheets)
        above = titles[bisect.bisect(titles, line) - 1] if titles else 0
        numbers = f"s {line - above}-{last - above}" if last > line else f" {line - above}"
        return f"row{numbers} of the sheet {self.sheets[above]!r}" if titles else f"line{numbers}"

    def _whole_lines(self, offset: int, size: int) -> bytes:
        self.file.seek(offset)
        data = self.file.read(min(size, self.size - offset))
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


class Cursor:
    """The start of a line, from which to read on. A copy is cheap, and serves to look ahead."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.line = 1
        self.window = source.window(0)
        self.index = 0
        self._before = ""

    def copy(self) -> "Cursor":
        twin = object.__new__(Cursor)
        twin.__dict__.update(self.__dict__)
        return twin

    def read(self) -> str | None:
        """The line, or None at the end. Of one that is too long, only the start is given."""
        if not self._has_text():
            return None
        text, start = self.window.text, self.index
        end = text.find("\n", start)
        line = text[start : end if end >= 0 else None]
        while end < 0:
            self.index = len(self.window.text)
            end = self.window.text.find("\n") if self._has_text() else self.index - 1
        self.index, self.line = end + 1, self.line + 1
        if len(line) <= MAX_LINE:
            return line
        if re.fullmatch(r"[-+\d.eEdD\s,;]+", line[-200:]) and "[" not in line:
            raise ValueError(f"line {self.line - 1} is longer than 1 MB, the limit for a row")
        return line[:200]

    def ahead(self, size: int) -> str:
        """The whole lines among the next `size` characters, as far as the window has them."""
        self._has_text()
        text = self.window.text
        return text[self.index : text.rfind("\n", self.index, self.index + size) + 1]

    def skip(self, characters: int, lines: int) -> None:
        self.index += characters
        self.line += lines

    def above(self, count: int) -> list[str]:
        """So many lines above this one, as far as they are near."""
        text = self.window.text[max(0, self.index - _LOOK_BACK) : self.index]
        text = self._before + text if self.index < _LOOK_BACK else text
        return text.rsplit("\n", count + 1)[-count - 1 : -1]

    def seek(self, pattern: re.Pattern[str], stop: float) -> bool:
        """Go to the first line from here on that has the pattern, if that is above line `stop`."""
        while self.line < stop and self._has_text():
            text = self.window.text
            match = pattern.search(text, self.index)
            end = max(self.index, text.rfind("\n", 0, match.start()) + 1) if match else len(text)
            self.skip(end - self.index, text.count("\n", self.index, end))
            if match:
                return self.line < stop
        return False

    def _has_text(self) -> bool:
        while self.index >= len(self.window.text):
            if self.window.end >= self.source.size:
                return False
            self._before = self.window.text[-_LOOK_BACK:]
            self.window, self.index = self.source.window(self.window.end), 0
        return True


def phrase(text: str) -> re.Pattern[str]:
    """Finds the text, however many blanks stand between its words."""
    return re.compile(r"[^\S\n]+".join(map(re.escape, text.split())))


@contextmanager
def open_source(path: Path, words: Collection[str] = ()) -> Iterator[Source]:
    """A workbook, or text in UTF-16 or UTF-32, is first copied to plain text."""
    if not path.is_file():  # opening a pipe would never return
        raise ValueError("it is not a plain file" if path.exists() else "there is no such file")
    with path.open("rb") as file:
        start = file.read(1000)
        file.seek(0)
        titles, line = {}, 1
        if workbooks.is_workbook(start):
            sheets = workbooks.sheets_as_csv(file, one_line_cells=True)
            pieces = (f"{title}\n{text}\n" for title, text in sheets.items())
            for title, text in sheets.items():
                titles[line] = title
                line += text.count("\n") + 2
        elif encoding := wide_encoding(start):
            blocks = iter(lambda: file.read(WINDOW), b"")
            pieces = (text for text in codecs.iterdecode(blocks, encoding, "replace"))
        else:
            yield Source(file, words)
            return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(piece.encode() for piece in pieces)
            source = Source(copy)
            source.sheets = titles
            yield source
