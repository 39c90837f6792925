"""The cells into which a line falls, and the kind of thing that each holds."""

import csv
import itertools
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from cuckoopt._study.reading.numerals import NAN, is_gap, readings, repeated, solver_number

BLANKS = " "
"""The separator of a table that is set out with blanks."""
MERGED = re.compile(r"[-+]?\d*\.\d+\.[\d.]+")
"""Numbers that touch with nothing to show where, as in 3.3331234.500."""

_STAMP = re.compile(
    r"(?:\d{1,4}([-/.])(?:\d\d?|[A-Za-z]{3})\1\d{1,4}|\d{4}-\d\d|\d\d?/\d\d)(?:[T _]+\d.*)?"
    r"|\d+:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[AP]M)?"
)
_BOUND = re.compile(r"[<>≤≥~≈]=? ?[-+]?\.?\d[-+\d.,eE]*")
_ODD = re.compile(r"[$€£]? ?[-+]?\.?\d.{0,24}")
_NUMERIC_UNIT = re.compile(r"1 ?/ ?[^\W\d]|10\^")
_FIELD = re.compile(rf'{NAN}(?![\w(])|(?:[^\s()\[\]|,"\u2502]+|(?<=\d),(?=\d))+')
_CROWDED = re.compile(r"\*|-(?<=\d-)[\d.]|\.[^.\s]+\.")
_TOUCHING = re.compile(  # fixed-width fields, as in 1.0E+00-2.0E+00 and 1.5*****
    r"(?<=[\d*])(?=-(?:\d*\.\d|\*))|(?<=\d)(?=\*\*)|(?<=\*\*)(?=\d)"
    r"|(?<=\d[EeDd][+-]\d\d)(?=\d\.\d)"
)
_MOST_CELLS, _MOST_VALUES = 100_000, 1_000_000  # that repeats may give a row, and an array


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


class Cells(list[str]):
    """The texts of a row's cells. In blanks, `fields` also says where they stand."""

    def __init__(self, texts: Iterable[str], fields: Iterable[Field] = ()) -> None:
        super().__init__(texts)
        self.fields = list(fields)
        self.kinds = "".join(map(kind_of, self))
        self.numbers = count(self.kinds, Kind.NUMBERS)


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


def count(kinds: str, wanted: str) -> int:
    return sum(map(kinds.count, wanted))


def is_units(cells: list[str]) -> bool:
    """Whether each is a word, a dash or empty, or else a unit that begins like a number."""
    no_values = Kind.WORD + Kind.EMPTY + Kind.GAP
    return all(kind_of(cell) in no_values or _NUMERIC_UNIT.match(cell) for cell in cells)


def separator_of(text: str) -> str:
    """The first mark in the line that leaves no cell with several numbers, or else blanks."""
    for mark in (mark for mark in ";\t," if mark in text.strip(" ")):
        cells = split(text, mark)
        inner = (split(c, BLANKS).kinds for c in cells if kind_of(c) in Kind.WORD + Kind.ODD)
        if not any(kinds and not kinds.strip(Kind.NUMBERS + Kind.STARS) for kinds in inner):
            return BLANKS if mark == "\t" and not cells[0] else mark
    return BLANKS


def split(text: str, separator: str | None) -> Cells:
    """Repeats are written out. A line is looked at several times, so short ones are remembered."""
    is_short = len(text) < 1000 and "*" not in text
    return (_split if is_short else _split.__wrapped__)(text, separator or separator_of(text))


@lru_cache(128)
def _split(text: str, separator: str) -> Cells:
    if separator == BLANKS:
        fields = _fields(text.expandtabs())
        return Cells([field.text for field in fields], fields)
    cells = text.split(separator)
    if '"' in text:
        with suppress(csv.Error):
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    return Cells(_written_out(map(str.strip, cells)) if "*" in text else map(str.strip, cells))


def _fields(text: str) -> list[Field]:
    """Brackets and bars count as blanks, and numbers that touch are parted."""
    fields = [Field(*match.span(), match[0]) for match in _FIELD.finditer(text)]
    if not _CROWDED.search(text):
        return fields
    parted = []
    for start, _, word in fields:
        for part in _parts(word):
            parted.append(Field(start, start + len(part), part.strip(",")))
            start += len(part)
    if "*" in text and _written_out(field.text for field in parted):
        return [field._replace(text=copy) for field in parted for copy in repeated(field.text)]
    return _unmerged(parted)


def touching_numbers(words: Iterable[str]) -> list[str]:
    return _written_out((part.strip(",") for word in words for part in _parts(word)), _MOST_VALUES)


def _parts(word: str) -> list[str]:
    if "," in word and all("." in part for part in word.split(",")):  # a complex number: 1.0,2.0
        return re.split(r"(?=,)", word)
    return _TOUCHING.split(word)


def _unmerged(fields: list[Field]) -> list[Field]:
    """Merged numbers can be parted if all those of the row have one width and one precision."""
    points = [start + j for start, _, text in fields for j, c in enumerate(text) if c == "."]
    widths = {right - left for left, right in itertools.pairwise(points)}
    decimals = {len(text.rpartition(".")[2]) for _, _, text in fields if "." in text}
    is_regular = len(points) > 2 and len(widths) == len(decimals) == 1
    if not (is_regular and any(MERGED.fullmatch(field.text) for field in fields)):
        return fields
    return [
        Field(start + match.start(), start + match.end(), match[0])
        for start, _, text in fields
        for match in re.finditer(rf"[^.]*\.\d{{{min(decimals)}}}|.+", text)
    ]


def _written_out(cells: Iterable[str], most: int = _MOST_CELLS) -> list[str]:
    copies = itertools.chain.from_iterable(map(repeated, cells))
    if len(written_out := list(itertools.islice(copies, most + 1))) > most:
        raise ValueError(f"with its repeats a line has over {most:,} values, the limit")
    return written_out
