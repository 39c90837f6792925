"""The values that a number with a step, or a series, can take."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._space.series import Series
from cuckoopt._space.variables import Choice, Integer, Real, Variable


class Steps(NamedTuple):
    """The engine counts them from `first` to `last`."""

    low: float
    high: float
    size: float
    first: int
    last: int
    decimals: int

    @classmethod
    def of(cls, variable: Real | Integer, size: float) -> "Steps":
        low, high = float(variable.low), float(variable.high)
        first = max(1, round(low / size)) if variable.log else 0  # so the logarithms match
        count = math.floor((high - low) / size * (1 + 1e-14) + 1e-9)
        decimals = max(len(np.format_float_positional(v).partition(".")[2]) for v in (low, size))
        return cls(low, high, size, first, first + count, decimals)

    def counted(self, values: Floats) -> Floats:
        return (values - self.low) / self.size + self.first

    def value(self, counts: Floats) -> Floats:
        return self.low + (counts - self.first) * self.size

    def tidy_value(self, counts: Floats) -> Floats:
        """0.3, where three steps of 0.1 would make 0.30000000000000004."""
        values = self.value(counts)
        if self.decimals <= 22 and max(-self.low, self.high) * 10**self.decimals < 1e15:
            values = values.round(self.decimals) + 0.0
        return values.clip(self.low, self.high)

    def nearest(self, values: Floats) -> Floats:
        return self.tidy_value(self.counted(values).round().clip(self.first, self.last))


Grid: TypeAlias = Steps | Series


def grid_of(variable: Variable) -> Grid | None:
    if isinstance(variable, Real) and variable.series is not None:
        return Series.of(variable.series, float(variable.low), float(variable.high))
    if isinstance(variable, Choice) or variable.step is None:
        return None
    return Steps.of(variable, float(variable.step))
