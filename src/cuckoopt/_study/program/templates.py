"""A deck with fields such as @width@, and numbers that fill a fixed number of columns."""

import codecs
import re
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any, NamedTuple

from cuckoopt._base.text import suggestion, wide_encoding
from cuckoopt._space import Choice, Integer, Real, Variable
from cuckoopt._study.program.command import spelling

MAX_WIDTH = 1000
_MOST_DIGITS = 17
_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class Field(NamedTuple):
    name: str
    width: int | None


class Template:
    """All but its fields stays byte for byte, and the fields take the deck's own encoding."""

    def __init__(self, data: bytes, variables: Mapping[str, Variable], marker: str) -> None:
        self._encoding, text = _decoded(data)
        self._texts: list[bytes] = []
        self.fields: list[Field] = []
        names, mark = "|".join(map(re.escape, variables)), re.escape(marker)
        field = rf"{mark}( ?)({names}|[^\W\d][\w-]{{0,99}})(:[\w.<>+%]{{0,9}})?( ?){mark}"
        end = 0
        for match in re.finditer(field, text):
            try:
                if found := self._field(match, variables, marker):
                    self.fields.append(found)
                    self._texts.append(text[end : match.start()].encode(self._encoding))
                    end = match.end()
            except ValueError as error:
                line = len(re.findall(r"\r\n?|\n", text[: match.start()])) + 1
                raise ValueError(f"line {line} has {match[0]}, {error}") from None
        self._texts.append(text[end:].encode(self._encoding))

    def filled(self, params: Mapping[str, Any]) -> bytes:
        texts = {
            field: _text(params[field.name], field.width).encode(self._encoding)
            for field in set(self.fields)
        }
        pieces = [b""] * (2 * len(self.fields) + 1)
        pieces[::2], pieces[1::2] = self._texts, [texts[field] for field in self.fields]
        return b"".join(pieces)

    def _field(
        self, match: re.Match[str], variables: Mapping[str, Variable], marker: str
    ) -> Field | None:
        before, name, form, after = match.groups("")
        if name not in variables:
            if before or after:
                return None
            hint = suggestion(name, variables) or f"; if the deck needs its {marker}, set marker"
            raise ValueError(f"which is not a parameter{hint}")
        if before or after or not re.fullmatch(r"(:[0-9]+)?", form):
            raise ValueError(
                f"but a field is {marker}{name}{marker}, or {marker}{name}:10{marker} for a width"
            )
        width = int(form[1:]) if form else None
        if width is not None and not 1 <= width <= MAX_WIDTH:
            raise ValueError(f"but a field has from 1 to {MAX_WIDTH} columns")
        for value in _hardest_values(variables[name]):
            text = _text(value, width)
            exact = not isinstance(variables[name], Choice) or isinstance(value, str | int)
            if len(text) > (width or len(text)) or not (exact or float(text) == value):
                raise ValueError(f"which is too narrow for {value!r}")
            try:
                text.encode(self._encoding)
            except UnicodeEncodeError:
                raise ValueError(f"and can't spell {value!r}; save the deck as UTF-8") from None
        if width and isinstance(variable := variables[name], Real):
            writable(variable.low, width, variable)
        return Field(name, width)


def writable(value: float, width: int, variable: Real) -> list[float]:
    """The numbers beside `value` that fit the bounds and `width` columns, the nearest first."""
    nearest = float(fitted(value, width))
    other = float(fitted(value, width, ROUND_FLOOR if nearest > value else ROUND_CEILING))
    if numbers := [n for n in (nearest, other) if variable.low <= n <= variable.high]:
        return numbers
    raise ValueError(f"which is too narrow for a number from {variable.low} to {variable.high}")


def fitted(value: float, width: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """As many digits as fit, always with a point: without one Fortran would imply its own."""
    exact = Decimal(repr(value))
    for digits in range(min(width - 1, _MOST_DIGITS), 0, -1):
        number = exact.normalize(Context(digits, rounding))
        whole, _, fraction = f"{number:f}".partition(".")
        mantissa, _, exponent = f"{number:e}".partition("e")
        plain = f"{whole}.{fraction}"
        scientific = f"{mantissa}{'' if '.' in mantissa else '.'}E{int(exponent)}"
        bare = re.sub(r"^(-?)0(?=\.\d)", r"\1", plain)
        for text in (plain if fraction else plain + "0", plain, bare, scientific):
            if len(text) <= width:
                return text
    return "0." if abs(value) < 1 and width > 1 else repr(value)


def _text(value: Any, width: int | None) -> str:
    if width is None:
        return repr(value) if isinstance(value, float) else spelling(value)
    if isinstance(value, str):
        return value.ljust(width)
    return (fitted(value, width) if isinstance(value, float) else spelling(value)).rjust(width)


def _hardest_values(variable: Variable) -> list[Any]:
    if isinstance(variable, Choice):
        return list(variable.choices)
    kind = int if isinstance(variable, Integer) else float
    return [kind(variable.low), kind(variable.high)]


def _decoded(data: bytes) -> tuple[str, str]:
    """An encoding that gives the same bytes back, and the text. Latin-1 always does."""
    marked = (encoding for mark, encoding in _MARKED.items() if data.startswith(mark))
    encoding = next(marked, None) or wide_encoding(data) or "utf-8"
    try:
        return encoding, data.decode(encoding)
    except UnicodeDecodeError:
        return "latin-1", data.decode("latin-1")
