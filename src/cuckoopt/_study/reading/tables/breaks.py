"""What interrupts or ends a table: breaks, and closing rows such as a total."""

import math
import re
from dataclasses import dataclass, field

from cuckoopt._study.reading.numerals import readings
from cuckoopt._study.reading.source import PAGE_MARK, Line

_LINES_OF_A_REMARK = 5
_MESSAGE = re.compile(r"\W*(?:\w+ )?(?:warning|note|notice|info)\b", re.IGNORECASE)
_CLOCK = re.compile(r"\d\d:\d\d:\d\d")  # in the banner of a page
_CASE = re.compile(r"(?:case|step|mode|set)\W*\d+", re.IGNORECASE)

_TOTALS = "(?:sub)?totals?|sum|summe|gesamt|mean|average|avg|mittelwert"
_STATISTICS = r"min|max|minimum|maximum|median|std|stdev|sd|deviation|rms|system|overall|count"
_STATISTICS += "|peak|annual|year|yearly"
_FILLERS = "grand|annual|yearly|of|or|the|all|months?|values?|standard|dev|page"
_OPENING = rf'[ \t",;|]*(?:(?:{_FILLERS}) +)?'
_END = r'(?!(?!-?\d*\.\d)[\w-]| \d+[,;\t"])'  # a number may touch the word, as in Total-12.5
SUMMARY = re.compile(rf"{_OPENING}(?:{_TOTALS}|{_STATISTICS}){_END}", re.IGNORECASE)
_TOTAL = re.compile(rf"{_OPENING}(?:{_TOTALS})(?![^\W\d])", re.IGNORECASE)
_WORD = rf"(?:{_TOTALS}|{_STATISTICS}|{_FILLERS})(?![^\W\d])"
_NOTHING_ELSE = re.compile(rf'[\s",;|]*(?:{_WORD}[ .:]*)+(?:$|[-+\d",;|\t*])', re.IGNORECASE)


def may_be_closing(line: Line) -> bool:
    return SUMMARY.match(line.text) is not None


def is_closing(line: Line, *, is_last: bool, is_set_off: bool) -> bool | None:
    """For a row whose label `may_be_closing`. None is a doubt.

    A label with other words, like `Total pressure` or `Max load`, may well name an ordinary row.
    """
    is_total, is_plain = bool(_TOTAL.match(line.text)), bool(_NOTHING_ELSE.match(line.text))
    has_fellow = may_be_closing(line.next)
    if not (is_last or has_fellow):
        return is_total and is_plain
    is_corner = re.match(r"\W*(?:min|max)\b", line.text, re.IGNORECASE)  # as in typ, min and max
    if is_total or is_set_off or (is_plain and has_fellow and not is_corner):
        return True
    return None if is_plain else False


class Order:
    """How a row's key, its first cell, stands to the `keys` of the first and the latest rows."""

    def __init__(self, keys: list[str], key: str) -> None:
        cells = map(readings, [keys[0], "", *keys[-2:], key or keys[-1]])
        first, *_, previous, last, new = (cell.get(".", cell.get(",", math.nan)) for cell in cells)
        step = 1 if len(keys) == 1 else last - previous
        self.is_second = len(keys) == 1
        has_numbers = not math.isnan(last + new)
        self.starts_again = bool(key) and key == keys[0] and (self.is_second or key != keys[-1])
        self.is_renumbered = self.starts_again and (has_numbers or not self.is_second)
        """Not so if the second row has the first one's label, since all rows may name one site."""
        self.has_new_label = not (has_numbers or self.starts_again)
        self.goes_on = first <= last < new or first > last > new or first < last == new
        self.is_in_step = abs(new - last - step) < 1e-3 * abs(step)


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
    has_page_mark: bool = False
    has_closing_row: bool = False
    is_bare: bool = True
    """Whether it has nothing but blank lines, rules and comments."""

    def add(self, line: Line) -> None:
        words = line.words
        is_text = words and line.is_text and not line.text.startswith("#")
        self.has_blank |= line.is_blank
        self.has_rule |= line.is_rule
        self.has_page_mark |= line.text.rstrip() == "1" or bool(PAGE_MARK.search(line.text))
        if words and words in (self.header, *self.heading):
            self.repeated.append(words)
        elif is_text and not (_MESSAGE.match(words) or self._is_banner(words)):
            self.news.append(words)
        self.is_bare &= not (is_text or self.repeated or self.has_page_mark)

    def is_new_page(self, order: Order) -> bool:
        return self.has_page_mark and not (self.news or order.is_renumbered or self.has_closing_row)

    def verdict(self, order: Order, *, ends_at_blank: bool) -> tuple[bool, bool]:
        """For a break that is no new page: whether the table goes on, and whether that is sure."""
        if self.news:
            return False, order.is_renumbered or not self._may_be_remark(order)
        is_parted = self.is_bare and self.has_blank and ends_at_blank
        if is_parted or self.has_closing_row or self.has_page_mark:
            return False, False
        if self.is_bare or set(self.repeated) == {self.header}:
            return True, order.is_second or not order.starts_again
        if not self.repeated:  # but a message
            return not order.is_renumbered, not order.is_renumbered
        goes_on = (order.goes_on or order.has_new_label) and self.repeated[-1:] == self.heading[-1:]
        return goes_on, goes_on

    def _is_banner(self, words: str) -> bool:
        """Whether it is a line that tops a page, and names no other load case."""
        is_dated = self.has_page_mark and _CLOCK.search(words)
        cases = (case in " ".join(self.heading) for case in _CASE.findall(words))
        return bool(words in ("0", "1") or is_dated or PAGE_MARK.search(words)) and all(cases)

    def _may_be_remark(self, order: Order) -> bool:
        """Other text ends a table. Unless it is a title, the table may go on below it."""
        is_short, has_header = len(self.news) <= _LINES_OF_A_REMARK, self.header in self.repeated
        if any(map(self._is_like_heading, self.news)) and not has_header:
            return False
        if self.has_page_mark and (order.goes_on or (has_header and order.has_new_label)):
            return True
        if has_header:
            return order.goes_on and is_short
        return (is_short and not self.has_blank) or (order.is_in_step and not order.is_second)

    def _is_like_heading(self, text: str) -> bool:
        """Whether it has units, or mostly words of the table's heading."""
        words = set(re.findall(r"[^\W\d]{2,}", text))
        shared = (words.intersection(re.findall(r"[^\W\d]+", line)) for line in self.heading[-4:])
        return text[0] == "(" or any(2 * len(common) >= len(words) > 0 for common in shared)
