"""One line of a file: where it stands, what it is, and the lines above and below it."""

import math
import re
from collections.abc import Iterator

from cuckoopt._study.reading.cells import Cells, split
from cuckoopt._study.reading.source import MAX_LINE, Source, Window

PAGE_MARK = re.compile(
    r"\f|\bpage\b[ :.#=-]*(?:no\W*)?\d|\(cont(?:inued|'?d|\.)\)|\bcontinued\W*$|^\s*- \d+ -\s*$",
    re.IGNORECASE | re.MULTILINE,
)
_RULE = re.compile(r"(?!\s*$)[-=_+|:*~#.\s\u2500-\u257f]{3,}")
_COMMENT = re.compile(r"\s*(?:[#%!](?:[\s%]|$)|##+ ?[^\W\d]|[#!][a-z]|//|@\s|@TYPE)")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t]) ?"(?:[^"]|"")*+$')
_PAIRED_QUOTES = r'(?:[^"\n]++|"[^"\n]*+")*+'
_REST_OF_RECORD = re.compile(rf'(?:\n{_PAIRED_QUOTES}){{1,100}}".*')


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
