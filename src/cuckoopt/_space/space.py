"""A search space: what the coordinates of a point stand for, and the forms that points come in."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np

from cuckoopt._base.frames import is_frame, is_named_series
from cuckoopt._base.numbers import Floats, Mask, real_number
from cuckoopt._base.text import suggestion
from cuckoopt._core import named_point
from cuckoopt._space.grids import Series, Steps
from cuckoopt._space.variables import (
    Choice,
    Integer,
    Variable,
    as_row,
    choice_numbers,
    coordinate_of,
    grid_of,
    tolerance_of,
)

INDEX_PER_TOLERANCE = 0.25


class Space:
    """Variables in order. Those of a space that is not `named` are called x0, x1 and so on.

    A vector has a variable for each element, and they are called `rib[0]`, `rib[1]` and so on.
    `problem` names the benchmark problem that the space was taken from, if any.
    """

    owner: bytes | None = None
    """Marks the copy that one optimizer hands out with its trials."""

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

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}

    @cached_property
    def _firsts(self) -> dict[str, int]:
        """By the user's names, the position of each variable, or of a vector's first element."""
        firsts: dict[str, int] = {}
        for j, name in enumerate(self.names):
            firsts.setdefault(name.rpartition("[")[0] if self.variables[j].size else name, j)
        return firsts

    @cached_property
    def vectors(self) -> dict[str, slice]:
        """Where the elements of each vector lie."""
        sizes = ((name, j, self.variables[j].size) for name, j in self._firsts.items())
        return {name: slice(j, j + size) for name, j, size in sizes if size}

    @cached_property
    def bounds(self) -> Floats:
        """The row of low bounds, and that of high ones."""
        return np.array([as_row(variable)[:2] for variable in self.variables]).T.copy()

    @cached_property
    def choice_values(self) -> dict[int, list[float]]:
        """The choices of each variable whose choices are numbers."""
        return {j: values for j, v in enumerate(self.variables) if (values := choice_numbers(v))}

    @cached_property
    def grids(self) -> dict[int, Steps | Series]:
        """The values of each variable that has a step or a series."""
        return {j: grid for j, variable in enumerate(self.variables) if (grid := grid_of(variable))}

    def is_within(self, x: Floats) -> Mask:
        """Which points lie within the bounds."""
        inside: Mask = ((self.bounds[0] <= x) & (x <= self.bounds[1])).all(axis=-1)
        return inside

    def holds(self, x: Floats) -> Mask:
        """Which points can be chosen: within the bounds, and on their steps or series."""
        inside = self.is_within(x)
        for j, grid in self.grids.items():
            off = np.abs(grid.counted(x[..., j]) - grid.counted(grid.nearest(x[..., j])))
            inside &= off <= 1e-6
        for j in self.loose_choices:
            inside &= x[..., j] == x[..., j].round()
        return inside

    def as_given(self) -> dict[str, Variable] | list[Variable]:
        """A form that `parse_space` reads as this space."""
        by_name = {name: self.variables[j] for name, j in self._firsts.items()}
        return by_name if self.named else list(self.variables)

    def differences(self, other: "Space") -> Iterator[str]:
        """Each way in which `other` differs from this space, in words."""
        if self.problem and other.problem and self.problem != other.problem:
            yield f"the problem was {self.problem}, and now is {other.problem}"
        if len(self.names) != len(other.names) and not (self.named and other.named):
            yield f"there were {len(self.names)} variables, and now are {len(other.names)}"
        before, after = (dict(zip(s.names, s.variables, strict=True)) for s in (self, other))
        for name in before | after:
            if name not in before or name not in after:
                yield f"{name!r} is {'new' if name in after else 'gone'}"
            elif before[name] != after[name] and repr(before[name]) != repr(after[name]):  # of NaN
                yield f"{name!r} was {before[name]}, and now is {after[name]}"
        if before.keys() == after.keys() and self.names != other.names:
            yield "the variables are in another order"

    # Tolerances

    @cached_property
    def toleranced(self) -> list[int]:
        """The variables that have a tolerance."""
        return [j for j, variable in enumerate(self.variables) if any(tolerance_of(variable))]

    @property
    def has_tolerances(self) -> bool:
        return bool(self.toleranced)

    @cached_property
    def loose_choices(self) -> list[int]:
        """The choices that have a tolerance. A part that is off its value has a broken index."""
        return [j for j in self.toleranced if j in self.choice_values]

    def deviated(self, x: Floats, shares: Floats) -> Floats:
        """Nominal points, with each part off by its share of its tolerance, from -1 to 1."""
        amounts, fractions = np.array([tolerance_of(variable) for variable in self.variables]).T
        widths: Floats = amounts + fractions * np.abs(x)
        widths[..., self.loose_choices] = INDEX_PER_TOLERANCE
        return x + shares * widths

    # From coordinates to values

    @cached_property
    def kinds(self) -> dict[str, Any]:
        """What each coordinate is to become, as the binding takes it."""
        return dict(zip(self.names, map(_kind, self.variables), strict=True))

    def params(self, x: Floats) -> dict[str, Any]:
        """One point by name: a float for a Real, an int for an Integer, the choice itself."""
        if not (self.vectors or self.loose_choices):
            return named_point(self.kinds, x)
        columns = self.columns(np.reshape(x, (1, -1))).items()
        return {name: column[0] if column.ndim == 2 else column.item() for name, column in columns}

    def scalars(self, x: Floats) -> dict[str, Any]:
        """As `params`, with a name for each element of a vector."""
        if not self.loose_choices:
            return named_point(self.kinds, x)
        return {name: self._column(j, x[j, None]).item() for j, name in enumerate(self.names)}

    def columns(self, x: Floats) -> dict[str, Any]:
        """Many points by name, with an array for each variable and a matrix for each vector."""
        return {n: self._column(j, x[:, self.vectors.get(n, j)]) for n, j in self._firsts.items()}

    def _column(self, j: int, x: Floats) -> Any:
        variable = self.variables[j]
        if not isinstance(variable, Choice):
            return x.astype(np.int64 if isinstance(variable, Integer) else np.float64)
        column = np.fromiter((variable.choices[round(k)] for k in x.flat), object)
        if j in self.loose_choices:
            column = np.where((x == x.round()).ravel(), column, self.number(j, x.ravel()))
        is_numeric_vector = x.ndim == 2 and j in self.choice_values
        return (np.array(column.tolist()) if is_numeric_vector else column).reshape(x.shape)

    def numbers(self, x: Floats, names: Sequence[str]) -> dict[str, Any]:
        """Some parameters of one point or of rows of points, with each choice as its number."""
        return {name: self.number(j := self.positions[name], x.T[j]) for name in names}

    def number(self, j: int, x: Any) -> Any:
        """The value of variable `j` at these coordinates."""
        if not isinstance(self.variables[j], Choice):
            return x
        if j not in self.choice_values:
            name = self.names[j]
            raise ValueError(f"an expression can't use {name!r}: its choices are not numbers")
        nominal = np.take(self.choice_values[j], x.round().astype(np.int64))
        if j not in self.loose_choices:
            return nominal
        amount, share = tolerance_of(self.variables[j])
        return nominal + (x - x.round()) / INDEX_PER_TOLERANCE * (amount + share * abs(nominal))

    # From values to coordinates

    def points(self, given: Any, bases: Floats | None = None) -> Floats:
        """One point or several, as coordinates, dicts or a data frame, in an (n, D) array.

        With `bases`, a dict need name only what differs from its row of them, or from the only one.
        """
        dim = len(self.variables)
        if is_frame(given) and self._goes_by_name(given.columns):
            if bases is None or not set(given.columns) < {*self.names, *self.vectors}:
                return self.frame_points(given)
            given = _rows({name: given[name] for name in given.columns})
        if isinstance(given := self._as_dict(given), Mapping):
            given = _rows(self._as_columns(given)) if self._are_columns(given) else [given]
        if isinstance(given, Sequence) and not isinstance(given, str | bytes):
            pairs = zip(map(self._as_dict, given), cycle([None] if bases is None else bases))
            given = [
                self._point(row, base, base is not None) if isinstance(row, Mapping) else row
                for row, base in pairs
            ]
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

    def amended(self, x: Floats, given: Any) -> Floats:
        """As `points`, with one in place of each of the points `x`."""
        points = self.points(given, x if len(x) else None)
        if len(points) != len(x):
            raise ValueError(f"expected {len(x)} points, one for each trial, but got {len(points)}")
        return points

    def frame_points(self, frame: Any) -> Floats:
        """The points in a data frame, by name and by value. They may lie outside the bounds."""
        present = Counter(name for name in frame.columns if isinstance(name, str))
        names = [name for name in (*self.names, *self.vectors) if name in present]
        for name in (name for name in names if present[name] > 1):
            raise ValueError(f"the data frame has two columns called {name!r}")
        covered = self._elements(dict.fromkeys(names))
        for name in (name for name in self.names if name not in covered):
            raise ValueError(
                f"the points need a column {name!r}, and have {list(frame.columns)!r:.300}"
                + suggestion(name, set(present) - set(self.names))
            )
        points = [self._point(row, None, True) for row in _rows({n: frame[n] for n in names})]
        return np.array(points, dtype=np.float64).reshape(-1, len(self.names))

    def is_one_point(self, given: Any) -> bool:
        """Whether what `points` read as one point was given alone, and not as a list of one."""
        if isinstance(given, Sequence) and any(hasattr(row, "keys") for row in given):
            return False
        if isinstance(given, Mapping):
            return not self._are_columns(given)
        return not is_frame(given) and np.ndim(given) < 2

    def _are_columns(self, given: Mapping[str, Any]) -> bool:
        """A dict is one point, unless it has a column, as `columns` gives them."""
        return any(self._is_column(name, value) for name, value in given.items())

    def _is_column(self, name: str, value: Any) -> bool:
        if name in self.vectors:
            return np.ndim(value) == 2
        if not isinstance(choices := self.kinds.get(name, ()), tuple):
            return _is_list(value) or isinstance(value, tuple | range)
        return _is_list(value) and not any(map(_is_list, choices))  # a choice may itself be a list

    def _as_columns(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Beside a column, a single value stands for all of its rows."""
        count = next(len(value) for name, value in given.items() if self._is_column(name, value))
        columns = dict(given)
        for name, value in given.items():
            if not self._is_column(name, value) and (name in self.vectors or not _is_list(value)):
                columns[name] = [value] * count
        return columns

    def _as_dict(self, row: Any) -> Any:
        if is_named_series(row) and self._goes_by_name(row.index):
            return {name: row[name] for name in (*self.names, *self.vectors) if name in row}
        return row

    def _goes_by_name(self, labels: Any) -> bool:
        """Labels that are mere positions, or are for an unnamed space, leave only the order."""
        return any(isinstance(n, str) and (self.named or n in self.positions) for n in labels)

    def _point(self, params: Mapping[str, Any], base: Any, anywhere: bool) -> list[float]:
        scalars = ({} if base is None else self.scalars(base)) | self._elements(params)
        if scalars.keys() != self.positions.keys():
            names = list(self._firsts)
            fault = f"a point needs the names {names}, not {list(params)}"
            for name in (name for name in scalars if name not in self.positions):
                hint = suggestion(str(name), names) or f": {fault}"
                raise ValueError(f"there is no parameter {name!r:.80}{hint}")
            raise ValueError(fault)
        return [self._coordinate(j, scalars[name], anywhere) for j, name in enumerate(self.names)]

    def _elements(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """With each vector taken apart. One value stands for all of its elements."""
        scalars = dict(params)
        for name in scalars.keys() & self.vectors.keys():
            names, given = self.names[self.vectors[name]], scalars.pop(name)
            values = list(given) if np.ndim(given) else [given] * len(names)
            if len(values) != len(names):
                raise ValueError(f"{name!r} must have {len(names)} elements, not {len(values)}")
            scalars = dict(zip(names, values, strict=True)) | scalars
        return scalars

    def _coordinate(self, j: int, value: Any, anywhere: bool) -> float:
        if anywhere and j in self.loose_choices and value not in self.choice_values[j]:
            indices = np.arange(len(self.choice_values[j]), dtype=np.float64)
            nominal, high = self.number(j, indices), self.number(j, indices + INDEX_PER_TOLERANCE)
            off = (real_number(repr(self.names[j]), value) - nominal) / (high - nominal)
            if abs(off[k := np.abs(off).argmin()]) <= 1 + 1e-9:
                return float(k + off[k] * INDEX_PER_TOLERANCE)
        return coordinate_of(self.names[j], self.variables[j], value, anywhere)


def _is_list(value: Any) -> bool:
    return isinstance(value, list) or getattr(value, "ndim", 0) == 1


def _rows(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError(f"the columns {list(columns)!r:.300} must be of one length")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _kind(variable: Variable) -> Any:
    if isinstance(variable, Choice):
        return variable.choices
    return int if isinstance(variable, Integer) else None
