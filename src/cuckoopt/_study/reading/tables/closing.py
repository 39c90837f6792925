"""Closing rows, such as a total, which sum a table up and are no part of it."""

import re

from cuckoopt._study.reading.lines import Line

_TOTALS = "(?:sub)?totals?|sum|summe|gesamt|mean|average|avg|mittelwert"
_STATISTICS = r"min|max|minimum|maximum|median|std|stdev|sd|deviation|rms|system|overall|count"
_STATISTICS += "|peak|annual|year|yearly"
_FILLERS = "grand|annual|yearly|of|or|the|all|months?|values?|standard|dev|page"
SUMMARY = rf'[ \t",;|]*(?:(?:{_FILLERS}) +)?(?:{_TOTALS}|{_STATISTICS})(?![\w-]| \d+[,;\t"])'
"""The start of a line that may be a closing row, in any letter case."""

_SUMMARY = re.compile(SUMMARY, re.IGNORECASE)
_TOTAL = re.compile(rf'[\s",;|]*(?:(?:{_FILLERS}) +)?(?:{_TOTALS})\b', re.IGNORECASE)
_NOTHING_ELSE = re.compile(
    rf'[\s",;|]*(?:(?:{_TOTALS}|{_STATISTICS}|{_FILLERS})\b[ .:]*)+(?:$|[-+\d",;|\t*])',
    re.IGNORECASE,
)


def may_be_closing(line: Line) -> bool:
    return _SUMMARY.match(line.text) is not None


def is_subtotal(line: Line) -> bool:
    return bool(re.search(r"sub-?total|page total", line.text, re.IGNORECASE))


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
