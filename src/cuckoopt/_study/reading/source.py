"""A text file of any size and encoding, seen through a window of a few megabytes."""

import codecs
import itertools
import os
import re
import tempfile
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cuckoopt._base.text import decode, wide_encoding, without_colours
from cuckoopt._study.outcome import Value
from cuckoopt._study.reading import workbooks

WINDOW = 4 * 2**20
OVERLAP = 2**19
"""Whatever is shorter than this lies wholly within some window."""


class Place(NamedTuple):
    """The line that is `lines` below the byte `offset`. Counting all lines can wait."""

    offset: int = 0
    lines: int = 0

    def down(self, lines: int) -> "Place":
        return Place(self.offset, self.lines + lines)


class Found(NamedTuple):
    value: Value
    place: Place | None


class Window(NamedTuple):
    offset: int
    text: str

    def place(self, index: int) -> Place:
        return Place(self.offset, self.text.count("\n", 0, index))


class Source:
    """`words` are expected in the text, and so reveal a legacy code page."""

    def __init__(self, file: BinaryIO, words: Collection[str] = ()) -> None:
        self.file = file
        self.size = file.seek(0, os.SEEK_END)
        self._words = words

    def forward(self, start: Place) -> Iterator[Window]:
        """Windows that follow one another, from the line `start` on."""
        offset, skipped = start
        while data := self._whole_lines(offset, WINDOW):
            *above, text = self._text(data).split("\n", skipped)
            yield Window(offset, "\n" * len(above) + text)
            offset, skipped = offset + len(data), skipped - len(above)

    def backward(self) -> Iterator[Window]:
        """Windows that overlap, from the end of the file to its beginning."""
        size = WINDOW
        start = max(0, self.size - size)
        while True:
            data = self._whole_lines(start, size + 1)
            cut = data.find(b"\n", 0, OVERLAP) + 1 if start else 0
            yield Window(start + cut, self._text(data[cut:]))
            if not start:
                return
            end = start + cut + OVERLAP
            start = max(0, end - WINDOW)
            size = end - start

    def lines(self, start: Place) -> Iterator[str]:
        windows = (window.text.removesuffix("\n") for window in self.forward(start))
        lines = itertools.chain.from_iterable(text.split("\n") for text in windows)
        return itertools.islice(lines, start.lines, None)

    def find_last(self, text: str) -> Place:
        """The last line that has `text`, however many blanks stand between its words."""
        words = re.compile(r"[^\S\n]+".join(map(re.escape, text.split())))
        for window in self.backward():
            if matches := deque(words.finditer(window.text), 1):
                return window.place(matches[0].start())
        raise ValueError(f"no line has the text {text!r:.80}")

    def line_number(self, place: Place) -> int:
        self.file.seek(0)
        sizes = (min(WINDOW, place.offset - done) for done in range(0, place.offset, WINDOW))
        return 1 + place.lines + sum(self.file.read(size).count(b"\n") for size in sizes)

    def _whole_lines(self, offset: int, size: int) -> bytes:
        self.file.seek(offset)
        data = self.file.read(min(size, self.size - offset))
        if offset + len(data) >= self.size:
            return data
        end = data.rfind(b"\n", -OVERLAP // 2) + 1 or data.rfind(b"\r", -OVERLAP // 2) + 1
        return data[: end or None]

    def _text(self, data: bytes) -> str:
        narrow = data.replace(b"\0", b"").removeprefix(codecs.BOM_UTF16_LE)
        text = decode(narrow.removeprefix(codecs.BOM_UTF16_BE), self._words)
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        return without_colours(text) if "\x1b" in text else text


@contextmanager
def open_source(path: Path, words: Collection[str] = ()) -> Iterator[Source]:
    """A workbook, or text in UTF-16 or UTF-32, is first copied to plain text."""
    if not path.is_file():  # opening a pipe would never return
        raise ValueError("it is not a plain file" if path.exists() else "there is no such file")
    with path.open("rb") as file:
        start = file.read(1000)
        file.seek(0)
        if workbooks.is_workbook(start):
            sheets = workbooks.sheets_as_csv(file)
            pieces = (f"{title}\n{text}\n" for title, text in sheets.items())
        elif encoding := wide_encoding(start):
            blocks = iter(lambda: file.read(WINDOW), b"")
            pieces = (text for text in codecs.iterdecode(blocks, encoding, "replace"))
        else:
            yield Source(file, words)
            return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(piece.encode() for piece in pieces)
            yield Source(copy)
