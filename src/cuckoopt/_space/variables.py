"""The kinds of variable that a space is made of."""

import math
import numbers
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np

from cuckoopt import _core
from cuckoopt._base.frames import is_missing
from cuckoopt._base.numbers import real_number, whole_number
from cuckoopt._base.text import suggestion
from cuckoopt._space.grids import SERIES, Series, Steps

# The flags of cuckoopt_variable in the C header.
INTEGER = 1
LOG = 2

MAX_STEPS = 10**12
MAX_SIZE = 10_000


class _Variable:
    def __repr__(self: Any) -> str:
        given = ((field.name, getattr(self, field.name)) for field in fields(self))
        shown = ", ".join(f"{name}={value!r}" for name, value in given if value is not None)
        return f"{type(self).__name__}({shown})"

    def __post_init__(self: Any) -> None:
        if self.size is not None:
            object.__setattr__(self, "size", whole_number("size", self.size, 1, MAX_SIZE))
        if fault := _range_fault(self) or _series_fault(self) or _tolerance_fault(self):
            raise ValueError(f"{self!r:.300}: {fault}")


@dataclass(frozen=True, repr=False)
class Real(_Variable):
    """A number from `low` to `high`. With `log`, each factor of ten gets the same attention.

    With `step`, it is one of `low`, `low + step` and so on, as far as `high`. With `series`,
    such as "E24" or "R10", it is one of the standard values in the range. `tolerance` says how far
    a real part may be from its nominal value: a number, or a percentage such as "5%". With `size`
    it is an array of so many numbers.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    series: str | None = None
    tolerance: float | str | None = None
    size: int | None = None


@dataclass(frozen=True, repr=False)
class Integer(_Variable):
    """A whole number from `low` to `high`, both included. `log` favours the small ones.

    With `step`, it is one of `low`, `low + step` and so on, as far as `high`. With `size` it is
    an array of so many numbers.
    """

    low: int
    high: int
    log: bool = False
    step: int | None = None
    size: int | None = None


@dataclass(frozen=True, init=False, repr=False)
class Choice(_Variable):
    """One of `choices`. In a point's `x` it appears as its index.

    `ordered` says whether neighbours are alike. Numbers are ordered by value unless it is False.
    Other choices are unordered unless it is True, and then they are in the order given.
    `size` is as for Real, and so is `tolerance` if the choices are numbers.
    """

    choices: Sequence[Any]
    ordered: bool | None = None
    tolerance: float | str | None = None
    size: int | None = None

    def __init__(
        self,
        choices: Iterable[Any],
        ordered: bool | None = None,
        tolerance: float | str | None = None,
        size: int | None = None,
    ) -> None:
        # A set's order changes between processes, and with it the run.
        if isinstance(choices, str | bytes | Set) or not isinstance(choices, Iterable):
            raise TypeError(f"Choice needs a list of choices, not {choices!r:.80}")
        if ordered not in (None, True, False):
            raise TypeError(f"ordered must be True, False or None, not {ordered!r:.80}")
        ordered = None if ordered is None else bool(ordered)
        vars(self).update(choices=tuple(choices), ordered=ordered, tolerance=tolerance, size=size)
        if not self.choices:
            raise ValueError("Choice needs at least one choice")
        self.__post_init__()


Variable: TypeAlias = Real | Integer | Choice


def as_row(variable: Variable) -> tuple[float, float, int]:
    """The low bound, the high bound and the flags, as the core takes them."""
    if isinstance(variable, Choice):
        return 0.0, len(variable.choices) - 1.0, INTEGER
    flags = (INTEGER if isinstance(variable, Integer) else 0) | (LOG if variable.log else 0)
    return real_number("a bound", variable.low), real_number("a bound", variable.high), flags


def from_row(low: float, high: float, flags: int) -> Variable:
    if flags & INTEGER:
        return Integer(int(low), int(high), bool(flags & LOG))
    return Real(low, high, bool(flags & LOG))


def choice_numbers(variable: Variable) -> list[float] | None:
    """Its choices as numbers, if it has choices and all are finite numbers."""
    if isinstance(variable, Choice) and all(isinstance(c, numbers.Real) for c in variable.choices):
        values = [real_number("a choice", choice) for choice in variable.choices]
        return values if all(map(math.isfinite, values)) else None
    return None


def grid_of(variable: Variable) -> Steps | Series | None:
    if isinstance(variable, Real) and variable.series is not None:
        return Series(variable.series, float(variable.low), float(variable.high))
    if isinstance(variable, Choice) or variable.step is None:
        return None
    return Steps(float(variable.low), float(variable.high), float(variable.step), variable.log)


def coordinate_of(name: str, variable: Variable, value: Any, anywhere: bool) -> float:
    """A number must lie within its bounds, unless it may be `anywhere`."""
    if not isinstance(variable, Choice):
        number = real_number(repr(name), value)
        if not (math.isfinite(number) if anywhere else variable.low <= number <= variable.high):
            raise ValueError(f"{name!r} is {value}, outside the bounds of {variable}")
        if isinstance(variable, Integer) and not number.is_integer():
            raise ValueError(f"{name!r} is {value}, which is not a whole number")
        return number
    choices = variable.choices
    equal = [i for i, choice in enumerate(choices) if choice is value or _equal(choice, value)]
    if not equal:
        raise ValueError(f"{name!r} is {value!r}, which is not one of {list(choices)}")
    # 1, 1.0 and True are equal, yet may be three choices.
    return min(equal, key=lambda i: type(choices[i]) is not type(value))


def _equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    # A data frame turns None into NaN or NA.
    are_blank = [is_missing(v) or (isinstance(v, float) and v != v) for v in (a, b)]
    return all(are_blank) if any(are_blank) else bool(a == b)


def nominal(variable: Variable) -> Variable:
    """The same, with no tolerance."""
    return variable if isinstance(variable, Integer) else replace(variable, tolerance=None)


def tolerance_of(variable: Variable) -> tuple[float, float]:
    """Its half-width, as an amount and as a share of the value. At least one of them is 0."""
    given = None if isinstance(variable, Integer) else variable.tolerance
    if isinstance(given, str):
        number, sign, rest = given.strip().removeprefix("±").partition("%")
        if rest or not sign:
            raise ValueError
        return 0.0, float(number) / 100
    return 0.0 if given is None else real_number("a tolerance", given), 0.0


def _range_fault(variable: Variable) -> str | None:
    if isinstance(variable, Choice):
        return None
    low, high, flags = as_row(variable)
    if (fault := _core.variable_fault(low, high, flags)) or variable.step is None:
        return fault
    step = real_number("a step", variable.step)
    if not 0 < step < math.inf:
        return "the step must be above 0"
    if flags & INTEGER and not step.is_integer():
        return "an integer's step must be a whole number"
    if max(abs(low), abs(high)) / step > MAX_STEPS:
        return f"the bounds must lie within {MAX_STEPS:.0e} steps of 0"
    return "the step is larger than the range" if low < high < low + step * (1 - 1e-9) else None


def _series_fault(variable: Variable) -> str | None:
    if not isinstance(variable, Real) or (name := variable.series) is None:
        return None
    if not isinstance(name, str) or name.upper() not in SERIES:
        return f"the series must be one of {', '.join(SERIES)}{suggestion(str(name), SERIES)}"
    if variable.step is not None:
        return "give a series or a step, not both"
    low, high = float(variable.low), float(variable.high)
    if not 1e-300 <= low <= high <= 1e300:
        return "a series needs a range above 0"
    if len(Series(name, low, high).values):
        return None
    below, above = Series(name, low / 3, low).values[-1], Series(name, high, high * 3).values[0]
    return f"the series {name} has no value in this range; the nearest are {below:g} and {above:g}"


def _tolerance_fault(variable: Variable) -> str | None:
    if isinstance(variable, Integer) or variable.tolerance is None:
        return None
    try:
        amount, share = tolerance_of(variable)
    except (TypeError, ValueError):
        amount = share = math.nan
    if isinstance(variable.tolerance, bool) or not math.isfinite(amount + share):
        return "a tolerance is a number, or a percentage as text, such as '5%'"
    if amount + share < 0:
        return "a tolerance can't be negative: it applies both ways"
    if share >= 1:
        return "a tolerance must be below 100%"
    if isinstance(variable, Choice):
        values = choice_numbers(variable)
        if values is None or bool in map(type, variable.choices):
            return "a tolerance needs choices that are numbers"
        has_zero = 0 in values
    elif (variable.log or variable.series) and amount >= variable.low:
        return "the tolerance would take the value to 0 or below: give it as a percentage"
    else:
        has_zero = variable.low <= 0 <= variable.high
    if share and has_zero:
        return "a percentage of 0 is no tolerance, and the range holds 0: give it as a number"
    return None
