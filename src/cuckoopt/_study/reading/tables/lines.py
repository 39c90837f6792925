"""What one line is, and the cells into which it falls."""

import csv
import itertools
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from cuckoopt._study.reading.numerals import NAN, is_gap, readings, repeated, solver_number
from cuckoopt._study.reading.source import Cursor

BLANKS = " "
"""The separator of a table that is set out with blanks."""

PAGE_MARK = re.compile(
    r"\f|\bpage\b[ :.#=-]*(?:no\W*)?\d|\(cont(?:inued|'?d|\.)\)|\bcontinued\W*$"
    r"|^\s*- \d+ -\s*$",
    re.I,
)
_RULE = re.compile(r"[-=_+|:*~#.\s\u2500-\u257f]{3,}")
_COMMENT = re.compile(r"\s*(?:[#%!](?:[\s%]|$)|##+ ?[^\W\d]|[#!][a-z]|//|@\s|@TYPE)")
_STAMP = re.compile(
    r"(?:\d{1,4}([-/.])(?:\d\d?|[A-Za-z]{3})\1\d{1,4}|\d{4}-\d\d|\d\d?/\d\d)(?:[T _]+\d.*)?"
    r"|\d+:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[AP]M)?"
)
_BOUND = re.compile(r"[<>≤≥~≈]=? ?[-+]?\.?\d[-+\d.,eE]*")
_ODD = re.compile(r"[$€£]? ?[-+]?\.?\d.{0,24}")
_FIELD = re.compile(rf'{NAN}(?![\w(])|(?:[^\s()\[\]|,"\u2502]|(?<=\d),(?=\d))+')
_CROWDED = re.compile(r"[\d*]-[\d.*]|\*|\.[^.]+\.")
_TOUCHING = re.compile(  # fixed-width fields, as in 1.0E+00-2.0E+00 and 1.5*****
    r"(?<=[\d*])(?=-(?:\d*\.\d|\*))|(?<=\d)(?=\*\*)|(?<=\*\*)(?=\d)"
    r"|(?<=\d[EeDd][+-]\d\d)(?=\d\.\d)"
)
_NUMERIC_UNIT = re.compile(r"1 ?/ ?[^\W\d]|10\^")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t]) ?"(?:[^"]|"")*+$')
_LINES_IN_A_CELL = 100
_MOST_REPEATED = 100_000


class Kind:
    """What a cell holds. Each kind is a letter, so that a short text describes a row."""

    INTEGER, REAL, STARS, WORD, EMPTY = "i", "r", "*", "w", " "
    NO_NUMBER = "n"  # NaN, infinity, an error value, or a bound like >50.0
    GAP = "g"  # NA, or a dash
    ODD = "o"  # nearly a number, like 4.7k or 12%
    STAMP = "t"  # a date or a time
    NUMBERS = INTEGER + REAL + NO_NUMBER
    VALUES = NUMBERS + STARS + GAP + ODD


class Field(NamedTuple):
    """A cell of a line that is set out with blanks."""

    start: int
    end: int
    text: str


def read_record(cursor: Cursor) -> str | None:
    """The next line, joined with those that a quoted cell of it spans."""
    line = cursor.read()
    if line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
        ahead, parts = cursor.copy(), [line]
        while len(parts) <= _LINES_IN_A_CELL and (part := ahead.read()) is not None:
            parts.append(part)
            if part.count('"') % 2:
                return " ".join([line, *(str(cursor.read()) for _ in parts[1:])])
    return line and line.lstrip("\ufeff")


def line_at(cursor: Cursor) -> str:
    return read_record(cursor.copy()) or ""


def is_blank(line: str) -> bool:
    return not line.strip(' \t\f\v\x1a\xa0,;"')


def is_rule(line: str) -> bool:
    return _RULE.fullmatch(line) is not None and not line.isspace()


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_page_line(line: str) -> bool:
    return PAGE_MARK.search(line.lstrip("\f")) is not None


def is_assignment(line: str) -> bool:
    return "=" in line or ": " in line


def is_text(line: str) -> bool:
    return not (is_blank(line) or is_rule(line) or is_comment(line))


def is_units(cells: list[str]) -> bool:
    """Whether each is a word, a dash or empty, or else a unit that begins like a number."""
    is_word = (kind_of(cell) in Kind.WORD + Kind.EMPTY + Kind.GAP for cell in cells)
    return all(word or _NUMERIC_UNIT.match(cell) for word, cell in zip(is_word, cells, strict=True))


def squeezed(line: str) -> str:
    """For comparing the lines of headings. A printer's control character does not count."""
    return " ".join(re.sub(r"^[01+](?= {2})", "", line).strip("\ufeff").split())


@lru_cache(1024)
def kind_of(cell: str) -> str:
    if not cell:
        return Kind.EMPTY
    if cell.lstrip("+-").isdecimal():
        return Kind.INTEGER
    if (number := solver_number(cell)) is not None:
        return Kind.REAL if number - number == 0 else Kind.STARS if "*" in cell else Kind.NO_NUMBER
    if is_gap(cell):
        return Kind.GAP
    if _BOUND.fullmatch(cell):
        return Kind.NO_NUMBER
    if _STAMP.fullmatch(cell):
        return Kind.STAMP
    return Kind.REAL if readings(cell) else Kind.ODD if _ODD.fullmatch(cell) else Kind.WORD


def kinds_of(cells: list[str]) -> str:
    return "".join(map(kind_of, cells))


def count(kinds: str, wanted: str) -> int:
    return sum(map(kinds.count, wanted))


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [field.text for field in fields_of(line)]
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    return _with_repeats(cells) if "*" in line else cells


def _with_repeats(cells: Iterable[str]) -> list[str]:
    copies = (copy for cell in cells for copy in repeated(cell))
    if len(written_out := list(itertools.islice(copies, _MOST_REPEATED + 1))) > _MOST_REPEATED:
        raise ValueError(f"a row with repeats has over {_MOST_REPEATED:,} cells, the limit")
    return written_out


def separator_of(line: str) -> str:
    """The first mark in the line that leaves no cell with several numbers, or else blanks."""
    for mark in (mark for mark in ";\t," if mark in line.strip(" ")):
        cells = split(line, mark)
        crowded = (kinds_of(split(c, BLANKS)) for c in cells if kind_of(c) in Kind.WORD + Kind.ODD)
        if not any(
            kinds and count(kinds, Kind.NUMBERS + Kind.STARS) == len(kinds) for kinds in crowded
        ):
            return BLANKS if mark == "\t" and not cells[0] else mark
    return BLANKS


def fields_of(line: str) -> list[Field]:
    """Brackets and bars count as blanks, touching numbers are parted, and repeats written out."""
    return _fields(line) if len(line) > 1000 or "*" in line else _recent_fields(line).copy()


def _fields(line: str) -> list[Field]:
    fields: list[Field] = []
    for match in _FIELD.finditer(line.expandtabs()):
        start, text = match.start(), match[0]
        if not _CROWDED.search(text):
            fields.append(Field(start, match.end(), text))
            continue
        for part in _parts(text):
            fields.append(Field(start, start + len(part), part.strip(",")))
            start += len(part)
    if "*" in line and _with_repeats(field.text for field in fields):
        return [field._replace(text=copy) for field in fields for copy in repeated(field.text)]
    return fields


_recent_fields = lru_cache(64)(_fields)  # a line is looked at several times


def touching_numbers(word: str) -> list[str]:
    return [each for part in _parts(word) for each in repeated(part.strip(","))]


def _parts(text: str) -> list[str]:
    if "," in text and all("." in part for part in text.split(",")):  # a complex number: 1.0,2.0
        return re.split(r"(?=,)", text)
    return _TOUCHING.split(text)
