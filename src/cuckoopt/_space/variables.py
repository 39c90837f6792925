"""The kinds of variable that a space is made of."""

import math
import numbers
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

from cuckoopt import _core
from cuckoopt._base.numbers import real_number, whole_number
from cuckoopt._base.text import suggestion
from cuckoopt._space.series import SERIES, Series

# The flags of cuckoopt_variable in the C header.
INTEGER = 1
LOG = 2

MAX_STEPS = 10**12
MAX_SIZE = 10_000


def _repr(variable: "Variable") -> str:
    given = ((field.name, getattr(variable, field.name)) for field in fields(variable))
    shown = ", ".join(f"{name}={value!r}" for name, value in given if value is not None)
    return f"{type(variable).__name__}({shown})"


@dataclass(frozen=True, repr=False)
class Real:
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

    __repr__ = _repr

    def __post_init__(self) -> None:
        _check(self)


@dataclass(frozen=True, repr=False)
class Integer:
    """A whole number from `low` to `high`, both included. `log` favours the small ones.

    With `step`, it is one of `low`, `low + step` and so on, as far as `high`. With `size` it is
    an array of so many numbers.
    """

    low: int
    high: int
    log: bool = False
    step: int | None = None
    size: int | None = None

    __repr__ = _repr

    def __post_init__(self) -> None:
        _check(self)


@dataclass(frozen=True, init=False, repr=False)
class Choice:
    """One of `choices`. In a point's `x` it appears as its index.

    `ordered` says whether neighbours are alike. Numbers are ordered by value unless it is False.
    Other choices are unordered unless it is True, and then they are in the order given.
    `size` is as for Real, and so is `tolerance` if the choices are numbers.
    """

    choices: Sequence[Any]
    ordered: bool | None = None
    tolerance: float | str | None = None
    size: int | None = None

    __repr__ = _repr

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
        object.__setattr__(self, "choices", tuple(choices))
        object.__setattr__(self, "ordered", None if ordered is None else bool(ordered))
        object.__setattr__(self, "tolerance", tolerance)
        object.__setattr__(self, "size", _size(size))
        if not self.choices:
            raise ValueError("Choice needs at least one choice")
        if fault := _tolerance_fault(self):
            raise ValueError(f"{self!r:.300}: {fault}")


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


def choice_numbers(choice: Choice) -> list[float] | None:
    """Its choices as numbers, or None if any is not one."""
    if all(isinstance(item, numbers.Real) for item in choice.choices):
        values = [real_number("a choice", item) for item in choice.choices]
        return values if all(map(math.isfinite, values)) else None
    return None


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


def _size(given: object) -> int | None:
    return None if given is None else whole_number("size", given, 1, MAX_SIZE)


def _tolerance_fault(variable: Real | Choice) -> str | None:
    if variable.tolerance is None:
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
        if (values := choice_numbers(variable)) is None:
            return "a tolerance needs choices that are numbers"
        low, has_zero, is_log = min(values), 0 in values, False
    else:
        low, has_zero = variable.low, variable.low <= 0 <= variable.high
        is_log = variable.log or variable.series is not None
    if share and has_zero:
        return "a percentage of 0 is no tolerance, and the range holds 0: give it as a number"
    if is_log and amount >= low:
        return "the tolerance would take the value to 0 or below: give it as a percentage"
    return None


def _series_fault(variable: Real) -> str | None:
    name = variable.series
    if name is None:
        return None
    if not isinstance(name, str) or name.upper() not in SERIES:
        return f"the series must be one of {', '.join(SERIES)}{suggestion(str(name), SERIES)}"
    if variable.step is not None:
        return "give a series or a step, not both"
    if not 1e-300 <= variable.low <= variable.high <= 1e300:
        return "a series needs a range above 0"
    if not len(Series.of(name, float(variable.low), float(variable.high)).values):
        wider = Series.of(name, variable.low / 3, variable.high * 3).values
        below, above = wider[wider < variable.low][-1], wider[wider > variable.high][0]
        return (
            f"the series {name} has no value in this range; the nearest are {below:g} and {above:g}"
        )
    return None


def _check(variable: Real | Integer) -> None:
    object.__setattr__(variable, "size", _size(variable.size))
    low, high, flags = as_row(variable)
    fault = _core.variable_fault(low, high, flags)
    if not fault and variable.step is not None:
        step = real_number("a step", variable.step)
        if not 0 < step < math.inf:
            fault = "the step must be above 0"
        elif flags & INTEGER and not step.is_integer():
            fault = "an integer's step must be a whole number"
        elif max(abs(low), abs(high)) / step > MAX_STEPS:
            fault = f"the bounds must lie within {MAX_STEPS:.0e} steps of 0"
        elif low < high < low + step * (1 - 1e-9):
            fault = "the step is larger than the range"
    if isinstance(variable, Real):
        fault = fault or _series_fault(variable) or _tolerance_fault(variable)
    if fault:
        raise ValueError(f"{variable}: {fault}")
