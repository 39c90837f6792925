"""The one grammar of numbers: as C, Fortran and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

Mark: TypeAlias = Literal[".", ","]

UNSAVED_FORMULA = "#FORMULA!"
"""Stands for a cell whose formula no spreadsheet has worked out."""

_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\N{NARROW NO-BREAK SPACE}": " "}
    | {"\N{THIN SPACE}": " ", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_PLAIN = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+))?", re.IGNORECASE)
_WIDE_EXPONENT = re.compile(r"([+-]?\d?\.\d+)([+-]\d{3})")  # Fortran drops the E from 1.5E-103
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE | re.ASCII)
NAN = r"[+-]?(?i:[qs]?nan[qs]?(?:\(\w*\))?|1[.,]#(?:[a-z$]\w*(?:[+-]\d+)?|\$))"
"""As C libraries spell it, such as -nan(ind). Microsoft's 1.#INF may be cut to 1.#J, so counts."""
_ERROR = (  # Fortran's overflowing field, and what a spreadsheet shows in place of a result
    r"[+-]?\*++|#{3,}|#(?:N/A|NV|N/D)|Err:\d{3}|#[¡¿]?[^\W\d_a-z][\w/]{1,15}[!?]"
)
_NO_NUMBER = re.compile(rf"(?:{NAN}|{_ERROR})(?!\w)")
_GAP = re.compile(rf"|{NAN}|(?i:n/?a|n\.a\.|#n/a|#nv|#n/d|<na>|null|none|--?)")
_REPEAT = re.compile(r"([1-9]\d*)\*([-+.\w]+)")
_MOST_COPIES = 1_000_001  # enough for a row or an array to be refused as too long
_LEADING = re.compile(
    r"[+-]?(?:\d?\.\d+[+-]\d{3}|inf(?:inity)?\b|\.?\d+(?:[.,]\d+)*\.?(?:[edq][+-]?\d+)?)",
    re.IGNORECASE,
)
# What shows that the digits were only the start of a date, a fraction or another notation.
_NOT_A_UNIT = re.compile(
    r"[-+.,:/_']?\d|[eEdD][+-]|[ED] \d|[eE]$|\s*[x×*]\s*10|x\w|\*[-+.\w]"
    r"| [eE](?: [+-]?|[+-])\d|(?: [-+] [\d.]\S*)?[ij]\b"  # as in 1.000 e 6, and 1.5 + 2.0j
)
_SPICE_SCALE = re.compile(r"(?:[kuµnpf]|(?i:meg))(?![\w/])")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '])\d{3}(?:\1\d{3})*(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '])\d{3}(?:\1\d{3})*(?:,\d*)?"),
}


def plain_number(text: str) -> float | None:
    """A number as a program prints it, or None."""
    if match := _PLAIN.fullmatch(text) or _WIDE_EXPONENT.fullmatch(text):
        return float(f"{match[1]}e{match[2] or 0}")
    return float(text) if _NOT_FINITE.fullmatch(text) else None


def solver_number(text: str) -> float | None:
    """Like `plain_number`, but NaN in any spelling, an overflow and an error value are NaN."""
    number = plain_number(text)
    return math.nan if number is None and _NO_NUMBER.fullmatch(text) else number


def is_gap(text: str) -> bool:
    """Whether a cell says that nothing was measured, and not that something went wrong."""
    return _GAP.fullmatch(text) is not None and "#INF" not in text


def repeated(text: str) -> list[str]:
    """Fortran's 3*1.5 as three numbers. Any other text stays as it is."""
    match = _REPEAT.fullmatch(text)
    if not match or solver_number(match[2]) is None:
        return [text]
    return [match[2]] * int(min(float(match[1]), _MOST_COPIES))


def not_a_number(text: str) -> ValueError:
    if text.startswith(UNSAVED_FORMULA):
        return ValueError(
            "a formula has no saved value; open the workbook in a spreadsheet and save it again"
        )
    return ValueError(f"{text!r:.80} is not a number")


def leading_number(text: str) -> float | None:
    """The number before a unit or a remark, if any. One that may be misread is a ValueError."""
    text = text.strip().translate(_TYPOGRAPHY)
    if _NO_NUMBER.match(text):
        return math.nan
    if not (match := _LEADING.match(text)):
        return None
    if _SPICE_SCALE.match(text, match.end()):
        raise ValueError(f"{text!r:.80} has a scale suffix; let the solver print plain numbers")
    if _REPEAT.match(text):
        raise ValueError(f"{text!r:.80} has a repeat count, so is an array; give it a pattern")
    if _NOT_A_UNIT.match(text, match.end()):
        raise not_a_number(text)
    return cell_number(match[0].removesuffix("."), set())


def readings(text: str) -> dict[Mark, float]:
    """What a cell means under each decimal mark that gives it a meaning."""
    text = text.strip().translate(_TYPOGRAPHY)
    found: dict[Mark, float] = {}
    marks: tuple[Mark, ...] = (".", ",")
    for mark in marks:
        grouped = _GROUPED[mark].fullmatch(text)
        digits = text.replace(grouped[1], "") if grouped else text
        if mark == "," and "." in digits:
            continue
        if (number := plain_number(digits.replace(mark, "."))) is not None:
            found[mark] = number
    return found


def marks_in_use(cells: Iterable[str]) -> set[Mark]:
    """The decimal marks of the cells that can be read in one way only."""
    return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}


def cell_number(text: str, marks: set[Mark]) -> float:
    """Read a cell. `marks` are those of its neighbours, which settle 1,234 and 1.234."""
    found = readings(text)
    if not found and re.fullmatch(NAN, text.strip()):
        return math.nan
    if not found:
        raise not_a_number(text)
    if len(found) == 1 or not (found["."] < found[","] or found["."] > found[","]):
        return next(iter(found.values()))
    decimal = min(found, key=lambda mark: abs(found[mark]))
    if marks == {decimal} or (not marks and decimal == "."):
        return found[decimal]
    small, large = sorted(found.values(), key=abs)
    raise ValueError(
        f"{text!r} may mean {small:g} or {large:g}; write it as {small:.4f} or {large:g}"
    )


def is_rounding_of(exact: float, shown: float) -> bool:
    """Whether a spreadsheet, which keeps from 6 to 15 digits, may have saved `exact` as `shown`."""
    if not math.isclose(exact, shown, rel_tol=1e-5):
        return False
    return math.isclose(exact, shown, rel_tol=1e-14) or any(
        float(f"{exact:.{digits}g}") == shown for digits in range(6, 15)
    )
