"""The kinds of variable that a space is made of."""

import math
import numbers
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from cuckoopt import _core
from cuckoopt._base.numbers import real_number

# The flags of cuckoopt_variable in the C header.
INTEGER = 1
LOG = 2

MAX_STEPS = 10**12


def _repr(variable: "Variable") -> str:
    given = ((field.name, getattr(variable, field.name)) for field in fields(variable))
    shown = ", ".join(f"{name}={value!r}" for name, value in given if value is not None)
    return f"{type(variable).__name__}({shown})"


@dataclass(frozen=True, repr=False)
class Real:
    """A number from `low` to `high`. With `log`, each factor of ten gets the same attention.

    With `step`, it is one of `low`, `low + step` and so on, as far as `high`.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None

    __repr__ = _repr

    def __post_init__(self) -> None:
        _check(self)


@dataclass(frozen=True, repr=False)
class Integer:
    """A whole number from `low` to `high`, both included. `log` favours the small ones.

    With `step`, it is one of `low`, `low + step` and so on, as far as `high`.
    """

    low: int
    high: int
    log: bool = False
    step: int | None = None

    __repr__ = _repr

    def __post_init__(self) -> None:
        _check(self)


@dataclass(frozen=True, init=False, repr=False)
class Choice:
    """One of `choices`. In a point's `x` it appears as its index.

    `ordered` says whether neighbours are alike. Numbers are ordered by value unless it is False.
    Other choices are unordered unless it is True, and then they are in the order given.
    """

    choices: Sequence[Any]
    ordered: bool | None = None

    __repr__ = _repr

    def __init__(self, choices: Iterable[Any], ordered: bool | None = None) -> None:
        # A set's order changes between processes, and with it the run.
        if isinstance(choices, str | bytes | Set) or not isinstance(choices, Iterable):
            raise TypeError(f"Choice needs a list of choices, not {choices!r:.80}")
        if ordered not in (None, True, False):
            raise TypeError(f"ordered must be True, False or None, not {ordered!r:.80}")
        object.__setattr__(self, "choices", tuple(choices))
        object.__setattr__(self, "ordered", None if ordered is None else bool(ordered))
        if not self.choices:
            raise ValueError("Choice needs at least one choice")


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


def _check(variable: Real | Integer) -> None:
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
    if fault:
        raise ValueError(f"{variable}: {fault}")
