"""The kinds of variable that a space is made of."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from typing import Any, TypeAlias

from cuckoopt import _core
from cuckoopt._base.numbers import real_number

# The flags of cuckoopt_variable in the C header.
INTEGER = 1
LOG = 2


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`. With `log`, each factor of ten gets the same attention."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        _check(self)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included. `log` favours the small ones."""

    low: int
    high: int
    log: bool = False

    def __post_init__(self) -> None:
        _check(self)


@dataclass(frozen=True, init=False)
class Choice:
    """One of `choices`. In a point's `x` it appears as its index."""

    choices: Sequence[Any]

    def __init__(self, choices: Iterable[Any]) -> None:
        # A set's order changes between processes, and with it the run.
        if isinstance(choices, str | bytes | Set) or not isinstance(choices, Iterable):
            raise TypeError(f"Choice needs a list of choices, not {choices!r:.80}")
        object.__setattr__(self, "choices", tuple(choices))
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


def _check(variable: Variable) -> None:
    if fault := _core.variable_fault(*as_row(variable)):
        raise ValueError(f"{variable}: {fault}")
