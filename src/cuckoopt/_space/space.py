"""A search space, which names the coordinates of a point."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, real_number
from cuckoopt._space.variables import Choice, Integer, Real, Variable, as_row


class Space:
    """Variables in order. Those of a space that is not `named` are called x0, x1 and so on.

    `problem` names the benchmark problem that the space was taken from, if any.
    """

    def __init__(
        self,
        variables: Sequence[Variable],
        names: Sequence[str] | None = None,
        problem: str | None = None,
    ) -> None:
        self.variables = tuple(variables)
        self.problem = problem
        self.named = names is not None
        self.names = tuple(names or (f"x{j}" for j in range(len(variables))))

    @property
    def given_names(self) -> tuple[str, ...] | None:
        return self.names if self.named else None

    def rows(self) -> list[tuple[float, float, int]]:
        return [as_row(variable) for variable in self.variables]

    def params(self, x: Floats) -> dict[str, Any]:
        """One point by name: a float for a Real, an int for an Integer, the choice itself."""
        return {
            name: _value(variable, coordinate)
            for name, variable, coordinate in zip(
                self.names, self.variables, x.tolist(), strict=True
            )
        }

    def columns(self, x: Floats) -> dict[str, Any]:
        """Many points by name, with an array for each variable."""
        return {
            name: _column(variable, coordinates)
            for name, variable, coordinates in zip(self.names, self.variables, x.T, strict=True)
        }

    def points(self, given: Any) -> Floats:
        """One point or several, as coordinates or as dicts, in an (n, D) array."""
        dim = len(self.variables)
        if isinstance(given, Mapping):
            given = [given]
        if isinstance(given, Sequence):
            given = [self._point(row) if isinstance(row, Mapping) else row for row in given]
        try:
            x = np.asarray(given)
            if x.dtype.kind in "cSU":  # NumPy would drop imaginary parts, and parse text
                raise TypeError(f"these are of type {x.dtype}")
            x = x.astype(np.float64, copy=False)
        except (TypeError, ValueError) as error:
            raise ValueError(f"points must be rows of {dim} numbers, or dicts: {error}") from None
        if x.ndim < 2 and (x.size in (0, dim) or dim == 1):
            return x.reshape(-1, dim)
        if x.ndim != 2 or x.shape[1] != dim:
            raise ValueError(f"points must have shape ({dim},) or (n, {dim}), not {x.shape}")
        return x

    def difference(self, other: "Space") -> str | None:
        """How `other` differs from this space, in words, or None if it does not."""
        if self.problem and other.problem and self.problem != other.problem:
            return f"the problem was {self.problem}, and now is {other.problem}"
        if len(self.names) != len(other.names) and not (self.named and other.named):
            return f"there were {len(self.names)} variables, and now are {len(other.names)}"
        before = dict(zip(self.names, self.variables, strict=True))
        after = dict(zip(other.names, other.variables, strict=True))
        for name in before | after:
            if name not in before or name not in after:
                return f"{name!r} is {'new' if name in after else 'gone'}"
            if before[name] != after[name] and repr(before[name]) != repr(after[name]):  # of NaN
                return f"{name!r} was {before[name]}, and now is {after[name]}"
        return None if self.names == other.names else "the variables are in another order"

    def _point(self, params: Mapping[str, Any]) -> list[float]:
        if params.keys() != set(self.names):
            raise ValueError(f"a point needs the names {list(self.names)}, not {list(params)}")
        return [
            _coordinate(name, variable, params[name])
            for name, variable in zip(self.names, self.variables, strict=True)
        ]


def _value(variable: Variable, coordinate: float) -> Any:
    if isinstance(variable, Real):
        return coordinate
    return int(coordinate) if isinstance(variable, Integer) else variable.choices[int(coordinate)]


def _column(variable: Variable, coordinates: Floats) -> Any:
    if isinstance(variable, Choice):
        return np.fromiter((variable.choices[int(index)] for index in coordinates), dtype=object)
    return coordinates.astype(np.int64 if isinstance(variable, Integer) else np.float64)


def _coordinate(name: str, variable: Variable, value: Any) -> float:
    if not isinstance(variable, Choice):
        number = real_number(repr(name), value)
        if not variable.low <= number <= variable.high:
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
    return bool(a == b)
