"""A text file of any size and encoding, seen through a window of a few megabytes, and its lines."""

import bisect
import codecs
import math
import os
import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cuckoopt._base.text import decode, wide_encoding, without_colours
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading import workbooks
from cuckoopt._study.reading.cells import Cells, split

WINDOW = 2 * 2**20
OVERLAP = 2**19
"""Whatever is shorter than this lies wholly within some window."""
MAX_LINE = 2**20
MAX_VALUES = 1_000_000
PAGE_MARK = re.compile(
    r"\f|\bpage\b[ :.#=-]*(?:no\W*)?\d|\(cont(?:inued|'?d|\.)\)|\bcontinued\W*$|^\s*- \d+ -\s*$"
    r"|\bcontinued (?:on|from) (?:the )?(?:next|following|previous) page",
    re.IGNORECASE | re.MULTILINE,
)
_RULE = re.compile(r"(?!\s*$)[-=_+|:*~#.\s\u2500-\u257f]{3,}")
_COMMENT = re.compile(r"\s*(?:[#%!](?:[\s%]|$)|##+ ?[^\W\d]|[#!][a-z]|//|@\s|@TYPE)")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t]) ?"(?:[^"]|"")*+$')
_PAIRED_QUOTES = r'(?:[^"\n]++|"[^"\n]*+")*+'
_REST_OF_RECORD = re.compile(rf'(?:\n{_PAIRED_QUOTES}){{1,100}}".*')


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


class Line:
    """It begins at an `index` of a window, and takes in the lines that a quoted cell spans."""

    def __init__(
        self, source: Source, window: Window | None = None, index: int = 0, number: int = 1
    ) -> None:
        window, index = source.around(window or source.window(0), index)
        end = window.text.find("\n", index)
        end = len(window.text) if end < 0 else end
        text = window.text[index:end].lstrip("\ufeff")
        is_open = text.count('"') % 2 and _OPEN_QUOTE.search(text)
        if is_open and (rest := _REST_OF_RECORD.match(window.text, end)):
            text, end = text + rest[0].replace("\n", " "), rest.end()
        if len(text) > MAX_LINE and ("[" in text or re.search(r"[^-+\d.eEdD\s,;]", text[-200:])):
            text = text[:200]  # it is no row, so its start will do
        self.source, self.window, self.index, self._end = source, window, index, end
        self.number, self.text = number, text
        self.is_blank = not text.strip().strip(' \t\f\v\x1a\xa0,;"')
        self.is_rule = _RULE.fullmatch(text) is not None
        self.is_comment = _COMMENT.match(text) is not None
        self.is_text = not (self.is_blank or self.is_rule or self.is_comment)
        self.is_assignment = "=" in text or ": " in text
        self.is_end = index == len(window.text)
        """Whether it is the empty line that stands below the file's last."""

    def __str__(self) -> str:
        return self.source.at(self.number)

    @property
    def quoted(self) -> str:
        return f"the blank {self}" if self.is_blank else f"{self}, {self.words!r:.80},"

    @property
    def next(self) -> "Line":
        line = self.moved_to(self._end + 1)
        while line.number == self.number and not line.is_end:  # it is longer than the window
            line = line.moved_to(line._end + 1)
        return line

    def moved_to(self, index: int) -> "Line":
        """The line at a later index of the window."""
        text = self.window.text
        number = self.number + text.count("\n", self.index, index)
        return Line(self.source, self.window, min(index, len(text)), number)

    def onward(self, stop: float = math.inf) -> Iterator["Line"]:
        """This line and those below it, down to the number `stop`."""
        line = self
        while line.number < stop and not line.is_end:
            yield line
            line = line.next

    def above(self, count: int) -> Iterator["Line"]:
        """So many lines above this one, the nearest first."""
        index = self.index
        for number in range(self.number - 1, self.number - 1 - count, -1):
            if index:
                index = self.window.text.rfind("\n", 0, index - 1) + 1
                yield Line(self.source, self.window, index, number)

    def ahead(self, size: int) -> str:
        """The whole lines among the next `size` characters."""
        text = self.window.text
        return text[self.index : text.rfind("\n", self.index, self.index + size) + 1]

    def find(self, pattern: re.Pattern[str], stop: float = math.inf) -> "Line | None":
        """The first line from here on that has the pattern, if it is above the number `stop`."""
        line = self
        while line.number < stop and not line.is_end:
            text = line.window.text
            if match := pattern.search(text, line.index):
                line = line.moved_to(max(line.index, text.rfind("\n", 0, match.start()) + 1))
                return line if line.number < stop else None
            line = line.moved_to(len(text))
        return None

    def cells(self, separator: str | None = None) -> Cells:
        """Without a separator, it goes by the one that it seems to have."""
        if len(self.text) > MAX_LINE:
            raise ValueError(f"{self} is longer than 1 MB, the limit for a row")
        return split(self.text, separator)

    @property
    def words(self) -> str:
        """For comparing the lines of headings. A printer's control character does not count."""
        return " ".join(re.sub(r"^[01+](?= {2})", "", self.text).split())

    @property
    def has_page_number(self) -> bool:
        return PAGE_MARK.search(self.text.lstrip("\f")) is not None


def phrase(text: str) -> re.Pattern[str]:
    """Finds the text, however many blanks stand between its words."""
    return re.compile(r"[^\S\n]+".join(map(re.escape, text.split())))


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
