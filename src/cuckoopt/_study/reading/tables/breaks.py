"""Whether the rows below a break in a table are its own, or another table's."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from cuckoopt._study.reading.lines import PAGE_MARK, Line
from cuckoopt._study.reading.numerals import readings

_LINES_OF_A_REMARK = 5
_MESSAGE = re.compile(r"\W*(?:\w+ )?(?:warning|note|notice|info)\b", re.IGNORECASE)
_CLOCK = re.compile(r"\d\d:\d\d:\d\d")  # in the banner of a page
_CASE = re.compile(r"(?:case|step|mode|set)\W*\d+", re.IGNORECASE)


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
        return self.newest == self.first and (self.first != self.last or self.previous is None)

    @property
    def fall_back(self) -> bool:
        first, _, last, newest = map(_number, self)
        return self.start_again or newest <= first < last

    @property
    def go_on(self) -> bool:
        first, _, last, newest = map(_number, self)
        return first <= last < newest or first > last > newest or first < last == newest

    @property
    def are_next(self) -> bool:
        """Whether the newest keeps the step of the two before it, or counts on from one."""
        _, previous, last, newest = map(_number, self)
        step = 1 if self.previous is None else last - previous
        return abs(newest - last - step) < 1e-3 * abs(step)

    @property
    def are_numbers(self) -> bool:
        return not math.isnan(_number(self.last) + _number(self.newest))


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
    """Lines of text that are neither that, nor a page's banner, nor a message."""
    has_blank: bool = False
    has_rule: bool = False
    has_message: bool = False
    has_page_mark: bool = False
    has_closing_row: bool = False

    def add(self, line: Line) -> None:
        text = line.words
        self.has_page_mark |= (
            bool(PAGE_MARK.search(line.text)) or line.text.rstrip() == "1"
        )  # a printer's
        if text and (text == self.header or text in self.heading):
            self.repeated.append(text)
        elif not line.is_text or line.text.startswith("#"):
            self.has_blank |= line.is_blank
            self.has_rule |= line.is_rule
        elif _MESSAGE.match(line.text):
            self.has_message = True
        elif not self._is_banner(text):
            self.news.append(text)

    @property
    def is_bare(self) -> bool:
        """Whether it has nothing but blank lines, rules and comments."""
        return not (self.news or self.repeated or self.has_message or self.has_page_mark)

    def is_new_page(self, keys: Keys) -> bool:
        starts_again = keys.start_again and (keys.are_numbers or keys.previous is not None)
        return self.has_page_mark and not (self.news or starts_again or self.has_closing_row)

    def verdict(self, keys: Keys, *, ends_at_blank: bool) -> Verdict:
        """For a break that is no new page."""
        if self.news:
            return Verdict(goes_on=False, is_certain=not self._may_go_on(keys))
        is_parted = self.is_bare and self.has_blank and ends_at_blank
        if is_parted or self.has_closing_row or self.has_page_mark:
            return Verdict(goes_on=False, is_certain=False)
        if self.is_bare or set(self.repeated) == {self.header}:
            return Verdict(goes_on=True, is_certain=not keys.start_again or keys.previous is None)
        is_whole = self.repeated[-1:] == self.heading[-1:] and (keys.go_on or not keys.are_numbers)
        goes_on = (is_whole or not self.repeated) and not keys.fall_back
        return Verdict(goes_on, is_certain=goes_on)

    def _is_banner(self, text: str) -> bool:
        """Whether it is a line that tops a page, and names no other load case."""
        is_dated = self.has_page_mark and _CLOCK.search(text)
        cases = (case in " ".join(self.heading) for case in _CASE.findall(text))
        return bool(text in ("0", "1") or is_dated or PAGE_MARK.search(text)) and all(cases)

    def _may_go_on(self, keys: Keys) -> bool:
        """Other text ends a table. Unless it is a title, it may be no more than a remark."""
        is_short = len(self.news) <= _LINES_OF_A_REMARK
        if self.header in self.repeated:
            is_in_order = keys.go_on or (self.has_page_mark and not keys.are_numbers)
            return is_in_order and not keys.fall_back and (is_short or self.has_page_mark)
        if any(map(self._is_like_heading, self.news)):
            return False
        if self.has_blank or not is_short:
            is_in_step = keys.are_next and keys.previous is not None
            return is_in_step or (self.has_page_mark and keys.go_on)
        if keys.previous is None:
            return keys.are_next or not (keys.are_numbers or self.news[0].startswith("("))
        return not keys.start_again

    def _is_like_heading(self, text: str) -> bool:
        words = set(re.findall(r"[^\W\d]{2,}", text))
        shared = (words.intersection(re.findall(r"[^\W\d]+", line)) for line in self.heading[-4:])
        return any(2 * len(common) >= len(words) and common for common in shared)


def _number(text: str | None) -> float:
    return next(iter(readings(text or "").values()), math.nan)
