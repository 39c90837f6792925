"""A deck with fields such as @width@, and numbers that fill a fixed number of columns."""

import re
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from cuckoopt._base.text import suggestion, wide_encoding
from cuckoopt._space import Choice, Integer, Real, Variable
from cuckoopt._study.program.command import spelling

Variables: TypeAlias = dict[str, Variable | None]
"""The names that can fill a field, with the values that each takes, or None if it may take any."""

MAX_WIDTH = 1000
_MOST_DIGITS = 17
_NAME = r"[^\W\d][\w-]{0,99}(?:\[\d{1,9}\])?"


class Field(NamedTuple):
    name: str
    width: int | None
    is_real: bool = False
    """Whether even a whole number needs its point: Fortran's F10.3 reads 2 as 0.002."""

    def text(self, value: Any) -> str:
        if self.width is None:
            return repr(value) if isinstance(value, float) else spelling(value)
        if isinstance(value, str):
            return value.ljust(self.width)
        if isinstance(value, float) or (self.is_real and not isinstance(value, bool)):
            return fitted(float(value), self.width).rjust(self.width)
        return spelling(value).rjust(self.width)

    def fits(self, text: str) -> bool:
        return self.width is None or len(text) <= self.width


class Template:
    """All but its fields stays byte for byte, and the fields take the deck's own encoding."""

    def __init__(self, data: bytes, variables: Variables, marker: str) -> None:
        self._encoding, text = _decoded(data)
        self._variables, self._marker = variables, marker
        self._pieces: list[bytes | Field] = []
        odd_names = [re.escape(name) for name in variables if not re.fullmatch(_NAME, name)]
        names, mark = "|".join([*odd_names, _NAME]), re.escape(marker)
        search = re.compile(rf"{mark}( ?)({names})(:[\w.<>+%]{{0,9}})?( ?){mark}").search
        field_of = cache(self._field)
        end = position = 0
        while match := search(text, position):
            try:
                field = field_of(*match.groups(""))
            except ValueError as error:
                line = len(re.findall(r"\r\n?|\n", text[: match.start()])) + 1
                raise ValueError(f"line {line} has {match[0]}, {error}") from None
            if field is None:  # its closing marker may open a field, as in `@echo @w@`
                position = match.end() - len(marker)
                continue
            self._pieces += [text[end : match.start()].encode(self._encoding), field]
            end = position = match.end()
        self._pieces.append(text[end:].encode(self._encoding))
        self.fields = [piece for piece in dict.fromkeys(self._pieces) if isinstance(piece, Field)]

    def filled(self, params: Mapping[str, Any]) -> bytes:
        texts = {}
        for field in self.fields:
            if not field.fits(text := field.text(params[field.name])):
                raise ValueError(f"{field.name} is {text}, too wide for {field.width} columns")
            texts[field] = text.encode(self._encoding)
        return b"".join([texts[p] if isinstance(p, Field) else p for p in self._pieces])

    def _field(self, before: str, name: str, form: str, after: str) -> Field | None:
        """The field that a text between two markers stands for, or None if it is the deck's own."""
        variables, marker = self._variables, self._marker
        if name not in variables:
            first = f"{name.partition('[')[0]}[0]"
            if before or after or ("[" in name and not suggestion(first, variables, 0.8)):
                return None
            hint = suggestion(first if first in variables else name, variables)
            hint = hint or f"; if the deck needs its {marker}, set marker"
            raise ValueError(f"which is not a parameter{hint}")
        if before or after or not re.fullmatch(r"(:[0-9]+)?", form):
            plain, wide = f"{marker}{name}{marker}", f"{marker}{name}:10{marker}"
            raise ValueError(f"but a field is {plain}, or {wide} for a width")
        width = int(form[1:]) if form else None
        if width is not None and not 1 <= width <= MAX_WIDTH:
            raise ValueError(f"but a field has from 1 to {MAX_WIDTH} columns")
        variable = variables[name]
        values = _hardest_values(variable)
        field = Field(name, width, any(isinstance(value, float) for value in values))
        for value in values:
            text = field.text(value)
            may_round = not isinstance(variable, Choice) or isinstance(value, str | bool)
            if not field.fits(text) or not (may_round or float(text) == float(value)):
                raise ValueError(f"which is too narrow for {value!r}")
            try:
                text.encode(self._encoding)
            except UnicodeEncodeError:
                raise ValueError(f"and can't spell {value!r}; save the deck as UTF-8") from None
        if width and isinstance(variable, Real):
            writable(variable.low, width, variable)
        return field


def writable(value: float, width: int, variable: Real) -> list[float]:
    """The numbers beside `value` that fit the bounds and `width` columns, the nearest first."""
    nearest = float(fitted(value, width))
    if not variable.low <= value <= variable.high:  # as a part within its tolerance may be
        return [nearest]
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


def _hardest_values(variable: Variable | None) -> list[Any]:
    if variable is None:
        return []
    if isinstance(variable, Choice):
        return list(variable.choices)
    kind = int if isinstance(variable, Integer) else float
    return [kind(variable.low), kind(variable.high)]


def _decoded(data: bytes) -> tuple[str, str]:
    """An encoding that gives the same bytes back, and the text. Latin-1 always does."""
    encoding = wide_encoding(data, keep_mark=True) or "utf-8"
    try:
        return encoding, data.decode(encoding)
    except UnicodeDecodeError:
        return "latin-1", data.decode("latin-1")
