"""Writing text into a CSV file so that a spreadsheet takes it for text."""

import re
from collections.abc import Iterable

# A leading apostrophe gets another, so that taking one off is always right.
_FORMULA = r"[\t\r\n']|\s*[-=+@\uff0d\uff1d\uff0b\uff20]"
# A spreadsheet that splits at semicolons or tabs sees a new cell after each.
_INNER_FORMULA = r"(?<=[;\t\r\n])(?=[ \"]*[-=+@])"
_NEEDS_QUOTES = r'[",;\t\r\n]|^\s|\s$'


def text_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    guarded = re.sub(_INNER_FORMULA, "'", text)
    return f"'{guarded}" if re.match(_FORMULA, text) else guarded


def line_of(cells: Iterable[str]) -> str:
    quoted = ('"' + c.replace('"', '""') + '"' if re.search(_NEEDS_QUOTES, c) else c for c in cells)
    return ",".join(quoted) + "\n"
