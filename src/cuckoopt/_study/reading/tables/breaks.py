"""Whether the rows below a break in a table are its own, or another table's."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from cuckoopt._study.reading.numerals import readings
from cuckoopt._study.reading.tables.lines import (
    PAGE_MARK,
    is_blank,
    is_comment,
    is_text,
    squeezed,
)

_MESSAGE = re.compile(r"\W*(?:\w+ )?(?:warning|note|notice|info)\b", re.IGNORECASE)
_CLOCK = re.compile(r"\d\d:\d\d:\d\d")  # in the banner of a page


class Keys(NamedTuple):
    """The first cells of a table's first row and of its latest three, which show their order."""

    first: str
    previous: str | None
    last: str | None
    newest: str

    def then(self, key: str) -> "Keys":
        return Keys(self.first, self.last, self.newest, key or self.newest)

    @property
    def start_again(self) -> bool:
        return self.newest == self.first != self.last

    @property
    def fall_back(self) -> bool:
        first, _, last, newest = map(_number, self)
        is_twin = self.previous is None and self.newest == self.first
        return self.start_again or is_twin or newest <= first < last

    @property
    def go_on(self) -> bool:
        first, _, last, newest = map(_number, self)
        return first <= last < newest or first > last > newest or first < last == newest

    @property
    def keep_step(self) -> bool:
        _, previous, last, newest = map(_number, self)
        return abs(newest - 2 * last + previous) < 1e-3 * abs(last - previous)

    @property
    def are_numbers(self) -> bool:
        return not math.isnan(_number(self.last) + _number(self.newest))

    @property
    def are_counted(self) -> bool:
        return self.first.isdecimal() and self.newest.isdecimal() and self.go_on


class Verdict(NamedTuple):
    goes_on: bool
    is_certain: bool = True


@dataclass
class Break:
    """The lines between two rows."""

    heading: list[str]
    """The lines above the table, which a new page may repeat."""
    header: str
    repeated: list[str] = field(default_factory=list)
    """Lines of the heading."""
    news: list[str] = field(default_factory=list)
    """Lines of text that are neither that, nor a page's mark, nor a message."""
    has_blank: bool = False
    has_comment: bool = False
    has_message: bool = False
    has_page_mark: bool = False
    has_closing_row: bool = False

    def add(self, line: str) -> None:
        text = squeezed(line)
        self.has_page_mark |= bool(PAGE_MARK.search(line)) or line.rstrip() == "1"  # a printer's
        if not (is_text(line) or (text and text == self.header)):
            self.has_blank |= is_blank(line)
            self.has_comment |= is_comment(line)
        elif text in self.heading or text == self.header:
            self.repeated.append(text)
        elif _MESSAGE.match(line):
            self.has_message = True
        elif not (
            PAGE_MARK.search(text) or text in "01" or (self.has_page_mark and _CLOCK.search(text))
        ):
            self.news.append(text)

    @property
    def is_bare(self) -> bool:
        """Whether it has nothing but blank lines, rules and comments."""
        return not (self.news or self.repeated or self.has_message or self.has_page_mark)

    def is_new_page(self, keys: Keys) -> bool:
        return self.has_page_mark and not (self.news or keys.fall_back or self.has_closing_row)

    def verdict(self, keys: Keys, *, ends_at_blank: bool) -> Verdict:
        if self.news:
            return Verdict(goes_on=False, is_certain=not self._may_go_on(keys))
        if self.has_closing_row or (self.is_bare and self.has_blank and ends_at_blank):
            return Verdict(goes_on=False, is_certain=False)
        if self.is_bare or set(self.repeated) == {self.header}:
            has_title = self.has_blank or self.has_comment or not self.is_bare
            if self.has_page_mark and keys.fall_back:
                return Verdict(goes_on=False, is_certain=False)
            return Verdict(goes_on=True, is_certain=not (has_title and keys.start_again))
        is_whole = self.repeated[-1:] == self.heading[-1:] and (keys.go_on or not keys.are_numbers)
        goes_on = (is_whole or not self.repeated) and not keys.fall_back
        return Verdict(goes_on, is_certain=goes_on)

    def _may_go_on(self, keys: Keys) -> bool:
        """Other text ends a table. It may be no more than a remark, unless it is a title."""
        if keys.fall_back:
            return False
        if self.header in self.repeated:
            is_near = self.has_page_mark or len(self.news) < 6
            return (keys.go_on and is_near) or (self.has_page_mark and not keys.are_numbers)
        if len(self.news) > 3 or any(map(self._is_like_heading, self.news)):
            return False
        if self.has_blank:
            return keys.keep_step or (self.has_page_mark and keys.go_on)
        return keys.previous is not None or keys.are_counted or bool(re.search(r"\d", self.news[0]))

    def _is_like_heading(self, text: str) -> bool:
        words = set(re.findall(r"[^\W\d]+", text))
        shared = (words.intersection(re.findall(r"[^\W\d]+", line)) for line in self.heading)
        return any(2 * len(common) > len(words) for common in shared)


def _number(text: str | None) -> float:
    return next(iter(readings(text or "").values()), math.nan)
